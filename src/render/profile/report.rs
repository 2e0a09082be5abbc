//! What selection on the GPU tells the CPU, some frames later.

use bytemuck::{Pod, Zeroable};

/// Entries in the table of missing pages that selection reports.
pub(crate) const WANTED: usize = 128;

/// `Report` in the shader.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Report {
    pub threshold: f32,
    pub overflowed: u32,
    pub tiles: u32,
    pub triangles: u32,
    pub visits: u32,
    /// Tiles that split in four, and the scale of the priorities that they did so at.
    pub splits: u32,
    pub priority_scale: f32,
    pub waiting_priority: f32,
    pub wanted: [u32; WANTED],
}

impl Report {
    /// Where it is in `Work`.
    pub const OFFSET: u64 = 4;

    /// By about how much its counts would grow, at most, at another scale of the priorities.
    pub fn growth(&self, priority_scale: f32) -> f32 {
        (priority_scale / self.priority_scale).max(1.0).powi(2)
    }

    /// Their tags.
    pub fn wanted_pages(&self) -> Vec<u32> {
        self.wanted.iter().filter(|&&entry| entry != 0).map(|entry| entry & 0xff_ffff).collect()
    }
}
