//! Selection on the GPU: the buffers and dispatches of `shaders/select`.

use std::collections::{HashMap, HashSet};

use wgpu::BufferUsages;

use super::list::{PackedTile, TileList};
use super::schedule::{Run, TOP_LEVELS, schedule};
use crate::lod::{BUCKETS, MAX_BINS, MAX_LEVELS, OCTAVES};
use crate::render::device::RenderError;
use crate::render::device::later::Later;
use crate::render::device::resources::{
    READ_WRITE, buffer, compute_pipeline, dynamic_uniform, filled_buffer, group, group_layout,
    pipeline_layout, shader_module, storage_texture,
};
use crate::render::device::software;
use crate::render::profile::{Recording, Report};
use crate::render::scene::horizon::{COLUMNS, RINGS};
use crate::render::scene::shaders::Map;
use crate::render::scene::uniforms::Frame;
use crate::render::scene::{Scene, shaders};

const STAGES: [&str; 6] = [
    include_str!("../../../shaders/select/judge.wgsl"),
    include_str!("../../../shaders/select/threshold.wgsl"),
    include_str!("../../../shaders/select/clock.wgsl"),
    include_str!("../../../shaders/select/horizon.wgsl"),
    include_str!("../../../shaders/select/descend.wgsl"),
    include_str!("../../../shaders/select/emit.wgsl"),
];
const SIGHT: &str = include_str!("../../../shaders/globe/sight.wgsl");

pub(crate) const WORK_BYTES: usize = size_of::<Report>()
    + 4 * (2
        + 2 * MAX_LEVELS
        + MAX_BINS
        + MAX_BINS / 16
        + 2 * (BUCKETS + OCTAVES)
        + (COLUMNS * (1 + RINGS)) as usize);
pub(crate) const VISIT_BYTES: usize = 20;
pub(crate) const EMITTED_BYTES: usize = size_of::<PackedTile>() + 8;
/// The alignment of uniform offsets that every device accepts.
const DISPATCH_STRIDE: u32 = 256;

pub(crate) fn source(
    map: Map,
    de_boer: bool,
    clocked: bool,
    [threads, wide_threads]: [u32; 2],
) -> String {
    let stages =
        shaders::compose(map, &STAGES, &[SIGHT], &[("DE_BOER", de_boer), ("CLOCKED", clocked)]);
    format!(
        "const WORKGROUP = {threads}u; const WIDE_WORKGROUP = {wide_threads}u; const TOP_LEVELS = {TOP_LEVELS}u;\n{stages}"
    )
}

pub(crate) struct GpuSelection {
    work: wgpu::Buffer,
    group: wgpu::BindGroup,
    /// Each has its own part of the dispatch uniforms.
    runs: Vec<Run>,
    short_walk: f32,
    pipelines: Later<HashMap<&'static str, wgpu::ComputePipeline>>,
}

impl GpuSelection {
    pub fn new(scene: &Scene, list: &TileList, clocked: bool) -> Self {
        let device = &scene.device;
        let (runs, launch) = (schedule(scene, list.capacity, clocked), software::launch(device));
        let mut dispatches = vec![[0; DISPATCH_STRIDE as usize / 4]; runs.len()];
        for (dispatch, run) in dispatches.iter_mut().zip(&runs) {
            dispatch[..3].copy_from_slice(&[
                run.level,
                run.workgroups * launch.threads,
                run.is_far.into(),
            ]);
        }
        let dispatches = filled_buffer(
            device,
            "dispatches",
            bytemuck::cast_slice(dispatches.as_flattened()),
            BufferUsages::UNIFORM,
        );

        let end = scene.tree.end();
        let storage = |label, size| buffer(device, label, size, BufferUsages::STORAGE);
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_DST | BufferUsages::COPY_SRC;
        let work = buffer(device, "work", WORK_BYTES, usage);
        let visits = storage("visits", end.first_visit as usize * VISIT_BYTES);
        let unsorted = storage("unsorted tiles", list.capacity * EMITTED_BYTES);
        let clocks = storage("clocks", 4 * if clocked { end.first_clock as usize } else { 1 });

        let size = wgpu::BufferSize::new(16);
        let mut types = [READ_WRITE; 7];
        types[0] = dynamic_uniform(size);
        types[4] =
            storage_texture(list.texels.texture().format(), wgpu::StorageTextureAccess::WriteOnly);
        let own_layout = group_layout(device, wgpu::ShaderStages::COMPUTE, &types);
        let dispatch = wgpu::BindingResource::Buffer(wgpu::BufferBinding {
            buffer: &dispatches,
            offset: 0,
            size,
        });
        let resources = [
            dispatch,
            work.as_entire_binding(),
            visits.as_entire_binding(),
            unsorted.as_entire_binding(),
            wgpu::BindingResource::TextureView(&list.texels),
            list.draws.as_entire_binding(),
            clocks.as_entire_binding(),
        ];
        let group = group(device, &own_layout, resources);

        let layout = pipeline_layout(device, &[&scene.frame_layout, &own_layout]);
        let (de_boer, threads) = (scene.layout.de_boer, [launch.threads, launch.wide_threads]);
        let map = scene.map();
        let names: HashSet<_> = runs.iter().map(|run| run.entry_point).collect();
        let pipelines = Later::new(device, move |device| {
            let module = shader_module(device, "select", source(map, de_boer, clocked, threads));
            names
                .into_iter()
                .map(|name| (name, compute_pipeline(device, &layout, &module, name)))
                .collect()
        });
        Self { work, group, runs, short_walk: launch.short_walk, pipelines }
    }

    pub fn is_compiled(&self) -> bool {
        self.pipelines.is_ready()
    }

    pub fn encode(
        &self,
        scene: &Scene,
        frame: &Frame,
        into: &mut Recording,
    ) -> Result<(), RenderError> {
        let Recording { frame_group, encoder, profiler, stats } = into;
        let pipelines = self.pipelines.wait()?;
        let is_short = profiler.report.is_some_and(|last| {
            last.growth(frame.view.priority_scale) * (last.visits.max(256) as f32) < self.short_walk
        });
        encoder.clear_buffer(&self.work, Report::OFFSET, None);
        let runs: Vec<_> = self
            .runs
            .iter()
            .zip(0..)
            .filter(|(run, _)| run.is_needed(scene, frame, is_short))
            .collect();
        // It is one pass, unless its parts are to be timed.
        let is_timed = profiler.is_timing();
        for part in runs.chunk_by(|a, b| !is_timed || a.0.pass(frame) == b.0.pass(frame)) {
            let name = part[0].0.pass(frame);
            let (label, timestamp_writes) = (Some(name), profiler.compute_pass(name));
            let mut pass = encoder
                .begin_compute_pass(&wgpu::ComputePassDescriptor { label, timestamp_writes });
            pass.set_bind_group(0, *frame_group, &[]);
            for (run, number) in part {
                pass.set_pipeline(&pipelines[run.entry_point]);
                pass.set_bind_group(1, &self.group, &[number * DISPATCH_STRIDE]);
                pass.dispatch_workgroups(run.workgroups, 1, 1);
            }
        }
        profiler.copy_report(encoder, &self.work);
        stats.dispatches += runs.len() as u32;
        Ok(())
    }
}
