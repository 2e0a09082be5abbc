//! The tile of noise that gives `natural` its detail between the samples.
//!
//! Its levels lie side by side, each with one octave less than the last. As with the normals, a
//! texel holds its own level and the next, so one bilinear fetch does the work of a mipmapped one.
//! That costs a software rasteriser a quarter as much.

use std::sync::LazyLock;

use glam::{UVec2, Vec2, Vec3};
use rayon::prelude::*;

use crate::imagery::Raster;

/// Of the finest level, which has one more row and column to wrap round with.
const SIDE: u32 = 512;
/// From the finest: a period, and how much it gives to broad patches and to slopes. Periods that
/// share no factor keep the lattices from lining up.
const OCTAVES: [(u32, f32, f32); 6] = [
    (193, 0.16, 0.17),
    (97, 0.24, 0.21),
    (47, 0.33, 0.2),
    (23, 0.42, 0.14),
    (11, 0.46, 0.06),
    (5, 0.5, 0.0),
];

/// Patches and slopes are 128 on average, so distant ground is plain.
pub(crate) static GRAIN: LazyLock<Raster> = LazyLock::new(|| {
    let size = UVec2::new(2 * SIDE, SIDE + 1);
    let mut rgba = vec![[128; 4]; size.element_product() as usize];
    let mut coarser = vec![Vec2::ZERO; (SIDE >> OCTAVES.len()).pow(2) as usize];
    for level in (0..OCTAVES.len()).rev() {
        let side = SIDE >> level;
        let texel = |i| texel(UVec2::new(i % side, i / side).as_vec2() / side as f32, level);
        let own: Vec<_> = (0..side * side).into_par_iter().map(texel).collect();
        let at = |texels: &[Vec2], side: u32, x: u32, y: u32| {
            texels[(y % side * side + x % side) as usize]
        };
        let first = 2 * (SIDE - side) + level as u32;
        for (x, y) in (0..=side).flat_map(|y| (0..=side).map(move |x| (x, y))) {
            let corners = (0..4).map(|i| at(&coarser, side / 2, (x + i % 2) / 2, (y + i / 2) / 2));
            let both = glam::Vec4::from((at(&own, side, x, y), corners.sum::<Vec2>() / 4.0));
            rgba[(y * size.x + first + x) as usize] = (both * 127.5 + 128.0).as_u8vec4().into();
        }
        coarser = own;
    }
    Raster { size, rgba }
});

fn texel(uv: Vec2, level: usize) -> Vec2 {
    let octave = |&(period, patches, slopes): &(u32, f32, f32)| {
        let noise = noise(uv * period as f32, period);
        Vec2::new(noise.z * patches, noise.x * slopes)
    };
    OCTAVES[level..].iter().map(octave).sum()
}

/// Gradient noise that repeats: its two slopes and its value.
fn noise(at: Vec2, period: u32) -> Vec3 {
    let (cell, within) = (at.as_uvec2(), at.fract());
    let corner = |step: UVec2| {
        let point = (cell + step).map(|at| if at == period { 0 } else { at });
        let mut hash = (point.x + (point.y << 10) + (period << 20)).wrapping_mul(0x9e37_79b9);
        hash = (hash ^ hash >> 15).wrapping_mul(0x85eb_ca6b);
        hash = (hash ^ hash >> 13).wrapping_mul(0xc2b2_ae35);
        let gradient = UVec2::new(hash >> 22, hash >> 12 & 1023).as_vec2() / 256.0 - 2.0;
        gradient.extend(gradient.dot(within - step.as_vec2()))
    };
    let [a, b, c, d] = [UVec2::ZERO, UVec2::X, UVec2::Y, UVec2::ONE].map(corner);
    let (share, rate) = (within * within * (3.0 - 2.0 * within), 6.0 * within * (1.0 - within));
    let (north, south) = (a.lerp(b, share.x), c.lerp(d, share.x));
    let across = Vec2::new((b - a).lerp(d - c, share.y).z, south.z - north.z);
    north.lerp(south, share.y) + (rate * across).extend(0.0)
}
