//! Colour pictures to drape on a terrain: PNG, JPEG, WebP, BMP and TIFF.

use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering};

use image::ImageDecoder;
use rayon::prelude::*;

use super::assemble::scale;
use super::decode::chunks::{Chunks, Sink};
use super::decode::options::ReadOptions;
use super::decode::pixels::{Pixels, Sample};
use super::decode::raster::{Placement, Whole};
use super::detect::{self, Format};
use super::rasters::geotiff::Tiff;
use super::rasters::{gdal, images};
use super::sidecars::crs::{self, Crs, Unit};
use super::sidecars::pam::Pam;
use crate::error::ReadError;
use crate::geo::Georef;
use crate::io::fault::{Fault, Result, refuse};

pub(crate) struct Picture {
    pub width: u32,
    pub height: u32,
    /// sRGB with straight alpha, north row first. Nodata is transparent.
    pub rgba: Vec<[u8; 4]>,
    /// Its origin is the centre of the first pixel.
    pub georef: Option<Georef>,
}

/// Reads a picture, and its place from its GeoTIFF tags or its world file.
pub(crate) fn read_picture(path: &Path) -> std::result::Result<Picture, ReadError> {
    let picture = match read(path) {
        Err(Fault::Foreign(foreign)) => {
            gdal::converted(path, foreign, gdal::Purpose::Colours, read)
                .map(|(picture, ..)| picture)
        }
        picture => picture,
    };
    picture.map_err(|fault| fault.named(path.display()))
}

fn read(path: &Path) -> Result<Picture> {
    match detect::format(path, &ReadOptions::default())? {
        Format::Tiff => read_tiff(path),
        Format::Image(format) => {
            let placement = crs::world_file(path)?;
            let size = images::decoder(path, format)?.dimensions().into();
            Whole::check(size, 4)?;
            let (pixels, bytes) = images::decode(path, format)?;
            let white = pixels.sample.white().unwrap_or(1.0) as f32;
            let mut rgba = vec![[0; 4]; bytes.len() / pixels.bytes()];
            let rows = bytes.par_chunks(size[0] as usize * pixels.bytes());
            rows.zip(rgba.par_chunks_mut(size[0] as usize))
                .for_each(|(row, out)| to_rgba(&pixels, row, white, f32::NAN, out));
            placed(path, size, rgba, placement, Crs::beside(path))
        }
        _ => refuse!("it is no picture; PNG, JPEG, WebP, BMP and TIFF can be draped"),
    }
}

fn read_tiff(path: &Path) -> Result<Picture> {
    let mut tiff = Tiff::open(path)?;
    let layout = tiff.layout()?;
    let (size, sample) = (layout.size, layout.pixels.sample);
    let (placement, crs) = tiff.georeferencing()?;
    let nodata = tiff.nodata()?.unwrap_or(f64::NAN) as f32;
    let mut chunks = Chunks::new(layout)?;
    Whole::check(size, 4)?;
    let mut rgba = vec![[0; 4]; size[0] as usize * size[1] as usize];

    // Sensors fill only part of a deeper range, so the brightest value is white. The bits of
    // positive floats order as the floats do.
    let white = AtomicU32::new(if sample == Sample::U8 { 255f32.to_bits() } else { 1 });
    let measure = |pixels: &Pixels, row: &[u8], out: &mut [[u8; 4]]| {
        let values = row.chunks(pixels.bytes()).take(out.len()).flat_map(|pixel| pixels.rgb(pixel));
        let brightest = values.filter(|&v| v != nodata && v.is_finite()).fold(0.0, f32::max);
        white.fetch_max(brightest.abs().to_bits(), Ordering::Relaxed);
        Ok(())
    };
    if sample != Sample::U8 {
        chunks.read_into(0, &mut rgba, &Sink { convert: &measure, absent: [0; 4] })?;
    }
    let white = f32::from_bits(white.into_inner());
    let convert = |pixels: &Pixels, row: &[u8], out: &mut [[u8; 4]]| {
        to_rgba(pixels, row, white, nodata, out);
        Ok(())
    };
    chunks.read_into(0, &mut rgba, &Sink { convert: &convert, absent: [0; 4] })?;
    placed(path, size, rgba, placement, crs)
}

fn to_rgba(pixels: &Pixels, row: &[u8], white: f32, nodata: f32, out: &mut [[u8; 4]]) {
    let size = pixels.sample.bytes();
    let opaque = pixels.sample.white().unwrap_or(1.0) as f32;
    let byte = |value: f32, full: f32| (value * (255.0 / full) + 0.5) as u8;
    let colours = if matches!(pixels.colour, super::decode::pixels::Colour::Rgb) { 3 } else { 1 };
    for (out, pixel) in out.iter_mut().zip(row.chunks(pixels.bytes())) {
        let (mut alpha, mut stored) = ([opaque], [0.0; 3]);
        if pixels.alpha {
            pixels.sample.decode(&pixel[pixel.len() - size..], size, &mut alpha);
        }
        if !nodata.is_nan() {
            pixels.sample.decode(pixel, size, &mut stored[..colours]);
        }
        let void = stored[..colours].iter().all(|&value| value == nodata);
        let [red, green, blue] = pixels.rgb(pixel).map(|value| byte(value, white));
        *out = [red, green, blue, if void { 0 } else { byte(alpha[0], opaque) }];
    }
}

/// Turns a picture north-up.
fn placed(
    path: &Path,
    size: [u32; 2],
    mut rgba: Vec<[u8; 4]>,
    mut placement: Option<Placement>,
    mut crs: Crs,
) -> Result<Picture> {
    Pam::beside(path).place(&mut placement, &mut crs)?;
    let mut georef = None;
    if let Some(placement) = placement {
        placement.check()?;
        let (mirrored, south_up) = (placement.step.x < 0.0, placement.step.y > 0.0);
        if south_up {
            rgba.reverse();
        }
        if mirrored != south_up {
            rgba.chunks_mut(size[0] as usize).for_each(<[_]>::reverse);
        }
        if crs.unit == Unit::Unknown && scale::looks_like_degrees(placement, size) == Some(true) {
            crs.unit = Unit::Degrees(1.0);
        }
        georef = Some(scale::georef(placement.north_up(size), &crs));
    }
    Ok(Picture { width: size[0], height: size[1], rgba, georef })
}
