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
#if GLOBE
    hull: Hull,
#endif
}

#if FLAT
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

// The highest slope at which any of the ground in a footprint is seen, if it is all this high.
fn steepest(footprint: Footprint, height_m: f32) -> f32 {
    let up = relative(vec2i(0), height_m).y;
    return max(up / footprint.near_m, up / footprint.far_m);
}
#endif

// The highest that a tile is drawn. A hem may reach any height.
fn top_of(tile: TileId, own_m: f32) -> f32 {
    var top_m = own_m;
#if RING
    top_m = select(own_m, max(own_m, frame.globe.range_m.y), pieces_of(tile) > 1);
#endif
    return top_m;
}

// Whether its vertices lie on its grid lines and are all that it has.
fn is_regular(tile: TileId) -> bool {
#if RING
    if pieces_of(tile) > 1 {
        return false;
    }
#endif
    return !overhangs(tile);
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
// `texels` are the first one's, in its own page and in its parent's. It is lowered by `sag_m`.
fn raise_line(level: u32, first: vec2i, texels: vec4i, step: vec2i, quads: i32, sag_m: f32) {
    let stride = step << vec2u(level);
    // The ends of the parent's edge. A vertex may be anywhere in its morph, or be stitched away.
    var ends_m = vec2f(height_at(texels.zw));
    var left = sight_of(first, min(height_at(texels.xy), ends_m.x) - sag_m);
    var ring = ring_of(max(left.ahead_m, sight_of(first + stride * quads, 0.0).ahead_m)) + 1u;
    var lowest = -3e38;
    var i = 0;
    loop {
        i++;
        ends_m = vec2f(ends_m.y, height_at(texels.zw + step * ((i + 1) >> 1u)));
        let right = sight_of(first + stride * i, min(height_at(texels.xy + step * i), 0.5 * (ends_m.x + ends_m.y)) - sag_m);
#if GLOBE
        // The line is curved, and may even turn back.
        ring = max(ring, ring_of(right.ahead_m) + 1u);
        lowest = select(lowest, -3e38, right.column < left.column);
#endif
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

// Those of a tile's first vertex, in its own page and in its parent's.
fn texels_of(tile: TileId) -> vec4i {
    let slots = slots_of(tile);
    let corner = tile.at << vec2u(quads_log(tile.level));
    return vec4i(heights_texel(slots, corner), heights_texel(after_slot(slots), corner >> vec2u(1u)));
}

// The way from the eye to a sample, along the grid's rows and columns there.
fn on_grid(point: vec2i) -> vec2f {
    let offset = relative(point, 0.0);
    return on_ground(up_at(offset), offset).xz;
}

// Follows up to four of a tile's grid lines, in the direction that lies more across the view.
fn raise(tile: TileId) {
    let quads = i32(1u << quads_log(tile.level));
    let corner = vec2i(first_cell(tile));
    let texels = texels_of(tile);
    let centre = on_grid(corner + ((quads / 2) << tile.level));
    let along = select(vec2i(1, 0), vec2i(0, 1), abs(centre.x) > abs(centre.y));
    var sag_m = 0.0;
#if GLOBE
    let record = record_of(recorded(tile));
    let cosine = chords_of(corners_of(tile, 0u), vec4f(0.0)).cosine;
    sag_m = curve_m(tile.level + 1u, record.own.high_m - record.own.low_m, cosine);
#endif
    var row = 0;
    loop {
        let start = along.yx * row;
        let offset = on_grid(corner + (start << vec2u(tile.level)));
        let is_rightward = offset.x * f32(along.y) > offset.y * f32(along.x);
        let first = select(start + along * quads, start, is_rightward);
        let step = select(-along, along, is_rightward);
        raise_line(tile.level, corner + (first << vec2u(tile.level)), texels + vec4i(first, first >> vec2u(1u)), step, quads, sag_m);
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

// Whether a ring of the horizon lies above a slope, all across a footprint.
fn is_under(footprint: Footprint, slope: f32, ring: u32) -> bool {
    if footprint.near_m < frame.horizon.first_ring_m {
        return false;
    }
    for (var column = column_of(footprint.left - 0.02); column < column_of(footprint.right + 1.02); column++) {
        if atomicLoad(&work.horizon[ring * COLUMNS + column]) <= ordered(slope) {
            return false;
        }
    }
    return true;
}

// The highest slope of the vertices in a square of quads.
fn steepest_vertex(level: u32, first: vec2i, texel: vec2i, quads: i32) -> f32 {
    var slope = -3e38;
    var at = vec2i(0);
    while at.y <= quads {
        slope = max(slope, sight_of(first + (at << vec2u(level)), height_at(texel + at)).slope);
        at = select(at + vec2i(1, 0), vec2i(0, at.y + 1), at.x == quads);
    }
    return slope;
}

// Its box settles most cases. For the rest, its vertices are tried at both ends of their morph.
fn is_hidden(tile: TileId, found: Visit) -> bool {
    let own = record_of(recorded(tile)).own;
    let footprint = footprint_of(corners_of(tile, 0u));
    let ring = min(ring_of(footprint.near_m), frame.horizon.rings - 1u);
    if is_under(footprint, steepest(footprint, top_of(tile, own.high_m + max(own.error_m, parent_error_of(found)))), ring) {
        return true;
    }
    let quads = i32(1u << quads_log(tile.level));
    if quads > 8 || !is_regular(tile) || tile.level == tree.top || !is_under(footprint, steepest(footprint, 0.5 * (own.low_m + own.high_m)), ring) {
        return false;
    }
    let first = vec2i(first_cell(tile));
    let texels = texels_of(tile);
    let slope = max(steepest_vertex(tile.level, first, texels.xy, quads), steepest_vertex(tile.level + 1u, first, texels.zw, quads / 2));
    return is_under(footprint, slope, ring);
}

@compute @workgroup_size(WORKGROUP)
fn raise_horizon(@builtin(global_invocation_id) id: vec3u) {
    let threshold = work.report.threshold;
    for (var at = seek(0u, id.x, threshold); at.level <= tree.top; at = seek(at.level, at.index + dispatch.threads, threshold)) {
        let found = visit_at(at);
        let tile = TileId(at.level, place_of(found));
        // A near leaf has had its turn, unless the threshold has risen since.
        let was_raised = frame.horizon.near_m > 0.0 && threshold == 1.0 && found.errors >> 31u != dispatch.is_far;
        if was_raised || !is_drawn(found, threshold) {
            continue;
        }
        var is_open = (found.errors & HOLES) != 0u;
#if GLOBE
        // An edge is curved, so a ray may leave over it and come back under it.
        let corners = corners_of(tile, 0u);
        is_open |= any((corners.xzyw == vec4i(0, i32(tree.cells.x), 0, i32(tree.cells.y))) & (closures_of(corners) < vec4f(0.0)));
#endif
        if is_open {
            open_horizon(tile);
        } else if tile.level < tree.top && (FLAT || !overhangs(tile)) {
            raise(tile);
        }
    }
}

// Makes each ring hold the highest slope that anything up to it stops.
@compute @workgroup_size(WORKGROUP)
fn sweep_horizon(@builtin(global_invocation_id) id: vec3u) {
    let last_closed = RINGS - atomicLoad(&work.open_rings[id.x]);
    var highest = 0u;
    let rings = select(ring_of(frame.horizon.near_m) + 1u, RINGS, dispatch.is_far == 1u);
    for (var ring = 0u; ring < min(rings, frame.horizon.rings); ring++) {
        let index = ring * COLUMNS + id.x;
        highest = max(highest, select(0u, atomicLoad(&work.horizon[index]), ring <= last_closed));
        atomicStore(&work.horizon[index], highest);
    }
}
