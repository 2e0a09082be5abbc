//! Where the tables get a level's samples from, and rectangles that are cut out of them.

use glam::{IVec2, UVec2};

use crate::grid::Heightfield;

/// A terrain in memory, the rows that a pack's writer holds, or layers.
pub(crate) trait Samples: Sync {
    /// Any rectangle of a level's vertices. Past the terrain's edge, the edge repeats.
    fn cut(&self, level: u32, first: IVec2, size: UVec2) -> Sheet;
}

impl Samples for Heightfield {
    fn cut(&self, level: u32, first: IVec2, size: UVec2) -> Sheet {
        let row = |row: u32| self.row((row << level).min(self.shape.cells().y));
        Sheet::of_rows(first, size, level, row)
    }
}

/// A rectangle of one level's heights.
pub(crate) struct Sheet {
    pub first: IVec2,
    pub width: usize,
    pub heights: Vec<f32>,
}

/// The height of a level's surface at the middle of an edge.
pub(crate) fn midpoint(a: f32, b: f32) -> f32 {
    0.5 * (a + b)
}

/// The one value that all have, if there is one.
pub(crate) fn even_value(values: &[f32]) -> Option<f32> {
    let first = *values.first()?;
    // A few at a time and with no branch, so that they fill vectors.
    let differ =
        |some: &[f32]| some.iter().fold(0, |any, it| any | (it.to_bits() ^ first.to_bits()));
    values.chunks(64).all(|some| differ(some) == 0).then_some(first)
}

impl Sheet {
    pub fn even(first: IVec2, size: UVec2, value: f32) -> Self {
        let width = size.x as usize;
        Self { first, width, heights: vec![value; width * size.y as usize] }
    }

    /// `row` gives a row, or the nearest that there is, with its samples `2^shift` apart.
    pub fn of_rows<'a>(
        first: IVec2,
        size: UVec2,
        shift: u32,
        row: impl Fn(u32) -> &'a [f32],
    ) -> Self {
        let width = size.x as usize;
        let mut heights = Vec::with_capacity(width * size.y as usize);
        for z in first.y..first.y + size.y as i32 {
            let row = row(z.max(0) as u32);
            let (start, end) = ((first.x.max(0) as usize) << shift, heights.len() + width);
            heights.resize(heights.len() + width.min((-first.x).max(0) as usize), row[0]);
            let rest = &row[start.min(row.len())..];
            match (shift, end - heights.len()) {
                (0, count) => heights.extend_from_slice(&rest[..count.min(rest.len())]),
                (_, count) => heights.extend(rest.iter().step_by(1 << shift).take(count)),
            }
            heights.resize(end, row[row.len() - 1]);
        }
        Self { first, width, heights }
    }

    pub fn size(&self) -> UVec2 {
        UVec2::new(self.width as u32, (self.heights.len() / self.width) as u32)
    }

    /// Another rectangle of it. Past its edge, the edge repeats.
    pub fn stretched(self, first: IVec2, size: UVec2) -> Self {
        if (first, size) == (self.first, self.size()) {
            return self;
        }
        let row = |z: u32| self.row(z.min(self.size().y - 1) as usize);
        Self { first, ..Self::of_rows(first - self.first, size, 0, row) }
    }

    /// A rectangle of the next finer level that lies within it. A new vertex is `between` the ends
    /// of the edge that it splits.
    pub fn refined(&self, first: IVec2, size: UVec2, between: impl Fn(f32, f32) -> f32) -> Self {
        if let Some(value) = even_value(&self.heights) {
            return Self::even(first, size, between(value, value));
        }
        let (west, width) = (first.x >> 1, size.x as usize);
        let count = (((first.x + size.x as i32) >> 1) - west + 1) as usize;
        let row = |z: i32| {
            &self.row((z - self.first.y) as usize)[(west - self.first.x) as usize..][..count]
        };
        let (mut heights, mut pairs) =
            (Vec::with_capacity(width * size.y as usize), vec![[0.0; 2]; count]);
        for z in first.y..first.y + size.y as i32 {
            let (north, south) = (row(z >> 1), row((z + 1) >> 1));
            let quads = north.array_windows().zip(south.array_windows());
            // The diagonals of each 2×2 block of quads meet at its centre.
            for ((pair, (&[a, b], &[c, d])), x) in
                pairs.iter_mut().zip(quads).zip(west + (z >> 1)..)
            {
                *pair = [between(a, c), if x & 1 == 0 { between(a, d) } else { between(b, c) }];
            }
            pairs[count - 1][0] = between(north[count - 1], south[count - 1]);
            heights.extend_from_slice(&pairs.as_flattened()[(first.x & 1) as usize..][..width]);
        }
        Self { first, width, heights }
    }

    /// The least and the most in a square of it.
    pub fn range(&self, first: IVec2, side: u32) -> [f32; 2] {
        let (first, side) = ((first - self.first).as_usizevec2(), side as usize);
        let rows = (first.y..first.y + side).map(|z| &self.row(z)[first.x..][..side]);
        rows.flatten().fold([f32::MAX, f32::MIN], |[low, high], &it| {
            [if it < low { it } else { low }, if it > high { it } else { high }]
        })
    }

    /// Sets what it has of the rectangle from a first vertex to a last.
    pub fn fill(&mut self, [first, last]: [IVec2; 2], value: f32) {
        let [start, end] =
            [first.x, last.x + 1].map(|x| (x - self.first.x).clamp(0, self.width as i32) as usize);
        let rows = self.rows_mut().filter(|(z, _)| (first.y..=last.y).contains(z));
        rows.for_each(|(_, row)| row[start..end].fill(value));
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
