//! What frames cost, and holding a frame rate.

mod pacer;
mod profiler;
mod report;
mod stats;

pub(crate) use profiler::Profiler;
pub(crate) use report::{Report, WANTED};
pub use stats::{FrameStats, PassTime};
