//! Fits a coarse level's heights to the ground between its vertices.
//!
//! Triangles between plain samples cut under every peak and over every valley. So each vertex is
//! moved, a few times, by a damped Newton step on the sum of the sixth powers of the errors under
//! it, which comes close to lowering the worst. Neighbours take turns, so the result is the same
//! from whichever rectangle it is worked out.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use glam::{IVec2, UVec2};

use super::layout::Layout;
use super::samples::Samples;

/// A vertex follows from the samples less than this many quads away.
pub(crate) const REACH: u32 = SWEEPS * 3;
/// A third gains nothing.
const SWEEPS: u32 = 2;
/// The parities of the vertices in turn. The last two share no triangle, and count as one turn.
const TURNS: [[usize; 2]; 4] = [[0, 0], [1, 1], [1, 0], [0, 1]];
/// A level is fitted to the samples of one that is this much finer. More change next to nothing.
const FINER: u32 = 2;
/// Vertices round a rectangle that are worked on with it, and come out wrong.
const APRON: i32 = REACH as i32 + 2;
/// A move of less than this share of the error that is left is not worth its bits in a pack.
const LEAST_SHARE: f32 = 0.25;

/// How far a vertex lies above its sample: 0, or a sign and a number of half octaves.
#[derive(Debug, Clone, Copy, Default, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Offset(u8);

impl Offset {
    /// With this added, its low seven bits are the top of a float. 1 stands for 2⁻²⁰ m.
    pub const BIAS: u32 = 213;

    /// The nearest height that one can stand for. Level 1 has three in four of all offsets, and takes
    /// whole octaves to keep packs small.
    fn round(metres: f32, level: u32) -> f32 {
        let step = 1 << (22 + u32::from(level == 1));
        let most_m = Self(127).metres();
        let rounded =
            f32::from_bits((metres.to_bits() + step / 2) & !(step - 1)).clamp(-most_m, most_m);
        if rounded.abs() < Self(1).metres() { 0.0 } else { rounded }
    }

    /// Of a height that one stands for.
    pub fn of_rounded(metres: f32) -> Self {
        let size = (metres.abs().to_bits() >> 22).saturating_sub(Self::BIAS);
        Self(size as u8 | u8::from(metres < 0.0) << 7)
    }

    /// A negative zero tells the light that the ground there is only the next coarser level's surface.
    pub fn mark_plain(&mut self) {
        self.0 = if self.0 == 0 { 128 } else { self.0 };
    }

    pub fn metres(self) -> f32 {
        let (sign, size) = (u32::from(self.0 >> 7), u32::from(self.0 & 127));
        f32::from_bits(if size == 0 { 0 } else { sign << 31 | (size + Self::BIAS) << 22 })
    }
}

/// The offsets of a rectangle of a level's vertices, row by row.
pub(crate) fn fit(
    layout: &Layout,
    samples: &impl Samples,
    level: u32,
    vertices: Range<UVec2>,
) -> Vec<Offset> {
    let first = (vertices.start.as_ivec2() - APRON) & !1;
    let blocks = (vertices.end.as_ivec2() + APRON + 1 - first).as_uvec2() / 2;
    let (mut errors, heights) = Errors::new(layout, samples, level, first, blocks);
    let mut offsets = vec![0.0; heights.len()];
    let (width, last) = (errors.width, (layout.shape.cells() >> level).as_ivec2());
    for sweep in 1..=SWEEPS {
        for (x, z) in errors.turns() {
            if !(0..=last.y).contains(&(first.y + z as i32)) {
                continue;
            }
            // The blocks whose vertex is on the terrain. The others stay.
            let block = |column: i32| {
                ((column + 1 - first.x - x as i32) >> 1).clamp(1, width as i32 - 1) as usize
            };
            let (free, row) = (block(0)..block(last.x + 1), (2 * z + x) * width);
            let Moves { mut by, worst_m } = errors.moves(x, z, free.clone());
            let vertices =
                offsets[row..][free.clone()].iter_mut().zip(&heights[row..][free.clone()]);
            for ((offset_m, height_m), (by, worst_m)) in vertices.zip(by.iter_mut().zip(worst_m)) {
                let mut after_m = *offset_m + *by;
                if sweep == SWEEPS {
                    // Less than a millionth of the height is rounding.
                    let is_worth = after_m.abs() > LEAST_SHARE * worst_m + 1e-6 * height_m.abs();
                    after_m = if is_worth { Offset::round(after_m, level) } else { 0.0 };
                }
                (*offset_m, *by) = (after_m, after_m - *offset_m);
            }
            errors.apply(x, z, free.start, &by);
        }
    }
    let [start, end] =
        [vertices.start, vertices.end].map(|at| (at.as_ivec2() - first).as_usizevec2());
    let mut fitted = Vec::with_capacity((end - start).element_product());
    for row in offsets.chunks(2 * width).take(end.y).skip(start.y) {
        fitted.extend((start.x..end.x).map(|x| Offset::of_rounded(row[x % 2 * width + x / 2])));
    }
    fitted
}

/// How far the triangles lie above each sample, or NaN. A row is kept as one run for each place in a block
/// of two quads, so that the same step for many vertices fills vectors.
struct Errors {
    values: Vec<f32>,
    /// In blocks.
    width: usize,
    height: usize,
    /// Samples from one vertex to the next.
    step: usize,
    per_quad_m: f32,
    /// The samples under a vertex and its weight at each, for one with diagonals and one without.
    taps: [Vec<([isize; 2], f32)>; 2],
}

struct Moves {
    by: Vec<f32>,
    worst_m: Vec<f32>,
}

impl Errors {
    /// Also returns the vertices' samples, each row as two runs.
    fn new(
        layout: &Layout,
        samples: &impl Samples,
        level: u32,
        first: IVec2,
        blocks: UVec2,
    ) -> (Self, Vec<f32>) {
        let finer = level.min(FINER);
        let (step, [width, height]) = (1_usize << finer, blocks.as_usizevec2().to_array());
        let mut sheet = samples.cut(level - finer, first << finer, blocks << (finer + 1));
        let mut heights = Vec::with_capacity(4 * width * height);
        for (z, x) in (0..2 * height).flat_map(|z| [(z, 0), (z, step)]) {
            heights.extend(sheet.row(z * step).chunks_exact(2 * step).map(|block| block[x]));
        }
        // A quad that overhangs the edge is out of true, and must not bend the ground beside it.
        sheet.blank_past(((layout.shape.cells() >> level) << finer).as_ivec2());
        let mut values = Vec::with_capacity(sheet.heights.len());
        for (z, place) in (0..2 * step * height).flat_map(|z| (0..2 * step).map(move |x| (z, x))) {
            values.extend(sheet.row(z).chunks_exact(2 * step).map(|block| -block[place]));
        }
        let reach = step as isize;
        let taps = [isize::max, |a, b| a + b].map(|distance: fn(isize, isize) -> isize| {
            let around = (-reach..reach).flat_map(|z| (-reach..reach).map(move |x| [x, z]));
            let weigh = |at @ [x, z]: [isize; 2]| {
                (at, 1.0 - distance(x.abs(), z.abs()) as f32 / step as f32)
            };
            around.map(weigh).filter(|(_, weight)| *weight > 0.0).collect()
        });
        let per_quad_m = 1.0 / (layout.shape.spacing_m.max_element() as f32 * (1 << level) as f32);
        let mut errors = Self { values, width, height, step, per_quad_m, taps };
        for (x, z) in errors.turns() {
            errors.apply(x, z, 1, &heights[(2 * z + x) * width..][1..width - 1]);
        }
        (errors, heights)
    }

    /// Each run of vertices, as the parity of its columns and its row. The outermost blocks are left out.
    fn turns(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let blocks = 1..self.height - 1;
        TURNS
            .into_iter()
            .flat_map(move |[x, z]| blocks.clone().map(move |block| (x, 2 * block + z)))
    }

    /// Where the errors start that lie so far from each vertex of a run, from a block on.
    fn start(&self, x: usize, z: usize, block: usize, [across, down]: [isize; 2]) -> usize {
        let period = 2 * self.step;
        let column = (block * period + x * self.step).wrapping_add_signed(across);
        let row = (z * self.step).wrapping_add_signed(down);
        (row * period + (column & (period - 1))) * self.width + (column >> period.ilog2())
    }

    fn moves(&self, x: usize, z: usize, blocks: Range<usize>) -> Moves {
        let count = blocks.len();
        let [mut pull, mut stiffness, mut worst_m] = [(); 3].map(|()| vec![0.0_f32; count]);
        for &(at, weight) in &self.taps[(x + z) % 2] {
            let errors = &self.values[self.start(x, z, blocks.start, at)..][..count];
            let sums = pull.iter_mut().zip(&mut stiffness).zip(&mut worst_m);
            for (((pull, stiffness), worst_m), &error_m) in sums.zip(errors) {
                let error_m = if error_m.is_nan() { 0.0 } else { error_m };
                // As a slope, and within limits, so that its powers stay ordinary floats.
                let square = (error_m.abs() * self.per_quad_m).clamp(1e-7, 1e2).powi(2);
                let share = weight * square * square;
                *pull += share * error_m;
                *stiffness += share * weight;
                *worst_m = if error_m.abs() > *worst_m { error_m.abs() } else { *worst_m };
            }
        }
        pull.iter_mut().zip(stiffness).for_each(|(pull, stiffness)| *pull /= -3.0 * stiffness);
        Moves { by: pull, worst_m }
    }

    fn apply(&mut self, x: usize, z: usize, first_block: usize, moves: &[f32]) {
        for &(at, weight) in &self.taps[(x + z) % 2] {
            let start = self.start(x, z, first_block, at);
            let errors = self.values[start..].iter_mut();
            errors.zip(moves).for_each(|(error_m, by)| *error_m += weight * by);
        }
    }
}
