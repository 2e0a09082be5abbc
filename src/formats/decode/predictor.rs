//! The differences that a TIFF stores in the place of its samples, so that they compress well.

use super::pixels::Sample;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Predictor {
    None,
    /// Each sample is stored as its difference from the pixel to its left.
    Horizontal,
    /// A row holds its most significant bytes first, then the next, all as differences.
    Float,
}

impl Predictor {
    /// Brings a row to plain samples in this machine's byte order. `planes` is room to work in.
    pub fn undo(
        self,
        row: &mut [u8],
        sample: Sample,
        channels: usize,
        big_endian: bool,
        planes: &mut Vec<u8>,
    ) {
        if self == Self::Float {
            accumulate::<1>(row, channels);
            planes.clear();
            planes.extend_from_slice(row);
            match sample.bytes() {
                2 => interleave::<2>(planes, row),
                4 => interleave::<4>(planes, row),
                8 => interleave::<8>(planes, row),
                _ => {}
            }
            return;
        }
        sample.to_native(big_endian, row);
        if self == Self::Horizontal {
            match sample.bytes() {
                1 => accumulate::<1>(row, channels),
                2 => accumulate::<2>(row, channels),
                4 => accumulate::<4>(row, channels),
                _ => accumulate::<8>(row, channels),
            }
        }
    }
}

/// Replaces the integers of each channel by their running, wrapping sum.
fn accumulate<const N: usize>(row: &mut [u8], channels: usize) {
    // Where the low bytes of a u64 lie.
    let low = if cfg!(target_endian = "big") { 8 - N..8 } else { 0..N };
    let add = |sum: u64, sample: &mut [u8; N]| {
        let mut wide = [0; 8];
        wide[low.clone()].copy_from_slice(sample);
        let sum = sum.wrapping_add(u64::from_ne_bytes(wide));
        sample.copy_from_slice(&sum.to_ne_bytes()[low.clone()]);
        sum
    };
    let samples = row.as_chunks_mut::<N>().0;
    if channels == 1 {
        samples.iter_mut().fold(0, add);
    } else {
        for channel in 0..channels {
            samples.iter_mut().skip(channel).step_by(channels).fold(0, add);
        }
    }
}

/// Gathers samples from `N` planes of bytes, the most significant plane first.
fn interleave<const N: usize>(planes: &[u8], row: &mut [u8]) {
    let samples = row.as_chunks_mut::<N>().0;
    let count = samples.len();
    let planes: [&[u8]; N] = std::array::from_fn(|byte| {
        let plane = if cfg!(target_endian = "big") { byte } else { N - 1 - byte };
        &planes[plane * count..][..count]
    });
    for (i, sample) in samples.iter_mut().enumerate() {
        *sample = std::array::from_fn(|byte| planes[byte][i]);
    }
}
