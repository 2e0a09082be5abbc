//! What a frame drew and what it cost.

use std::time::Duration;

/// One pass on the GPU's clock.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct PassTime {
    /// `select`, `occlusion`, `light`, `overlays` or `draw`.
    pub name: &'static str,
    /// When it began. The clock's zero is arbitrary, and the same for all frames.
    pub start: Duration,
    /// How long it took. `select` and `occlusion` take turns, and each has the sum of its own.
    pub duration: Duration,
}

/// What a frame drew and what it cost.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct FrameStats {
    /// The renderer's frames count from 0.
    pub frame: u64,
    /// Triangles submitted.
    pub triangles: u64,
    /// Tiles or patches drawn.
    pub tiles: u32,
    /// Tiles in view that selection looked at, drawn or not.
    pub walked_tiles: u32,
    /// Draws, of which an indirect one may turn out to be empty.
    pub draw_calls: u32,
    /// Compute dispatches.
    pub dispatches: u32,
    /// Bytes sent to the GPU.
    pub upload_bytes: u64,
    /// The time that the renderer took on the calling thread, up to submitting the frame.
    pub cpu_time: Duration,
    /// The passes that were timed, in order. Empty without [`Settings::profile`](crate::Settings).
    pub passes: Vec<PassTime>,
    /// The tolerance in force: the one set, unless a budget, a target frame rate or the tile list
    /// raised it.
    pub tolerance_px: f32,
    /// The bound on the error in force: the tolerance, or more while pages are missing.
    /// It is infinite where an irregular mesh is outdated, or follows a rule that bounds nothing.
    pub error_px: f32,
    /// Whether detail was lowered to fit the tile list.
    pub tile_list_full: bool,
    /// Whether detail was lowered to fit the page cache.
    pub cache_too_small: bool,
    /// Whether the page cache stopped growing because the device had no more memory.
    pub out_of_memory: bool,
    /// Pages or patches that are on their way in or wait for light, and shaders that are compiling.
    pub pending: u32,
    /// Pages in the cache.
    pub resident_pages: u32,
    /// The part of [`cache_bytes`](Self::cache_bytes) that they fill.
    pub resident_bytes: u64,
    /// The size of the page cache.
    pub cache_bytes: u64,
}

impl FrameStats {
    /// Applies what selection found to the tolerance that was set.
    pub(crate) fn raise_error(&mut self, threshold: f32, waiting_priority: f32) {
        self.error_px = self.error_px.max(self.tolerance_px * threshold.max(waiting_priority));
        self.tolerance_px *= threshold;
    }
}
