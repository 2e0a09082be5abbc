// What the sun has no part in: how hollow the ground is, and whether it is sea.
//
// A sample's surroundings are half the nearest 5×5 samples and half the coarser level's
// surroundings, so ground counts by the angle that it fills, as it does for the light of the sky.

// The coarsest level that hands its surroundings down. They reach 64 cells.
const WIDEST_LEVEL = 5u;

// For a sample and those one and two away. They narrow towards the terrain's edge, where a lopsided
// filter would take a slope for a hollow.
fn weights(room: i32, full: vec3f, narrow: vec3f) -> vec3f {
    return select(select(full, narrow, room == 1), vec3f(1.0, 0.0, 0.0), room <= 0);
}

fn height_weights(room: i32) -> vec3f {
    return weights(room, vec3f(0.2), vec3f(1.0, 1.0, 0.0) / 3.0);
}

fn water_weights(room: i32) -> vec3f {
    return weights(room, vec3f(0.6, 0.2, 0.0), vec3f(0.6, 0.2, 0.0));
}

fn under_water(heights_m: vec4f) -> vec4f {
    return vec4f((heights_m <= vec4f(batch.sea_level_m)) & (heights_m >= vec4f(batch.sea_floor_m)));
}

fn filtered(by: vec3f, middle: f32, around: vec4f) -> f32 {
    return by.x * middle + dot(by.zyyz, around);
}

// The height of the surroundings at a row of the parent, over one of the child's columns.
fn inherited_m(parent: Page, corner: vec2i, column: i32, row: i32) -> f32 {
    let west = corner + vec2i(column / 2, row);
    let east = corner + vec2i((column + 1) / 2, row);
    return 0.5 * (sample_at(parent.heights + west) + cover_at(parent, west).x + sample_at(parent.heights + east) + cover_at(parent, east).x);
}

// A thread goes down part of a column, and keeps the last five rows.
@compute @workgroup_size(WORKGROUP)
fn find_cover(@builtin(global_invocation_id) id: vec3u) {
    let page = page_of(batch.pages[id.y].z, batch.pages[id.y].xy);
    let x = i32(id.x) % SIDE;
    let first = i32(id.x) / SIDE * STRIP_ROWS;
    if x > page.last.x || first > min(page.last.y, SIDE - 1) {
        return;
    }
    let inherits = page.level < min(WIDEST_LEVEL, tree.top);
    let parent = page_of(min(page.level + 1u, tree.top), page.at / 2u);
    let corner = vec2i(page.at % 2u) * HALF;
    let room = min(x - page.first.x, page.last_true.x - x);
    // Each row's sample, and its height and water when filtered across.
    var own = vec3f();
    var heights_m = vec4f();
    var water = vec4f();
    var far_m = vec2f(inherited_m(parent, corner, x, first / 2));
    let end = min(first + STRIP_ROWS, min(page.last.y + 1, SIDE));
    for (var z = first - 4; z < end; z++) {
        let texel = page.heights + vec2i(x, z + 2);
        let middle_m = sample_at(texel);
        let beside_m = vec4f(sample_at(texel - vec2i(2, 0)), sample_at(texel - vec2i(1, 0)), sample_at(texel + vec2i(1, 0)), sample_at(texel + vec2i(2, 0)));
        let row_m = filtered(height_weights(room), middle_m, beside_m);
        let row_water = filtered(water_weights(room), under_water(vec4f(middle_m)).x, under_water(beside_m));
        own = vec3f(own.yz, middle_m);
        if z >= first {
            let rows = min(z - page.first.y, page.last_true.y - z);
            var around_m = filtered(height_weights(rows), heights_m.z, vec4f(heights_m.xyw, row_m));
            let wet = filtered(water_weights(rows), water.z, vec4f(water.xyw, row_water));
            far_m = vec2f(far_m.y, inherited_m(parent, corner, x, (z + 1) / 2));
            around_m = select(around_m, 0.5 * around_m + 0.25 * (far_m.x + far_m.y), inherits);
            // The coarser level knows nothing true of what lies past the edge.
            var hollow_m = select(0.0, around_m - own.x, all(vec2i(x, z) < page.last_true));
            // Ground that is only the parent's surface looks as the parent does, and shows no facets.
            if textureLoad(offsets, page.heights + vec2i(x, z), 0).x == 128u {
                let ends = corner.xyxy + (vec2i(x, z).xyxy + vec4i(0, 0, 1, 1)) / 2;
                hollow_m = 0.125 * (cover_at(parent, ends.xy).x + cover_at(parent, ends.zy).x + cover_at(parent, ends.xw).x + cover_at(parent, ends.zw).x);
            }
            textureStore(notes, page.notes + vec2i(x, z), vec4u((bitcast<u32>(hollow_m) & ~255u) | u32(wet * 255.0 + 0.5)));
        }
        heights_m = vec4f(heights_m.yzw, row_m);
        water = vec4f(water.yzw, row_water);
    }
}
