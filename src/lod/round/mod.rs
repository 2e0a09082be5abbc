//! The globe as selection sees it. `shaders/globe` has the twins of these files.
//!
//! The samples stay on their grid, and only the way from a sample to a position changes. All is
//! worked out in the eye's own frame, from the *turn* of the ground's normal between the eye and the
//! sample, so that nothing large is subtracted. `docs/globe.md` has the reasoning.

mod hem;
mod place;
mod sight;
mod uniform;

pub(crate) use hem::{HEM_SHIFT, hems};
pub(crate) use sight::{BULGE_ROOM, RoundView};
pub(crate) use uniform::{Globe, Relief};
