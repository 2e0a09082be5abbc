//! From the bytes of pixels, in this machine's byte order, to values or colours.

use std::sync::Arc;

use crate::io::fault::{Fault, Result, refuse};

/// How the 8-bit red, green and blue of a picture hold a height.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// Mapbox Terrain-RGB: (65536 R + 256 G + B) / 10 − 10000 metres.
    Mapbox,
    /// Terrarium: 256 R + G + B / 256 − 32768 metres.
    Terrarium,
    /// The tiles of Japan's Geospatial Information Authority: R, G and B are a signed 24-bit number
    /// of centimetres, and 128, 0, 0 is a void.
    Gsi,
}

/// How far the channels of a grey pixel may differ, out of 255. Lossy codecs and colour profiles
/// leave this much.
const GREY_TOLERANCE: f32 = 3.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sample {
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    U64,
    I64,
    F32,
    F64,
}

impl Sample {
    pub fn bytes(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 => 2,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::U64 | Self::I64 | Self::F64 => 8,
        }
    }

    /// The value of white, for the types that pictures have.
    pub fn white(self) -> Option<f64> {
        match self {
            Self::U8 => Some(255.0),
            Self::U16 => Some(65535.0),
            _ => None,
        }
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    /// Fills `out` from the samples that start every `stride` bytes.
    pub fn decode(self, bytes: &[u8], stride: usize, out: &mut [f32]) {
        fn each<const N: usize>(
            bytes: &[u8],
            stride: usize,
            out: &mut [f32],
            value: impl Fn([u8; N]) -> f32,
        ) {
            let samples = bytes.as_chunks::<N>().0.iter();
            if stride == N {
                // On its own so that it is vectorised.
                out.iter_mut().zip(samples).for_each(|(out, sample)| *out = value(*sample));
            } else {
                let samples = samples.step_by(stride / N);
                out.iter_mut().zip(samples).for_each(|(out, sample)| *out = value(*sample));
            }
        }
        match self {
            Self::U8 => each(bytes, stride, out, |b| u8::from_ne_bytes(b).into()),
            Self::I8 => each(bytes, stride, out, |b| i8::from_ne_bytes(b).into()),
            Self::U16 => each(bytes, stride, out, |b| u16::from_ne_bytes(b).into()),
            Self::I16 => each(bytes, stride, out, |b| i16::from_ne_bytes(b).into()),
            Self::U32 => each(bytes, stride, out, |b| u32::from_ne_bytes(b) as f32),
            Self::I32 => each(bytes, stride, out, |b| i32::from_ne_bytes(b) as f32),
            Self::U64 => each(bytes, stride, out, |b| u64::from_ne_bytes(b) as f32),
            Self::I64 => each(bytes, stride, out, |b| i64::from_ne_bytes(b) as f32),
            Self::F32 => each(bytes, stride, out, f32::from_ne_bytes),
            Self::F64 => each(bytes, stride, out, |b| f64::from_ne_bytes(b) as f32),
        }
    }

    /// Brings samples of the given byte order into this machine's.
    pub fn to_native(self, big_endian: bool, bytes: &mut [u8]) {
        macro_rules! swap {
            ($integer:ty) => {
                for sample in bytes.as_chunks_mut().0 {
                    *sample = <$integer>::from_ne_bytes(*sample).swap_bytes().to_ne_bytes();
                }
            };
        }
        match self.bytes() {
            _ if big_endian == cfg!(target_endian = "big") => {}
            2 => swap!(u16),
            4 => swap!(u32),
            8 => swap!(u64),
            _ => {}
        }
    }
}

/// What the channels of a pixel mean.
#[derive(Debug, Clone)]
pub(crate) enum Colour {
    /// The first channel is the value.
    Grey,
    /// The first three are red, green and blue.
    Rgb,
    /// They are red, green and blue that hold a height.
    Encoded(Encoding),
    /// The first, of 8 or 16 bits, picks a colour. There is one for each value.
    Palette(Arc<[[u8; 3]]>),
}

impl Colour {
    pub fn is_coloured_palette(&self) -> bool {
        let is_coloured = |colour: &[u8; 3]| !is_grey(colour.map(f32::from), GREY_TOLERANCE);
        let Self::Palette(colours) = self else { return false };
        colours.len() > 256 || colours.iter().any(is_coloured)
    }
}

pub(crate) const PALETTE_NOTE: &str = "its palette is ignored, and the values under it are taken \
    as heights; if it is a coloured map, pass it as --imagery";

fn is_grey([red, green, blue]: [f32; 3], tolerance: f32) -> bool {
    (red - green).abs().max((red - blue).abs()) <= tolerance
}

#[derive(Debug, Clone)]
pub(crate) struct Pixels {
    pub sample: Sample,
    pub channels: usize,
    pub colour: Colour,
    /// The channel of opacity. A transparent pixel is a void.
    pub alpha: Option<usize>,
    /// The red, green and blue that together mark a void.
    pub void_colour: Option<[f32; 3]>,
}

impl Pixels {
    pub fn plain(sample: Sample) -> Self {
        Self { sample, channels: 1, colour: Colour::Grey, alpha: None, void_colour: None }
    }

    pub fn bytes(&self) -> usize {
        self.sample.bytes() * self.channels
    }

    pub fn with_encoding(self, encoding: Option<Encoding>) -> Result<Self> {
        let Some(encoding) = encoding else { return Ok(self) };
        if self.sample != Sample::U8 || self.channels < 3 {
            refuse!("--encoding needs a picture of 8-bit red, green and blue, and this is not one");
        }
        Ok(Self { colour: Colour::Encoded(encoding), ..self })
    }

    pub fn to_values(&self, bytes: &[u8], out: &mut [f32]) -> Result<()> {
        let stride = self.bytes();
        let pixels = bytes.chunks_exact(stride);
        match &self.colour {
            Colour::Grey => self.sample.decode(bytes, stride, out),
            Colour::Encoded(encoding) => {
                let (step_m, zero_m) = match encoding {
                    Encoding::Mapbox => (0.1, -10000.0),
                    Encoding::Terrarium => (1.0 / 256.0, -32768.0),
                    Encoding::Gsi => (0.01, 0.0),
                };
                for (out, pixel) in out.iter_mut().zip(pixels.clone()) {
                    let steps = u32::from_be_bytes([0, pixel[0], pixel[1], pixel[2]]);
                    let steps = match (encoding, steps) {
                        (Encoding::Gsi, 0x80_0000) => f64::NAN,
                        (Encoding::Gsi, 0x80_0001..) => f64::from(steps) - f64::from(1 << 24),
                        _ => f64::from(steps),
                    };
                    *out = (steps * step_m + zero_m) as f32;
                }
            }
            Colour::Rgb | Colour::Palette(_) => {
                let tolerance =
                    GREY_TOLERANCE * (self.sample.white().unwrap_or(1.0) / 255.0) as f32;
                for (out, pixel) in out.iter_mut().zip(pixels.clone()) {
                    let rgb @ [red, ..] = self.rgb(pixel);
                    if !is_grey(rgb, tolerance) && !red.is_nan() && !self.is_void(pixel) {
                        return Err(colour_picture());
                    }
                    *out = red;
                }
            }
        }
        if self.alpha.is_some() || self.void_colour.is_some() {
            let voids = out.iter_mut().zip(pixels).filter(|(_, pixel)| self.is_void(pixel));
            voids.for_each(|(out, _)| *out = f32::NAN);
        }
        Ok(())
    }

    pub fn is_transparent(&self, pixel: &[u8]) -> bool {
        let size = self.sample.bytes();
        self.alpha.is_some_and(|alpha| pixel[alpha * size..][..size].iter().all(|&byte| byte == 0))
    }

    fn is_void(&self, pixel: &[u8]) -> bool {
        self.is_transparent(pixel) || self.void_colour.is_some_and(|void| self.rgb(pixel) == void)
    }

    /// The colour of one pixel, in the units of its samples.
    fn rgb(&self, pixel: &[u8]) -> [f32; 3] {
        let mut rgb = [0.0; 3];
        match &self.colour {
            Colour::Palette(colours) => return colours[usize::from(pixel[0])].map(f32::from),
            Colour::Grey => {
                self.sample.decode(pixel, self.sample.bytes(), &mut rgb[..1]);
                return [rgb[0]; 3];
            }
            _ if self.sample == Sample::U8 => return [0, 1, 2].map(|i| pixel[i].into()),
            _ => self.sample.decode(pixel, self.sample.bytes(), &mut rgb),
        }
        rgb
    }
}

fn colour_picture() -> Fault {
    Fault::Bad(
        "it is a colour picture, not heights; if its colours encode heights, add \
         --encoding mapbox, terrarium or gsi, and to drape it on a terrain, \
         pass it as --imagery"
            .into(),
    )
}
