//! Moves the camera: flying, looking, orbiting, panning and zooming, always above the ground.

use geomip::Pose;
use geomip::glam::{DQuat, DVec2, DVec3, Vec3Swizzles};

use super::ground::Ground;

/// The least height of the eye, in sample spacings.
const CLEARANCE: f64 = 0.1;
/// Flying covers the height above the ground in a second, but no less than so many spacings.
const SLOWEST: f64 = 3.0;
/// Short of straight up or down, where a pose has no heading.
const STEEPEST_DEGREES: f64 = 89.5;
/// The eye stays within so many times the terrain's size.
const FURTHEST: f64 = 50.0;

pub struct Pilot {
    pub pose: Pose,
    pub ground: Ground,
}

impl Pilot {
    fn forward(&self) -> DVec3 {
        (self.pose.target - self.pose.eye).normalize_or(DVec3::NEG_Z)
    }

    fn right(&self) -> DVec3 {
        self.forward().cross(DVec3::Y).normalize_or(DVec3::X)
    }

    fn shift(&mut self, step: DVec3) {
        self.pose = Pose::new(self.pose.eye + step, self.pose.target + step);
    }

    /// The distance to the ground below, or to the terrain's edge.
    fn altitude_m(&mut self) -> f64 {
        let eye = self.pose.eye;
        let over_hole =
            (eye.y - self.ground.terrain.statistics().mean_m * self.ground.exaggeration).abs();
        let altitude_m = self.ground.under(eye).map_or(over_hole, |ground| ground.distance(eye));
        altitude_m.max(SLOWEST * self.ground.spacing_m())
    }

    /// Lifts the eye out of the ground. Returns how high above it the eye then is.
    pub fn stay_above_ground(&mut self) -> Option<f64> {
        let eye = self.pose.eye;
        let clearance_m = CLEARANCE * self.ground.spacing_m();
        let ground = self
            .ground
            .under(eye)
            .filter(|ground| ground.xz().distance(eye.xz()) <= clearance_m)?;
        let lift_m = ground.y + clearance_m - eye.y;
        // What rounding leaves is not worth another frame.
        if lift_m > 1e-3 * clearance_m {
            self.shift(DVec3::Y * lift_m);
        }
        Some(self.pose.eye.y - ground.y)
    }

    /// Moves by `step`, unless that leads so far away that the terrain would be lost.
    fn travel(&mut self, step: DVec3) {
        let (extent, heights) = (self.ground.terrain.extent_m(), self.ground.terrain.statistics());
        let middle =
            DVec3::new(extent.x / 2.0, heights.mean_m * self.ground.exaggeration, extent.y / 2.0);
        let relief_m = f64::from(heights.max_m - heights.min_m) * self.ground.exaggeration;
        let furthest_m =
            (FURTHEST * extent.length().max(relief_m)).max(self.pose.eye.distance(middle));
        if (self.pose.eye + step).distance(middle) <= furthest_m {
            self.shift(step);
        }
    }

    /// `push` is to the right, upwards and ahead.
    pub fn fly(&mut self, push: DVec3, seconds: f64) {
        let direction = self.right() * push.x + DVec3::Y * push.y + self.forward() * push.z;
        let distance_m = self.altitude_m() * seconds;
        self.travel(direction.normalize_or_zero() * distance_m);
    }

    /// Turns the view by so many radians to the right and upwards, and the eye with it about `pivot`.
    pub fn turn(&mut self, pivot: DVec3, radians: DVec2) {
        let pitch = self.forward().y.clamp(-1.0, 1.0).asin();
        let steepest = STEEPEST_DEGREES.to_radians();
        let tilt = (pitch + radians.y).clamp(-steepest, steepest) - pitch;
        let rotation =
            DQuat::from_rotation_y(-radians.x) * DQuat::from_axis_angle(self.right(), tilt);
        // A far target keeps the direction exact when the pose is rounded.
        let reach_m = self.pose.eye.distance(self.pose.target).max(100.0 * self.ground.spacing_m());
        let eye = pivot + rotation * (self.pose.eye - pivot);
        self.pose = Pose::new(eye, eye + rotation * self.forward() * reach_m);
    }

    /// What a drag or a zoom along `ray` takes hold of: the ground, or else a point in the air.
    pub fn grab(&mut self, ray: DVec3) -> DVec3 {
        let eye = self.pose.eye;
        let found = self.ground.pick(eye, ray).filter(|_| !self.ground.is_unsure());
        found.unwrap_or_else(|| eye + ray * self.altitude_m() / (-ray.y).max(0.25))
    }

    /// Brings `held` onto `ray`: by a level move where it lies well below, or else across the view.
    pub fn pan(&mut self, held: DVec3, ray: DVec3) {
        /// The sine of the least angle below the horizon. Further up, a pixel is worth miles.
        const LEAST_DIP: f64 = 0.05;
        let to_held = held - self.pose.eye;
        if -to_held.normalize_or_zero().y < LEAST_DIP {
            let forward = self.forward();
            self.travel(to_held - ray * to_held.dot(forward) / ray.dot(forward));
        } else if -ray.y >= LEAST_DIP {
            self.travel(to_held - ray * to_held.y / ray.y);
        }
    }

    /// Multiplies the distance to what lies along `ray`.
    pub fn zoom(&mut self, ray: DVec3, factor: f64) {
        let distance_m = self.grab(ray).distance(self.pose.eye);
        let nearest_m = self.ground.spacing_m().min(distance_m);
        self.travel(ray * (distance_m - (distance_m * factor).max(nearest_m)));
    }

    /// Stretches the pose with the ground, so that the same place stays in view.
    pub fn set_exaggeration(&mut self, exaggeration: f64) {
        let below = self.ground.under(self.pose.eye).map_or(self.pose.eye.y, |ground| ground.y);
        self.shift(DVec3::Y * below * (exaggeration / self.ground.exaggeration - 1.0));
        self.ground.exaggeration = exaggeration;
    }

    /// The pose with no more digits than matter.
    pub fn rounded_pose(&self) -> Pose {
        let least_m = self.ground.spacing_m().min(self.pose.eye.distance(self.pose.target) / 10.0);
        let scale = 10_f64.powi((4.0 - least_m.log10()).clamp(0.0, 15.0) as i32);
        let [eye, target] =
            [self.pose.eye, self.pose.target].map(|at| (at * scale).round() / scale + 0.0);
        Pose::new(eye, target)
    }
}

#[cfg(test)]
mod tests {
    use geomip::{Camera, Terrain};

    use super::*;

    /// Over a slope of 1 km that rises 300 m eastwards, exaggerated twice.
    fn pilot(eye: [f64; 3], target: [f64; 3]) -> Pilot {
        let heights: Vec<_> = (0..101 * 101).map(|i| (i % 101 * 3) as f32).collect();
        let terrain = Terrain::from_heights([101, 101], [10.0; 2], heights).unwrap();
        Pilot { pose: Pose::new(eye, target), ground: Ground::new(terrain, 2.0) }
    }

    fn ray(pilot: &Pilot, at: [f64; 2]) -> DVec3 {
        Camera::new(pilot.pose, [800, 600]).ray(at)
    }

    #[test]
    fn speed_follows_the_height_above_the_ground() {
        for (height_m, expected_m) in [(100.0, 10.0), (4000.0, 400.0), (1.0, 3.0)] {
            let mut pilot = pilot([500.0, 300.0 + height_m, 900.0], [500.0, 300.0 + height_m, 0.0]);
            pilot.fly(DVec3::Z, 0.1);
            assert!((900.0 - pilot.pose.eye.z - expected_m).abs() < 1e-6, "{}", pilot.pose);
        }
    }

    #[test]
    fn flying_into_a_slope_climbs_it() {
        let mut pilot = pilot([10.0, 50.0, 500.0], [100.0, 0.0, 500.0]);
        for _ in 0..200 {
            pilot.fly(DVec3::Z, 0.1);
            pilot.stay_above_ground();
            assert!(pilot.pose.eye.y > 0.6 * pilot.pose.eye.x + 0.99, "{}", pilot.pose);
        }
        assert!(pilot.pose.eye.x > 400.0);
    }

    #[test]
    fn the_point_under_the_cursor_stays_there() {
        for target in [[500.0, 300.0, 400.0], [500.0, 0.0, 900.0]] {
            let mut pilot = pilot([500.0, 900.0, 900.0], target);
            let held = pilot.grab(ray(&pilot, [300.0, 280.0]));
            assert!((held.y - 0.6 * held.x).abs() < 1e-6);
            let distance_m = |pilot: &Pilot, at| {
                let to_held = held - pilot.pose.eye;
                assert!(to_held.normalize().abs_diff_eq(ray(pilot, at), 1e-9), "{}", pilot.pose);
                to_held.length()
            };
            let before_m = distance_m(&pilot, [300.0, 280.0]);
            pilot.turn(held, DVec2::new(0.7, 0.2));
            pilot.zoom(ray(&pilot, [300.0, 280.0]), 0.5);
            assert!((distance_m(&pilot, [300.0, 280.0]) - before_m / 2.0).abs() < 1e-6);
            let height_m = pilot.pose.eye.y;
            pilot.pan(held, ray(&pilot, [650.0, 500.0]));
            distance_m(&pilot, [650.0, 500.0]);
            assert!((pilot.pose.eye.y - height_m).abs() < 1e-9);
        }
    }

    #[test]
    fn the_view_neither_tips_over_nor_loses_the_terrain() {
        let mut pilot = pilot([500.0, 900.0, 900.0], [500.0, 900.0, 0.0]);
        pilot.turn(pilot.pose.eye, DVec2::new(0.0, -3.0));
        assert!(pilot.forward().z < 0.0 && pilot.forward().y < -0.99);
        (0..1000).for_each(|_| pilot.zoom(ray(&pilot, [400.0, 300.0]), 1.5));
        assert!((1e4..1e5).contains(&pilot.pose.eye.y), "{}", pilot.pose);
    }
}
