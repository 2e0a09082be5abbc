//! The options that say what is flown.

use std::ops::ControlFlow;

use geomip::{Camera, Pose, Sun, Terrain, public_name};
use serde_json::{Value, json};

use crate::options::ground::Given;
use crate::options::reading::Reading;
use crate::options::{Drawing, Switch, Vantage, name};
use crate::{Outcome, cameras, lost};

pub const DEFAULT_FRAMES: u32 = 120;

/// What is flown, and how.
#[derive(clap::Args, Clone)]
pub struct Flying {
    /// How many frames to time; a path or a tour is cut short or repeated [default: its own, or 120]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    pub frames: Option<u32>,
    /// Time each pass on the GPU
    #[arg(long, value_enum, default_value = "on")]
    pub timestamps: Switch,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub drawing: Drawing,
}

impl Flying {
    /// Finds what is wrong with the options and the path file, before a terrain is read.
    pub fn checked(&self) -> Outcome<Self> {
        self.drawing.tour.refuse_idle_timing()?;
        Ok(Self { drawing: self.drawing.checked()?, ..self.clone() })
    }

    pub fn terrain(&mut self) -> Outcome<Terrain> {
        self.drawing.open(&self.reading, |_| ControlFlow::Continue(()))
    }

    /// Chooses the ground, and returns a pose for each frame.
    pub fn flight(&mut self, terrain: &Terrain) -> Outcome<Vec<Pose>> {
        self.drawing.stand_on(terrain)?;
        let (camera, frames) = (&self.drawing.camera, self.frames.unwrap_or(DEFAULT_FRAMES));
        let flight = match camera.poses()? {
            none if none.is_empty() && camera.view != Vantage::First => {
                let exaggeration = self.drawing.picture.exaggeration;
                vec![camera.pose_from(camera.view, terrain, exaggeration)?; frames as usize]
            }
            none if none.is_empty() => {
                let circle = cameras::flight(terrain, self.drawing.picture.exaggeration, frames)?;
                circle
                    .into_iter()
                    .map(|pose| camera.footing.pose(Given::Metres(pose)))
                    .collect::<Outcome<_>>()?
            }
            path if self.frames.is_none() && self.drawing.has_flight() => path,
            poses => poses.into_iter().cycle().take(frames as usize).collect(),
        };
        self.drawing.light_from(flight[0]);
        Ok(flight)
    }

    /// Says where the terrain is, if a flight that was asked for starts with none of it in view.
    pub fn note_if_lost(&self, terrain: &Terrain, flight: &[Pose], triangles: u64) {
        let note = self
            .drawing
            .camera
            .given
            .first()
            .and_then(|_| lost::note(&self.drawing, terrain, flight[0], triangles));
        note.inspect(|note| eprintln!("note: {note}"));
    }

    /// The fields `terrain` and `settings`, which name choices as the options do.
    pub fn json(&self, terrain: &Terrain) -> Value {
        let Drawing { camera, tour, detail, picture, .. } = &self.drawing;
        let sun = |sun: Sun| [sun.azimuth_degrees, sun.elevation_degrees];
        json!({
            "terrain": {
                "sources": self.reading.paths.iter().map(|path| public_name(path)).collect::<Vec<_>>(),
                "width": terrain.width(),
                "height": terrain.height(),
                "spacing": terrain.spacing_m().to_array(),
                "streamed": terrain.is_streamed(),
            },
            "settings": {
                "size": camera.size.to_array(),
                "fov": camera.fov,
                "pose": camera.pose.map(|pose| pose.to_string()),
                "camera": camera.camera.map(|pose| pose.to_string()),
                "view": name(&camera.view),
                "ground": camera.footing.name(),
                "path": camera.path.as_deref().map(public_name),
                "tour": tour.path.as_ref().map(|it| it.as_deref().map_or("circle".into(), public_name)),
                "overlays": Vec::from_iter(picture.overlays.paths.iter().map(|it| public_name(it))),
                "error": detail.error,
                "method": name(&detail.method_on(terrain)),
                "select": name(&detail.select),
                "grid": name(&detail.grid),
                "tile": detail.tile,
                "morph": name(&detail.morph),
                "metric": name(&detail.metric),
                "max_triangles": detail.max_triangles,
                "target_fps": detail.target_fps,
                "occlusion": name(&detail.occlusion),
                "memory": detail.memory,
                "shading": name(&picture.shading),
                "antialias": name(&picture.antialias.unwrap_or(Switch::Off)),
                "wireframe": picture.wireframe,
                "exaggeration": picture.exaggeration,
                "sun": sun(picture.sun()),
                "sun_end": picture.sun_end.map(sun),
                "timestamps": name(&self.timestamps),
            },
        })
    }

    pub fn cameras(&self, flight: &[Pose]) -> Vec<Camera> {
        flight.iter().map(|&pose| self.drawing.camera.at(pose)).collect()
    }
}
