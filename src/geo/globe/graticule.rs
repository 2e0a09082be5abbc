//! A grid whose columns are evenly spaced meridians, and whose rows are parallels.

use std::f64::consts::{FRAC_PI_2, TAU};

use glam::DVec2;

use super::series::{self, MAX_TERMS, NOISE};
use crate::geo::georef::Locator;
use crate::geo::projection::nearest;

/// A grid is closed over a gap of up to so many cells, at its seam or at a pole.
const WIDEST_GAP: f64 = 1.25;
/// A pole is closed over so many radians too, which takes in the square of Web Mercator.
const WIDEST_CAP: f64 = 0.09;

/// Angles are in radians.
#[derive(Debug, Clone)]
pub(crate) struct Graticule {
    cells: DVec2,
    west: f64,
    /// From one column to the next.
    pub step: f64,
    /// The latitude, from the first row at -1 to the last at 1.
    latitudes: Vec<f64>,
    /// The cells from the last column on to the first, if it goes all the way round.
    pub gap_cells: Option<f64>,
    /// The most from one row to the next.
    pub row_step: f64,
    /// So many of those lead from its first and its last row to the poles, where it is closed there too.
    pub cap_rows: [Option<f64>; 2],
}

impl Graticule {
    /// With its misfit. `probes` are rows of samples with their longitudes and latitudes in degrees.
    pub(super) fn new(
        locator: &Locator,
        cells: DVec2,
        probes: &[Vec<(DVec2, DVec2)>],
    ) -> Option<(Self, f64)> {
        let middle = &probes[probes.len() / 2];
        let steps = middle.windows(2).map(|pair| nearest(pair[1].1.x - pair[0].1.x, 0.0, 360.0));
        let step = steps.sum::<f64>().to_radians() / (middle.last()?.0.x - middle[0].0.x);
        let west = middle[0].1.x.to_radians() - step * middle[0].0.x;
        let is_on_it = |row: &Vec<(DVec2, DVec2)>| {
            row.iter().all(|(sample, lon_lat)| {
                let east = nearest(lon_lat.x.to_radians() - west - step * sample.x, 0.0, TAU);
                east.abs().max((lon_lat.y - row[0].1.y).to_radians().abs()) < NOISE
            })
        };
        let gap = TAU / step - cells.x;
        if step <= 0.0 || gap < -0.01 || !probes.iter().all(is_on_it) {
            return None;
        }

        let latitude =
            |x: f64| Some(locator.lon_lat(0.0, (x + 1.0) / 2.0 * cells.y)?.y.to_radians());
        let values = series::nodes(2 * MAX_TERMS).map(latitude).collect::<Option<Vec<_>>>()?;
        let mut latitudes = series::terms(&values);
        let slope = |x: f64| -series::divide(&series::divide(&latitudes, x).1, x).0;
        let slopes = [-1.0, 0.0, 1.0].map(slope).into_iter();
        let (least, most) =
            (slopes.clone().fold(f64::INFINITY, f64::min), slopes.fold(0.0, f64::max));
        let left_out = |k: usize| (k * k) as f64 * (latitudes[k].abs() - NOISE).max(0.0);
        let misfit = |degree| (degree + 1..latitudes.len()).map(left_out).sum::<f64>() / least;
        let (degree, misfit) = series::shortest(1..=MAX_TERMS, misfit).filter(|_| least > 0.0)?;
        latitudes.truncate(degree + 1);

        let gap_cells = (gap <= WIDEST_GAP).then_some(gap.max(0.0));
        let row_step = most * 2.0 / cells.y;
        let cap_rows = [1.0, -1.0].map(|side: f64| {
            let cap = FRAC_PI_2 - side * series::divide(&latitudes, -side).0;
            let is_closed = gap_cells.is_some() && cap <= WIDEST_CAP.max(WIDEST_GAP * row_step);
            is_closed.then_some(cap.max(0.0) / row_step)
        });
        Some((Self { cells, west, step, latitudes, gap_cells, row_step, cap_rows }, misfit))
    }

    pub(super) fn degree(&self) -> usize {
        self.latitudes.len() - 1
    }

    pub fn longitude(&self, column: f64) -> f64 {
        self.west + self.step * column
    }

    /// The one that is nearest the grid's middle.
    pub fn column(&self, longitude: f64) -> f64 {
        nearest((longitude - self.west) / self.step, self.cells.x / 2.0, TAU / self.step)
    }

    /// The row of the grid that is nearest a latitude.
    pub fn row(&self, latitude: f64) -> f64 {
        let (mut north, mut south) = (0.0, self.cells.y);
        for _ in 0..if self.degree() == 1 { 0 } else { 50 } {
            let middle = f64::midpoint(north, south);
            *if self.about(middle).0 > latitude { &mut north } else { &mut south } = middle;
        }
        let even = ((latitude - self.latitudes[0]) / self.latitudes[1] + 1.0) / 2.0 * self.cells.y;
        even.clamp(north, south)
    }

    /// The latitude of a row, and the series that gives the change from there when it is multiplied
    /// by the way from there. Rows count from -1 to 1 in it.
    pub fn about(&self, row: f64) -> (f64, Vec<f64>) {
        series::divide(&self.latitudes, 2.0 * row / self.cells.y - 1.0)
    }
}
