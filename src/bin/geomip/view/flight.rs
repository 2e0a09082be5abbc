//! Paths are played and recorded by the clock, so that they take as long on any display.

use std::time::{Duration, Instant};

use geomip::Pose;

use super::pilot::Pilot;
use crate::options::PictureOptions;
use crate::options::ground::{Footing, Given};
use crate::render::FRAME_TIME;

/// The poses of `--pose`, `--camera` or `--path`, each of which lasts for [`FRAME_TIME`].
pub struct Flight {
    poses: Vec<Given>,
    /// The options that it began with.
    picture: PictureOptions,
    /// With its first frame.
    began: Option<Instant>,
    is_over: bool,
}

impl Flight {
    pub fn new(poses: &[Given], picture: &PictureOptions) -> Option<Self> {
        let (poses, picture) = (poses.to_vec(), picture.clone());
        (!poses.is_empty()).then_some(Self { poses, picture, began: None, is_over: false })
    }

    /// Whether it has given its last pose.
    pub fn is_over(&self) -> bool {
        self.is_over
    }

    /// The pose at this time, if it has a place on the ground. It moves a sun that has a `--sun-end`.
    pub fn advance(
        &mut self,
        now: Instant,
        footing: &Footing,
        picture: &mut PictureOptions,
    ) -> Option<Pose> {
        let (flown, last) = (now - *self.began.get_or_insert(now), self.poses.len() - 1);
        let place = flown.div_duration_f64(FRAME_TIME).min(last as f64);
        let before = place as usize;
        self.is_over = before == last;
        if self.picture.sun_end.is_some() {
            picture.sun = Some(self.picture.sun_in(before, last + 1));
        }
        let pose = |index: usize| footing.pose(self.poses[index.min(last)]).ok();
        Some(between(pose(before)?, pose(before + 1)?, place.fract()))
    }
}

/// A pose for each [`FRAME_TIME`] in which the camera moved.
pub struct Recording {
    pub poses: Vec<Given>,
    last: Pose,
    /// The time in motion that no pose stands for yet.
    owed: Duration,
}

impl Recording {
    pub fn new(pilot: &Pilot) -> Self {
        Self { poses: vec![pilot.rounded(pilot.pose)], last: pilot.pose, owed: Duration::ZERO }
    }

    /// Follows the pilot to where it is after `elapsed`. A pose at which it rests is always kept.
    pub fn follow(&mut self, pilot: &Pilot, elapsed: Duration) {
        let now = pilot.rounded(pilot.pose);
        if self.poses.last() == Some(&now) {
            return;
        }
        self.owed += elapsed;
        let due = self.owed.div_duration_f64(FRAME_TIME) as u32;
        self.owed -= FRAME_TIME * due;
        let on_the_way = |step| between(self.last, pilot.pose, f64::from(step) / f64::from(due));
        self.poses.extend((1..due).map(|step| pilot.rounded(on_the_way(step))));
        self.poses.extend((due > 0 || self.last == pilot.pose || elapsed.is_zero()).then_some(now));
        self.last = pilot.pose;
    }
}

/// The view turns evenly, however far off the two targets are.
fn between(a: Pose, b: Pose, share: f64) -> Pose {
    let (eye, [from, to]) = (a.eye.lerp(b.eye, share), [a, b].map(|it| it.target - it.eye));
    if share == 0.0 { a } else { Pose::new(eye, eye + from.slerp(to, share)) }
}

#[cfg(test)]
mod tests {
    use clap::Parser;
    use geomip::Terrain;

    use super::*;
    use crate::view::ground::Ground;

    /// Goes east at 60 m a second.
    fn pose(x: f64) -> Pose {
        Pose::new([x, 50.0, 0.0], [x, 0.0, 100.0])
    }

    #[test]
    fn a_second_of_flight_is_sixty_poses_on_any_display() {
        let mut picture = crate::Cli::parse_from(["geomip"]).view.drawing.picture;
        let terrain = Terrain::from_heights([2, 2], [100.0; 2], [0.0; 4]).unwrap();
        let ground = Ground::new(terrain, Footing::default(), 1.0);
        let mut pilot = Pilot { pose: pose(0.0), ground };
        for rate in [5, 30, 144] {
            let (start, step) = (Instant::now(), Duration::from_secs(1) / rate);
            let poses: Vec<_> = (0..=60).map(|x| Given::Metres(pose(x.into()))).collect();
            let mut flight = Flight::new(&poses, &picture).unwrap();
            pilot.pose = pose(0.0);
            let mut recording = Recording::new(&pilot);
            for frame in 0..=rate + 1 {
                assert!(!flight.is_over() || frame > rate);
                let now = start + step * frame;
                pilot.pose = flight.advance(now, &pilot.ground.footing, &mut picture).unwrap();
                let x = 60.0 * (step * frame).as_secs_f64().min(1.0);
                assert!((pilot.pose.eye.x - x).abs() < 1e-3, "{rate}: {}", pilot.pose);
                recording.follow(&pilot, step);
            }
            assert!(flight.is_over() && recording.poses.last() == poses.last());
            assert!(
                (60..=62).contains(&recording.poses.len()),
                "{rate}: {}",
                recording.poses.len()
            );
        }
    }
}
