// What the vertices of `natural` hand to its pixels: the light, the air and the place in the grain.
//
// On the globe these are dear to work out, and smooth. On a flat ground most are constant, but
// llvmpipe reads a uniform at several times the cost of a varying.

// The grain repeats within these many metres: near the eye, where a float must place it to a
// millimetre, and at any distance.
const NEAR_PERIOD_M = 1024.0;
const FAR_PERIOD_M = 1048576.0;

struct Outdoors {
    // From the observer, along the grid's axes.
    ray_m: vec3f,
    // The distance along it in which the haze is one unit thick.
    clear_m: f32,
    day: Daylight,
    // What the latitude adds to the altitude.
    cold: f32,
    // The angle of a pixel.
    pixel: f32,
    // From a multiple of each period, across and down, and the height.
    places_m: vec4f,
    height_m: f32,
}

fn with_outdoors(vertex: Varyings) -> Varyings {
    let ray_m = vertex.relative - frame.observer_m;
    let up = up_at(vertex.relative);
    let day = daylight_at(up);
    let local_m = on_ground(up, ray_m);
    let eye_m = frame.view.eye_height_m * frame.view.exaggeration;
#if FLAT
    let cold = 0.0;
    let across_m = vertex.relative.xz;
    // The pixels add the rise of their ray.
    let height_m = eye_m + frame.observer_m.y;
#endif
#if GLOBE
    // The snow line sinks towards the poles.
    let polar = dot(up, frame.globe.axis) * dot(up, frame.globe.axis);
    let cold = 1.5 * (polar * polar - paint.usual_cold);
    let across_m = across_from_eye_m(vertex.first_cell, vertex.place);
    let height_m = eye_m + vertex.relative.y + dot(vertex.relative.xz, up.xz) / max(1.0 + up.y, 1.0) - local_m.y;
#endif
    var out = vertex;
    out.ray = vec4f(local_m, clear_distance_m(ray_m));
    out.to_sun = vec4f(day.to_sun, cold);
    out.sunlight = vec4f(day.sunlight, height_m);
    out.horizon = vec4f(day.horizon, 1.0 / paint.focal_px);
    out.grain = paint.eye_in_grain_m + (across_m * paint.grain_scale).xyxy;
    return out;
}

fn outdoors_of(in: Varyings) -> Outdoors {
    var scale = 1.0;
#if MULTISAMPLED
    scale /= in.one;
#endif
    let smooth_scale = select(scale, 1.0, FLAT);
    let ray = in.ray * scale;
    let to_sun = in.to_sun * smooth_scale;
    let sunlight = in.sunlight * smooth_scale;
    let horizon = in.horizon * smooth_scale;
    let day = Daylight(to_sun.xyz, sunlight.rgb, horizon.rgb);
    return Outdoors(ray.xyz, ray.w, day, to_sun.w, horizon.w, in.grain * scale, sunlight.w + ray.y);
}

#if GLOBE
// Of a place in a tile. A ring is crossed the short way round.
fn across_from_eye_m(first_cell: vec2i, in_tile_cells: vec2f) -> vec2f {
    let cells = first_cell - frame.view.eye_cell;
    let half_turn = frame.globe.turn_columns >> 1u;
    let turns = select(0, i32(cells.x > half_turn) - i32(cells.x < -half_turn), RING);
    let whole = vec2f(cells - vec2i(turns * frame.globe.turn_columns, 0)) + in_tile_cells;
    return (whole - frame.view.eye_in_cell - vec2f(f32(turns) * frame.globe.turn_rest, 0.0)) * frame.view.spacing_m;
}
#endif
