// The sky, at the farthest depth, and the legend. Each is a strip of four vertices.

// Right after the frame's: wgpu leaves stale bindings behind a gap in a layout.
const PAINT_GROUP = 1;

struct Corner {
    @builtin(position) clip: vec4f,
    // A ray for the sky, and a place in the panel for the legend.
    @location(0) at: vec3f,
}

fn corner_of(index: u32) -> vec2f {
    return vec2f(vec2u(index & 1u, index >> 1u));
}

fn for_target(encoded: vec3f) -> vec4f {
    let linear = select(pow((encoded + 0.055) / 1.055, vec3f(2.4)), encoded / 12.92, encoded < vec3f(0.04045));
    return vec4f(select(encoded, linear, LINEAR_TARGET), 1.0);
}

@vertex
fn place_sky(@builtin(vertex_index) index: u32) -> Corner {
    let clip = corner_of(index) * 2.0 - 1.0;
    return Corner(vec4f(clip, select(1.0, 0.0, REVERSED_DEPTH), 1.0), paint.ray_from_clip * vec3f(clip, 1.0));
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

@fragment
fn draw_sky(in: Corner) -> @location(0) vec4f {
    let direction = normalize(in.at);
    let clouds = select(cloud(direction), 0.0, BARREN);
#if FLAT
    let haze = haze_light(direction, daylight_at(vec3f(0.0)));
    let off_sun = 1.0 - dot(direction, paint.to_sun);
    var light = sky_light(direction.y, haze) + paint.sunlight * (0.0004 / (off_sun + 0.00005));
    if BARREN && paint.haze_per_m == 0.0 {
        light = bare_sun(off_sun);
    }
    light = mix(light, 0.55 * haze + 0.3 * paint.sunlight, clouds);
    // Past the terrain's edge there is haze, which darkens with depth.
    light = mix(light, paint.horizon * vec3f(0.2, 0.22, 0.25), 1.0 - 1.0 / (1.0 + 4.0 * max(-direction.y, 0.0)));
#endif
#if GLOBE
    let light = light_behind(direction, clouds);
#endif
    // Half a step of noise keeps the gradient from banding.
    let dither = fract(dot(in.clip.xy, vec2f(0.7548777, 0.5698403))) - 0.5;
    return for_target(tone_mapped(light) + dither / 255.0);
}

@vertex
fn place_legend(@builtin(vertex_index) index: u32) -> Corner {
    let uv = corner_of(index);
    return Corner(vec4f(mix(paint.legend_box.xy, paint.legend_box.zw, uv), 0.5, 1.0), vec3f(uv, 0.0));
}

@fragment
fn draw_legend(in: Corner) -> @location(0) vec4f {
    return for_target(textureSampleLevel(legend_map, bilinear, in.at.xy, 0.0).rgb);
}
