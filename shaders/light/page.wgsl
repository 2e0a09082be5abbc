// Lights pages: what `cover.wgsl` and `shadow.wgsl` share. src/render/paint/light.rs explains it.

struct Batch {
    // On the globe, from the body's centre.
    to_sun: vec3f,
    sea_level_m: f32,
    // The height of altitude 0, and the share of a texel's range that a metre is.
    foot_m: f32,
    altitude_per_m: f32,
    // Ground under this is dry again.
    sea_floor_m: f32,
    // The height at which water is palest, and how fast it darkens. 0 if the terrain has no seabed.
    shallowest_m: f32,
    depth_per_m: f32,
    // Column, row and level. All are of one level.
    pages: array<vec4u, BATCH_PAGES>,
}

@group(1) @binding(0) var<uniform> batch: Batch;
// For each sample: sunlight, hollowness, altitude and water.
@group(1) @binding(1) var light: texture_storage_2d<rgba8unorm, write>;
// What a page hands down, and what the sun has no part in. Under a slot's rows of samples lie its lines.
@group(1) @binding(2) var notes: texture_storage_2d<r32uint, read_write>;

const SIDE = i32(PAGE_CELLS) + 1;
const HALF = SIDE / 2;

struct Page {
    at: vec2u,
    level: u32,
    // Its corner in `heights`, `notes` and `light`.
    heights: vec2i,
    notes: vec2i,
    light: vec2i,
    // Between samples, shrunk by the exaggeration so that slopes come out as they are drawn.
    step_m: vec2f,
    // The first and last column and row that are on the terrain, apron and all.
    first: vec2i,
    last: vec2i,
    // The last that are not past its edge, where a coarse level repeats the edge's height.
    last_true: vec2i,
}

fn page_of(level: u32, at: vec2u) -> Page {
    let corner = at << vec2u(PAGE_CELLS_LOG + level);
    let entry = page_entry(level, corner);
    let cells = vec2i(tree.cells - corner);
    let end = vec2i(SIDE - 1 + i32(APRON));
    return Page(
        at,
        level,
        heights_texel(entry, vec2u(0u)),
        vec2i(slot_of(entry)) * vec2i(SIDE, SIDE + LINE_ROWS),
        vec2i(slot_of(entry)) * SIDE,
        frame.view.spacing_m * (f32(1u << level) / frame.view.exaggeration),
        select(vec2i(-i32(APRON)), vec2i(0), at == vec2u(0u)),
        min(((cells - 1) >> vec2u(level)) + 1, end),
        min(cells >> vec2u(level), end),
    );
}

// The sun at a sample, along the grid's axes, and the steps between samples there.
struct Slant {
    to_sun: vec3f,
    step_m: vec2f,
}

fn slant_at(page: Page, at: vec2i) -> Slant {
#if FLAT
    return Slant(batch.to_sun, page.step_m);
#endif
#if GLOBE
    let point = clamp((vec2i(page.at * PAGE_CELLS) + at) << vec2u(page.level), vec2i(0), vec2i(tree.cells));
    let up = turn_of(point, vec2f(0.0)) + UP;
    let to_sun = on_ground(up, frame.globe.frame_from_body * batch.to_sun);
    // The night is left to the pixels, so no shadow need reach further than this.
    return Slant(vec3f(to_sun.x, max(to_sun.y, 0.015), to_sun.z), page.step_m / stretch_at(up));
#endif
}

// A sample's note: how many metres its surroundings lie above it, and how much of them is water.
fn cover_at(page: Page, at: vec2i) -> vec2f {
    let word = textureLoad(notes, page.notes + at).x;
    return vec2f(bitcast<f32>(word & ~255u), f32(i32(word & 255u)) * (1.0 / 255.0));
}
