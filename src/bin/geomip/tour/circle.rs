//! Once round the terrain at a steady pace. It ends just short of its start, so a video loops.

use std::f64::consts::TAU;

use geomip::{GeoPose, Pose};

use super::Lens;
use super::land::Land;
use crate::Outcome;

/// As shares of the terrain's longer side: the circle's radius, and its height over the highest peak.
const RADIUS: f64 = 0.55;
const RISE: f64 = 0.24;
/// A terrain that spans more than this is circled from orbit, looking down.
const ORBIT_DEGREES: f64 = 40.0;

pub fn round(land: &Land, moments: usize, lens: Lens) -> Outcome<Vec<Pose>> {
    let turns = (0..moments).map(|moment| moment as f64 / moments as f64);
    let (extent_m, heights) = (land.terrain.extent_m(), land.terrain.statistics());
    if let Some(globe) = land.footing.globe.as_ref().filter(|it| it.span_degrees() > ORBIT_DEGREES)
    {
        let GeoPose { lon_lat: at, height_m, .. } =
            globe.exaggerated(land.exaggeration).first_pose()?;
        // The whole body turns under the eye, and a part of it about its middle.
        let [east, heading] =
            if globe.span_degrees() >= 360.0 { [-360.0, 0.0] } else { [0.0, 360.0] };
        let pose =
            |turn: f64| GeoPose::new(at.x + east * turn, at.y, height_m, heading * turn, -90.0);
        return Ok(turns.map(|turn| globe.pose(pose(turn))).collect());
    }
    let middle = land.footing.point(extent_m / 2.0, heights.mean_m * land.exaggeration);
    let middle = middle.ok_or("the middle of the terrain is off its body")?;
    let side_m = extent_m.max_element() * lens.reach();
    let height_m = f64::from(heights.max_m) * land.exaggeration + RISE * side_m;
    let pose = |turn: f64| {
        let station = middle - land.direction(middle, -TAU * turn, 0.0) * RADIUS * side_m;
        Pose::new(land.at_height(station, height_m), middle)
    };
    Ok(turns.map(pose).collect())
}
