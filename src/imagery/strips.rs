//! The thin strips that imagery leaves bare along the terrain's edge, and a colour for them.

use glam::{IVec2, UVec2, Vec3};

use super::canvas::Canvas;
use super::part::{GUTTER, PAGE_TEXELS, Part};
use crate::formats::picture::raster::Raster;
use crate::lod::PageId;

/// A strip is no wider than this share of the terrain.
const WIDEST: f32 = 0.1;
/// Its colour is the mean of the imagery within about so many texels.
const BLUR: f32 = 3.0;
/// The least alpha that counts as hiding the ground. Pictures that meet in a texel round a little.
const OPAQUE: u8 = 250;

impl Canvas {
    /// The texels of the root page, with its gutter, under which a part of a page lets the ground show.
    pub(super) fn bare(&self, page: PageId, square: &Raster, part: Part) -> Vec<UVec2> {
        let Some(down) = self.root.checked_sub(page.level) else { return Vec::new() };
        let mut bare = Vec::new();
        let [first, end] = [part.first, part.end].map(|it| {
            it.as_uvec2().saturating_sub(UVec2::splat(GUTTER)).min(UVec2::splat(PAGE_TEXELS))
        });
        for y in first.y..end.y {
            let row = &square.row(y + GUTTER)[GUTTER as usize..];
            for x in (first.x..end.x).filter(|&x| row[x as usize][3] < OPAQUE) {
                let at = ((page.at * PAGE_TEXELS + UVec2::new(x, y)) >> down) + GUTTER;
                bare.extend((bare.last() != Some(&at)).then_some(at.min(square.size - 1)));
            }
        }
        bare
    }

    /// From the root page, and laid out like it: opaque in the strips, with the colour of the
    /// imagery beside them. Wider gaps, and holes, stay transparent.
    pub(super) fn strips(&self, root: &Raster) -> Raster {
        let [first, end] = self.terrain_texels(self.root).map(|corner| corner + GUTTER as i32);
        let end = end.min(root.size.as_ivec2());
        let texel = |at: IVec2| root.row(at.y as u32)[at.x as usize];
        let mut is_strip = vec![false; root.rgba.len()];
        let index = |at: IVec2| (at.y * root.size.x as i32 + at.x) as usize;
        // From each side in turn. The later ones see the earlier strips as covered, at the corners.
        for (axis, is_far) in [(0, false), (0, true), (1, false), (1, true)].repeat(2) {
            let depth = ((end - first)[axis] as f32 * WIDEST).ceil() as i32;
            let mut found = Vec::new();
            for along in first[1 - axis]..end[1 - axis] {
                let place = |inwards: i32| {
                    let mut at = IVec2::splat(along);
                    at[axis] = if is_far { end[axis] - 1 - inwards } else { first[axis] + inwards };
                    at.clamp(first, end - 1)
                };
                let is_covered = |at| texel(at)[3] >= OPAQUE || is_strip[index(at)];
                let bare = (0..=depth).find(|&inwards| is_covered(place(inwards)));
                // One texel more, which a filter blends with the last bare one.
                found.extend(bare.into_iter().flat_map(|bare| (0..=bare).map(place)));
            }
            found.into_iter().for_each(|at| is_strip[index(at)] = true);
        }

        let colour = |at: IVec2| {
            let (mut sum, mut weights) = (Vec3::ZERO, 1e-9);
            let reach = (WIDEST * (end - first).max_element() as f32) as i32 + 2;
            let [from, to] = [(at - reach).max(first), (at + reach).min(end - 1)];
            let rows = (from.y..=to.y).step_by(2);
            for other in
                rows.flat_map(|y| (from.x..=to.x).step_by(2).map(move |x| IVec2::new(x, y)))
            {
                let weight = (BLUR * BLUR + at.distance_squared(other) as f32).powi(-2);
                let [red, green, blue, alpha] = texel(other).map(f32::from);
                sum += Vec3::new(red, green, blue) * weight;
                weights += alpha / 255.0 * weight;
            }
            (sum / weights).extend(255.0).to_array().map(|value| value as u8)
        };
        let mut strips = Raster::clear(root.size);
        let all = (0..root.size.y).flat_map(|y| (0..root.size.x).map(move |x| UVec2::new(x, y)));
        let inside = |at: UVec2| at.as_ivec2().clamp(first, end - 1);
        for at in all.clone().map(|at| at.as_ivec2()).filter(|&at| is_strip[index(at)]) {
            strips.rgba[index(at)] = colour(at);
        }
        all.for_each(|at| strips.rgba[index(at.as_ivec2())] = strips.rgba[index(inside(at))]);
        strips
    }
}
