//! One static mesh of a whole terrain, within a vertical error at every sample.

use super::greedy::{Cores, refine};
use super::holes::{in_hole, outline};
use super::mesh::Mesh;
use super::scan::{Facet, height};
use super::site::double_area;
use crate::grid::Heightfield;

/// Meshing stops at whichever of these it reaches first.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    /// After exaggeration.
    pub error_m: f64,
    pub triangles: Option<u32>,
}

/// Fails with the least number of triangles, where the limit is below it.
pub(crate) fn mesh_whole(
    field: &Heightfield,
    limits: Limits,
    exaggeration: f64,
) -> Result<Mesh, u32> {
    let (mut mesh, has_holes) = (outline(field, true), field.voids.has_holes());
    let is_kept = |corners| !(has_holes && in_hole(field, corners));
    let least = (0..mesh.triangle_count()).filter(|&i| is_kept(mesh.corners(i))).count() as u32;
    let spare_triangles =
        limits.triangles.map(|most| most.checked_sub(least).ok_or(least)).transpose()?;
    refine(&mut mesh, spare_triangles, Cores::All, |corners| {
        // Half a cell holds no sample but its corners.
        if double_area(corners) == 1 || !is_kept(corners) {
            return None;
        }
        Facet::on(field, corners).worst_beyond(field, limits.error_m / exaggeration)
    });
    let vertices: Vec<_> = mesh.points().iter().map(|&at| (at, height(field, at))).collect();
    Ok(Mesh::on_grid(field, &vertices, mesh.triangles().collect(), exaggeration))
}
