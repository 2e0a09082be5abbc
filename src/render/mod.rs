//! The wgpu passes and the profiler.
//!
//! A `Scene` holds what lives as long as the terrain does: the page cache, the index buffer and
//! the pipelines. A [`Renderer`] is one view of a scene, with the buffers that a frame rewrites.
//! Bind group 0 is the same in every pass (`shaders/frame.wgsl`); group 1 is the pass's own,
//! and group 2 the shading's.

mod atlas;
mod builder;
mod capture;
mod error;
mod gpu;
mod horizon;
mod meshes;
mod offscreen;
mod pacer;
mod paint;
mod pipelines;
mod profiler;
mod renderer;
mod resources;
mod scene;
mod schedule;
mod selection;
mod settings;
mod shaders;
mod targets;
mod tiles;
mod uniforms;

pub use builder::{Grid, Method, Metric, RendererBuilder};
pub use error::RenderError;
pub use gpu::Gpu;
pub use offscreen::Offscreen;
pub use profiler::{FrameStats, PassTime};
pub use renderer::Renderer;
pub use settings::{Morph, Select, Settings, Shading, Sun};
pub use targets::Targets;
