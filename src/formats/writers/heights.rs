//! Writes a terrain with no voids as a GeoTIFF or a PNG, a band of rows at a time.

use std::io::{self, Seek, Write};
use std::path::Path;

use tiff::encoder::colortype::Gray32Float;
use tiff::encoder::{TiffEncoder, TiffKind};
use tiff::tags::Tag;

use crate::error::WriteError;
use crate::formats::decode::raster::Whole;
use crate::formats::sidecars::calibration::Calibration;
use crate::geo::LOCAL_METRES;
use crate::grid::{Shape, Source};
use crate::io::atomic::write_whole;
use crate::io::input::extension;

/// Samples in a band: enough for every core, and few enough to stay in the cache.
const BAND_SAMPLES: u32 = 1 << 19;

/// Classic TIFF has 32-bit offsets. This leaves room for the tags.
const MAX_CLASSIC_BYTES: u64 = (1 << 32) - (1 << 20);

type Outcome = Result<(), Box<dyn std::error::Error + Send + Sync>>;

/// The extension picks the format. A PNG holds heights of 0 to 65535 times `step_m`.
pub(crate) fn write(
    path: &Path,
    source: Source,
    step_m: f32,
    mut progress: impl FnMut(u32),
) -> Result<(), WriteError> {
    let samples = source.shape.samples();
    let is_png = match &*extension(path) {
        "tif" | "tiff" => false,
        "png" if 2 * samples <= Whole::MAX_BYTES => true,
        "png" => {
            let cause = "a PNG of more than 46340×46340 samples cannot be read back; write a .tif";
            return Err(WriteError::new(path.display(), cause));
        }
        _ => return Err(WriteError::new(path.display(), "the name must end in .tif or .png")),
    };
    let bands = Bands { source, progress: &mut progress };
    write_whole(path, |out| {
        let written = if is_png {
            bands.write_png(out, step_m)
        } else if 4 * samples <= MAX_CLASSIC_BYTES {
            bands.write_tiff(TiffEncoder::new(out).map_err(io::Error::other)?)
        } else {
            bands.write_tiff(TiffEncoder::new_big(out).map_err(io::Error::other)?)
        };
        written.map_err(io::Error::other)
    })
}

struct Bands<'a> {
    source: Source,
    progress: &'a mut dyn FnMut(u32),
}

impl Bands<'_> {
    fn rows(&self) -> u32 {
        BAND_SAMPLES.div_ceil(self.source.shape.width).min(self.source.shape.height)
    }

    fn for_each(mut self, mut write: impl FnMut(&[f32]) -> Outcome) -> Outcome {
        let (Shape { width, height, .. }, rows) = (self.source.shape, self.rows());
        let mut band = vec![0.0; (rows * width) as usize];
        for first_row in (0..height).step_by(rows as usize) {
            let end = height.min(first_row + rows);
            let band = &mut band[..((end - first_row) * width) as usize];
            self.source.rows.read(first_row, band)?;
            write(band)?;
            (self.progress)(end);
        }
        Ok(())
    }

    fn write_tiff(self, mut tiff: TiffEncoder<impl Write + Seek, impl TiffKind>) -> Outcome {
        let Shape { width, height, spacing_m } = self.source.shape;
        let mut image = tiff.new_image::<Gray32Float>(width, height)?;
        image.rows_per_strip(self.rows())?;
        let tags = image.encoder();
        tags.write_tag(Tag::ModelPixelScaleTag, &[spacing_m.x, spacing_m.y, 0.0][..])?;
        tags.write_tag(Tag::ModelTiepointTag, &[0f64; 6][..])?;
        tags.write_tag(Tag::GeoKeyDirectoryTag, LOCAL_METRES.as_flattened())?;
        self.for_each(|band| Ok(image.write_strip(band)?))?;
        Ok(image.finish()?)
    }

    fn write_png(self, out: impl Write, step_m: f32) -> Outcome {
        let Shape { width, height, spacing_m } = self.source.shape;
        let mut encoder = png::Encoder::new(out, width, height);
        encoder.set_color(png::ColorType::Grayscale);
        encoder.set_depth(png::BitDepth::Sixteen);
        encoder.set_compression(png::Compression::Fast);
        let mut writer = encoder.write_header()?;
        let range_m = [0.0, 65535.0 * f64::from(step_m)];
        Calibration { spacing_m, range_m }.write(&mut writer)?;
        let mut rows = writer.stream_writer_with_size(1 << 20)?;
        self.for_each(|band| {
            let shades = band.iter().map(|height| ((height / step_m + 0.5) as u16).to_be_bytes());
            Ok(rows.write_all(shades.collect::<Vec<_>>().as_flattened())?)
        })?;
        rows.finish()?;
        Ok(writer.finish()?)
    }
}
