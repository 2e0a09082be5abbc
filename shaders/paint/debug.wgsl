// The debug views: levels, morph, error and pages.

fn shade(relative_m: vec3f, ground: Ground, mesh: Inspection) -> vec3f {
    var colour = level_colour(f32(mesh.level) + 1.0 - mesh.morph);
    if MORPH {
        colour = ramp(mesh.morph);
    }
    if ERROR {
        let error_px = error_px(relative_m, ground);
        colour = select(ramp(error_px), vec3f(1.0, 0.0, 1.0), error_px > paint.range.y);
    }
    if PAGES {
        let page = page_over(ground.level, ground.cell);
        let fade = fade_of(page_entry(ground.level, ground.cell));
        colour = mix(vec3f(1.0), level_colour(f32(ground.level)), fade);
        colour *= 1.0 - 0.25 * f32((page.x ^ page.y) & 1u);
    }
    return colour * relief(normal_of(ground));
}

// Round the hues from red.
fn level_colour(level: f32) -> vec3f {
    return ramp(level % paint.range.y);
}

// A quad's heights, row by row, and the place in it.
struct Quad {
    heights_m: vec4f,
    within: vec2f,
    // Whether its triangles share the diagonal from north-west to south-east.
    falling: bool,
}

fn quad_at(ground: Ground, level: u32) -> Quad {
    let at = ground.cell >> vec2u(level);
    let first = heights_texel(page_entry(level, ground.cell), at);
    let heights_m = vec4f(sample_at(first), sample_at(first + vec2i(1, 0)), sample_at(first + vec2i(0, 1)), sample_at(first + 1));
    let within = (vec2f(ground.cell - (at << vec2u(level))) + ground.in_cell) * power_of_half(level);
    return Quad(heights_m, within, ((at.x ^ at.y) & 1u) == 0u);
}

// The angle from the drawn point to the finest loaded ground above or below it.
fn error_px(relative_m: vec3f, ground: Ground) -> f32 {
    var level = 0u;
    while level < tree.top && fade_of(page_entry(level, ground.cell)) == 0.0 {
        level++;
    }
    let quad = quad_at(ground, level);
    let at = quad.within;
    let crease = select(max(at.x + at.y - 1.0, 0.0), min(at.x, at.y), quad.falling);
#if FLAT
    let h = quad.heights_m - frame.view.eye_height_m - frame.view.eye_height_rest_m;
    let up_m = h.x + (h.y - h.x) * at.x + (h.z - h.x) * at.y + (h.x - h.y - h.z + h.w) * crease;
    let surface = vec3f(relative_m.x, up_m * frame.view.exaggeration, relative_m.z);
#endif
#if GLOBE
    let first = (ground.cell >> vec2u(level)) << vec2u(level);
    let corners = vec4i(vec4u(first, min(first + (1u << level), tree.cells)));
    let a = relative(corners.xy, quad.heights_m.x);
    let b = relative(corners.zy, quad.heights_m.y);
    let c = relative(corners.xw, quad.heights_m.z);
    let d = relative(corners.zw, quad.heights_m.w);
    let up = up_at(relative_m);
    let rise_m = dot(a + (b - a) * at.x + (c - a) * at.y + (a - b - c + d) * crease - relative_m, up);
    // The pages hold nothing to measure a hem against.
    let surface = relative_m + up * select(0.0, rise_m, all(ground.place == clamp(ground.place, vec2f(0.0), vec2f(tree.cells))));
#endif
    return distance(normalize(surface), normalize(relative_m)) * paint.focal_px;
}
