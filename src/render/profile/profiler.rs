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
use super::report::Report;
use super::stats::{FrameStats, PassTime};
use crate::render::device::resources::buffer;

const MAX_PASSES: u32 = 8;
const TIMESTAMP_BYTES: usize = 2 * MAX_PASSES as usize * size_of::<u64>();
/// Metal allows few query sets, so a frame that is further ahead of the GPU goes untimed.
const MAX_TIMED: usize = 8;
/// After so many frames without a time, the timestamps are not counted on.
const BLIND_FRAMES: u32 = 4;
/// Older figures are dropped if nobody takes them.
const MAX_KEPT: usize = 256;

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
    frames: u64,
    /// Frames in a row whose draw should have been timed, and was not.
    unmeasured: u32,
    current: Option<Slot>,
    in_flight: VecDeque<Slot>,
    spare: Vec<Slot>,
}

impl Profiler {
    pub fn begin_frame(&mut self, device: &wgpu::Device, timed: bool) {
        let has_timestamps = device.features().contains(wgpu::Features::TIMESTAMP_QUERY);
        if !has_timestamps {
            self.unmeasured = BLIND_FRAMES;
        }
        let timed = timed && has_timestamps && self.in_flight.len() < MAX_TIMED;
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
                Report::OFFSET,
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
            slot.stats = FrameStats { frame: self.frames, ..stats };
            self.frames += 1;
            queue.on_submitted_work_done(slot.signal());
            self.in_flight.push_back(slot);
        }
    }

    pub fn is_timing(&self) -> bool {
        self.current.as_ref().is_some_and(|slot| slot.timed)
    }

    /// Whether the timestamps say nothing, as on some drivers that offer them and give zeros.
    pub fn is_blind(&self) -> bool {
        self.unmeasured >= BLIND_FRAMES
    }

    /// The CPU works on one frame while the GPU draws another, so the slower sets the rate.
    fn pace(&mut self, stats: &FrameStats) {
        if stats.passes.iter().any(|pass| pass.name == "draw") {
            let passes = stats.passes.iter().map(|pass| pass.duration);
            let gpu_time = passes.fold(Duration::ZERO, Duration::saturating_add);
            self.pacer.note(stats.tolerance_px, gpu_time.max(stats.cpu_time));
            self.unmeasured = 0;
        } else {
            self.unmeasured = (self.unmeasured + 1).min(BLIND_FRAMES);
        }
    }

    /// Drops the frames under way, whose buffers the device may have failed to make.
    pub fn forget(&mut self) {
        (self.current, self.in_flight, self.spare) = Default::default();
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
                    let (start, duration) = (time(start), time(end - start));
                    match stats.passes.iter_mut().find(|pass| pass.name == name) {
                        Some(earlier) => earlier.duration += duration,
                        None => stats.passes.push(PassTime { name, start, duration }),
                    }
                }
            }
            if slot.has_report {
                let report: Report = bytemuck::pod_read_unaligned(&bytes[TIMESTAMP_BYTES..]);
                (stats.tiles, stats.triangles) = (report.tiles, report.triangles.into());
                stats.walked_tiles = report.visits;
                stats.tile_list_full = report.overflowed == 1;
                stats.raise_error(report.threshold, report.waiting_priority);
                self.report = Some(report);
            }
            if slot.pass_names.contains(&"draw") {
                self.pace(&stats);
            }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geo::{Camera, Pose};
    use crate::render::settings::Settings;

    fn frame(cpu_ms: u64, draw_ms: Option<u64>) -> FrameStats {
        let pass = |ms| PassTime {
            name: "draw",
            start: Duration::ZERO,
            duration: Duration::from_millis(ms),
        };
        let (cpu_time, passes) =
            (Duration::from_millis(cpu_ms), draw_ms.map(pass).into_iter().collect());
        FrameStats { tolerance_px: 2.0, cpu_time, passes, ..FrameStats::default() }
    }

    #[test]
    fn timestamps_that_read_zero_are_given_up_until_they_work() {
        let mut profiler = Profiler::default();
        for _ in 0..BLIND_FRAMES {
            assert!(!profiler.is_blind());
            profiler.pace(&frame(1, None));
        }
        assert!(profiler.is_blind());
        profiler.pace(&frame(1, Some(5)));
        assert!(!profiler.is_blind());
    }

    #[test]
    fn the_slower_of_cpu_and_gpu_sets_the_rate() {
        let settings = Settings { target_fps: Some(50.0), ..Settings::default() };
        let camera = Camera::new(Pose::new([0.0; 3], [1.0; 3]), [1, 1]);
        for (cpu_ms, draw_ms, is_late) in [(16, 16, false), (22, 1, true), (1, 22, true)] {
            let mut profiler = Profiler::default();
            (0..40).for_each(|_| profiler.pace(&frame(cpu_ms, Some(draw_ms))));
            assert_eq!(profiler.pacer.tolerance_px(&settings, &camera) > 2.0, is_late);
        }
    }
}
