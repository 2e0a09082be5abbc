//! Times `geomip info` against `gdalinfo -stats` on the same files, at two sizes ten times apart,
//! and a large GeoTIFF's way to its first frame.
//!
//! Needs GDAL's programs, and 1 GB of temporary files. `-- large` reads files of four times the size.

mod common;

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use common::{Outcome, generate, geomip, header, output, scratch, verdict, watch};

/// Samples a side. The second has ten times the samples of the first.
const SIDES: [u32; 2] = [1296, 4097];
const LARGE_SIDES: [u32; 2] = [2591, 8193];

/// Linear growth, with room for noise and for leaving the processor's caches.
const MAX_GROWTH: f64 = 12.0;

const FIRST_FRAME_SIDE: u32 = 8193;

const FILES: [(&str, &str); 6] = [
    ("plain_f32.tif", ""),
    ("deflate_f32.tif", "-co COMPRESS=DEFLATE -co ZLEVEL=1 -co PREDICTOR=3 -co TILED=YES"),
    ("lzw_i16.tif", "-ot Int16 -co COMPRESS=LZW -co PREDICTOR=2"),
    ("lzw_f32.tif", "-co COMPRESS=LZW"),
    ("zstd_f32.tif", "-co COMPRESS=ZSTD -co ZSTD_LEVEL=1 -co PREDICTOR=3 -co TILED=YES"),
    ("grid.asc", "-of AAIGrid -co DECIMAL_PRECISION=2"),
];

fn seconds(command: &mut Command) -> Outcome<f64> {
    let start = Instant::now();
    // Otherwise GDAL saves the statistics beside the file, and reads those the next time.
    output(command.env("GDAL_PAM_ENABLED", "NO"))?;
    Ok(start.elapsed().as_secs_f64())
}

/// Scales the heights a little, so that floats use all their bits, as those of real files do.
fn translate(source: &Path, arguments: &str, target: &Path) -> Outcome {
    let arguments = "-scale 0 1 0 1.0137".split(' ').chain(arguments.split_whitespace());
    seconds(Command::new("gdal_translate").args(arguments).args([source, target])).map(drop)
}

/// The best of three times of each program, taken in turns.
fn race(path: &Path) -> Outcome<[f64; 2]> {
    (0..3).try_fold([f64::INFINITY; 2], |[ours, theirs], _| {
        Ok([
            ours.min(seconds(geomip("info").arg(path))?),
            theirs.min(seconds(Command::new("gdalinfo").arg("-stats").arg(path))?),
        ])
    })
}

fn at_most(figure: f64, target: f64) -> String {
    format!("{figure:.2} (≤ {target}, {})", verdict(figure <= target))
}

fn reading(folder: &Path, sides: [u32; 2]) -> Outcome {
    let sources = sides.map(|side| folder.join(format!("{side}.tif")));
    for (&side, path) in sides.iter().zip(&sources) {
        output(&mut generate(side, path))?;
    }
    let [small, large] = sides.map(|side| format!("{side}²: geomip, GDAL (s)"));
    header(&["File", &small, "Ratio", &large, "Ratio", "Growth"]);
    for (name, arguments) in FILES {
        let path = folder.join(name);
        let [small, large] = sources
            .each_ref()
            .map(|source| translate(source, arguments, &path).and_then(|()| race(&path)));
        let times = [small?, large?];
        std::fs::remove_file(&path)?;
        let cells = times.map(|[ours, theirs]| {
            format!("{ours:.3}, {theirs:.3} | {}", at_most(ours / theirs, 1.0))
        });
        let growth = at_most(times[1][0] / times[0][0], MAX_GROWTH);
        println!("| {name} | {} | {growth} |", cells.join(" | "));
    }
    Ok(())
}

fn first_frame(folder: &Path) -> Outcome {
    let (source, picture) = (folder.join("source.tif"), folder.join("frame.png"));
    let samples = f64::from(FIRST_FRAME_SIDE).powi(2);
    output(&mut generate(FIRST_FRAME_SIDE, &source))?;
    header(&[&format!("{FIRST_FRAME_SIDE}²"), "First frame (s)", "Peak bytes a sample"]);
    for (name, arguments) in &FILES[..3] {
        let path = folder.join(name);
        translate(&source, arguments, &path)?;
        let [time, peak] = watch(geomip("render").arg(&path).arg("-o").arg(&picture))?;
        let peak = at_most(peak / samples, 12.0);
        println!("| {name} | {} | {peak} |", at_most(time, 10.0));
        std::fs::remove_file(&path)?;
    }
    Ok(())
}

fn main() -> Outcome {
    let folder = scratch()?;
    let large = std::env::args().any(|argument| argument == "large");
    reading(folder.path(), if large { LARGE_SIDES } else { SIDES })?;
    first_frame(folder.path())
}
