//! A quadtree of the lowest and highest sample, which lets a ray pass over most of the ground.
//!
//! A node of level `l` is a square of `2^l` cells. It holds the ranges of its four quarters, so a
//! step down the tree reads one cache line.

use glam::UVec2;

use super::source::Shape;

/// The lowest and the highest height.
pub(crate) type Range = [f32; 2];

/// North-west, north-east, south-west and south-east.
#[derive(Debug, Clone, Copy, PartialEq)]
#[repr(align(32))]
pub(crate) struct Quarters(pub [Range; 4]);

impl Quarters {
    /// What lies past the terrain's edge.
    pub const EMPTY: Range = [f32::INFINITY, f32::NEG_INFINITY];

    /// Those of the node at `at`, where there are `count` quarters a side in the whole terrain.
    pub fn of(at: UVec2, count: UVec2, range: impl Fn(UVec2) -> Range) -> Self {
        Self([UVec2::ZERO, UVec2::X, UVec2::Y, UVec2::ONE].map(|corner| {
            let quarter = 2 * at + corner;
            if quarter.cmplt(count).all() { range(quarter) } else { Self::EMPTY }
        }))
    }

    pub fn whole(&self) -> Range {
        self.0.into_iter().fold(Self::EMPTY, union)
    }
}

// Unlike `f32::min` and `max`, these need not care for NaN, and compile to one instruction.
fn union([low, high]: Range, other: Range) -> Range {
    [if low < other[0] { low } else { other[0] }, if high > other[1] { high } else { other[1] }]
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Ranges {
    /// The nodes in a row, and all of them row by row, for each level above the leaves.
    levels: Vec<(usize, Vec<Quarters>)>,
}

impl Ranges {
    /// Leaves of 4×4 cells cost two thirds of a byte a sample.
    pub const LEAF_LEVEL: u32 = 2;

    /// On one thread: a worker that waited for others here might take up a ray that waits for it.
    pub fn new(shape: Shape, heights: &[f32]) -> Self {
        let levels = (Self::LEAF_LEVEL + 1..=shape.root_level(Self::LEAF_LEVEL)).map(|level| {
            let count = shape.squares(level).as_usizevec2();
            (count.x, vec![Quarters([Quarters::EMPTY; 4]); count.element_product()])
        });
        let mut ranges = Self { levels: levels.collect() };
        ranges.update(shape, heights, [UVec2::ZERO, shape.cells()]);
        ranges
    }

    /// Takes in new heights from the first to the last sample given.
    pub fn update(&mut self, shape: Shape, heights: &[f32], [first, last]: [UVec2; 2]) {
        let [first, last] = [first.saturating_sub(UVec2::ONE), last.min(shape.cells() - 1)];
        for (index, level) in (0..self.levels.len()).zip(Self::LEAF_LEVEL + 1..) {
            let (finer, rest) = self.levels.split_at_mut(index);
            let range = |at: UVec2| match finer.last() {
                Some((width, nodes)) => nodes[at.y as usize * width + at.x as usize].whole(),
                None => leaf_range(shape, heights, at),
            };
            let ((width, nodes), count) = (&mut rest[0], shape.squares(level - 1));
            let (first, last) = (first >> level, last >> level);
            for (row, z) in nodes.chunks_mut(*width).skip(first.y as usize).zip(first.y..=last.y) {
                for x in first.x..=last.x {
                    row[x as usize] = Quarters::of(UVec2::new(x, z), count, range);
                }
            }
        }
    }

    pub fn quarters(&self, level: u32, at: UVec2) -> &Quarters {
        let (width, nodes) = &self.levels[(level - Self::LEAF_LEVEL - 1) as usize];
        &nodes[at.y as usize * width + at.x as usize]
    }

    pub fn whole(&self) -> Range {
        self.levels.last().map_or(Quarters::EMPTY, |(_, root)| root[0].whole())
    }
}

fn leaf_range(shape: Shape, heights: &[f32], at: UVec2) -> Range {
    let first = at << Ranges::LEAF_LEVEL;
    let last = ((at + 1) << Ranges::LEAF_LEVEL).min(shape.cells());
    let samples = (first.y..last.y + 1).flat_map(|z| {
        &heights[z as usize * shape.width as usize..][first.x as usize..=last.x as usize]
    });
    samples.fold(Quarters::EMPTY, |range, &height| union(range, [height; 2]))
}
