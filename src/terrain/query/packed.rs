//! The surface of a pack. The records of its tiles are the tree of ranges.

use std::sync::Arc;

use glam::UVec2;

use super::Surface;
use crate::error::ReadError;
use crate::grid::Quarters;
use crate::lod::{Layout, MAX_LEVELS, PAGE_CELLS, Page, PageId};
use crate::pack::Pack;

pub(super) struct Packed<'a> {
    pack: &'a Pack,
    /// The page of each level that was needed last, which is mostly the one that is needed next.
    pages: [Option<(UVec2, Arc<Page>)>; MAX_LEVELS],
}

impl<'a> Packed<'a> {
    pub fn new(pack: &'a Pack) -> Self {
        Self { pack, pages: Default::default() }
    }

    fn page(&mut self, level: u32, at: UVec2) -> Result<&Page, ReadError> {
        let last = &mut self.pages[level as usize];
        last.take_if(|(last, _)| *last != at);
        match last {
            Some((_, page)) => Ok(page),
            None => Ok(&last.insert((at, self.pack.page(PageId { level, at })?)).1),
        }
    }

    fn page_of_cell(&mut self, cell: UVec2) -> Result<(&Page, [usize; 2]), ReadError> {
        Ok((self.page(0, cell / PAGE_CELLS)?, (cell % PAGE_CELLS).as_usizevec2().into()))
    }
}

impl Surface for Packed<'_> {
    /// The tiles of level 1, which are the finest that have records.
    const LEAF_LEVEL: u32 = Layout::DEFAULT_TILE_CELLS.ilog2();

    fn quarters(&mut self, level: u32, at: UVec2) -> Result<Quarters, ReadError> {
        let (layout, tile_level) = (&self.pack.header.layout, level - Self::LEAF_LEVEL);
        let (side, count) = (layout.tiles_per_page(tile_level), layout.tiles(tile_level));
        let records = &self.page(tile_level, (2 * at) >> side.ilog2())?.records;
        Ok(Quarters::of(at, count, |tile| {
            let within = tile & (side - 1);
            let bounds = records[(within.y * side + within.x) as usize].own();
            [bounds.low_m, bounds.high_m]
        }))
    }

    fn corners(&mut self, cell: UVec2) -> Result<[f32; 4], ReadError> {
        let (page, [x, z]) = self.page_of_cell(cell)?;
        Ok([page.at(x, z), page.at(x + 1, z), page.at(x, z + 1), page.at(x + 1, z + 1)])
    }

    fn is_hole(&mut self, cell: UVec2) -> Result<bool, ReadError> {
        let (page, [x, z]) = self.page_of_cell(cell)?;
        Ok(page.is_hole_quad(x, z))
    }
}
