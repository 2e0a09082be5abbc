// The air round the globe, which thins with height and ends in black space.
//
// It lies on a sphere: all is stretched along the axis until the body is one.

// Nights are not quite black.
const STARLIGHT = vec3f(0.012, 0.016, 0.028);

// A ray's way through the air.
struct Passage {
    // As a multiple of all the air straight above the surface.
    air: f32,
    // The sine of the sun's height where the ray is lowest.
    sun_up: f32,
}

// As src/render/paint/uniform.rs has it for a flat ground, and on into the night.
fn daylight_under(sun_up: f32, to_sun: vec3f) -> Daylight {
    let up = max(sun_up, 0.0);
    let twilight = saturate(1.0 + sun_up * 6.0);
    let bright = sqrt(min(up * 2.2 + 0.12, 1.0)) * twilight * twilight;
    let dusk = max(1.0 - up * 3.5, 0.0);
    let sunlight = exp(-paint.extinction / (up + 0.07)) * (3.0 * saturate(0.7 + 30.0 * sun_up) / (0.62 + 0.75 * up));
    return Daylight(to_sun, sunlight, paint.zenith * bright, mix(paint.horizon, paint.dusk, dusk * dusk) * bright);
}

fn rounded(offset: vec3f) -> vec3f {
    return offset + frame.globe.axis * (dot(offset, frame.globe.axis) * paint.rounding);
}

// The air on a ray from a point out to space, which leaves at an angle of this sine, after Chapman.
fn air_above(radius_m: f32, sine: f32) -> f32 {
    return exp(min(paint.surface_m - radius_m, 0.0) * paint.thinning_per_m) * paint.level_air / ((paint.level_air - 1.0) * sine + 1.0);
}

// From the observer along a unit direction.
fn passage(direction: vec3f, distance_m: f32) -> Passage {
    let start = rounded(frame.observer_m - frame.globe.centre_m);
    let ray = normalize(rounded(direction));
    // Both ends, from where the ray is lowest.
    let ends_m = dot(start, ray) + vec2f(0.0, distance_m * length(rounded(direction)));
    let lowest = start - ray * ends_m.x;
    let radii_m = sqrt(dot(lowest, lowest) + ends_m * ends_m);
    let above = vec2f(air_above(radii_m.x, abs(ends_m.x) / radii_m.x), air_above(radii_m.y, abs(ends_m.y) / radii_m.y));
    let dips = (ends_m.x < 0.0) & (ends_m.y > 0.0);
    let air = select(abs(above.x - above.y), 2.0 * air_above(length(lowest), 0.0) - above.x - above.y, dips);
    return Passage(max(air, 0.0), dot(normalize(lowest + ray * clamp(0.0, ends_m.x, ends_m.y)), paint.to_sun));
}

// What is seen of `light` from the far end of a ray.
fn through_air(light: vec3f, direction: vec3f, distance_m: f32) -> vec3f {
    let way = passage(direction, distance_m);
    let haze = haze_light(direction, daylight_under(way.sun_up, paint.to_sun));
    return veiled(light, way.air * paint.haze_per_m / paint.thinning_per_m, haze);
}

// How far a ray from the observer goes to the body, or -1 if it misses.
fn to_surface_m(direction: vec3f) -> f32 {
    let start = rounded(frame.observer_m - frame.globe.centre_m);
    let ray = normalize(rounded(direction));
    let ahead_m = -dot(start, ray);
    let lowest_m = length(start + ray * ahead_m);
    let half_m = sqrt(max((paint.surface_m - lowest_m) * (paint.surface_m + lowest_m), 0.0));
    return select(-1.0, max(ahead_m - half_m, 0.0) / length(rounded(direction)), (ahead_m > 0.0) & (half_m > 0.0));
}

// Where no ground has been drawn: the bare body, or the sky. `clouds` is their thickness.
fn light_behind(direction: vec3f, clouds: f32) -> vec3f {
    let distance_m = to_surface_m(direction);
    if distance_m >= 0.0 {
        let sun_up = dot(up_at(frame.observer_m + direction * distance_m), paint.to_sun);
        let day = daylight_under(sun_up, paint.to_sun);
        return through_air(paint.soil * (day.sunlight * max(sun_up, 0.0) + day.zenith + STARLIGHT), direction, distance_m);
    }
    let way = passage(direction, 1e12);
    let day = daylight_under(way.sun_up, paint.to_sun);
    let haze = haze_light(direction, day);
    let air = select(0.0, way.air, paint.haze_per_m > 0.0);
    let thick = air / (air + 4.2);
    let cover = air / (air + 0.12);
    let off_sun = 1.0 - dot(direction, paint.to_sun);
    let sun = mix(bare_sun(off_sun), day.sunlight * (0.0004 / (off_sun + 0.00005)), cover);
    let light = mix(day.zenith * (1.1 * cover), haze, thick * thick) + sun;
    return mix(light, 0.55 * haze + 0.3 * day.sunlight, clouds * paint.eye_thinning);
}
