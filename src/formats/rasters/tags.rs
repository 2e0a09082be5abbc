//! What the tags of a TIFF say. The `tiff` crate reads them. The samples go through `Chunks`,
//! because that crate decodes only whole chunks, one at a time, and no sparse files.

use std::io::Seek;
use std::ops::Range;

use tiff::decoder::{Decoder, IfdDecoder};
use tiff::tags::{ByteOrder, IfdPointer, Tag};
use tiff::{Directory, TiffError, TiffResult};

use super::directory::Entries;
use crate::formats::decode::blobs::Blob;
use crate::formats::decode::layout::{Layout, check_extents};
use crate::formats::decode::pixels::{Colour, Pixels, Sample};
use crate::formats::decode::predictor::Predictor;
use crate::formats::decode::raster::Placement;
use crate::formats::sidecars::bands::Bands;
use crate::formats::sidecars::crs;
use crate::geo::{Crs, Keys};
use crate::io::fault::{Fault, Result, excerpt, refuse};
use crate::io::input::Codec;
use crate::io::origin::{Hopping, Origin};
use crate::io::text;

const GDAL_METADATA: Tag = Tag::Unknown(42112);
const LERC_PARAMETERS: Tag = Tag::Unknown(50674);

/// The most images that are searched for a mask or overviews. Their links may form a loop.
const MAX_IMAGES: usize = 256;

impl From<TiffError> for Fault {
    fn from(error: TiffError) -> Self {
        match error {
            TiffError::IoError(error) => error.into(),
            TiffError::UnsupportedError(kind) => Self::foreign(format!("an unusual TIFF ({kind})")),
            error => Self::damaged("TIFF", error),
        }
    }
}

/// For what went wrong in a [`Tiff::search`] of a file whose first image is sound.
pub(crate) fn after_first_image(fault: Fault) -> Fault {
    Fault::Bad(format!(
        "{fault}, where its mask or overviews would lie; fetch it again, or copy what is left of \
         it with gdal_translate"
    ))
}

pub(crate) struct Tiff {
    origin: Origin,
    decoder: Decoder<Hopping>,
    /// The image whose tags are read, unless it is the first.
    image: Option<Directory>,
    entries: Entries,
    /// The rows that will be read, if not all. A layout takes the chunks of others for absent.
    pub rows: Option<Range<u32>>,
}

/// An image of a TIFF after the first: an overview, a mask or another page.
#[derive(Clone, Copy)]
pub(crate) struct Image {
    pointer: IfdPointer,
    pub size: [u32; 2],
    pub is_mask: bool,
    pub is_overview: bool,
}

impl Tiff {
    pub fn of(origin: Origin) -> Result<Self> {
        let mut reader = Hopping::new(origin.clone());
        let entries = Entries::read(&mut reader, origin.size()?, None)?;
        // The crate would read where every tile lies, which may be more than the tiles wanted.
        reader.skipped = entries.index_bytes();
        reader.rewind()?;
        let mut decoder = Decoder::new(reader)?;
        decoder.inner().skipped.clear();
        Ok(Self { origin, decoder, image: None, entries, rows: None })
    }

    fn tags(&mut self) -> IfdDecoder<'_> {
        match &self.image {
            Some(image) => self.decoder.read_directory_tags(image),
            None => self.decoder.image_ifd(),
        }
    }

    fn numbers<T: TryFrom<u64>>(&mut self, tag: Tag) -> TiffResult<Vec<T>> {
        Ok(self.tags().find_tag_unsigned_vec(tag)?.unwrap_or_default())
    }

    fn number(&mut self, tag: Tag, default: u32) -> TiffResult<u32> {
        Ok(self.numbers(tag)?.first().copied().unwrap_or(default))
    }

    fn doubles(&mut self, tag: Tag) -> TiffResult<Vec<f64>> {
        self.tags().find_tag(tag)?.map_or(Ok(Vec::new()), |value| value.into_f64_vec())
    }

    /// As bytes, since the crate refuses text that is not UTF-8. Offsets into it stay valid.
    fn text(&mut self, tag: Tag) -> TiffResult<String> {
        let most = self.origin.size()?.min(1 << 22);
        let mut directory = self.tags();
        let count = directory.find_entry(tag).map_or(0, |entry| entry.count());
        let mut bytes = vec![0; count.min(most) as usize];
        directory.find_tag_bytes(tag, &mut bytes, 0)?;
        let ascii = |byte: &u8| if (1..128).contains(byte) { char::from(*byte) } else { ' ' };
        Ok(bytes.iter().map(ascii).collect())
    }

    pub fn metadata(&mut self) -> Result<String> {
        Ok(self.text(GDAL_METADATA)?)
    }

    /// Whom it credits. GDAL carries the attribution of MBTiles over as metadata.
    pub fn copyright(&mut self) -> Result<Option<String>> {
        let (own, metadata) = (self.text(Tag::Copyright)?, self.metadata()?);
        let item =
            metadata.split_once(r#"name="attribution">"#).and_then(|(_, it)| it.split('<').next());
        let text = item.map_or(own, |item| text::unescape(&text::unescape(item)));
        Ok(Some(text.trim().to_owned()).filter(|text| !text.is_empty()))
    }

    pub fn bands(&mut self) -> Result<Bands> {
        let nodata = match self.text(Tag::GdalNodata)?.trim() {
            "" => None,
            word => match text::parse_height(word) {
                None => refuse!("its nodata value is {}, not a number", excerpt(word)),
                number => number,
            },
        };
        let mut bands = Bands::default();
        bands.set_nodata(self.channels()?, nodata);
        bands.read(&self.metadata()?);
        Ok(bands)
    }

    pub fn size(&mut self) -> Result<[u32; 2]> {
        Ok([self.number(Tag::ImageWidth, 0)?, self.number(Tag::ImageLength, 0)?])
    }

    fn channels(&mut self) -> Result<usize> {
        match self.number(Tag::SamplesPerPixel, 1)? {
            count @ 1..=4096 => Ok(count as usize),
            count => refuse!("its header claims {count} bands"),
        }
    }

    /// Goes from the first image through the others, and stays at one that `is_it`, if there is one.
    pub fn search(&mut self, mut is_it: impl FnMut(Image) -> bool) -> Result<bool> {
        let mut pointers = Vec::new();
        self.image = None;
        for _ in 0..MAX_IMAGES {
            pointers.extend(self.tags().directory().next());
            let below = self.tags().find_tag(Tag::SubIfd).ok().flatten();
            let below = below.and_then(|it| it.into_u64_vec().ok()).unwrap_or_default();
            pointers.extend(below.into_iter().take(MAX_IMAGES).map(IfdPointer));
            let Some(pointer) = pointers.pop() else { break };
            self.point_at(Some(pointer))?;
            let (kind, size) = (self.number(Tag::NewSubfileType, 0)?, self.size()?);
            if is_it(Image { pointer, size, is_mask: kind & 4 != 0, is_overview: kind & 1 != 0 }) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Makes all that follows be about an image that [`Self::search`] found, or about the first.
    pub fn go_to(&mut self, image: Option<Image>) -> Result<()> {
        self.point_at(image.map(|image| image.pointer))
    }

    fn point_at(&mut self, pointer: Option<IfdPointer>) -> Result<()> {
        let at = pointer.map(|pointer| pointer.0);
        self.entries = Entries::read(self.decoder.inner(), self.origin.size()?, at)?;
        self.image = pointer.map(|pointer| self.decoder.read_directory(pointer)).transpose()?;
        Ok(())
    }

    /// Of an image that is a mask, and whether it has a bit for each pixel.
    pub fn mask_layout(&mut self) -> Result<(Layout, bool)> {
        let is_bits = self.number(Tag::BitsPerSample, 1)? == 1 && self.channels()? == 1;
        let sample = if is_bits { Sample::U8 } else { self.sample()? };
        let pixels = Pixels { channels: self.channels()?, ..Pixels::plain(sample) };
        let (mut layout, _) = self.layout(pixels, &[0])?;
        if is_bits {
            layout.row_bytes = layout.row_bytes.div_ceil(8);
        }
        Ok((layout, is_bits))
    }

    /// Where the `wanted` bands of its `pixels` lie, and their alpha. Of a file with a plane for
    /// each band only those are read, so the result says which channel each has become.
    pub fn layout(&mut self, mut pixels: Pixels, wanted: &[usize]) -> Result<(Layout, Vec<usize>)> {
        let (size, bands) = (self.size()?, pixels.channels);
        let is_planar = self.number(Tag::PlanarConfiguration, 1)? == 2 && bands > 1;
        let (mut planes, mut channels) = (vec![0], wanted.to_vec());
        if is_planar {
            planes = wanted.iter().copied().chain(pixels.alpha).collect();
            planes.sort_unstable();
            planes.dedup();
            let channel = |band| planes.partition_point(|&plane| plane < band);
            channels = channels.into_iter().map(channel).collect();
            (pixels.channels, pixels.alpha) = (planes.len(), pixels.alpha.map(channel));
        }

        let tiled = self.tags().find_entry(Tag::TileOffsets).is_some();
        let (chunk_size, offsets, counts) = if tiled {
            let chunk_size = [self.number(Tag::TileWidth, 0)?, self.number(Tag::TileLength, 0)?];
            (chunk_size, Tag::TileOffsets, Tag::TileByteCounts)
        } else {
            let rows = self.number(Tag::RowsPerStrip, size[1])?.min(size[1]);
            ([size[0], rows], Tag::StripOffsets, Tag::StripByteCounts)
        };
        let total = self.entries.count(offsets).min(self.entries.count(counts));
        let mut extents = vec![0..0; total];
        let [width, height] = chunk_size.map(|side| side.max(1) as usize);
        let (across, in_plane) =
            ((size[0] as usize).div_ceil(width), total.div_ceil(if is_planar { bands } else { 1 }));
        // Of a whole file all are read, which shows if it is cut off in another band.
        let all = Vec::from_iter(0..if is_planar { bands } else { 1 });
        for plane in if self.rows.is_some() { &planes } else { &all } {
            let [first, end] = match &self.rows {
                Some(rows) => [rows.start as usize / height, (rows.end as usize).div_ceil(height)]
                    .map(|row| row * across),
                None => [0, in_plane],
            };
            let wanted = (plane * in_plane + first).min(total)..(plane * in_plane + end).min(total);
            let index = |tag| self.entries.numbers(&self.origin, tag, &wanted);
            let found = index(offsets)?.into_iter().zip(index(counts)?);
            for (extent, (at, count)) in extents[wanted].iter_mut().zip(found) {
                *extent = if at == 0 { 0..0 } else { at..at.saturating_add(count) };
            }
        }
        check_extents(&self.origin, &extents)?;
        if is_planar {
            let all: Vec<_> = extents.chunks(extents.len().div_ceil(bands).max(1)).collect();
            extents =
                planes.iter().filter_map(|&it| all.get(it).copied()).flatten().cloned().collect();
        }

        let is_ycbcr = self.number(Tag::PhotometricInterpretation, 1)? == 6;
        let is_picture =
            pixels.sample == Sample::U8 && matches!(pixels.channels / planes.len(), 1 | 3 | 4);
        let (codec, blob) = match self.number(Tag::Compression, 1)? {
            7 if is_picture && !(is_ycbcr && is_planar) => {
                let tables = self.tags().find_tag(Tag::JPEGTables)?;
                let tables = tables.map_or(Ok(Vec::new()), |value| value.into_u8_vec())?;
                (Codec::None, Some(Blob::Jpeg { tables, is_ycbcr }))
            }
            _ if is_ycbcr => return Err(Fault::foreign("a TIFF in YCbCr")),
            1 => (Codec::None, None),
            5 => (Codec::Lzw, None),
            8 | 32946 => (Codec::Zlib, None),
            32773 => (Codec::PackBits, None),
            50000 => (Codec::Zstd, None),
            50001 if is_picture => (Codec::None, Some(Blob::WebP)),
            34887 => match self.numbers::<u32>(LERC_PARAMETERS)?.get(1) {
                Some(1) => (Codec::Zlib, Some(Blob::Lerc)),
                Some(2) => (Codec::Zstd, Some(Blob::Lerc)),
                _ => (Codec::None, Some(Blob::Lerc)),
            },
            34925 => return Err(Fault::foreign("a TIFF with LZMA compression")),
            other => return Err(Fault::foreign(format!("a TIFF with compression {other}"))),
        };
        // As in libtiff, the other codecs ignore the tag.
        let predicts = matches!(codec, Codec::Lzw | Codec::Zlib | Codec::Zstd) && blob.is_none();
        let layout = Layout {
            origin: self.origin.clone(),
            size,
            chunk_size,
            row_bytes: u64::from(chunk_size[0]) * (pixels.bytes() / planes.len()) as u64,
            extents,
            planes: planes.len(),
            predictor: match self.number(Tag::Predictor, 1)? {
                2 if predicts => Predictor::Horizontal,
                3 if predicts => Predictor::Float,
                _ => Predictor::None,
            },
            codec,
            blob,
            big_endian: self.decoder.byte_order() == ByteOrder::BigEndian,
            pixels,
        };
        Ok((layout, channels))
    }

    fn sample(&mut self) -> Result<Sample> {
        let bits = self.number(Tag::BitsPerSample, 1)?;
        Ok(match (self.number(Tag::SampleFormat, 1)?, bits) {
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
        })
    }

    /// With all of its bands.
    pub fn pixels(&mut self) -> Result<Pixels> {
        let (sample, channels) = (self.sample()?, self.channels()?);
        let map = self.numbers::<u16>(Tag::ColorMap)?;
        let count = map.len() / 3;
        let colour = match self.number(Tag::PhotometricInterpretation, 1)? {
            3 if sample.white() == Some(count as f64 - 1.0) => {
                // Some programs write the colours in 8 bits, against the standard.
                let shift = if map.iter().all(|&level| level < 256) { 0 } else { 8 };
                let colour = |i| [0, 1, 2].map(|channel| (map[channel * count + i] >> shift) as u8);
                Colour::Palette((0..count).map(colour).collect())
            }
            2 | 6 if channels >= 3 => Colour::Rgb,
            0..=4 | 6 => Colour::Grey,
            _ => refuse!("it is a colour picture in CMYK or Lab; save it as grey or RGB"),
        };
        // The extra samples are the last ones.
        let extra = self.numbers::<u16>(Tag::ExtraSamples)?;
        let alpha =
            (1..channels).rev().zip(extra.iter().rev()).find(|(_, kind)| matches!(kind, 1 | 2));
        Ok(Pixels { channels, colour, alpha: alpha.map(|(band, _)| band), ..Pixels::plain(sample) })
    }

    /// From the tags, or else from a world file and a .prj.
    pub fn georeferencing(&mut self) -> Result<(Option<Placement>, Crs)> {
        let keys = Keys {
            directory: self.numbers(Tag::GeoKeyDirectoryTag)?,
            doubles: self.doubles(Tag::GeoDoubleParamsTag)?,
            text: self.text(Tag::GeoAsciiParamsTag)?,
        };
        let first = if keys.is_point() { 0.0 } else { 0.5 };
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
            _ => match crs::world_file(self.origin.path())? {
                None if ties.len() >= 18 => {
                    return Err(Fault::needs_warp("a raster placed by control points"));
                }
                placement => placement,
            },
        };
        Ok((placement, keys.crs().or_beside(self.origin.path())))
    }

    /// The scale and offset in the third coordinate of the tags, which count only where the file
    /// has a vertical system.
    pub fn vertical_transform(&mut self, crs: &Crs) -> Result<[f64; 2]> {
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
