// What the pages say of the ground at a pixel. Nothing here depends on the mesh that was drawn:
// the level of the normals follows the distance from the eye alone.

struct Ground {
    cell: vec2u,
    in_cell: vec2f,
    // Past the terrain's east or south edge.
    outside: bool,
    // The page that serves it, and the place in that page in quads.
    level: u32,
    entry: u32,
    in_page: vec2f,
    // The share of the next coarser level.
    coarser: f32,
}

fn ground_at(relative_m: vec3f) -> Ground {
    let cells = relative_m.xz * (1.0 / frame.view.spacing_m) + frame.view.eye_in_cell;
    let whole = floor(cells);
    let cell = vec2i(whole) + frame.view.eye_cell;
    var ground: Ground;
    ground.outside = any(cell >= vec2i(tree.cells));
    ground.cell = vec2u(clamp(cell, vec2i(0), vec2i(tree.cells) - 1));
    ground.in_cell = saturate(cells - whole + vec2f(cell - vec2i(ground.cell)));

    // The exponent of the distance is the level, and its mantissa the blend towards the next.
    let reaches = length(relative_m) * (1.0 / frame.view.normals_reach_m);
    let bits = bitcast<u32>(clamp(reaches, 1.0, f32(1u << tree.top)));
    ground.level = (bits >> 23u) - 127u;
    ground.coarser = f32(bits & 0x7fffffu) / f32(0x800000);
    ground.entry = page_entry(ground.level, ground.cell);
    if PARTLY_LOADED {
        while (ground.entry & 0xff0000u) == 0u && ground.level < tree.top {
            ground.level++;
            ground.entry = page_entry(ground.level, ground.cell);
            ground.coarser = 0.0;
        }
        ground.coarser = max(ground.coarser, 1.0 - fade_of(ground.entry));
    }
    let within = ground.cell & vec2u((PAGE_CELLS << ground.level) - 1u);
    ground.in_page = (vec2f(within) + ground.in_cell) * power_of_half(ground.level);
    return ground;
}

fn power_of_half(exponent: u32) -> f32 {
    return bitcast<f32>((127u - exponent) << 23u);
}

fn normal_of(ground: Ground) -> vec3f {
    let texel = vec2f(slot_of(ground.entry) * (PAGE_CELLS + 1u)) + ground.in_page + 0.5;
    let both = textureSampleLevel(normals, bilinear, texel * frame.atlas_texel, 0.0);
    let level = mix(both.xy, both.zw, ground.coarser) * (255.0 / 127.0) - 128.0 / 127.0;
    let sideways = level * (frame.view.exaggeration * power_of_half(ground.entry >> 24u));
    return normalize(vec3f(sideways.x, sqrt(max(1.0 - dot(level, level), 1e-4)), sideways.y));
}

fn is_cut_away(ground: Ground) -> bool {
    if HOLES {
        let at = vec2u(ground.in_page + select(0.5, 0.0, ground.level == 0u));
        return ground.outside || textureLoad(holes, slot_of(ground.entry) * (PAGE_CELLS + 1u) + at, 0).x != 0u;
    }
    return ground.outside;
}
