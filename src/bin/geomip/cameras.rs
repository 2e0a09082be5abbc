//! Where the camera goes when nobody says.

use std::f64::consts::TAU;

use geomip::glam::{DVec2, DVec3};
use geomip::{Pose, Terrain};

use crate::Outcome;

/// Cells a side of the middle part that is searched for a summit. A pack reads few pages for it.
const SEARCHED_CELLS: f64 = 1024.0;
const PROBES: u32 = 48;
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

/// Looks at a summit near the middle, across the lowest ground around it.
pub fn first_pose(terrain: &Terrain, exaggeration: f64) -> Outcome<Pose> {
    if let Some(Pose { eye, target, .. }) = terrain.scenic_pose() {
        let stretch = DVec3::new(1.0, exaggeration, 1.0);
        return Ok(Pose::new(eye * stretch, target * stretch));
    }
    let extent = terrain.extent_m();
    let is_large = terrain.width().max(terrain.height()) > 4097;
    let searched = if is_large { extent.min(terrain.spacing_m() * SEARCHED_CELLS) } else { extent };
    let floor = f64::from(terrain.statistics().min_m) * exaggeration;
    let mut best = (-1.0, extent / 2.0, f64::from(terrain.statistics().max_m) * exaggeration);
    for probe in 0..PROBES * PROBES {
        let offset = (DVec2::new((probe % PROBES).into(), (probe / PROBES).into()) + 0.5)
            / f64::from(PROBES)
            - 0.5;
        let at = extent / 2.0 + offset * searched;
        if let Some(y) = height(terrain, at, exaggeration)? {
            let score = (y - floor + 1e-3) * (1.0 - offset.length_squared());
            best = if score > best.0 { (score, at, y) } else { best };
        }
    }
    let (_, summit, top) = best;
    let widest = searched.max_element();
    let distance = (4.5 * (top - floor)).clamp(0.1 * widest, 0.6 * widest).max(1.5 * (top - floor));
    let mut lowest = (f64::INFINITY, DVec2::Y, top);
    for turn in 0..12 {
        // From the south first, which wins a tie.
        let away = DVec2::Y.rotate(DVec2::from_angle(TAU * f64::from(turn) / 12.0));
        let [eye, between, behind] = [1.0, 0.6, -1.5].map(|share| summit + away * distance * share);
        let [eye, between, behind] =
            [eye, between, behind].map(|at| height(terrain, at, exaggeration));
        let (eye, between) = (eye?.unwrap_or(top), between?.unwrap_or(top));
        // It should have land behind it too.
        let cost = eye + between + if behind?.is_none() { top - floor } else { 0.0 };
        lowest = if cost < lowest.0 { (cost, away, eye) } else { lowest };
    }
    let (_, away, ground) = lowest;
    let eye = at_height(summit + away * distance, top.max(ground) + 0.08 * distance);
    Ok(Pose::new(eye, at_height(summit, top - 0.16 * distance)))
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
