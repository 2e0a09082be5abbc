//! Which pages a view needs now, and which it may need soon.
//!
//! This looks at whole pages, so it asks for a little more than selection will, and earlier. That
//! is what lets a terrain in memory be drawn complete with nothing read back.

use std::collections::HashMap;

use crate::lod::{Bounds, Layout, PageId, Sight};

/// A page in view is fetched once its priority has reached this.
pub(super) const AHEAD: f32 = 0.75;
/// A loaded page counts this much more, so that a full cache does not swap pages back and forth.
const INCUMBENT: f32 = 1.3;

#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub(super) struct Urgency {
    /// Whether the frame is incomplete without the page.
    pub needed: bool,
    pub priority: f32,
}

/// The wanted pages, the most urgent first, and each after its supports.
///
/// `quarters` gives, for a loaded page, the bounds of its tiles over each of its four children.
/// With `ahead`, pages nearly needed and those behind the camera are included.
pub(super) fn plan<'a>(
    layout: &Layout,
    view: &dyn Sight,
    ahead: bool,
    quarters: impl Fn(PageId) -> Option<&'a [Bounds; 4]>,
) -> Vec<(PageId, Urgency)> {
    let mut wanted = vec![(layout.root_page(), Urgency { needed: true, priority: f32::MAX })];
    let mut next = 0;
    while let Some(&(parent, _)) = wanted.get(next) {
        next += 1;
        let Some(bounds) = seamed(layout, view, parent, &quarters) else { continue };
        for (page, bounds) in children(layout, parent, bounds) {
            if let Some(mut urgency) =
                urgency(layout, view, page, bounds).filter(|u| u.needed || ahead)
            {
                urgency.priority *= if quarters(page).is_some() { INCUMBENT } else { 1.0 };
                wanted.push((page, urgency));
            }
        }
    }
    with_supports(layout, wanted)
}

/// A loaded page's quarters. Beside the seam of a globe they have the errors of the other side too,
/// as their tiles do.
pub(super) fn seamed<'a>(
    layout: &Layout,
    view: &dyn Sight,
    page: PageId,
    quarters: impl Fn(PageId) -> Option<&'a [Bounds; 4]>,
) -> Option<[Bounds; 4]> {
    let mut own = *quarters(page)?;
    if view.closed_edges()[1]
        && (page.at.x + 1) * page.cells() + layout.margin(page.level) >= layout.shape.cells().x
        && let Some(first) = quarters(PageId { at: page.at.with_x(0), ..page })
    {
        (0..4).for_each(|i| own[i].error_m = own[i].error_m.max(first[i & 2].error_m));
    }
    Some(own)
}

/// A page's children, each with its quarter's bounds.
pub(super) fn children(
    layout: &Layout,
    parent: PageId,
    quarters: [Bounds; 4],
) -> impl Iterator<Item = (PageId, Bounds)> + use<> {
    let pages = (parent.level > 0).then(|| layout.page_children(parent)).into_iter().flatten();
    pages.map(move |page| (page, quarters[(page.at.y % 2 * 2 + page.at.x % 2) as usize].padded()))
}

/// How far the eye must move, at least, before a page's priority in [`urgency`] passes `limit`.
pub(super) fn slack_m(
    layout: &Layout,
    view: &dyn Sight,
    page: PageId,
    bounds: Bounds,
    limit: f32,
) -> f32 {
    let level = page.level + 1;
    if level > layout.coarsest_level {
        return 0.0;
    }
    let square = |margin| layout.square(page.at, page.cells(), margin);
    let for_shape = view.slack_m(level, square(layout.margin(level) + 2), bounds, limit);
    // A hundredth is left for rounding.
    let reach_m = view.flat().normals_reach_m * (1 << level) as f32;
    for_shape.min(0.99 * view.distance_m(square(0), bounds) - reach_m / limit)
}

/// Whether some of a page is near enough for its normals and its light to be used, and in view.
pub(super) fn colours(layout: &Layout, view: &dyn Sight, page: PageId, bounds: Bounds) -> bool {
    // A pixel's centre may lie a little outside its triangle.
    let corners = layout.square(page.at, page.cells(), 2 << page.level);
    view.distance_m(corners, bounds) < view.flat().normals_reach_m * 1.05 * (2 << page.level) as f32
        && view.sees(corners, bounds)
}

/// `bounds` are those of the tiles that would refine into the page.
pub(super) fn urgency(
    layout: &Layout,
    view: &dyn Sight,
    page: PageId,
    bounds: Bounds,
) -> Option<Urgency> {
    let level = page.level + 1;
    // Two cells more take in the visible tiles that are stitched to this page's.
    let corners = layout.square(page.at, page.cells(), layout.margin(level) + 2);
    let for_shape = if level > layout.coarsest_level {
        layout.priority_cap(level)
    } else if layout.de_boer {
        view.flat().side_on_priority(corners, bounds)
    } else {
        view.level_priority(level, corners, bounds)
    };
    let distance_m = view.distance_m(layout.square(page.at, page.cells(), 0), bounds);
    let for_light = view.flat().normals_reach_m * (1 << level) as f32 / distance_m;
    let priority = for_shape.max(for_light).min(layout.priority_cap(level));
    if view.sees(corners, bounds) {
        (priority > AHEAD).then_some(Urgency { needed: priority > 1.0, priority })
    } else {
        (priority > 1.0)
            .then_some(Urgency { needed: false, priority: AHEAD * (1.0 - 1.0 / priority) })
    }
}

fn with_supports(layout: &Layout, wanted: Vec<(PageId, Urgency)>) -> Vec<(PageId, Urgency)> {
    let mut levels = vec![Vec::new(); layout.top as usize + 1];
    for (page, _) in &wanted {
        levels[page.level as usize].push(*page);
    }
    let mut urgencies: HashMap<_, _> = wanted.into_iter().collect();
    let mut closed = Vec::with_capacity(urgencies.len());
    for level in 0..levels.len() {
        for page in std::mem::take(&mut levels[level]) {
            let urgency = urgencies[&page];
            closed.push((page, urgency));
            for support in layout.page_supports(page) {
                let known = urgencies.entry(support).or_insert_with(|| {
                    levels[level + 1].push(support);
                    urgency
                });
                if urgency > *known {
                    *known = urgency;
                }
            }
        }
    }
    closed.reverse();
    closed.sort_by(|a, b| b.1.partial_cmp(&a.1).unwrap_or(std::cmp::Ordering::Equal));
    closed
}
