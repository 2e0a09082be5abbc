//! The record of a flight, and its figures as JSON, CSV and a table.

use std::time::Duration;

use geomip::{FrameStats, Gpu, Settings, wgpu};
use serde_json::{Value, json};

use super::table::{Table, number};
use crate::{Outcome, device, files};

#[derive(Clone)]
pub struct Frame {
    /// Since the warm-up ended.
    pub start: Duration,
    /// From its start until it had been submitted.
    pub submitted: Duration,
    /// From its start until the GPU had finished it.
    pub wall: Duration,
    pub stats: FrameStats,
}

#[derive(Clone)]
pub struct Run {
    pub adapter: wgpu::AdapterInfo,
    pub has_timestamps: bool,
    pub settings: Settings,
    /// The JSON fields that say what was flown.
    pub flown: Value,
    /// Whether frames were kept in flight.
    pub pipelined: bool,
    /// From the program's start until the first frame had finished.
    pub load: Duration,
    pub peak_memory_mib: Option<f64>,
    pub frames: Vec<Frame>,
}

/// One figure, frame by frame.
pub struct Series {
    /// Its name in JSON and CSV.
    pub key: String,
    pub label: String,
    /// The pass that it times, if any.
    pub pass: Option<&'static str>,
    /// Decimals worth showing.
    pub digits: usize,
    /// `None` where it was not measured.
    pub values: Vec<Option<f64>>,
}

const SUMMARY: [&str; 4] = ["median", "p95", "p99", "max"];

impl Series {
    /// In the order of [`SUMMARY`]. A percentile is the value that has its rank.
    fn summary(&self) -> Option<[f64; 4]> {
        let mut sorted: Vec<_> = self.values.iter().flatten().copied().collect();
        sorted.sort_by(f64::total_cmp);
        let (&max, count) = (sorted.last()?, sorted.len());
        let percentile = |percent: usize| sorted[(count * percent).div_ceil(100) - 1];
        Some([percentile(50).midpoint(sorted[count / 2]), percentile(95), percentile(99), max])
    }

    pub fn median(&self) -> Option<f64> {
        self.summary().map(|[median, ..]| median)
    }

    fn json(&self) -> Value {
        self.summary().map_or(Value::Null, |summary| SUMMARY.into_iter().zip(summary).collect())
    }
}

fn ms(time: Duration) -> f64 {
    time.as_nanos() as f64 / 1e6
}

/// Without the digits that widening to `f64` would make up.
fn px(pixels: f32) -> f64 {
    pixels.to_string().parse().unwrap_or(pixels.into())
}

impl Run {
    pub fn new(gpu: &Gpu, settings: &Settings, flown: Value) -> Self {
        Self {
            adapter: gpu.adapter.get_info(),
            has_timestamps: gpu.device.features().contains(wgpu::Features::TIMESTAMP_QUERY),
            settings: settings.clone(),
            flown,
            pipelined: false,
            load: Duration::ZERO,
            peak_memory_mib: None,
            frames: Vec::new(),
        }
    }

    fn measure(&self, key: &str, label: &str, digits: usize, of: fn(&Frame) -> f64) -> Series {
        let values =
            self.frames.iter().map(|frame| Some(of(frame)).filter(|it| it.is_finite())).collect();
        Series { key: key.into(), label: label.into(), pass: None, digits, values }
    }

    pub fn frame_ms(&self) -> Series {
        self.measure("frame_ms", "frame, ms", 2, |frame| ms(frame.wall))
    }

    pub fn cpu_ms(&self) -> Series {
        self.measure("cpu_ms", "CPU, ms", 3, |frame| ms(frame.stats.cpu_time))
    }

    pub fn triangles(&self) -> Series {
        self.measure("triangles", "triangles", 0, |frame| frame.stats.triangles as f64)
    }

    pub fn upload_bytes(&self) -> Series {
        self.measure("upload_bytes", "uploaded, bytes", 0, |frame| frame.stats.upload_bytes as f64)
    }

    pub fn tolerance_px(&self) -> Series {
        self.measure("tolerance_px", "tolerance, px", 2, |frame| px(frame.stats.tolerance_px))
    }

    /// `select`, `occlusion`, `draw` and whichever others were timed.
    pub fn pass_names(&self) -> Vec<&'static str> {
        let mut names = vec!["select", "occlusion", "draw"];
        for pass in self.frames.iter().flat_map(|frame| &frame.stats.passes) {
            if !names.contains(&pass.name) {
                names.push(pass.name);
            }
        }
        names
    }

    pub fn passes(&self) -> Vec<Series> {
        let series = |name: &'static str| {
            let time = |frame: &Frame| {
                let passes = frame.stats.passes.iter().filter(|pass| pass.name == name);
                passes.map(|pass| pass.duration).reduce(Duration::saturating_add).map(ms)
            };
            Series {
                key: format!("gpu_{name}_ms"),
                label: format!("GPU {name}, ms"),
                pass: Some(name),
                digits: 3,
                values: self.frames.iter().map(time).collect(),
            }
        };
        self.pass_names().into_iter().map(series).collect()
    }

    pub fn series(&self) -> Vec<Series> {
        let mut series = vec![self.frame_ms(), self.cpu_ms()];
        series.extend(self.passes());
        series.extend([
            self.triangles(),
            self.measure("tiles", "tiles", 0, |f| f.stats.tiles.into()),
            self.measure("draw_calls", "draw calls", 0, |f| f.stats.draw_calls.into()),
            self.upload_bytes(),
            self.tolerance_px(),
            self.measure("error_px", "error bound, px", 2, |f| px(f.stats.error_px)),
            self.measure("pending", "still loading", 0, |f| f.stats.pending.into()),
        ]);
        series
    }

    /// The part of the frames' wall-clock time that the timed passes account for.
    pub fn timed_share(&self) -> Option<f64> {
        let passes = self.frames.iter().flat_map(|frame| &frame.stats.passes);
        let timed = passes.map(|pass| pass.duration).reduce(Duration::saturating_add)?;
        Some(timed.div_duration_f64(self.frames.iter().map(|frame| frame.wall).sum()))
    }

    fn fps(&self) -> f64 {
        self.frames.len() as f64
            / self.frames.iter().map(|frame| frame.wall).sum::<Duration>().as_secs_f64()
    }

    fn is_software(&self) -> bool {
        self.adapter.device_type == wgpu::DeviceType::Cpu
    }

    pub fn adapter_line(&self) -> String {
        device::describe(&self.adapter)
    }

    /// What a reader must know before trusting the figures.
    pub fn caveats(&self) -> Vec<String> {
        let mut caveats = Vec::new();
        if self.is_software() {
            caveats.push("this adapter draws in software, so these figures are not a GPU's".into());
        }
        if !self.has_timestamps {
            caveats.push("this adapter has no timestamp queries, so no pass is timed".into());
        } else if self.settings.profile && self.timed_share().is_none() {
            caveats.push("this adapter's timestamps read zero, so no pass is timed".into());
        }
        if let (Some(fps), Some(median_ms)) = (self.settings.target_fps, self.frame_ms().median())
            && median_ms * f64::from(fps) > 1e3
        {
            caveats.push(format!(
                "the flight ran at {:.1} fps, under the target of {fps}",
                1e3 / median_ms
            ));
        }
        caveats
    }

    /// Prints the caveats, and then `json`, or else `text` under the adapter's name.
    pub fn print(&self, json: Option<Value>, text: &str) -> Outcome {
        self.caveats().iter().for_each(|caveat| eprintln!("note: {caveat}"));
        match json {
            Some(json) => files::print(json),
            None => files::print(format!("{}\n\n{text}", self.adapter_line())),
        }
    }

    /// The figures that are not by frame.
    pub fn totals(&self) -> String {
        let mut text = format!(
            "{} frames at {:.1} a second; first frame after {:.2} s",
            self.frames.len(),
            self.fps(),
            self.load.as_secs_f64()
        );
        if let Some(mebibytes) = self.peak_memory_mib {
            text += &format!("; peak memory {} MiB", number(Some(mebibytes), 0));
        }
        if let Some(share) = self.timed_share() {
            text += &format!("; the passes account for {:.0}% of the time", 100.0 * share);
        }
        text
    }

    pub fn table(&self) -> Table {
        let mut table = Table::new([""].into_iter().chain(SUMMARY));
        for series in self.series() {
            let summary = series.summary();
            let cells =
                (0..SUMMARY.len()).map(|i| number(summary.map(|all| all[i]), series.digits));
            table.push([series.label.clone()].into_iter().chain(cells));
        }
        table
    }

    pub fn json(&self) -> Value {
        let mut object = json!({
            "adapter": self.adapter.name,
            "backend": self.adapter.backend.to_str(),
            "software": self.is_software(),
            "frames": self.frames.len(),
            "load_s": self.load.as_secs_f64(),
            "peak_memory_mib": self.peak_memory_mib,
            "timed_share": self.timed_share(),
            "fps": self.fps(),
            "pipelined": self.pipelined,
            "terrain": self.flown["terrain"],
            "settings": self.flown["settings"],
        });
        for series in self.series() {
            match series.pass {
                Some(name) => object["gpu_ms"][name] = series.json(),
                None => object[&series.key] = series.json(),
            }
        }
        object
    }

    /// A field is empty where nothing was measured.
    pub fn csv(&self) -> String {
        let series = self.series();
        let mut text = String::from("frame");
        text.extend(series.iter().map(|series| format!(",{}", series.key)));
        for frame in 0..self.frames.len() {
            text += &format!("\n{frame}");
            let values = series.iter().map(|series| series.values[frame]);
            text.extend(values.map(|value| value.map_or(",".into(), |value| format!(",{value}"))));
        }
        text + "\n"
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_summary_ranks_what_was_measured() {
        let summary = |values: Vec<_>| {
            Series { key: String::new(), label: String::new(), pass: None, digits: 0, values }
                .json()
        };
        assert_eq!(
            summary((1..=200).rev().flat_map(|n| [Some(f64::from(n)), None]).collect()),
            json!({ "median": 100.5, "p95": 190.0, "p99": 198.0, "max": 200.0 })
        );
        assert_eq!(summary(vec![Some(9.0), Some(1.0), Some(2.0)])["median"], 2.0);
        assert_eq!(summary(vec![None]), Value::Null);
    }
}
