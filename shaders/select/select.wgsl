// Selection: the twin of `Selector` in src/lod/select.rs.
//
//   descend        level by level: culls the children of tiles that refine, and gives them priorities
//   set_threshold  settles the priority above which tiles refine
//   raise_horizon  and sweep_horizon find what the ground hides
//   gather         lists the tiles that are drawn and not hidden
//   emit           gives each of those its morphs, stitch mask and bin
//   arrange        writes the indirect draws
//   scatter        sorts the tiles into their bins

struct Dispatch {
    level: u32,
    threads: u32,
    // One workgroup can go on down to this level, since it can wait for itself.
    last_level: u32,
}

// What the CPU may read, some frames later.
struct Report {
    // Kept from frame to frame. All that follows is cleared.
    threshold: f32,
    overflowed: u32,
    tiles: u32,
    triangles: u32,
    waiting_priority: atomic<u32>,
    // A hash table of missing pages, in which the more urgent of two wins. The top byte is the
    // urgency, and the rest is the position in the page table, 11 and 13 bits.
    wanted: array<atomic<u32>, WANTED>,
}

struct Work {
    report: Report,
    splits: atomic<u32>,
    emitted: atomic<u32>,
    // Each level's visits that want to refine fill its part of the list from the front, and the
    // leaves from the back.
    branches: array<atomic<u32>, MAX_LEVELS>,
    leaves: array<atomic<u32>, MAX_LEVELS>,
    bin_counts: array<atomic<u32>, MAX_BINS>,
    histograms: array<atomic<i32>, 2u * BUCKETS>,
    // For each column, how many of the furthest rings lie beyond a hole.
    open_rings: array<atomic<u32>, COLUMNS>,
    horizon: array<atomic<u32>, RINGS * COLUMNS>,
}

struct Visit {
    position: u32,
    priority: f32,
    // Negated if the tile has holes.
    parent_priority: f32,
    high_m: f32,
}

struct Emitted {
    tile: Tile,
    // The top byte is its bin, and the rest its place in that bin. Until `emit`, its level.
    place: u32,
}

struct Draw {
    index_count: u32,
    instance_count: u32,
    first_index: u32,
    base_vertex: i32,
    first_instance: u32,
}

@group(1) @binding(0) var<uniform> dispatch: Dispatch;
@group(1) @binding(1) var<storage, read_write> work: Work;
@group(1) @binding(2) var<storage, read_write> visits: array<Visit>;
@group(1) @binding(3) var<storage, read_write> unsorted: array<Emitted>;
@group(1) @binding(4) var list: texture_storage_2d<rgba32uint, write>;
@group(1) @binding(5) var<storage, read_write> draws: array<Draw>;

fn want(tile: TileId, priority: f32) {
    let page = page_over(tile.level - 1u, first_cell(tile));
    let entry = ((bucket_of(priority) / 4u + 1u) << 24u) | (page.y << 13u) | page.x;
    atomicMax(&work.report.wanted[(page.x * 7u + page.y * 31u) % WANTED], entry);
}

fn visit(tile: TileId, parent_priority: f32) {
    let record = record_of(recorded(tile));
    if record.all_holes || !sees(relative_box(corners_of(tile, 0u), record.own)) {
        if record.some_holes && frame.horizon.rings > 0u {
            open_horizon(tile);
        }
        return;
    }
    var priority = 0.0;
    if tile.level > 0u {
        priority = priority_of(tile, record);
        let fade = fade_below(tile);
        if priority > 1.0 && fade < 1.0 {
            atomicMax(&work.report.waiting_priority, bitcast<u32>(priority));
            if fade == 0.0 {
                want(tile, priority);
                priority = 0.0;
            }
        }
    }
    if priority > 1.0 && split_log(tile.level) == 1u {
        count(SPLITS, priority, 1);
        atomicAdd(&work.splits, 1u);
    }
    if frame.rules.max_triangles > 0u {
        if tile.level < tree.top {
            count(TRIANGLES, parent_priority, unstitched(tile.level));
        }
        if priority > 1.0 {
            count(TRIANGLES, priority, -unstitched(tile.level));
        }
    }
    var index: u32;
    if priority > 1.0 {
        index = tree.levels[tile.level].first_visit + atomicAdd(&work.branches[tile.level], 1u);
    } else {
        index = tree.levels[tile.level + 1u].first_visit - 1u - atomicAdd(&work.leaves[tile.level], 1u);
    }
    let marked = select(parent_priority, -parent_priority, record.some_holes);
    visits[index] = Visit(tile.at.x | (tile.at.y << 16u), priority, marked, record.own.high_m);
}

fn visit_level(level: u32, thread: u32) {
    let is_root = level == tree.top;
    let split = select(split_log(level + 1u), 0u, is_root);
    let children = select(atomicLoad(&work.branches[level + 1u]) << (2u * split), 1u, is_root);
    if thread >= children {
        return;
    }
    let threshold = overflow_threshold();
    for (var i = thread; i < children; i += dispatch.threads) {
        var parent = Visit(0u, 3e38, 0.0, 0.0);
        if !is_root {
            parent = visits[tree.levels[level + 1u].first_visit + (i >> (2u * split))];
        }
        // The nearest child first, so that each level is drawn roughly from front to back.
        let first = halves(parent.position) << vec2u(split);
        let nearest = vec2u(frame.view.eye_cell >= vec2i((first + 1u) << vec2u(cells_log(level))));
        let at = first + ((vec2u(i, i >> 1u) ^ nearest) & vec2u(split));
        if parent.priority > threshold && all(at < tile_count(level)) {
            visit(TileId(level, at), parent.priority);
        }
    }
}

@compute @workgroup_size(WORKGROUP)
fn descend(@builtin(global_invocation_id) id: vec3u) {
    for (var above = dispatch.level + 1u; above > dispatch.last_level; above--) {
        visit_level(above - 1u, id.x);
        storageBarrier();
    }
}

// The level of the one page that holds a tile's normals, or `MAX_LEVELS` if it takes several.
fn normals_level(tile: TileId, box: Box) -> u32 {
    let level = exponent(reaches(nearest(box)));
    let is_narrow = reaches(max(box.high, -box.low)) <= NORMALS_BLEND * f32(2u << level);
    return select(MAX_LEVELS, level, is_narrow && cells_log(tile.level) <= PAGE_CELLS_LOG + level);
}

fn emitted(tile: TileId, threshold: f32) -> Emitted {
    // Its parent, and then that of each neighbour that may have another: two sides of a tile with
    // siblings, or all four. One call serves them all, so that the two tiles on an edge work its
    // morph out with the very same instructions.
    let has_siblings = split_log(tile.level + 1u) == 1u;
    var own = 1.0;
    var edges = vec4f(1.0);
    var stitch = 0u;
    var turn = 0u;
    loop {
        let side = select(turn - 1u, 2u * (turn - 1u) + (select(tile.at.y, tile.at.x, turn == 1u) & 1u), has_siblings);
        let across = TileId(tile.level, select(neighbour_of(tile, side).at, tile.at, turn == 0u));
        let morph = select(morph_of(parent_of(across), threshold), 1.0, tile.level == tree.top);
        own = select(own, max(morph, 0.0), turn == 0u);
        edges = select(edges, vec4f(max(morph, 0.0)), vec4u(select(side, 4u, turn == 0u)) == vec4u(0u, 1u, 2u, 3u));
        stitch |= u32(morph < 0.0 && turn > 0u) << (side & 3u);
        if turn == select(4u, 2u, has_siblings) {
            break;
        }
        turn++;
    }
    edges = min(edges, vec4f(own));

    let meshes = tree.tile_cells_log - tree.fewest_quads_log + 1u;
    let overhangs = any(first_cell(tile) + (1u << cells_log(tile.level)) > tree.cells);
    let record = record_of(recorded(tile));
    let normals = normals_level(tile, relative_box(corners_of(tile, 0u), record.own));
    let cut = record.some_holes || overhangs || normals == MAX_LEVELS;
    let bin = (u32(cut) * meshes + min(tile.level, meshes - 1u)) * 16u + stitch;
    let packed = Tile(
        tile.at.x | (tile.at.y << 16u),
        tile.level | (min(normals, tree.top) << 8u) | pack2x16unorm(vec2f(0.0, own)),
        pack2x16unorm(edges.xy),
        pack2x16unorm(edges.zw),
    );
    return Emitted(packed, (bin << 24u) | atomicAdd(&work.bin_counts[bin], 1u));
}

// A thread's place among the visits that may be drawn. The finest come first, and so roughly the nearest.
struct Cursor {
    level: u32,
    index: u32,
    leaves: u32,
}

// Carries an index that is past the end of its level over to the next ones. A branch is drawn only
// where the threshold has been raised.
fn seek(level: u32, index: u32, threshold: f32) -> Cursor {
    var cursor = Cursor(level, index, 0u);
    loop {
        cursor.leaves = atomicLoad(&work.leaves[cursor.level]);
        let visited = cursor.leaves + select(0u, atomicLoad(&work.branches[cursor.level]), threshold > 1.0);
        if cursor.index < visited || cursor.level > tree.top {
            break;
        }
        cursor = Cursor(cursor.level + 1u, cursor.index - visited, 0u);
    }
    return cursor;
}

fn visit_at(cursor: Cursor) -> Visit {
    let leaf = tree.levels[cursor.level + 1u].first_visit - 1u - cursor.index;
    let branch = tree.levels[cursor.level].first_visit + cursor.index - cursor.leaves;
    return visits[select(branch, leaf, cursor.index < cursor.leaves)];
}

fn is_drawn(found: Visit, threshold: f32) -> bool {
    return abs(found.parent_priority) > threshold && found.priority <= threshold;
}

@compute @workgroup_size(WORKGROUP)
fn gather(@builtin(global_invocation_id) id: vec3u) {
    let threshold = work.report.threshold;
    for (var at = seek(0u, id.x, threshold); at.level <= tree.top; at = seek(at.level, at.index + dispatch.threads, threshold)) {
        let found = visit_at(at);
        let tile = TileId(at.level, halves(found.position));
        if is_drawn(found, threshold) && !(frame.horizon.rings > 0u && is_hidden(tile, found.high_m)) {
            let index = atomicAdd(&work.emitted, 1u);
            unsorted[index].tile.position = found.position;
            unsorted[index].place = tile.level;
        }
    }
}

@compute @workgroup_size(WORKGROUP)
fn emit(@builtin(global_invocation_id) id: vec3u) {
    let threshold = work.report.threshold;
    let tiles = atomicLoad(&work.emitted);
    for (var i = id.x; i < tiles; i += dispatch.threads) {
        unsorted[i] = emitted(TileId(unsorted[i].place, halves(unsorted[i].tile.position)), threshold);
    }
}

// Replaces each bin's count with the place of its first tile.
@compute @workgroup_size(1)
fn arrange() {
    var tiles = 0u;
    var triangles = 0u;
    for (var bin = 0u; bin < arrayLength(&draws); bin++) {
        let in_bin = atomicExchange(&work.bin_counts[bin], tiles);
        textureStore(list, vec2u(bin, 0u), vec4u(tiles));
        draws[bin].instance_count = in_bin;
        tiles += in_bin;
        triangles += in_bin * (draws[bin].index_count / 3u);
    }
    work.report.tiles = tiles;
    work.report.triangles = triangles;
}

@compute @workgroup_size(WORKGROUP)
fn scatter(@builtin(global_invocation_id) id: vec3u) {
    let tiles = work.report.tiles;
    for (var i = id.x; i < tiles; i += dispatch.threads) {
        let tile = unsorted[i].tile;
        let place = unsorted[i].place;
        let texel = list_texel(atomicLoad(&work.bin_counts[place >> 24u]) + (place & 0xffffffu));
        textureStore(list, texel, vec4u(tile.position, tile.levels_and_morph, tile.across_morphs, tile.down_morphs));
    }
}
