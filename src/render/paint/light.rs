//! Shadows, hollows and ground cover, which `shaders/light` works out a page at a time.
//!
//! A page is lit from its own heights and from what its supports, one level coarser, *hand down*:
//! the shadow that crosses its sunward edges, and the lie of the land around it. So light never
//! depends on the mesh, on the camera or on which other pages are loaded, and shadows of any length
//! cost the same.

use encase::ShaderType;
use glam::{UVec2, UVec4, Vec3};
use wgpu::StorageTextureAccess::{ReadWrite, WriteOnly};
use wgpu::{BindingResource, TextureFormat, TextureUsages, TextureView};

use super::rota::{Conditions, Rota, Turn};
use super::{climate, grain, texture};
use crate::lod::{PAGE_CELLS, PageId};
use crate::render::device::later::Later;
use crate::render::device::resources::{
    buffer, compute_pipeline, dynamic_uniform, extent, group, group_layout, pipeline_layout,
    shader_module, storage_texture, texture_descriptor,
};
use crate::render::device::software;
use crate::render::profile::Recording;
use crate::render::scene::shaders::Map;
use crate::render::scene::{Scene, shaders, uniforms};
use crate::stream::Shown;

const FILES: [&str; 3] = [
    include_str!("../../../shaders/light/page.wgsl"),
    include_str!("../../../shaders/light/cover.wgsl"),
    include_str!("../../../shaders/light/shadow.wgsl"),
];
const SIDE: u32 = PAGE_CELLS + 1;
/// Under a slot's notes: two tops along each of six lines.
const LINE_ROWS: u32 = 12;
/// Those of a column that one thread finds the cover of. It is even.
const STRIP_ROWS: u32 = 52;
/// So many fill the stride of a uniform that every device accepts, twice over.
const BATCH_PAGES: usize = 29;
const BATCH_BYTES: usize = 512;
/// The altitude that a texel holds runs up to this many snow lines.
const MOST_ALTITUDE: f32 = 1.5;
const TEXTURES: [(TextureFormat, UVec2); 2] = [
    (TextureFormat::Rgba8Unorm, UVec2::splat(SIDE)),
    (TextureFormat::R32Uint, UVec2::new(SIDE, SIDE + LINE_ROWS)),
];
/// What a slot's light and notes take.
pub(crate) const SLOT_BYTES: u64 = (4 * SIDE * (2 * SIDE + LINE_ROWS)) as u64;

#[derive(ShaderType)]
pub(crate) struct Batch {
    to_sun: Vec3,
    sea_level_m: f32,
    foot_m: f32,
    altitude_per_m: f32,
    sea_floor_m: f32,
    shallowest_m: f32,
    depth_per_m: f32,
    pages: [UVec4; BATCH_PAGES],
}

impl Batch {
    fn new(conditions: &Conditions, pages: &[PageId]) -> Self {
        let foot_m = conditions.snow_line_m.min(2000.0) - 2000.0;
        let [sea_floor_m, sea_level_m] = conditions.sea_m.unwrap_or([-1e30; 2]);
        let page = |i| pages.get(i).map_or(UVec4::ZERO, |id: &PageId| (id.at, id.level, 0).into());
        Self {
            to_sun: conditions.to_sun,
            sea_level_m,
            sea_floor_m,
            shallowest_m: conditions.seabed_m.map_or(0.0, |[_, top_m]| top_m),
            depth_per_m: conditions.seabed_m.map_or(0.0, |[low_m, top_m]| (top_m - low_m).recip()),
            foot_m,
            altitude_per_m: 1.0 / ((conditions.snow_line_m - foot_m) * MOST_ALTITUDE),
            pages: std::array::from_fn(page),
        }
    }
}

pub(crate) fn source(map: Map, threads: u32) -> String {
    let sizes = format!("const WORKGROUP = {threads}u; const BATCH_PAGES = {BATCH_PAGES};");
    let rows = format!("const LINE_ROWS = {LINE_ROWS}i; const STRIP_ROWS = {STRIP_ROWS}i;");
    format!("{sizes} {rows}\n{}", shaders::compose(map, &FILES, &[], &[]))
}

/// What takes long to make, and all views share.
pub(crate) struct Tools {
    layout: wgpu::BindGroupLayout,
    /// For the cover and for the shadows.
    pipelines: [wgpu::ComputePipeline; 2],
    pub(super) grain: TextureView,
    pub(super) snow_line_m: f32,
}

impl Tools {
    pub fn start(scene: &Scene) -> Later<Self> {
        let (frame_layout, queue, map) =
            (scene.frame_layout.clone(), scene.queue.clone(), scene.map());
        let snow_line_m = climate::snow_line_m(&scene.terrain);
        Later::new(&scene.device, move |device| {
            let [(light, _), (notes, _)] = TEXTURES;
            let types = [
                dynamic_uniform(Some(Batch::min_size())),
                storage_texture(light, WriteOnly),
                storage_texture(notes, ReadWrite),
            ];
            let layout = group_layout(device, wgpu::ShaderStages::COMPUTE, &types);
            let both = pipeline_layout(device, &[&frame_layout, &layout]);
            let module =
                shader_module(device, "light", source(map, software::launch(device).threads));
            let pipelines = ["find_cover", "cast_shadows"]
                .map(|name| compute_pipeline(device, &both, &module, name));
            let grain = texture::upload(device, &queue, "grain", &grain::GRAIN);
            Self { layout, pipelines, grain, snow_line_m }
        })
    }
}

/// One view's light, in textures with the same slots as the page cache.
pub(super) struct Light {
    /// The light, and the notes.
    pub views: [TextureView; 2],
    slots: UVec2,
    launch: software::Launch,
    rota: Rota,
    /// Made again when the batches or the textures outgrow it.
    bound: Option<(wgpu::Buffer, wgpu::BindGroup)>,
}

impl Light {
    pub fn new(device: &wgpu::Device, slots: UVec2) -> Self {
        let launch = software::launch(device);
        Self { views: create(device, slots), slots, launch, rota: Rota::default(), bound: None }
    }

    /// Follows the page cache, and keeps what has been lit.
    pub fn resize(
        &mut self,
        device: &wgpu::Device,
        encoder: &mut wgpu::CommandEncoder,
        slots: UVec2,
    ) {
        if slots != self.slots {
            let old = std::mem::replace(&mut self.views, create(device, slots));
            for ((old, new), (_, size)) in old.iter().zip(&self.views).zip(TEXTURES) {
                let [from, to] = [old, new].map(|view| view.texture().as_image_copy());
                encoder.copy_texture_to_texture(from, to, extent(size * slots.min(self.slots)));
            }
            (self.slots, self.bound) = (slots, None);
        }
    }

    /// Decides which pages to light in this frame.
    pub fn turn(
        &mut self,
        shown: &[Shown],
        wanted: Conditions,
        may_lag: bool,
        is_drawn: bool,
    ) -> Turn {
        self.rota.turn(
            shown,
            wanted,
            if may_lag { self.launch.lit_pages } else { usize::MAX },
            is_drawn,
        )
    }

    pub fn record(&mut self, scene: &Scene, tools: &Tools, turn: &Turn, into: &mut Recording) {
        // A level's cover, and then its shadows. Each waits for those before.
        let (mut dispatches, mut bytes) = (Vec::new(), Vec::new());
        for level in turn.pages.chunk_by(|a, b| a.0.level == b.0.level) {
            for is_cover in [true, false] {
                let pages = level.iter().filter(|(_, cover)| *cover || !is_cover);
                for pages in pages.map(|(id, _)| *id).collect::<Vec<_>>().chunks(BATCH_PAGES) {
                    dispatches.push((is_cover, pages.len() as u32, bytes.len() as u32));
                    bytes.extend(uniforms::bytes(&Batch::new(&self.rota.conditions, pages)));
                    bytes.resize(bytes.len().next_multiple_of(BATCH_BYTES), 0);
                }
            }
        }
        if dispatches.is_empty() {
            return;
        }
        self.bound.take_if(|(batches, _)| batches.size() < bytes.len() as u64);
        let (batches, group) = self.bound.get_or_insert_with(|| {
            let usage = wgpu::BufferUsages::UNIFORM | wgpu::BufferUsages::COPY_DST;
            let batches =
                buffer(&scene.device, "batches", bytes.len().max(64 * BATCH_BYTES), usage);
            let one =
                wgpu::BufferBinding { buffer: &batches, offset: 0, size: Some(Batch::min_size()) };
            let views = self.views.iter().map(BindingResource::TextureView);
            let group = group(
                &scene.device,
                &tools.layout,
                [BindingResource::Buffer(one)].into_iter().chain(views),
            );
            (batches, group)
        });
        scene.queue.write_buffer(batches, 0, &bytes);
        into.stats.upload_bytes += bytes.len() as u64;
        into.stats.dispatches += dispatches.len() as u32;

        let (label, timestamp_writes) = (Some("light"), into.profiler.compute_pass("light"));
        let mut pass = into
            .encoder
            .begin_compute_pass(&wgpu::ComputePassDescriptor { label, timestamp_writes });
        pass.set_bind_group(0, into.frame_group, &[]);
        let strips = (SIDE * SIDE.div_ceil(STRIP_ROWS)).div_ceil(self.launch.threads);
        for (is_cover, pages, offset) in dispatches {
            pass.set_pipeline(&tools.pipelines[usize::from(!is_cover)]);
            pass.set_bind_group(1, &*group, &[offset]);
            pass.dispatch_workgroups(if is_cover { strips } else { 1 }, pages, 1);
        }
    }
}

fn create(device: &wgpu::Device, slots: UVec2) -> [TextureView; 2] {
    let usage = TextureUsages::TEXTURE_BINDING
        | TextureUsages::STORAGE_BINDING
        | TextureUsages::COPY_DST
        | TextureUsages::COPY_SRC;
    TEXTURES.map(|(format, size)| {
        let descriptor = texture_descriptor("light", slots * size, format, usage);
        device.create_texture(&descriptor).create_view(&Default::default())
    })
}
