// The insides of polygons, for the ground's own shader. src/render/overlays/fills.rs says what the
// windows are.

struct Windows {
    maps: array<vec4f, FILL_LEVELS>,
    cell_m: vec2f,
}

@group(2u + u32(PAINTED)) @binding(0) var<uniform> windows: Windows;
@group(2u + u32(PAINTED)) @binding(1) var fills: texture_2d_array<f32>;
@group(2u + u32(PAINTED)) @binding(2) var wrapping: sampler;

fn filled(colour: vec3f, in: Varyings) -> vec3f {
#if FLAT
    let way_m = in.relative.xz;
#endif
#if GLOBE
    var cells = vec2f(in.first_cell - frame.view.eye_cell) - frame.view.eye_in_cell + in.place;
    if RING {
        let turn = f32(tree.cells.x) + frame.globe.closures.y;
        cells.x -= turn * round(cells.x / turn);
    }
    let way_m = cells * windows.cell_m;
#endif
    let reach = max(abs(way_m.x), abs(way_m.y)) * FILL_REACHES_PER_M;
    let map = windows.maps[min(exponent(max(reach, 1.0)), FILL_LEVELS - 1u)];
    let fill = textureSampleLevel(fills, wrapping, way_m * map.z + map.xy, i32(map.w), 0.0);
    return colour * (1.0 - fill.a) + fill.rgb;
}
