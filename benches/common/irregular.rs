//! What the benchmarks of the irregular methods share: Puget Sound, pydelatin and judged flights.

#![allow(dead_code, unused_imports, reason = "each benchmark uses a part")]

#[path = "../../tests/it/picture.rs"]
pub mod picture;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use geomip::glam::UVec2;
use geomip::{Gpu, Pose, RendererBuilder, Terrain};

use crate::common::{Outcome, output, shared};
use picture::{Studio, Truth};

pub const PICTURE_PX: UVec2 = UVec2::new(1280, 720);

pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

pub struct Puget {
    pub picture: PathBuf,
    pub path: PathBuf,
    pub heights: Vec<f32>,
    pub flight: Vec<Pose>,
    pub terrain: Terrain,
}

impl Puget {
    pub const SIDE: u32 = 1025;
    pub const SPACING_M: f64 = 160.0;

    /// `None` where it is not in `../shared`.
    pub fn open() -> Outcome<Option<Self>> {
        let Some(folder) = shared("data/terrains/puget_sound") else { return Ok(None) };
        let (picture, path) = (folder.join("ps_height_1k.png"), folder.join("flight.csv"));
        let steps = image::open(&picture)?.into_luma16().into_raw();
        let heights: Vec<_> =
            steps.into_iter().map(|step| (f64::from(step) * 0.1) as f32).collect();
        let terrain =
            Terrain::from_heights([Self::SIDE; 2], [Self::SPACING_M; 2], heights.clone())?;
        Ok(Some(Self { flight: Pose::read_path(&path)?, picture, path, heights, terrain }))
    }

    /// `side` samples a side, from a column and row on, taking every `step`th.
    pub fn part(&self, first: [u32; 2], side: u32, step: u32) -> Outcome<Terrain> {
        let at = |i: u32| (first[1] + i / side * step) * Self::SIDE + first[0] + i % side * step;
        let heights: Vec<_> = (0..side * side).map(|i| self.heights[at(i) as usize]).collect();
        Ok(Terrain::from_heights([side; 2], [Self::SPACING_M * f64::from(step); 2], heights)?)
    }
}

pub struct Pydelatin {
    python: PathBuf,
    heights: PathBuf,
}

impl Pydelatin {
    /// Into a venv under `target/`, with a square of heights to mesh.
    pub fn install(heights: &[f32]) -> Outcome<Self> {
        let venv = Path::new(env!("CARGO_TARGET_TMPDIR")).join("pydelatin");
        let python = venv.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
        if !python.exists() {
            output(Command::new("python3").args(["-m", "venv"]).arg(&venv))?;
        }
        output(Command::new(&python).args(["-m", "pip", "install", "pydelatin==0.4.0"]))?;
        let this = Self { python, heights: venv.join("puget.f32") };
        let bytes: Vec<_> = heights.iter().flat_map(|height| height.to_le_bytes()).collect();
        std::fs::write(&this.heights, bytes)?;
        Ok(this)
    }

    /// Its triangles and seconds.
    pub fn mesh(&self, error_m: f64) -> Outcome<[f64; 2]> {
        let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/pydelatin_peer.py");
        two_numbers(
            Command::new(&self.python).arg(script).arg(&self.heights).arg(error_m.to_string()),
        )
    }
}

pub fn two_numbers(command: &mut Command) -> Outcome<[f64; 2]> {
    let text = output(command)?;
    let (first, second) = text.trim().split_once(' ').ok_or("two numbers were expected")?;
    Ok([first.parse()?, second.parse()?])
}

/// With occlusion off, which the irregular methods do not have.
pub fn studio(gpu: &Gpu, builder: RendererBuilder, error_px: f32) -> Studio {
    let mut studio = Studio::with(gpu, builder, PICTURE_PX);
    (studio.renderer.settings.error_px, studio.renderer.settings.occlusion) = (error_px, false);
    studio
}

/// The mean triangles of the frames, and the largest error in any of their depth images.
pub fn judge(studio: &mut Studio, truth: &Truth, flight: &[Pose]) -> [f64; 2] {
    flight.iter().fold([0.0; 2], |[mean, worst_px], &pose| {
        let picture = studio.shoot(pose);
        let share = picture.stats.triangles as f64 / flight.len() as f64;
        [mean + share, worst_px.max(picture.error_px(truth))]
    })
}
