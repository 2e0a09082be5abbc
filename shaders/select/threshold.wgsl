// Raises the priority at which tiles refine: the twin of src/lod/threshold.rs.

const ONE = 0x3f800000u;
// Where the two histograms start.
const SPLITS = 0u;
const TRIANGLES = BUCKETS;

fn edge_of(bucket: u32) -> f32 {
    return bitcast<f32>(ONE + (bucket << BUCKET_SHIFT));
}

fn bucket_of(priority: f32) -> u32 {
    return (bitcast<u32>(priority) - ONE - 1u) >> BUCKET_SHIFT;
}

fn count(histogram: u32, priority: f32, amount: i32) {
    atomicAdd(&work.histograms[histogram + bucket_of(priority)], amount);
}

fn crossing(histogram: u32, limit: f32) -> vec2f {
    var total = 0;
    for (var end = BUCKETS; end > 0u; end--) {
        let amount = atomicLoad(&work.histograms[histogram + end - 1u]);
        if amount > 0 && f32(total + amount) > limit {
            let share = max((limit - f32(total)) / f32(amount), 0.0);
            let safe = edge_of(end);
            return vec2f(safe, safe + (edge_of(end - 1u) - safe) * share);
        }
        total += amount;
    }
    return vec2f(1.0);
}

// While a level is walked, its own splits are still being counted. That only ever raises the
// result towards the final one, so the lists cannot overflow and no tile that is drawn is missed.
fn overflow_threshold() -> f32 {
    if atomicLoad(&work.splits) <= frame.rules.max_splits {
        return 1.0;
    }
    return crossing(SPLITS, f32(frame.rules.max_splits)).x;
}

fn unstitched(level: u32) -> i32 {
    return i32(2u << (2u * quads_log(level)));
}

fn budget_threshold() -> f32 {
    if frame.rules.max_triangles == 0u {
        return 1.0;
    }
    let budget = f32(frame.rules.max_triangles);
    let base = f32(unstitched(tree.top));
    let safe = crossing(TRIANGLES, budget - base).x;
    let aim = crossing(TRIANGLES, budget * BUDGET_AIM - base).y;
    let wasteful = crossing(TRIANGLES, budget * BUDGET_FLOOR - base).y;
    let previous = select(aim, work.report.threshold, work.report.threshold > 0.0);
    return max(min(clamp(aim, previous / BUDGET_EASE, previous * BUDGET_EASE), wasteful), safe);
}

@compute @workgroup_size(1)
fn set_threshold() {
    let for_lists = overflow_threshold();
    let for_budget = budget_threshold();
    work.report.overflowed = u32(for_lists > for_budget);
    work.report.threshold = max(for_lists, for_budget);
}
