//! Draws the tile list: one indirect draw for each bin.

use std::ops::Range;

use wgpu::util::DrawIndexedIndirectArgs as Draw;

use super::pipelines::{Pipelines, geometry_layout};
use super::variant::Geometry;
use crate::render::device::resources::group;
use crate::render::device::software::Nudges;
use crate::render::scene::Scene;
use crate::render::select::Selection;

/// One view's tiles.
pub(crate) struct Tiles {
    pub selection: Selection,
    group: wgpu::BindGroup,
    nudges: Option<Nudges>,
}

impl Tiles {
    pub fn new(scene: &Scene) -> Self {
        let (device, selection) = (&scene.device, Selection::new(scene));
        let texels = wgpu::BindingResource::TextureView(&selection.list.texels);
        let group = group(device, &geometry_layout(device, Geometry::Tiles), [texels]);
        Self { selection, group, nudges: Nudges::new(device, scene.layout.meshes()) }
    }

    /// `own_pass` says that the pass draws this list no more than once.
    pub fn draw(
        &self,
        scene: &Scene,
        pass: &mut wgpu::RenderPass,
        pipelines: &Pipelines,
        from_above: bool,
        own_pass: bool,
    ) {
        let draw = |pass: &mut wgpu::RenderPass, bins: Range<u32>| {
            let offset = u64::from(bins.start) * size_of::<Draw>() as u64;
            pass.multi_draw_indexed_indirect(&self.selection.list.draws, offset, bins.len() as u32);
        };
        let (mut next, whole) = (0, scene.bins.len() as u32 / 2);
        pass.set_pipeline(pipelines.get(false, from_above));
        pass.set_bind_group(1, &self.group, &[]);
        pass.set_index_buffer(scene.indices.slice(..), wgpu::IndexFormat::Uint32);
        if let Some(nudges) = self.nudges.as_ref().filter(|_| own_pass) {
            // Each mesh's first bin is its largest.
            for mesh in 0..scene.layout.meshes() {
                draw(pass, next..16 * mesh + 1);
                nudges.nudge(pass, mesh);
                next = 16 * mesh + 1;
            }
        }
        draw(pass, next..whole);
        pass.set_pipeline(pipelines.get(true, from_above));
        draw(pass, whole..2 * whole);
    }
}
