// The fragment entry points. A geometry shader supplies `Varyings`, `ground_of` and `inspect`, and
// a shading supplies `shade`, which returns a colour that is encoded for display.

const PAINT_GROUP = 2;

// What the mesh is like at a pixel, for the debug views.
struct Inspection {
    level: u32,
    morph: f32,
    edge_distance_px: f32,
}

struct Fragment {
    @location(0) colour: vec4f,
#if OWN_DEPTH
    // OpenGL takes depth through -1..1, which rounds away what reversing it gains.
    @builtin(frag_depth) depth: f32,
#endif
}

fn finish(in: Varyings, bare: Ground, is_cut: bool) -> Fragment {
    var ground = bare;
#if NATURAL
    ground.outdoors = outdoors_of(in);
#endif
#if DRAPED
    let lookup = lookup_of(in, is_cut);
    ground.imagery = imagery_at(lookup, imagery_steps(in, lookup));
#endif
    var mesh: Inspection;
#if INSPECT
    mesh = inspect(in);
#endif
    var colour = shade(in.relative, ground, mesh);
#if RING
    if is_cut && share_of_gap(in) > 0.0 {
        colour = mix(colour, shade(in.relative, ground_across_gap(in, ground), mesh), share_of_gap(in));
    }
#endif
#if FILLS
    colour = filled(colour, in);
#endif
    if WIREFRAME {
        // Light lines on dark ground, and dark on light.
        let ink = select(0.25 * colour, 0.72 + 0.28 * colour, dot(colour, vec3f(0.3, 0.6, 0.1)) < select(0.37, 0.62, NATURAL));
        colour = mix(ink, colour, saturate(mesh.edge_distance_px * 2.0 - 0.25));
    }
    if LINEAR_TARGET {
        colour = decoded(colour);
    }
    var out: Fragment;
    out.colour = vec4f(colour, 1.0);
#if OWN_DEPTH
    let clip = frame.clip_from_relative * vec4f(in.relative, 1.0);
    out.depth = clip.z / clip.w;
#endif
    return out;
}

// Mesa scales what it interpolates at a centroid. A position relative to the eye only slides along
// its ray for that, which matters to the `error` view, to imagery and to the depth of a planet's air.
fn unscaled(given: Varyings) -> Varyings {
    var in = given;
#if MULTISAMPLED
    if ERROR || GLOBE || DRAPED {
        in.relative /= in.one;
    }
#if GLOBE
    in.place /= in.one;
#endif
#endif
    return in;
}

@fragment
fn draw_whole(given: Varyings) -> Fragment {
    let in = unscaled(given);
    // A place in a page would jump under that scaling.
    if MULTISAMPLED {
        return finish(in, ground_under(in), false);
    }
    return finish(in, ground_of(in), false);
}

// Discarding costs a GPU its early depth test, so only triangles that need it come here.
@fragment
fn draw_cut(given: Varyings) -> Fragment {
    let in = unscaled(given);
    let ground = ground_under(in);
    var out = finish(in, ground, true);
    if ALPHA_COVERS {
        out.colour.a = kept_share(in);
    } else if is_cut_away(ground) {
        discard;
    }
    return out;
}

// Tries four places in the pixel, so that a cut edge is as smooth as any other.
fn kept_share(in: Varyings) -> f32 {
    let relative_from_px = mat2x3f(dpdx(in.relative), dpdy(in.relative));
#if GLOBE
    let cells_from_px = mat2x2f(dpdx(in.place), dpdy(in.place));
#endif
    var offset_px = vec2f(-0.125, -0.375);
    var kept = 0.0;
    for (var turn = 0u; turn < 4u; turn++) {
        let relative_m = in.relative + relative_from_px * offset_px;
#if FLAT
        let ground = ground_at(relative_m);
#endif
#if GLOBE
        let ground = ground_near(in.first_cell, in.place + cells_from_px * offset_px, relative_m);
#endif
        kept += select(0.25, 0.0, is_cut_away(ground));
        offset_px = vec2f(-offset_px.y, offset_px.x);
    }
    return kept;
}
