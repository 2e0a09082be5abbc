// What pieces and names share. Both are laid out in pixels, and blend their own edges.

struct Fragment {
    @location(0) colour: vec4f,
#if OWN_DEPTH
    @builtin(frag_depth) depth: f32,
#endif
}

fn fragment(encoded: vec3f, opacity: f32, depth: f32) -> Fragment {
    var out: Fragment;
    out.colour = vec4f(select(encoded, decoded(encoded), LINEAR_TARGET), 1.0) * opacity;
#if OWN_DEPTH
    out.depth = depth;
#endif
    return out;
}

fn half_picture_px() -> vec2f {
    return frame.subpixels / 256.0;
}
