//! PNG, PGM, BMP, WebP and JPEG as heights, through the `image` crate.

use std::fs::File;
use std::io::{BufReader, Cursor};
use std::path::Path;

use glam::DVec2;
use image::codecs::pnm::PnmDecoder;
use image::{ColorType, DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader};

use crate::formats::decode::options::ReadOptions;
use crate::formats::decode::pixels::{Colour, PALETTE_NOTE, Pixels, Sample};
use crate::formats::decode::raster::{Decoded, Placement, Raster, Values, Whole};
use crate::formats::sidecars::bands::Bands;
use crate::formats::sidecars::calibration::Calibration;
use crate::formats::sidecars::crs;
use crate::formats::sidecars::pam::Pam;
use crate::geo::Crs;
use crate::io::fault::{Fault, Result, refuse};
use crate::io::input::peek;
use crate::io::tiles::{TileId, WORLD_M};

pub(crate) fn open(path: &Path, format: ImageFormat, options: &ReadOptions) -> Result<Raster> {
    let decoder = decoder(path, format)?;
    let size = decoder.dimensions().into();
    let (owned, encoding) = (path.to_owned(), options.encoding);
    let sample = pixels(decoder.color_type()).with_encoding(encoding)?.sample;
    let void_colour = Pam::beside(path).bands(Bands::default()).void_colour([0, 1, 2]);
    let is_ramp = format == ImageFormat::Png && encoding.is_none() && has_ramp(path);
    let decode = Box::new(move || {
        if is_ramp {
            return indices(&owned);
        }
        let (mut pixels, bytes) = decode(&owned, format)?;
        // Programs that have no use for the fourth channel often leave it at zero.
        if bytes.chunks(pixels.bytes()).all(|pixel| pixels.is_transparent(pixel)) {
            pixels.alpha = None;
        }
        pixels.void_colour = void_colour.filter(|_| pixels.channels >= 3);
        Ok((pixels.with_encoding(encoding)?, bytes))
    });
    let mut raster = Raster::new(size, sample, Whole { size, decode, decoded: None });
    raster.notes.extend(is_ramp.then(|| PALETTE_NOTE.into()));
    raster.picture = true;
    (raster.placement, raster.crs) = (crs::world_file(path)?, Crs::beside(path));

    if format == ImageFormat::Pnm {
        let header = PnmDecoder::new(BufReader::new(File::open(path)?));
        let most = header.map_err(|error| fault(format, error))?.header().maximal_sample();
        if let Some(stretched) = raster.white.filter(|&white| white != f64::from(most)) {
            raster.white = Some(most.into());
            let factor = (f64::from(most) / stretched) as f32;
            raster.values = Box::new(Unstretched { values: raster.values, factor });
        }
    }
    if encoding.is_some() {
        if let (None, Some(placement)) = (raster.placement, web_tile(path, size)) {
            raster.placement = Some(placement);
            raster.crs = Crs::epsg(3857);
            raster.notes.push("placed by its name, as the web map tile zoom/x/y".into());
        }
        raster.mark_encoded();
    } else if format == ImageFormat::Png
        && let Some(calibration) = Calibration::read(path)
    {
        calibration.apply(&mut raster);
    }
    Ok(raster)
}

/// Whether a PNG's bytes pick from colours that change by small steps, as those for heights do.
/// The palette of a photograph, or of heights in colours, jumps about.
fn has_ramp(path: &Path) -> bool {
    /// The mean change from one colour to the next, summed over the channels.
    const MAX_STEP: usize = 16;
    let Ok(reader) = png_reader(path) else { return false };
    let png::Info { color_type, bit_depth, palette, .. } = reader.info();
    let colours: &[[u8; 3]] = palette.as_deref().unwrap_or(&[]).as_chunks().0;
    let step = |pair: &[[u8; 3]]| {
        (0..3).map(|i| usize::from(pair[0][i].abs_diff(pair[1][i]))).sum::<usize>()
    };
    (*color_type, *bit_depth) == (png::ColorType::Indexed, png::BitDepth::Eight)
        && Colour::Palette(colours.into()).is_coloured_palette()
        && colours.len() >= 32
        && colours.windows(2).map(step).sum::<usize>() < MAX_STEP * colours.len()
}

fn png_reader(path: &Path) -> Result<png::Reader<BufReader<File>>> {
    let decoder = png::Decoder::new(BufReader::new(File::open(path)?));
    decoder.read_info().map_err(|error| Fault::damaged("PNG", error))
}

/// The bytes of a PNG with a palette as they are stored, each with its colour's alpha.
fn indices(path: &Path) -> Result<Decoded> {
    let mut reader = png_reader(path)?;
    let mut bytes = vec![0; reader.output_buffer_size().unwrap_or(0)];
    reader.next_frame(&mut bytes).map_err(|error| Fault::damaged("PNG", error))?;
    let alphas = reader.info().trns.as_deref().unwrap_or(&[]);
    let pixel = |index: u8| [index, alphas.get(usize::from(index)).copied().unwrap_or(255)];
    let pixels = Pixels { channels: 2, alpha: Some(1), ..Pixels::plain(Sample::U8) };
    Ok((pixels, bytes.into_iter().flat_map(pixel).collect()))
}

/// The values of a PGM as stored, which the `image` crate stretches to 255 or 65535.
struct Unstretched {
    values: Box<dyn Values>,
    factor: f32,
}

impl Values for Unstretched {
    fn read(&mut self, first_row: u32, out: &mut [f32]) -> Result<()> {
        self.values.read(first_row, out)?;
        out.iter_mut().for_each(|value| *value = (*value * self.factor).round());
        Ok(())
    }

    fn release(&mut self) {
        self.values.release();
    }
}

/// Where a square tile called `zoom/x/y.png` or `zoom_x_y.png` lies in Web Mercator.
fn web_tile(path: &Path, [width, height]: [u32; 2]) -> Option<Placement> {
    let name = std::path::absolute(path).ok()?.with_extension("");
    let name = name.to_string_lossy();
    let mut numbers = name.trim_end_matches("@2x").rsplit(['/', '\\', '_', '-']);
    let [y, x, zoom] = [(); 3].map(|()| numbers.next()?.parse::<u32>().ok());
    let (y, x, z) = (y?, x?, zoom.filter(|&zoom| zoom <= 24)? as u8);
    (width == height && width.is_power_of_two() && x.max(y) < 1 << z)
        .then(|| tile_placement(TileId { z, x, y }, width))
}

/// A side of a few more than a power of two, such as 257 or 516, overlaps the neighbours by those.
pub(crate) fn tile_placement(TileId { z, x, y }: TileId, side: u32) -> Placement {
    let overlap = Some(side - (1 << side.ilog2())).filter(|&it| it <= 8 && side > 32).unwrap_or(0);
    let tiles = f64::from(1u32 << z);
    let tile_m = DVec2::new(WORLD_M, -WORLD_M) / tiles;
    let corner = (DVec2::new(x.into(), y.into()) - tiles / 2.0) * tile_m;
    let step = tile_m / f64::from(side - overlap);
    Placement { origin: corner + step * (1.0 - f64::from(overlap)) / 2.0, step }
}

pub(crate) fn decode(path: &Path, format: ImageFormat) -> Result<Decoded> {
    let decoder = decoder(path, format)?;
    let pixels = pixels(decoder.color_type());
    let mut bytes = vec![0; decoder.total_bytes() as usize];
    decoder.read_image(&mut bytes).map_err(|error| fault(format, error))?;
    Ok((pixels, bytes))
}

/// A tile in memory, of at most so many pixels a side.
pub(crate) fn decode_tile(bytes: &[u8], most: u32) -> Result<DynamicImage> {
    let mut reader = ImageReader::new(Cursor::new(bytes)).with_guessed_format()?;
    let mut limits = image::Limits::default();
    (limits.max_image_width, limits.max_image_height) = (Some(most), Some(most));
    reader.limits(limits);
    if reader.format() == Some(ImageFormat::Jpeg) && !ends_jpeg(bytes) {
        return Err(Fault::damaged("picture", "the end of the JPEG is missing"));
    }
    match reader.decode() {
        Ok(picture) if picture.width().min(picture.height()) > 0 => Ok(picture),
        Ok(_) => Err(Fault::damaged("picture", "it has no pixels")),
        Err(ImageError::Limits(_)) => refuse!("it claims more than {most} pixels a side"),
        Err(error) => Err(Fault::damaged("picture", error)),
    }
}

/// Whether the end mark follows the last scan. The decoder would fill the rest with grey.
fn ends_jpeg(tail: &[u8]) -> bool {
    let last = |mark: &[u8]| tail.windows(2).rposition(|pair| pair == mark);
    last(b"\xff\xd9") > last(b"\xff\xda")
}

pub(crate) fn pixels(kind: ColorType) -> Pixels {
    Pixels {
        sample: match kind.bytes_per_pixel() / kind.channel_count() {
            1 => Sample::U8,
            2 => Sample::U16,
            _ => Sample::F32,
        },
        channels: kind.channel_count().into(),
        colour: if kind.has_color() { Colour::Rgb } else { Colour::Grey },
        alpha: kind.has_alpha().then(|| usize::from(kind.channel_count()) - 1),
        void_colour: None,
    }
}

/// A decoder that has read the header, once that is known to fit the file.
pub(crate) fn decoder(path: &Path, format: ImageFormat) -> Result<impl ImageDecoder + use<>> {
    let mut reader = ImageReader::with_format(BufReader::new(File::open(path)?), format);
    let mut limits = image::Limits::no_limits();
    limits.max_alloc = Some(Whole::MAX_BYTES);
    reader.limits(limits);
    let decoder = reader.into_decoder().map_err(|error| fault(format, error))?;
    let (width, height) = decoder.dimensions();
    Whole::check([width, height], decoder.color_type().bytes_per_pixel().into())?;

    let file_bytes = path.metadata()?.len();
    let head = peek(path, 0, 34)?;
    let field = |at: usize| {
        head.get(at..)
            .and_then(<[u8]>::first_chunk)
            .map_or(0, |&four| u32::from_le_bytes(four).into())
    };
    // Some programs append data of their own.
    let end = jpeg_mask_start(path)?.unwrap_or(file_bytes);
    let tail = peek(path, end.saturating_sub(1 << 20), end.min(1 << 20))?;
    let count = u64::from(width) * u64::from(height);
    let (complete, least_bytes) = match format {
        // Deflate gains 1032 to 1 at most, and byte 24 is the bit depth.
        ImageFormat::Png => {
            (tail.windows(4).rev().any(|it| it == b"IEND"), count * (field(24) & 0xff) / 8 / 1032)
        }
        // A block of 64 pixels takes a bit at least.
        ImageFormat::Jpeg => (ends_jpeg(&tail), count / 512),
        ImageFormat::WebP => (field(4) + 8 <= file_bytes, 0),
        // Uncompressed, or else in runs of up to 255 pixels in two bytes.
        ImageFormat::Bmp if field(14) >= 40 && field(30) == 0 => {
            (true, count * (field(28) & 0xff) / 8)
        }
        ImageFormat::Bmp => (true, count / 128),
        _ => (true, count / 8),
    };
    if !complete {
        refuse!("the file is cut off: the end of the {} is missing", name(format));
    }
    if file_bytes < least_bytes {
        refuse!(
            "its header claims {width}×{height} pixels, more than its {file_bytes} bytes hold: \
             the file is cut off or damaged"
        );
    }
    Ok(decoder)
}

/// Where the mask starts that GDAL appends to a JPEG, in zlib. The file's last four bytes say.
pub(super) fn jpeg_mask_start(path: &Path) -> Result<Option<u64>> {
    let last = path.metadata()?.len().saturating_sub(4);
    let start = u64::from(peek(path, last, 4)?.try_into().map_or(0, u32::from_le_bytes));
    let is_there = (4..last).contains(&start)
        && peek(path, 0, 2)? == b"\xff\xd8"
        && peek(path, start - 2, 3)? == b"\xff\xd9\x78";
    Ok(is_there.then_some(start))
}

fn name(format: ImageFormat) -> String {
    format!("{format:?}").to_uppercase().replace("PNM", "PGM")
}

fn fault(format: ImageFormat, error: ImageError) -> Fault {
    match error {
        ImageError::IoError(error) => error.into(),
        error => Fault::damaged(&name(format), error),
    }
}
