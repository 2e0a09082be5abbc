//! The sides of a terrain. They are only painted: they write no depth, and no ray hits them.

use glam::{IVec4, UVec2, Vec4Swizzles};

use super::look::{AIR, Look, PAINT, ROUND_AIR};
use crate::render::device::later::Later;
use crate::render::device::resources::filled_buffer;
use crate::render::scene::outlook::Outlook;
use crate::render::scene::{Scene, shaders};

const SIDES: &str = include_str!("../../../shaders/paint/sides.wgsl");
/// An edge is so many walls, which follow it round the globe.
const WALLS_AN_EDGE: u32 = 128;

pub(super) const VERTICES: wgpu::VertexBufferLayout = wgpu::VertexBufferLayout {
    array_stride: size_of::<IVec4>() as u64,
    step_mode: wgpu::VertexStepMode::Instance,
    attributes: &wgpu::vertex_attr_array![0 => Sint32x4],
};

pub(crate) fn source(look: Look) -> String {
    shaders::compose(look.map, &[PAINT, AIR, SIDES], &[ROUND_AIR], &look.switches())
}

/// One view's walls, each from one sample to another.
pub(super) struct Sides {
    found: Later<Vec<IVec4>>,
    /// In the order in which they are drawn.
    drawn: Option<(Vec<IVec4>, wgpu::Buffer)>,
    pub is_pending: bool,
    /// Those of the terrain when they were found. An edit may make ground of some.
    pub voids: u64,
}

impl Sides {
    /// A pack may have to fetch its margins, so they are found on another thread.
    pub fn new(scene: &Scene) -> Self {
        let (terrain, has_holes) = (scene.terrain.clone(), scene.has_holes);
        let (cells, closed) = (scene.layout.shape.cells(), scene.closed_edges());
        let voids = terrain.statistics().void_count;
        let found = Later::new(&scene.device, move |_| {
            // Frames report a page that cannot be read.
            let loops = terrain.outline(has_holes).unwrap_or_default();
            let lines = loops.iter().flat_map(|corners| corners.windows(2));
            let is_open = |line: &&[UVec2]| {
                let (first, last) = (line[0].max(line[1]), line[0].min(line[1]));
                let is_on = [first.x == 0, last.x == cells.x, first.y == 0, last.y == cells.y];
                !(0..4).any(|edge| is_on[edge] && closed[edge])
            };
            lines.filter(is_open).flat_map(|line| walls(line[0], line[1], cells)).collect()
        });
        Self { found, drawn: None, is_pending: true, voids }
    }

    /// Returns the bytes uploaded.
    pub fn prepare(&mut self, scene: &Scene, outlook: &Outlook, may_lag: bool) -> u64 {
        self.is_pending = may_lag && scene.has_holes && !self.found.is_ready();
        let found = (!self.is_pending).then(|| self.found.wait().ok()).flatten();
        let Some(found) = found.filter(|walls| !walls.is_empty()) else { return 0 };
        let (walls, buffer) = self.drawn.get_or_insert_with(|| {
            let usage = wgpu::BufferUsages::VERTEX | wgpu::BufferUsages::COPY_DST;
            (
                found.clone(),
                filled_buffer(&scene.device, "sides", bytemuck::cast_slice(found), usage),
            )
        });
        // Along a margin one wall may hide another, so the nearest come last.
        let nearness = |wall: &IVec4| {
            let cells = (wall.xy() + wall.zw()).as_dvec2() / 2.0 - outlook.view.eye_cell.as_dvec2();
            -(cells * scene.layout.shape.spacing_m).length_squared()
        };
        if !scene.has_holes || walls.is_sorted_by_key(nearness) {
            return 0;
        }
        walls.sort_by(|a, b| nearness(a).total_cmp(&nearness(b)));
        scene.queue.write_buffer(buffer, 0, bytemuck::cast_slice(walls));
        buffer.size()
    }

    pub fn is_drawn(&self) -> bool {
        self.drawn.is_some()
    }

    pub fn draw(&self, pass: &mut wgpu::RenderPass) {
        if let Some((walls, buffer)) = &self.drawn {
            pass.set_vertex_buffer(0, buffer.slice(..));
            pass.draw(0..4, 0..walls.len() as u32);
        }
    }
}

fn walls(from: UVec2, to: UVec2, cells: UVec2) -> impl Iterator<Item = IVec4> {
    let (from, line) = (from.as_dvec2(), to.as_dvec2() - from.as_dvec2());
    // Their ends are rounded to samples, which would make a slanting row of short ones zigzag.
    let longest =
        (cells / WALLS_AN_EDGE).max(UVec2::splat(if line.x * line.y == 0.0 { 1 } else { 32 }));
    let count = (line.abs() / longest.as_dvec2()).max_element().ceil() as u32;
    let end = move |i: u32| (from + line * f64::from(i) / f64::from(count)).round().as_ivec2();
    (0..count).map(move |i| (end(i), end(i + 1)).into())
}
