//! Masks that lie apart from the samples: in another image of a TIFF, in a `.msk` beside any file,
//! or after the end of a JPEG, where GDAL puts them.

use std::io::Read;
use std::ops::Range;
use std::path::Path;

use rayon::prelude::*;

use super::images::jpeg_mask_start;
use super::tags::{Tiff, after_first_image};
use crate::formats::decode::chunks::Chunks;
use crate::formats::decode::layout::Sink;
use crate::formats::decode::pixels::Pixels;
use crate::formats::decode::raster::{Raster, Values};
use crate::io::fault::{Fault, Result};
use crate::io::input::{appended, peek};

/// Samples that are masked at a time.
const BAND_SAMPLES: usize = 1 << 22;

pub(crate) enum Mask {
    /// With a bit for each pixel, the high one first, or else with a sample.
    Tiff { chunks: Box<Chunks>, is_bits: bool },
    /// With a bit for each pixel, the low one first, and no gap between rows.
    Jpeg { bits: Vec<u8>, width: usize },
}

impl Mask {
    /// In the image of a TIFF that says it is one, and is as large as the first.
    pub fn within(mut tiff: Tiff, size: [u32; 2]) -> Result<Option<Self>> {
        let is_found = tiff.search(|image| image.is_mask && image.size == size);
        is_found.map_err(after_first_image)?.then(|| Self::of(tiff)).transpose()
    }

    /// That of a file of any format.
    pub fn beside(path: &Path, size: [u32; 2]) -> Result<Option<Self>> {
        let Some(file) = appended(path, "msk") else { return Self::after_jpeg(path, size) };
        let read = || {
            let mut tiff = Tiff::of(file.as_path().into())?;
            match tiff.size()? {
                own if own == size => Self::of(tiff),
                [width, height] => Err(Fault::Bad(format!("it has {width}×{height} samples"))),
            }
        };
        read().map(Some).map_err(|fault| match fault {
            Fault::Foreign(_) => fault,
            Fault::Bad(cause) => Fault::Bad(format!(
                "its mask {} cannot be used, so remove that or fetch it again: {cause}",
                file.display()
            )),
        })
    }

    fn of(mut tiff: Tiff) -> Result<Self> {
        let (layout, is_bits) = tiff.mask_layout()?;
        Ok(Self::Tiff { chunks: Box::new(Chunks::new(layout)?), is_bits })
    }

    fn after_jpeg(path: &Path, [width, height]: [u32; 2]) -> Result<Option<Self>> {
        let Some(start) = jpeg_mask_start(path)? else { return Ok(None) };
        let (packed, mut bits) = (peek(path, start, u64::MAX)?, Vec::new());
        let count = (u64::from(width) * u64::from(height)).div_ceil(8);
        flate2::bufread::ZlibDecoder::new(&packed[..]).take(count).read_to_end(&mut bits)?;
        Ok((bits.len() as u64 == count).then_some(Self::Jpeg { bits, width: width as usize }))
    }

    /// Calls `hide` on each pixel of whole rows that it leaves out.
    pub fn apply<T: Send>(
        &mut self,
        first_row: u32,
        width: u32,
        out: &mut [T],
        hide: impl Fn(&mut T) + Sync,
    ) -> Result<()> {
        self.apply_to_columns(first_row, &(0..width), out, hide)
    }

    fn apply_to_columns<T: Send>(
        &mut self,
        first_row: u32,
        columns: &Range<u32>,
        out: &mut [T],
        hide: impl Fn(&mut T) + Sync,
    ) -> Result<()> {
        let rows = BAND_SAMPLES.div_ceil(columns.len()).next_multiple_of(512);
        let bands = out.chunks_mut(rows * columns.len());
        for (out, first_row) in bands.zip((first_row..).step_by(rows)) {
            let mut shown = vec![false; out.len()];
            self.read(first_row, columns, &mut shown)?;
            let parts = out.par_chunks_mut(1 << 16).zip(shown.par_chunks(1 << 16));
            parts.for_each(|(out, shown)| {
                out.iter_mut().zip(shown).filter(|(_, shown)| !**shown).for_each(|it| hide(it.0));
            });
        }
        Ok(())
    }

    fn read(&mut self, first_row: u32, columns: &Range<u32>, shown: &mut [bool]) -> Result<()> {
        match self {
            Self::Jpeg { bits, width } => {
                for (shown, row) in shown.chunks_mut(columns.len()).zip(first_row as usize..) {
                    let pixels = shown.iter_mut().zip(row * *width + columns.start as usize..);
                    pixels.for_each(|(shown, i)| *shown = bits[i / 8] >> (i % 8) & 1 == 1);
                }
                Ok(())
            }
            &mut Self::Tiff { ref mut chunks, is_bits } => {
                let convert = |pixels: &Pixels, row: &[u8], out: &mut [bool]| {
                    if is_bits {
                        for (out, byte) in out.chunks_mut(8).zip(row) {
                            out.iter_mut().zip(0..).for_each(|(it, i)| *it = byte << i >= 128);
                        }
                    } else {
                        for (out, pixel) in out.iter_mut().zip(row.chunks(pixels.bytes())) {
                            *out = pixel[..pixels.sample.bytes()].iter().any(|&byte| byte != 0);
                        }
                    }
                    Ok(())
                };
                chunks.read_columns_into(
                    first_row,
                    columns,
                    shown,
                    &Sink { convert: &convert, absent: false },
                )
            }
        }
    }

    /// Makes voids of what it leaves out.
    pub fn over(self, raster: Raster) -> Raster {
        let width = raster.size[0];
        Raster { values: Box::new(Masked { values: raster.values, mask: self, width }), ..raster }
    }
}

/// With the mask beside its file, if there is one.
pub(crate) fn masked(path: &Path, raster: Raster) -> Result<Raster> {
    Ok(match Mask::beside(path, raster.size)? {
        Some(mask) => mask.over(raster),
        None => raster,
    })
}

struct Masked {
    values: Box<dyn Values>,
    mask: Mask,
    width: u32,
}

impl Values for Masked {
    fn read(&mut self, first_row: u32, out: &mut [f32]) -> Result<()> {
        self.read_columns(first_row, &(0..self.width), self.width, out)
    }

    fn read_columns(
        &mut self,
        first_row: u32,
        columns: &Range<u32>,
        width: u32,
        out: &mut [f32],
    ) -> Result<()> {
        self.values.read_columns(first_row, columns, width, out)?;
        self.mask.apply_to_columns(first_row, columns, out, |value| *value = f32::NAN)
    }

    fn stored(&self, columns: &Range<u32>) -> Vec<Range<u64>> {
        match &self.mask {
            Mask::Tiff { chunks, .. } => {
                [self.values.stored(columns), chunks.stored(columns)].concat()
            }
            Mask::Jpeg { .. } => self.values.stored(columns),
        }
    }

    fn release(&mut self) {
        self.values.release();
        if let Mask::Tiff { chunks, .. } = &mut self.mask {
            chunks.release();
        }
    }
}
