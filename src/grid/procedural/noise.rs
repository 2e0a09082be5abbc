//! Repeatable randomness. Only exactly rounded operations, so every machine gets the same values.

/// A family of random values, one for each point of the integer lattice.
#[derive(Clone, Copy)]
pub(super) struct Noise(u64);

/// The output function of SplitMix64.
fn scramble(mut bits: u64) -> u64 {
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

impl Noise {
    pub fn new(seed: u64) -> Self {
        Self(scramble(seed))
    }

    /// An unrelated family.
    pub fn fork(self, label: usize) -> Self {
        Self(self.bits(label as u64))
    }

    pub fn bits(self, index: u64) -> u64 {
        scramble(self.0.wrapping_add(index.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15)))
    }

    /// Uniform from -1 to 1.
    pub fn at(self, x: usize, z: usize) -> f32 {
        self.bits((z as u64) << 32 | x as u64) as i32 as f32 / -(i32::MIN as f32)
    }

    /// Four unrelated smooth fields from -1 to 1, at a point with no negative coordinate.
    pub fn smooth(self, x: f64, z: f64) -> [f64; 4] {
        let (column, row) = (x as u64, z as u64);
        let ease = |t: f64| t * t * (3.0 - 2.0 * t);
        let (u, v) = (ease(x - column as f64), ease(z - row as f64));
        let corners = [(0, 0), (1, 0), (0, 1), (1, 1)]
            .map(|(i, j)| self.bits((row + j) << 32 | (column + i)));
        [0, 16, 32, 48].map(|shift| {
            let [a, b, c, d] = corners.map(|bits| f64::from((bits >> shift) as i16) / 32768.0);
            let (north, south) = (a + (b - a) * u, c + (d - c) * u);
            north + (south - north) * v
        })
    }
}
