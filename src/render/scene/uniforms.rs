//! The uniform structs of `shaders/frame.wgsl`.

use encase::ShaderType;
use glam::{Mat4, UVec2, Vec2, Vec3};

use super::horizon::{Horizon, NEAR_VISITS};
use super::page_table::Places;
use crate::lod::{Layout, MAX_LEVELS, Rules, Viewpoint};

#[derive(ShaderType)]
pub(crate) struct Frame {
    pub clip_from_relative: Mat4,
    pub view: Viewpoint,
    pub observer_m: Vec3,
    pub settle_clocks: u32,
    pub rules: Rules,
    #[shader(align(16))]
    pub horizon: Horizon,
    #[shader(align(16))]
    pub atlas_texel: Vec2,
    pub subpixels: Vec2,
    pub page_table_seed: u32,
}

#[derive(Clone, Copy, Default, ShaderType)]
pub(crate) struct Level {
    margin: u32,
    priority_cap: f32,
    pub first_visit: u32,
    pub first_clock: u32,
}

#[derive(ShaderType)]
pub(crate) struct Tree {
    /// The one after the root's says where the lists end.
    pub levels: [Level; MAX_LEVELS],
    cells: UVec2,
    tile_cells_log: u32,
    fewest_quads_log: u32,
    coarsest_level: u32,
    top: u32,
    page_table_span: u32,
    pub folded_levels: u32,
    fitted: u32,
}

impl Tree {
    pub fn new(layout: &Layout, max_splits: u32) -> Self {
        let (mut levels, places) = ([Level::default(); MAX_LEVELS], Places::new(layout));
        for level in 0..=layout.top {
            let tiles = layout.tiles(level);
            let tiles = tiles.x.saturating_mul(tiles.y);
            let this = &mut levels[level as usize];
            (this.margin, this.priority_cap) = (layout.margin(level), layout.priority_cap(level));
            levels[level as usize + 1] = Level {
                first_visit: this.first_visit + tiles.min(4 * max_splits + NEAR_VISITS),
                first_clock: this.first_clock.saturating_add(if level == 0 { 0 } else { tiles }),
                ..Level::default()
            };
        }
        Self {
            levels,
            cells: layout.shape.cells(),
            tile_cells_log: layout.tile_cells.ilog2(),
            fewest_quads_log: layout.fewest_quads.ilog2(),
            coarsest_level: layout.coarsest_level,
            top: layout.top,
            page_table_span: places.span,
            folded_levels: places.folded,
            fitted: layout.fitted.into(),
        }
    }

    pub fn end(&self) -> Level {
        self.levels[self.top as usize + 1]
    }
}

pub(crate) fn bytes<T: ShaderType + encase::internal::WriteInto>(value: &T) -> Vec<u8> {
    let mut buffer = encase::UniformBuffer::new(Vec::new());
    buffer.write(value).expect("a Vec grows to fit");
    buffer.into_inner()
}
