//! How high the ground under a page of imagery is, from the pages of heights that are loaded.

use glam::{IVec2, UVec2};

use crate::lod::{Bounds, Pages, TileId};
use crate::stream::residency::Residency;

impl Residency {
    /// The lowest and the highest sample in a box, or in a somewhat larger one.
    pub fn heights_in(&self, [first, last]: [IVec2; 2]) -> Option<Bounds> {
        let (layout, first, last) = (&self.layout, first.as_uvec2(), (last - 1).as_uvec2());
        let of_tiles = |level: u32| {
            let [from, to] = [first, last].map(|cell| cell / layout.cells(level));
            let mut tiles =
                (from.y..=to.y).flat_map(|y| (from.x..=to.x).map(move |x| UVec2::new(x, y)));
            tiles.try_fold(Bounds::NONE, |all, at| {
                Some(all.union(self.record(TileId { level, at })?.own()))
            })
        };
        let side = (last - first).max_element();
        let levels =
            (1..=layout.top).filter(|&level| 2 * layout.cells(level) > side || level == layout.top);
        let finest = (side < 4).then(|| self.heights_of_blocks([first, last])).flatten();
        finest
            .or_else(|| levels.filter_map(of_tiles).next())
            .map(|it| Bounds { error_m: 0.0, ..it })
    }

    /// Only their highest samples are kept. The lowest is guessed from those of the blocks around.
    fn heights_of_blocks(&self, [first, last]: [UVec2; 2]) -> Option<Bounds> {
        let end = self.layout.shape.cells() - 1;
        let [from, to] = [first.saturating_sub(UVec2::splat(2)) / 2, (last + 2).min(end) / 2];
        let mut heights = Bounds::NONE;
        for block in (from.y..=to.y).flat_map(|y| (from.x..=to.x).map(move |x| UVec2::new(x, y))) {
            let ceiling_m = self.ceiling_m(2 * block)?;
            heights.low_m = heights.low_m.min(ceiling_m);
            if block == block.clamp(first / 2, last / 2) {
                heights.high_m = heights.high_m.max(ceiling_m);
            }
        }
        Some(Bounds { low_m: heights.low_m - 0.5 * (heights.high_m - heights.low_m), ..heights })
    }
}
