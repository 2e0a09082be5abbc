//! A picture to drape, and how it is fitted to a terrain. No GPU.
//!
//! Only the part over the terrain is kept. It is resampled only if its projection is another.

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
use crate::geo::projection::Conversion;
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
        let path = path.as_ref();
        Ok(Self { name: path.display().to_string(), picture: Arc::new(read_picture(path)?) })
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
        let picture = Picture { width, height, rgba: pixels.to_vec(), georef: None };
        Ok(Self { name, picture: Arc::new(picture) })
    }

    /// Where the picture lies on the earth, if its file says.
    pub fn georef(&self) -> Option<&Georef> {
        self.picture.georef.as_ref()
    }

    fn size(&self) -> UVec2 {
        UVec2::new(self.picture.width, self.picture.height)
    }

    pub(crate) fn fit(&self, shape: Shape, georef: Option<&Georef>) -> Result<Fitted, ReadError> {
        let (size, cells) = (self.size(), shape.cells().as_dvec2());
        let (Some(terrain), Some(own)) = (georef, self.georef()) else {
            // A picture with a pixel for each sample has its pixels' centres on them.
            let rim = if size == shape.cells() + 1 { 0.5 } else { 0.0 };
            let raster = Raster::cut(&self.picture, UVec2::ZERO, size);
            return Ok(Fitted { raster, corners: [DVec2::splat(-rim), cells + rim] });
        };
        let refuse = |cause| ReadError::new(&self.name, cause);
        let middles = [(terrain, cells), (own, size.as_dvec2())]
            .map(|(georef, size)| georef.origin + georef.step * size / 2.0);
        let conversion = Conversion::new(terrain, own, middles).map_err(refuse)?;
        let to_pixel = |cell: DVec2| {
            (conversion.forward(terrain.origin + terrain.step * cell) - own.origin) / own.step + 0.5
        };
        let to_cell = |pixel: DVec2| {
            let place = own.origin + own.step * (pixel - 0.5);
            (conversion.backward(place) - terrain.origin) / terrain.step
        };

        let [first, end] = bounds([DVec2::ZERO, cells], to_pixel);
        if !(first.cmplt(size.as_dvec2()) & end.cmpgt(DVec2::ZERO)).all() {
            let [terrain, own] = middles;
            return Err(refuse(format!(
                "it lies off the terrain: its middle is at {:.4}, {:.4} and the terrain's at \
                 {:.4}, {:.4}",
                own.x, own.y, terrain.x, terrain.y
            )));
        }
        // A pixel more on each side is there to be filtered with.
        let (first, end) = ((first - 1.0).as_uvec2(), (end + 2.0).as_uvec2().min(size));
        let raster = Raster::cut(&self.picture, first, end - first);
        let corners = bounds([first, end].map(|corner| corner.as_dvec2()), to_cell);
        if conversion.keeps_axes() {
            return Ok(Fitted { raster, corners });
        }
        let [from, to] = corners.map(|corner| corner.clamp(DVec2::splat(-0.5), cells + 0.5));
        let raster = raster.warped(|share| to_pixel(from + (to - from) * share) - first.as_dvec2());
        Ok(Fitted { raster, corners: [from, to] })
    }
}

impl fmt::Debug for Imagery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Imagery").field("name", &self.name).field("size", &self.size()).finish()
    }
}

/// The box around what a smooth map makes of a box.
fn bounds([first, last]: [DVec2; 2], map: impl Fn(DVec2) -> DVec2) -> [DVec2; 2] {
    let shares = (0..81).map(|i| DVec2::new(f64::from(i % 9), f64::from(i / 9)) / 8.0);
    let points = shares.map(|share| map(first + (last - first) * share));
    (points.filter(|point| point.is_finite()))
        .fold([DVec2::MAX, DVec2::MIN], |[low, high], point| [low.min(point), high.max(point)])
}
