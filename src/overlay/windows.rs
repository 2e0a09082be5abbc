//! Paints the insides of polygons into square windows round the eye, each twice as wide as the last.

use glam::{DVec2, I64Vec2};

use super::clip::Rectangle;
use super::placed::Fill;
use super::polyline::Span;

pub(crate) const WINDOW_TEXELS: u32 = 1024;
/// A window moves in steps of so many texels.
const STEP_TEXELS: u32 = 128;
/// So it reaches at least this far from the eye, with a texel to spare for filtering.
pub(crate) const REACH_TEXELS: u32 = (WINDOW_TEXELS - STEP_TEXELS) / 2 - 1;
/// Windows differ from this level on, where a texel is a quarter of a millimetre, for so many.
pub(crate) const LOWEST_LEVEL: i32 = -12;
pub(crate) const LEVELS: u32 = 36;

const SIDE: usize = WINDOW_TEXELS as usize;

/// Its texels are `2^level` metres wide.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Window {
    level: i32,
    first_texel: I64Vec2,
}

impl Window {
    pub fn round(eye_m: DVec2, level: i32) -> Self {
        let steps = (eye_m / 2_f64.powi(level) / f64::from(STEP_TEXELS)).round().as_i64vec2();
        Self { level, first_texel: steps * i64::from(STEP_TEXELS) - i64::from(WINDOW_TEXELS / 2) }
    }

    /// From its north-west corner.
    pub fn texel(&self, at_m: DVec2) -> DVec2 {
        at_m / 2_f64.powi(self.level) - self.first_texel.as_dvec2()
    }

    /// Colours that are multiplied by their opacity, row by row, or one alone if it has no other.
    /// `shifts` are the columns by which the polygons repeat, on a grid that goes all the way round.
    pub fn paint(&self, fills: &[&Fill], cell_m: DVec2, shifts: &[f64]) -> Vec<[u8; 4]> {
        let (mut texels, mut crossings) = (vec![[0; 4]], Vec::new());
        for fill in fills {
            crossings.clear();
            for (ring, shift) in
                fill.rings.iter().flat_map(|it| shifts.iter().map(move |by| (it, by)))
            {
                let texel = |at: DVec2| self.texel((at + DVec2::X * shift) * cell_m);
                self.cross(ring.whole(), cell_m, &texel, &mut crossings);
            }
            crossings.sort_unstable();
            let runs = crossings.as_chunks::<2>().0.iter().map(|&[start, end]| start..end);
            let [r, g, b, a] = fill.rgba;
            let ink = [r, g, b, u8::MAX].map(|channel| times(channel, a));
            let cover = |under: [u8; 4]| {
                std::array::from_fn(|i| ink[i].saturating_add(times(under[i], !a)))
            };
            let count: usize = runs.clone().map(|run| run.len()).sum();
            if count == SIDE * SIDE && texels.len() == 1 {
                texels[0] = cover(texels[0]);
            } else if count > 0 {
                texels.resize(SIDE * SIDE, texels[0]);
                for run in runs {
                    for same in texels[run].chunk_by_mut(|a, b| a == b) {
                        same.fill(cover(same[0]));
                    }
                }
            }
        }
        texels
    }

    /// Adds the number of the texel after each place where a span crosses the middle of a row.
    fn cross(
        &self,
        span: Span,
        cell_m: DVec2,
        texel: &impl Fn(DVec2) -> DVec2,
        found: &mut Vec<usize>,
    ) {
        let (bounds, side) = (span.bounds(cell_m), f64::from(WINDOW_TEXELS));
        let window = Rectangle { low: DVec2::ZERO, high: DVec2::splat(side) };
        // Outside the window, a span goes round the same texels as its chord.
        if span.error_m() > 2_f64.powi(self.level - 2)
            && window.meets(&Rectangle { low: texel(bounds.low), high: texel(bounds.high) })
        {
            return span.halves().into_iter().for_each(|it| self.cross(it, cell_m, texel, found));
        }
        let [from, to] = span.chord().map(texel);
        let [first, end] =
            [from.y.min(to.y), from.y.max(to.y)].map(|y| y.round().clamp(0.0, side) as usize);
        found.extend((first..end).map(|row| {
            let x = from.x + (to.x - from.x) * (row as f64 + 0.5 - from.y) / (to.y - from.y);
            row * SIDE + x.round().clamp(0.0, side) as usize
        }));
    }
}

fn times(a: u8, b: u8) -> u8 {
    ((u16::from(a) * u16::from(b) + 127) / 255) as u8
}
