//! Many requests at once, with progress.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::io::fault::{Result, refuse};
use crate::io::staged::Staged;
use crate::io::store::lock;

/// The most that one terrain fetches: 16 GiB, and 131072² samples.
const MAX_BYTES: u64 = 16 << 30;
const MAX_SAMPLES: u64 = 1 << 34;

/// Progress is reported at least this often, so that a fetch can be stopped while a server is slow.
const TICK: Duration = Duration::from_millis(100);

/// How far a fetch has come.
#[derive(Clone, Copy)]
pub(crate) struct Amount<'a> {
    pub name: &'a str,
    /// Or else in bytes, which are not known of a URL template.
    pub in_tiles: bool,
    pub done: u64,
    pub total: u64,
}

pub(crate) struct Fetch<'a> {
    folder: Option<PathBuf>,
    report: Box<dyn FnMut(Amount) -> ControlFlow<()> + 'a>,
    staged: Vec<Arc<Staged>>,
    pub was_stopped: bool,
}

/// One request, and what it adds to the amount.
pub(super) struct Job<T> {
    pub weight: u64,
    /// Whether an earlier fetch has made it.
    pub is_done: bool,
    pub work: Box<dyn FnOnce() -> T + Send>,
}

impl Default for Fetch<'_> {
    fn default() -> Self {
        Self::new(None, |_| ControlFlow::Continue(()))
    }
}

impl<'a> Fetch<'a> {
    /// With no folder, what is fetched lasts only as long as the rasters that read it.
    pub fn new(
        folder: Option<PathBuf>,
        report: impl FnMut(Amount) -> ControlFlow<()> + 'a,
    ) -> Self {
        Self { folder, report: Box::new(report), staged: Vec::new(), was_stopped: false }
    }

    /// All that was fetched, to be cleared once it has been read for good.
    pub fn into_staged(self) -> Vec<Arc<Staged>> {
        self.staged
    }

    pub(super) fn stage(&mut self, source: &Path, version: &str) -> Result<Arc<Staged>> {
        let staged = Arc::new(Staged::new(self.folder.as_deref(), source, version)?);
        self.staged.push(staged.clone());
        Ok(staged)
    }

    /// Adds the jobs to `amount`, and gives their results in no order. Requests that are under way
    /// at a failure are not waited for.
    pub(super) fn run<T: Send + 'static>(
        &mut self,
        amount: &mut Amount,
        jobs: Vec<Job<Result<T>>>,
        workers: usize,
    ) -> Result<Vec<T>> {
        for job in &jobs {
            amount.total += job.weight;
            amount.done += if job.is_done { job.weight } else { 0 };
        }
        let (count, mut results) = (jobs.len(), Vec::new());
        if amount.total > 0 {
            self.tell(*amount)?;
        }
        let (jobs, (sender, receiver)) = (Arc::new(Mutex::new(jobs.into_iter())), channel());
        for _ in 0..workers.min(count) {
            let (jobs, sender) = (Arc::downgrade(&jobs), sender.clone());
            let next = move || lock(&*jobs.upgrade()?).next();
            std::thread::spawn(move || {
                while let Some(Job { weight, is_done, work }) = next() {
                    sender.send((if is_done { 0 } else { weight }, work())).ok();
                }
            });
        }
        drop(sender);
        while results.len() < count {
            match receiver.recv_timeout(TICK) {
                Ok((_, Err(fault))) if self.folder.is_some() && amount.done > 0 => {
                    refuse!("{fault}; the next attempt goes on from what has arrived")
                }
                Ok((weight, result)) => {
                    results.push(result?);
                    amount.done += weight;
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => refuse!("its fetch broke off"),
            }
            self.tell(*amount)?;
        }
        Ok(results)
    }

    fn tell(&mut self, amount: Amount) -> Result<()> {
        self.was_stopped = (self.report)(amount).is_break();
        if self.was_stopped {
            refuse!("its fetch was stopped");
        }
        Ok(())
    }
}

/// Refuses an absurd amount. `narrow` names the options that ask for less.
pub(super) fn check_amount(bytes: u64, samples: u64, narrow: &str) -> Result<()> {
    if bytes > MAX_BYTES || samples > MAX_SAMPLES {
        let (gib, billions) = (bytes as f64 / f64::from(1 << 30), samples as f64 / 1e9);
        refuse!(
            "that would fetch {gib:.1} GiB for {billions:.1} billion samples, past the limit of 16 \
             GiB or 17 billion; ask for less with {narrow}"
        );
    }
    Ok(())
}
