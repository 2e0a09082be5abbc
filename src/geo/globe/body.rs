//! Heights and directions on an ellipsoid.

use glam::{DMat3, DVec2, DVec3, Vec3Swizzles};

use crate::geo::camera::Camera;
use crate::geo::datum::Ellipsoid;

const MARS_M: f64 = 3_396_000.0;

/// Which body an ellipsoid stands for, as far as that shows in a picture.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Earth,
    Mars,
    Airless,
}

/// The upward unit vector at a longitude and latitude in degrees.
pub(super) fn normal(lon_lat: DVec2) -> DVec3 {
    let (sin, cos) = lon_lat.y.to_radians().sin_cos();
    (DVec2::from_angle(lon_lat.x.to_radians()) * cos).extend(sin)
}

/// Its columns are east, up and south.
pub(super) fn frame(lon_lat: DVec2) -> DMat3 {
    let (east, up) =
        (DVec2::from_angle(lon_lat.x.to_radians()).perp().extend(0.0), normal(lon_lat));
    DMat3::from_cols(east, up, east.cross(up))
}

impl Ellipsoid {
    pub fn kind(self) -> Kind {
        match self.equatorial_m / MARS_M {
            _ if self.is_earth() => Kind::Earth,
            0.99..1.01 => Kind::Mars,
            _ => Kind::Airless,
        }
    }

    /// The least and the greatest radius of curvature.
    pub fn radii_m(self) -> [f64; 2] {
        let Self { equatorial_m: a, polar_m: b } = self;
        [b * b / a, a * a / b]
    }

    /// How far the axis is from the surface, along the normal at a latitude of this sine.
    pub fn normal_m(self, sine: f64) -> f64 {
        self.equatorial_m / (1.0 - self.eccentricity_squared() * sine * sine).sqrt()
    }

    pub fn point_m(self, lon_lat: DVec2, height_m: f64) -> DVec3 {
        self.position_m(lon_lat) + normal(lon_lat) * height_m
    }

    /// The longitude and latitude of a point, and its height.
    pub fn locate(self, point_m: DVec3) -> (DVec2, f64) {
        let (e2, across_m) = (self.eccentricity_squared(), point_m.xy().length());
        let mut latitude = point_m.z.atan2(across_m * (1.0 - e2));
        for _ in 0..100 {
            let (last, sine) = (latitude, latitude.sin());
            latitude = (point_m.z + e2 * self.normal_m(sine) * sine).atan2(across_m);
            if (latitude - last).abs() < 1e-15 {
                break;
            }
        }
        let lon_lat = DVec2::new(point_m.y.atan2(point_m.x).to_degrees(), latitude.to_degrees());
        (lon_lat, (point_m - self.position_m(lon_lat)).dot(normal(lon_lat)))
    }
}

/// A point over a body, with the frame of a flat ground there: x east, y up and z south, from
/// its foot on the ellipsoid.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Station {
    pub point_m: DVec3,
    pub lon_lat: DVec2,
    pub height_m: f64,
    pub body_from_frame: DMat3,
}

impl Station {
    pub fn new(body: Ellipsoid, point_m: DVec3) -> Self {
        let (lon_lat, height_m) = body.locate(point_m);
        Self { point_m, lon_lat, height_m, body_from_frame: frame(lon_lat) }
    }

    pub fn on_surface(body: Ellipsoid, lon_lat: DVec2) -> Self {
        let point_m = body.position_m(lon_lat);
        Self { point_m, lon_lat, height_m: 0.0, body_from_frame: frame(lon_lat) }
    }

    /// A direction, in its frame.
    pub fn turned(&self, direction: DVec3) -> DVec3 {
        self.body_from_frame.transpose() * direction
    }

    /// A camera, in its frame.
    pub fn local(&self, camera: &Camera) -> Camera {
        Camera {
            eye: DVec3::Y * self.height_m + self.turned(camera.eye - self.point_m),
            world_from_view: self.body_from_frame.transpose() * camera.world_from_view,
            ..*camera
        }
    }
}
