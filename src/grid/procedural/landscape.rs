//! Endless land from one eroded square.
//!
//! Two copies of the square are laid over the plane, each turned and slowly warped so that it
//! never repeats exactly. Each has its own regions and is ramped upwards outside them, and the
//! ground is the lower of the two: that keeps every stream running downhill and makes each seam a
//! ridge. Broad fields then raise ranges and sink basins.

use super::erosion::{self, SIDE};
use super::noise::Noise;

/// Every height is a multiple of this, from 0 to 65535 times: it compresses well and fits a PNG.
pub(crate) const HEIGHT_STEP_M: f32 = 0.125;
/// The broad fields are computed this many samples apart along a row, and are linear between.
const RUN: usize = 32;
/// Turn each copy and scale it a little, so that the two periods have nothing in common.
const LAYOUTS: [[[f64; 2]; 2]; 2] =
    [[[0.73, 0.23], [-0.23, 0.73]], [[0.57, -0.43], [-0.43, -0.57]]];

pub(super) struct Landscape {
    /// The eroded square, with its first column and row repeated at the far sides.
    square: Vec<f32>,
    noise: Noise,
}

/// The broad fields at one sample.
struct Setting {
    /// Where each copy is read.
    places: [[f64; 2]; 2],
    /// Positive where the first copy is ramped up, and negative where the second is.
    ramp_m: f32,
    gain: f32,
    base_m: f32,
}

impl Landscape {
    pub fn new(seed: u64) -> Self {
        let noise = Noise::new(seed);
        let heights = erosion::mountains(noise.fork(0));
        let mut square = Vec::with_capacity((SIDE + 1) * (SIDE + 1));
        for row in heights.chunks(SIDE).cycle().take(SIDE + 1) {
            square.extend_from_slice(row);
            square.push(row[0]);
        }
        Self { square, noise }
    }

    /// Fills `out` with the heights of a row, from its west end.
    pub fn row(&self, row: usize, out: &mut [f32]) {
        let mut west = self.setting(0, row);
        for (index, run) in out.chunks_mut(RUN).enumerate() {
            let east = self.setting((index + 1) * RUN, row);
            let [first, second] =
                [0, 1].map(|copy| self.read(west.places[copy], east.places[copy]));
            for (i, (out, (first, second))) in
                run.iter_mut().zip(first.iter().zip(&second)).enumerate()
            {
                let between =
                    |west: f32, east: f32| west + (east - west) * (i as i32 as f32 / RUN as f32);
                let ramp_m = between(west.ramp_m, east.ramp_m);
                let lift = |ramp_m: f32| ramp_m.max(0.0) * ramp_m.min(1000.0) * 1e-3;
                let relief_m = (first + lift(ramp_m)).min(second + lift(-ramp_m));
                let height =
                    between(west.base_m, east.base_m) + between(west.gain, east.gain) * relief_m;
                // At this size an f32 has no bits for anything finer than the step.
                let rounder = HEIGHT_STEP_M * (3 << 22) as f32;
                *out = (height.clamp(0.0, 65535.0 * HEIGHT_STEP_M) + rounder) - rounder;
            }
            west = east;
        }
    }

    fn setting(&self, column: usize, row: usize) -> Setting {
        let (x, z) = (column as f64, row as f64);
        // Each lattice is turned its own way, so that none shows. The margin keeps it positive.
        let fields = |label: usize, samples: f64, [cos, sin]: [f64; 2]| {
            let [u, v] =
                [cos * x + sin * z, cos * z - sin * x].map(|t| (t + 1e6) * (1.0 / samples));
            self.noise.fork(label).smooth(u, v)
        };
        let broad = fields(1, 1900.0, [0.96, 0.28]);
        let middle = fields(2, 730.0, [0.6, 0.8]);
        let places = [0, 1].map(|copy| {
            [0, 1].map(|axis| {
                let [along_x, along_z] = LAYOUTS[copy][axis];
                let sign = [1.0, -1.0][copy];
                along_x * x + along_z * z + sign * (90.0 * broad[axis] + 22.0 * middle[axis])
            })
        });
        let uplift = (0.65 * broad[2] + 0.35 * middle[2]) as f32;
        Setting {
            places,
            ramp_m: 5000.0 * (middle[3] + 0.3 * broad[3]) as f32,
            gain: 1.0 + 0.35 * uplift,
            base_m: 450.0 + 450.0 * uplift,
        }
    }

    /// Samples the square along a line. Fixed point wraps round by itself, and is as exact far
    /// from the origin as near it.
    fn read(&self, from: [f64; 2], to: [f64; 2]) -> [f32; RUN] {
        const FRACTION_BITS: u32 = 32 - SIDE.ilog2();
        const ONE: u32 = 1 << FRACTION_BITS;
        let fixed = |cells: f64| (cells * f64::from(ONE)) as i64 as u32;
        let [mut x, mut z] = from.map(fixed);
        let [step_x, step_z] = [0, 1].map(|axis| fixed((to[axis] - from[axis]) / RUN as f64));
        let square = &self.square[..(SIDE + 1) * (SIDE + 1)];
        let mut heights = [0.0; RUN];
        for height in &mut heights {
            let index = (z >> FRACTION_BITS) as usize * (SIDE + 1) + (x >> FRACTION_BITS) as usize;
            let [u, v] = [(x % ONE) as f32 / ONE as f32, (z % ONE) as f32 / ONE as f32];
            let (row, below) = (&square[index..], &square[index + SIDE + 1..]);
            let [a, b, c, d] = [row[0], row[1], below[0], below[1]];
            (x, z) = (x.wrapping_add(step_x), z.wrapping_add(step_z));
            let (north, south) = (a + (b - a) * u, c + (d - c) * u);
            *height = north + (south - north) * v;
        }
        heights
    }
}
