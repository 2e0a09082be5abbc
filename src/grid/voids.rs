//! Where the voids are, as runs along each row, and which of them stay open as holes.

use std::ops::Range;

use super::margins;
use super::run::{Run, SampleKind, overlapping};

/// The NaN of a sample that no tile of a mosaic covers.
pub(crate) const UNCOVERED: f32 = f32::from_bits(0x7fc0_0001);

/// What becomes of samples that have no height.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Voids {
    /// Gaps in the measurement are filled smoothly, wherever they lie. Margins are holes: a collar,
    /// a missing tile, or what lies outside a clipped outline.
    #[default]
    Auto,
    /// All voids are filled.
    Fill,
    /// All voids are holes.
    Holes,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct VoidMap {
    rows: Vec<Vec<Run>>,
}

impl VoidMap {
    /// The runs of NaN in a row of heights.
    pub(super) fn find_runs(heights: &[f32]) -> Vec<Run> {
        let mut runs = Vec::new();
        let mut start = 0;
        let is_uncovered = |height: &f32| height.to_bits() == UNCOVERED.to_bits();
        for stretch in heights.chunk_by(|a, b| a.is_nan() == b.is_nan()) {
            if !stretch[0].is_nan() {
                start += stretch.len() as u32;
                continue;
            }
            for chunk in stretch.chunk_by(|a, b| is_uncovered(a) == is_uncovered(b)) {
                let columns = start..start + chunk.len() as u32;
                start = columns.end;
                let kind =
                    if is_uncovered(&chunk[0]) { SampleKind::Hole } else { SampleKind::Filled };
                runs.push(Run { columns, kind });
            }
        }
        runs
    }

    pub(super) fn new(mut rows: Vec<Vec<Run>>, width: u32, mode: Voids) -> Self {
        match mode {
            Voids::Auto => margins::mark(&mut rows, width),
            Voids::Fill => rows.iter_mut().flatten().for_each(|run| run.kind = SampleKind::Filled),
            Voids::Holes => rows.iter_mut().flatten().for_each(|run| run.kind = SampleKind::Hole),
        }
        Self { rows }
    }

    /// How many samples are filled, and how many are holes.
    pub(super) fn counts(&self) -> [u64; 2] {
        [SampleKind::Filled, SampleKind::Hole].map(|kind| {
            let runs = self.rows.iter().flatten().filter(|run| run.kind == kind);
            runs.map(|run| run.columns.len() as u64).sum()
        })
    }

    /// Adds a line that says what became of the voids, unless the user chose that or it is there.
    pub fn add_note(&self, mode: Voids, notes: &mut Vec<String>) {
        let note = match self.counts() {
            _ if mode != Voids::Auto => return,
            [0, 0] => return,
            [filled, 0] => format!(
                "gaps in the measurement are filled smoothly ({filled} of its samples); \
                 --voids holes leaves them open"
            ),
            [0, holes] => format!(
                "margins with no data are left as holes ({holes} of its samples); \
                 --voids fill fills them"
            ),
            [filled, holes] => format!(
                "gaps in the measurement are filled smoothly ({filled} of its samples), and margins \
                 with no data are left as holes ({holes}); --voids fill or holes treats all alike"
            ),
        };
        if !notes.contains(&note) {
            notes.push(note);
        }
    }

    /// The runs of a row, cut to `columns`.
    pub fn runs(&self, row: u32, columns: Range<u32>) -> impl Iterator<Item = Run> {
        let runs = self.rows.get(row as usize).map_or(&[][..], Vec::as_slice);
        runs[overlapping(runs, &columns)].iter().map(move |run| Run {
            columns: run.columns.start.max(columns.start)..run.columns.end.min(columns.end),
            kind: run.kind,
        })
    }

    /// Makes the samples of a row valid in `columns`. Returns the runs that were there.
    pub fn clear(&mut self, row: u32, columns: Range<u32>) -> Vec<Run> {
        let cleared: Vec<_> = self.runs(row, columns.clone()).collect();
        if !cleared.is_empty() {
            let kept = [0..columns.start, columns.end..u32::MAX].map(|side| self.runs(row, side));
            let kept = kept.into_iter().flatten().filter(|run| !run.columns.is_empty());
            self.rows[row as usize] = kept.collect();
        }
        cleared
    }

    pub fn kind(&self, column: u32, row: u32) -> SampleKind {
        let run = self.runs(row, column..column + 1).next();
        run.map_or(SampleKind::Valid, |run| run.kind)
    }

    pub fn has_holes(&self) -> bool {
        let mut runs = self.rows.iter().flatten();
        runs.any(|run| run.kind == SampleKind::Hole)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIDE: u32 = 600;

    type IsVoid = fn(i32, i32) -> bool;

    fn classified(height: impl Fn(i32, i32) -> f32) -> VoidMap {
        let row = |z| Vec::from_iter((0..SIDE as i32).map(|x| height(x, z)));
        let rows = (0..SIDE as i32).map(|z| VoidMap::find_runs(&row(z)));
        VoidMap::new(rows.collect(), SIDE, Voids::Auto)
    }

    /// The samples that are filled and those that are holes. Also checks that they stay so when
    /// they are read back from a pack.
    fn counts(height: impl Fn(i32, i32) -> f32) -> [u64; 2] {
        let map = classified(height);
        let again = classified(|x, z| match map.kind(x as u32, z as u32) {
            SampleKind::Valid => 0.0,
            SampleKind::Filled => f32::NAN,
            SampleKind::Hole => UNCOVERED,
        });
        assert!(again == map);
        map.counts()
    }

    fn void_if(is_void: bool) -> f32 {
        if is_void { f32::NAN } else { 0.0 }
    }

    /// A blotch with shreds of ground in it, as radar leaves in steep mountains.
    fn is_shadow(x: i32, z: i32) -> bool {
        let noise = fastrand::Rng::with_seed((x / 3 * 1000 + z / 3) as u64).f32();
        x < 130 && (280..330).contains(&z) && noise < 0.65
    }

    #[test]
    fn margins_are_holes() {
        let margins: [(&str, IsVoid); 8] = [
            ("a collar", |x, z| x.min(z) < 1 || x.max(z) > 597),
            ("a half", |_, z| z < 300),
            ("a rotated sheet", |x, z| 40 * x < z || 40 * z < 600 - x),
            ("a disc", |x, z| (x - 300).pow(2) + (z - 300).pow(2) > 300 * 300),
            ("a corner", |x, z| x + z < 3),
            ("a slot", |x, z| (200..203).contains(&x) && z < 200),
            ("a missing tile", |x, z| (200..230).contains(&x) && z >= 570),
            ("a coast", |x, z| {
                let z = z as f32;
                (x as f32) < 90.0 + 60.0 * (z / 15.0).sin() + 4.0 * z.sin()
            }),
        ];
        for (name, is_void) in margins {
            let [filled, holes] = counts(|x, z| void_if(is_void(x, z)));
            assert!(filled == 0 && holes > 0, "{name}: {filled} filled");
        }
    }

    #[test]
    fn ragged_gaps_and_specks_are_filled_at_the_border_too() {
        let gaps: [IsVoid; 4] = [
            is_shadow,
            |x, z| z < 250 && is_shadow(x % 130, 280 + z % 50) && x < 390,
            |x, z| is_shadow(z, x + 281),
            |x, z| z < 2 && x % 50 > 20 && x % 50 < 24,
        ];
        for is_void in gaps {
            let [filled, holes] = counts(|x, z| void_if(is_void(x, z)));
            assert!(filled > 0 && holes == 0, "{holes} holes");
        }
    }

    #[test]
    fn a_gap_that_runs_into_a_margin_or_a_missing_tile_is_filled() {
        for outside in [f32::NAN, UNCOVERED] {
            let [filled, holes] =
                counts(|x, z| if x < 30 { outside } else { void_if(is_shadow(x, z)) });
            assert!(filled > 2900 && (18_000..18_100).contains(&holes), "{filled} and {holes}");
        }
    }
}
