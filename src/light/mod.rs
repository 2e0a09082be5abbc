//! Shadows, hollows and ground cover, worked out a page at a time. No GPU.
//!
//! A page is lit from its own heights and from what its supports, one level coarser, *hand down*:
//! the shadow that crosses its sunward edges, and the lie of the land around it. So light never
//! depends on the mesh, on the camera or on which other pages are loaded, and shadows of any length
//! cost the same. A page is lit again only when its heights or what it is handed have changed.

mod cover;
mod shadow;
#[cfg(test)]
mod tests;

use std::collections::{HashMap, HashSet};
use std::hash::{DefaultHasher, Hasher};

use glam::{UVec2, Vec2, Vec3};
use rayon::prelude::*;

use crate::lod::{APRON, Layout, PAGE_CELLS, Page, PageId};
use shadow::{Crossing, Lines};

const SIDE: usize = PAGE_CELLS as usize + 1;
const HALF: usize = PAGE_CELLS as usize / 2;
/// Pages that are lit together, which bounds the memory in flight.
const BATCH: usize = 16;
/// What a lit page takes: its texels, its hollows, and its heights where they are kept.
pub(crate) const PAGE_BYTES: u64 = (6 * SIDE * SIDE + 4 * Page::SIDE * Page::SIDE) as u64;

/// For each sample of a page: sunlight, hollowness, altitude and water.
pub(crate) type Texels = Vec<[u8; 4]>;

/// All that light depends on, beside the heights.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Conditions {
    pub to_sun: Vec3,
    pub exaggeration: f32,
    pub sea_level_m: Option<f32>,
    pub snow_line_m: f32,
}

/// A page's heights, and where they lie.
struct Sheet<'a> {
    id: PageId,
    /// Laid out like [`Page::heights`].
    heights: &'a [f32],
    /// Between samples, shrunk by the exaggeration so that slopes come out as they are drawn.
    step_m: Vec2,
    /// The first and last column and row of `heights` that are on the terrain.
    first: UVec2,
    last: UVec2,
    /// The last that are not past its edge, where a coarse level repeats the edge's height.
    last_true: UVec2,
}

impl<'a> Sheet<'a> {
    fn new(layout: &Layout, id: PageId, heights: &'a [f32], exaggeration: f32) -> Self {
        let cells = layout.shape.cells() - id.at * id.cells();
        let index = |quads: UVec2| (quads + APRON).min(UVec2::splat(Page::SIDE as u32 - 1));
        Self {
            id,
            heights,
            step_m: layout.shape.spacing_m.as_vec2() * (1 << id.level) as f32 / exaggeration,
            first: UVec2::select(id.at.cmpeq(UVec2::ZERO), UVec2::splat(APRON), UVec2::ZERO),
            last: index(((cells - 1) >> id.level) + 1),
            last_true: index(cells >> id.level),
        }
    }

    /// The page's own columns and rows that are on the terrain.
    fn size(&self) -> [usize; 2] {
        (self.last - APRON + 1).to_array().map(|count| (count as usize).min(SIDE))
    }

    fn row(&self, z: usize) -> &[f32] {
        &self.heights[Page::index(0, z)..][..self.size()[0]]
    }
}

/// What a page is handed by its supports.
struct Inheritance {
    /// Along its sunward column and its sunward row. Empty at the terrain's edge.
    shadow: [Vec<Crossing>; 2],
    /// At every other sample. Empty above the coarsest level that has any.
    hollows: Vec<i16>,
}

impl Inheritance {
    fn digest(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.shadow.iter().for_each(|edge| hasher.write(bytemuck::cast_slice(edge)));
        hasher.write(bytemuck::cast_slice(&self.hollows));
        hasher.finish()
    }
}

struct Lit {
    stamp: u64,
    inherited: u64,
    lines: Lines,
    hollows: Vec<i16>,
}

/// The light of the pages in a cache.
pub(crate) struct Lighting {
    pub conditions: Conditions,
    layout: Layout,
    pages: HashMap<PageId, Lit>,
}

impl Lighting {
    pub fn new(layout: Layout, conditions: Conditions) -> Self {
        Self { conditions, layout, pages: HashMap::new() }
    }

    /// Lights those of the `loaded` pages that need it, and hands them to `write` in batches.
    ///
    /// Each comes with a stamp that changes with its heights.
    pub fn update<Heights: AsRef<[f32]>>(
        &mut self,
        loaded: &HashMap<PageId, u64>,
        heights: impl Fn(PageId) -> Option<Heights> + Sync,
        mut write: impl FnMut(&[(PageId, Texels)]),
    ) {
        self.pages.retain(|id, lit| loaded.get(id) == Some(&lit.stamp));
        let mut changed = HashSet::new();
        for level in (0..=self.layout.top).rev() {
            let in_doubt = |id: &PageId| {
                !self.pages.contains_key(id)
                    || self.layout.page_supports(*id).any(|support| changed.contains(&support))
            };
            let of_level = loaded.keys().copied().filter(|id| id.level == level);
            for batch in of_level.filter(in_doubt).collect::<Vec<_>>().chunks(BATCH) {
                let light = |&id| Some((id, self.light(id, loaded[&id], &heights)?));
                let mut written = Vec::new();
                for (id, (lit, texels)) in batch.par_iter().filter_map(light).collect::<Vec<_>>() {
                    self.pages.insert(id, lit);
                    changed.insert(id);
                    written.push((id, texels));
                }
                write(&written);
            }
        }
    }

    /// `None` if the page's light is still right.
    fn light<Heights: AsRef<[f32]>>(
        &self,
        id: PageId,
        stamp: u64,
        heights: impl Fn(PageId) -> Option<Heights>,
    ) -> Option<(Lit, Texels)> {
        let Conditions { to_sun, exaggeration, .. } = self.conditions;
        let lines = |id| Some(&self.pages.get(&id)?.lines);
        let parent = self.pages.get(&id.parent()).map_or(&[][..], |lit| &lit.hollows);
        let inheritance = Inheritance {
            shadow: [0, 1].map(|axis| shadow::entering(&self.layout, id, axis, to_sun, lines)),
            hollows: cover::quarter(id, parent),
        };
        let inherited = inheritance.digest();
        if self.pages.get(&id).is_some_and(|lit| lit.inherited == inherited) {
            return None;
        }
        let heights = heights(id)?;
        let sheet = Sheet::new(&self.layout, id, heights.as_ref(), exaggeration);
        let mut texels = vec![[0; 4]; SIDE * SIDE];
        let lines = shadow::cast(&sheet, to_sun, &inheritance.shadow, &mut texels);
        let hollows = cover::hollows(&sheet, &inheritance.hollows, &mut texels);
        cover::altitude_and_water(&sheet, &self.conditions, &mut texels);
        Some((Lit { stamp, inherited, lines, hollows }, texels))
    }
}

/// From 0 to 1.
fn byte(share: f32) -> u8 {
    (share * 255.0 + 0.5) as u8
}
