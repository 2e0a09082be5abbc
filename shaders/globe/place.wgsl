// Where the samples lie on the globe: the twin of src/lod/round/place.rs. `graticule.wgsl` or
// `patch.wgsl` supplies `turn_of`, `chords_of` and `stretch_at`.

// src/lod/round/uniform.rs says what these are.
struct Globe {
    frame_from_body: mat3x3f,
    frame_from_plane: mat3x3f,
    axis: vec3f,
    eccentricity_squared: f32,
    anchor_turn: vec3f,
    normal_m: f32,
    north: vec3f,
    skirt_share: f32,
    centre_m: vec3f,
    floor_m: f32,
    seam_east: vec3f,
    snap_from_m: f32,
    stretch: vec4f,
    closures: vec4f,
    chord_per_cell: vec4f,
    anchor_cell: vec2i,
    anchor_in_cell: vec2f,
    per_cell: vec2f,
    origin: vec2f,
    bend_m: vec2f,
    range_m: vec2f,
    radii_m: vec2f,
    turn_columns: i32,
    turn_rest: f32,
    row_step: f32,
    degree: u32,
    graze_m: f32,
    poles_m: array<vec4f, 2>,
    levels: array<vec4f, MAX_LEVELS>,
    terms: array<vec4f, MAX_TERMS>,
}

// How the normals in a box lie to the eye's.
struct Chords {
    // The squares of the least and the most distance between the two unit vectors.
    squared: vec2f,
    // What the slip is divided by.
    cosine: f32,
}

const UP = vec3f(0.0, 1.0, 0.0);

// The point at a height, where the normal has this turn.
fn raised(turn: vec3f, height_m: f32) -> vec3f {
    let e2 = frame.globe.eccentricity_squared;
    let sine = frame.globe.axis.y;
    let rise = dot(turn, frame.globe.axis);
    let less = e2 / (1.0 - e2 * sine * sine) * rise * (2.0 * sine + rise);
    let ratio = inverseSqrt(1.0 - less);
    let longer_m = frame.globe.normal_m * less * ratio * ratio / (1.0 + ratio);
    let normal_m = frame.globe.normal_m + longer_m;
    let up_m = (height_m - frame.view.eye_height_m - frame.view.eye_height_rest_m) * frame.view.exaggeration;
    return turn * (normal_m + height_m * frame.view.exaggeration) + vec3f(0.0, up_m + longer_m, 0.0)
        - frame.globe.axis * (e2 * (normal_m * rise + longer_m * sine));
}

fn relative(point: vec2i, height_m: f32) -> vec3f {
    return raised(turn_of(point, vec2f(0.0)), height_m);
}

// The normal of the body under a point near it, well enough for light.
fn up_at(relative_m: vec3f) -> vec3f {
    let outwards = relative_m - frame.globe.centre_m;
    let e2 = frame.globe.eccentricity_squared;
    return normalize(outwards + frame.globe.axis * (dot(outwards, frame.globe.axis) * e2 / (1.0 - e2)));
}

// A direction along the grid's rows, up, and down its columns, where this is up.
fn on_ground(up: vec3f, direction: vec3f) -> vec3f {
    let east = normalize(cross(frame.globe.north, up) + vec3f(1e-9, 0.0, 0.0));
    return vec3f(dot(direction, east), dot(direction, up), dot(direction, cross(east, up)));
}

// The last column and row of a level's vertices, which are pulled back to the terrain's edge.
fn last_vertex(level: u32) -> vec2u {
    return ((tree.cells - 1u) >> vec2u(level)) + 1u;
}
