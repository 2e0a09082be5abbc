// Places the vertices of tiles.
//
// One page of normals lights a whole tile, so the vertices look it up and the pixels need not.
// Selection sends a tile that is too large for that to `draw_cut`.

@group(1) @binding(0) var list: texture_2d<u32>;

struct Varyings {
    @builtin(position) @invariant clip: vec4f,
#if MULTISAMPLED
    // A pixel's centre may lie outside the triangle, and on a sliver that is far away.
    @interpolate(perspective, centroid)
#endif
    @location(0) relative: vec3f,
#if MULTISAMPLED
    @location(10) @interpolate(perspective, centroid) one: f32,
#endif
    // `atlas_uv`, `coarser` and `slope_scale` of `Ground`.
    @location(1) normals: vec4f,
#if PAINTED
    // The page's level and entry, and the tile's first cell.
    @location(2) @interpolate(flat) page: vec4u,
    @location(3) in_tile_cells: vec2f,
    @location(4) coarser_uv: vec2f,
#endif
#if NATURAL
    // See shaders/paint/outdoors.wgsl.
    @location(11) @interpolate(perspective, centroid) ray: vec4f,
    @location(12) @interpolate(perspective, centroid) grain: vec4f,
#if FLAT
    @location(13) @interpolate(flat) to_sun: vec4f,
    @location(14) @interpolate(flat) sunlight: vec4f,
    @location(15) @interpolate(flat) horizon: vec4f,
#endif
#if GLOBE
    @location(13) @interpolate(perspective, centroid) to_sun: vec4f,
    @location(14) @interpolate(perspective, centroid) sunlight: vec4f,
    @location(15) @interpolate(perspective, centroid) horizon: vec4f,
#endif
#endif
#if HANDS_LOOKUP
    // See `Lookup` in shaders/paint/imagery.wgsl.
    @location(5) @interpolate(perspective, centroid) imagery: vec4f,
    @location(6) @interpolate(flat) imagery_page: vec4i,
#endif
#if INSPECT
    @location(5) vertex_and_morph: vec3f,
    @location(6) @interpolate(flat) level_and_bin: vec2u,
#endif
#if GLOBE
    // A position does not tell its place in the grid there. This is in cells from `first_cell`.
#if MULTISAMPLED
    @interpolate(perspective, centroid)
#endif
    @location(7) place: vec2f,
    @location(8) @interpolate(flat) first_cell: vec2i,
    @location(9) stretch: vec2f,
#endif
}

@vertex
fn place_vertex(@builtin(vertex_index) index: u32, @builtin(instance_index) instance: u32) -> Varyings {
    let bin = (index >> BIN_SHIFT) & 0xffu;
    let in_bin = textureLoad(list, vec2u(bin, 0u), 0);
    let number = in_bin.x + instance * in_bin.z + (index >> COPY_SHIFT);
    let tile = tile_at(min(number, in_bin.y - 1u));
    let levels = (vec2u(tile.levels_and_morph) >> vec2u(0u, 8u)) & vec2u((1u << HEM_SHIFT) - 1u);
    let level = levels.x;
    let size_log = quads_log(level);
    let quads = 1u << size_log;
    // The last instance may have tiles to spare, which collapse to a point.
    let in_tile = select(0u, index & ((1u << BIN_SHIFT) - 1u), number < in_bin.y);
    var vertex = vec2u(in_tile & (2u * quads - 1u), in_tile >> (size_log + 1u));
    var beyond = vec2i(0);
#if RING
    // A hem lies where a neighbour would, and has the vertices of the tile's edge.
    let from_tile = vec2i(vertex) + hem_of(tile) * i32(quads);
    vertex = vec2u(clamp(from_tile, vec2i(0), vec2i(i32(quads))));
    beyond = from_tile - vec2i(vertex);
#endif
    let corner = position_of(tile) << vec2u(size_log);
    let first_cell = corner << vec2u(level);
    let morph = morph_at(tile, vertex, quads);

    var out: Varyings;
#if FLAT
    out.relative = relative(vec2i((corner + vertex) << vec2u(level)), height_on_plane(tile, corner, vertex, morph));
    let in_tile_cells = vec2f(vec2i(vertex << vec2u(level)));
#endif
#if GLOBE
    let placed = place_on_globe(tile, level, corner, vertex, morph, beyond);
    let in_tile_cells = placed.in_tile_cells;
    out.relative = placed.relative;
    out.place = in_tile_cells;
    out.first_cell = vec2i(first_cell);
    out.stretch = placed.stretch;
#endif
    out.clip = project(out.relative);
#if MULTISAMPLED
    // A constant would not be interpolated.
    out.one = f32(index != 0xffffffffu);
#endif
    let ground = ground_in_page(vec2u(levels.y, tile.normals_entry), first_cell, in_tile_cells, out.relative);
    out.normals = vec4f(ground.atlas_uv, ground.coarser, ground.slope_scale);
#if PAINTED
    out.page = vec4u(ground.level, ground.entry, first_cell);
    out.in_tile_cells = in_tile_cells;
    out.coarser_uv = ground.coarser_uv;
#endif
#if HANDS_LOOKUP
    out = with_lookup(out);
#endif
#if NATURAL
    out = with_outdoors(out);
#endif
#if INSPECT
    out.vertex_and_morph = vec3f(vec2f(vec2i(vertex) + beyond), unpack2x16unorm(tile.levels_and_morph).y);
    out.level_and_bin = vec2u(level, bin);
#endif
    return out;
}

fn ground_of(in: Varyings) -> Ground {
    var ground: Ground;
    ground.atlas_uv = in.normals.xy;
    ground.coarser = saturate(in.normals.z);
    ground.slope_scale = in.normals.w;
#if PAINTED
    ground.level = in.page.x;
    ground.entry = in.page.y;
    // The far edge of the page's last tile still belongs to this page.
    let last = vec2i(in.page.zw | vec2u((PAGE_CELLS << ground.level) - 1u));
    let whole = clamp(vec2i(in.in_tile_cells), vec2i(0), min(last, vec2i(tree.cells) - 1) - vec2i(in.page.zw));
    ground.cell = in.page.zw + vec2u(whole);
    ground.in_cell = saturate(in.in_tile_cells - vec2f(whole));
    ground.coarser_uv = in.coarser_uv;
#endif
#if GLOBE
    ground = on_globe(ground, in);
#endif
    return ground;
}

#if INSPECT
fn inspect(in: Varyings) -> Inspection {
    let level = in.level_and_bin.x;
    let to_edge = edge_distance_px(in.vertex_and_morph.xy, level, in.level_and_bin.y);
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
