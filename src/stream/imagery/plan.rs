//! Which pages of imagery a view needs: those at the levels that its pixels' footprints come to.
//!
//! `shaders/paint/imagery.wgsl` takes a pixel's level from its neighbours. This bounds that level
//! over a page, from the page's distance, its heights and the angle at which it is seen.

use glam::{DVec2, IVec2, UVec2, Vec2, Vec3, Vec4Swizzles};

use crate::imagery::{Canvas, GUTTER, PAGE_TEXELS, Part, Parts};
use crate::lod::{Bounds, PageId, Sight};

/// The longest footprint that is filtered along its length, over its width.
pub(crate) const ANISOTROPY: f32 = 8.0;
/// Within so much of a whole level, that level serves a pixel alone.
pub(crate) const UNBLENDED: f32 = 0.2;
/// The levels that are worked out here may be off by so much.
const SLACK: f32 = 0.05;
/// While frames go on without their pages, every so many levels are loaded to stand in for them.
const STAND_IN_LEVELS: u32 = 3;
/// The side of the blocks in which the needed parts of a page are found.
const BLOCK_TEXELS: u32 = PAGE_TEXELS / 8;

/// The lowest and highest ground in a box of samples, as far as that is known.
pub(crate) type Heights<'a> = &'a dyn Fn([IVec2; 2]) -> Option<Bounds>;

#[derive(Clone, Copy)]
pub(crate) struct Viewer<'a> {
    pub sight: &'a dyn Sight,
    pub focal_px: f32,
    /// The terrain's.
    pub cells: UVec2,
    pub heights: Heights<'a>,
    /// Whether the picture is taken from elsewhere, so that its pixels may come to any coarser level.
    pub is_observed: bool,
}

pub(super) struct Wanted {
    pub id: PageId,
    distance_m: f32,
    /// `None` if all of it is needed, wherever it lies.
    seen: Option<Seen>,
}

impl Wanted {
    pub fn root(canvas: &Canvas) -> Self {
        Self { id: PageId { level: canvas.root, at: UVec2::ZERO }, distance_m: 0.0, seen: None }
    }
}

pub(super) struct Plan<'a> {
    pub canvas: &'a Canvas,
    pub viewer: &'a Viewer<'a>,
    /// Pixels are taken to be this many times as large.
    pub coarsening: f32,
}

/// A walk down the tree of pages.
struct Walk {
    wanted: Vec<Wanted>,
    with_stand_ins: bool,
    /// It gives up past so many pages.
    most: usize,
}

impl Plan<'_> {
    /// The coarsest first, and the nearest among equals. `None` if they are more than `most`.
    pub fn pages(&self, with_stand_ins: bool, most: usize) -> Option<Vec<Wanted>> {
        let mut walk = Walk { wanted: Vec::new(), with_stand_ins, most };
        let top = PageId { level: self.canvas.top, at: UVec2::ZERO };
        let heights = (self.viewer.heights)([IVec2::ZERO, self.viewer.cells.as_ivec2()]);
        self.visit(top, heights.unwrap_or(Bounds::NONE), &mut walk);
        walk.wanted.sort_by(|a, b| {
            b.id.level.cmp(&a.id.level).then(a.distance_m.total_cmp(&b.distance_m))
        });
        (walk.wanted.len() <= most).then_some(walk.wanted)
    }

    /// Returns the coarsest level that a pixel in the page may come to, if any of it is in view.
    fn visit(&self, page: PageId, around: Bounds, walk: &mut Walk) -> Option<f32> {
        let Self { canvas, .. } = *self;
        let seen = self.look(canvas.cells_of(page), around, 0.0);
        let is_root = page.level == canvas.root;
        let Some(seen) = seen.filter(|_| walk.wanted.len() <= walk.most) else {
            walk.wanted.extend((page.level >= canvas.root).then(|| Wanted::root(canvas)));
            return None;
        };
        let is_fine_enough = seen.finest - SLACK + UNBLENDED >= page.level as f32;
        let mut coarsest = None;
        if page.level > canvas.root || page.level > 0 && !is_fine_enough {
            for step in [UVec2::ZERO, UVec2::X, UVec2::Y, UVec2::ONE] {
                let child = PageId { level: page.level - 1, at: page.at * 2 + step };
                let [first, last] = canvas.cells_of(child);
                let level = match first.cmplt(last).all() {
                    true if canvas.has(child) => self.visit(child, seen.heights, walk),
                    // This page is the finest that there is of that part.
                    true => self
                        .look([first, last], seen.heights, 0.0)
                        .map(|it| it.coarsest.max(page.level as f32)),
                    false => None,
                };
                coarsest = level.map(|it| it.max(coarsest.unwrap_or(it))).or(coarsest);
            }
        } else {
            coarsest = Some(seen.coarsest.max(page.level as f32));
        }
        let stands_in = |coarsest: f32| {
            page.level < canvas.root
                && (coarsest + 1.0 >= page.level as f32
                    || page.level.is_multiple_of(STAND_IN_LEVELS))
        };
        let is_wanted = |coarsest: f32| {
            coarsest + UNBLENDED >= page.level as f32
                || self.viewer.is_observed
                || walk.with_stand_ins && stands_in(coarsest)
        };
        if is_root || coarsest.is_some_and(is_wanted) {
            let seen_in_parts =
                (page.level < canvas.root && !self.viewer.is_observed).then_some(seen);
            walk.wanted.push(Wanted { id: page, distance_m: seen.distance_m, seen: seen_in_parts });
        }
        coarsest
    }

    /// What the view's pixels take from a page.
    pub fn parts(&self, Wanted { id, seen, .. }: &Wanted) -> Parts {
        let Some(seen) = seen else { return [Part::ALL; 2] };
        let mut parts = [Part::NONE; 2];
        self.search(*id, (UVec2::ZERO, PAGE_TEXELS / 2), seen, &mut parts);
        parts
    }

    /// Adds what is needed of four blocks of a page, which are given by a corner and a side.
    fn search(&self, page: PageId, (corner, side): (UVec2, u32), around: &Seen, parts: &mut Parts) {
        // Two far corners come first, so that the rest is often found to be in already.
        for first in [UVec2::ZERO, UVec2::ONE, UVec2::X, UVec2::Y].map(|it| corner + it * side) {
            let block =
                Part { first: first.as_ivec2(), end: (first + side + 2 * GUTTER).as_ivec2() };
            let texel = |at: UVec2| ((page.at * PAGE_TEXELS + at) << page.level).as_dvec2();
            let cells = [first, first + side].map(|at| self.canvas.cell_at(texel(at)));
            if parts.iter().all(|part| part.holds(block)) || cells[0].cmpge(cells[1]).any() {
                continue;
            }
            // A triangle may be larger than the block, and lean as the ground round it does.
            let Some(seen) = self.look(cells, around.heights, around.lean) else { continue };
            let [finest, coarsest] =
                [seen.finest - seen.doubt - SLACK, seen.coarsest].map(|it| it - page.level as f32);
            let at = page.at * 2 + first / (PAGE_TEXELS / 2);
            let is_finest = page
                .level
                .checked_sub(1)
                .is_none_or(|level| !self.canvas.has(PageId { level, at }));
            let needs = [
                finest < 1.0 - UNBLENDED && (coarsest > -UNBLENDED || is_finest),
                finest < 1.0 - UNBLENDED && coarsest > UNBLENDED,
            ];
            if side == BLOCK_TEXELS {
                (0..2).filter(|&up| needs[up]).for_each(|up| parts[up] = parts[up].union(block));
            } else if (0..2).any(|up| needs[up] && !parts[up].holds(block)) {
                self.search(page, (first, side / 2), &seen, parts);
            }
        }
    }

    /// At a box of cells. `around` are the heights of a larger one. `None` if it is out of view.
    fn look(&self, [from, to]: [DVec2; 2], around: Bounds, least_lean: f32) -> Option<Seen> {
        let (Viewer { sight, focal_px, cells, .. }, view) =
            (*self.viewer, self.viewer.sight.flat());
        let first = from.floor().as_ivec2().clamp(IVec2::ZERO, cells.as_ivec2() - 1);
        let last = to.ceil().as_ivec2().clamp(first + 1, cells.as_ivec2());
        let heights = (self.viewer.heights)([first, last]).map_or(around, |own| Bounds {
            low_m: own.low_m.max(around.low_m).min(own.high_m),
            high_m: own.high_m.min(around.high_m).max(own.low_m),
            ..own
        });
        let distance_m = sight.distance_m([first, last], heights);
        // What is drawn lies up to the tolerance from the samples.
        let drawn = heights.padded_by(distance_m / view.priority_scale);
        if !sight.sees([first, last], drawn) {
            return None;
        }

        // Its corners, low and high. It may be a small part of one cell, or reach over a hem.
        let span = (last - first).as_dvec2();
        let shares = [from, to].map(|cell| ((cell - first.as_dvec2()) / span).as_vec2());
        let places = [first, first.with_x(last.x), last.with_x(first.x), last];
        let [low, high] = [drawn.low_m, drawn.high_m].map(|height_m| {
            let [a, b, c, d] = places.map(|sample| sight.position_m(sample, height_m));
            let at = |x: f32, y: f32| a.lerp(b, x).lerp(c.lerp(d, x), y);
            [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(x, y)| at(shares[x].x, shares[y].y))
        });
        let corners = [low, high];
        let corners = corners.as_flattened();
        // How far the globe bends away from those.
        let bulge_m = if span.max_element() > 2.0 {
            let middle = (first + last) / 2;
            let at = (middle.as_dvec2() - from) / (to - from).max(DVec2::splat(1e-9));
            let [a, b, c, d] = high;
            let straight = a.lerp(b, at.x as f32).lerp(c.lerp(d, at.x as f32), at.y as f32);
            sight.position_m(middle, drawn.high_m).distance(straight)
        } else {
            0.0
        };
        let is_outside = |plane: &glam::Vec4| {
            let least = -plane.w - 2.0 * bulge_m * plane.xyz().length();
            corners.iter().all(|corner| plane.xyz().dot(*corner) < least)
        };
        if span.max_element() < 32.0 && view.planes.iter().any(is_outside) {
            return None;
        }

        let forward = (view.planes[0] + view.planes[1]).xyz().normalize();
        let extremes = |measure: &dyn Fn(Vec3) -> f32| {
            let each = corners.iter().map(|corner| measure(*corner));
            each.fold([f32::MAX, f32::MIN], |[least, most], it| [least.min(it), most.max(it)])
        };
        let [near_m, far_m] = extremes(&|corner| forward.dot(corner));
        // No ray in view is further from the axis than the corner of the picture.
        let slants = [0, 2].map(|i| view.planes[i].xyz().normalize().dot(forward).powi(2));
        let slant = slants.iter().map(|it| it / (1.0 - it)).sum::<f32>();
        let near_m = (near_m - 1.5 * bulge_m).max(distance_m / (1.0 + slant).sqrt());
        let far_m = (far_m + 1.5 * bulge_m).max(near_m);

        let [a, b, c, d] = high;
        let sides = [[a.distance(b), c.distance(d)], [a.distance(c), b.distance(d)]];
        let texels = ((to - from) * self.canvas.density).as_vec2();
        let arcs = sides.map(|[one, other]| one.max(other).hypot(3.0 * bulge_m));
        let longest_m = Vec2::from(arcs) / texels;
        let shortest_m = Vec2::from(sides.map(|[one, other]| one.min(other))) / texels;

        // The eye's height over the ground's plane tells how long a footprint is. That plane is
        // known only to lean no more than its heights suggest.
        let up = (c - a + d - b).cross(b - a + d - c).normalize_or(Vec3::Y);
        let width_m = Vec2::from(arcs).max_element();
        let whole_m = width_m * (span / (to - from)).min_element().max(1.0) as f32;
        let relief_m = (heights.high_m - heights.low_m) * view.exaggeration;
        let lean = ((relief_m + 4.0 * bulge_m) / whole_m).max(least_lean);
        let [least_m, most_m] = extremes(&|corner| -up.dot(corner));
        let across_m = extremes(&|corner| corner.reject_from_normalized(up).length())[1];
        let highest_m = most_m.max(-least_m) + 2.0 * lean * across_m;
        let lowest_m = (least_m - bulge_m - 4.0 * lean * across_m).max(1e-9);

        let stretch = near_m / highest_m;
        let steepness = lean.hypot(1.0).min(1.4);
        let narrowest = stretch.clamp(0.8, 1.0) / longest_m.max_element() / steepness;
        let finest = narrowest.max(stretch / ANISOTROPY / longest_m.max_element());
        let coarsest = (far_m / lowest_m / ANISOTROPY).max(1.0) / shortest_m.min_element();
        let pixel = self.coarsening / focal_px;
        let [finest, coarsest] = [finest * near_m, coarsest * far_m].map(|it| (it * pixel).log2());
        let doubt = ((2.0 * lean).hypot(1.0) / steepness).log2();
        Some(Seen { heights, lean, distance_m, doubt, finest, coarsest: coarsest + SLACK })
    }
}

/// A box of cells in view.
#[derive(Clone, Copy)]
struct Seen {
    heights: Bounds,
    /// The slope of its ground, roughly.
    lean: f32,
    distance_m: f32,
    /// The levels that its pixels come to.
    finest: f32,
    /// On a cliff they may be finer by this much. No page is loaded for that, but one that is there
    /// serves them.
    doubt: f32,
    coarsest: f32,
}
