// What every shading but `plain` can see. src/render/paint fills it.

struct Paint {
    ray_from_clip: mat3x3f,
    to_sun: vec3f,
    focal_px: f32,
    sunlight: vec3f,
    // The haze's density at the terrain's lowest. It is divided by the square of a thinning,
    // which is 1 there and grows with height.
    haze_per_m: f32,
    zenith: vec3f,
    thinning_per_m: f32,
    horizon: vec3f,
    eye_thinning: f32,
    imagery_uv: vec4f,
    legend_box: vec4f,
    // The values at the ends of the ramp, or at two contour lines side by side.
    range: vec2f,
}

@group(PAINT_GROUP) @binding(0) var<uniform> paint: Paint;
// In the slots of the page cache: sunlight, hollowness, altitude and water. See shaders/light.
@group(PAINT_GROUP) @binding(1) var light_map: texture_2d<f32>;
@group(PAINT_GROUP) @binding(2) var grain_map: texture_2d<f32>;
@group(PAINT_GROUP) @binding(3) var ramp_map: texture_2d<f32>;
@group(PAINT_GROUP) @binding(4) var legend_map: texture_2d<f32>;
@group(PAINT_GROUP) @binding(5) var imagery_map: texture_2d<f32>;
@group(PAINT_GROUP) @binding(6) var anisotropic: sampler;
