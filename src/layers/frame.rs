//! Chooses the virtual grid, and each layer's level in it.

use glam::{DVec2, UVec2};

use crate::error::ReadError;
use crate::geo::{Conversion, Georef};
use crate::grid::{MAX_SIDE, Shape, Source};

/// Spacings that differ by less than this factor count as the same, as in two zones of UTM.
const SAME: f64 = 1.02;
/// A projection that does not repeat serves for no wider a ground.
const WIDEST_M: f64 = 2e6;
/// About so many places of a layer are looked at, and at least nine of each file.
const PROBES: usize = 1100;
/// Notes name so many layers.
const NAMED: usize = 8;

/// Files that share a grid.
pub(crate) struct Layer {
    /// What messages call it.
    pub name: String,
    pub georef: Georef,
    pub cells: UVec2,
    pub spacing_m: DVec2,
    /// Each with the column and the row of its first sample. The first with a height wins.
    pub files: Vec<(UVec2, Source)>,
}

/// Layers that have been placed, and not yet read.
pub(crate) struct Layers {
    pub name: String,
    pub shape: Shape,
    pub georef: Georef,
    pub notes: Vec<String>,
    /// With their levels. Each wins over those before it.
    pub(super) layers: Vec<(Layer, u32)>,
}

/// How a layer lies in a grid, in that grid's cells.
struct Fit {
    low: DVec2,
    high: DVec2,
    /// Its own cell along each of the grid's axes, as it is over most of it.
    cell: DVec2,
    keeps_axes: bool,
    turn: Option<f64>,
}

impl Layer {
    /// `None` if the grid's system does not reach all of it.
    fn fit(&self, grid: (&Georef, UVec2)) -> Result<Option<Fit>, String> {
        let conversion = Conversion::new([(&self.georef, self.cells), grid])?;
        let steps = (PROBES / self.files.len()).isqrt().max(3) as u32 - 1;
        let probes = self.files.iter().flat_map(|(corner, Source { shape, .. })| {
            let step = shape.cells().as_dvec2() / f64::from(steps);
            let places = crate::lod::area(UVec2::ZERO, UVec2::splat(steps + 1));
            places.map(move |at| corner.as_dvec2() + at.as_dvec2() * step)
        });
        let (mut low, mut high, mut cells) = (DVec2::MAX, DVec2::MIN, Vec::new());
        for probe in probes {
            let Some(there) = conversion.forward(probe) else { return Ok(None) };
            (low, high) = (low.min(there), high.max(there));
            let back = |step: DVec2| conversion.backward(there + step);
            let across = |step: DVec2| Some(0.5 / back(step / 4.0)?.distance(back(-step / 4.0)?));
            cells.extend(across(DVec2::X).zip(across(DVec2::Y)).map(DVec2::from));
        }
        // A pole that lies within it is a whole row of degrees.
        for latitude in [90.0, -90.0].into_iter().filter(|_| grid.0.geographic) {
            let row = (latitude - grid.0.origin.y) / grid.0.step.y;
            let is_within =
                |at: DVec2| (at.cmpgt(DVec2::ZERO) & at.cmplt(self.cells.as_dvec2())).all();
            if conversion.backward(DVec2::new(low.x, row)).is_some_and(is_within) {
                (low.y, high.y) = (low.y.min(row), high.y.max(row));
                high.x = low.x + conversion.turn.unwrap_or(0.0);
            }
        }
        let mut median = |axis: usize| {
            cells.sort_by(|a, b| a[axis].total_cmp(&b[axis]));
            cells.get(cells.len() / 2).map(|cell| cell[axis]).filter(|it| it.is_normal())
        };
        let (keeps_axes, turn) = (conversion.keeps_axes(), conversion.turn);
        let cell = median(0).zip(median(1)).map(DVec2::from);
        Ok(cell.map(|cell| Fit { low, high, cell, keeps_axes, turn }))
    }
}

/// A grid without an edge yet, and how the layers lie in it.
struct Frame {
    georef: Georef,
    fits: Vec<Fit>,
}

impl Frame {
    fn new(layers: &[Layer], georef: Georef, cells: UVec2) -> Result<Option<Self>, ReadError> {
        let fit = |layer: &Layer| {
            layer.fit((&georef, cells)).map_err(|_| {
                let (own, other) = (layer.georef.describe(), georef.describe());
                let cause = format!(
                    "it is in {own} and other files in {other}, and one of those is no system that \
                     can be converted; name it in a .prj file, or bring all into one with gdalwarp \
                     -t_srs"
                );
                ReadError::new(&layer.name, cause)
            })
        };
        let Some(mut fits) = layers.iter().map(fit).collect::<Result<Option<Vec<_>>, _>>()? else {
            return Ok(None);
        };
        let middle = fits[0].low.midpoint(fits[0].high).x;
        for Fit { low, high, turn, .. } in &mut fits {
            let turns = |turn: f64| ((middle - low.midpoint(*high).x) / turn).round() * turn;
            let shift = DVec2::X * turn.map_or(0.0, turns);
            (*low, *high) = (*low + shift, *high + shift);
        }
        Ok(Some(Self { georef, fits }))
    }

    /// On the grid of the finest layer, which then stays as it is, if its system holds all.
    fn on_finest(layers: &[Layer]) -> Result<Option<Self>, ReadError> {
        let on = |layer: &Layer| Self::new(layers, layer.georef.clone(), layer.cells);
        let Some(frame) = on(least(layers.iter().map(|it| (it, it.spacing_m))))? else {
            return Ok(None);
        };
        // Cells of one grid differ on the ground, so only now can the finest be told.
        let finest = least(layers.iter().zip(frame.fits.iter().map(|it| it.cell)));
        Ok(on(finest)?.filter(|frame| {
            let [low, high] = frame.bounds();
            frame.fits.iter().all(|it| it.keeps_axes)
                || match frame.fits[0].turn {
                    // Mercator goes on without end.
                    Some(turn) => {
                        (high.y - low.y) * -frame.georef.step.y < 1.1 * turn * frame.georef.step.x
                    }
                    None => ((high - low) * finest.spacing_m).max_element() < WIDEST_M,
                }
        }))
    }

    fn bounds(&self) -> [DVec2; 2] {
        let widen = |[low, high]: [DVec2; 2], it: &Fit| [low.min(it.low), high.max(it.high)];
        self.fits.iter().fold([DVec2::MAX, DVec2::MIN], widen)
    }

    /// Makes its cells so many times as large.
    fn scale(&mut self, by: DVec2) {
        self.georef.step *= by;
        for Fit { low, high, cell, turn, .. } in &mut self.fits {
            (*low, *high, *cell) = (*low / by, *high / by, *cell / by);
            *turn = turn.map(|turn| turn / by.x);
        }
    }

    /// Makes level 0 the coarsest that is as fine as every layer, and returns their levels.
    fn settle_spacing(&mut self) -> Vec<u32> {
        let aligned = self.fits.iter().filter(|it| it.keeps_axes);
        let least = aligned.fold(DVec2::ONE, |least, it| least.min(it.cell));
        self.scale(least.map(|it| if it * SAME < 1.0 { it } else { 1.0 }));
        let level = |it: &Fit| (it.cell.min_element() * SAME).log2().floor() as i32;
        let levels = Vec::from_iter(self.fits.iter().map(level));
        let finest = levels.iter().copied().min().unwrap_or(0);
        self.scale(DVec2::splat(2_f64.powi(finest)));
        levels.into_iter().map(|level| level.abs_diff(finest)).collect()
    }

    /// Moves its origin to the north-west of all, and returns its cells. They make whole quads of
    /// the coarsest layer's level, so that each finer level there is that level's surface.
    fn settle_edges(&mut self, quad: f64) -> DVec2 {
        let widest = self.fits.iter().map(|it| it.cell.x).fold(0.0, f64::max);
        let [low, high] = self.bounds();
        let ring = self.fits[0].turn.filter(|turn| high.x - low.x + 1.5 * widest >= *turn);
        let columns = ring.map(|turn| (turn / quad - 1e-3).ceil() * quad);
        if let Some((turn, columns)) = ring.zip(columns).filter(|(a, b)| (a - b).abs() > 1e-3) {
            self.scale(DVec2::new(turn / columns, 1.0));
        }
        let [low, high] = self.bounds();
        let [mut low, mut high] =
            [(low / quad + 1e-3).floor() * quad, (high / quad - 1e-3).ceil() * quad];
        let Georef { origin, step, geographic, .. } = self.georef;
        if geographic {
            let [north, south] = [90.0, -90.0].map(|pole| (pole - origin.y) / step.y / quad);
            low.y = low.y.max((north - 1e-6).ceil() * quad);
            high.y = high.y.min((south + 1e-6).floor() * quad);
        }
        self.georef.origin += step * low;
        let cells = (high - low).max(DVec2::splat(quad));
        columns.map_or(cells, |columns| cells.with_x(columns))
    }
}

/// The first whose cell is as small as any.
fn least<T>(cells: impl Iterator<Item = (T, DVec2)> + Clone) -> T {
    let areas = cells.map(|(it, cell)| (it, cell.element_product()));
    let least = areas.clone().map(|(_, area)| area).fold(f64::INFINITY, f64::min);
    let found = areas.into_iter().find(|(_, area)| *area <= least * SAME * SAME);
    found.expect("there is a layer").0
}

impl Layers {
    /// The layers come in the order in which they were given.
    pub fn new(
        name: String,
        layers: Vec<Layer>,
        spacing_m: Option<DVec2>,
    ) -> Result<Self, ReadError> {
        let first = &layers[0];
        if let Some(other) = layers.iter().find(|it| !it.georef.shares_body(&first.georef)) {
            let cause = format!("it lies on another body than {} does", first.name);
            return Err(ReadError::new(&other.name, cause));
        }
        let named = |cause: String| ReadError::new(&name, cause);
        let in_degrees = || {
            let cells = UVec2::new(MAX_SIDE - 1, MAX_SIDE / 2);
            Frame::new(&layers, first.georef.of_whole_body(cells.x), cells)
        };
        let frame = Frame::on_finest(&layers)?.map_or_else(in_degrees, |it| Ok(Some(it)))?;
        let cause = "some of it lies off its body; gdalwarp -t_srs brings it into degrees";
        let mut frame = frame.ok_or_else(|| named(cause.into()))?;
        let mut levels = frame.settle_spacing();
        let [low, high] = frame.bounds();
        let top = ((high - low).max_element() / 4.0).max(1.0).log2() as u32;
        levels.iter_mut().for_each(|level| *level = top.min(*level));
        let cells =
            frame.settle_edges(2_f64.powi(levels.iter().copied().max().unwrap_or(0) as i32));
        if cells.max_element() >= MAX_SIDE.into() {
            let finest = least(layers.iter().zip(frame.fits.iter().map(|it| it.cell)));
            let [width, height] = (cells + 1.0).to_array();
            return Err(named(format!(
                "at the spacing of {} it would be {width}×{height} samples, past the limit of \
                 {MAX_SIDE} a side; --bounds reads a part of it",
                finest.name
            )));
        }
        let (cells, Frame { georef, fits }) = (cells.as_uvec2(), frame);
        let (own_m, ground_notes) = georef.spacing_m(cells).map_err(named)?;
        let spacing_m = spacing_m.unwrap_or(own_m);
        let shape = Shape { width: cells.x + 1, height: cells.y + 1, spacing_m };
        shape.check_up_to(MAX_SIDE).map_err(named)?;

        let finest = fits.iter().map(|it| it.cell.element_product()).fold(f64::INFINITY, f64::min);
        let rank = |fit: &Fit| (8.0 * (fit.cell.element_product() / finest).log2()).round() as u32;
        let mut layers = Vec::from_iter(layers.into_iter().zip(levels).zip(fits));
        layers.sort_by_key(|((_, level), fit)| (*level, rank(fit)));
        let resampled = layers.iter().filter(|((layer, level), fit)| {
            let corner =
                (layer.georef.origin - georef.origin) / georef.step / f64::from(1 << level);
            let is_on_it = (corner - corner.round()).abs().max_element() < 1e-3;
            !(fit.keeps_axes
                && is_on_it
                && fit.cell.abs_diff_eq(DVec2::splat(f64::from(1 << level)), 1e-6))
        });
        let note = |((layer, level), _): &((Layer, u32), _)| {
            let [own, new] = [(&layer.georef, 1.0), (&georef, f64::from(1 << level))];
            let [own, new] = [own, new].map(|(georef, scale)| georef.describe_cell(scale));
            format!("{} is resampled from {own} to {new}", layer.name)
        };
        let mut notes = Vec::from_iter(resampled.clone().take(NAMED).map(note));
        let others = resampled.count() - notes.len();
        notes.extend((others > 0).then(|| format!("{others} more layers are resampled too")));
        notes.extend(ground_notes);
        let layers = layers.into_iter().rev().map(|(layer, _)| layer).collect();
        Ok(Self { name, shape, georef, notes, layers })
    }
}
