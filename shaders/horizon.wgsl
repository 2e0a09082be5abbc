// Occlusion culling against the horizon. src/render/horizon.rs explains it.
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

// All the ground over this rectangle is drawn at `height_m` or above.
fn raise(corners: vec4i, height_m: f32) {
    let footprint = footprint_of(corners);
    let ring = ring_of(footprint.far_m) + 1u;
    if footprint.near_m < frame.horizon.first_ring_m || ring >= frame.horizon.rings {
        return;
    }
    let up = relative(corners.xy, height_m).y;
    let slope = ordered(min(up / footprint.near_m, up / footprint.far_m) - frame.horizon.margin);
    for (var column = column_of(ceil(footprint.left + 0.02)); column < column_of(footprint.right - 0.02); column++) {
        atomicMax(&work.horizon[ring * COLUMNS + column], slope);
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

fn is_hidden(tile: TileId) -> bool {
    let corners = corners_of(tile, 0u);
    let footprint = footprint_of(corners);
    if footprint.near_m < frame.horizon.first_ring_m {
        return false;
    }
    let up = relative(corners.xy, record_of(recorded(tile)).own.high_m).y;
    let slope = ordered(max(up / footprint.near_m, up / footprint.far_m));
    let first = min(ring_of(footprint.near_m), frame.horizon.rings - 1u) * COLUMNS;
    for (var column = column_of(footprint.left); column < column_of(footprint.right + 1.0); column++) {
        if atomicLoad(&work.horizon[first + column]) <= slope {
            return false;
        }
    }
    return true;
}

@compute @workgroup_size(WORKGROUP)
fn raise_horizon(@builtin(global_invocation_id) id: vec3u) {
    for (var cursor = seek(Cursor(0u, id.x)); cursor.level <= tree.top; cursor = after(cursor)) {
        let found = visit_at(cursor);
        let tile = TileId(cursor.level, halves(found.position));
        if !is_drawn(found) {
            continue;
        }
        if found.parent_priority < 0.0 {
            open_horizon(tile);
        } else {
            raise(corners_of(tile, 0u), record_of(recorded(tile)).own.low_m);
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
