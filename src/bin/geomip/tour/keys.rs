//! A flight through key poses, which climbs between them where the ground is in the way.

use geomip::Pose;

use super::Clock;
use super::land::Land;
use super::smooth::{Spline, ease, unwrap};
use crate::Outcome;

/// It keeps this many cells over the ground, unless a key pose is lower.
const CLEARANCE_CELLS: f64 = 2.0;
/// The least time that a climb takes.
const CLIMB_SECONDS: f64 = 0.6;

pub fn through(land: &Land, keys: &[Pose], clock: Clock) -> Outcome<Vec<Pose>> {
    let angles: Vec<_> =
        keys.iter().map(|key| land.angles(key.eye, key.target - key.eye)).collect();
    let times = times(keys, clock);
    let heights_m: Vec<_> = keys.iter().map(|key| land.height_m(key.eye)).collect();
    let [mut across, down] =
        [0, 1].map(|axis| Vec::from_iter(keys.iter().map(|key| land.place(key.eye)[axis])));
    if land.footing.globe.is_some() {
        across = unwrap(across);
    }
    // A spline would swing out and back between two keys at one place.
    let is_rest = |ends: &[Pose]| land.place(ends[0].eye).distance(land.place(ends[1].eye)) < 1e-10;
    let rests: Vec<_> = keys.windows(2).map(is_rest).collect();
    let place = [across, down].map(|values| Spline::new(&times, values).resting(&rests));
    let height_m = Spline::new(&times, heights_m.clone()).monotone();
    let heading = Spline::new(&times, unwrap(angles.iter().map(|it| it.x))).monotone();
    let pitch = Spline::new(&times, angles.iter().map(|it| it.y)).monotone();
    let distance_m =
        Spline::new(&times, keys.iter().map(|it| it.eye.distance(it.target))).monotone();

    let usual_m = CLEARANCE_CELLS * land.terrain.spacing_m().min_element();
    let clearance = |(key, height_m): (&Pose, f64)| {
        let over_m = land.ground_m(key.eye)?.map(|ground_m| height_m - ground_m);
        Ok(over_m.filter(|&over_m| over_m > 0.0).map_or(usual_m, |it| usual_m.min(0.5 * it)))
    };
    let clearances_m = keys.iter().zip(heights_m).map(clearance).collect::<Outcome<Vec<_>>>()?;
    let clearance_m = Spline::new(&times, clearances_m).monotone();

    let moments = (0..clock.moments).map(|moment| moment as f64);
    let point =
        |time, height_m| land.point(place.each_ref().map(|it| it.at(time)).into(), height_m);
    let lack = |time| {
        let ground_m = land.ground_m(point(time, 0.0))?;
        Ok(ground_m.map_or(0.0, |it| it + clearance_m.at(time) - height_m.at(time)))
    };
    let lacks_m = moments.clone().map(lack).collect::<Outcome<Vec<_>>>()?;
    let lifts_m = lifts(&lacks_m, &times, clock.moments_in(CLIMB_SECONDS.min(clock.seconds / 8.0)));
    let pose = |(time, lift_m)| {
        let eye = point(time, height_m.at(time) + lift_m);
        land.pose(eye, heading.at(time), pitch.at(time), distance_m.at(time))
    };
    Ok(moments.zip(lifts_m).map(pose).collect())
}

/// The moment of each key. A leg takes as long as the root of its length, which keeps a spline from
/// looping, and a turn or a repeated pose takes time too.
fn times(keys: &[Pose], clock: Clock) -> Vec<f64> {
    let legs = || keys.windows(2).map(|ends| (ends[0], ends[1]));
    let mean_m = legs().map(|(a, b)| a.eye.distance(b.eye)).sum::<f64>() / (keys.len() - 1) as f64;
    let mut times = vec![0.0];
    for (a, b) in legs() {
        let turn = (a.target - a.eye).angle_between(b.target - b.eye);
        let length = a.eye.distance(b.eye) / mean_m.max(f64::MIN_POSITIVE);
        times.push(times[times.len() - 1] + length.max(turn / 2.0).max(0.1).sqrt());
    }
    let scale = (clock.moments - 1) as f64 / times[times.len() - 1];
    times.iter_mut().for_each(|time| *time *= scale);
    // Where there are frames enough, each key is one of them.
    let stride = clock.stride as f64;
    if times.windows(2).all(|ends| ends[1] - ends[0] > 3.0 * stride) {
        times.iter_mut().for_each(|time| *time = (*time / stride).round() * stride);
    }
    times
}

/// A sum of smooth bumps that is nowhere under what lacks. Each reaches from one key to the next,
/// or else `least` moments each way. The deepest lack of a leg is met first.
fn lifts(lacks_m: &[f64], times: &[f64], least: f64) -> Vec<f64> {
    let mut lifts_m = vec![0.0; lacks_m.len()];
    let mut order: Vec<_> = (0..lacks_m.len()).filter(|&moment| lacks_m[moment] > 0.0).collect();
    order.sort_by(|&a, &b| lacks_m[b].total_cmp(&lacks_m[a]));
    for moment in order {
        let (peak, rest_m) = (moment as f64, lacks_m[moment] - lifts_m[moment]);
        if rest_m <= 0.0 {
            continue;
        }
        let next = times.partition_point(|&time| time <= peak).clamp(1, times.len() - 1);
        let [rise, fall] = [peak - times[next - 1], times[next] - peak].map(|it| it.max(least));
        let reached = lifts_m.iter_mut().enumerate().take((peak + fall) as usize + 1);
        for (other, lift_m) in reached.skip((peak - rise) as usize) {
            let way = other as f64 - peak;
            // A little more than it must, so that its neighbours need no bumps of their own.
            *lift_m +=
                (rest_m + 0.02 * lacks_m[moment]) * ease(1.0 - (way / fall).max(-way / rise));
        }
    }
    lifts_m
}
