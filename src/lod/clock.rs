//! Larsen and Christensen's morphs, which a change of level starts and a clock drives.
//! `shaders/select/clock.wgsl` is the twin of this file.
//!
//! Each tile keeps how far it has refined. It may only rise while the tiles that it depends on are
//! at 1, and only fall while its dependents are at 0. A shared edge follows the lower of its two
//! tiles, which gives the paper's four rules for edges and also holds when a morph turns back.

use glam::UVec2;

use super::layout::{Layout, TileId, area};

#[derive(Default)]
pub(crate) struct Clocks {
    /// By level, then row by row. Level 0 has none.
    morphs: Vec<Vec<f32>>,
    widths: Vec<u32>,
}

impl Clocks {
    pub fn morph(&self, tile: TileId) -> f32 {
        let level = tile.level as usize;
        if level == 0 {
            return 0.0;
        }
        self.morphs[level][(tile.at.y * self.widths[level] + tile.at.x) as usize]
    }

    /// Moves each tile by `step` towards what it wants. The first call settles them all at once.
    pub(super) fn advance(&mut self, layout: &Layout, step: f32, wants: impl Fn(TileId) -> bool) {
        let settle = self.morphs.is_empty();
        if settle {
            let count = |level| if level == 0 { 0 } else { layout.tiles(level).element_product() };
            self.morphs = (0..=layout.top).map(|level| vec![0.0; count(level) as usize]).collect();
            self.widths = (0..=layout.top).map(|level| layout.tiles(level).x).collect();
        }
        for level in (1..=layout.top).rev() {
            for (index, at) in area(UVec2::ZERO, layout.tiles(level)).enumerate() {
                let tile = TileId { level, at };
                let (morph, wanted) = (self.morph(tile), wants(tile));
                self.morphs[level as usize][index] = if settle {
                    f32::from(wanted)
                } else if wanted && morph < 1.0 && self.is_supported(layout, tile) {
                    (morph + step).min(1.0)
                } else if !wanted
                    && morph > 0.0
                    && layout.dependents(tile).all(|d| self.morph(d) == 0.0)
                {
                    (morph - step).max(0.0)
                } else {
                    morph
                };
            }
        }
    }

    fn is_supported(&self, layout: &Layout, tile: TileId) -> bool {
        let around = layout.touching().map(|side| layout.neighbour(tile, side).unwrap_or(tile));
        let mut supports = around.chain([tile]).map(|tile| layout.parent(tile));
        tile.level == layout.top || supports.all(|support| self.morph(support) == 1.0)
    }
}
