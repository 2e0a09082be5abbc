//! What frames cost, and holding a frame rate.

mod pacer;
mod profiler;
mod recording;
mod report;
mod stats;

pub(crate) use profiler::Profiler;
pub(crate) use recording::Recording;
pub(crate) use report::{Report, WANTED};
pub use stats::{FrameStats, PassTime};
