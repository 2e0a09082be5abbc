//! Pictures to drape, and the pages that are made of them for a terrain. No GPU.
//!
//! `place` finds where each picture lies, `canvas` lays one grid over the terrain for them all, and
//! `resample` paints its pages from the `chunks` that they touch.

mod canvas;
mod chunks;
mod place;
mod resample;
mod strips;
#[cfg(test)]
mod tests;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use crate::error::ReadError;
use crate::formats::picture::pyramid::{About, Picture};
pub(crate) use crate::formats::picture::raster::Raster;
use crate::formats::picture::read_picture;
use crate::geo::Georef;
pub(crate) use canvas::{Canvas, GUTTER, PAGE_TEXELS, Painted, SLOT_TEXELS};
pub(crate) use place::Site;

/// A colour picture for [`Renderer::set_imagery`](crate::Renderer::set_imagery). Clones are cheap.
///
/// Where both it and the terrain are georeferenced, that places it. Otherwise it is stretched over
/// the terrain, north up.
#[derive(Clone)]
pub struct Imagery {
    /// The lowest first.
    sources: Vec<Source>,
    notes: Vec<String>,
}

#[derive(Clone)]
struct Source(Arc<Picture>);

impl Source {
    fn pictures(&self, _: &Site) -> Result<Vec<Arc<Picture>>, ReadError> {
        Ok(vec![self.0.clone()])
    }
}

impl Imagery {
    /// Reads a PNG, JPEG, WebP, BMP or TIFF, with its GeoTIFF tags or its world file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        Self::read(path.as_ref(), None)
    }

    /// The same, with the bands that are red, green and blue, counted from 1.
    pub fn open_bands(path: impl AsRef<Path>, bands: [u32; 3]) -> Result<Self, ReadError> {
        Self::read(path.as_ref(), Some(bands))
    }

    fn read(path: &Path, bands: Option<[u32; 3]>) -> Result<Self, ReadError> {
        Ok(Self::of(read_picture(path, bands)?))
    }

    fn of(picture: Picture) -> Self {
        let notes = picture.about.notes.iter().map(|note| format!("{}: {note}", picture.name));
        Self { notes: notes.collect(), sources: vec![Source(picture.into())] }
    }

    /// Makes a picture of `[width, height]` pixels from sRGB bytes in RGBA order, north row first.
    pub fn from_rgba([width, height]: [u32; 2], rgba: &[u8]) -> Result<Self, ReadError> {
        let name = "the imagery".to_owned();
        let (pixels, rest) = rgba.as_chunks();
        let count = u64::from(width) * u64::from(height);
        if count == 0 || pixels.len() as u64 != count || !rest.is_empty() {
            let cause = format!("{} bytes do not make {width}×{height} RGBA pixels", rgba.len());
            return Err(ReadError::new(name, cause));
        }
        let raster = Raster::from_straight([width, height].into(), pixels.to_vec());
        Ok(Self::of(Picture::in_memory(name, About::default(), raster)))
    }

    /// Where the picture lies on the earth, if its file says.
    pub fn georef(&self) -> Option<&Georef> {
        self.sources[0].0.about.georef.as_ref()
    }

    /// What was guessed while reading, a line each. Show these to the user.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}

impl fmt::Debug for Imagery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Imagery").finish_non_exhaustive()
    }
}
