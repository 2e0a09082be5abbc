// Places and morphs the vertices of tiles: the twin of `Tile::vertex_height` in src/lod/select.rs.

@group(1) @binding(0) var<storage, read> bins: Bins;

struct Varyings {
    @builtin(position) @invariant clip: vec4f,
#if MULTISAMPLED
    // A pixel's centre may lie outside the triangle, and on a sliver that is far away.
    @interpolate(perspective, centroid)
#endif
    @location(0) relative: vec3f,
#if INSPECT
    @location(1) vertex_and_morph: vec3f,
    @location(2) @interpolate(flat) source: u32,
#endif
}

fn height_at(texel: vec2i) -> f32 {
    return textureLoad(heights, texel, 0).x;
}

@vertex
fn place_vertex(@builtin(vertex_index) index: u32, @builtin(instance_index) instance: u32) -> Varyings {
    let tile = bins.tiles[bins.first[index >> BIN_SHIFT] + instance];
    let level = (tile.source >> 16u) & 0xffu;
    let size_log = quads_log(level);
    let quads = 1u << size_log;
    let vertex = vec2u(index & (2u * quads - 1u), (index & ((1u << BIN_SHIFT) - 1u)) >> (size_log + 1u));
    let corner = halves(tile.position) << vec2u(size_log);
    let at = corner + vertex;
    let texel = vec2i(slot_of(tile.source) * (PAGE_CELLS + 1u) + (corner & vec2u(PAGE_CELLS - 1u)) + vertex);

    let edges = vec4f(unpack2x16unorm(tile.across_morphs), unpack2x16unorm(tile.down_morphs));
    var morph = tile.morph;
    morph = select(select(morph, edges.x, vertex.x == 0u), edges.y, vertex.x == quads);
    morph = select(select(morph, edges.z, vertex.y == 0u), edges.w, vertex.y == quads);

    var height_m = height_at(texel);
    if morph < 0.99999 {
        // To the ends of the coarser edge that this vertex splits, or nowhere.
        var reach = vec2i(at & vec2u(1u));
        reach.y = select(reach.y, -reach.y, (at.x & ((at.x ^ at.y) >> 1u) & 1u) == 1u);
        let coarse_m = 0.5 * (height_at(texel + reach) + height_at(texel - reach));
        height_m += (coarse_m - height_m) * (1.0 - morph);
    }

    var out: Varyings;
    out.relative = relative(vec2i(at << vec2u(level)), height_m);
    out.clip = frame.clip_from_relative * vec4f(out.relative, 1.0);
#if INSPECT
    out.vertex_and_morph = vec3f(vec2f(vertex), tile.morph);
    out.source = tile.source;
#endif
    return out;
}

#if INSPECT
fn inspect(in: Varyings) -> Inspection {
    let level = (in.source >> 16u) & 0xffu;
    let to_edge = edge_distance_px(in.vertex_and_morph.xy, level, in.source >> 24u);
    return Inspection(level, in.vertex_and_morph.z, to_edge);
}

// The distance to the nearest edge of the tile's triangles, from a position in quads.
fn edge_distance_px(position: vec2f, level: u32, stitch: u32) -> f32 {
    let centre = floor(position * 0.5) * 2.0 + 1.0;
    let offset = position - centre;
    let quads_a_pixel = fwidth(position);
    let diagonals = vec2f(position.x + position.y, position.x - position.y);
    let to_diagonals = abs(vec2f(offset.x + offset.y, offset.x - offset.y)) / fwidth(diagonals);
    let to_rim = (1.0 - abs(offset)) / quads_a_pixel;
    // A stitch drops the spoke that runs from the block's centre to that side.
    let across = abs(offset.x) > abs(offset.y);
    let outward = select(offset.y, offset.x, across) > 0.0;
    let side = select(2u, 0u, across) + u32(outward);
    let at_side = select(centre.y, centre.x, across) == select(1.0, f32(1u << quads_log(level)) - 1.0, outward);
    let to_spokes = abs(offset) / quads_a_pixel;
    let to_spoke = select(select(to_spokes.x, to_spokes.y, across), 1e9, at_side && ((stitch >> side) & 1u) == 1u);
    return min(min(min(to_diagonals.x, to_diagonals.y), min(to_rim.x, to_rim.y)), to_spoke);
}
#endif
