//! Chebyshev series on -1 to 1.

use std::f64::consts::PI;

/// The most terms that a shader is given.
pub(crate) const MAX_TERMS: usize = 48;
/// A fit is as short as keeps its slope within this share. It moves a point by a thousandth of a pixel.
const CLOSE: f64 = 1e-6;
/// One that is further off than this is of no use.
const LOOSEST: f64 = 2e-5;
/// A term of so many radians, under a millimetre on the earth, may be a projection's own rounding.
pub(super) const NOISE: f64 = 1e-10;

/// Where a function is sampled.
pub(super) fn nodes(count: usize) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |i| (PI * (i as f64 + 0.5) / count as f64).cos())
}

/// The terms of the series that has these values at the nodes.
pub(super) fn terms<T>(values: &[T]) -> Vec<T>
where
    T: Copy + std::ops::Mul<f64, Output = T> + std::iter::Sum,
{
    let count = values.len() as f64;
    let term = |k: usize| {
        let weight = |i: usize| (PI * k as f64 * (i as f64 + 0.5) / count).cos();
        let sum: T = values.iter().enumerate().map(|(i, &value)| value * weight(i)).sum();
        sum * (if k == 0 { 1.0 } else { 2.0 } / count)
    };
    (0..values.len()).map(term).collect()
}

/// The lowest of some degrees that fits closely, or else the highest, with its misfit.
pub(super) fn shortest(
    degrees: std::ops::RangeInclusive<usize>,
    misfit: impl Fn(usize) -> f64,
) -> Option<(usize, f64)> {
    let degree = degrees.clone().find(|&it| misfit(it) <= CLOSE).unwrap_or(*degrees.end());
    Some((degree, misfit(degree))).filter(|(_, misfit)| *misfit <= LOOSEST)
}

/// The value at `at`, and the terms of the series of `(f(x) − f(at)) / (x − at)`.
pub(super) fn divide(terms: &[f64], at: f64) -> (f64, Vec<f64>) {
    let mut sums = vec![0.0; terms.len() + 2];
    for k in (1..terms.len()).rev() {
        sums[k] = terms[k] + 2.0 * at * sums[k + 1] - sums[k + 2];
    }
    let quotient = (1..terms.len()).map(|k| if k == 1 { sums[k] } else { 2.0 * sums[k] });
    (terms[0] + at * sums[1] - sums[2], quotient.collect())
}

/// For each of the first polynomials, the factors of the powers of `x − at`.
pub(super) fn powers(count: usize, at: f64) -> Vec<Vec<f64>> {
    let mut all = vec![vec![0.0; count]; count];
    (all[0][0], all[1][0], all[1][1]) = (1.0, at, 1.0);
    for k in 2..count {
        for power in 0..=k {
            let lower = if power == 0 { 0.0 } else { all[k - 1][power - 1] };
            all[k][power] = 2.0 * (at * all[k - 1][power] + lower) - all[k - 2][power];
        }
    }
    all
}
