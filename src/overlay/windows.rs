//! Paints the insides of polygons into square windows round the eye, each twice as wide as the last.
//!
//! A window wraps round its texture, so that only what a move brings into it is painted.

use glam::{DVec2, I64Vec2, UVec2};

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

const SIDE: i64 = WINDOW_TEXELS as i64;

/// Or a part of one. Its texels are `2^level` metres wide.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Window {
    level: i32,
    first_texel: I64Vec2,
    pub size: UVec2,
}

impl Window {
    pub fn round(eye_m: DVec2, level: i32) -> Self {
        let steps = (eye_m / 2_f64.powi(level) / f64::from(STEP_TEXELS)).round().as_i64vec2();
        let first_texel = steps * i64::from(STEP_TEXELS) - SIDE / 2;
        Self { level, first_texel, size: UVec2::splat(WINDOW_TEXELS) }
    }

    /// Where it starts in the texture.
    pub fn corner(&self) -> UVec2 {
        self.first_texel.rem_euclid(I64Vec2::splat(SIDE)).as_uvec2()
    }

    /// Its parts outside a window that is `painted` already. None wraps round the texture.
    pub fn parts(&self, painted: Option<Self>) -> Vec<Self> {
        let old = painted.filter(|it| it.level == self.level).map(|it| it.first_texel);
        let [columns, rows] = [0, 1].map(|axis| {
            let first = self.first_texel[axis];
            let mut cuts = vec![first, (first.div_euclid(SIDE) + 1) * SIDE, first + SIDE];
            cuts.extend(old.iter().flat_map(|it| [it[axis], it[axis] + SIDE]));
            cuts.retain(|cut| (first..=first + SIDE).contains(cut));
            cuts.sort_unstable();
            cuts.dedup();
            cuts
        });
        let part = |(x, y): (&[i64], &[i64])| {
            let (first_texel, end) = (I64Vec2::new(x[0], y[0]), I64Vec2::new(x[1], y[1]));
            let is_old = old.is_some_and(|it| (first_texel.cmpge(it) & end.cmple(it + SIDE)).all());
            (!is_old).then(|| Self { first_texel, size: (end - first_texel).as_uvec2(), ..*self })
        };
        rows.windows(2)
            .flat_map(|y| columns.windows(2).map(move |x| (x, y)))
            .filter_map(part)
            .collect()
    }

    /// From its north-west corner.
    fn texel(&self, at_m: DVec2) -> DVec2 {
        at_m / 2_f64.powi(self.level) - self.first_texel.as_dvec2()
    }

    /// Colours that are multiplied by their opacity, row by row, or one alone if it has no other.
    /// `shifts` are the columns by which the polygons repeat, on a grid that goes all the way round.
    pub fn paint(&self, fills: &[&Fill], cell_m: DVec2, shifts: &[f64]) -> Vec<[u8; 4]> {
        let (mut texels, mut crossings) = (vec![[0; 4]], Vec::new());
        let area = self.size.element_product() as usize;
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
            if count == area && texels.len() == 1 {
                texels[0] = cover(texels[0]);
            } else if count > 0 {
                texels.resize(area, texels[0]);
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
        let (bounds, size) = (span.bounds(cell_m), self.size.as_dvec2());
        let window = Rectangle { low: DVec2::ZERO, high: size };
        // Outside the window, a span goes round the same texels as its chord.
        if span.error_m() > 2_f64.powi(self.level - 2)
            && window.meets(&Rectangle { low: texel(bounds.low), high: texel(bounds.high) })
        {
            return span.halves().into_iter().for_each(|it| self.cross(it, cell_m, texel, found));
        }
        let [from, to] = span.chord().map(texel);
        let [first, end] =
            [from.y.min(to.y), from.y.max(to.y)].map(|y| y.round().clamp(0.0, size.y) as usize);
        found.extend((first..end).map(|row| {
            let x = from.x + (to.x - from.x) * (row as f64 + 0.5 - from.y) / (to.y - from.y);
            row * self.size.x as usize + x.round().clamp(0.0, size.x) as usize
        }));
    }
}

fn times(a: u8, b: u8) -> u8 {
    ((u16::from(a) * u16::from(b) + 127) / 255) as u8
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::overlay::polyline::Polyline;

    #[test]
    fn a_window_that_has_moved_holds_what_a_fresh_one_does() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut place = |reach: f64| (DVec2::new(random.f64(), random.f64()) - 0.5) * reach;
        let mut ring = Vec::from_iter((0..12).map(|_| place(3000.0)));
        ring.push(ring[0]);
        let fill = Fill { rings: vec![Polyline::new(ring, DVec2::ONE)], rgba: [255; 4] };
        let paint = |texture: &mut [u8], parts: Vec<Window>| {
            for part in parts {
                let (texels, width) = (part.paint(&[&fill], DVec2::ONE, &[0.0]), part.size.x);
                for i in 0..part.size.element_product() {
                    let at = part.corner() + UVec2::new(i % width, i / width);
                    texture[(at.y * WINDOW_TEXELS + at.x) as usize] =
                        texels[i as usize % texels.len()][0];
                }
            }
        };
        let (mut moved, mut last) = (vec![7; 1 << 20], None);
        for reach in [300.0, 300.0, 300.0, 4000.0, 1000.0] {
            let (window, mut fresh) = (Window::round(place(reach), 0), vec![9; 1 << 20]);
            paint(&mut moved, window.parts(last));
            paint(&mut fresh, window.parts(None));
            assert!(moved == fresh && window.parts(Some(window)).is_empty(), "{window:?}");
            last = Some(window);
        }
        assert!(moved.contains(&0) && moved.contains(&255));
    }
}
