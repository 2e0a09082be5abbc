//! Where pages come from, and which of them the GPU holds.
//!
//! Every terrain is drawn from a cache of pages. A terrain in memory delivers a page at once, so
//! its frames are always complete. A pack delivers them through worker threads.

mod frontier;
mod loader;
mod memory;
pub(crate) mod pack;
mod plan;
mod residency;
#[cfg(test)]
mod tests;
mod texels;

pub(crate) use memory::MemoryPages;
pub(crate) use residency::{Atlas, Pace, Residency};
pub(crate) use texels::Texels;

use crate::ReadError;
use crate::lod::{Layout, Page, PageId};

pub(crate) trait PageSource: Send + Sync {
    fn layout(&self) -> Layout;

    fn has_holes(&self) -> bool;

    /// How many threads should load pages. With none, frames load their own.
    fn workers(&self) -> usize;

    /// An error names the page.
    fn load(&self, id: PageId) -> Result<Page, ReadError>;

    /// The pages that have been edited since the last call.
    fn take_changed(&self) -> Vec<PageId> {
        Vec::new()
    }
}
