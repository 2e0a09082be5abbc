//! Fills voids with a smooth membrane, which never leaves the range of the valid heights.
//!
//! It is a coarse-to-fine relaxation of Laplace's equation. The coarse half is solved once for the
//! whole terrain, on block means. The fine half is solved for each block from the samples around
//! it, so a terrain that is never in memory whole gets the very same heights.

use std::ops::Range;

use rayon::prelude::*;

use super::source::Shape;
use super::voids::VoidMap;

/// Samples a side of the blocks whose means make the coarse solution.
pub(super) const COARSE_STEP: usize = 16;
/// Sweeps at each scale: enough to smooth what one doubling of the resolution leaves.
const SWEEPS: usize = 12;

/// A small grid in which NaN is unknown.
pub(super) struct Plane {
    width: usize,
    height: usize,
    values: Vec<f32>,
}

impl Plane {
    pub fn new(width: usize, values: Vec<f32>) -> Self {
        let height = values.len() / width;
        Self { width, height, values }
    }

    fn from_fn(width: usize, height: usize, value: impl Fn(usize, usize) -> f32) -> Self {
        let positions = (0..height).flat_map(|z| (0..width).map(move |x| (x, z)));
        Self::new(width, positions.map(|(x, z)| value(x, z)).collect())
    }

    fn at(&self, x: usize, z: usize) -> f32 {
        self.values[z.min(self.height - 1) * self.width + x.min(self.width - 1)]
    }

    /// At a sample of a grid that is `step` times as fine.
    fn between(&self, x: u32, z: u32, step: usize) -> f32 {
        let [x, z] = [x, z].map(|i| ((i as f32 + 0.5) / step as f32 - 0.5).max(0.0));
        let mix = |a: f32, b: f32, at: f32| a + (b - a) * at.fract();
        let along = |z| mix(self.at(x as usize, z), self.at(x as usize + 1, z), x);
        mix(along(z as usize), along(z as usize + 1), z)
    }

    /// The means of the known values in each 2×2 block.
    fn halved(&self) -> Self {
        Self::from_fn(self.width.div_ceil(2), self.height.div_ceil(2), |x, z| {
            let block =
                [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(i, j)| self.at(2 * x + i, 2 * z + j));
            let known = block.iter().filter(|value| !value.is_nan());
            known.clone().sum::<f32>() / known.count() as f32
        })
    }

    /// Forgets the values between the unknown and the well known. Each is the mean of what a void
    /// has left of a block, and so belongs to a place off its centre.
    fn without_shores(&self) -> Self {
        let around = |x: usize, z: usize| {
            (0..9).map(move |i| ((x + i % 3).saturating_sub(1), (z + i / 3).saturating_sub(1)))
        };
        let is_inland = |(x, z)| around(x, z).all(|(x, z)| !self.at(x, z).is_nan());
        Self::from_fn(self.width, self.height, |x, z| {
            let is_kept =
                self.at(x, z).is_nan() || is_inland((x, z)) || !around(x, z).any(is_inland);
            if is_kept { self.at(x, z) } else { f32::NAN }
        })
    }

    /// Solves the unknowns, starting from `coarsest`, which is this plane halved `steps` times.
    fn solve(&mut self, steps: u32, coarsest: &Self) {
        if steps > 1 {
            let mut half = self.halved();
            half.solve(steps - 1, coarsest);
            self.relax_from(&half);
        } else {
            self.relax_from(coarsest);
        }
    }

    fn relax_from(&mut self, half: &Self) {
        let width = self.width;
        let mut runs = Vec::new();
        for (z, row) in self.values.chunks(width).enumerate() {
            let columns = VoidMap::find_runs(row).into_iter().map(|run| run.columns);
            runs.extend(columns.map(|columns| (z, columns.start as usize..columns.end as usize)));
        }
        for (z, columns) in runs.iter().cloned() {
            for x in columns {
                let [(x0, x1), (z0, z1)] =
                    [x, z].map(|i| (i / 2, (i / 2 + 2 * (i % 2)).saturating_sub(1)));
                let along = |z| 0.75 * half.at(x0, z) + 0.25 * half.at(x1, z);
                self.values[z * width + x] = 0.75 * along(z0) + 0.25 * along(z1);
            }
        }
        // Red-black order: no update waits for the one before it.
        for colour in [0, 1].repeat(SWEEPS) {
            for &(z, Range { start, end }) in &runs {
                let [above, row, below] =
                    [z.saturating_sub(1), z, (z + 1).min(self.height - 1)].map(|z| z * width);
                let values = &mut self.values[..];
                for x in (start + (start + z + colour) % 2..end).step_by(2) {
                    let across =
                        values[row + x.saturating_sub(1)] + values[row + (x + 1).min(width - 1)];
                    values[row + x] = 0.25 * (across + (values[above + x] + values[below + x]));
                }
            }
        }
    }
}

pub(crate) struct VoidFill {
    shape: Shape,
    pub map: VoidMap,
    coarse: Plane,
    /// Where every height is a whole number the filled ones are too, which keeps packs small.
    whole_numbers: bool,
}

impl VoidFill {
    /// Rows that are filled together.
    pub const BAND: u32 = 256;
    /// Rows that [`Self::fill_band`] reads on either side of its band.
    pub const MARGIN: u32 = 2 * COARSE_STEP as u32;

    pub(super) fn new(shape: Shape, map: VoidMap, means: Plane, whole_numbers: bool) -> Self {
        let mut coarse = means.without_shores();
        let known = coarse.values.iter().filter(|value| !value.is_nan());
        let mean = known.clone().map(|&v| f64::from(v)).sum::<f64>() / known.count() as f64;
        let steps = coarse.width.max(coarse.height).next_power_of_two().ilog2();
        coarse.solve(steps, &Plane::new(1, vec![mean as f32]));
        Self { shape, map, coarse, whole_numbers }
    }

    /// Fills the voids of band number `band` in `window`, whose rows start at `first_row` and
    /// include the band's margins. What the voids in the margins hold does not matter.
    pub fn fill_band(&self, band: u32, first_row: u32, window: &mut [f32]) {
        let width = self.shape.width;
        let rows = span(band, 0, self.shape.height);
        let blocks: Vec<_> = (0..width.div_ceil(Self::BAND))
            .into_par_iter()
            .filter(|&block| {
                let has_void = |row| self.map.runs(row, span(block, 0, width)).next().is_some();
                rows.clone().any(has_void)
            })
            .map(|block| (block, self.solve_block(block, band, first_row, window)))
            .collect();
        for (block, plane) in blocks {
            let left = span(block, Self::MARGIN, width).start;
            let top = span(band, Self::MARGIN, self.shape.height).start;
            for row in rows.clone() {
                let out = &mut window[(row - first_row) as usize * width as usize..];
                for column in self.map.runs(row, span(block, 0, width)).flat_map(|run| run.columns)
                {
                    let height = plane.at((column - left) as usize, (row - top) as usize);
                    // Adding zero turns -0 into 0.
                    out[column as usize] =
                        if self.whole_numbers { height.round() + 0.0 } else { height };
                }
            }
        }
    }

    fn solve_block(&self, block: u32, band: u32, first_row: u32, window: &[f32]) -> Plane {
        let columns = span(block, Self::MARGIN, self.shape.width);
        let rows = span(band, Self::MARGIN, self.shape.height);
        // Voids further out keep the coarse solution, which holds neighbouring blocks together.
        let free_margin = Self::MARGIN - COARSE_STEP as u32 / 2;
        let free_columns = span(block, free_margin, self.shape.width);
        let free_rows = span(band, free_margin, self.shape.height);
        let mut values = Vec::with_capacity(columns.len() * rows.len());
        for row in rows.clone() {
            let heights = &window[(row - first_row) as usize * self.shape.width as usize..];
            let start = values.len();
            values.extend_from_slice(&heights[columns.start as usize..columns.end as usize]);
            for column in self.map.runs(row, columns.clone()).flat_map(|run| run.columns) {
                let is_free = free_columns.contains(&column) && free_rows.contains(&row);
                values[start + (column - columns.start) as usize] =
                    if is_free { f32::NAN } else { self.coarse.between(column, row, COARSE_STEP) };
            }
        }
        let [left, top] = [columns.start, rows.start].map(|i| i as usize / COARSE_STEP);
        let [width, height] = [columns.len(), rows.len()].map(|n| n.div_ceil(COARSE_STEP));
        let coarse = Plane::from_fn(width, height, |x, z| self.coarse.at(left + x, top + z));
        let mut plane = Plane::new(columns.len(), values);
        plane.solve(COARSE_STEP.ilog2(), &coarse);
        plane
    }
}

/// The samples of block `index` along an axis of `length`, with a margin on both sides.
fn span(index: u32, margin: u32, length: u32) -> Range<u32> {
    let start = index * VoidFill::BAND;
    start.saturating_sub(margin)..(start + VoidFill::BAND + margin).min(length)
}
