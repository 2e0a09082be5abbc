//! The options that say how the ground is coloured and lit.

use geomip::Sun;
use geomip::glam::{DVec2, Vec2};

use super::choices::{Shading, Switch};
use super::ground::Given;
use super::imagery::ImageryOptions;
use super::overlays::OverlayOptions;
use super::sea::SeaLevel;
use super::values::{lon_lat, sun, within};

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Picture")]
pub struct PictureOptions {
    /// How the ground is coloured
    #[arg(long, value_enum, default_value = "natural")]
    pub shading: Shading,
    #[command(flatten)]
    pub imagery: ImageryOptions,
    #[command(flatten)]
    pub overlays: OverlayOptions,
    /// How much of the sun's light and shadow imagery gets, from 0 to 1 [default: 0.35]
    #[arg(long, value_name = "SHARE", value_parser = within(0.0, 1.0))]
    pub imagery_light: Option<f64>,
    /// Degrees clockwise from north, and above the horizon [default: 280,20; 315,45 for hillshade]
    #[arg(long, value_name = "AZIMUTH,ELEVATION", allow_hyphen_values = true, value_parser = sun)]
    pub sun: Option<Sun>,
    /// Move the sun evenly from --sun to here over the flight
    #[arg(long, value_name = "AZIMUTH,ELEVATION", allow_hyphen_values = true, value_parser = sun)]
    pub sun_end: Option<Sun>,
    /// Where on the globe the sun stands as --sun says [default: the terrain's middle; on a world, under the first pose]
    #[arg(long, value_name = "LON,LAT", allow_hyphen_values = true, value_parser = lon_lat)]
    pub sun_place: Option<DVec2>,
    /// Smooth the edges with four samples a pixel [default: on; off for plain and for timing]
    #[arg(long, value_enum, num_args = 0..=1, default_missing_value = "on")]
    pub antialias: Option<Switch>,
    /// Show water at this height and below, where there plausibly is a sea, or nowhere
    #[arg(long, value_name = "M|auto|off", default_value = "auto", allow_negative_numbers = true)]
    pub sea_level: SeaLevel,
    /// Where snow begins [default: suits the terrain]
    #[arg(long, value_name = "M", allow_negative_numbers = true, value_parser = within(-1e12, 1e12))]
    pub snow_line: Option<f64>,
    /// The height between contour lines [default: suits the terrain]
    #[arg(long, value_name = "M", allow_negative_numbers = true, value_parser = within(1e-5, 1e9))]
    pub contour_interval: Option<f64>,
    /// Give the terrain sides, in natural and the maps
    #[arg(long, value_enum, default_value = "on")]
    pub sides: Switch,
    /// Draw the legend of a map or debug view
    #[arg(long, value_enum, default_value = "on")]
    pub legend: Switch,
    /// Draw the triangles' edges
    #[arg(long)]
    pub wireframe: bool,
    /// Multiply all heights; poses are in the exaggerated scene
    #[arg(long, value_name = "K", default_value_t = 1.0, allow_negative_numbers = true, value_parser = within(0.001, 10000.0))]
    pub exaggeration: f64,
    /// Take the picture from here, as --pose or --camera has it, while detail and culling follow those or --path
    #[arg(long, value_name = "POSE", allow_hyphen_values = true, value_parser = Given::parse)]
    pub observer: Option<Given>,
    /// Where on the globe the sun is seen as `sun` says.
    #[arg(skip)]
    pub lit_from: Option<DVec2>,
}

impl PictureOptions {
    pub fn sun(&self) -> Sun {
        self.sun.unwrap_or(if self.shading == Shading::Hillshade {
            Sun::MAP
        } else {
            Sun::default()
        })
    }

    /// The sun in one of a flight's frames. It goes through the azimuths between the two as given.
    pub fn sun_in(&self, frame: usize, frames: usize) -> Sun {
        let (start, share) = (self.sun(), frame as f32 / (frames.max(2) - 1) as f32);
        let ends = [start, self.sun_end.unwrap_or(start)];
        let [start, end] = ends.map(|sun| Vec2::new(sun.azimuth_degrees, sun.elevation_degrees));
        let now = start.lerp(end, share).clamp(start.min(end), start.max(end));
        Sun::new(now.x, now.y)
    }

    /// Whether a picture that is made to be looked at has four samples a pixel.
    pub fn antialiases(&self) -> bool {
        self.antialias.map_or(self.shading != Shading::Plain, |switch| switch == Switch::On)
    }
}
