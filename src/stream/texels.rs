//! A page made ready for the GPU, off the render thread.

use glam::{UVec2, Vec2};

use super::slopes::{self, Slopes};
use crate::error::ReadError;
use crate::grid::SampleKind;
use crate::lod::{Bounds, Layout, Offset, PAGE_CELLS, Page, PageId, PageSource, Record};

const SIDE: usize = PAGE_CELLS as usize + 1;
/// Slopes are doubled up to this many times, so that 8 bits resolve gentle ground too.
const MAX_GAIN: u32 = 15;

pub(crate) struct Texels {
    /// As they are drawn, with the apron.
    pub heights: Vec<f32>,
    pub offsets: Vec<Offset>,
    pub summary: Summary,
    /// For each sample, the x and z of this level's unit normal and of the next coarser level's.
    /// One filtered fetch so gives both ends of the blend between levels.
    pub normals: Vec<[u8; 4]>,
    /// The normals are those of slopes `2^gain` times as steep.
    pub gain: u32,
    /// For each sample, 1 for a hole: in the cell south-east of it at level 0, and around it at
    /// other levels. Empty if the terrain has none.
    pub holes: Vec<u8>,
}

/// What the CPU keeps of a page.
pub(crate) struct Summary {
    pub records: Vec<Record>,
    /// The bounds of its tiles over each of its children.
    pub quarters: [Bounds; 4],
    /// At level 0, in the place of records.
    pub blocks: Blocks,
}

/// The heights of each 2×2 block of cells.
#[derive(Default)]
pub(crate) struct Blocks {
    ceilings_m: Vec<f32>,
    /// From there down to the lowest sample, as the upper half of a float that is rounded up.
    drops: Vec<u16>,
}

impl Blocks {
    fn of(page: &Page) -> Self {
        let (ceilings_m, floors_m) = (page.block_extremes(f32::max), page.block_extremes(f32::min));
        let drop =
            |(high_m, low_m): (&f32, f32)| (high_m - low_m).to_bits().div_ceil(1 << 16) as u16;
        Self { drops: ceilings_m.iter().zip(floors_m).map(drop).collect(), ceilings_m }
    }

    /// Of the block that has this cell of the page.
    pub fn get(&self, cell: UVec2) -> Option<Bounds> {
        let index = (cell.y / 2 * PAGE_CELLS / 2 + cell.x / 2) as usize;
        let high_m = *self.ceilings_m.get(index)?;
        let low_m = high_m - f32::from_bits(u32::from(self.drops[index]) << 16);
        Some(Bounds { error_m: 0.0, low_m, high_m })
    }
}

impl Texels {
    pub fn load(source: &dyn PageSource, id: PageId) -> Result<Self, ReadError> {
        let mut page = source.load(id)?;
        let Slopes { own, coarser, plain } = slopes::of(source, id, &page)?;
        let steepest =
            own.iter().fold(Vec2::ZERO, |most, slope| most.max(slope.abs())).max_element();
        let gain = (-steepest.log2()).clamp(0.0, MAX_GAIN as f32) as u32;
        let scale = (1 << gain) as f32;
        let normal = |slope: &Vec2| {
            let slope = slope * scale;
            slope * (-127.0 / (1.0 + slope.length_squared()).sqrt()) + 128.5
        };
        let coarser: Vec<_> = coarser.iter().map(normal).collect();
        let coarser_row = |z: usize| &coarser[z * SIDE.div_ceil(2)..][..SIDE.div_ceil(2)];
        let mut normals = Vec::with_capacity(SIDE * SIDE);
        for (z, row) in own.chunks(SIDE).enumerate() {
            let rows = coarser_row(z / 2).iter().zip(coarser_row(z.div_ceil(2)));
            let halves: Vec<_> = rows.map(|(above, below)| (above + below) * 0.25).collect();
            normals.extend(row.iter().enumerate().map(|(x, slope)| {
                let (own, coarser) = (normal(slope), halves[x / 2] + halves[x.div_ceil(2)]);
                [own.x as u8, own.y as u8, coarser.x as u8, coarser.y as u8]
            }));
        }
        let is_hole = |i| match id.level {
            0 => page.is_hole_quad(i % SIDE, i / SIDE),
            _ => page.kinds.get(Page::index(i % SIDE, i / SIDE)) == Some(&SampleKind::Hole),
        };
        let holes = (0..SIDE * SIDE).map(is_hole).map(u8::from);
        let holes = if source.has_holes() { holes.collect() } else { Vec::new() };
        let summary = Summary {
            quarters: quarters(&source.layout(), id, &page.records),
            blocks: if id.level == 0 { Blocks::of(&page) } else { Blocks::default() },
            records: std::mem::take(&mut page.records),
        };
        let Page { mut heights, mut offsets, .. } = page;
        heights
            .iter_mut()
            .zip(&offsets)
            .for_each(|(height_m, offset)| *height_m += offset.metres());
        offsets.resize(heights.len(), Offset::default());
        for (index, _) in plain.iter().enumerate().filter(|(_, is_plain)| **is_plain) {
            offsets[Page::index(index % SIDE, index / SIDE)].mark_plain();
        }
        Ok(Self { heights, offsets, summary, normals, gain, holes })
    }
}

fn quarters(layout: &Layout, id: PageId, records: &[Record]) -> [Bounds; 4] {
    let side = layout.tiles_per_page(id.level);
    let present = layout.tiles(id.level) - id.at * side;
    let mut quarters = [Bounds::NONE; 4];
    for (record, index) in records.iter().zip(0..) {
        let at = UVec2::new(index % side, index / side);
        if at.cmplt(present).all() {
            let quarter = &mut quarters[(at.y * 2 / side * 2 + at.x * 2 / side) as usize];
            *quarter = quarter.union(record.both());
        }
    }
    quarters
}
