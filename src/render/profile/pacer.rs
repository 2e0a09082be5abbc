//! Holds a frame rate, by raising the tolerance while the timestamps say that frames take too long.
//!
//! Four things keep it from oscillating. Figures come back late, so each is judged with the
//! tolerance that its own frame had, and a correction is never made twice. Decisions follow the
//! median of several frames. Nothing starts to move while that lies within a band. And a view that
//! has once been too slow keeps its tolerance through a fast spell of the machine.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::time::Duration;

use crate::geo::Camera;
use crate::render::settings::Settings;

/// The shares of a frame's period that are left alone. The rest is for what is not timed.
const BAND: RangeInclusive<f32> = 0.76..=0.92;
/// A view that has been too slow gets detail back only after so many frames under this share.
const RELIEF: (u32, f32) = (120, 0.55);
const AIM: f32 = 0.84;
/// A correction goes on until it is this near its aim, so that noise does not start the next one.
const NEAR: f32 = 0.03;
/// Time falls with the square of the tolerance at most, so this never overshoots.
const GAIN: f32 = 0.5;
const WINDOW: usize = 7;
/// The most that the tolerance changes in a frame. Detail comes back more slowly than it goes.
const STEP: RangeInclusive<f32> = 0.98..=1.06;
/// Past this there are too few triangles left to save any time.
const COARSEST_PX: f32 = 64.0;

#[derive(Default)]
pub(crate) struct Pacer {
    /// The tolerance and the seconds of the latest frames.
    recent: VecDeque<[f32; 2]>,
    /// Whether a frame has come back since the last step.
    informed: bool,
    rising: bool,
    falling: bool,
    /// 0 while the tolerance is the one that was set.
    raised_px: f32,
    /// The last camera and settings.
    view: Option<(Camera, Settings)>,
    /// Since that view was too slow: the frames in a row that had much time to spare.
    relieved: Option<u32>,
}

impl Pacer {
    /// Takes in how long a frame took at its own tolerance.
    pub fn note(&mut self, tolerance_px: f32, time: Duration) {
        if self.recent.len() == WINDOW {
            self.recent.pop_front();
        }
        self.recent.push_back([tolerance_px, time.as_secs_f32()]);
        self.informed = true;
    }

    /// The tolerance for the next frame.
    pub fn tolerance_px(&mut self, settings: &Settings, camera: &Camera) -> f32 {
        let Some(fps) = settings.target_fps else {
            self.raised_px = 0.0;
            return settings.error_px;
        };
        let view = Some((*camera, Settings { frame_time: None, ..settings.clone() }));
        if std::mem::replace(&mut self.view, view) != self.view {
            self.relieved = None;
        }
        let now_px = self.raised_px.max(settings.error_px);
        if std::mem::take(&mut self.informed) && self.recent.len() == WINDOW {
            let share = self.median(|[_, seconds]| seconds * fps);
            let goal_px = self.median(|[px, seconds]| px * (seconds * fps / AIM).powf(GAIN));
            self.falling = share < if self.falling { AIM - NEAR } else { *BAND.start() };
            self.rising = share > if self.rising { AIM + NEAR } else { *BAND.end() };
            self.relieved = match self.relieved {
                _ if self.rising => Some(0),
                Some(frames) if share < RELIEF.1 => Some(frames + 1).filter(|&n| n < RELIEF.0),
                other => other.map(|_| 0),
            };
            self.falling &= self.relieved.is_none();
            let least = if self.falling { *STEP.start() } else { 1.0 };
            let most = if self.rising { *STEP.end() } else { 1.0 };
            let next_px = goal_px.clamp(now_px * least, now_px * most).min(COARSEST_PX);
            self.raised_px = if next_px > settings.error_px { next_px } else { 0.0 };
        }
        self.raised_px.max(settings.error_px)
    }

    fn median(&self, of: impl Fn([f32; 2]) -> f32) -> f32 {
        let mut values: [f32; WINDOW] = std::array::from_fn(|i| of(self.recent[i]));
        *values.select_nth_unstable_by(WINDOW / 2, f32::total_cmp).1
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geo::Pose;

    /// The tolerances of 600 frames of one view at 50 fps, whose figures come back `lag` frames late.
    fn fly(lag: usize, mut cost_ms: impl FnMut(usize, f32) -> f32) -> Vec<f32> {
        let settings = Settings { target_fps: Some(50.0), ..Settings::default() };
        let camera = Camera::new(Pose::new([0.0; 3], [1.0; 3]), [1, 1]);
        let (mut pacer, mut tolerances) = (Pacer::default(), Vec::new());
        for frame in 0..600_usize {
            tolerances.push(pacer.tolerance_px(&settings, &camera));
            if let Some(done) = frame.checked_sub(lag) {
                let seconds = cost_ms(done, tolerances[done]) / 1e3;
                pacer.note(tolerances[done], Duration::from_secs_f32(seconds));
            }
        }
        tolerances
    }

    fn reversals(tolerances: &[f32]) -> usize {
        let turns = tolerances.iter().zip(&tolerances[1..]).filter(|(a, b)| a != b);
        let rising: Vec<_> = turns.map(|(a, b)| b > a).collect();
        rising.windows(2).filter(|two| two[0] != two[1]).count()
    }

    #[test]
    fn a_still_view_never_turns_back_on_a_machine_that_swings() {
        for seed in 0..40 {
            let (mut random, mut spell) = (fastrand::Rng::with_seed(seed), 1.0);
            let mut late = 0;
            let tolerances = fly(seed as usize % 4, |frame, px| {
                if random.u32(..25) == 0 {
                    spell = 0.8 + 0.4 * random.f32();
                }
                let cost_ms = (6.0 + 60.0 / px) * spell * (0.85 + 0.3 * random.f32());
                late += u32::from(frame >= 200 && cost_ms > 20.0);
                cost_ms
            });
            assert_eq!(reversals(&tolerances), 0, "seed {seed}: {tolerances:?}");
            assert!(
                late < 40 && tolerances[599] < 10.0,
                "seed {seed}: {late} late, {tolerances:?}"
            );
        }
    }

    #[test]
    fn it_settles_within_the_period_despite_lag_noise_and_hitches() {
        let mut random = fastrand::Rng::with_seed(1);
        for (fixed_ms, power) in [(0.0, 2.0), (0.0, 1.0), (8.0, 1.5), (12.0, 1.0)] {
            for lag in [0, 3, 7] {
                let cost_ms = |px: f32| fixed_ms + 60.0 * (2.0 / px).powf(power);
                let tolerances = fly(lag, |frame, px| {
                    cost_ms(px) * if frame % 23 == 0 { 5.0 } else { 0.95 + 0.1 * random.f32() }
                });
                let what = format!("{fixed_ms} ms, power {power}, lag {lag}: {tolerances:?}");
                assert!(tolerances.windows(2).all(|two| two[1] / two[0] < 1.061), "{what}");
                assert!(reversals(&tolerances) <= 1, "{what}");
                let settled = &tolerances[150..];
                assert!(settled.iter().all(|&px| (15.0..20.0).contains(&cost_ms(px))), "{what}");
            }
        }
    }

    #[test]
    fn it_gives_the_detail_back_and_stops_where_nothing_helps() {
        let tolerances = fly(3, |frame, _| if frame < 150 { 30.0 } else { 5.0 });
        assert_eq!((tolerances[149], tolerances[599]), (COARSEST_PX, 2.0));
        assert!(tolerances.windows(2).all(|two| two[1] / two[0] > 0.979));
    }
}
