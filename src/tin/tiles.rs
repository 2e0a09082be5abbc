//! The surface of the tile methods as one welded mesh.
//!
//! The GPU cuts tiles off at holes and at the terrain's edge pixel by pixel. Here the triangles
//! that reach across are halved until they do not. All are right and isosceles, so halving each
//! one that has a vertex in the middle of an edge leaves no T-junction, and the same surface.

use std::collections::HashMap;

use glam::{IVec2, UVec2};

use super::mesh::Mesh;
use super::site::double_area;
use crate::grid::{Heightfield, SampleKind};
use crate::lod::{Tables, Tile, triangles};

#[derive(Default)]
struct Welded {
    vertices: Vec<(IVec2, f64)>,
    numbers: HashMap<IVec2, u32>,
}

impl Welded {
    fn number(&mut self, sample: IVec2, height_m: impl FnOnce() -> f64) -> u32 {
        *self.numbers.entry(sample).or_insert_with(|| {
            self.vertices.push((sample, height_m()));
            self.vertices.len() as u32 - 1
        })
    }

    fn corners(&self, triangle: [u32; 3]) -> [IVec2; 3] {
        triangle.map(|vertex| self.vertices[vertex as usize].0)
    }

    fn has_junction(&self, [a, b, c]: [IVec2; 3]) -> bool {
        let is_vertex =
            |sum: IVec2| sum % 2 == IVec2::ZERO && self.numbers.contains_key(&(sum / 2));
        [a + b, b + c, c + a].into_iter().any(is_vertex)
    }

    /// Splits the longest edge.
    fn halve(&mut self, mut triangle: [u32; 3]) -> [[u32; 3]; 2] {
        let corners = self.corners(triangle);
        let opposite = |&i: &usize| {
            corners[(i + 1) % 3].as_i64vec2().distance_squared(corners[(i + 2) % 3].as_i64vec2())
        };
        triangle.rotate_left((0..3).max_by_key(opposite).unwrap_or(0));
        let [apex, from, to] = triangle;
        let [a, b] = [from, to].map(|vertex| self.vertices[vertex as usize]);
        let middle = self.number((a.0 + b.0) / 2, || a.1.midpoint(b.1));
        [[apex, from, middle], [apex, middle, to]]
    }
}

/// Whether the cells in a triangle's box are ground, or `None` where some may be and some not.
fn is_ground(field: &Heightfield, corners @ [a, b, c]: [IVec2; 3], holes: bool) -> Option<bool> {
    let [low, high] = [a.min(b).min(c), a.max(b).max(c)].map(|at| at.as_uvec2());
    if low.cmpge(field.shape.cells()).any() {
        return Some(false);
    }
    if high.cmpgt(field.shape.cells()).any() {
        return None;
    }
    if !holes {
        return Some(true);
    }
    let runs = (low.y..=high.y).flat_map(|row| field.voids.runs(row, low.x..high.x + 1));
    let in_holes = runs.filter(|run| run.kind == SampleKind::Hole).map(|run| run.columns.len());
    match in_holes.sum::<usize>() as u64 {
        0 => Some(true),
        count if count == (high - low + 1).as_u64vec2().element_product() => Some(false),
        _ => (double_area(corners) == 1).then_some(false),
    }
}

pub(crate) fn mesh_tiles(
    field: &Heightfield,
    tables: &Tables,
    tiles: &[Tile],
    exaggeration: f64,
) -> Mesh {
    let (mut welded, mut kept, mut patterns) = (Welded::default(), Vec::new(), HashMap::new());
    let layout = &tables.layout;
    for tile in tiles {
        let quads = layout.quads(tile.level);
        let pattern = patterns.entry((quads, tile.stitch));
        let mut number = |vertex: UVec2| {
            let sample = ((tile.position * quads + vertex) << tile.level).as_ivec2();
            let height = |level, at| tables.height(field, level, at);
            welded.number(sample, || tile.vertex_height(layout, vertex, height).into())
        };
        let pattern = pattern.or_insert_with(|| triangles(quads, tile.stitch));
        kept.extend(pattern.iter().map(|corners| corners.map(&mut number)));
    }

    let (holes, mut checked_vertices) = (field.voids.has_holes(), 0);
    while checked_vertices < welded.vertices.len() {
        checked_vertices = welded.vertices.len();
        let mut open = std::mem::take(&mut kept);
        while let Some(triangle) = open.pop() {
            let corners = welded.corners(triangle);
            match is_ground(field, corners, holes) {
                Some(false) => {}
                Some(true) if !welded.has_junction(corners) => kept.push(triangle),
                _ => open.extend(welded.halve(triangle)),
            }
        }
    }
    Mesh::on_grid(field, &welded.vertices, kept, exaggeration)
}
