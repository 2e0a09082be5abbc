//! `--tour`: a smooth flight through key poses, along a track, or round the terrain.

mod circle;
mod follow;
pub mod framing;
mod keys;
mod land;
mod smooth;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use geomip::{Overlay, Terrain};

use crate::options::ground::Given;
use crate::options::{CameraOptions, within};
use crate::{Outcome, bad_usage};
use land::Land;

const DEFAULT_SECONDS: f64 = 20.0;
const DEFAULT_FPS: f64 = 30.0;
const MOST_FRAMES: f64 = 1e6;
/// A flight is worked out at so many moments at least, whatever its frames.
const FEWEST_MOMENTS: usize = 1200;

#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Camera")]
pub struct TourOptions {
    /// Fly smoothly through the poses of a path file, or along a GPX, GeoJSON or KML track; with no file, round the terrain
    #[arg(long = "tour", id = "tour", value_name = "FILE", conflicts_with_all = ["pose", "camera", "path", "view"])]
    pub path: Option<Option<PathBuf>>,
    /// How long a tour or a video lasts [default: 20]
    #[arg(long, value_name = "S", conflicts_with = "path", allow_negative_numbers = true, value_parser = within(0.001, 1e6))]
    pub seconds: Option<f64>,
    /// The frames in a second of a tour or a video [default: 30]
    #[arg(long, value_name = "N", allow_negative_numbers = true, value_parser = within(0.1, 1000.0))]
    pub fps: Option<f64>,
    /// From when it has been read until it has been planned.
    #[arg(skip)]
    pub course: Option<Course>,
}

#[derive(Clone)]
pub enum Course {
    Keys(Vec<Given>),
    Track(Overlay),
    Circle,
}

impl TourOptions {
    pub fn fps(&self) -> f64 {
        self.fps.unwrap_or(DEFAULT_FPS)
    }

    fn seconds(&self) -> f64 {
        self.seconds.unwrap_or(DEFAULT_SECONDS)
    }

    pub fn frames(&self) -> usize {
        (self.seconds() * self.fps()).round().max(1.0) as usize
    }

    /// For a command that writes no video.
    pub fn refuse_idle_timing(&self) -> Outcome {
        match self.path.is_none() && (self.seconds.is_some() || self.fps.is_some()) {
            true => Err(bad_usage("--seconds and --fps are for a --tour or a video")),
            false => Ok(()),
        }
    }

    /// Finds what is wrong with the options and the file.
    pub fn read(&mut self) -> Outcome {
        if self.seconds() * self.fps() > MOST_FRAMES {
            return Err(bad_usage("--seconds times --fps is past the limit of a million frames"));
        }
        let course =
            |path: &Option<PathBuf>| path.as_deref().map_or(Ok(Course::Circle), read_course);
        self.course = self.path.as_ref().map(course).transpose()?;
        Ok(())
    }

    pub fn keys(&self) -> &[Given] {
        if let Some(Course::Keys(keys)) = &self.course { keys } else { &[] }
    }

    /// Gives the camera a pose for each frame, on the ground that was chosen.
    pub fn plan(
        &mut self,
        terrain: &Terrain,
        camera: &mut CameraOptions,
        exaggeration: f64,
    ) -> Outcome {
        let Some(course) = self.course.take() else { return Ok(()) };
        let (land, frames) =
            (Land { terrain, footing: &camera.footing, exaggeration }, self.frames());
        let steps = frames.max(2) - 1;
        let stride = FEWEST_MOMENTS.div_ceil(steps);
        let clock = Clock { moments: steps * stride + 1, stride, seconds: self.seconds() };
        let aspect = f64::from(camera.size.x) / f64::from(camera.size.y);
        let lens = Lens { half_height: (camera.fov / 2.0).to_radians().tan(), aspect };
        let poses = match course {
            Course::Keys(keys) => {
                let keys = keys.into_iter().map(|key| land.footing.pose(key));
                keys::through(&land, &keys.collect::<Outcome<Vec<_>>>()?, clock)?
            }
            Course::Track(overlay) => {
                follow::along(&land, &overlay.track_m(terrain)?, clock, lens)?
            }
            Course::Circle => circle::round(&land, frames * stride, lens)?,
        };
        let poses = poses.into_iter().step_by(stride).take(frames);
        camera.given = poses.map(|pose| land.footing.given(pose)).collect();
        Ok(())
    }
}

/// The moments at which a flight is worked out. Every `stride`th is a frame, and so is the last.
#[derive(Clone, Copy)]
struct Clock {
    moments: usize,
    stride: usize,
    seconds: f64,
}

impl Clock {
    fn moments_in(&self, seconds: f64) -> f64 {
        self.moments as f64 * seconds / self.seconds
    }
}

#[derive(Clone, Copy)]
struct Lens {
    /// The tangent of half the vertical field of view.
    half_height: f64,
    aspect: f64,
}

impl Lens {
    /// How much further off it must be than the usual lens, to show as much.
    fn reach(&self) -> f64 {
        (30_f64.to_radians().tan() / (self.half_height * self.aspect.min(1.0))).max(0.6)
    }
}

/// A file of neither kind gets the message of the kind that its name suggests.
fn read_course(path: &Path) -> Outcome<Course> {
    let as_track = match Overlay::open(path) {
        Ok(overlay) => return Ok(Course::Track(overlay)),
        Err(error) => error,
    };
    match Given::read_path(path) {
        Ok(keys) if keys.len() > 1 => Ok(Course::Keys(keys)),
        Ok(_) => Err(format!("{}: a tour needs two key poses at least", path.display()).into()),
        Err(_) if crate::options::overlays::is_overlay(path) || !path.exists() => Err(as_track.into()),
        Err(error) => Err(format!(
            "{error}\n--tour takes a file of key poses or a track; to circle a terrain, put --tour after its name"
        )
        .into()),
    }
}
