//! Fills the list of tiles that a frame draws.

pub(crate) mod gpu;
pub(crate) mod list;
pub(crate) mod schedule;
