//! The `Paint` uniform of `shaders/paint/paint.wgsl`, and the weather that goes into it.

use encase::ShaderType;
use glam::{DVec2, DVec3, Mat3, UVec2, Vec2, Vec3, Vec3Swizzles, Vec4};

use crate::geo::Camera;
use crate::grid::{Shape, Statistics};
use crate::render::settings::Settings;

/// What the air takes from red, green and blue on the way straight down.
const AIR: Vec3 = Vec3::new(0.05, 0.1, 0.2);
/// Haze hides ground by about two thirds at this distance, at the terrain's lowest.
const VISIBILITY_M: f64 = 70_000.0;
/// It is a quarter as dense this much higher.
const HAZE_HEIGHT_M: f64 = 4000.0;

#[derive(Default, ShaderType)]
pub(crate) struct Paint {
    ray_from_clip: Mat3,
    to_sun: Vec3,
    focal_px: f32,
    sunlight: Vec3,
    haze_per_m: f32,
    zenith: Vec3,
    thinning_per_m: f32,
    horizon: Vec3,
    eye_thinning: f32,
    /// Multiplies a relative x and z, and is then added.
    pub(crate) imagery_uv: Vec4,
    /// Left, top, right and bottom, in clip space.
    pub(crate) legend_box: Vec4,
    pub(crate) range: Vec2,
}

impl Paint {
    /// `camera` takes the picture.
    pub(crate) fn new(
        settings: &Settings,
        camera: &Camera,
        shape: Shape,
        heights: &Statistics,
    ) -> Self {
        let to_sun = settings.sun.direction();
        let air_mass = 1.0 / (to_sun.y + 0.07);
        let daylight = (to_sun.y * 2.2 + 0.12).min(1.0).sqrt();
        let dusk = (1.0 - to_sun.y * 3.5).max(0.0).powi(2);

        // Small terrains get thicker haze than is real and vast ones thinner, so that all have depth.
        let exaggeration = f64::from(settings.exaggeration);
        let floor_m = f64::from(heights.min_m) * exaggeration;
        let relief_m = f64::from(heights.max_m) * exaggeration - floor_m;
        let side_m = shape.extent_m().max_element().max(relief_m);
        let visibility_m = VISIBILITY_M.min(5.0 * side_m).max(side_m / 16.0).max(8.0 * relief_m);
        let thinning_per_m = VISIBILITY_M / (HAZE_HEIGHT_M * visibility_m);

        let lens = camera.clip_from_view;
        let view_from_clip = glam::DMat3::from_cols(
            DVec3::X / lens.x_axis.x,
            DVec3::Y / lens.y_axis.y,
            DVec3::new(lens.z_axis.x / lens.x_axis.x, lens.z_axis.y / lens.y_axis.y, -1.0),
        );
        Self {
            ray_from_clip: (camera.world_from_view * view_from_clip).as_mat3(),
            to_sun,
            focal_px: camera.focal_px() as f32,
            // The eye adapts to a low sun.
            sunlight: (-AIR * air_mass).exp() * 3.0 / (0.62 + 0.75 * to_sun.y),
            haze_per_m: visibility_m.recip() as f32,
            zenith: Vec3::new(0.055, 0.17, 0.5) * daylight,
            thinning_per_m: thinning_per_m as f32,
            horizon: Vec3::new(0.56, 0.7, 0.9).lerp(Vec3::new(0.85, 0.72, 0.78), dusk) * daylight,
            eye_thinning: (1.0 + (camera.eye.y - floor_m) * thinning_per_m) as f32,
            ..Self::default()
        }
    }

    /// `corners` are in cells.
    pub(crate) fn place_imagery(&mut self, [first, last]: [DVec2; 2], shape: Shape, eye: DVec3) {
        let per_metre = ((last - first) * shape.spacing_m).recip();
        let at_eye = (eye.xz() - first * shape.spacing_m) * per_metre;
        self.imagery_uv = (per_metre.as_vec2(), at_eye.as_vec2()).into();
    }

    /// In the bottom right corner. False if it would crowd the picture.
    pub(crate) fn place_legend(&mut self, size_px: UVec2, picture_px: UVec2) -> bool {
        let end = picture_px.saturating_sub(UVec2::splat(picture_px.y / 48));
        let clip = |at: UVec2| (at.as_vec2() / picture_px.as_vec2() - 0.5) * Vec2::new(2.0, -2.0);
        self.legend_box = (clip(end.saturating_sub(size_px)), clip(end)).into();
        (size_px * UVec2::new(2, 1)).cmple(end).all()
    }
}
