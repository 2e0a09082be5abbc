//! The slopes that a page's normals are made of.
//!
//! Where a sparse pack has only a coarser level's surface, differences would show that level's
//! facets. The slopes there are the parent's, interpolated, as they are drawn from further away.

use glam::Vec2;

use crate::error::ReadError;
use crate::grid::Shape;
use crate::lod::{APRON, PAGE_CELLS, Page, PageId, PageSource};

const SIDE: usize = PAGE_CELLS as usize + 1;
const HALF: usize = SIDE.div_ceil(2);

pub(super) struct Slopes {
    pub own: Vec<Vec2>,
    /// At every second sample, as the next coarser level has them.
    pub coarser: Vec<Vec2>,
    /// For each sample, whether its slope is the parent's. Empty if none is.
    pub plain: Vec<bool>,
}

pub(super) fn of(source: &dyn PageSource, id: PageId, page: &Page) -> Result<Slopes, ReadError> {
    let layout = source.layout();
    let mut own = differences(layout.shape, id, page, 1);
    let smooth = source.slopes().filter(|_| id.level < layout.top);
    let plain =
        smooth.map(|kept| (kept, page.plain_samples())).filter(|(_, it)| it.contains(&true));
    let Some((kept, plain)) = plain else {
        return Ok(Slopes {
            own,
            coarser: differences(layout.shape, id, page, 2),
            plain: Vec::new(),
        });
    };
    let parent = PageId { level: id.level + 1, at: id.at / 2 };
    let of_parent = || of(source, parent, &source.load(parent)?).map(|it| it.own);
    let above = kept.get(parent, of_parent)?;
    let corner = (id.at % 2).as_usizevec2() * (HALF - 1);
    let rows = above.chunks(SIDE).skip(corner.y).take(HALF);
    let coarser = Vec::from_iter(rows.flat_map(|row| &row[corner.x..][..HALF]).copied());
    for (z, (own, plain)) in own.chunks_mut(SIDE).zip(plain.chunks(SIDE)).enumerate() {
        let [north, south] = [z / 2, z.div_ceil(2)].map(|z| &coarser[z * HALF..][..HALF]);
        for (x, slope) in own.iter_mut().enumerate().filter(|(x, _)| plain[*x]) {
            *slope =
                0.25 * (north[x / 2] + north[x.div_ceil(2)] + south[x / 2] + south[x.div_ceil(2)]);
        }
    }
    if id.level > 0 {
        kept.get(id, || Ok::<_, ReadError>(own.clone()))?;
    }
    Ok(Slopes { own, coarser, plain })
}

/// Central differences at every `step`th sample, one-sided at the terrain's edge.
fn differences(shape: Shape, id: PageId, page: &Page, step: usize) -> Vec<Vec2> {
    let apron = APRON as usize;
    let [per_metre_x, per_metre_z] = [0, 1].map(|axis| {
        let at = Page::coordinates(shape, id, axis);
        let cells = |i: usize| (at[apron + i + step] - at[apron + i - step]).max(1);
        let per_metre = |i| (1.0 / (f64::from(cells(i)) * shape.spacing_m[axis])) as f32;
        (0..SIDE).step_by(step).map(per_metre).collect::<Vec<_>>()
    });
    let mut slopes = Vec::with_capacity(per_metre_x.len() * per_metre_z.len());
    for (z, per_metre_z) in per_metre_z.into_iter().enumerate() {
        let first = Page::index(0, z * step);
        let [west, east, north, south] =
            [first - step, first + step, first - step * Page::SIDE, first + step * Page::SIDE]
                .map(|start| &page.heights[start..start + SIDE]);
        slopes.extend(per_metre_x.iter().enumerate().map(|(x, per_metre_x)| {
            let x = x * step;
            Vec2::new((east[x] - west[x]) * per_metre_x, (south[x] - north[x]) * per_metre_z)
        }));
    }
    slopes
}
