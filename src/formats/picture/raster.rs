//! Pixels that can be filtered: colour is multiplied by alpha, and averaged as light.

use glam::{DVec2, UVec2};

use crate::formats::rasters::images;
use crate::io::fault::Result;

pub(crate) struct Raster {
    pub size: UVec2,
    pub rgba: Vec<[u8; 4]>,
}

impl Raster {
    /// One transparent pixel.
    pub fn blank() -> Self {
        Self::clear(UVec2::ONE)
    }

    pub fn clear(size: UVec2) -> Self {
        Self { size, rgba: vec![[0; 4]; size.x as usize * size.y as usize] }
    }

    /// From colours that are not yet multiplied by their alpha.
    pub fn from_straight(size: UVec2, mut rgba: Vec<[u8; 4]>) -> Self {
        for [colour @ .., alpha] in rgba.iter_mut().filter(|pixel| pixel[3] < 255) {
            *colour = colour.map(|value| (u16::from(value) * u16::from(*alpha) / 255) as u8);
        }
        Self { size, rgba }
    }

    /// From a PNG, JPEG or WebP of at most so many pixels a side.
    pub(super) fn decode(bytes: &[u8], most: u32) -> Result<Self> {
        let picture = images::decode_tile(bytes, most)?.into_rgba8();
        Ok(Self::from_straight(picture.dimensions().into(), picture.as_chunks().0.to_vec()))
    }

    pub fn is_opaque(&self) -> bool {
        self.rgba.iter().all(|pixel| pixel[3] == 255)
    }

    pub fn row(&self, y: u32) -> &[[u8; 4]] {
        &self.rgba[y as usize * self.size.x as usize..][..self.size.x as usize]
    }

    pub fn row_mut(&mut self, y: u32) -> &mut [[u8; 4]] {
        &mut self.rgba[y as usize * self.size.x as usize..][..self.size.x as usize]
    }

    /// Copies what overlaps. The two corners say where the first pixel of each lies.
    pub fn paste(&mut self, own_corner: UVec2, other: &Self, corner: UVec2) {
        let (first, end) =
            (own_corner.max(corner), (own_corner + self.size).min(corner + other.size));
        if first.cmplt(end).all() {
            let columns =
                |corner: UVec2| (first.x - corner.x) as usize..(end.x - corner.x) as usize;
            for y in first.y..end.y {
                self.row_mut(y - own_corner.y)[columns(own_corner)]
                    .copy_from_slice(&other.row(y - corner.y)[columns(corner)]);
            }
        }
    }

    /// A grid of pixels that are `step` of these wide, from a corner on.
    pub fn resampled(&self, size: UVec2, corner: DVec2, step: DVec2) -> Self {
        let sources = |axis: usize| {
            let source = |i: u32| {
                let centre = corner[axis] + (f64::from(i) + 0.5) * step[axis];
                let at = (centre - 0.5).clamp(0.0, f64::from(self.size[axis] - 1));
                (at as usize, at.ceil() as usize, at.fract())
            };
            Vec::from_iter((0..size[axis]).map(source))
        };
        let (columns, mut rgba) = (sources(0), Vec::new());
        for (above, below, down) in sources(1) {
            let [above, below] = [above, below].map(|y| self.row(y as u32));
            rgba.extend(columns.iter().map(|&(west, east, across)| {
                bilinear([[above[west], above[east]], [below[west], below[east]]], across, down)
            }));
        }
        Self { size, rgba }
    }

    /// The next overview. An odd last column or row counts twice.
    pub fn halved(&self) -> Self {
        let mut half = Self::clear((self.size + 1) / 2);
        for y in 0..half.size.y {
            let [above, below] = [2 * y, (2 * y + 1).min(self.size.y - 1)].map(|y| self.row(y));
            for (x, out) in half.row_mut(y).iter_mut().enumerate() {
                let (west, east) = (2 * x, (2 * x + 1).min(above.len() - 1));
                *out = mean([above[west], above[east], below[west], below[east]]);
            }
        }
        half
    }
}

/// Blends two rows of two pixels as a GPU does: as they are encoded, in steps of 1/256.
pub(crate) fn bilinear([above, below]: [[[u8; 4]; 2]; 2], across: f64, down: f64) -> [u8; 4] {
    const LANES: u64 = 0x00ff_00ff_00ff_00ff;
    let spread = |pixel| {
        let word = u32::from_le_bytes(pixel) as u64;
        (word | word << 24) & LANES
    };
    let mix = |a: u64, b: u64, share: f64| {
        let share = (share * 256.0 + 0.5) as u64;
        (a * (256 - share) + b * share + 0x0080_0080_0080_0080) >> 8 & LANES
    };
    let row = |[west, east]: [[u8; 4]; 2]| mix(spread(west), spread(east), across);
    let lanes = mix(row(above), row(below), down);
    ((lanes | lanes >> 24) as u32).to_le_bytes()
}

/// The square stands in for the sRGB curve.
fn mean([a, b, c, d]: [[u8; 4]; 4]) -> [u8; 4] {
    if a[3] & b[3] & c[3] & d[3] == 255 {
        let root = |i: usize| {
            let [a, b, c, d] = [a[i] as f32, b[i] as f32, c[i] as f32, d[i] as f32];
            (0.5 * (a * a + b * b + c * c + d * d).sqrt() + 0.5) as u8
        };
        return [root(0), root(1), root(2), 255];
    }
    let light = |i: usize| {
        let each = [a, b, c, d].map(|it| f32::from(it[i]).powi(2) / f32::from(it[3].max(1)));
        each.iter().sum::<f32>() / 4.0
    };
    let alpha = light(3);
    [0, 1, 2, 3].map(|i| ((light(i) * alpha).sqrt() + 0.5) as u8)
}
