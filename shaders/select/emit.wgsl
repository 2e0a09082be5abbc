// From the visits to the draws: the twin of `Selector::emit` in src/lod/select.rs.

@compute @workgroup_size(WORKGROUP)
fn gather(@builtin(global_invocation_id) id: vec3u) {
    let threshold = work.report.threshold;
    for (var at = seek(0u, id.x, threshold); at.level <= tree.top; at = seek(at.level, at.index + dispatch.threads, threshold)) {
        let found = visit_at(at);
        let tile = TileId(at.level, place_of(found));
        if is_drawn(found, threshold) && !(frame.horizon.rings > 0u && is_hidden(tile, found)) {
            let index = atomicAdd(&work.emitted, 1u);
            unsorted[index].tile.edge_morphs = tile.at;
            unsorted[index].place = tile.level;
#if RING
            gather_hems(tile);
#endif
        }
    }
}

#if RING
fn gather_hems(tile: TileId) {
    let hems = hems_of(tile);
    for (var i = 0; i < select(0, 9, pieces_of(tile) > 1); i++) {
        let step = vec2i(i % 3, i / 3) - 1;
        if i != 4 && all(step == clamp(step, hems.xy, hems.zw)) {
            let index = atomicAdd(&work.emitted, 1u);
            unsorted[index].tile.edge_morphs = tile.at;
            unsorted[index].place = tile.level | (u32(step.x & 3) << HEM_SHIFT) | (u32(step.y & 3) << (HEM_SHIFT + 8u));
        }
    }
}
#endif

// The level of the one page that holds a tile's normals, or `MAX_LEVELS` if it takes several.
fn normals_level(tile: TileId, near_and_far_m: vec2f) -> u32 {
    let level = exponent(reaches(near_and_far_m.x));
    let is_narrow = reaches(near_and_far_m.y) <= NORMALS_BLEND * f32(2u << level);
    return select(MAX_LEVELS, level, is_narrow && cells_log(tile.level) <= PAGE_CELLS_LOG + level);
}

// -1 where a tile that counts has not refined.
struct Morphs {
    own: f32,
    edges: vec4f,
    corners: vec4f,
    stitch: u32,
}

// A vertex has the least morph of the tiles that it belongs to. One call serves the tile's parent
// and those round it, so that all who share a vertex work it out with the very same instructions.
fn morphs_of(tile: TileId, threshold: f32) -> Morphs {
    // A tile with siblings has other parents on two sides, and any other on all four.
    let has_siblings = split_log(tile.level + 1u) == 1u;
    let outwards = vec2i(tile.at & vec2u(1u)) * 2 - 1;
    var morphs = Morphs(1.0, vec4f(1.0), vec4f(1.0), 0u);
    var is_outer = vec4<bool>();
    var turn = 0;
    loop {
        let step = select(vec2i(turn % 3, turn / 3) - 1, vec2i(turn & 1, turn >> 1u) * outwards, has_siblings);
        let across = neighbour_of(tile, step);
        let morph = select(morph_of(parent_of(across), threshold * UNDECIDED), 1.0, tile.level == tree.top);
        let is_own = all(step == vec2i(0));
        let on_edge = (vec4i(step.x) == vec4i(-1, 1, 0, 0)) & (vec4i(step.y) == vec4i(0, 0, -1, 1));
        let on_corner = (vec4i(step.x) != vec4i(1, -1, 1, -1)) & (vec4i(step.y) != vec4i(1, 1, -1, -1));
        morphs.own = select(morphs.own, morph, is_own);
        morphs.edges = min(morphs.edges, select(vec4f(1.0), vec4f(morph), on_edge | vec4<bool>(is_own)));
        morphs.corners = min(morphs.corners, select(vec4f(1.0), vec4f(morph), on_corner));
        is_outer |= on_edge & vec4<bool>(any(across.at != tile.at));
        if turn == select(8, 3, has_siblings) {
            break;
        }
        turn++;
    }
    morphs.stitch = dot(select(vec4u(0u), vec4u(1u, 2u, 4u, 8u), is_outer & (morphs.edges < vec4f(0.0))), vec4u(1u));
    return morphs;
}

// Those of a tile's own page and of its parent's.
fn slots_of(tile: TileId) -> u32 {
    let cell = first_cell(tile);
    let slots = vec2u(page_entry(tile.level, cell), page_entry(min(tile.level + 1u, tree.top), cell)) % (1u << (2u * SLOT_BITS));
    return slots.x | (slots.y << (2u * SLOT_BITS));
}

fn emitted(tile: TileId, hem: u32, threshold: f32) -> Emitted {
    let morphs = morphs_of(tile, threshold);
    let meshes = tree.tile_cells_log - tree.fewest_quads_log + 1u;
    let record = record_of(recorded(tile));
    let wanted = normals_level(tile, distances_m(corners_of(tile, 0u), record.own));
    let normals = loaded_page(min(wanted, tree.top), first_cell(tile));
    let cut = record.some_holes || overhangs(tile) || hem != 0u || wanted == MAX_LEVELS;
    let mesh = u32(cut) * meshes + min(tile.level, meshes - 1u);
    let bin = mesh * 16u + select(morphs.stitch, 0u, hem != 0u);
    let high = (tile.at >> vec2u(16u)) << vec2u(24u);
    let packed = Tile(
        (tile.at.x & 0xffffu) | (tile.at.y << 16u),
        tile.level | hem | (normals.x << 8u) | pack2x16unorm(vec2f(0.0, morphs.own)),
        vec2u(pack2x16unorm(morphs.edges.xy), pack2x16unorm(morphs.edges.zw)),
        vec2u(pack2x16unorm(morphs.corners.xy), pack2x16unorm(morphs.corners.zw)),
        slots_of(tile) | high.x,
        normals.y | high.y,
    );
    atomicAdd(&work.mesh_counts[mesh], 1u);
    return Emitted(packed, (bin << 24u) | atomicAdd(&work.bin_counts[bin], 1u));
}

@compute @workgroup_size(WORKGROUP)
fn emit(@builtin(global_invocation_id) id: vec3u) {
    let threshold = work.report.threshold;
    let tiles = atomicLoad(&work.emitted);
    for (var i = id.x; i < tiles; i += dispatch.threads) {
        let hem = select(0u, unsorted[i].place & ~((1u << HEM_SHIFT) - 1u), RING);
        unsorted[i] = emitted(TileId(unsorted[i].place - hem, unsorted[i].tile.edge_morphs), hem, threshold);
    }
}

// The twin of `Bin::instances` in src/lod/indices.rs.
fn write_draw(bin: u32, start: u32, tiles: u32) {
    let quads = 1u << quads_log(bin / 16u % (arrayLength(&draws) / 32u));
    let triangles = 2u * quads * quads - countOneBits(bin & 15u) * quads / 2u;
    let copies = max(INSTANCE_QUADS / (quads * quads), 1u);
    let instances = (tiles + copies - 1u) / copies;
    let each = (tiles + max(instances, 1u) - 1u) / max(instances, 1u);
    textureStore(list, vec2u(bin, 0u), vec4u(start, start + tiles, each, 0u));
    draws[bin].instance_count = instances;
    draws[bin].index_count = 3u * triangles * each;
    atomicAdd(&work.report.triangles, tiles * triangles);
}

var<workgroup> bin_starts: array<u32, MAX_BINS>;

// Each workgroup works out for itself where the bins start, and the first one writes that down.
@compute @workgroup_size(WORKGROUP)
fn scatter(@builtin(global_invocation_id) id: vec3u, @builtin(local_invocation_index) thread: u32) {
    let tiles = atomicLoad(&work.emitted);
    for (var bin = thread; bin < arrayLength(&draws); bin += WORKGROUP) {
        var start = 0u;
        for (var mesh = 0u; mesh < bin / 16u; mesh++) {
            start += atomicLoad(&work.mesh_counts[mesh]);
        }
        for (var before = bin & ~15u; before < bin; before++) {
            start += atomicLoad(&work.bin_counts[before]);
        }
        bin_starts[bin] = start;
        if id.x == thread {
            write_draw(bin, start, atomicLoad(&work.bin_counts[bin]));
        }
    }
    if id.x == 0u {
        work.report.tiles = tiles;
        for (var level = 0u; level <= tree.top; level++) {
            work.report.visits += atomicLoad(&work.branches[level]) + atomicLoad(&work.leaves[level]);
        }
    }
    workgroupBarrier();
    for (var i = id.x; i < tiles; i += dispatch.threads) {
        let tile = unsorted[i].tile;
        let place = unsorted[i].place;
        let texel = list_texel(bin_starts[place >> 24u] + (place & 0xffffffu));
        textureStore(list, texel, vec4u(tile.position, tile.levels_and_morph, tile.edge_morphs));
        textureStore(list, texel + vec2u(1u, 0u), vec4u(tile.corner_morphs, tile.slots, tile.normals_entry));
    }
}
