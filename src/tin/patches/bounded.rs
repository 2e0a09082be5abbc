//! Chooses a patch's points so that no point of its surface exceeds the tolerance.
//!
//! The inside is refined greedily, but may add nothing to a border. So a border is made fine
//! enough for the worst case, in which every sample beside it becomes a vertex.

use glam::IVec2;

use super::gauge::Gauge;
use crate::terrain::Heightfield;
use crate::tin::delaunay::Delaunay;
use crate::tin::greedy::{Cores, refine};
use crate::tin::scan::{Facet, Worst, height, worst_crossing};
use crate::tin::site::{double_area, in_circle};

/// Where a triangle exceeds the tolerance, and by what factor.
fn fault(field: &Heightfield, gauge: &Gauge, corners @ [a, b, c]: [IVec2; 3]) -> Option<Worst> {
    let heights = corners.map(|corner| height(field, corner));
    let beyond_tolerance = |worst: Worst| {
        let error =
            if worst.error > 0.0 { gauge.excess(corners, heights, worst.error) } else { 0.0 };
        (error > 1.0).then_some(Worst { error, ..worst })
    };
    beyond_tolerance(Facet::new(corners, heights).worst_sample(field)).or_else(|| {
        let crossings = [[a, b], [b, c], [c, a]].map(|edge| worst_crossing(field, edge));
        let (error, [sample, _]) = crossings.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
        beyond_tolerance(Worst { error, sample })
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
    let along = (to - from).signum();
    loop {
        let steps = (2..=(to - from).max_element()).rev();
        let step = steps.into_iter().find(|&step| fits(field, gauge, from, along, step));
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
/// ends, and one on the edge itself where the fans meet.
fn fits(field: &Heightfield, gauge: &Gauge, from: IVec2, along: IVec2, length: i32) -> bool {
    let (to, last) = (from + along * length, field.shape.cells().as_ivec2());
    // A terrain one cell wide has no samples inside.
    if (last * along.perp().abs()).max_element() == 1 {
        return false;
    }
    let in_terrain = |at: IVec2| at.cmpge(IVec2::ZERO).all() && at.cmple(last).all();
    let mut sides =
        [along.perp(), -along.perp()].into_iter().filter(|&side| in_terrain(from + side));
    sides.all(|side| {
        let beside = |i: i32| from + side + along * i;
        let middles = (length / 2..=(length + 1) / 2).map(|i| [from, to, beside(i)]);
        let first_fan = (0..(length + 1) / 2).map(|i| [from, beside(i + 1), beside(i)]);
        let last_fan = (length / 2..length).map(|i| [to, beside(i + 1), beside(i)]);
        middles.chain(first_fan).chain(last_fan).all(|[a, b, c]| {
            let corners = if double_area([a, b, c]) > 0 { [a, b, c] } else { [a, c, b] };
            fault(field, gauge, corners).is_none()
        })
    })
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
