//! The static index buffer: every tile mesh in its 16 stitch variants.
//!
//! As in Larsen and Christensen, the diagonals of each 2×2 block of quads meet at its centre, so a
//! level nests in the next coarser one. The finer of two neighbours drops its edge midpoints.

use glam::{IVec2, UVec2};

use super::layout::{Layout, SIDES, area};
use super::samples::midpoint;

/// Tiles are drawn in bins of one mesh and stitch mask; those that need cutting have bins of their
/// own. Six meshes lead from 64 quads down to 2.
pub(crate) const MAX_BINS: usize = 2 * 6 * 16;
/// An index carries its bin above this bit. That tells the vertex shader where the bin's tiles
/// start, for which a draw's first instance would need an optional feature.
pub(crate) const BIN_SHIFT: u32 = 14;
/// Above this bit, it carries which of an instance's tiles it belongs to.
pub(crate) const COPY_SHIFT: u32 = BIN_SHIFT + 8;
/// An instance has tiles of up to so many quads in all. GPUs handle small instances poorly.
pub(crate) const INSTANCE_QUADS: u32 = 1024;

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
    midpoint(height(vertex.wrapping_add_signed(reach)), height(vertex.wrapping_add_signed(-reach)))
}

pub(crate) struct Indices {
    pub values: Vec<u32>,
    pub bins: Vec<Bin>,
}

/// A bin's part of the index buffer, which holds its mesh several times over.
#[derive(Clone, Copy)]
pub(crate) struct Bin {
    pub first_index: u32,
    pub tile_indices: u32,
    pub copies: u32,
}

impl Bin {
    /// The instances that draw so many tiles, and the tiles in each. Fewer than one tile for each
    /// instance is left over, and collapses to a point.
    pub fn instances(&self, tiles: u32) -> [u32; 2] {
        let instances = tiles.div_ceil(self.copies);
        [instances, tiles.div_ceil(instances.max(1))]
    }
}

impl Indices {
    pub fn new(layout: &Layout) -> Self {
        let (mut values, mut bins) = (Vec::new(), Vec::new());
        for bin in 0..2 * layout.meshes() * 16 {
            let quads = layout.quads(bin / 16 % layout.meshes());
            let (mesh, copies) =
                (triangles(quads, (bin % 16) as u8), INSTANCE_QUADS.div_ceil(quads * quads));
            bins.push(Bin {
                first_index: values.len() as u32,
                tile_indices: 3 * mesh.len() as u32,
                copies,
            });
            for copy in 0..copies {
                let index =
                    |at: &UVec2| copy << COPY_SHIFT | bin << BIN_SHIFT | (at.y * 2 * quads + at.x);
                values.extend(mesh.iter().flatten().map(index));
            }
        }
        Self { values, bins }
    }
}
