//! Runs geomip and its peers, and reads what they print.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use geomip::Pose;
use serde_json::Value;

use super::Outcome;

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

/// Writes a file for `--path`.
pub fn write_path(file: &Path, poses: &[Pose]) -> Outcome {
    Ok(std::fs::write(file, poses.iter().map(|pose| format!("{pose}\n")).collect::<String>())?)
}

/// What came of trying a peer, or `None` and a word on why it is skipped.
pub fn unless_absent<T>(peer: &str, attempt: Outcome<T>) -> Option<T> {
    attempt.inspect_err(|cause| println!("Skipped {peer}: {cause}")).ok()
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

/// The same, read as JSON.
pub fn json(command: &mut Command) -> Outcome<Value> {
    Ok(serde_json::from_str(&output(command)?)?)
}

/// The numbers at some places in JSON, such as `frame_ms/median`. NaN where there is none.
pub fn numbers<const N: usize>(figures: &Value, places: [&str; N]) -> [f64; N] {
    let number = |place| figures.pointer(&format!("/{place}"))?.as_f64();
    places.map(|place| number(place).unwrap_or(f64::NAN))
}
