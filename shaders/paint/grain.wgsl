// The detail between the samples, at every scale from a pixel to a few hundred metres.
//
// One tile of noise serves them all: see src/render/paint/grain.rs. It is laid in metres, and from
// the side on a steep face.

const GRAIN_TEXELS = 1024.0;
// A texel is this large where the ground is nearest, and in the patches of the landscape.
const FINEST_M = 1.0 / 512.0;
const PATCHES_M = 32.0;

// Each is within about ±1.
struct Grain {
    // They stay as they are, however near the eye comes.
    patches: f32,
    // Tens to hundreds of pixels wide, and a few.
    blotches: f32,
    specks: f32,
    // The slope of all three.
    slope: f32,
}

// A value and a slope, for texels of at least this size. `places_m` is near and far.
fn octaves(places_m: vec4f, texel_m: f32, stretch: f32) -> vec2f {
    // The exponent is the level, and the mantissa the blend towards the next.
    let per_m = bitcast<f32>(0x7f000000u - (bitcast<u32>(texel_m) & 0x7f800000u));
    let place_m = select(places_m.zw, places_m.xy, per_m >= GRAIN_TEXELS / NEAR_PERIOD_M);
    let uv = fract(place_m * vec2f(stretch, 1.0) * (per_m * (1.0 / GRAIN_TEXELS)));
    let both = textureSampleLevel(grain_map, bilinear, uv * (GRAIN_TEXELS / (GRAIN_TEXELS + 1.0)) + 0.5 / (GRAIN_TEXELS + 1.0), 0.0);
    return (both.xy + (both.zw - both.xy) * (texel_m * per_m - 1.0)) * 2.0 - 1.0;
}

fn grain_of(ground: Ground, normal: vec3f, pixel_m: f32) -> Grain {
    let is_steep = normal.y < 0.7;
    let faces_across = is_steep & (abs(normal.x) > abs(normal.z));
    let level_m = ground.outdoors.places_m;
    let along_m = select(level_m.xz, level_m.yw, faces_across);
    let up_m = select(level_m.yw, vec2f(ground.outdoors.height_m), is_steep);
    let places_m = vec4f(along_m.x, up_m.x, along_m.y, up_m.y);
    var texel_m = 0.75 * pixel_m;
    var stretch = 1.0;
#if RING
    // Columns close in towards the poles, and the grain is widened by powers of two to match.
    let narrowing = 1.41 * ground.stretch.y / ground.stretch.x;
    stretch = select(bitcast<f32>(bitcast<u32>(narrowing) & 0x7f800000u), 1.0, faces_across);
    texel_m *= ground.stretch.y;
#endif
    texel_m = clamp(texel_m, FINEST_M, 0.5 * FAR_PERIOD_M / GRAIN_TEXELS);
    let fine = octaves(places_m, texel_m, stretch);
    let middling = octaves(places_m + 300.0, min(texel_m * 16.0, PATCHES_M), stretch);
    let broad = octaves(places_m + 9000.0, clamp(texel_m * 2.0, PATCHES_M, 0.5 * FAR_PERIOD_M / GRAIN_TEXELS), stretch);
    // Each fades where the next would repeat it, and from afar the ground is plain.
    let near = saturate(1.25 - texel_m * (10.0 / PATCHES_M));
    let shares = vec3f(saturate(1.1 - texel_m / 120.0), near, saturate(0.5 - texel_m / 600.0) + 0.5 * near);
    let values = vec3f(broad.x, middling.x, fine.x) * shares;
    // The fine grain frays the edges of the middling, which would be blurred so large.
    let facets = clamp(4.0 * middling.y + 1.5 * fine.x, -1.0, 1.0);
    return Grain(values.x, values.y, values.z, dot(vec3f(0.15 * broad.y, 0.25 * facets, fine.y), shares));
}
