//! Draws the irregular methods: one mesh in one draw, uploaded again whenever it has changed.

use std::sync::Arc;

use wgpu::BufferUsages;

use super::pipelines::{Pipelines, geometry_layout};
use super::variant::Geometry;
use crate::geo::Camera;
use crate::render::device::RenderError;
use crate::render::device::resources::{buffer, group};
use crate::render::profile::FrameStats;
use crate::render::scene::Scene;
use crate::render::settings::Settings;
use crate::stream::Edits;
use crate::terrain::Terrain;
use crate::tin::patches::{LivePatches, PatchGrid};
use crate::tin::pyramid::{Goal, LivePyramid};
use crate::tin::{Drawing, Mesher, Progress, Pyramid, Request, Resolution, Scope, TinPoints};

/// A default device binds no more of a storage buffer.
const MAX_BYTES: usize = 128 << 20;
/// The vertices of so many fit that, even where small patches repeat them.
const MAX_TRIANGLES: u32 = 6_000_000;

/// What the views of one scene make their meshes from.
#[derive(Clone)]
pub(crate) struct Irregular {
    terrain: Terrain,
    kind: Kind,
    /// All since `kind` was made.
    edits: Arc<Edits>,
}

#[derive(Clone)]
enum Kind {
    Patches(u32, TinPoints),
    Pyramid(Arc<Pyramid>, Resolution),
}

impl Irregular {
    pub fn patches(terrain: &Terrain, cells: u32, points: TinPoints) -> Result<Self, RenderError> {
        PatchGrid::check(terrain.shape(), cells).map_err(RenderError::Limit)?;
        let (kind, edits) = (Kind::Patches(cells, points), terrain.watchers().add());
        Ok(Self { terrain: terrain.clone(), kind, edits })
    }

    pub fn pyramid(terrain: &Terrain, resolution: Resolution) -> Result<Self, RenderError> {
        let edits = terrain.watchers().add();
        let pyramid = terrain.with_ground(|ground| Pyramid::build(ground, Goal::EXACT))?;
        let kind = Kind::Pyramid(Arc::new(pyramid), resolution);
        Ok(Self { terrain: terrain.clone(), kind, edits })
    }

    fn mesher(&self) -> Result<Box<dyn Mesher>, RenderError> {
        let field = self.terrain.shared_field()?.clone();
        Ok(match self.kind.clone() {
            Kind::Patches(cells, points) => {
                Box::new(LivePatches::new(field, cells, points).map_err(no_thread)?)
            }
            Kind::Pyramid(pyramid, rule) => {
                let mut mesher = LivePyramid::new(field, pyramid, rule);
                if !self.edits.is_empty() {
                    mesher.heights_changed(Default::default());
                }
                Box::new(mesher)
            }
        })
    }
}

fn no_thread(cause: std::io::Error) -> RenderError {
    RenderError::Limit(format!("no thread starts for meshing: {cause}"))
}

/// One view's mesh.
pub(crate) struct Meshes {
    source: Irregular,
    edits: Arc<Edits>,
    /// Made for the first frame.
    mesher: Option<Box<dyn Mesher>>,
    layout: wgpu::BindGroupLayout,
    /// The vertices and the indices.
    buffers: [wgpu::Buffer; 2],
    group: wgpu::BindGroup,
    edition: u64,
    triangles: u32,
}

impl Meshes {
    pub fn new(device: &wgpu::Device, source: Irregular) -> Self {
        let layout = geometry_layout(device, Geometry::Mesh);
        let buffers = [0; 2].map(|bytes| mesh_buffer(device, bytes));
        let group = group(device, &layout, buffers.iter().map(wgpu::Buffer::as_entire_binding));
        let edits = source.terrain.watchers().add();
        Self { source, edits, mesher: None, layout, buffers, group, edition: 0, triangles: 0 }
    }

    /// Asks for the mesh of a view at `stats.tolerance_px`, and uploads the newest that there is.
    pub fn update(
        &mut self,
        scene: &Scene,
        camera: &Camera,
        settings: &Settings,
        stats: &mut FrameStats,
    ) -> Result<(), RenderError> {
        let is_culled = settings.complete || settings.observer.is_some();
        let request = Request {
            camera: *camera,
            error_px: stats.tolerance_px,
            exaggeration: settings.exaggeration,
            max_triangles: settings.max_triangles.unwrap_or(u32::MAX).min(MAX_TRIANGLES),
            scope: if is_culled { Scope::Culled } else { Scope::Coarse },
        };
        let mut mesher = self.mesher.take().map_or_else(|| self.source.mesher(), Ok)?;
        for corners in self.edits.take() {
            mesher.heights_changed(corners.map(|at| at.as_ivec2()));
        }
        let Progress { pending, patches, factor } =
            mesher.update(&request, settings.complete).map_err(no_thread)?;
        stats.upload_bytes += self.upload(scene, mesher.drawing());
        let triangles = self.mesher.insert(mesher).drawing().triangles.len();

        (stats.triangles, stats.tiles, stats.draw_calls) = (self.triangles.into(), patches, 1);
        stats.pending += pending;
        stats.tile_list_full = factor > 1.0 && request.max_triangles == MAX_TRIANGLES;
        let is_bounded = match &self.source.kind {
            Kind::Patches(_, points) => *points == TinPoints::Bounded,
            Kind::Pyramid(_, resolution) => resolution.is_bounded(),
        };
        stats.raise_error(factor, if is_bounded && pending == 0 { 0.0 } else { f32::INFINITY });
        if settings.complete { check_budget(&request, triangles) } else { Ok(()) }
    }

    /// Returns the bytes. A mesh that is too large is passed over: the budget is about to shrink it.
    fn upload(&mut self, scene: &Scene, drawing: &Drawing) -> u64 {
        let contents: [&[u8]; 2] =
            [bytemuck::cast_slice(&drawing.vertices), bytemuck::cast_slice(&drawing.triangles)];
        if drawing.edition == self.edition || contents.iter().any(|bytes| bytes.len() > MAX_BYTES) {
            return 0;
        }
        let mut replaced = false;
        for (buffer, bytes) in self.buffers.iter_mut().zip(contents) {
            let room = room_for(bytes.len());
            if !(room..=4 * room).contains(&(buffer.size() as usize)) {
                (*buffer, replaced) = (mesh_buffer(&scene.device, bytes.len()), true);
            }
            scene.queue.write_buffer(buffer, 0, bytes);
        }
        if replaced {
            let bindings = self.buffers.iter().map(wgpu::Buffer::as_entire_binding);
            self.group = group(&scene.device, &self.layout, bindings);
        }
        (self.edition, self.triangles) = (drawing.edition, drawing.triangles.len() as u32);
        contents.iter().map(|bytes| bytes.len() as u64).sum()
    }

    pub fn draw(&self, pass: &mut wgpu::RenderPass, pipelines: &Pipelines, from_above: bool) {
        let variant = pipelines.variant;
        // Patches reach across holes. A pyramid leaves them out, and its rim may show an underside.
        let cut = variant.has_holes && matches!(self.source.kind, Kind::Patches(..));
        pass.set_pipeline(
            pipelines.get(cut, from_above && self.source.terrain.scatter().is_none()),
        );
        pass.set_bind_group(1, &self.group, &[]);
        if variant.look.inspects() {
            pass.draw(0..3 * self.triangles, 0..1);
        } else {
            pass.set_index_buffer(self.buffers[1].slice(..), wgpu::IndexFormat::Uint32);
            pass.draw_indexed(0..3 * self.triangles, 0, 0..1);
        }
    }
}

pub(crate) fn check_budget(request: &Request, triangles: usize) -> Result<(), RenderError> {
    let budget = request.max_triangles;
    if triangles > budget as usize {
        return Err(RenderError::Limit(format!(
            "the coarsest mesh of this view has {triangles} triangles, and the budget is {budget}"
        )));
    }
    Ok(())
}

fn room_for(bytes: usize) -> usize {
    bytes.next_power_of_two().max(1 << 16)
}

fn mesh_buffer(device: &wgpu::Device, bytes: usize) -> wgpu::Buffer {
    let usage = BufferUsages::STORAGE | BufferUsages::INDEX | BufferUsages::COPY_DST;
    buffer(device, "mesh", room_for(bytes), usage)
}
