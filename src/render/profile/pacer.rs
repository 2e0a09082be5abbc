//! Holds a frame rate, by raising the tolerance while the timestamps say that frames take too long.
//!
//! Three things keep it from oscillating. Figures come back late, so each is judged with the
//! tolerance that its own frame had, and a correction is never made twice. Decisions follow the
//! median of several frames. And nothing starts to move while that lies within a band.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use super::FrameStats;
use crate::render::settings::Settings;

/// The shares of a frame's period that are left alone. The rest is for what is not timed.
const BAND: RangeInclusive<f32> = 0.76..=0.92;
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
}

impl Pacer {
    /// A frame that is drawn in the application's own pass is not timed, and tells nothing.
    pub fn note(&mut self, stats: &FrameStats) {
        if stats.passes.iter().any(|pass| pass.name == "draw") {
            let passes = stats.passes.iter().map(|pass| pass.duration);
            let time = passes.fold(stats.cpu_time, |sum, pass| sum.saturating_add(pass));
            if self.recent.len() == WINDOW {
                self.recent.pop_front();
            }
            self.recent.push_back([stats.tolerance_px, time.as_secs_f32()]);
            self.informed = true;
        }
    }

    /// The tolerance for the next frame.
    pub fn tolerance_px(&mut self, settings: &Settings) -> f32 {
        let Some(fps) = settings.target_fps else {
            self.raised_px = 0.0;
            return settings.error_px;
        };
        let now_px = self.raised_px.max(settings.error_px);
        if std::mem::take(&mut self.informed) && self.recent.len() == WINDOW {
            let share = self.median(|[_, seconds]| seconds * fps);
            let goal_px = self.median(|[px, seconds]| px * (seconds * fps / AIM).powf(GAIN));
            self.falling = share < if self.falling { AIM - NEAR } else { *BAND.start() };
            self.rising = share > if self.rising { AIM + NEAR } else { *BAND.end() };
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
    use std::time::Duration;

    use super::*;
    use crate::PassTime;

    /// The tolerances of 400 frames at 50 fps, whose figures come back `lag` frames late.
    fn fly(lag: usize, mut cost_ms: impl FnMut(usize, f32) -> f32) -> Vec<f32> {
        let settings = Settings { target_fps: Some(50.0), ..Settings::default() };
        let (mut pacer, mut tolerances) = (Pacer::default(), Vec::new());
        for frame in 0..400_usize {
            tolerances.push(pacer.tolerance_px(&settings));
            if let Some(done) = frame.checked_sub(lag) {
                let tolerance_px = tolerances[done];
                let duration = Duration::from_secs_f32(cost_ms(done, tolerance_px) / 1e3);
                let passes = vec![PassTime { name: "draw", start: Duration::ZERO, duration }];
                pacer.note(&FrameStats { tolerance_px, passes, ..FrameStats::default() });
            }
        }
        tolerances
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
                let turns = tolerances.iter().zip(&tolerances[1..]).filter(|(a, b)| a != b);
                let rising: Vec<_> = turns.map(|(a, b)| b > a).collect();
                assert!(rising.windows(2).filter(|two| two[0] != two[1]).count() <= 1, "{what}");
                let settled = &tolerances[150..];
                assert!(settled.iter().all(|&px| (15.0..20.0).contains(&cost_ms(px))), "{what}");
            }
        }
    }

    #[test]
    fn it_gives_the_detail_back_and_stops_where_nothing_helps() {
        let tolerances = fly(3, |frame, _| if frame < 150 { 30.0 } else { 5.0 });
        assert_eq!((tolerances[149], tolerances[399]), (COARSEST_PX, 2.0));
        assert!(tolerances.windows(2).all(|two| two[1] / two[0] > 0.979));
    }
}
