// The sky, at the farthest depth, and the legend. Each is a strip of four vertices.

// Right after the frame's: wgpu leaves stale bindings behind a gap in a layout.
const PAINT_GROUP = 1;

// llvmpipe reads a uniform at several times the cost of a varying.
struct Sky {
    @builtin(position) clip: vec4f,
    @location(0) ray: vec3f,
    @location(1) @interpolate(flat) to_sun: vec3f,
    @location(2) @interpolate(flat) zenith: vec3f,
    @location(3) @interpolate(flat) horizon: vec3f,
#if FLAT
    @location(4) @interpolate(flat) sunlight: vec3f,
#endif
#if GLOBE
    @location(4) @interpolate(flat) dusk: vec3f,
    @location(5) @interpolate(flat) extinction: vec3f,
    // From the body's centre, and 1 over its length.
    @location(6) @interpolate(flat) start_m: vec4f,
    // The `Shell`, and its density at the start.
    @location(7) @interpolate(flat) shell: vec4f,
    // How thick the haze is straight up, and how much of the clouds is seen.
    @location(8) @interpolate(flat) haze_and_clouds: vec2f,
#endif
}

// The albedo of the body where it has no terrain: that of plaster, which nobody takes for a sea.
const BARE = vec3f(0.27, 0.26, 0.235);

@vertex
fn place_sky(@builtin(vertex_index) index: u32) -> Sky {
    let corner = corner_of(index) * 2.0 - 1.0;
    let clip = vec4f(corner, select(1.0, 0.0, REVERSED_DEPTH), 1.0);
    let ray = paint.ray_from_clip * vec3f(corner, 1.0);
#if FLAT
    return Sky(clip, ray, paint.to_sun, paint.zenith, paint.horizon, paint.sunlight);
#endif
#if GLOBE
    let start_m = rounded(frame.observer_m - frame.globe.centre_m);
    return Sky(
        clip,
        rounded(ray),
        normalize(rounded(paint.to_sun)),
        paint.zenith,
        paint.horizon,
        paint.dusk,
        paint.extinction,
        vec4f(start_m, 1.0 / length(start_m)),
        vec4f(paint.surface_m, paint.thinning_per_m, paint.level_air, density(shell(), length(start_m))),
        vec2f(paint.haze_per_m / paint.thinning_per_m, paint.eye_thinning),
    );
#endif
}

// Thin cloud on a shallow dome, drawn out by a wind. It keeps clear of the skyline.
fn cloud(direction: vec3f) -> f32 {
    let on_dome = direction.xz / (max(direction.y, 0.0) + 0.14);
    let uv = on_dome * mat2x2f(0.17, 0.1, -0.24, 0.4);
    let a = waves(uv, vec2f(0.0));
    let b = waves(turned(uv) * 1.1, a);
    let c = waves(uv * 6.1, b);
    let d = waves(turned(uv) * 6.7, c);
    let e = waves(uv * 37.0, d);
    let thickness = saturate(130.0 * a.x * a.y + 95.0 * b.x * b.y + 60.0 * c.x * c.y + 32.0 * d.x * d.y + 16.0 * e.x * e.y - 0.05);
    return thickness * thickness / (0.5 + thickness) * saturate(direction.y * 7.0 - 0.15);
}

#if FLAT
// `clouds` is their thickness.
fn light_behind(in: Sky, direction: vec3f, clouds: f32) -> vec3f {
    let haze = haze_light(direction, Daylight(in.to_sun, in.sunlight, in.horizon));
    let off_sun = 1.0 - dot(direction, in.to_sun);
    let clear = 1.0 / (1.0 + 4.2 * max(direction.y, 0.0));
    var light = mix(in.zenith, haze, clear * clear) + in.sunlight * (0.0004 / (off_sun + 0.00005));
    if BARREN && in.horizon.x == 0.0 {
        light = bare_sun(off_sun);
    }
    light = mix(light, 0.55 * haze + 0.3 * in.sunlight, clouds);
    // Past the terrain's edge there is haze, which darkens with depth.
    return mix(light, in.horizon * vec3f(0.42, 0.345, 0.27), 1.0 - 1.0 / (1.0 + 4.0 * max(-direction.y, 0.0)));
}
#endif

#if GLOBE
// The bare body, or the sky.
fn light_behind(in: Sky, direction: vec3f, clouds: f32) -> vec3f {
    let shell = Shell(in.shell.x, in.shell.y, in.shell.z);
    let ahead_m = -dot(in.start_m.xyz, direction);
    let dips = ahead_m > 0.0;
    let lowest_m = length(in.start_m.xyz + direction * max(ahead_m, 0.0));
    let under_m = sqrt(max((shell.surface_m - lowest_m) * (shell.surface_m + lowest_m), 0.0));
    let hits = dips & (under_m > 0.0);
    // The light is that where the ray is lowest, or meets the body.
    let towards_sun = dot(direction, in.to_sun);
    let per_m = 1.0 / max(lowest_m, shell.surface_m);
    let sun_up = (dot(in.start_m.xyz, in.to_sun) + towards_sun * max(ahead_m - under_m, 0.0)) * per_m;
    let day = daylight_under(Weather(in.horizon, in.dusk, in.extinction), sun_up, in.to_sun);
    let haze = haze_light(direction, day);

    let behind = in.shell.w * slant(shell, abs(ahead_m) * in.start_m.w);
    let beyond = density(shell, lowest_m) * slant(shell, under_m * per_m);
    let air = select(behind, max(select(2.0, 1.0, hits) * beyond - behind, 0.0), dips);
    let thickness = air * in.haze_and_clouds.x;
    let bare = select(BARE, paint.soil, BARREN) * (day.sunlight * max(sun_up, 0.0) + 0.5 * day.horizon + STARLIGHT);

    let seen = select(air, 0.0, BARREN && thickness == 0.0);
    let thick = seen / (seen + 4.2);
    let cover = seen / (seen + 0.12);
    let off_sun = 1.0 - towards_sun;
    let clear = in.zenith * (1.1 * cover * brightness_under(sun_up));
    let sun = bare_sun(off_sun) * (1.0 - cover) + day.sunlight * (0.0004 * cover / (off_sun + 0.00005));
    var sky = clear + (haze - clear) * (thick * thick) + sun;
    sky += (0.55 * haze + 0.3 * day.sunlight - sky) * (clouds * in.haze_and_clouds.y);
    // Haze that thickens in all colours alike is not blue.
    return select(sky, haze + (bare - haze) * (1.0 / (1.0 + thickness * (1.0 + 3.0 * thickness))), hits);
}
#endif

@fragment
fn draw_sky(in: Sky) -> @location(0) vec4f {
    let direction = in.ray * inverseSqrt(dot(in.ray, in.ray));
    let light = light_behind(in, direction, select(cloud(direction), 0.0, BARREN));
    // Half a step of noise keeps the gradient from banding.
    let dither = fract(dot(in.clip.xy, vec2f(0.7548777, 0.5698403))) - 0.5;
    return for_target(tone_mapped(light) + dither / 255.0);
}

@vertex
fn place_legend(@builtin(vertex_index) index: u32) -> Corner {
    let uv = corner_of(index);
    return Corner(vec4f(mix(paint.legend_box.xy, paint.legend_box.zw, uv), 0.5, 1.0), uv);
}

@fragment
fn draw_legend(in: Corner) -> @location(0) vec4f {
    return for_target(textureSampleLevel(legend_map, bilinear, in.uv, 0.0).rgb);
}
