// What the tables say of any tile: the twin of src/lod/layout.rs and of `Judge` in src/lod/select.rs.

struct TileId {
    level: u32,
    at: vec2u,
}

struct Record {
    present: bool,
    some_holes: bool,
    all_holes: bool,
    own: Bounds,
    dependents: Bounds,
}

// How far each tile has refined, where a clock drives the morphs.
@group(1) @binding(6) var<storage, read_write> clocks: array<f32>;

fn tile_count(level: u32) -> vec2u {
    return ((tree.cells - 1u) >> vec2u(cells_log(level))) + 1u;
}

// 1 where a tile has four children, 0 where it refines in place.
fn split_log(level: u32) -> u32 {
    return cells_log(level) - cells_log(level - 1u);
}

fn first_cell(tile: TileId) -> vec2u {
    return tile.at << vec2u(cells_log(tile.level));
}

fn corners_of(tile: TileId, margin: u32) -> vec4i {
    let first = vec2i(first_cell(tile));
    let last = first + i32((1u << cells_log(tile.level)) + margin);
    return vec4i(max(first - i32(margin), vec2i(0)), min(last, vec2i(tree.cells)));
}

fn overhangs(tile: TileId) -> bool {
    return any(first_cell(tile) + (1u << cells_log(tile.level)) > tree.cells);
}

fn parent_of(tile: TileId) -> TileId {
    return TileId(tile.level + 1u, tile.at >> vec2u(split_log(tile.level + 1u)));
}

// The tile whose record bounds this one: level 0 has none of its own.
fn recorded(tile: TileId) -> TileId {
    return TileId(max(tile.level, 1u), select(tile.at, parent_of(tile).at, tile.level == 0u));
}

// Past the terrain's edge, the step along that axis is not taken.
fn neighbour_of(tile: TileId, step: vec2i) -> TileId {
    let at = vec2u(vec2i(tile.at) + step);
    return TileId(tile.level, select(tile.at, at, at < tile_count(tile.level)));
}

fn record_of(tile: TileId) -> Record {
    let entry = page_entry(tile.level, first_cell(tile));
    let within = tile.at & vec2u((PAGE_CELLS >> quads_log(tile.level)) - 1u);
    let words = textureLoad(records, slot_of(entry) * (PAGE_CELLS >> tree.fewest_quads_log) + within, 0);
    let range = bitcast<vec2f>(words.xy);
    let lower = bitcast<vec2f>((words.zw & vec2u(0x7fffu)) << vec2u(16u));
    let upper = bitcast<vec2f>(words.zw & vec2u(0x7fff0000u));
    return Record(
        fade_of(entry) > 0.0,
        (words.z & 0x8000u) != 0u,
        (words.z >> 31u) != 0u,
        Bounds(lower.x, range.x, range.y),
        Bounds(upper.x, range.x - lower.y, range.y + upper.y),
    );
}

// How far from its samples a tile and its descendants may be drawn.
fn pad_of(record: Record, parent_error_m: f32) -> f32 {
    return max(max(record.own.error_m, record.dependents.error_m), parent_error_m);
}

fn fade_below(tile: TileId) -> f32 {
    return fade_of(page_entry(tile.level - 1u, first_cell(tile)));
}

fn clock_index(tile: TileId) -> u32 {
    return tree.levels[tile.level].first_clock + tile.at.y * tile_count(tile.level).x + tile.at.x;
}

fn side_on_priority(corners: vec4i, bounds: Bounds) -> f32 {
    return bounds.error_m * frame.view.priority_scale / max(distances_m(corners, bounds).x, NEAREST_M);
}

fn de_boer_wish(tile: TileId, record: Record) -> f32 {
    let cells = i32(1u << cells_log(tile.level));
    let centre = (vec2i(first_cell(tile)) + cells / 2).xyxy;
    let middle_m = 0.5 * (record.own.low_m + record.own.high_m);
    let own = side_on_priority(centre, Bounds(record.own.error_m, middle_m, middle_m));
    let reach = i32(tree.levels[tile.level].margin) + (cells - i32(1u << tree.tile_cells_log)) / 2;
    let dependents = side_on_priority(centre + vec4i(-1, -1, 1, 1) * reach, record.dependents);
    return select(max(own, dependents), own, tile.level == 1u);
}

fn wish_of(tile: TileId, record: Record) -> f32 {
    let level = tree.levels[tile.level];
    var wish: f32;
    if DE_BOER {
        wish = de_boer_wish(tile, record);
    } else {
        var own = record.own;
        var dependents = record.dependents;
#if RING
        // The hems at the seam follow the grid's first column at their own level, so its error is theirs.
        if corners_of(tile, level.margin).z == i32(tree.cells.x) {
            let first = TileId(tile.level, vec2u(0u, tile.at.y));
            let across = record_of(first);
            let fade = fade_of(page_entry(tile.level, first_cell(first)));
            own.error_m = max(own.error_m, select(0.0, across.own.error_m * fade, corners_of(tile, 0u).z == i32(tree.cells.x)));
            dependents.error_m = max(dependents.error_m, across.dependents.error_m * fade);
        }
#endif
        wish = max(
            level_priority(tile.level, corners_of(tile, 0u), padded(own, own.error_m)),
            level_priority(tile.level, corners_of(tile, level.margin), padded(dependents, dependents.error_m)),
        );
    }
    wish = select(min(wish, level.priority_cap), level.priority_cap, tile.level > tree.coarsest_level);
    return select(0.0, wish, record.present);
}

fn priority_of(tile: TileId, record: Record) -> f32 {
    if CLOCKED {
        return select(0.0, tree.levels[tile.level].priority_cap, clocks[clock_index(tile)] > 0.0);
    }
    return wish_of(tile, record);
}

// How far a tile's children have moved, or -1 if it has not refined.
fn morph_of(tile: TileId, threshold: f32) -> f32 {
    let priority = priority_of(tile, record_of(tile));
    let fade = fade_below(tile);
    var morph = min((1.0 - threshold / priority) * (SATURATION / (SATURATION - 1.0)), fade);
    if CLOCKED {
        morph = min(morph, clocks[clock_index(tile)]);
    }
    morph = select(1.0, morph, frame.rules.morphs == 1u);
    return select(-1.0, max(morph, 0.0), priority > threshold && fade > 0.0);
}
