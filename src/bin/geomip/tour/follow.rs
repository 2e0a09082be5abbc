//! Follows a track from behind and above.
//!
//! A rider goes along it at a steady pace, whatever its times say. The camera is as far behind as
//! the rider gets in a *beat*, and all that it does is blurred over about that long.

use geomip::Pose;
use geomip::glam::{DVec2, DVec3};

use super::land::Land;
use super::smooth::{blur, blur_points, ease, envelope, unwrap};
use super::{Clock, Lens};
use crate::Outcome;

const BEAT_SECONDS: f64 = 1.7;
/// From nearer than this, the cells would show.
const NEAREST_CELLS: f64 = 40.0;
/// The camera's height over the rider, as a share of how far it is behind: the usual, and the most
/// that it climbs to for a view of the rider.
const USUAL_RISE: f64 = 0.5;
const MOST_RISE: f64 = 3.0;
/// As shares of that distance too: the room under the camera, and the height over the rider that it
/// must see. A bank beside the road then hides the rider for a moment, and does not raise the camera.
const CLEARANCE: f64 = 0.15;
const SEEN_HEIGHT: f64 = 0.015;
/// The line of sight is tried at so many places.
const PROBES: u32 = 32;
/// The rider is this far from the middle of the picture to its foot, which leaves room for the sky:
/// at the usual rise, and at twice that.
const UNDER_MIDDLE: [f64; 2] = [0.3, 0.55];
/// The share of the time in which the rider gets up to speed, and again in which it stops.
const START: f64 = 0.08;
/// The most points in a row that are taken for a receiver's glitch.
const LONGEST_GLITCH: usize = 8;

pub fn along(land: &Land, track_m: &[DVec2], clock: Clock, lens: Lens) -> Outcome<Vec<Pose>> {
    let track = track_m.iter().filter_map(|&at| land.footing.point(at, 0.0));
    let track = thinned(&without_glitches(track.collect()));
    if track.len() < 2 {
        return Err(
            "--tour: the track stays at one place on the terrain, so there is no way to follow"
                .into(),
        );
    }
    let (riders, length_m) = ride(&track, clock.moments);
    let cell_m = land.terrain.spacing_m().min_element();
    let nearest_m = (NEAREST_CELLS * cell_m).min(length_m / 2.0).max(4.0 * cell_m);
    let step_m = (length_m * (BEAT_SECONDS / clock.seconds).min(0.25)).max(nearest_m);
    let beat = clock.moments as f64 * (step_m / length_m).min(0.25);
    // On a globe, the rider must not get behind the horizon.
    let furthest_m = land.footing.globe.as_ref().map_or(f64::INFINITY, |it| 0.3 * it.radius_m());
    let behind_m = (step_m * lens.reach()).min(furthest_m);

    let mut grounds_m = vec![land.terrain.statistics().mean_m * land.exaggeration];
    for &rider in &riders {
        grounds_m.push(land.ground_m(rider)?.unwrap_or(grounds_m[grounds_m.len() - 1]));
    }
    let riders =
        riders.iter().zip(&grounds_m[1..]).map(|(&at, &height_m)| land.at_height(at, height_m));
    let riders: Vec<_> = riders.collect();
    let (aims, headings) = (blur_points(&riders, 0.25 * beat), headings(land, &riders, beat));
    let station = |(&aim, &heading)| aim - land.direction(aim, heading, 0.0) * behind_m;
    let stations: Vec<_> = aims.iter().zip(&headings).map(station).collect();

    let usual_m =
        blur(&grounds_m[1..], 0.5 * beat).into_iter().map(|it| it + USUAL_RISE * behind_m);
    let usual_m: Vec<_> = usual_m.collect();
    let lack = |moment: usize| {
        let least_m = least_height_m(land, stations[moment], riders[moment], behind_m)?;
        Ok((least_m - usual_m[moment]).max(0.0))
    };
    let lifts_m = envelope(&(0..clock.moments).map(lack).collect::<Outcome<Vec<_>>>()?, 0.4 * beat);
    let pose = |moment: usize| {
        let (eye, aim) =
            (land.at_height(stations[moment], usual_m[moment] + lifts_m[moment]), aims[moment]);
        let (angles, [usual, most]) = (land.angles(eye, aim - eye), UNDER_MIDDLE);
        let under = usual + (most - usual) * ease(lifts_m[moment] / (USUAL_RISE * behind_m));
        land.pose(eye, angles.x, angles.y + (under * lens.half_height).atan(), eye.distance(aim))
    };
    Ok((0..clock.moments).map(pose).collect())
}

/// Drops the points with which a recorded track jumps away and straight back.
fn without_glitches(track: Vec<DVec3>) -> Vec<DVec3> {
    let (mut kept, mut next) = (Vec::<DVec3>::new(), 0);
    while next < track.len() {
        let is_glitch = |&count: &usize| {
            let Some((&before, &after)) = kept.last().zip(track.get(next + count)) else {
                return false;
            };
            let jump_m = before.distance(track[next]).min(after.distance(track[next + count - 1]));
            track.len() > 8 * LONGEST_GLITCH && before.distance(after) < 0.2 * jump_m
        };
        next += (1..=LONGEST_GLITCH).find(is_glitch).unwrap_or(0);
        kept.push(track[next]);
        next += 1;
    }
    kept
}

/// With steps that are longer than a receiver's noise, which would make a rest seem a long way.
fn thinned(track: &[DVec3]) -> Vec<DVec3> {
    let size_m = track.iter().map(|point| point.distance(track[0])).fold(0.0, f64::max);
    let least_m = (size_m / 150.0).max((size_m / 10.0).min(30.0));
    let mut kept = track.to_vec();
    kept.dedup_by(|next, last| next.distance(*last) <= least_m);
    kept.extend(track.last().filter(|&end| kept.last() != Some(end)));
    kept
}

/// Where the rider is at each moment, and the length of the track.
fn ride(track: &[DVec3], moments: usize) -> (Vec<DVec3>, f64) {
    let mut ways_m = vec![0.0];
    for ends in track.windows(2) {
        ways_m.push(ways_m[ways_m.len() - 1] + ends[0].distance(ends[1]));
    }
    let length_m = ways_m[track.len() - 1];
    // The way that is covered from rest, at a speed that rises smoothly to 1.
    let from_rest = |time: f64| {
        let t = (time / START).min(1.0);
        START * t * t * t * (1.0 - t / 2.0) + (time - START).max(0.0)
    };
    let rider = |moment: usize| {
        let time = moment as f64 / (moments - 1) as f64;
        let half = (from_rest(0.5) - from_rest(time.min(1.0 - time))).copysign(time - 0.5);
        let way_m = length_m * (0.5 + 0.5 * half / from_rest(0.5));
        let next = ways_m.partition_point(|&other| other <= way_m).clamp(1, track.len() - 1);
        let share = (way_m - ways_m[next - 1]) / (ways_m[next] - ways_m[next - 1]);
        track[next - 1].lerp(track[next], share)
    };
    ((0..moments).map(rider).collect(), length_m)
}

/// Hairpins are blurred out of the way first, and then the turns that are left, out of the heading.
fn headings(land: &Land, riders: &[DVec3], beat: f64) -> Vec<f64> {
    let course = blur_points(riders, 0.5 * beat);
    let heading = |moment: usize| {
        let from = moment.min(course.len() - 2);
        land.angles(course[from], course[from + 1] - course[from]).x
    };
    blur(&unwrap((0..course.len()).map(heading)), 0.6 * beat)
}

/// The height over a station from which the rider can be seen, and that is clear of the ground.
fn least_height_m(land: &Land, station: DVec3, rider: DVec3, behind_m: f64) -> Outcome<f64> {
    let seen_m = land.height_m(rider) + SEEN_HEIGHT * behind_m;
    let mut rise_m = 0.0_f64;
    for share in (1..=PROBES).map(|probe| f64::from(probe) / f64::from(PROBES)) {
        let ground_m = land.ground_m(rider.lerp(station, share))?;
        rise_m = rise_m.max((ground_m.unwrap_or(seen_m) - seen_m) / share);
    }
    let clear_m = land.ground_m(station)?.unwrap_or(seen_m) + CLEARANCE * behind_m;
    Ok(clear_m.max(seen_m + rise_m.min(MOST_RISE * behind_m)))
}
