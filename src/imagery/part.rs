//! A box of texels in a page's slot, and which of them a view has a use for.

use glam::IVec2;

/// The texels a side that are a page's own.
pub(crate) const PAGE_TEXELS: u32 = 112;
/// It also holds so many of its neighbours', which is as far as a pixel's filter reaches.
pub(crate) const GUTTER: u32 = 8;
pub(crate) const SLOT_TEXELS: u32 = PAGE_TEXELS + 2 * GUTTER;

/// From the slot's corner, in texels of the page's own level. Its corners are even.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Part {
    pub first: IVec2,
    pub end: IVec2,
}

/// What is read of a page's own level, and of the next.
pub(crate) type Parts = [Part; 2];

impl Part {
    pub const ALL: Self = Self { first: IVec2::ZERO, end: IVec2::splat(SLOT_TEXELS as i32) };
    pub const NONE: Self = Self { first: Self::ALL.end, end: Self::ALL.first };

    pub fn union(self, other: Self) -> Self {
        Self { first: self.first.min(other.first), end: self.end.max(other.end) }
    }

    pub fn holds(self, other: Self) -> bool {
        self.union(other) == self
    }
}
