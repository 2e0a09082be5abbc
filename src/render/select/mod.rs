//! Fills the list of tiles that a frame draws, on the GPU or on the CPU.

pub(crate) mod gpu;
pub(crate) mod list;
mod schedule;

use crate::lod::{PageId, Selector};
use crate::render::profile::{FrameStats, Profiler};
use crate::render::scene::uniforms::Frame;
use crate::render::scene::{Cache, Scene};
use crate::render::settings::Select;
use gpu::GpuSelection;
use list::TileList;

/// One view's tiles, and both ways to choose them.
pub(crate) struct Selection {
    pub list: TileList,
    on_cpu: Selector,
    on_gpu: Option<GpuSelection>,
}

impl Selection {
    pub fn new(scene: &Scene) -> Self {
        Self { list: TileList::new(scene), on_cpu: Selector::default(), on_gpu: None }
    }

    /// The missing pages that tiles were last known to want.
    pub fn wanted_pages(&self, scene: &Scene, select: Select, profiler: &Profiler) -> Vec<PageId> {
        match select {
            Select::Gpu => profiler.report.map_or(Vec::new(), |it| it.wanted_pages(&scene.layout)),
            Select::Cpu => self.on_cpu.wanted.clone(),
        }
    }

    /// Records the passes. Their figures come back through the profiler.
    pub fn on_gpu(
        &mut self,
        scene: &Scene,
        (frame, frame_group): (&Frame, &wgpu::BindGroup),
        encoder: &mut wgpu::CommandEncoder,
        profiler: &mut Profiler,
        stats: &mut FrameStats,
    ) {
        let clocked = frame.rules.clocked == 1;
        self.on_gpu.take_if(|selection| selection.clocked != clocked);
        let selection =
            self.on_gpu.get_or_insert_with(|| GpuSelection::new(scene, &self.list, clocked));
        let (occlude, timestamps) = (frame.horizon.rings > 0, profiler.compute_pass("select"));
        stats.dispatches += selection.encode(encoder, frame_group, occlude, timestamps);
        profiler.copy_report(encoder, &selection.work);
    }

    pub fn on_cpu(&mut self, scene: &Scene, cache: &Cache, frame: &Frame, stats: &mut FrameStats) {
        let selector = &mut self.on_cpu;
        if frame.settle_clocks == 1 {
            selector.clocks = Default::default();
        }
        selector.select(&scene.layout, &cache.residency, &frame.view, frame.rules);
        let (triangles, bytes) = self.list.upload(scene, &selector.tiles);
        (stats.triangles, stats.tiles) = (triangles, selector.tiles.len() as u32);
        stats.upload_bytes += bytes;
        stats.tile_list_full = selector.overflowed;
        stats.raise_error(selector.threshold, selector.waiting_priority);
    }
}
