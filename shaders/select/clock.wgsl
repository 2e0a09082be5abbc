// Advances the morphs of one level by the clock: the twin of src/lod/clock.rs.

// One of the nine tiles round a tile, or the tile itself for a corner that does not count.
fn touching(tile: TileId, number: u32) -> TileId {
    let step = vec2i(vec2u(number % 3u, number / 3u)) - 1;
    return neighbour_of(tile, step * i32(tree.fitted == 1u || any(step == vec2i(0))));
}

fn is_supported(tile: TileId) -> bool {
    if tile.level == tree.top {
        return true;
    }
    var least = 1.0;
    for (var i = 0u; i < 9u; i++) {
        least = min(least, clocks[clock_index(parent_of(touching(tile, i)))]);
    }
    return least == 1.0;
}

fn dependents_are_at_rest(tile: TileId) -> bool {
    if tile.level == 1u {
        return true;
    }
    let level = tile.level - 1u;
    let split = split_log(tile.level);
    var most = 0.0;
    for (var i = 0u; i < (9u << (2u * split)); i++) {
        let at = (tile.at << vec2u(split)) + vec2u((i / 9u) & 1u, i / 18u);
        most = max(most, clocks[clock_index(touching(TileId(level, min(at, tile_count(level) - 1u)), i % 9u))]);
    }
    return most == 0.0;
}

@compute @workgroup_size(WORKGROUP)
fn advance_clocks(@builtin(global_invocation_id) id: vec3u) {
    let tiles = tile_count(dispatch.level);
    for (var i = id.x; i < tiles.x * tiles.y; i += dispatch.threads) {
        let tile = TileId(dispatch.level, vec2u(i % tiles.x, i / tiles.x));
        let index = clock_index(tile);
        let morph = clocks[index];
        let wanted = fade_below(tile) > 0.0 && wish_of(tile, record_of(tile)) > 1.0;
        if frame.settle_clocks == 1u {
            clocks[index] = f32(wanted);
        } else if wanted && morph < 1.0 && is_supported(tile) {
            clocks[index] = min(morph + frame.rules.clock_step, 1.0);
        } else if !wanted && morph > 0.0 && dependents_are_at_rest(tile) {
            clocks[index] = max(morph - frame.rules.clock_step, 0.0);
        }
    }
}
