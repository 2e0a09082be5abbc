//! What a GPU would draw of one mipmapped texture on level ground, worked out on the CPU.

use std::collections::HashSet;

use geomip::Camera;
use geomip::glam::{DVec2, DVec3, IVec2, UVec2, Vec3Swizzles};

const ANISOTROPY: f64 = 8.0;

/// A picture that is stretched over the ground at height 0.
pub struct Single {
    mipmaps: Vec<(UVec2, Vec<DVec3>)>,
    extent_m: DVec2,
}

impl Single {
    /// Its sides are powers of two.
    pub fn new(size: UVec2, extent_m: DVec2, colour: impl Fn(UVec2) -> [u8; 3]) -> Self {
        let all = |size: UVec2| {
            (0..size.element_product()).map(move |i| UVec2::new(i % size.x, i / size.x))
        };
        let finest = all(size).map(|at| DVec3::from(colour(at).map(f64::from))).collect();
        let halve = |(size, texels): &(UVec2, Vec<DVec3>)| {
            let light = |at: UVec2| texels[(at.y * size.x + at.x) as usize].powf(2.0) / 4.0;
            let mean = |at: UVec2| {
                all(UVec2::splat(2)).map(|step| light(2 * at + step)).sum::<DVec3>().powf(0.5)
            };
            (size.min_element() > 1).then(|| (size / 2, all(size / 2).map(mean).collect()))
        };
        Self { mipmaps: std::iter::successors(Some((size, finest)), halve).collect(), extent_m }
    }

    /// How far a drawn picture is from this one, in shades: the mean, and the 99th percentile.
    pub fn differences(&self, camera: &Camera, size: UVec2, rgba: &[u8]) -> [f64; 2] {
        let mut all = Vec::new();
        for (i, drawn) in (0..).zip(rgba.chunks(4)) {
            let mut colour = DVec3::ZERO;
            let add = |level: usize, at: UVec2, weight: f64| {
                let (size, texels) = &self.mipmaps[level];
                colour += texels[(at.y * size.x + at.x) as usize] * weight;
            };
            if filter(
                self.mipmaps[0].0,
                self.extent_m,
                camera,
                UVec2::new(i % size.x, i / size.x),
                add,
            ) {
                all.extend(
                    (0..3).map(|channel| (colour[channel] - f64::from(drawn[channel])).abs()),
                );
            }
        }
        all.sort_by(f64::total_cmp);
        [all.iter().sum::<f64>() / all.len() as f64, all[all.len() * 99 / 100]]
    }
}

/// The texels, each with its level, that go into the pixels of a view of such a picture.
#[allow(dead_code, reason = "the benchmark uses it")]
pub fn texels_needed(
    picture: UVec2,
    extent_m: DVec2,
    camera: &Camera,
    size: UVec2,
) -> HashSet<(usize, UVec2)> {
    let mut needed = HashSet::new();
    for i in 0..size.element_product() {
        filter(
            picture,
            extent_m,
            camera,
            UVec2::new(i % size.x, i / size.x),
            |level, at, weight| {
                needed.extend((weight > 1e-3).then_some((level, at)));
            },
        );
    }
    needed
}

/// Calls `add` with each level, texel and weight of a pixel, as Vulkan specifies anisotropic
/// filtering, but for a width that changes smoothly. False off the ground, and at its rim.
fn filter(
    picture: UVec2,
    extent_m: DVec2,
    camera: &Camera,
    pixel: UVec2,
    mut add: impl FnMut(usize, UVec2, f64),
) -> bool {
    let place = |x: f64, y: f64| {
        let ray = camera.ray((pixel.as_dvec2() + DVec2::new(x, y) + 0.5).to_array());
        let share = (camera.eye() - ray * camera.eye().y / ray.y).xz() / extent_m;
        (ray.y < 0.0 && share == share.clamp(DVec2::ZERO, DVec2::ONE))
            .then(|| share * picture.as_dvec2())
    };
    let places =
        [(0.0, 0.0), (-1.0, 0.0), (1.0, 0.0), (0.0, -1.0), (0.0, 1.0)].map(|(x, y)| place(x, y));
    let [Some(middle), Some(west), Some(east), Some(north), Some(south)] = places else {
        return false;
    };
    let (across, down) = ((east - west) / 2.0, (south - north) / 2.0);
    let long = if across.length() > down.length() { across } else { down };
    let width =
        (across.perp_dot(down).abs() / long.length()).max(long.length() / ANISOTROPY).max(1.0);
    let taps = (long.length() / width - 1e-3).ceil().max(1.0);
    let level = width.log2().min(picture.min_element().ilog2().into());
    for (level, share) in [(level.floor(), 1.0 - level.fract()), (level.ceil(), level.fract())] {
        for tap in 1..=taps as u32 {
            let at = (middle + long * (f64::from(tap) / (taps + 1.0) - 0.5)) / level.exp2() - 0.5;
            for step in [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE] {
                let weight = (1.0 - (at - at.floor() - step.as_dvec2()).abs()).element_product();
                let texel = (at.floor().as_ivec2() + step).max(IVec2::ZERO).as_uvec2();
                add(
                    level as usize,
                    texel.min((picture >> level as u32) - 1),
                    share * weight / taps,
                );
            }
        }
    }
    true
}

/// Grey-green noise with detail at every scale, and less of it the finer, as a photograph has.
pub fn photograph(at: UVec2) -> [u8; 3] {
    let mut value = 0;
    for octave in [0, 2, 4, 6, 8] {
        let corner = |x: u32, y: u32| {
            let hash = (x.wrapping_mul(0x9e37_79b9) ^ y.wrapping_mul(0x85eb_ca6b) ^ octave)
                .wrapping_mul(0x27d4_eb2f);
            ((hash ^ hash >> 15).wrapping_mul(0x2c1b_3c6d) >> 24) * (2 + octave)
        };
        let (x, y, side) = (at.x >> octave, at.y >> octave, 1 << octave);
        let row = |y| corner(x, y) * (side - at.x % side) + corner(x + 1, y) * (at.x % side);
        value += (row(y) * (side - at.y % side) + row(y + 1) * (at.y % side)) >> (2 * octave);
    }
    let value = (value / 30) as u8;
    [value, value / 4 * 3 + 40, value / 2 + 20]
}
