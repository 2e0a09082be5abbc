// Sun, sky and haze on ground that is coloured by its altitude, slope and hollowness.
//
// The light map gives all that needs the ground's surroundings, and the grain the detail
// between samples.

// Albedos, and in w how much the grain roughens them.
const FIELD = vec4f(0.075, 0.105, 0.033, 0.05);
const MEADOW = vec4f(0.125, 0.117, 0.055, 0.1);
const FOREST = vec4f(0.031, 0.054, 0.021, 0.12);
const SCREE = vec4f(0.15, 0.143, 0.13, 0.6);
const CLIFF = vec4f(0.075, 0.072, 0.069, 0.75);
const SNOW = vec4f(0.68, 0.71, 0.75, 0.02);
const SHALLOWS = vec4f(0.045, 0.135, 0.145, 0.0);
const DEEPS = vec4f(0.004, 0.018, 0.06, 0.0);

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
    let own = textureSampleLevel(light_map, bilinear, ground.atlas_uv, 0.0);
    let texel = blend(own, textureSampleLevel(light_map, bilinear, ground.coarser_uv, 0.0), ground.coarser);
    return Site(texel.x, texel.y * 2.0 - 1.0, texel.z * 1.5, texel.w);
}

// As `mix`, in fewer operations where `start` and `end` are constants.
fn blend(start: vec4f, end: vec4f, share: f32) -> vec4f {
    return start + (end - start) * share;
}

// 0 to 1 as `value` passes 0. It is `sharpness` steep there.
fn edge(value: f32, sharpness: f32) -> f32 {
    return saturate(value * sharpness + 0.5);
}

// `lean` is the level part of the normal before exaggeration. `crisp` falls from 1 with distance.
fn cover(site: Site, lean: vec2f, grain: Grain, crisp: f32) -> vec4f {
    let steep = length(lean);
    // Slopes that face south are warmer.
    let altitude = 0.05 * grain.patches + site.altitude - 0.08 * lean.y;
    let sharp = 12.0 * crisp + 2.5;
    let ragged = grain.blotches + grain.specks;
    let sheltered = 0.05 * ragged + 0.08 * site.hollow;

    let dry = 0.5 * (grain.patches + ragged) + altitude - site.hollow;
    let wooded = min(0.8 * steep + 0.16 * (grain.patches - 1.0) + 0.42 * altitude, 0.72 - altitude) + sheltered;
    var colour = blend(blend(FIELD, MEADOW, saturate(dry)), FOREST, edge(wooded, sharp));

    let bare = 0.75 * steep + 0.05 * (ragged - site.hollow) + max(altitude, 0.58) - 1.14;
    let rock = blend(SCREE, CLIFF, saturate(2.2 * steep + 0.5 * grain.patches - 0.8));
    colour = blend(colour, rock, edge(bare, sharp));

    let lying = 0.24 * site.hollow + min(altitude, 1.34) - 0.49 - 0.9 * max(steep, 0.5) - sheltered;
    return blend(colour, SNOW, edge(lying, 2.0 * sharp));
}

// That of a body on which nothing grows. Slopes and ridges are swept a little lighter.
fn dust(site: Site, lean: vec2f, grain: Grain) -> vec4f {
    return vec4f(paint.soil * (1.0 + 0.1 * grain.patches - 0.25 * site.hollow + 0.4 * length(lean)), 0.25);
}

// `bump` tilts the ground away from the sun, which is the only way that a tilt would show.
// `lift` brightens the shade.
fn lit(albedo: vec3f, normal: vec3f, bump: f32, lift: f32, site: Site, day: Daylight) -> vec3f {
    let facing = dot(normal, day.to_sun) - bump * (1.0 - 0.8 * day.to_sun.y);
    // Sunlit slopes across the valley give a little light to those that face away.
    let sun = saturate(facing) * site.sun * site.sun + 0.05 - 0.05 * normal.y;
    let open = 1.0 - 0.2 * abs(site.hollow) - 0.3 * site.hollow;
    // The sky is brightest on the side of the sun, so the shade has relief too.
    let sky = max(0.2 * (normal.y + facing) + 0.72 - 0.42 * bump, 0.2) * open;
    return albedo * (day.sunlight * sun + ambient_light(day) * (sky * (max(0.5 - sun, 0.0) * lift + 1.0)));
}

// The sky and the sun in rippled water.
fn reflection(direction: vec3f, ripple: vec2f, wet: f32, sun: f32, haze: vec3f, day: Daylight) -> vec3f {
    let grazing = saturate(ripple.x * direction.x + 1.0 + direction.y);
    let squared = grazing * grazing;
    let share = 0.3 * squared * squared * squared + 0.013;
    let halfway = day.to_sun - direction;
    let tilt = halfway.xz - ripple * halfway.yy;
    let upright = halfway.y * halfway.y;
    let glint = upright / (40.0 * dot(tilt, tilt) + upright + 1e-6);
    return haze * (wet * share) + day.sunlight * (wet * sun * glint * glint * (3.0 * share + 0.1));
}

fn shade(relative_m: vec3f, ground: Ground, mesh: Inspection) -> vec3f {
    let day = ground.outdoors.day;
    let distance_m = length(ground.outdoors.ray_m);
    let direction = ground.outdoors.ray_m * (1.0 / max(distance_m, 1e-9));
    var site = site_of(ground);
#if GLOBE
    site.altitude += ground.outdoors.cold;
#endif
    let normal = normal_of(ground);
    let tilted = normal * vec3f(1.0, frame.view.exaggeration, 1.0);
    let lean = normal.xz * inverseSqrt(dot(tilted, tilted));
    // Between the width of its footprint and the length.
    let pixel_m = distance_m * ground.outdoors.pixel / sqrt(abs(dot(direction, normal)) + 0.01);
    let grain = grain_of(ground, normal, pixel_m);
    let crisp = 1.0 / (pixel_m * paint.cells_per_m + 1.0);

    var surface = cover(site, lean, grain, crisp);
    if BARREN {
        surface = dust(site, lean, grain);
    }
    var wet = edge(0.05 * grain.patches * crisp + site.water - 0.25, 40.0 * crisp * crisp + 2.5);
#if DRAPED
    let imagery = imagery_on(ground);
    surface *= 1.0 - imagery.a;
    wet *= 1.0 - imagery.a;
#endif
    // Slopes are made to count for more under water, and from so far that they have been averaged away.
    var emphasis = min(0.003 * pixel_m, 12.0);
    if WATER {
        let shallow = min(2.0 - 2.0 * site.water, 1.0);
        surface = blend(surface, blend(DEEPS, SHALLOWS, shallow * (0.5 * shallow + 0.5)), wet);
        emphasis += wet * (0.72 * emphasis + 2.5);
    }
    let rough = grain.slope * surface.w;
    let bump = rough - emphasis * dot(lean, day.to_sun.xz);
    let haze = haze_light(direction, day);
    // Plants are mottled the most. Rock has its stones, and snow and water next to nothing.
    let mottled = min(0.55 - 0.42 * surface.w, 10.0 * surface.w);
    let mottling = (0.3 * grain.blotches + grain.specks) * mottled + 1.0 - 0.72 * rough;
    // The eye adapts to dark ground in the shade, the more where that is all round it.
    let lift = max(2.5 - 22.0 * surface.g, 0.0) * max(2.0 - 0.16 * pixel_m, 0.72);
    var light = lit(surface.rgb * mottling, normal, bump, lift, site, day);
    if BARREN {
        // Sunlit ground is all that lights the shade.
        light += surface.rgb * day.sunlight * (0.04 * sqrt(max(day.to_sun.y, 0.0)));
    }
    if WATER {
        light += reflection(direction, vec2f(grain.slope, grain.specks) * 0.05, wet, site.sun, haze, day);
    }
#if DRAPED
    light += lit_imagery(imagery, lit(vec3f(1.0), normal, 0.0, 0.0, site, day), day.to_sun.y);
#endif
#if GLOBE
    light += surface.rgb * STARLIGHT;
#endif
    return tone_mapped(veiled(light, distance_m / ground.outdoors.clear_m, haze));
}
