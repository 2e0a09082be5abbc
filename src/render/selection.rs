//! Selection on the GPU: the buffers and dispatches of `shaders/select.wgsl`.
//!
//! Each dispatch has a fixed size and loops over however much work there is, so nothing is read
//! back and nothing needs an indirect dispatch.

use bytemuck::{Pod, Zeroable};
use glam::UVec2;
use wgpu::BufferUsages;

use super::horizon::{COLUMNS, RINGS};
use super::resources::{
    READ_WRITE, buffer, compute_pipeline, filled_buffer, group, group_layout, pipeline_layout,
};
use super::scene::Scene;
use super::shaders::{self, WANTED};
use super::tiles::{PackedTile, TileList};
use crate::lod::{BUCKETS, Layout, MAX_BINS, MAX_LEVELS, PageId};

/// `Report` in the shader.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Report {
    pub threshold: f32,
    pub overflowed: u32,
    pub tiles: u32,
    pub triangles: u32,
    pub waiting_priority: f32,
    pub wanted: [u32; WANTED],
}

impl Report {
    pub fn wanted_pages(&self, layout: &Layout) -> Vec<PageId> {
        let entries = self.wanted.iter().filter(|&&entry| entry != 0);
        entries
            .map(|entry| layout.page_at(UVec2::new(entry & 0x1fff, entry >> 13 & 0x7ff)))
            .collect()
    }
}

pub(super) const WORK_BYTES: usize = size_of::<Report>()
    + 4 * (2 + 2 * MAX_LEVELS + MAX_BINS + 2 * BUCKETS + (COLUMNS * (1 + RINGS)) as usize);
pub(super) const VISIT_BYTES: usize = 16;
pub(super) const EMITTED_BYTES: usize = size_of::<PackedTile>() + 4;
/// The top levels have at most 256 tiles, so one workgroup walks them in one dispatch.
const TOP_LEVELS: u32 = 5;
/// The alignment of uniform offsets that every device accepts.
const DISPATCH_STRIDE: u32 = 256;

pub(super) fn source(de_boer: bool, clocked: bool, workgroup: u32) -> String {
    let stages = shaders::compose(&shaders::SELECT, &[("DE_BOER", de_boer), ("CLOCKED", clocked)]);
    format!("const WORKGROUP = {workgroup}u;\n{stages}")
}

/// The threads in a workgroup, and the most workgroups in a dispatch.
fn launch_size(device: &wgpu::Device) -> (u32, u64) {
    match device.adapter_info().device_type {
        // A CPU runs the whole shader for an idle thread too, so each core gets one vector of them.
        wgpu::DeviceType::Cpu => (8, rayon::current_num_threads() as u64),
        // One wave or two on any GPU, and enough of them to fill it.
        _ => (64, 256),
    }
}

struct Step {
    pipeline: wgpu::ComputePipeline,
    /// For each of its dispatches, the entry in `workgroups` and in the dispatch uniforms.
    runs: Vec<u32>,
    occludes: bool,
}

pub(super) struct GpuSelection {
    /// Starts with the [`Report`].
    pub work: wgpu::Buffer,
    pub clocked: bool,
    group: wgpu::BindGroup,
    steps: Vec<Step>,
    workgroups: Vec<u32>,
}

impl GpuSelection {
    pub fn new(scene: &Scene, list: &TileList, clocked: bool) -> Self {
        let (device, layout) = (&scene.device, &scene.layout);
        let (workgroup, most) = launch_size(device);
        let for_tiles =
            |level| layout.tiles(level).as_u64vec2().element_product().div_ceil(workgroup.into());
        let mut workgroups: Vec<_> =
            (0..=layout.top).map(|level| for_tiles(level).min(most) as u32).collect();
        workgroups.extend([1, COLUMNS / workgroup, 1]);
        let (all_tiles, one_thread, columns, top_levels) =
            (0, layout.top + 1, layout.top + 2, layout.top + 3);
        let last_of_top = (layout.top + 1).saturating_sub(TOP_LEVELS);
        let mut dispatches = vec![[0; DISPATCH_STRIDE as usize / 4]; workgroups.len()];
        for ((dispatch, count), run) in dispatches.iter_mut().zip(&workgroups).zip(0..) {
            let [first, last] =
                if run == top_levels { [layout.top, last_of_top] } else { [run; 2] };
            dispatch[..3].copy_from_slice(&[first, count * workgroup, last]);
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

        let module = shaders::module(device, "select", source(layout.de_boer, clocked, workgroup));
        let pipeline_layout = pipeline_layout(device, &[&scene.frame_layout, &own_layout]);
        let steps = [
            ("advance_clocks", (1..=layout.top).rev().filter(|_| clocked).collect()),
            ("descend", [top_levels].into_iter().chain((0..last_of_top).rev()).collect()),
            ("set_threshold", vec![one_thread]),
            ("raise_horizon", vec![all_tiles]),
            ("sweep_horizon", vec![columns]),
            ("gather", vec![all_tiles]),
            ("emit", vec![all_tiles]),
            ("arrange", vec![one_thread]),
            ("scatter", vec![all_tiles]),
        ];
        let steps =
            steps.into_iter().filter(|(_, runs)| !runs.is_empty()).map(|(entry_point, runs)| {
                Step {
                    pipeline: compute_pipeline(device, &pipeline_layout, &module, entry_point),
                    runs,
                    occludes: entry_point.ends_with("horizon"),
                }
            });
        Self { steps: steps.collect(), work, clocked, group, workgroups }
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
        let steps = self.steps.iter().filter(|step| occlude || !step.occludes);
        for Step { pipeline, runs, .. } in steps.clone() {
            pass.set_pipeline(pipeline);
            for &run in runs {
                pass.set_bind_group(1, &self.group, &[run * DISPATCH_STRIDE]);
                pass.dispatch_workgroups(self.workgroups[run as usize], 1, 1);
            }
        }
        steps.map(|step| step.runs.len() as u32).sum()
    }
}
