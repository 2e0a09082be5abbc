//! Where the voids are, as runs along each row, and which of them stay open as holes.

use std::ops::Range;

/// The NaN of a sample that no tile of a mosaic covers.
pub(crate) const UNCOVERED: f32 = f32::from_bits(0x7fc0_0001);

/// What becomes of samples that have no height.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Voids {
    /// Interior voids are filled smoothly. Those that touch the border, or a tile that is missing
    /// from a mosaic, are holes.
    #[default]
    Auto,
    /// All voids are filled.
    Fill,
    /// All voids are holes.
    Holes,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum SampleKind {
    Valid,
    /// A void that is drawn at its filled height.
    Filled,
    /// A void that is not drawn, nor are the cells around it. It has a filled height too, so that
    /// coarse triangles can reach across.
    Hole,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Run {
    pub columns: Range<u32>,
    pub kind: SampleKind,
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
        for chunk in heights.chunk_by(|a, b| a.is_nan() == b.is_nan()) {
            let columns = start..start + chunk.len() as u32;
            start = columns.end;
            if chunk[0].is_nan() {
                let uncovered = chunk.iter().any(|void| void.to_bits() == UNCOVERED.to_bits());
                let kind = if uncovered { SampleKind::Hole } else { SampleKind::Filled };
                runs.push(Run { columns, kind });
            }
        }
        runs
    }

    pub(super) fn new(rows: Vec<Vec<Run>>, width: u32, mode: Voids) -> Self {
        let mut map = Self { rows };
        let last_row = map.rows.len() - 1;
        let mut open = Vec::new();
        for (row, runs) in map.rows.iter_mut().enumerate() {
            for run in runs {
                let on_border = row == 0
                    || row == last_row
                    || run.columns.start == 0
                    || run.columns.end == width;
                if mode == Voids::Holes {
                    run.kind = SampleKind::Hole;
                } else if mode == Voids::Fill {
                    run.kind = SampleKind::Filled;
                } else if on_border || run.kind == SampleKind::Hole {
                    run.kind = SampleKind::Hole;
                    open.push((row, run.columns.clone()));
                }
            }
        }
        // Voids that meet at a corner share a cell, so they are one void.
        while let Some((row, columns)) = open.pop() {
            let reach = columns.start.saturating_sub(1)..columns.end + 1;
            for next in [row.saturating_sub(1), (row + 1).min(last_row)] {
                let touching = overlapping(&map.rows[next], &reach);
                for run in &mut map.rows[next][touching] {
                    if run.kind != SampleKind::Hole {
                        run.kind = SampleKind::Hole;
                        open.push((next, run.columns.clone()));
                    }
                }
            }
        }
        map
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

fn overlapping(runs: &[Run], columns: &Range<u32>) -> Range<usize> {
    runs.partition_point(|run| run.columns.end <= columns.start)
        ..runs.partition_point(|run| run.columns.start < columns.end)
}
