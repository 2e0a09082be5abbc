//! Changes to the heights of a terrain in memory.
//!
//! An edit writes the samples and leaves a note with everything that was derived from them. Each
//! renderer works through its notes at the start of its next frame.

use std::sync::PoisonError;

use glam::UVec2;

use super::Terrain;
use crate::grid::MAX_HEIGHT_M;

/// Why heights could not be set. The terrain is as it was.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum EditError {
    /// The terrain streams from a pack.
    #[error("a terrain that streams from a pack cannot be edited")]
    Streamed,
    /// The terrain is made of scattered points, which its samples only follow.
    #[error("a terrain of scattered points cannot be edited")]
    Scattered,
    /// The rectangle reaches past the terrain's edge.
    #[error("{}×{} samples from {},{} reach past the terrain's edge", size[0], size[1], first[0], first[1])]
    #[non_exhaustive]
    Outside {
        /// Its first column and row.
        first: [u32; 2],
        /// Its width and height.
        size: [u32; 2],
    },
    /// The heights do not fill the rectangle exactly.
    #[error("{count} heights do not make {}×{} samples", size[0], size[1])]
    #[non_exhaustive]
    Count {
        /// How many were given.
        count: usize,
        /// The rectangle's width and height.
        size: [u32; 2],
    },
    /// A height is NaN or out of range.
    #[error("the height {0} m is not a number within ±{MAX_HEIGHT_M:e}")]
    Height(f32),
}

impl Terrain {
    /// Sets a rectangle of `[width, height]` samples, from `[column, row]` on, north row first.
    ///
    /// Queries see the change at once, on every clone, and every renderer on its next frame. The
    /// time follows the rectangle, and the result is that of a terrain made with these heights. A
    /// void that is set becomes ground, and the others keep the heights they were filled with.
    pub fn set_heights(
        &self,
        first: [u32; 2],
        size: [u32; 2],
        heights_m: &[f32],
    ) -> Result<(), EditError> {
        let (corner, count) = (UVec2::from(first), heights_m.len());
        let end = corner.saturating_add(size.into());
        if end.cmpgt(self.shape().cells() + 1).any() {
            return Err(EditError::Outside { first, size });
        }
        if count as u64 != u64::from(size[0]) * u64::from(size[1]) {
            return Err(EditError::Count { count, size });
        }
        if let Some(&bad) =
            heights_m.iter().find(|height| !(-MAX_HEIGHT_M..=MAX_HEIGHT_M).contains(height))
        {
            return Err(EditError::Height(bad));
        }
        if self.scatter().is_some() {
            return Err(EditError::Scattered);
        }
        let field = (!self.is_streamed()).then(|| self.shared_field().ok()).flatten();
        let mut field =
            field.ok_or(EditError::Streamed)?.write().unwrap_or_else(PoisonError::into_inner);
        if count > 0 {
            field.set_heights([corner, end - 1], heights_m);
            self.watchers().tell([corner, end - 1]);
        }
        Ok(())
    }
}
