//! What every reader yields: one file's values as stored, and what the file says about them.

use std::ops::Range;
use std::sync::Arc;

use glam::DVec2;
use rayon::prelude::*;

use super::pixels::{Pixels, Sample};
use super::window::read_within;
use crate::geo::Crs;
use crate::grid::MAX_DENSE_SIDE;
use crate::io::fault::{Fault, Result, refuse};

/// Hands out the values of a file as they are stored.
pub(crate) trait Values: Send {
    /// Fills `out`, a whole number of rows. Any order works, and the file's own is the fastest.
    fn read(&mut self, first_row: u32, out: &mut [f32]) -> Result<()>;

    /// The same for only some of its `width` columns.
    fn read_columns(
        &mut self,
        first_row: u32,
        columns: &Range<u32>,
        width: u32,
        out: &mut [f32],
    ) -> Result<()> {
        read_within(first_row, [columns, &(0..width)], out, |row, out| self.read(row, out))
    }

    /// The stretches of its file that hold these columns, where it is read in such.
    fn stored(&self, _columns: &Range<u32>) -> Vec<Range<u64>> {
        Vec::new()
    }

    /// Frees whatever was kept for the next read.
    fn release(&mut self);
}

/// Where the stored samples lie in the file's coordinates.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Placement {
    /// The first sample itself, not its pixel's corner.
    pub origin: DVec2,
    /// From one column, and from one row, to the next. Either may be negative.
    pub step: DVec2,
}

impl Placement {
    /// From the coefficients of `x = a column + b row + c` and `y = d column + e row + f`, where
    /// the first sample is at column and row `first`.
    pub fn affine([a, b, c, d, e, f]: [f64; 6], first: f64) -> Result<Self> {
        // Below this, the far corner of the largest terrain is off by a twentieth of a cell.
        if b.abs() > 1e-7 * a.abs() || d.abs() > 1e-7 * e.abs() {
            return Err(Fault::needs_warp("a rotated raster"));
        }
        let step = DVec2::new(a, e);
        Ok(Self { origin: DVec2::new(c, f) + step * first, step })
    }

    /// The same samples, with the north-west one first.
    pub fn north_up(self, size: [u32; 2]) -> Self {
        let Self { origin, step } = self;
        let last = origin + step * cells(size);
        Self {
            origin: DVec2::new(origin.x.min(last.x), origin.y.max(last.y)),
            step: step.abs() * DVec2::new(1.0, -1.0),
        }
    }

    pub fn check(&self) -> Result<()> {
        let Self { origin, step } = self;
        let is_step = |step: f64| (1e-15..1e15).contains(&step.abs());
        if !(origin.is_finite() && is_step(step.x) && is_step(step.y)) {
            refuse!("its georeferencing is damaged: it starts at {origin} in steps of {step}");
        }
        Ok(())
    }
}

pub(crate) struct Raster {
    /// What messages call it.
    pub name: String,
    pub size: [u32; 2],
    pub values: Box<dyn Values>,
    pub sample: Sample,
    /// The value of white, if it could be a picture.
    pub white: Option<f64>,
    /// Whether its format is one for pictures, whose values need not be metres.
    pub picture: bool,
    pub placement: Option<Placement>,
    pub crs: Crs,
    pub nodata: Option<f64>,
    /// A height is `value × scale + offset`, in the unit `crs.vertical_m`.
    pub scale: f64,
    pub offset: f64,
    pub notes: Vec<String>,
    /// The temporary folders that its files lie in.
    pub scratch: Vec<Arc<tempfile::TempDir>>,
}

impl Raster {
    pub fn new(size: [u32; 2], sample: Sample, values: impl Values + 'static) -> Self {
        Self {
            name: String::new(),
            size,
            values: Box::new(values),
            sample,
            white: sample.white(),
            picture: false,
            placement: None,
            crs: Crs::default(),
            nodata: None,
            scale: 1.0,
            offset: 0.0,
            notes: Vec::new(),
            scratch: Vec::new(),
        }
    }

    /// Marks the values as metres that were decoded from colours.
    pub fn mark_encoded(&mut self) {
        (self.sample, self.white, self.nodata) = (Sample::F32, None, None);
        (self.scale, self.offset, self.crs.vertical_m) = (1.0, 0.0, Some(1.0));
    }
}

/// The cells between so many samples.
pub(crate) fn cells(size: [u32; 2]) -> DVec2 {
    DVec2::from(size.map(f64::from)) - 1.0
}

pub(crate) fn check_size(size: [u64; 2]) -> Result<[u32; 2]> {
    if !size.iter().all(|side| (1..=MAX_DENSE_SIDE.into()).contains(side)) {
        let [width, height] = size;
        refuse!(
            "its header claims {width}×{height} samples, outside the limit of 1 to \
             {MAX_DENSE_SIDE} a side"
        );
    }
    Ok(size.map(|side| side as u32))
}

/// All the pixels of a file, row by row.
pub(crate) type Decoded = (Pixels, Vec<u8>);

/// The values of a format that can only be decoded whole, which is done when they are first needed.
pub(crate) struct Whole {
    pub size: [u32; 2],
    pub decode: Box<dyn Fn() -> Result<Decoded> + Send>,
    pub decoded: Option<Decoded>,
}

impl Whole {
    /// The most bytes of decoded pixels: a 16-bit picture of 46340² samples.
    pub const MAX_BYTES: u64 = 4 << 30;

    pub fn check(size: [u32; 2], pixel_bytes: usize) -> Result<()> {
        let [width, height] = check_size(size.map(u64::from))?;
        if u64::from(width) * u64::from(height) * pixel_bytes as u64 > Self::MAX_BYTES {
            refuse!(
                "its header claims {width}×{height} pixels, past the limit of 4 GiB for a format \
                 that is decoded whole; a GeoTIFF can be of any size"
            );
        }
        Ok(())
    }
}

impl Values for Whole {
    fn read(&mut self, first_row: u32, out: &mut [f32]) -> Result<()> {
        let (pixels, bytes) = match &mut self.decoded {
            Some(decoded) => decoded,
            empty => empty.insert((self.decode)()?),
        };
        let [width, height] = self.size.map(|side| side as usize);
        let row_bytes = width * pixels.bytes();
        if bytes.len() != row_bytes * height {
            refuse!("it changed while it was being read");
        }
        let rows = bytes[first_row as usize * row_bytes..].par_chunks(row_bytes);
        rows.zip(out.par_chunks_mut(width)).try_for_each(|(row, out)| pixels.to_values(row, out))
    }

    fn release(&mut self) {
        self.decoded = None;
    }
}
