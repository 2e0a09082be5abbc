//! What hands out the pages of a terrain.

use super::layout::{Layout, PageId};
use super::page::Page;
use crate::error::ReadError;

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
