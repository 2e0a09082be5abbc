// A grid of meridians and parallels, in differences of longitude and latitude from the eye.

const PI = 3.14159265;

struct Sines {
    sines: vec2f,
    // 1 less the cosines.
    versines: vec2f,
}

// Of angles up to a little over half a turn. WGSL's own `sin` may be off by kilometres.
fn sines_of(angles: vec2f) -> Sines {
    let x = 0.5 * angles;
    let xx = x * x;
    let sines = x + x * xx * (-0.16666667 + xx * (8.3333333e-3 + xx * (-1.984127e-4 + xx * (2.7557319e-6 - xx * 2.4661e-8))));
    let cosines = 1.0 + xx * (-0.5 + xx * (4.1666667e-2 + xx * (-1.3888889e-3 + xx * (2.4801587e-5 + xx * (-2.7557319e-7 + xx * 2.06e-9)))));
    return Sines(2.0 * sines * cosines, 2.0 * sines * sines);
}

fn east_of(column: i32) -> f32 {
    let cells = column - frame.globe.anchor_cell.x;
    let half_turn = frame.globe.turn_columns >> 1u;
    let turns = i32(cells > half_turn) - i32(cells < -half_turn);
    let rest = frame.globe.anchor_in_cell.x + f32(turns) * frame.globe.turn_rest;
    return (f32(cells - turns * frame.globe.turn_columns) - rest) * frame.globe.per_cell.x;
}

fn north_of(row: i32, beyond: f32) -> f32 {
    let way = (f32(row - frame.globe.anchor_cell.y) - frame.globe.anchor_in_cell.y) * frame.globe.per_cell.y;
    var slope = frame.globe.terms[0].x;
#if SERIES
    let at = frame.globe.origin.y + way;
    var sums = vec2f(0.0);
    for (var k = frame.globe.degree - 1u; k > 0u; k--) {
        sums = vec2f(frame.globe.terms[k].x + 2.0 * at * sums.x - sums.y, sums.x);
    }
    slope += at * sums.x - sums.y;
#endif
    return frame.globe.anchor_turn.x + way * slope - beyond * frame.globe.row_step;
}

// The normal at a sample or a little beyond it, less the eye's.
fn turn_of(point: vec2i, beyond: vec2f) -> vec3f {
    let both = sines_of(vec2f(east_of(point.x) + beyond.x * frame.globe.per_cell.x, north_of(point.y, beyond.y)));
    let sine = frame.globe.axis.y;
    let cosine = -frame.globe.axis.z;
    let across = cosine - cosine * both.versines.y - sine * both.sines.y;
    let inwards = across * both.versines.x;
    return vec3f(across * both.sines.x, -both.versines.y - inwards * cosine, -both.sines.y - inwards * sine);
}

fn chords_of(corners: vec4i, beyond: vec4f) -> Chords {
    let west = east_of(corners.x) - beyond.x * frame.globe.per_cell.x;
    let east = east_of(corners.z) + beyond.y * frame.globe.per_cell.x;
    let end = west + (f32(corners.z - corners.x) + beyond.x + beyond.y) * frame.globe.per_cell.x;
    let is_over = ((west <= 0.0) & (end >= 0.0)) | (end >= 2.0 * PI);
    let near = select(min(abs(west), abs(east)), 0.0, is_over);
    let far = select(min(max(abs(west), abs(east)), PI), PI, end >= PI);
    let across = sines_of(vec2f(near, far)).versines;

    let ends = vec2f(north_of(corners.y, -beyond.z), north_of(corners.w, beyond.w));
    let down = sines_of(ends);
    let sine = frame.globe.axis.y;
    let cosine = -frame.globe.axis.z;
    let at_ends = max(cosine - cosine * down.versines - sine * down.sines, vec2f(0.0));
    let rises = sine - sine * down.versines + cosine * down.sines;
    let widths = vec2f(min(at_ends.x, at_ends.y), select(max(at_ends.x, at_ends.y), 1.0, rises.x * rises.y < 0.0));
    let least = select(min(down.versines.x, down.versines.y), 0.0, ends.x * ends.y <= 0.0);
    return Chords(2.0 * (vec2f(least, max(down.versines.x, down.versines.y)) + cosine * widths * across), widths.x);
}

// What the slopes of the pages are multiplied by, where this is up. Close to a pole they are too
// coarse to be stretched any further.
fn stretch_at(up: vec3f) -> vec2f {
    let sine = dot(up, frame.globe.axis);
    let squared = max(1.0 - sine * sine, 0.0064);
    let secant = inverseSqrt(squared);
    return vec2f(frame.globe.stretch.w * secant, dot(frame.globe.stretch.xyz, vec3f(secant, 1.0, squared * secant)));
}
