//! The mesh of one patch.

use std::collections::HashMap;

use glam::{DVec3, IVec2, U8Vec2};
use rayon::prelude::*;

use super::gauge::{Demand, Gauge, TinPoints};
use super::grid::{Order, PatchGrid};
use super::{bounded, paper};
use crate::grid::Heightfield;
use crate::tin::Mesh;
use crate::tin::delaunay::Delaunay;
use crate::tin::holes::{in_hole, shore};
use crate::tin::scan::height;

pub(crate) struct Patch {
    first: IVec2,
    /// Cells from `first` to each vertex.
    offsets: Vec<U8Vec2>,
    heights: Vec<f32>,
    pub(super) triangles: Vec<[u16; 3]>,
    /// The vertices on the west, east, north and south borders, from the north or west.
    pub(super) borders: [Vec<u16>; 4],
}

impl Patch {
    /// A mesh that reaches across holes, which are cut as it is drawn.
    pub fn build(field: &Heightfield, order: &Order) -> Self {
        Self::lift(field, order.corners, &triangulate(field, order, false))
    }

    /// Two triangles, which stand in until the first mesh arrives.
    pub(super) fn stand_in(field: &Heightfield, corners: [IVec2; 2]) -> Self {
        Self::lift(field, corners, &Delaunay::rectangle(corners[0], corners[1]))
    }

    fn lift(field: &Heightfield, [first, last]: [IVec2; 2], mesh: &Delaunay) -> Self {
        let points = mesh.points();
        let borders = [(0, first.x), (0, last.x), (1, first.y), (1, last.y)].map(|(axis, line)| {
            let on_line =
                (0..points.len() as u16).filter(|&i| points[usize::from(i)][axis] == line);
            let mut border: Vec<_> = on_line.collect();
            border.sort_unstable_by_key(|&i| points[usize::from(i)][1 - axis]);
            border
        });
        let mut patch = Self {
            first,
            offsets: points.iter().map(|&point| (point - first).as_u8vec2()).collect(),
            heights: Vec::new(),
            triangles: mesh.triangles().map(|corners| corners.map(|i| i as u16)).collect(),
            borders,
        };
        patch.read_heights(field);
        patch
    }

    pub(super) fn read_heights(&mut self, field: &Heightfield) {
        let samples = self.offsets.iter().map(|offset| self.first + offset.as_ivec2());
        self.heights = samples.map(|sample| height(field, sample) as f32).collect();
    }

    pub(super) fn vertices(&self) -> impl Iterator<Item = (IVec2, f32)> {
        let samples = self.offsets.iter().map(|offset| self.first + offset.as_ivec2());
        samples.zip(self.heights.iter().copied())
    }
}

fn triangulate(field: &Heightfield, order: &Order, leave_out_holes: bool) -> Delaunay {
    let Order { corners: corners @ [first, last], demand, .. } = *order;
    let gauge = |side_m| Gauge::new(order.cube_corner, side_m, field.shape.spacing_m, demand);
    let shore = if leave_out_holes { shore(field, first, last) } else { Vec::new() };

    let (north_east, south_west) = (first.with_x(last.x), first.with_y(last.y));
    let borders =
        [[first, south_west], [north_east, last], [first, north_east], [south_west, last]];
    let choose_border = match demand.points {
        TinPoints::Bounded => bounded::border,
        TinPoints::Paper => paper::border,
    };
    let mut points = Vec::new();
    for ([mut from, to], side_m) in borders.into_iter().zip(order.border_cube_sides_m) {
        let start = from;
        let stops =
            shore.iter().filter(|&&at| at.clamp(start, to) == at && at != start && at != to);
        for &stop in stops.chain([&to]) {
            choose_border(field, &gauge(side_m), [from, stop], &mut points);
            from = stop;
        }
    }

    let mut mesh = Delaunay::rectangle(first, last);
    points.into_iter().chain(shore).for_each(|point| mesh.add(point));
    let gauge = gauge(order.cube_side_m);
    match demand.points {
        TinPoints::Bounded => {
            let is_kept = |corners| !(leave_out_holes && in_hole(field, corners));
            bounded::refine_inside(field, &gauge, corners, &mut mesh, is_kept);
        }
        TinPoints::Paper => {
            paper::inside(field, &gauge, corners).into_iter().for_each(|at| mesh.add(at))
        }
    }
    mesh
}

/// Every patch as it is drawn from `eye`, welded, with the cells of holes left out.
pub(super) fn mesh_from_eye(
    field: &Heightfield,
    grid: &PatchGrid,
    eye: DVec3,
    demand: Demand,
) -> Mesh {
    let has_holes = field.voids.has_holes();
    let patches = (0..grid.extents.len() as u32).into_par_iter().map(|patch| {
        let order = grid.order(patch, eye, demand);
        Patch::lift(field, order.corners, &triangulate(field, &order, has_holes))
    });
    let (mut vertices, mut triangles, mut numbers) = (Vec::new(), Vec::new(), HashMap::new());
    for patch in patches.collect::<Vec<_>>() {
        let weld = |(sample, height_m): (IVec2, f32)| {
            *numbers.entry(sample).or_insert_with(|| {
                vertices.push((sample, height_m.into()));
                vertices.len() as u32 - 1
            })
        };
        let welded: Vec<_> = patch.vertices().map(weld).collect();
        triangles
            .extend(patch.triangles.iter().map(|corners| corners.map(|i| welded[usize::from(i)])));
    }
    Mesh::on_grid(field, &vertices, triangles, demand.exaggeration)
}
