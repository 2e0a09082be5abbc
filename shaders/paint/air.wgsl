// The air of `natural`, which the ground and the sky share, and the tone curve.
//
// The curves are ratios where the physics has powers and exponentials: they look the same, and cost
// a software rasteriser a tenth as much.

// The light at a place.
struct Daylight {
    to_sun: vec3f,
    sunlight: vec3f,
    horizon: vec3f,
}

// The light of an endless depth of haze, which is brightest towards the sun.
fn haze_light(direction: vec3f, day: Daylight) -> vec3f {
    let off_sun = 1.0 - dot(direction, day.to_sun);
    // Where there is no sky, nothing scatters.
    return day.horizon + day.sunlight * (select(0.028, 0.015 * day.horizon.x, BARREN) / (0.09 + off_sun));
}

// The light of the whole sky, which is bluer than its horizon.
fn ambient_light(day: Daylight) -> vec3f {
    return day.horizon * select(vec3f(0.86, 0.9, 1.05), vec3f(0.97), BARREN);
}

// With no air round it.
fn bare_sun(off_sun: f32) -> vec3f {
    return vec3f(20.0 * saturate(2.0 - off_sun * 2e4));
}

// On a flat ground, the distance in which the haze is one unit thick, along a ray that rises so far.
fn clear_distance_m(rise_m: f32) -> f32 {
    let thinning = max(vec2f(paint.eye_thinning, paint.eye_thinning + rise_m * paint.thinning_per_m), vec2f(1.0));
    // The mean of 1 / thinning² along the ray is exactly this.
    return thinning.x * thinning.y / max(paint.haze_per_m, 1e-18);
}

// What is seen of `light` through haze. Dust veils all colours alike.
fn veiled(light: vec3f, thickness: f32, haze: vec3f) -> vec3f {
    let depth = thickness * select(vec3f(0.36, 0.52, 0.85), vec3f(0.55), BARREN);
    return haze + (light - haze) / (1.0 + depth * (1.0 + 1.6 * depth));
}

// A filmic toe and shoulder, encoded for display.
fn tone_mapped(light: vec3f) -> vec3f {
    let rise = light * (light * 1.9 + 0.2);
    return sqrt(rise / (rise + light * 0.3 + 0.27));
}
