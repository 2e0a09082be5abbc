//! Imagery on the GPU: its pages, and the table that finds them. Views share both.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use encase::ShaderType;
use glam::{IVec2, UVec2, Vec2, Vec4};
use wgpu::{TextureUsages, TextureView};

use super::texture::{FORMAT, write};
use crate::imagery::{Canvas, Imagery, PAGE_TEXELS, Raster, SLOT_TEXELS, Site};
use crate::lod::PageId;
use crate::render::device::RenderError;
use crate::render::device::resources::{extent, guarded, texture_descriptor, wait};
use crate::render::profile::FrameStats;
use crate::render::scene::outlook::Outlook;
use crate::render::scene::{Cache, Scene};
use crate::render::settings::Settings;
use crate::stream::Failures;
use crate::stream::imagery::{Hurry, ImageryCache, Slots, Viewer, WINDOW};

/// A slot's share of the texture, with its coarser half. Those halves lie to the right of all the
/// rest, two to a row: a software rasteriser takes twice as long to fetch from a mipmap.
const SLOT: UVec2 = UVec2::new(SLOT_TEXELS + SLOT_TEXELS / 4, SLOT_TEXELS);
const SLOT_BYTES: u64 = 4 * (SLOT.x * SLOT.y) as u64;
/// A slot's column and row are a byte each.
const MAX_COLUMNS: u32 = 256;
/// The cache starts with a slot for so many of the picture's pixels, which holds most views.
const PIXELS_A_SLOT: u32 = 700;

/// `Draping` of `shaders/paint/paint.wgsl`.
#[derive(Default, ShaderType)]
pub(crate) struct Draping {
    cell: IVec2,
    page: IVec2,
    in_page: Vec2,
    pages_a_cell: Vec2,
    texel: Vec2,
    finest: u32,
    root: u32,
    top: u32,
    light: f32,
    ends: Vec4,
}

#[derive(Clone)]
pub(crate) struct Drape {
    pages: Arc<Mutex<(ImageryCache, Atlas)>>,
    attribution: Option<Arc<str>>,
}

impl Drape {
    pub fn new(scene: &Scene, imagery: &Imagery) -> Result<Self, RenderError> {
        let hems = scene.globe.as_ref().map_or([None; 4], |globe| globe.chart.closures());
        let (cells, georef) = (scene.layout.shape.cells(), scene.terrain.georef());
        let site = Site { cells, georef, hems: hems.map(|it| it.unwrap_or(0.0)) };
        let canvas = Canvas::new(imagery, &site)?;
        let wanted_bytes = (1.25 * canvas.page_count() + 8.0) * SLOT_BYTES as f64;
        let most_slots = scene.cache().room_for_imagery(wanted_bytes as u64) / SLOT_BYTES;
        let atlas = Atlas::new(scene, most_slots, canvas.top + 1);
        let pages = Arc::new(Mutex::new((ImageryCache::new(canvas), atlas)));
        Ok(Self { pages, attribution: imagery.attribution().map(Into::into) })
    }

    pub fn attribution(&self) -> Option<&str> {
        self.attribution.as_deref()
    }

    pub fn failures<T>(&self, ask: impl FnOnce(&Failures) -> T) -> T {
        ask(&self.lock().0.failed)
    }

    fn lock(&self) -> MutexGuard<'_, (ImageryCache, Atlas)> {
        self.pages.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Brings in what a view needs, after the heights have `spent` some of the frame's time.
    pub fn update(
        &self,
        Cache { residency, .. }: &mut Cache,
        (settings, outlook): (&Settings, &Outlook),
        (elapsed, spent): (Duration, Duration),
        stats: &mut FrameStats,
    ) {
        let (cache, atlas) = &mut *self.lock();
        let viewer = Viewer {
            sight: outlook.sight(),
            focal_px: outlook.camera.focal_px() as f32,
            cells: residency.layout.shape.cells(),
            heights: &|corners| residency.heights_in(corners),
            is_observed: settings.observer.is_some(),
        };
        let is_instant =
            cache.canvas.workers() == 0 && residency.is_instant() && !settings.responsive;
        let hurry = (!settings.complete && !is_instant).then_some(Hurry { elapsed, spent });
        // Growing takes time, which is better spent at the start than in the middle of a flight.
        if hurry.is_some() && atlas.size.y == 1 {
            atlas.resize(outlook.camera.size_px.element_product() / PIXELS_A_SLOT);
        }
        cache.update(&viewer, residency.views, hurry, atlas);
        atlas.write_table();
        stats.pending += cache.pending as u32;
        stats.upload_bytes += std::mem::take(&mut atlas.uploaded);
        stats.cache_bytes += u64::from(atlas.size.element_product()) * SLOT_BYTES;
        stats.cache_too_small |= cache.is_too_small();
        stats.out_of_memory |= atlas.out_of_memory;
        residency.errors.append(&mut cache.errors);
    }

    pub fn is_covering(&self) -> bool {
        self.lock().0.is_covering
    }

    /// The pages and their table.
    pub fn views(&self) -> [TextureView; 2] {
        self.lock().1.views.clone()
    }

    pub fn uniform(&self, settings: &Settings, outlook: &Outlook) -> Draping {
        let (cache, atlas) = &*self.lock();
        let Canvas { origin, density, root, top, extent, .. } = *cache.canvas;
        let pages_a_cell = density / f64::from(PAGE_TEXELS);
        let cell = outlook.view.eye_cell.as_dvec2().clamp(extent[0].ceil(), extent[1].floor());
        let page = ((cell - origin) * pages_a_cell).floor().max(glam::DVec2::ZERO);
        let place = |cell: glam::DVec2| ((cell - origin) * pages_a_cell - page).as_vec2();
        // The last place still belongs to the last page.
        let [first, last] = extent.map(place);
        let hair = |it: Vec2| it.abs() * 1e-6 + 1e-5;
        Draping {
            cell: cell.as_ivec2(),
            page: page.as_ivec2(),
            in_page: place(cell),
            pages_a_cell: pages_a_cell.as_vec2(),
            texel: (atlas.size * SLOT).as_vec2().recip(),
            finest: cache.finest_level(),
            root,
            top,
            light: settings.imagery_light,
            ends: (first + hair(first), last - hair(last)).into(),
        }
    }
}

/// Its first slot holds the strips, and is not counted.
struct Atlas {
    device: wgpu::Device,
    queue: wgpu::Queue,
    /// In slots.
    size: UVec2,
    max_rows: u32,
    /// Of the pages and of their table.
    views: [TextureView; 2],
    /// Laid out like the table.
    entries: Vec<[u32; 2]>,
    /// For each level, the first and the last row of the table that are yet to be written.
    changed: BTreeMap<u32, [u32; 2]>,
    uploaded: u64,
    out_of_memory: bool,
}

pub(super) fn table(device: &wgpu::Device, size: UVec2) -> wgpu::Texture {
    let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST;
    device.create_texture(&texture_descriptor(
        "imagery table",
        size,
        wgpu::TextureFormat::Rg32Uint,
        usage,
    ))
}

fn pages(device: &wgpu::Device, slots: UVec2) -> wgpu::Texture {
    let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST | TextureUsages::COPY_SRC;
    device.create_texture(&texture_descriptor("imagery", slots * SLOT, FORMAT, usage))
}

impl Atlas {
    fn new(Scene { device, queue, .. }: &Scene, most_slots: u64, levels: u32) -> Self {
        let widest = (device.limits().max_texture_dimension_2d / SLOT.x).min(MAX_COLUMNS);
        let slots = most_slots.clamp(8, widest.pow(2).into()) as u32;
        let (size, entries) = (UVec2::new(slots.isqrt() & !1, 1), UVec2::new(1, levels) * WINDOW);
        Self {
            device: device.clone(),
            queue: queue.clone(),
            size,
            max_rows: (slots / size.x).min(widest),
            views: [pages(device, size), table(device, entries)]
                .map(|it| it.create_view(&Default::default())),
            entries: vec![[0; 2]; entries.element_product() as usize],
            changed: BTreeMap::new(),
            uploaded: 0,
            out_of_memory: false,
        }
    }

    /// Grows to so many slots, or as near as it can. False if it stays as it is.
    fn resize(&mut self, slots: u32) -> bool {
        let size = self.size.with_y(slots.div_ceil(self.size.x).min(self.max_rows));
        if size.y <= self.size.y {
            return false;
        }
        let Ok(larger) = guarded(&self.device, || Ok(pages(&self.device, size))) else {
            (self.max_rows, self.out_of_memory) = (self.size.y.midpoint(size.y), true);
            return self.resize(slots);
        };
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let [old, new] = [self.views[0].texture(), &larger].map(wgpu::Texture::as_image_copy);
        encoder.copy_texture_to_texture(old, new, extent(self.size * SLOT));
        self.queue.submit([encoder.finish()]);
        (self.size, self.views[0]) = (size, larger.create_view(&Default::default()));
        true
    }

    fn place(&self, slot: u32) -> UVec2 {
        UVec2::new((slot + 1) % self.size.x, (slot + 1) / self.size.x)
    }

    fn write_square(&mut self, corner: UVec2, square: &Raster) {
        let target = self.views[0].texture().as_image_copy();
        write(&self.queue, target, [corner, square.size], square.rgba.as_flattened());
        self.uploaded += 4 * square.rgba.len() as u64;
    }

    fn write_table(&mut self) {
        for [first, last] in std::mem::take(&mut self.changed).into_values() {
            let rows = &self.entries[(first * WINDOW) as usize..((last + 1) * WINDOW) as usize];
            let part = [UVec2::new(0, first), UVec2::new(WINDOW, last + 1 - first)];
            write(
                &self.queue,
                self.views[1].texture().as_image_copy(),
                part,
                bytemuck::cast_slice(rows),
            );
            self.uploaded += size_of_val(rows) as u64;
        }
    }
}

impl Slots for Atlas {
    fn capacity(&self) -> usize {
        self.size.element_product() as usize - 1
    }

    fn limit(&self) -> usize {
        (self.size.x * self.max_rows) as usize - 1
    }

    fn grow(&mut self) -> bool {
        self.resize(2 * self.size.element_product())
    }

    fn write(&mut self, slot: u32, [own, coarser]: &[Raster; 2]) {
        let at = self.place(slot);
        self.write_square(at * own.size, own);
        let half = UVec2::new(2 * self.size.x + at.x / 2, 2 * at.y + at.x % 2);
        self.write_square(half * coarser.size, coarser);
    }

    fn write_strips(&mut self, strips: &Raster) {
        self.write_square(UVec2::ZERO, strips);
    }

    fn point(&mut self, id: PageId, entry: Option<(u32, u8)>) {
        let (at, turn) = (id.at % WINDOW + UVec2::new(0, id.level * WINDOW), id.at / WINDOW);
        let word = entry.map_or(0, |(slot, fade)| {
            self.place(slot).x | self.place(slot).y << 8 | u32::from(fade) << 16
        });
        let (new, old) =
            ([word, turn.x | turn.y << 16], &mut self.entries[(at.y * WINDOW + at.x) as usize]);
        if new != *old && (entry.is_some() || new[1] == old[1]) {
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
