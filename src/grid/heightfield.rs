//! A terrain in memory, with its voids filled.

use std::sync::OnceLock;

use glam::UVec2;

use super::fill::VoidFill;
use super::ranges::Ranges;
use super::run::SampleKind;
use super::source::{Shape, Source};
use super::survey::{Statistics, Survey};
use super::voids::{VoidMap, Voids};
use crate::error::ReadError;

#[derive(Debug, Clone)]
pub(crate) struct Heightfield {
    pub shape: Shape,
    /// Metres, row by row, all finite.
    pub heights: Vec<f32>,
    pub voids: VoidMap,
    pub statistics: Statistics,
    ranges: OnceLock<Ranges>,
}

impl Heightfield {
    /// The most samples that are held in memory: 1 GiB of heights.
    pub const MAX_SAMPLES: u64 = 16385 * 16385;

    pub fn read(source: &mut Source, mode: Voids) -> Result<Self, ReadError> {
        let shape = source.shape;
        Self::check(shape).map_err(|cause| ReadError::new(&source.name, cause))?;
        let mut heights = vec![0.0; shape.samples() as usize];
        source.rows.read(0, &mut heights)?;
        Self::new(shape, heights, mode).map_err(|cause| ReadError::new(&source.name, cause))
    }

    /// `heights` has NaN for voids.
    pub fn new(shape: Shape, mut heights: Vec<f32>, mode: Voids) -> Result<Self, String> {
        Self::check(shape)?;
        if heights.len() as u64 != shape.samples() {
            let (width, height, count) = (shape.width, shape.height, heights.len());
            return Err(format!("{count} heights do not make {width}×{height} samples"));
        }
        let mut survey = Survey::new(shape);
        survey.add_rows(&heights);
        let statistics = survey.statistics()?;
        let mut voids = VoidMap::default();
        if let Some(fill) = survey.into_fill(mode) {
            for band in 0..shape.height.div_ceil(VoidFill::BAND) {
                fill.fill_band(band, 0, &mut heights);
            }
            voids = fill.map;
        }
        Ok(Self { shape, heights, voids, statistics, ranges: OnceLock::new() })
    }

    fn check(shape: Shape) -> Result<(), String> {
        shape.check()?;
        if shape.samples() > Self::MAX_SAMPLES {
            return Err(format!(
                "its {}×{} samples are more than the 16385×16385 that are held in memory; \
                 `geomip pack` makes a file that streams",
                shape.width, shape.height
            ));
        }
        Ok(())
    }

    pub fn row(&self, row: u32) -> &[f32] {
        let width = self.shape.width as usize;
        &self.heights[row as usize * width..][..width]
    }

    pub fn at(&self, column: u32, row: u32) -> f32 {
        self.row(row)[column as usize]
    }

    /// Built when it is first needed.
    pub fn ranges(&self) -> &Ranges {
        self.ranges.get_or_init(|| Ranges::new(self.shape, &self.heights))
    }

    /// Sets the samples from the first to the last, which become valid.
    pub fn set_heights(&mut self, [first, last]: [UVec2; 2], heights: &[f32]) {
        let Statistics { mut min_m, mut max_m, mean_m, mut void_count } = self.statistics;
        let (columns, extremes) = (first.x..last.x + 1, [min_m, max_m]);
        let (mut excess_m, mut lost_an_extreme) = (0.0, false);
        let excess = |heights: &[f32]| heights.iter().map(|&m| f64::from(m) - mean_m).sum::<f64>();
        for (row, new) in (first.y..).zip(heights.chunks(columns.len())) {
            let start = row as usize * self.shape.width as usize + first.x as usize;
            let old = &mut self.heights[start..][..new.len()];
            excess_m += excess(new) - excess(old);
            for run in self.voids.clear(row, columns.clone()) {
                // A filled height was no part of the mean.
                excess_m +=
                    excess(&old[(run.columns.start - first.x) as usize..][..run.columns.len()]);
                void_count -= run.columns.len() as u64;
            }
            for (old, &new) in old.iter_mut().zip(new) {
                lost_an_extreme |= new != *old && extremes.contains(old);
                (min_m, max_m, *old) = (min_m.min(new), max_m.max(new), new);
            }
        }
        if let Some(mut ranges) = self.ranges.take() {
            ranges.update(self.shape, &self.heights, [first, last]);
            self.ranges = ranges.into();
        }
        if lost_an_extreme {
            [min_m, max_m] = self.ranges().whole();
        }
        let mean_m = mean_m + excess_m / (self.shape.samples() - void_count) as f64;
        self.statistics = Statistics { min_m, max_m, mean_m, void_count };
    }

    /// Whether the cell south-east of this sample is left out.
    pub fn is_hole_cell(&self, column: u32, row: u32) -> bool {
        let corners = [row, row + 1].map(|row| self.voids.runs(row, column..column + 2));
        corners.into_iter().flatten().any(|run| run.kind == SampleKind::Hole)
    }
}

#[cfg(test)]
mod tests {
    use glam::DVec2;

    use super::*;

    fn field(side: u32, mode: Voids, height: impl Fn(f32, f32) -> f32) -> Heightfield {
        let shape = Shape { width: side, height: side, spacing_m: DVec2::ONE };
        let heights = (0..side * side).map(|i| height((i % side) as f32, (i / side) as f32));
        Heightfield::new(shape, heights.collect(), mode).unwrap()
    }

    #[test]
    fn voids_in_a_slope_are_filled_with_the_slope() {
        let slope = |x: f32, z: f32| 0.5 * x - 0.25 * z - 100.1;
        // The large void spans four blocks.
        let void = |x: f32, z: f32| (x - 250.0).hypot(z - 260.0) < 90.0 || (x, z) == (7.0, 9.0);
        let filled =
            field(500, Voids::Auto, |x, z| if void(x, z) { f32::NAN } else { slope(x, z) });
        assert!(!filled.voids.has_holes());
        for (x, z) in (1..500).flat_map(|z| (1..500).map(move |x| (x, z))) {
            let height = filled.at(x, z);
            assert!((height - slope(x as f32, z as f32)).abs() < 1.5, "off the slope at {x},{z}");
            assert!((height - filled.at(x - 1, z) - 0.5).abs() < 0.4, "a step at {x},{z}");
            assert!((height - filled.at(x, z - 1) + 0.25).abs() < 0.4, "a step at {x},{z}");
        }
    }

    #[test]
    fn the_mode_and_the_border_decide_what_is_a_hole() {
        let height = |x: f32, z: f32| {
            let from_corner = x + z < 3.0;
            if from_corner || (x, z) == (6.0, 2.0) { f32::NAN } else { 5.0 }
        };
        let kinds = |mode| {
            let field = field(9, mode, height);
            assert!(field.heights.iter().all(|&height| height == 5.0));
            assert_eq!(field.statistics.void_count, 7);
            [(1, 1), (6, 2), (4, 4)].map(|(x, z)| field.voids.kind(x, z))
        };
        use SampleKind::{Filled, Hole, Valid};
        assert_eq!(kinds(Voids::Auto), [Hole, Filled, Valid]);
        assert_eq!(kinds(Voids::Fill), [Filled, Filled, Valid]);
        assert_eq!(kinds(Voids::Holes), [Hole, Hole, Valid]);
    }
}
