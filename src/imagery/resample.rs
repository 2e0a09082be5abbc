//! Draws a picture onto a square of the canvas, under what is there already.
//!
//! The square is cut into blocks in which the way from texels to pixels is straight. Each takes the
//! level that suits it, and is copied where the two grids agree.

use std::sync::Arc;

use glam::{DMat2, DVec2, IVec2, UVec2};

use super::chunks::ChunkCache;
use super::place::Placed;
use crate::error::ReadError;
use crate::formats::picture::pyramid::{Level, Picture};
use crate::formats::picture::raster::{Raster, bilinear};

/// How far from straight a block may be, in texels or in pixels, whichever are larger.
const TOLERANCE: f64 = 0.05;
/// A level serves once its pixels are no more than this many texels wide.
const COARSEST: f64 = 1.3;
/// The most places along each side of a texel that are averaged.
const MOST_TAPS: f64 = 3.0;

pub(super) struct Brush<'a> {
    pub picture: &'a Picture,
    pub placed: &'a Placed,
    pub chunks: &'a ChunkCache,
    /// From a place in the square, in texels, to one on the terrain.
    pub cell: &'a dyn Fn(DVec2) -> DVec2,
    pub square: &'a mut Raster,
    pub flaws: &'a mut Vec<ReadError>,
}

impl Brush<'_> {
    /// Paints the texels from `first` up to `end`.
    pub fn paint(&mut self, [first, end]: [IVec2; 2]) {
        let size = end - first;
        // A single texel is measured over its own width.
        let span = (size - 1).max(IVec2::ONE).as_dvec2();
        let pixel = |share: [f64; 2]| {
            self.placed.pixel((self.cell)(first.as_dvec2() + 0.5 + span * DVec2::from(share)))
        };
        let middle = f64::from(self.picture.filled[0].x.midpoint(self.picture.filled[1].x));
        let start = pixel([0.0; 2]).map(|start| self.placed.near(start, middle));
        let way = |share| match self.placed.is_even() {
            true => Some(pixel(share)? - pixel([0.0; 2])?),
            false => Some(self.placed.near(pixel(share)?, start?.x) - start?),
        };
        let straight = way([1.0, 0.0]).zip(way([0.0, 1.0])).map(|(across, down)| {
            let steps = DMat2::from_cols(across / span.x, down / span.y);
            let most = TOLERANCE * steps.x_axis.length().min(steps.y_axis.length()).max(1.0);
            let is_true = |share: [f64; 2]| {
                way(share)
                    .is_some_and(|way| way.distance(across * share[0] + down * share[1]) < most)
            };
            (steps, [[1.0; 2], [0.5; 2], [0.5, 0.0], [0.0, 0.5]].into_iter().all(is_true))
        });
        match (start, straight) {
            (Some(start), Some((steps, is_true))) if is_true || size == IVec2::ONE => {
                self.fill([first, end], start, steps);
            }
            _ if size == IVec2::ONE => {}
            _ => {
                let axis = usize::from(size.y > size.x);
                let (mut cut_end, mut cut_first) = (end, first);
                cut_end[axis] = first[axis] + size[axis] / 2;
                cut_first[axis] = cut_end[axis];
                self.paint([first, cut_end]);
                self.paint([cut_first, end]);
            }
        }
    }

    /// `start` is the pixel at the centre of the first texel.
    fn fill(&mut self, [first, end]: [IVec2; 2], start: DVec2, steps: DMat2) {
        let Self { picture, placed, .. } = *self;
        let lengths = DVec2::new(steps.x_axis.length(), steps.y_axis.length());
        let width = lengths.element_product().sqrt().max(lengths.max_element() / MOST_TAPS);
        let suits = |level: &Level| level.scale.element_product().sqrt() <= COARSEST * width;
        let number = picture.levels.iter().rposition(suits).unwrap_or(0);
        let level = &picture.levels[number];
        let taps = (lengths / level.scale.max_element() / 1.5)
            .ceil()
            .clamp(DVec2::ONE, DVec2::splat(MOST_TAPS));
        let shares =
            |count: f64| (0..count as u32).map(move |i| (f64::from(i) + 0.5) / count - 0.5);
        let offsets =
            shares(taps.y).flat_map(|y| shares(taps.x).map(move |x| steps * DVec2::new(x, y)));
        let offsets: Vec<_> = offsets.collect();

        let mut reader = Reader::new(self.chunks, picture, number, placed, self.flaws);
        let middle = f64::from(picture.filled[0].x.midpoint(picture.filled[1].x));
        let footprint = (steps.x_axis.abs() + steps.y_axis.abs()).max(DVec2::splat(1e-9));
        let [low, high] = placed.limits;
        let cover = |pixel: DVec2| {
            let within = (pixel + footprint / 2.0).min(high) - (pixel - footprint / 2.0).max(low);
            (within / footprint).max(DVec2::ZERO).element_product()
        };
        let (count, step) = ((end.x - first.x) as usize, steps.x_axis);
        for y in first.y..end.y {
            let row = &mut self.square.row_mut(y as u32)[first.x as usize..][..count];
            let start = placed.near(start + steps.y_axis * f64::from(y - first.y), middle);
            let last = start + step * (count - 1) as f64;
            let is_plain =
                placed.near(last, middle) == last && cover(start).min(cover(last)) > 0.999;
            if is_plain && offsets.len() == 1 {
                reader.run(start, step, row);
                continue;
            }
            for (out, i) in row.iter_mut().zip(0..).filter(|(out, _)| out[3] < 255) {
                let pixel = placed.near(start + step * f64::from(i), middle);
                let share = (cover(pixel) * 255.0 + 0.5) as u32;
                if share > 0 {
                    let mut sum = [0; 4];
                    for offset in &offsets {
                        let at = (pixel + offset) / level.scale;
                        let colour = reader.filtered(at.x, at.y);
                        (0..4).for_each(|i| sum[i] += usize::from(colour[i]));
                    }
                    lay_under(
                        out,
                        sum.map(|it| ((it + offsets.len() / 2) / offsets.len()) as u8),
                        share,
                    );
                }
            }
        }
    }
}

/// `cover` is how much of the texel the picture reaches, out of 255. That is taken to be the part
/// that others have left, so that two pictures that meet in a texel fill it.
fn lay_under(out: &mut [u8; 4], colour: [u8; 4], cover: u32) {
    match cover.min(255 - out[3] as u32) {
        255 => *out = colour,
        share => {
            for (out, value) in out.iter_mut().zip(colour) {
                *out = out.saturating_add(((u32::from(value) * share + 127) / 255) as u8);
            }
        }
    }
}

/// The pixels of one level. It holds on to the chunks that it has met.
struct Reader<'a> {
    chunks: &'a ChunkCache,
    picture: &'a Picture,
    number: usize,
    /// The first and the last pixel, which stand for all beyond them.
    ends: [IVec2; 2],
    is_ring: bool,
    /// Each with its first pixel and the one past its last. The latest is first.
    met: Vec<([IVec2; 2], Option<Arc<Raster>>)>,
    flaws: &'a mut Vec<ReadError>,
}

impl<'a> Reader<'a> {
    fn new(
        chunks: &'a ChunkCache,
        picture: &'a Picture,
        number: usize,
        placed: &Placed,
        flaws: &'a mut Vec<ReadError>,
    ) -> Self {
        let level = &picture.levels[number];
        let [first, end] = picture.filled.map(|corner| corner.as_dvec2() / level.scale);
        let last = end.ceil().as_ivec2().min(level.size.as_ivec2()) - 1;
        let is_ring = placed.is_ring() && placed.limits[0].x.is_infinite();
        let ends = [first.as_ivec2().min(last), last];
        Self { chunks, picture, number, ends, is_ring, met: Vec::new(), flaws }
    }

    /// Lays a row of texels under `row`, from pixels of the finest level at even steps.
    fn run(&mut self, start: DVec2, step: DVec2, row: &mut [[u8; 4]]) {
        let scale = self.picture.levels[self.number].scale;
        let (start, step) = (start / scale, step / scale);
        let whole = (start - 0.5).round();
        let is_copy = step.abs_diff_eq(DVec2::X, 1e-5) && whole.abs_diff_eq(start - 0.5, 2e-3);
        for (i, out) in row.iter_mut().enumerate() {
            if out[3] < 255 {
                let colour = match is_copy {
                    true => self.pixel(whole.x as i32 + i as i32, whole.y as i32),
                    false => {
                        self.filtered(start.x + step.x * i as f64, start.y + step.y * i as f64)
                    }
                };
                lay_under(out, colour, 255);
            }
        }
    }

    /// At a place in the level, counted from its corner.
    fn filtered(&mut self, x: f64, y: f64) -> [u8; 4] {
        let [column, row] = [(x - 0.5).floor(), (y - 0.5).floor()];
        let (across, down) = (x - 0.5 - column, y - 0.5 - row);
        let [x, y] = [column.clamp(-2e9, 2e9) as i32, row.clamp(-2e9, 2e9) as i32];
        let above = [self.pixel(x, y), self.pixel(x + 1, y)];
        bilinear([above, [self.pixel(x, y + 1), self.pixel(x + 1, y + 1)]], across, down)
    }

    fn pixel(&mut self, x: i32, y: i32) -> [u8; 4] {
        if let [([first, end], Some(raster)), ..] = &self.met[..]
            && (first.x <= x && x < end.x && first.y <= y && y < end.y)
        {
            return raster.rgba
                [(y - first.y) as usize * raster.size.x as usize + (x - first.x) as usize];
        }
        let [first, last] = self.ends;
        let x = if self.is_ring { x.rem_euclid(last.x + 1) } else { x };
        let at = IVec2::new(x, y).clamp(first, last);
        let holds = |[first, end]: [IVec2; 2]| (at.cmpge(first) & at.cmplt(end)).all();
        let known = self.met.iter().position(|(corners, _)| holds(*corners)).unwrap_or_else(|| {
            let level = &self.picture.levels[self.number];
            let place = at.as_uvec2() / level.chunk;
            let chunk = self.chunks.get(self.picture, self.number, place);
            self.flaws.extend(chunk.flaws);
            let corners = [UVec2::ZERO, level.chunk_size(place)];
            self.met.push((corners.map(|it| (place * level.chunk + it).as_ivec2()), chunk.raster));
            self.met.len() - 1
        });
        self.met.swap(0, known);
        let ([first, _], raster) = &self.met[0];
        raster
            .as_ref()
            .map_or([0; 4], |it| it.row((at.y - first.y) as u32)[(at.x - first.x) as usize])
    }
}
