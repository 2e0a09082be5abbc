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
    let coarser = min(ground.level + 1u, tree.top);
    let surface = mix(surface_at(ground, ground.level), surface_at(ground, coarser), ground.coarser);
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

// The slope along x, the height and the slope along z.
fn surface_at(ground: Ground, level: u32) -> vec3f {
    let quad = quad_at(ground, level);
    let sides = mix(quad.heights_m.xy, quad.heights_m.zw, quad.within.y);
    let ends = mix(quad.heights_m.xz, quad.heights_m.yw, quad.within.x);
    let slope = vec2f(sides.y - sides.x, ends.y - ends.x) * power_of_half(level) / frame.view.spacing_m;
    return vec3f(slope.x, sides.x + (sides.y - sides.x) * quad.within.x, slope.y);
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
