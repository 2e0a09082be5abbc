//! Makes the pages of a patchwork that differ from their parents' surfaces, from the finest level up.
//!
//! A tile near a finer layer is *rough*, and is fitted and measured as those of any terrain are.
//! Every other tile is plain, and has the record that a reader works out for a page that is not kept.

use glam::{IVec2, UVec2};
use rayon::prelude::*;

use super::block::{Block, SIDE};
use super::cover::{Rect, contains};
use super::field::{Blocks, Elsewhere, Field, first_vertex};
use super::patchwork::{NEAR_QUADS, Patchwork};
use crate::error::ReadError;
use crate::grid::SampleKind;
use crate::lod::{
    APRON, DEPTH, Ground, Offset, PLAIN_REACH, Page, PageId, PageMap, Record, Samples, Sheet,
    TileId, area, first_record, fit, plain_record,
};

/// Vertices are fitted up to so many quads from a finer layer, and tiles are rough up to so many.
const FITTED_QUADS: i32 = 10;
const ROUGH_QUADS: i32 = NEAR_QUADS / 2 - 4;
/// Pages that are handed on together: work for many cores, in about 20 MiB.
const BATCH: usize = 64;

struct Maker<'a> {
    ground: &'a Patchwork,
    /// How far each vertex is drawn above its sample.
    offsets: Field,
    /// Those of the pages that are kept. Level 0 has none.
    records: PageMap<Option<Block>>,
}

impl Patchwork {
    /// The pages of a level that are kept, row by row.
    pub fn pages(&self, level: u32) -> Vec<PageId> {
        let mut ids = self.cover.blocks(level, NEAR_QUADS);
        ids.retain(|id| id.at.cmplt(self.layout.pages(level)).all());
        ids
    }

    /// Hands on all of those, some at a time.
    pub fn make_pages<E: From<ReadError>>(
        &self,
        mut take: impl FnMut(&[(PageId, Page)]) -> Result<(), E>,
    ) -> Result<(), E> {
        let offsets = self.heights.beside(Elsewhere::Is(0.0), Blocks::Replace);
        let mut maker = Maker { ground: self, offsets, records: PageMap::default() };
        for level in 0..=self.layout.top {
            let ids = self.cover.blocks(level, FITTED_QUADS);
            let blocks: Vec<_> = ids.into_par_iter().filter_map(|id| maker.fit(id)).collect();
            maker.offsets.extend(blocks);
            for ids in self.pages(level).chunks(BATCH) {
                let pages: Vec<_> = ids.par_iter().map(|&id| (id, maker.page(id))).collect();
                for (id, Page { records, .. }) in &pages {
                    let block = || self.heights.block_of(bytemuck::cast_slice(records).into());
                    maker.records.insert(*id, (level > 0).then(block));
                }
                self.heights.check().map_err(|cause| ReadError::new(&self.name, cause))?;
                take(&pages)?;
            }
        }
        Ok(())
    }

    fn samples(&self, id: PageId) -> Page {
        let (first, size) = (first_vertex(id) - APRON as i32, UVec2::splat(Page::SIDE as u32));
        let codes = self.kinds.cut(id.level, first, size).heights;
        let mut kinds = Vec::from_iter(codes.into_iter().map(|code| self.kind(code)));
        if kinds.iter().all(|&kind| kind == SampleKind::Valid) {
            kinds.clear();
        }
        let heights = self.heights.cut(id.level, first, size).heights;
        Page { heights, kinds, offsets: Vec::new(), records: Vec::new() }
    }
}

impl Maker<'_> {
    fn fit(&self, id: PageId) -> Option<(PageId, Block)> {
        let Patchwork { layout, heights, cover, .. } = self.ground;
        let (corner, near) = (first_vertex(id), cover.near_finer(id, FITTED_QUADS));
        let last = (layout.shape.cells() >> id.level).as_ivec2().min(corner + SIDE as i32 - 1);
        let within = |[from, to]: &Rect| [from.max(corner), to.min(last)];
        let near = Vec::from_iter(near.iter().map(within).filter(|[a, b]| a.cmple(*b).all()));
        let [from, to] = near.iter().copied().reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])?;
        let (from, end) = (from.as_uvec2(), to.as_uvec2() + 1);
        let mut metres = vec![0.0; (SIDE * SIDE) as usize];
        for (at, offset) in area(from, end).zip(fit(layout, heights, id.level, from..end)) {
            if near.iter().any(|&rect| contains(rect, at.as_ivec2())) {
                metres[(at.y % SIDE * SIDE + at.x % SIDE) as usize] = offset.metres();
            }
        }
        Some((id, heights.block_of(metres)))
    }

    /// A level's heights as they are drawn.
    fn drawn(&self, level: u32, first: IVec2, size: UVec2) -> Sheet {
        let mut sheet = self.ground.heights.cut(level, first, size);
        if level > 0 {
            let offsets = self.offsets.cut(level, first, size).heights;
            sheet.heights.iter_mut().zip(offsets).for_each(|(height, offset)| *height += offset);
        }
        sheet
    }

    fn page(&self, id: PageId) -> Page {
        let (layout, mut page) = (&self.ground.layout, self.ground.samples(id));
        if id.level == 0 {
            return page;
        }
        let size = UVec2::splat(Page::SIDE as u32);
        let offsets = self.offsets.cut(id.level, first_vertex(id) - APRON as i32, size);
        page.offsets = offsets.heights.into_iter().map(Offset::of_rounded).collect();

        let side = layout.tiles_per_page(id.level);
        let (first, end) = (id.at * side, ((id.at + 1) * side).min(layout.tiles(id.level)));
        page.records = vec![Record::default(); (side * side) as usize];
        let index = |at: UVec2| (at.y % side * side + at.x % side) as usize;
        for (at, record) in area(first, end).zip(self.plain_records(id.level, first, end).0) {
            page.records[index(at)] = record;
        }
        let near = self.ground.cover.near_finer(id, ROUGH_QUADS);
        let quads = layout.quads(id.level) as i32;
        let is_rough = |tile: TileId| {
            let first = tile.at.as_ivec2() * quads;
            near.iter().any(|&[from, to]| contains([from - quads, to], first))
        };
        let mut rough = if near.is_empty() { Vec::new() } else { self.measure(id.level, id) };
        rough.retain(|(tile, ..)| is_rough(*tile));
        let below = (id.level > 1 && !rough.is_empty()).then(|| {
            let end = (2 * end + 1).min(layout.tiles(id.level - 1));
            self.records(id.level - 1, (2 * first).saturating_sub(UVec2::ONE), end)
        });
        for (tile, record, rim_m) in rough {
            page.records[index(tile.at)] = below.as_ref().map_or(record, |below| {
                Record::saturated(layout, tile, [record.own().error_m, rim_m], |it| below.of(it))
            });
        }
        page
    }

    /// Measures the tiles of a level over a page, each against the finest page that is kept under it.
    fn measure(&self, level: u32, id: PageId) -> Vec<(TileId, Record, f32)> {
        let layout = &self.ground.layout;
        let goes_on = id.level > level.saturating_sub(DEPTH);
        let children = goes_on.then(|| layout.page_children(id)).into_iter().flatten();
        let (kept, others): (Vec<_>, Vec<_>) =
            children.partition(|it| self.records.contains_key(it));
        let mut found: Vec<_> =
            kept.par_iter().flat_map_iter(|&it| self.measure(level, it)).collect();
        if id.level == level || goes_on && others.is_empty() {
            return found;
        }
        let cut = |level, first, size| self.drawn(level, first, size);
        let mut measured = Ground::new(layout, id, cut).measure(level, cut);
        measured.retain(|it| !goes_on || others.contains(&layout.page_of(it.tile, id.level - 1)));
        if level == 1 {
            let page = self.ground.samples(id);
            return measured
                .iter()
                .map(|it| (it.tile, first_record(layout, &page, it), 0.0))
                .collect();
        }
        let own = (id.level > 0).then(|| {
            let (side, reach) = (layout.tiles_per_page(id.level), 1 << (DEPTH - 2));
            let end = ((id.at + 1) * side + reach).min(layout.tiles(id.level));
            self.records(id.level, (id.at * side).saturating_sub(UVec2::splat(reach)), end)
        });
        let record = |tile| own.as_ref().map(|own| own.of(tile));
        found.extend(measured.into_iter().map(|it| it.with_residual(layout, id.level, record)));
        found
    }

    fn plain_records(&self, level: u32, first: UVec2, end: UVec2) -> Records {
        let Patchwork { layout, heights, kinds, .. } = self.ground;
        let quads = layout.quads(level);
        let corner = (first * quads).as_ivec2() - PLAIN_REACH as i32;
        let size = (end - first) * quads + 2 * PLAIN_REACH + 1;
        let (heights, mut kinds) =
            (heights.cut(level, corner, size), kinds.cut(level, corner, size));
        kinds.heights.iter_mut().for_each(|code| *code = self.ground.kind(*code).code());
        let record = |at| plain_record(layout, TileId { level, at }, &heights, Some(&kinds));
        Records(area(first, end).map(record).collect(), first, end.x - first.x)
    }

    /// Those of a level that is done.
    fn records(&self, level: u32, first: UVec2, end: UVec2) -> Records {
        let side = self.ground.layout.tiles_per_page(level);
        let mut all = Records(
            vec![Record::default(); (end - first).element_product() as usize],
            first,
            end.x - first.x,
        );
        for at in area(first / side, (end - 1) / side + 1) {
            let (from, to) = (first.max(at * side), end.min((at + 1) * side));
            let part = match self.records.get(&PageId { level, at }) {
                Some(Some(block)) => {
                    let floats = block.read(0..(4 * side * side) as usize);
                    Records(bytemuck::pod_collect_to_vec(&floats), at * side, side)
                }
                _ => self.plain_records(level, from, to),
            };
            for at in area(from, to) {
                let index = all.index(at);
                all.0[index] = part.of(TileId { level, at });
            }
        }
        all
    }
}

/// Those of a rectangle of tiles, with its first tile and its width.
struct Records(Vec<Record>, UVec2, u32);

impl Records {
    fn index(&self, at: UVec2) -> usize {
        ((at.y - self.1.y) * self.2 + at.x - self.1.x) as usize
    }

    fn of(&self, tile: TileId) -> Record {
        self.0[self.index(tile.at)]
    }
}
