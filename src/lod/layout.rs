//! How a terrain is cut into tiles and pages.
//!
//! Level `l` uses every `2^l`th sample. A tile steps through its first levels in place; once it is
//! down to the fewest quads, four tiles merge into one, up to a single root. The papers' flat grid
//! is the same tree with all merged levels forced to refine.

use std::collections::HashMap;

use glam::{IVec2, UVec2};

use crate::grid::Shape;

/// Quads a side of a page, at any level.
pub(crate) const PAGE_CELLS: u32 = 256;
/// One more than the largest terrain has.
pub(crate) const MAX_LEVELS: usize = 26;
/// A triangle is placed to about this share of its size, so even flat ground refines near the eye.
const PLACEMENT_ERROR: f32 = 1.0 / (1 << 20) as f32;
/// West, east, north and south: the order of stitch bits and of edge morphs.
pub(crate) const SIDES: [IVec2; 4] = [IVec2::NEG_X, IVec2::X, IVec2::NEG_Y, IVec2::Y];
/// North-west, north-east, south-west and south-east: the order of corner morphs.
pub(crate) const CORNERS: [IVec2; 4] =
    [IVec2::NEG_ONE, IVec2::new(1, -1), IVec2::new(-1, 1), IVec2::ONE];

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct TileId {
    pub level: u32,
    pub at: UVec2,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct PageId {
    pub level: u32,
    pub at: UVec2,
}

/// Selection on the CPU looks a page up for every tile, so the hash is a quick one.
pub(crate) type PageMap<T> = HashMap<PageId, T, rustc_hash::FxBuildHasher>;

impl PageId {
    /// Cells a side that it covers.
    pub fn cells(self) -> u32 {
        1 << page_cells_log(self.level)
    }

    /// What selection on the GPU names it by. Pages that lie far apart may share one.
    pub fn tag(self) -> u32 {
        self.level << 18 | (self.at.y & 511) << 9 | self.at.x & 511
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Layout {
    pub shape: Shape,
    /// Cells a side of a level-0 tile.
    pub tile_cells: u32,
    /// Quads a side at which tiles merge.
    pub fewest_quads: u32,
    /// Tiles above this level always refine.
    pub coarsest_level: u32,
    /// The root's level.
    pub top: u32,
    /// Whether tiles are judged as de Boer does: by the vertices that the level removes, from the
    /// tile's centre. That bounds nothing.
    pub de_boer: bool,
    /// Whether coarse levels have heights of their own, which lie closer to the ground between
    /// their vertices than its samples do. Tiles that share only a corner then depend on each other.
    pub fitted: bool,
}

impl Layout {
    /// Cells a side of the tiles that draw the fewest triangles, which packs are made for.
    pub const DEFAULT_TILE_CELLS: u32 = 8;

    pub fn tree(shape: Shape, tile_cells: u32) -> Self {
        Self { fitted: true, ..Self::new(shape, tile_cells, 4, u32::MAX) }
    }

    pub fn flat(shape: Shape, tile_cells: u32) -> Self {
        Self::new(shape, tile_cells, 2, (tile_cells / 2).ilog2())
    }

    /// Draws every cell.
    pub fn full(shape: Shape) -> Self {
        Self::new(shape, 32, 32, 0)
    }

    fn new(shape: Shape, tile_cells: u32, fewest_quads: u32, coarsest_level: u32) -> Self {
        let side = shape.cells().max_element().next_power_of_two().max(tile_cells);
        let top = (side / fewest_quads).ilog2().max(1);
        Self { shape, tile_cells, fewest_quads, coarsest_level, top, de_boer: false, fitted: false }
    }

    /// Cells a side of a tile.
    pub fn cells(&self, level: u32) -> u32 {
        self.tile_cells.max(self.fewest_quads << level)
    }

    /// Quads a side of a tile.
    pub fn quads(&self, level: u32) -> u32 {
        self.cells(level) >> level
    }

    /// Children a side of a tile: 1 where it refines in place, or 2.
    pub fn split(&self, level: u32) -> u32 {
        self.cells(level) >> self.cells(level - 1).ilog2()
    }

    /// How many tile meshes of different size there are. Level `l` uses number `l`, or the last.
    pub fn meshes(&self) -> u32 {
        (self.tile_cells / self.fewest_quads).ilog2() + 1
    }

    pub fn tiles(&self, level: u32) -> UVec2 {
        ((self.shape.cells() - 1) >> self.cells(level).ilog2()) + 1
    }

    /// The last column and row of a level's samples. They may lie past the terrain's edge, and
    /// then have its heights.
    pub fn last_vertex(&self, level: u32) -> UVec2 {
        ((self.shape.cells() - 1) >> level) + 1
    }

    pub fn pages(&self, level: u32) -> UVec2 {
        ((self.shape.cells() - 1) >> page_cells_log(level)) + 1
    }

    /// Tiles a side of a page.
    pub fn tiles_per_page(&self, level: u32) -> u32 {
        PAGE_CELLS >> self.quads(level).ilog2()
    }

    /// Cells by which a tile's dependents, and theirs in turn, reach past it.
    pub fn margin(&self, level: u32) -> u32 {
        1 + (1..level).map(|level| self.cells(level)).sum::<u32>()
    }

    /// The least error of a level's tiles.
    pub fn placement_error_m(&self, level: u32) -> f32 {
        self.cells(level) as f32 * self.shape.spacing_m.max_element() as f32 * PLACEMENT_ERROR
    }

    /// The priority of a tile that must refine, and the most that any has. It is saturated too, so
    /// tiles that contain the eye still give way in order when the threshold rises.
    pub fn priority_cap(&self, level: u32) -> f32 {
        65536.0 * 1.5_f32.powi(level as i32)
    }

    /// The first and last sample of a tile grown by `margin` cells, within the terrain.
    pub fn corners(&self, tile: TileId, margin: u32) -> [IVec2; 2] {
        self.square(tile.at, self.cells(tile.level), margin)
    }

    /// The same for any square in a grid of squares of `cells` a side.
    pub fn square(&self, at: UVec2, cells: u32, margin: u32) -> [IVec2; 2] {
        let first = (at * cells).saturating_sub(UVec2::splat(margin));
        [first.as_ivec2(), ((at + 1) * cells + margin).min(self.shape.cells()).as_ivec2()]
    }

    /// Whether a tile reaches past the terrain's edge, where it is cut off as it is drawn.
    pub fn overhangs(&self, tile: TileId) -> bool {
        ((tile.at + 1) * self.cells(tile.level)).cmpgt(self.shape.cells()).any()
    }

    pub fn root(&self) -> TileId {
        TileId { level: self.top, at: UVec2::ZERO }
    }

    pub fn parent(&self, tile: TileId) -> TileId {
        let level = tile.level + 1;
        TileId { level, at: tile.at >> (self.split(level) - 1) }
    }

    pub fn children(&self, tile: TileId) -> impl Iterator<Item = TileId> + use<> {
        let (level, split) = (tile.level - 1, self.split(tile.level));
        let first = tile.at * split;
        area(first, (first + split).min(self.tiles(level))).map(move |at| TileId { level, at })
    }

    pub fn neighbour(&self, tile: TileId, side: IVec2) -> Option<TileId> {
        let at = tile.at.wrapping_add_signed(side);
        at.cmplt(self.tiles(tile.level)).all().then_some(TileId { at, ..tile })
    }

    /// The steps to the neighbours that a tile's vertices must agree with.
    pub fn touching(&self) -> impl Iterator<Item = IVec2> + use<> {
        SIDES.into_iter().chain(CORNERS).take(if self.fitted { 8 } else { 4 })
    }

    /// A tile's children, and the tiles of their level that touch them.
    pub fn dependents(&self, tile: TileId) -> impl Iterator<Item = TileId> + use<> {
        let (level, split) = (tile.level - 1, self.split(tile.level));
        let (first, end, fitted) = (tile.at * split, (tile.at + 1) * split, self.fitted);
        area(first.saturating_sub(UVec2::ONE), (end + 1).min(self.tiles(level)))
            .filter(move |at| fitted || (at.cmpge(first) & at.cmplt(end)).any())
            .map(move |at| TileId { level, at })
    }

    /// The page of `level` that holds a tile.
    pub fn page_of(&self, tile: TileId, level: u32) -> PageId {
        let at = (tile.at * self.cells(tile.level)) >> page_cells_log(level);
        PageId { level, at }
    }

    pub fn root_page(&self) -> PageId {
        PageId { level: self.top, at: UVec2::ZERO }
    }

    pub fn page_children(&self, page: PageId) -> impl Iterator<Item = PageId> + use<> {
        let level = page.level - 1;
        area(page.at * 2, (page.at * 2 + 2).min(self.pages(level)))
            .map(move |at| PageId { level, at })
    }

    /// The coarser pages that must be fully in before tiles may refine into this one: its parent,
    /// and the others that it touches.
    pub fn page_supports(&self, page: PageId) -> impl Iterator<Item = PageId> + use<> {
        let level = page.level + 1;
        let first = page.at.saturating_sub(UVec2::ONE) / 2;
        let end = (page.at + 1).min(self.pages(page.level) - 1) / 2 + 1;
        area(first, if level > self.top { first } else { end }).map(move |at| PageId { level, at })
    }

    /// Every page, the coarsest level first and row by row within a level.
    pub fn all_pages(&self) -> impl Iterator<Item = PageId> {
        let of_level =
            |level| area(UVec2::ZERO, self.pages(level)).map(move |at| PageId { level, at });
        (0..=self.top).rev().flat_map(of_level)
    }

    pub fn page_count(&self) -> u64 {
        (0..=self.top).map(|level| self.pages(level).as_u64vec2().element_product()).sum()
    }
}

/// The coarsest pages of the largest terrains count as smaller than they are, which still covers all.
fn page_cells_log(level: u32) -> u32 {
    (PAGE_CELLS.ilog2() + level).min(MAX_LEVELS as u32 + 1)
}

/// The positions from `first` up to but not including `end`, row by row.
pub(crate) fn area(first: UVec2, end: UVec2) -> impl Iterator<Item = UVec2> {
    (first.y..end.y).flat_map(move |z| (first.x..end.x).map(move |x| UVec2::new(x, z)))
}
