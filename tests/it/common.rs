//! Running the program and finding the real data.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

/// A file under `../shared`, or `None`, with a word that the test skips it, where that is absent.
pub fn shared(path: &str) -> Option<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared");
    if !folder.is_dir() {
        // Past the test harness, which hides what a passing test prints.
        let word = format!("skipped {path}: there is no ../shared\n");
        std::io::Write::write_all(&mut std::io::stderr(), word.as_bytes()).unwrap();
        return None;
    }
    Some(folder.join(path))
}

/// The program, with no display. It fails at a message from the driver's validation.
pub fn geomip() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_geomip"));
    command.env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY").env("WGPU_VALIDATION", "1");
    command
}

fn run(command: &mut Command, status: i32) -> Output {
    let output = command.output().unwrap();
    let [said, printed] = [&output.stderr, &output.stdout].map(|it| String::from_utf8_lossy(it));
    assert_eq!(output.status.code(), Some(status), "{command:?}: {said}{printed}");
    output
}

/// Standard error of a command that must end with `status`.
pub fn stderr(command: &mut Command, status: i32) -> String {
    String::from_utf8(run(command, status).stderr).unwrap()
}

/// What a command that must succeed prints with `--json`.
pub fn json(command: &mut Command) -> serde_json::Value {
    serde_json::from_slice(&run(command.arg("--json"), 0).stdout).unwrap()
}
