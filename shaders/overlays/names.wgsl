// Draws the names of markers, each as one rectangle from a sheet.

struct Label {
    // From the top left corner of the picture.
    corner_px: vec2f,
    size_px: vec2f,
    first_texel: vec2f,
    // Where the ground is to hide it, or else negative.
    depth: f32,
}

@group(1) @binding(0) var<storage, read> labels: array<Label>;
// How much the letters cover, and their halo.
@group(1) @binding(1) var sheet: texture_2d<f32>;

struct Name {
    @builtin(position) clip: vec4f,
    @location(0) uv_and_depth: vec3f,
}

@vertex
fn place_name(@builtin(vertex_index) index: u32) -> Name {
    let label = labels[index / 6u];
    let corner = vec2f((vec2u(0x32u, 0x2cu) >> vec2u(index % 6u)) & vec2u(1u));
    // From the middle of its first texel to that of its last, so that no neighbour is filtered in.
    let inside_px = 0.5 + corner * (label.size_px - 1.0);
    let clip = (label.corner_px + inside_px) / half_picture_px() - 1.0;
    let depth = select(label.depth, f32(REVERSED_DEPTH), label.depth < 0.0);
    let uv = (label.first_texel + inside_px) / vec2f(textureDimensions(sheet));
    return Name(vec4f(clip.x, -clip.y, depth, 1.0), vec3f(uv, depth));
}

@fragment
fn draw_name(in: Name) -> Fragment {
    let covered = textureSampleLevel(sheet, bilinear, in.uv_and_depth.xy, 0.0).xy;
    let opacity = mix(0.8 * covered.y, 1.0, covered.x);
    return fragment(vec3f(covered.x / max(opacity, 1e-3)), opacity, in.uv_and_depth.z);
}
