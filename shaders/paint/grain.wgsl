// The detail between the samples. It is laid in metres, and from the side on a steep face.
//
// One fetch of a tile gives all that is up to some thirty pixels wide, at any distance: see
// src/render/paint/grain.rs. What is wider comes from waves, which cost far less than more fetches.

const GRAIN_TEXELS = 512.0;
// A texel is this large where the ground is nearest.
const FINEST_M = 1.0 / 512.0;

// Each is within about ±1.
struct Grain {
    // Hundreds of metres wide, metres wide, and pixels wide.
    patches: f32,
    blotches: f32,
    specks: f32,
    slope: f32,
}

// A value and a slope within ±0.5, for texels of at least this size. `places_m` is near and far.
fn stones(places_m: vec4f, texel_m: f32, stretch: f32) -> vec2f {
    // The exponent is the level, and the mantissa the blend towards the next.
    let per_m = bitcast<f32>(0x7f000000u - (bitcast<u32>(texel_m) & 0x7f800000u));
    let place_m = select(places_m.zw, places_m.xy, per_m * stretch >= GRAIN_TEXELS / NEAR_PERIOD_M);
    let uv = fract(place_m * (per_m * (1.0 / GRAIN_TEXELS)));
    let both = textureSampleLevel(grain_map, bilinear, (uv * GRAIN_TEXELS + 0.5) * (1.0 / (GRAIN_TEXELS + 1.0)), 0.0);
    return both.xy + (both.zw - both.xy) * (texel_m * per_m - 1.0) - 0.5;
}

fn grain_of(ground: Ground, normal: vec3f, pixel_m: f32) -> Grain {
    var texel_m = 0.85 * pixel_m;
    var stretch = 1.0;
#if RING
    // Columns close in towards the poles, and the grain is widened by powers of two to match.
    let narrowing = 1.41 * ground.stretch.y / ground.stretch.x;
    stretch = bitcast<f32>(bitcast<u32>(narrowing) & 0x7f800000u);
    texel_m *= ground.stretch.y;
#endif
    texel_m = clamp(texel_m, FINEST_M, 0.5 * FAR_PERIOD_M / GRAIN_TEXELS);
    let level_m = ground.outdoors.places_m * vec4f(stretch, 1.0, stretch, 1.0);
    let is_steep = normal.y < 0.7;
    let along_m = select(level_m.xz, level_m.yw, is_steep & (abs(normal.x) > abs(normal.z)));
    let up_m = select(level_m.yw, vec2f(ground.outdoors.height_m), is_steep);
    let places_m = vec4f(along_m.x, up_m.x, along_m.y, up_m.y);
    let fine = stones(places_m, texel_m, stretch);

    // So many whole waves fit into a period. Each octave fades before it is too fine to be seen.
    // The patches are laid from above, so that exaggeration does not move them.
    let far = level_m.zw * (1200.0 / FAR_PERIOD_M);
    let a = waves(far, vec2f(0.0));
    let b = waves(turned(far), a);
    let c = waves(places_m.xy * (112.0 / NEAR_PERIOD_M), b);
    let shown = saturate(vec3f(1.2, 1.2, 0.7) - texel_m * (1.0 / vec3f(80.0, 1.0, 700.0)));
    // From afar the ground is plain.
    let grain = fine * (shown.y * 0.6 + 2.0 * shown.z);
    let blotches = 130.0 * c.x * c.y * shown.y;
    return Grain(130.0 * (a.x * a.y + b.x * b.y) * shown.x + 0.6 * grain.x, blotches, grain.x, 0.3 * blotches + grain.y);
}
