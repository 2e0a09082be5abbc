// Finds the tile that is drawn over a cell, through a hash table of the frame's list.

@group(2) @binding(0) var list: texture_2d<u32>;
// Each tile's number and 1, or 0. Its length is a power of two, and it is at most half full.
@group(2) @binding(1) var<storage, read_write> table: array<atomic<u32>>;

fn first_place(level: u32, position: vec2u) -> u32 {
    let hash = (position.x * 0x85ebca77u + position.y * 0xc2b2ae3du + level) * 0x9e3779b1u;
    return hash >> (32u - firstLeadingBit(arrayLength(&table)));
}

fn next_place(place: u32) -> u32 {
    return (place + 1u) & (arrayLength(&table) - 1u);
}

// No level is as high as what this gives for a hem.
fn level_of(tile: Tile) -> u32 {
    return tile.levels_and_morph & (0xffu | (3u << (HEM_SHIFT + 8u)));
}

@compute @workgroup_size(64)
fn list_tiles(@builtin(global_invocation_id) id: vec3u) {
    let tiles = textureLoad(list, vec2u(settling.last_bin, 0u), 0).y;
    for (var number = id.x; number < tiles; number += settling.threads) {
        let tile = tile_at(number);
        // Whatever had the place moves on to the next.
        var place = first_place(level_of(tile), position_of(tile));
        for (var entry = number + 1u; entry != 0u; place = next_place(place)) {
            entry = atomicExchange(&table[place], entry);
        }
    }
}

// Its number and 1, or 0 where the ground is culled.
fn tile_over(cell: vec2u) -> u32 {
    for (var level = 0u; level <= tree.top; level++) {
        let position = cell >> vec2u(cells_log(level));
        for (var place = first_place(level, position); atomicLoad(&table[place]) != 0u; place = next_place(place)) {
            let entry = atomicLoad(&table[place]);
            let tile = tile_at(entry - 1u);
            if level_of(tile) == level && all(position_of(tile) == position) {
                return entry;
            }
        }
    }
    return 0u;
}

// Where a vertex of a tile's level is drawn. A stitch drops only vertices that lie on its edge anyway.
fn drawn_at(tile: Tile, at: vec2u) -> vec3f {
    let level = level_of(tile);
    let corner = position_of(tile) << vec2u(quads_log(level));
    let morph = morph_at(tile, at - corner, 1u << quads_log(level));
#if FLAT
    return relative(vec2i(at << vec2u(level)), height_on_plane(tile, corner, at - corner, morph));
#endif
#if GLOBE
    return place_on_globe(tile, level, corner, at - corner, morph, vec2i(0)).relative;
#endif
}
