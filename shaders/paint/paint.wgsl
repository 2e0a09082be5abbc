// What every shading but `plain` can see. src/render/paint fills it.

// Where the imagery's pages lie. See imagery.wgsl.
struct Draping {
    // A cell near the eye, the page of the finest level that it lies in, and its place in that.
    cell: vec2i,
    page: vec2i,
    in_page: vec2f,
    pages_a_cell: vec2f,
    // The finest level that is loaded, and the one at which a page covers the terrain.
    finest: u32,
    root: u32,
    light: f32,
    // The corners of the terrain, in pages of the finest level from `page`.
    ends: vec4f,
}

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
    // The albedo of a barren body.
    soil: vec3f,
    // These five are for shaders/globe/air.wgsl, which has its own use for those above: the sky's
    // colours are those of noon, the air thins by a factor of e over 1 / `thinning_per_m`, and
    // `eye_thinning` is how much of the clouds is seen.
    rounding: f32,
    dusk: vec3f,
    surface_m: f32,
    extinction: vec3f,
    // The air along a level ray from the surface, over that straight up.
    level_air: f32,
    @align(16) imagery: Draping,
    legend_box: vec4f,
    // The values at the ends of the ramp, or at two contour lines side by side.
    range: vec2f,
    // The fourth power of the sine of the latitude at which the snow line holds.
    usual_cold: f32,
    cells_per_m: f32,
    // Across and down, from a multiple of each of the grain's periods.
    eye_in_grain_m: vec4f,
    // The grain's metres in one of the grid's.
    grain_scale: f32,
    // The width of `ramp_map`. Asking that twice in one shader has gone wrong on DirectX 12.
    ramp_stops: f32,
    // The foot of the sides, a height above all ground, and how far the lowest is above the foot.
    sides_m: vec3f,
}

@group(PAINT_GROUP) @binding(0) var<uniform> paint: Paint;
// In the slots of the page cache: sunlight, hollowness, altitude and water. See shaders/light.
@group(PAINT_GROUP) @binding(1) var light_map: texture_2d<f32>;
@group(PAINT_GROUP) @binding(2) var grain_map: texture_2d<f32>;
@group(PAINT_GROUP) @binding(3) var ramp_map: texture_2d<f32>;
@group(PAINT_GROUP) @binding(4) var legend_map: texture_2d<f32>;
@group(PAINT_GROUP) @binding(5) var imagery_map: texture_2d_array<f32>;
@group(PAINT_GROUP) @binding(6) var imagery_table: texture_2d<f32>;
