//! The two triangles of a cell.
//!
//! The diagonals of each 2×2 block of cells meet at its centre, as they are drawn.

use glam::{DVec2, DVec3, UVec2};

pub(crate) struct Cell {
    /// North-west, north-east, south-west and south-east.
    corners: [f64; 4],
    /// Whether the diagonal runs from the north-west to the south-east.
    falling: bool,
}

/// Positions are shares of the cell, east and south from its north-west corner.
impl Cell {
    pub fn new(at: UVec2, corners: [f32; 4]) -> Self {
        Self { corners: corners.map(f64::from), falling: (at.x + at.y).is_multiple_of(2) }
    }

    /// Zero on the diagonal, and linear.
    pub fn side(&self, at: DVec2) -> f64 {
        if self.falling { at.x - at.y } else { at.x + at.y - 1.0 }
    }

    pub fn height_m(&self, at: DVec2) -> f64 {
        let [a, b, c, d] = self.corners;
        let beyond = self.side(at).max(0.0);
        let crease = if self.falling { at.x - beyond } else { beyond };
        a + (b - a) * at.x + (c - a) * at.y + (a - b - c + d) * crease
    }

    pub fn normal(&self, at: DVec2, spacing_m: DVec2) -> DVec3 {
        let [a, b, c, d] = self.corners;
        let is_east = self.side(at) > 0.0;
        let rise_x = if is_east == self.falling { b - a } else { d - c };
        let rise_z = if is_east { d - b } else { c - a };
        DVec3::new(-rise_x / spacing_m.x, 1.0, -rise_z / spacing_m.y).normalize()
    }
}
