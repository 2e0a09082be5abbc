//! Chooses a patch's points so that no point of its surface exceeds the tolerance.
//!
//! The inside is refined greedily, but may add nothing to a border. So a border is made fine
//! enough for the worst case, in which every sample beside it becomes a vertex.

use glam::{IVec2, Vec2Swizzles};

use super::gauge::Gauge;
use super::grid::Extent;
use crate::grid::Heightfield;
use crate::tin::delaunay::Delaunay;
use crate::tin::greedy::{Cores, refine};
use crate::tin::scan::{Facet, Worst, height, worst_crossing};
use crate::tin::site::{double_area, in_circle};

/// Where a triangle exceeds the tolerance, and by what factor.
fn fault(field: &Heightfield, gauge: &Gauge, corners @ [a, b, c]: [IVec2; 3]) -> Option<Worst> {
    let heights = corners.map(|corner| height(field, corner));
    let (low_m, high_m) =
        (heights[0].min(heights[1]).min(heights[2]), heights[0].max(heights[1]).max(heights[2]));
    let beyond_tolerance = |Worst { error, sample }| {
        let (corners, heights) =
            ([a.min(b).min(c), a.max(b).max(c)], [low_m - error, high_m + error]);
        let error = if error > 0.0 { error * gauge.excess_per_m(corners, heights) } else { 0.0 };
        (error > 1.0).then_some(Worst { error, sample })
    };
    let mut worst = Worst::default();
    // Half a cell holds no sample but its corners.
    if double_area(corners) > 1 {
        let (found, doubt_m) = Facet::new(corners, heights).nearly_worst_sample(field);
        worst =
            Worst { error: if found.error > 0.0 { found.error + doubt_m } else { 0.0 }, ..found };
    }
    beyond_tolerance(worst).or_else(|| {
        let crossings = [[a, b], [b, c], [c, a]].map(|edge| worst_crossing(field, edge));
        let (error, [sample, _]) = crossings.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(Worst { error, sample }).filter(|_| error > worst.error).and_then(beyond_tolerance)
    })
}

/// Appends the points strictly between the samples `from` and `to`, which lie east or south.
/// Each step is the longest that fits.
pub(super) fn border(
    field: &Heightfield,
    gauge: &Gauge,
    [mut from, to]: [IVec2; 2],
    out: &mut Vec<IVec2>,
) {
    let (along, last) = ((to - from).signum(), field.shape.cells().as_ivec2());
    let strip = |from: IVec2, to: IVec2| {
        [(from - along.yx()).max(IVec2::ZERO), (to + along.yx()).min(last)]
    };
    let Extent { low_m, high_m, .. } = Extent::new(field, strip(from, to));
    let heights = [low_m, high_m].map(f64::from);
    // A terrain one cell wide has no samples inside, so its borders take them all.
    let longest = if last.dot(along.yx()) == 1 { 1 } else { i32::MAX };
    loop {
        let step = (2..=(to - from).max_element().min(longest)).rev().find(|&step| {
            let limit_m = gauge.excess_per_m(strip(from, from + along * step), heights).recip();
            heights[1] - heights[0] <= limit_m || fits(field, limit_m, from, along, step)
        });
        from += along * step.unwrap_or(1);
        if from == to {
            return;
        }
        out.push(from);
    }
}

/// Whether an edge of `length` cells can be part of a border.
///
/// With all the samples beside it as vertices, Delaunay's triangles are a fan from each of its
/// ends, and one on the edge itself where the fans meet. Their worst places are on their edges.
fn fits(field: &Heightfield, limit_m: f64, from: IVec2, along: IVec2, length: i32) -> bool {
    let (to, last) = (from + along * length, field.shape.cells().as_ivec2());
    let from_m = height(field, from);
    let slope_m = (height(field, to) - from_m) / f64::from(length);
    let error_m =
        |i: i32| (from_m + slope_m * f64::from(i) - height(field, from + along * i)).abs();
    let in_terrain =
        |side: &IVec2| (from + side).cmpge(IVec2::ZERO).all() && (from + side).cmple(last).all();
    let fans_fit = |i: i32| {
        [along.yx(), -along.yx()].into_iter().filter(in_terrain).all(|side| {
            let spokes = [[from, from + side + along * i], [to, to + side - along * i]];
            spokes.into_iter().all(|spoke| worst_crossing(field, spoke).0 <= limit_m)
        })
    };
    (1..length).all(|i| error_m(i) <= limit_m) && (1..=(length + 1) / 2).rev().all(fans_fit)
}

/// Inserts samples strictly between `first` and `last` until every kept triangle is good enough.
pub(super) fn refine_inside(
    field: &Heightfield,
    gauge: &Gauge,
    [first, last]: [IVec2; 2],
    mesh: &mut Delaunay,
    is_kept: impl Fn([IVec2; 3]) -> bool + Sync,
) {
    refine(mesh, None, Cores::One, |corners| {
        let worst = is_kept(corners).then(|| fault(field, gauge, corners))??;
        // The worst place may be on the border, or next to a vertex. Then the nearest sample
        // that removes the triangle goes in. A triangle that none removes is in a border's fan.
        let nearest_within = |reach: i32| {
            let (low, high) =
                ((worst.sample - reach).max(first + 1), (worst.sample + reach).min(last - 1));
            (low.y..high.y + 1)
                .flat_map(|row| (low.x..high.x + 1).map(move |column| IVec2::new(column, row)))
                .filter(|&sample| in_circle(corners, sample))
                .min_by_key(|sample| sample.distance_squared(worst.sample))
        };
        let sample = [0, 1, (last - first).max_element()].into_iter().find_map(nearest_within)?;
        Some(Worst { sample, ..worst })
    });
}
