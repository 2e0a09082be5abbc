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

/// The reasons why a frame has less detail than was asked for, each in its own place.
pub fn warnings(stats: &FrameStats) -> [Option<String>; 3] {
    let mebibytes = stats.cache_bytes.div_ceil(1 << 20);
    [
        stats.tile_list_full.then(|| {
            "the view has more tiles than the list holds, so detail is lowered evenly; a larger --error or --tile avoids that".into()
        }),
        stats.out_of_memory.then(|| {
            format!("the graphics device is out of memory, so the page cache stops at {mebibytes} MiB; detail is lowered where a view needs more")
        }),
        (stats.cache_too_small && !stats.out_of_memory).then(|| {
            format!("the page cache of {mebibytes} MiB is too small for the view, so detail is lowered; a larger --memory or --error avoids that")
        }),
    ]
}

/// Says each of the [`warnings`] once.
#[derive(Default)]
pub struct Warnings([bool; 3]);

impl Warnings {
    /// Returns those that it said.
    pub fn note(&mut self, stats: &FrameStats) -> Vec<String> {
        let is_new = |(warning, was_said): (Option<String>, &mut bool)| {
            warning.filter(|_| !std::mem::replace(was_said, true))
        };
        let news = warnings(stats).into_iter().zip(&mut self.0).filter_map(is_new);
        news.inspect(|warning| eprintln!("warning: {warning}")).collect()
    }
}
