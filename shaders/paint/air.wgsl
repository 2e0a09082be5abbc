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
    // Where there is no sky, nothing scatters.
    let glow = select(0.028, 0.015 * day.horizon.x, BARREN) / (1.09 - dot(direction, day.to_sun));
    return day.sunlight * glow + day.horizon;
}

// The light of the whole sky, which is bluer than its horizon.
fn ambient_light(day: Daylight) -> vec3f {
    return day.horizon * select(vec3f(0.97, 0.91, 0.92), vec3f(0.97), BARREN);
}

// With no air round it.
fn bare_sun(off_sun: f32) -> vec3f {
    return vec3f(20.0 * saturate(2.0 - off_sun * 2e4));
}

// shaders/globe/air.wgsl has these two for the globe.
#if FLAT
// `up` is the body's normal there. The sun's direction is along the grid's axes.
fn daylight_at(up: vec3f) -> Daylight {
    return Daylight(paint.to_sun, paint.sunlight, paint.horizon);
}

// The distance in which the haze is one unit thick, along a ray from the observer.
fn clear_distance_m(ray_m: vec3f) -> f32 {
    let thinning = max(vec2f(paint.eye_thinning, paint.eye_thinning + ray_m.y * paint.thinning_per_m), vec2f(1.0));
    // The mean of 1 / thinning² along the ray is exactly this.
    return thinning.x * thinning.y / max(paint.haze_per_m, 1e-18);
}
#endif

// What is seen of `light` through haze. Dust veils all colours alike.
fn veiled(light: vec3f, thickness: f32, haze: vec3f) -> vec3f {
    let depth = select(vec3f(0.36, 0.52, 0.85), vec3f(0.55), BARREN);
    return haze + (light - haze) / ((1.6 * depth * depth * thickness + depth) * thickness + 1.0);
}

// A filmic toe and shoulder, encoded for display.
fn tone_mapped(light: vec3f) -> vec3f {
    let rise = light * (light * 1.9 + 0.2);
    return sqrt(rise / (light * 0.3 + rise + 0.27));
}

// An octave of noise: two crossed waves of height 1/16, bent by those of the octave before. Their
// product is the noise.
fn waves(phase: vec2f, last: vec2f) -> vec2f {
    let bent = last.yx * 5.0 + phase;
    let saw = bent - round(bent);
    return saw * (0.5 - abs(saw));
}

// By whole factors, which keep a period of 1.
fn turned(uv: vec2f) -> vec2f {
    return uv * 2.0 + vec2f(uv.y, -uv.x);
}

fn for_target(encoded: vec3f) -> vec4f {
    return vec4f(select(encoded, decoded(encoded), LINEAR_TARGET), 1.0);
}
