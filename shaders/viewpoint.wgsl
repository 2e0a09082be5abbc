// The camera as selection sees it: the twin of src/lod/viewpoint.rs.

struct Viewpoint {
    planes: array<vec4f, 4>,
    eye_cell: vec2i,
    eye_in_cell: vec2f,
    spacing_m: vec2f,
    eye_height_m: f32,
    eye_height_rest_m: f32,
    exaggeration: f32,
    priority_scale: f32,
    normals_reach_m: f32,
}

struct Bounds {
    error_m: f32,
    low_m: f32,
    high_m: f32,
}

const NEAREST_M = 1e-9;

// Some rasterisers cover a pixel by the snapped vertices and interpolate by the exact ones. On a
// triangle that is seen edge-on, that gives a depth far off the ground, unless both are the same.
fn project(relative_m: vec3f) -> vec4f {
    let clip = frame.clip_from_relative * vec4f(relative_m, 1.0);
    let snapped = round(clip.xy * frame.subpixels / clip.w) * (clip.w / frame.subpixels);
    var is_snapped = abs(clip.xy) < vec2f(2.0 * clip.w);
#if GLOBE
    // A cell may be miles wide and pass just under the eye, where the least step of a corner shows.
    is_snapped &= vec2<bool>(clip.w > frame.globe.snap_from_m);
#endif
    return vec4f(select(clip.xy, snapped, is_snapped), clip.zw);
}

fn padded(bounds: Bounds, metres: f32) -> Bounds {
    return Bounds(bounds.error_m, bounds.low_m - metres, bounds.high_m + metres);
}

// In the normals' reach, from 1 to the top level's. Its exponent is their level there.
fn reaches(distance_m: f32) -> f32 {
    return clamp(distance_m * (1.0 / frame.view.normals_reach_m), 1.0, f32(1u << tree.top));
}

fn exponent(value: f32) -> u32 {
    return (bitcast<u32>(value) >> 23u) - 127u;
}

// The rest is for a flat ground. shaders/globe has the same functions.
#if FLAT
// A box relative to the eye.
struct Box {
    low: vec3f,
    high: vec3f,
}

fn relative(point: vec2i, height_m: f32) -> vec3f {
    let ground = (vec2f(point - frame.view.eye_cell) - frame.view.eye_in_cell) * frame.view.spacing_m;
    let up = (height_m - frame.view.eye_height_m - frame.view.eye_height_rest_m) * frame.view.exaggeration;
    return vec3f(ground.x, up, ground.y);
}

fn up_at(relative_m: vec3f) -> vec3f {
    return vec3f(0.0, 1.0, 0.0);
}

fn on_ground(up: vec3f, direction: vec3f) -> vec3f {
    return direction;
}

// `corners` holds the first sample and the last.
fn relative_box(corners: vec4i, bounds: Bounds) -> Box {
    return Box(relative(corners.xy, bounds.low_m), relative(corners.zw, bounds.high_m));
}

fn is_inside(plane: vec4f, box: Box) -> bool {
    return dot(plane, vec4f(select(box.low, box.high, plane.xyz > vec3f(0.0)), 1.0)) >= 0.0;
}

fn sees(corners: vec4i, bounds: Bounds) -> bool {
    let box = relative_box(corners, bounds);
    return is_inside(frame.view.planes[0], box) & is_inside(frame.view.planes[1], box)
        & is_inside(frame.view.planes[2], box) & is_inside(frame.view.planes[3], box);
}

fn nearest(box: Box) -> vec3f {
    return max(max(box.low, -box.high), vec3f(0.0));
}

// The least and the most.
fn distances_m(corners: vec4i, bounds: Bounds) -> vec2f {
    let box = relative_box(corners, bounds);
    return vec2f(length(nearest(box)), length(max(box.high, -box.low)));
}

fn level_priority(level: u32, corners: vec4i, bounds: Bounds) -> f32 {
    let box = relative_box(corners, bounds);
    let near = nearest(box);
    let far = max(box.high, -box.low);
    let r = max(min(max(near.y, length(near.xz)), length(far.xz)), NEAREST_M);
    return bounds.error_m * frame.view.priority_scale * (r / (r * r + near.y * near.y));
}
#endif
