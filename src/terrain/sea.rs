//! Whether a terrain has a sea, by its heights alone.

use std::ops::RangeInclusive;

use super::Terrain;
use super::scout::{PROBES, Scout};
use crate::geo::Kind;

/// The shore of the Dead Sea is the lowest dry land.
const LOWEST_LAND_M: f32 = -450.0;
/// Polders and drained deltas lie no deeper.
const LOWEST_POLDER_M: f64 = -12.0;
/// All that is at 0 m or below.
const FLOOD: RangeInclusive<f32> = f32::MIN..=0.0;

impl Terrain {
    /// The heights that are plausibly sea, if any are. They end at 0 m.
    ///
    /// A seabed is deeper than a polder and open to the terrain's edge, or deeper than any dry land.
    /// A survey of land has its sea as a plain at exactly 0 m, and low land beside that stays dry.
    /// Only the earth has a sea. The answer is found once, and edits do not change it.
    pub fn sea_m(&self) -> Option<RangeInclusive<f32>> {
        self.0.sea_m.get_or_init(|| self.find_sea_m()).clone()
    }

    /// Whether its body is the earth, as it is unless its coordinate system says otherwise.
    pub fn is_on_earth(&self) -> bool {
        self.body_kind() == Kind::Earth
    }

    fn find_sea_m(&self) -> Option<RangeInclusive<f32>> {
        let lowest_m = self.statistics().min_m;
        if !self.is_on_earth() || lowest_m > 0.0 {
            return None;
        } else if lowest_m < LOWEST_LAND_M {
            return Some(FLOOD);
        }
        // Frames report a page that cannot be read.
        let survey = Scout::new(self, 1.0).survey().ok()?;
        let side = PROBES as usize;
        let is_on_rim = |i: usize| {
            [i % side, i / side].iter().any(|at| at % (side - 1) == 0)
                || [i - 1, i + 1, i - side, i + side].iter().any(|&i| survey[i].is_none())
        };
        let ground = || survey.iter().enumerate().filter_map(|(i, at)| Some((i, (*at)?.y)));
        let all: Vec<_> = ground().map(|(_, y)| y).collect();
        let rim: Vec<_> = ground().filter(|(i, _)| is_on_rim(*i)).map(|(_, y)| y).collect();
        let share = |heights: &[f64], wanted: fn(f64) -> bool| {
            heights.iter().filter(|y| wanted(**y)).count() as f64 / heights.len() as f64
        };
        let [deep, low] = [|y| y < LOWEST_POLDER_M, |y| y < 0.0].map(|it| share(&all, it));
        if deep > 0.05 * low && share(&rim, |y| y < 0.0) > 0.05 {
            Some(FLOOD)
        } else if share(&all, |y| y == 0.0) > 0.003 + share(&all, |y| y.abs() == 1.0) {
            // A few samples under it are noise.
            Some(if low < 0.01 { FLOOD } else { 0.0..=0.0 })
        } else {
            None
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `height` takes a place from 0 to 1 each way.
    fn sea_m(height: fn(f32, f32) -> f32) -> Option<RangeInclusive<f32>> {
        let sample = |i: u32| height((i % 200) as f32 / 199.0, (i / 200) as f32 / 199.0);
        let heights: Vec<_> = (0..200 * 200).map(sample).collect();
        Terrain::from_heights([200; 2], [30.0; 2], heights).unwrap().sea_m()
    }

    #[test]
    fn a_seabed_and_a_plain_at_zero_are_sea() {
        assert_eq!(sea_m(|x, _| 300.0 * x - 100.0), Some(FLOOD));
        assert_eq!(sea_m(|x, _| -20.0 - 5.0 * x), Some(FLOOD));
        assert_eq!(sea_m(|x, z| 4000.0 * (x - 0.5).hypot(z - 0.5) - 600.0), Some(FLOOD));
        assert_eq!(sea_m(|x, _| (300.0 * x - 100.0).max(0.0)), Some(FLOOD));
    }

    #[test]
    fn polders_and_basins_are_dry() {
        assert_eq!(sea_m(|x, _| 6.5 * x - 4.8), None);
        assert_eq!(sea_m(|x, z| (12.0 * x + z - 6.0).round()), None);
        assert_eq!(sea_m(|x, z| 900.0 * (x - 0.5).hypot(z - 0.5) - 86.0), None);
        assert_eq!(sea_m(|x, z| 50.0 * (x + z)), None);
        assert_eq!(sea_m(|x, z| if x < 0.3 { 0.0 } else { -2.1 - z }), Some(0.0..=0.0));
    }
}
