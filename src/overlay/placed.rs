//! An overlay on the grid of one terrain, with all of its colours chosen.

use std::sync::OnceLock;

use glam::DVec2;

use super::clip::Rectangle;
use super::feature::{Feature, Geometry, Ink, Rgb, Style};
use super::font::Line;
use super::map::{Map, unwrapped};
use super::polyline::Polyline;
use crate::error::ReadError;
use crate::terrain::{Globe, Terrain};

/// The share of the ground that a polygon covers, unless its file says.
const FILL_OPACITY: f32 = 0.18;

/// What a line is, in the order in which a tour prefers them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    Track,
    Route,
    Outline,
}

pub(crate) struct Stroke {
    pub line: Polyline,
    pub kind: Kind,
    pub rgba: [u8; 4],
    pub width_px: Option<f32>,
}

/// What an odd number of its rings go round.
pub(crate) struct Fill {
    pub rings: Vec<Polyline>,
    pub rgba: [u8; 4],
}

pub(crate) struct Marker {
    pub cell: DVec2,
    pub lon_lat: DVec2,
    pub name: String,
    /// Its name, once a frame has had it set.
    pub line: OnceLock<Line>,
    pub rgba: [u8; 4],
}

/// Positions are in cells. Later things lie on top.
#[derive(Default)]
pub(crate) struct Placed {
    pub strokes: Vec<Stroke>,
    pub fills: Vec<Fill>,
    pub markers: Vec<Marker>,
}

/// No cell's sides are longer.
pub(crate) fn cell_m(terrain: &Terrain, globe: Option<&Globe>) -> DVec2 {
    globe.map_or(terrain.spacing_m(), |globe| globe.chart.strays.cell_m)
}

impl Placed {
    /// `rgb` is for what has no colour. It fails if nothing lies on the terrain.
    pub fn new(
        (name, features): (&str, &[Feature]),
        (terrain, globe): (&Terrain, Option<&Globe>),
        rgb: Rgb,
    ) -> Result<Self, ReadError> {
        let closures = globe.map_or([None; 4], |globe| globe.chart.closures());
        let closures = closures.map(|cells| cells.unwrap_or(0.0));
        let map = terrain.georef().and_then(|it| Map::new(it, terrain.shape().cells(), closures));
        let cause = "the terrain is in no known coordinate system, so a longitude and a latitude \
                     have no place on it; name its system in a .prj file";
        let map = map.ok_or_else(|| ReadError::new(name, cause))?;
        let place = |features: &[Feature]| {
            let mut placed = Self::default();
            features.iter().for_each(|it| placed.add(it, &map, cell_m(terrain, globe), rgb));
            let Self { strokes, fills, markers } = &placed;
            (strokes.len() + fills.len() + markers.len() > 0).then_some(placed)
        };
        place(features).ok_or_else(|| {
            let mut swapped = features.to_vec();
            let mut first = None;
            for place in swapped.iter_mut().flat_map(|it| it.geometry.places_mut()) {
                first.get_or_insert(*place);
                *place = DVec2::new(place.y, place.x);
            }
            let [own, middle] = [first.unwrap_or_default(), map.middle()].map(place_name);
            let advice = match place(&swapped) {
                Some(_) => "; its latitude and longitude seem to be swapped, since it would lie on it the other way round",
                None => "",
            };
            let cause = format!("it is off the terrain: it starts at {own}, and the terrain lies round {middle}{advice}");
            ReadError::new(name, cause)
        })
    }

    fn add(&mut self, Feature { geometry, style }: &Feature, map: &Map, cell_m: DVec2, rgb: Rgb) {
        let Style { stroke, width_px, fill, marker } = *style;
        let rgba = stroke.rgba(fill.rgb.unwrap_or(rgb), 1.0);
        let mut add_line = |line: &[DVec2], kind| {
            let stroke = |it| Stroke { line: Polyline::new(it, cell_m), kind, rgba, width_px };
            self.strokes.extend(map.line(line).into_iter().map(stroke));
        };
        match geometry {
            Geometry::Line(line) => add_line(&unwrapped(line, false), Kind::Track),
            Geometry::Route(line) => add_line(&unwrapped(line, false), Kind::Route),
            Geometry::Polygon(rings) => {
                let rings: Vec<_> = rings.iter().map(|ring| unwrapped(ring, true)).collect();
                // Files cut a polygon at 180°, and that cut is no part of its outline.
                let is_cut = |a: &DVec2, b: &DVec2| a.x == b.x && a.x.abs() % 360.0 == 180.0;
                let lines = rings.iter().flat_map(|ring| ring.chunk_by(|a, b| !is_cut(a, b)));
                lines.filter(|line| line.len() > 1).for_each(|line| add_line(line, Kind::Outline));
                let rings = rings.iter().flat_map(|ring| map.ring(ring));
                let rings: Vec<_> = rings.map(|ring| Polyline::new(ring, cell_m)).collect();
                let rgba = fill.or(Ink { opacity: None, ..stroke }).rgba(rgb, FILL_OPACITY);
                self.fills.extend((!rings.is_empty()).then_some(Fill { rings, rgba }));
            }
            &Geometry::Point(lon_lat, ref name) => {
                let marker = |cell| Marker {
                    cell,
                    lon_lat,
                    name: name.clone(),
                    line: OnceLock::new(),
                    rgba: marker.rgba(rgb, 1.0),
                };
                self.markers.extend(map.point(lon_lat).map(marker));
            }
        }
    }

    /// The first vertex or marker in each square of a coarse grid over them all.
    pub fn thinned(&self) -> Vec<DVec2> {
        let lines = self
            .strokes
            .iter()
            .map(|it| &it.line)
            .chain(self.fills.iter().flat_map(|it| &it.rings));
        let all = lines
            .flat_map(|it| it.points.iter().copied())
            .chain(self.markers.iter().map(|it| it.cell));
        let Rectangle { low, high } = Rectangle::round(all.clone());
        let (side, mut is_taken) =
            (((high - low) / 63.0).max(DVec2::splat(1e-9)), [[false; 64]; 64]);
        let is_first = |at: &DVec2| {
            let square = ((at - low) / side).as_usizevec2();
            !std::mem::replace(&mut is_taken[square.y][square.x], true)
        };
        all.filter(is_first).collect()
    }

    /// The longest run of lines that follow each other, or else the markers. `turn` is the columns
    /// of a grid that goes all the way round.
    pub fn track(&self, turn: Option<f64>) -> Vec<DVec2> {
        let gap = |way: DVec2| {
            turn.map_or(way, |turn| way.with_x(way.x - turn * (way.x / turn).round())).length()
        };
        let kind = self.strokes.iter().map(|stroke| stroke.kind).min();
        let mut runs: Vec<(f64, Vec<DVec2>)> = Vec::new();
        for line in self.strokes.iter().filter(|it| Some(it.kind) == kind).map(|it| &it.line.points)
        {
            let length: f64 = line.windows(2).map(|ends| ends[0].distance(ends[1])).sum();
            match runs.last_mut() {
                Some((sum, run)) if gap(run[run.len() - 1] - line[0]) < (*sum + length) / 4.0 => {
                    *sum += length;
                    run.extend(line);
                }
                _ => runs.push((length, line.clone())),
            }
        }
        let longest = runs.into_iter().max_by(|a, b| a.0.total_cmp(&b.0));
        longest.map_or_else(|| self.markers.iter().map(|it| it.cell).collect(), |run| run.1)
    }
}

fn place_name(DVec2 { x, y }: DVec2) -> String {
    let x = (x + 180.0).rem_euclid(360.0) - 180.0;
    let (north, east) = (if y < 0.0 { 'S' } else { 'N' }, if x < 0.0 { 'W' } else { 'E' });
    format!("{:.3}° {north}, {:.3}° {east}", y.abs(), x.abs())
}
