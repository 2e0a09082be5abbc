//! Reads a layer's files, and takes their heights at the vertices of its level, bilinearly.

use std::collections::HashSet;
use std::sync::Arc;

use glam::{DVec2, IVec2, UVec2, Vec2};
use rayon::prelude::*;

use super::block::{Room, SIDE};
use super::field::{BATCH, Blocks, Elsewhere, Field, first_vertex};
use super::frame::Layer;
use crate::error::ReadError;
use crate::geo::{Conversion, Georef};
use crate::grid::{SampleKind, Shape, Source, Survey, UNCOVERED, Voids};
use crate::lod::{Layout, PageId, Sheet, area};

/// How far a place that is interpolated may be from the true one, in the layer's cells.
const TOLERANCE: f64 = 0.005;
/// A sample covers the ground this far from it, in cells. The rest is for rounding.
const REACH: f32 = 0.51;

/// Places within a sheet are whole numbers, of which so many bits are a fraction of a cell.
const FRACTION_BITS: u32 = 20;
const ONE: i32 = 1 << FRACTION_BITS;

/// A layer's samples, in its own grid. A void that is to be a hole is [`UNCOVERED`].
pub(super) struct Heights(Field);

impl Heights {
    pub fn new(layer: &Layer, room: &Arc<Room>) -> Self {
        let [width, height] = (layer.cells + 1).max(UVec2::splat(2)).to_array();
        let layout = Layout::tree(Shape { width, height, spacing_m: DVec2::ONE }, 8);
        Self(Field::new(layout, room, Elsewhere::Is(UNCOVERED), Blocks::Replace))
    }

    /// Adds a file, and calls `advance` with each number of samples that it has read.
    pub fn read<E: From<ReadError>>(
        &mut self,
        (corner, source): &mut (UVec2, Source),
        voids: Voids,
        mut advance: impl FnMut(u64) -> Result<(), E>,
    ) -> Result<(), E> {
        let (shape, mut survey) = (source.shape, Survey::new(source.shape));
        let bands = (0..shape.height).step_by(SIDE as usize);
        let bands = bands.map(|first| first..shape.height.min(first + SIDE));
        let band_of = |rows: &std::ops::Range<u32>| {
            let size = UVec2::new(shape.width, rows.len() as u32);
            Sheet::even((*corner + UVec2::Y * rows.start).as_ivec2(), size, UNCOVERED)
        };
        for rows in bands.clone() {
            let mut band = band_of(&rows);
            source.rows.read(rows.start, &mut band.heights)?;
            survey.add_rows(&band.heights);
            self.merge(
                &band,
                |known, new| if known.is_nan() && !new.is_nan() { new } else { known },
            );
            advance(band.heights.len() as u64)?;
        }
        // Sums would carry such a height into a finer layer that hides it.
        survey.check_range().map_err(|cause| ReadError::new(&source.name, cause))?;
        let voids = survey.into_voids(voids);
        for rows in bands {
            let mut band = None;
            for row in rows.clone() {
                for run in
                    voids.runs(row, 0..shape.width).filter(|it| it.kind == SampleKind::Filled)
                {
                    let band = band.get_or_insert_with(|| band_of(&rows));
                    let first = ((row - rows.start) * shape.width + run.columns.start) as usize;
                    band.heights[first..][..run.columns.len()].fill(f32::NAN);
                }
            }
            if let Some(band) = band {
                self.merge(&band, |known, new| if is_uncovered(known) { new } else { known });
            }
        }
        Ok(())
    }

    fn merge(&mut self, band: &Sheet, winner: impl Fn(f32, f32) -> f32 + Sync) {
        let (first, end) = (band.first, band.first + band.size().as_ivec2());
        let places = area(first.as_uvec2() / SIDE, (end - 1).as_uvec2() / SIDE + 1);
        let merged = |at| {
            let id = PageId { level: 0, at };
            let mut block = self.0.unbounded(0, first_vertex(id), UVec2::splat(SIDE));
            let [from, to] = [first.x.max(block.first.x), end.x.min(block.first.x + SIDE as i32)];
            let skipped = (from - block.first.x) as usize;
            for (z, row) in block.rows_mut().filter(|(z, _)| (first.y..end.y).contains(z)) {
                let new = &band.row((z - first.y) as usize)[(from - first.x) as usize..];
                let pairs = row[skipped..][..(to - from) as usize].iter_mut().zip(new);
                pairs.for_each(|(known, &new)| *known = winner(*known, new));
            }
            let is_empty = block.heights.iter().all(|&it| is_uncovered(it));
            (!is_empty).then(|| (id, self.0.block_of(block.heights)))
        };
        let blocks: Vec<_> = Vec::from_iter(places).into_par_iter().filter_map(merged).collect();
        self.0.extend(blocks);
    }
}

pub(super) fn is_uncovered(height: f32) -> bool {
    height.to_bits() == UNCOVERED.to_bits()
}

pub(super) struct Resampler<'a> {
    heights: Heights,
    /// From the layer to the terrain.
    conversion: Conversion,
    /// The layer's columns that go once round the body, and its middle one.
    turn: Option<f64>,
    middle: f64,
    layout: &'a Layout,
    level: u32,
}

impl<'a> Resampler<'a> {
    pub fn new(
        layer: &Layer,
        heights: Heights,
        (georef, layout): (&Georef, &'a Layout),
        level: u32,
    ) -> Result<Self, String> {
        let [own, terrain] = [(&layer.georef, layer.cells), (georef, layout.shape.cells())];
        let (conversion, turn) =
            (Conversion::new([own, terrain])?, Conversion::new([terrain, own])?.turn);
        Ok(Self {
            heights,
            conversion,
            turn,
            middle: f64::from(layer.cells.x) / 2.0,
            layout,
            level,
        })
    }

    /// Fills the blocks that it reaches. They are found by spreading from some that it must.
    pub fn run<E>(
        &self,
        into: &mut Field,
        mut go_on: impl FnMut() -> Result<(), E>,
    ) -> Result<(), E> {
        let (cells, last) =
            (self.layout.shape.cells().as_dvec2(), self.layout.last_vertex(self.level) / SIDE);
        let seed = |id: PageId| {
            let own_last = self.heights.0.layout.shape.cells();
            let middle = (id.at * SIDE + ((id.at + 1) * SIDE).min(own_last)).as_dvec2() / 2.0;
            let there = self.conversion.forward(middle)?;
            let there = there.with_x(self.conversion.column_near(there.x, cells.x / 2.0));
            Some((there.as_uvec2() >> self.level).map(|it| it / SIDE).min(last))
        };
        let is_ring = self.conversion.turn.is_some_and(|turn| turn < cells.x + 0.5);
        let (mut seen, mut waiting) = (HashSet::new(), Vec::new());
        let mut spread = |from: UVec2, waiting: &mut Vec<UVec2>| {
            for step in area(UVec2::ZERO, UVec2::splat(3)) {
                let mut at = (from + step).as_ivec2() - 1;
                at.x = if is_ring { at.x.rem_euclid(last.x as i32 + 1) } else { at.x };
                if at.as_uvec2().cmple(last).all() && seen.insert(at) {
                    waiting.push(at.as_uvec2());
                }
            }
        };
        self.heights.0.ids(0).into_iter().filter_map(seed).for_each(|at| spread(at, &mut waiting));
        while !waiting.is_empty() {
            let batch = waiting.split_off(waiting.len().saturating_sub(BATCH));
            let block = |at| {
                let id = PageId { level: self.level, at };
                let mut out = Sheet::even(first_vertex(id), UVec2::splat(SIDE), UNCOVERED);
                let is_reached = self.fill(&mut out, first_vertex(id), SIDE as i32);
                let is_empty = out.heights.iter().all(|&it| is_uncovered(it));
                is_reached.then(|| (id, (!is_empty).then(|| into.block_of(out.heights))))
            };
            for (id, block) in batch.into_par_iter().filter_map(block).collect::<Vec<_>>() {
                into.extend(block.map(|block| (id, block)));
                spread(id.at, &mut waiting);
            }
            go_on()?;
        }
        Ok(())
    }

    /// The place of a vertex in the layer, on the side of its seam that is nearest a column.
    fn place(&self, vertex: IVec2, near: f64) -> Option<DVec2> {
        let mut at = self.conversion.backward(vertex.as_dvec2() * f64::from(1 << self.level))?;
        at.x += self.turn.map_or(0.0, |turn| ((near - at.x) / turn).round() * turn);
        // A sample that lies on a vertex is taken as it is.
        Some(at.map(|it| if (it - it.round()).abs() < 1e-3 { it.round() } else { it }))
    }

    /// Fills a square, in quarters unless the map is even enough over it. False if no block of the
    /// layer is there.
    fn fill(&self, out: &mut Sheet, first: IVec2, side: i32) -> bool {
        let last = self.layout.last_vertex(self.level).as_ivec2();
        if first.cmpgt(last).any() {
            return false;
        }
        let middle = self.place(first + side / 2, self.middle);
        if side == 1 {
            return middle.is_some_and(|at| self.interpolate(out, first, 1, [at; 4]));
        }
        let near = middle.map_or(self.middle, |at| at.x);
        let probes = area(UVec2::ZERO, UVec2::splat(3));
        let probes =
            Vec::from_iter(probes.map(|at| self.place(first + at.as_ivec2() * side / 2, near)));
        if probes.iter().all(Option::is_none) {
            return false;
        }
        if let Some(&[a, north, b, west, middle, east, c, south, d]) =
            probes.into_iter().collect::<Option<Vec<_>>>().as_deref()
        {
            let pairs =
                [(north, a, b), (south, c, d), (west, a, c), (east, b, d), (middle, west, east)];
            let is_even = pairs.iter().all(|(at, a, b)| at.distance(a.midpoint(*b)) < TOLERANCE);
            let reach = a.distance(d).max(b.distance(c));
            // Where the map is wild, and far from the layer, halving would go on for long.
            let size = self.heights.0.layout.shape.cells().as_dvec2();
            let beyond = (-middle).max(middle - size).max_element();
            if beyond > 2.0 * reach + 2.0 {
                return false;
            }
            if is_even && reach < 900.0 {
                return self.interpolate(out, first, side, [a, b, c, d]);
            }
        }
        let quarters =
            area(UVec2::ZERO, UVec2::splat(2)).map(|at| first + at.as_ivec2() * side / 2);
        quarters.filter(|&first| self.fill(out, first, side / 2)).count() > 0
    }

    /// `corners` are the places of a square's first vertex and of those just past its other corners.
    fn interpolate(&self, out: &mut Sheet, first: IVec2, side: i32, corners: [DVec2; 4]) -> bool {
        let [low, high] =
            [DVec2::min, DVec2::max].map(|it| corners.into_iter().fold(corners[0], it));
        let (from, size) = (low.floor().as_ivec2() - 2, (high - low).ceil().as_uvec2() + 7);
        let Some(sheet) = self.sheet(from, size) else { return false };
        let [a, b, c, d] = corners.map(|at| (at - from.as_dvec2()) * f64::from(ONE));
        let count =
            (self.layout.last_vertex(self.level).as_ivec2() + 1 - first).min(IVec2::splat(side));
        let (skipped, share) = ((first - out.first).as_usizevec2(), 1.0 / f64::from(side));
        for (z, (_, row)) in (0..count.y).zip(out.rows_mut().skip(skipped.y)) {
            let down = f64::from(z) * share;
            let (west, east) = (a + (c - a) * down, b + (d - b) * down);
            let [west, step] = [west, (east - west) * share].map(|it| it.round().as_ivec2());
            for (x, out) in (0..count.x).zip(&mut row[skipped.x..]) {
                *out = bilinear(&sheet, west + step * x);
            }
        }
        true
    }

    /// Some of the layer's samples, from both sides of its seam. `None` if it has no block there.
    fn sheet(&self, first: IVec2, size: UVec2) -> Option<Sheet> {
        let field = &self.heights.0;
        let turn = self.turn.map(|turn| turn.round().min(1e9) as i32);
        let shifts = turn.into_iter().flat_map(|turn| [turn, -turn]);
        let has_block = |first: &IVec2| {
            let [from, to] = [*first, first + size.as_ivec2() + SIDE as i32 - 1];
            let [from, to] = [from, to].map(|at| at.max(IVec2::ZERO).as_uvec2() / SIDE);
            area(from, to).any(|at| field.has(PageId { level: 0, at }))
        };
        let sides = [0].into_iter().chain(shifts).map(|shift| first + IVec2::X * shift);
        sides.filter(has_block).map(|first| field.unbounded(0, first, size)).reduce(
            |mut own, other| {
                let pairs = own.heights.iter_mut().zip(other.heights);
                pairs.filter(|(own, _)| is_uncovered(**own)).for_each(|(own, other)| *own = other);
                own
            },
        )
    }
}

#[inline]
fn bilinear(sheet: &Sheet, at: IVec2) -> f32 {
    let (cell, within) = (at >> FRACTION_BITS, (at & (ONE - 1)).as_vec2() * (1.0 / ONE as f32));
    let index = cell.y as usize * sheet.width + cell.x as usize;
    let rows = &sheet.heights[index..index + sheet.width + 2];
    let [a, b, c, d] = [rows[0], rows[1], rows[sheet.width], rows[sheet.width + 1]];
    let (north, south) = (a + (b - a) * within.x, c + (d - c) * within.x);
    let height = north + (south - north) * within.y;
    if height.is_nan() { beside_a_void(sheet, cell, within) } else { height }
}

/// The nearest height goes on at its own slope over its half of a cell. Further off is the nearest void.
fn beside_a_void(sheet: &Sheet, cell: IVec2, within: Vec2) -> f32 {
    let at = |step: IVec2| sheet.row((cell.y + step.y) as usize)[(cell.x + step.x) as usize];
    let way = |corner: IVec2| within - corner.as_vec2();
    let corners = [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE].into_iter();
    let Some(nearest) =
        corners.filter(|&it| way(it).abs().max_element() <= REACH).find(|&it| !at(it).is_nan())
    else {
        return at(within.round().as_ivec2());
    };
    let rise = |axis: IVec2| {
        let towards = axis * (1 - 2 * nearest);
        let slopes = [at(nearest + towards) - at(nearest), at(nearest) - at(nearest - towards)];
        slopes.into_iter().find(|it| !it.is_nan()).unwrap_or(0.0)
            * way(nearest).dot(towards.as_vec2())
    };
    at(nearest) + rise(IVec2::X) + rise(IVec2::Y)
}
