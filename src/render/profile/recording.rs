//! Where a frame's work on the GPU is written down.

use super::profiler::Profiler;
use super::stats::FrameStats;

pub(crate) struct Recording<'a> {
    pub frame_group: &'a wgpu::BindGroup,
    pub encoder: &'a mut wgpu::CommandEncoder,
    pub profiler: &'a mut Profiler,
    pub stats: &'a mut FrameStats,
}
