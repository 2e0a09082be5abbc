//! The binned tile list and its indirect draws, which either kind of selection fills.

use bytemuck::{Pod, Zeroable};
use glam::UVec2;
use wgpu::BufferUsages;
use wgpu::util::DrawIndexedIndirectArgs as Draw;

use super::pipelines::{Geometry, Pipelines};
use super::resources::{READ_ONLY, buffer, filled_buffer, group, group_layout, read_back};
use super::scene::{Cache, Scene};
use super::{RenderError, shaders};
use crate::lod::{MAX_BINS, Tile, bin};

/// The list starts with where each bin's tiles do.
const HEADER: usize = MAX_BINS * size_of::<u32>();

/// `Tile` in `shaders/frame.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct PackedTile {
    pub position: [u16; 2],
    pub source: [u8; 4],
    pub morph: f32,
    pub edge_morphs: [u16; 4],
}

pub(super) struct TileList {
    pub capacity: usize,
    pub bins: wgpu::Buffer,
    pub draws: wgpu::Buffer,
    layout: wgpu::BindGroupLayout,
    group: wgpu::BindGroup,
}

impl TileList {
    pub fn new(scene: &Scene) -> Self {
        let device = &scene.device;
        let all = scene.layout.tiles(0).as_u64vec2().element_product();
        let capacity = all.min(u64::from(3 * scene.max_splits + 1)) as usize;
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_DST | BufferUsages::COPY_SRC;
        let bins = buffer(device, "tiles", HEADER + capacity * size_of::<PackedTile>(), usage);
        let draws = filled_buffer(
            device,
            "draws",
            bytemuck::cast_slice(&empty_draws(scene)),
            usage | BufferUsages::INDIRECT,
        );
        let layout = group_layout(device, wgpu::ShaderStages::VERTEX, &[READ_ONLY]);
        let group = group(device, &layout, [bins.as_entire_binding()]);
        Self { capacity, bins, draws, layout, group }
    }

    pub fn geometry(&self) -> Geometry<'_> {
        Geometry { name: "tiles", shader: shaders::TILES, group: &self.layout, buffers: &[] }
    }

    /// Bins and uploads the CPU's tiles. Returns the triangles and the bytes.
    pub fn upload(&self, scene: &Scene, cache: &Cache, tiles: &[Tile]) -> (u64, u64) {
        let layout = &scene.layout;
        let bin_of = |tile: &Tile| bin(layout, tile.level, tile.stitch, tile.cut) as usize;
        let mut draws = empty_draws(scene);
        tiles.iter().for_each(|tile| draws[bin_of(tile)].instance_count += 1);
        let mut next = [0; MAX_BINS];
        for bin in 1..draws.len() {
            next[bin] = next[bin - 1] + draws[bin - 1].instance_count;
        }
        let mut words = next.to_vec();
        words.resize(MAX_BINS + tiles.len() * size_of::<PackedTile>() / 4, 0);
        let packed: &mut [PackedTile] = bytemuck::cast_slice_mut(&mut words[MAX_BINS..]);
        for tile in tiles {
            let slot = cache.residency.slot_number(layout.page_of(tile.id(), tile.level));
            let [column, row, ..] =
                cache.atlas.address(slot.expect("a tile's page is loaded")).to_le_bytes();
            let bin = bin_of(tile);
            packed[next[bin] as usize] = PackedTile {
                position: tile.position.as_u16vec2().into(),
                source: [column, row, tile.level as u8, bin as u8],
                morph: tile.morph,
                edge_morphs: tile.edge_morphs.map(|morph| (morph * 65535.0 + 0.5) as u16),
            };
            next[bin] += 1;
        }
        scene.queue.write_buffer(&self.bins, 0, bytemuck::cast_slice(&words));
        scene.queue.write_buffer(&self.draws, 0, bytemuck::cast_slice(&draws));
        let triangles = draws
            .iter()
            .map(|draw| u64::from(draw.instance_count) * u64::from(draw.index_count / 3));
        (triangles.sum(), (size_of_val(&*words) + size_of_val(&*draws)) as u64)
    }

    pub fn draw(
        &self,
        scene: &Scene,
        pass: &mut wgpu::RenderPass,
        pipelines: &Pipelines,
        from_above: bool,
    ) {
        let count = scene.bins.len() / 2;
        pass.set_bind_group(1, &self.group, &[]);
        pass.set_index_buffer(scene.indices.slice(..), wgpu::IndexFormat::Uint32);
        for cut in [false, true] {
            pass.set_pipeline(pipelines.get(cut, from_above));
            let offset = usize::from(cut) * count * size_of::<Draw>();
            pass.multi_draw_indexed_indirect(&self.draws, offset as u64, count as u32);
        }
    }

    /// Waits for the GPU, and returns the tiles that the draws use.
    pub fn read(&self, scene: &Scene) -> Result<Vec<Tile>, RenderError> {
        let read = |source: &wgpu::Buffer, size: usize| {
            read_back(&scene.device, &scene.queue, size, |encoder, staging| {
                encoder.copy_buffer_to_buffer(source, 0, staging, 0, size as u64);
            })
        };
        let draws: Vec<Draw> =
            bytemuck::pod_collect_to_vec(&read(&self.draws, self.draws.size() as usize)?);
        let count: usize = draws.iter().map(|draw| draw.instance_count as usize).sum();
        let bytes = read(&self.bins, HEADER + count * size_of::<PackedTile>())?;
        let unpack = |bytes| {
            let PackedTile { position: [x, z], source: [.., level, bin], morph, edge_morphs } =
                bytemuck::pod_read_unaligned(bytes);
            Tile {
                level: level.into(),
                position: UVec2::new(x.into(), z.into()),
                stitch: bin % 16,
                morph,
                edge_morphs: edge_morphs.map(|morph| f32::from(morph) / 65535.0),
                cut: usize::from(bin) >= draws.len() / 2,
            }
        };
        Ok(bytes[HEADER..].chunks(size_of::<PackedTile>()).map(unpack).collect())
    }
}

fn empty_draws(scene: &Scene) -> Vec<Draw> {
    let draw = |bin: &std::ops::Range<u32>| Draw {
        index_count: bin.len() as u32,
        first_index: bin.start,
        ..Draw::default()
    };
    scene.bins.iter().map(draw).collect()
}
