//! The pages and the records of ground that has no detail beyond the next coarser level's.
//!
//! A sparse pack leaves such pages out, and they are made from their parents when the curve of the
//! globe, the light or a finer neighbour needs them.

use glam::{IVec2, UVec2};

use super::{APRON, Page};
use crate::grid::SampleKind;
use crate::lod::layout::{Layout, PAGE_CELLS, PageId, TileId, area};
use crate::lod::record::{Bounds, Record};
use crate::lod::samples::{Sheet, midpoint};

/// A plain tile's record follows from the vertices up to so many quads around it. All that its
/// dependents' records follow from lies within them.
pub(crate) const PLAIN_REACH: u32 = 2 * APRON;
/// The error of a plain tile's dependents as a share of its own. Theirs is half, and then saturated.
const DEPENDENTS_SHARE: f32 = 0.75;

/// `kinds` is `None` where all are valid.
pub(crate) fn plain_record(
    layout: &Layout,
    tile: TileId,
    heights: &Sheet,
    kinds: Option<&Sheet>,
) -> Record {
    let quads = layout.quads(tile.level);
    let range = |sheet: &Sheet, reach: u32| {
        sheet.range((tile.at * quads).as_ivec2() - reach as i32, quads + 2 * reach + 1)
    };
    let [low_m, high_m] = range(heights, PLAIN_REACH);
    let own = Bounds { error_m: layout.placement_error_m(tile.level), low_m, high_m };
    let is_hole = |kind: f32| kind == SampleKind::Hole.code();
    let [all_holes, some_holes] = kinds.map_or([false; 2], |kinds| range(kinds, 0).map(is_hole));
    Record::new(
        own,
        Bounds { error_m: own.error_m * DEPENDENTS_SHARE, ..own },
        some_holes,
        all_holes,
    )
}

impl Page {
    /// The heights and the kinds of a few of its vertices, counted from its corner. Past its apron, that repeats.
    pub fn sheets(&self, first: IVec2, size: UVec2) -> [Sheet; 2] {
        let [from, to] = [first.as_uvec2(), first.as_uvec2() + size];
        let places =
            area(from, to).map(|at| at.min(UVec2::splat(PAGE_CELLS + APRON)).as_usizevec2());
        let indices = Vec::from_iter(places.map(|at| Self::index(at.x, at.y)));
        let kinds = indices.iter().map(|&i| self.kinds.get(i).map_or(0.0, |kind| kind.code()));
        let heights = indices.iter().map(|&i| self.heights[i]);
        [heights.collect(), kinds.collect()].map(|heights| Sheet {
            first,
            width: size.x as usize,
            heights,
        })
    }

    /// A page that is this one's surface, and one of its children.
    pub fn below(&self, layout: &Layout, id: PageId) -> Self {
        let corner = (id.at * PAGE_CELLS).as_ivec2();
        let refined = |heights: Vec<f32>, between: fn(f32, f32) -> f32| {
            let first = (id.at / 2 * PAGE_CELLS).as_ivec2() - APRON as i32;
            let from = (corner - PLAIN_REACH as i32).max(IVec2::ZERO);
            let to = (corner + (PAGE_CELLS + PLAIN_REACH) as i32)
                .min(layout.last_vertex(id.level).as_ivec2());
            let own = Sheet { first, width: Self::SIDE, heights }.refined(
                from,
                (to + 1 - from).as_uvec2(),
                between,
            );
            own.stretched(
                corner - PLAIN_REACH as i32,
                UVec2::splat(PAGE_CELLS + 1 + 2 * PLAIN_REACH),
            )
        };
        let heights = refined(self.heights.clone(), midpoint);
        let codes = Vec::from_iter(self.kinds.iter().map(|&kind| kind.code()));
        let kinds = (!codes.is_empty()).then(|| refined(codes, f32::max));

        let side = layout.tiles_per_page(id.level);
        let record = |at: UVec2| match at.cmplt(layout.tiles(id.level)).all() {
            true => plain_record(layout, TileId { level: id.level, at }, &heights, kinds.as_ref()),
            false => Record::default(),
        };
        let tiles = area(id.at * side, (id.at + 1) * side).filter(|_| id.level > 0);
        let records = tiles.map(record).collect();
        let own = |sheet: Sheet| {
            sheet.stretched(corner - APRON as i32, UVec2::splat(Self::SIDE as u32)).heights
        };
        let kinds = kinds.map(own).filter(|codes| codes.iter().any(|&code| code > 0.0));
        let kinds =
            kinds.into_iter().flatten().map(|code| SampleKind::ALL[code as usize]).collect();
        Self { heights: own(heights), kinds, offsets: Vec::new(), records }
    }

    /// For each of its own samples, whether all around it lie on the next coarser level's surface.
    pub fn plain_samples(&self) -> Vec<bool> {
        let evens =
            self.heights.chunks(Self::SIDE).step_by(2).flat_map(|row| row.iter().step_by(2));
        let coarse = Sheet {
            first: -IVec2::ONE,
            width: Self::SIDE.div_ceil(2),
            heights: evens.copied().collect(),
        };
        let side = PAGE_CELLS as usize + 1;
        let surface = coarse.refined(-IVec2::ONE, UVec2::splat(side as u32 + 2), midpoint);
        let row = |z: usize| {
            let own = &self.heights[(z + 1) * Self::SIDE + 1..];
            let is_on = Vec::from_iter(surface.row(z).iter().zip(own).map(|(a, b)| a == b));
            Vec::from_iter(is_on.array_windows().map(|[a, b, c]| a & b & c))
        };
        let rows = Vec::from_iter((0..side + 2).map(row));
        rows.array_windows().flat_map(|[a, b, c]| (0..side).map(|x| a[x] & b[x] & c[x])).collect()
    }
}
