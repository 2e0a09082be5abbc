// The sides of a terrain: walls along its outline, each a strip of four vertices.
//
// A wall is as high as the highest ground, and its pixels cut it down to the ground above them. The
// mesh may be off by the tolerance there. Within that much of the top a wall therefore lies at the
// farthest depth, where it fills the gaps and hides no ground.

const PAINT_GROUP = 1;
const EARTH = vec3f(0.21, 0.15, 0.085);

struct Wall {
    @builtin(position) clip: vec4f,
    @location(0) relative: vec3f,
    // The cells from its first sample, and the height before exaggeration.
    @location(1) place: vec3f,
    @location(2) @interpolate(flat) first: vec2i,
    @location(3) @interpolate(flat) outwards: vec2f,
}

struct Fragment {
    @location(0) colour: vec4f,
    @builtin(frag_depth) depth: f32,
}

// `ends` are two samples, from left to right as seen from outside.
@vertex
fn place_wall(@builtin(vertex_index) index: u32, @location(0) ends: vec4i) -> Wall {
    let point = select(ends.xy, ends.zw, (index & 1u) == 1u);
    let height_m = select(paint.sides_m.x, paint.sides_m.y, index >= 2u);
    let relative_m = relative(point, height_m);
    let along = normalize(vec2f(ends.zw - ends.xy) * frame.view.spacing_m);
    let place = vec3f(vec2f(point - ends.xy), height_m);
    return Wall(frame.clip_from_relative * vec4f(relative_m, 1.0), relative_m, place, ends.xy, vec2f(-along.y, along.x));
}

// From the level that lights the ground there, or the first coarser one that is in.
fn ground_m(in: Wall) -> f32 {
    let whole = in.first + vec2i(floor(in.place.xy));
    let cell = clamp(whole, vec2i(0), vec2i(tree.cells) - 1);
    let page = loaded_page(exponent(reaches(length(in.relative))), vec2u(cell));
    let at = vec2u(cell) >> vec2u(page.x);
    let start = at << vec2u(page.x);
    let width = min(start + (1u << page.x), tree.cells) - start;
    let within = saturate((vec2f(whole - vec2i(start)) + fract(in.place.xy)) / vec2f(width));
    let texel = heights_texel(page.y, at);
    let north_m = mix(sample_at(texel), sample_at(texel + vec2i(1, 0)), within.x);
    let south_m = mix(sample_at(texel + vec2i(0, 1)), sample_at(texel + 1), within.x);
    return mix(north_m, south_m, within.y);
}

@fragment
fn draw_wall(in: Wall) -> Fragment {
    let rise_a_pixel_m = fwidth(in.place.z);
    let up = up_at(in.relative);
    let top_m = ground_m(in);
    let depth_m = top_m - in.place.z;
    let slack_m = dot(in.relative, in.relative) / (max(length(cross(in.relative, up)), 1e-6) * frame.view.priority_scale);
    if depth_m < -0.7 * slack_m {
        discard;
    }
    // It darkens towards its foot, and has faint strata that follow the ground a little.
    let share = saturate(depth_m / (top_m - paint.sides_m.x));
    let layers_per_m = 2.0 / paint.sides_m.z;
    let layer = (in.place.z - paint.sides_m.x + 0.3 * depth_m) * layers_per_m;
    let strata = sin(6.28 * layer + 2.0 * sin(2.3 * layer)) * saturate(1.0 - 4.0 * rise_a_pixel_m * layers_per_m);
    let normal = vec3f(in.outwards.x, 0.0, in.outwards.y);
    var colour = vec3f(0.56, 0.55, 0.53) * (1.0 - 0.15 * share - 0.15 * (normal.x + 0.4 * normal.z));
#if NATURAL
    let ray_m = in.relative - frame.observer_m;
    let day = daylight_at(up);
    let albedo = select(EARTH, 0.6 * paint.soil, BARREN) * (1.0 - 0.35 * share + 0.09 * strata);
    let sun = 0.6 * saturate(dot(normal, day.to_sun)) + 0.1 + 0.05 * dot(normal, day.to_sun);
    let light = albedo * (day.sunlight * sun + ambient_light(day) * 0.75);
    let haze = haze_light(on_ground(up, normalize(ray_m)), day);
    colour = tone_mapped(veiled(light, length(ray_m) / clear_distance_m(ray_m), haze));
#endif
    let clip = frame.clip_from_relative * vec4f(in.relative, 1.0);
    let farthest = select(1.0, 0.0, REVERSED_DEPTH);
    return Fragment(for_target(colour), select(clip.z / clip.w, farthest, depth_m < slack_m));
}
