// One diffuse light from the north-west, on plain ground or on a colour for each level.

const LIGHT = vec3f(-0.5, 0.7071, -0.5);

fn shade(relative_m: vec3f, ground: Ground, mesh: Inspection) -> vec3f {
    var colour = vec3f(0.93, 0.9, 0.84);
    if LEVELS {
        // Round the hues from red, blending as the tile morphs.
        let hue = (f32(mesh.level) + 1.0 - mesh.morph) / 7.0;
        colour = 0.62 + 0.38 * cos(6.2832 * (hue - vec3f(0.0, 0.3333, 0.6667)));
    }
    return colour * (0.16 + 0.84 * saturate(dot(normal_of(ground), LIGHT)));
}
