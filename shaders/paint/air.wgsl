// The air of `natural`, which the ground and the sky share, and the tone curve.
//
// The curves are ratios where the physics has powers and exponentials: they look the same, and cost
// a software rasteriser a tenth as much.

// The light at a place.
struct Daylight {
    to_sun: vec3f,
    sunlight: vec3f,
    zenith: vec3f,
    horizon: vec3f,
}

// `up` is the body's normal there. The sun's direction is along the grid's axes.
fn daylight_at(up: vec3f) -> Daylight {
#if FLAT
    return Daylight(paint.to_sun, paint.sunlight, paint.zenith, paint.horizon);
#endif
#if GLOBE
    return daylight_under(dot(up, paint.to_sun), on_ground(up, paint.to_sun));
#endif
}

// The light of an endless depth of haze, which is brightest towards the sun.
fn haze_light(direction: vec3f, day: Daylight) -> vec3f {
    let off_sun = 1.0 - dot(direction, day.to_sun);
    // Where there is no sky, nothing scatters.
    return day.horizon + day.sunlight * (select(0.028, 0.015 * paint.horizon.x, BARREN) / (0.09 + off_sun));
}

fn sky_light(up: f32, haze: vec3f) -> vec3f {
    let clear = 1.0 / (1.0 + 4.2 * max(up, 0.0));
    return mix(paint.zenith, haze, clear * clear);
}

// With no air round it.
fn bare_sun(off_sun: f32) -> vec3f {
    return vec3f(20.0 * saturate(2.0 - off_sun * 2e4));
}

// What is seen of `light` from the far end of a ray.
fn through_haze(light: vec3f, distance_m: f32, rise_m: f32, haze: vec3f) -> vec3f {
    let thinning = max(vec2f(paint.eye_thinning, paint.eye_thinning + rise_m * paint.thinning_per_m), vec2f(1.0));
    // The mean of 1 / thinning² along the ray is exactly this.
    return veiled(light, distance_m * paint.haze_per_m / (thinning.x * thinning.y), haze);
}

// Dust veils all colours alike.
fn veiled(light: vec3f, thickness: f32, haze: vec3f) -> vec3f {
    let depth = thickness * select(vec3f(0.36, 0.52, 0.85), vec3f(0.55), BARREN);
    return haze + (light - haze) / (1.0 + depth * (1.0 + 1.6 * depth));
}

// A filmic toe and shoulder, encoded for display.
fn tone_mapped(light: vec3f) -> vec3f {
    let rise = light * (light * 1.9 + 0.2);
    return sqrt(rise / (rise + light * 0.3 + 0.27));
}

// An octave of noise: two crossed waves of height 1/16, bent by those of the octave before. Their
// product is the noise.
fn waves(phase: vec2f, last: vec2f) -> vec2f {
    let bent = phase + 5.0 * last.yx;
    let saw = bent - round(bent);
    return saw * (0.5 - abs(saw));
}

// By whole factors, which keep a period of 1.
fn turned(uv: vec2f) -> vec2f {
    return 2.0 * uv + vec2f(uv.y, -uv.x);
}
