// What selection asks of the globe: the twin of src/lod/round/sight.rs and hem.rs.

// A box with its hems, as the eye sees it.
struct Span {
    beyond: vec4f,
    heights_m: vec2f,
    chords: Chords,
    // From the eye up to its lowest and its highest.
    up_m: vec2f,
}

// What holds a box: the lines up from its corners, and how far it bulges from between them.
struct Hull {
    // The corners at the height of the eye, and their rise for each metre of height, by x, y and z.
    feet: mat3x4f,
    rises: mat3x4f,
    bulge_m: f32,
}

// How far the surface goes on past a box to the west, east, north and south, or -1.
fn closures_of(corners: vec4i) -> vec4f {
    if RING {
        return select(vec4f(-1.0), frame.globe.closures, corners.xzyw == vec4i(0, i32(tree.cells.x), 0, i32(tree.cells.y)));
    }
    return vec4f(-1.0);
}

// The first and the last step to a tile's hems. The tile itself lies among them.
fn hems_of(tile: TileId) -> vec4i {
    return select(vec4i(0), vec4i(-1, -1, 1, 1), closures_of(corners_of(tile, 0u)).xzyw >= vec4f(0.0));
}

// How many times it is drawn.
fn pieces_of(tile: TileId) -> i32 {
    let hems = hems_of(tile);
    return (1 + hems.z - hems.x) * (1 + hems.w - hems.y);
}

fn radius_at(surface_m: f32, height_m: f32) -> f32 {
    return max(surface_m + height_m * frame.view.exaggeration, 0.01 * surface_m);
}

// The product of two radii, which turns the square of a chord into that of a way across.
fn radii_at(surface_m: f32, height_m: f32) -> f32 {
    return radius_at(surface_m, frame.view.eye_height_m) * radius_at(surface_m, height_m);
}

fn span_of(corners: vec4i, bounds: Bounds) -> Span {
    let closures = closures_of(corners);
    var heights_m = vec2f(bounds.low_m, bounds.high_m);
    if most(closures) >= 0.0 {
        heights_m = vec2f(min(heights_m.x, frame.globe.range_m.x), max(heights_m.y, frame.globe.range_m.y));
    }
    let beyond = max(closures, vec4f(0.0));
    let up_m = (heights_m - frame.view.eye_height_m - frame.view.eye_height_rest_m) * frame.view.exaggeration;
    return Span(beyond, heights_m, chords_of(corners, beyond), up_m);
}

fn hull_of(corners: vec4i) -> Hull {
    let beyond = max(closures_of(corners), vec4f(0.0));
    let a = turn_of(corners.xy, -beyond.xz);
    let b = turn_of(corners.zy, vec2f(beyond.y, -beyond.z));
    let c = turn_of(corners.xw, vec2f(-beyond.x, beyond.w));
    let d = turn_of(corners.zw, beyond.yw);
    let level_m = frame.view.eye_height_m;
    let cells = vec2f(corners.zw - corners.xy) + beyond.xz + beyond.yw;
    return Hull(
        transpose(mat4x3f(raised(a, level_m), raised(b, level_m), raised(c, level_m), raised(d, level_m))),
        transpose(mat4x3f(a + UP, b + UP, c + UP, d + UP)) * frame.view.exaggeration,
        BULGE_ROOM * dot(frame.globe.bend_m, cells * cells),
    );
}

// How far along a direction its corners are, at a height.
fn along(hull: Hull, direction: vec3f, height_m: f32) -> vec4f {
    return hull.feet * direction + (hull.rises * direction) * (height_m - frame.view.eye_height_m);
}

fn reaches_into(plane: vec4f, hull: Hull, heights_m: vec2f) -> bool {
    let inmost = most(max(along(hull, plane.xyz, heights_m.x), along(hull, plane.xyz, heights_m.y)));
    return inmost >= -plane.w - hull.bulge_m * length(plane.xyz);
}

fn sees(corners: vec4i, bounds: Bounds) -> bool {
    let span = span_of(corners, bounds);
    let top_m = span.heights_m.y * frame.view.exaggeration;
    let graze_m = sqrt(max((top_m - frame.globe.floor_m) * (2.0 * frame.globe.radii_m.x + top_m + frame.globe.floor_m), 0.0));
    let distance_m = sqrt(span.up_m.y * span.up_m.y + radii_at(frame.globe.radii_m.x, span.heights_m.y) * span.chords.squared.x);
    let hull = hull_of(corners);
    return (distance_m <= frame.globe.graze_m + graze_m)
        & reaches_into(frame.view.planes[0], hull, span.heights_m) & reaches_into(frame.view.planes[1], hull, span.heights_m)
        & reaches_into(frame.view.planes[2], hull, span.heights_m) & reaches_into(frame.view.planes[3], hull, span.heights_m);
}

// The least and the most.
fn distances_m(corners: vec4i, bounds: Bounds) -> vec2f {
    let span = span_of(corners, bounds);
    let up_m = vec2f(max(max(span.up_m.x, -span.up_m.y), 0.0), max(span.up_m.y, -span.up_m.x));
    let radii = vec2f(radii_at(frame.globe.radii_m.x, span.heights_m.x), radii_at(frame.globe.radii_m.y, span.heights_m.y));
    return sqrt(up_m * up_m + radii * span.chords.squared);
}

// What the curve of the body adds to the error of a level's triangles, among these heights.
fn curve_m(level: u32, relief_m: f32, cosine: f32) -> f32 {
    let of_level = frame.globe.levels[level];
    let lean = 0.25 * relief_m * frame.view.exaggeration / frame.globe.radii_m.x;
    return of_level.x + relief_m * min(of_level.y / max(cosine, NEAREST_M) + of_level.z * lean, of_level.w);
}

// `bounds` are padded by their error.
fn level_priority(level: u32, corners: vec4i, bounds: Bounds) -> f32 {
    let span = span_of(corners, bounds);
    let is_pulled = any((corners.zw == vec2i(tree.cells)) & ((tree.cells & vec2u((1u << level) - 1u)) != vec2u(0u)));
    let relief_m = max(bounds.high_m - bounds.low_m - 2.0 * bounds.error_m, 0.0);
    let error_m = select(1.0, 2.0, is_pulled | (span.beyond.y > 0.0)) * bounds.error_m + curve_m(level, relief_m, span.chords.cosine);
    let pad_m = error_m - bounds.error_m;
    let up_m = max(max(span.up_m.x, -span.up_m.y) - pad_m * frame.view.exaggeration, 0.0);
    let radius_m = sqrt(radii_at(frame.globe.radii_m.x, span.heights_m.x - pad_m));
    let across_m = radius_m * sqrt(span.chords.squared);
    let r = max(min(max(up_m, across_m.x), across_m.y), NEAREST_M);
    let most_m = radius_at(frame.globe.radii_m.y, frame.view.eye_height_m);
    return error_m * frame.view.priority_scale * (most_m / radius_m) * (r / (r * r + up_m * up_m));
}

// For occlusion: a box at any of the terrain's heights.
fn footprint_of(corners: vec4i) -> Footprint {
    let hull = hull_of(corners);
    let forward = vec3f(frame.horizon.forward.x, 0.0, frame.horizon.forward.y);
    let across = vec3f(frame.horizon.across.x, 0.0, frame.horizon.across.y);
    let low_m = along(hull, forward, frame.globe.range_m.x);
    let high_m = along(hull, forward, frame.globe.range_m.y);
    let low = along(hull, across, frame.globe.range_m.x) / max(low_m, vec4f(NEAREST_M));
    let high = along(hull, across, frame.globe.range_m.y) / max(high_m, vec4f(NEAREST_M));
    let near_m = least(min(low_m, high_m)) - hull.bulge_m;
    let columns = vec2f(least(min(low, high)), most(max(low, high)));
    let wider = min(hull.bulge_m / max(near_m, NEAREST_M), 1e6) * (length(across) + abs(columns));
    return Footprint(near_m, most(max(low_m, high_m)) + hull.bulge_m, columns.x - wider.x, columns.y + wider.y, hull);
}

// The highest slope at which any of the ground in a footprint is seen, if it is all this high.
fn steepest(footprint: Footprint, height_m: f32) -> f32 {
    let ahead_m = along(footprint.hull, vec3f(frame.horizon.forward.x, 0.0, frame.horizon.forward.y), height_m);
    let slope = most(along(footprint.hull, UP, height_m) / max(ahead_m, vec4f(NEAREST_M)));
    return slope + footprint.hull.bulge_m * (1.0 + abs(slope)) / footprint.near_m;
}
