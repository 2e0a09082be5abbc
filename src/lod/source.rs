//! What hands out the pages of a terrain.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use glam::Vec2;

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

    /// Where it is sparse: a place for the slopes of pages, which those below them inherit.
    fn slopes(&self) -> Option<&Recent<Vec<Vec2>>> {
        None
    }

    /// The pages that have been edited since the last call.
    fn take_changed(&self) -> Vec<PageId> {
        Vec::new()
    }
}

/// What was last made of some pages, for any thread.
pub(crate) struct Recent<T> {
    most: usize,
    /// The latest first.
    kept: Mutex<VecDeque<(PageId, Arc<T>)>>,
}

impl<T> Recent<T> {
    pub fn new(most: usize) -> Self {
        Self { most, kept: Mutex::default() }
    }

    /// Other threads go on while one makes it.
    pub fn get<E>(&self, id: PageId, make: impl FnOnce() -> Result<T, E>) -> Result<Arc<T>, E> {
        let lock = || self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        let mut kept = lock();
        let place = kept.iter().position(|(known, _)| *known == id);
        let found = match place.and_then(|place| kept.remove(place)) {
            Some((_, found)) => found,
            None => {
                drop(kept);
                let made = Arc::new(make()?);
                kept = lock();
                kept.retain(|(known, _)| *known != id);
                made
            }
        };
        kept.push_front((id, found.clone()));
        kept.truncate(self.most);
        Ok(found)
    }
}
