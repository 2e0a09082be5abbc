// What shadings look up for a pixel. As in ground.wgsl, none of it depends on the mesh.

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

// The colour that the legend gives a value.
fn ramp(value: f32) -> vec3f {
    let share = saturate((value - paint.range.x) / (paint.range.y - paint.range.x));
    let stops = f32(textureDimensions(ramp_map).x);
    return textureSampleLevel(ramp_map, bilinear, vec2f((0.5 + share * (stops - 1.0)) / stops, 0.5), 0.0).rgb;
}

// Faint relief from the north-west, which leaves flat ground its colour.
fn relief(normal: vec3f) -> f32 {
    return 0.45 + 0.55 * min(saturate(dot(normal, vec3f(-0.5, 0.7071, -0.5))) * 1.4142, 1.1);
}
