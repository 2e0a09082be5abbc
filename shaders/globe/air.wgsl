// The air round the globe, which thins with height and ends in black space.
//
// It lies on a sphere: all is stretched along the axis until the body is one.

// Nights are not quite black.
const STARLIGHT = vec3f(0.012, 0.016, 0.028);

// The colours of noon and of dusk, and what the air takes from the sun.
struct Weather {
    horizon: vec3f,
    dusk: vec3f,
    extinction: vec3f,
}

// The radius under the air, how fast that thins, and the air along a level ray over that straight up.
struct Shell {
    surface_m: f32,
    thinning_per_m: f32,
    level_air: f32,
}

fn shell() -> Shell {
    return Shell(paint.surface_m, paint.thinning_per_m, paint.level_air);
}

// How bright the sky is, where the sine of the sun's height is this.
fn brightness_under(sun_up: f32) -> f32 {
    let twilight = saturate(1.0 + sun_up * 6.0);
    return sqrt(clamp(sun_up * 2.2 + 0.12, 0.12, 1.0)) * twilight * twilight;
}

// As src/render/paint/uniform.rs has it for a flat ground, and on into the night.
fn daylight_under(weather: Weather, sun_up: f32, to_sun: vec3f) -> Daylight {
    let up = max(sun_up, 0.0);
    let dusk = max(1.0 - up * 3.5, 0.0);
    let depth = weather.extinction * (1.0 / (up + 0.07));
    let dimming = 1.0 + depth * (1.0 + depth * (0.45 + 0.3 * depth));
    let sunlight = saturate(0.7 + 30.0 * sun_up) / (0.2067 + 0.25 * up) / dimming;
    return Daylight(to_sun, sunlight, (weather.horizon + (weather.dusk - weather.horizon) * (dusk * dusk)) * brightness_under(sun_up));
}

fn daylight_at(up: vec3f) -> Daylight {
    return daylight_under(Weather(paint.horizon, paint.dusk, paint.extinction), dot(up, paint.to_sun), on_ground(up, paint.to_sun));
}

fn rounded(offset: vec3f) -> vec3f {
    return offset + frame.globe.axis * (dot(offset, frame.globe.axis) * paint.rounding);
}

fn density(shell: Shell, radius_m: f32) -> f32 {
    return exp(min(shell.surface_m - radius_m, 0.0) * shell.thinning_per_m);
}

// The air on a ray out to space that leaves at an angle of this sine, over that straight up, after Chapman.
fn slant(shell: Shell, sine: f32) -> f32 {
    return shell.level_air / ((shell.level_air - 1.0) * sine + 1.0);
}

fn clear_distance_m(ray_m: vec3f) -> f32 {
    let start = rounded(frame.observer_m - frame.globe.centre_m);
    let length_m = max(length(rounded(ray_m)), 1e-3);
    let ray = rounded(ray_m) / length_m;
    // Both ends, from where the ray is lowest. A short ray would be lost in rounding, so it goes on.
    let ends_m = dot(start, ray) + vec2f(0.0, max(length_m, 500.0));
    let lowest_m = length(start - ray * ends_m.x);
    let radii_m = sqrt(lowest_m * lowest_m + ends_m * ends_m);
    let sines = abs(ends_m) / radii_m;
    let air = shell();
    let densities = vec3f(density(air, radii_m.x), density(air, radii_m.y), density(air, lowest_m));
    let above = densities * vec3f(slant(air, sines.x), slant(air, sines.y), air.level_air);
    let dips = (ends_m.x < 0.0) & (ends_m.y > 0.0);
    let mean = select(abs(above.x - above.y), 2.0 * above.z - above.x - above.y, dips) / (air.thinning_per_m * (ends_m.y - ends_m.x));
    // It is no thinner than at both ends, nor thicker than where the ray is lowest.
    let most = max(max(densities.x, densities.y), select(0.0, densities.z, dips));
    return 1.0 / max(clamp(mean, min(densities.x, densities.y), most) * paint.haze_per_m, 1e-12);
}
