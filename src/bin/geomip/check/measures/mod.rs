//! Measures the promises in what the GPU really drew. The tests and benchmarks share this folder.

mod picture;
mod popping;
mod round;
mod scenes;
mod studio;

pub use picture::{Picture, Truth};
pub use popping::largest_jump_px;
pub use round::*;
pub use scenes::{hostile, poses};
pub use studio::Studio;
