// Lays each knot on the triangle that is drawn there, and gives its place in clip space. An irregular
// mesh has no table of its triangles, so its knots lie on the finest page that is in.

struct Settling {
    knots: u32,
    focal_px: f32,
    error_px: f32,
    // Of the tile list, and of the dispatch that reads it.
    last_bin: u32,
    threads: u32,
}

// All zeros for a knot over a hole.
@group(1) @binding(1) var<storage, read_write> settled: array<vec4f>;
@group(1) @binding(2) var<uniform> settling: Settling;

// The sine of the steepest angle at which ground is taken to be seen. The next triangle may lean
// further away than the one under a knot.
const STEEPEST = 0.4;
// The most of its distance by which a knot comes forward.
const MOST_PULL = 0.1;
// How far a knot may leave the drawn ground for the true one, in the picture.
const MOST_NUDGE_PX = 0.85;

// The triangle of a level over a place: its corners, in quads of that level, and their shares.
struct Triangle {
    corners: array<vec2u, 3>,
    shares: vec3f,
}

// The diagonals of each 2 × 2 block of quads meet at its centre.
fn triangle_over(level: u32, cell: vec2u, in_cell: vec2f) -> Triangle {
    let quad = cell >> vec2u(level);
    let first = quad << vec2u(level);
    // On the globe, the last vertices are pulled back to the terrain's edge.
    let size = select(vec2u(1u << level), min(vec2u(1u << level), tree.cells - first), GLOBE);
    let in_quad = (vec2f(cell - first) + in_cell) / vec2f(size);
    let flip = (quad.x + quad.y) & 1u;
    let at = vec2f(select(in_quad.x, 1.0 - in_quad.x, flip == 1u), in_quad.y);
    let side = u32(at.x > at.y);
    let corners = array(quad + vec2u(flip, 0u), quad + vec2u(side ^ flip, 1u - side), quad + vec2u(1u - flip, 1u));
    return Triangle(corners, vec3f(1.0 - max(at.x, at.y), abs(at.x - at.y), min(at.x, at.y)));
}

// A place on some surface, and the corners of that surface's triangle.
struct Spot {
    relative_m: vec3f,
    corners: mat3x3f,
}

// On the samples of a level, or of the first coarser one that is in.
fn sampled(finest: u32, cell: vec2u, in_cell: vec2f) -> Spot {
    let page = loaded_page(min(finest, tree.top), cell);
    let quad = cell >> vec2u(page.x);
    var triangle = triangle_over(page.x, cell, in_cell);
    var corners: mat3x3f;
    for (var i = 0u; i < 3u; i++) {
        let point = triangle.corners[i] << vec2u(page.x);
        let height_m = sample_at(heights_texel(page.y, quad) + vec2i(triangle.corners[i] - quad));
        corners[i] = relative(vec2i(select(point, min(point, tree.cells), GLOBE)), height_m);
    }
    return Spot(corners * triangle.shares, corners);
}

#if TILES
// The drawn ground may be as far off as the tolerance, so the place moves a little towards finer
// samples. Their level changes smoothly, with the distance and with the tile's morph.
fn drawn(tile: Tile, cell: vec2u, in_cell: vec2f) -> Spot {
    var triangle = triangle_over(level_of(tile), cell, in_cell);
    var corners: mat3x3f;
    for (var i = 0u; i < 3u; i++) {
        corners[i] = drawn_at(tile, triangle.corners[i]);
    }
    let relative_m = corners * triangle.shares;
    let reach = reaches(length(relative_m));
    let blend = (reach / f32(1u << exponent(reach)) - NORMALS_BLEND) / (2.0 - NORMALS_BLEND);
    let own = f32(level_of(tile) + 1u) - unpack2x16unorm(tile.levels_and_morph).y;
    let level = min(f32(exponent(reach)) + saturate(blend), own);
    var way_m = vec3f(0.0);
    for (var up = 0u; up < 2u; up++) {
        let share = select(1.0 - fract(level), fract(level), up == 1u);
        way_m += (sampled(u32(level) + up, cell, in_cell).relative_m - relative_m) * share;
    }
    // What goes along the ray would use up the nudge, and move nothing in the picture.
    let ray = relative_m - frame.observer_m;
    way_m -= ray * (dot(way_m, ray) / max(dot(ray, ray), 1e-20));
    let most_m = MOST_NUDGE_PX * length(ray) / settling.focal_px;
    return Spot(relative_m + way_m * min(most_m / max(length(way_m), 1e-20), 1.0), corners);
}
#endif

@compute @workgroup_size(64)
fn settle(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= settling.knots {
        return;
    }
    let knot = knots[id.x];
    let cell = vec2u(clamp(knot.cell, vec2i(0), vec2i(tree.cells) - 1));
    let from_cell = knot.in_cell + vec2f(knot.cell - vec2i(cell));
    let in_cell = saturate(from_cell);
    var spot = sampled(0u, cell, in_cell);
    // How far it may lie under the drawn ground.
    var sunk_px = settling.error_px;
#if TILES
    let entry = tile_over(cell);
    if entry != 0u {
        spot = drawn(tile_at(entry - 1u), cell, in_cell);
        sunk_px = MOST_NUDGE_PX;
    }
#endif
    let corners = spot.corners;
    var relative_m = spot.relative_m;
#if RING
    // Over the gap at the seam, or a cap.
    let beyond = from_cell - in_cell;
    if any(beyond != vec2f(0.0)) {
        let edge = vec2i(cell) + vec2i(round(in_cell));
        relative_m += raised(turn_of(edge, beyond), 0.0) - relative(edge, 0.0);
    }
#endif

    // A line has a width, and the ground under its nearer edge must not hide it. So it comes forward
    // along its ray, by as much as if it lay that far over the ground.
    let ray = relative_m - frame.observer_m;
    var normal = normalize(cross(normalize(corners[1] - corners[0]), normalize(corners[2] - corners[0])));
    normal *= sign(dot(normal, up_at(relative_m)));
    let facing = -dot(normal, normalize(ray));
    let width_px = max(abs(knot.width_px), knots[max(id.x, 1u) - 1u].width_px);
    let lift = (0.5 * width_px + 1.0 + sunk_px) / settling.focal_px;
    let pull = min(lift / select(1.0, min(facing, STEEPEST), facing > 0.0), max(MOST_PULL, lift / STEEPEST));
    var clip = frame.clip_from_relative * vec4f(relative_m - ray * min(pull, 0.5), 1.0);
    if HOLES {
        let page = loaded_page(0u, cell);
        let in_page = (cell >> vec2u(page.x)) & vec2u(PAGE_CELLS - 1u);
        clip *= f32(textureLoad(holes, slot_of(page.y) * (PAGE_CELLS + 1u) + in_page, 0).x == 0u);
    }
    settled[id.x] = clip;
}
