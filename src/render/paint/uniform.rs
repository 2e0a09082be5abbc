//! The `Paint` uniform of `shaders/paint/paint.wgsl`, and the weather that goes into it.

use encase::ShaderType;
use glam::{DVec3, Mat3, UVec2, Vec2, Vec3, Vec4};

use super::climate::Climate;
use super::drape::Draping;
use crate::geo::Kind;
use crate::grid::Statistics;
use crate::lod::RoundView;
use crate::render::scene::Scene;
use crate::render::scene::outlook::{self, Outlook};
use crate::render::settings::{Settings, Shading};
use crate::terrain::Globe;

/// Haze hides ground by about two thirds at this distance, at the terrain's lowest.
const VISIBILITY_M: f64 = 70_000.0;
/// It is a quarter as dense this much higher.
const HAZE_HEIGHT_M: f64 = 4000.0;
/// Round the globe the air thins by a factor of e over this height, and at the surface hides ground
/// by two thirds at the other.
const AIR_HEIGHT_M: f64 = 8000.0;
const ROUND_VISIBILITY_M: f64 = 130_000.0;
/// Those of `shaders/paint/outdoors.wgsl`.
const GRAIN_PERIODS_M: [f64; 2] = [1024.0, 1_048_576.0];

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
    soil: Vec3,
    rounding: f32,
    dusk: Vec3,
    surface_m: f32,
    extinction: Vec3,
    level_air: f32,
    #[shader(align(16))]
    pub(crate) imagery: Draping,
    /// Left, top, right and bottom, in clip space.
    pub(crate) legend_box: Vec4,
    pub(crate) range: Vec2,
    usual_cold: f32,
    cells_per_m: f32,
    eye_in_grain_m: Vec4,
    grain_scale: f32,
    pub(crate) ramp_stops: f32,
    sides_m: Vec3,
}

impl Paint {
    pub(crate) fn new(
        scene: &Scene,
        settings: &Settings,
        outlook: &Outlook,
        heights: &Statistics,
    ) -> Self {
        let (shape, camera, climate) =
            (scene.layout.shape, &outlook.picture, Climate::of(scene.terrain.body_kind()));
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

        // The grain closes round a ring.
        let gap = scene.globe.as_ref().and_then(|globe| globe.chart.closures()[0]);
        let round_m = gap.map(|cells| shape.extent_m().x + cells * shape.spacing_m.x);
        let grain_scale = round_m.map_or(1.0, |metres| metres.log2().round().exp2() / metres);
        let eye_cells = outlook.view.eye_cell.as_dvec2() + outlook.view.eye_in_cell.as_dvec2();
        let eye_m = eye_cells * shape.spacing_m * grain_scale;
        let [near_m, far_m] = GRAIN_PERIODS_M.map(|it| eye_m.map(|at| at.rem_euclid(it)).as_vec2());

        let plinth_m = (scene.terrain.plinth_m() / exaggeration) as f32;
        let lens = camera.clip_from_view;
        let view_from_clip = glam::DMat3::from_cols(
            DVec3::X / lens.x_axis.x,
            DVec3::Y / lens.y_axis.y,
            DVec3::new(lens.z_axis.x / lens.x_axis.x, lens.z_axis.y / lens.y_axis.y, -1.0),
        );
        let flat = Self {
            ray_from_clip: (camera.world_from_view * view_from_clip).as_mat3(),
            to_sun,
            focal_px: camera.focal_px() as f32,
            // The eye adapts to a low sun.
            sunlight: (-climate.extinction * air_mass).exp() * 3.0 / (0.62 + 0.75 * to_sun.y),
            haze_per_m: (climate.haze / visibility_m) as f32,
            zenith: climate.zenith * daylight,
            thinning_per_m: thinning_per_m as f32,
            horizon: climate.horizon.lerp(climate.dusk, dusk) * daylight,
            eye_thinning: (1.0 + (camera.eye.y - floor_m) * thinning_per_m) as f32,
            soil: climate.soil,
            cells_per_m: shape.spacing_m.element_product().sqrt().recip() as f32,
            eye_in_grain_m: (near_m, far_m).into(),
            grain_scale: grain_scale as f32,
            sides_m: Vec3::new(heights.min_m - plinth_m, heights.max_m + plinth_m, plinth_m),
            ..Self::default()
        };
        match outlook.round.as_ref().zip(scene.globe.as_ref()) {
            // A map has the same light all over.
            Some(on) if settings.shading == Shading::Natural => {
                flat.on_globe(scene, settings, on, camera.eye)
            }
            _ => flat,
        }
    }

    /// The shaders work out the daylight there, from the colours of noon. `eye` takes the picture.
    fn on_globe(
        self,
        scene: &Scene,
        settings: &Settings,
        (round, globe): (&RoundView, &Globe),
        eye: DVec3,
    ) -> Self {
        let (body, kind) = (globe.chart.body, scene.terrain.body_kind());
        let (climate, exaggeration) = (Climate::of(kind), f64::from(settings.exaggeration));
        let lowest_m = f64::from(round.globe.range_m.x.min(0.0)) * exaggeration;
        let floor_m = if kind == Kind::Earth { 0.0 } else { lowest_m.max(-0.5 * body.polar_m) };
        // It grows with the mountains, and gets no thicker for that.
        let height_m = (AIR_HEIGHT_M * exaggeration.max(1.0)).min(body.equatorial_m / 50.0);
        // From high up, where a terrain is seen whole, it is clearer than is real.
        let clearing = (1.3 - 0.25 * eye.y / height_m).clamp(0.55, 1.0);
        let latitude = if scene.map().is_ring { 45.0 } else { globe.chart.middle().y };
        Self {
            to_sun: round.globe.frame_from_body * outlook::to_sun(scene, settings),
            haze_per_m: (clearing * climate.haze * AIR_HEIGHT_M / (height_m * ROUND_VISIBILITY_M))
                as f32,
            zenith: climate.zenith,
            thinning_per_m: height_m.recip() as f32,
            horizon: climate.horizon,
            eye_thinning: (1.5 - eye.y / height_m).clamp(0.0, 1.0) as f32,
            rounding: (body.equatorial_m / body.polar_m - 1.0) as f32,
            dusk: climate.dusk,
            surface_m: (body.equatorial_m + floor_m) as f32,
            extinction: climate.extinction,
            level_air: (std::f64::consts::FRAC_PI_2 * body.equatorial_m / height_m).sqrt() as f32,
            usual_cold: latitude.to_radians().sin().powi(4) as f32,
            ..self
        }
    }

    /// In the bottom right corner. False if it would crowd the picture.
    pub(crate) fn place_legend(&mut self, size_px: UVec2, picture_px: UVec2) -> bool {
        let end = picture_px.saturating_sub(UVec2::splat(picture_px.y / 48));
        let clip = |at: UVec2| (at.as_vec2() / picture_px.as_vec2() - 0.5) * Vec2::new(2.0, -2.0);
        self.legend_box = (clip(end.saturating_sub(size_px)), clip(end)).into();
        (size_px * UVec2::new(2, 1)).cmple(end).all()
    }
}
