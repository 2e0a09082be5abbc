//! Threads that build patches from a queue, which each frame replaces.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use super::grid::Order;
use super::patch::Patch;

#[derive(Default)]
struct Desk {
    queue: VecDeque<(u32, Order)>,
    building: Vec<u32>,
    /// A panic is carried over to the thread that collects.
    finished: Vec<(u32, Order, thread::Result<Patch>)>,
    /// Counts the calls of [`Workers::discard`].
    epoch: u64,
    closed: bool,
}

#[derive(Default)]
struct Shared {
    desk: Mutex<Desk>,
    has_work: Condvar,
    is_idle: Condvar,
}

impl Shared {
    fn desk(&self) -> MutexGuard<'_, Desk> {
        self.desk.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn work(&self, build: &impl Fn(&Order) -> Patch) {
        let mut desk = self.desk();
        while !desk.closed {
            let Some((number, order)) = desk.queue.pop_front() else {
                self.is_idle.notify_all();
                desk = self.has_work.wait(desk).unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            desk.building.push(number);
            let epoch = desk.epoch;
            drop(desk);
            let patch = catch_unwind(AssertUnwindSafe(|| build(&order)));
            desk = self.desk();
            desk.building.retain(|&other| other != number);
            if desk.epoch == epoch {
                desk.finished.push((number, order, patch));
            }
        }
    }
}

/// The threads end when this is dropped, once they have finished the patch in hand.
pub(crate) struct Workers(Arc<Shared>);

impl Workers {
    /// Starts a thread for each core.
    pub fn new(build: impl Fn(&Order) -> Patch + Clone + Send + 'static) -> std::io::Result<Self> {
        let this = Self(Arc::default());
        for _ in 0..rayon::current_num_threads() {
            let (shared, build) = (this.0.clone(), build.clone());
            thread::Builder::new()
                .name("geomip patches".into())
                .spawn(move || shared.work(&build))?;
        }
        Ok(this)
    }

    /// Replaces the queue. Patches that are being built, or wait to be collected, are left out.
    pub fn request(&self, mut orders: Vec<(u32, Order)>) {
        let mut desk = self.0.desk();
        let finished = desk.finished.iter().map(|&(number, ..)| number);
        let mut taken: Vec<_> = finished.chain(desk.building.iter().copied()).collect();
        taken.sort_unstable();
        orders.retain(|(number, _)| taken.binary_search(number).is_err());
        desk.queue = orders.into();
        if !desk.queue.is_empty() {
            self.0.has_work.notify_all();
        }
    }

    /// The meshes that have been finished since the last call.
    pub fn collect(&self) -> impl Iterator<Item = (u32, Order, Patch)> + use<> {
        let finished = std::mem::take(&mut self.0.desk().finished);
        finished.into_iter().map(|(number, order, patch)| {
            (number, order, patch.unwrap_or_else(|panic| resume_unwind(panic)))
        })
    }

    /// Waits until the queue is done.
    pub fn wait(&self) {
        let is_busy = |desk: &mut Desk| !(desk.queue.is_empty() && desk.building.is_empty());
        drop(self.0.is_idle.wait_while(self.0.desk(), is_busy));
    }

    /// Forgets every mesh that has been begun.
    pub fn discard(&self) {
        let mut desk = self.0.desk();
        desk.epoch += 1;
        desk.finished.clear();
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.0.desk().closed = true;
        self.0.has_work.notify_all();
    }
}
