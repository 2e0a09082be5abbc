//! What frames cost, and holding a frame rate.

pub(crate) mod pacer;
pub(crate) mod profiler;

pub use profiler::{FrameStats, PassTime};
