//! What selection knows of a tile, in the 16 bytes that the shaders read.

use bytemuck::{Pod, Zeroable};

use super::SATURATION;
use super::layout::{Layout, TileId};

/// A vertical error, and the heights between which it occurs.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Bounds {
    pub error_m: f32,
    pub low_m: f32,
    pub high_m: f32,
}

impl Bounds {
    pub const NONE: Self = Self { error_m: 0.0, low_m: f32::INFINITY, high_m: f32::NEG_INFINITY };

    /// With room for what is drawn, which may lie as far from the samples as the error says.
    pub fn padded(self) -> Self {
        self.padded_by(self.error_m)
    }

    pub fn padded_by(self, metres: f32) -> Self {
        Self { low_m: self.low_m - metres, high_m: self.high_m + metres, ..self }
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            error_m: self.error_m.max(other.error_m),
            low_m: self.low_m.min(other.low_m),
            high_m: self.high_m.max(other.high_m),
        }
    }
}

/// Level 0 has no records: it cannot refine, and its parent's bounds serve to cull it.
///
/// The 16-bit fields are the upper halves of non-negative floats, rounded up.
#[derive(Debug, Clone, Copy, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Record {
    low_m: f32,
    high_m: f32,
    /// [`FLAG`] says that some cell is a hole.
    error: u16,
    /// [`FLAG`] says that every cell is a hole.
    dependents_error: u16,
    /// How far the dependents reach under `low_m`.
    below: u16,
    above: u16,
}

/// Keeps the saturation true whatever the rounding of the priorities.
const ROUNDING_ROOM: f32 = 1.001;
const FLAG: u16 = 0x8000;

fn round_up(value: f32) -> u16 {
    ((value.abs().to_bits() + 0xffff) >> 16) as u16
}

fn expand(half: u16) -> f32 {
    f32::from_bits(u32::from(half & !FLAG) << 16)
}

impl Record {
    /// How far the dependents reach hardly matters, so this many of its low bits are 0 for a pack to drop.
    pub const REACH_SHIFT: u32 = 5;

    pub fn new(own: Bounds, dependents: Bounds, some_holes: bool, all_holes: bool) -> Self {
        let flag = |set| if set { FLAG } else { 0 };
        let reach = |distance: f32, covers: &dyn Fn(f32) -> bool| {
            let half = round_up(distance.max(0.0));
            (half + u16::from(!covers(expand(half)))).next_multiple_of(1 << Self::REACH_SHIFT)
        };
        Self {
            low_m: own.low_m,
            high_m: own.high_m,
            error: round_up(own.error_m) | flag(some_holes),
            dependents_error: round_up(dependents.error_m) | flag(all_holes),
            below: reach(own.low_m - dependents.low_m, &|m| own.low_m - m <= dependents.low_m),
            above: reach(dependents.high_m - own.high_m, &|m| own.high_m + m >= dependents.high_m),
        }
    }

    /// That of a tile at level 2 or above, from its own error and its rim's, and the level below.
    pub fn saturated(
        layout: &Layout,
        tile: TileId,
        [own_m, rim_m]: [f32; 2],
        below: impl Fn(TileId) -> Self,
    ) -> Self {
        let (mut own, mut some_holes, mut all_holes) = (Bounds::NONE, false, true);
        for child in layout.children(tile).map(&below) {
            own = own.union(child.own());
            some_holes |= child.some_holes();
            all_holes &= child.all_holes();
        }
        own.error_m = own_m;
        let all = layout.dependents(tile).map(|dependent| below(dependent).both());
        let mut dependents = all.fold(Bounds::NONE, Bounds::union);
        let saturated_m = dependents.error_m * SATURATION * ROUNDING_ROOM;
        dependents = dependents.union(own.padded());
        dependents.error_m = saturated_m.max(rim_m);
        Self::new(own, dependents, some_holes, all_holes)
    }

    pub fn set_error(&mut self, error_m: f32) {
        self.error = round_up(error_m) | (self.error & FLAG);
    }

    /// The error of its triangles, and the range of the samples under them.
    pub fn own(&self) -> Bounds {
        Bounds { error_m: expand(self.error), low_m: self.low_m, high_m: self.high_m }
    }

    /// The saturated error of its dependents, or that of its rim, and their range. It applies out to the margin.
    pub fn dependents(&self) -> Bounds {
        Bounds {
            error_m: expand(self.dependents_error),
            low_m: self.low_m - expand(self.below),
            high_m: self.high_m + expand(self.above),
        }
    }

    pub fn both(&self) -> Bounds {
        self.own().union(self.dependents())
    }

    /// Holds all that is drawn of it and its descendants, while it morphs from a parent of this error.
    pub fn hull(&self, parent_error_m: f32) -> Bounds {
        self.own().padded_by(self.both().error_m.max(parent_error_m))
    }

    pub fn some_holes(&self) -> bool {
        self.error & FLAG != 0
    }

    pub fn all_holes(&self) -> bool {
        self.dependents_error & FLAG != 0
    }
}
