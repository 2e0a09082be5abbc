//! A square of one level's samples with the records of its tiles: the unit that is streamed.

pub(super) mod plain;

use super::fit::Offset;
use super::layout::{PAGE_CELLS, PageId};
use super::record::Record;
use crate::grid::{Heightfield, SampleKind, Shape, VoidMap};

/// Samples that a page holds beyond each edge. The coarser level's normals need two.
pub(crate) const APRON: u32 = 2;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Page {
    /// [`Self::SIDE`] rows of as many heights. Past the terrain's edge, the edge repeats.
    pub heights: Vec<f32>,
    /// Laid out like `heights`, or empty where every sample is valid.
    pub kinds: Vec<SampleKind>,
    /// Laid out like `heights`, or empty where the level is drawn at its samples.
    pub offsets: Vec<Offset>,
    /// `Layout::tiles_per_page` rows of as many records, zero past the terrain. None at level 0.
    pub records: Vec<Record>,
}

impl Page {
    pub const SIDE: usize = (PAGE_CELLS + 1 + 2 * APRON) as usize;

    /// The terrain's column (axis 0) or row (axis 1) for each of a page's.
    pub fn coordinates(shape: Shape, id: PageId, axis: usize) -> [u32; Self::SIDE] {
        let first = i64::from(id.at[axis] * PAGE_CELLS) - i64::from(APRON);
        let last = i64::from(shape.cells()[axis]);
        std::array::from_fn(|i| ((first + i as i64) << id.level).clamp(0, last) as u32)
    }

    /// Cuts out the samples, and leaves the rest empty. `height(row)(column)` is a sample.
    pub fn cut<Row: Fn(u32) -> f32>(
        shape: Shape,
        id: PageId,
        voids: &VoidMap,
        height: impl Fn(u32) -> Row,
    ) -> Self {
        let [columns, rows] = [0, 1].map(|axis| Self::coordinates(shape, id, axis));
        let mut heights = Vec::with_capacity(Self::SIDE * Self::SIDE);
        let mut kinds = Vec::new();
        for (z, row) in rows.into_iter().enumerate() {
            heights.extend(columns.iter().copied().map(height(row)));
            for run in voids.runs(row, columns[0]..columns[Self::SIDE - 1] + 1) {
                let [from, to] = [run.columns.start, run.columns.end]
                    .map(|end| z * Self::SIDE + columns.partition_point(|&column| column < end));
                if from < to {
                    kinds.resize(Self::SIDE * Self::SIDE, SampleKind::Valid);
                    kinds[from..to].fill(run.kind);
                }
            }
        }
        Self { heights, kinds, offsets: Vec::new(), records: Vec::new() }
    }

    pub fn cut_from(field: &Heightfield, id: PageId) -> Self {
        Self::cut(field.shape, id, &field.voids, |row| {
            let heights = field.row(row);
            move |column| heights[column as usize]
        })
    }

    /// Where sample (`x`, `z`) is kept. (0, 0) is the page's corner, inside the apron.
    pub fn index(x: usize, z: usize) -> usize {
        (z + APRON as usize) * Self::SIDE + x + APRON as usize
    }

    pub fn at(&self, x: usize, z: usize) -> f32 {
        self.heights[Self::index(x, z)]
    }

    /// The highest or the lowest sample of each 2×2 block of quads, row by row. No morph passes it.
    pub fn block_extremes(&self, extreme: impl Fn(f32, f32) -> f32) -> Vec<f32> {
        let side = PAGE_CELLS as usize + 1;
        let of = |a: f32, b: f32, c: f32| extreme(extreme(a, b), c);
        let mut extremes = Vec::with_capacity(side / 2 * (side / 2));
        for z in (0..side - 1).step_by(2) {
            let [a, b, c] = [z, z + 1, z + 2].map(|z| &self.heights[Self::index(0, z)..][..side]);
            let columns: Vec<_> = (0..side).map(|x| of(a[x], b[x], c[x])).collect();
            extremes.extend(columns.windows(3).step_by(2).map(|x| of(x[0], x[1], x[2])));
        }
        extremes
    }

    /// Whether the quad south-east of a sample has a hole for a corner.
    pub fn is_hole_quad(&self, x: usize, z: usize) -> bool {
        let is_hole = |offset| self.kinds[Self::index(x, z) + offset] == SampleKind::Hole;
        !self.kinds.is_empty() && [0, 1, Self::SIDE, Self::SIDE + 1].into_iter().any(is_hole)
    }
}
