//! Procedural terrains, in memory or written to a file, and the built-in one.

use std::ops::ControlFlow;
use std::path::Path;

use super::Terrain;
use super::describe::{Description, check_within};
use crate::error::{ReadError, WriteError};
use crate::formats;
use crate::geo::Pose;
use crate::grid::{Source, Voids, procedural};
use crate::pack::{Heights, PackError, Progress};

/// Names a square terrain of eroded mountains, with 30 m between samples.
///
/// The heights are the same on every machine, and of two terrains with the same seed, the smaller
/// is exactly the north-west corner of the larger.
///
/// ```no_run
/// geomip::Procedural::new(8193, 7)?.save("mountains.tif", |_rows| {})?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Procedural {
    samples: u32,
    seed: u64,
}

impl Procedural {
    /// That of [`Terrain::built_in`].
    pub const BUILT_IN: Self = Self { samples: 2049, seed: 2 };

    /// It is an error unless `samples`, the number along each side, is from 2 to 524289.
    pub fn new(samples: u32, seed: u64) -> Result<Self, ReadError> {
        let checked = procedural::shape(samples).check();
        checked.map_err(|cause| ReadError::new(procedural::NAME, cause))?;
        Ok(Self { samples, seed })
    }

    /// The number that picks the mountains.
    pub fn seed(self) -> u64 {
        self.seed
    }

    /// Writes a float GeoTIFF (`.tif`) or a 16-bit PNG (`.png`), whole or not at all, a few rows at
    /// a time. Either holds its own scale. `progress` is told how many rows are done.
    pub fn save(self, path: impl AsRef<Path>, progress: impl FnMut(u32)) -> Result<(), WriteError> {
        formats::writers::heights::write(
            path.as_ref(),
            self.source(),
            procedural::HEIGHT_STEP_M,
            progress,
        )
    }

    /// Writes a `.gmip` file and opens it, as [`Terrain::pack`] does for other files.
    pub fn pack(
        self,
        path: impl AsRef<Path>,
        progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Terrain, PackError> {
        Terrain::pack_source(Heights::Grid(self.source()), Voids::Auto, path.as_ref(), progress)
    }

    /// As [`Description::read`] does for a file.
    pub fn describe(self, samples: &[[u32; 2]]) -> Result<Description, ReadError> {
        check_within(procedural::NAME, procedural::shape(self.samples), samples)?;
        Description::from_source(self.source(), samples)
    }

    pub(crate) fn source(self) -> Source {
        procedural::source(self.samples, self.seed)
    }
}

impl Terrain {
    /// Makes the [`Procedural`] terrain of `samples` × `samples` in memory, up to 16385 a side.
    pub fn generate(samples: u32, seed: u64) -> Result<Self, ReadError> {
        Self::from_source(procedural::source(samples, seed), Voids::Auto)
    }

    /// Mountains that need no file: 2049 × 2049 samples, 61 km a side.
    pub fn built_in() -> Self {
        let Procedural { samples, seed } = Procedural::BUILT_IN;
        let terrain = Self::generate(samples, seed).expect("its size is within the limits");
        terrain.with_scenic_pose(Pose::new([25000.0, 2900.0, 20500.0], [34000.0, 1200.0, 30500.0]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sample_past_the_edge_is_refused_and_no_void() {
        let describe = |at| Procedural::new(9, 1).unwrap().describe(&[at]);
        assert!(describe([8, 8]).unwrap().samples_m[0].is_some());
        for at in [[9, 0], [9, 8], [0, 9]] {
            assert!(describe(at).unwrap_err().cause.contains("lies outside"));
        }
    }
}
