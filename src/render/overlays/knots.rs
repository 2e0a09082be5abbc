//! Lays the knots of lines and markers on the drawn ground, and draws the pieces between them.

use encase::ShaderType;
use wgpu::{BufferUsages, ShaderStages};

use super::Setting;
use super::pipelines::{KNOT, pieces_layout};
use crate::overlay::pieces::Knot;
use crate::render::device::resources::{
    READ_ONLY, READ_WRITE, UNIFORM, buffer, compute_pipeline, filled_buffer, group, group_layout,
    pipeline_layout, shader_module,
};
use crate::render::profile::Recording;
use crate::render::scene::Scene;
use crate::render::scene::shaders::{self, Map};
use crate::render::scene::uniforms;

const SETTLE: &str = include_str!("../../../shaders/overlays/settle.wgsl");
const WORKGROUP: u32 = 64;

#[derive(ShaderType)]
pub(crate) struct Settling {
    knots: u32,
    focal_px: f32,
    error_px: f32,
}

pub(crate) fn source(map: Map, has_holes: bool) -> String {
    shaders::compose(map, &[KNOT, SETTLE], &[], &[("HOLES", has_holes)])
}

pub(super) struct Knots {
    layout: wgpu::BindGroupLayout,
    settle: wgpu::ComputePipeline,
    uniform: wgpu::Buffer,
    room: Option<Room>,
    count: u32,
}

/// The buffers that grow with the number of knots.
struct Room {
    capacity: usize,
    knots: wgpu::Buffer,
    indices: wgpu::Buffer,
    to_settle: wgpu::BindGroup,
    to_draw: wgpu::BindGroup,
}

impl Knots {
    pub fn new(scene: &Scene) -> Self {
        let device = &scene.device;
        let layout = group_layout(device, ShaderStages::COMPUTE, &[READ_ONLY, READ_WRITE, UNIFORM]);
        let module = shader_module(device, "settle", source(scene.map(), scene.has_holes));
        let both = pipeline_layout(device, &[&scene.frame_layout, &layout]);
        let usage = BufferUsages::UNIFORM | BufferUsages::COPY_DST;
        Self {
            settle: compute_pipeline(device, &both, &module, "settle"),
            uniform: buffer(device, "settling", 16, usage),
            layout,
            room: None,
            count: 0,
        }
    }

    fn room(&self, device: &wgpu::Device, capacity: usize) -> Room {
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_DST;
        let knots = buffer(device, "knots", capacity * size_of::<Knot>(), usage);
        let settled = buffer(device, "settled knots", capacity * 16, BufferUsages::STORAGE);
        let quads = (0..capacity as u32).map(|piece| [0, 1, 2, 2, 1, 3].map(|it| 4 * piece + it));
        let indices = Vec::from_iter(quads);
        let bindings = [&knots, &settled, &self.uniform].map(wgpu::Buffer::as_entire_binding);
        Room {
            capacity,
            indices: filled_buffer(
                device,
                "pieces",
                bytemuck::cast_slice(&indices),
                BufferUsages::INDEX,
            ),
            to_draw: group(device, &pieces_layout(device), bindings[..2].iter().cloned()),
            to_settle: group(device, &self.layout, bindings),
            knots,
        }
    }

    pub fn settle(&mut self, setting: &Setting, knots: &[Knot], into: &mut Recording) {
        let Scene { device, queue, .. } = setting.scene;
        self.count = knots.len() as u32;
        if knots.is_empty() {
            return;
        }
        let room = self.room.take().filter(|room| room.capacity >= knots.len());
        let room = room.unwrap_or_else(|| self.room(device, (knots.len() * 3 / 2).max(4096)));
        let focal_px = setting.outlook.picture.focal_px() as f32;
        let settling = Settling { knots: self.count, focal_px, error_px: into.stats.tolerance_px };
        queue.write_buffer(&self.uniform, 0, &uniforms::bytes(&settling));
        queue.write_buffer(&room.knots, 0, bytemuck::cast_slice(knots));
        into.stats.upload_bytes += size_of_val(knots) as u64;
        into.stats.draw_calls += 1;

        let mut pass = into.encoder.begin_compute_pass(&wgpu::ComputePassDescriptor {
            label: Some("overlays"),
            timestamp_writes: into.profiler.compute_pass("overlays"),
        });
        pass.set_bind_group(0, into.frame_group, &[]);
        pass.set_bind_group(1, &room.to_settle, &[]);
        pass.set_pipeline(&self.settle);
        pass.dispatch_workgroups(self.count.div_ceil(WORKGROUP), 1, 1);
        self.room = Some(room);
    }

    pub fn draw(&self, pass: &mut wgpu::RenderPass, pipeline: &wgpu::RenderPipeline) {
        if let Some(room) = self.room.as_ref().filter(|_| self.count > 0) {
            pass.set_pipeline(pipeline);
            pass.set_bind_group(1, &room.to_draw, &[]);
            pass.set_index_buffer(room.indices.slice(..), wgpu::IndexFormat::Uint32);
            pass.draw_indexed(0..6 * self.count, 0, 0..1);
        }
    }
}
