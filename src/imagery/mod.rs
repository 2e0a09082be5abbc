//! A picture to drape, and how it is fitted to a terrain. No GPU.
//!
//! Only the part over the terrain is kept. It is resampled only if its projection is another.

mod fit;
mod raster;
#[cfg(test)]
mod tests;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use glam::{DVec2, UVec2};

use crate::error::ReadError;
use crate::formats::picture::{Picture, read_picture};
use crate::geo::Georef;
use crate::grid::Shape;
pub(crate) use raster::Raster;

/// A colour picture for [`Renderer::set_imagery`](crate::Renderer::set_imagery). Clones are cheap.
///
/// Where both it and the terrain are georeferenced, that places it. Otherwise it is stretched over
/// the terrain, north up.
#[derive(Clone)]
pub struct Imagery {
    name: String,
    picture: Arc<Picture>,
}

/// A picture on the terrain's axes.
pub(crate) struct Fitted {
    pub raster: Raster,
    /// Its north-west and south-east corners, in cells of the terrain.
    pub corners: [DVec2; 2],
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
        let (name, mut picture) = (path.display().to_string(), read_picture(path, bands)?);
        picture.notes.iter_mut().for_each(|note| *note = format!("{name}: {note}"));
        Ok(Self { name, picture: Arc::new(picture) })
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
        let picture =
            Picture { width, height, rgba: pixels.to_vec(), georef: None, notes: Vec::new() };
        Ok(Self { name, picture: Arc::new(picture) })
    }

    /// Where the picture lies on the earth, if its file says.
    pub fn georef(&self) -> Option<&Georef> {
        self.picture.georef.as_ref()
    }

    /// What was guessed while reading, a line each. Show these to the user.
    pub fn notes(&self) -> &[String] {
        &self.picture.notes
    }

    fn size(&self) -> UVec2 {
        UVec2::new(self.picture.width, self.picture.height)
    }

    pub(crate) fn fit(&self, shape: Shape, georef: Option<&Georef>) -> Result<Fitted, ReadError> {
        let (size, cells) = (self.size(), shape.cells().as_dvec2());
        let (Some(terrain), Some(own)) = (georef, self.georef()) else {
            // A picture with a pixel for each sample has its pixels' centres on them.
            let rim = if size == shape.cells() + 1 { 0.5 } else { 0.0 };
            let raster = Raster::cut(&self.picture, &Vec::from_iter(0..size.x), 0..size.y);
            return Ok(Fitted { raster, corners: [DVec2::splat(-rim), cells + rim] });
        };
        let fitted = fit::by_place(&self.picture, own, terrain, shape.cells());
        let (raster, corners) = fitted.map_err(|cause| ReadError::new(&self.name, cause))?;
        Ok(Fitted { raster, corners })
    }
}

impl fmt::Debug for Imagery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Imagery").field("name", &self.name).field("size", &self.size()).finish()
    }
}
