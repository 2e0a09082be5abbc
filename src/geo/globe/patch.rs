//! A grid in any other projection, as a polynomial.
//!
//! The polynomial gives the ground's normal, as a point of the stereographic plane about the grid's
//! middle. Most projections are close to that one, so a low degree serves.

use glam::{DMat2, DMat3, DVec2, DVec3, Vec3Swizzles};

use super::body::{frame, normal};
use super::series::{self, MAX_TERMS, NOISE};
use crate::geo::georef::Locator;

const NODES: usize = 16;
const MAX_DEGREE: usize = 8;
const _: () = assert!((MAX_DEGREE + 1) * (MAX_DEGREE + 2) / 2 <= MAX_TERMS);

#[derive(Debug, Clone)]
pub(crate) struct Patch {
    cells: DVec2,
    /// East, up and south at its middle.
    pub body_from_plane: DMat3,
    /// By their order across and down, with the grid from -1 to 1.
    terms: Vec<Vec<DVec2>>,
    pub degree: usize,
    /// At its middle.
    plane_from_cells: DMat2,
    /// The least and the most way in the plane that a cell across and a cell down stand for.
    pub per_cell: [DVec2; 2],
    /// How far from the middle of the plane it reaches.
    pub reach: f64,
}

impl Patch {
    /// With its misfit.
    pub(super) fn new(locator: &Locator, cells: DVec2) -> Option<(Self, f64)> {
        let lon_lat =
            |at: DVec2| locator.lon_lat((at.x + 1.0) / 2.0 * cells.x, (at.y + 1.0) / 2.0 * cells.y);
        let body_from_plane = frame(lon_lat(DVec2::ZERO)?);
        let row = |y: f64| {
            let value = |x| Some(flatten(body_from_plane, normal(lon_lat(DVec2::new(x, y))?)));
            Some(series::terms(&series::nodes(NODES).map(value).collect::<Option<Vec<_>>>()?))
        };
        let rows = series::nodes(NODES).map(row).collect::<Option<Vec<_>>>()?;
        let column = |i: usize| series::terms(&Vec::from_iter(rows.iter().map(|row| row[i])));
        let terms: Vec<_> = (0..NODES).map(column).collect();

        // How much the terms of these orders can change the slope, across and down.
        let sway = |orders: std::ops::RangeFrom<usize>| {
            let all = (0..NODES).flat_map(|i| (0..NODES).map(move |j| (i, j)));
            let sway = all.filter(|(i, j)| orders.contains(&(i + j))).map(|(i, j)| {
                DVec2::new((i * i) as f64, (j * j) as f64) * (terms[i][j].length() - NOISE).max(0.0)
            });
            (sway.sum::<DVec2>() / DVec2::new(terms[1][0].length(), terms[0][1].length())).length()
        };
        let (degree, misfit) = series::shortest(3..=MAX_DEGREE, |degree| sway(degree + 1..))?;
        let [across, down] = [terms[1][0] * 2.0 / cells.x, terms[0][1] * 2.0 / cells.y];
        let (skew, sway) = (across.normalize().dot(down.normalize()).abs(), sway(2..));
        let (least, most) = ((1.0 - skew).sqrt(), (1.0 + skew).sqrt());
        let per_cell =
            [least - sway, most + sway].map(|it| DVec2::new(across.length(), down.length()) * it);
        let reach = (per_cell[1] * cells / 2.0).length();
        let plane_from_cells = DMat2::from_cols(across, down);
        let patch =
            Self { cells, body_from_plane, terms, degree, plane_from_cells, per_cell, reach };
        (sway < 0.6 * least && across.perp_dot(down) > 0.0).then_some((patch, misfit))
    }

    /// Where a normal lies in the plane.
    pub fn flatten(&self, normal: DVec3) -> DVec2 {
        flatten(self.body_from_plane, normal)
    }

    /// The direction in which its rows count down, at its middle.
    pub fn north(&self) -> DVec3 {
        let down = self.plane_from_cells.y_axis.normalize();
        self.body_from_plane * -DVec3::new(down.x, 0.0, down.y)
    }

    /// The sample that has a normal. Past the grid's edge, samples go on evenly in the plane.
    pub(super) fn sample(&self, normal: DVec3, normal_at: impl Fn(DVec2) -> DVec3) -> DVec2 {
        let (wanted, cells_from_plane) = (self.flatten(normal), self.plane_from_cells.inverse());
        let mut sample = self.cells / 2.0;
        for _ in 0..60 {
            let (last, on_it) = (sample, sample.clamp(DVec2::ZERO, self.cells));
            sample = on_it + cells_from_plane * (wanted - self.flatten(normal_at(on_it)));
            if (self.plane_from_cells * (sample - last)).length() < 1e-13 {
                break;
            }
        }
        sample
    }

    /// The factors that give the change from a sample, from the way from there. They are in the
    /// order of Horner's scheme: by falling powers across, and within those, down.
    pub fn about(&self, sample: DVec2) -> Vec<DVec2> {
        let (degree, at) = (self.degree, 2.0 * sample / self.cells - 1.0);
        let [across, down] = at.to_array().map(|at| series::powers(degree + 1, at));
        let orders =
            || (0..=degree).rev().flat_map(|i| (0..=degree - i).rev().map(move |j| (i, j)));
        let factor = |(a, b): (usize, usize)| {
            let parts = orders().map(|(i, j)| self.terms[i][j] * across[i][a] * down[j][b]);
            if a + b == 0 { DVec2::ZERO } else { parts.sum() }
        };
        orders().map(factor).collect()
    }
}

fn flatten(body_from_plane: DMat3, normal: DVec3) -> DVec2 {
    let local = body_from_plane.transpose() * normal;
    // The far pole of the plane has no direction of its own.
    if local.y < -1.0 + 1e-9 { DVec2::X * 4e4 } else { local.xz() / (1.0 + local.y) }
}
