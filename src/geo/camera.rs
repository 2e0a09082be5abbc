//! Where a picture is taken from.

use std::fmt;

use glam::{DMat3, DMat4, DVec3, DVec4, UVec2};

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

/// A perspective camera and the size of its picture.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Camera {
    pub(crate) eye: DVec3,
    /// Columns: right, up and backwards.
    pub(crate) world_from_view: DMat3,
    pub(crate) clip_from_view: DMat4,
    pub(crate) size_px: UVec2,
}

impl Camera {
    /// With reversed float depth, a plane this near costs no precision.
    const NEAR_M: f64 = 0.01;

    /// A camera for a picture of `[width, height]` pixels, with a vertical field of view of 60°.
    ///
    /// Depth is reversed: 1 at a centimetre from the eye, and 0 at infinity.
    pub fn new(pose: Pose, size_px: impl Into<UVec2>) -> Self {
        let back = (pose.eye - pose.target).normalize_or(DVec3::Z);
        let right = DVec3::Y.cross(back).normalize_or(DVec3::X);
        let depth = [DVec4::NEG_W, DVec4::Z * Self::NEAR_M];
        let camera = Self {
            eye: pose.eye,
            world_from_view: DMat3::from_cols(right, back.cross(right), back),
            clip_from_view: DMat4::from_cols(DVec4::X, DVec4::Y, depth[0], depth[1]),
            size_px: size_px.into().max(UVec2::ONE),
        };
        camera.fov_degrees(60.0)
    }

    /// An application's own camera.
    ///
    /// `world_from_view` is rigid and right-handed, and the view looks down -z. `clip_from_view`
    /// is a perspective projection as wgpu wants it: y up, and depths of 0 to 1, reversed or not.
    /// A frame refuses any other camera.
    pub fn from_matrices(
        world_from_view: DMat4,
        clip_from_view: DMat4,
        size_px: impl Into<UVec2>,
    ) -> Self {
        Self {
            eye: world_from_view.w_axis.truncate(),
            world_from_view: DMat3::from_mat4(world_from_view),
            clip_from_view,
            size_px: size_px.into().max(UVec2::ONE),
        }
    }

    /// Sets the vertical field of view.
    #[must_use]
    pub fn fov_degrees(mut self, fov_degrees: f64) -> Self {
        let scale = 1.0 / (fov_degrees.to_radians() / 2.0).tan();
        self.clip_from_view.x_axis.x =
            scale * f64::from(self.size_px.y) / f64::from(self.size_px.x);
        self.clip_from_view.y_axis.y = scale;
        self
    }

    /// Where it is.
    pub fn eye(&self) -> DVec3 {
        self.eye
    }

    /// The width and height of its picture.
    pub fn size_px(&self) -> UVec2 {
        self.size_px
    }

    /// The matrix with which other objects depth-test against the ground.
    ///
    /// Multiply it by an object's own matrix before rounding to `f32`.
    pub fn clip_from_world(&self) -> DMat4 {
        self.clip_from_relative() * DMat4::from_translation(-self.eye)
    }

    /// The unit direction through a point of the picture, in pixels from its top left corner.
    pub fn ray(&self, point_px: impl Into<glam::DVec2>) -> DVec3 {
        let clip =
            (point_px.into() / self.size_px.as_dvec2() * 2.0 - 1.0) * glam::DVec2::new(1.0, -1.0);
        let DMat4 { x_axis, y_axis, z_axis, .. } = self.clip_from_view;
        let view = DVec3::new((clip.x + z_axis.x) / x_axis.x, (clip.y + z_axis.y) / y_axis.y, -1.0);
        self.world_from_view * view.normalize()
    }

    /// From positions relative to the eye.
    pub(crate) fn clip_from_relative(&self) -> DMat4 {
        self.clip_from_view * DMat4::from_mat3(self.world_from_view.transpose())
    }

    /// Pixels that one radian covers in the middle of the picture.
    pub(crate) fn focal_px(&self) -> f64 {
        f64::from(self.size_px.y) / 2.0 * self.clip_from_view.y_axis.y.abs()
    }

    pub(crate) fn reverses_depth(&self) -> bool {
        self.clip_from_view.w_axis.z > 0.0
    }

    /// The distance along the view axis that a depth value stands for.
    pub(crate) fn distance_m(&self, depth: f32) -> f64 {
        self.clip_from_view.w_axis.z / (f64::from(depth) + self.clip_from_view.z_axis.z)
    }

    /// Anything else would be culled wrongly, or lose the error bound.
    pub(crate) fn is_perspective(&self) -> bool {
        let (DMat4 { x_axis, y_axis, z_axis, .. }, turn) =
            (self.clip_from_view, self.world_from_view);
        self.clip_from_world().is_finite()
            && z_axis.w == -1.0
            && x_axis.x.min(y_axis.y) > 0.0
            && turn.determinant() > 0.0
            && (turn * turn.transpose()).abs_diff_eq(DMat3::IDENTITY, 1e-3)
    }
}
