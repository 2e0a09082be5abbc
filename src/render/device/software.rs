//! All that is done only where the adapter is a CPU. It would cost a GPU time, or mean nothing to it.

use wgpu::Features;

/// llvmpipe silently ends a shader's loops after 65535 turns in all. This leaves room to spare.
pub(crate) const MOST_TURNS: u64 = 40_000;

fn is_software(info: &wgpu::AdapterInfo) -> bool {
    info.device_type == wgpu::DeviceType::Cpu
}

/// What [`Nudges`] need.
pub(super) fn features(adapter: &wgpu::Adapter) -> Features {
    if is_software(&adapter.get_info()) {
        Features::TIMESTAMP_QUERY_INSIDE_PASSES
    } else {
        Features::empty()
    }
}

/// A software rasteriser allocates and frees megabytes on every frame. glibc hands them back to the
/// system each time, at an eighth of the frame's cost, until it has seen a larger block freed.
pub(super) fn keep_freed_memory(device: &wgpu::Device) {
    if is_software(&device.adapter_info()) {
        drop(std::hint::black_box(Vec::<u8>::with_capacity(16 << 20)));
    }
}

/// How much work a device is given at once.
pub(crate) struct Launch {
    /// In a workgroup, and in one that has a dispatch to itself.
    pub threads: u32,
    pub wide_threads: u32,
    /// Those that fill the device.
    pub workgroups: u64,
    /// A walk over fewer tiles takes one workgroup less time than a dispatch for each level would.
    pub short_walk: f32,
    /// The pages that are lit again in a frame that must not take long.
    pub lit_pages: usize,
}

pub(crate) fn launch(device: &wgpu::Device) -> Launch {
    if is_software(&device.adapter_info()) {
        // A CPU runs the whole shader for an idle thread too, so each core gets one vector of them.
        let cores = rayon::current_num_threads();
        return Launch {
            threads: 8,
            wide_threads: 8,
            workgroups: cores as u64,
            short_walk: 3000.0,
            lit_pages: cores,
        };
    }
    // One wave or two on any GPU.
    let wide_threads = device.limits().max_compute_workgroup_size_x.min(256);
    Launch { threads: 64, wide_threads, workgroups: 256, short_walk: 8000.0, lit_pages: 48 }
}

/// Timestamps that nobody reads. lavapipe fills no pixel until it has set up a whole pass on one
/// core, or meets one.
pub(crate) struct Nudges(wgpu::QuerySet);

impl Nudges {
    pub fn new(device: &wgpu::Device, count: u32) -> Option<Self> {
        let info = device.adapter_info();
        let is_lavapipe = is_software(&info) && info.backend == wgpu::Backend::Vulkan;
        let can_nudge = device.features().contains(Features::TIMESTAMP_QUERY_INSIDE_PASSES);
        let (label, ty) = (Some("nudges"), wgpu::QueryType::Timestamp);
        (is_lavapipe && can_nudge)
            .then(|| Self(device.create_query_set(&wgpu::QuerySetDescriptor { label, ty, count })))
    }

    /// A pass takes each number once.
    pub fn nudge(&self, pass: &mut wgpu::RenderPass, number: u32) {
        pass.write_timestamp(&self.0, number);
    }
}
