//! What an overlay's file holds, in longitudes and latitudes.

use glam::DVec2;

/// sRGB bytes.
pub(crate) type Rgb = [u8; 3];

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Geometry {
    /// With its name, which may be empty.
    Point(DVec2, String),
    Line(Vec<DVec2>),
    /// A line that was planned and not recorded.
    Route(Vec<DVec2>),
    /// The outer ring, and then the holes.
    Polygon(Vec<Vec<DVec2>>),
}

impl Geometry {
    pub fn places_mut(&mut self) -> Box<dyn Iterator<Item = &mut DVec2> + '_> {
        match self {
            Self::Point(place, _) => Box::new([place].into_iter()),
            Self::Line(places) | Self::Route(places) => Box::new(places.iter_mut()),
            Self::Polygon(rings) => Box::new(rings.iter_mut().flatten()),
        }
    }
}

/// A colour, as far as the file gives it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Ink {
    pub rgb: Option<Rgb>,
    pub opacity: Option<f32>,
}

impl Ink {
    pub fn or(self, other: Self) -> Self {
        Self { rgb: self.rgb.or(other.rgb), opacity: self.opacity.or(other.opacity) }
    }

    /// With these for what is not given.
    pub fn rgba(self, rgb: Rgb, opacity: f32) -> [u8; 4] {
        let [r, g, b] = self.rgb.unwrap_or(rgb);
        [r, g, b, (self.opacity.unwrap_or(opacity) * 255.0).round() as u8]
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Style {
    pub stroke: Ink,
    pub width_px: Option<f32>,
    pub fill: Ink,
    pub marker: Ink,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Feature {
    pub geometry: Geometry,
    pub style: Style,
}

/// What a reader makes of a file.
#[derive(Debug, Clone, Default)]
pub(crate) struct Contents {
    pub features: Vec<Feature>,
    pub notes: Vec<String>,
}

impl Contents {
    /// Passes over a line or a polygon that has no vertex.
    pub fn add(&mut self, mut geometry: Geometry, style: Style) {
        if geometry.places_mut().next().is_some() {
            self.features.push(Feature { geometry, style });
        }
    }

    /// Only the first note that starts with the same word is kept.
    pub fn note(&mut self, note: String) {
        if self.notes.iter().all(|other| other.split(' ').next() != note.split(' ').next()) {
            self.notes.push(note);
        }
    }
}
