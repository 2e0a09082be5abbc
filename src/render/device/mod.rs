//! The device, and short ways to make things on it.

mod error;
mod gpu;
pub(crate) mod later;
pub(crate) mod resources;
pub(crate) mod software;

pub use error::RenderError;
pub use gpu::Gpu;
