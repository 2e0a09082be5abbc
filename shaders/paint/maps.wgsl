// The map views: hillshade, elevation, slope and contours.

fn shade(relative_m: vec3f, ground: Ground, mesh: Inspection) -> vec3f {
    let normal = normal_of(ground);
    if HILLSHADE {
        return draped(vec3f(1.0), ground) * saturate(dot(normal, paint.to_sun));
    }
    if SLOPE {
        let slope = degrees(atan2(length(normal.xz), normal.y * frame.view.exaggeration));
        return ramp(slope) * mix(1.0, relief(normal), 0.4);
    }
    let surface = surface_at(ground);
    if ELEVATION {
        return ramp(surface.y) * relief(normal);
    }
    let paper = draped(vec3f(0.96, 0.95, 0.9), ground) * mix(1.0, relief(normal), 0.6);
    let lines = surface.y / paint.range.y;
    var slope = surface.xz;
#if GLOBE
    slope *= ground.stretch;
#endif
    let lines_a_pixel = rise_a_pixel_m(relative_m, slope) / paint.range.y;
    let ink = max(0.7 * line(lines, lines_a_pixel, 0.9), line(lines * 0.2, lines_a_pixel * 0.2, 1.7));
    return mix(paper, vec3f(0.45, 0.25, 0.12), ink);
}

// The slope along x, the height and the slope along z. The next coarser level is every other sample
// of the same page, so its quad has one corner of this level's.
fn surface_at(ground: Ground) -> vec3f {
    let at = ground.cell >> vec2u(ground.level);
    let odd = vec2i(at & vec2u(1u));
    let corner = heights_texel(ground.entry, at) + odd;
    let corner_m = sample_at(corner);
    let in_quad = (vec2f(vec2i(ground.cell - (at << vec2u(ground.level)))) + ground.in_cell) * power_of_half(ground.level);
    let within = abs(in_quad - vec2f(odd));
    let step = 1 - 2 * odd;
    let own = in_quad_from(corner, corner_m, step, within);
    let coarser = in_quad_from(corner, corner_m, 2 * step, 0.5 * within) * vec3f(0.5, 1.0, 0.5);
    let per_m = vec2f(step) * power_of_half(ground.level) / frame.view.spacing_m;
    return mix(own, coarser, ground.coarser) * vec3f(per_m.x, 1.0, per_m.y);
}

// The same for each `step` from a corner, at a share of that step.
fn in_quad_from(corner: vec2i, corner_m: f32, step: vec2i, within: vec2f) -> vec3f {
    let across = vec2f(sample_at(corner + vec2i(step.x, 0)), sample_at(corner + step));
    let down_m = sample_at(corner + vec2i(0, step.y));
    let sides = mix(vec2f(corner_m, across.x), vec2f(down_m, across.y), within.y);
    let slope_down = mix(down_m - corner_m, across.y - across.x, within.x);
    return vec3f(sides.y - sides.x, sides.x + (sides.y - sides.x) * within.x, slope_down);
}

// From the ground's own slope. The screen's derivatives would show the mesh's triangles.
fn rise_a_pixel_m(relative_m: vec3f, slope: vec2f) -> f32 {
    let ray = on_ground(up_at(relative_m), relative_m - frame.observer_m);
    let normal = vec3f(-slope.x, 1.0 / frame.view.exaggeration, -slope.y);
    let across = vec3f(0.0, dot(normal, ray), 0.0) - normal * ray.y;
    let facing = max(abs(dot(normal, ray)), 1e-3 * length(normal) * length(ray));
    return length(across) / facing * length(ray) / (paint.focal_px * frame.view.exaggeration);
}

// The ink of lines at whole numbers. Lines that are too close to tell apart fade to a tint.
fn line(value: f32, change_a_pixel: f32, width_px: f32) -> f32 {
    // Ground that is flat at a whole number, as a sea is, lies just under the line.
    let distance_px = abs(fract(value + 0.499) - 0.5) / max(change_a_pixel, 1e-9);
    let ink = saturate(0.5 * width_px + 0.5 - distance_px);
    return mix(ink, 0.15, smoothstep(0.15, 0.4, change_a_pixel));
}
