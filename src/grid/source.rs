//! A terrain as read, before voids are filled.

use glam::{DVec2, UVec2};

use crate::error::ReadError;
use crate::geo::Georef;

/// The most samples a side of a grid that is read row by row.
pub(crate) const MAX_DENSE_SIDE: u32 = (1 << 19) + 1;
/// The most of layers: the earth at 0.6 m. Tile coordinates have 24 bits on the GPU.
pub(crate) const MAX_SIDE: u32 = (1 << 26) + 1;

/// The size of a grid of samples and the distance between them.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Shape {
    pub width: u32,
    pub height: u32,
    /// Along x (columns) and z (rows).
    pub spacing_m: DVec2,
}

impl Shape {
    pub fn samples(&self) -> u64 {
        u64::from(self.width) * u64::from(self.height)
    }

    /// Cells along x and z, which are also the coordinates of the last sample.
    pub fn cells(&self) -> UVec2 {
        UVec2::new(self.width - 1, self.height - 1)
    }

    pub fn extent_m(&self) -> DVec2 {
        self.cells().as_dvec2() * self.spacing_m
    }

    /// How many squares of `2^level` cells cover it, along x and z.
    pub fn squares(&self, level: u32) -> UVec2 {
        ((self.cells() - 1) >> level) + 1
    }

    /// The lowest level above `leaf_level` at which one square covers it.
    pub fn root_level(&self, leaf_level: u32) -> u32 {
        self.cells().max_element().next_power_of_two().ilog2().max(leaf_level + 1)
    }

    /// Says why a grid of this shape cannot be a terrain.
    pub fn check(&self) -> Result<(), String> {
        self.check_up_to(MAX_DENSE_SIDE)
    }

    pub fn check_up_to(&self, most: u32) -> Result<(), String> {
        let Self { width, height, .. } = *self;
        if width.min(height) < 2 || width.max(height) > most {
            return Err(format!(
                "it has {width}×{height} samples, and a terrain needs 2 to {most} a side"
            ));
        }
        let [x, z] = self.spacing_m.to_array();
        if ![x, z].iter().all(|metres| (1e-6..=1e7).contains(metres)) {
            return Err(format!(
                "its spacing is {x} by {z} m, and must be between 0.000001 and 10000000 m"
            ));
        }
        Ok(())
    }
}

/// Hands out heights in metres, north row first, with NaN for voids.
pub(crate) trait Rows: Send {
    /// Fills `out`, a whole number of rows, starting at `first_row`.
    ///
    /// Calls go from north to south without gaps, and may then start again at row 0.
    fn read(&mut self, first_row: u32, out: &mut [f32]) -> Result<(), ReadError>;

    /// The step and the offset that make heights of stored whole numbers. It keeps packs small.
    fn lattice(&self) -> Option<[f64; 2]> {
        None
    }

    /// Notes that only the rows could give, such as undeclared voids. Ask after the last row.
    fn late_notes(&self) -> Vec<String> {
        Vec::new()
    }
}

/// An opened terrain whose heights have not been read yet.
pub(crate) struct Source {
    /// What messages call it.
    pub name: String,
    pub shape: Shape,
    pub georef: Option<Georef>,
    /// One line for each guess or correction that the user should hear of.
    pub notes: Vec<String>,
    pub rows: Box<dyn Rows>,
}
