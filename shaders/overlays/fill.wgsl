// The insides of polygons, for the ground's own shader. src/render/overlays/fills.rs says what the
// windows are.

struct Windows {
    maps: array<vec4f, 12>,
    per_cell: vec2f,
    last: u32,
}

@group(2u + u32(PAINTED)) @binding(0) var<uniform> windows: Windows;
@group(2u + u32(PAINTED)) @binding(1) var fills: texture_2d<f32>;

fn filled(colour: vec3f, in: Varyings) -> vec3f {
#if FLAT
    let cells = in.relative.xz / frame.view.spacing_m;
#endif
#if GLOBE
    var cells = vec2f(in.first_cell - frame.view.eye_cell) - frame.view.eye_in_cell + in.place;
    if RING {
        let turn = f32(tree.cells.x) + frame.globe.closures.y;
        cells.x -= turn * round(cells.x / turn);
    }
#endif
    let reach = abs(cells) * windows.per_cell;
    let map = windows.maps[min(exponent(max(2.0 * max(reach.x, reach.y), 1.0)), windows.last)];
    let fill = textureSampleLevel(fills, bilinear, cells * map.xy + map.zw, 0.0);
    return colour * (1.0 - fill.a) + fill.rgb;
}
