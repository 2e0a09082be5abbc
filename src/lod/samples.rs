//! Where the tables get a level's samples from, and rectangles that are cut out of them.

use glam::{IVec2, UVec2};

use crate::grid::Heightfield;

/// A terrain in memory, or the rows that a pack's writer holds.
pub(crate) trait Samples: Sync {
    /// The row of a level, or the nearest that there is, with its samples `2^shift` apart.
    fn row(&self, level: u32, row: u32) -> (&[f32], u32);
}

impl Samples for Heightfield {
    fn row(&self, level: u32, row: u32) -> (&[f32], u32) {
        (self.row((row << level).min(self.shape.cells().y)), level)
    }
}

/// A rectangle of one level's heights. Past the terrain's edge, the edge repeats.
pub(super) struct Sheet {
    pub first: IVec2,
    pub width: usize,
    pub heights: Vec<f32>,
}

impl Sheet {
    pub fn cut(samples: &impl Samples, level: u32, first: IVec2, size: UVec2) -> Self {
        let width = size.x as usize;
        let mut heights = Vec::with_capacity(width * size.y as usize);
        for z in first.y..first.y + size.y as i32 {
            let (row, shift) = samples.row(level, z.max(0) as u32);
            let (start, end) = ((first.x.max(0) as usize) << shift, heights.len() + width);
            heights.resize(heights.len() + (-first.x).max(0) as usize, row[0]);
            let rest = &row[start.min(row.len())..];
            match (shift, end - heights.len()) {
                (0, count) => heights.extend_from_slice(&rest[..count.min(rest.len())]),
                (_, count) => heights.extend(rest.iter().step_by(1 << shift).take(count)),
            }
            heights.resize(end, row[row.len() - 1]);
        }
        Self { first, width, heights }
    }

    pub fn row(&self, z: usize) -> &[f32] {
        &self.heights[z * self.width..][..self.width]
    }

    /// Makes NaN of all that lies before the terrain's first column or row, or after these.
    pub fn blank_past(&mut self, last: IVec2) {
        let index = |x: i32| (x - self.first.x).clamp(0, self.width as i32) as usize;
        let (start, end) = (index(0), index(last.x + 1));
        for (z, row) in self.rows_mut() {
            row[..start].fill(f32::NAN);
            row[if (0..=last.y).contains(&z) { end } else { 0 }..].fill(f32::NAN);
        }
    }

    pub fn rows_mut(&mut self) -> impl Iterator<Item = (i32, &mut [f32])> {
        (self.first.y..).zip(self.heights.chunks_mut(self.width))
    }
}
