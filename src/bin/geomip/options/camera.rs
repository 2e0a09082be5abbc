//! The options that say where the camera is, and what it sees.

use std::path::PathBuf;
use std::sync::Arc;

use geomip::glam::UVec2;
use geomip::{Camera, GeoPose, Pose, Terrain};

use super::choices::Vantage;
use super::ground::{Footing, Given};
use super::values::{pose, size, within};
use crate::Outcome;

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
