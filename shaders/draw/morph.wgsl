// Reads a tile from the `list`, and morphs its vertices: the twin of `Tile::vertex_height` in
// src/lod/select.rs. `corner` is a tile's first vertex, in quads of its level.

fn tile_at(number: u32) -> Tile {
    let head = textureLoad(list, list_texel(number), 0);
    let tail = textureLoad(list, list_texel(number) + vec2u(1u, 0u), 0);
    return Tile(head.x, head.y, head.zw, tail.xy, tail.z, tail.w);
}

// To the ends of the parent's edge that a vertex splits, or nowhere.
fn reach_of(at: vec2u) -> vec2i {
    let reach = vec2i(at & vec2u(1u));
    return vec2i(reach.x, select(reach.y, -reach.y, (at.x & ((at.x ^ at.y) >> 1u) & 1u) == 1u));
}

fn morph_at(tile: Tile, vertex: vec2u, quads: u32) -> u32 {
    // The word that holds this vertex's morph, and which half of it.
    let is_first = vertex == vec2u(0u);
    let is_last = vertex == vec2u(quads);
    let on_rim = is_first | is_last;
    let corners = select(tile.corner_morphs.x, tile.corner_morphs.y, is_last.y);
    let word = select(select(tile.levels_and_morph, tile.edge_morphs.y, on_rim.y), select(tile.edge_morphs.x, corners, on_rim.y), on_rim.x);
    return select(word >> 16u, word & 0xffffu, select(is_first.y, is_first.x, on_rim.x));
}

fn height_on_plane(tile: Tile, corner: vec2u, vertex: vec2u, morph: u32) -> f32 {
    var height_m = height_at(heights_texel(tile.slots, corner) + vec2i(vertex));
    if morph < 0xffffu {
        let reach = reach_of(corner + vertex);
        let above = heights_texel(after_slot(tile.slots), corner >> vec2u(1u));
        let ends_m = height_at(above + ((vec2i(vertex) + reach) >> vec2u(1u))) + height_at(above + ((vec2i(vertex) - reach) >> vec2u(1u)));
        height_m = 0.5 * ends_m + (height_m - 0.5 * ends_m) * (f32(i32(morph)) * (1.0 / 65535.0));
    }
    return height_m;
}
