//! Compiles pipelines on another thread, so that a frame need not wait for them.

use std::sync::{Arc, LazyLock};
use std::thread::JoinHandle;

use super::error::RenderError;
use super::resources::guarded;

type Made<T> = Result<T, RenderError>;
type Lazy<T> = LazyLock<Made<T>, Box<dyn FnOnce() -> Made<T> + Send>>;

pub(crate) struct Later<T> {
    made: Arc<Lazy<T>>,
    thread: Option<JoinHandle<()>>,
}

impl<T: Send + Sync + 'static> Later<T> {
    pub fn new(
        device: &wgpu::Device,
        make: impl FnOnce(&wgpu::Device) -> T + Send + 'static,
    ) -> Self {
        // OpenGL does one thing at a time, so a frame would wait for the thread anyway.
        let (is_serial, device) =
            (device.adapter_info().backend == wgpu::Backend::Gl, device.clone());
        let made: Arc<Lazy<T>> =
            Arc::new(LazyLock::new(Box::new(move || guarded(&device, || Ok(make(&device))))));
        let shared = made.clone();
        let start = || std::thread::Builder::new().spawn(move || _ = LazyLock::force(&shared)).ok();
        Self { thread: (!is_serial).then(start).flatten(), made }
    }

    /// False while the other thread is at work.
    pub fn is_ready(&self) -> bool {
        self.thread.as_ref().is_none_or(JoinHandle::is_finished)
            || LazyLock::get(&self.made).is_some()
    }

    pub fn wait(&self) -> Result<&T, RenderError> {
        LazyLock::force(&self.made).as_ref().map_err(Clone::clone)
    }
}

/// A driver may crash if the program ends while it compiles.
impl<T> Drop for Later<T> {
    fn drop(&mut self) {
        self.thread.take().map(JoinHandle::join);
    }
}
