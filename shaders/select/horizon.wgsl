// Occlusion culling against the horizon. src/render/scene/horizon.rs explains it.
//
// A ray is known by its lateral and upward slopes over the forward distance on the ground. Columns
// divide the lateral slope, and rings the logarithm of the distance.

// A rectangle of the ground, as the eye sees it.
struct Footprint {
    near_m: f32,
    far_m: f32,
    // The columns that it spans. They hold only if it is wholly ahead of the first ring.
    left: f32,
    right: f32,
}

fn footprint_of(corners: vec4i) -> Footprint {
    let low = relative(corners.xy, 0.0);
    let high = relative(corners.zw, 0.0);
    let x = vec4f(low.x, high.x, low.x, high.x);
    let z = vec4f(low.z, low.z, high.z, high.z);
    let ahead = x * frame.horizon.forward.x + z * frame.horizon.forward.y;
    // A corner behind the eye counts as far out on its side, which is where its edges lead.
    let columns = (x * frame.horizon.across.x + z * frame.horizon.across.y) / max(ahead, vec4f(NEAREST_M));
    return Footprint(least(ahead), most(ahead), least(columns), most(columns));
}

fn least(values: vec4f) -> f32 {
    return min(min(values.x, values.y), min(values.z, values.w));
}

fn most(values: vec4f) -> f32 {
    return max(max(values.x, values.y), max(values.z, values.w));
}

// The last ring that is no further than this.
fn ring_of(ahead_m: f32) -> u32 {
    return (bitcast<u32>(max(ahead_m / frame.horizon.first_ring_m, 1.0)) - ONE) >> RING_SHIFT;
}

// Slopes as integers in the same order, all above 0.
fn ordered(slope: f32) -> u32 {
    let bits = bitcast<u32>(slope);
    return select(bits | 0x80000000u, ~bits, (bits >> 31u) == 1u);
}

fn column_of(position: f32) -> u32 {
    return u32(clamp(position, 0.0, f32(COLUMNS)));
}

// A vertex as the eye sees it.
struct Sight {
    ahead_m: f32,
    column: f32,
    slope: f32,
}

fn sight_of(point: vec2i, height_m: f32) -> Sight {
    let offset = relative(point, height_m);
    let ahead_m = dot(offset.xz, frame.horizon.forward);
    let per_metre = 1.0 / max(ahead_m, NEAREST_M);
    return Sight(ahead_m, dot(offset.xz, frame.horizon.across) * per_metre, offset.y * per_metre);
}

// Raises each column that a line of vertices crosses whole, to the lowest slope on the way across.
// The line runs left to right, and both its ends are vertices of the coarser level too.
fn raise_line(level: u32, first: vec2i, first_texel: vec2i, step: vec2i, quads: i32) {
    let stride = step << vec2u(level);
    var heights_m = vec2f(textureLoad(heights, first_texel, 0).x);
    var left = sight_of(first, heights_m.y);
    let ring = ring_of(max(left.ahead_m, sight_of(first + stride * quads, 0.0).ahead_m)) + 1u;
    var lowest = -3e38;
    var next_m = textureLoad(heights, first_texel + step, 0).x;
    var i = 0;
    loop {
        i++;
        heights_m = vec2f(heights_m.y, next_m);
        next_m = textureLoad(heights, first_texel + step * min(i + 1, quads), 0).x;
        // An odd vertex may be anywhere in its morph, or be stitched away.
        let coarse_m = select(heights_m.y, 0.5 * (heights_m.x + next_m), (i & 1) == 1);
        let right = sight_of(first + stride * i, min(heights_m.y, coarse_m));
        if min(left.ahead_m, right.ahead_m) >= frame.horizon.first_ring_m && ring < frame.horizon.rings {
            let rise = (right.slope - left.slope) / (right.column - left.column);
            let last = min(floor(right.column), f32(COLUMNS));
            for (var border = max(floor(left.column) + 1.0, 0.0); border <= last; border += 1.0) {
                let slope = left.slope + rise * (border - left.column);
                if lowest > -3e38 && border > 0.0 {
                    let column = u32(i32(border) - 1);
                    atomicMax(&work.horizon[ring * COLUMNS + column], ordered(min(lowest, slope) - frame.horizon.margin));
                }
                lowest = slope;
            }
            lowest = min(lowest, right.slope);
        }
        left = right;
        if i == quads {
            break;
        }
    }
}

// Follows up to four of a tile's grid lines, in the direction that lies more across the view.
fn raise(tile: TileId) {
    let quads = i32(1u << quads_log(tile.level));
    let corner = vec2i(first_cell(tile));
    let in_page = (corner >> vec2u(tile.level)) & vec2i(i32(PAGE_CELLS) - 1);
    let texel = vec2i(slot_of(page_entry(tile.level, first_cell(tile))) * (PAGE_CELLS + 1u)) + in_page;
    let centre = relative(corner + ((quads / 2) << tile.level), 0.0).xz;
    let along = select(vec2i(1, 0), vec2i(0, 1), abs(centre.x) > abs(centre.y));
    var row = 0;
    loop {
        let start = along.yx * row;
        let offset = relative(corner + (start << vec2u(tile.level)), 0.0).xz;
        let is_rightward = offset.x * f32(along.y) > offset.y * f32(along.x);
        let first = select(start + along * quads, start, is_rightward);
        let step = select(-along, along, is_rightward);
        raise_line(tile.level, corner + (first << vec2u(tile.level)), texel + first, step, quads);
        row += max(2, quads / 4);
        if row == quads {
            break;
        }
    }
}

// A ray may pass under the ground through a hole, so nothing beyond one can be said to stop it.
fn open_horizon(tile: TileId) {
    let footprint = footprint_of(corners_of(tile, 1u));
    if footprint.far_m > 0.0 {
        let open_rings = RINGS - min(ring_of(footprint.near_m), RINGS);
        for (var column = column_of(footprint.left); column < column_of(footprint.right + 1.0); column++) {
            atomicMax(&work.open_rings[column], open_rings);
        }
    }
}

fn is_hidden(tile: TileId, high_m: f32) -> bool {
    let corners = corners_of(tile, 0u);
    let footprint = footprint_of(corners);
    if footprint.near_m < frame.horizon.first_ring_m {
        return false;
    }
    let up = relative(corners.xy, high_m).y;
    let slope = ordered(max(up / footprint.near_m, up / footprint.far_m));
    let first = min(ring_of(footprint.near_m), frame.horizon.rings - 1u) * COLUMNS;
    for (var column = column_of(footprint.left - 0.02); column < column_of(footprint.right + 1.02); column++) {
        if atomicLoad(&work.horizon[first + column]) <= slope {
            return false;
        }
    }
    return true;
}

@compute @workgroup_size(WORKGROUP)
fn raise_horizon(@builtin(global_invocation_id) id: vec3u) {
    let threshold = work.report.threshold;
    for (var at = seek(0u, id.x, threshold); at.level <= tree.top; at = seek(at.level, at.index + dispatch.threads, threshold)) {
        let found = visit_at(at);
        let tile = TileId(at.level, halves(found.position));
        if !is_drawn(found, threshold) {
            continue;
        }
        if found.parent_priority < 0.0 {
            open_horizon(tile);
        } else {
            raise(tile);
        }
    }
}

// Makes each ring hold the highest slope that anything up to it stops.
@compute @workgroup_size(WORKGROUP)
fn sweep_horizon(@builtin(global_invocation_id) id: vec3u) {
    let last_closed = RINGS - atomicLoad(&work.open_rings[id.x]);
    var highest = 0u;
    for (var ring = 0u; ring < frame.horizon.rings; ring++) {
        let index = ring * COLUMNS + id.x;
        highest = max(highest, select(0u, atomicLoad(&work.horizon[index]), ring <= last_closed));
        atomicStore(&work.horizon[index], highest);
    }
}
