//! What an irregular method hands to the renderer.

use bytemuck::{Pod, Zeroable};
use glam::{IVec2, Vec2};

/// Its place is split so that precision does not depend on the distance from the origin.
#[derive(Debug, Clone, Copy, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Vertex {
    /// The column and row of the sample to its north-west.
    pub cell: IVec2,
    /// The rest of its place, in cells.
    pub in_cell: Vec2,
    /// Before exaggeration.
    pub height_m: f32,
    /// What debug views colour it by, such as its patch's number.
    pub group: u32,
}

/// Triangles, counter-clockwise seen from above.
#[derive(Debug, Default)]
pub(crate) struct Drawing {
    pub vertices: Vec<Vertex>,
    pub triangles: Vec<[u32; 3]>,
    /// The renderer uploads the drawing when this has changed.
    pub edition: u64,
}

impl Drawing {
    /// Empties it for its next edition, keeping room for as much again.
    pub fn restart(&mut self) {
        self.vertices.shrink_to(2 * self.vertices.len());
        self.triangles.shrink_to(2 * self.triangles.len());
        self.vertices.clear();
        self.triangles.clear();
        self.edition += 1;
    }
}
