//! Finds an adapter and opens a device, for programs that have none of their own.

use wgpu::{Backends, DeviceType, DownlevelFlags};

use super::error::RenderError;
use super::software;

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
        Self::best_of(|backends| Ok((Self::with_backends(backends)?, ()))).map(|(gpu, ())| gpu)
    }

    /// Calls `open` with one set of back ends after another, as [`new`](Self::new) does, and keeps
    /// the fastest device. It is for programs that make an instance and a surface of their own.
    pub fn best_of<T>(
        mut open: impl FnMut(Backends) -> Result<(Self, T), RenderError>,
    ) -> Result<(Self, T), RenderError> {
        match Backends::from_env() {
            Some(backends) => open(backends),
            None => fastest(open, |(gpu, _)| gpu.adapter.get_info().device_type, may_have_gpu()),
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
            .min_by_key(|adapter| {
                let info = adapter.get_info();
                (rank(info.device_type), info.backend == wgpu::Backend::Gl)
            })
            .ok_or_else(|| {
                RenderError::NoAdapter(match found {
                    0 => "there is none at all".into(),
                    _ if name.is_empty() => format!("{found} found, none suitable"),
                    _ => format!("{found} found, none that matches WGPU_ADAPTER_NAME"),
                })
            })?;
        // Larger textures than the default only make room for a larger page cache.
        let mut limits = wgpu::Limits::default().using_resolution(adapter.limits());
        limits.max_texture_array_layers = adapter.limits().max_texture_array_layers;
        let features = wgpu::Features::TIMESTAMP_QUERY | software::features(&adapter);
        let (device, queue) = pollster::block_on(adapter.request_device(&wgpu::DeviceDescriptor {
            label: Some("geomip"),
            required_features: adapter.features() & features,
            required_limits: limits.or_worse_values_from(&adapter.limits()),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        }))
        .map_err(RenderError::device)?;
        software::keep_freed_memory(&device);
        Ok(Self { adapter, device, queue })
    }
}

fn rank(kind: DeviceType) -> u8 {
    match kind {
        DeviceType::DiscreteGpu => 0,
        DeviceType::IntegratedGpu => 1,
        DeviceType::VirtualGpu | DeviceType::Other => 2,
        DeviceType::Cpu => 3,
    }
}

/// False on a Linux machine with none of the device files that GPU drivers work through.
fn may_have_gpu() -> bool {
    let files = ["dri", "nvidiactl", "dxg", "mali0", "kgsl-3d0", "nvhost-gpu", "nvgpu", "galcore"];
    !cfg!(target_os = "linux")
        || files.iter().any(|file| std::path::Path::new("/dev").join(file).exists())
}

/// OpenGL is slow to start, so it is tried only where the other back ends find no real GPU.
///
/// A window takes one surface at a time, so each attempt is dropped before the next.
fn fastest<T, E>(
    mut open: impl FnMut(Backends) -> Result<T, E>,
    kind: impl Fn(&T) -> DeviceType,
    may_have_gpu: bool,
) -> Result<T, E> {
    let has_software = match open(Backends::PRIMARY) {
        Ok(found) if kind(&found) != DeviceType::Cpu || !may_have_gpu => return Ok(found),
        other => other.is_ok(),
    };
    match open(Backends::GL) {
        Ok(found) if kind(&found) != DeviceType::Cpu => Ok(found),
        other if !has_software => other,
        other => {
            drop(other);
            open(Backends::PRIMARY)
        }
    }
}

#[cfg(test)]
mod tests {
    use DeviceType::{Cpu, IntegratedGpu, Other};

    use super::*;

    #[test]
    fn a_gpu_on_any_back_end_wins_over_software() {
        let choice = |primary: Option<DeviceType>, gl: Option<DeviceType>| {
            let open = |backends| {
                let kind = if backends == Backends::GL { gl } else { primary };
                kind.map(|kind| (backends, kind)).ok_or(())
            };
            fastest(open, |found| found.1, true).ok().map(|found| found.0)
        };
        assert_eq!(choice(Some(Cpu), Some(Other)), Some(Backends::GL));
        assert_eq!(choice(None, Some(Cpu)), Some(Backends::GL));
        assert_eq!(choice(Some(Cpu), Some(Cpu)), Some(Backends::PRIMARY));
        assert_eq!(choice(Some(Cpu), None), Some(Backends::PRIMARY));
        assert_eq!(choice(Some(IntegratedGpu), Some(Other)), Some(Backends::PRIMARY));
        assert_eq!(choice(None, None), None);
    }
}
