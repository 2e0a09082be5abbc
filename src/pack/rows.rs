//! A pack's samples as they were read, like those of any other file.

use std::sync::Arc;

use glam::UVec2;
use rayon::prelude::*;

use super::Pack;
use crate::error::ReadError;
use crate::grid::{Heightfield, Rows, SampleKind, Shape, Source, UNCOVERED};
use crate::lod::{PAGE_CELLS, Page, PageId, PageSource};

impl Pack {
    /// Its rows, with the heights multiplied by `scale` and the voids open again.
    pub fn source(self: &Arc<Self>, scale: f64) -> Source {
        Source {
            name: self.name.clone(),
            shape: self.header.layout.shape,
            georef: self.header.georef.clone(),
            notes: self.header.notes.clone(),
            rows: Box::new(PageRows { pack: self.clone(), scale, row: 0, pages: Vec::new() }),
        }
    }

    pub fn load_whole(self: &Arc<Self>) -> Result<Heightfield, ReadError> {
        self.check_fits(
            "a mesh, or another method, grid, tile size or metric than the default,",
            "only the defaults stream",
        )?;
        Heightfield::read(&mut self.source(1.0), self.header.voids)
    }

    /// Refuses a pack that is too large to be loaded whole for some purpose.
    pub fn check_fits(&self, purpose: &str, advice: &str) -> Result<(), ReadError> {
        let shape @ Shape { width, height, .. } = self.layout().shape;
        if shape.samples() <= Heightfield::MAX_SAMPLES {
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
    scale: f64,
    /// The row of level-0 pages that is held, if any is.
    row: u32,
    pages: Vec<Page>,
}

impl Rows for PageRows {
    fn read(&mut self, first_row: u32, out: &mut [f32]) -> Result<(), ReadError> {
        let layout = self.pack.layout();
        let count = layout.pages(0);
        for (z, out) in (first_row..).zip(out.chunks_mut(layout.shape.width as usize)) {
            let row = (z / PAGE_CELLS).min(count.y - 1);
            if self.pages.is_empty() || self.row != row {
                self.pages.clear();
                let ids = (0..count.x).into_par_iter().map(|x| UVec2::new(x, row));
                let pages = ids.map(|at| self.pack.load(PageId { level: 0, at }));
                (self.pages, self.row) = (pages.collect::<Result<_, _>>()?, row);
            }
            for (page, first) in self.pages.iter().zip((0..).step_by(PAGE_CELLS as usize)) {
                for (x, out) in out[first..].iter_mut().take(PAGE_CELLS as usize + 1).enumerate() {
                    *out = as_read(page, x, (z - row * PAGE_CELLS) as usize);
                }
            }
            crate::formats::rescale(out, self.scale, 0.0);
        }
        Ok(())
    }
}
