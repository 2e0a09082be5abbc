//! Square grids taken from a terrain of any shape.

use std::path::Path;

use geomip::Terrain;
use geomip::glam::{DVec2, UVec2};

use super::Outcome;

pub struct Square {
    pub side: u32,
    pub spacing_m: DVec2,
    pub heights: Vec<f32>,
}

impl Square {
    /// The whole of the ground in `side` samples each way, or fewer if it has fewer. Holes lie at
    /// its lowest height.
    pub fn of(terrain: &Terrain, side: u32) -> Outcome<Self> {
        let side = side.min(terrain.width()).min(terrain.height());
        let (extent_m, lowest_m) = (terrain.extent_m(), terrain.statistics().min_m);
        let spacing_m = extent_m / f64::from(side - 1);
        let height = |i: u32| {
            let at = (UVec2::new(i % side, i / side).as_dvec2() * spacing_m).min(extent_m);
            Ok(terrain.height_at(at.x, at.y)?.unwrap_or(lowest_m))
        };
        Ok(Self { side, spacing_m, heights: (0..side * side).map(height).collect::<Outcome<_>>()? })
    }

    /// At most `side` samples each way, around a column and a row as nearly as they fit.
    pub fn around(&self, middle: UVec2, side: u32) -> Self {
        let side = side.min(self.side);
        let first = middle.map(|at| at.saturating_sub(side / 2).min(self.side - side));
        let at = |i: u32| (first.y + i / side) * self.side + first.x + i % side;
        let heights = (0..side * side).map(|i| self.heights[at(i) as usize]).collect();
        Self { side, spacing_m: self.spacing_m, heights }
    }

    pub fn into_terrain(self) -> Outcome<Terrain> {
        Ok(Terrain::from_heights([self.side; 2], self.spacing_m.into(), self.heights)?)
    }

    /// As bare little-endian floats.
    pub fn save(&self, file: &Path) -> Outcome {
        let bytes: Vec<_> = self.heights.iter().flat_map(|height| height.to_le_bytes()).collect();
        Ok(std::fs::write(file, bytes)?)
    }

    pub fn load(file: &Path, spacing_m: DVec2) -> Outcome<Self> {
        let bytes = std::fs::read(file)?;
        let heights: Vec<_> = bytes.as_chunks().0.iter().copied().map(f32::from_le_bytes).collect();
        Ok(Self { side: heights.len().isqrt() as u32, spacing_m, heights })
    }
}
