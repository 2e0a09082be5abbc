//! Greedy insertion (Garland and Heckbert): the worst sample goes in until none is too far off.
//!
//! It runs in rounds, not from a heap. A round inserts the worst few of the waiting samples, less
//! those whose triangle an earlier one of the round has removed, and only then measures the new
//! triangles. So measuring runs on all cores, triangles that last only a moment are never
//! measured, and the result does not depend on the number of cores.

use glam::IVec2;
use rayon::prelude::*;

use super::delaunay::Delaunay;
use super::scan::Worst;

/// A round takes one in this many of the waiting samples. Larger rounds cost triangles.
const ROUND_SHARE: usize = 8;

#[derive(Clone, Copy)]
struct Waiting {
    error: f32,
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
    mesh: &mut Delaunay<IVec2>,
    spare_triangles: u32,
    cores: Cores,
    judge: impl Fn([IVec2; 3]) -> Option<Worst> + Sync,
) {
    let max_triangles = mesh.triangle_count().saturating_add(spare_triangles);
    let mut waiting: Vec<Waiting> = Vec::new();
    let mut fresh: Vec<u32> = (0..mesh.triangle_count()).collect();
    let mut is_fresh = vec![false; fresh.len()];
    loop {
        let measure = |&triangle: &u32| {
            let Worst { error, sample } = judge(mesh.corners(triangle))?;
            Some(Waiting { error: error as f32, triangle, sample })
        };
        match cores {
            Cores::All => waiting.par_extend(fresh.par_iter().filter_map(measure)),
            Cores::One => waiting.extend(fresh.iter().filter_map(measure)),
        }
        fresh.drain(..).for_each(|triangle| is_fresh[triangle as usize] = false);

        // An insertion adds two triangles, or one on the border.
        let room = (max_triangles - mesh.triangle_count()) as usize / 2;
        if waiting.is_empty() || room == 0 {
            return;
        }
        let count = waiting.len().div_ceil(ROUND_SHARE).min(room.div_ceil(2));
        let worst_first = |next: &Waiting| u32::MAX - next.error.to_bits();
        waiting.select_nth_unstable_by_key(count - 1, worst_first);
        waiting[..count].sort_unstable_by_key(worst_first);
        is_fresh.resize(mesh.triangle_count() as usize + 2 * count, false);
        for next in &waiting[..count] {
            if !is_fresh[next.triangle as usize] {
                for &triangle in mesh.insert(next.sample, next.triangle) {
                    if !std::mem::replace(&mut is_fresh[triangle as usize], true) {
                        fresh.push(triangle);
                    }
                }
            }
        }
        waiting.retain(|next| !is_fresh[next.triangle as usize]);
    }
}
