//! The options that every drawing command shares.

mod camera;
mod choices;
mod detail;
pub mod ground;
pub mod imagery;
pub mod notes;
pub mod overlays;
mod picture;
pub mod reading;
pub mod sea;
mod values;

use std::ops::ControlFlow;
use std::path::PathBuf;

use geomip::{Gpu, Pose, Progress, Renderer, RendererBuilder, Settings, Targets, Terrain};

use crate::files::resolved;
use crate::tour::{TourOptions, framing};
use crate::{Outcome, bad_usage, cameras};
pub use camera::CameraOptions;
pub use choices::*;
pub use detail::DetailOptions;
use ground::{Footing, Given, Ground};
pub use picture::PictureOptions;
use reading::Reading;
pub use values::*;

/// The sun of a terrain that spans more than this stands over the first pose, and not its middle.
const WIDE_DEGREES: f64 = 30.0;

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
    /// Whether the terrain has a spacing that the user chose, which the globe would ignore.
    #[arg(skip)]
    pub is_rescaled: bool,
}

impl Drawing {
    /// With its poses. It finds what is wrong with the options and the path, before a terrain is read.
    pub fn checked(&self) -> Outcome<Self> {
        self.settings()?;
        overlays::refuse(&self.picture.imagery.paths, "imagery")?;
        let mut drawing = self.clone();
        drawing.picture.overlays.read()?;
        drawing.tour.read()?;
        drawing.camera.read_poses()?;
        Ok(drawing)
    }

    /// The files that are named to be read, each [`resolved`].
    pub fn inputs(&self, reading: &Reading) -> Vec<PathBuf> {
        let Self { camera, tour, picture, .. } = self;
        let drawn =
            reading.paths.iter().chain(&picture.imagery.paths).chain(&picture.overlays.paths);
        let flown = camera.path.iter().chain(tour.path.iter().flatten());
        drawn.chain(flown).filter_map(|path| resolved(path)).collect()
    }

    /// Whether `--path` or `--tour` says how many frames there are.
    pub fn has_flight(&self) -> bool {
        self.camera.path.is_some() || self.tour.path.is_some()
    }

    /// Opens the terrain, as [`Reading::open_to_draw`] does.
    pub fn open(
        &mut self,
        reading: &Reading,
        progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Outcome<Terrain> {
        self.is_rescaled = reading.is_rescaled();
        reading.open_to_draw(&self.detail, progress)
    }

    /// Chooses the ground, plans a tour over it, and says what the user should know of that.
    pub fn stand_on(&mut self, terrain: &Terrain) -> Outcome {
        let Self { camera, tour, ground, detail, picture, is_rescaled } = self;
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
                if !is_in_metres && !*is_rescaled && terrain.locator().is_some() =>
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
        if globe.is_none() {
            notes::say_of_flat_ground(terrain);
        }
        camera.footing = Footing { globe, ..Footing::flat(terrain) };
        tour.plan(terrain, camera, picture.exaggeration)?;
        picture.observer.map(|given| camera.footing.pose(given)).transpose()?;
        picture.lit_from = picture.sun_place;
        Ok(())
    }

    /// That of `--view`, whose default gives way to one that shows all the overlays. A damaged page
    /// is no reason not to show the rest, from above.
    pub fn first_pose(&self, terrain: &Terrain, damaged: impl FnOnce(String)) -> Outcome<Pose> {
        let Self { camera, picture: PictureOptions { overlays, exaggeration, .. }, .. } = self;
        let mut places_m = Vec::new();
        for overlay in overlays.read.iter().filter(|_| matches!(camera.view, Vantage::First)) {
            places_m.extend(overlay.places_m(terrain)?);
        }
        let pose = camera.pose_from(camera.view, terrain, *exaggeration);
        pose.and_then(|pose| framing::showing((terrain, *exaggeration), camera, &places_m, pose))
            .or_else(|error| {
                damaged(error.to_string());
                camera.footing.pose(Given::Metres(cameras::overview(terrain, *exaggeration)))
            })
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
