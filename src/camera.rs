//! Where a picture is taken from.

use std::fmt;

use glam::{DMat3, DVec3, UVec2};

/// An eye and the point that it looks at, in metres: x east, y up, z south. There is no roll.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Pose {
    /// Where the camera is.
    pub eye: DVec3,
    /// The point in the middle of the picture.
    pub target: DVec3,
}

impl Pose {
    /// Looks from `eye` at `target`. Looking straight down puts north at the top.
    pub fn new(eye: impl Into<DVec3>, target: impl Into<DVec3>) -> Self {
        Self { eye: eye.into(), target: target.into() }
    }
}

/// Writes the six numbers that `--pose` and path files take.
impl fmt::Display for Pose {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { eye: e, target: t } = self;
        write!(f, "{},{},{},{},{},{}", e.x, e.y, e.z, t.x, t.y, t.z)
    }
}

/// A perspective camera with reversed depth and no far plane.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Camera {
    pub(crate) eye: DVec3,
    /// Columns: right, up and backwards.
    pub(crate) world_from_view: DMat3,
    pub(crate) size_px: UVec2,
    pub(crate) fov_degrees: f64,
    pub(crate) near_m: f64,
}

impl Camera {
    /// A camera for a picture of `[width, height]` pixels, with a vertical field of view of 60°.
    pub fn new(pose: Pose, size_px: impl Into<UVec2>) -> Self {
        let back = (pose.eye - pose.target).normalize_or(DVec3::Z);
        let right = DVec3::Y.cross(back).normalize_or(DVec3::X);
        Self {
            eye: pose.eye,
            world_from_view: DMat3::from_cols(right, back.cross(right), back),
            size_px: size_px.into().max(UVec2::ONE),
            fov_degrees: 60.0,
            near_m: 0.01,
        }
    }

    /// Sets the vertical field of view.
    #[must_use]
    pub fn fov_degrees(self, fov_degrees: f64) -> Self {
        Self { fov_degrees, ..self }
    }

    /// Pixels that one radian covers in the middle of the picture.
    pub(crate) fn focal_px(&self) -> f64 {
        f64::from(self.size_px.y) / 2.0 / (self.fov_degrees.to_radians() / 2.0).tan()
    }
}
