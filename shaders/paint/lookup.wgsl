// What shadings look up for a pixel. As in ground.wgsl, none of it depends on the mesh.

// The colour that the legend gives a value.
fn ramp(value: f32) -> vec3f {
    let share = saturate((value - paint.range.x) / (paint.range.y - paint.range.x));
    let stops = paint.ramp_stops;
    return textureSampleLevel(ramp_map, bilinear, vec2f((0.5 + share * (stops - 1.0)) / stops, 0.5), 0.0).rgb;
}

// Faint relief from the north-west, which leaves flat ground its colour.
fn relief(normal: vec3f) -> f32 {
    return 0.45 + 0.55 * min(saturate(dot(normal, vec3f(-0.5, 0.7071, -0.5))) * 1.4142, 1.1);
}
