//! Lines, polygons and named points to draw on the ground.
//!
//! `read` makes features of a file, and `placed` puts them on a terrain's grid. For each frame,
//! `pieces` takes what shows of the lines, and `windows` paints the polygons. Nothing here knows a
//! height: the GPU lays all of it on the ground that it draws.

pub(crate) mod clip;
mod feature;
pub(crate) mod font;
mod map;
pub(crate) mod name;
pub(crate) mod pieces;
pub(crate) mod placed;
mod polyline;
mod read;
#[cfg(test)]
mod tests;
pub(crate) mod windows;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use glam::DVec2;

use crate::error::ReadError;
use crate::io::fault::{Fault, excerpt};
use crate::terrain::{Globe, Terrain};
use feature::{Contents, Geometry, Rgb};
use font::Fonts;
use placed::Placed;

/// For the overlays that have no colours, in turn. None is a colour of the ground.
const COLOURS: [Rgb; 5] =
    [[255, 66, 28], [255, 214, 10], [20, 200, 255], [255, 64, 200], [150, 100, 255]];

/// Lines, polygons and named points from a GPX, GeoJSON, KML or KMZ file. Clones are cheap.
///
/// ```no_run
/// # fn show(renderer: &mut geomip::Renderer) -> Result<(), geomip::RenderError> {
/// renderer.set_overlays(&[geomip::Overlay::open("ride.gpx")?])
/// # }
/// ```
#[derive(Clone)]
pub struct Overlay {
    name: String,
    contents: Arc<Contents>,
    pub(crate) fonts: Fonts,
}

impl Overlay {
    /// Reads a file. Its format is told from its contents.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        Self::of(path.as_ref().display().to_string(), read::file(path.as_ref()))
    }

    /// Reads GPX, GeoJSON or KML from memory. `name` is what messages call it.
    pub fn parse(name: &str, text: &str) -> Result<Self, ReadError> {
        Self::of(name.into(), read::text(text.trim_start_matches('\u{feff}')))
    }

    fn of(name: String, contents: Result<Contents, Fault>) -> Result<Self, ReadError> {
        let contents = contents.map_err(|fault| fault.named(&name))?.into();
        Ok(Self { name, contents, fonts: Fonts::default() })
    }

    /// Writes its names in a TrueType or OpenType font, as far as that has their letters. The
    /// built-in one has Latin, Greek and Cyrillic.
    pub fn with_font(self, path: impl AsRef<Path>) -> Result<Self, ReadError> {
        let name = path.as_ref().display();
        let bytes = std::fs::read(&path).map_err(|error| Fault::from(error).named(&name))?;
        let fonts = Fonts::with_own(bytes)
            .ok_or_else(|| ReadError::new(name, "it is not a TrueType or OpenType font"))?;
        Ok(Self { fonts, ..self })
    }

    /// What was guessed or left out, a line each. Show these to the user.
    pub fn notes(&self) -> Vec<String> {
        let lacking = self.contents.features.iter().find_map(|feature| match &feature.geometry {
            Geometry::Point(_, name) if self.fonts.lacks(name) => Some(format!(
                "the font lacks letters of names such as {}; --font takes another",
                excerpt(name)
            )),
            _ => None,
        });
        let notes = self.contents.notes.iter().chain(&lacking);
        notes.map(|note| format!("{}: {note}", self.name)).collect()
    }

    /// The x and z of the way that it shows over a terrain: its longest run of lines that follow
    /// each other, or else an outline, or else its points. It fails if all of it is off the terrain.
    pub fn track_m(&self, terrain: &Terrain) -> Result<Vec<DVec2>, ReadError> {
        let gap = terrain.globe().ok().and_then(|globe| globe.chart.closures()[0]);
        let turn = gap.map(|gap| f64::from(terrain.shape().cells().x) + gap);
        let cells = self.place((terrain, None), 0)?.track(turn);
        Ok(cells.into_iter().map(|at| at * terrain.spacing_m()).collect())
    }

    /// The x and z of some thousand places at most, which are spread over all that it has on a
    /// terrain. They serve to aim a camera. It fails if all of it is off the terrain.
    pub fn places_m(&self, terrain: &Terrain) -> Result<Vec<DVec2>, ReadError> {
        let cells = self.place((terrain, None), 0)?.thinned();
        Ok(cells.into_iter().map(|at| at * terrain.spacing_m()).collect())
    }

    /// `number` counts the overlays of one picture.
    pub(crate) fn place(
        &self,
        ground: (&Terrain, Option<&Globe>),
        number: usize,
    ) -> Result<Placed, ReadError> {
        Placed::new((&self.name, &self.contents.features), ground, COLOURS[number % COLOURS.len()])
    }
}

impl fmt::Debug for Overlay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Overlay").field("name", &self.name).finish_non_exhaustive()
    }
}
