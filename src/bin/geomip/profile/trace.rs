//! A run in Chrome's trace format, which Perfetto opens.
//!
//! The two clocks cannot be compared, so a frame's first pass is put where its recording ends.
//! Each pass has a track of its own, because passes may overlap on a GPU.

use std::time::Duration;

use serde_json::{Value, json};

use super::run::Run;

const CPU: u32 = 1;
const GPU: u32 = 2;
/// The CPU's one track. Those of the passes follow it.
const THREAD: usize = 10;

fn microseconds(time: Duration) -> f64 {
    time.as_nanos() as f64 / 1e3
}

fn label(kind: &str, (pid, tid): (u32, usize), name: &str) -> Value {
    json!({ "ph": "M", "name": kind, "pid": pid, "tid": tid, "args": { "name": name } })
}

pub fn trace(run: &Run) -> Value {
    let (cpu, passes) = ((CPU, THREAD), run.pass_names());
    let track_of = |name| (GPU, THREAD + 1 + passes.iter().take_while(|&&n| n != name).count());
    let mut events = vec![
        label("process_name", cpu, "CPU"),
        label("thread_name", cpu, "CPU frames"),
        label("process_name", (GPU, THREAD + 1), "GPU"),
    ];
    events.extend(
        passes.iter().map(|name| label("thread_name", track_of(*name), &format!("GPU {name}"))),
    );
    for (number, frame) in run.frames.iter().enumerate() {
        let stats = &frame.stats;
        let span = |name: &str, (pid, tid): (u32, usize), from: Duration, to: Duration| {
            json!({
                "ph": "X",
                "name": name,
                "cat": if pid == CPU { "cpu" } else { "gpu" },
                "pid": pid,
                "tid": tid,
                "ts": microseconds(frame.start + from),
                "dur": microseconds(to.saturating_sub(from)),
                "args": { "frame": number },
            })
        };
        events.extend([
            span("frame", cpu, Duration::ZERO, frame.wall),
            span("record", cpu, Duration::ZERO, stats.cpu_time),
            span("submit", cpu, stats.cpu_time, frame.submitted),
            span("wait", cpu, frame.submitted, frame.wall),
        ]);
        let first = stats.passes.iter().map(|pass| pass.start).min().unwrap_or_default();
        for pass in &stats.passes {
            let from = stats.cpu_time + (pass.start - first);
            events.push(span(pass.name, track_of(pass.name), from, from + pass.duration));
        }
        for (name, value) in [
            ("triangles", json!(stats.triangles)),
            ("upload_bytes", json!(stats.upload_bytes)),
            ("tolerance_px", json!(stats.tolerance_px)),
        ] {
            let ts = microseconds(frame.start);
            events.push(json!({ "ph": "C", "name": name, "pid": GPU, "ts": ts, "args": { "value": value } }));
        }
    }
    json!({
        "traceEvents": events,
        "displayTimeUnit": "ms",
        "otherData": { "adapter": run.adapter_line(), "notes": run.caveats() },
    })
}
