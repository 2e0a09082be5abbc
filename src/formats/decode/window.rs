//! The part of a grid that lies within a box of longitude and latitude.
//!
//! It has every sample whose pixel the box touches. In a projection the box has curved sides, and
//! the window is the rectangle round them.

use std::ops::Range;

use glam::{DVec2, UVec2};

use crate::geo::{Georef, Locator};

/// A pixel that the box enters by less than this share is not touched.
const SLACK: f64 = 1e-3;
/// Points along each side of the box, and along each side of the grid, that are converted.
const BOX_STEPS: u32 = 64;
const GRID_STEPS: u32 = 16;
/// Samples that are held at a time where more must be decoded than is wanted.
const BAND_SAMPLES: usize = 1 << 22;

/// In degrees. `high.x` is past 180 where the box crosses that meridian.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Bounds {
    pub low: DVec2,
    pub high: DVec2,
}

impl Bounds {
    pub fn new([west, south, east, north]: [f64; 4]) -> Self {
        let east = if east < west { east + 360.0 } else { east };
        Self { low: DVec2::new(west, south), high: DVec2::new(east, north) }
    }

    pub fn contains(&self, lon_lat: DVec2) -> bool {
        (lon_lat.x - self.low.x).rem_euclid(360.0) <= self.high.x - self.low.x
            && (self.low.y..=self.high.y).contains(&lon_lat.y)
    }

    /// About what a grid covers. `None` if it has no place on its body.
    pub fn of(locator: &Locator, size: [u32; 2]) -> Option<Self> {
        let cells = UVec2::from(size).as_dvec2() - 1.0;
        let places: Vec<_> = mesh(cells).filter_map(|at| locator.lon_lat(at.x, at.y)).collect();
        let middle = places.get(places.len() / 2)?.x;
        let places = places.iter().map(|it| it.with_x(near(it.x, middle, 360.0)));
        let [mut low, mut high] = envelope(places);
        for pole in [-90.0, 90.0] {
            let at = locator.position_m(0.0, pole).filter(|_| locator.turn_m().is_none());
            if at.is_some_and(|at| at == at.clamp(DVec2::ZERO, cells)) {
                (low, high) =
                    (low.min(DVec2::new(low.x, pole)), high.max(DVec2::new(high.x, pole)));
            }
        }
        if high.x - low.x > 300.0 {
            (low.x, high.x) = (-180.0, 180.0);
        }
        Some(Self { low, high })
    }

    /// Points along its sides.
    fn outline(self) -> impl Iterator<Item = DVec2> {
        let Self { low, high } = self;
        (0..=BOX_STEPS).flat_map(move |step| {
            let at = low.lerp(high, f64::from(step) / f64::from(BOX_STEPS)).clamp(low, high);
            [at.with_x(low.x), at.with_x(high.x), at.with_y(low.y), at.with_y(high.y)]
        })
    }
}

impl std::fmt::Display for Bounds {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let [west, east] = [self.low.x, self.high.x].map(|x| near(x, 0.0, 360.0));
        write!(f, "{west:.4},{:.4},{east:.4},{:.4}", self.low.y, self.high.y)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Window {
    pub rows: Range<u32>,
    /// Its columns. There are two spans where it crosses the seam of a map that goes round.
    pub spans: Vec<Span>,
    /// The grid's column at which it starts, but for whole turns round the body. Those are such that
    /// all grids' windows lie side by side.
    pub start: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Span {
    pub columns: Range<u32>,
    /// The window's column at which they start.
    pub at: u32,
}

/// Gives a grid's columns and rows as its x and z. `None` if its system is unknown.
pub(crate) fn locator(georef: &Georef, size: [u32; 2]) -> Option<Locator> {
    Locator::new(georef, UVec2::from(size) - 1, DVec2::ONE)
}

impl Window {
    /// `None` if the box misses the grid. The locator is that of [`locator`].
    pub fn new(bounds: Bounds, georef: &Georef, locator: &Locator, size: [u32; 2]) -> Option<Self> {
        // Far from the grid its projection means nothing, so the box is cut down first.
        let own = Bounds::of(locator, size)?;
        let margin = ((own.high - own.low) / 8.0).max(DVec2::ONE);
        let (south, north) =
            (bounds.low.y.max(own.low.y - margin.y), bounds.high.y.min(own.high.y + margin.y));
        if south > north {
            return None;
        }
        let between =
            |west, east| Bounds { low: DVec2::new(west, south), high: DVec2::new(east, north) };
        let position = |it: DVec2| locator.position_m(it.x, it.y);

        let (west, east) = (bounds.low.x, bounds.high.x);
        let Some(turn) = locator.turn_m() else {
            let parts = [-720.0, -360.0, 0.0, 360.0].map(|turn| {
                between(
                    (west + turn).max(own.low.x - margin.x),
                    (east + turn).min(own.high.x + margin.x),
                )
            });
            let parts = parts.into_iter().filter(|it| it.low.x <= it.high.x);
            let outline = parts.flat_map(Bounds::outline).filter_map(position);
            let [low, high] = envelope(outline.chain(inside(bounds, locator, size)));
            let (columns, rows) = (met(low.x, high.x, size[0])?, met(low.y, high.y, size[1])?);
            let start = columns.start.into();
            return Some(Self { rows, spans: vec![Span { columns, at: 0 }], start });
        };

        let first_x = if georef.geographic { west } else { -1e-6 * (turn * georef.step.x).abs() };
        let first = between(west, west).outline().find_map(position)?.x;
        let first = near(first, (first_x - georef.origin.x) / georef.step.x, turn.abs());
        let outline = between(west, east).outline().filter_map(|it| {
            let (at, expected) = (position(it)?, first + turn * (it.x - west) / 360.0);
            Some(at.with_x(near(at.x, expected, turn.abs())))
        });
        let [low, high] = envelope(outline);
        let rows = envelope([low, high].into_iter().chain(inside(bounds, locator, size)));
        let rows = met(rows[0].y, rows[1].y, size[1])?;
        if east - west >= 360.0 {
            return Some(Self {
                rows,
                spans: vec![Span { columns: 0..size[0], at: 0 }],
                start: 0.0,
            });
        }
        Self::round(rows, [low.x, high.x], turn.abs(), size[0])
    }

    /// Between two columns of a map that repeats after `turn` of them.
    fn round(rows: Range<u32>, [low, high]: [f64; 2], turn: f64, width: u32) -> Option<Self> {
        let shifts = [2.0, 1.0, 0.0, -1.0, -2.0].map(|turns| turns * turn);
        let mut meetings = shifts.into_iter().filter_map(|shift| {
            let (low, high) = (low + shift, high + shift);
            Some((shift, touched(low, high).end, met(low, high, width)?))
        });
        let all =
            meetings.clone().find(|(shift, end, _)| low + shift > -0.5 && *end <= width.into());
        let (shift, end, columns) = all.or_else(|| meetings.next())?;
        let (first, turn) = (i64::from(columns.start), turn.round() as i64);
        let again = (i64::from(width) - turn).max(0)..(end - turn).min(width.into());
        let again = (!again.is_empty()).then(|| Span {
            columns: again.start as u32..again.end as u32,
            at: (again.start + turn - first) as u32,
        });
        let spans = [Span { columns, at: 0 }].into_iter().chain(again).collect();
        Some(Self { rows, spans, start: first as f64 - shift })
    }

    pub fn size(&self) -> [u32; 2] {
        let width = self.spans.last().map_or(0, |last| last.at + last.columns.len() as u32);
        [width, self.rows.len() as u32]
    }
}

/// Points spread evenly over a grid.
fn mesh(cells: DVec2) -> impl Iterator<Item = DVec2> {
    let steps = (0..=GRID_STEPS).flat_map(|y| (0..=GRID_STEPS).map(move |x| UVec2::new(x, y)));
    steps.map(move |step| step.as_dvec2() / f64::from(GRID_STEPS) * cells)
}

/// Those of them that lie in the box, for where its outline is off the map.
fn inside(bounds: Bounds, locator: &Locator, size: [u32; 2]) -> impl Iterator<Item = DVec2> {
    let is_inside =
        move |at: &DVec2| locator.lon_lat(at.x, at.y).is_some_and(|it| bounds.contains(it));
    mesh(UVec2::from(size).as_dvec2() - 1.0).filter(is_inside)
}

fn envelope(points: impl Iterator<Item = DVec2>) -> [DVec2; 2] {
    points.fold([DVec2::MAX, DVec2::MIN], |[low, high], at| [low.min(at), high.max(at)])
}

/// `x`, moved by whole turns to near `other`.
fn near(x: f64, other: f64, turn: f64) -> f64 {
    x - ((x - other) / turn).round_ties_even() * turn
}

/// The samples whose pixels lie between two places: at least two, which make a cell.
fn touched(low: f64, high: f64) -> Range<i64> {
    match ((low + 0.5 + SLACK).floor(), (high + 0.5 - SLACK).ceil()) {
        (start, end) if end - start >= 2.0 || low > high => start as i64..end as i64,
        _ => low.floor() as i64..(low.floor() as i64).saturating_add(2),
    }
}

/// Those of them that a grid has. An edge that it only shares with its neighbour does not count.
fn met(low: f64, high: f64, count: u32) -> Option<Range<u32>> {
    let is_edge = high.abs() < SLACK || (low - f64::from(count - 1)).abs() < SLACK;
    let Range { start, end } = touched(low, high);
    let [start, end] = [start, end].map(|it| it.clamp(0, count.into()) as u32);
    (start < end && !is_edge).then_some(start..end)
}

/// Fills `out` with `columns` of the rows from `first_row` on, where `read` can give no fewer
/// columns than `held`.
pub(crate) fn read_within<T: Copy, E>(
    first_row: u32,
    [columns, held]: [&Range<u32>; 2],
    out: &mut [T],
    mut read: impl FnMut(u32, &mut [T]) -> Result<(), E>,
) -> Result<(), E> {
    let Some(&any) = out.first().filter(|_| columns != held) else { return read(first_row, out) };
    let rows = BAND_SAMPLES.div_ceil(held.len());
    let mut band = vec![any; rows.min(out.len() / columns.len()) * held.len()];
    for (out, first_row) in out.chunks_mut(rows * columns.len()).zip((first_row..).step_by(rows)) {
        let band = &mut band[..out.len() / columns.len() * held.len()];
        read(first_row, band)?;
        for (out, row) in out.chunks_mut(columns.len()).zip(band.chunks(held.len())) {
            out.copy_from_slice(&row[(columns.start - held.start) as usize..][..out.len()]);
        }
    }
    Ok(())
}
