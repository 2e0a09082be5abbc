//! TIFF, BigTIFF and COG as heights.

use std::path::Path;

use super::crop::{self, Unread};
use super::mask::Mask;
use super::tags::Tiff;
use crate::formats::decode::chunks::Chunks;
use crate::formats::decode::options::ReadOptions;
use crate::formats::decode::pixels::{Colour, PALETTE_NOTE};
use crate::formats::decode::raster::{Raster, check_size};
use crate::formats::sidecars::pam::Pam;
use crate::geo::Unit;
use crate::io::fault::Result;
use crate::io::origin::Origin;

pub(crate) fn open(path: &Path, options: &ReadOptions) -> Result<Raster> {
    read(path.into(), options)
}

pub(crate) fn read(origin: Origin, options: &ReadOptions) -> Result<Raster> {
    let (pam, mut tiff) = (Pam::beside(origin.path()), Tiff::of(origin)?);
    let (mut stored, metadata) = (tiff.pixels()?, tiff.metadata()?);
    let bands = pam.bands(tiff.bands()?);
    stored.alpha = stored.alpha.or(bands.alpha(stored.channels));
    let count = stored.channels - usize::from(stored.alpha.is_some());

    let mut pixels = stored.with_encoding(options.encoding)?;
    // Colours that are only there to show the heights say nothing of them.
    let is_ramp = pixels.colour.is_coloured_palette();
    if is_ramp {
        pixels.colour = Colour::Grey;
    }
    let has_colours = matches!(pixels.colour, Colour::Rgb | Colour::Encoded(_));
    pixels.void_colour = bands.void_colour([0, 1, 2]).filter(|_| has_colours);
    let (colour, sample) = (pixels.colour.clone(), pixels.sample);

    let (placement, mut crs) = tiff.georeferencing()?;
    // What GDAL carries over from a NetCDF file that names no coordinate system.
    if crs.unit == Unit::Unknown && metadata.contains("degrees_east") {
        crs.unit = Unit::Degrees(1.0);
    }
    if let Some(bounds) = options.bounds {
        let (size, mut placement, mut crs) =
            (check_size(tiff.size()?.map(u64::from))?, placement, crs.clone());
        pam.place(&mut placement, &mut crs)?;
        match crop::window(bounds, size, placement, &crs) {
            Ok(Ok(window)) => tiff.rows = Some(window.rows),
            // Cropping leaves it out, or says why it cannot.
            _ => return Ok(Raster { placement, crs, ..Raster::new(size, sample, Unread) }),
        }
    }
    let (layout, _) = tiff.layout(pixels, if has_colours { &[0, 1, 2] } else { &[0] })?;
    let size = layout.size;
    let mut chunks = Chunks::new(layout)?;
    // Absent chunks read as the nodata value, and without one as zero, which is what was written.
    let is_absent_void = bands.get(0).nodata.is_some() || chunks.has_alpha();
    chunks.absent = if is_absent_void { f32::NAN } else { 0.0 };

    let mut raster = Raster::new(size, sample, chunks);
    (raster.placement, raster.crs) = (placement, crs);
    [raster.scale, raster.offset] = tiff.vertical_transform(&raster.crs)?;
    bands.get(0).calibrate(&mut raster);
    match colour {
        Colour::Encoded(_) => raster.mark_encoded(),
        Colour::Grey if is_ramp => raster.notes.push(PALETTE_NOTE.into()),
        Colour::Grey if count > 1 => raster.notes.push(format!("read the first of {count} bands")),
        _ => {}
    }
    Ok(match Mask::within(tiff, size)? {
        Some(mask) => mask.over(raster),
        None => raster,
    })
}
