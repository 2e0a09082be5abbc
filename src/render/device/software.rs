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

/// The threads of a workgroup, and the workgroups that fill the device. A CPU runs the whole shader
/// for an idle thread too, so each core gets one vector of them.
pub(crate) fn launch(device: &wgpu::Device) -> Option<(u32, u64)> {
    is_software(&device.adapter_info()).then(|| (8, rayon::current_num_threads() as u64))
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
