//! Worker threads that load pages in the order last asked for.

use std::collections::{HashSet, VecDeque};
use std::sync::mpsc::{Receiver, sync_channel};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use super::texels::Texels;
use crate::error::ReadError;
use crate::lod::{PageId, PageSource};

/// Loaded pages that may wait for a frame to take them in.
const WAITING_PAGES: usize = 6;

pub(super) type Loaded = (PageId, Result<Texels, ReadError>);

#[derive(Default)]
struct Work {
    waiting: VecDeque<PageId>,
    /// Taken by a worker and not yet received.
    started: HashSet<PageId>,
    stopped: bool,
}

#[derive(Default)]
struct Shared {
    work: Mutex<Work>,
    wake: Condvar,
}

impl Shared {
    fn work(&self) -> MutexGuard<'_, Work> {
        self.work.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn next(&self) -> Option<PageId> {
        let idle = |work: &mut Work| work.waiting.is_empty() && !work.stopped;
        let mut work = self.wake.wait_while(self.work(), idle).ok()?;
        let id = work.waiting.pop_front()?;
        work.started.insert(id);
        Some(id)
    }
}

pub(super) struct Loader {
    shared: Arc<Shared>,
    loaded: Receiver<Loaded>,
    source: Arc<dyn PageSource>,
}

impl Loader {
    pub fn new(source: &Arc<dyn PageSource>) -> Self {
        let shared = Arc::<Shared>::default();
        let (sender, loaded) = sync_channel(WAITING_PAGES);
        for _ in 0..source.workers() {
            let (shared, source, sender) = (shared.clone(), source.clone(), sender.clone());
            std::thread::spawn(move || {
                while let Some(id) = shared.next()
                    && sender.send((id, Texels::load(&*source, id))).is_ok()
                {}
            });
        }
        Self { shared, loaded, source: source.clone() }
    }

    /// Replaces what was asked for before. A page may be named more than once.
    pub fn request(&self, pages: impl Iterator<Item = PageId>) {
        let mut work = self.shared.work();
        let mut known = work.started.clone();
        work.waiting = pages.filter(|&id| known.insert(id)).collect();
        if !work.waiting.is_empty() {
            self.shared.wake.notify_all();
        }
    }

    /// Loads these pages and no others, and returns them in the same order.
    pub fn wait_for(&self, pages: &[PageId]) -> Vec<Loaded> {
        self.request(pages.iter().copied());
        let mut loaded = Vec::new();
        // This thread has nothing else to do, so it loads too.
        let own = || {
            let id = self.shared.work().waiting.pop_front()?;
            Some((id, Texels::load(&*self.source, id)))
        };
        while loaded.len() < pages.len()
            && let Some((id, texels)) =
                self.loaded.try_recv().ok().or_else(own).or_else(|| self.loaded.recv().ok())
        {
            self.shared.work().started.remove(&id);
            loaded.extend(pages.contains(&id).then_some((id, texels)));
        }
        loaded.sort_by_key(|(id, _)| pages.iter().position(|page| page == id));
        loaded
    }

    /// Never waits.
    pub fn receive(&self) -> Option<Loaded> {
        let loaded = self.loaded.try_recv().ok()?;
        self.shared.work().started.remove(&loaded.0);
        Some(loaded)
    }
}

/// A worker may be waiting for a slow server, so it is told to stop and not waited for.
impl Drop for Loader {
    fn drop(&mut self) {
        *self.shared.work() = Work { stopped: true, ..Work::default() };
        self.shared.wake.notify_all();
    }
}
