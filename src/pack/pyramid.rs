//! Turns rows of heights into the pages of every level, holding about one row of pages of each.
//!
//! A tile's record depends on tiles a little further south, so a row of pages waits for them. The
//! records are made by the same [`Tables`] as those of a terrain in memory, and are the same.

use std::collections::VecDeque;
use std::io;

use glam::UVec2;
use rayon::prelude::*;

use crate::grid::VoidMap;
use crate::lod::{Layout, PAGE_CELLS, Page, PageId, Tables};

/// Pages that are cut and handed on together: work for many cores, in about 20 MiB.
const BATCH: u32 = 64;

#[derive(Clone, Default)]
struct Level {
    /// The rows of samples that are still needed, of which the first is number `first_row`.
    rows: VecDeque<Vec<f32>>,
    first_row: u32,
    /// Rows of tiles that have been measured, and those whose records are complete.
    measured: u32,
    complete: u32,
    /// Rows of pages that have been handed on.
    done: u32,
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
        mut take: impl FnMut(&[(PageId, Page)]) -> io::Result<()>,
    ) -> io::Result<()> {
        let layout = self.tables.layout;
        let last = layout.shape.cells();
        for (level, Level { rows, .. }) in self.levels.iter_mut().enumerate() {
            if self.rows.is_multiple_of(1 << level) || self.rows == last.y {
                let columns = 0..last.x.div_ceil(1 << level) + 1;
                rows.push_back(
                    columns.map(|x| heights[(x << level).min(last.x) as usize]).collect(),
                );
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

    /// The terrain's first and last row in a level's next row of pages.
    fn next_rows(&self, level: u32) -> [u32; 2] {
        let id = PageId { level, at: UVec2::new(0, self.levels[level as usize].done) };
        let rows = Page::coordinates(self.tables.layout.shape, id, 1);
        [rows[0], rows[Page::SIDE - 1]]
    }

    fn is_ready(&self, level: u32) -> bool {
        let (layout, Level { complete, done, .. }) =
            (self.tables.layout, &self.levels[level as usize]);
        let tiles = ((done + 1) * layout.tiles_per_page(level)).min(layout.tiles(level).y);
        *done < layout.pages(level).y
            && (level == 0 || *complete >= tiles)
            && self.next_rows(level)[1] < self.rows
    }

    fn finish_row(
        &mut self,
        level: u32,
        voids: &VoidMap,
        take: &mut impl FnMut(&[(PageId, Page)]) -> io::Result<()>,
    ) -> io::Result<()> {
        let layout = self.tables.layout;
        let Level { ref rows, first_row, done, .. } = self.levels[level as usize];
        let own = |coordinate: u32| (coordinate + (1 << level) - 1) >> level;
        for first in (0..layout.pages(level).x).step_by(BATCH as usize) {
            let columns = first..(first + BATCH).min(layout.pages(level).x);
            let cut = |x| {
                let id = PageId { level, at: UVec2::new(x, done) };
                let samples = Page::cut(layout.shape, id, voids, |row| {
                    let heights = &rows[(own(row) - first_row) as usize];
                    move |column| heights[own(column) as usize]
                });
                (id, Page { records: self.tables.page_records(id), ..samples })
            };
            let pages: Vec<_> = columns.clone().into_par_iter().map(cut).collect();
            self.tables.measure(level, done, columns, |id| &pages[(id.at.x - first) as usize].1);
            take(&pages)?;
        }
        for coarser in self.tables.measured_on(level) {
            let rows = (done + 1) * ((PAGE_CELLS << level) / layout.cells(coarser));
            self.levels[coarser as usize].measured = rows.min(layout.tiles(coarser).y);
        }
        self.levels[level as usize].done += 1;
        let needed = own(self.next_rows(level)[0]);
        let state = &mut self.levels[level as usize];
        state.rows.drain(..(needed - first_row) as usize);
        state.first_row = needed;
        Ok(())
    }
}
