//! Questions about the full-resolution surface, whatever is drawn.

use glam::DVec2;

use crate::lod::{PAGE_CELLS, PageId};
use crate::{ReadError, Terrain};

impl Terrain {
    /// The height of the ground at `x` and `z`, before exaggeration. `None` past the edge or in a hole.
    pub fn height_at(&self, x_m: f64, z_m: f64) -> Result<Option<f32>, ReadError> {
        let shape = self.shape();
        let position = DVec2::new(x_m, z_m);
        if !(position.cmpge(DVec2::ZERO) & position.cmple(shape.extent_m())).all() {
            return Ok(None);
        }
        if let Some(scatter) = self.scatter() {
            return Ok(scatter.height_m(position / shape.spacing_m));
        }
        let cell = (position / shape.spacing_m).as_uvec2().min(shape.cells() - 1);
        let [u, v] = (position / shape.spacing_m - cell.as_dvec2()).as_vec2().to_array();
        let corners = [(0, 0), (1, 0), (0, 1), (1, 1)];
        let ([a, b, c, d], is_hole) = if let Some(pack) = self.as_pack() {
            let page = pack.page(PageId { level: 0, at: cell / PAGE_CELLS })?;
            let [x, z] = (cell % PAGE_CELLS).to_array().map(|i| i as usize);
            (corners.map(|(i, j)| page.at(x + i as usize, z + j as usize)), page.is_hole_quad(x, z))
        } else {
            let field = self.field()?;
            let heights = corners.map(|(x, z)| field.at(cell.x + x, cell.y + z));
            (heights, field.is_hole_cell(cell.x, cell.y))
        };
        let crease =
            if cell.element_sum().is_multiple_of(2) { u.min(v) } else { (u + v - 1.0).max(0.0) };
        let height_m = a + (b - a) * u + (c - a) * v + (a - b - c + d) * crease;
        Ok((!is_hole).then_some(height_m))
    }
}
