//! Selection on the CPU: a quadtree walk. `shaders/select` has its twin, function for function.

use encase::ShaderType;
use glam::{IVec2, UVec2};

use super::SATURATION;
use super::clock::Clocks;
use super::indices::coarse_height;
use super::layout::{CORNERS, Layout, PAGE_CELLS, PageId, SIDES, TileId};
use super::record::{Bounds, Record};
use super::round::hems;
use super::threshold::Histogram;
use super::viewpoint::Sight;

/// Up to this many times the threshold, a tile's children are drawn as its own surface, with all its
/// edges stitched. So it makes no difference whether it refined, and the walk may round one way
/// where the morphs round the other.
pub(crate) const UNDECIDED: f32 = 1.0005;

/// What has been loaded.
pub(crate) trait Pages {
    /// `None` where the tile's page is missing. Not for level 0.
    fn record(&self, tile: TileId) -> Option<Record>;
    /// How far tiles may morph into a page: 0 while it is missing, 1 once it is fully in.
    fn fade(&self, page: PageId) -> f32;
}

/// The settings that selection follows. The flags are 0 or 1, as the shaders take them.
#[derive(Debug, Clone, Copy, Default, PartialEq, ShaderType)]
pub(crate) struct Rules {
    /// Whether a refinement moves into place, or jumps there.
    pub morphs: u32,
    /// Whether [`Clocks`] drive the morphs, not the distance.
    pub clocked: u32,
    /// The share of a morph that the clock allows in this frame.
    pub clock_step: f32,
    /// 0 for no budget.
    pub max_triangles: u32,
    /// The most visible tiles that may split in four.
    pub max_splits: u32,
}

/// A tile that was selected for drawing.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Tile {
    /// It uses every `2^level`th sample.
    pub level: u32,
    /// Its column and row among the tiles of its level.
    pub position: UVec2,
    /// Bits 0 to 3 say that its west, east, north or south edge has the next coarser level's vertices.
    pub stitch: u8,
    /// How far its vertices have moved from its parent's surface to their own heights, from 0 to 1.
    pub morph: f32,
    /// The same for those on its west, east, north and south edges.
    pub edge_morphs: [f32; 4],
    /// The same at its north-west, north-east, south-west and south-east corners.
    pub corner_morphs: [f32; 4],
    /// The level of the page that lights it, unless it is cut.
    pub(crate) normals_level: u32,
    /// Whether each pixel must look its page up: it reaches into a hole, past the terrain's edge
    /// or over several pages of normals.
    pub(crate) cut: bool,
}

impl Tile {
    /// The height at which a vertex is drawn. The vertex counts quads from the tile's corner, and
    /// `height` takes a level and one of its vertices.
    pub(crate) fn vertex_height(
        &self,
        layout: &Layout,
        vertex: UVec2,
        height: impl Fn(u32, UVec2) -> f32,
    ) -> f32 {
        let quads = layout.quads(self.level);
        let at = self.position * quads + vertex;
        let outwards = vertex.as_ivec2().map(|i| i32::from(i == quads as i32) - i32::from(i == 0));
        let mut rim = SIDES
            .into_iter()
            .zip(self.edge_morphs)
            .chain(CORNERS.into_iter().zip(self.corner_morphs));
        let morph = rim.find(|(step, _)| *step == outwards).map_or(self.morph, |(_, morph)| morph);
        let own_m = height(self.level, at);
        if morph == 1.0 {
            return own_m;
        }
        let coarse_m = coarse_height(at, |at| height(self.level + 1, at / 2));
        coarse_m + (own_m - coarse_m) * morph
    }
}

#[derive(Clone, Copy)]
struct Visit {
    tile: TileId,
    priority: f32,
    parent_priority: f32,
    record: Record,
}

/// One view's selection, with the memory that it reuses from frame to frame.
#[derive(Default)]
pub(crate) struct Selector {
    /// Finest level first.
    pub tiles: Vec<Tile>,
    /// The priority above which tiles refined: 1, unless a limit raised it.
    pub threshold: f32,
    /// Whether it was the tile list that raised it.
    pub overflowed: bool,
    /// The highest priority of a tile that is waiting for a page, or 0.
    pub waiting_priority: f32,
    /// The missing pages that tiles want to refine into. One may be named many times.
    pub wanted: Vec<PageId>,
    pub clocks: Clocks,
    visits: Vec<Visit>,
}

impl Selector {
    pub fn select(&mut self, layout: &Layout, pages: &impl Pages, view: &impl Sight, rules: Rules) {
        self.select_by(layout, pages, [view; 2], rules);
    }

    /// With one view for the walk and one for the morphs, as two shaders that round differently have.
    pub(super) fn select_by(
        &mut self,
        layout: &Layout,
        pages: &impl Pages,
        [view, for_morphs]: [&impl Sight; 2],
        rules: Rules,
    ) {
        let margins = std::array::from_fn(|level| layout.margin(layout.top.min(level as u32)));
        let caps = std::array::from_fn(|level| layout.priority_cap(level as u32));
        let judge = Judge { layout, pages, view, rules, margins, caps };
        if rules.clocked == 1 {
            let wants =
                |tile| judge.fade_below(tile) > 0.0 && judge.wish(tile, pages.record(tile)) > 1.0;
            self.clocks.advance(layout, rules.clock_step, wants);
        } else {
            self.clocks = Clocks::default();
        }
        self.descend(&judge);
        self.emit(&Judge { view: for_morphs, ..judge });
    }

    pub fn visited(&self) -> usize {
        self.visits.len()
    }

    fn descend(&mut self, judge: &Judge<impl Pages, impl Sight>) {
        let Judge { layout, rules, .. } = *judge;
        let (mut splits, mut triangles) = (Histogram::default(), Histogram::default());
        let unstitched = |tile: TileId| {
            let pieces = 1 + hems(layout, judge.view.closed_edges(), tile).count() as i32;
            2 * layout.quads(tile.level).pow(2) as i32 * pieces
        };
        self.visits.clear();
        self.wanted.clear();
        self.waiting_priority = 0.0;
        self.visit(judge, layout.root(), f32::MAX, 0.0);
        let (mut first, mut split_count, mut threshold) = (0, 0, 1.0);
        for level in (0..=layout.top).rev() {
            let visits = first..self.visits.len();
            first = visits.end;
            for visit in &self.visits[visits.clone()] {
                if visit.priority > 1.0 && layout.split(level) == 2 {
                    splits.add(visit.priority, 1);
                    split_count += 1;
                }
                if rules.max_triangles > 0 && level < layout.top {
                    triangles.add(visit.parent_priority, unstitched(visit.tile));
                }
                if rules.max_triangles > 0 && visit.priority > 1.0 {
                    triangles.add(visit.priority, -unstitched(visit.tile));
                }
            }
            if split_count > rules.max_splits {
                [threshold, _] = splits.crossing(rules.max_splits as f32);
            }
            for index in visits {
                let Visit { tile, priority, record, .. } = self.visits[index];
                if priority > threshold {
                    let error_m = record.own().error_m;
                    layout
                        .children(tile)
                        .for_each(|child| self.visit(judge, child, priority, error_m));
                }
            }
        }
        let mut for_budget = 1.0;
        if rules.max_triangles > 0 {
            let (budget, base) = (rules.max_triangles as f32, unstitched(layout.root()) as f32);
            for_budget = triangles.budget_threshold(budget, base, self.threshold);
        }
        self.overflowed = threshold > for_budget;
        self.threshold = threshold.max(for_budget);
    }

    fn visit(
        &mut self,
        judge: &Judge<impl Pages, impl Sight>,
        tile: TileId,
        parent_priority: f32,
        parent_error_m: f32,
    ) {
        let Judge { layout, pages, view, .. } = *judge;
        let recorded = if tile.level == 0 { layout.parent(tile) } else { tile };
        let Some(record) = pages.record(recorded) else { return };
        if record.all_holes() || !view.sees(layout.corners(tile, 0), record.hull(parent_error_m)) {
            return;
        }
        let mut priority = 0.0;
        if tile.level > 0 {
            priority = judge.priority(tile, Some(record), &self.clocks);
            let fade = judge.fade_below(tile);
            if priority > 1.0 && fade < 1.0 {
                self.waiting_priority = self.waiting_priority.max(priority);
            }
            if priority > 1.0 && fade == 0.0 {
                self.wanted.push(layout.page_of(tile, tile.level - 1));
                priority = 0.0;
            }
        }
        self.visits.push(Visit { tile, priority, parent_priority, record });
    }

    fn emit(&mut self, judge: &Judge<impl Pages, impl Sight>) {
        let (layout, threshold) = (judge.layout, self.threshold);
        let morph_of = |tile| judge.morph(tile, threshold * UNDECIDED, &self.clocks);
        let drawn =
            |visit: &&Visit| visit.parent_priority > threshold && visit.priority <= threshold;
        self.tiles.clear();
        self.tiles.extend(self.visits.iter().rev().filter(drawn).map(|visit| {
            let tile = visit.tile;
            let (mut morph, mut edge_morphs, mut corner_morphs, mut stitch) =
                (1.0, [1.0; 4], [1.0; 4], 0);
            if tile.level < layout.top {
                // A vertex has the least morph of the tiles that it belongs to.
                let (parent, own) = (layout.parent(tile), morph_of(layout.parent(tile)));
                let beyond = |step: IVec2| {
                    let other = layout.neighbour(tile, step).map(|it| layout.parent(it));
                    other.filter(|&other| other != parent)
                };
                let sides = SIDES.map(|side| beyond(side).map(|other| morph_of(other).min(own)));
                let edges = sides.map(|side| side.unwrap_or(own));
                let corner = |number: usize| {
                    let [across, down] = [number % 2, 2 + number / 2];
                    let is_outer = sides[across].is_some() && sides[down].is_some();
                    let diagonal = beyond(CORNERS[number]).filter(|_| is_outer);
                    edges[across].min(edges[down]).min(diagonal.map_or(1.0, morph_of)).max(0.0)
                };
                stitch = (0..4)
                    .map(|side| u8::from(sides[side].is_some() && edges[side] < 0.0) << side)
                    .sum();
                (morph, edge_morphs, corner_morphs) =
                    (own.max(0.0), edges.map(|it| it.max(0.0)), std::array::from_fn(corner));
            }
            let normals = (judge.view)
                .normals_level(layout.corners(tile, 0), visit.record.own(), layout.top)
                .filter(|level| layout.cells(tile.level) >> level <= PAGE_CELLS);
            let cut = visit.record.some_holes() || layout.overhangs(tile) || normals.is_none();
            let (level, position, normals_level) =
                (tile.level, tile.at, normals.unwrap_or(layout.top));
            Tile { level, position, stitch, morph, edge_morphs, corner_morphs, normals_level, cut }
        }));
    }
}

/// Answers for any tile above level 0 from the tables alone.
struct Judge<'a, P, S> {
    layout: &'a Layout,
    pages: &'a P,
    view: &'a S,
    rules: Rules,
    margins: [u32; super::MAX_LEVELS],
    caps: [f32; super::MAX_LEVELS],
}

impl<P: Pages, S: Sight> Judge<'_, P, S> {
    /// The priority that the tile's error gives it.
    fn wish(&self, tile: TileId, record: Option<Record>) -> f32 {
        let Some(record) = record else { return 0.0 };
        let (layout, view, level) = (self.layout, self.view, tile.level as usize);
        if tile.level > layout.coarsest_level {
            return self.caps[level];
        }
        if layout.de_boer {
            return self.de_boer_wish(tile, record).min(self.caps[level]);
        }
        let priority = |margin, of: fn(&Record) -> Bounds| {
            let (corners, mut bounds) = (layout.corners(tile, margin), of(&record));
            if view.closed_edges()[1] && corners[1].x == layout.shape.cells().x as i32 {
                bounds.error_m = bounds.error_m.max(self.error_across_seam_m(tile, of));
            }
            view.level_priority(tile.level, corners, bounds.padded())
        };
        let own = priority(0, Record::own);
        own.max(priority(self.margins[level], Record::dependents)).min(self.caps[level])
    }

    /// The hems at the seam follow the grid's first column at their own level, so its error is theirs.
    fn error_across_seam_m(&self, tile: TileId, of: fn(&Record) -> Bounds) -> f32 {
        let first = TileId { at: tile.at.with_x(0), ..tile };
        let fade = self.pages.fade(self.layout.page_of(first, first.level));
        self.pages.record(first).map_or(0.0, |record| of(&record).error_m * fade)
    }

    /// The dependents' centres still count, so that neighbours stay within one level.
    fn de_boer_wish(&self, tile: TileId, record: Record) -> f32 {
        let cells = self.layout.cells(tile.level) as i32;
        let centre = tile.at.as_ivec2() * cells + cells / 2;
        let own = record.own();
        let middle_m = 0.5 * (own.low_m + own.high_m);
        let own = self
            .view
            .flat()
            .side_on_priority([centre; 2], Bounds { low_m: middle_m, high_m: middle_m, ..own });
        if tile.level == 1 {
            return own;
        }
        let reach =
            self.margins[tile.level as usize] as i32 + (cells - self.layout.tile_cells as i32) / 2;
        own.max(
            self.view
                .flat()
                .side_on_priority([centre - reach, centre + reach], record.dependents()),
        )
    }

    fn priority(&self, tile: TileId, record: Option<Record>, clocks: &Clocks) -> f32 {
        if self.rules.clocked == 0 {
            self.wish(tile, record)
        } else if clocks.morph(tile) > 0.0 {
            self.caps[tile.level as usize]
        } else {
            0.0
        }
    }

    fn fade_below(&self, tile: TileId) -> f32 {
        self.pages.fade(self.layout.page_of(tile, tile.level - 1))
    }

    /// How far a tile's children have moved, or -1 if it has not refined.
    ///
    /// This is the slowest morph that keeps the error within the tolerance.
    fn morph(&self, tile: TileId, threshold: f32, clocks: &Clocks) -> f32 {
        let (priority, fade) =
            (self.priority(tile, self.pages.record(tile), clocks), self.fade_below(tile));
        if priority <= threshold || fade == 0.0 {
            return -1.0;
        }
        let by_distance = (1.0 - threshold / priority) * (SATURATION / (SATURATION - 1.0));
        let by_clock = if self.rules.clocked == 1 { clocks.morph(tile) } else { 1.0 };
        if self.rules.morphs == 0 { 1.0 } else { by_distance.min(by_clock).min(fade) }
    }
}
