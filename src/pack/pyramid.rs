//! Turns rows of heights into the pages of every level, holding about two rows of pages of each.
//!
//! A tile's record depends on ground a little further south, so a row of pages waits for it. The
//! records are made by the same [`Tables`] as those of a terrain in memory, and are the same.

use std::collections::VecDeque;

use glam::{IVec2, UVec2};
use rayon::prelude::*;

use crate::error::WriteError;
use crate::grid::VoidMap;
use crate::lod::{Layout, MARGIN, PAGE_CELLS, Page, PageId, REACH, Samples, Sheet, Tables};

/// Pages that are cut and handed on together: work for many cores, in about 20 MiB.
const BATCH: u32 = 64;

#[derive(Clone, Default)]
struct Level {
    /// The rows of samples that are still needed, of which the first is number `first_row`.
    rows: VecDeque<Vec<f32>>,
    first_row: u32,
    /// Rows of vertices that have been fitted.
    fitted: u32,
    /// Rows of tiles that have been measured, and those whose records are complete.
    measured: u32,
    complete: u32,
    /// Rows of pages that have been handed on.
    done: u32,
}

struct Held<'a>(&'a [Level]);

impl Held<'_> {
    /// The row of a level, or the nearest that there is.
    fn row(&self, level: u32, row: u32) -> &[f32] {
        let Level { rows, first_row, .. } = &self.0[level as usize];
        &rows[(row.saturating_sub(*first_row) as usize).min(rows.len() - 1)]
    }
}

impl Samples for Held<'_> {
    fn cut(&self, level: u32, first: IVec2, size: UVec2) -> Sheet {
        Sheet::of_rows(first, size, 0, |row| self.row(level, row))
    }
}

pub(super) struct Pyramid {
    tables: Tables,
    levels: Vec<Level>,
    /// The terrain's rows so far.
    rows: u32,
}

impl Pyramid {
    pub fn new(layout: Layout) -> Self {
        let levels = vec![Level::default(); layout.top as usize + 1];
        Self { tables: Tables::empty(layout), levels, rows: 0 }
    }

    /// Takes the next row, with its voids filled, and hands on the pages that it completes.
    pub fn push(
        &mut self,
        heights: &[f32],
        voids: &VoidMap,
        mut take: impl FnMut(&[(PageId, Page)]) -> Result<(), WriteError>,
    ) -> Result<(), WriteError> {
        let layout = self.tables.layout;
        let last = layout.shape.cells();
        for (level, Level { rows, .. }) in self.levels.iter_mut().enumerate() {
            if self.rows.is_multiple_of(1 << level) || self.rows == last.y {
                let mut row = Vec::with_capacity((last.x as usize >> level) + 2);
                row.extend(heights[..last.x as usize].iter().step_by(1 << level));
                row.push(heights[last.x as usize]);
                rows.push_back(row);
            }
        }
        self.rows += 1;
        for level in 0..=layout.top {
            self.saturate(level);
            while self.is_ready(level) {
                self.finish_row(level, voids, &mut take)?;
            }
        }
        Ok(())
    }

    /// Completes the records that can be, and forgets those below that nothing needs any more.
    fn saturate(&mut self, level: u32) {
        let layout = self.tables.layout;
        let Level { measured, complete, .. } = self.levels[level as usize];
        let mut end = measured;
        if level >= 2 {
            let (finer, split) = (&self.levels[level as usize - 1], layout.split(level));
            if finer.complete < layout.tiles(level - 1).y {
                end = end.min(finer.complete.saturating_sub(1) / split);
            }
            if end > complete {
                let rows = UVec2::new(0, complete)..layout.tiles(level).with_y(end);
                self.tables.saturate(level, rows);
                let handed_on = finer.done * layout.tiles_per_page(level - 1);
                self.tables.forget(level - 1, handed_on.min(end * split - 1));
            }
        }
        self.levels[level as usize].complete = end;
    }

    fn is_ready(&self, level: u32) -> bool {
        let (layout, Level { complete, done, .. }) =
            (self.tables.layout, &self.levels[level as usize]);
        // The rims of the coarsest tiles that are measured on it, and what their vertices follow from.
        let end = (done + 1) * PAGE_CELLS;
        let tiles = (end + MARGIN).div_ceil(layout.quads(level)).min(layout.tiles(level).y);
        let last_row = u64::from(end + (REACH + 1) * MARGIN) << level;
        *done < layout.pages(level).y
            && (level == 0 || *complete >= tiles)
            && last_row.min(layout.shape.cells().y.into()) < self.rows.into()
    }

    fn finish_row(
        &mut self,
        level: u32,
        voids: &VoidMap,
        take: &mut impl FnMut(&[(PageId, Page)]) -> Result<(), WriteError>,
    ) -> Result<(), WriteError> {
        let layout = self.tables.layout;
        let done = self.levels[level as usize].done;
        for coarser in self.tables.measured_on(level) {
            // Up to one quad past the pages.
            let end = (((done + 1) * PAGE_CELLS) >> (coarser - level)) + 2;
            let first = std::mem::replace(&mut self.levels[coarser as usize].fitted, end);
            self.tables.fit(
                &Held(&self.levels),
                coarser,
                UVec2::new(0, first)..UVec2::new(u32::MAX, end),
            );
        }
        let held = Held(&self.levels);
        let own = |coordinate: u32| coordinate.div_ceil(1 << level);
        for first in (0..layout.pages(level).x).step_by(BATCH as usize) {
            let columns = first..(first + BATCH).min(layout.pages(level).x);
            let cut = |x| {
                let id = PageId { level, at: UVec2::new(x, done) };
                let samples = Page::cut(layout.shape, id, voids, |row| {
                    let heights = held.row(level, own(row));
                    move |column| heights[own(column) as usize]
                });
                (id, self.tables.complete(id, samples))
            };
            let pages: Vec<_> = columns.into_par_iter().map(cut).collect();
            let ids = pages.iter().map(|(id, _)| *id).collect();
            self.tables.measure(&held, ids, |_, _| true, |id| &pages[(id.at.x - first) as usize].1);
            take(&pages)?;
        }
        for coarser in self.tables.measured_on(level) {
            let rows = (done + 1) * ((PAGE_CELLS << level) / layout.cells(coarser));
            self.levels[coarser as usize].measured = rows.min(layout.tiles(coarser).y);
        }
        let state = &mut self.levels[level as usize];
        let needed = ((done + 1) * PAGE_CELLS - MARGIN).min(layout.last_vertex(level).y);
        state.rows.drain(..(needed - state.first_row) as usize);
        (state.first_row, state.done) = (needed, done + 1);
        Ok(())
    }
}
