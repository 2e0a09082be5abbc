//! Lays the knots of lines and markers on the drawn ground, and draws the pieces between them.

use encase::ShaderType;
use wgpu::{BufferUsages, ShaderStages};

use super::Setting;
use super::pipelines::{KNOT, pieces_layout};
use crate::overlay::pieces::Knot;
use crate::render::device::resources::{
    READ_ONLY, READ_WRITE, UNIFORM, buffer, compute_pipeline, filled_buffer, group, group_layout,
    pipeline_layout, shader_module, texture_binding,
};
use crate::render::draw::Ground;
use crate::render::draw::variant::{MORPH, VERTEX};
use crate::render::profile::Recording;
use crate::render::scene::Scene;
use crate::render::scene::shaders::{self, Map};
use crate::render::scene::uniforms;

const SETTLE: &str = include_str!("../../../shaders/overlays/settle.wgsl");
const TILES: &str = include_str!("../../../shaders/overlays/tiles.wgsl");
const WORKGROUP: u32 = 64;
/// Only the GPU knows how many tiles there are, so these take them in turns.
const TABLE_WORKGROUPS: u32 = 32;

#[derive(ShaderType)]
pub(crate) struct Settling {
    knots: u32,
    focal_px: f32,
    error_px: f32,
    last_bin: u32,
    threads: u32,
}

pub(crate) fn source(map: Map, has_holes: bool, has_tiles: bool) -> String {
    let files = &[KNOT, SETTLE, TILES, MORPH][..if has_tiles { 4 } else { 2 }];
    shaders::compose(
        map,
        files,
        &[VERTEX][..usize::from(has_tiles)],
        &[("HOLES", has_holes), ("TILES", has_tiles)],
    )
}

pub(super) struct Knots {
    layout: wgpu::BindGroupLayout,
    settle: wgpu::ComputePipeline,
    uniform: wgpu::Buffer,
    /// `None` on an irregular mesh.
    table: Option<TileTable>,
    room: Option<Room>,
    count: u32,
}

/// Tells which tile is drawn over a cell.
struct TileTable {
    entries: wgpu::Buffer,
    group: wgpu::BindGroup,
    fill: wgpu::ComputePipeline,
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
    pub fn new(scene: &Scene, ground: &Ground) -> Self {
        let list =
            if let Ground::Tiles(tiles) = ground { Some(&tiles.selection.list) } else { None };
        let (device, list_type) = (&scene.device, texture_binding(wgpu::TextureSampleType::Uint));
        let [layout, table_layout] =
            [&[READ_ONLY, READ_WRITE, UNIFORM][..], &[list_type, READ_WRITE]]
                .map(|types| group_layout(device, ShaderStages::COMPUTE, types));
        let groups = [&scene.frame_layout, &layout, &table_layout];
        let all = pipeline_layout(device, &groups[..2 + usize::from(list.is_some())]);
        let module =
            shader_module(device, "settle", source(scene.map(), scene.has_holes, list.is_some()));
        let table = list.map(|list| {
            let (size, usage) = (
                8 * list.capacity.next_power_of_two(),
                BufferUsages::STORAGE | BufferUsages::COPY_DST,
            );
            let entries = buffer(device, "tile table", size, usage);
            let resources =
                [wgpu::BindingResource::TextureView(&list.texels), entries.as_entire_binding()];
            let group = group(device, &table_layout, resources);
            TileTable {
                entries,
                group,
                fill: compute_pipeline(device, &all, &module, "list_tiles"),
            }
        });
        let usage = BufferUsages::UNIFORM | BufferUsages::COPY_DST;
        Self {
            settle: compute_pipeline(device, &all, &module, "settle"),
            uniform: buffer(device, "settling", 32, usage),
            layout,
            table,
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
        let settling = Settling {
            knots: self.count,
            focal_px,
            error_px: into.stats.tolerance_px,
            last_bin: setting.scene.bins.len() as u32 - 1,
            threads: TABLE_WORKGROUPS * WORKGROUP,
        };
        queue.write_buffer(&self.uniform, 0, &uniforms::bytes(&settling));
        queue.write_buffer(&room.knots, 0, bytemuck::cast_slice(knots));
        into.stats.upload_bytes += size_of_val(knots) as u64;
        into.stats.draw_calls += 1;

        self.table.iter().for_each(|table| into.encoder.clear_buffer(&table.entries, 0, None));
        let mut pass = into.encoder.begin_compute_pass(&wgpu::ComputePassDescriptor {
            label: Some("overlays"),
            timestamp_writes: into.profiler.compute_pass("overlays"),
        });
        pass.set_bind_group(0, into.frame_group, &[]);
        pass.set_bind_group(1, &room.to_settle, &[]);
        if let Some(table) = &self.table {
            pass.set_bind_group(2, &table.group, &[]);
            pass.set_pipeline(&table.fill);
            pass.dispatch_workgroups(TABLE_WORKGROUPS, 1, 1);
        }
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
