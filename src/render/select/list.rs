//! The binned tile list and its indirect draws, which either kind of selection fills.

use bytemuck::{Pod, Zeroable};
use glam::{IVec2, UVec2};
use wgpu::util::DrawIndexedIndirectArgs as Draw;
use wgpu::{BufferUsages, TextureUsages};

use crate::lod::{Bin, HEM_SHIFT, MAX_BINS, Tile, TileId, bin, hems};
use crate::render::device::RenderError;
use crate::render::device::resources::{extent, filled_buffer, read_back, texture_descriptor};
use crate::render::scene::Scene;
use crate::render::scene::atlas::GpuAtlas;
use crate::render::scene::page_table::SLOT_BITS;
use crate::render::scene::shaders::LIST_WIDTH;

/// Tiles in a row of the list, at two texels each.
const ROW: usize = LIST_WIDTH as usize / 2;
const _: () = assert!(MAX_BINS <= LIST_WIDTH as usize);

/// `Tile` in `shaders/frame.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct PackedTile {
    pub position: [u16; 2],
    pub levels: [u8; 2],
    pub morph: u16,
    pub edge_morphs: [u16; 4],
    pub corner_morphs: [u16; 4],
    pub slots: u32,
    pub normals_entry: u32,
}

pub(crate) struct TileList {
    pub capacity: usize,
    pub texels: wgpu::TextureView,
    pub draws: wgpu::Buffer,
}

impl TileList {
    pub fn new(scene: &Scene) -> Self {
        let device = &scene.device;
        let all = scene.layout.tiles(0).as_u64vec2().element_product();
        let tiles = all.min(u64::from(3 * scene.max_splits + 1)) as usize;
        let round_the_edge = (2 * scene.layout.tiles(0).element_sum() as usize + 4).min(tiles + 8);
        let capacity = tiles + if scene.map().is_ring { round_the_edge } else { 0 };
        let usage = TextureUsages::STORAGE_BINDING
            | TextureUsages::TEXTURE_BINDING
            | TextureUsages::COPY_DST
            | TextureUsages::COPY_SRC;
        let format = wgpu::TextureFormat::Rgba32Uint;
        let texture =
            device.create_texture(&texture_descriptor("tiles", list_size(capacity), format, usage));
        let texels = texture.create_view(&Default::default());
        let usage = BufferUsages::STORAGE | BufferUsages::INDIRECT | BufferUsages::COPY_DST;
        let draws =
            filled_buffer(device, "draws", bytemuck::cast_slice(&empty_draws(scene)), usage);
        Self { capacity, texels, draws }
    }

    /// Bins and uploads the CPU's tiles. Returns how many, with their hems, the triangles and the bytes.
    pub fn upload(&self, scene: &Scene, atlas: &GpuAtlas, tiles: &[Tile]) -> (u32, u64, u64) {
        let (layout, closed) = (&scene.layout, scene.closed_edges());
        let hems_of = |tile: &Tile| {
            let (id, hem) = (
                TileId { level: tile.level, at: tile.position },
                Tile { stitch: 0, cut: true, ..*tile },
            );
            hems(layout, closed, id).map(move |step| (hem, step))
        };
        let hems: Vec<_> = tiles.iter().filter(|_| closed[0]).flat_map(hems_of).collect();
        let pieces = tiles
            .iter()
            .map(|tile| (tile, IVec2::ZERO))
            .chain(hems.iter().map(|(hem, step)| (hem, *step)));
        let bin_of = |tile: &Tile| bin(layout, tile.level, tile.stitch, tile.cut) as usize;
        let mut counts = vec![0; scene.bins.len()];
        pieces.clone().for_each(|(tile, _)| counts[bin_of(tile)] += 1);
        let size = list_size(tiles.len() + hems.len());
        let mut texels = vec![[0_u32; 4]; size.element_product() as usize];
        let (mut draws, mut next, mut start, mut triangles) =
            (empty_draws(scene), Vec::new(), 0, 0);
        for (number, (bin, count)) in scene.bins.iter().zip(counts).enumerate() {
            let [instances, each] = bin.instances(count);
            (draws[number].instance_count, draws[number].index_count) =
                (instances, each * bin.tile_indices);
            texels[number] = [start, start + count, each, 0];
            next.push(start);
            start += count;
            triangles += u64::from(count) * u64::from(bin.tile_indices / 3);
        }
        let fraction = |morph: f32| (morph * 65535.0 + 0.5) as u16;
        for (tile, hem) in pieces {
            let place = &mut next[bin_of(tile)];
            let id = TileId { level: tile.level, at: tile.position };
            let entry = |level: u32| atlas.table.entry(layout.page_of(id, level.min(layout.top)));
            let is_in = |&level: &u32| entry(level) & 0xff_0000 != 0;
            let normals_level = (tile.normals_level..layout.top).find(is_in).unwrap_or(layout.top);
            let slot = |level| entry(level) % (1 << (2 * SLOT_BITS));
            let high: UVec2 = tile.position >> 16 << 24;
            bytemuck::cast_slice_mut(&mut texels)[ROW + *place as usize] = PackedTile {
                position: tile.position.as_u16vec2().into(),
                levels: (UVec2::new(tile.level, normals_level) | (hem & 3).as_uvec2() << HEM_SHIFT)
                    .as_u8vec2()
                    .into(),
                morph: fraction(tile.morph),
                edge_morphs: tile.edge_morphs.map(fraction),
                corner_morphs: tile.corner_morphs.map(fraction),
                slots: slot(tile.level) | slot(tile.level + 1) << (2 * SLOT_BITS) | high.x,
                normals_entry: entry(normals_level) | high.y,
            };
            *place += 1;
        }
        let whole = self.texels.texture().as_image_copy();
        scene.queue.write_texture(whole, bytemuck::cast_slice(&texels), LIST_ROWS, extent(size));
        scene.queue.write_buffer(&self.draws, 0, bytemuck::cast_slice(&draws));
        (start, triangles, (size_of_val(&*texels) + size_of_val(&*draws)) as u64)
    }

    /// Waits for the GPU, and returns the tiles that the draws use, without their hems.
    pub fn read(&self, scene: &Scene) -> Result<Vec<Tile>, RenderError> {
        let (device, queue) = (&scene.device, &scene.queue);
        let rows = |size: UVec2| {
            read_back(
                device,
                queue,
                size.y as usize * ROW * size_of::<PackedTile>(),
                |encoder, buffer| {
                    let to = wgpu::TexelCopyBufferInfo { buffer, layout: LIST_ROWS };
                    encoder.copy_texture_to_buffer(
                        self.texels.texture().as_image_copy(),
                        to,
                        extent(size),
                    );
                },
            )
        };
        let heads: Vec<[u32; 4]> = bytemuck::pod_collect_to_vec(&rows(list_size(0))?);
        let of_bin = |bin: usize| (heads[bin][0]..heads[bin][1]).map(move |_| bin);
        let bins = (0..scene.bins.len()).flat_map(of_bin);
        let texels = rows(list_size(bins.clone().count()))?;
        let fraction = |morph: u16| f32::from(morph) / 65535.0;
        let unpack = |(bin, tile): (usize, &PackedTile)| Tile {
            level: tile.levels[0].into(),
            position: UVec2::from(tile.position.map(u32::from))
                | UVec2::new(tile.slots, tile.normals_entry) >> 24 << 16,
            stitch: (bin % 16) as u8,
            morph: fraction(tile.morph),
            edge_morphs: tile.edge_morphs.map(fraction),
            corner_morphs: tile.corner_morphs.map(fraction),
            normals_level: tile.levels[1].into(),
            cut: bin >= scene.bins.len() / 2,
        };
        let is_tile =
            |(_, tile): &(usize, &PackedTile)| tile.levels.iter().all(|it| it >> HEM_SHIFT == 0);
        Ok(bins
            .zip(&bytemuck::pod_collect_to_vec(&texels)[ROW..])
            .filter(is_tile)
            .map(unpack)
            .collect())
    }
}

const LIST_ROWS: wgpu::TexelCopyBufferLayout = wgpu::TexelCopyBufferLayout {
    offset: 0,
    bytes_per_row: Some((ROW * size_of::<PackedTile>()) as u32),
    rows_per_image: None,
};

fn list_size(tiles: usize) -> UVec2 {
    UVec2::new(LIST_WIDTH, 1 + tiles.div_ceil(ROW) as u32)
}

fn empty_draws(scene: &Scene) -> Vec<Draw> {
    let draw = |bin: &Bin| Draw { first_index: bin.first_index, ..Draw::default() };
    scene.bins.iter().map(draw).collect()
}
