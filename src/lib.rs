//! A terrain renderer on wgpu with a guaranteed pixel error, no cracks and no popping.

mod camera;
mod dataset;
mod error;
mod formats;
mod terrain;

pub use {glam, wgpu};

pub use camera::{Camera, Pose};
pub use dataset::Terrain;
pub use error::{ReadError, WriteError};
pub use formats::ReadOptions;
pub use terrain::{Georef, Statistics, Voids};
