//! What the benchmarks share: choosing their parts, their terrain, running programs and tables.
//!
//! `cargo bench --bench NAME` runs a benchmark's usual parts, and `-- PART...` those named.
//! `site.rs` says how to choose the terrain.

#![allow(dead_code, unused_imports, reason = "each benchmark uses a part")]

#[path = "../../src/bin/geomip/cameras.rs"]
mod cameras;
#[path = "../../src/bin/geomip/check/measures/mod.rs"]
pub mod measures;
pub mod programs;
pub mod site;
pub mod square;
pub mod table;
pub mod turns;

use std::f64::consts::TAU;
use std::time::Instant;

use geomip::glam::{DVec2, DVec3, UVec2};
use geomip::{Gpu, Pose, Terrain};

pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// A name for the command line, and what prints its tables.
pub type Part = (&'static str, fn() -> Outcome);

pub const PICTURE_PX: UVec2 = UVec2::new(1280, 720);

/// Runs the parts that the command line names, or else the usual ones.
pub fn run(usual: &[Part], when_named: &[Part]) -> Outcome {
    let all = [usual, when_named].concat();
    let find = |word: String| {
        let names: Vec<_> = all.iter().map(|part| part.0).collect();
        let part = all.iter().copied().find(|part| part.0 == word);
        part.ok_or(format!("there is no part {word}; the parts are {}", names.join(", ")))
    };
    let words = std::env::args().skip(1).filter(|word| !word.starts_with('-'));
    let named = words.map(find).collect::<Result<Vec<_>, _>>()?;
    for (name, part) in if named.is_empty() { usual } else { &named } {
        println!("\n## {name}\n");
        part()?;
    }
    Ok(())
}

/// Opens the device, and says which it is.
pub fn gpu() -> Outcome<Gpu> {
    let gpu = Gpu::new()?;
    println!("On {}, with {} cores", gpu.adapter.get_info().name, rayon::current_num_threads());
    Ok(gpu)
}

/// A folder under `target/` that is deleted when it is dropped.
pub fn scratch() -> Outcome<tempfile::TempDir> {
    Ok(tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?)
}

/// What some work returns, and its seconds.
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

/// The median of some values.
pub fn median_of(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut sorted: Vec<_> = values.into_iter().collect();
    sorted.sort_by(f64::total_cmp);
    sorted[sorted.len() / 2].midpoint(sorted[(sorted.len() - 1) / 2])
}

/// The least and the most of some values.
pub fn range_of(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    values.into_iter().fold([f64::NAN; 2], |[low, high], value| [low.min(value), high.max(value)])
}

/// A circle round the middle of a generated terrain, at a height above the ground.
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
