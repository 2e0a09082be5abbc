// Lays each knot on the triangle that is drawn there, and gives its place in clip space. An
// irregular mesh has no table of its triangles, so its knots lie on the finest page that is in.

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

// The corners of the triangle over a place in a quad, in quads from its first, and their shares.
struct Triangle {
    corners: array<vec2u, 3>,
    shares: vec3f,
}

// The diagonals of each 2 × 2 block of quads meet at its centre.
fn triangle_over(quad: vec2u, in_quad: vec2f) -> Triangle {
    let flip = (quad.x + quad.y) & 1u;
    let at = vec2f(select(in_quad.x, 1.0 - in_quad.x, flip == 1u), in_quad.y);
    let side = u32(at.x > at.y);
    let corners = array(vec2u(flip, 0u), vec2u(side ^ flip, 1u - side), vec2u(1u - flip, 1u));
    return Triangle(corners, vec3f(1.0 - max(at.x, at.y), abs(at.x - at.y), min(at.x, at.y)));
}

@compute @workgroup_size(64)
fn settle(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= settling.knots {
        return;
    }
    let knot = knots[id.x];
    let cell = vec2u(clamp(knot.cell, vec2i(0), vec2i(tree.cells) - 1));
    let from_cell = knot.in_cell + vec2f(knot.cell - vec2i(cell));
    let in_cell = saturate(from_cell);
    let page = loaded_page(0u, cell);
    var level = page.x;
    var is_drawn = false;
#if TILES
    let entry = tile_over(cell);
    let tile = tile_at(max(entry, 1u) - 1u);
    is_drawn = entry != 0u;
    level = select(level, level_of(tile), is_drawn);
#endif

    let quad = cell >> vec2u(level);
    var size = vec2u(1u << level);
    if GLOBE {
        // The last vertices are pulled back to the terrain's edge.
        size = min(size, tree.cells - (quad << vec2u(level)));
    }
    var triangle = triangle_over(quad, (vec2f(cell - (quad << vec2u(level))) + in_cell) / vec2f(size));
    var corners: mat3x3f;
    for (var i = 0u; i < 3u; i++) {
        let step = triangle.corners[i];
#if TILES
        if is_drawn {
            corners[i] = drawn_at(tile, quad + step);
            continue;
        }
#endif
        corners[i] = relative(vec2i((quad << vec2u(level)) + step * size), sample_at(heights_texel(page.y, quad) + vec2i(step)));
    }
    var relative_m = corners * triangle.shares;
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
    let lift = (0.5 * width_px + 1.0 + select(settling.error_px, 0.0, is_drawn)) / settling.focal_px;
    let pull = min(lift / select(1.0, min(facing, STEEPEST), facing > 0.0), max(MOST_PULL, lift / STEEPEST));
    var clip = frame.clip_from_relative * vec4f(relative_m - ray * min(pull, 0.5), 1.0);
    if HOLES {
        let in_page = (cell >> vec2u(page.x)) & vec2u(PAGE_CELLS - 1u);
        clip *= f32(textureLoad(holes, slot_of(page.y) * (PAGE_CELLS + 1u) + in_page, 0).x == 0u);
    }
    settled[id.x] = clip;
}
