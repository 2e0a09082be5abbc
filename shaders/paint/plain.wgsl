// One diffuse light from the north-west, on plain ground or on imagery.

const LIGHT = vec3f(-0.5, 0.7071, -0.5);

fn shade(relative_m: vec3f, ground: Ground, mesh: Inspection) -> vec3f {
    var colour = vec3f(0.93, 0.9, 0.84);
#if DRAPED
    colour = draped(colour, ground);
#endif
    return colour * (0.16 + 0.84 * saturate(dot(normal_of(ground), LIGHT)));
}
