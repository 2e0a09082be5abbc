//! Says where the terrain is, to someone whose camera shows none of it.

use geomip::glam::{DVec2, Vec3Swizzles};
use geomip::{Camera, Pose, ReadError, Terrain};

use crate::options::Drawing;
use crate::options::ground::Footing;

/// Rays across and down the picture.
const RAYS: u32 = 9;

/// `triangles` were drawn from the pose. A page that cannot be read is for the renderer to report.
pub fn note(drawing: &Drawing, terrain: &Terrain, pose: Pose, triangles: u64) -> Option<String> {
    let (footing, exaggeration) = (&drawing.camera.footing, drawing.picture.exaggeration);
    let scout = Scout { terrain, footing, exaggeration, camera: drawing.camera.at(pose) };
    let trouble = scout.trouble(triangles).ok()??;
    Some(format!("{trouble}; {}", scout.whereabouts()))
}

struct Scout<'a> {
    terrain: &'a Terrain,
    footing: &'a Footing,
    exaggeration: f64,
    camera: Camera,
}

impl Scout<'_> {
    fn trouble(&self, triangles: u64) -> Result<Option<String>, ReadError> {
        let (eye, size) = (self.camera.eye(), self.camera.size_px().as_dvec2());
        let globe = self.footing.globe.as_ref().map(|globe| globe.exaggerated(self.exaggeration));
        let (eye_m, ground_m) = match &globe {
            Some(globe) => {
                let (place, height_m) = globe.locate(eye);
                (height_m, globe.height_at(place.x, place.y)?)
            }
            None => (
                eye.y,
                self.terrain.height_at(eye.x, eye.z)?.map(|it| f64::from(it) * self.exaggeration),
            ),
        };
        if let Some(ground_m) = ground_m.filter(|&ground_m| eye_m < ground_m) {
            let depth_m = ground_m - eye_m;
            return Ok(Some(format!(
                "the camera is {depth_m:.1} m under the ground, which is {ground_m:.1} m high there"
            )));
        }
        let meets = |ray| self.footing.pick(self.terrain, self.exaggeration, [eye, ray]);
        let looks_down = globe.is_none() && self.camera.ray(size * DVec2::new(0.5, 1.0)).y < 0.0;
        let mut sees = triangles > 0 && (looks_down && ground_m.is_some() || self.shows_middle());
        for i in (0..RAYS * RAYS).rev().filter(|_| triangles > 0) {
            let share = DVec2::new((i % RAYS).into(), (i / RAYS).into()) / f64::from(RAYS - 1);
            sees = sees || meets(self.camera.ray(share * size))?.is_some();
        }
        let place = if ground_m.is_some() { "" } else { " is off the terrain and" };
        Ok((!sees).then(|| format!("the camera{place} sees no ground")))
    }

    /// A terrain that is far off may slip between the rays.
    fn shows_middle(&self) -> bool {
        let height_m = self.terrain.statistics().mean_m * self.exaggeration;
        let middle = self.footing.point(self.terrain.extent_m() / 2.0, height_m);
        let Some(middle) = middle else { return false };
        let clip = self.camera.clip_from_world() * middle.extend(1.0);
        clip.truncate().xy().abs().max_element() < clip.w
    }

    fn whereabouts(&self) -> String {
        let (extent, heights) = (self.terrain.extent_m(), self.terrain.statistics());
        let [low_m, high_m] =
            [heights.min_m, heights.max_m].map(|it| f64::from(it) * self.exaggeration);
        let place =
            self.footing.locator.as_ref().and_then(|it| it.lon_lat(extent.x / 2.0, extent.y / 2.0));
        let parts = [
            self.footing
                .globe
                .is_none()
                .then(|| format!("spans x 0 to {:.0} m and z 0 to {:.0} m", extent.x, extent.y)),
            place.map(|at| {
                format!("has its middle at longitude {:.4} and latitude {:.4}", at.x, at.y)
            }),
        ];
        let parts = Vec::from_iter(parts.into_iter().flatten()).join(", ");
        format!("the terrain {parts}, at heights of {low_m:.0} to {high_m:.0} m")
    }
}
