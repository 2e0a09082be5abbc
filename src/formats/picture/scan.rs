//! A picture's file, read from its first row to its last: PNG, JPEG, WebP, BMP and TIFF.

use std::path::Path;
use std::sync::Arc;

use glam::{BVec2, UVec2};
use image::ImageFormat;
use rayon::prelude::*;

use super::colours::{self, Developer, Recipe};
use super::pyramid::{About, CHUNK, Level};
use super::raster::Raster;
use crate::formats::assemble::scale;
use crate::formats::decode::chunks::Chunks;
use crate::formats::decode::layout::Sink;
use crate::formats::decode::pixels::Pixels;
use crate::formats::decode::raster::Placement;
use crate::formats::rasters::images;
use crate::formats::rasters::mask::Mask;
use crate::formats::sidecars::bands::Bands;
use crate::formats::sidecars::crs;
use crate::formats::sidecars::pam::Pam;
use crate::geo::{Crs, Unit};
use crate::io::fault::Result;

/// A stretch is measured in bands of rows that have about so many pixels together.
const MEASURED_PIXELS: u64 = 32 << 20;

/// A file that has been opened.
pub(crate) struct Opened {
    pub about: About,
    pub rows: Rows,
    /// Those that can be read a chunk at a time: none, or the finest and its overviews.
    pub levels: Vec<Level>,
    pub workers: usize,
}

/// A picture's pixels as its file has them.
pub(super) enum Stored {
    Chunks(Box<Chunks>),
    Whole(Pixels, Vec<u8>),
}

pub(super) struct Scan {
    pub size: UVec2,
    pub stored: Stored,
    pub masks: Vec<Mask>,
}

/// What is done with each row of pixels as stored, or a part of one, and its part of the result.
type EachRow<'a> = &'a (dyn Fn(&Pixels, &[u8], &mut [[u8; 4]]) + Sync);

impl Scan {
    /// What the masks leave out is transparent before `each` sees it.
    fn rows(&mut self, first: u32, count: u32, each: EachRow) -> Result<Vec<[u8; 4]>> {
        let width = self.size.x as usize;
        let mut rgba = vec![[255; 4]; width * count as usize];
        for mask in &mut self.masks {
            mask.apply(first, self.size.x, &mut rgba, |pixel| *pixel = [0; 4])?;
        }
        match &mut self.stored {
            Stored::Chunks(chunks) => {
                let convert = |pixels: &Pixels, row: &[u8], out: &mut [[u8; 4]]| {
                    each(pixels, row, out);
                    Ok(())
                };
                chunks.read_into(first, &mut rgba, &Sink { convert: &convert, absent: [0; 4] })?;
            }
            Stored::Whole(pixels, bytes) => {
                let row_bytes = width * pixels.bytes();
                let rows = bytes[first as usize * row_bytes..].par_chunks(row_bytes);
                rows.zip(rgba.par_chunks_mut(width)).for_each(|(row, out)| each(pixels, row, out));
            }
        }
        Ok(rgba)
    }

    /// Sets a developer's black and white, unless the recipe has them, and returns a note of that.
    pub fn stretch(
        &mut self,
        developer: &mut Developer,
        recipe: &Recipe,
    ) -> Result<Option<String>> {
        if let Some(range) = recipe.range {
            developer.set_range(range);
            return Ok(None);
        }
        let stride = self.size.as_u64vec2().element_product().div_ceil(MEASURED_PIXELS) as usize;
        for first in (0..self.size.y).step_by(CHUNK as usize * stride) {
            let count = CHUNK.min(self.size.y - first);
            self.rows(first, count, &|pixels, row, out| developer.measure(pixels, row, out))?;
        }
        Ok(developer.stretch(matches!(self.stored, Stored::Whole(..))))
    }
}

/// The finest level, in bands.
pub(crate) struct Rows {
    pub(super) scan: Scan,
    pub(super) developer: Arc<Developer>,
}

impl Rows {
    pub fn size(&self) -> UVec2 {
        self.scan.size
    }

    pub fn read(&mut self, first: u32, count: u32) -> Result<Raster> {
        let Self { scan, developer } = self;
        let rgba =
            scan.rows(first, count, &|pixels, row, out| developer.develop(pixels, row, out))?;
        Ok(Raster::from_straight(scan.size.with_y(count), rgba))
    }
}

/// Opens a format that can only be decoded whole.
pub(super) fn open_whole(path: &Path, format: ImageFormat, recipe: &Recipe) -> Result<Opened> {
    let pam = Pam::beside(path);
    let size: [u32; 2] = image::ImageDecoder::dimensions(&images::decoder(path, format)?).into();
    let ((mut pixels, bytes), bands) = (images::decode(path, format)?, pam.bands(Bands::default()));
    let (channels, note) = colours::choose(&mut pixels, &bands, recipe.bands)?;
    let mut developer = Developer::new(&pixels, channels, bands.void_colour(channels), size);
    let (needs_stretch, masks) = (Developer::needs_stretch(&pixels), Mask::beside(path, size)?);
    let stored = Stored::Whole(pixels, bytes);
    let mut scan = Scan { size: size.into(), stored, masks: masks.into_iter().collect() };
    let mut notes = Vec::from_iter(note);
    if needs_stretch {
        notes.extend(scan.stretch(&mut developer, recipe)?);
    }
    let about = about(&pam, (crs::world_file(path)?, Crs::beside(path)), size, notes)?;
    Ok(Opened {
        about: About { range: needs_stretch.then(|| developer.range()), ..about },
        rows: Rows { scan, developer: developer.into() },
        levels: Vec::new(),
        workers: 0,
    })
}

/// From the place that a file gives itself, which its `.aux.xml` overrides.
pub(super) fn about(
    pam: &Pam,
    (mut placement, mut crs): (Option<Placement>, Crs),
    size: [u32; 2],
    mut notes: Vec<String>,
) -> Result<About> {
    pam.place(&mut placement, &mut crs)?;
    let Some(placement) = placement else {
        notes.push(
            "it has no georeferencing, so it is stretched over the terrain; a world file places it"
                .into(),
        );
        return Ok(About { notes, ..About::default() });
    };
    placement.check()?;
    if crs.unit == Unit::Unknown {
        let degrees = scale::looks_like_degrees(placement, size) == Some(true);
        crs.unit = if degrees { Unit::Degrees(1.0) } else { crs.unit };
        notes.push(format!(
            "it names no coordinate system, and its coordinates are taken as {}; a .prj file \
             overrides that",
            if degrees { "degrees" } else { "the terrain's" }
        ));
    }
    Ok(About {
        georef: Some(scale::georef(placement.north_up(size), size, &crs)),
        flipped: BVec2::new(placement.step.x < 0.0, placement.step.y > 0.0),
        notes,
        ..About::default()
    })
}
