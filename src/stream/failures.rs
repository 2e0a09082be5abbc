//! Pages that could not be loaded, and when each is tried again.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use crate::error::ReadError;
use crate::lod::PageId;

/// A damaged page is left alone this long: its file may be mended.
const RETRY: Duration = Duration::from_secs(30);
/// The same for a page whose server or disk was away.
const RETRY_OUTAGE: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(crate) struct Failures {
    pages: HashMap<PageId, (Instant, ReadError)>,
    /// Those of them that the last plan wanted. No other is tried again.
    pub(super) wanted: Vec<PageId>,
}

impl Failures {
    /// Whether this is news.
    pub(super) fn add(&mut self, id: PageId, error: ReadError) -> bool {
        let is_outage = error.is_outage;
        let due = Instant::now() + if is_outage { RETRY_OUTAGE } else { RETRY };
        self.wanted.push(id);
        self.pages.insert(id, (due, error)).is_none_or(|(_, old)| old.is_outage && !is_outage)
    }

    pub(super) fn remove(&mut self, id: PageId) {
        self.pages.remove(&id);
    }

    pub(super) fn has(&self, id: PageId) -> bool {
        self.pages.contains_key(&id)
    }

    pub(super) fn is_resting(&self, id: PageId) -> bool {
        self.pages.get(&id).is_some_and(|(due, _)| *due > Instant::now())
    }

    fn lacking(&self) -> impl Iterator<Item = &(Instant, ReadError)> {
        self.wanted.iter().filter_map(|id| self.pages.get(id))
    }

    pub fn next_retry(&self) -> Option<Instant> {
        self.lacking().map(|(due, _)| *due).min()
    }

    pub fn outage(&self) -> Option<&ReadError> {
        self.lacking().map(|(_, error)| error).find(|error| error.is_outage)
    }

    #[cfg(test)]
    pub(super) fn end_rests(&mut self) {
        self.pages.values_mut().for_each(|(due, _)| *due = Instant::now());
    }
}
