//! Mountains from a seed, of any size.
//!
//! `erosion` lets rivers carve one square, and `landscape` spreads that over the plane. A height
//! depends on the seed and its own coordinates alone, so rows come in any order, and a smaller
//! terrain is exactly the north-west corner of a larger one.

mod erosion;
mod landscape;
mod noise;

use glam::DVec2;
use rayon::prelude::*;

pub(crate) use landscape::HEIGHT_STEP_M;

use super::source::{Rows, Shape, Source};
use crate::error::ReadError;
use landscape::Landscape;

pub(crate) const NAME: &str = "the generated terrain";

/// That of SRTM at one arc second.
const SPACING_M: f64 = 30.0;

pub(crate) fn shape(samples: u32) -> Shape {
    Shape { width: samples, height: samples, spacing_m: DVec2::splat(SPACING_M) }
}

/// A square terrain of so many samples a side. It holds about 4 MiB, whatever its size.
pub(crate) fn source(samples: u32, seed: u64) -> Source {
    let rows = Box::new(Generated { width: samples as usize, seed, landscape: None });
    Source { name: NAME.into(), shape: shape(samples), georef: None, notes: Vec::new(), rows }
}

struct Generated {
    width: usize,
    seed: u64,
    /// Eroded at the first read.
    landscape: Option<Landscape>,
}

impl Rows for Generated {
    fn read(&mut self, first_row: u32, out: &mut [f32]) -> Result<(), ReadError> {
        let landscape = self.landscape.get_or_insert_with(|| Landscape::new(self.seed));
        let rows = out.par_chunks_mut(self.width).enumerate();
        rows.for_each(|(row, out)| landscape.row(first_row as usize + row, out));
        Ok(())
    }
}
