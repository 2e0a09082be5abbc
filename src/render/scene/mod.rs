//! What all the views of one terrain share on one device.

pub(crate) mod atlas;
pub(crate) mod horizon;
pub(crate) mod outlook;
pub(crate) mod page_table;
pub(crate) mod shaders;
pub(crate) mod uniforms;

use std::sync::{Mutex, MutexGuard, PoisonError};

use wgpu::{BindingResource, BufferUsages, ShaderStages, TextureSampleType};

use crate::lod::{Bin, Indices, Layout};
use crate::render::device::RenderError;
use crate::render::device::resources::{
    UNIFORM, filled_buffer, group, group_layout, texture_binding,
};
use crate::render::profile::FrameStats;
use crate::stream::{Atlas, Residency};
use crate::terrain::{Globe, Terrain};
use atlas::GpuAtlas;
use shaders::Map;
use uniforms::Tree;

/// The page cache of a pack, unless the caller says otherwise.
const DEFAULT_MEMORY_MIB: u32 = 512;

/// Each level has its own room for the tiles that selection visits. A terrain of many levels gets a
/// shorter list of tiles, so that all of them fit 96 MiB.
const MAX_VISITS: u32 = 5_000_000;

pub(crate) struct Cache {
    pub residency: Residency,
    pub atlas: GpuAtlas,
}

impl Cache {
    /// Sets aside as much of the limit as imagery wants and may have, and returns that.
    pub fn room_for_imagery(&mut self, wanted_bytes: u64) -> u64 {
        let lent = self.atlas.lend(wanted_bytes, self.residency.resident());
        lent.unwrap_or(wanted_bytes.min(u64::from(DEFAULT_MEMORY_MIB) << 20))
    }

    /// Its share of a frame's figures, with what was uploaded since the last call.
    pub fn take_stats(&mut self) -> FrameStats {
        FrameStats {
            upload_bytes: std::mem::take(&mut self.atlas.uploaded),
            cache_too_small: self.residency.too_small,
            out_of_memory: self.atlas.out_of_memory,
            pending: self.residency.pending as u32,
            resident_pages: self.residency.resident() as u32,
            resident_bytes: self.atlas.bytes() / self.atlas.capacity().max(1) as u64
                * self.residency.resident() as u64,
            cache_bytes: self.atlas.bytes(),
            ..FrameStats::default()
        }
    }
}

pub(crate) struct Scene {
    pub backend: wgpu::Backend,
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub terrain: Terrain,
    /// `None` on a flat ground.
    pub globe: Option<Globe>,
    pub layout: Layout,
    pub has_holes: bool,
    /// The most visible tiles that may split in four, each of which adds three to the list.
    pub max_splits: u32,
    pub tree: Tree,
    pub indices: wgpu::Buffer,
    pub bins: Vec<Bin>,
    pub frame_layout: wgpu::BindGroupLayout,
    tree_buffer: wgpu::Buffer,
    bilinear: wgpu::Sampler,
    cache: Mutex<Cache>,
}

impl Scene {
    pub fn new(
        device: &wgpu::Device,
        queue: &wgpu::Queue,
        (terrain, globe): (&Terrain, Option<Globe>),
        layout: Layout,
        memory_mib: Option<u32>,
        max_tiles: u32,
    ) -> Result<Self, RenderError> {
        let source = terrain.pages(layout)?;
        let has_holes = source.has_holes();
        let streams = source.workers() > 0;
        let memory_mib = memory_mib.or(streams.then_some(DEFAULT_MEMORY_MIB));
        let mut atlas = GpuAtlas::new(device, queue, layout, has_holes, streams, memory_mib)?;
        let mut residency = Residency::new(source, &mut atlas)?;
        residency.views = 0;

        let mut max_splits = (max_tiles - 1) / 3;
        while Tree::new(&layout, max_splits).end().first_visit > MAX_VISITS {
            max_splits -= max_splits / 16;
        }
        let tree = Tree::new(&layout, max_splits);
        let Indices { values, bins } = Indices::new(&layout);
        let [unsigned, exact, filtered] = [
            TextureSampleType::Uint,
            TextureSampleType::Float { filterable: false },
            TextureSampleType::default(),
        ]
        .map(texture_binding);
        let sampler = wgpu::BindingType::Sampler(wgpu::SamplerBindingType::Filtering);
        let types =
            [UNIFORM, UNIFORM, unsigned, exact, unsigned, filtered, unsigned, unsigned, sampler];
        Ok(Self {
            backend: device.adapter_info().backend,
            device: device.clone(),
            queue: queue.clone(),
            terrain: terrain.clone(),
            globe,
            layout,
            has_holes,
            max_splits,
            tree_buffer: filled_buffer(
                device,
                "tree",
                &uniforms::bytes(&tree),
                BufferUsages::UNIFORM,
            ),
            tree,
            indices: filled_buffer(
                device,
                "indices",
                bytemuck::cast_slice(&values),
                BufferUsages::INDEX,
            ),
            bins,
            frame_layout: group_layout(
                device,
                ShaderStages::VERTEX_FRAGMENT | ShaderStages::COMPUTE,
                &types,
            ),
            bilinear: device.create_sampler(&wgpu::SamplerDescriptor {
                mag_filter: wgpu::FilterMode::Linear,
                min_filter: wgpu::FilterMode::Linear,
                ..Default::default()
            }),
            cache: Mutex::new(Cache { residency, atlas }),
        })
    }

    pub fn map(&self) -> Map {
        let map = self.globe.as_ref().map_or(Map::FLAT, |globe| Map::of(&globe.chart));
        Map { is_vast: self.tree.folded_levels > 0, ..map }
    }

    /// Whether the west, east, north and south edge have hems.
    pub fn closed_edges(&self) -> [bool; 4] {
        self.globe.as_ref().map_or([false; 4], |it| it.chart.closures().map(|it| it.is_some()))
    }

    /// Whether a view could have more tiles than the list holds.
    pub fn may_overflow(&self) -> bool {
        let splitting = (1..=self.layout.top).filter(|&level| self.layout.split(level) == 2);
        let tiles = splitting.map(|level| self.layout.tiles(level).as_u64vec2().element_product());
        tiles.sum::<u64>() > self.max_splits.into()
    }

    pub fn cache(&self) -> MutexGuard<'_, Cache> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Bind group 0, with one view's `Frame` uniform.
    pub fn frame_group(&self, frame: &wgpu::Buffer, atlas: &GpuAtlas) -> wgpu::BindGroup {
        let textures = [&atlas.table.texture].into_iter().chain(&atlas.textures);
        let views = Vec::from_iter(textures.map(|it| it.create_view(&Default::default())));
        let buffers = [frame, &self.tree_buffer].map(wgpu::Buffer::as_entire_binding);
        let resources = (buffers.into_iter())
            .chain(views.iter().map(BindingResource::TextureView))
            .chain([BindingResource::Sampler(&self.bilinear)]);
        group(&self.device, &self.frame_layout, resources)
    }
}
