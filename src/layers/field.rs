//! A value for every vertex of every level, of which only some blocks are kept.

use std::sync::Arc;

use glam::{IVec2, UVec2};

use super::block::{Block, Room, SIDE};
use crate::lod::{Layout, PageId, PageMap, Samples, Sheet, area, midpoint};

/// Blocks that are worked on together, before those that they replace are freed: 64 MiB.
pub(super) const BATCH: usize = 256;

/// What a vertex is where no block has it.
#[derive(Clone, Copy)]
pub(super) enum Elsewhere {
    Is(f32),
    /// On the surface of the next coarser level, and 0 above the root.
    Surface,
    /// The greater of the ends of the edge that it splits, and this above the root.
    Greater(f32),
}

/// What a block makes of that.
#[derive(Clone, Copy)]
pub(super) enum Blocks {
    Replace,
    Add,
    Lessen,
}

pub(super) struct Field {
    pub layout: Layout,
    room: Arc<Room>,
    rules: (Elsewhere, Blocks),
    /// Named as pages are. The last vertex of a level may have a block to itself.
    blocks: PageMap<Block>,
}

pub(super) fn first_vertex(id: PageId) -> IVec2 {
    (id.at * SIDE).as_ivec2()
}

impl Field {
    pub fn new(layout: Layout, room: &Arc<Room>, elsewhere: Elsewhere, blocks: Blocks) -> Self {
        Self { layout, room: room.clone(), rules: (elsewhere, blocks), blocks: PageMap::default() }
    }

    /// An empty one for the same grid.
    pub fn beside(&self, elsewhere: Elsewhere, blocks: Blocks) -> Self {
        Self::new(self.layout, &self.room, elsewhere, blocks)
    }

    pub fn block_of(&self, values: Vec<f32>) -> Block {
        Block::new(&self.room, values)
    }

    pub fn check(&self) -> Result<(), String> {
        self.room.check()
    }

    /// The blocks of a level, in order.
    pub fn ids(&self, level: u32) -> Vec<PageId> {
        let mut ids = Vec::from_iter(self.blocks.keys().copied().filter(|id| id.level == level));
        ids.sort_unstable_by_key(|id| (id.at.y, id.at.x));
        ids
    }

    pub fn has(&self, id: PageId) -> bool {
        self.blocks.contains_key(&id)
    }

    /// A block as it is kept.
    pub fn get(&self, id: PageId) -> Option<std::borrow::Cow<'_, [f32]>> {
        Some(self.blocks.get(&id)?.read(0..(SIDE * SIDE) as usize))
    }

    pub fn extend(&mut self, blocks: impl IntoIterator<Item = (PageId, Block)>) {
        self.blocks.extend(blocks);
    }

    pub fn forget(&mut self, ids: &[PageId]) {
        ids.iter().for_each(|id| drop(self.blocks.remove(id)));
    }

    /// A block that has the effect of these values and of the one that is there.
    pub fn joined(&self, id: PageId, mut values: Vec<f32>) -> (PageId, Block) {
        if let Some(known) = self.get(id) {
            match self.rules.1 {
                Blocks::Replace => {}
                _ => self.apply(&mut values, &known),
            }
        }
        (id, self.block_of(values))
    }

    /// The values over a block, whether or not it is kept.
    pub fn square(&self, id: PageId) -> Vec<f32> {
        self.cut(id.level, first_vertex(id), UVec2::splat(SIDE)).heights
    }

    /// Any rectangle, with what is `Elsewhere` past the grid's edge too.
    pub fn unbounded(&self, level: u32, first: IVec2, size: UVec2) -> Sheet {
        let end = first + size.as_ivec2();
        let [from, to] = [first, end + SIDE as i32 - 1].map(|at| at.max(IVec2::ZERO).as_uvec2());
        let ids = area(from / SIDE, to / SIDE).map(|at| PageId { level, at });
        let blocks = Vec::from_iter(ids.map(|id| (first_vertex(id), self.blocks.get(&id))));
        let is_replaced = matches!(self.rules.1, Blocks::Replace)
            && first.min_element() >= 0
            && blocks.iter().all(|(_, block)| block.is_some());
        let coarser = || {
            let from: IVec2 = first >> 1;
            self.cut(level + 1, from, ((end >> 1_u32) + 1 - from).as_uvec2())
        };
        let mut sheet = match self.rules.0 {
            Elsewhere::Surface if level < self.layout.top && !is_replaced => {
                coarser().refined(first, size, midpoint)
            }
            Elsewhere::Greater(_) if level < self.layout.top && !is_replaced => {
                coarser().refined(first, size, f32::max)
            }
            Elsewhere::Surface => Sheet::even(first, size, 0.0),
            Elsewhere::Is(value) | Elsewhere::Greater(value) => Sheet::even(first, size, value),
        };
        for (corner, block) in blocks {
            let Some(block) = block else { continue };
            let [from, to] = [first.max(corner), end.min(corner + SIDE as i32)];
            let ([own, in_sheet], count) =
                ([corner, first].map(|it| (from - it).as_usizevec2()), (to - from).as_usizevec2());
            let side = SIDE as usize;
            let rows = block.read(own.y * side..(own.y + count.y) * side);
            for ((_, out), row) in sheet.rows_mut().skip(in_sheet.y).zip(rows.chunks(side)) {
                self.apply(&mut out[in_sheet.x..][..count.x], &row[own.x..][..count.x]);
            }
        }
        sheet
    }

    fn apply(&self, values: &mut [f32], block: &[f32]) {
        match self.rules.1 {
            Blocks::Replace => values.copy_from_slice(block),
            Blocks::Add => values.iter_mut().zip(block).for_each(|(value, more)| *value += more),
            Blocks::Lessen => values.iter_mut().zip(block).for_each(|(it, own)| *it = it.min(*own)),
        }
    }
}

impl Samples for Field {
    fn cut(&self, level: u32, first: IVec2, size: UVec2) -> Sheet {
        let last = self.layout.last_vertex(level).as_ivec2();
        let [from, to] = [first, first + size.as_ivec2() - 1].map(|at| at.clamp(IVec2::ZERO, last));
        self.unbounded(level, from, (to + 1 - from).as_uvec2()).stretched(first, size)
    }
}
