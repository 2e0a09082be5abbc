//! One terrain from sources of any system and spacing. No GPU.
//!
//! One virtual grid at the finest spacing holds them all. Each is resampled to the coarsest level
//! that is as fine as it is, and every finer level there is that level's surface. So only the
//! blocks near a source's own samples are ever worked on, however large the box around them is.
//! `docs/layers.md` says what users see of this.

mod blend;
mod block;
mod cover;
mod field;
mod frame;
mod pages;
mod patchwork;
mod resample;
#[cfg(test)]
mod tests;

pub(crate) use frame::{Layer, Layers};
pub(crate) use patchwork::Patchwork;
