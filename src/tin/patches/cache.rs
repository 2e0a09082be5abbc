//! The meshes at hand: which are outdated, and the closed surface that they make together.
//! No threads, so tests can deliver meshes in any order.

use std::cmp::Reverse;

use glam::{DVec3, IVec2, Vec2};

use super::gauge::Demand;
use super::grid::{Extent, Order, PatchGrid};
use super::patch::Patch;
use crate::grid::Heightfield;
use crate::tin::{Drawing, Vertex};

/// Meshes out of sight are kept until they have this many times the triangles in sight. A turn on
/// the spot shows about three times as much again.
const SPARE_FACTOR: usize = 4;
/// Or this many, about 2 MiB, if that is more.
const SPARE_TRIANGLES: usize = 1 << 18;

struct Entry {
    patch: Patch,
    /// `None` for a stand-in, and after its heights have changed.
    order: Option<Order>,
    last_seen: u64,
}

pub(crate) struct Cache {
    grid: PatchGrid,
    entries: Vec<Option<Box<Entry>>>,
    /// Nearest first. All have entries.
    visible: Vec<u32>,
    frame: u64,
    drawing: Drawing,
    drawing_is_stale: bool,
}

impl Cache {
    pub fn new(grid: PatchGrid) -> Self {
        let entries = grid.extents.iter().map(|_| None).collect();
        let (visible, drawing) = Default::default();
        Self { grid, entries, visible, frame: 0, drawing, drawing_is_stale: false }
    }

    /// Finds the visible patches. Returns those that are outdated, nearest first.
    pub fn look(
        &mut self,
        field: &Heightfield,
        eye: DVec3,
        demand: Demand,
        sees: impl Fn(&Extent) -> bool,
    ) -> Vec<(u32, Order)> {
        self.frame += 1;
        let seen =
            (0..).zip(&self.grid.extents).filter(|(_, extent)| !extent.all_holes && sees(extent));
        let mut visible: Vec<u32> = seen.map(|(patch, _)| patch).collect();
        visible.sort_by_cached_key(|&patch| {
            self.grid.distance_m(patch, eye, demand.exaggeration).to_bits()
        });
        let mut outdated = Vec::new();
        for &patch in &visible {
            let order = self.grid.order(patch, eye, demand);
            let entry = self.entries[patch as usize].get_or_insert_with(|| {
                Box::new(Entry {
                    patch: Patch::stand_in(field, order.corners),
                    order: None,
                    last_seen: 0,
                })
            });
            entry.last_seen = self.frame;
            if entry.order != Some(order) {
                outdated.push((patch, order));
            }
        }
        if visible != self.visible {
            self.visible = visible;
            self.drawing_is_stale = true;
            self.evict();
        }
        outdated
    }

    /// Takes a finished mesh, even one that is outdated already.
    pub fn accept(&mut self, number: u32, order: Order, patch: Patch) {
        if let Some(entry) = &mut self.entries[number as usize] {
            (entry.patch, entry.order) = (patch, Some(order));
            self.drawing_is_stale |= entry.last_seen == self.frame;
        }
    }

    /// Follows a change of the heights from `first` to `last`. Meshes that were begun before it
    /// must not be accepted.
    pub fn heights_changed(&mut self, field: &Heightfield, [first, last]: [IVec2; 2]) {
        for (extent, entry) in self.grid.extents.iter_mut().zip(&mut self.entries) {
            // A border depends on the samples beside it.
            if (extent.corners[0] - 1).cmple(last).all()
                && (extent.corners[1] + 1).cmpge(first).all()
            {
                *extent = Extent::new(field, extent.corners);
                if let Some(entry) = entry {
                    entry.patch.read_heights(field);
                    entry.order = None;
                }
            }
        }
        self.drawing_is_stale = true;
    }

    pub fn visible_triangles(&self) -> usize {
        let in_sight = self.visible.iter().flat_map(|&number| &self.entries[number as usize]);
        in_sight.map(|entry| entry.patch.triangles.len()).sum()
    }

    pub fn visible_count(&self) -> u32 {
        self.visible.len() as u32
    }

    /// The triangles of all cached meshes, in sight or not.
    pub fn cached_triangles(&self) -> usize {
        self.entries.iter().flatten().map(|entry| entry.patch.triangles.len()).sum()
    }

    /// The visible patches, nearest first, and then the triangles that close gaps between them.
    pub fn drawing(&mut self) -> &Drawing {
        if !std::mem::take(&mut self.drawing_is_stale) {
            return &self.drawing;
        }
        self.drawing.restart();
        let mut placed: Vec<Option<(&Patch, u32)>> = vec![None; self.entries.len()];
        for &number in &self.visible {
            let Some(entry) = &self.entries[number as usize] else { continue };
            let Drawing { vertices, triangles, .. } = &mut self.drawing;
            let base = vertices.len() as u32;
            let vertex =
                |(cell, height_m)| Vertex { cell, in_cell: Vec2::ZERO, height_m, group: number };
            vertices.extend(entry.patch.vertices().map(vertex));
            triangles.extend(
                entry.patch.triangles.iter().map(|corners| corners.map(|i| base + u32::from(i))),
            );
            placed[number as usize] = Some((&entry.patch, base));
        }
        let border = |number: u32, side: usize| {
            let (patch, base) = placed[number as usize]?;
            Some(patch.borders[side].iter().map(move |&i| base + u32::from(i)))
        };
        for &number in &self.visible {
            // The west and south borders, which their triangles run along in the listed order.
            for (side, opposite) in [(0, 1), (3, 2)] {
                let across =
                    self.grid.neighbour(number, side).and_then(|other| border(other, opposite));
                if let Some((forward, backward)) = border(number, side).zip(across) {
                    close_gap(&mut self.drawing, forward, backward);
                }
            }
        }
        &self.drawing
    }

    /// Drops the meshes that have been out of sight longest, while they are too many.
    fn evict(&mut self) {
        let in_sight = self.visible_triangles();
        let spare = (SPARE_FACTOR * in_sight).max(SPARE_TRIANGLES);
        if self.cached_triangles() <= in_sight + spare {
            return;
        }
        let mut unseen: Vec<_> = self
            .entries
            .iter_mut()
            .filter(|slot| slot.as_ref().is_some_and(|entry| entry.last_seen < self.frame))
            .collect();
        unseen.sort_by_key(|slot| slot.as_ref().map(|entry| Reverse(entry.last_seen)));
        // Down to half, so that this is not needed again at once.
        let mut kept = 0;
        for slot in unseen {
            slot.take_if(|entry| {
                kept += entry.patch.triangles.len();
                kept > spare / 2
            });
        }
    }
}

/// Zips two versions of a border together with upright triangles; none where they are the same.
///
/// Every edge of both then has a triangle on each side, and no point of the new triangles is
/// further from the terrain than both borders are.
fn close_gap(
    drawing: &mut Drawing,
    forward: impl Iterator<Item = u32>,
    backward: impl Iterator<Item = u32>,
) {
    let Drawing { vertices, triangles, .. } = drawing;
    let place = |vertex: u32| vertices[vertex as usize].cell.element_sum();
    let (mut forward, mut backward) = (forward.peekable(), backward.peekable());
    let Some((mut ahead, mut behind)) = forward.next().zip(backward.next()) else { return };
    loop {
        let other = backward.peek().map_or(i32::MAX, |&vertex| place(vertex));
        let triangle @ [a, b, c] = if let Some(next) = forward.next_if(|&next| place(next) <= other)
        {
            [next, std::mem::replace(&mut ahead, next), behind]
        } else if let Some(next) = backward.next() {
            [std::mem::replace(&mut behind, next), next, ahead]
        } else {
            return;
        };
        if place(a) != place(c) && place(b) != place(c) {
            triangles.push(triangle);
        }
    }
}
