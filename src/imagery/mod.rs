//! Pictures to drape, and the pages that are made of them for a terrain. No GPU.
//!
//! `open` brings every source to pictures with levels. `place` finds where each lies, `canvas` lays
//! one grid over the terrain for them all, and `resample` paints its pages from the `chunks` that
//! they touch.

mod canvas;
mod chunks;
mod open;
mod options;
mod overviews;
mod packing;
mod part;
mod place;
mod resample;
mod strips;
#[cfg(test)]
mod tests;

use std::fmt;
use std::ops::ControlFlow;
use std::path::Path;

use crate::error::ReadError;
use crate::formats::picture::pyramid::{About, Picture};
pub(crate) use crate::formats::picture::raster::Raster;
use crate::geo::Georef;
use crate::pack::{PackError, Progress};
pub(crate) use canvas::{Canvas, Painted};
use open::Source;
pub use options::ImageryOptions;
pub(crate) use part::{GUTTER, PAGE_TEXELS, Part, Parts, SLOT_TEXELS};
pub(crate) use place::Site;

/// Colour pictures of any size for [`Renderer::set_imagery`](crate::Renderer::set_imagery). Clones
/// are cheap.
///
/// Where both a picture and the terrain are georeferenced, that places it. Otherwise it is
/// stretched over the terrain, north up.
///
/// ```no_run
/// # use geomip::Imagery;
/// let imagery = Imagery::open("orthophoto.tif")?.over(&Imagery::open("satellite.pmtiles")?);
/// # Ok::<(), geomip::ReadError>(())
/// ```
#[derive(Clone)]
pub struct Imagery {
    /// The lowest first.
    sources: Vec<Source>,
    notes: Vec<String>,
}

impl Imagery {
    /// Opens a PNG, JPEG, WebP, BMP or TIFF, a folder or a `.txt` list of them, a COG by its URL, a
    /// folder or URL of `{z}/{x}/{y}` tiles, PMTiles, or the imagery of a pack. A large source is read as views need it.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        Self::read(path.as_ref(), None)
    }

    /// The same, with the bands that are red, green and blue, counted from 1.
    pub fn open_bands(path: impl AsRef<Path>, bands: [u32; 3]) -> Result<Self, ReadError> {
        Self::read(path.as_ref(), Some(bands))
    }

    /// The same, with options. `progress` hears of overviews as they are made, and can stop that.
    pub fn open_with(
        path: impl AsRef<Path>,
        options: &ImageryOptions,
        mut progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Self, PackError> {
        Ok(Self::of(Source::open(path.as_ref(), options, &mut progress)?))
    }

    fn read(path: &Path, bands: Option<[u32; 3]>) -> Result<Self, ReadError> {
        let options = ImageryOptions { bands, ..ImageryOptions::default() };
        Self::open_with(path, &options, |_| ControlFlow::Continue(())).map_err(
            |error| match error {
                PackError::Read(error) => error,
                error => ReadError::new(crate::io::store::name(path), error),
            },
        )
    }

    /// A note that several pictures share is given for the first.
    fn of(source: Source) -> Self {
        let mut imagery = Self { sources: vec![source], notes: Vec::new() };
        let mut said = std::collections::HashSet::new();
        let notes =
            imagery.pictures().flat_map(|it| it.about.notes.iter().map(|note| (&it.name, note)));
        let notes = notes.filter(|(_, note)| said.insert(*note));
        imagery.notes = notes.map(|(name, note)| format!("{name}: {note}")).collect();
        imagery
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
        Ok(Self::of(Source::Pictures(vec![
            Picture::in_memory(name, About::default(), raster).into(),
        ])))
    }

    /// Lays it on top of other imagery, which shows where this is transparent or ends.
    #[must_use]
    pub fn over(&self, under: &Self) -> Self {
        Self {
            sources: [&under.sources[..], &self.sources].concat(),
            notes: [&under.notes[..], &self.notes].concat(),
        }
    }

    /// Where the picture lies on the earth, if its file says. Of several, the topmost.
    pub fn georef(&self) -> Option<&Georef> {
        self.pictures().last()?.about.georef.as_ref()
    }

    /// What was guessed while reading, a line each. Show these to the user.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Whom its sources credit, as one line of plain text. Frames show it.
    pub fn attribution(&self) -> Option<String> {
        let mut all = Vec::new();
        for source in self.sources.iter().rev() {
            let own = match source {
                Source::Pictures(pictures) => {
                    pictures.iter().map(|it| &it.about.attribution).collect()
                }
                Source::Server(_, attribution) => vec![attribution],
            };
            for text in own.into_iter().flatten().filter(|text| !text.is_empty()) {
                all.extend((!all.contains(&&**text)).then_some(&**text));
            }
        }
        (!all.is_empty()).then(|| all.join(" | "))
    }

    /// Those that are known without a terrain.
    fn pictures(&self) -> impl Iterator<Item = &Picture> {
        self.sources
            .iter()
            .flat_map(|source| match source {
                Source::Pictures(pictures) => &pictures[..],
                Source::Server(..) => &[],
            })
            .map(|picture| &**picture)
    }
}

impl fmt::Debug for Imagery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pictures = self.pictures().map(|picture| (&picture.name, picture.size()));
        f.debug_tuple("Imagery").field(&Vec::from_iter(pictures)).finish()
    }
}
