// Sun, sky and haze on ground that is coloured by its altitude, slope and hollowness.
//
// The light map gives all that needs the ground's surroundings, and noise the detail
// between samples.

// The grain's tile has so many texels at its finest. See src/render/paint/grain.rs.
const GRAIN_TEXELS = 512.0;

// Albedos, and in w how much the grain roughens them.
const FIELD = vec4f(0.095, 0.125, 0.04, 0.14);
const MEADOW = vec4f(0.145, 0.13, 0.06, 0.14);
const FOREST = vec4f(0.022, 0.046, 0.018, 0.4);
const SCREE = vec4f(0.175, 0.165, 0.15, 0.6);
const CLIFF = vec4f(0.075, 0.075, 0.075, 0.6);
const SNOW = vec4f(0.72, 0.75, 0.8, 0.1);
const SEA = vec4f(0.012, 0.05, 0.09, 0.0);

struct Site {
    sun: f32,
    // From -1 on a sharp ridge to 1 in a ravine.
    hollow: f32,
    // 1 at the snow line.
    altitude: f32,
    // A quarter on the shore, a half on a shallow sea and 1 on the deepest.
    water: f32,
}

fn site_of(ground: Ground) -> Site {
    var texel = textureSampleLevel(light_map, bilinear, ground.atlas_uv, 0.0);
    if ground.coarser > 0.0 {
        texel = blend(texel, textureSampleLevel(light_map, bilinear, ground.coarser_uv, 0.0), ground.coarser);
    }
    return Site(texel.x, texel.y * 2.0 - 1.0, texel.z * 1.5, texel.w);
}

// Broad patches and a fine slope, each within about ±1, filtered for a pixel of so many cells.
fn grain_of(ground: Ground, pixel_cells: f32) -> vec2f {
    let uv = fract(ground.in_pattern * (1.0 / f32(PATTERN_CELLS)));
    // The exponent is the level, and the mantissa the blend towards the next.
    let texels_a_pixel = clamp(pixel_cells * (0.6 * GRAIN_TEXELS / f32(PATTERN_CELLS)), 1.0, 63.99);
    let level = exponent(texels_a_pixel);
    let scale = power_of_half(level);
    let first = 2.0 * GRAIN_TEXELS * (1.0 - scale) + f32(i32(level));
    let texel = uv * (GRAIN_TEXELS * scale) + vec2f(first + 0.5, 0.5);
    let both = textureSampleLevel(grain_map, bilinear, texel * (1.0 / vec2f(2.0 * GRAIN_TEXELS, GRAIN_TEXELS + 1.0)), 0.0);
    let grain = (both.xy + (both.zw - both.xy) * (texels_a_pixel * scale - 1.0)) * 2.0 - 1.0;

    // Where its texels grow larger than pixels, two finer octaves come in.
    let near = waves(uv * 421.0, grain * 0.13);
    let nearer = waves(turned(uv) * 563.0, near);
    let fine = vec2f(near.x * near.y, nearer.x * nearer.y) * saturate(1.3 - pixel_cells * vec2f(17.0, 50.0));
    return grain + (fine.x + fine.y) * vec2f(25.0, 65.0);
}

// As `mix`, in fewer operations where `start` and `end` are constants.
fn blend(start: vec4f, end: vec4f, share: f32) -> vec4f {
    return start + (end - start) * share;
}

// 0 to 1 as `value` passes 0. It is `sharpness` steep there.
fn edge(value: f32, sharpness: f32) -> f32 {
    return saturate(0.5 + value * sharpness);
}

// `crisp` falls from 1 as samples shrink to pixels.
fn cover(site: Site, normal: vec3f, grain: vec2f, crisp: f32) -> vec4f {
    let steep = length(normal.xz);
    // Slopes that face south are warmer.
    let altitude = site.altitude + 0.05 * grain.x - 0.09 * normal.z;
    let sharp = 2.5 + 7.5 * crisp;
    let sheltered = 0.08 * (site.hollow + grain.y);

    let dry = altitude - site.hollow + 0.8 * grain.x;
    let wooded = min(0.8 * steep + 0.26 * grain.x + 0.42 * altitude - 0.16, 0.72 - altitude) + sheltered;
    var colour = blend(blend(FIELD, MEADOW, saturate(dry)), FOREST, edge(wooded, sharp));

    let bare = max(altitude, 0.58) + 0.75 * steep - 0.05 * site.hollow + 0.1 * grain.y - 1.14;
    colour = blend(colour, blend(SCREE, CLIFF, saturate(steep * 2.2 + 0.8 * grain.x - 0.6)), edge(bare, sharp));
    colour *= 1.0 - 0.3 * grain.y;

    let lying = min(altitude, 1.34) - 0.9 * max(steep, 0.5) + 0.08 * site.hollow + sheltered - 0.49;
    return blend(colour, SNOW, edge(lying, 2.0 * sharp));
}

// That of a body on which nothing grows. Slopes and ridges are swept a little lighter.
fn dust(site: Site, normal: vec3f, grain: vec2f) -> vec4f {
    return vec4f(paint.soil * (1.0 + 0.1 * grain.x - 0.08 * grain.y - 0.25 * site.hollow + 0.4 * length(normal.xz)), 0.08);
}

// `bump` tilts the ground towards the sun, which is the only way that a tilt would show.
fn lit(albedo: vec3f, normal: vec3f, bump: f32, site: Site, day: Daylight) -> vec3f {
    let open = 1.0 - 0.4 * site.hollow - 0.25 * abs(site.hollow);
    // Sunlit slopes across the valley give a little light to those that face away.
    let sun = saturate(dot(normal, day.to_sun) - bump * (1.0 - day.to_sun.y)) * site.sun * site.sun + 0.03 * (1.0 - normal.y);
    return albedo * (day.sunlight * sun + (day.zenith + 0.67 * day.horizon) * ((0.42 + 0.27 * normal.y) * open));
}

// The sky and the sun in rippled water.
fn reflection(direction: vec3f, ripple: vec2f, sun: f32, haze: vec3f, day: Daylight) -> vec3f {
    let grazing = saturate(1.0 + direction.y + dot(direction.xz, ripple));
    let squared = grazing * grazing;
    let share = 0.02 + 0.45 * squared * squared * squared;
    let halfway = day.to_sun - direction;
    let tilt = halfway.xz - ripple * halfway.y;
    let glint = halfway.y * halfway.y / (halfway.y * halfway.y + 40.0 * dot(tilt, tilt) + 1e-6);
    return (haze + day.zenith) * (0.5 * share) + day.sunlight * (sun * glint * glint * (0.1 + 2.0 * share));
}

fn shade(relative_m: vec3f, ground: Ground, mesh: Inspection) -> vec3f {
    let ray = relative_m - frame.observer_m;
    let distance_m = length(ray);
    let up = up_at(relative_m);
    let day = daylight_at(up);
    let direction = on_ground(up, ray * (1.0 / max(distance_m, 1e-9)));
    var site = site_of(ground);
#if GLOBE
    // The snow line sinks towards the poles.
    let polar = dot(up, frame.globe.axis) * dot(up, frame.globe.axis);
    site.altitude += 1.5 * (polar * polar - paint.usual_cold);
#endif
    let normal = normal_of(ground);
    let pixel_cells = distance_m / (frame.view.normals_reach_m * (0.2 + 0.8 * abs(dot(direction, normal))));
    let grain = grain_of(ground, pixel_cells);
    let crisp = 1.0 / (1.0 + pixel_cells);

    var surface = cover(site, normal, grain, crisp);
    if BARREN {
        surface = dust(site, normal, grain);
    }
    var wet = edge(site.water - 0.25 + 0.06 * grain.x * crisp, 2.4 + 24.0 * crisp * crisp);
#if DRAPED
    let imagery = imagery_or_strip(ground);
    surface *= 1.0 - imagery.a;
    wet *= 1.0 - imagery.a;
#endif
    // Shallows are lighter and greener.
    if WATER {
        let deep = site.water * site.water;
        surface = blend(surface, SEA + vec4f(0.02, 0.06, 0.06, 0.0) * (0.25 - min(deep, 0.85)) * 0.9, wet);
    }
    let haze = haze_light(direction, day);
    var light = lit(surface.rgb, normal, grain.y * surface.w, site, day);
    if BARREN {
        // Sunlit ground is all that lights the shade.
        light += surface.rgb * day.sunlight * (0.04 * sqrt(max(day.to_sun.y, 0.0)));
    }
#if DRAPED
    light += lit_imagery(imagery, lit(vec3f(1.0), normal, 0.0, site, day), day.to_sun.y);
#endif
    if WATER && wet > 0.0 {
        light += reflection(direction, grain.yx * vec2f(0.05, 0.02), site.sun, haze, day) * wet;
    }
#if FLAT
    return tone_mapped(through_haze(light, distance_m, ray.y, haze));
#endif
#if GLOBE
    return tone_mapped(through_air(light + surface.rgb * STARLIGHT, ray * (1.0 / max(distance_m, 1e-9)), distance_m));
#endif
}
