//! Where pages come from, and which of them the GPU holds.
//!
//! Every terrain is drawn from a cache of pages. A terrain in memory delivers a page at once, so
//! its frames are always complete. A pack delivers them through worker threads.

mod edits;
mod failures;
mod frontier;
pub(crate) mod imagery;
mod loader;
mod memory;
mod pace;
mod plan;
mod residency;
mod slopes;
#[cfg(test)]
mod tests;
mod texels;

pub(crate) use edits::{Edits, Watchers};
pub(crate) use failures::Failures;
pub(crate) use memory::MemoryPages;
pub(crate) use pace::Pace;
pub(crate) use residency::{Atlas, Residency, Shown};
pub(crate) use texels::Texels;
