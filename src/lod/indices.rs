//! The static index buffer: every tile mesh in its 16 stitch variants.
//!
//! As in Larsen and Christensen, the diagonals of each 2×2 block of quads meet at its centre, so a
//! level nests in the next coarser one. The finer of two neighbours drops its edge midpoints.

use std::ops::Range;

use glam::{IVec2, UVec2};

use super::layout::area;
use super::{Layout, SIDES};

/// Tiles are drawn in bins of one mesh and stitch mask; those that need cutting have bins of their
/// own. Six meshes lead from 64 quads down to 2.
pub(crate) const MAX_BINS: usize = 2 * 6 * 16;
/// An index carries its bin above this bit. That tells the vertex shader where the bin's tiles
/// start, for which a draw's first instance would need an optional feature.
pub(crate) const BIN_SHIFT: u32 = 14;

pub(crate) fn bin(layout: &Layout, level: u32, stitch: u8, cut: bool) -> u32 {
    let meshes = layout.meshes();
    (u32::from(cut) * meshes + level.min(meshes - 1)) * 16 + u32::from(stitch)
}

/// The triangles of a tile, in quads from its corner, anticlockwise as seen from above.
pub(crate) fn triangles(quads: u32, stitch: u8) -> Vec<[UVec2; 3]> {
    let mut triangles = Vec::new();
    for block in area(UVec2::ZERO, UVec2::splat(quads / 2)) {
        let centre = block * 2 + 1;
        // Round the block, ending in the east where the next one starts.
        for number in [2, 0, 3, 1] {
            let side = SIDES[number];
            let middle = centre.wrapping_add_signed(side);
            let turn = IVec2::new(side.y, -side.x);
            let [from, to] = [-turn, turn].map(|turn| middle.wrapping_add_signed(turn));
            if stitch >> number & 1 == 1 && middle[number / 2].is_multiple_of(quads) {
                triangles.push([centre, from, to]);
            } else {
                triangles.extend([[centre, from, middle], [centre, middle, to]]);
            }
        }
    }
    triangles
}

/// The height of the next coarser level's surface at a vertex: the middle of the edge that it
/// splits, or its own.
pub(super) fn coarse_height(vertex: UVec2, height: impl Fn(UVec2) -> f32) -> f32 {
    let mut reach = (vertex % 2).as_ivec2();
    if reach.x == 1 && (vertex / 2).element_sum() % 2 == 1 {
        reach.y = -reach.y;
    }
    0.5 * (height(vertex.wrapping_add_signed(reach)) + height(vertex.wrapping_add_signed(-reach)))
}

pub(crate) struct Indices {
    pub values: Vec<u32>,
    /// Each bin's part of `values`.
    pub bins: Vec<Range<u32>>,
}

impl Indices {
    pub fn new(layout: &Layout) -> Self {
        let (mut values, mut bins) = (Vec::new(), Vec::new());
        for bin in 0..2 * layout.meshes() * 16 {
            let quads = layout.quads(bin / 16 % layout.meshes());
            let start = values.len() as u32;
            let vertices = triangles(quads, (bin % 16) as u8).into_iter().flatten();
            values.extend(vertices.map(|at| bin << BIN_SHIFT | (at.y * 2 * quads + at.x)));
            bins.push(start..values.len() as u32);
        }
        Self { values, bins }
    }
}
