//! What a frame asks about the pages that are loaded.

use glam::{IVec2, UVec2};

use super::Residency;
use crate::lod::{Bounds, PAGE_CELLS, PageId, Pages, Record, Sight, TileId, Viewpoint};
use crate::stream::plan::{children, colours};

/// A loaded page, with a number that changes with its heights.
pub(crate) struct Shown {
    pub id: PageId,
    pub slot: u32,
    pub stamp: u64,
}

impl Residency {
    /// The loaded pages that colour the ground in a view, and their supports, the coarsest first.
    pub fn shown(&self, view: &dyn Sight) -> Vec<Shown> {
        let mut pages = vec![self.layout.root_page()];
        // At a large tolerance, the ground of any page may be drawn at any of the terrain's heights.
        let root = self.record(self.layout.root()).map_or(Bounds::NONE, |it| it.hull(0.0));
        let heights = Bounds { error_m: 0.0, ..root };
        let mut next = 0;
        while let Some(&parent) = pages.get(next) {
            let below = children(&self.layout, parent, [heights; 4]).map(|(id, _)| id);
            pages.extend(
                below.filter(|&id| {
                    self.slot(id).is_some() && colours(&self.layout, view, id, heights)
                }),
            );
            next += 1;
        }
        let (mut is_listed, mut shown) =
            (vec![false; self.slots.len()], Vec::with_capacity(pages.len()));
        while let Some(id) = pages.pop() {
            if let Some(slot) = self
                .slot_number(id)
                .filter(|&slot| !std::mem::replace(&mut is_listed[slot as usize], true))
            {
                shown.push(Shown { id, slot, stamp: self.slots[slot as usize].stamp });
                pages.extend(self.layout.page_supports(id));
            }
        }
        shown.sort_unstable_by_key(|page| std::cmp::Reverse(page.id.level));
        shown
    }

    /// Whether the eye is over the terrain, and above the finest ground that is loaded there.
    pub fn is_above_ground(&self, view: &Viewpoint) -> bool {
        self.clearance_m(view).is_some_and(|metres| metres > 0.0)
    }

    /// By how much, before exaggeration. `None` unless it is over the terrain.
    pub fn clearance_m(&self, view: &Viewpoint) -> Option<f32> {
        let cell = view.eye_cell.as_uvec2();
        let ceiling_m = |level| {
            let tile = TileId { level, at: cell / self.layout.cells(level) };
            self.slot(self.layout.page_of(tile, level)).filter(|slot| slot.fade == u8::MAX)?;
            match level {
                0 => Some(self.block(cell)?.high_m),
                _ => Some(self.record(tile)?.own().padded().high_m),
            }
        };
        let is_over = cell.cmplt(self.layout.shape.cells()).all();
        Some(view.eye_height_m - (0..=self.layout.top).filter(|_| is_over).find_map(ceiling_m)?)
    }

    /// The lowest and the highest sample in a box, or in a somewhat larger one.
    pub fn heights_in(&self, [first, last]: [IVec2; 2]) -> Option<Bounds> {
        let (layout, first, last) = (&self.layout, first.as_uvec2(), (last - 1).as_uvec2());
        let union = |cells: u32, heights: &dyn Fn(UVec2) -> Option<Bounds>| {
            let [from, to] = [first, last].map(|cell| cell / cells);
            let mut places =
                (from.y..=to.y).flat_map(|y| (from.x..=to.x).map(move |x| UVec2::new(x, y)));
            places.try_fold(Bounds::NONE, |all, at| Some(all.union(heights(at)?)))
        };
        let of_tiles = |level| {
            union(layout.cells(level), &|at| Some(self.record(TileId { level, at })?.own()))
        };
        let side = (last - first).max_element();
        let mut levels =
            (1..=layout.top).filter(|&level| 2 * layout.cells(level) > side || level == layout.top);
        let finest = (side < 4).then(|| union(2, &|at| self.block(2 * at))).flatten();
        finest.or_else(|| levels.find_map(of_tiles)).map(|it| Bounds { error_m: 0.0, ..it })
    }

    /// The heights of the 2×2 block of cells that has this one, if its finest page is loaded.
    fn block(&self, cell: UVec2) -> Option<Bounds> {
        self.slot(PageId { level: 0, at: cell / PAGE_CELLS })?.summary.blocks.get(cell % PAGE_CELLS)
    }
}

impl Pages for Residency {
    fn record(&self, tile: TileId) -> Option<Record> {
        let side = self.layout.tiles_per_page(tile.level);
        let at = tile.at & (side - 1);
        let slot = self.slot(self.layout.page_of(tile, tile.level))?;
        Some(slot.summary.records[(at.y * side + at.x) as usize])
    }

    fn fade(&self, page: PageId) -> f32 {
        self.slot(page).map_or(0.0, |slot| f32::from(slot.fade) / 255.0)
    }
}
