//! Stretches of voids along a row.

use std::ops::Range;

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

impl SampleKind {
    /// By their numbers.
    pub const ALL: [Self; 3] = [Self::Valid, Self::Filled, Self::Hole];

    /// Its number, as a sheet of kinds holds it.
    pub fn code(self) -> f32 {
        (self as u8).into()
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Run {
    pub columns: Range<u32>,
    pub kind: SampleKind,
}

/// The indices of the runs that reach into `columns`.
pub(super) fn overlapping(runs: &[Run], columns: &Range<u32>) -> Range<usize> {
    runs.partition_point(|run| run.columns.end <= columns.start)
        ..runs.partition_point(|run| run.columns.start < columns.end)
}
