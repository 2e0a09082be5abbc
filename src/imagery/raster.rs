//! Pixels that can be filtered: colour is multiplied by alpha, and averaged as light.

use std::ops::Range;

use glam::{DVec2, UVec2, Vec4};
use rayon::prelude::*;

use crate::formats::picture::Picture;

/// A warp is exact at every so many pixels of a row, and straight between them where that is true
/// to [`TOLERANCE_PX`].
const EXACT_EVERY: usize = 64;
const TOLERANCE_PX: f64 = 0.05;

pub(crate) struct Raster {
    pub size: UVec2,
    pub rgba: Vec<[u8; 4]>,
}

impl Raster {
    /// One transparent pixel.
    pub fn blank() -> Self {
        Self { size: UVec2::ONE, rgba: vec![[0; 4]] }
    }

    /// Columns that the picture lacks are transparent.
    pub(super) fn cut(picture: &Picture, columns: &[u32], rows: Range<u32>) -> Self {
        let width = picture.width as usize;
        Self::by_rows(UVec2::new(columns.len() as u32, rows.len() as u32), |y, row| {
            let source = &picture.rgba[(rows.start + y) as usize * width..][..width];
            for (out, &column) in row.iter_mut().zip(columns) {
                let pixel = source.get(column as usize).unwrap_or(&[0; 4]);
                *out = pixel.map(|value| (u16::from(value) * u16::from(pixel[3]) / 255) as u8);
                out[3] = pixel[3];
            }
        })
    }

    /// The next mipmap.
    pub fn halved(&self) -> Self {
        let size = (self.size / 2).max(UVec2::ONE);
        let sources = |at: u32, axis: usize| {
            let [all, parts] = [self.size[axis], size[axis]].map(u64::from);
            (u64::from(at) * all / parts) as u32..(u64::from(at + 1) * all).div_ceil(parts) as u32
        };
        Self::by_rows(size, |y, row| {
            let rows = sources(y, 1);
            for (out, x) in row.iter_mut().zip(0..) {
                let columns = sources(x, 0);
                let pixels = rows.clone().flat_map(|y| columns.clone().map(move |x| (x, y)));
                let sum: Vec4 = pixels.map(|(x, y)| self.light(UVec2::new(x, y))).sum();
                *out = encoded(sum / (rows.len() * columns.len()) as f32);
            }
        })
    }

    /// `source` takes a place in the result, from 0 to 1 each way, to one in these pixels.
    pub(super) fn warped(
        &self,
        size: UVec2,
        source: impl Fn(DVec2) -> Option<DVec2> + Sync,
    ) -> Self {
        Self::by_rows(size, |y, row| {
            let exact = |x: usize| source((DVec2::new(x as f64, y.into()) + 0.5) / size.as_dvec2());
            for (run, first) in row.chunks_mut(EXACT_EVERY).zip((0..).step_by(EXACT_EVERY)) {
                self.warp_run(run, first, [exact(first), exact(first + run.len())], &exact);
            }
        })
    }

    /// Halves a run until it is straight, which at a pole, a seam or a map's rim is one pixel.
    fn warp_run(
        &self,
        run: &mut [[u8; 4]],
        first: usize,
        ends: [Option<DVec2>; 2],
        exact: &impl Fn(usize) -> Option<DVec2>,
    ) {
        if let [out] = run {
            *out = ends[0].map_or([0; 4], |at| encoded(self.filtered(at)));
            return;
        }
        let half = run.len() / 2;
        let middle = exact(first + half);
        if let ([Some(from), Some(to)], Some(middle)) = (ends, middle)
            && let step = (to - from) / run.len() as f64
            && middle.distance(from + step * half as f64) < TOLERANCE_PX
        {
            for (out, i) in run.iter_mut().zip(0..) {
                *out = encoded(self.filtered(from + step * f64::from(i)));
            }
        } else {
            let (west, east) = run.split_at_mut(half);
            self.warp_run(west, first, [ends[0], middle], exact);
            self.warp_run(east, first + half, [middle, ends[1]], exact);
        }
    }

    fn by_rows(size: UVec2, fill: impl Fn(u32, &mut [[u8; 4]]) + Sync) -> Self {
        let mut rgba = vec![[0; 4]; size.x as usize * size.y as usize];
        rgba.par_chunks_mut(size.x as usize).enumerate().for_each(|(y, row)| fill(y as u32, row));
        Self { size, rgba }
    }

    fn filtered(&self, at: DVec2) -> Vec4 {
        if !(at.cmpge(DVec2::ZERO) & at.cmple(self.size.as_dvec2())).all() {
            return Vec4::ZERO;
        }
        let at = (at - 0.5).max(DVec2::ZERO);
        let [a, b, c, d] = [UVec2::ZERO, UVec2::X, UVec2::Y, UVec2::ONE]
            .map(|step| self.light((at.as_uvec2() + step).min(self.size - 1)));
        let share = at.fract().as_vec2();
        a.lerp(b, share.x).lerp(c.lerp(d, share.x), share.y)
    }

    /// The square stands in for the sRGB curve.
    fn light(&self, at: UVec2) -> Vec4 {
        let pixel = self.rgba[at.y as usize * self.size.x as usize + at.x as usize];
        let values = Vec4::from_array(pixel.map(f32::from));
        values * values / values.w.max(1.0)
    }
}

fn encoded(light: Vec4) -> [u8; 4] {
    (light * light.w).to_array().map(|value| (value.sqrt() + 0.5) as u8)
}
