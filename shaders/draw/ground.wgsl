// What the pages say of the ground at a pixel. Nothing here depends on the mesh that was drawn:
// the level of the normals follows the distance from the eye alone.

struct Ground {
    cell: vec2u,
    in_cell: vec2f,
    // Past the terrain's east or south edge, which no triangle is on the globe.
    outside: bool,
    // The page that serves it, and the place in that page in quads.
    level: u32,
    entry: u32,
    in_page: vec2f,
    // The share of the next coarser level.
    coarser: f32,
    // The same place in `normals`, and what its slopes are multiplied by.
    atlas_uv: vec2f,
    slope_scale: f32,
    // The same place in the next coarser page.
    coarser_uv: vec2f,
#if NATURAL
    outdoors: Outdoors,
#endif
#if GLOBE
    // What its slopes are multiplied by besides, across and down.
    stretch: vec2f,
    // In cells from the first sample.
    place: vec2f,
#endif
    // Encoded for display and multiplied by its alpha. See shaders/paint/imagery.wgsl.
    imagery: vec4f,
}

fn place_in_page(level: u32, cell: vec2u, in_cell: vec2f) -> vec2f {
    return (vec2f(vec2i(cell & vec2u((PAGE_CELLS << level) - 1u))) + in_cell) * power_of_half(level);
}

fn atlas_uv_of(entry: u32, in_page: vec2f) -> vec2f {
    return (vec2f(vec2i(slot_of(entry) * (PAGE_CELLS + 1u))) + in_page + 0.5) * frame.atlas_texel;
}

// `page` is a level and an entry.
fn ground_in_page(page: vec2u, cell: vec2u, in_cell: vec2f, relative_m: vec3f) -> Ground {
    var ground: Ground;
    ground.cell = cell;
    ground.in_cell = in_cell;
    ground.level = page.x;
    ground.entry = page.y;
    let scale = power_of_half(ground.level);
    // Not yet clamped, so that it can be interpolated.
    ground.coarser = (length(relative_m) * scale / frame.view.normals_reach_m - NORMALS_BLEND) / (2.0 - NORMALS_BLEND);
    if PARTLY_LOADED && fade_of(ground.entry) < 1.0 {
        ground.coarser = max(ground.coarser, 1.0 - fade_of(ground.entry));
    }
    ground.in_page = place_in_page(ground.level, cell, in_cell);
    ground.atlas_uv = atlas_uv_of(ground.entry, ground.in_page);
#if PAINTED
    let above = min(ground.level + 1u, tree.top);
    ground.coarser_uv = atlas_uv_of(page_entry(above, cell), place_in_page(above, cell, in_cell));
#endif
    ground.slope_scale = frame.view.exaggeration * power_of_half(after_slot(ground.entry) & 15u);
    return ground;
}

#if FLAT
fn ground_at(relative_m: vec3f) -> Ground {
    return ground_near(frame.view.eye_cell, relative_m.xz * (1.0 / frame.view.spacing_m) + frame.view.eye_in_cell, relative_m);
}

fn ground_under(in: Varyings) -> Ground {
    return ground_at(in.relative);
}
#endif

// So many cells from a sample.
fn ground_near(origin: vec2i, cells: vec2f, relative_m: vec3f) -> Ground {
    let whole = floor(cells);
    let cell = vec2i(whole) + origin;
    let inside = clamp(cell, vec2i(0), vec2i(tree.cells) - 1);
    let in_cell = saturate(cells - whole + vec2f(cell - inside));
    let level = exponent(reaches(length(relative_m)));
    var page: vec2u;
    if PARTLY_LOADED {
        page = loaded_page(level, vec2u(inside));
    } else {
        page = vec2u(level, page_entry(level, vec2u(inside)));
    }
    var ground = ground_in_page(page, vec2u(inside), in_cell, relative_m);
    ground.coarser = saturate(ground.coarser);
    ground.outside = FLAT && any(cell >= vec2i(tree.cells));
    return ground;
}

fn power_of_half(exponent: u32) -> f32 {
    return bitcast<f32>((127u - exponent) << 23u);
}

fn normal_of(ground: Ground) -> vec3f {
    let both = textureSampleLevel(normals, bilinear, ground.atlas_uv, 0.0);
    // All that can be is worked out before the fetch returns: this is most of a plain pixel's cost.
    let shares = vec2f(1.0 - ground.coarser, ground.coarser) * (255.0 / 127.0);
    let level = fma(both.xy, shares.xx, fma(both.zw, shares.yy, vec2f(-128.0 / 127.0)));
    let lean = min(dot(level, level), 0.9999);
    let scale = ground.slope_scale;
#if FLAT
    return vec3f(level.x * scale, sqrt(1.0 - lean), level.y * scale) / sqrt(fma(lean, scale * scale - 1.0, 1.0));
#endif
#if GLOBE
    let tilt = level * ground.stretch * scale;
    return vec3f(tilt.x, sqrt(1.0 - lean), tilt.y) * inverseSqrt(dot(tilt, tilt) + 1.0 - lean);
#endif
}

fn is_cut_away(ground: Ground) -> bool {
    if HOLES {
        let at = vec2u(ground.in_page + select(0.5, 0.0, ground.level == 0u));
        return ground.outside || textureLoad(holes, slot_of(ground.entry) * (PAGE_CELLS + 1u) + at, 0).x != 0u;
    }
    return ground.outside;
}
