// Places a tile's vertices on the globe, and those of its hems, which src/lod/round/hem.rs explains.

// How far a skirt leans outwards for each metre that it hangs.
const SKIRT_LEAN = 0.03;

struct Placed {
    relative: vec3f,
    in_tile_cells: vec2f,
    stretch: vec2f,
}

// The step from a tile to this hem of it, or none.
fn hem_of(tile: Tile) -> vec2i {
    let steps = vec2i((vec2u(tile.levels_and_morph) >> vec2u(HEM_SHIFT, HEM_SHIFT + 8u)) & vec2u(3u));
    return select(steps, vec2i(-1), steps == vec2i(3));
}

// The height of the grid's first column at a row of samples, on the surface of a level.
fn first_column_m(level: u32, row: u32) -> f32 {
    let above = min(row, tree.cells.y - 1u) >> level;
    let texel = heights_texel(page_entry(level, vec2u(0u, above << level)), vec2u(0u, above));
    let share = f32(row - (above << level)) / f32(min((above + 1u) << level, tree.cells.y) - (above << level));
    return height_at(texel) + (height_at(texel + vec2i(0, 1)) - height_at(texel)) * share;
}

// For a vertex and the ends of the edge that it splits, from whatever is loaded there. One call
// serves all three, so that a tile agrees to the bit with a coarser one.
fn across_seam_m(level: u32, rows: vec3u) -> vec3f {
    var heights_m = vec3f(0.0);
    for (var i = 0u; i < 3u; i++) {
        let is_this = vec3u(i) == vec3u(0u, 1u, 2u);
        let row = dot(rows, vec3u(is_this));
        let page = loaded_page(min(level + min(i, 1u), tree.top), vec2u(0u, min(row, tree.cells.y - 1u)));
        var height_m = first_column_m(page.x, row);
        if fade_of(page.y) < 1.0 {
            height_m = mix(first_column_m(min(page.x + 1u, tree.top), row), height_m, fade_of(page.y));
        }
        heights_m = select(heights_m, vec3f(height_m), is_this);
    }
    return heights_m;
}

// `beyond` counts a hem's vertices outwards from the tile's own `vertex`.
fn place_on_globe(tile: Tile, level: u32, corner: vec2u, vertex: vec2u, morph: u32, beyond: vec2i) -> Placed {
    let at = corner + vertex;
    let reach = select(vec2i(0), reach_of(at), morph < 0xffffu);
    let ends = vec4u(vec4i(vec2i(at) + reach, vec2i(at) - reach));
    var point = min(at << vec2u(level), tree.cells);
    var end_points = min(ends << vec4u(level), tree.cells.xyxy);
    var heights_m = vec3f(height_at(heights_texel(tile.slots, corner) + vec2i(min(at, last_vertex(level)) - corner)));
    if morph < 0xffffu {
        let above = heights_texel(after_slot(tile.slots), corner >> vec2u(1u)) - vec2i(corner >> vec2u(1u));
        let texels = above.xyxy + vec4i(min(ends >> vec4u(1u), last_vertex(level + 1u).xyxy));
        heights_m = vec3f(heights_m.x, height_at(texels.xy), height_at(texels.zw));
    }
    let first_cell = vec2i(corner << vec2u(level));
    var in_tile_cells = vec2f(vec2i(point) - first_cell);
    var middle_cells = 0.5 * vec2f(vec2i(end_points.xy + end_points.zw) - 2 * first_cell);
#if RING
    if beyond.x > 0 {
        heights_m = across_seam_m(level, vec3u(point.y, end_points.yw));
        point.x = 0u;
        end_points *= vec4u(0u, 1u, 0u, 1u);
        in_tile_cells.x += frame.globe.closures.y;
        middle_cells.x += frame.globe.closures.y;
    }
#endif

    // A vertex that the parent has too moves up or down. Any other starts from the straight edge that it splits.
    let share = f32(i32(morph)) * (1.0 / 65535.0);
    let splits = any(reach != vec2i(0));
    let height_m = select(heights_m.y + (heights_m.x - heights_m.y) * share, heights_m.x, splits | (morph == 0xffffu));
    let turn = turn_of(vec2i(point), vec2f(0.0));
    var relative_m = raised(turn, height_m);
    if splits {
        let middle_m = 0.5 * (relative(vec2i(end_points.xy), heights_m.y) + relative(vec2i(end_points.zw), heights_m.z));
        relative_m = middle_m + (relative_m - middle_m) * share;
        in_tile_cells = middle_cells + (in_tile_cells - middle_cells) * share;
    }
#if RING
    if beyond.y != 0 {
        relative_m = select(frame.globe.poles_m[1].xyz, frame.globe.poles_m[0].xyz, beyond.y < 0);
        in_tile_cells.y += select(frame.globe.closures.w, -frame.globe.closures.z, beyond.y < 0);
    }
    if abs(beyond.x) > 1 {
        let relief_m = (frame.globe.range_m.y - frame.globe.range_m.x) * frame.view.exaggeration;
        let depth_m = min(relief_m + frame.globe.skirt_share * length(relative_m), 0.25 * min(length(relative_m), frame.globe.radii_m.x));
        relative_m += (frame.globe.seam_east * select(SKIRT_LEAN, -SKIRT_LEAN, beyond.x < 0) - up_at(relative_m)) * depth_m;
    }
#endif
    return Placed(relative_m, in_tile_cells, stretch_at(turn + UP));
}
