//! The texture that says where each page is, and how far it has faded in. `page_entry` in
//! `shaders/frame.wgsl` reads it.
//!
//! The levels lie side by side, from the finest. A level of more pages than a [`WINDOW`] is folded
//! into one: each square of that size is shifted by a hash of its place, and an entry says which
//! square it is from. When two loaded pages meet in a texel, the hash takes another seed. So a
//! lookup is always one fetch, and the texture's size follows only the number of levels.

use std::collections::{HashMap, HashSet};

use glam::UVec2;

use crate::lod::{Layout, PageId, PageMap};
use crate::render::device::resources::{extent, texture_descriptor};

/// In pages a side.
pub(crate) const WINDOW: u32 = 256;
/// A slot's column and row have so many bits each.
pub(crate) const SLOT_BITS: u32 = 6;
/// It is written in blocks of so many texels.
const BLOCK: UVec2 = UVec2::new(64, 16);

/// Where the pages of a terrain lie in the texture.
#[derive(Clone, Copy)]
pub(crate) struct Places {
    /// How many levels are folded.
    pub folded: u32,
    /// The others take less than so many columns, and one more each.
    pub span: u32,
    size: UVec2,
}

impl Places {
    pub fn new(layout: &Layout) -> Self {
        let is_folded = |&level: &u32| layout.pages(level).max_element() > WINDOW;
        let folded = (0..layout.top).take_while(is_folded).count() as u32;
        let span = 2 * layout.pages(folded).x.next_power_of_two();
        let rows = if folded > 0 { WINDOW } else { layout.pages(0).y };
        let places = Self { folded, span, size: UVec2::ZERO };
        Self { size: UVec2::new(places.first_column(layout.top) + 1, rows), ..places }
    }

    fn first_column(&self, level: u32) -> u32 {
        let folded = level.min(self.folded);
        folded * WINDOW + self.span - (self.span >> (level - folded)) + level
    }

    /// A page's texel, and the square that it is from.
    fn of(&self, page: PageId, seed: u32) -> (UVec2, u32) {
        let square = (page.at.x / WINDOW) | (page.at.y / WINDOW) << 16;
        let hash = square.wrapping_mul(seed);
        let shifted = (page.at + UVec2::new(hash >> 24, hash >> 16)) % WINDOW;
        (shifted + UVec2::X * self.first_column(page.level), square)
    }
}

pub(crate) struct PageTable {
    device: wgpu::Device,
    queue: wgpu::Queue,
    places: Places,
    pub texture: wgpu::Texture,
    pub seed: u32,
    /// Counts the times that the texture has been replaced.
    pub edition: u32,
    entries: PageMap<u32>,
    /// The blocks that have had an entry, and those of them that are yet to be written.
    blocks: HashMap<UVec2, Vec<[u32; 2]>>,
    changed: HashSet<UVec2>,
}

impl PageTable {
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue, layout: &Layout) -> Self {
        let places = Places::new(layout);
        Self {
            device: device.clone(),
            queue: queue.clone(),
            places,
            texture: create(device, places),
            seed: 0x9e37_79b9,
            edition: 0,
            entries: PageMap::default(),
            blocks: HashMap::new(),
            changed: HashSet::new(),
        }
    }

    /// 0 where the page is missing.
    pub fn entry(&self, id: PageId) -> u32 {
        self.entries.get(&id).copied().unwrap_or(0)
    }

    /// `slot` is a column and a row.
    pub fn point(&mut self, id: PageId, entry: Option<(UVec2, u8, u32)>) {
        let word = |(slot, fade, gain): (UVec2, u8, u32)| {
            slot.x | slot.y << SLOT_BITS | gain << (2 * SLOT_BITS) | u32::from(fade) << 16
        };
        let word = entry.map_or(0, word);
        let before = match word {
            0 => self.entries.remove(&id),
            _ => self.entries.insert(id, word),
        };
        if (before.is_some() || word != 0) && !self.put(id, word) {
            self.reseed();
        }
    }

    /// False if another page has the texel.
    fn put(&mut self, id: PageId, word: u32) -> bool {
        let (at, square) = self.places.of(id, self.seed);
        let empty = || vec![[0; 2]; BLOCK.element_product() as usize];
        let block = self.blocks.entry(at / BLOCK).or_insert_with(empty);
        let texel = &mut block[in_block(at)];
        let is_free = texel[0] == 0 || texel[1] == square;
        *texel = [word, square];
        self.changed.insert(at / BLOCK);
        is_free
    }

    /// A cache holds so few pages of a level, and those in so few clumps, that most seeds serve.
    fn reseed(&mut self) {
        let entries = self.entries.clone();
        loop {
            self.seed = self.seed.wrapping_mul(0x2c92_77b5).wrapping_add(0xac56_4b06);
            self.blocks.clear();
            if entries.iter().all(|(&id, &word)| self.put(id, word)) {
                return self.renew();
            }
        }
    }

    /// Goes on in a new texture. Views that are already prepared keep the old one.
    pub fn renew(&mut self) {
        self.texture = create(&self.device, self.places);
        self.changed = self.blocks.keys().copied().collect();
        self.edition += 1;
    }

    /// Call it once a frame's pages are in. Returns the bytes that were written.
    pub fn write(&mut self) -> u64 {
        let (words, mut bytes) = (1 + usize::from(self.places.folded > 0), 0);
        for block in self.changed.drain() {
            let texels = self.blocks[&block].iter().flat_map(|texel| &texel[..words]);
            let (at, texels) = (block * BLOCK, Vec::from_iter(texels.copied()));
            let (origin, size) =
                (wgpu::Origin3d { x: at.x, y: at.y, z: 0 }, BLOCK.min(self.places.size - at));
            let bytes_per_row = Some(BLOCK.x * 4 * words as u32);
            self.queue.write_texture(
                wgpu::TexelCopyTextureInfo { origin, ..self.texture.as_image_copy() },
                bytemuck::cast_slice(&texels),
                wgpu::TexelCopyBufferLayout { bytes_per_row, ..Default::default() },
                extent(size),
            );
            bytes += u64::from(size.element_product()) * 4 * words as u64;
        }
        bytes
    }
}

fn in_block(at: UVec2) -> usize {
    (at.y % BLOCK.y * BLOCK.x + at.x % BLOCK.x) as usize
}

fn create(device: &wgpu::Device, places: Places) -> wgpu::Texture {
    use wgpu::TextureFormat::{R32Uint, Rg32Uint};
    let format = if places.folded > 0 { Rg32Uint } else { R32Uint };
    let usage = wgpu::TextureUsages::TEXTURE_BINDING | wgpu::TextureUsages::COPY_DST;
    device.create_texture(&texture_descriptor("page table", places.size, format, usage))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grid::Shape;
    use crate::render::device::Gpu;

    #[test]
    fn pages_that_meet_in_a_texel_are_moved_apart() {
        let gpu = Gpu::new().unwrap();
        let side = (1 << 26) + 1;
        let shape = Shape { width: side, height: side, spacing_m: glam::DVec2::ONE };
        let layout = Layout::tree(shape, 8);
        let mut table = PageTable::new(&gpu.device, &gpu.queue, &layout);
        let mut random = fastrand::Rng::with_seed(1);
        for number in 0..1500 {
            let level = number % 7;
            let at = layout.pages(level).map(|count| random.u32(..count));
            table.point(PageId { level, at }, Some((UVec2::new(number % 60, number / 60), 255, 0)));
        }
        assert!(table.edition > 0);
        for (&id, &word) in &table.entries {
            let (at, square) = table.places.of(id, table.seed);
            assert!(at.cmplt(table.places.size).all());
            assert_eq!(table.blocks[&(at / BLOCK)][in_block(at)], [word, square]);
        }
    }
}
