//! The notes that an edit leaves with everything that was derived from the heights.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use glam::UVec2;

use crate::lod::PAGE_CELLS;

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The rectangles that one watcher has yet to take in, each as its first and last sample.
///
/// Those that start in one page are merged, so many small edits cost no more than their pages.
#[derive(Default)]
pub(crate) struct Edits(Mutex<HashMap<UVec2, [UVec2; 2]>>);

impl Edits {
    pub fn take(&self) -> Vec<[UVec2; 2]> {
        std::mem::take(&mut *lock(&self.0)).into_values().collect()
    }

    pub fn is_empty(&self) -> bool {
        lock(&self.0).is_empty()
    }
}

#[derive(Default)]
pub(crate) struct Watchers(Mutex<Vec<Weak<Edits>>>);

impl Watchers {
    /// Call it before reading the heights, so that no edit falls in between.
    pub fn add(&self) -> Arc<Edits> {
        let (edits, mut watchers) = (Arc::default(), lock(&self.0));
        watchers.retain(|watcher| watcher.strong_count() > 0);
        watchers.push(Arc::downgrade(&edits));
        edits
    }

    pub fn tell(&self, [first, last]: [UVec2; 2]) {
        for edits in lock(&self.0).iter().filter_map(Weak::upgrade) {
            let mut edits = lock(&edits.0);
            let known = edits.entry(first / PAGE_CELLS).or_insert([first, last]);
            *known = [known[0].min(first), known[1].max(last)];
        }
    }
}
