// Draws the pieces of lines and the markers, in pixels from the middle of the picture, with y up.

@group(1) @binding(1) var<storage, read> settled: array<vec4f>;

// A piece is cut off this near the eye.
const NEAR_M = 0.02;
// A pixel whose centre is this far outside a triangle may still have a sample in it.
const SPARE_PX = 0.5;

struct Piece {
    @builtin(position) clip: vec4f,
    // Along the piece and across it, from its start, and the depth.
    @location(0) at: vec3f,
    // Its length, its half width, and the way that the line goes on, in the same frame.
    @location(1) @interpolate(flat) shape: vec4f,
    @location(2) @interpolate(flat) colour: vec4f,
    // Whether a line starts with it, and whether it is a marker.
    @location(3) @interpolate(flat) kind: vec2u,
    // How far the next piece goes on, where the two must not both blend the inside of their bend.
    @location(4) @interpolate(flat) next_px: f32,
}

// A knot's pixel and depth. One behind the eye first moves towards the other end of its piece.
fn on_screen(own: vec4f, other: vec4f) -> vec3f {
    let clip = select(own, mix(own, other, (NEAR_M - own.w) / (other.w - own.w)), own.w < NEAR_M);
    return vec3f(clip.xy * half_picture_px(), clip.z) / clip.w;
}

fn direction(way: vec2f) -> vec2f {
    return select(vec2f(1.0, 0.0), normalize(way), dot(way, way) > 1e-12);
}

// A piece is a rectangle and the wedge that a bend opens at its end, so that little is blended twice.
@vertex
fn place_piece(@builtin(vertex_index) index: u32) -> Piece {
    var out: Piece;
    let number = index >> 2u;
    let width_px = knots[number].width_px;
    let is_marker = width_px < 0.0;
    let next = number + u32(width_px > 0.0);
    let goes_on = knots[next].width_px > 0.0;
    let ends = mat3x4f(settled[number], settled[next], settled[next + u32(goes_on)]);
    if width_px == 0.0 || ends[0].w * ends[1].w == 0.0 || max(ends[0].w, ends[1].w) <= NEAR_M {
        out.clip = vec4f(2.0, 2.0, 0.0, 1.0);
        return out;
    }
    let start = on_screen(ends[0], ends[1]);
    let end = on_screen(ends[1], ends[0]);
    let along = direction(end.xy - start.xy);
    let across = vec2f(-along.y, along.x);
    var onwards = vec2f(-1.0, 0.0);
    if goes_on && ends[1].w > NEAR_M && ends[2].w != 0.0 {
        let way = on_screen(ends[2], ends[1]).xy - end.xy;
        onwards = direction(way) * mat2x2f(along, across);
        // A piece that turns back may be behind a crest.
        out.next_px = select(0.0, length(way), onwards.x > 0.0 && knots[number].rgba < 0xff000000u);
    }
    let is_first = is_marker || number == 0u || knots[max(number, 1u) - 1u].width_px <= 0.0;
    let reach_px = 0.5 * abs(width_px) + 0.5;
    let length_px = distance(start.xy, end.xy);
    let is_end = (index & 2u) != 0u;
    let wedge = select(1.0, abs(onwards.y), onwards.x > 0.0);
    let past_px = select(-f32(is_first) * reach_px - SPARE_PX, wedge * reach_px + SPARE_PX, is_end);
    let aside_px = select(-reach_px, reach_px, (index & 1u) != 0u);
    let own = select(start, end, is_end);
    out.clip = vec4f((own.xy + along * past_px + across * aside_px) / half_picture_px(), own.z, 1.0);
    out.at = vec3f(past_px + select(0.0, length_px, is_end), aside_px, own.z);
    out.shape = vec4f(length_px, 0.5 * abs(width_px), onwards);
    out.colour = unpack4x8unorm(knots[number].rgba);
    out.kind = vec2u(u32(is_first), u32(is_marker));
    return out;
}

@fragment
fn draw_piece(in: Piece) -> Fragment {
    let from_end = in.at.xy - vec2f(in.shape.x, 0.0);
    let on_next = from_end * mat2x2f(in.shape.zw, vec2f(-in.shape.w, in.shape.z));
    // Snapped vertices would leave pinholes between pieces that only just meet.
    let overlap_px = select(0.0, 0.125, in.colour.a == 1.0);
    let is_own = select(in.at.x >= -overlap_px || in.kind.x == 1u, (on_next.x < 0.0), from_end.x >= 0.0);
    let off_px = length(vec2f(max(max(-in.at.x, from_end.x), 0.0), in.at.y));
    let covered = min(saturate(in.shape.y + 0.5 - off_px), 2.0 * in.shape.y);
    let later = select(0.0, saturate(in.shape.y + 0.5 - abs(on_next.y)), on_next.x >= 0.0 && on_next.x < in.next_px);
    let opacity = max(covered - later, 0.0) * in.colour.a / (1.0 - later * in.colour.a);
    // A marker has a white rim.
    let rim = f32(in.kind.y) * saturate(off_px + 0.5 - 0.68 * in.shape.y);
    return fragment(mix(in.colour.rgb, vec3f(1.0), rim), select(0.0, opacity, is_own), in.at.z);
}
