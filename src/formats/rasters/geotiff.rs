//! TIFF, BigTIFF and COG. The `tiff` crate reads the tags. The samples go through [`Chunks`],
//! because that crate decodes only whole chunks, one at a time, and no sparse files.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use tiff::decoder::Decoder;
use tiff::tags::{ByteOrder, Tag};
use tiff::{TiffError, TiffResult};

use crate::formats::decode::chunks::{Chunks, Layout, Predictor, check_extents};
use crate::formats::decode::options::ReadOptions;
use crate::formats::decode::pixels::{Colour, Pixels, Sample, colour_picture};
use crate::formats::decode::raster::{Placement, Raster};
use crate::formats::sidecars::crs::{self, Crs, Unit};
use crate::formats::sidecars::pam::{Pam, element};
use crate::io::fault::{Fault, Result, excerpt, refuse};
use crate::io::input::Codec;
use crate::io::text;

const GDAL_METADATA: Tag = Tag::Unknown(42112);

// The keys of the GeoTIFF standard.
const MODEL_TYPE: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const CITATION: u16 = 1026;
const GEOGRAPHIC_SYSTEM: u16 = 2048;
const ANGULAR_UNIT: u16 = 2054;
const SEMI_MAJOR_AXIS: u16 = 2057;
const PROJECTED_SYSTEM: u16 = 3072;
const PROJECTED_CITATION: u16 = 3073;
const PROJECTION_METHOD: u16 = 3075;
const LINEAR_UNIT: u16 = 3076;
const LINEAR_UNIT_SIZE: u16 = 3077;
const STANDARD_PARALLEL: u16 = 3078;
const FALSE_NORTHING: u16 = 3083;
const VERTICAL_SYSTEM: u16 = 4096;
const VERTICAL_UNIT: u16 = 4099;
const USER_DEFINED: u16 = 32767;

/// The keys of a grid of points in metres that lies nowhere in particular.
pub(crate) const LOCAL_METRES: [[u16; 4]; 3] =
    [[1, 1, 0, 2], [RASTER_TYPE, 0, 1, 2], [LINEAR_UNIT, 0, 1, 9001]];

impl From<TiffError> for Fault {
    fn from(error: TiffError) -> Self {
        match error {
            TiffError::IoError(error) => error.into(),
            TiffError::UnsupportedError(kind) => Self::foreign(format!("an unusual TIFF ({kind})")),
            error => Self::damaged("TIFF", error),
        }
    }
}

pub(crate) fn open(path: &Path, options: &ReadOptions) -> Result<Raster> {
    let mut tiff = Tiff::open(path)?;
    let mut layout = tiff.layout()?;
    layout.pixels = layout.pixels.with_encoding(options.encoding)?;
    let (size, pixels) = (layout.size, layout.pixels.clone());
    let bands = tiff.number(Tag::SamplesPerPixel, 1)? as usize - usize::from(pixels.alpha);
    let mut chunks = Chunks::new(layout)?;

    let nodata = Pam::beside(path).nodata().or(tiff.nodata()?);
    // Absent chunks read as the nodata value, and without one as zero, which is what was written.
    chunks.absent = if nodata.is_some() { f32::NAN } else { 0.0 };

    let mut raster = Raster::new(size, pixels.sample, chunks);
    (raster.placement, raster.crs) = tiff.georeferencing()?;
    raster.nodata = nodata;

    let metadata = tiff.text(GDAL_METADATA)?;
    let item = |role: &str| element(&metadata, &format!("role=\"{role}\""));
    let number = |role| item(role).and_then(text::parse_number);
    let [scale, offset] = tiff.vertical_transform(&raster.crs)?;
    raster.scale = number("scale").unwrap_or(scale);
    raster.offset = number("offset").unwrap_or(offset);
    let unit = item("unittype").and_then(crs::unit_by_name);
    raster.crs.vertical_m = unit.or(raster.crs.vertical_m);
    // What GDAL carries over from a NetCDF file that names no coordinate system.
    if raster.crs.unit == Unit::Unknown && metadata.contains("degrees_east") {
        raster.crs.unit = Unit::Degrees(1.0);
    }

    match pixels.colour {
        Colour::Encoded(_) => raster.mark_encoded(),
        Colour::Grey if bands > 1 => raster.notes.push(format!("read the first of {bands} bands")),
        _ => {}
    }
    if tiff.has_mask() && nodata.is_none() {
        let coloured = matches!(pixels.colour, Colour::Rgb);
        return Err(if coloured {
            colour_picture()
        } else {
            Fault::needs_warp("a TIFF with a mask")
        });
    }
    Ok(raster)
}

pub(crate) struct Tiff<'a> {
    path: &'a Path,
    decoder: Decoder<BufReader<File>>,
}

impl<'a> Tiff<'a> {
    pub fn open(path: &'a Path) -> Result<Self> {
        Ok(Self { path, decoder: Decoder::new(BufReader::new(File::open(path)?))? })
    }

    fn numbers<T: TryFrom<u64>>(&mut self, tag: Tag) -> TiffResult<Vec<T>> {
        Ok(self.decoder.find_tag_unsigned_vec(tag)?.unwrap_or_default())
    }

    fn number(&mut self, tag: Tag, default: u32) -> TiffResult<u32> {
        Ok(self.numbers(tag)?.first().copied().unwrap_or(default))
    }

    fn doubles(&mut self, tag: Tag) -> TiffResult<Vec<f64>> {
        self.decoder.find_tag(tag)?.map_or(Ok(Vec::new()), |value| value.into_f64_vec())
    }

    /// As bytes, since the crate refuses text that is not UTF-8. Offsets into it stay valid.
    fn text(&mut self, tag: Tag) -> TiffResult<String> {
        let mut directory = self.decoder.image_ifd();
        let count = directory.find_entry(tag).map_or(0, |entry| entry.count());
        let mut bytes = vec![0; count.min(1 << 22) as usize];
        directory.find_tag_bytes(tag, &mut bytes, 0)?;
        let ascii = |byte: &u8| if (1..128).contains(byte) { char::from(*byte) } else { ' ' };
        Ok(bytes.iter().map(ascii).collect())
    }

    pub fn nodata(&mut self) -> Result<Option<f64>> {
        match self.text(Tag::GdalNodata)?.trim() {
            "" => Ok(None),
            word => match text::parse_height(word) {
                None => refuse!("its nodata value is {}, not a number", excerpt(word)),
                number => Ok(number),
            },
        }
    }

    /// Whether the next image is a transparency mask at full resolution. Leaves the first image.
    fn has_mask(mut self) -> bool {
        self.decoder.more_images()
            && self.decoder.next_image().is_ok()
            && self.number(Tag::NewSubfileType, 0).is_ok_and(|kind| kind == 4)
    }

    /// Of a file with a plane for each band, that of the first band.
    pub fn layout(&mut self) -> Result<Layout> {
        let size: [u32; 2] = self.decoder.dimensions()?.into();
        let bands = self.number(Tag::SamplesPerPixel, 1)? as usize;
        let planes = if self.number(Tag::PlanarConfiguration, 1)? == 2 { bands } else { 1 };
        let pixels = self.pixels(bands / planes)?;

        let tiled = self.decoder.get_chunk_type() == tiff::decoder::ChunkType::Tile;
        let (chunk_size, offsets, counts) = if tiled {
            let chunk_size = [self.number(Tag::TileWidth, 0)?, self.number(Tag::TileLength, 0)?];
            (chunk_size, Tag::TileOffsets, Tag::TileByteCounts)
        } else {
            let rows = self.number(Tag::RowsPerStrip, size[1])?.min(size[1]);
            ([size[0], rows], Tag::StripOffsets, Tag::StripByteCounts)
        };
        let (offsets, counts) = (self.numbers::<u64>(offsets)?, self.numbers::<u64>(counts)?);
        let extents = offsets.iter().zip(counts);
        let extents =
            extents.map(|(&at, count)| if at == 0 { 0..0 } else { at..at.saturating_add(count) });
        let mut extents: Vec<_> = extents.collect();
        check_extents(self.path, &extents)?;
        extents.truncate(offsets.len() / planes);

        let codec = match self.number(Tag::Compression, 1)? {
            1 => Codec::None,
            5 => Codec::Lzw,
            8 | 32946 => Codec::Zlib,
            32773 => Codec::PackBits,
            50000 => Codec::Zstd,
            7 | 50001 if pixels.sample == Sample::U8 && matches!(pixels.channels, 1 | 3 | 4) => {
                let jpeg_tables = self.decoder.find_tag(Tag::JPEGTables)?;
                let jpeg_tables = jpeg_tables.map_or(Ok(Vec::new()), |v| v.into_u8_vec())?;
                Codec::Picture { channels: pixels.channels, jpeg_tables }
            }
            34887 => return Err(Fault::foreign("a TIFF with LERC compression")),
            34925 => return Err(Fault::foreign("a TIFF with LZMA compression")),
            other => return Err(Fault::foreign(format!("a TIFF with compression {other}"))),
        };
        if self.number(Tag::PhotometricInterpretation, 1)? == 6
            && !matches!(codec, Codec::Picture { .. })
        {
            return Err(Fault::foreign("a TIFF in YCbCr"));
        }
        // As in libtiff, the other codecs ignore the tag.
        let predicts = matches!(codec, Codec::Lzw | Codec::Zlib | Codec::Zstd);
        Ok(Layout {
            path: self.path.into(),
            size,
            chunk_size,
            row_bytes: u64::from(chunk_size[0]) * pixels.bytes() as u64,
            extents,
            predictor: match self.number(Tag::Predictor, 1)? {
                2 if predicts => Predictor::Horizontal,
                3 if predicts => Predictor::Float,
                _ => Predictor::None,
            },
            codec,
            big_endian: self.decoder.byte_order() == ByteOrder::BigEndian,
            pixels,
        })
    }

    fn pixels(&mut self, channels: usize) -> Result<Pixels> {
        let bits = self.number(Tag::BitsPerSample, 1)?;
        let sample = match (self.number(Tag::SampleFormat, 1)?, bits) {
            (1 | 4, 8) => Sample::U8,
            (1 | 4, 16) => Sample::U16,
            (1 | 4, 32) => Sample::U32,
            (1 | 4, 64) => Sample::U64,
            (2, 8) => Sample::I8,
            (2, 16) => Sample::I16,
            (2, 32) => Sample::I32,
            (2, 64) => Sample::I64,
            (3, 32) => Sample::F32,
            (3, 64) => Sample::F64,
            (1..=4, _) => return Err(Fault::foreign(format!("a TIFF with {bits}-bit samples"))),
            _ => refuse!("its samples are complex numbers, not heights"),
        };
        let map = self.numbers::<u16>(Tag::ColorMap)?;
        let colour = match self.number(Tag::PhotometricInterpretation, 1)? {
            3 if sample == Sample::U8 && map.len() == 768 => {
                // Some programs write the colours in 8 bits, against the standard.
                let shift = if map.iter().all(|&level| level < 256) { 0 } else { 8 };
                let colour = |i| [0, 256, 512].map(|channel| (map[channel + i] >> shift) as u8);
                Colour::Palette(Box::new(std::array::from_fn(colour)))
            }
            0 | 1 | 3 => Colour::Grey,
            2 | 6 if channels >= 3 => Colour::Rgb,
            2 | 6 => return Err(Fault::foreign("a colour TIFF with a plane for each channel")),
            _ => refuse!("it is a colour picture in CMYK or Lab; save it as grey or RGB"),
        };
        let alpha =
            channels > 1 && matches!(self.numbers(Tag::ExtraSamples)?.last(), Some(1u16 | 2));
        Ok(Pixels { sample, channels, colour, alpha })
    }

    /// From the tags, or else from a world file and a .prj.
    pub fn georeferencing(&mut self) -> Result<(Option<Placement>, Crs)> {
        let keys = Keys {
            directory: self.numbers(Tag::GeoKeyDirectoryTag)?,
            doubles: self.doubles(Tag::GeoDoubleParamsTag)?,
            text: self.text(Tag::GeoAsciiParamsTag)?,
        };
        let first = if keys.code(RASTER_TYPE) == Some(2) { 0.0 } else { 0.5 };
        let ties = self.doubles(Tag::ModelTiepointTag)?;
        let scale = self.doubles(Tag::ModelPixelScaleTag)?;
        let matrix = self.doubles(Tag::ModelTransformationTag)?;
        let placement = match (&ties[..], &scale[..], &matrix[..]) {
            (&[column, row, _, x, y, ..], &[dx, dy, ..], _) if dx != 0.0 && dy != 0.0 => {
                // As GDAL does: programs that write a negative scale here mean north up.
                let dy = -dy.abs();
                Some(Placement::affine([dx, 0.0, x - column * dx, 0.0, dy, y - row * dy], first)?)
            }
            (_, _, &[a, b, _, c, d, e, _, f, ..]) => {
                Some(Placement::affine([a, b, c, d, e, f], first)?)
            }
            _ => match crs::world_file(self.path)? {
                None if ties.len() >= 18 => {
                    return Err(Fault::needs_warp("a raster placed by control points"));
                }
                placement => placement,
            },
        };
        let mut crs = keys.crs();
        if crs.unit == Unit::Unknown {
            let prj = Crs::beside(self.path);
            crs = Crs { vertical_m: crs.vertical_m.or(prj.vertical_m), ..prj };
        }
        Ok((placement, crs))
    }

    /// The scale and offset in the third coordinate of the tags, which count only where the file
    /// has a vertical system.
    fn vertical_transform(&mut self, crs: &Crs) -> Result<[f64; 2]> {
        let ties = self.doubles(Tag::ModelTiepointTag)?;
        Ok(match (&ties[..], &self.doubles(Tag::ModelPixelScaleTag)?[..]) {
            (&[_, _, value, _, _, z], &[_, _, scale])
                if scale != 0.0 && crs.vertical_m.is_some() =>
            {
                [scale, z - value * scale]
            }
            _ => [1.0, 0.0],
        })
    }
}

pub(crate) struct Keys {
    pub directory: Vec<u16>,
    pub doubles: Vec<f64>,
    pub text: String,
}

impl Keys {
    /// The count and the value or offset of a key that is kept in `tag`.
    fn entry(&self, key: u16, tag: u16) -> Option<(usize, u16)> {
        let mut entries = self.directory.as_chunks::<4>().0.iter().skip(1);
        entries.find(|entry| entry[..2] == [key, tag]).map(|entry| (entry[2].into(), entry[3]))
    }

    fn code(&self, key: u16) -> Option<u16> {
        Some(self.entry(key, 0)?.1).filter(|code| ![0, USER_DEFINED].contains(code))
    }

    fn double(&self, key: u16) -> Option<f64> {
        let (_, at) = self.entry(key, Tag::GeoDoubleParamsTag.to_u16())?;
        self.doubles.get(usize::from(at)).copied().filter(|value| value.is_normal()).map(f64::abs)
    }

    fn text(&self, key: u16) -> &str {
        let entry = self.entry(key, Tag::GeoAsciiParamsTag.to_u16());
        entry.and_then(|(count, at)| self.text.get(at.into()..)?.get(..count)).unwrap_or("")
    }

    pub fn crs(&self) -> Crs {
        let (model, projected) = (self.code(MODEL_TYPE), self.code(PROJECTED_SYSTEM));
        let geographic = self.code(GEOGRAPHIC_SYSTEM);
        // ArcGIS puts well-known text into a citation.
        let mut crs = Crs::from_wkt(&self.text).unwrap_or_default();
        let linear = self.code(LINEAR_UNIT).and_then(crs::unit_by_code);
        let linear = linear.or(self.double(LINEAR_UNIT_SIZE));
        let titles = [CITATION, PROJECTED_CITATION]
            .map(|key| self.text(key).split(['|', '+']).next().unwrap_or("").trim());
        let code = if model == Some(2)
            || (model, projected, linear, crs.unit) == (None, None, None, Unit::Unknown)
        {
            if model.or(geographic).is_some() {
                crs.unit = Unit::Degrees(match self.code(ANGULAR_UNIT) {
                    Some(9101) => 1f64.to_degrees(),
                    Some(9103) => 1.0 / 60.0,
                    Some(9104) => 1.0 / 3600.0,
                    Some(9105 | 9106) => 0.9,
                    _ => 1.0,
                });
            }
            geographic
        } else {
            // For systems newer than the table of codes.
            let titled = ["(ftUS)", "(ft)"].into_iter().find(|unit| titles[0].ends_with(unit));
            let feet =
                projected.and_then(crs::foot_of_system).or(titled.and_then(crs::unit_by_name));
            // Older programs spell Web Mercator out, with no code or name.
            let spelled_out = self.code(PROJECTION_METHOD) == Some(7)
                && linear.is_none_or(|metres| metres == 1.0)
                && [STANDARD_PARALLEL, FALSE_NORTHING].map(|key| self.double(key)) == [None; 2];
            if spelled_out
                || matches!(projected, Some(3857 | 3785 | 3395 | 3832))
                || titles.into_iter().any(crs::is_mercator)
            {
                crs.unit = Unit::Mercator;
            } else if crs.unit == Unit::Unknown || crs.unit != Unit::Mercator && linear.is_some() {
                crs.unit = Unit::Metres(linear.or(feet).unwrap_or(1.0));
            }
            projected
        };
        if let Some(code) = code {
            crs.name = format!("EPSG:{code}");
        }
        let vertical =
            self.code(VERTICAL_SYSTEM).map(|code| crs::foot_of_system(code).unwrap_or(1.0));
        let unit = self.code(VERTICAL_UNIT).and_then(crs::unit_by_code);
        crs.vertical_m = unit.or(vertical).or(crs.vertical_m);
        crs.radius_m = self.double(SEMI_MAJOR_AXIS).or(crs.radius_m);
        crs
    }
}
