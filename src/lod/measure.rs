//! Measures tiles against every sample of a page.
//!
//! Each level's triangles nest in the next coarser level's, so any two surfaces are furthest apart
//! at a sample.
//!
//! Besides its own error, a tile has one for its *rim*: the half quad all round it. While the tile
//! is coarser than a neighbour, it holds back the vertices on their edge, and with them that ground.
//! So it is the tile to refine for it, and the finer one need not.

use std::ops::{Range, RangeInclusive};

use glam::{IVec2, UVec2};

use super::indices::coarse_height;
use super::layout::{Layout, PAGE_CELLS, PageId, TileId, area};
use super::page::{APRON, Page};
use super::record::{Bounds, Record};
use super::samples::Sheet;

/// The most levels that lie between a tile and the samples that it is measured against.
pub(crate) const DEPTH: u32 = 5;
/// Samples round a page that measuring reads: one quad of the coarsest level.
pub(crate) const MARGIN: u32 = 1 << DEPTH;
const EDGE: usize = MARGIN as usize;
const SIDE: usize = PAGE_CELLS as usize + 1 + 2 * EDGE;

/// The worst error in each column.
type Columns = [f32; SIDE];

/// A page's heights with their margin, and NaN past the terrain's edge.
pub(crate) struct Ground<'a> {
    layout: &'a Layout,
    id: PageId,
    sheet: Sheet,
    /// The last of the page's own samples that the terrain needs.
    last: UVec2,
}

pub(crate) struct Measured {
    pub tile: TileId,
    pub own_m: f32,
    pub rim_m: f32,
}

impl Measured {
    /// Adds the error of the level that it was measured against. Its record has only its own error.
    pub fn with_residual(
        self,
        layout: &Layout,
        level: u32,
        record_of: impl Fn(TileId) -> Option<Record>,
    ) -> (TileId, Record, f32) {
        let (Self { tile, own_m, rim_m }, mut residual_m) = (self, 0.0_f32);
        if level > 0 && !layout.de_boer {
            let [first, last] = layout.corners(tile, 1 << (tile.level - 1)).map(|at| at.as_uvec2());
            let under = area(first / layout.cells(level), (last - 1) / layout.cells(level) + 1);
            let records = under.filter_map(|at| record_of(TileId { level, at }));
            residual_m = records.map(|record| record.own().error_m).fold(0.0, f32::max);
        }
        let mut record = Record::default();
        record.set_error((own_m + residual_m).max(layout.placement_error_m(tile.level)));
        (tile, record, rim_m + residual_m)
    }
}

impl<'a> Ground<'a> {
    /// `cut` gives a level's heights as they are drawn, from a first vertex and a size.
    pub fn new(layout: &'a Layout, id: PageId, cut: impl Fn(u32, IVec2, UVec2) -> Sheet) -> Self {
        let first = (id.at * PAGE_CELLS).as_ivec2() - MARGIN as i32;
        let mut sheet = cut(id.level, first, UVec2::splat(SIDE as u32));
        let last = layout.last_vertex(id.level).as_ivec2();
        sheet.blank_past(last);
        let last = (last.as_uvec2() - id.at * PAGE_CELLS).min(UVec2::splat(PAGE_CELLS));
        Self { layout, id, sheet, last }
    }

    /// The page's tiles of a coarser level.
    pub fn measure(&self, level: u32, cut: impl Fn(u32, IVec2, UVec2) -> Sheet) -> Vec<Measured> {
        let depth = level - self.id.level;
        let (span, quads) = (self.layout.cells(level) >> self.id.level, self.layout.quads(level));
        let count = self.last.map(|last| last.div_ceil(span));
        let first_tile = self.id.at * (PAGE_CELLS / span);
        // With one quad all round.
        let (first, size) = ((first_tile * quads).as_ivec2() - 1, count * quads + 3);
        let own = cut(level, first, size);
        let finer = || cut(level - 1, 2 * first, 2 * size - 1);
        let measured = |at, own_m, rim_m| Measured {
            tile: TileId { level, at: first_tile + at },
            own_m,
            rim_m,
        };
        if self.layout.de_boer {
            let finer = finer();
            let error = |at| removed_vertex_error(&finer, at * 2 * quads, 2 * quads);
            return area(UVec2::ZERO, count).map(|at| measured(at, error(at), 0.0)).collect();
        }

        let (span, half) = (span as usize, 1_usize << (depth - 1));
        let mut worst = Worst::new(span, half, count.y as usize);
        let rows = EDGE - half..=EDGE + count.y as usize * span + half;
        self.raise(&mut worst, &own, 2 * half, EDGE - 2 * half, rows.clone());
        let own_m: Vec<_> = worst.of_tiles(count, Worst::within).collect();
        // One level down, every vertex is a sample, and what is held back has been measured.
        if depth > 1 {
            let (mut finer, quads) = (finer(), 2 * quads as i32);
            let is_edge = |at: i32| at.rem_euclid(quads) == 0;
            hold_back(&mut finer, &own, |at| is_edge(at.x) && is_edge(at.y));
            for edge in (EDGE..=*rows.end()).step_by(span) {
                self.raise(&mut worst, &finer, half, EDGE - 2 * half, edge - half..=edge + half);
            }
            hold_back(&mut finer, &own, |at| is_edge(at.x) || is_edge(at.y));
            self.raise(&mut worst, &finer, half, EDGE - 2 * half, rows);
        }
        let errors = own_m.into_iter().zip(worst.of_tiles(count, Worst::around));
        area(UVec2::ZERO, count)
            .zip(errors)
            .map(|(at, (own_m, rim_m))| measured(at, own_m, rim_m))
            .collect()
    }

    /// Takes in some rows' errors under triangles whose vertices lie `step` apart, from column and
    /// row `start` on.
    fn raise(
        &self,
        worst: &mut Worst,
        vertices: &Sheet,
        step: usize,
        start: usize,
        rows: RangeInclusive<usize>,
    ) {
        let (mut quads, mut loaded) = (Quads::default(), None);
        let columns = start..start + (vertices.width - 1) * step;
        for z in rows.clone() {
            // The last row is the foot of the quads above it.
            let row = (z.min(rows.end() - 1) - start) / step;
            if loaded.replace(row) != Some(row) {
                match step {
                    2 => quads.load(vertices, row, 2),
                    4 => quads.load(vertices, row, 4),
                    _ => quads.load(vertices, row, step),
                }
            }
            let down = (z - start - row * step) as f32 / step as f32;
            quads.raise(down, &self.sheet.row(z)[columns.clone()], &mut worst.row(z)[start..]);
        }
    }
}

/// Puts some of a level's vertices on the surface of the next coarser one, which starts at the same place.
fn hold_back(finer: &mut Sheet, coarser: &Sheet, is_held: impl Fn(IVec2) -> bool) {
    let first = finer.first;
    // A multiple of four keeps the diagonals as they are, and the coordinates positive.
    let shift = 4 - (first & !3);
    let height = |at: UVec2| {
        let at = ((at.as_ivec2() - shift - first) / 2).as_usizevec2();
        coarser.row(at.y)[at.x]
    };
    for (z, row) in finer.rows_mut() {
        // Unless the whole row is held, only every fourth column can be an edge.
        let stride = if is_held(IVec2::new(1, z)) { 1 } else { 4 };
        for (x, height_m) in (first.x..).zip(row).skip(2).step_by(stride) {
            if is_held(IVec2::new(x, z)) {
                *height_m = coarse_height((IVec2::new(x, z) + shift).as_uvec2(), height);
            }
        }
    }
}

/// de Boer's δ: how far the vertices of the next finer level are from a tile's triangles.
fn removed_vertex_error(finer: &Sheet, first: UVec2, quads: u32) -> f32 {
    let height = |at: UVec2| finer.row(at.y as usize + 2)[at.x as usize + 2];
    let error = |at| (height(at) - coarse_height(at, height)).abs();
    area(first, first + quads + 1).map(error).fold(0.0, larger)
}

/// A row of quads. Down a column, its surface is `start + slope·v + twist·min(v, crease)`.
struct Quads {
    start: Columns,
    slope: Columns,
    twist: Columns,
    crease: Columns,
}

impl Default for Quads {
    fn default() -> Self {
        let [start, slope, twist, crease] = [[0.0; SIDE]; 4];
        Self { start, slope, twist, crease }
    }
}

impl Quads {
    #[inline(always)]
    fn load(&mut self, vertices: &Sheet, row: usize, step: usize) {
        let parity = (vertices.first.element_sum() + row as i32) & 1;
        let corners = vertices.row(row).array_windows().zip(vertices.row(row + 1).array_windows());
        for (quad, ([a, b], [c, d])) in corners.enumerate() {
            let falling = quad as i32 & 1 == parity;
            let (near, far) = if falling { (c - a, d - b) } else { (d - b, c - a) };
            let columns = quad * step..(quad + 1) * step;
            self.slope[columns.clone()].fill(near);
            self.twist[columns.clone()].fill(far - near);
            let along = self.start[columns.clone()].iter_mut().zip(&mut self.crease[columns]);
            for (i, (start, crease)) in along.enumerate() {
                let u = i as i32 as f32 * (1.0 / step as f32);
                (*start, *crease) = (a + (b - a) * u, if falling { u } else { 1.0 - u });
            }
        }
    }

    fn raise(&self, v: f32, heights: &[f32], worst: &mut [f32]) {
        for (x, (height_m, worst)) in (0..SIDE).zip(heights.iter().zip(worst)) {
            let drawn =
                self.start[x] + self.slope[x] * v + self.twist[x] * smaller(v, self.crease[x]);
            *worst = larger(*worst, (height_m - drawn).abs());
        }
    }
}

/// The worst errors by column. Each row of tiles has four bands: the half quad above its north
/// edge, that edge, the half quad below it, and the rest.
struct Worst {
    bands: Vec<Columns>,
    span: usize,
    half: usize,
}

impl Worst {
    fn new(span: usize, half: usize, tile_rows: usize) -> Self {
        Self { bands: vec![[0.0; SIDE]; 4 * tile_rows + 3], span, half }
    }

    fn row(&mut self, z: usize) -> &mut Columns {
        let (from_first, half) = (z + self.half - EDGE, self.half);
        let passed = [half, half + 1, 2 * half + 1].map(|start| from_first % self.span >= start);
        &mut self.bands[from_first / self.span * 4 + passed.iter().filter(|&&it| it).count()]
    }

    /// The bands that count for a row of tiles, and for each tile the columns that count in them.
    fn within(&self) -> Vec<[Range<usize>; 2]> {
        vec![[1..6, EDGE..EDGE + self.span + 1]]
    }

    fn around(&self) -> Vec<[Range<usize>; 2]> {
        let (west, east, half) = (EDGE, EDGE + self.span + 1, self.half);
        let across = west - half..east + half;
        vec![
            [0..2, across.clone()],
            [5..7, across],
            [0..7, west - half..west + 1],
            [0..7, east - 1..east + half],
        ]
    }

    fn of_tiles(
        &self,
        count: UVec2,
        parts: fn(&Self) -> Vec<[Range<usize>; 2]>,
    ) -> impl Iterator<Item = f32> {
        let parts = parts(self);
        (0..count.y as usize).flat_map(move |z| {
            let mut tiles = vec![0.0; count.x as usize];
            for [bands, columns] in &parts {
                let mut merged = [0.0; SIDE];
                for band in &self.bands[4 * z..][bands.clone()] {
                    merged
                        .iter_mut()
                        .zip(band)
                        .for_each(|(worst, &it)| *worst = larger(*worst, it));
                }
                for (x, worst) in tiles.iter_mut().enumerate() {
                    *worst = merged[x * self.span..][columns.clone()]
                        .iter()
                        .copied()
                        .fold(*worst, larger);
                }
            }
            tiles
        })
    }
}

/// The whole record of a level-1 tile, from its level-0 page.
///
/// Its dependents have no error of their own. They only follow its edge, which moves the ground
/// one cell out, between heights that come from two cells out.
pub(crate) fn first_record(layout: &Layout, page: &Page, measured: &Measured) -> Record {
    let span = layout.cells(1) as usize;
    let [x, z] = (measured.tile.at * span as u32 % PAGE_CELLS).as_usizevec2().to_array();
    let range = |grown: usize, error_m| {
        let first = Page::index(x, z) - grown * (Page::SIDE + 1);
        let side = span + 1 + 2 * grown;
        let mut bounds = Bounds { error_m, ..Bounds::NONE };
        for row in page.heights[first..].chunks(Page::SIDE).take(side) {
            bounds.low_m = smaller(bounds.low_m, row[..side].iter().copied().fold(row[0], smaller));
            bounds.high_m = larger(bounds.high_m, row[..side].iter().copied().fold(row[0], larger));
        }
        bounds
    };
    let (mut some_holes, mut all_holes) = (false, false);
    if !page.kinds.is_empty() {
        let first = UVec2::new(x as u32, z as u32);
        let cells = || area(first, first + span as u32);
        let is_hole = |cell: UVec2| page.is_hole_quad(cell.x as usize, cell.y as usize);
        (some_holes, all_holes) = (cells().any(is_hole), cells().all(is_hole));
    }
    let (own, rim) = (range(0, measured.own_m), range(APRON as usize, measured.rim_m));
    Record::new(own, rim, some_holes, all_holes)
}

// Unlike `f32::max` and `min`, these compile to one instruction. They pass over a NaN in `b`.
fn larger(a: f32, b: f32) -> f32 {
    if b > a { b } else { a }
}

fn smaller(a: f32, b: f32) -> f32 {
    if b < a { b } else { a }
}
