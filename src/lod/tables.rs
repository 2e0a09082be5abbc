//! The records of every tile and the offsets of every vertex, built page by page.
//!
//! Three steps make them, each over any rectangle, so that one piece of code serves a whole terrain,
//! an edit and a band of a pack. `fit` moves the vertices, `measure` finds each tile's own errors,
//! and `saturate` works out the rest from the level below.

use std::borrow::Borrow;
use std::ops::{Range, RangeInclusive};

use glam::{IVec2, UVec2};
use rayon::prelude::*;

use super::fit::{self, Offset, REACH};
use super::layout::{Layout, PAGE_CELLS, PageId, TileId, area};
use super::measure::{DEPTH, Ground, MARGIN, first_record};
use super::page::{APRON, Page};
use super::record::Record;
use super::samples::{Samples, Sheet};
use super::select::Pages;
use crate::grid::Heightfield;

/// Vertices that one thread fits at a time. Their errors stay in its cache.
const BLOCK: UVec2 = UVec2::new(256, 128);

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Tables {
    pub layout: Layout,
    /// By level and row. A row is empty until something in it is measured.
    rows: Vec<Vec<Vec<Record>>>,
    /// Likewise, from level 2 on: the errors of the tiles' rims.
    rims_m: Vec<Vec<Vec<f32>>>,
    /// By level and row of vertices, up to the terrain's edge.
    offsets: Vec<Vec<Vec<Offset>>>,
}

impl Tables {
    pub fn empty(layout: Layout) -> Self {
        fn rows<T: Clone>(layout: Layout, count: impl Fn(u32) -> u32) -> Vec<Vec<Vec<T>>> {
            (0..=layout.top).map(|level| vec![Vec::new(); count(level) as usize]).collect()
        }
        let tiles = |level| layout.tiles(level).y;
        let fitted =
            |level| u32::from(layout.fitted && level > 0) * ((layout.shape.cells().y >> level) + 1);
        Self {
            layout,
            rows: rows(layout, tiles),
            rims_m: rows(layout, tiles),
            offsets: rows(layout, fitted),
        }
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
        // That of a level's vertices and one quad more, which takes in a rim.
        let reach = |level: u32| (REACH + 2) << level;
        for level in 1..=layout.top {
            self.fit(field, level, near(1 << level, REACH << level, layout.last_vertex(level) + 1));
        }
        let mut changed = Vec::new();
        for level in 0..=layout.top {
            let measured = self.measured_on(level);
            let is_near = |id: PageId, coarser| {
                let Range { start, end } = pages(level, reach(coarser));
                (id.at.cmpge(start) & id.at.cmplt(end)).all()
            };
            let Range { start, end } = pages(level, reach(*measured.end()));
            for row in start.y..end.y {
                let ids = (start.x..end.x).map(|x| PageId { level, at: UVec2::new(x, row) });
                self.measure(field, ids.collect(), is_near, |id| Page::cut_from(field, id));
            }
            // A tile's dependents reach one margin further.
            let reach = reach(level) + 2 * layout.cells(level) + layout.margin(level);
            if level >= 2 {
                self.saturate(level, near(layout.cells(level), reach, layout.tiles(level)));
            }
            let Range { start, end } = pages(level, reach);
            changed.extend(area(start, end).map(|at| PageId { level, at }));
        }
        changed
    }

    /// Fits a rectangle of a level's vertices, if the layout is one that is fitted.
    pub fn fit(&mut self, samples: &impl Samples, level: u32, vertices: Range<UVec2>) {
        let (layout, rows) = (&self.layout, &mut self.offsets[level as usize]);
        let width = (layout.shape.cells().x >> level) + 1;
        let (start, end) = (vertices.start, vertices.end.min(UVec2::new(width, rows.len() as u32)));
        if start.cmpge(end).any() {
            return;
        }
        let bands = rows[start.y as usize..end.y as usize].par_chunks_mut(BLOCK.y as usize);
        bands.enumerate().for_each(|(band, rows)| {
            let corner = |x: u32| UVec2::new(x, start.y + band as u32 * BLOCK.y);
            let block =
                |x| (x, fit::fit(layout, samples, level, corner(x)..(corner(x) + BLOCK).min(end)));
            let columns = (start.x..end.x).into_par_iter().step_by(BLOCK.x as usize);
            for (x, offsets) in columns.map(block).collect::<Vec<_>>() {
                for (part, row) in offsets.chunks(offsets.len() / rows.len()).zip(&mut *rows) {
                    row.resize(width as usize, Offset::default());
                    row[x as usize..][..part.len()].copy_from_slice(part);
                }
            }
        });
    }

    /// Calls `take` with each of a row's values and its offset, where it has one. Before the
    /// terrain's first column and row they repeat, as its samples do.
    fn with_offsets<T>(
        &self,
        level: u32,
        first: IVec2,
        values: &mut [T],
        take: impl Fn(&mut T, Offset),
    ) {
        let Some(row) = self.offsets[level as usize].get(first.y.max(0) as usize) else { return };
        let (before, rest) = values.split_at_mut((-first.x).max(0) as usize);
        before
            .iter_mut()
            .zip(row.first().into_iter().cycle())
            .for_each(|(value, &it)| take(value, it));
        let row = row.get(first.x.max(0) as usize..).unwrap_or_default();
        rest.iter_mut().zip(row).for_each(|(value, &it)| take(value, it));
    }

    /// The height at which a level's vertex is drawn, once its morph is done.
    pub fn height(&self, field: &Heightfield, level: u32, vertex: UVec2) -> f32 {
        let sample = (vertex << level).min(self.layout.shape.cells());
        let mut height_m = [field.at(sample.x, sample.y)];
        self.with_offsets(level, vertex.as_ivec2(), &mut height_m, |it, offset| {
            *it += offset.metres()
        });
        height_m[0]
    }

    fn cut(&self, samples: &impl Samples, level: u32, first: IVec2, size: UVec2) -> Sheet {
        let mut sheet = samples.cut(level, first, size);
        for (z, row) in sheet.rows_mut() {
            self.with_offsets(level, first.with_y(z), row, |it, offset| *it += offset.metres());
        }
        sheet
    }

    /// The levels whose tiles are measured on the pages of `level`.
    ///
    /// Fine tiles are measured against every sample. A coarser one is measured against a level in
    /// between, and that level's own largest error there is added.
    pub fn measured_on(&self, level: u32) -> RangeInclusive<u32> {
        let coarsest = level + DEPTH.min((PAGE_CELLS / self.layout.fewest_quads).ilog2());
        (if level == 0 { 1 } else { coarsest })..=coarsest.min(self.layout.top)
    }

    /// Measures the tiles on some pages of one level, for the levels that are `wanted` there. Those
    /// must have been fitted, and the pages' own tiles measured, out to the margin.
    pub fn measure<P: Borrow<Page>>(
        &mut self,
        samples: &impl Samples,
        pages: Vec<PageId>,
        wanted: impl Fn(PageId, u32) -> bool + Sync,
        page: impl Fn(PageId) -> P + Sync,
    ) {
        let cut = |level, first, size| self.cut(samples, level, first, size);
        let of_page = |id: PageId| {
            let mut levels =
                self.measured_on(id.level).filter(|&level| wanted(id, level)).peekable();
            let Some(ground) = levels.peek().map(|_| Ground::new(&self.layout, id, cut)) else {
                return Vec::new();
            };
            let mut records = Vec::new();
            for level in levels {
                let page = (level == 1).then(|| page(id));
                records.extend(ground.measure(level, cut).into_iter().map(|it| match &page {
                    Some(page) => (it.tile, first_record(&self.layout, page.borrow(), &it), 0.0),
                    None => it.with_residual(&self.layout, id.level, |tile| self.record(tile)),
                }));
            }
            records
        };
        let measured: Vec<_> = pages.into_par_iter().map(of_page).collect();
        for (tile, record, rim_m) in measured.into_iter().flatten() {
            let ([x, z], level) = (tile.at.as_usizevec2().to_array(), tile.level as usize);
            let (row, rims_m) = (&mut self.rows[level][z], &mut self.rims_m[level][z]);
            row.resize(self.layout.tiles(tile.level).x as usize, Record::default());
            if level == 1 {
                row[x] = record;
            } else {
                row[x].set_error(record.own().error_m);
                rims_m.resize(row.len(), 0.0);
                rims_m[x] = rim_m;
            }
        }
    }

    /// Completes the records of measured tiles at level 2 or above. The level below must be
    /// complete under them and one tile further.
    pub fn saturate(&mut self, level: u32, Range { start, end }: Range<UVec2>) {
        let (layout, rims_m) = (self.layout, &self.rims_m[level as usize]);
        let (finer, rest) = self.rows.split_at_mut(level as usize);
        let below =
            |tile: TileId| finer[tile.level as usize][tile.at.y as usize][tile.at.x as usize];
        let rows = rest[0][start.y as usize..end.y as usize].par_iter_mut();
        rows.zip(start.y..end.y).for_each(|(row, z)| {
            for x in start.x..end.x {
                let tile = TileId { level, at: UVec2::new(x, z) };
                let errors_m = [row[x as usize].own().error_m, rims_m[z as usize][x as usize]];
                row[x as usize] = Record::saturated(&layout, tile, errors_m, below);
            }
        });
    }

    /// Frees the rows of tiles well before `end`, which a pack has no more use for.
    pub fn forget(&mut self, level: u32, end: u32) {
        fn free<T>(rows: &mut [Vec<T>], end: u32) {
            let rows = rows.iter_mut().take(end as usize).rev();
            rows.take_while(|row| !row.is_empty()).for_each(|row| *row = Vec::new());
        }
        let quads = self.layout.quads(level);
        let (level, end) = (level as usize, end.saturating_sub(MARGIN.div_ceil(quads)));
        free(&mut self.rows[level], end);
        free(&mut self.rims_m[level], end);
        free(&mut self.offsets[level], end * quads);
    }

    /// The records as a page holds them.
    fn page_records(&self, id: PageId) -> Vec<Record> {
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

    /// Adds the offsets and the records to a page's samples.
    pub fn complete(&self, id: PageId, samples: Page) -> Page {
        let mut offsets = Vec::new();
        if self.layout.fitted && id.level > 0 {
            let first = (id.at * PAGE_CELLS).as_ivec2() - APRON as i32;
            offsets.resize(Page::SIDE * Page::SIDE, Offset::default());
            for (row, z) in offsets.chunks_mut(Page::SIDE).zip(first.y..) {
                self.with_offsets(id.level, first.with_y(z), row, |it, offset| *it = offset);
            }
        }
        Page { offsets, records: self.page_records(id), ..samples }
    }

    pub fn page(&self, field: &Heightfield, id: PageId) -> Page {
        self.complete(id, Page::cut_from(field, id))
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
