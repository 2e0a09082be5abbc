//! Opens the graphics device, and says what goes wrong on it.

use geomip::{FrameStats, Gpu};

use crate::Outcome;

pub fn open() -> Outcome<Gpu> {
    Ok(guarded(Gpu::new()?))
}

/// Makes a fault of the device end the program with a message, where wgpu would panic.
pub fn guarded(gpu: Gpu) -> Gpu {
    gpu.device.on_uncaptured_error(std::sync::Arc::new(|error: wgpu::Error| {
        eprintln!("error: the graphics device failed: {error}");
        std::process::exit(1);
    }));
    gpu
}

/// The adapter, its back end and its driver.
pub fn describe(adapter: &wgpu::AdapterInfo) -> String {
    let wgpu::AdapterInfo { name, backend, driver_info, .. } = adapter;
    format!("{name}, {backend} {driver_info}").trim_end().into()
}

/// Says, once each, why a run has had less detail than was asked for.
#[derive(Default)]
pub struct Warnings {
    tile_list_full: bool,
    cache_too_small: bool,
    out_of_memory: bool,
}

impl Warnings {
    pub fn note(&mut self, stats: &FrameStats) {
        if stats.tile_list_full && !std::mem::replace(&mut self.tile_list_full, true) {
            eprintln!(
                "warning: the view has more tiles than the list holds, so detail is lowered evenly; a larger --error or --tile avoids that"
            );
        }
        let mebibytes = stats.cache_bytes.div_ceil(1 << 20);
        if stats.out_of_memory && !std::mem::replace(&mut self.out_of_memory, true) {
            eprintln!(
                "warning: the graphics device is out of memory, so the page cache stops at {mebibytes} MiB; detail is lowered where a view needs more"
            );
        }
        let is_limited = stats.cache_too_small && !stats.out_of_memory;
        if is_limited && !std::mem::replace(&mut self.cache_too_small, true) {
            eprintln!(
                "warning: the page cache of {mebibytes} MiB is too small for the view, so detail is lowered; a larger --memory or --error avoids that"
            );
        }
    }
}
