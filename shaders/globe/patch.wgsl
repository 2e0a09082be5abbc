// A grid in any other projection, by the polynomial of src/geo/globe/patch.rs.

fn term(number: u32) -> vec2f {
    return frame.globe.terms[number].xy;
}

// From the anchor, in the stereographic plane.
fn plane_step(way: vec2f) -> vec2f {
    var sum = vec2f(0.0);
    if SERIES {
        var number = 0u;
        for (var last = 0u; last <= frame.globe.degree; last++) {
            var row = vec2f(0.0);
            for (var i = 0u; i <= last; i++) {
                row = row * way.y + term(number + i);
            }
            number += last + 1u;
            sum = sum * way.x + row;
        }
    } else {
        sum = (term(0u) * way.x + term(1u) * way.y + term(2u)) * way.x + (term(3u) * way.y + term(4u)) * way.y + term(5u);
        sum = sum * way.x + ((term(6u) * way.y + term(7u)) * way.y + term(8u)) * way.y;
    }
    return sum;
}

// The normal at a sample, less the eye's. Nothing lies beyond a patch.
fn turn_of(point: vec2i, beyond: vec2f) -> vec3f {
    let origin = frame.globe.origin;
    let way = plane_step((vec2f(point - frame.globe.anchor_cell) - frame.globe.anchor_in_cell) * frame.globe.per_cell);
    let shrink = 1.0 / (1.0 + dot(origin + way, origin + way));
    let drop = -shrink * dot(way, 2.0 * origin + way) / (1.0 + dot(origin, origin));
    let level = way * shrink + origin * drop;
    return frame.globe.anchor_turn + frame.globe.frame_from_plane * (2.0 * vec3f(level.x, drop, level.y));
}

fn chords_of(corners: vec4i, beyond: vec4f) -> Chords {
    let ways = vec4f(corners - frame.view.eye_cell.xyxy) - frame.view.eye_in_cell.xyxy;
    let near = max(max(ways.xy, -ways.zw), vec2f(0.0)) * frame.globe.chord_per_cell.xy;
    let far = max(ways.zw, -ways.xy) * frame.globe.chord_per_cell.zw;
    return Chords(vec2f(dot(near, near), dot(far, far)), 1.0);
}

fn stretch_at(up: vec3f) -> vec2f {
    return frame.globe.stretch.wy;
}
