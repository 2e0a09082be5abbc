// The imagery's attribution, pixel for pixel in the bottom right corner: a strip of four vertices.

@group(1) @binding(0) var credit_map: texture_2d<f32>;

@vertex
fn place_credit(@builtin(vertex_index) index: u32) -> Corner {
    let uv = corner_of(index);
    let inwards = (1.0 - uv) * vec2f(textureDimensions(credit_map)) * 256.0 / frame.subpixels;
    return Corner(vec4f(1.0 - inwards.x, inwards.y - 1.0, 0.5, 1.0), uv);
}

@fragment
fn draw_credit(in: Corner) -> @location(0) vec4f {
    // It is black and white, which are the same in any target.
    return textureSampleLevel(credit_map, bilinear, in.uv, 0.0);
}
