//! The ground as a tour sees it, flat or round. Points and heights are in the exaggerated scene.

use geomip::glam::{DMat3, DVec2, DVec3, Vec3Swizzles};
use geomip::{Pose, Terrain};

use crate::Outcome;
use crate::options::ground::Footing;

/// A view straight down leans this much towards its heading, so that its pose keeps that.
const STEEPEST: f64 = std::f64::consts::FRAC_PI_2 - 1e-6;

pub struct Land<'a> {
    pub terrain: &'a Terrain,
    pub footing: &'a Footing,
    pub exaggeration: f64,
}

impl Land<'_> {
    /// The x and z of a point, or its longitude and latitude in radians.
    pub fn place(&self, point: DVec3) -> DVec2 {
        self.footing.globe.as_ref().map_or(point.xz(), |it| it.locate(point).0.map(f64::to_radians))
    }

    /// The other way round.
    pub fn point(&self, DVec2 { x, y }: DVec2, height_m: f64) -> DVec3 {
        self.footing.globe.as_ref().map_or(DVec3::new(x, height_m, y), |globe| {
            globe.position_m(x.to_degrees(), y.to_degrees().clamp(-90.0, 90.0), height_m)
        })
    }

    pub fn height_m(&self, point: DVec3) -> f64 {
        self.footing.globe.as_ref().map_or(point.y, |globe| globe.locate(point).1)
    }

    /// Straight over or under a point.
    pub fn at_height(&self, point: DVec3, height_m: f64) -> DVec3 {
        self.point(self.place(point), height_m)
    }

    /// East, up and south at a point.
    fn frame(&self, point: DVec3) -> DMat3 {
        self.footing.globe.as_ref().map_or(DMat3::IDENTITY, |globe| {
            let lon_lat = globe.locate(point).0;
            globe.world_from_local(lon_lat.x, lon_lat.y)
        })
    }

    /// The height of the ground under a point. `None` past the edge or over a hole.
    pub fn ground_m(&self, point: DVec3) -> Outcome<Option<f64>> {
        let at = match (&self.footing.globe, &self.footing.locator) {
            (Some(globe), Some(locator)) => {
                let lon_lat = globe.locate(point).0;
                locator.position_m(lon_lat.x, lon_lat.y)
            }
            _ => Some(point.xz()),
        };
        let height_m = at.map(|at| self.terrain.height_at(at.x, at.y)).transpose()?.flatten();
        Ok(height_m.map(|metres| f64::from(metres) * self.exaggeration))
    }

    /// The heading and the pitch of a direction at a point, in radians.
    pub fn angles(&self, point: DVec3, direction: DVec3) -> DVec2 {
        let local = self.frame(point).transpose() * direction;
        DVec2::new(local.x.atan2(0.0 - local.z), local.y.atan2(local.xz().length()))
    }

    /// The other way round.
    pub fn direction(&self, point: DVec3, heading: f64, pitch: f64) -> DVec3 {
        let ((east, north), (up, level)) =
            (heading.sin_cos(), pitch.clamp(-STEEPEST, STEEPEST).sin_cos());
        self.frame(point) * DVec3::new(east * level, up, -north * level)
    }

    pub fn pose(&self, eye: DVec3, heading: f64, pitch: f64, distance_m: f64) -> Pose {
        Pose::new(eye, eye + self.direction(eye, heading, pitch) * distance_m)
    }
}
