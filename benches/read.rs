//! Times `geomip info` against `gdalinfo -stats` on the same generated files, at two sizes ten
//! times apart, and a large GeoTIFF's way to its first frame.
//!
//! `cargo bench --bench read [-- gdal|first-frame]`. `-- large` is `gdal` on files of four times
//! the size. GDAL's programs also write the formats. It takes 1 GB of temporary files.

mod common;

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use common::programs::{generate, geomip, output, unless_absent, watch};
use common::table::Table;
use common::{Outcome, scratch};

/// Samples a side. The second has ten times the samples of the first.
const SIDES: [u32; 2] = [1296, 4097];
const LARGE_SIDES: [u32; 2] = [2591, 8193];

const FIRST_FRAME_SIDE: u32 = 8193;

const FILES: [(&str, &str); 7] = [
    ("plain_f32.tif", ""),
    ("deflate_f32.tif", "-co COMPRESS=DEFLATE -co ZLEVEL=1 -co PREDICTOR=3 -co TILED=YES"),
    ("lzw_i16.tif", "-ot Int16 -co COMPRESS=LZW -co PREDICTOR=2"),
    ("lzw_f32.tif", "-co COMPRESS=LZW"),
    ("zstd_f32.tif", "-co COMPRESS=ZSTD -co ZSTD_LEVEL=1 -co PREDICTOR=3 -co TILED=YES"),
    ("lerc_f32.tif", "-co COMPRESS=LERC -co MAX_Z_ERROR=0.01 -co TILED=YES"),
    ("grid.asc", "-of AAIGrid -co DECIMAL_PRECISION=2"),
];

fn main() -> Outcome {
    common::run(
        &[("gdal", || reading(SIDES)), ("first-frame", first_frame)],
        &[("large", || reading(LARGE_SIDES))],
    )
}

fn has_gdal() -> bool {
    unless_absent("GDAL", output(Command::new("gdalinfo").arg("--version"))).is_some()
}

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

fn reading(sides: [u32; 2]) -> Outcome {
    if !has_gdal() {
        return Ok(());
    }
    let folder = scratch()?;
    let sources = sides.map(|side| folder.path().join(format!("{side}.tif")));
    for (&side, path) in sides.iter().zip(&sources) {
        output(&mut generate(side, path))?;
    }
    let [small, large] = sides.map(|side| format!("{side}², s"));
    let table = Table::new(
        "File",
        [
            (&*small, 3),
            ("GDAL's", 3),
            ("Ratio", 2),
            (&*large, 3),
            ("GDAL's", 3),
            ("Ratio", 2),
            ("Our larger over our smaller", 1),
        ],
    );
    for (name, arguments) in FILES {
        let path = folder.path().join(name);
        let [small, large] = sources
            .each_ref()
            .map(|source| translate(source, arguments, &path).and_then(|()| race(&path)));
        let ([small_s, small_gdal_s], [large_s, large_gdal_s]) = (small?, large?);
        std::fs::remove_file(&path)?;
        let [small, large] = [small_s / small_gdal_s, large_s / large_gdal_s];
        let growth = large_s / small_s;
        table.row(name, [small_s, small_gdal_s, small, large_s, large_gdal_s, large, growth]);
    }
    Ok(())
}

/// Without GDAL there is only the GeoTIFF that geomip writes, of plain floats.
fn first_frame() -> Outcome {
    let (folder, compressed) = (scratch()?, if has_gdal() { &FILES[1..3] } else { &[] });
    let [source, picture] = [FILES[0].0, "frame.png"].map(|name| folder.path().join(name));
    output(&mut generate(FIRST_FRAME_SIDE, &source))?;
    let table = Table::new(
        format!("Generated {FIRST_FRAME_SIDE}²"),
        [("First frame, s", 2), ("Peak bytes a sample", 1)],
    );
    let render = |name: &str, file: &Path| -> Outcome {
        let [seconds, peak] = watch(geomip("render").arg(file).arg("-o").arg(&picture))?;
        table.row(name, [seconds, peak / f64::from(FIRST_FRAME_SIDE).powi(2)]);
        Ok(())
    };
    render(FILES[0].0, &source)?;
    for (name, arguments) in compressed {
        let path = folder.path().join(name);
        translate(&source, arguments, &path)?;
        render(name, &path)?;
        std::fs::remove_file(&path)?;
    }
    Ok(())
}
