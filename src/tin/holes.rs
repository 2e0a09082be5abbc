//! Leaves the cells of holes out of a Delaunay mesh.
//!
//! Two vertices one cell apart always share an edge. So once every sample on the shore of a hole
//! is a vertex, each triangle lies wholly in the hole or wholly outside, with no constraints.

use glam::IVec2;

use super::delaunay::Delaunay;
use crate::grid::{Heightfield, SampleKind};

/// The triangulation of a terrain's corners and shores.
pub(crate) fn outline(field: &Heightfield, ties_stay: bool) -> Delaunay {
    let last = field.shape.cells().as_ivec2();
    let mut mesh = Delaunay::rectangle(IVec2::ZERO, last).ties_stay(ties_stay);
    let mut shore = shore(field, IVec2::ZERO, last);
    // Coarse to fine: along a straight shore, points in order would each redo a whole fan.
    shore.sort_by_key(|at| std::cmp::Reverse(at.x.trailing_zeros() + at.y.trailing_zeros()));
    shore.into_iter().for_each(|sample| mesh.add(sample));
    mesh
}

/// The samples from `min` to `max` that touch both a hole's cell and a drawn one.
pub(crate) fn shore(field: &Heightfield, min: IVec2, max: IVec2) -> Vec<IVec2> {
    let last_cell = field.shape.cells().as_ivec2() - 1;
    let mut shore = Vec::new();
    for row in min.y..=max.y {
        // Such a sample is next to a void, and is none itself.
        let rows = (row - 1).max(0) as u32..=row as u32 + 1;
        let runs = rows.flat_map(|row| field.voids.runs(row, 0..max.x as u32 + 2));
        let mut columns: Vec<i32> = runs
            .filter(|run| run.kind == SampleKind::Hole)
            .flat_map(|run| {
                (run.columns.start as i32 - 1).max(min.x)..=(run.columns.end as i32).min(max.x)
            })
            .filter(|&column| field.voids.kind(column as u32, row as u32) != SampleKind::Hole)
            .collect();
        columns.sort_unstable();
        columns.dedup();
        let samples = columns.into_iter().map(|column| IVec2::new(column, row));
        shore.extend(samples.filter(|&sample| {
            [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE].into_iter().any(|back| {
                let cell = (sample - back).clamp(IVec2::ZERO, last_cell).as_uvec2();
                !field.is_hole_cell(cell.x, cell.y)
            })
        }));
    }
    shore
}

/// Whether the middle of a triangle lies in a hole.
pub(crate) fn in_hole(field: &Heightfield, [a, b, c]: [IVec2; 3]) -> bool {
    let cell = ((a + b + c) / 3).as_uvec2();
    field.is_hole_cell(cell.x, cell.y)
}
