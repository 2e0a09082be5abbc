//! Overlays, tours and videos.

mod commands;
mod drawing;
mod ink;

use std::path::PathBuf;

use geomip::Terrain;
use geomip::glam::{DVec2, UVec2};

use crate::picture::write_grid;

const SIDE: u32 = 201;

/// A generated grid in a file.
struct Site {
    folder: tempfile::TempDir,
    file: PathBuf,
    terrain: Terrain,
}

impl Site {
    /// `height_m` takes a column and a row.
    fn new(place: ([f64; 2], f64, &str), height_m: impl Fn(DVec2) -> f64) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let height = |i| height_m(UVec2::new(i % SIDE, i / SIDE).as_dvec2()) as f32;
        let heights: Vec<_> = (0..SIDE * SIDE).map(height).collect();
        let file = write_grid(folder.path(), ([SIDE; 2], &heights), place).unwrap();
        Self { terrain: Terrain::open(&file).unwrap(), folder, file }
    }

    /// 6 km a side, in the Alps.
    fn alpine(height_m: impl Fn(DVec2) -> f64) -> Self {
        Self::new(([330_000.0, 5_070_000.0], 30.0, "EPSG:32632"), height_m)
    }

    /// The longitude and latitude of a column and a row.
    fn place(&self, x: f64, z: f64) -> DVec2 {
        let at = DVec2::new(x, z) * self.terrain.spacing_m();
        self.terrain.locator().unwrap().lon_lat(at.x, at.y).unwrap()
    }
}

fn hills(at: DVec2) -> f64 {
    600.0
        + 130.0 * (at.x / 13.0).sin() * (at.y / 17.0).cos()
        + 25.0 * (at.x / 4.0 + at.y / 5.0).sin()
}
