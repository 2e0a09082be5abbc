//! Imagery on the GPU: its pages, and the table that finds them.
//!
//! A layer of the texture is one page wide, so that a page's rows lie together in memory, and the
//! shader knows a texel's size however far the cache has grown.

use std::collections::BTreeMap;

use glam::UVec2;
use wgpu::{TextureUsages, TextureView};

use super::texture::FORMAT;
use crate::imagery::{Raster, SLOT_TEXELS};
use crate::lod::PageId;
use crate::render::device::resources::{
    guarded, texture_descriptor, wait, write_layer, write_texels,
};
use crate::render::scene::Scene;
use crate::stream::imagery::{LAYER_SLOTS, Slots, TURNS, WINDOW};

/// The slots' coarser halves lie under all the rest, two to a row: a software rasteriser takes twice
/// as long to fetch from a mipmap.
const LAYER: UVec2 = UVec2::new(SLOT_TEXELS, LAYER_SLOTS * SLOT_TEXELS / 4 * 5);
pub(super) const SLOT_BYTES: u64 = (4 * LAYER.x * LAYER.y / LAYER_SLOTS) as u64;
/// OpenGL would not take one layer for an array.
const FEWEST_LAYERS: u32 = 2;
/// A slot's number has 16 bits.
const MOST_LAYERS: u32 = (1 << 16) / LAYER_SLOTS;

/// Its first slot holds the strips, and is not counted.
pub(super) struct Atlas {
    device: wgpu::Device,
    queue: wgpu::Queue,
    layers: u32,
    max_layers: u32,
    /// Of the pages and of their table.
    pub views: [TextureView; 2],
    /// Laid out like the table.
    entries: Vec<[u8; 4]>,
    /// For each level, the first and the last row of the table that are yet to be written.
    changed: BTreeMap<u32, [u32; 2]>,
    pub uploaded: u64,
    pub out_of_memory: bool,
}

/// What is bound where there is no imagery.
pub(super) fn blanks(device: &wgpu::Device) -> [TextureView; 2] {
    [pages(device, UVec2::ONE, FEWEST_LAYERS), table(device, UVec2::ONE)]
}

/// It has the format of a picture, since lavapipe fetches from any other through a costly call.
fn table(device: &wgpu::Device, size: UVec2) -> TextureView {
    let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST;
    let descriptor = texture_descriptor("imagery table", size, FORMAT, usage);
    device.create_texture(&descriptor).create_view(&Default::default())
}

fn pages(device: &wgpu::Device, size: UVec2, layers: u32) -> TextureView {
    let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST | TextureUsages::COPY_SRC;
    let mut descriptor = texture_descriptor("imagery", size, FORMAT, usage);
    descriptor.size.depth_or_array_layers = layers;
    device.create_texture(&descriptor).create_view(&Default::default())
}

impl Atlas {
    pub fn new(Scene { device, queue, .. }: &Scene, most_slots: u64, levels: u32) -> Self {
        let limit = device.limits().max_texture_array_layers.min(MOST_LAYERS);
        let max_layers =
            (most_slots / u64::from(LAYER_SLOTS)).clamp(FEWEST_LAYERS.into(), limit.into());
        let entries = UVec2::new(1, levels) * WINDOW;
        Self {
            device: device.clone(),
            queue: queue.clone(),
            layers: FEWEST_LAYERS,
            max_layers: max_layers as u32,
            views: [pages(device, LAYER, FEWEST_LAYERS), table(device, entries)],
            entries: vec![[0; 4]; entries.element_product() as usize],
            changed: BTreeMap::new(),
            uploaded: 0,
            out_of_memory: false,
        }
    }

    pub fn is_smallest(&self) -> bool {
        self.layers == FEWEST_LAYERS
    }

    pub fn bytes(&self) -> u64 {
        u64::from(self.layers * LAYER_SLOTS) * SLOT_BYTES
    }

    /// Grows to so many slots, or as near as it can. False if it stays as it is.
    pub fn resize(&mut self, slots: u32) -> bool {
        let layers = slots.div_ceil(LAYER_SLOTS).min(self.max_layers);
        if layers <= self.layers {
            return false;
        }
        let Ok(larger) = guarded(&self.device, || Ok(pages(&self.device, LAYER, layers))) else {
            (self.max_layers, self.out_of_memory) = (self.layers.midpoint(layers), true);
            return self.resize(slots);
        };
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let [old, new] = [&self.views[0], &larger].map(|view| view.texture().as_image_copy());
        encoder.copy_texture_to_texture(old, new, old.texture.size());
        self.queue.submit([encoder.finish()]);
        (self.layers, self.views[0]) = (layers, larger);
        true
    }

    fn write_square(&mut self, layer: u32, corner: UVec2, square: &Raster) {
        let (pages, part) = (self.views[0].texture(), [corner, square.size]);
        self.uploaded += write_layer(&self.queue, pages, layer, part, &square.rgba);
    }

    pub fn write_table(&mut self) {
        for [first, last] in std::mem::take(&mut self.changed).into_values() {
            let rows = &self.entries[(first * WINDOW) as usize..((last + 1) * WINDOW) as usize];
            let part = [UVec2::new(0, first), UVec2::new(WINDOW, last + 1 - first)];
            self.uploaded += write_texels(&self.queue, self.views[1].texture(), part, rows);
        }
    }
}

impl Slots for Atlas {
    fn capacity(&self) -> usize {
        (self.layers * LAYER_SLOTS) as usize - 1
    }

    fn limit(&self) -> usize {
        (self.max_layers * LAYER_SLOTS) as usize - 1
    }

    fn grow(&mut self) -> bool {
        self.resize(2 * self.layers * LAYER_SLOTS)
    }

    fn write(&mut self, slot: u32, [own, coarser]: &[Raster; 2]) {
        let (layer, row) = ((slot + 1) / LAYER_SLOTS, (slot + 1) % LAYER_SLOTS);
        self.write_square(layer, UVec2::new(0, row) * own.size, own);
        self.write_square(
            layer,
            UVec2::new(row % 2, 2 * LAYER_SLOTS + row / 2) * coarser.size,
            coarser,
        );
    }

    fn write_strips(&mut self, strips: &Raster) {
        self.write_square(0, UVec2::ZERO, strips);
    }

    fn point(&mut self, id: PageId, entry: Option<(u32, u8)>) {
        let (at, turn) =
            (id.at % WINDOW + UVec2::new(0, id.level * WINDOW), id.at / WINDOW % TURNS);
        let (slot, fade) = entry.map_or((0, 0), |(slot, fade)| (slot + 1, fade));
        let new = [slot as u8, (slot >> 8) as u8, fade, (turn.x + turn.y * TURNS) as u8];
        let old = &mut self.entries[(at.y * WINDOW + at.x) as usize];
        if new != *old && (entry.is_some() || new[3] == old[3]) {
            *old = new;
            let rows = self.changed.entry(id.level).or_insert([at.y; 2]);
            *rows = [rows[0].min(at.y), rows[1].max(at.y)];
        }
    }

    fn flush(&mut self) {
        self.queue.submit([]);
        // A lost device is reported by the frame that follows.
        wait(&self.device).ok();
    }
}
