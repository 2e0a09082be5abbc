//! What the benchmarks share: running the program, finding real data and printing tables.

#![allow(dead_code, reason = "each benchmark uses a part")]

pub mod turns;

use std::f64::consts::TAU;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use geomip::glam::{DVec2, DVec3};
use geomip::{Pose, Terrain};
use serde_json::Value;

pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// The options that Puget Sound is read with.
pub const PUGET_SCALE: [&str; 4] = ["--spacing", "160", "--height-scale", "0.1"];

/// Whether the command line names this part, or none.
pub fn is_wanted(part: &str) -> bool {
    std::env::args().skip(1).find(|word| !word.starts_with('-')).is_none_or(|word| word == part)
}

/// A path under `../shared`, or `None`, with a word that it is skipped, where that is absent.
pub fn shared(path: &str) -> Option<PathBuf> {
    let found = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(path);
    if !found.exists() {
        println!("skipped {path}: it is not in ../shared");
    }
    found.exists().then_some(found)
}

/// The heightmap of Puget Sound and the flight over it.
pub fn puget() -> Option<[PathBuf; 2]> {
    let folder = shared("data/terrains/puget_sound")?;
    Some(["ps_height_1k.png", "flight.csv"].map(|file| folder.join(file)))
}

/// The same, read.
pub fn puget_flight() -> Outcome<Option<(Terrain, Vec<Pose>)>> {
    let Some([heights, flight]) = puget() else { return Ok(None) };
    let options = geomip::ReadOptions::default().spacing_m([160.0; 2]).height_scale(0.1);
    Ok(Some((Terrain::open_with(&[heights], &options)?, Pose::read_path(flight)?)))
}

/// A folder under `target/` that is deleted when it is dropped.
pub fn scratch() -> Outcome<tempfile::TempDir> {
    Ok(tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?)
}

/// A command of the program, which `cargo bench` builds in release mode.
pub fn geomip(command: &str) -> Command {
    let mut program = Command::new(env!("CARGO_BIN_EXE_geomip"));
    program.arg(command);
    program
}

/// The command that writes the default procedural terrain.
pub fn generate(side: u32, file: &Path) -> Command {
    let mut command = geomip("generate");
    command.args(["--samples", &side.to_string(), "-o"]).arg(file);
    command
}

/// The most memory that a process has had resident, on Linux. `process` is its number, or `self`.
pub fn peak_bytes(process: &str) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let kibibytes = status.split_whitespace().skip_while(|&word| word != "VmHWM:").nth(1)?;
    Some(1024.0 * kibibytes.parse::<f64>().ok()?)
}

/// The seconds that a command takes, and its peak resident bytes or NaN.
pub fn watch(command: &mut Command) -> Outcome<[f64; 2]> {
    let (start, mut peak) = (Instant::now(), f64::NAN);
    let mut child = command.stderr(Stdio::null()).spawn()?;
    while child.try_wait()?.is_none() {
        peak = peak_bytes(&child.id().to_string()).unwrap_or(peak);
        std::thread::sleep(Duration::from_millis(5));
    }
    if !child.wait()?.success() {
        return Err(format!("{command:?} failed").into());
    }
    Ok([start.elapsed().as_secs_f64(), peak])
}

/// Standard output of a command that must succeed.
pub fn output(command: &mut Command) -> Outcome<String> {
    let output = command.output().map_err(|cause| format!("{command:?}: {cause}"))?;
    if !output.status.success() {
        return Err(format!("{command:?}: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}

/// What a command prints with `--json`.
pub fn json(command: &mut Command) -> Outcome<Value> {
    Ok(serde_json::from_str(&output(command.arg("--json"))?)?)
}

/// The figures of `geomip bench TERRAIN OPTIONS`.
pub fn bench(
    terrain: impl AsRef<OsStr>,
    options: impl IntoIterator<Item: AsRef<OsStr>>,
) -> Outcome<Value> {
    json(geomip("bench").arg(terrain).args(options))
}

/// A number, or NaN for null.
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(f64::NAN)
}

/// The median of a summary, such as `figures["frame_ms"]`, or NaN for null.
pub fn median(summary: &Value) -> f64 {
    number(&summary["median"])
}

/// The median of some values.
pub fn median_of(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut sorted: Vec<_> = values.into_iter().collect();
    sorted.sort_by(f64::total_cmp);
    sorted[sorted.len() / 2].midpoint(sorted[(sorted.len() - 1) / 2])
}

pub fn verdict(met: bool) -> &'static str {
    if met { "met" } else { "MISSED" }
}

/// Starts a Markdown table.
pub fn header(columns: &[&str]) {
    println!("\n| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

/// A circle round the middle of a terrain that has no holes, at a height above the ground.
pub fn circle(terrain: &Terrain, clearance_m: f64, frames: u32) -> Outcome<Vec<Pose>> {
    let pose = |frame: u32| {
        let outwards = DVec2::from_angle(TAU * f64::from(frame) / f64::from(frames));
        let at = terrain.extent_m() * (0.5 + 0.3 * outwards);
        let ground_m = terrain.height_at(at.x, at.y)?.ok_or("the terrain has a hole")?;
        let eye = DVec3::new(at.x, f64::from(ground_m) + clearance_m, at.y);
        Ok(Pose::new(eye, eye + DVec3::new(-outwards.y, -0.15, outwards.x)))
    };
    (0..frames).map(pose).collect()
}
