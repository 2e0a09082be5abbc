//! The finished mesh that every method exports.

use glam::{DVec3, IVec2};
use rayon::prelude::*;

use super::holes::in_hole;
use super::scan::{Facet, height};
use crate::grid::Heightfield;

/// Triangles that a thread measures in one go.
const MEASURED_TOGETHER: usize = 1024;

/// Triangles that share their vertices, in metres: x east, y up, z south.
///
/// They run counter-clockwise seen from above or, on a solid, from outside.
#[derive(Debug, Clone, PartialEq)]
pub struct Mesh {
    pub(super) vertices: Vec<DVec3>,
    pub(super) triangles: Vec<[u32; 3]>,
    pub(super) max_error_m: f64,
}

impl Mesh {
    /// Drops the vertices that no triangle uses.
    pub(crate) fn new(
        mut vertices: Vec<DVec3>,
        mut triangles: Vec<[u32; 3]>,
        max_error_m: f64,
    ) -> Self {
        let mut used = vec![false; vertices.len()];
        triangles.as_flattened().iter().for_each(|&vertex| used[vertex as usize] = true);
        if used.contains(&false) {
            let kept = (0..vertices.len()).filter(|&old| used[old]);
            let mut numbers = vec![0; vertices.len()];
            kept.clone().zip(0..).for_each(|(old, new)| numbers[old] = new);
            triangles.as_flattened_mut().iter_mut().for_each(|old| *old = numbers[*old as usize]);
            vertices = kept.map(|old| vertices[old]).collect();
        }
        Self { vertices, triangles, max_error_m }
    }

    /// Takes vertices that stand over samples, with their heights before exaggeration. Drops the
    /// triangles in holes, none of which may cross a shore, and measures the rest.
    pub(crate) fn on_grid(
        field: &Heightfield,
        vertices: &[(IVec2, f64)],
        mut triangles: Vec<[u32; 3]>,
        exaggeration: f64,
    ) -> Self {
        let corners = |triangle: &[u32; 3]| triangle.map(|vertex| vertices[vertex as usize].0);
        if field.voids.has_holes() {
            triangles.retain(|triangle| !in_hole(field, corners(triangle)));
        }
        let errors = triangles.par_chunks(MEASURED_TOGETHER).map(|triangles| {
            // Gathered first, so that the reads overlap.
            let gathered: Vec<_> =
                triangles.iter().map(|triangle| triangle.map(|i| vertices[i as usize])).collect();
            gathered.into_iter().fold(0.0, |worst_m: f64, [a, b, c]| {
                let facet = Facet::new([a.0, b.0, c.0], [a.1, b.1, c.1]);
                match facet.worst_beyond(field, worst_m) {
                    Some(_) => worst_m.max(facet.worst_sample(field).error),
                    None => worst_m,
                }
            })
        });
        let mut used = vec![false; vertices.len()];
        triangles.as_flattened().iter().for_each(|&vertex| used[vertex as usize] = true);
        let at_vertices = vertices.par_iter().zip(used).filter(|(_, used)| *used);
        let at_vertices =
            at_vertices.map(|(&(at, height_m), _)| (height_m - height(field, at)).abs());
        let max_error_m = errors.chain(at_vertices).reduce(|| 0.0, f64::max) * exaggeration;
        let positions = vertices.iter().map(|&(sample, height)| {
            let ground = sample.as_dvec2() * field.shape.spacing_m;
            DVec3::new(ground.x, height * exaggeration, ground.y)
        });
        Self::new(positions.collect(), triangles, max_error_m)
    }

    /// The positions of the vertices.
    pub fn vertices(&self) -> &[DVec3] {
        &self.vertices
    }

    /// Three indices into [`Self::vertices`] for each triangle.
    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.triangles
    }

    /// The largest vertical distance from the surface to any sample under it, as measured on the
    /// finished mesh, after exaggeration.
    pub fn max_error_m(&self) -> f64 {
        self.max_error_m
    }
}
