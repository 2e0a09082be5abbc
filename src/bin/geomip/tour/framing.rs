//! A view of all the overlays, for where the first view would leave some of them out.

use geomip::glam::{DVec2, DVec3, Vec4Swizzles};
use geomip::{Pose, Terrain};

use super::land::Land;
use crate::Outcome;
use crate::options::CameraOptions;

/// The places whose heights are read. On a pack, each may cost a page.
const PROBES: usize = 16;
/// The least radius of what is shown.
const FEWEST_CELLS: f64 = 30.0;
const PITCH_DEGREES: f64 = -42.0;
/// The share of the picture that they may reach over.
const FILL: f64 = 0.88;

/// `first` itself if it has all the places in its picture. They are the terrain's x and z.
pub fn showing(
    (terrain, exaggeration): (&Terrain, f64),
    camera: &CameraOptions,
    places_m: &[DVec2],
    first: Pose,
) -> Outcome<Pose> {
    let (land, mut heights_m) =
        (Land { terrain, footing: &camera.footing, exaggeration }, Vec::new());
    for at in places_m.iter().step_by(places_m.len().div_ceil(PROBES).max(1)) {
        heights_m.extend(terrain.height_at(at.x, at.y)?.map(|it| f64::from(it) * exaggeration));
    }
    let ends_m = [f64::min, f64::max].map(|end| heights_m.iter().copied().reduce(end));
    let points = places_m.iter().flat_map(|&at| ends_m.map(|it| land.footing.point(at, it?)));
    let points = Vec::from_iter(points.flatten());
    let holds = |pose: Pose, share: f64| {
        let clip_from_world = camera.at(pose).clip_from_world();
        let clips = points.iter().map(|point| clip_from_world * point.extend(1.0));
        let is_facing = |point: &DVec3| land.angles(*point, pose.eye - point).y > 0.0;
        clips.into_iter().all(|it| it.xy().abs().max_element() < share * it.w)
            && points.iter().all(is_facing)
    };
    if holds(first, 1.0) {
        return Ok(first);
    }
    let [low, high] =
        [DVec3::min, DVec3::max].map(|end| points.iter().copied().fold(points[0], end));
    let middle =
        land.at_height(low.midpoint(high), ends_m.into_iter().flatten().sum::<f64>() / 2.0);
    // From the south, and the more from above the more of a planet they span.
    let bend = land.footing.globe.as_ref().map_or(0.0, |_| low.distance(high) / middle.length());
    let pitch = (PITCH_DEGREES - 90.0 * bend).to_radians();
    let nearest_m = 2.0 * FEWEST_CELLS * terrain.spacing_m().max_element();
    for step in 0..400 {
        let distance_m = nearest_m.max(0.3 * low.distance(high)) * 1.03_f64.powi(step);
        let pose = Pose::new(middle - land.direction(middle, 0.0, pitch) * distance_m, middle);
        let is_clear = |ground_m: f64| land.height_m(pose.eye) > ground_m + 0.1 * distance_m;
        if holds(pose, FILL) && land.ground_m(pose.eye)?.is_none_or(is_clear) {
            return Ok(pose);
        }
    }
    // They go round more of a planet than any view shows.
    Ok(first)
}
