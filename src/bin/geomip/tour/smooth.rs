//! Curves and filters over the moments of a flight.

use std::f64::consts::TAU;

use geomip::glam::DVec3;

/// From 0 to 1, with no speed or acceleration at either end.
pub fn ease(share: f64) -> f64 {
    let t = share.clamp(0.0, 1.0);
    t * t * t * (10.0 + t * (6.0 * t - 15.0))
}

/// Three running means, which are all but a Gaussian, and reach `3 × radius` values each way. The
/// first and the last value go on for ever.
pub fn blur(values: &[f64], radius: f64) -> Vec<f64> {
    let (radius, first, last) = (radius as usize, values[0], values[values.len() - 1]);
    let margin = |value| std::iter::repeat_n(value, 3 * radius);
    let all = margin(first).chain(values.iter().copied()).chain(margin(last));
    let mut rests: Vec<_> = all.map(|value| value - first).collect();
    for _ in 0..3 {
        let mut sum: f64 = rests[..2 * radius].iter().sum();
        let mean = |window: &[f64]| {
            let whole = sum + window[2 * radius];
            sum = whole - window[0];
            whole / window.len() as f64
        };
        rests = rests.windows(2 * radius + 1).map(mean).collect();
    }
    rests.into_iter().map(|rest| rest + first).collect()
}

pub fn blur_points(points: &[DVec3], radius: f64) -> Vec<DVec3> {
    let [x, y, z] =
        [0, 1, 2].map(|axis| blur(&Vec::from_iter(points.iter().map(|it| it[axis])), radius));
    (0..points.len()).map(|i| DVec3::new(x[i], y[i], z[i])).collect()
}

/// As smooth as [`blur`], and nowhere under the values.
pub fn envelope(values: &[f64], radius: f64) -> Vec<f64> {
    let (mut most, mut reached, reach) = (values.to_vec(), 0, 3 * radius as usize);
    while reached < reach {
        let (step, last) = ((reached + 1).min(reach - reached), most.len() - 1);
        let widened =
            |i: usize| most[i].max(most[i.saturating_sub(step)]).max(most[(i + step).min(last)]);
        most = (0..=last).map(widened).collect();
        reached += step;
    }
    blur(&most, radius)
}

/// Adds whole turns to each angle, so that it is nearest to the one before.
pub fn unwrap(angles: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut angles = Vec::from_iter(angles);
    for i in 1..angles.len() {
        angles[i] -= TAU * ((angles[i] - angles[i - 1]) / TAU).round();
    }
    angles
}

/// The cubic spline through values at rising times, which starts and ends at rest.
pub struct Spline<'a> {
    times: &'a [f64],
    values: Vec<f64>,
    slopes: Vec<f64>,
}

impl<'a> Spline<'a> {
    /// Its acceleration has no jump.
    pub fn new(times: &'a [f64], values: impl IntoIterator<Item = f64>) -> Self {
        let mut spline =
            Self { times, values: Vec::from_iter(values), slopes: vec![0.0; times.len()] };
        // Thomas's algorithm.
        let mut uppers = vec![0.0; times.len()];
        for i in 1..times.len() - 1 {
            let (before, after) = (times[i] - times[i - 1], times[i + 1] - times[i]);
            let pivot = 2.0 * (before + after) - after * uppers[i - 1];
            let right = 3.0 * (after * spline.chord(i - 1) + before * spline.chord(i));
            (uppers[i], spline.slopes[i]) =
                (before / pivot, (right - after * spline.slopes[i - 1]) / pivot);
        }
        for i in (1..times.len() - 1).rev() {
            spline.slopes[i] -= uppers[i] * spline.slopes[i + 1];
        }
        spline
    }

    /// Stops it at both ends of each of these legs.
    pub fn resting(mut self, legs: &[bool]) -> Self {
        (0..legs.len()).filter(|&i| legs[i]).for_each(|i| self.slopes[i..=i + 1].fill(0.0));
        self
    }

    /// Slows it where it would pass a value and come back.
    pub fn monotone(mut self) -> Self {
        for i in 1..self.times.len() - 1 {
            let [a, b] = [self.chord(i - 1), self.chord(i)];
            self.slopes[i] = self.slopes[i].clamp(3.0 * a.max(b).min(0.0), 3.0 * a.min(b).max(0.0));
        }
        self
    }

    fn chord(&self, i: usize) -> f64 {
        (self.values[i + 1] - self.values[i]) / (self.times[i + 1] - self.times[i])
    }

    pub fn at(&self, time: f64) -> f64 {
        let i = self.times.partition_point(|&key| key <= time).clamp(1, self.times.len() - 1) - 1;
        let (span, chord) = (self.times[i + 1] - self.times[i], self.chord(i));
        let t = (time - self.times[i]) / span;
        let bend = (1.0 - t) * (self.slopes[i] - chord) - t * (self.slopes[i + 1] - chord);
        self.values[i] + span * t * (chord + (1.0 - t) * bend)
    }
}
