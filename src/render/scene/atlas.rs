//! The textures of the page cache. A slot is the same column and row in each of them.

use glam::UVec2;
use wgpu::TextureFormat as Format;

use super::page_table::{PageTable, SLOT_BITS};
use crate::lod::{Layout, PAGE_CELLS, Page, PageId, Record};
use crate::render::device::RenderError;
use crate::render::device::resources::{extent, guarded, texture_descriptor, wait, write_texels};
use crate::stream::{Atlas, Texels};

/// A terrain in memory of up to this many pages, as one of 3073² is, gets a slot for each at once.
const WHOLE_SLOTS: u32 = 208;
/// Any other cache starts with room for about one view, and grows on demand. That of a pack grows
/// to its limit in one step, during which both exist.
const FIRST_SLOTS: u32 = 64;
/// What a pack's pages take between the file and their slots: some 32 of them are being decoded,
/// queued or staged at once. It counts against the limit, up to a sixteenth of that.
const TRANSIT_BYTES: u64 = 20 << 20;
/// 32 MiB.
const HEADROOM_TEXELS: UVec2 = UVec2::splat(2048);
/// More than a slot takes of a side of any texture, those of light included.
const SLOT_TEXELS: u32 = 272;

pub(crate) struct GpuAtlas {
    device: wgpu::Device,
    queue: wgpu::Queue,
    layout: Layout,
    has_holes: bool,
    columns: u32,
    rows: u32,
    max_rows: u32,
    streams: bool,
    /// The limit on the slots, and what is set aside from it for each.
    most_bytes: Option<u64>,
    reserved_bytes: u64,
    /// What imagery has been given of the whole limit.
    lent_bytes: u64,
    pub table: PageTable,
    /// Heights, records, normals, holes and offsets, in the order that they are bound.
    pub textures: [wgpu::Texture; 5],
    /// Bytes written since this was last reset.
    pub uploaded: u64,
    /// Whether it was the device that set the limit.
    pub out_of_memory: bool,
}

impl GpuAtlas {
    pub fn new(
        device: &wgpu::Device,
        queue: &wgpu::Queue,
        layout: Layout,
        has_holes: bool,
        streams: bool,
        memory_mib: Option<u32>,
    ) -> Result<Self, RenderError> {
        let slot_bytes = Self::slot_bytes(&layout, has_holes);
        let less_transit = |bytes: u64| bytes - u64::from(streams) * TRANSIT_BYTES.min(bytes / 16);
        let most_bytes = memory_mib.map(|mib| less_transit(u64::from(mib) << 20));
        let affordable = most_bytes.map_or(u64::MAX, |bytes| bytes / slot_bytes);
        if affordable == 0 {
            return Err(RenderError::Setting("the page cache needs at least 2 MiB".into()));
        }
        let widest = (device.limits().max_texture_dimension_2d / SLOT_TEXELS).min(1 << SLOT_BITS);
        let slots = affordable.min(layout.page_count()) as u32;
        let columns = slots.isqrt().min(widest);
        let max_rows = u64::from(slots.div_ceil(columns).min(widest))
            .min(affordable / u64::from(columns)) as u32;
        let first_slots = if streams || slots > WHOLE_SLOTS { FIRST_SLOTS } else { slots };
        let wanted = first_slots.div_ceil(columns).min(max_rows);
        let (rows, textures) = create_most(device, &layout, has_holes, columns, 0..wanted)
            .ok_or(RenderError::OutOfMemory)?;
        let out_of_memory = rows < wanted;
        let table = PageTable::new(device, queue, &layout);
        let (device, queue) = (device.clone(), queue.clone());
        Ok(Self {
            device,
            queue,
            layout,
            has_holes,
            columns,
            rows,
            max_rows: if out_of_memory { rows } else { max_rows },
            streams,
            most_bytes,
            reserved_bytes: 0,
            lent_bytes: 0,
            textures,
            table,
            uploaded: 0,
            out_of_memory,
        })
    }

    /// The CPU keeps a copy of the records, which counts too.
    fn slot_bytes(layout: &Layout, has_holes: bool) -> u64 {
        let records = (PAGE_CELLS / layout.fewest_quads).pow(2) * size_of::<Record>() as u32;
        let heights = 5 * Page::SIDE.pow(2) as u32;
        u64::from(heights + (4 + u32::from(has_holes)) * (PAGE_CELLS + 1).pow(2) + 2 * records)
    }

    pub fn bytes(&self) -> u64 {
        self.capacity() as u64
            * (Self::slot_bytes(&self.layout, self.has_holes) + self.reserved_bytes)
    }

    /// Counts so much more for each slot against the limit. The first `in_use` slots are kept.
    pub fn reserve(&mut self, bytes: u64, in_use: usize) {
        self.reserved_bytes = bytes;
        let Some(most_bytes) = self.most_bytes else { return };
        let affordable = most_bytes / (self.bytes() / u64::from(self.rows));
        let needed = (in_use as u32).div_ceil(self.columns);
        self.max_rows = self.max_rows.min(needed.max(affordable as u32));
        if self.rows > self.max_rows {
            self.resize(self.max_rows);
        }
    }

    /// Gives imagery up to half of the limit, or what the heights cannot use. `None` with no limit.
    pub fn lend(&mut self, wanted_bytes: u64, in_use: usize) -> Option<u64> {
        let whole = self.most_bytes? + self.lent_bytes;
        // Light may yet double a slot.
        let slot_bytes = 2 * Self::slot_bytes(&self.layout, self.has_holes);
        let most = (u64::from(self.columns * self.max_rows) * slot_bytes).min(whole / 2);
        let kept = most.max(in_use as u64 * slot_bytes).min(whole - whole / 4);
        self.lent_bytes = wanted_bytes.min(whole - kept);
        self.most_bytes = Some(whole - self.lent_bytes);
        self.reserve(self.reserved_bytes, in_use);
        Some(self.lent_bytes)
    }

    /// Views that are already prepared keep the old textures, so the page table is replaced too.
    fn resize(&mut self, rows: u32) {
        let more = self.rows.min(rows - 1)..rows;
        let made = create_most(&self.device, &self.layout, self.has_holes, self.columns, more);
        self.rows = made.as_ref().map_or(self.rows, |(rows, _)| *rows);
        if self.rows != rows {
            (self.max_rows, self.out_of_memory) = (self.rows, true);
        }
        let Some((_, resized)) = made else { return };
        let mut encoder = self.device.create_command_encoder(&Default::default());
        for (old, new) in self.textures.iter().zip(&resized) {
            let both = extent(UVec2::new(old.width(), old.height().min(new.height())));
            encoder.copy_texture_to_texture(old.as_image_copy(), new.as_image_copy(), both);
        }
        self.queue.submit([encoder.finish()]);
        self.textures = resized;
        self.table.renew();
    }

    /// In slots.
    pub fn size(&self) -> UVec2 {
        UVec2::new(self.columns, self.rows)
    }

    fn place_of(&self, slot: u32) -> UVec2 {
        UVec2::new(slot % self.columns, slot / self.columns)
    }

    fn put<T: bytemuck::Pod>(&mut self, texture: usize, corner: UVec2, side: u32, texels: &[T]) {
        let square = [corner, UVec2::splat(side)];
        self.uploaded += write_texels(&self.queue, &self.textures[texture], square, texels);
    }
}

/// As many rows as the device has memory for, from above `rows.start` up to `rows.end`.
fn create_most(
    device: &wgpu::Device,
    layout: &Layout,
    has_holes: bool,
    columns: u32,
    rows: std::ops::Range<u32>,
) -> Option<(u32, [wgpu::Texture; 5])> {
    let halved = std::iter::successors(Some(rows.len() as u32), |more| Some(more / 2));
    halved.take_while(|&more| more > 0).find_map(|more| {
        let slots = UVec2::new(columns, rows.start + more);
        let made = guarded(device, || {
            // Made only to be freed, so that room is left for light and for all that a frame needs.
            let usage = wgpu::TextureUsages::TEXTURE_BINDING;
            let _room = [slots * (PAGE_CELLS + 1), HEADROOM_TEXELS].map(|size| {
                device.create_texture(&texture_descriptor("room", size, Format::Rg32Uint, usage))
            });
            Ok(create(device, layout, has_holes, slots))
        });
        Some((slots.y, made.ok()?))
    })
}

fn create(
    device: &wgpu::Device,
    layout: &Layout,
    has_holes: bool,
    slots: UVec2,
) -> [wgpu::Texture; 5] {
    let usage = wgpu::TextureUsages::TEXTURE_BINDING
        | wgpu::TextureUsages::COPY_DST
        | wgpu::TextureUsages::COPY_SRC;
    [
        ("heights", slots * Page::SIDE as u32, Format::R32Float),
        ("records", slots * (PAGE_CELLS / layout.fewest_quads), Format::Rgba32Uint),
        ("normals", slots * (PAGE_CELLS + 1), Format::Rgba8Unorm),
        ("holes", if has_holes { slots * (PAGE_CELLS + 1) } else { UVec2::ONE }, Format::R8Uint),
        ("offsets", slots * Page::SIDE as u32, Format::R8Uint),
    ]
    .map(|(label, size, format)| {
        device.create_texture(&texture_descriptor(label, size, format, usage))
    })
}

impl Atlas for GpuAtlas {
    fn capacity(&self) -> usize {
        (self.columns * self.rows) as usize
    }

    fn grow(&mut self) -> bool {
        if self.rows == self.max_rows {
            return false;
        }
        // Old and new exist together for a moment, so the last step to the limit is a large one.
        let is_last = self.streams || self.rows * 4 > self.max_rows;
        let before = self.rows;
        self.resize(if is_last { self.max_rows } else { (3 * self.rows).div_ceil(2) });
        self.rows > before
    }

    fn write(&mut self, slot: u32, id: PageId, texels: &Texels) {
        let (at, samples, with_apron) = (self.place_of(slot), PAGE_CELLS + 1, Page::SIDE as u32);
        self.put(0, at * with_apron, with_apron, &texels.heights);
        self.put(4, at * with_apron, with_apron, &texels.offsets);
        if id.level > 0 {
            let corner = at * (PAGE_CELLS / self.layout.fewest_quads);
            self.put(1, corner, self.layout.tiles_per_page(id.level), &texels.summary.records);
        }
        self.put(2, at * samples, samples, &texels.normals);
        if self.has_holes {
            self.put(3, at * samples, samples, &texels.holes);
        }
    }

    fn point(&mut self, id: PageId, entry: Option<(u32, u8, u32)>) {
        self.table.point(id, entry.map(|(slot, fade, gain)| (self.place_of(slot), fade, gain)));
    }

    fn flush(&mut self) {
        self.queue.submit([]);
        // A lost device is reported by the frame that follows.
        wait(&self.device).ok();
    }
}
