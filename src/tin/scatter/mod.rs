//! Points that lie on no grid. Their Delaunay triangulation is the full-resolution surface.
//!
//! Positions are rounded to a lattice of 2^23 to 2^24 steps on the longer side, with a power of two
//! for a step. That is what a 32-bit float holds, so a mesh is as sound in a file as it is here,
//! and the exact integer tests of a grid serve.

mod measure;
mod ray;
mod tree;

use glam::{DVec2, DVec3, IVec2, Vec3Swizzles};
use rayon::prelude::*;

use super::delaunay::Delaunay;
use super::site::{Point, double_area};
use crate::grid::Shape;
use tree::Tree;

/// Points that stay this near a line lie on it: rounding alone moves them by half a step.
const LINE_STEPS: f64 = 4.0;
/// The raster has this many samples a point, within the two numbers after it.
const SAMPLES_PER_POINT: usize = 16;
const RASTER_SAMPLES: [usize; 2] = [1 << 18, 1 << 21];
const RASTER_CELLS_A_SIDE: f64 = 8192.0;

pub(crate) struct Scatter {
    /// Of the raster that lights the surface, and that the other methods draw.
    pub shape: Shape,
    pub steps_per_cell: i32,
    tree: Tree,
    /// Its first vertices are the corners of the convex hull.
    mesh: Delaunay,
    hull_corners: usize,
    heights_m: Vec<f32>,
    /// A triangle at each vertex. On the hull, the one from which the others follow anticlockwise.
    triangle_at: Vec<u32>,
}

impl Scatter {
    /// Takes metres east and south of the points' north-west corner, with y up. Points at one
    /// place become one, at their mean height.
    pub fn new(points: Vec<DVec3>) -> Result<Self, String> {
        let extent_m = points.iter().fold(0.0, |most: f64, at| most.max(at.xz().max_element()));
        let step_m = (extent_m.max(1e-9).log2().floor() - 23.0).exp2();
        let given = points.len();
        let points = merge(points, step_m);
        if points.len() < 3 {
            let places = if points.len() < given { " at different places" } else { "" };
            return Err(format!(
                "a surface needs three points{places}, and it has {}",
                points.len()
            ));
        }
        let hull = convex_hull(&points);
        let last = hull.iter().fold(IVec2::ZERO, |last, &corner| last.max(corner));
        let fan = hull[1..].windows(2).map(|pair| double_area([hull[0], pair[0], pair[1]]));
        if fan.sum::<i64>() as f64 <= LINE_STEPS * last.as_dvec2().length() {
            return Err(format!("its {given} points all lie on one line, so they make no surface"));
        }
        if !(1e-2..=1e9).contains(&extent_m) {
            return Err(format!(
                "its points span {extent_m:e} m, and must span 0.01 to 1e9 m; \
                 --spacing gives the metres in a unit"
            ));
        }

        let samples =
            (SAMPLES_PER_POINT * points.len()).clamp(RASTER_SAMPLES[0], RASTER_SAMPLES[1]);
        let steps = (last.as_dvec2().element_product() / samples.max(points.len()) as f64).sqrt();
        let steps_per_cell = steps.max(f64::from(last.max_element()) / RASTER_CELLS_A_SIDE).ceil();
        let size = (last.as_dvec2() / steps_per_cell).ceil().as_uvec2() + 1;
        let spacing_m = DVec2::splat(steps_per_cell * step_m);
        let mut this = Self {
            shape: Shape { width: size.x, height: size.y, spacing_m },
            steps_per_cell: steps_per_cell as i32,
            heights_m: vec![0.0; points.len()],
            triangle_at: vec![u32::MAX; points.len()],
            tree: Tree::new(points),
            hull_corners: hull.len(),
            mesh: Delaunay::convex(hull),
        };
        this.triangulate();
        Ok(this)
    }

    /// Inserts the points in the tree's order, every 2^n-th at first and then those between.
    fn triangulate(&mut self) {
        let (points, mesh, mut near) = (&mut self.tree.points, &mut self.mesh, 0);
        mesh.reserve(points.len());
        for stride in (0..=points.len().ilog2()).rev().map(|power| 1 << power) {
            for point in points.iter_mut().skip(stride - 1).step_by(2 * stride) {
                near = mesh.locate(point.place, near).expect("the hull holds every point");
                point.vertex = match mesh.corners(near).iter().position(|&at| at == point.place) {
                    Some(corner) => mesh.vertices(near)[corner],
                    None => {
                        mesh.insert(point.place, near);
                        mesh.points().len() as u32 - 1
                    }
                };
                self.heights_m[point.vertex as usize] = point.height_m;
            }
        }
        for (vertices, triangle) in mesh.triangles().zip(0..) {
            for (side, vertex) in vertices.into_iter().enumerate() {
                let known = &mut self.triangle_at[vertex as usize];
                if *known == u32::MAX || mesh.neighbour(triangle, side).is_none() {
                    *known = triangle;
                }
            }
        }
    }

    /// The number of points, once merged.
    pub fn count(&self) -> usize {
        self.heights_m.len()
    }

    fn point(&self, vertex: u32) -> Point {
        let at = vertex as usize;
        Point { place: self.mesh.points()[at], height_m: self.heights_m[at], vertex }
    }

    /// The corners of the convex hull, counter-clockwise.
    pub(super) fn hull(&self) -> Vec<Point> {
        (0..self.hull_corners as u32).map(|vertex| self.point(vertex)).collect()
    }

    /// The height at a place in cells of the raster. `None` outside the hull.
    pub fn height_m(&self, cells: DVec2) -> Option<f32> {
        let place = (cells * f64::from(self.steps_per_cell)).round().as_ivec2();
        self.height_from(place, &mut self.triangle_near(place))
    }

    fn triangle_near(&self, place: IVec2) -> u32 {
        self.triangle_at[self.tree.near(place).vertex as usize]
    }

    /// Walks there from the triangle `near`, and leaves that where the walk ended.
    fn height_from(&self, place: IVec2, near: &mut u32) -> Option<f32> {
        let found = self.mesh.locate(place, *near);
        *near = found.unwrap_or_else(|last| last);
        let corners = self.mesh.vertices(found.ok()?).map(|vertex| self.point(vertex));
        Some(measure::Plane::new(corners).height_m(place) as f32)
    }

    /// The surface at the samples of [`Self::shape`], with NaN outside the hull.
    pub fn raster(&self) -> Vec<f32> {
        let (width, steps) = (self.shape.width as usize, self.steps_per_cell);
        let mut heights = vec![f32::NAN; self.shape.samples() as usize];
        heights.par_chunks_mut(width).enumerate().for_each(|(row, heights)| {
            let mut near = self.triangle_near(IVec2::new(0, row as i32 * steps));
            for (height, column) in heights.iter_mut().zip(0..) {
                let place = IVec2::new(column, row as i32) * steps;
                *height = self.height_from(place, &mut near).unwrap_or(f32::NAN);
            }
        });
        // A thin hull can slip between all the samples.
        for corner in self.hull() {
            let sample = ((corner.place + steps / 2) / steps).as_usizevec2();
            let height = &mut heights[sample.y * width + sample.x];
            *height = if height.is_nan() { corner.height_m } else { *height };
        }
        heights
    }
}

/// The points on the lattice, from west to east.
fn merge(points: Vec<DVec3>, step_m: f64) -> Vec<Point> {
    let round = |at: DVec3| ((at.xz() / step_m).round().as_ivec2(), at.y);
    let mut points: Vec<_> = points.into_iter().map(round).collect();
    points.par_sort_unstable_by_key(|(place, height_m)| (place.x, place.y, height_m.to_bits()));
    let merged = points.chunk_by(|a, b| a.0 == b.0).map(|same| {
        let mean_m = same.iter().map(|(_, height_m)| height_m).sum::<f64>() / same.len() as f64;
        Point { place: same[0].0, height_m: mean_m as f32, vertex: 0 }
    });
    merged.collect()
}

/// Andrew's monotone chain, over points in order from west to east.
fn convex_hull(points: &[Point]) -> Vec<IVec2> {
    let chain = |points: &mut dyn Iterator<Item = &Point>| {
        let mut chain = Vec::new();
        for point in points {
            while chain.last_chunk().is_some_and(|&[a, b]| double_area([a, b, point.place]) <= 0) {
                chain.pop();
            }
            chain.push(point.place);
        }
        chain.pop();
        chain
    };
    [chain(&mut points.iter()), chain(&mut points.iter().rev())].concat()
}
