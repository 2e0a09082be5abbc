//! One pass over the rows that gathers the statistics and all that filling voids needs.

use rayon::prelude::*;

use super::fill::{COARSE_STEP, Plane, VoidFill};
use super::run::Run;
use super::source::Shape;
use super::voids::{VoidMap, Voids};

/// Heights beyond this many metres would overflow when distances are squared in `f32`.
pub(crate) const MAX_HEIGHT_M: f32 = 1e12;

/// The heights of a terrain as read, before voids are filled.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// The lowest valid sample.
    pub min_m: f32,
    /// The highest valid sample.
    pub max_m: f32,
    /// The mean of the valid samples.
    pub mean_m: f64,
    /// How many samples have no height.
    pub void_count: u64,
}

/// Of some valid samples.
#[derive(Clone, Copy)]
pub(crate) struct Totals {
    pub min: f32,
    pub max: f32,
    pub sum: f64,
    pub valid: u64,
    pub whole_numbers: bool,
}

impl Totals {
    pub const NONE: Self = Self {
        min: f32::INFINITY,
        max: f32::NEG_INFINITY,
        sum: 0.0,
        valid: 0,
        whole_numbers: true,
    };

    pub fn add(&mut self, other: Self) {
        self.min = self.min.min(other.min);
        self.max = self.max.max(other.max);
        self.sum += other.sum;
        self.valid += other.valid;
        self.whole_numbers &= other.whole_numbers;
    }

    fn of(heights: &[f32]) -> Self {
        let mut totals = Self::NONE;
        for &height in heights.iter().filter(|height| !height.is_nan()) {
            totals.min = if height < totals.min { height } else { totals.min };
            totals.max = if height > totals.max { height } else { totals.max };
            totals.sum += f64::from(height);
            totals.valid += 1;
            totals.whole_numbers &= height as i32 as f32 == height;
        }
        totals
    }

    fn check_range(&self) -> Result<(), String> {
        let Self { min, max, .. } = *self;
        if min < -MAX_HEIGHT_M || max > MAX_HEIGHT_M {
            return Err(format!(
                "its heights run from {min:e} to {max:e} m, past the limit of ±{MAX_HEIGHT_M:e} m; \
                 if such a value marks voids, pass it as --nodata"
            ));
        }
        Ok(())
    }

    /// Says why there are none, where the heights cannot be a terrain's.
    pub fn statistics(&self, void_count: u64) -> Result<Statistics, String> {
        if self.valid == 0 {
            return Err("every sample is a void".into());
        }
        self.check_range()?;
        let mean_m = self.sum / self.valid as f64;
        Ok(Statistics { min_m: self.min, max_m: self.max, mean_m, void_count })
    }
}

pub(crate) struct Survey {
    shape: Shape,
    totals: Totals,
    runs: Vec<Vec<Run>>,
    block_means: Vec<f32>,
}

impl Survey {
    pub fn new(shape: Shape) -> Self {
        Self { shape, totals: Totals::NONE, runs: Vec::new(), block_means: Vec::new() }
    }

    /// Takes the next rows: a multiple of [`COARSE_STEP`] of them, or all that remain.
    pub fn add_rows(&mut self, heights: &[f32]) {
        assert_eq!(self.runs.len() % COARSE_STEP, 0);
        let width = self.shape.width as usize;
        let strips: Vec<_> = heights
            .par_chunks(width * COARSE_STEP)
            .map(|strip| survey_strip(strip, width))
            .collect();
        for (blocks, runs) in strips {
            for block in blocks {
                self.totals.add(block);
                self.block_means.push((block.sum / block.valid as f64) as f32);
            }
            self.runs.extend(runs);
        }
    }

    pub fn statistics(&self) -> Result<Statistics, String> {
        let samples = self.runs.len() as u64 * u64::from(self.shape.width);
        self.totals.statistics(samples - self.totals.valid)
    }

    /// For a part of a terrain, which may be all voids.
    pub fn check_range(&self) -> Result<(), String> {
        self.totals.check_range()
    }

    /// For a terrain whose voids are filled in another way.
    pub fn into_voids(self, mode: Voids) -> VoidMap {
        VoidMap::new(self.runs, self.shape.width, mode)
    }

    /// `None` where there is no void. [`Self::statistics`] must have succeeded.
    pub fn into_fill(self, mode: Voids) -> Option<VoidFill> {
        (self.totals.valid < self.shape.samples()).then(|| {
            let width = (self.shape.width as usize).div_ceil(COARSE_STEP);
            VoidFill::new(
                self.shape,
                VoidMap::new(self.runs, self.shape.width, mode),
                Plane::new(width, self.block_means),
                self.totals.whole_numbers,
            )
        })
    }
}

fn survey_strip(strip: &[f32], width: usize) -> (Vec<Totals>, Vec<Vec<Run>>) {
    let mut blocks = vec![Totals::NONE; width.div_ceil(COARSE_STEP)];
    let mut runs = Vec::new();
    for row in strip.chunks(width) {
        let mut valid = 0;
        for (block, heights) in blocks.iter_mut().zip(row.chunks(COARSE_STEP)) {
            let totals = Totals::of(heights);
            valid += totals.valid as usize;
            block.add(totals);
        }
        runs.push(if valid < width { VoidMap::find_runs(row) } else { Vec::new() });
    }
    (blocks, runs)
}
