//! The device, and short ways to make things on it.

pub(crate) mod error;
pub(crate) mod gpu;
pub(crate) mod resources;
pub(crate) mod shaders;

pub use error::RenderError;
pub use gpu::Gpu;
