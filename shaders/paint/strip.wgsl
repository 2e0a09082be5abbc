// A rectangle in the picture, as a strip of four vertices.

struct Corner {
    @builtin(position) clip: vec4f,
    @location(0) uv: vec2f,
}

fn corner_of(index: u32) -> vec2f {
    return vec2f(vec2u(index & 1u, index >> 1u));
}
