//! What a camera sees of a scene, on either ground.
//!
//! On the globe a frame is drawn in the eye's own frame, whose axes are those of a flat ground. So
//! all that follows from the camera alone is the same for both.

use glam::{DVec2, Vec3, Vec3Swizzles};

use super::Scene;
use super::horizon::Horizon;
use crate::geo::{Camera, Station};
use crate::lod::{RoundView, Sight, Viewpoint};
use crate::render::settings::Settings;

/// From higher than this share of the body's radius, ground hides next to no other.
const HIGHEST_HORIZON: f64 = 0.01;
/// Where cells are narrower than this share of their length, too many are near to be walked first.
const NARROWEST: f64 = 0.125;

pub(crate) struct Outlook {
    pub view: Viewpoint,
    /// `None` on a flat ground.
    pub round: Option<RoundView>,
    /// The one that selects and the one that takes the picture, in the frame that is drawn in.
    pub camera: Camera,
    pub picture: Camera,
}

impl Outlook {
    pub fn new(scene: &Scene, camera: &Camera, settings: &Settings, tolerance_px: f32) -> Self {
        let (shape, picture) = (scene.layout.shape, settings.picture(camera));
        let Some(globe) = &scene.globe else {
            let view = Viewpoint::new(shape, camera, tolerance_px, settings.exaggeration);
            return Self { view, round: None, camera: *camera, picture };
        };
        let eye = Station::new(globe.chart.body, camera.eye);
        let [camera, picture] = [camera, &picture].map(|camera| eye.local(camera));
        let relief = globe.exaggerated(settings.exaggeration.into()).relief();
        let round = RoundView::new((&globe.chart, shape, relief), (eye, &camera), tolerance_px);
        Self { view: round.view, round: Some(round), camera, picture }
    }

    pub fn sight(&self) -> &dyn Sight {
        self.round.as_ref().map_or(&self.view, |round| round)
    }

    /// The same detail, with nothing culled.
    pub fn all_round(&self) -> Self {
        let round = self.round.as_ref().map(RoundView::all_round);
        Self { view: self.view.all_round(), round, ..*self }
    }

    /// For an eye above the ground.
    pub fn horizon(&self, scene: &Scene, may_walk_near: bool) -> Option<Horizon> {
        let (shape, camera) = (scene.layout.shape, &self.camera);
        let Some((round, globe)) = self.round.as_ref().zip(scene.globe.as_ref()) else {
            let depth_m = |forward: DVec2| {
                (shape.extent_m() * forward).max(DVec2::ZERO).element_sum()
                    - camera.eye.xz().dot(forward)
            };
            return Horizon::new(camera, shape.spacing_m.min_element(), depth_m, may_walk_near);
        };
        let cell_m = globe.chart.cell_m(self.view.eye_cell.as_dvec2());
        let narrowest_m = NARROWEST * cell_m.max_element();
        let depth_m = |_| f64::from(round.reach_m()).min(globe.chart.width_m());
        // One workgroup walks the near ground, and has no turns to spare for a series.
        let may_walk_near =
            may_walk_near && cell_m.min_element() > narrowest_m && globe.chart.turns() == 0;
        Horizon::new(camera, cell_m.min_element().max(narrowest_m), depth_m, may_walk_near)
            .filter(|_| round.eye.height_m < HIGHEST_HORIZON * globe.radius_m())
    }
}

/// The direction of the sun: on a flat ground, or else from the body's centre.
pub(crate) fn to_sun(scene: &Scene, settings: &Settings) -> Vec3 {
    let local = settings.sun.direction();
    scene.globe.as_ref().map_or(local, |globe| {
        let place = settings.sun_place.unwrap_or_else(|| globe.chart.middle());
        globe.world_from_local(place.x, place.y).as_mat3() * local
    })
}
