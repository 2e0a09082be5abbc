//! What a pyramid is built over: a grid or scattered points.

use glam::IVec2;

use crate::grid::{Heightfield, Shape};
use crate::tin::Scatter;
use crate::tin::delaunay::Delaunay;
use crate::tin::holes::{in_hole, outline};
use crate::tin::scan::{Facet, height, worst_crossing};
use crate::tin::site::{Point, double_area};

#[derive(Clone, Copy)]
pub(crate) enum Ground<'a> {
    Grid(&'a Heightfield),
    Points(&'a Scatter),
}

fn sample(field: &Heightfield, place: IVec2) -> Point {
    Point { place, height_m: height(field, place) as f32, vertex: 0 }
}

impl Ground<'_> {
    /// The lattice of its points, and the steps of that in a cell of the terrain.
    pub(super) fn lattice(self) -> (Shape, i32) {
        let (shape, steps) = match self {
            Self::Grid(field) => (field.shape, 1),
            Self::Points(scatter) => (scatter.shape, scatter.steps_per_cell),
        };
        let size = shape.cells() * steps as u32 + 1;
        let spacing_m = shape.spacing_m / f64::from(steps);
        (Shape { width: size.x, height: size.y, spacing_m }, steps)
    }

    pub(super) fn points(self) -> usize {
        match self {
            Self::Grid(field) => field.heights.len(),
            Self::Points(scatter) => scatter.count(),
        }
    }

    /// The coarsest triangulation, and its vertices.
    pub(super) fn outline(self) -> (Delaunay, Vec<Point>) {
        match self {
            Self::Grid(field) => {
                let mesh = outline(field, false);
                let vertices = mesh.points().iter().map(|&place| sample(field, place)).collect();
                (mesh, vertices)
            }
            Self::Points(scatter) => {
                let hull = scatter.hull();
                (Delaunay::convex(hull.iter().map(|corner| corner.place).collect()), hull)
            }
        }
    }

    pub(super) fn is_hole(self, corners: [IVec2; 3]) -> bool {
        matches!(self, Self::Grid(field) if in_hole(field, corners))
    }

    /// The worst of the points in a triangle and on its edges, with its error.
    #[inline]
    pub(super) fn worst_point(self, corners @ [a, b, c]: [Point; 3]) -> (f64, Point) {
        let places = [a.place, b.place, c.place];
        match self {
            // Half a cell holds no sample but its corners.
            Self::Grid(_) if double_area(places) == 1 => (0.0, a),
            Self::Grid(field) => {
                let heights = [a.height_m, b.height_m, c.height_m].map(f64::from);
                let worst = Facet::new(places, heights).worst_sample(field);
                (worst.error, sample(field, worst.sample))
            }
            Self::Points(scatter) => scatter.worst_point(corners),
        }
    }

    /// The largest error where an edge crosses one of the full-resolution surface, and the ends of
    /// that one.
    #[inline]
    pub(super) fn worst_crossing(self, edge @ [from, to]: [Point; 2]) -> (f64, [Point; 2]) {
        match self {
            Self::Grid(field) => {
                let (error_m, ends) = worst_crossing(field, [from.place, to.place]);
                (error_m, ends.map(|end| sample(field, end)))
            }
            Self::Points(scatter) => scatter.worst_crossing(edge),
        }
    }
}
