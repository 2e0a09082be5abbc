// Raises the priority at which tiles refine: the twin of src/lod/threshold.rs.

const ONE = 0x3f800000u;
const STEPS = BUCKETS / OCTAVES;
// Where the two histograms start. Each has its buckets, and then their sums by octave.
const SPLITS = 0u;
const TRIANGLES = BUCKETS + OCTAVES;

fn edge_of(bucket: u32) -> f32 {
    return bitcast<f32>(ONE + (bucket << BUCKET_SHIFT));
}

fn bucket_of(priority: f32) -> u32 {
    return (bitcast<u32>(priority) - ONE - 1u) >> BUCKET_SHIFT;
}

fn count(histogram: u32, priority: f32, amount: i32) {
    atomicAdd(&work.histograms[histogram + bucket_of(priority)], amount);
    atomicAdd(&work.histograms[histogram + BUCKETS + bucket_of(priority) / STEPS], amount);
}

fn crossing(histogram: u32, limit: f32) -> vec2f {
    var total = 0;
    var octaves = OCTAVES;
    for (; octaves > 0u; octaves--) {
        let amount = atomicLoad(&work.histograms[histogram + BUCKETS + octaves - 1u]);
        if amount > 0 && f32(total + amount) > limit {
            break;
        }
        total += amount;
    }
    let first = max(octaves, 1u) * STEPS - STEPS;
    for (var end = octaves * STEPS; end > first; end--) {
        let amount = atomicLoad(&work.histograms[histogram + end - 1u]);
        if amount > 0 && f32(total + amount) > limit {
            let share = max((limit - f32(total)) / f32(amount), 0.0);
            let safe = edge_of(end);
            return vec2f(safe, safe + (edge_of(end - 1u) - safe) * share);
        }
        total += amount;
    }
    return vec2f(edge_of(first));
}

// While a level is walked, its own splits are still being counted. That only ever raises the
// result towards the final one, so the lists cannot overflow and no tile that is drawn is missed.
fn overflow_threshold() -> f32 {
    if atomicLoad(&work.report.splits) <= frame.rules.max_splits {
        return 1.0;
    }
    return crossing(SPLITS, f32(frame.rules.max_splits)).x;
}

fn unstitched(tile: TileId) -> i32 {
    var triangles = i32(2u << (2u * quads_log(tile.level)));
#if RING
    triangles *= pieces_of(tile);
#endif
    return triangles;
}

var<workgroup> crossings: array<vec2f, 4>;

// One thread looks for each of the crossings.
@compute @workgroup_size(4)
fn set_threshold(@builtin(local_invocation_index) thread: u32) {
    let budget = f32(frame.rules.max_triangles) * vec4f(1.0, BUDGET_AIM, BUDGET_FLOOR, 0.0) - f32(unstitched(TileId(tree.top, vec2u(0u))));
    let is_for_lists = thread == 3u;
    crossings[thread] = crossing(select(TRIANGLES, SPLITS, is_for_lists), select(budget[thread], f32(frame.rules.max_splits), is_for_lists));
    workgroupBarrier();
    if thread == 0u {
        let aim = crossings[1].y;
        let previous = select(aim, work.eased_threshold, work.eased_threshold > 0.0);
        let eased = clamp(aim, previous / BUDGET_EASE, previous * BUDGET_EASE);
        let for_budget = max(min(eased, crossings[2].y), crossings[0].x);
        work.report.overflowed = u32(crossings[3].x > for_budget);
        work.report.threshold = max(crossings[3].x, for_budget);
        work.eased_threshold = work.report.threshold;
    }
}
