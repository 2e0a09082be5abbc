//! Where a picture lies on a terrain.
//!
//! The columns of a map that repeats round the body are counted on past its seam, so that a
//! terrain across 180° sees one unbroken picture.

use glam::{BVec2, DVec2, UVec2};

use crate::formats::picture::pyramid::Picture;
use crate::geo::{Conversion, Georef, Locator};

/// A box is followed through a conversion at so many places a side.
const PROBES: u32 = 33;

/// The terrain, as imagery sees it.
#[derive(Clone, Copy)]
pub(crate) struct Site<'a> {
    pub cells: UVec2,
    pub georef: Option<&'a Georef>,
    /// The cells by which its surface goes on past its west, east, north and south edge.
    pub hems: [f64; 4],
}

impl Site<'_> {
    /// Its first and last place, in cells.
    pub fn extent(&self) -> [DVec2; 2] {
        let [_, east, north, south] = self.hems;
        [DVec2::new(0.0, -north), self.cells.as_dvec2() + DVec2::new(east, south)]
    }
}

pub(super) enum Misplaced {
    Off(String),
    Unknown(String),
}

enum Map {
    /// The pixel at the first sample, and the pixels to a cell.
    Even(DVec2, DVec2),
    Warped(Box<Conversion>),
}

/// Pixels count from the corner of the first that is stored.
pub(super) struct Placed {
    map: Map,
    size: DVec2,
    flipped: BVec2,
    /// The columns that go once round the body, if its map repeats.
    pub turn: Option<f64>,
    /// The box of cells in which it shows.
    pub bounds: [DVec2; 2],
    /// The pixels at which it ends. There is no end where the terrain ends first, or the body.
    pub limits: [DVec2; 2],
    /// Its pixels to a cell, in the most of it.
    pub density: DVec2,
}

impl Placed {
    pub fn new(picture: &Picture, site: &Site) -> Result<Self, Misplaced> {
        let (size, cells) = (picture.size().as_dvec2(), site.cells.as_dvec2());
        let mut placed = Self {
            map: Map::Even(DVec2::ZERO, size / cells),
            size,
            flipped: picture.about.flipped,
            turn: None,
            bounds: site.extent(),
            limits: [DVec2::NEG_INFINITY, DVec2::INFINITY],
            density: size / cells,
        };
        match (site.georef, &picture.about.georef) {
            (Some(terrain), Some(own)) => placed.locate(picture, own, terrain, site)?,
            // A picture with a pixel for each sample has its pixels' centres on them.
            _ if size == cells + 1.0 => {
                (placed.map, placed.density) =
                    (Map::Even(DVec2::splat(0.5), DVec2::ONE), DVec2::ONE);
            }
            _ => {}
        }
        Ok(placed)
    }

    /// Its column may be any number of turns away.
    pub fn pixel(&self, cell: DVec2) -> Option<DVec2> {
        Some(self.flip(match &self.map {
            Map::Even(first, step) => first + step * cell,
            Map::Warped(conversion) => conversion.forward(cell)? + 0.5,
        }))
    }

    /// Whether columns stay columns and rows stay rows, evenly spaced.
    pub fn is_even(&self) -> bool {
        matches!(self.map, Map::Even(..))
    }

    /// Whether its last column meets its first.
    pub fn is_ring(&self) -> bool {
        self.turn.is_some_and(|turn| self.size.x > turn - 0.5)
    }

    /// The same place, in the turn that is nearest a column.
    pub fn near(&self, pixel: DVec2, column: f64) -> DVec2 {
        let turns = self.turn.map_or(0.0, |turn| ((pixel.x - column) / turn).round() * turn);
        pixel.with_x(pixel.x - turns)
    }

    /// Between stored pixels and those counted from the north-west.
    fn flip(&self, pixel: DVec2) -> DVec2 {
        DVec2::select(self.flipped, self.size - pixel, pixel)
    }

    fn locate(
        &mut self,
        picture: &Picture,
        own: &Georef,
        terrain: &Georef,
        site: &Site,
    ) -> Result<(), Misplaced> {
        let (size, cells) = (self.size, site.cells.as_dvec2());
        let conversion = Conversion::new([(terrain, site.cells), (own, picture.size() - 1)])
            .map_err(Misplaced::Unknown)?;
        let filled = picture.filled.map(|corner| corner.as_dvec2());
        let north_up = bounds(filled.map(|corner| self.flip(corner)));
        let off = || {
            let middle = |it: &Georef, cells: UVec2, at: DVec2| {
                let locator = Locator::new(it, cells, DVec2::ONE);
                let DVec2 { x, y } = it.origin + it.step * at;
                match locator.and_then(|it| it.lon_lat(at.x, at.y)) {
                    Some(DVec2 { x, y }) => format!("longitude {x:.4}, latitude {y:.4}"),
                    None => format!("{x:.4}, {y:.4}"),
                }
            };
            let own = middle(own, picture.size() - 1, north_up[0].midpoint(north_up[1]));
            let terrain = middle(terrain, site.cells, cells / 2.0);
            Misplaced::Off(format!(
                "it lies off the terrain: its middle is at {own} and the terrain's at {terrain}; \
                 a picture with no world file or tags would be stretched over the terrain"
            ))
        };
        self.turn = conversion.turn.filter(|&turn| turn >= 1.0);
        let [from, to] = reach(&conversion, self.turn, north_up, site.extent()).ok_or_else(off)?;
        self.bounds = [from.max(site.extent()[0]), to.min(site.extent()[1])];

        // The sides, in the order of hems, on which it has no end.
        let mut open = [false; 4];
        if conversion.keeps_axes() {
            let first = conversion.forward(DVec2::ZERO).ok_or_else(off)? + 0.5;
            let step = terrain.step / own.step;
            (self.map, self.density) = (Map::Even(first, step), step.abs());
            let is_single = self.turn.is_none_or(|turn| (to.x - from.x) * step.x < turn - 0.5);
            let (before, after) = (from.cmplt(DVec2::splat(1e-3)), to.cmpgt(cells - 1e-3));
            open = [before.x && is_single, after.x && is_single, before.y, after.y];
        } else {
            self.map = Map::Warped(conversion.into());
            self.density = self.median_density(filled).ok_or_else(off)?;
        }
        let poles = [0.0, size.y].map(|row| own.origin.y + own.step.y * (row - 0.5));
        let [north, south] =
            poles.map(|it| own.geographic && it.abs() > 90.0 - 0.5 * own.step.y.abs());
        let is_ring = self.is_ring() && filled[1].x - filled[0].x == size.x;
        let first = BVec2::new(open[0] || is_ring, open[2] || north);
        let last = BVec2::new(open[1] || is_ring, open[3] || south);
        let limits = [
            DVec2::select(first, DVec2::NEG_INFINITY, north_up[0]),
            DVec2::select(last, DVec2::INFINITY, north_up[1]),
        ];
        let [a, b] = limits.map(|corner| self.flip(corner));
        self.limits = [a.min(b), a.max(b)];
        Ok(())
    }

    /// `None` if no part of it turns out to lie on the terrain.
    fn median_density(&self, [first, end]: [DVec2; 2]) -> Option<DVec2> {
        let step = (self.bounds[1] - self.bounds[0]) / 1024.0;
        let density = |cell: DVec2| {
            let pixel = self.near(self.pixel(cell)?, first.x.midpoint(end.x));
            let way = |step| Some(self.near(self.pixel(cell + step)?, pixel.x).distance(pixel));
            let ways = DVec2::new(way(step.with_y(0.0))?, way(step.with_x(0.0))?);
            (pixel == pixel.clamp(first, end)).then_some(ways / step)
        };
        let all: Vec<_> =
            probes([self.bounds[0], self.bounds[1] - step]).filter_map(density).collect();
        let median = |axis: usize| {
            let mut values: Vec<_> = all.iter().map(|it| it[axis]).collect();
            values.sort_by(f64::total_cmp);
            values.get(values.len() / 2).copied().filter(|it| it.is_normal())
        };
        Some(DVec2::new(median(0)?, median(1)?))
    }
}

/// The box of cells that holds those pixels of a box that lie over the terrain.
fn reach(
    conversion: &Conversion,
    turn: Option<f64>,
    [mut low, mut high]: [DVec2; 2],
    extent: [DVec2; 2],
) -> Option<[DVec2; 2]> {
    let to_pixel = |cell| Some(conversion.forward(cell)? + 0.5);
    let to_cell = |pixel: DVec2| conversion.backward(pixel - 0.5);

    // The terrain's outline alone would miss a pole within it.
    let mut pixels: Vec<_> = probes(extent).filter_map(to_pixel).collect();
    if !conversion.keeps_axes() {
        let middle = to_pixel(extent[0].midpoint(extent[1])).unwrap_or(low.midpoint(high));
        let is_over = |pixel: &DVec2| {
            to_cell(*pixel).is_some_and(|cell| cell == cell.clamp(extent[0], extent[1]))
        };
        let over = probes([low, high]).filter(is_over);
        pixels.extend(over.map(|pixel| pixel.with_x(conversion.column_near(pixel.x, middle.x))));
    }
    let [first, end] = bounds(pixels);
    // From the first copy of the picture that reaches the terrain to the last.
    if let Some(turn) = turn {
        let copies =
            [((first.x - high.x) / turn).floor() + 1.0, ((end.x - low.x) / turn).ceil() - 1.0];
        (copies[0] <= copies[1]).then_some(())?;
        (low.x, high.x) = (low.x + copies[0] * turn, high.x + copies[1] * turn);
    }
    (first.cmplt(high) & end.cmpgt(low)).all().then_some(())?;
    if conversion.keeps_axes() {
        return Some(bounds([to_cell(low)?, to_cell(high)?]));
    }
    // A little more is taken where an outline bulges between its probes.
    let widened = |[from, to]: [DVec2; 2]| [from - (to - from) / 256.0, to + (to - from) / 256.0];
    let [first, end] = widened([first, end]);
    let reached: Option<Vec<_>> = probes([first.max(low), end.min(high)]).map(to_cell).collect();
    let [from, to] = widened(reached.map_or(extent, bounds));
    from.max(extent[0]).cmplt(to.min(extent[1])).all().then_some([from, to])
}

pub(super) fn probes([first, last]: [DVec2; 2]) -> impl Iterator<Item = DVec2> {
    let shares = (0..PROBES * PROBES).map(|i| UVec2::new(i % PROBES, i / PROBES).as_dvec2());
    shares.map(move |share| first + (last - first) * share / f64::from(PROBES - 1))
}

pub(super) fn bounds(points: impl IntoIterator<Item = DVec2>) -> [DVec2; 2] {
    (points.into_iter())
        .fold([DVec2::MAX, DVec2::MIN], |[low, high], point| [low.min(point), high.max(point)])
}
