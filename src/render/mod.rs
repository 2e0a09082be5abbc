//! The wgpu passes and the profiler.
//!
//! A `Scene` holds what lives as long as the terrain does: the page cache, the index buffer and
//! the pipelines. A [`Renderer`] is one view of a scene, with the buffers that a frame rewrites.
//! Bind group 0 is the same in every pass (`shaders/frame.wgsl`); group 1 is the pass's own,
//! and group 2 the shading's.

mod builder;
mod capture;
mod device;
mod draw;
mod offscreen;
mod paint;
mod profile;
mod renderer;
mod scene;
mod select;
mod settings;
#[cfg(test)]
mod tests;

pub use builder::RendererBuilder;
pub use device::{Gpu, RenderError};
pub use offscreen::Offscreen;
pub use profile::{FrameStats, PassTime};
pub use renderer::Renderer;
pub use settings::{Grid, Method, Metric, Morph, Select, Settings, Shading, Targets};
