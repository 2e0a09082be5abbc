//! The paper's Algorithm 1: one pass that takes each sample whose height differs enough from its
//! neighbours', or from that of the points taken nearby. It bounds nothing.

use glam::IVec2;

use super::gauge::Gauge;
use crate::grid::Heightfield;
use crate::tin::scan::height;

/// The paper limits the distance between points without saying to what. This is half its patch.
const MAX_GAP_CELLS: i32 = 16;

fn stands_out(field: &Heightfield, gauge: &Gauge, sample: IVec2, others: &[IVec2]) -> bool {
    let height_m = height(field, sample);
    let tolerance_m = gauge.tolerance_m(sample, height_m);
    others.iter().any(|&other| (height(field, other) - height_m).abs() > tolerance_m)
}

/// Appends the points strictly between the samples `from` and `to`, which lie east or south.
pub(super) fn border(
    field: &Heightfield,
    gauge: &Gauge,
    [from, to]: [IVec2; 2],
    out: &mut Vec<IVec2>,
) {
    let (along, length) = ((to - from).signum(), (to - from).max_element());
    let mut taken = from;
    for step in 1..length {
        let sample = from + along * step;
        let is_due = step == length / 2 || (sample - taken).max_element() >= MAX_GAP_CELLS;
        if is_due || stands_out(field, gauge, sample, &[sample - along, taken]) {
            out.push(sample);
            taken = sample;
        }
    }
}

/// The points strictly between `first` and `last`. The west and north borders count as taken.
pub(super) fn inside(field: &Heightfield, gauge: &Gauge, [first, last]: [IVec2; 2]) -> Vec<IVec2> {
    let mut points = Vec::new();
    let mut latest_in_column: Vec<_> =
        (first.x..last.x).map(|column| first.with_x(column)).collect();
    for row in first.y + 1..last.y {
        let (row_start, mut taken) = (points.len(), first.with_y(row));
        for sample in (first.x + 1..last.x).map(|column| IVec2::new(column, row)) {
            let above = latest_in_column.iter().min_by_key(|at| at.distance_squared(sample));
            let above = above.copied().unwrap_or(first);
            let is_due =
                [taken, above].iter().all(|at| at.distance_squared(sample) >= MAX_GAP_CELLS.pow(2));
            let others = [sample - IVec2::X, sample - IVec2::Y, taken, above];
            if is_due || stands_out(field, gauge, sample, &others) {
                points.push(sample);
                taken = sample;
            }
        }
        points[row_start..].iter().for_each(|&at| latest_in_column[(at.x - first.x) as usize] = at);
    }
    points
}
