//! Fills the list of tiles that a frame draws, on the GPU or on the CPU.

pub(crate) mod gpu;
pub(crate) mod list;
mod schedule;

use crate::lod::{RoundView, Selector, Viewpoint};
use crate::render::device::RenderError;
use crate::render::profile::{FrameStats, Profiler, Recording};
use crate::render::scene::uniforms::Frame;
use crate::render::scene::{Cache, Scene};
use crate::render::settings::Select;
use gpu::GpuSelection;
use list::TileList;

/// Whether the list is far from full. Only then may the near ground hide any of the walk: a full
/// list raises the threshold afterwards, and with it changes that ground.
pub(crate) fn has_room(scene: &Scene, view: &Viewpoint, profiler: &Profiler) -> bool {
    !scene.may_overflow()
        || profiler.report.is_some_and(|last| {
            4.0 * last.growth(view.priority_scale) * last.splits.max(1024) as f32
                <= scene.max_splits as f32
        })
}

/// One view's tiles, and both ways to choose them.
pub(crate) struct Selection {
    pub list: TileList,
    on_cpu: Selector,
    /// Without clocks and with them.
    on_gpu: [Option<GpuSelection>; 2],
}

impl Selection {
    pub fn new(scene: &Scene) -> Self {
        Self { list: TileList::new(scene), on_cpu: Selector::default(), on_gpu: [None, None] }
    }

    /// The tags of the missing pages that tiles were last known to want.
    pub fn wanted_pages(&self, select: Select, profiler: &Profiler) -> Vec<u32> {
        match select {
            Select::Gpu => profiler.report.map_or(Vec::new(), |it| it.wanted_pages()),
            Select::Cpu => self.on_cpu.wanted.iter().map(|id| id.tag()).collect(),
        }
    }

    /// Fills the list, or records the passes that will. While their shaders compile, a frame that
    /// `may_lag` is selected on the CPU.
    pub fn select(
        &mut self,
        scene: &Scene,
        cache: &Cache,
        (frame, round): (&Frame, Option<&RoundView>),
        (select, may_lag): (Select, bool),
        into: &mut Recording,
    ) -> Result<(), RenderError> {
        if select == Select::Gpu {
            let clocked = frame.rules.clocked == 1;
            let on_gpu = self.on_gpu[usize::from(clocked)]
                .get_or_insert_with(|| GpuSelection::new(scene, &self.list, clocked));
            // The clocks of one could not be handed to the other.
            if !may_lag || clocked || on_gpu.is_compiled() {
                return on_gpu.encode(scene, frame, into);
            }
            into.stats.pending += 1;
        }
        self.on_cpu(scene, cache, (frame, round), into.stats);
        Ok(())
    }

    fn on_cpu(
        &mut self,
        scene: &Scene,
        cache: &Cache,
        (frame, round): (&Frame, Option<&RoundView>),
        stats: &mut FrameStats,
    ) {
        let selector = &mut self.on_cpu;
        if frame.settle_clocks == 1 {
            selector.clocks = Default::default();
        }
        match round {
            Some(round) => selector.select(&scene.layout, &cache.residency, round, frame.rules),
            None => selector.select(&scene.layout, &cache.residency, &frame.view, frame.rules),
        }
        let (tiles, triangles, bytes) = self.list.upload(scene, &cache.atlas, &selector.tiles);
        (stats.triangles, stats.tiles) = (triangles, tiles);
        stats.walked_tiles = selector.visited() as u32;
        stats.upload_bytes += bytes;
        stats.tile_list_full = selector.overflowed;
        stats.raise_error(selector.threshold, selector.waiting_priority);
    }
}
