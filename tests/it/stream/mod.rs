//! Packs: the commands, what the GPU draws from them, and serving them over HTTP.

mod commands;
mod drawing;
pub mod http;

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::LazyLock;

use geomip::glam::DVec2;
use geomip::{ReadOptions, Terrain};
use tempfile::TempDir;

use crate::picture::{Truth, hostile};

/// A terrain of 6 × 5 pages, in memory and as the bytes of its pack.
struct Sample {
    terrain: Terrain,
    truth: Truth,
    pack: Vec<u8>,
}

static SAMPLE: LazyLock<Sample> = LazyLock::new(|| {
    let terrain = hostile([1500, 1100], [32.0, 16.0], 1);
    let pack = pack_of(&terrain);
    Sample { truth: Truth::new(&terrain, 1.0), terrain, pack }
});

/// The spacing must be a power of two, so that `height_at` hits the samples.
fn pack_of(terrain: &Terrain) -> Vec<u8> {
    let (width, height, spacing_m) = (terrain.width(), terrain.height(), terrain.spacing_m());
    let sample = |i: u32| {
        let at = DVec2::new((i % width).into(), (i / width).into()) * spacing_m;
        terrain.height_at(at.x, at.y).unwrap().unwrap().to_le_bytes()
    };
    let (folder, raw) = saved("in.r32", &(0..width * height).flat_map(sample).collect::<Vec<_>>());
    let layout = format!("{width}x{height}:f32le").parse().unwrap();
    let options = ReadOptions::default().raw(layout).spacing_m(spacing_m.into()).height_scale(1.0);
    let pack = folder.path().join("out.gmip");
    Terrain::pack(&[raw], &options, &pack, |_| ControlFlow::Continue(())).unwrap();
    std::fs::read(pack).unwrap()
}

fn saved(name: &str, bytes: &[u8]) -> (TempDir, PathBuf) {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    (folder, path)
}

/// The sample's pack with a byte changed in page 2,2 of level 0, found as the format specifies.
fn damaged_pack() -> Vec<u8> {
    let mut pack = SAMPLE.pack.clone();
    let offset_at = |at: usize| u64::from_le_bytes(pack[at..at + 8].try_into().unwrap()) as usize;
    let page = offset_at(offset_at(16) - 16 * (6 * 5 - (2 * 6 + 2)));
    pack[page + 100] ^= 1;
    pack
}
