//! Files of bare samples. What the user does not say is worked out from the file's length, and
//! from the fact that terrain is smooth while its misreadings are noise.

use std::ops::Range;
use std::path::Path;

use crate::formats::decode::chunks::Chunks;
use crate::formats::decode::layout::Layout;
use crate::formats::decode::options::ReadOptions;
use crate::formats::decode::pixels::{Pixels, Sample};
use crate::formats::decode::raster::{Raster, check_size};
use crate::io::fault::{Result, refuse};
use crate::io::input::{extension, peek};
use crate::io::text;

/// A guess looks at this many stretches of the file, each of [`STRETCH_BYTES`].
const STRETCHES: u64 = 32;
const STRETCH_BYTES: u64 = 4096;

pub(crate) fn open(path: &Path, options: &ReadOptions) -> Result<Raster> {
    let bytes = path.metadata()?.len();
    let size = match options.raw {
        Some(layout) => check_size(layout.size.map(u64::from))?,
        None => square(path, bytes)?,
    };
    let [width, height] = size;
    let count = u64::from(width) * u64::from(height);
    let samples = match (options.raw.and_then(|layout| layout.sample), (bytes + count / 2) / count)
    {
        (Some(sample), _) => vec![sample],
        (None, 1) => vec![Sample::U8],
        (None, 4) => vec![Sample::F32, Sample::I32],
        (None, 8) => vec![Sample::F64],
        (None, _) => vec![Sample::U16, Sample::I16],
    };
    let needed = count * samples[0].bytes() as u64;
    if needed != bytes {
        refuse!(
            "it has {bytes} bytes, but {width}×{height} samples of {} bits make {needed}: \
             the file is cut off, or --raw is wrong",
            samples[0].bytes() * 8
        );
    }
    let order = options.raw.and_then(|layout| layout.big_endian);
    let (sample, big_endian) = likeliest(path, 0..bytes, &samples, order)?;
    let flat = Layout::flat(path, 0..bytes, size, Pixels::plain(sample));
    let mut raster = Raster::new(size, sample, Chunks::new(Layout { big_endian, ..flat })?);
    if options.raw.is_none() || order.is_none() && sample.bytes() > 1 {
        let kind = describe(sample, big_endian);
        raster.notes.push(format!(
            "read as {width}×{height} samples of {kind}; if that is wrong, give --raw WxH:TYPE"
        ));
    }
    Ok(raster)
}

/// The size of a file that is square.
fn square(path: &Path, bytes: u64) -> Result<[u32; 2]> {
    let side = |sample_bytes: u64| {
        Some((bytes / sample_bytes).isqrt())
            .filter(|side| side * side * sample_bytes == bytes && *side > 1)
    };
    let side = match &*extension(path) {
        "r8" => side(1),
        "r16" => side(2),
        "r32" => side(4),
        // Bytes repeat from one sample to the next. That tells a square of single bytes from one
        // of 4-byte samples, and from half a square of 2-byte samples.
        _ if side(1).is_some() => {
            let stretches = stretches(path, 0..bytes)?;
            let [one, two, four] = [1, 2, 4].map(|lag| {
                let windows = stretches.iter().flat_map(|bytes| bytes.windows(5));
                windows.map(|window| f64::from(window[0].abs_diff(window[lag]))).sum::<f64>()
            });
            let halved = two < 0.7 * one && four > 0.9 * two;
            side(if four < one { 4 } else { 1 }).filter(|_| !halved)
        }
        _ => side(2),
    };
    let Some(side) = side else {
        let head = peek(path, 0, 4096)?;
        let cause = if text::is_text(&head) { "it may be text" } else { "it may be cut off" };
        refuse!(
            "its {bytes} bytes make no square of samples: {cause}, or else give --raw WxH[:TYPE]"
        );
    };
    check_size([side; 2])
}

fn stretches(path: &Path, bytes: Range<u64>) -> Result<Vec<Vec<u8>>> {
    // A multiple of 8 keeps samples whole.
    let step = ((bytes.end - bytes.start) / STRETCHES).max(STRETCH_BYTES) / 8 * 8;
    let starts = bytes.clone().step_by(step as usize);
    starts.map(|at| Ok(peek(path, at, STRETCH_BYTES.min(bytes.end - at))?)).collect()
}

/// Which of `samples`, and which byte order, make these bytes look most like terrain. True is
/// big-endian. Little-endian and earlier types win unless another is clearly better.
pub(crate) fn likeliest(
    path: &Path,
    bytes: Range<u64>,
    samples: &[Sample],
    big_endian: Option<bool>,
) -> Result<(Sample, bool)> {
    let mut best = (samples[0], big_endian.unwrap_or(false));
    if samples.len() == 1 && big_endian.is_some() {
        return Ok(best);
    }
    let stretches = stretches(path, bytes)?;
    // Eight bits widened to sixteen are smoother with their bytes swapped, but no truer.
    let widened = samples[0].bytes() == 2
        && stretches.iter().all(|bytes| bytes.iter().step_by(2).all(|&low| low == 0));
    let orders =
        big_endian.or(widened.then_some(false)).map_or(vec![false, true], |order| vec![order]);
    let mut least = f64::INFINITY;
    for &sample in samples {
        for &order in &orders {
            let roughness = roughness(&stretches, sample, order);
            if roughness < least * 0.7 {
                (best, least) = ((sample, order), roughness);
            }
        }
    }
    Ok(best)
}

/// The sum of the steps between neighbours. Floats that are no heights count as vast steps.
fn roughness(stretches: &[Vec<u8>], sample: Sample, big_endian: bool) -> f64 {
    const VAST: f64 = 1e9;
    let mut sum = 0.0;
    for mut bytes in stretches.iter().cloned() {
        let mut values = vec![0.0; bytes.len() / sample.bytes()];
        sample.to_native(big_endian, &mut bytes);
        sample.decode(&bytes, sample.bytes(), &mut values);
        // Marks of voids say nothing about smoothness.
        values.retain(|value| !value.is_nan() && *value != -32768.0 && value.abs() < 3.4e38);
        let tiny = values.iter().filter(|value| **value != 0.0 && value.abs() < 1e-20).count();
        let steps = values.windows(2).map(|pair| (f64::from(pair[0]) - f64::from(pair[1])).abs());
        sum += steps.map(|step| step.min(VAST)).sum::<f64>() + tiny as f64 * VAST;
    }
    sum
}

/// A type as `--raw` spells it, and its byte order in words.
pub(crate) fn describe(sample: Sample, big_endian: bool) -> String {
    let kind = format!("{sample:?}").to_lowercase();
    match (sample.bytes(), big_endian) {
        (1, _) => kind,
        (_, true) => format!("{kind}be (big-endian)"),
        (_, false) => format!("{kind}le (little-endian)"),
    }
}
