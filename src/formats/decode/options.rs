//! What a user can say about a file that the file does not say itself.

use std::path::PathBuf;
use std::str::FromStr;

use super::pixels::{Encoding, Sample};
use super::window::Bounds;
use crate::grid::Voids;
use crate::io::fault::{Result, refuse};

/// How to read a terrain, where the file does not say or says it wrongly.
///
/// ```no_run
/// # use geomip::{ReadOptions, Terrain};
/// let options = ReadOptions::default().spacing_m([160.0, 160.0]).height_scale(0.1);
/// let terrain = Terrain::open_with(&["puget_sound.png"], &options)?;
/// # Ok::<(), geomip::ReadError>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct ReadOptions {
    pub(crate) spacing_m: Option<[f64; 2]>,
    pub(crate) heights: Option<HeightRule>,
    pub(crate) nodata: Option<f64>,
    pub(crate) voids: Voids,
    pub(crate) encoding: Option<Encoding>,
    pub(crate) raw: Option<RawLayout>,
    pub(crate) classes: Option<Vec<u8>>,
    pub(crate) columns: Option<[String; 3]>,
    pub(crate) bounds: Option<Bounds>,
    pub(crate) max_zoom: Option<u8>,
    pub(crate) resume_in: Option<PathBuf>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum HeightRule {
    MetresPerUnit(f64),
    RangeM([f64; 2]),
}

impl ReadOptions {
    /// The distance between columns and between rows, in place of the file's.
    pub fn spacing_m(self, spacing_m: [f64; 2]) -> Self {
        Self { spacing_m: Some(spacing_m), ..self }
    }

    /// The metres in one unit of height, in place of the file's unit. A scale and offset that the
    /// file declares apply first. Replaces [`Self::height_range_m`].
    pub fn height_scale(self, metres_per_unit: f64) -> Self {
        Self { heights: Some(HeightRule::MetresPerUnit(metres_per_unit)), ..self }
    }

    /// The heights of black and of white: of 0 and 255 or 65535 in unsigned 8- and 16-bit files,
    /// of 0 and 1 in floats that stay within those, and otherwise of the lowest and the highest
    /// sample. Replaces [`Self::height_scale`].
    pub fn height_range_m(self, low: f64, high: f64) -> Self {
        Self { heights: Some(HeightRule::RangeM([low, high])), ..self }
    }

    /// A value, as stored, that marks voids besides any that the file declares.
    pub fn nodata(self, value: f64) -> Self {
        Self { nodata: Some(value), ..self }
    }

    /// What becomes of voids.
    pub fn voids(self, voids: Voids) -> Self {
        Self { voids, ..self }
    }

    /// Takes heights from the colours of a picture.
    pub fn encoding(self, encoding: Encoding) -> Self {
        Self { encoding: Some(encoding), ..self }
    }

    /// Reads the file as bare samples, whatever its name.
    pub fn raw(self, layout: RawLayout) -> Self {
        Self { raw: Some(layout), ..self }
    }

    /// Keeps only the points of these classes in a LAS or LAZ file. Class 2 is the ground.
    pub fn classes(self, classes: impl IntoIterator<Item = u8>) -> Self {
        Self { classes: Some(classes.into_iter().collect()), ..self }
    }

    /// The columns of a table that hold east, north and height, each by its name in the header or
    /// by its number from 1.
    pub fn columns(self, columns: [impl ToString; 3]) -> Self {
        Self { columns: Some(columns.map(|column| column.to_string())), ..self }
    }

    /// Reads only what lies between these longitudes and latitudes, in degrees. The box crosses
    /// 180° where `east` is less than `west`.
    pub fn bounds(self, west: f64, south: f64, east: f64, north: f64) -> Self {
        Self { bounds: Some(Bounds::new([west, south, east, north])), ..self }
    }

    /// The deepest zoom to read of a pyramid of tiles. A URL template needs it.
    pub fn max_zoom(self, zoom: u8) -> Self {
        Self { max_zoom: Some(zoom), ..self }
    }

    /// Where [`Terrain::pack`](crate::Terrain::pack) keeps what it fetches until the pack is
    /// complete, so that an interrupted fetch resumes. The default is a temporary folder.
    pub fn resume_in(self, folder: impl Into<PathBuf>) -> Self {
        Self { resume_in: Some(folder.into()), ..self }
    }

    pub(crate) fn check(&self) -> Result<()> {
        if let Some(Bounds { low, high }) = self.bounds
            && !(low.cmplt(high).all()
                && low.x.abs() <= 360.0
                && high.x <= 720.0
                && low.y >= -90.0
                && high.y <= 90.0)
        {
            refuse!("the bounds must be west, south, east and north in degrees, with room between");
        }
        if let Some([x, z]) = self.spacing_m
            && ![x, z].iter().all(|metres| metres.is_finite() && *metres > 0.0)
        {
            refuse!("the spacing must be positive, not {x} by {z} m");
        }
        match self.heights {
            Some(HeightRule::MetresPerUnit(scale)) if !scale.is_normal() => {
                refuse!("the height scale must be finite and not zero, but is {scale}")
            }
            Some(HeightRule::RangeM([low, high])) if !(high - low).is_normal() => {
                refuse!("the height range needs two different finite ends, not {low} and {high}")
            }
            _ => Ok(()),
        }
    }
}

/// The layout of a file of bare samples, parsed from `WxH[:TYPE]`.
///
/// The type is one of `u8`, `i8`, `u16`, `i16`, `u32`, `i32`, `f32` and `f64`, with `le` or `be`
/// appended for the byte order. What is left out is worked out from the file.
///
/// ```
/// let layout: geomip::RawLayout = "1025x513:u16be".parse().unwrap();
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RawLayout {
    pub(crate) size: [u32; 2],
    pub(crate) sample: Option<Sample>,
    pub(crate) big_endian: Option<bool>,
}

impl FromStr for RawLayout {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let text = text.trim().to_lowercase();
        let (size, kind) = text.split_once(':').map_or((&*text, None), |(a, b)| (a, Some(b)));
        let side = |text: &str| text.trim().parse().ok().filter(|&side: &u32| side > 0);
        let size = size.split_once(['x', '×']).and_then(|(w, h)| Some([side(w)?, side(h)?]));
        let size = size.ok_or("expected WIDTHxHEIGHT[:TYPE], such as 1025x513:u16le")?;
        let Some(kind) = kind else { return Ok(Self { size, sample: None, big_endian: None }) };

        let kind = kind.replace(['-', '_', ' ', ':'], "");
        let (kind, big_endian) = match (kind.strip_suffix("be"), kind.strip_suffix("le")) {
            (Some(kind), _) => (kind, Some(true)),
            (_, Some(kind)) => (kind, Some(false)),
            _ => (&*kind, None),
        };
        let sample = match &*kind.replace("uint", "u").replace("int", "i").replace("float", "f") {
            "u8" => Sample::U8,
            "i8" => Sample::I8,
            "u16" => Sample::U16,
            "i16" => Sample::I16,
            "u32" => Sample::U32,
            "i32" => Sample::I32,
            "f32" => Sample::F32,
            "f64" => Sample::F64,
            _ => {
                return Err("the type must be u8, i8, u16, i16, u32, i32, f32 or f64, \
                            with le or be appended for the byte order"
                    .into());
            }
        };
        Ok(Self { size, sample: Some(sample), big_endian })
    }
}
