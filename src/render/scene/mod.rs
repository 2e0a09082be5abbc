//! What all the views of one terrain share on one device.

pub(crate) mod atlas;
pub(crate) mod horizon;
pub(crate) mod uniforms;

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use wgpu::{BindingResource, BufferUsages, ShaderStages, TextureSampleType};

use super::builder::RendererBuilder;
use super::device::RenderError;
use super::device::resources::{UNIFORM, filled_buffer, group, group_layout, texture_binding};
use super::draw::meshes::Irregular;
use super::draw::pipelines::{Geometry, Pipelines, Variant};
use super::scene::atlas::GpuAtlas;
use super::scene::uniforms::Tree;
use crate::lod::{Indices, Layout};
use crate::stream::Residency;
use crate::terrain::Terrain;

/// The page cache of a pack, unless the caller says otherwise.
const DEFAULT_MEMORY_MIB: u32 = 512;

pub(crate) struct Cache {
    pub residency: Residency,
    pub atlas: GpuAtlas,
}

pub(crate) struct Scene {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub terrain: Terrain,
    pub layout: Layout,
    pub has_holes: bool,
    /// Where meshes are drawn in the place of tiles. The pages then only light them.
    pub irregular: Option<Irregular>,
    /// The most visible tiles that may split in four, each of which adds three to the list.
    pub max_splits: u32,
    pub tree: Tree,
    pub indices: wgpu::Buffer,
    /// Each bin's part of `indices`.
    pub bins: Vec<Range<u32>>,
    pub frame_layout: wgpu::BindGroupLayout,
    tree_buffer: wgpu::Buffer,
    bilinear: wgpu::Sampler,
    cache: Mutex<Cache>,
    pipelines: Mutex<HashMap<(Variant, &'static str), Pipelines>>,
}

impl Scene {
    pub fn new(
        device: &wgpu::Device,
        queue: &wgpu::Queue,
        options: &RendererBuilder,
    ) -> Result<Self, RenderError> {
        let layout = options.layout()?;
        let irregular = Irregular::new(options)?;
        let source = options.terrain.pages(layout)?;
        let has_holes = source.has_holes();
        let streams = source.workers() > 0;
        let memory_mib = options.memory_mib.or(streams.then_some(DEFAULT_MEMORY_MIB));
        let mut atlas = GpuAtlas::new(device, queue, layout, has_holes, streams, memory_mib)?;
        let mut residency = Residency::new(source, &mut atlas)?;
        residency.views = 0;

        let max_splits = (options.max_tiles - 1) / 3;
        let tree = Tree::new(&layout, max_splits);
        let Indices { values, bins } = Indices::new(&layout);
        let [unsigned, exact, filtered] = [
            TextureSampleType::Uint,
            TextureSampleType::Float { filterable: false },
            TextureSampleType::default(),
        ]
        .map(texture_binding);
        let sampler = wgpu::BindingType::Sampler(wgpu::SamplerBindingType::Filtering);
        let types = [UNIFORM, UNIFORM, unsigned, exact, unsigned, filtered, unsigned, sampler];
        Ok(Self {
            device: device.clone(),
            queue: queue.clone(),
            terrain: options.terrain.clone(),
            layout,
            has_holes,
            irregular,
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
            pipelines: Mutex::default(),
        })
    }

    pub fn cache(&self) -> MutexGuard<'_, Cache> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Bind group 0, with one view's `Frame` uniform.
    pub fn frame_group(&self, frame: &wgpu::Buffer, atlas: &GpuAtlas) -> wgpu::BindGroup {
        let views =
            atlas.textures.each_ref().map(|texture| texture.create_view(&Default::default()));
        let buffers = [frame, &self.tree_buffer].map(wgpu::Buffer::as_entire_binding);
        let resources = (buffers.into_iter())
            .chain(views.iter().map(BindingResource::TextureView))
            .chain([BindingResource::Sampler(&self.bilinear)]);
        group(&self.device, &self.frame_layout, resources)
    }

    pub fn pipelines(&self, variant: Variant, geometry: Geometry) -> Pipelines {
        let mut known = self.pipelines.lock().unwrap_or_else(PoisonError::into_inner);
        known
            .entry((variant, geometry.name))
            .or_insert_with(|| Pipelines::new(self, &variant, geometry))
            .clone()
    }
}
