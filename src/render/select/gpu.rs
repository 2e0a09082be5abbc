//! Selection on the GPU: the buffers and dispatches of `shaders/select`.

use std::collections::HashMap;

use wgpu::BufferUsages;

use super::list::{PackedTile, TileList};
use super::schedule::{Run, Schedule};
use crate::lod::{BUCKETS, MAX_BINS, MAX_LEVELS};
use crate::render::device::resources::{
    READ_WRITE, buffer, compute_pipeline, filled_buffer, group, group_layout, pipeline_layout,
    shader_module,
};
use crate::render::profile::Report;
use crate::render::scene::horizon::{COLUMNS, RINGS};
use crate::render::scene::{Scene, shaders};

const STAGES: [&str; 5] = [
    include_str!("../../../shaders/select/judge.wgsl"),
    include_str!("../../../shaders/select/threshold.wgsl"),
    include_str!("../../../shaders/select/clock.wgsl"),
    include_str!("../../../shaders/select/horizon.wgsl"),
    include_str!("../../../shaders/select/select.wgsl"),
];

pub(crate) const WORK_BYTES: usize = size_of::<Report>()
    + 4 * (2 + 2 * MAX_LEVELS + MAX_BINS + 2 * BUCKETS + (COLUMNS * (1 + RINGS)) as usize);
pub(crate) const VISIT_BYTES: usize = 16;
pub(crate) const EMITTED_BYTES: usize = size_of::<PackedTile>() + 4;
/// The alignment of uniform offsets that every device accepts.
const DISPATCH_STRIDE: u32 = 256;

pub(crate) fn source(de_boer: bool, clocked: bool, workgroup: u32) -> String {
    let stages = shaders::compose(&STAGES, &[("DE_BOER", de_boer), ("CLOCKED", clocked)]);
    format!("const WORKGROUP = {workgroup}u;\n{stages}")
}

pub(crate) struct GpuSelection {
    /// Starts with the [`Report`].
    pub work: wgpu::Buffer,
    pub clocked: bool,
    group: wgpu::BindGroup,
    /// Each has its own part of the dispatch uniforms.
    runs: Vec<(Run, wgpu::ComputePipeline)>,
}

impl GpuSelection {
    pub fn new(scene: &Scene, list: &TileList, clocked: bool) -> Self {
        let (device, layout) = (&scene.device, &scene.layout);
        let Schedule { workgroup, runs } = Schedule::new(scene, list.capacity, clocked);
        let mut dispatches = vec![[0; DISPATCH_STRIDE as usize / 4]; runs.len()];
        for (dispatch, run) in dispatches.iter_mut().zip(&runs) {
            dispatch[..3].copy_from_slice(&[
                run.levels[0],
                run.workgroups * workgroup,
                run.levels[1],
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
        types[0] = wgpu::BindingType::Buffer {
            ty: wgpu::BufferBindingType::Uniform,
            has_dynamic_offset: true,
            min_binding_size: size,
        };
        types[4] = wgpu::BindingType::StorageTexture {
            access: wgpu::StorageTextureAccess::WriteOnly,
            format: list.texels.texture().format(),
            view_dimension: wgpu::TextureViewDimension::D2,
        };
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

        let module = shader_module(device, "select", source(layout.de_boer, clocked, workgroup));
        let pipeline_layout = pipeline_layout(device, &[&scene.frame_layout, &own_layout]);
        let mut pipelines = HashMap::new();
        let with_pipeline = |run: Run| {
            let create = || compute_pipeline(device, &pipeline_layout, &module, run.entry_point);
            let pipeline = pipelines.entry(run.entry_point).or_insert_with(create).clone();
            (run, pipeline)
        };
        Self { runs: runs.into_iter().map(with_pipeline).collect(), work, clocked, group }
    }

    /// Returns the number of dispatches.
    pub fn encode(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        frame: &wgpu::BindGroup,
        occlude: bool,
        timestamp_writes: Option<wgpu::ComputePassTimestampWrites>,
    ) -> u32 {
        encoder.clear_buffer(&self.work, std::mem::offset_of!(Report, overflowed) as u64, None);
        let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor {
            label: Some("select"),
            timestamp_writes,
        });
        pass.set_bind_group(0, frame, &[]);
        let mut dispatches = 0;
        for ((run, pipeline), number) in self.runs.iter().zip(0..) {
            if occlude || !run.entry_point.ends_with("horizon") {
                pass.set_pipeline(pipeline);
                pass.set_bind_group(1, &self.group, &[number * DISPATCH_STRIDE]);
                pass.dispatch_workgroups(run.workgroups, 1, 1);
                dispatches += 1;
            }
        }
        dispatches
    }
}
