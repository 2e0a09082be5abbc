//! The earth from three sources, and resampling against `gdalwarp`.
//!
//! `cargo bench --bench layers [-- earth|resampling]`. `earth` reads `../shared`.

mod common;

use std::process::Command;

use common::programs::{generate, geomip, json, numbers, output, unless_absent, watch};
use common::site::shared;
use common::table::Table;
use common::{Outcome, median_of, scratch};
use geomip::{GeoPose, Terrain};

const SOURCES: [&str; 3] = [
    "data/planets/etopo20.tif",
    "data/terrains/alps/N45E006.hgt",
    "data/terrains/swiss/swissalti3d_2573-1085_epsg2056.tif",
];
const DESCENT_FRAMES: i32 = 300;
const ROUNDS: usize = 3;

fn main() -> Outcome {
    common::run(&[("earth", earth), ("resampling", resampling)], &[])
}

fn earth() -> Outcome {
    let (folder, sources) = (scratch()?, SOURCES.map(shared));
    if !sources.iter().all(|it| it.exists()) {
        println!("Skipped: there is no ../shared");
        return Ok(());
    }
    let (pack, path) = (folder.path().join("earth.gmip"), folder.path().join("descent.csv"));
    let [seconds, peak] = watch(geomip("pack").args(sources).arg("-o").arg(&pack))?;
    // From 20,000 km to 100 m above the survey, by the same factor each frame, looking up on the way.
    let pose = |frame: i32| {
        let share = f64::from(frame) / f64::from(DESCENT_FRAMES - 1);
        let height_m = 1750.0 + 2e7 * (100.0 / 2e7_f64).powf(share);
        GeoPose::new(7.098, 45.9218, height_m, 300.0, 75.0 * share * share - 90.0)
    };
    let lines = String::from_iter((0..DESCENT_FRAMES).map(|it| format!("{}\n", pose(it))));
    std::fs::write(&path, format!("lon,lat,height,heading,pitch\n{lines}"))?;
    let bench = |options: &[&str]| json(geomip("bench").arg(&pack).arg("--json").args(options));
    // This also leaves the compiled shaders in the driver's cache.
    let still = bench(&["--frames", "60", "--camera", &pose(DESCENT_FRAMES - 1).to_string()])?;
    let [steady_ms] = numbers(&still, ["cpu_ms/median"]);
    let flown = bench(&["--path", &path.to_string_lossy()])?;
    let [first_s, p95_ms, worst_ms] = numbers(&flown, ["load_s", "cpu_ms/p95", "cpu_ms/max"]);
    let mib = |bytes: f64| bytes / f64::from(1 << 20);
    let columns = [
        ("Packing, s", 1),
        ("Peak MiB", 0),
        ("Pack, MiB", 1),
        ("First frame, s", 2),
        ("95th percentile over steady", 1),
        ("Worst over steady", 1),
    ];
    let size = mib(pack.metadata()?.len() as f64);
    Table::new("Layers", columns).row(
        "The earth",
        [seconds, mib(peak), size, first_s, p95_ms / steady_ms, worst_ms / steady_ms],
    );
    Ok(())
}

/// `geomip info` reads, resamples and blends layers, and writes nothing. `gdalwarp` resamples the larger
/// one to the same grid, in memory.
fn resampling() -> Outcome {
    let Some(_) = unless_absent("GDAL", output(Command::new("gdalwarp").arg("--version"))) else {
        return Ok(());
    };
    let folder = scratch()?;
    let [plain, large, small] =
        ["plain.tif", "large.tif", "small.tif"].map(|it| folder.path().join(it));
    output(&mut generate(6000, &plain))?;
    let place = |options: &str, file| {
        output(Command::new("gdal_translate").args(options.split(' ')).arg(&plain).arg(file))
    };
    place("-a_srs EPSG:4326 -a_ullr 8 46 10 44.5 -co TILED=YES", &large)?;
    place("-srcwin 0 0 50 50 -a_srs EPSG:32632 -a_ullr 500000 5000000 501250 4998750", &small)?;
    let terrain = Terrain::open_with(&[&small, &large], &Default::default())?;
    let (origin, extent) = (terrain.georef().ok_or("it has no place")?.origin, terrain.extent_m());
    let edges =
        [origin.x - 12.5, origin.y - extent.y - 12.5, origin.x + extent.x + 12.5, origin.y + 12.5];
    let mut gdalwarp = Command::new("gdalwarp");
    gdalwarp.args(
        "-q -multi -wo NUM_THREADS=ALL_CPUS -r bilinear -t_srs EPSG:32632 -tr 25 25 -of MEM -te"
            .split(' '),
    );
    gdalwarp.args(edges.map(|it| it.to_string())).arg(&large).arg("memory");
    let mut round = |_| {
        Ok([
            watch(geomip("info").args([&small, &large]).stdout(std::process::Stdio::null()))?[0],
            watch(&mut gdalwarp)?[0],
        ])
    };
    let rounds = (0..ROUNDS).map(&mut round).collect::<Outcome<Vec<_>>>()?;
    let [ours, theirs] = [0, 1].map(|i| median_of(rounds.iter().map(|it| it[i])));
    Table::new("Degrees to UTM", [("geomip, s", 2), ("gdalwarp, s", 2), ("Ratio", 2)])
        .row(format!("{} × {}", terrain.width(), terrain.height()), [ours, theirs, ours / theirs]);
    Ok(())
}
