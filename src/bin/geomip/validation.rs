//! Ends the process at the first message from a driver's validation. The tests share this file.
//!
//! With `WGPU_VALIDATION=1`, wgpu turns on Khronos's layer for Vulkan, with its synchronisation
//! checks, and the debug output of OpenGL and DirectX. It hands on what they say through `log`.

use std::io::Write;

use log::{Level, Metadata, Record};

struct Watch;

impl log::Log for Watch {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.level() <= Level::Warn && metadata.target().starts_with("wgpu_hal")
    }

    fn log(&self, record: &Record) {
        let message = record.args().to_string();
        let is_fault = match record.target() {
            "wgpu_hal::vulkan::instance" => message
                .split(" [")
                .next()
                .is_some_and(|kinds| kinds.contains("VALIDATION") || kinds.contains("PERFORMANCE")),
            "wgpu_hal::gles" => message.starts_with("GLES: ") && record.level() == Level::Error,
            target => target.ends_with("dxgi::exception") && record.level() == Level::Error,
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
        log::set_max_level(log::LevelFilter::Warn);
    }
}
