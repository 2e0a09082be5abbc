// Sun, sky and haze on ground that is coloured by its altitude, slope and hollowness.
//
// The light map gives all that needs the ground's surroundings, and noise the detail
// between samples. Colours are linear albedos.

// The grain repeats after so many cells, and has this many of its widest waves in them.
const GRAIN_CELLS = 256u;
const GRAIN_WAVES = 5.0;

const FIELD = vec3f(0.095, 0.125, 0.04);
const FOREST = vec3f(0.022, 0.046, 0.018);
const MEADOW = vec3f(0.145, 0.13, 0.06);
const SCREE = vec3f(0.175, 0.17, 0.15);
const CLIFF = vec3f(0.075, 0.075, 0.075);
const SNOW = vec3f(0.72, 0.75, 0.8);
const SAND = vec3f(0.34, 0.3, 0.2);
const SHALLOWS = vec3f(0.03, 0.12, 0.13);
const SEA = vec3f(0.012, 0.05, 0.09);
const ABYSS = vec3f(0.004, 0.014, 0.05);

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
        let level = min(ground.level + 1u, tree.top);
        let uv = (place_at(ground, level, page_entry(level, ground.cell)) + 0.5) * frame.atlas_texel;
        texel = mix(texel, textureSampleLevel(light_map, bilinear, uv, 0.0), ground.coarser);
    }
    return Site(texel.x, texel.y * 2.0 - 1.0, texel.z * 1.5, texel.w);
}

// Two slopes, broad patches and a fine mottle, each within about ±1.
fn grain_of(ground: Ground, pixel_cells: f32) -> vec4f {
    let uv = (vec2f(vec2i(ground.cell & vec2u(GRAIN_CELLS - 1u))) + ground.in_cell) * (1.0 / f32(GRAIN_CELLS));
    let a = finer(Octave(uv * GRAIN_WAVES, vec2f(0.0), pixel_cells * (GRAIN_WAVES / f32(GRAIN_CELLS)), 0.0), uv);
    let b = finer(a, uv);
    let c = finer(b, uv);
    let d = finer(c, uv);
    let e = finer(d, uv);
    let f = finer(e, uv);
    let g = finer(f, uv);
    let h = finer(g, uv);
    return vec4f(
        0.4 * (d.value + f.value + h.value),
        0.5 * (e.value + g.value),
        0.3 * (a.value + b.value + c.value) + 0.2 * (d.value + e.value),
        0.3 * (d.value + e.value - f.value - g.value + h.value),
    );
}

// 0 to 1 as `value` passes 0. It is `sharpness` steep there.
fn edge(value: f32, sharpness: f32) -> f32 {
    return saturate(0.5 + value * sharpness);
}

// The albedo, and in w how rough the ground is. `crisp` falls from 1 as samples shrink to pixels.
fn cover(site: Site, normal: vec3f, grain: vec4f, crisp: f32) -> vec4f {
    let steep = sqrt(saturate(1.0 - normal.y * normal.y));
    // Slopes that face south are warmer.
    let altitude = site.altitude + 0.05 * grain.z - 0.09 * normal.z;
    let sharp = 0.5 + 1.5 * crisp;

    let wooded = edge(0.8 * steep + 0.1 * site.hollow + 0.2 * grain.z + 0.42 * altitude + 0.05 * grain.w - 0.19, 5.0 * sharp)
        * edge(0.7 - altitude + 0.05 * site.hollow + 0.07 * grain.w, 6.0 * sharp);
    let open = mix(FIELD, MEADOW, saturate(altitude * 1.2 - 0.3 - 1.0 * site.hollow + 0.8 * grain.z + 0.2));
    var colour = mix(vec4f(open, 0.25), vec4f(FOREST * (1.0 + 0.4 * grain.w + 0.6 * grain.z - 0.3 * site.hollow), 0.5), wooded);

    let bare = max(altitude - 0.8, -0.22) + 0.75 * (steep - 0.45) - 0.05 * site.hollow + 0.1 * grain.w;
    let rock = mix(SCREE, CLIFF, saturate(steep * 2.2 - 0.6 - 0.4 * site.hollow + 0.8 * grain.z));
    colour = mix(colour, vec4f(rock, 1.0), edge(bare, 4.0 * sharp));
    colour *= 1.0 + 0.3 * grain.w;

    let lying = min(altitude - 0.94, 0.4) + 0.16 * site.hollow - 0.9 * max(steep - 0.5, 0.0) + 0.08 * grain.w;
    colour = mix(colour, vec4f(SNOW, 0.2), edge(lying, 10.0 * sharp));
    return mix(colour, vec4f(SAND, 0.2), saturate(site.water * 8.0 - 1.0) * crisp);
}

fn lit(albedo: vec3f, normal: vec3f, site: Site) -> vec3f {
    let open = 1.0 - 0.62 * saturate(site.hollow) + 0.15 * saturate(-site.hollow);
    let sky = mix(paint.zenith, paint.horizon, 0.4) * (0.7 + 0.45 * normal.y);
    // Sunlit slopes across the valley light those that face away.
    let bounce = paint.sunlight * (0.03 * saturate(1.0 - normal.y - 0.5 * dot(normal.xz, paint.to_sun.xz)));
    let sun = saturate(dot(normal, paint.to_sun)) * site.sun * site.sun * (3.0 - 2.0 * site.sun);
    return albedo * (paint.sunlight * sun + (sky + bounce) * open);
}

// The sky and the sun in rippled water.
fn reflection(direction: vec3f, ripple: vec2f, sun: f32, haze: vec3f) -> vec3f {
    let normal = vec3f(ripple.x, 1.0, ripple.y);
    let grazing = saturate(1.0 + dot(direction, normal));
    let squared = grazing * grazing;
    let share = 0.03 + 0.55 * squared * squared * grazing;
    let halfway = paint.to_sun - direction;
    let tilt = halfway.xz - ripple * halfway.y;
    let glint = halfway.y * halfway.y / (halfway.y * halfway.y + 40.0 * dot(tilt, tilt) + 1e-6);
    let sky = mix(paint.zenith, haze, 0.6 * squared * squared);
    return sky * share + paint.sunlight * (sun * glint * glint * (0.1 + 2.0 * share));
}

fn shade(relative_m: vec3f, ground: Ground, mesh: Inspection) -> vec3f {
    let ray = relative_m - frame.observer_m;
    let distance_m = length(ray);
    let direction = ray * (1.0 / max(distance_m, 1e-9));
    let site = site_of(ground);
    let smooth_normal = normal_of(ground);
    let pixel_cells = distance_m / (frame.view.normals_reach_m * max(-dot(direction, smooth_normal), 0.12));
    let grain = grain_of(ground, pixel_cells);
    let crisp = 1.0 / (1.0 + pixel_cells);

    var surface = cover(site, smooth_normal, grain, crisp);
    var wet = edge(site.water - 0.25 + 0.06 * grain.z * crisp, 2.4 + 24.0 * crisp * crisp);
    if DRAPED {
        let imagery = imagery_at(relative_m);
        let albedo = imagery.rgb * imagery.rgb * (0.6 / max(imagery.a, 1e-3));
        surface = vec4f(albedo, 0.0) + surface * (1.0 - imagery.a);
        wet *= 1.0 - imagery.a;
    }
    let body = mix(mix(SHALLOWS, SEA, saturate(site.water * 4.0 - 1.0)), ABYSS, saturate(site.water * 2.0 - 1.0));
    surface = mix(surface, vec4f(body, 0.0), wet);
    let normal = normalize(smooth_normal - vec3f(grain.x, 0.0, grain.y) * (0.55 * surface.w));
    let haze = haze_light(direction);
    var light = lit(surface.rgb, normal, site);
    if wet > 0.0 {
        light += reflection(direction, grain.xy * 0.04, site.sun, haze) * wet;
    }
    return tone_mapped(through_haze(light, distance_m, ray.y, haze));
}
