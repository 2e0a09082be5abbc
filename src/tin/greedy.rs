//! Greedy insertion (Garland and Heckbert): the worst sample goes in until none is too far off.
//!
//! It runs in rounds, not from a heap. A round inserts the most urgent of the waiting samples,
//! less those whose triangle an earlier one of the round has removed, and only then measures the
//! new triangles. So measuring runs on all cores, triangles that last only a moment are never
//! measured, and the result does not depend on the number of cores.

use std::cmp::Reverse;

use glam::IVec2;
use rayon::prelude::*;

use super::delaunay::Delaunay;
use super::scan::Worst;
use super::site::double_area;

/// A round works through the terrain in blocks of this many cells a side, for the cache's sake.
const BLOCK_CELLS: u32 = 32;
/// A mesh with more triangles than this has outgrown a core's own cache.
const CACHED_TRIANGLES: u32 = 1 << 15;
/// Insertions whose memory is fetched together.
const PREFETCHED: usize = 32;
/// The most triangles that a thread measures in one go.
const MEASURED_TOGETHER: usize = 512;

#[derive(Clone, Copy)]
struct Waiting {
    /// A positive float's bits, which sort as it does.
    urgency: Reverse<u32>,
    triangle: u32,
    sample: IVec2,
}

/// Where triangles are measured.
#[derive(Clone, Copy)]
pub(crate) enum Cores {
    All,
    One,
}

/// Refines `mesh` until `judge` faults no triangle, or `spare_triangles` more are used up.
///
/// The judge's sample must be no vertex, and lie in the triangle's circle.
pub(crate) fn refine(
    mesh: &mut Delaunay,
    spare_triangles: Option<u32>,
    cores: Cores,
    judge: impl Fn([IVec2; 3]) -> Option<Worst> + Sync,
) {
    // Where every fault will be mended, mending the large triangles first saves about 2% of them.
    // Where the triangles may run out, only the error counts, in rounds that are nearly a heap.
    let urgency = |error: f32, corners| match spare_triangles {
        None => error * (double_area(corners) as f32).sqrt(),
        Some(_) => error,
    };
    let round_share = if spare_triangles.is_some() { 16 } else { 3 };
    let max_triangles = mesh.triangle_count().saturating_add(spare_triangles.unwrap_or(u32::MAX));

    let mut waiting: Vec<Waiting> = Vec::new();
    let mut fresh: Vec<u32> = (0..mesh.triangle_count()).collect();
    let mut is_fresh = vec![false; fresh.len()];
    loop {
        let measure = |triangles: &[u32]| {
            // Gathered first, so that the reads overlap.
            let corners: Vec<_> = triangles.iter().map(|&at| mesh.corners(at)).collect();
            let mut faults = Vec::with_capacity(triangles.len());
            for (&triangle, corners) in triangles.iter().zip(corners) {
                if let Some(Worst { error, sample }) = judge(corners) {
                    let urgency = Reverse(urgency(error as f32, corners).to_bits());
                    faults.push(Waiting { urgency, triangle, sample });
                }
            }
            faults
        };
        match cores {
            Cores::All => {
                let share = fresh.len() / (8 * rayon::current_num_threads());
                let chunks = fresh.par_chunks(share.clamp(1, MEASURED_TOGETHER));
                chunks.map(measure).collect::<Vec<_>>().iter().for_each(|new| waiting.extend(new));
            }
            Cores::One => waiting.extend(measure(&fresh)),
        }
        fresh.drain(..).for_each(|triangle| is_fresh[triangle as usize] = false);

        // An insertion adds two triangles, or one on the border.
        let room = (max_triangles - mesh.triangle_count()) as usize / 2;
        if waiting.is_empty() || room == 0 {
            return;
        }
        let count = waiting.len().div_ceil(round_share).min(room.div_ceil(round_share));
        waiting.select_nth_unstable_by_key(count - 1, |next| next.urgency);
        is_fresh.resize(mesh.triangle_count() as usize + 2 * count, false);
        insert_round(mesh, &mut waiting[..count], &mut fresh, &mut is_fresh);
        waiting.retain(|next| !is_fresh[next.triangle as usize]);
    }
}

/// Lists the triangles that it makes in `fresh`, and marks them in `is_fresh`.
fn insert_round(
    mesh: &mut Delaunay,
    round: &mut [Waiting],
    fresh: &mut Vec<u32>,
    is_fresh: &mut [bool],
) {
    round.sort_unstable_by_key(|next| {
        let block = (next.sample.as_uvec2() / BLOCK_CELLS).as_u64vec2();
        block.y << 48 | block.x << 32 | u64::from(!next.urgency.0)
    });
    for batch in round.chunks(PREFETCHED) {
        if mesh.triangle_count() > CACHED_TRIANGLES {
            mesh.prefetch(batch.iter().map(|next| next.triangle));
        }
        for next in batch {
            if is_fresh[next.triangle as usize] {
                continue;
            }
            for &triangle in mesh.insert(next.sample, next.triangle) {
                if !std::mem::replace(&mut is_fresh[triangle as usize], true) {
                    fresh.push(triangle);
                }
            }
        }
    }
}
