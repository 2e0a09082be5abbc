// Casts shadows in one sweep away from the sun, and writes each sample's light.
//
// The top of the shadow over a sample is that over its sunward neighbours, or their ground if that
// is higher, less what a ray drops in a step. Two tops are carried, for the sun's upper and lower
// limb, so an edge softens with the distance from what casts it.

// The slopes of rays from the two limbs, over that from the centre. The sun is drawn some four
// times too wide, which hides the samples.
const LIMBS = vec2f(1.06, 0.94);
// An edge is this many steps wider still, so that it has no stairs.
const BLUR_STEPS = 1.2;
const NO_SHADOW = vec2f(-1e30);
// The hollowness, in steps between samples, that a texel shows as halfway from flat to the most.
const HALFWAY = 0.12;
// The depth that is shown, from 0 to 1, of a sea whose bed the terrain lacks.
const UNSOUNDED = 0.64;
const LANES = SIDE + 2 * i32(APRON);

// The shadow or the ground, whichever is higher, across the last step and across this one. Before
// each is the ground outside, which is taken to go on level and in the sun.
var<workgroup> fronts: array<vec2f, 2 * (LANES + 1)>;
// The shadow that enters over the page's sunward column, and over its sunward row.
var<workgroup> entering: array<vec2f, 2 * SIDE>;

#if GLOBE
// What a ray drops in a step, on a lattice over the page: the sun's height varies across it.
const DROP_STEPS = 16;
var<workgroup> drops_m: array<f32, (DROP_STEPS + 1) * (DROP_STEPS + 1)>;

// `step` is in samples.
fn find_drops(page: Page, step: vec2f, thread: u32) {
    for (var i = i32(thread); i < (DROP_STEPS + 1) * (DROP_STEPS + 1); i += i32(WORKGROUP)) {
        let here = slant_at(page, vec2i(i % (DROP_STEPS + 1), i / (DROP_STEPS + 1)) * ((SIDE - 1) / DROP_STEPS));
        drops_m[i] = here.to_sun.y / max(length(here.to_sun.xz), 0.02) * length(here.step_m * step);
    }
}

fn drop_at(at: vec2i) -> f32 {
    let place = clamp(vec2f(at) * (f32(DROP_STEPS) / f32(SIDE - 1)), vec2f(0.0), vec2f(f32(DROP_STEPS) - 0.001));
    let i = i32(place.x) + i32(place.y) * (DROP_STEPS + 1);
    let sides = mix(vec2f(drops_m[i], drops_m[i + 1]), vec2f(drops_m[i + DROP_STEPS + 1], drops_m[i + DROP_STEPS + 2]), fract(place.y));
    return mix(sides.x, sides.y, fract(place.x));
}
#endif

// A page notes the two tops along its first, middle and last column (axis 0) and row: where its
// children's edges lie.
fn line_texel(page: Page, axis: i32, line: i32, along: i32) -> vec2i {
    return page.notes + vec2i(along, SIDE + 2 * (3 * axis + line));
}

fn on_axis(axis: i32, across: i32, along: i32) -> vec2i {
    return select(vec2i(along, across), vec2i(across, along), axis == 0);
}

// The two tops, and the height under them.
fn crossing(page: Page, axis: i32, line: i32, along: i32) -> vec3f {
    let texel = line_texel(page, axis, line, along);
    let tops = vec2u(textureLoad(notes, texel).x, textureLoad(notes, texel + vec2i(0, 1)).x);
    return vec3f(bitcast<vec2f>(tops), sample_at(page.heights + on_axis(axis, line * HALF, along)));
}

// From the coarser page over the sunward neighbour.
fn handed_down(page: Page, to_sun: vec3f, axis: i32, along: i32) -> vec2f {
    let sunward = i32(select(to_sun.z, to_sun.x, axis == 0) > 0.0);
    let beside = vec2u(vec2i(page.at) + on_axis(axis, 2 * sunward - 1, 0));
    let pages = page_over(page.level, tree.cells - 1u) + 1u;
    if any(beside >= pages) || along > page.last[1 - axis] {
        return NO_SHADOW;
    }
    let above = page_of(page.level + 1u, beside / 2u);
    let line = i32(page.at[axis] - above.at[axis] * 2u) + sunward;
    let first = i32(page.at[1 - axis] % 2u) * HALF;
    let coarse = 0.5 * (crossing(above, axis, line, first + along / 2) + crossing(above, axis, line, first + (along + 1) / 2));
    // A gully that the coarser level spans is not in shadow for that.
    let height_m = sample_at(page.heights + on_axis(axis, sunward * (SIDE - 1), along));
    return min(coarse.xy, height_m + 3.0 * (coarse.xy - coarse.z));
}

fn write_light(page: Page, at: vec2i, height_m: f32, tops: vec2f, blur_m: f32) {
    let cover = cover_at(page, at);
    let hollow = cover.x * inverseSqrt(page.step_m.x * page.step_m.y) / frame.view.exaggeration;
    let depth = select(sqrt(saturate((batch.shallowest_m - height_m) * batch.depth_per_m)), UNSOUNDED, batch.depth_per_m == 0.0);
    textureStore(light, page.light + at, saturate(vec4f(
        1.0 - (tops.y - height_m) / (max(tops.y - tops.x, 0.0) + blur_m),
        0.5 + 0.5 * hollow / (abs(hollow) + HALFWAY),
        (height_m - batch.foot_m) * batch.altitude_per_m,
        0.5 * cover.y * (1.0 + depth),
    )));
    // A loop, which most samples skip whole.
    for (var axis = i32(at.x % HALF != 0); axis < 2 - i32(at.y % HALF != 0); axis++) {
        let texel = line_texel(page, axis, at[axis] / HALF, at[1 - axis]);
        let words = bitcast<vec2u>(max(tops, vec2f(height_m - blur_m)));
        textureStore(notes, texel, vec4u(words.x));
        textureStore(notes, texel + vec2i(0, 1), vec4u(words.y));
    }
}

// A workgroup takes a page. Its threads lie side by side across the sweep.
@compute @workgroup_size(WORKGROUP)
fn cast_shadows(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let page = page_of(batch.pages[group.y].z, batch.pages[group.y].xy);
    // On the globe a page is swept in one direction, that of the sun at its middle.
    let sun = slant_at(page, (page.first + page.last) / 2);
    for (var i = i32(thread); i < 2 * SIDE; i += i32(WORKGROUP)) {
        entering[i] = handed_down(page, sun.to_sun, i / SIDE, i % SIDE);
    }
    // A step goes one sample along the major axis, and a share of one along the other.
    let pace = max(abs(sun.to_sun.xz / sun.step_m), vec2f(1e-20));
    let major = i32(pace.y > pace.x);
    let share = pace[1 - major] / pace[major];
    var drop_m = sun.to_sun.y / pace[major];
#if GLOBE
    find_drops(page, pace / pace[major], thread);
#endif
    let backwards = sun.to_sun.xz > vec2f(0.0);
    let start = select(page.first, page.last, backwards);
    let sunward_edge = select(vec2i(0), vec2i(SIDE - 1), backwards);
    let count = page.last - page.first + 1;
    for (var step = 0; step < LANES; step++) {
        workgroupBarrier();
        let now = (step & 1) * (LANES + 1);
        let before = LANES + 1 - now;
        let lanes = select(0, count[1 - major], step < count[major]);
        for (var lane = i32(thread); lane < lanes; lane += i32(WORKGROUP)) {
            let at = start + on_axis(major, step, lane) * select(vec2i(1), vec2i(-1), backwards);
            let height_m = sample_at(page.heights + at);
#if GLOBE
            drop_m = drop_at(at);
#endif
            let blur_m = BLUR_STEPS * drop_m + 1e-3 * page.step_m.x;
            let carried = fronts[before + lane + 1] * (1.0 - share) + fronts[before + lane] * share - drop_m * LIMBS;
            var tops = select(carried, NO_SHADOW, step == 0);
            if all(vec2u(at) < vec2u(u32(SIDE))) {
                for (var axis = i32(at.x != sunward_edge.x); axis < 2 - i32(at.y != sunward_edge.y); axis++) {
                    tops = max(tops, entering[axis * SIDE + at[1 - axis]]);
                }
                write_light(page, at, height_m, tops, blur_m);
            }
            fronts[now + lane + 1] = max(tops, vec2f(height_m));
            if lane == 0 {
                fronts[now] = vec2f(height_m);
            }
        }
    }
}
