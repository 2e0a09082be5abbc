//! A pack's samples as they were read, like those of any other file.

use std::ops::Range;
use std::sync::Arc;

use glam::{DVec2, UVec2};
use rayon::prelude::*;

use super::Pack;
use crate::error::ReadError;
use crate::formats::{Bounds, NO_PLACE, Span, Window, locator};
use crate::geo::Georef;
use crate::grid::{Heightfield, Rows, SampleKind, Shape, Source, UNCOVERED};
use crate::lod::{PAGE_CELLS, Page, PageId, PageSource, Record, area};

/// Some of the vertices of one level.
#[derive(Clone, PartialEq)]
pub(crate) struct Part {
    level: u32,
    window: Window,
}

impl Pack {
    /// The rows of a part of it, with the heights multiplied by `scale` and the voids open again.
    pub fn source(self: &Arc<Self>, part: Part, scale: f64) -> Source {
        let ([width, height], times) = (part.window.size(), f64::from(1 << part.level));
        let first = DVec2::new(part.window.start, part.window.rows.start.into());
        let placed = |it: Georef| Georef { origin: it.origin + it.step * first, ..it };
        Source {
            name: self.name.clone(),
            shape: Shape { width, height, spacing_m: self.layout().shape.spacing_m * times },
            georef: self.georef_of(part.level).map(placed),
            notes: self.header.notes.clone(),
            rows: Box::new(PageRows { pack: self.clone(), part, scale, row: 0, pages: Vec::new() }),
        }
    }

    fn georef_of(&self, level: u32) -> Option<Georef> {
        self.header.georef.clone().map(|it| Georef { step: it.step * f64::from(1 << level), ..it })
    }

    pub fn whole(&self) -> Part {
        let Shape { width, height, .. } = self.layout().shape;
        let spans = vec![Span { columns: 0..width, at: 0 }];
        Part { level: 0, window: Window { rows: 0..height, spans, start: 0.0 } }
    }

    /// What lies within a box, at the spacing of the finest layer there.
    pub fn within(&self, bounds: Bounds) -> Result<Part, ReadError> {
        let (layout, refuse) = (self.layout(), |cause: &str| ReadError::new(&self.name, cause));
        let part = |level| {
            let (georef, size) =
                (self.georef_of(level), (layout.last_vertex(level) + 1).to_array());
            let placed = georef.and_then(|georef| Some((locator(&georef, size)?, georef)));
            let (locator, georef) = placed.ok_or_else(|| refuse(NO_PLACE))?;
            let window = Window::new(bounds, &georef, &locator, size).ok_or_else(|| {
                let covered = Bounds::of(&locator, size).map(|it| format!(", and it covers {it}"));
                refuse(&format!("none of it lies within --bounds{}", covered.unwrap_or_default()))
            });
            Ok(Part { level, window: window? })
        };
        let finest = part(0)?;
        // A level is no use that has fewer than two samples a side there.
        let size = finest.window.size().into_iter().min().unwrap_or(1);
        for level in
            (1..=size.max(1).ilog2().min(layout.top)).rev().filter(|_| self.header.is_layered)
        {
            if !self.has_detail_below(level, &finest.window)? {
                return part(level);
            }
        }
        Ok(finest)
    }

    /// Whether some tile of a level over a window of samples has more error than any flat one.
    fn has_detail_below(&self, level: u32, window: &Window) -> Result<bool, ReadError> {
        let layout = self.layout();
        let (cells, side) = (layout.cells(level), layout.tiles_per_page(level));
        let meets = |range: &Range<u32>, first: u32, count: u32| {
            first < range.end && range.start < first + count
        };
        let is_in = |first: UVec2, count| {
            meets(&window.rows, first.y, count)
                && window.spans.iter().any(|it| meets(&it.columns, first.x, count))
        };
        let kept = self.header.index.ids().filter(|id| id.level == level);
        for id in kept.filter(|id| is_in(id.at * id.cells(), id.cells())) {
            let (page, tiles) = (self.page(id)?, area(id.at * side, (id.at + 1) * side));
            let is_rough =
                |record: &Record| record.own().error_m > 1.01 * layout.placement_error_m(level);
            if tiles
                .zip(&page.records)
                .any(|(at, record)| is_rough(record) && is_in(at * cells, cells))
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn load_whole(self: &Arc<Self>) -> Result<Heightfield, ReadError> {
        self.check_fits(
            &self.whole(),
            "a mesh, or another method, grid, tile size or metric than the default,",
            "only the defaults stream, and --bounds reads a part of it",
        )?;
        Heightfield::read(&mut self.source(self.whole(), 1.0), self.header.voids)
    }

    /// Refuses a part that is too large to be loaded whole for some purpose.
    pub fn check_fits(&self, part: &Part, purpose: &str, advice: &str) -> Result<(), ReadError> {
        let [width, height] = part.window.size();
        if u64::from(width) * u64::from(height) <= Heightfield::MAX_SAMPLES {
            return Ok(());
        }
        let cause = format!(
            "{purpose} needs the whole pack in memory, and its {width}×{height} samples are more \
             than the 16385×16385 that are held there; {advice}"
        );
        Err(ReadError::new(&self.name, cause))
    }

    /// A sample within the terrain, as it was read. `None` is a void.
    pub fn sample(&self, at: UVec2) -> Result<Option<f32>, ReadError> {
        let id = PageId { level: 0, at: (at / PAGE_CELLS).min(self.layout().pages(0) - 1) };
        let within = at - id.at * PAGE_CELLS;
        let height = as_read(&*self.page(id)?, within.x as usize, within.y as usize);
        Ok((!height.is_nan()).then_some(height))
    }
}

fn as_read(page: &Page, x: usize, z: usize) -> f32 {
    match page.kinds.get(Page::index(x, z)) {
        None | Some(SampleKind::Valid) => page.at(x, z),
        Some(SampleKind::Filled) => f32::NAN,
        Some(SampleKind::Hole) => UNCOVERED,
    }
}

struct PageRows {
    pack: Arc<Pack>,
    part: Part,
    scale: f64,
    /// The row of pages that is held, if any is, and its pages for each span of columns.
    row: u32,
    pages: Vec<Vec<Page>>,
}

impl Rows for PageRows {
    fn read(&mut self, first_row: u32, out: &mut [f32]) -> Result<(), ReadError> {
        let Part { level, ref window } = self.part;
        let last = self.pack.layout().pages(level) - 1;
        let page_of = |column: u32| (column / PAGE_CELLS).min(last.x);
        for (z, out) in
            (window.rows.start + first_row..).zip(out.chunks_mut(window.size()[0] as usize))
        {
            let row = (z / PAGE_CELLS).min(last.y);
            if self.pages.is_empty() || self.row != row {
                self.pages.clear();
                for Span { columns, .. } in &window.spans {
                    let columns =
                        (page_of(columns.start)..=page_of(columns.end - 1)).into_par_iter();
                    let pages =
                        columns.map(|x| self.pack.load(PageId { level, at: UVec2::new(x, row) }));
                    self.pages.push(pages.collect::<Result<_, _>>()?);
                }
                self.row = row;
            }
            out.fill(UNCOVERED);
            for (Span { columns, at }, pages) in window.spans.iter().zip(&self.pages) {
                for (column, out) in columns.clone().zip(&mut out[*at as usize..]) {
                    let within =
                        UVec2::new(column - page_of(column) * PAGE_CELLS, z - row * PAGE_CELLS);
                    let page = &pages[(page_of(column) - page_of(columns.start)) as usize];
                    *out = as_read(page, within.x as usize, within.y as usize);
                }
            }
            crate::formats::rescale(out, self.scale, 0.0);
        }
        Ok(())
    }
}
