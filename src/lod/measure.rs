//! Measures tiles against every sample of a page.
//!
//! Each level's triangles nest in the next coarser level's, so the two surfaces are furthest apart
//! at a sample.

use glam::UVec2;

use super::indices::coarse_height;
use super::layout::area;
use super::{APRON, Bounds, Layout, PAGE_CELLS, Page, PageId, Record, SIDES, TileId};

const ROW: usize = PAGE_CELLS as usize + 1;

/// The tiles of one level over a page of a finer level.
pub(super) struct Measure<'a> {
    layout: &'a Layout,
    page: &'a Page,
    level: u32,
    /// The page's samples from one vertex to the next.
    step: usize,
    /// The page's samples from one tile to the next.
    span: usize,
    /// The last of the page's samples that the terrain needs.
    last: [usize; 2],
    first_tile: UVec2,
    count: UVec2,
}

impl<'a> Measure<'a> {
    pub fn new(layout: &'a Layout, id: PageId, page: &'a Page, level: u32) -> Self {
        let cells = layout.shape.cells() - id.at * id.cells();
        let last = cells.map(|cells| cells.div_ceil(1 << id.level).min(PAGE_CELLS));
        let span = layout.cells(level) >> id.level;
        Self {
            layout,
            page,
            level,
            step: 1 << (level - id.level),
            span: span as usize,
            last: last.to_array().map(|last| last as usize),
            first_tile: id.at * (PAGE_CELLS / span),
            count: last.map(|last| last.div_ceil(span)),
        }
    }

    /// Each tile with the error of its triangles, stitched or not.
    pub fn errors(&self) -> Vec<(TileId, f32)> {
        if self.layout.de_boer {
            let tiles = area(self.first_tile, self.first_tile + self.count);
            let tiles = tiles.map(|at| TileId { level: self.level, at });
            return tiles.map(|tile| (tile, self.removed_vertex_error(tile))).collect();
        }
        let mut errors = Vec::with_capacity(self.count.element_product() as usize);
        for z in 0..self.count.y {
            let by_column = self.column_errors(z as usize * self.span);
            for x in 0..self.count.x {
                let tile = TileId { level: self.level, at: self.first_tile + UVec2::new(x, z) };
                let left = x as usize * self.span;
                let columns = &by_column[left..=(left + self.span).min(self.last[0])];
                let plain = columns.iter().copied().fold(0.0, larger);
                errors.push((tile, plain.max(self.stitched_error(tile))));
            }
        }
        errors
    }

    /// de Boer's δ: how far the vertices of the next finer level are from the tile's triangles.
    fn removed_vertex_error(&self, tile: TileId) -> f32 {
        let vertices = 2 * self.layout.quads(self.level);
        let first = (tile.at - self.first_tile) * vertices;
        let height =
            |at: UVec2| self.page.at(at.x as usize * self.step / 2, at.y as usize * self.step / 2);
        let error = |at| (height(at) - coarse_height(at, height)).abs();
        area(first, first + vertices + 1).map(error).fold(0.0, larger)
    }

    /// The largest error in each column of the row of tiles that starts at sample row `top`.
    fn column_errors(&self, top: usize) -> [f32; ROW] {
        let (step, page) = (self.step, self.page);
        let per_step = 1.0 / step as f32;
        let mut worst = [0.0; ROW];
        // Down a column, a quad's surface is `start + slope·v + twist·min(v, crease)`.
        let [mut start, mut slope, mut twist, mut crease] = [[0.0_f32; ROW]; 4];
        for z in (top..(top + self.span).min(self.last[1])).step_by(step) {
            for (quad, x) in (0..self.last[0]).step_by(step).enumerate() {
                let [a, b] = [page.at(x, z), page.at(x + step, z)];
                let [c, d] = [page.at(x, z + step), page.at(x + step, z + step)];
                let falling = (quad + z / step).is_multiple_of(2);
                let (near, far) = if falling { (c - a, d - b) } else { (d - b, c - a) };
                for i in 0..=step {
                    let u = i as f32 * per_step;
                    start[x + i] = a + (b - a) * u;
                    (slope[x + i], twist[x + i]) = (near, far - near);
                    crease[x + i] = if falling { u } else { 1.0 - u };
                }
            }
            // The first row was the last of the quads above.
            for j in usize::from(z > top)..=step.min(self.last[1] - z) {
                let v = j as f32 * per_step;
                let heights = &page.heights[Page::index(0, z + j)..][..ROW];
                for x in 0..ROW {
                    let drawn = start[x] + slope[x] * v + twist[x] * smaller(v, crease[x]);
                    worst[x] = larger(worst[x], (heights[x] - drawn).abs());
                }
            }
        }
        worst
    }

    /// The error of the triangles that replace two where the neighbour is coarser.
    fn stitched_error(&self, tile: TileId) -> f32 {
        let (layout, step) = (self.layout, self.step);
        let corner = (tile.at - self.first_tile).to_array().map(|i| i as usize * self.span);
        let mut worst = 0.0;
        for (number, side) in SIDES.into_iter().enumerate() {
            if layout.neighbour(tile, side).is_none_or(|n| layout.parent(n) == layout.parent(tile))
            {
                continue;
            }
            let (across, along) = (number / 2, 1 - number / 2);
            let inward =
                |depth| corner[across] + if number % 2 == 0 { depth } else { self.span - depth };
            let [across_stride, along_stride] = [across, along].map(|axis| [1, Page::SIDE][axis]);
            let height = |position: usize, depth| {
                self.page.heights
                    [Page::index(0, 0) + position * along_stride + inward(depth) * across_stride]
            };
            for first in (corner[along]..corner[along] + self.span).step_by(2 * step) {
                let (a, b) = (height(first, 0), height(first + 2 * step, 0));
                let run = (b - a) / (2 * step) as f32;
                let rise = (height(first + step, step) - 0.5 * (a + b)) / step as f32;
                for depth in (0..step).filter(|&depth| inward(depth) <= self.last[across]) {
                    let end = (first + 2 * step - depth).min(self.last[along]);
                    let (mut offset, lift) = (depth as f32, rise * depth as f32);
                    for position in first + depth..end + 1 {
                        let drawn = a + run * offset + lift;
                        worst = larger(worst, (height(position, depth) - drawn).abs());
                        offset += 1.0;
                    }
                }
            }
        }
        worst
    }

    /// The whole record of a level-1 tile, from a level-0 page.
    ///
    /// Its dependents have no error of their own. They only follow its edge midpoints, which moves
    /// the ground one cell out, between heights that come from two cells out.
    pub fn first_record(&self, tile: TileId, error_m: f32) -> Record {
        let (page, span) = (self.page, self.span);
        let [x, z] = (tile.at - self.first_tile).to_array().map(|i| i as usize * span);
        let range = |grown: usize, error_m| {
            let first = Page::index(x, z) - grown * (Page::SIDE + 1);
            let side = span + 1 + 2 * grown;
            let mut bounds = Bounds { error_m, ..Bounds::NONE };
            for row in page.heights[first..].chunks(Page::SIDE).take(side) {
                bounds.low_m =
                    smaller(bounds.low_m, row[..side].iter().copied().fold(row[0], smaller));
                bounds.high_m =
                    larger(bounds.high_m, row[..side].iter().copied().fold(row[0], larger));
            }
            bounds
        };
        let mut edge_error = 0.0;
        for i in (1..span).step_by(2) {
            let down = [x, x + span].map(|x| (Page::index(x, z + i), Page::SIDE));
            let along = [z, z + span].map(|z| (Page::index(x + i, z), 1));
            for (middle, stride) in down.into_iter().chain(along) {
                let ends = page.heights[middle - stride] + page.heights[middle + stride];
                edge_error = larger(edge_error, (page.heights[middle] - 0.5 * ends).abs());
            }
        }
        let (mut some_holes, mut all_holes) = (false, false);
        if !page.kinds.is_empty() {
            let first = UVec2::new(x as u32, z as u32);
            let cells = || area(first, first + span as u32);
            let is_hole = |cell: UVec2| page.is_hole_quad(cell.x as usize, cell.y as usize);
            (some_holes, all_holes) = (cells().any(is_hole), cells().all(is_hole));
        }
        Record::new(range(0, error_m), range(APRON as usize, edge_error), some_holes, all_holes)
    }
}

// Unlike `f32::max` and `min`, these need not care for NaN, and compile to one instruction.
fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

fn smaller(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}
