//! The compressions of a TIFF whose chunks can only be decoded whole: JPEG, WebP and LERC.

use std::io::Cursor;

use image::ImageDecoder;
use image::codecs::webp::WebPDecoder;
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::pixels::Sample;
use crate::io::fault::{Fault, Result, refuse};

#[derive(Debug, Clone)]
pub(crate) enum Blob {
    /// A TIFF keeps the tables that its JPEGs share apart from them.
    Jpeg {
        tables: Vec<u8>,
        is_ycbcr: bool,
    },
    WebP,
    Lerc,
}

/// What a blob must hold. The last strip may have fewer rows.
pub(crate) struct Expected {
    pub size: [u32; 2],
    pub channels: usize,
    pub sample: Sample,
}

impl Expected {
    fn check(&self, width: u32, height: u32) -> Result<()> {
        if width != self.size[0] || height > self.size[1] {
            refuse!("the file is damaged: a strip or tile has another size than its header claims");
        }
        Ok(())
    }
}

impl Blob {
    /// The most bytes that one byte of a blob is believed to stand for. A tile of one value takes
    /// about 70.
    pub const MAX_RATIO: u64 = 1 << 20;

    /// Samples of more than a byte come with the low byte first.
    pub fn decode(&self, mut bytes: Vec<u8>, expected: &Expected) -> Result<Vec<u8>> {
        match self {
            Self::Jpeg { tables, is_ycbcr } => {
                if let (Some(tables), true) = (tables.strip_suffix(b"\xff\xd9"), bytes.len() > 2) {
                    bytes.splice(..2, tables.iter().copied());
                }
                jpeg(&bytes, *is_ycbcr, expected)
            }
            Self::WebP => {
                let damaged = |error| Fault::damaged("WebP in it", error);
                let decoder = WebPDecoder::new(Cursor::new(bytes)).map_err(damaged)?;
                let (width, height) = decoder.dimensions();
                expected.check(width, height)?;
                let picture = image::DynamicImage::from_decoder(decoder).map_err(damaged)?;
                Ok(match expected.channels {
                    1 => picture.into_luma8().into_raw(),
                    3 => picture.into_rgb8().into_raw(),
                    _ => picture.into_rgba8().into_raw(),
                })
            }
            Self::Lerc => lerc(&bytes, expected),
        }
    }
}

/// The TIFF says what the channels mean, whatever a JPEG of as many would: four are not CMYK.
fn jpeg(bytes: &[u8], is_ycbcr: bool, expected: &Expected) -> Result<Vec<u8>> {
    let damaged = |error| Fault::damaged("JPEG in it", error);
    let options = DecoderOptions::default().set_max_width(1 << 16).set_max_height(1 << 16);
    let mut decoder = JpegDecoder::new_with_options(Cursor::new(bytes), options);
    decoder.decode_headers().map_err(damaged)?;
    let (Some(info), Some(stored)) = (decoder.info(), decoder.input_colorspace()) else {
        refuse!("the JPEG in it is damaged or cut off");
    };
    expected.check(info.width.into(), info.height.into())?;
    if [info.components.into(), stored.num_components()] != [expected.channels; 2] {
        return Err(Fault::foreign("a TIFF whose JPEG has other bands than its header"));
    }
    let wanted = if is_ycbcr && expected.channels == 3 { ColorSpace::RGB } else { stored };
    decoder.set_options(options.jpeg_set_out_colorspace(wanted));
    decoder.decode().map_err(damaged)
}

/// As in libtiff, what LERC's own mask leaves out is NaN in floats, and else a last band of alpha.
fn lerc(bytes: &[u8], expected: &Expected) -> Result<Vec<u8>> {
    use lerc_core::PixelData as Data;
    let damaged = |error| Fault::damaged("LERC in it", error);
    let header_only = lerc_reader::InspectOptions::new().with_compute_value_range(false);
    let info = lerc_reader::inspect_first_with_options(bytes, header_only).map_err(damaged)?;
    expected.check(info.width, info.height)?;
    let (channels, depth) = (expected.channels, info.depth as usize);
    let has_alpha = expected.sample == Sample::U8 && depth + 1 == channels;
    if depth != channels && !has_alpha {
        return Err(Fault::foreign("a TIFF whose LERC has a mask for each band"));
    }
    let decoded = lerc_reader::decode_first(bytes).map_err(damaged)?;
    macro_rules! stored {
        ($values:expr, $void:expr) => {{
            let mut values = $values;
            let pixels = values.chunks_mut(depth.max(1)).zip(decoded.mask.iter().flatten());
            pixels.filter(|(_, valid)| **valid == 0).for_each(|(pixel, _)| pixel.fill($void));
            values.into_iter().map(|value| value.to_le_bytes()).collect::<Vec<_>>().into_flattened()
        }};
    }
    let samples = match (decoded.pixels, expected.sample) {
        (Data::U8(values), Sample::U8) => stored!(values, 0),
        (Data::I8(values), Sample::I8) => stored!(values, 0),
        (Data::U16(values), Sample::U16) => stored!(values, 0),
        (Data::I16(values), Sample::I16) => stored!(values, 0),
        (Data::U32(values), Sample::U32) => stored!(values, 0),
        (Data::I32(values), Sample::I32) => stored!(values, 0),
        (Data::F32(values), Sample::F32) => stored!(values, f32::NAN),
        (Data::F64(values), Sample::F64) => stored!(values, f64::NAN),
        _ => refuse!("the file is damaged: its LERC has another type of sample than its header"),
    };
    if !has_alpha {
        return Ok(samples);
    }
    let mut pixels = Vec::new();
    for (i, colour) in samples.chunks(depth.max(1)).enumerate() {
        let is_valid = decoded.mask.as_ref().is_none_or(|mask| mask.get(i) != Some(&0));
        pixels.extend(colour.iter().chain([&if is_valid { 255 } else { 0 }]));
    }
    Ok(pixels)
}
