//! Extracts a view's surfaces on another thread, one at a time, while the last one is drawn.

use std::io;
use std::panic::resume_unwind;
use std::sync::{Arc, PoisonError, RwLock};
use std::thread::{self, JoinHandle};

use glam::IVec2;

use super::Pyramid;
use super::build::Goal;
use super::cut::Cut;
use super::ground::Ground;
use super::resolution::Resolution;
use crate::grid::Heightfield;
use crate::tin::{Drawing, Mesher, Progress, Request};

/// What goes to the thread and comes back.
struct Job {
    pyramid: Arc<Pyramid>,
    cut: Cut,
    drawing: Drawing,
    factor: f32,
}

pub(crate) struct LivePyramid {
    field: Arc<RwLock<Heightfield>>,
    pyramid: Arc<Pyramid>,
    resolution: Resolution,
    /// Whether heights have changed since the last job began.
    edited: bool,
    /// Of the job that was started last.
    request: Option<Request>,
    running: Option<JoinHandle<Job>>,
    spare: (Cut, Drawing),
    shown: Drawing,
    factor: f32,
}

impl LivePyramid {
    pub fn new(
        field: Arc<RwLock<Heightfield>>,
        pyramid: Arc<Pyramid>,
        resolution: Resolution,
    ) -> Self {
        let (edited, request, running, spare, shown) = Default::default();
        Self { field, pyramid, resolution, edited, request, running, spare, shown, factor: 1.0 }
    }

    fn start(&mut self, request: Request) -> io::Result<()> {
        let (cut, drawing) = std::mem::take(&mut self.spare);
        let mut job = Job { pyramid: self.pyramid.clone(), cut, drawing, factor: self.factor };
        let (edited, resolution) =
            (self.edited.then(|| self.field.clone()), self.resolution.clone());
        let work = move || {
            if let Some(field) = edited {
                // A copy, so that the next edit need not wait.
                let field = field.read().unwrap_or_else(PoisonError::into_inner).clone();
                job.pyramid = Arc::new(Pyramid::build(Ground::Grid(&field), Goal::EXACT));
            }
            resolution.extract(&job.pyramid, &request, &mut job.factor, &mut job.cut);
            job.cut.draw(&job.pyramid, &mut job.drawing);
            job
        };
        self.running = Some(thread::Builder::new().name("geomip pyramid".into()).spawn(work)?);
        (self.request, self.edited) = (Some(request), false);
        Ok(())
    }

    fn collect(&mut self, wait: bool) {
        if let Some(thread) = self.running.take_if(|thread| wait || thread.is_finished()) {
            let mut job = thread.join().unwrap_or_else(|panic| resume_unwind(panic));
            job.drawing.edition = self.shown.edition + 1;
            self.spare = (job.cut, std::mem::replace(&mut self.shown, job.drawing));
            (self.pyramid, self.factor) = (job.pyramid, job.factor);
        }
    }
}

impl Mesher for LivePyramid {
    fn update(&mut self, request: &Request, wait: bool) -> io::Result<Progress> {
        // The first frame has nothing else to show.
        let wait = wait || self.request.is_none();
        self.collect(wait);
        if self.running.is_none() && (self.edited || self.request != Some(*request)) {
            self.start(*request)?;
            self.collect(wait);
        }
        Ok(Progress { pending: self.running.is_some().into(), patches: 0, factor: self.factor })
    }

    fn heights_changed(&mut self, _: [IVec2; 2]) {
        self.edited = true;
    }

    fn drawing(&mut self) -> &Drawing {
        &self.shown
    }
}
