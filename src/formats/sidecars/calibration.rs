//! The scale that a PNG can carry in two registered extension chunks: `sCAL` has the size of a
//! pixel, and `pCAL` what its shades stand for.

use std::io::Write;
use std::path::Path;

use glam::DVec2;
use png::chunk::ChunkType;

use crate::formats::decode::raster::{Placement, Raster};
use crate::geo::{Unit, units};
use crate::io::input::peek;
use crate::io::text::parse_number;

pub(crate) struct Calibration {
    pub spacing_m: DVec2,
    /// The heights of black and of white.
    pub range_m: [f64; 2],
}

impl Calibration {
    /// `None` unless both chunks are there, in units of length, and the mapping is linear.
    pub fn read(path: &Path) -> Option<Self> {
        let head = peek(path, 8, 1 << 16).ok()?;
        let words = |bytes| std::str::from_utf8(bytes).ok().map(|text| text.split('\0'));
        let mut sizes = words(chunk(&head, b"sCAL")?.strip_prefix(&[1])?)?.map(parse_number);
        let spacing_m = DVec2::new(sizes.next()??, sizes.next()??);

        let body = chunk(&head, b"pCAL")?.splitn(2, |&byte| byte == 0).nth(1)?;
        let (ends, body) = body.split_at_checked(8)?;
        let [x0, x1] = [0, 1].map(|end| f64::from(i32::from_be_bytes(ends.as_chunks().0[end])));
        // Equation 0 with its two parameters: p0 + p1 x / (x1 - x0).
        let mut words = words(body.strip_prefix(&[0, 2])?)?;
        let unit_m = units::by_name(words.next()?)?;
        let (p0, p1) = (parse_number(words.next()?)?, parse_number(words.next()?)?);
        Some(Self { spacing_m, range_m: [x0, x1].map(|x| (p0 + p1 * x / (x1 - x0)) * unit_m) })
    }

    pub fn write(&self, png: &mut png::Writer<impl Write>) -> Result<(), png::EncodingError> {
        let Self { spacing_m: DVec2 { x, y }, range_m: [black, white] } = self;
        png.write_chunk(ChunkType(*b"sCAL"), format!("\x01{x}\0{y}").as_bytes())?;
        let equation = format!("\0\x02m\0{black}\0{}", white - black);
        let ends = [0i32, 65535].map(i32::to_be_bytes);
        let body = [b"Elevation\0", ends.as_flattened(), equation.as_bytes()].concat();
        png.write_chunk(ChunkType(*b"pCAL"), &body)
    }

    /// A shade becomes the unit of height, so that `--height-scale` means the same in every PNG.
    pub fn apply(&self, raster: &mut Raster) {
        let [black, white] = self.range_m;
        let step_m = (white - black) / raster.white.unwrap_or(1.0);
        (raster.crs.vertical_m, raster.offset) = (Some(step_m), black / step_m);
        if raster.placement.is_none() {
            let step = self.spacing_m * DVec2::new(1.0, -1.0);
            raster.placement = Some(Placement { origin: DVec2::ZERO, step });
            raster.crs.unit = Unit::Metres(1.0);
        }
    }
}

/// The body of the first chunk with this name.
fn chunk<'a>(mut chunks: &'a [u8], name: &[u8; 4]) -> Option<&'a [u8]> {
    loop {
        let (length, rest) = chunks.split_first_chunk()?;
        let (found, rest) = rest.split_first_chunk()?;
        let (body, rest) = rest.split_at_checked(u32::from_be_bytes(*length) as usize)?;
        if found == name {
            return Some(body);
        }
        // Past the checksum.
        chunks = rest.get(4..)?;
    }
}
