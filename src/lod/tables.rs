//! The records of every tile, built page by page.
//!
//! Two steps make them, each over any rectangle, so that one piece of code serves a whole terrain,
//! an edit and a band of a pack. `measure` finds each tile's own error; `saturate` then works out
//! the rest from the level below.

use std::ops::{Range, RangeInclusive};

use glam::UVec2;
use rayon::prelude::*;

use super::layout::area;
use super::measure::Measure;
use super::{Bounds, Layout, PAGE_CELLS, Page, PageId, Pages, Record, SATURATION, TileId};
use crate::grid::Heightfield;

/// Keeps the saturation true whatever the rounding of the priorities.
const ROUNDING_ROOM: f32 = 1.001;
/// A triangle is placed to about this share of its size, so even flat ground refines near the eye.
const PLACEMENT_ERROR: f32 = 1.0 / (1 << 20) as f32;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Tables {
    pub layout: Layout,
    /// By level and row. A row is empty until something in it is measured.
    rows: Vec<Vec<Vec<Record>>>,
}

impl Tables {
    pub fn empty(layout: Layout) -> Self {
        let rows = (0..=layout.top).map(|level| vec![Vec::new(); layout.tiles(level).y as usize]);
        Self { layout, rows: rows.collect() }
    }

    pub fn new(layout: Layout, field: &Heightfield) -> Self {
        let mut tables = Self::empty(layout);
        tables.update(field, [UVec2::ZERO, layout.shape.cells()]);
        tables
    }

    /// Takes in new heights from the first to the last sample given. Returns the pages that differ.
    pub fn update(&mut self, field: &Heightfield, [first, last]: [UVec2; 2]) -> Vec<PageId> {
        let layout = self.layout;
        // The squares of `cells` a side that come within `reach` of the changed samples.
        let near = |cells: u32, reach: u32, count: UVec2| {
            first.saturating_sub(UVec2::splat(reach + 1)) / cells
                ..((last + reach) / cells + 1).min(count)
        };
        let pages = |level, reach| near(PAGE_CELLS << level, reach, layout.pages(level));
        let mut changed = Vec::new();
        for level in 0..=layout.top {
            let Range { start, end } = pages(level, super::APRON << level);
            for row in start.y..end.y {
                self.measure(level, row, start.x..end.x, |id| Page::cut_from(field, id));
            }
            // A tile's error comes from within it, and its dependents reach one margin further.
            let reach = 2 * layout.cells(level) + layout.margin(level);
            if level >= 2 {
                self.saturate(level, near(layout.cells(level), reach, layout.tiles(level)));
            }
            let Range { start, end } = pages(level, reach);
            changed.extend(area(start, end).map(|at| PageId { level, at }));
        }
        changed
    }

    /// The levels whose tiles are measured on the pages of `level`.
    ///
    /// A tile that fits a level-0 page is measured against every sample. A larger one is measured
    /// against the page that it fills, and that page's own largest error is added.
    pub fn measured_on(&self, level: u32) -> RangeInclusive<u32> {
        let coarsest = level + (PAGE_CELLS / self.layout.fewest_quads).ilog2();
        (if level == 0 { 1 } else { coarsest })..=coarsest.min(self.layout.top)
    }

    /// Measures tiles on part of a row of pages. Above level 0, the tiles of those pages must have
    /// been measured already.
    pub fn measure<P: std::borrow::Borrow<Page>>(
        &mut self,
        level: u32,
        row: u32,
        columns: Range<u32>,
        samples: impl Fn(PageId) -> P + Sync,
    ) {
        if self.measured_on(level).is_empty() {
            return;
        }
        let ids = columns.into_par_iter().map(|x| PageId { level, at: UVec2::new(x, row) });
        let measured: Vec<_> = ids.map(|id| self.measure_page(id, samples(id).borrow())).collect();
        for (tile, record) in measured.into_iter().flatten() {
            let row = &mut self.rows[tile.level as usize][tile.at.y as usize];
            row.resize(self.layout.tiles(tile.level).x as usize, Record::default());
            match tile.level {
                1 => row[tile.at.x as usize] = record,
                _ => row[tile.at.x as usize].set_error(record.own().error_m),
            }
        }
    }

    fn measure_page(&self, id: PageId, page: &Page) -> Vec<(TileId, Record)> {
        let finer = if self.layout.de_boer { Vec::new() } else { self.page_records(id) };
        let residual = finer.iter().map(|record| record.own().error_m).fold(0.0, f32::max);
        let spacing_m = self.layout.shape.spacing_m.max_element() as f32;
        let mut measured = Vec::new();
        for level in self.measured_on(id.level) {
            let measure = Measure::new(&self.layout, id, page, level);
            let floor = self.layout.cells(level) as f32 * spacing_m * PLACEMENT_ERROR;
            measured.extend(measure.errors().into_iter().map(|(tile, error_m)| {
                if level == 1 {
                    return (tile, measure.first_record(tile, error_m));
                }
                let mut record = Record::default();
                record.set_error((error_m + residual).max(floor));
                (tile, record)
            }));
        }
        measured
    }

    /// Completes the records of measured tiles at level 2 or above. The level below must be
    /// complete under them and one tile further.
    pub fn saturate(&mut self, level: u32, Range { start, end }: Range<UVec2>) {
        let layout = self.layout;
        let (finer, rest) = self.rows.split_at_mut(level as usize);
        let below =
            |tile: TileId| finer[tile.level as usize][tile.at.y as usize][tile.at.x as usize];
        let rows = rest[0][start.y as usize..end.y as usize].par_iter_mut();
        rows.zip(start.y..end.y).for_each(|(row, z)| {
            for x in start.x..end.x {
                let tile = TileId { level, at: UVec2::new(x, z) };
                let (mut own, mut some_holes, mut all_holes) = (Bounds::NONE, false, true);
                for child in layout.children(tile).map(below) {
                    own = own.union(child.own());
                    some_holes |= child.some_holes();
                    all_holes &= child.all_holes();
                }
                own.error_m = row[x as usize].own().error_m;
                let all = layout.dependents(tile).map(|dependent| below(dependent).both());
                let mut dependents = all.fold(Bounds::NONE, Bounds::union);
                dependents.error_m *= SATURATION * ROUNDING_ROOM;
                row[x as usize] = Record::new(own, dependents, some_holes, all_holes);
            }
        });
    }

    /// Frees the rows of tiles before `end`, which a pack has no more use for.
    pub fn forget(&mut self, level: u32, end: u32) {
        let rows = self.rows[level as usize].iter_mut().take(end as usize).rev();
        rows.take_while(|row| !row.is_empty()).for_each(|row| *row = Vec::new());
    }

    /// The records as a page holds them.
    pub fn page_records(&self, id: PageId) -> Vec<Record> {
        if id.level == 0 {
            return Vec::new();
        }
        let side = self.layout.tiles_per_page(id.level) as usize;
        let [x, z] = id.at.to_array().map(|i| i as usize * side);
        let mut records = vec![Record::default(); side * side];
        for (out, row) in records.chunks_mut(side).zip(&self.rows[id.level as usize][z..]) {
            let count = side.min(row.len() - x);
            out[..count].copy_from_slice(&row[x..x + count]);
        }
        records
    }

    pub fn page(&self, field: &Heightfield, id: PageId) -> Page {
        Page { records: self.page_records(id), ..Page::cut_from(field, id) }
    }
}

/// Every page is there.
impl Pages for Tables {
    fn record(&self, tile: TileId) -> Option<Record> {
        Some(self.rows[tile.level as usize][tile.at.y as usize][tile.at.x as usize])
    }

    fn fade(&self, _: PageId) -> f32 {
        1.0
    }
}
