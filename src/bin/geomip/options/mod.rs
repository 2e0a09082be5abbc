//! The options that every drawing command shares.

mod choices;
pub mod ground;
pub mod imagery;
pub mod notes;
pub mod overlays;
pub mod reading;
pub mod sea;
mod values;

use std::path::PathBuf;
use std::sync::Arc;

use geomip::glam::{DVec2, UVec2, Vec2};
use geomip::{
    Camera, GeoPose, Gpu, Pose, Renderer, RendererBuilder, Settings, Sun, Targets, Terrain,
};

use crate::options::ground::{Footing, Given, Ground};
use crate::options::imagery::ImageryOptions;
use crate::options::overlays::OverlayOptions;
use crate::options::sea::SeaLevel;
use crate::tour::TourOptions;
use crate::{Outcome, bad_usage};
pub use choices::*;
pub use values::*;

/// What the reader says of a terrain that a flat ground does not suit.
pub const TOO_LARGE: &str = "too large for a flat ground";
/// The sun of a terrain that spans more than this stands over the first pose, and not its middle.
const WIDE_DEGREES: f64 = 30.0;

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Camera")]
pub struct CameraOptions {
    /// eye_x,eye_y,eye_z,target_x,target_y,target_z in metres: x east, y up, z south
    #[arg(long, allow_hyphen_values = true, conflicts_with = "path", value_parser = pose::<Pose>)]
    pub pose: Option<Pose>,
    /// A pose on the body: degrees, metres above the ellipsoid, clockwise from north, negative down
    #[arg(long, value_name = "LON,LAT,HEIGHT,HEADING,PITCH", allow_hyphen_values = true, conflicts_with_all = ["pose", "path"], value_parser = pose::<GeoPose>)]
    pub camera: Option<GeoPose>,
    /// A text file with one pose a line, one frame each; in degrees under the header lon,lat,height,heading,pitch
    #[arg(long, value_name = "FILE")]
    pub path: Option<PathBuf>,
    /// A named view, in the place of a pose
    #[arg(long, value_enum, default_value = "first", conflicts_with_all = ["pose", "camera", "path"])]
    pub view: Vantage,
    /// The picture's size in pixels
    #[arg(long, value_name = "WxH", default_value = "1280x720", value_parser = size)]
    pub size: UVec2,
    /// The vertical field of view; 15 by default with --view top
    #[arg(long, value_name = "DEGREES", default_value_t = 60.0, default_value_if("view", "top", "15"), allow_negative_numbers = true, value_parser = within(0.01, 179.0))]
    pub fov: f64,
    /// The poses that were asked for, once they have been read.
    #[arg(skip)]
    pub given: Arc<[Given]>,
    #[arg(skip)]
    pub footing: Footing,
}

impl CameraOptions {
    pub fn read_poses(&mut self) -> Outcome {
        self.given = match &self.path {
            Some(path) => Given::read_path(path)?.into(),
            None => self
                .pose
                .map(Given::Metres)
                .or(self.camera.map(Given::Degrees))
                .into_iter()
                .collect(),
        };
        Ok(())
    }

    /// The poses that were asked for, if any, on the ground that was chosen.
    pub fn poses(&self) -> Outcome<Vec<Pose>> {
        self.given.iter().map(|&given| self.footing.pose(given)).collect()
    }

    /// A named view, for this size and field of view.
    pub fn pose_from(&self, view: Vantage, terrain: &Terrain, exaggeration: f64) -> Outcome<Pose> {
        let (view, size, fov) = (view.into(), self.size, self.fov);
        Ok(match &self.footing.globe {
            Some(globe) => globe.pose(globe.exaggerated(exaggeration).pose_from(view, size, fov)?),
            None => terrain.pose_from(view, exaggeration, size, fov)?,
        })
    }

    pub fn at(&self, pose: Pose) -> Camera {
        self.footing.camera(pose, self.size).fov_degrees(self.fov)
    }
}

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Detail")]
pub struct DetailOptions {
    /// No drawn point is further than this from the full-resolution surface
    #[arg(long, value_name = "PX", default_value_t = 2.0, allow_negative_numbers = true, value_parser = within(0.001, 10000.0))]
    pub error: f64,
    /// How the ground becomes triangles [default: geomip, or pdt for scattered points]
    #[arg(long, value_enum)]
    pub method: Option<Method>,
    /// Where tiles are selected
    #[arg(long, value_enum, default_value = "gpu")]
    pub select: Select,
    /// How tiles are laid out
    #[arg(long, value_enum, default_value = "tree")]
    pub grid: Grid,
    /// Vertices a side of a full-resolution tile: 9, 17, 33 or 65 [default: 9, or 17 on the flat grid]
    #[arg(long, value_name = "N", value_parser = tile)]
    pub tile: Option<u32>,
    /// What moves a tile from one level to the next
    #[arg(long, value_enum, default_value = "distance")]
    pub morph: Morph,
    /// How a tile's error is judged
    #[arg(long, value_enum, default_value = "bounded")]
    pub metric: Metric,
    /// Cells a side of a patch of --method tin, from 4 to 128
    #[arg(long, value_name = "CELLS", default_value_t = 32, value_parser = clap::value_parser!(u32).range(4..=128))]
    pub patch: u32,
    /// How --method tin chooses its points
    #[arg(long, value_enum, default_value = "bounded")]
    pub tin_points: TinPoints,
    /// Refine --method pdt until no triangle's outline is longer than this, in the place of --error
    #[arg(long, value_name = "PX", allow_negative_numbers = true, value_parser = within(0.001, 1e6))]
    pub pdt_perimeter: Option<f64>,
    /// Raise the tolerance as far as it takes to draw no more than this
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(32..))]
    pub max_triangles: Option<u32>,
    /// Raise the tolerance while the GPU's timestamps say that frames take too long for this rate
    #[arg(long, value_name = "FPS", allow_negative_numbers = true, value_parser = within(0.1, 10000.0))]
    pub target_fps: Option<f64>,
    /// Leave out tiles that nearer ground hides, when they are selected on the GPU
    #[arg(long, value_enum, default_value = "on")]
    pub occlusion: Switch,
    /// The size of the page cache [default: 512 for a pack; what the view needs otherwise]
    #[arg(long, value_name = "MIB", value_parser = clap::value_parser!(u32).range(2..))]
    pub memory: Option<u32>,
}

impl DetailOptions {
    /// Whether a pack can be drawn like this without being loaded whole.
    pub fn streams(&self) -> bool {
        self.method.is_none_or(|method| method == Method::Geomip)
            && (self.grid, self.metric) == (Grid::Tree, Metric::Bounded)
            && self.tile.is_none_or(|vertices| vertices == 9)
    }

    /// The option that keeps the ground flat, if one does.
    fn lacks_globe(&self, terrain: &Terrain) -> Option<&'static str> {
        match (self.method, self.metric) {
            (Some(Method::Tin), _) => Some("--method tin"),
            (Some(Method::Pdt), _) => Some("--method pdt"),
            (None, _) if terrain.point_counts().is_some() => {
                Some("--method pdt, which scattered points get,")
            }
            (Some(Method::Full), _) | (_, Metric::Bounded) => None,
            (_, Metric::DeBoer) => Some("--metric deboer"),
        }
    }

    pub fn builder(&self, terrain: &Terrain) -> RendererBuilder {
        let mut builder =
            Renderer::builder(terrain).grid(self.grid.into()).metric(self.metric.into());
        if let Some(method) = self.method {
            if method != Method::Pdt && terrain.point_counts().is_some() {
                notes::say(
                    "this method follows a raster of the points; --method pdt follows the points themselves",
                );
            }
            builder = builder.method(method.into());
        }
        if let Some(vertices) = self.tile {
            builder = builder.tile_vertices(vertices);
        }
        if let Some(mebibytes) = self.memory {
            builder = builder.memory_mib(mebibytes);
        }
        if let Some(pixels) = self.pdt_perimeter {
            builder = builder.resolution(geomip::Resolution::perimeter_px(pixels));
        }
        builder.patch_cells(self.patch).tin_points(self.tin_points.into())
    }
}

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

#[derive(clap::Args, Clone)]
pub struct Drawing {
    #[command(flatten)]
    pub camera: CameraOptions,
    #[command(flatten)]
    pub tour: TourOptions,
    /// What the samples lie on
    #[arg(long, value_enum, default_value = "auto", help_heading = "Camera")]
    pub ground: Ground,
    #[command(flatten)]
    pub detail: DetailOptions,
    #[command(flatten)]
    pub picture: PictureOptions,
}

impl Drawing {
    /// With its poses. It finds what is wrong with the options and the path, before a terrain is read.
    pub fn checked(&self) -> Outcome<Self> {
        self.settings()?;
        let mut drawing = self.clone();
        drawing.picture.overlays.read()?;
        drawing.tour.read()?;
        drawing.camera.read_poses()?;
        Ok(drawing)
    }

    /// Whether `--path` or `--tour` says how many frames there are.
    pub fn has_flight(&self) -> bool {
        self.camera.path.is_some() || self.tour.path.is_some()
    }

    /// Chooses the ground, plans a tour over it, and says what the user should know of that. A terrain that `is_rescaled`
    /// has a spacing that the user chose, which the globe would ignore.
    pub fn stand_on(&mut self, terrain: &Terrain, is_rescaled: bool) -> Outcome {
        let Self { camera, tour, ground, detail, picture } = self;
        let mut poses = camera.given.iter().chain(tour.keys()).chain(&picture.observer);
        let is_in_metres = poses.any(|it| matches!(it, Given::Metres(_)));
        let focal_px = f64::from(camera.size.y) / 2.0 / (camera.fov / 2.0).to_radians().tan();
        // Across the terrain, the ground falls away by half the angle that it spans.
        let shows_curve = |globe: &geomip::Globe| {
            globe.span_degrees().to_radians() / 2.0 * focal_px > detail.error.min(2.0) / 4.0
        };
        let globe = match (*ground, detail.lacks_globe(terrain)) {
            (Ground::Globe, Some(option)) => {
                return Err(bad_usage(format!(
                    "--ground globe: {option} draws only a flat ground"
                )));
            }
            (Ground::Globe, None) => Some(terrain.globe()?),
            (Ground::Auto, lack)
                if !is_in_metres && !is_rescaled && terrain.locator().is_some() =>
            {
                match (terrain.globe(), lack) {
                    (Ok(globe), None) => Some(globe).filter(shows_curve),
                    (Ok(globe), Some(option)) if shows_curve(&globe) => {
                        notes::say(format!(
                            "{option} draws only a flat ground, so the body's curve is left out"
                        ));
                        None
                    }
                    (Err(error), None) => {
                        notes::say(format!("the ground is flat: {}", error.cause));
                        None
                    }
                    _ => None,
                }
            }
            _ => None,
        };
        let notes =
            terrain.notes().iter().filter(|note| globe.is_none() && note.contains(TOO_LARGE));
        notes.for_each(notes::say);
        camera.footing = Footing { globe, ..Footing::flat(terrain) };
        tour.plan(terrain, camera, picture.exaggeration)?;
        picture.observer.map(|given| camera.footing.pose(given)).transpose()?;
        picture.lit_from = picture.sun_place;
        Ok(())
    }

    /// On a terrain that is much of a globe, lets `--sun` be as it is seen from under a pose.
    pub fn light_from(&mut self, pose: Pose) {
        let globe =
            self.camera.footing.globe.as_ref().filter(|it| it.span_degrees() > WIDE_DEGREES);
        self.picture.lit_from = self.picture.sun_place.or(globe.map(|it| it.locate(pose.eye).0));
    }

    /// Fails as bad usage where the options do not go together.
    pub fn settings(&self) -> Outcome<Settings> {
        let Self { camera, detail, picture, .. } = self;
        let mut settings = Settings::default();
        settings.error_px = detail.error as f32;
        settings.select = detail.select.into();
        settings.morph = detail.morph.into();
        settings.max_triangles = detail.max_triangles;
        settings.target_fps = detail.target_fps.map(|fps| fps as f32);
        settings.occlusion = detail.occlusion == Switch::On;
        settings.shading = picture.shading.into();
        settings.sun = picture.sun();
        settings.sun_place = picture.lit_from;
        picture.sea_level.apply(&mut settings);
        settings.snow_line_m = picture.snow_line.map(|metres| metres as f32);
        settings.contour_interval_m = picture.contour_interval.map(|metres| metres as f32);
        settings.sides = picture.sides == Switch::On;
        settings.legend = picture.legend == Switch::On;
        settings.imagery_light =
            picture.imagery_light.map_or(settings.imagery_light, |it| it as f32);
        settings.wireframe = picture.wireframe;
        settings.exaggeration = picture.exaggeration as f32;
        settings.observer =
            picture.observer.and_then(|given| Some(camera.at(camera.footing.pose(given).ok()?)));
        settings.check().map_err(bad_usage)?;
        Ok(settings)
    }

    pub fn builder(&self, terrain: &Terrain) -> RendererBuilder {
        let is_round = self.camera.footing.globe.is_some();
        self.detail.builder(terrain).ground(if is_round {
            geomip::Ground::Globe
        } else {
            geomip::Ground::Flat
        })
    }

    pub fn renderer(&self, gpu: &Gpu, terrain: &Terrain, targets: Targets) -> Outcome<Renderer> {
        let mut renderer = self.builder(terrain).build(&gpu.device, &gpu.queue, targets)?;
        renderer.settings = self.settings()?;
        if let Some(imagery) = self.picture.imagery.open_over(terrain.imagery().ok().flatten())? {
            renderer.set_imagery(Some(&imagery))?;
        }
        renderer.set_overlays(&self.picture.overlays.read)?;
        Ok(renderer)
    }
}
