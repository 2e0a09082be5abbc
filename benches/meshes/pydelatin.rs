//! The peer for meshing: pydelatin, in a venv under `target/`.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::common::Outcome;
use crate::common::programs::{json, numbers, output, unless_absent};
use crate::common::square::Square;

pub struct Pydelatin {
    /// `None` where it could not be installed.
    python: Option<PathBuf>,
    heights: PathBuf,
}

impl Pydelatin {
    pub fn new(square: &Square) -> Outcome<Self> {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
        let heights = folder.join("pydelatin.f32");
        square.save(&heights)?;
        Ok(Self { python: unless_absent("pydelatin", install(&folder.join("pydelatin"))), heights })
    }

    /// Its triangles and seconds, or NaN if it is absent.
    pub fn mesh(&self, error_m: f64) -> Outcome<[f64; 2]> {
        let Some(python) = &self.python else { return Ok([f64::NAN; 2]) };
        let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/pydelatin_peer.py");
        let mut command = Command::new(python);
        command.arg(script).arg(&self.heights).arg(error_m.to_string());
        Ok(numbers(&json(&mut command)?, ["triangles", "seconds"]))
    }
}

fn install(venv: &Path) -> Outcome<PathBuf> {
    let python = venv.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
    if !python.exists() {
        output(Command::new("python3").args(["-m", "venv"]).arg(venv))?;
    }
    output(Command::new(&python).args(["-m", "pip", "install", "pydelatin==0.4.0"]))?;
    Ok(python)
}
