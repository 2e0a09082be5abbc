//! The surface of a pack. The records of its tiles are the tree of ranges.

use std::sync::Arc;

use glam::{IVec2, UVec2};

use super::Surface;
use crate::error::ReadError;
use crate::grid::{Quarters, SampleKind};
use crate::lod::{Layout, MAX_LEVELS, PAGE_CELLS, Page, PageId, Sheet, midpoint};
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

    /// The heights and the kinds of a square of vertices within one page. Where that page is not kept,
    /// only so much of it is made.
    fn around(&mut self, level: u32, first: IVec2, side: u32) -> Result<[Sheet; 2], ReadError> {
        let (id, size) = (PageId { level, at: first.as_uvec2() / PAGE_CELLS }, UVec2::splat(side));
        if self.is_kept(id) {
            let within = first - (id.at * PAGE_CELLS).as_ivec2();
            let sheets = self.page(level, id.at)?.sheets(within, size);
            return Ok(sheets.map(|sheet| Sheet { first, ..sheet }));
        }
        let [heights, kinds] = self.around(level + 1, first >> 1, side / 2 + 2)?;
        Ok([heights.refined(first, size, midpoint), kinds.refined(first, size, f32::max)])
    }

    fn is_kept(&self, id: PageId) -> bool {
        !self.pack.header.is_layered || self.pack.header.index.number(id).is_some()
    }

    /// `None` where the page is not kept.
    fn page_of_cell(&mut self, cell: UVec2) -> Result<Option<(&Page, [usize; 2])>, ReadError> {
        let id = PageId { level: 0, at: cell / PAGE_CELLS };
        let page = self.is_kept(id).then(|| self.page(0, id.at)).transpose()?;
        Ok(page.map(|page| (page, (cell % PAGE_CELLS).as_usizevec2().into())))
    }

    fn corners_below(&mut self, cell: UVec2) -> Result<[[f32; 4]; 2], ReadError> {
        Ok(self.around(0, cell.as_ivec2(), 2)?.map(|it| std::array::from_fn(|i| it.heights[i])))
    }
}

impl Surface for Packed<'_> {
    /// The tiles of level 1, which are the finest that have records.
    const LEAF_LEVEL: u32 = Layout::DEFAULT_TILE_CELLS.ilog2();

    fn quarters(&mut self, level: u32, at: UVec2) -> Result<Quarters, ReadError> {
        let (layout, tile_level) = (self.pack.header.layout, level - Self::LEAF_LEVEL);
        // The format allows larger tiles, each of which then holds several quarters.
        let larger = layout.cells(tile_level).ilog2() + 1 - level;
        let (side, count) = (layout.tiles_per_page(tile_level), layout.last_vertex(level - 1));
        let page = PageId { level: tile_level, at: (2 * at) >> (side.ilog2() + larger) };
        if !self.is_kept(page) {
            let quads = layout.fewest_quads;
            let [heights, _] =
                self.around(tile_level, (2 * at * quads).as_ivec2(), 2 * quads + 1)?;
            return Ok(Quarters::of(at, count, |tile| {
                heights.range((tile * quads).as_ivec2(), quads + 1)
            }));
        }
        let records = &self.page(tile_level, page.at)?.records;
        Ok(Quarters::of(at, count, |tile| {
            let within = (tile >> larger) & (side - 1);
            let bounds = records[(within.y * side + within.x) as usize].own();
            [bounds.low_m, bounds.high_m]
        }))
    }

    fn corners(&mut self, cell: UVec2) -> Result<[f32; 4], ReadError> {
        let Some((page, [x, z])) = self.page_of_cell(cell)? else {
            return Ok(self.corners_below(cell)?[0]);
        };
        Ok([page.at(x, z), page.at(x + 1, z), page.at(x, z + 1), page.at(x + 1, z + 1)])
    }

    fn is_hole(&mut self, cell: UVec2) -> Result<bool, ReadError> {
        if !self.pack.header.has_holes {
            return Ok(false);
        }
        Ok(match self.page_of_cell(cell)? {
            Some((page, [x, z])) => page.is_hole_quad(x, z),
            None => self.corners_below(cell)?[1].contains(&SampleKind::Hole.code()),
        })
    }
}
