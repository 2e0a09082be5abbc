//! Where the camera goes when nobody says.

use std::f64::consts::TAU;

use geomip::glam::{DVec2, DVec3};
use geomip::{Pose, Terrain};

use crate::Outcome;

/// The flight is no wider than this, so that it is as low and as slow on a terrain of any size.
const FLIGHT_RADIUS_CELLS: f64 = 300.0;
/// About one for every two cells of the way.
const FLIGHT_PROBES: u32 = 1024;
const FLIGHT_SLOPE: f64 = 0.25;

fn at_height(ground: DVec2, y: f64) -> DVec3 {
    DVec3::new(ground.x, y, ground.y)
}

fn height(terrain: &Terrain, at: DVec2, exaggeration: f64) -> Outcome<Option<f64>> {
    Ok(terrain.height_at(at.x, at.y)?.map(|metres| f64::from(metres) * exaggeration))
}

/// Looks at the middle from the south. It reads no heights, so a damaged pack cannot fail it.
pub fn overview(terrain: &Terrain, exaggeration: f64) -> Pose {
    let top = f64::from(terrain.statistics().max_m) * exaggeration;
    let (middle, side) = (terrain.extent_m() / 2.0, terrain.extent_m().max_element());
    Pose::new(at_height(middle + DVec2::Y * 0.5 * side, top + 0.25 * side), at_height(middle, top))
}

/// A low circle round the middle of the terrain, looking ahead. More frames fly it more slowly.
///
/// It clears the ground nearby, and climbs and sinks at a bounded slope to do so.
pub fn flight(terrain: &Terrain, exaggeration: f64, frames: u32) -> Outcome<Vec<Pose>> {
    let (extent, spacing) = (terrain.extent_m(), terrain.spacing_m());
    let radius = (0.3 * extent).min(FLIGHT_RADIUS_CELLS * spacing);
    let clearance = (4.0 * spacing.max_element()).min(0.1 * radius.min_element());
    let place = |turns: f64| extent / 2.0 + radius * DVec2::from_angle(TAU * turns);
    let over_holes = terrain.statistics().mean_m * exaggeration;
    let probe = |number: u32| {
        let at = place(f64::from(number) / f64::from(FLIGHT_PROBES));
        Ok((at, height(terrain, at, exaggeration)?.unwrap_or(over_holes)))
    };
    let probes = (0..FLIGHT_PROBES).map(probe).collect::<Outcome<Vec<_>>>()?;
    let pose = |frame: u32| {
        let turns = f64::from(frame) / f64::from(frames);
        let at = place(turns);
        let beneath = height(terrain, at, exaggeration)?.unwrap_or(over_holes);
        let slopes = probes.iter().map(|(other, y)| y - FLIGHT_SLOPE * at.distance(*other));
        let y = slopes.fold(beneath, f64::max) + clearance;
        let ahead = (place(turns + 0.02) - at).normalize() * 10.0 * clearance;
        Ok(Pose::new(at_height(at, y), at_height(at + ahead, y - 1.5 * clearance)))
    };
    (0..frames).map(pose).collect()
}
