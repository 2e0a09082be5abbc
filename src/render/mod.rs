//! The wgpu passes and the profiler.
//!
//! A `Scene` holds what lives as long as the terrain does: the page cache and the index buffer. A
//! `View` holds the buffers that a frame rewrites, and a [`Renderer`] is its public face. Bind
//! group 0 is the same in every pass (`shaders/frame.wgsl`), and the others are the pass's own.
//!
//! The folders import in this order: `device`, `settings`, `profile`, `scene`, `select`, `paint`,
//! `draw` and `overlays`.

mod builder;
mod capture;
mod device;
mod draw;
mod offscreen;
mod overlays;
mod paint;
mod profile;
mod renderer;
mod scene;
mod select;
mod settings;
#[cfg(test)]
mod tests;
mod view;

pub use builder::RendererBuilder;
pub use device::{Gpu, RenderError};
pub use offscreen::Offscreen;
pub use profile::{FrameStats, PassTime};
pub use renderer::Renderer;
pub use settings::{Grid, Ground, Method, Metric, Morph, Select, Settings, Shading, Targets};
