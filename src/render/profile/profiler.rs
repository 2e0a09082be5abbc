//! What each frame cost. The GPU's counters and timestamps come back a few frames later.
//!
//! A frame's queries are resolved only once it has completed: some drivers give zeros before that.
//! Nothing here waits.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use wgpu::BufferUsages;

use super::pacer::Pacer;
use crate::render::device::resources::buffer;
use crate::render::select::gpu::Report;

const MAX_PASSES: u32 = 8;
const TIMESTAMP_BYTES: usize = 2 * MAX_PASSES as usize * size_of::<u64>();
/// Metal allows few query sets, so a frame that is further ahead of the GPU goes untimed.
const MAX_TIMED: usize = 8;
/// Older figures are dropped if nobody takes them.
const MAX_KEPT: usize = 256;

/// One pass on the GPU's clock.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct PassTime {
    /// Such as `select` or `draw`.
    pub name: &'static str,
    /// When it began. The clock's zero is arbitrary, and the same for all frames.
    pub start: Duration,
    /// How long it took.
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
    /// Pages or patches that are on their way in.
    pub pending: u32,
    /// Pages in the cache.
    pub resident_pages: u32,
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

/// The buffers for one frame's figures.
pub(crate) struct Slot {
    queries: Option<(wgpu::QuerySet, wgpu::Buffer)>,
    /// The timestamps, then the report.
    readable: wgpu::Buffer,
    timed: bool,
    pass_names: Vec<&'static str>,
    has_report: bool,
    stats: FrameStats,
    mapping: bool,
    /// Set when the frame has completed, and again when `readable` is mapped.
    ready: Arc<AtomicBool>,
}

impl Slot {
    fn next_pass(
        &mut self,
        name: &'static str,
    ) -> Option<(&wgpu::QuerySet, Option<u32>, Option<u32>)> {
        let first = 2 * self.pass_names.len() as u32;
        let (set, _) = self.queries.as_ref().filter(|_| self.timed && first < 2 * MAX_PASSES)?;
        self.pass_names.push(name);
        Some((set, Some(first), Some(first + 1)))
    }

    fn signal(&mut self) -> impl FnOnce() + Send + use<> {
        self.ready = Arc::default();
        let ready = self.ready.clone();
        move || ready.store(true, Ordering::Release)
    }
}

#[derive(Default)]
pub(crate) struct Profiler {
    pub finished: VecDeque<FrameStats>,
    /// The newest that has come back.
    pub report: Option<Report>,
    pub pacer: Pacer,
    current: Option<Slot>,
    in_flight: VecDeque<Slot>,
    spare: Vec<Slot>,
}

impl Profiler {
    pub fn begin_frame(&mut self, device: &wgpu::Device, timed: bool) {
        let timed = timed
            && device.features().contains(wgpu::Features::TIMESTAMP_QUERY)
            && self.in_flight.len() < MAX_TIMED;
        let create = || Slot {
            queries: None,
            readable: buffer(
                device,
                "figures",
                TIMESTAMP_BYTES + size_of::<Report>(),
                BufferUsages::COPY_DST | BufferUsages::MAP_READ,
            ),
            timed,
            pass_names: Vec::new(),
            has_report: false,
            stats: FrameStats::default(),
            mapping: false,
            ready: Arc::default(),
        };
        let slot = self.current.insert(self.spare.pop().unwrap_or_else(create));
        (slot.timed, slot.has_report, slot.mapping) = (timed, false, false);
        slot.pass_names.clear();
        if timed && slot.queries.is_none() {
            let descriptor = wgpu::QuerySetDescriptor {
                label: None,
                ty: wgpu::QueryType::Timestamp,
                count: 2 * MAX_PASSES,
            };
            let resolved = buffer(
                device,
                "timestamps",
                TIMESTAMP_BYTES,
                BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC,
            );
            slot.queries = Some((device.create_query_set(&descriptor), resolved));
        }
    }

    pub fn compute_pass(
        &mut self,
        name: &'static str,
    ) -> Option<wgpu::ComputePassTimestampWrites<'_>> {
        let (query_set, beginning_of_pass_write_index, end_of_pass_write_index) =
            self.current.as_mut()?.next_pass(name)?;
        Some(wgpu::ComputePassTimestampWrites {
            query_set,
            beginning_of_pass_write_index,
            end_of_pass_write_index,
        })
    }

    pub fn render_pass(
        &mut self,
        name: &'static str,
    ) -> Option<wgpu::RenderPassTimestampWrites<'_>> {
        let (query_set, beginning_of_pass_write_index, end_of_pass_write_index) =
            self.current.as_mut()?.next_pass(name)?;
        Some(wgpu::RenderPassTimestampWrites {
            query_set,
            beginning_of_pass_write_index,
            end_of_pass_write_index,
        })
    }

    pub fn copy_report(&mut self, encoder: &mut wgpu::CommandEncoder, work: &wgpu::Buffer) {
        if let Some(slot) = &mut self.current {
            encoder.copy_buffer_to_buffer(
                work,
                0,
                &slot.readable,
                TIMESTAMP_BYTES as u64,
                size_of::<Report>() as u64,
            );
            slot.has_report = true;
        }
    }

    /// Call it once the frame has been submitted.
    pub fn end_frame(&mut self, queue: &wgpu::Queue, stats: FrameStats) {
        if let Some(mut slot) = self.current.take() {
            slot.stats = stats;
            queue.on_submitted_work_done(slot.signal());
            self.in_flight.push_back(slot);
        }
    }

    pub fn is_waiting(&self) -> bool {
        !self.in_flight.is_empty()
    }

    /// Resolves and maps the figures of the frames that have completed.
    pub fn fetch(&mut self, encoder: &mut wgpu::CommandEncoder) {
        for slot in self
            .in_flight
            .iter_mut()
            .filter(|slot| !slot.mapping && slot.ready.load(Ordering::Acquire))
        {
            let count = 2 * slot.pass_names.len() as u32;
            if let Some((set, resolved)) = slot.queries.as_ref().filter(|_| count > 0) {
                encoder.resolve_query_set(set, 0..count, resolved, 0);
                encoder.copy_buffer_to_buffer(
                    resolved,
                    0,
                    &slot.readable,
                    0,
                    TIMESTAMP_BYTES as u64,
                );
            }
            let signal = slot.signal();
            encoder.map_buffer_on_submit(&slot.readable, wgpu::MapMode::Read, .., |_| signal());
            slot.mapping = true;
        }
    }

    /// Reads the figures that have been mapped.
    pub fn collect(&mut self, queue: &wgpu::Queue) {
        while let Some(mut slot) =
            self.in_flight.pop_front_if(|slot| slot.mapping && slot.ready.load(Ordering::Acquire))
        {
            let Ok(bytes) = slot.readable.get_mapped_range(..).map(|view| view.to_vec()) else {
                continue;
            };
            slot.readable.unmap();
            let mut stats = std::mem::take(&mut slot.stats);
            let period_ns = f64::from(queue.get_timestamp_period());
            let time = |ticks: u64| Duration::from_nanos((ticks as f64 * period_ns) as u64);
            for (&name, pair) in slot.pass_names.iter().zip(bytes.chunks(16)) {
                let [start, end]: [u64; 2] = bytemuck::pod_read_unaligned(pair);
                if start > 0 && end > start {
                    stats.passes.push(PassTime {
                        name,
                        start: time(start),
                        duration: time(end - start),
                    });
                }
            }
            if slot.has_report {
                let report: Report = bytemuck::pod_read_unaligned(&bytes[TIMESTAMP_BYTES..]);
                (stats.tiles, stats.triangles) = (report.tiles, report.triangles.into());
                stats.tile_list_full = report.overflowed == 1;
                stats.raise_error(report.threshold, report.waiting_priority);
                self.report = Some(report);
            }
            self.pacer.note(&stats);
            if self.finished.len() == MAX_KEPT {
                self.finished.pop_front();
            }
            self.finished.push_back(stats);
            if self.spare.len() + self.in_flight.len() < MAX_TIMED {
                self.spare.push(slot);
            }
        }
    }
}
