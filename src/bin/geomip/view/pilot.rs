//! Moves the camera: flying, looking, orbiting, panning and zooming, always above the ground.

use geomip::glam::{DQuat, DVec2, DVec3};
use geomip::{GeoPose, Pose};

use super::ground::Ground;
use crate::Outcome;
use crate::options::ground::Given;

/// The least height of the eye, in sample spacings.
const CLEARANCE: f64 = 0.1;
/// Flying covers the height above the ground in a second, but no less than so many spacings.
const SLOWEST: f64 = 3.0;
/// Short of straight up or down, where a pose has no heading.
const STEEPEST_DEGREES: f64 = 89.5;
/// The terrain spans at least this share of the picture's height.
const SMALLEST: f64 = 1.0 / 3.0;
/// A whole globe may be seen from so many of its radii in any case: 50,000 km above the earth.
const FURTHEST_RADII: f64 = 9.0;
/// A place that is gone to is seen from so many sample spacings above it.
const OVERLOOK: f64 = 60.0;

pub struct Pilot {
    pub pose: Pose,
    pub ground: Ground,
}

impl Pilot {
    fn forward(&self) -> DVec3 {
        (self.pose.target - self.pose.eye).normalize_or(DVec3::NEG_Z)
    }

    fn up(&self) -> DVec3 {
        self.ground.plumb(self.pose.eye).0
    }

    fn right(&self) -> DVec3 {
        self.forward().cross(self.up()).normalize_or(DVec3::X)
    }

    /// Moves the eye. Over the globe the view turns with the ground, so that its pitch stays.
    /// Returns that turn.
    fn shift(&mut self, step: DVec3) -> DQuat {
        let Pose { eye, target, .. } = self.pose;
        let turn = arc(self.up(), self.ground.plumb(eye + step).0);
        let aside = turn * (target - eye) - (target - eye);
        self.pose = Pose::new(eye + step, target + step + aside);
        turn
    }

    /// The distance to the ground below, or to the terrain's edge.
    fn altitude_m(&mut self) -> f64 {
        let eye = self.pose.eye;
        let over_hole = (self.ground.plumb(eye).1
            - self.ground.terrain.statistics().mean_m * self.ground.exaggeration)
            .abs();
        let altitude_m = self.ground.under(eye).map_or(over_hole, |ground| ground.distance(eye));
        altitude_m.max(SLOWEST * self.ground.spacing_m())
    }

    /// Lifts the eye out of the ground. Returns how high above it the eye then is.
    pub fn stay_above_ground(&mut self) -> Option<f64> {
        let eye = self.pose.eye;
        let clearance_m = CLEARANCE * self.ground.spacing_m();
        let up = self.up();
        let is_below = |ground: &DVec3| (*ground - eye).reject_from(up).length() <= clearance_m;
        let ground = self.ground.under(eye).filter(is_below)?;
        let lift_m = (ground - eye).dot(up) + clearance_m;
        // What rounding leaves is not worth another frame.
        if lift_m > 1e-3 * clearance_m {
            self.shift(up * lift_m);
        }
        Some((self.pose.eye - ground).dot(up))
    }

    /// Takes back what a move from `before` has gone beyond the terrain's surroundings: under its
    /// lowest ground, or so far off that it would be a speck.
    pub fn stay_near(&mut self, before: Pose, fov_degrees: f64) {
        let Ground { terrain, footing, exaggeration, .. } = &self.ground;
        let (extent, heights) = (terrain.extent_m(), terrain.statistics());
        let [low_m, high_m] = [heights.min_m, heights.max_m].map(|it| f64::from(it) * exaggeration);
        let sizes = (0.5 / SMALLEST / (fov_degrees / 2.0).to_radians().tan()).max(2.0);
        let size_m = extent.length().max(high_m - low_m);
        let radius_m = footing.globe.as_ref().map_or(f64::INFINITY, |it| it.radius_m() + high_m);
        let (middle, furthest_m) = match footing.point(extent / 2.0, low_m.midpoint(high_m)) {
            Some(middle) if size_m < 2.0 * radius_m => (middle, sizes * size_m),
            _ => (DVec3::ZERO, FURTHEST_RADII.max(2.0 * sizes) * radius_m),
        };
        if self.pose.eye.distance(middle) > before.eye.distance(middle).max(furthest_m) {
            self.pose = before;
        }
        let floor_m = low_m + CLEARANCE * self.ground.spacing_m();
        let (up, height_m) = self.ground.plumb(self.pose.eye);
        let lift_m = floor_m.min(self.ground.plumb(before.eye).1) - height_m;
        if lift_m > 0.0 {
            self.shift(up * lift_m);
        }
    }

    /// `push` is to the right, upwards and ahead.
    pub fn fly(&mut self, push: DVec3, seconds: f64) {
        let direction = self.right() * push.x + self.up() * push.y + self.forward() * push.z;
        let distance_m = self.altitude_m() * seconds;
        self.shift(direction.normalize_or_zero() * distance_m);
    }

    /// Turns the view by so many radians to the right and upwards, and the eye with it about `pivot`.
    pub fn turn(&mut self, pivot: DVec3, radians: DVec2) {
        let pitch = self.forward().dot(self.up()).clamp(-1.0, 1.0).asin();
        let steepest = STEEPEST_DEGREES.to_radians();
        let tilt = (pitch + radians.y).clamp(-steepest, steepest) - pitch;
        let rotation = DQuat::from_axis_angle(self.ground.plumb(pivot).0, -radians.x)
            * DQuat::from_axis_angle(self.right(), tilt);
        // A far target keeps the direction exact when the pose is rounded.
        let reach_m = self.pose.eye.distance(self.pose.target).max(100.0 * self.ground.spacing_m());
        let eye = pivot + rotation * (self.pose.eye - pivot);
        self.pose = Pose::new(eye, eye + rotation * self.forward() * reach_m);
    }

    /// What a drag or a zoom along `ray` takes hold of: the ground, or else a point in the air.
    pub fn grab(&mut self, ray: DVec3) -> DVec3 {
        let eye = self.pose.eye;
        let found = self.ground.pick(eye, ray).filter(|_| !self.ground.is_unsure());
        found.unwrap_or_else(|| eye + ray * self.altitude_m() / (-ray.dot(self.up())).max(0.25))
    }

    /// Brings `held` onto `ray`: by a level move where it lies well below, or else across the view.
    pub fn pan(&mut self, held: DVec3, ray: DVec3) {
        /// The sine of the least angle below the horizon. Further up, a pixel is worth miles.
        const LEAST_DIP: f64 = 0.05;
        if self.ground.footing.globe.is_some() {
            return self.turn_globe(held, ray);
        }
        let to_held = held - self.pose.eye;
        if -to_held.normalize_or_zero().y < LEAST_DIP {
            let forward = self.forward();
            self.shift(to_held - ray * to_held.dot(forward) / ray.dot(forward));
        } else if -ray.y >= LEAST_DIP {
            self.shift(to_held - ray * to_held.y / ray.y);
        }
    }

    /// Carries the eye round the globe at its height, until `held` lies on `ray`. It stays where the
    /// ray passes the globe by.
    fn turn_globe(&mut self, held: DVec3, mut ray: DVec3) {
        for _ in 0..8 {
            let eye = self.pose.eye;
            // Where the ray is as far from the centre as `held` is: the crossing that is nearer that.
            let (ahead_m, height_m) = (-eye.dot(ray), self.ground.plumb(eye).1);
            let half_m = (held.length_squared() - eye.reject_from(ray).length_squared()).sqrt();
            let along_m =
                if eye.length() > held.length() { ahead_m - half_m } else { ahead_m + half_m };
            if along_m.is_nan() || along_m <= 0.0 {
                return;
            }
            let moved = arc((eye + ray * along_m).normalize(), held.normalize()) * eye;
            let (up, moved_height_m) = self.ground.plumb(moved);
            ray = self.shift(moved + up * (height_m - moved_height_m) - eye) * ray;
        }
    }

    /// Multiplies the distance to what lies along `ray`.
    pub fn zoom(&mut self, ray: DVec3, factor: f64) {
        let held = self.grab(ray);
        let distance_m = held.distance(self.pose.eye);
        let nearest_m = self.ground.spacing_m().min(distance_m);
        let turn = self.shift(ray * (distance_m - (distance_m * factor).max(nearest_m)));
        // The view has turned with the ground, and so off what was under the cursor.
        if self.ground.footing.globe.is_some() && ray.dot(self.ground.plumb(held).0) < -0.2 {
            self.turn_globe(held, turn * ray);
        }
    }

    /// Clockwise from true north, where that is known.
    pub fn heading_degrees(&self) -> Option<f64> {
        Some(self.ground.footing.in_degrees(self.pose)?.heading_degrees)
    }

    /// Without a known system, north is up the grid's columns.
    pub fn face_north(&mut self) {
        let on_grid = self.right().z.atan2(self.right().x);
        let heading = self.heading_degrees().map_or(on_grid, f64::to_radians);
        let Pose { eye, target, .. } = self.pose;
        self.pose.target = eye + DQuat::from_axis_angle(self.up(), heading) * (target - eye);
    }

    /// Looks straight down on a longitude and latitude of the terrain.
    pub fn over(&self, place: DVec2) -> Outcome<GeoPose> {
        let Ground { terrain, footing, exaggeration, .. } = &self.ground;
        let locator =
            footing.locator.as_ref().ok_or("this terrain has no longitude or latitude")?;
        let (at, reach_m) = (locator.position_m(place.x, place.y), terrain.spacing_m());
        if !at.is_some_and(|at| (at.cmpge(-reach_m) & at.cmple(terrain.extent_m() + reach_m)).all())
        {
            return Err(
                format!("latitude {}, longitude {} is off the terrain", place.y, place.x).into()
            );
        }
        let top_m = f64::from(terrain.statistics().max_m) * exaggeration;
        Ok(GeoPose::new(place.x, place.y, top_m + OVERLOOK * reach_m.max_element(), 0.0, -90.0))
    }

    /// Stretches the pose with the ground, so that the same place stays in view.
    pub fn set_exaggeration(&mut self, exaggeration: f64) {
        let below = self.ground.under(self.pose.eye).unwrap_or(self.pose.eye);
        self.shift(
            self.up()
                * self.ground.plumb(below).1
                * (exaggeration / self.ground.exaggeration - 1.0),
        );
        self.ground.exaggeration = exaggeration;
    }

    /// A pose as an option takes it, with no more digits than matter.
    pub fn rounded(&self, pose: Pose) -> Given {
        if let Given::Degrees(pose) = self.ground.footing.given(pose) {
            let round = |value: f64, scale: f64| (value * scale).round() / scale + 0.0;
            let [longitude, latitude] = pose.lon_lat.to_array().map(|degrees| round(degrees, 1e9));
            let (heading, pitch) =
                (round(pose.heading_degrees, 1e4) % 360.0, round(pose.pitch_degrees, 1e4));
            return Given::Degrees(GeoPose::new(
                longitude,
                latitude,
                round(pose.height_m, 1e3),
                heading,
                pitch,
            ));
        }
        let least_m = self.ground.spacing_m().min(pose.eye.distance(pose.target) / 10.0);
        let scale = 10_f64.powi((4.0 - least_m.log10()).clamp(0.0, 15.0) as i32);
        let [eye, target] = [pose.eye, pose.target].map(|at| (at * scale).round() / scale + 0.0);
        Given::Metres(Pose::new(eye, target))
    }
}

/// The shortest turn between two unit vectors. Unlike glam's, it holds for the least of angles.
fn arc(from: DVec3, to: DVec3) -> DQuat {
    DQuat::from_vec4(from.cross(to).extend(1.0 + from.dot(to)).normalize_or(DQuat::IDENTITY.into()))
}

#[cfg(test)]
mod tests {
    use geomip::{Camera, Terrain};

    use super::*;

    /// Over a slope of 1 km that rises 300 m eastwards, exaggerated twice.
    fn pilot(eye: [f64; 3], target: [f64; 3]) -> Pilot {
        let heights: Vec<_> = (0..101 * 101).map(|i| (i % 101 * 3) as f32).collect();
        let terrain = Terrain::from_heights([101, 101], [10.0; 2], heights).unwrap();
        Pilot {
            pose: Pose::new(eye, target),
            ground: Ground::new(terrain, Default::default(), 2.0),
        }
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
        for _ in 0..1000 {
            let before = pilot.pose;
            pilot.zoom(ray(&pilot, [400.0, 300.0]), 1.5);
            pilot.stay_near(before, 60.0);
        }
        assert!((2e3..4e3).contains(&pilot.pose.eye.y), "{}", pilot.pose);
    }

    #[test]
    fn beside_the_terrain_the_eye_stops_at_its_lowest_ground() {
        let mut pilot = pilot([1200.0, 900.0, 500.0], [1200.0, 900.0, 0.0]);
        for _ in 0..100 {
            let before = pilot.pose;
            pilot.fly(DVec3::NEG_Y, 0.1);
            pilot.stay_near(before, 60.0);
        }
        assert!(pilot.pose.eye.abs_diff_eq(DVec3::new(1200.0, 1.0, 500.0), 1e-9), "{}", pilot.pose);
    }
}
