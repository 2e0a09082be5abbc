//! What may change from one frame to the next.

mod method;
mod targets;

use std::ops::RangeInclusive;
use std::time::Duration;

use glam::DVec2;

use crate::geo::Sun;
pub use method::{Grid, Ground, Method, Metric};
pub use targets::Targets;

use super::device::RenderError;
use crate::geo::Camera;
use crate::terrain::Terrain;

/// Where tiles are selected.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Select {
    /// In compute shaders. The CPU uploads only the camera.
    #[default]
    Gpu,
    /// In a quadtree walk, whose tiles are uploaded each frame.
    Cpu,
}

/// What moves a tile from one level to the next.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Morph {
    /// The distance from the eye. The error bound holds at every instant.
    #[default]
    Distance,
    /// A clock of half a second. With this and the next two, the bound holds once all has settled.
    Time,
    /// A clock of 30 frames.
    Frames,
    /// The camera's travel, over 16 cells.
    Travel,
    /// Nothing: levels pop.
    Off,
}

impl Morph {
    pub(crate) fn is_clocked(self) -> bool {
        matches!(self, Self::Time | Self::Frames | Self::Travel)
    }

    /// The share of a morph that a frame allows.
    pub(crate) fn clock_step(self, elapsed: Duration, travelled_cells: f64) -> f32 {
        match self {
            Self::Time => elapsed.as_secs_f32() / 0.5,
            Self::Frames => 1.0 / 30.0,
            Self::Travel => travelled_cells as f32 / 16.0,
            Self::Distance | Self::Off => 0.0,
        }
    }
}

/// How the ground is coloured.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Shading {
    /// Sun, sky, shadows and haze, on ground that is coloured by height and slope.
    #[default]
    Natural,
    /// One diffuse light on a flat background.
    Plain,
    /// A map of grey relief: the cosine of the angle to the sun.
    Hillshade,
    /// A map of heights, with a legend.
    Elevation,
    /// A map of slopes in degrees, before exaggeration, with a legend.
    Slope,
    /// A map of contour lines, every fifth of them bold.
    Contours,
    /// A colour for each level, from red at full resolution.
    Levels,
    /// How far each tile has morphed, from the coarser surface (0) to its own (1).
    Morph,
    /// How many pixels each drawn point is from the finest ground that is loaded.
    Error,
    /// The pages that light the ground, with a colour for each level.
    Pages,
}

/// A renderer's settings, which may change on any frame.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// No drawn point is further than this from the full-resolution surface. 2 by default.
    pub error_px: f32,
    /// Where tiles are selected.
    pub select: Select,
    /// What moves a tile from one level to the next.
    pub morph: Morph,
    /// Raises the tolerance as far as it takes to draw no more than this.
    pub max_triangles: Option<u32>,
    /// Raises the tolerance, up to 64 px, while frames take too long for this many a second. It
    /// follows the timestamps of [`Renderer::render`](crate::Renderer::render), and does nothing in
    /// an application's own pass. Where the device has no timestamps, or they read zero, each frame
    /// waits for the GPU and is timed by the clock.
    pub target_fps: Option<f32>,
    /// Leaves out the tiles that nearer ground hides, which never changes the picture. It works
    /// with selection on the GPU, and not under a triangle budget or a clock morph.
    pub occlusion: bool,
    /// Multiplies all heights. Cameras are placed in the exaggerated scene.
    pub exaggeration: f32,
    /// How the ground is coloured.
    pub shading: Shading,
    /// Lights [`Shading::Natural`] and [`Shading::Hillshade`].
    pub sun: Sun,
    /// On the globe, the longitude and latitude from which the sun of [`Shading::Natural`] is seen
    /// so. By default the terrain's middle.
    pub sun_place: Option<DVec2>,
    /// Whether [`Shading::Natural`] paints a sky wherever nothing has been drawn. Turn it off to
    /// keep an application's own.
    pub sky: bool,
    /// Gives the terrain sides, in [`Shading::Natural`] and the maps. They are paint alone, with no
    /// depth, so draw an application's objects before them. Off by default.
    pub sides: bool,
    /// Whether a shading that has a legend draws it, in the bottom right corner.
    pub legend: bool,
    /// [`Shading::Natural`] shows water at this height and below, before exaggeration. 0 by default,
    /// which stands for the terrain's own sea, if it has one: [`Terrain::sea_m`](crate::Terrain::sea_m).
    pub sea_level_m: Option<f32>,
    /// Takes a sea level of 0 at its word too, so that it floods polders and other bodies.
    pub floods: bool,
    /// Where snow begins, and with it rock and meadow. By default it suits the terrain's heights.
    pub snow_line_m: Option<f32>,
    /// The height between contour lines. By default a round number that suits the terrain.
    pub contour_interval_m: Option<f32>,
    /// How much of the sun's light and shadow [`Shading::Natural`] adds to imagery, which has its
    /// own: from 0, for the picture as it is, to 1, for as much as bare ground gets.
    pub imagery_light: f32,
    /// Whether the imagery's attribution is drawn, in the bottom right corner. Turn it off to show
    /// [`Imagery::attribution`](crate::Imagery::attribution) in your own way.
    pub attribution: bool,
    /// Draws the triangles' edges over the shading.
    pub wireframe: bool,
    /// Takes the picture from here, while detail and culling follow the frame's camera.
    pub observer: Option<Camera>,
    /// Makes a frame wait for all that it needs, where it would go on with less detail.
    pub complete: bool,
    /// Lets a change of shading, sun or selection take a few frames, so that none is held up:
    /// shaders compile on another thread, and light catches up a few pages at a time. It is always so
    /// on a terrain that streams, unless frames are `complete`.
    pub responsive: bool,
    /// The time that passes with each frame, for repeatable runs. By default, the real time.
    pub frame_time: Option<Duration>,
    /// Times each pass, if the device has `TIMESTAMP_QUERY`.
    pub profile: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            error_px: 2.0,
            select: Select::default(),
            morph: Morph::default(),
            max_triangles: None,
            target_fps: None,
            occlusion: true,
            exaggeration: 1.0,
            shading: Shading::default(),
            sun: Sun::default(),
            sun_place: None,
            sky: true,
            sides: false,
            legend: true,
            sea_level_m: Some(0.0),
            floods: false,
            snow_line_m: None,
            contour_interval_m: None,
            imagery_light: 0.35,
            attribution: true,
            wireframe: false,
            observer: None,
            complete: false,
            responsive: false,
            frame_time: None,
            profile: false,
        }
    }
}

impl Shading {
    /// Whether imagery shows in it. The others have colours that mean something.
    pub fn shows_imagery(self) -> bool {
        matches!(self, Self::Natural | Self::Plain | Self::Hillshade | Self::Contours)
    }
}

impl Settings {
    /// The camera that takes the picture.
    pub(crate) fn picture(&self, camera: &Camera) -> Camera {
        self.observer.unwrap_or(*camera)
    }

    /// A budget is shared out before anything is known to be hidden, so it would go unused. Ground
    /// that lags behind a clock may close over the eye.
    pub(crate) fn occludes(&self) -> bool {
        self.occlusion && self.max_triangles.is_none() && !self.morph.is_clocked()
    }

    /// The heights that are under water.
    pub(crate) fn sea_on(&self, terrain: &Terrain) -> Option<RangeInclusive<f32>> {
        match self.sea_level_m? {
            0.0 if !self.floods => terrain.sea_m(),
            level_m => Some(f32::MIN..=level_m),
        }
    }

    pub(crate) fn is_timed(&self) -> bool {
        self.profile || self.target_fps.is_some()
    }

    /// Says what is out of range. Every frame checks this too.
    pub fn check(&self) -> Result<(), RenderError> {
        let Self { error_px, exaggeration, .. } = self;
        Err(RenderError::Setting(if !(1e-3..=1e4).contains(error_px) {
            format!("the error is {error_px} px, and must be between 0.001 and 10000")
        } else if !(1e-3..=1e4).contains(exaggeration) {
            format!("the exaggeration is {exaggeration}, and must be between 0.001 and 10000")
        } else if let Some(fps) = self.target_fps.filter(|fps| !(0.1..=1e4).contains(fps)) {
            format!("the target is {fps} frames a second, and must be between 0.1 and 10000")
        } else if !self.sun.azimuth_degrees.is_finite()
            || !(0.0..=90.0).contains(&self.sun.elevation_degrees)
        {
            "the sun needs a finite azimuth, and an elevation between 0 and 90 degrees".into()
        } else if self.sun_place.is_some_and(|place| !place.is_finite() || place.y.abs() > 90.0) {
            "the sun's place needs a finite longitude, and a latitude within ±90 degrees".into()
        } else if ![self.sea_level_m, self.snow_line_m].iter().flatten().all(|m| m.is_finite()) {
            "the sea level and the snow line must be finite".into()
        } else if self.contour_interval_m.is_some_and(|metres| !(1e-6..=1e12).contains(&metres)) {
            "the contour interval must be between 0.000001 and 1e12 m".into()
        } else if !(0.0..=1.0).contains(&self.imagery_light) {
            "the light on imagery must be between 0 and 1".into()
        } else if self.max_triangles.is_some_and(|budget| budget < 32) {
            "a triangle budget must be at least 32, which is one tile".into()
        } else if self.max_triangles.is_some() && self.morph.is_clocked() {
            "a triangle budget cannot wait for a clock: morph by distance, or not at all".into()
        } else {
            return Ok(());
        }))
    }
}
