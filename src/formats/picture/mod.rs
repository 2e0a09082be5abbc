//! Colour pictures to drape on a terrain: PNG, JPEG, WebP, BMP and TIFF.

mod colours;
#[allow(dead_code)]
pub(crate) mod pyramid;
pub(crate) mod raster;

use std::path::Path;

use image::ImageDecoder;
use rayon::prelude::*;

use super::assemble::scale;
use super::decode::chunks::{Chunks, Sink};
use super::decode::options::ReadOptions;
use super::decode::pixels::Pixels;
use super::decode::raster::{Placement, Whole};
use super::detect::{self, Format};
use super::rasters::mask::Mask;
use super::rasters::tags::Tiff;
use super::rasters::{gdal, images};
use super::sidecars::bands::Bands;
use super::sidecars::crs;
use super::sidecars::pam::Pam;
use crate::error::ReadError;
use crate::geo::{Crs, Unit};
use crate::io::fault::{Fault, Result, refuse};
use colours::Developer;
use pyramid::{About, Picture};
use raster::Raster;

/// Reads a picture, and its place from its GeoTIFF tags or its world file. `bands` are its red,
/// green and blue, from 1.
pub(crate) fn read_picture(
    path: &Path,
    bands: Option<[u32; 3]>,
) -> std::result::Result<Picture, ReadError> {
    let picture = match read(path, bands) {
        Err(Fault::Foreign(foreign)) => {
            gdal::converted(path, foreign, gdal::Purpose::Colours, |tiff| read(tiff, bands))
                .map(|(picture, ..)| picture)
        }
        picture => picture,
    };
    let (about, raster) = picture.map_err(|fault| fault.named(path.display()))?;
    Ok(Picture::in_memory(path.display().to_string(), about, raster))
}

/// What is done with each row of pixels as stored, or a part of one, and its part of the result.
type EachRow<'a> = &'a (dyn Fn(&Pixels, &[u8], &mut [[u8; 4]]) + Sync);

/// A picture's pixels as its file has them.
enum Stored {
    Chunks(Box<Chunks>),
    Whole(Pixels, Vec<u8>),
}

impl Stored {
    fn rows(&mut self, width: usize, rgba: &mut [[u8; 4]], each: EachRow) -> Result<()> {
        match self {
            Self::Chunks(chunks) => {
                let convert = |pixels: &Pixels, row: &[u8], out: &mut [[u8; 4]]| {
                    each(pixels, row, out);
                    Ok(())
                };
                chunks.read_into(0, rgba, &Sink { convert: &convert, absent: [0; 4] })
            }
            Self::Whole(pixels, bytes) => {
                let rows = bytes.par_chunks(width * pixels.bytes()).zip(rgba.par_chunks_mut(width));
                rows.for_each(|(row, out)| each(pixels, row, out));
                Ok(())
            }
        }
    }
}

fn read(path: &Path, wanted: Option<[u32; 3]>) -> Result<(About, Raster)> {
    let pam = Pam::beside(path);
    let (size, mut place, mut stored, mut developer, pixels, choice, mask);
    let count = |[width, height]: [u32; 2]| width as usize * height as usize;
    match detect::format(path, &ReadOptions::default())? {
        Format::Tiff => {
            let mut tiff = Tiff::open(path)?;
            let (mut all, bands) = (tiff.pixels()?, pam.bands(tiff.bands()?));
            choice = colours::choose(&mut all, &bands, wanted)?;
            let (layout, channels) = tiff.layout(all, &choice.0)?;
            (size, pixels, place) = (layout.size, layout.pixels.clone(), tiff.georeferencing()?);
            stored = Stored::Chunks(Box::new(Chunks::new(layout)?));
            Whole::check(size, 4)?;
            let channels = [0, 1, 2].map(|colour| channels[colour]);
            developer = Developer::new(&pixels, channels, bands.void_colour(choice.0), count(size));
            mask = Mask::within(tiff, size)?;
        }
        Format::Image(format) => {
            place = (crs::world_file(path)?, Crs::beside(path));
            size = images::decoder(path, format)?.dimensions().into();
            Whole::check(size, 4)?;
            let ((mut all, bytes), bands) =
                (images::decode(path, format)?, pam.bands(Bands::default()));
            choice = colours::choose(&mut all, &bands, wanted)?;
            developer = Developer::new(&all, choice.0, bands.void_colour(choice.0), count(size));
            (pixels, stored, mask) = (all.clone(), Stored::Whole(all, bytes), None);
        }
        Format::Bil => return Err(Fault::foreign("a picture of bare samples")),
        _ => refuse!("it is no picture; PNG, JPEG, WebP, BMP and TIFF can be draped"),
    }
    pam.place(&mut place.0, &mut place.1)?;

    let (width, mut rgba) = (size[0] as usize, vec![[255; 4]; count(size)]);
    for mut mask in mask.into_iter().chain(Mask::beside(path, size)?) {
        mask.apply(0, size[0], &mut rgba, |pixel| *pixel = [0; 4])?;
    }
    let mut notes = Vec::from_iter(choice.1);
    if Developer::needs_stretch(&pixels) {
        stored.rows(width, &mut rgba, &|pixels, row, out| developer.measure(pixels, row, out))?;
        notes.extend(developer.stretch(matches!(stored, Stored::Whole(..))));
    }
    stored.rows(width, &mut rgba, &|pixels, row, out| developer.develop(pixels, row, out))?;
    let mut picture = About { notes, ..About::default() };
    match place {
        (Some(placement), crs) => picture.place(placement, crs, size)?,
        _ => picture.notes.push(
            "it has no georeferencing, so it is stretched over the terrain; a world file places it"
                .into(),
        ),
    }
    Ok((picture, Raster::from_straight(size.into(), rgba)))
}

impl About {
    fn place(&mut self, placement: Placement, mut crs: Crs, size: [u32; 2]) -> Result<()> {
        placement.check()?;
        self.flipped = glam::BVec2::new(placement.step.x < 0.0, placement.step.y > 0.0);
        if crs.unit == Unit::Unknown {
            let degrees = scale::looks_like_degrees(placement, size) == Some(true);
            crs.unit = if degrees { Unit::Degrees(1.0) } else { crs.unit };
            self.notes.push(format!(
                "it names no coordinate system, and its coordinates are taken as {}; a .prj file \
                 overrides that",
                if degrees { "degrees" } else { "the terrain's" }
            ));
        }
        self.georef = Some(scale::georef(placement.north_up(size), size, &crs));
        Ok(())
    }
}
