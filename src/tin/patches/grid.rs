//! How a terrain is cut into patches, and what each is to be built for.

use std::ops::RangeInclusive;

use glam::{DVec2, DVec3, IVec2};
use rayon::prelude::*;

use super::gauge::{Demand, cube_corner, cube_side_m};
use crate::grid::{Heightfield, SampleKind, Shape};

/// All that a patch's mesh depends on, besides the heights.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Order {
    /// The first and last sample.
    pub(super) corners: [IVec2; 2],
    pub(super) demand: Demand,
    /// The eyes that it serves.
    pub(super) cube_corner: DVec3,
    pub(super) cube_side_m: f64,
    /// West, east, north and south. Each of these cubes holds the patch's own.
    pub(super) border_cube_sides_m: [f64; 4],
}

/// West, east, north and south.
const SIDES: [IVec2; 4] = [IVec2::NEG_X, IVec2::X, IVec2::NEG_Y, IVec2::Y];
/// A patch counts as at least this many cells away. Nearer than that it is at full resolution.
const NEAREST_CELLS: f64 = 8.0;

/// A patch's box.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Extent {
    /// The first and last sample.
    pub corners: [IVec2; 2],
    pub low_m: f32,
    pub high_m: f32,
    pub all_holes: bool,
}

pub(crate) struct PatchGrid {
    spacing_m: DVec2,
    counts: IVec2,
    /// Row by row. A patch's number is its place here.
    pub extents: Vec<Extent>,
}

impl PatchGrid {
    /// The paper's best size.
    pub const DEFAULT_CELLS: u32 = 32;
    /// Cells a side. The vertices of the largest still fit 16 bits.
    pub const CELLS: RangeInclusive<u32> = 4..=128;
    /// There is no tree above the patches, so every frame visits them all.
    const MAX_PATCHES: u32 = 512 * 512;
    const MAX_SIDE: u64 = 8193;

    /// Says why a terrain cannot be cut into patches of `cells` a side.
    pub fn check(shape: Shape, cells: u32) -> Result<(), String> {
        let (width, height, side) = (shape.width, shape.height, Self::MAX_SIDE);
        if !Self::CELLS.contains(&cells) {
            let (least, most) = Self::CELLS.into_inner();
            return Err(format!("a patch has {least} to {most} cells a side, not {cells}"));
        }
        if shape.samples() > side * side {
            return Err(format!(
                "the runtime TIN takes at most {side}×{side} samples, and this terrain has \
                 {width}×{height}; --method geomip draws any size"
            ));
        }
        let (count, most) = (counts(shape, cells).element_product() as u32, Self::MAX_PATCHES);
        if count > most {
            return Err(format!(
                "the runtime TIN takes at most {most} patches, and {width}×{height} samples make \
                 {count} of {cells} cells; choose a larger --patch"
            ));
        }
        Ok(())
    }

    /// [`Self::check`] must have passed.
    pub fn new(field: &Heightfield, cells: u32) -> Self {
        let (counts, last) = (counts(field.shape, cells), field.shape.cells().as_ivec2());
        let extents = (0..counts.element_product()).into_par_iter().map(|number| {
            let at = IVec2::new(number % counts.x, number / counts.x);
            let end = IVec2::select((at + 1).cmpeq(counts), last, (at + 1) * cells as i32);
            Extent::new(field, [at * cells as i32, end])
        });
        Self { spacing_m: field.shape.spacing_m, counts, extents: extents.collect() }
    }

    /// The patch on a side: 0 west, 1 east, 2 north or 3 south.
    pub fn neighbour(&self, patch: u32, side: usize) -> Option<u32> {
        let at =
            IVec2::new(patch as i32 % self.counts.x, patch as i32 / self.counts.x) + SIDES[side];
        let exists = at.cmpge(IVec2::ZERO).all() && at.cmplt(self.counts).all();
        exists.then_some((at.y * self.counts.x + at.x) as u32)
    }

    pub fn distance_m(&self, patch: u32, eye: DVec3, exaggeration: f64) -> f64 {
        let Extent { corners, low_m, high_m, .. } = self.extents[patch as usize];
        let [low, high] = [(corners[0], low_m), (corners[1], high_m)].map(|(sample, height_m)| {
            let ground = sample.as_dvec2() * self.spacing_m;
            DVec3::new(ground.x, f64::from(height_m) * exaggeration, ground.y)
        });
        (low - eye).max(eye - high).max(DVec3::ZERO).length()
    }

    pub fn order(&self, patch: u32, eye: DVec3, demand: Demand) -> Order {
        let nearest_m = NEAREST_CELLS * self.spacing_m.min_element();
        let side_of =
            |patch| cube_side_m(self.distance_m(patch, eye, demand.exaggeration).max(nearest_m));
        let cube_side_m = side_of(patch);
        Order {
            corners: self.extents[patch as usize].corners,
            demand,
            cube_corner: cube_corner(eye, cube_side_m),
            cube_side_m,
            border_cube_sides_m: std::array::from_fn(|side| {
                self.neighbour(patch, side).map_or(0.0, side_of).max(cube_side_m)
            }),
        }
    }
}

/// A last row or column of cells joins the patches before it, so that every patch has samples
/// inside.
fn counts(shape: Shape, cells: u32) -> IVec2 {
    ((shape.cells() + cells - 2) / cells).as_ivec2().max(IVec2::ONE)
}

impl Extent {
    pub fn new(field: &Heightfield, corners @ [first, last]: [IVec2; 2]) -> Self {
        let columns = first.x as u32..last.x as u32 + 1;
        let (mut low_m, mut high_m, mut all_holes) = (f32::MAX, f32::MIN, true);
        for row in first.y as u32..=last.y as u32 {
            for &height in &field.row(row)[columns.start as usize..columns.end as usize] {
                (low_m, high_m) = (low_m.min(height), high_m.max(height));
            }
            let run = field.voids.runs(row, columns.clone()).next();
            all_holes &=
                run.is_some_and(|run| run.kind == SampleKind::Hole && run.columns == columns);
        }
        Self { corners, low_m, high_m, all_holes }
    }
}
