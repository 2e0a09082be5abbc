//! Longitudes and latitudes on a terrain.

use glam::{DVec2, UVec2};

use super::Terrain;
use super::query::Cell;
use crate::error::ReadError;
use crate::geo::{Georef, Locator};
use crate::grid::Shape;
use crate::tin::Scatter;

/// How near a place must be to a row or a column, in cells, to count as on it. Degrees are rounded.
const SNAP_CELLS: f64 = 1e-3;

impl Terrain {
    /// Converts between its metres and longitude and latitude. `None` unless its file says where
    /// it lies, in a system that is known.
    pub fn locator(&self) -> Option<Locator> {
        Locator::new(self.georef()?, self.shape().cells(), self.spacing_m())
    }
}

/// Places whose heights are found from a few samples each, without holding the terrain.
pub(super) struct Places {
    shape: Shape,
    /// In cells. `None` past the edge.
    positions: Vec<Option<DVec2>>,
}

impl Places {
    pub fn new(
        name: &str,
        shape: Shape,
        georef: Option<&Georef>,
        places: &[[f64; 2]],
    ) -> Result<Self, ReadError> {
        if places.is_empty() {
            return Ok(Self { shape, positions: Vec::new() });
        }
        let locator = georef.and_then(|georef| Locator::new(georef, shape.cells(), DVec2::ONE));
        let cause = "it is in no known coordinate system, so it has no longitude or latitude; \
                     name its system in a .prj file, or ask for a column and a row with --sample";
        let locator = locator.ok_or_else(|| ReadError::new(name, cause))?;
        let position = |&[longitude, latitude]: &[f64; 2]| {
            let at = locator.position_m(longitude, latitude)?;
            let is_near = (at - at.round()).abs().cmplt(DVec2::splat(SNAP_CELLS));
            let at = DVec2::select(is_near, at.round(), at);
            (at.cmpge(DVec2::ZERO) & at.cmple(shape.cells().as_dvec2())).all().then_some(at)
        };
        Ok(Self { shape, positions: places.iter().map(position).collect() })
    }

    fn cell(&self, position: DVec2) -> UVec2 {
        position.as_uvec2().min(self.shape.cells().saturating_sub(UVec2::ONE))
    }

    /// `samples`, and after them the corners of each place's cell.
    pub fn with(&self, samples: &[[u32; 2]]) -> Vec<[u32; 2]> {
        let corners = self.positions.iter().flatten().flat_map(|&position| {
            [UVec2::ZERO, UVec2::X, UVec2::Y, UVec2::ONE]
                .map(|step| (self.cell(position) + step).min(self.shape.cells()).to_array())
        });
        samples.iter().copied().chain(corners).collect()
    }

    /// Takes the heights of those corners off the end of `samples_m`.
    pub fn take_heights(&self, samples_m: &mut Vec<Option<f32>>) -> Vec<Option<f32>> {
        let corners =
            samples_m.split_off(samples_m.len() - 4 * self.positions.iter().flatten().count());
        let mut corners = corners.as_chunks::<4>().0.iter();
        let height_m = |position: &Option<DVec2>| {
            let (position, corners) = ((*position)?, corners.next()?);
            let cell = self.cell(position);
            let blend = |values| Cell::new(cell, values).height_m(position - cell.as_dvec2());
            // A void counts only if it has a share in the place.
            let void_share = blend(corners.map(|corner| corner.is_none().into()));
            (void_share < 1e-9).then(|| blend(corners.map(|it| it.unwrap_or(0.0))) as f32)
        };
        self.positions.iter().map(height_m).collect()
    }

    pub fn on_points(&self, scatter: &Scatter) -> Vec<Option<f32>> {
        self.positions.iter().map(|position| scatter.height_m((*position)?)).collect()
    }
}
