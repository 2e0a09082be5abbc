//! The tile of noise that gives `natural` its detail between the samples.

use std::sync::LazyLock;

use glam::{UVec2, Vec2, Vec3, Vec4};
use rayon::prelude::*;

use crate::imagery::Raster;

const SIDE: u32 = 512;

/// The mipmaps. A texel holds the two slopes of a craggy surface, its height, and a finer mottle.
/// Each is a half on average, so distant ground is plain.
pub(super) static GRAIN: LazyLock<Vec<Raster>> = LazyLock::new(|| {
    let mut texels: Vec<_> = (0..SIDE * SIDE).into_par_iter().map(texel).collect();
    let mean = texels.iter().sum::<Vec4>() / texels.len() as f32;
    let level = |side: u32| {
        let encode = |texel: &Vec4| ((texel - mean) * 127.0 + 128.0).as_u8vec4().to_array();
        let rgba = texels.iter().map(encode).collect();
        let at = |i: u32, x, y| {
            texels[((i / (side / 2) * 2 + y) * side + i % (side / 2) * 2 + x) as usize]
        };
        let halve = |i| (at(i, 0, 0) + at(i, 1, 0) + at(i, 0, 1) + at(i, 1, 1)) / 4.0;
        texels = (0..side * side / 4).map(halve).collect();
        Raster { size: UVec2::splat(side), rgba }
    };
    (0..=SIDE.ilog2()).map(|halvings| SIDE >> halvings).map(level).collect()
});

fn texel(index: u32) -> Vec4 {
    let at = (UVec2::new(index % SIDE, index / SIDE).as_vec2() + 0.5) / SIDE as f32;
    let mut sum = Vec4::ZERO;
    // Periods that share no factor keep the lattices from lining up.
    for (period, bump, height, mottle) in [
        (5, 0.0, 0.55, 0.1),
        (11, 0.06, 0.5, -0.2),
        (23, 0.14, 0.45, 0.25),
        (47, 0.2, 0.36, -0.35),
        (97, 0.2, 0.26, 0.5),
        (193, 0.16, 0.18, -0.7),
    ] {
        let noise = noise(at * period as f32, period);
        sum += Vec4::new(noise.x * bump, noise.y * bump, noise.z * height, noise.z * mottle);
    }
    sum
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
