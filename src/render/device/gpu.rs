//! Finds an adapter and opens a device, for programs that have none of their own.

use wgpu::{Backends, DownlevelFlags};

use super::RenderError;

/// A device that can draw terrain, with timestamp queries where the adapter has them.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Gpu {
    /// The adapter that was chosen.
    pub adapter: wgpu::Adapter,
    /// The device.
    pub device: wgpu::Device,
    /// Its queue.
    pub queue: wgpu::Queue,
}

impl Gpu {
    /// Opens the fastest adapter. `WGPU_BACKEND` and `WGPU_ADAPTER_NAME` choose another.
    pub fn new() -> Result<Self, RenderError> {
        match Backends::from_env() {
            Some(backends) => Self::with_backends(backends),
            // OpenGL is slow to start, so it is not even tried while there is something better.
            None => Self::with_backends(Backends::PRIMARY)
                .or_else(|_| Self::with_backends(Backends::GL)),
        }
    }

    /// Opens the fastest adapter of the given back ends.
    pub fn with_backends(backends: Backends) -> Result<Self, RenderError> {
        let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
        descriptor.backends = backends;
        Self::with_instance(&wgpu::Instance::new(descriptor), None)
    }

    /// Opens the fastest adapter of an instance that can present to `surface`.
    pub fn with_instance(
        instance: &wgpu::Instance,
        surface: Option<&wgpu::Surface>,
    ) -> Result<Self, RenderError> {
        let name = std::env::var("WGPU_ADAPTER_NAME").unwrap_or_default().to_lowercase();
        let needs = DownlevelFlags::COMPUTE_SHADERS
            | DownlevelFlags::INDIRECT_EXECUTION
            | DownlevelFlags::VERTEX_STORAGE;
        let adapters = pollster::block_on(instance.enumerate_adapters(Backends::all()));
        let found = adapters.len();
        let adapter = adapters
            .into_iter()
            .filter(|adapter| adapter.get_downlevel_capabilities().flags.contains(needs))
            .filter(|adapter| surface.is_none_or(|surface| adapter.is_surface_supported(surface)))
            .filter(|adapter| adapter.get_info().name.to_lowercase().contains(&name))
            .min_by_key(|adapter| rank(&adapter.get_info()))
            .ok_or_else(|| {
                RenderError::NoAdapter(match found {
                    0 => "there is none at all".into(),
                    _ if name.is_empty() => format!("{found} found, none suitable"),
                    _ => format!("{found} found, none that matches WGPU_ADAPTER_NAME"),
                })
            })?;
        // Larger textures than the default only make room for a larger page cache.
        let limits = wgpu::Limits::default().using_resolution(adapter.limits());
        let is_software = adapter.get_info().device_type == wgpu::DeviceType::Cpu;
        let mut features = wgpu::Features::TIMESTAMP_QUERY;
        features.set(wgpu::Features::TIMESTAMP_QUERY_INSIDE_PASSES, is_software);
        let (device, queue) = pollster::block_on(adapter.request_device(&wgpu::DeviceDescriptor {
            label: Some("geomip"),
            required_features: adapter.features() & features,
            required_limits: limits.or_worse_values_from(&adapter.limits()),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        }))
        .map_err(RenderError::device)?;
        if is_software {
            keep_freed_memory();
        }
        Ok(Self { adapter, device, queue })
    }
}

/// A software rasteriser allocates and frees megabytes on every frame. glibc hands them back to the
/// system each time, at an eighth of the frame's cost, until it has seen a larger block freed.
fn keep_freed_memory() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(16 << 20)));
}

fn rank(info: &wgpu::AdapterInfo) -> (u8, bool) {
    let kind = match info.device_type {
        wgpu::DeviceType::DiscreteGpu => 0,
        wgpu::DeviceType::IntegratedGpu => 1,
        wgpu::DeviceType::VirtualGpu | wgpu::DeviceType::Other => 2,
        wgpu::DeviceType::Cpu => 3,
    };
    (kind, info.backend == wgpu::Backend::Gl)
}
