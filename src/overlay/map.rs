//! From longitudes and latitudes to the cells of a terrain, on either side of 180°.
//!
//! A line is first cut to the degrees that the terrain spans, so that nothing is projected from
//! where the projection means nothing. Between its vertices it is straight in degrees.

use glam::{DVec2, UVec2};

use super::clip::Rectangle;
use crate::geo::{Georef, Locator};

/// The terrain's degrees are found at so many steps a side.
const STEPS: u32 = 32;
/// A stretch is halved until it is no longer than this, and its middle strays no further.
const LONGEST_DEGREES: f64 = 1.0;
const STRAY_CELLS: f64 = 0.01;
/// No stretch that is this short bends on any map: a hundred metres on the earth.
const STRAIGHT_DEGREES: f64 = 1e-3;
/// Keeps a line that ends on a map's seam, or on a pole, on its own side.
const INSET_DEGREES: f64 = 1e-7;

pub(super) struct Map {
    /// In cells.
    locator: Locator,
    /// Its longitudes may run past 180°.
    degrees: Rectangle,
    cells: Rectangle,
}

impl Map {
    /// `closures` are the cells by which the ground goes on past its west, east, north and south edge.
    pub fn new(georef: &Georef, cells: UVec2, closures: [f64; 4]) -> Option<Self> {
        let (locator, size) = (Locator::new(georef, cells, DVec2::ONE)?, cells.as_dvec2());
        let [west, east, north, south] = closures;
        let cells =
            Rectangle { low: -DVec2::new(west, north), high: size + DVec2::new(east, south) };
        let middle = locator.lon_lat(size.x / 2.0, size.y / 2.0).unwrap_or_default().x;
        let probes = (0..=STEPS).flat_map(|x| (0..=STEPS).map(move |z| UVec2::new(x, z)));
        let probes = probes.map(|probe| probe.as_dvec2() / f64::from(STEPS) * size);
        let found = probes.filter_map(|at| locator.lon_lat(at.x, at.y));
        let mut degrees = Rectangle::round(found.map(|it| it.with_x(near(it.x, middle))));
        degrees = degrees.grown((degrees.high - degrees.low) / f64::from(STEPS / 2));
        for pole in [-90.0, 90.0] {
            if locator.position_m(middle, pole).is_some_and(|at| cells.holds(at)) {
                let corners = [-180.0, 180.0].map(|east| DVec2::new(middle + east, pole));
                degrees = Rectangle::round([degrees.low, degrees.high, corners[0], corners[1]]);
            }
        }
        let (middle, reach) = (DVec2::X * middle, DVec2::new(180.0, 90.0) - INSET_DEGREES);
        let (low, high) = (degrees.low.max(middle - reach), degrees.high.min(middle + reach));
        Some(Self { locator, degrees: Rectangle { low, high }, cells })
    }

    pub fn middle(&self) -> DVec2 {
        self.degrees.low.midpoint(self.degrees.high)
    }

    /// `None` off the terrain.
    pub fn point(&self, lon_lat: DVec2) -> Option<DVec2> {
        self.project(lon_lat).filter(|&at| self.cells.holds(at))
    }

    /// The stretches of an unwrapped line that lie on the terrain.
    pub fn line(&self, line: &[DVec2]) -> Vec<Vec<DVec2>> {
        let inside = self.laps(line).into_iter().flat_map(|line| self.degrees.cut_line(line));
        let stretches = inside.flat_map(|line| self.cells.cut_line(self.projected(&line)));
        // One vertex alone is drawn as a dot.
        let ends = |line: Vec<DVec2>| if line.len() == 1 { line.repeat(2) } else { line };
        stretches.filter(|line| !line.is_empty()).map(ends).collect()
    }

    /// What an unwrapped ring goes round on the terrain. One that goes round a pole encloses it.
    pub fn ring(&self, ring: &[DVec2]) -> Vec<Vec<DVec2>> {
        let mut ring = ring.to_vec();
        if let [first, .., last] = ring[..]
            && (last.x - first.x).abs() > 180.0
        {
            let pole = 90_f64.copysign(ring.iter().map(|it| it.y).sum());
            ring.extend([last.with_y(pole), first.with_y(pole), first]);
        }
        let inside = self.copies(&ring).map(|ring| self.degrees.cut_ring(ring));
        // A margin keeps the fill from fading at the terrain's edge.
        let cells = self.cells.grown((self.cells.high - self.cells.low) / 64.0);
        let rings = inside.map(|ring| cells.cut_ring(self.projected(&ring)));
        rings.filter(|ring| area(ring) > 1e-6).collect()
    }

    /// The line in its order, parted where it passes the far side of the body from the terrain, with
    /// each part moved by whole turns to this side.
    fn laps(&self, line: &[DVec2]) -> Vec<Vec<DVec2>> {
        let (middle, mut laps) = (self.middle().x, Vec::new());
        let (mut lap, mut shift) =
            (Vec::new(), line.first().map_or(0.0, |it| near(it.x, middle) - it.x));
        for (number, &at) in line.iter().enumerate() {
            while (at.x + shift - middle).abs() > 180.0 + INSET_DEGREES {
                let side = (at.x + shift - middle).signum();
                lap.push(at + DVec2::X * shift);
                shift -= 360.0 * side;
                let next = vec![line[number.saturating_sub(1)] + DVec2::X * shift];
                laps.push(std::mem::replace(&mut lap, next));
            }
            lap.push(at + DVec2::X * shift);
        }
        laps.push(lap);
        laps
    }

    /// The ring, moved by each number of turns that brings some of it over the terrain.
    fn copies(&self, ring: &[DVec2]) -> impl Iterator<Item = Vec<DVec2>> {
        let (own, all) = (Rectangle::round(ring.iter().copied()), self.degrees);
        let first = ((all.low.x - own.high.x) / 360.0).ceil() as i32;
        let last = ((all.high.x - own.low.x) / 360.0).floor() as i32;
        // No real ring goes round more often.
        (first..=last).take(64).map(move |turns| {
            ring.iter().map(|&at| at + DVec2::X * 360.0 * f64::from(turns)).collect()
        })
    }

    fn project(&self, lon_lat: DVec2) -> Option<DVec2> {
        self.locator.position_m(lon_lat.x, lon_lat.y)
    }

    fn projected(&self, line: &[DVec2]) -> Vec<DVec2> {
        let (mut cells, mut last) = (Vec::with_capacity(line.len()), None);
        for next in line.iter().filter_map(|&it| Some((it, self.project(it)?))) {
            last.replace(next).inspect(|&last| self.bend(last, next, &mut cells));
            cells.push(next.1);
        }
        cells.dedup();
        cells
    }

    /// Adds the vertices between two, each of which comes in degrees and in cells.
    fn bend(&self, from: (DVec2, DVec2), to: (DVec2, DVec2), cells: &mut Vec<DVec2>) {
        let (degrees, middle) = (from.0.distance(to.0), from.0.midpoint(to.0));
        if degrees > STRAIGHT_DEGREES
            && let Some(at) = self.project(middle)
            && (degrees > LONGEST_DEGREES || at.distance(from.1.midpoint(to.1)) > STRAY_CELLS)
        {
            self.bend(from, (middle, at), cells);
            cells.push(at);
            self.bend((middle, at), to, cells);
        }
    }
}

fn near(longitude: f64, other: f64) -> f64 {
    longitude - 360.0 * ((longitude - other) / 360.0).round()
}

fn area(ring: &[DVec2]) -> f64 {
    let twice = ring.windows(2).map(|ends| (ends[0] - ring[0]).perp_dot(ends[1] - ring[0]));
    twice.sum::<f64>().abs() / 2.0
}

/// With longitudes that run on past 180°, so that each step goes the short way round. A step from
/// -180° to 180° goes all the way in a ring, or where the line has no other longitude.
pub(super) fn unwrapped(line: &[DVec2], is_ring: bool) -> Vec<DVec2> {
    let goes_round = is_ring || line.iter().all(|it| it.x.abs() == 180.0);
    let closing = line.first().filter(|first| is_ring && line.last() != Some(first));
    let mut last: Option<(DVec2, f64)> = None;
    let unwrap = |&at: &DVec2| {
        let longitude = last.map_or(at.x, |(given, moved)| match at.x - given.x {
            step if step.abs() <= 180.0 || goes_round && step.abs() > 359.999 => {
                at.x + (moved - given.x)
            }
            _ => near(at.x, moved),
        });
        last = Some((at, longitude));
        at.with_x(longitude)
    };
    line.iter().chain(closing).map(unwrap).collect()
}
