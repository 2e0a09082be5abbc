//! A pose by longitude and latitude, and what it is on either ground.

use std::fmt;

use glam::{DMat3, DVec2, DVec3, Vec3Swizzles};

use super::body::{Station, frame};
use crate::geo::camera::Pose;
use crate::geo::datum::Ellipsoid;
use crate::geo::georef::Locator;

/// A view straight up or down leans this much towards its heading, so that its pose keeps that.
const LEAST_LEAN: f64 = 1e-8;

/// Where a camera is over a body, and which way it looks. There is no roll.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct GeoPose {
    /// In degrees: of WGS 84 on the earth, and the body's own elsewhere.
    pub lon_lat: DVec2,
    /// Above the ellipsoid.
    pub height_m: f64,
    /// Clockwise from north. Looking straight down, it is the top of the picture.
    pub heading_degrees: f64,
    /// Above the horizontal, from -90 to 90.
    pub pitch_degrees: f64,
}

impl GeoPose {
    /// In the order in which `--camera` takes them.
    pub fn new(longitude: f64, latitude: f64, height_m: f64, heading: f64, pitch: f64) -> Self {
        let lon_lat = DVec2::new(longitude, latitude);
        Self { lon_lat, height_m, heading_degrees: heading, pitch_degrees: pitch }
    }

    /// `direction` is east, up and south.
    fn looking(lon_lat: DVec2, height_m: f64, direction: DVec3) -> Self {
        let heading = direction.x.atan2(0.0 - direction.z).to_degrees().rem_euclid(360.0);
        let pitch = direction.y.atan2(direction.xz().length()).to_degrees();
        Self::new(lon_lat.x, lon_lat.y, height_m, heading, pitch)
    }

    /// `world_from_local` takes east, up and south at the eye.
    fn aimed(&self, eye: DVec3, world_from_local: DMat3) -> Pose {
        let (east, north) = self.heading_degrees.to_radians().sin_cos();
        let (up, level) = self.pitch_degrees.to_radians().sin_cos();
        let direction = DVec3::new(east, 0.0, -north) * level.max(LEAST_LEAN) + DVec3::Y * up;
        // A target as far off as the origin keeps the direction exact.
        Pose::new(eye, eye + world_from_local * direction * eye.length().max(1e3))
    }

    /// In metres from the body's centre.
    pub(crate) fn on(&self, body: Ellipsoid) -> Pose {
        self.aimed(body.point_m(self.lon_lat, self.height_m), frame(self.lon_lat))
    }

    pub(crate) fn of(pose: Pose, body: Ellipsoid) -> Self {
        let eye = Station::new(body, pose.eye);
        Self::looking(eye.lon_lat, eye.height_m, eye.turned(pose.target - pose.eye))
    }
}

/// Writes the five numbers that `--camera` and path files take.
impl fmt::Display for GeoPose {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { lon_lat: at, height_m, heading_degrees, pitch_degrees } = self;
        write!(f, "{},{},{height_m},{heading_degrees},{pitch_degrees}", at.x, at.y)
    }
}

impl Locator {
    /// A pose on the flat ground, with its heading from true north. `None` where the terrain's
    /// projection does not reach.
    pub fn pose(&self, pose: GeoPose) -> Option<Pose> {
        let at = self.position_m(pose.lon_lat.x, pose.lon_lat.y)?;
        Some(pose.aimed(DVec3::new(at.x, pose.height_m, at.y), self.compass(pose.lon_lat)?))
    }

    /// The other way round. `None` off the body.
    pub fn geo_pose(&self, pose: Pose) -> Option<GeoPose> {
        let lon_lat = self.lon_lat(pose.eye.x, pose.eye.z)?;
        let direction = self.compass(lon_lat)?.transpose() * (pose.target - pose.eye);
        Some(GeoPose::looking(lon_lat, pose.eye.y, direction))
    }

    /// East, up and south at a place, on the flat ground.
    fn compass(&self, lon_lat: DVec2) -> Option<DMat3> {
        let at = |step: f64| self.position_m(lon_lat.x, (lon_lat.y + step).clamp(-90.0, 90.0));
        let south = (at(-1e-4)? - at(1e-4)?).try_normalize()?;
        let south = DVec3::new(south.x, 0.0, south.y);
        Some(DMat3::from_cols(DVec3::Y.cross(south), DVec3::Y, south))
    }
}
