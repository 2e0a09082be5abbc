//! Ends the tests at the first error from the debug output of OpenGL or DirectX, which wgpu logs.
//!
//! Vulkan's layer stops the process by itself, as `tests/vk_layer_settings.txt` tells it to.

use std::io::Write;

use log::{Level, Metadata, Record};

struct Watch;

impl log::Log for Watch {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.level() == Level::Error && metadata.target().starts_with("wgpu_hal")
    }

    fn log(&self, record: &Record) {
        let message = record.args().to_string();
        let is_fault = match record.target() {
            "wgpu_hal::gles" => message.starts_with("GLES: "),
            target => target.ends_with("dxgi::exception"),
        };
        if is_fault && self.enabled(record.metadata()) {
            // wgpu would catch a panic here, and a test's harness would hold back `eprintln!`.
            let thread = std::thread::current();
            let on = thread.name().unwrap_or("a worker");
            writeln!(std::io::stderr(), "error: validation failed on {on}: {message}").ok();
            std::process::exit(1);
        }
    }

    fn flush(&self) {}
}

pub fn watch() {
    if log::set_logger(&Watch).is_ok() {
        log::set_max_level(log::LevelFilter::Error);
    }
}
