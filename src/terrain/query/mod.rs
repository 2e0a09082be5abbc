//! Questions about the full-resolution surface, whatever is drawn. No GPU.
//!
//! Each is written once, over a [`Surface`]: a terrain in memory, or the pages of a pack.
//! Scattered points have their own triangulation, which answers for itself.

mod cell;
mod packed;
mod ray;
mod round;

use glam::{DVec2, DVec3, UVec2};

use super::Terrain;
use crate::error::ReadError;
use crate::grid::{Heightfield, Hit, Quarters, Ranges, Shape};
pub(super) use cell::Cell;
use packed::Packed;

/// Cells are named by their north-west sample.
trait Surface {
    /// The tree of ranges ends at squares of `2^LEAF_LEVEL` cells.
    const LEAF_LEVEL: u32;

    /// The ranges in a square of `2^level` cells.
    fn quarters(&mut self, level: u32, at: UVec2) -> Result<Quarters, ReadError>;

    /// North-west, north-east, south-west and south-east.
    fn corners(&mut self, cell: UVec2) -> Result<[f32; 4], ReadError>;

    fn is_hole(&mut self, cell: UVec2) -> Result<bool, ReadError>;

    /// `None` for a hole.
    fn cell(&mut self, at: UVec2) -> Result<Option<Cell>, ReadError> {
        Ok((!self.is_hole(at)?).then_some(Cell::new(at, self.corners(at)?)))
    }
}

impl Surface for &Heightfield {
    const LEAF_LEVEL: u32 = Ranges::LEAF_LEVEL;

    #[inline]
    fn quarters(&mut self, level: u32, at: UVec2) -> Result<Quarters, ReadError> {
        Ok(*self.ranges().quarters(level, at))
    }

    #[inline]
    fn corners(&mut self, cell: UVec2) -> Result<[f32; 4], ReadError> {
        let column = cell.x as usize;
        let (north, south) = (&self.row(cell.y)[column..], &self.row(cell.y + 1)[column..]);
        Ok([north[0], north[1], south[0], south[1]])
    }

    fn is_hole(&mut self, cell: UVec2) -> Result<bool, ReadError> {
        Ok(self.is_hole_cell(cell.x, cell.y))
    }
}

/// Queries know nothing of exaggeration, and work from any thread. On a pack they wait for the
/// pages that they need, and fail only where one cannot be read. In memory they never fail.
impl Terrain {
    /// The height of the ground at `x` and `z`. `None` past the edge or in a hole.
    pub fn height_at(&self, x_m: f64, z_m: f64) -> Result<Option<f32>, ReadError> {
        let position_m = DVec2::new(x_m, z_m);
        if let Some(scatter) = self.scatter() {
            return Ok(cells(self.shape(), position_m).and_then(|at| scatter.height_m(at)));
        }
        Ok(self.cell_at(position_m)?.map(|(cell, at)| cell.height_m(at) as f32))
    }

    /// The upward unit normal of the triangle at `x` and `z`. `None` past the edge or in a hole.
    pub fn normal_at(&self, x_m: f64, z_m: f64) -> Result<Option<DVec3>, ReadError> {
        let position_m = DVec2::new(x_m, z_m);
        if let Some(scatter) = self.scatter() {
            return Ok(cells(self.shape(), position_m).and_then(|at| scatter.normal(at)));
        }
        Ok(self.cell_at(position_m)?.map(|(cell, at)| cell.normal(at, self.spacing_m())))
    }

    /// The first point at which a ray meets the ground within `max_distance_m`, which may be
    /// infinite.
    ///
    /// The ground is a sheet: it is hit from below too, and has no walls at its edges or holes.
    /// `direction` may have any length. A ray that has none, or is not finite, hits nothing.
    ///
    /// The first call on a terrain in memory builds a tree, in one pass over the samples.
    pub fn raycast(
        &self,
        origin: impl Into<DVec3>,
        direction: impl Into<DVec3>,
        max_distance_m: f64,
    ) -> Result<Option<Hit>, ReadError> {
        let (origin, shape) = (origin.into(), self.shape());
        let Some(direction) = direction.into().try_normalize().filter(|_| origin.is_finite())
        else {
            return Ok(None);
        };
        match (self.as_pack(), self.scatter()) {
            (Some(pack), _) => {
                ray::cast(&mut Packed::new(pack), shape, origin, direction, max_distance_m)
            }
            (_, Some(scatter)) => Ok(scatter.cast(origin, direction, max_distance_m)),
            _ => ray::cast(&mut &*self.field()?, shape, origin, direction, max_distance_m),
        }
    }

    /// The same on the globe, for an origin and a direction.
    pub(super) fn cast_on_globe(
        &self,
        ground: round::Round,
        [origin, direction]: [DVec3; 2],
        max_distance_m: f64,
    ) -> Result<Option<Hit>, ReadError> {
        let ray = direction.try_normalize().filter(|_| origin.is_finite()).map(|it| [origin, it]);
        let Some(ray) = ray else { return Ok(None) };
        match self.as_pack() {
            Some(pack) => {
                round::cast(&mut Packed::new(pack), self.shape(), ground, ray, max_distance_m)
            }
            None => round::cast(&mut &*self.field()?, self.shape(), ground, ray, max_distance_m),
        }
    }

    /// The cell under a position, and the position within it.
    fn cell_at(&self, position_m: DVec2) -> Result<Option<(Cell, DVec2)>, ReadError> {
        let Some(position) = cells(self.shape(), position_m) else { return Ok(None) };
        let at = position.as_uvec2().min(self.shape().cells() - 1);
        let cell = match self.as_pack() {
            Some(pack) => Packed::new(pack).cell(at)?,
            None => (&*self.field()?).cell(at)?,
        };
        Ok(cell.map(|cell| (cell, position - at.as_dvec2())))
    }
}

/// A position in cells, unless it is past the edge.
fn cells(shape: Shape, position_m: DVec2) -> Option<DVec2> {
    let is_within = (position_m.cmpge(DVec2::ZERO) & position_m.cmple(shape.extent_m())).all();
    is_within.then(|| position_m / shape.spacing_m)
}
