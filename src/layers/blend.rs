//! Lays each layer over those before it.
//!
//! A layer keeps all of its own heights. What they differ by from the ground under them is carried
//! outwards, as means on ever coarser levels, until it has died away over a few of that ground's
//! cells. So a difference of datum makes no wall, and a slope that both agree on stays as it is.
//! Where there is no ground under it, the same means fill its voids and the holes around it.

use std::collections::BTreeSet;

use glam::{IVec2, UVec2};
use rayon::prelude::*;

use super::block::SIDE;
use super::cover::{Cover, Rect};
use super::field::{BATCH, Blocks, Elsewhere, Field, first_vertex};
use super::resample::is_uncovered;
use crate::lod::{PageId, Samples, Sheet, area};

/// The kinds of vertices. A coarse layer has a rim of one quad, so that it meets a finer one that it
/// only touches. The whole part of each is a `SampleKind`.
pub(super) const MEASURED: f32 = 0.0;
const RIM: f32 = 0.5;
pub(super) const GAP: f32 = 1.0;
pub(super) const HOLE: f32 = 2.0;
/// A mean on the next coarser level moves the ground up to so many quads from its vertices.
const MEAN_REACH: i32 = 3;

pub(super) struct Blend {
    /// Each level holds what it adds to the surface of the next coarser one.
    pub heights: Field,
    pub kinds: Field,
    pub cover: Cover,
    /// Whether the grid may have grown a little past its layers, to whole quads of the coarsest.
    pub is_padded: bool,
}

/// For each vertex, the sum of the weighted differences under it, and that of the weights.
struct Means([Field; 2]);

impl Blend {
    /// `own` holds the layer at its level.
    pub fn add(&mut self, own: &Field, level: u32) {
        let fades = [true, false].map(|over_ground| self.fade(own, level, over_ground));
        for fade in fades.iter().flatten() {
            for level in level..=own.layout.top {
                let sum = |id| Some(self.heights.joined(id, fade.get(id)?.into()));
                let blocks: Vec<_> = fade.ids(level).into_par_iter().filter_map(sum).collect();
                self.heights.extend(blocks);
            }
        }
        let ids = own.ids(level);
        for ids in ids.chunks(BATCH) {
            let rest = |&id: &PageId| self.heights.joined(id, self.differences(own, id));
            let blocks: Vec<_> = ids.par_iter().map(rest).collect();
            self.heights.extend(blocks);
        }
        let mut alone = Cover::new(own.layout);
        for (id, rect) in ids.par_iter().map(|&id| (id, extent(own, id))).collect::<Vec<_>>() {
            alone.add(id, rect);
            self.cover.add(id, rect);
        }
        let edge = |id| {
            let kinds = kinds(own, id, self.is_padded);
            let rim =
                kinds.contains(&RIM).then(|| self.heights.joined(id, self.rim(own, id, &kinds)));
            (self.kinds.joined(id, kinds), rim)
        };
        let (kinds, rims): (Vec<_>, Vec<_>) =
            alone.blocks(level, 1).into_par_iter().map(edge).unzip();
        self.kinds.extend(kinds);
        self.heights.extend(rims.into_iter().flatten());
    }

    /// What brings a rim with no ground under it to the heights beside it. The means do not, where
    /// the layer's level is near the root.
    fn rim(&self, own: &Field, id: PageId, kinds: &[f32]) -> Vec<f32> {
        let around = own.cut(id.level, first_vertex(id) - 1, UVec2::splat(SIDE + 2));
        let (mut rises, under) = (self.heights.square(id), self.kinds.square(id));
        for (i, rise) in rises.iter_mut().enumerate() {
            let (x, z) = (i % SIDE as usize, i / SIDE as usize);
            let beside =
                (z..z + 3).flat_map(|z| &around.row(z)[x..x + 3]).filter(|it| !it.is_nan());
            *rise = match kinds[i] == RIM && under[i] == HOLE {
                true => beside.clone().sum::<f32>() / beside.count() as f32 - *rise,
                false => 0.0,
            };
        }
        rises
    }

    /// How far the layer lies above the ground so far, and 0 at its voids.
    fn differences(&self, own: &Field, id: PageId) -> Vec<f32> {
        let mut ground = self.heights.square(id);
        for (ground, own) in ground.iter_mut().zip(&*own.get(id).unwrap_or_default()) {
            *ground = if own.is_nan() { 0.0 } else { own - *ground };
        }
        ground
    }

    /// What the coarser levels get from the layer's parts over measured ground, or from its other
    /// parts. The first may move a few cells of that ground, and the second moves none of it.
    fn fade(&self, own: &Field, level: u32, over_ground: bool) -> Option<Field> {
        let counts = |kind: f32| (kind == MEASURED) == over_ground;
        let has_such = |id: PageId| {
            let (kinds, heights) = (self.kinds.square(id), own.get(id).unwrap_or_default());
            kinds
                .iter()
                .zip(&*heights)
                .fold(false, |any, (&kind, height)| any | (counts(kind) & !height.is_nan()))
        };
        if !own.ids(level).into_par_iter().any(has_such) {
            return None;
        }
        let kept_off = |id| match over_ground {
            true => self.cover.near_finer(id, MEAN_REACH),
            false => self.cover.near_any(id, MEAN_REACH),
        };
        let first = |id: PageId| {
            let weights = Vec::from_iter(own.get(id)?.iter().map(|it| f32::from(!it.is_nan())));
            let kinds = self.kinds.square(id);
            if !kinds.iter().any(|&kind| counts(kind)) {
                return Some([vec![0.0; kinds.len()], weights]);
            }
            let mut differences = self.differences(own, id);
            for (difference, kind) in differences.iter_mut().zip(kinds) {
                *difference = if counts(kind) { *difference } else { 0.0 };
            }
            Some([differences, weights])
        };
        let mut means = Means([(); 2].map(|()| own.beside(Elsewhere::Is(0.0), Blocks::Add)));
        for finer in level..own.layout.top {
            let ids = if finer == level { own } else { &means.0[0] }.ids(finer);
            let parents = BTreeSet::from_iter(ids.iter().map(|id| (id.at / 2).to_array()));
            for parents in Vec::from_iter(parents).chunks(BATCH / 4) {
                let below = |id: PageId| {
                    let both = if finer == level { first(id) } else { means.get(id) }?;
                    Some(both.map(|values| without(values, id, &kept_off(id))))
                };
                let of = |&at: &[u32; 2]| sums(PageId { level: finer + 1, at: at.into() }, below);
                let sums: Vec<_> = parents.par_iter().map(of).collect();
                sums.into_iter().for_each(|sums| means.add(finer + 1, sums));
            }
        }
        Some(means.pushed_down(level))
    }
}

impl Means {
    /// The sums reach one vertex into the next blocks.
    fn add(&mut self, level: u32, sums: [Sheet; 2]) {
        let first = sums[0].first.as_uvec2() / SIDE;
        for id in area(first, first + 2).map(|at| PageId { level, at }) {
            let within = |sheet: &Sheet| {
                let mut values = vec![0.0; (SIDE * SIDE) as usize];
                let skipped = (first_vertex(id) - sheet.first).as_usizevec2();
                for (out, row) in values
                    .chunks_mut(SIDE as usize)
                    .zip(sheet.heights.chunks(sheet.width).skip(skipped.y))
                {
                    out.iter_mut().zip(&row[skipped.x..]).for_each(|(out, sum)| *out = *sum);
                }
                values
            };
            let weights = within(&sums[1]);
            if weights.iter().any(|&weight| weight > 0.0) {
                for (field, values) in self.0.iter_mut().zip([within(&sums[0]), weights]) {
                    field.extend([field.joined(id, values)]);
                }
            }
        }
    }

    /// The weighted differences, and weights of at most 1.
    fn get(&self, id: PageId) -> Option<[Vec<f32>; 2]> {
        let [mut products, mut weights]: [Vec<_>; 2] =
            [self.0[0].get(id)?.into(), self.0[1].get(id)?.into()];
        for (product, weight) in products.iter_mut().zip(&mut weights) {
            (*product, *weight) = (*product / weight.max(1.0), weight.min(1.0));
        }
        Some([products, weights])
    }

    /// A surface that follows the means of each level as far as they have weight.
    fn pushed_down(self, finest: u32) -> Field {
        let mut fade = self.0[0].beside(Elsewhere::Surface, Blocks::Add);
        for level in (finest + 1..=fade.layout.top).rev() {
            let block = |id| {
                let ([products, weights], mut values) = (self.get(id)?, fade.square(id));
                for (value, (product, weight)) in
                    values.iter_mut().zip(products.iter().zip(weights))
                {
                    *value = product - weight * *value;
                }
                Some((id, fade.block_of(values)))
            };
            let blocks: Vec<_> = self.0[0].ids(level).into_par_iter().filter_map(block).collect();
            fade.extend(blocks);
        }
        fade
    }
}

/// What the four blocks under one add to each vertex: each of theirs is shared out among the nearest.
fn sums(id: PageId, below: impl Fn(PageId) -> Option<[Vec<f32>; 2]>) -> [Sheet; 2] {
    const HALF: usize = SIDE as usize / 2;
    let mut sums = [(); 2].map(|()| Sheet::even(first_vertex(id), UVec2::splat(SIDE + 1), 0.0));
    for at in area(UVec2::ZERO, UVec2::splat(2)) {
        let both = below(PageId { level: id.level - 1, at: 2 * id.at + at });
        let corner = at.as_usizevec2() * HALF;
        for (sums, values) in sums.iter_mut().zip(both.into_iter().flatten()) {
            for (z, row) in values.chunks(2 * HALF).enumerate() {
                let mut across = [0.0; HALF + 1];
                for (x, [even, odd]) in row.as_chunks().0.iter().enumerate() {
                    (across[x], across[x + 1]) = (across[x] + even + 0.5 * odd, 0.5 * odd);
                }
                for down in [z / 2, z.div_ceil(2)] {
                    let out = &mut sums.heights[(corner.y + down) * sums.width + corner.x..];
                    out.iter_mut().zip(across).for_each(|(sum, part)| *sum += 0.5 * part);
                }
            }
        }
    }
    sums
}

/// A block's values, with 0 in some rectangles of vertices.
fn without(heights: Vec<f32>, id: PageId, rects: &[Rect]) -> Vec<f32> {
    let mut sheet = Sheet { first: first_vertex(id), width: SIDE as usize, heights };
    rects.iter().for_each(|&rect| sheet.fill(rect, 0.0));
    sheet.heights
}

/// The rectangle round the vertices of a block that the layer covers.
fn extent(own: &Field, id: PageId) -> Rect {
    let mut rect = [IVec2::MAX, IVec2::MIN];
    for (z, row) in own.get(id).unwrap_or_default().chunks(SIDE as usize).enumerate() {
        let is_covered = |&height: &f32| !is_uncovered(height);
        for x in [row.iter().position(is_covered), row.iter().rposition(is_covered)]
            .into_iter()
            .flatten()
        {
            let at = first_vertex(id) + IVec2::new(x as i32, z as i32);
            rect = [rect[0].min(at), rect[1].max(at)];
        }
    }
    rect
}

fn kinds(own: &Field, id: PageId, is_padded: bool) -> Vec<f32> {
    let side = SIDE as usize;
    if own.get(id).is_some_and(|heights| !heights.iter().fold(false, |any, it| any | it.is_nan())) {
        return vec![MEASURED; side * side];
    }
    let around = own.cut(id.level, first_vertex(id) - 1, UVec2::splat(SIDE + 2));
    let is_edge = |x: usize, z: usize| {
        let at = id.at * SIDE + UVec2::new(x as u32, z as u32);
        (at.cmpeq(UVec2::ZERO) | at.cmpeq(own.layout.last_vertex(id.level))).any()
    };
    let kind = |x: usize, z: usize, height: f32| {
        let is_beside =
            || (z..z + 3).any(|z| around.row(z)[x..x + 3].iter().any(|it| !it.is_nan()));
        match height {
            _ if !height.is_nan() => MEASURED,
            _ if !is_uncovered(height) => GAP,
            _ if (id.level > 0 || is_padded && is_edge(x, z)) && is_beside() => RIM,
            _ => HOLE,
        }
    };
    let mut kinds = Vec::with_capacity(side * side);
    for z in 0..side {
        kinds.extend(around.row(z + 1)[1..=side].iter().enumerate().map(|(x, &it)| kind(x, z, it)));
    }
    kinds
}
