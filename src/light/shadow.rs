//! Cast shadows, in one sweep away from the sun.
//!
//! The top of the shadow over a sample is that over its sunward neighbours, or their ground if that
//! is higher, less what a ray drops in a step. Two tops are carried, for the sun's upper and lower
//! limb, so an edge softens with the distance from what casts it.

use glam::{Vec2, Vec3, Vec3Swizzles};

use super::{HALF, SIDE, Sheet, Texels, byte};
use crate::lod::{Layout, Page, PageId};

/// The slopes of rays from the two limbs, over that from the centre. The sun is drawn some four
/// times too wide, which hides the samples.
const LIMBS: Vec2 = Vec2::new(1.06, 0.94);
/// An edge is this many steps wider still, so that it has no stairs.
const BLUR_STEPS: f32 = 1.2;
const NO_SHADOW: Vec2 = Vec2::splat(-1e30);

/// The two tops of the shadow over a sample, and the sample's height.
pub(super) type Crossing = Vec3;
/// The first, middle and last column of a page, and then the rows: where its children's edges lie.
pub(super) type Lines = [[Vec<Crossing>; 3]; 2];

/// The shadow over the sunward column (axis 0) or row of a page, at every other sample.
pub(super) fn entering<'a>(
    layout: &Layout,
    id: PageId,
    axis: usize,
    to_sun: Vec3,
    lines: impl Fn(PageId) -> Option<&'a Lines>,
) -> Vec<Crossing> {
    let sunward = u32::from(to_sun.xz()[axis] > 0.0);
    let mut beside = id;
    beside.at[axis] = (id.at[axis] + 2 * sunward).wrapping_sub(1);
    let exists = beside.at[axis] < layout.pages(id.level)[axis];
    let Some(lines) = lines(beside.parent()).filter(|_| exists) else { return Vec::new() };
    let line = &lines[axis][(id.at[axis] + sunward - beside.at[axis] / 2 * 2) as usize];
    line.iter().copied().skip(id.at[1 - axis] as usize % 2 * HALF).take(HALF + 1).collect()
}

/// Writes the sunlight of each sample.
pub(super) fn cast(
    sheet: &Sheet,
    to_sun: Vec3,
    entering: &[Vec<Crossing>; 2],
    texels: &mut Texels,
) -> Lines {
    let index = |axis, across, along| match axis {
        0 => Page::index(across, along),
        _ => Page::index(along, across),
    };
    let size = sheet.size();
    let mut tops = vec![NO_SHADOW; Page::SIDE * Page::SIDE];
    for (axis, edge) in entering.iter().enumerate().filter(|(_, edge)| !edge.is_empty()) {
        let across = if to_sun.xz()[axis] > 0.0 { SIDE - 1 } else { 0 };
        for along in 0..size[1 - axis] {
            let coarse = edge[along / 2].midpoint(edge[along.div_ceil(2)]);
            let at = index(axis, across, along);
            // A gully that the coarser level spans is not in shadow for that.
            let deepest = sheet.heights[at] + 3.0 * (coarse.xy() - coarse.z);
            tops[at] = tops[at].max(coarse.xy().min(deepest));
        }
    }

    let blur_m = BLUR_STEPS * sweep(sheet, to_sun, &mut tops) + 1e-3 * sheet.step_m.x;
    for (z, texels) in texels.chunks_mut(SIDE).enumerate().take(size[1]) {
        let tops = &tops[Page::index(0, z)..];
        for ((texel, height_m), top) in texels.iter_mut().zip(sheet.row(z)).zip(tops) {
            texel[0] = byte(1.0 - (top.y - height_m) / ((top.y - top.x).max(0.0) + blur_m));
        }
    }
    [0, 1].map(|axis| {
        [0, HALF, 2 * HALF].map(|across| {
            let count = if sheet.id.level > 0 && across < size[axis] { size[1 - axis] } else { 0 };
            let crossing = |at: usize| {
                let height_m = sheet.heights[at];
                tops[at].max(Vec2::splat(height_m - blur_m)).extend(height_m)
            };
            (0..count).map(|along| crossing(index(axis, across, along))).collect()
        })
    })
}

/// Raises the tops of the shadow over the page and its apron. Returns a ray's drop in a step.
fn sweep(sheet: &Sheet, to_sun: Vec3, tops: &mut [Vec2]) -> f32 {
    // A step goes one sample along the major axis, and a share of one along the other.
    let pace = (to_sun.xz() / sheet.step_m).abs().max(Vec2::splat(1e-20));
    let major = pace.max_position();
    let (share, drop_m) = (pace.min_element() / pace[major], to_sun.y / pace[major]);
    let [columns, rows] = [0, 1].map(|axis| {
        let mut order: Vec<_> = (sheet.first[axis] as usize..=sheet.last[axis] as usize).collect();
        if to_sun.xz()[axis] > 0.0 {
            order.reverse();
        }
        order
    });
    // The shadow or the ground, whichever is higher, in the row before and in this one.
    let mut before = vec![NO_SHADOW; columns.len()];
    // Outside, the ground is taken to go on level and in the sun.
    let mut outside = NO_SHADOW;
    for (i, row) in rows.into_iter().enumerate() {
        let heights = &sheet.heights[row * Page::SIDE..][..Page::SIDE];
        let tops = &mut tops[row * Page::SIDE..][..Page::SIDE];
        let mut beside = NO_SHADOW;
        let mut diagonal = std::mem::replace(&mut outside, Vec2::splat(heights[columns[0]]));
        for (&column, above) in columns.iter().zip(&mut before) {
            let ahead = if major == 0 { beside } else { *above };
            let top = tops[column].max(ahead * (1.0 - share) + (diagonal * share - drop_m * LIMBS));
            tops[column] = top;
            beside = top.max(Vec2::splat(heights[column]));
            diagonal = std::mem::replace(above, beside);
            if i == 0 {
                diagonal = Vec2::splat(heights[column]);
            }
        }
    }
    drop_m
}
