//! The tile of noise that gives `natural` its detail between the samples.
//!
//! Each of its octaves is the one before at half the size. So the tile at twice the scale has all
//! the same features, with one octave more at the coarse end and one less at the fine, and serves
//! any distance. As with the normals, a texel holds its own level and that next one, so one bilinear
//! fetch does the work of a mipmapped one. That costs a software rasteriser a quarter as much.

use std::sync::LazyLock;

use glam::{UVec2, UVec3, Vec2, Vec3};
use rayon::prelude::*;

use crate::imagery::Raster;

/// Of the tile, which has one more row and column to wrap round with. Its own level repeats twice.
/// A larger one would not stay in a CPU's cache.
const SIDE: u32 = 512;
/// The cells of the coarsest octave across a level.
const PERIOD: u32 = 10;
/// What each octave gives to the value and to the slope, and how much its stones hide of the finer
/// ones. From the coarsest.
const OCTAVES: [Vec3; 4] = [
    Vec3::new(0.26, 0.32, 0.25),
    Vec3::new(0.34, 0.52, 0.5),
    Vec3::new(0.44, 0.6, 0.4),
    Vec3::new(0.62, 0.7, 0.0),
];

/// A square of texels that repeats.
struct Square {
    side: u32,
    texels: Vec<Vec3>,
}

impl Square {
    fn new(side: u32, texel: impl Fn(u32, u32) -> Vec3 + Sync) -> Self {
        let texels = (0..side * side).into_par_iter().map(|i| texel(i % side, i / side));
        Self { side, texels: texels.collect() }
    }

    fn at(&self, x: u32, y: u32) -> Vec3 {
        self.texels[(y % self.side * self.side + x % self.side) as usize]
    }

    fn halved(&self) -> Self {
        Self::new(self.side / 2, |x, y| {
            let [x, y] = [x, y].map(|it| 2 * it + self.side);
            let around =
                self.at(x - 1, y) + self.at(x + 1, y) + self.at(x, y - 1) + self.at(x, y + 1);
            0.5 * self.at(x, y) + 0.125 * around
        })
    }
}

/// Values and slopes are 128 on average.
pub(crate) static GRAIN: LazyLock<Raster> = LazyLock::new(|| {
    let side = SIDE / 2;
    let base = coarsest_octave(side);
    let octaves = std::iter::successors(Some(base), |last| (last.side > 2).then(|| last.halved()));
    let octaves: Vec<_> = octaves.zip(OCTAVES).collect();
    let own = Square::new(side, |x, y| {
        octaves.iter().rev().fold(Vec3::ZERO, |under, (octave, share)| {
            let over = octave.at(x, y) * share;
            under.with_y(under.y * (1.0 - over.z)) + over
        })
    });
    let mean = own.texels.iter().sum::<Vec3>() / own.texels.len() as f32;
    let byte = |value: f32| (value * 127.5 + 128.0) as u8;
    let own: Vec<_> =
        own.texels.iter().map(|it| [byte(it.x - mean.x), byte(it.y - mean.y)]).collect();
    let (side, width) = (side as usize, SIDE as usize + 1);
    let mut rgba = vec![[0; 4]; width * width];
    rgba.par_chunks_mut(width).enumerate().for_each(|(y, texels)| {
        let [row, north, south] =
            [y, y / 2, y.div_ceil(2)].map(|y| &own[y % side * side..][..side]);
        for (x, texel) in texels.iter_mut().enumerate() {
            let (west, east) = (x / 2 % side, x.div_ceil(2) % side);
            let across = |row: &[[u8; 2]], i: usize| row[west][i] as u16 + row[east][i] as u16;
            let next = |i| ((across(north, i) + across(south, i) + 2) / 4) as u8;
            *texel = [row[x % side][0], row[x % side][1], next(0), next(1)];
        }
    });
    Raster { size: UVec2::splat(SIDE + 1), rgba }
});

/// What lies in a cell of the coarsest octave: a soft lump, and a stone.
struct Cell {
    /// The lump's slopes and its value.
    lump: Vec3,
    middle: Vec2,
    radius: f32,
    /// The normals of the stone's sides, and its tilt.
    sides: [Vec2; 3],
    tilt: f32,
}

impl Cell {
    fn new(number: u32) -> Self {
        let [lump, place, look, shape] = [0, 1, 2, 3].map(|i| {
            let mut hash = (4 * number + i + 1).wrapping_mul(0x9e37_79b9);
            hash = (hash ^ hash >> 15).wrapping_mul(0x85eb_ca6b);
            hash = (hash ^ hash >> 13).wrapping_mul(0xc2b2_ae35);
            UVec3::new(hash >> 22, hash >> 12 & 1023, hash >> 2 & 1023).as_vec3() / 511.5 - 1.0
        });
        let (radius, turn) = (0.4 + 0.17 * place.z, shape.truncate().normalize_or(Vec2::X));
        let sides = [Vec2::X, Vec2::new(0.4 * shape.z, 1.3), Vec2::new(0.9, look.z)];
        Self {
            lump: lump * Vec3::new(2.0, 2.0, 1.0),
            middle: place.truncate() * (1.0 - 1.2 * radius),
            radius,
            sides: sides.map(|side| side.rotate(turn)),
            tilt: 0.7 * look.y - 0.2,
        }
    }

    /// Adds itself to a texel at an offset from its middle. The crack round a stone counts as a
    /// slope away from the sun.
    fn paint(&self, offset: Vec2, texel: &mut Vec3) {
        let near = |offset: f32| 1.0 - offset * offset * (3.0 - 2.0 * offset.abs());
        texel.x += self.lump.dot(offset.extend(1.0)) * near(offset.x) * near(offset.y);
        let offset = (offset - self.middle) / self.radius;
        if offset.length() < 1.25 {
            let out = self.sides.iter().map(|side| side.dot(offset).abs());
            let out = out.fold(0.9 * offset.length(), f32::max);
            texel.y += (0.5 + 0.5 * offset.x) * (4.4 - 4.0 * out).clamp(0.0, 1.0);
            let stone = Vec3::new(texel.x, self.tilt + 0.9 * offset.x * out, 1.0);
            *texel = texel.lerp(stone, ((0.88 - out) * self.radius * 35.0).clamp(0.0, 1.0));
        }
    }
}

/// The value of the lumps, the slope of the stones, and how much those cover.
fn coarsest_octave(side: u32) -> Square {
    let cells: Vec<_> = (0..PERIOD * PERIOD).map(Cell::new).collect();
    Square::new(side, |x, y| {
        let (at, mut texel) =
            (Vec2::new(x as f32, y as f32) * (PERIOD as f32 / side as f32), Vec3::ZERO);
        for corner in 0..4 {
            let (x, y) = (at.x as u32 + corner % 2, at.y as u32 + corner / 2);
            let cell = &cells[(y % PERIOD * PERIOD + x % PERIOD) as usize];
            cell.paint(at - Vec2::new(x as f32, y as f32), &mut texel);
        }
        texel
    })
}
