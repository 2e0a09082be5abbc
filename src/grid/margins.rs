//! Tells margins, where nothing was to be measured, from gaps in the measurement.
//!
//! A margin lies along the outside, which is the border and whatever no tile covers. It is long,
//! wide or cleanly cut. A gap is ragged, wherever it lies, and so one that runs into a margin is
//! parted from it again. All of it works on runs, so the time follows the voids' outlines.

use std::ops::Range;

use super::run::{Run, SampleKind, overlapping};

/// The part of a margin that squares of this many samples cover is never taken for a gap.
const OPEN_SIDE: usize = 64;
/// The shortest outline that is not convex by chance: that of 16 × 16 samples.
const CLEAN_PERIMETER: u64 = 64;
/// Samples for each step of shore, below which a void is thin and from which on it is wide. SRTM's
/// gaps have about 3.
const THIN_DEPTH: u64 = 5;
const WIDE_DEPTH: u64 = 24;

/// While voids are being judged, the kind of those that have been found to be gaps.
const GAP: SampleKind = SampleKind::Valid;

type Spans = Vec<Range<u32>>;

/// Makes holes of the margins among the runs that are to be filled. Holes stay holes, and a second
/// call changes nothing, so a pack that is read again keeps its own.
pub(super) fn mark(rows: &mut [Vec<Run>], width: u32) {
    let size = [u64::from(width), rows.len() as u64];
    let uncovered: Vec<_> = rows.iter().map(|runs| holes(runs)).collect();
    judge(rows, width, |void| void.lines_the_outside(size) && !void.is_in_shreds(size));

    let open = open_parts(rows, width);
    for ((runs, open), uncovered) in rows.iter_mut().zip(open).zip(uncovered) {
        reopen(runs, &union(&open, &uncovered));
    }
    judge(rows, width, |void| void.lines_the_outside(size) || !void.is_ragged_inlet());

    for runs in rows {
        runs.iter_mut().filter(|run| run.kind == GAP).for_each(|run| run.kind = SampleKind::Filled);
        runs.dedup_by(|next, run| {
            let joins = run.kind == next.kind && run.columns.end == next.columns.start;
            run.columns.end = if joins { next.columns.end } else { run.columns.end };
            joins
        });
    }
}

/// The measures of one void. Lengths count the sides of its samples.
#[derive(Default)]
struct Outline {
    area: u64,
    /// The length along valid samples.
    shore: u64,
    /// The length along the outside.
    contact: u64,
    /// The perimeter of the box around it, which a convex void's equals and no void's is below.
    box_perimeter: u64,
    holds_corner: bool,
}

impl Outline {
    /// Whether it touches the outside, and is long, wide or cleanly cut.
    fn lines_the_outside(&self, [width, height]: [u64; 2]) -> bool {
        let Self { area, shore, contact, box_perimeter, holds_corner } = *self;
        let is_long = 8 * contact >= width + height;
        let is_wide = area >= WIDE_DEPTH * shore || 16 * area >= width * height;
        let is_clean = shore + contact == box_perimeter && box_perimeter >= CLEAN_PERIMETER;
        let cuts_corner = holds_corner && 2 * shore <= 3 * contact;
        contact > 0 && (is_long || is_wide || is_clean || cuts_corner)
    }

    /// Whether it is thin, winds, and lies mostly inland, as gaps do even where they are large.
    fn is_in_shreds(&self, [width, height]: [u64; 2]) -> bool {
        let Self { area, shore, contact, box_perimeter, .. } = *self;
        area < (THIN_DEPTH * shore).min(width * height / 4)
            && shore >= 4 * contact
            && 4 * (shore + contact) >= 5 * box_perimeter
    }

    /// Whether it winds far in from a narrow mouth, as the nooks of a clipped outline do not.
    fn is_ragged_inlet(&self) -> bool {
        self.shore >= 8 * self.contact && 2 * self.shore >= 3 * self.box_perimeter
    }
}

/// Makes each void that is to be filled a hole or a [`GAP`].
fn judge(rows: &mut [Vec<Run>], width: u32, is_hole: impl Fn(&Outline) -> bool) {
    let mut members = Vec::new();
    for row in 0..rows.len() {
        for index in 0..rows[row].len() {
            if rows[row][index].kind == SampleKind::Filled {
                members.clear();
                members.push((row, index));
                if is_hole(&trace(rows, width, &mut members)) {
                    members.iter().for_each(|&(z, i)| rows[z][i].kind = SampleKind::Hole);
                }
            }
        }
    }
}

/// Grows `members` from one run to its whole void, which becomes a [`GAP`], and measures that.
fn trace(rows: &mut [Vec<Run>], width: u32, members: &mut Vec<(usize, usize)>) -> Outline {
    let mut void = Outline::default();
    let (mut low, mut high, mut done) = ([u32::MAX; 2], [0; 2], 0);
    rows[members[0].0][members[0].1].kind = GAP;
    while let Some(&(row, index)) = members.get(done) {
        done += 1;
        let Range { start, end } = rows[row][index].columns;
        let length = u64::from(end - start);
        low = [low[0].min(start), low[1].min(row as u32)];
        high = [high[0].max(end), high[1].max(row as u32 + 1)];

        let beside = |index: usize| rows[row].get(index).map(|run| &run.columns);
        let west = start == 0 || beside(index.wrapping_sub(1)).is_some_and(|it| it.end == start);
        let east = end == width || beside(index + 1).is_some_and(|it| it.start == end);
        let (mut contact, mut inner) = (u64::from(west) + u64::from(east), 0);
        for next in [row.wrapping_sub(1), row + 1] {
            let Some(runs) = rows.get_mut(next) else {
                contact += length;
                void.holds_corner |= start == 0 || end == width;
                continue;
            };
            // Voids that meet at a corner share a cell, so they are one void.
            for index in overlapping(runs, &(start.saturating_sub(1)..end + 1)) {
                let Run { columns, kind } = &mut runs[index];
                let shared = u64::from(columns.end.min(end) - columns.start.max(start));
                *if *kind == SampleKind::Hole { &mut contact } else { &mut inner } += shared;
                if *kind == SampleKind::Filled {
                    *kind = GAP;
                    members.push((next, index));
                }
            }
        }
        void.area += length;
        void.contact += contact;
        void.shore += 2 * (length + 1) - contact - inner;
    }
    Outline { box_perimeter: 2 * u64::from(high[0] - low[0] + high[1] - low[1]), ..void }
}

/// What the squares of [`OPEN_SIDE`] cover that fit into the holes and the space around the grid.
fn open_parts(rows: &[Vec<Run>], width: u32) -> Vec<Spans> {
    let is_wide =
        |span: &Range<u32>| span.len() >= OPEN_SIDE || span.start == 0 || span.end == width;
    let above = std::iter::repeat_n(Vec::from_iter(Some(0..width)), OPEN_SIDE - 1);
    let mut spans: Vec<_> = above.chain(rows.iter().map(|runs| holes(runs))).collect();
    let steps = (0..OPEN_SIDE.ilog2()).map(|power| 1 << power);
    // First where a square can have its top row, and then all the rows that those squares reach.
    for step in steps.clone() {
        for row in 0..spans.len() - step {
            spans[row] = intersection(&spans[row], &spans[row + step]);
            spans[row].retain(is_wide);
        }
    }
    spans.iter_mut().for_each(|spans| spans.retain(is_wide));
    for step in steps {
        for row in (step..spans.len()).rev() {
            spans[row] = union(&spans[row], &spans[row - step]);
        }
    }
    spans.split_off(OPEN_SIDE - 1)
}

/// Leaves the holes of a row to be judged again, except in `kept`.
fn reopen(runs: &mut Vec<Run>, kept: &[Range<u32>]) {
    for run in std::mem::take(runs) {
        if run.kind != SampleKind::Hole {
            runs.push(run);
            continue;
        }
        let Range { mut start, end } = run.columns;
        let later = &kept[kept.partition_point(|span| span.end <= start)..];
        for span in later.iter().take_while(|span| span.start < end) {
            let hole = span.start.max(start)..span.end.min(end);
            runs.push(Run { columns: start..hole.start, kind: SampleKind::Filled });
            start = hole.end;
            runs.push(Run { columns: hole, ..run });
        }
        runs.push(Run { columns: start..end, kind: SampleKind::Filled });
    }
    runs.retain(|run| !run.columns.is_empty());
}

fn holes(runs: &[Run]) -> Spans {
    let holes = runs.iter().filter(|run| run.kind == SampleKind::Hole);
    joined(holes.map(|run| run.columns.clone()).collect())
}

fn union(a: &[Range<u32>], b: &[Range<u32>]) -> Spans {
    joined([a, b].concat())
}

fn joined(mut spans: Spans) -> Spans {
    spans.sort_by_key(|span| span.start);
    spans.dedup_by(|next, span| {
        let joins = next.start <= span.end;
        span.end = if joins { span.end.max(next.end) } else { span.end };
        joins
    });
    spans
}

fn intersection(a: &[Range<u32>], b: &[Range<u32>]) -> Spans {
    let mut shared = Vec::new();
    for a in a {
        let later = &b[b.partition_point(|b| b.end <= a.start)..];
        let touching = later.iter().take_while(|b| b.start < a.end);
        shared.extend(touching.map(|b| a.start.max(b.start)..a.end.min(b.end)));
    }
    shared
}
