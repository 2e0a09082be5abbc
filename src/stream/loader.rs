//! Worker threads that load pages, of heights or of imagery, in the order last asked for.

use std::collections::{HashSet, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{Receiver, sync_channel};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use super::texels::Texels;
use crate::error::ReadError;
use crate::lod::{PageId, PageSource};

/// Loaded pages that may wait for a frame to take them in.
const WAITING_PAGES: usize = 6;

pub(super) type Loaded = (PageId, Result<Texels, ReadError>);
type Load<T> = Arc<dyn Fn(PageId) -> T + Send + Sync>;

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

pub(super) struct Loader<T = Result<Texels, ReadError>> {
    shared: Arc<Shared>,
    /// A worker's panic goes on in the thread that receives, which would otherwise wait for ever.
    loaded: Receiver<std::thread::Result<(PageId, T)>>,
    load: Load<T>,
}

impl Loader {
    pub fn new(source: &Arc<dyn PageSource>) -> Self {
        let source = source.clone();
        Self::with(source.workers(), WAITING_PAGES, move |id| Texels::load(&*source, id))
    }
}

impl<T: Send + 'static> Loader<T> {
    /// So many loaded pages may be `waiting` for a frame to take them in.
    pub fn with(
        workers: usize,
        waiting: usize,
        load: impl Fn(PageId) -> T + Send + Sync + 'static,
    ) -> Self {
        let (shared, load): (Arc<Shared>, Load<T>) = (Arc::default(), Arc::new(load));
        let (sender, loaded) = sync_channel(waiting);
        for _ in 0..workers {
            let (shared, load, sender) = (shared.clone(), load.clone(), sender.clone());
            std::thread::spawn(move || {
                while let Some(id) = shared.next()
                    && sender.send(catch_unwind(AssertUnwindSafe(|| (id, load(id))))).is_ok()
                {
                }
            });
        }
        Self { shared, loaded, load }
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
    pub fn wait_for(&self, pages: &[PageId]) -> Vec<(PageId, T)> {
        self.request(pages.iter().copied());
        let mut loaded = Vec::new();
        // This thread has nothing else to do, so it loads too.
        let own = || {
            let id = self.shared.work().waiting.pop_front()?;
            Some(Ok((id, (self.load)(id))))
        };
        while loaded.len() < pages.len()
            && let Some(arrival) =
                self.loaded.try_recv().ok().or_else(own).or_else(|| self.loaded.recv().ok())
        {
            loaded.extend(Some(self.take(arrival)).filter(|(id, _)| pages.contains(id)));
        }
        loaded.sort_by_key(|(id, _)| pages.iter().position(|page| page == id));
        loaded
    }

    /// Never waits.
    pub fn receive(&self) -> Option<(PageId, T)> {
        self.loaded.try_recv().ok().map(|arrival| self.take(arrival))
    }

    fn take(&self, arrival: std::thread::Result<(PageId, T)>) -> (PageId, T) {
        let loaded = arrival.unwrap_or_else(|panic| resume_unwind(panic));
        self.shared.work().started.remove(&loaded.0);
        loaded
    }
}

/// A worker may be waiting for a slow server, so it is told to stop and not waited for.
impl<T> Drop for Loader<T> {
    fn drop(&mut self) {
        *self.shared.work() = Work { stopped: true, ..Work::default() };
        self.shared.wake.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[should_panic = "in a worker"]
    fn a_workers_panic_reaches_the_frame_that_waits() {
        let (id, (started, has_started)) =
            (PageId { level: 0, at: [0, 0].into() }, sync_channel(0));
        let loader: Loader<()> = Loader::with(2, 1, move |_| {
            started.send(()).unwrap();
            panic!("in a worker")
        });
        loader.request([id].into_iter());
        has_started.recv().unwrap();
        loader.wait_for(&[id]);
    }
}
