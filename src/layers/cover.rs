//! Roughly where the layers have samples of their own: a box for each block of each level.

use std::collections::BTreeSet;

use glam::{I64Vec2, IVec2, UVec2};

use super::block::SIDE;
use crate::lod::{Layout, PageId, PageMap, area};

/// The first and the last of a rectangle of samples or of vertices.
pub(super) type Rect = [IVec2; 2];

#[derive(Clone)]
pub(super) struct Cover {
    layout: Layout,
    /// By level, in samples: that of the level's own layers, and that of all that are as fine.
    own: Vec<PageMap<Rect>>,
    as_fine: Vec<PageMap<Rect>>,
}

pub(super) fn contains([first, last]: Rect, at: IVec2) -> bool {
    (at.cmpge(first) & at.cmple(last)).all()
}

impl Cover {
    pub fn new(layout: Layout) -> Self {
        let levels = vec![PageMap::default(); layout.top as usize + 1];
        Self { layout, own: levels.clone(), as_fine: levels }
    }

    /// The rectangle is of vertices, within the block.
    pub fn add(&mut self, id: PageId, vertices: Rect) {
        let rect = vertices.map(|at| at << id.level);
        let widen = |map: &mut PageMap<Rect>, id| {
            let [first, last] = map.entry(id).or_insert(rect);
            (*first, *last) = (first.min(rect[0]), last.max(rect[1]));
        };
        widen(&mut self.own[id.level as usize], id);
        for level in id.level..=self.layout.top {
            let at = id.at >> (level - id.level);
            widen(&mut self.as_fine[level as usize], PageId { level, at });
        }
    }

    /// The blocks of a level that come within so many of its quads of a layer that is as fine.
    pub fn blocks(&self, level: u32, quads: i32) -> Vec<PageId> {
        let last = self.layout.last_vertex(level).as_ivec2();
        let of_rect = |rect: &Rect| {
            let [from, to] = grown(*rect, level, quads).map(|at| at.clamp(IVec2::ZERO, last));
            area(from.as_uvec2() / SIDE, to.as_uvec2() / SIDE + 1).map(|at| (at.y, at.x))
        };
        let places = BTreeSet::from_iter(self.as_fine[level as usize].values().flat_map(of_rect));
        places.into_iter().map(|(z, x)| PageId { level, at: UVec2::new(x, z) }).collect()
    }

    /// The vertices of a block's level, in it or beside it, that lie within so many quads of a finer layer.
    pub fn near_finer(&self, id: PageId, quads: i32) -> Vec<Rect> {
        let finer = id.level.checked_sub(1);
        finer.map_or(Vec::new(), |finer| near(&self.as_fine, finer, id, quads).collect())
    }

    /// The same for any layer.
    pub fn near_any(&self, id: PageId, quads: i32) -> Vec<Rect> {
        let others = (id.level..=self.layout.top).flat_map(|it| near(&self.own, it, id, quads));
        others.chain(self.near_finer(id, quads)).collect()
    }
}

/// From samples to the vertices of a level.
fn grown([first, last]: Rect, level: u32, quads: i32) -> Rect {
    [(first >> level) - quads, -(-last >> level) + quads]
}

fn near(maps: &[PageMap<Rect>], level: u32, id: PageId, quads: i32) -> impl Iterator<Item = Rect> {
    let corner = (id.at * SIDE).as_i64vec2();
    let reach = i64::from(quads) + 2;
    let [from, to] = [corner - reach, corner + i64::from(SIDE) + reach]
        .map(|vertex| (vertex.max(I64Vec2::ZERO) << id.level >> level).as_uvec2() / SIDE);
    let rects =
        area(from, to + 1).filter_map(move |at| maps[level as usize].get(&PageId { level, at }));
    rects.map(move |rect| grown(*rect, id.level, quads))
}
