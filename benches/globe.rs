//! What the globe costs beside a flat ground, and a descent to a world of 86400 × 43200 samples.
//!
//! `cargo bench --bench globe [-- cost|jitter|world]`. `world` runs only when it is named: it takes
//! some minutes, and 10 GB of disk under `target/`. The race against CesiumJS is in `speed`.

mod common;

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use common::measures::{Studio, round_jitter_px, write_ring};
use common::programs::{geomip, json, numbers, output, watch};
use common::site::{ALPS, Real, real_file, shared};
use common::table::Table;
use common::{Outcome, PICTURE_PX, median_of, scratch};
use geomip::{GeoPose, Renderer, Terrain};

const ROUNDS: usize = 5;
const WORLD_COLUMNS: usize = 86400;
const DESCENT_FRAMES: i32 = 400;
/// Beside the seam, on the equator, in between and at the poles.
const PLACES: [[f64; 2]; 5] =
    [[179.999, -41.3], [0.01, 0.02], [86.9, 27.9], [-120.0, 89.9], [10.0, -89.99]];

fn main() -> Outcome {
    common::run(&[("cost", cost), ("jitter", jitter)], &[("world", world)])
}

/// The same low flight on both grounds, which take turns.
fn cost() -> Outcome {
    let mut site = Real { reading: "--voids fill", ..ALPS }.open()?;
    site.path = Some(real_file("alps/flight_lonlat.csv"));
    let table = Table::new(
        &site.name,
        [
            ("Flat, ms", 1),
            ("Globe, ms", 1),
            ("Globe over flat", 3),
            ("Triangles, globe over flat", 3),
        ],
    );
    for shading in ["plain", "natural"] {
        let fly = |ground| -> Outcome<[f64; 2]> {
            let mut bench = site.command("bench");
            bench
                .args(["--json", "--ground", ground, "--shading", shading, "--path"])
                .args(&site.path);
            Ok(numbers(&json(&mut bench)?, ["frame_ms/median", "triangles/median"]))
        };
        let round = |_| {
            let ([flat_ms, flat], [globe_ms, globe]) = (fly("flat")?, fly("globe")?);
            Ok([flat_ms, globe_ms, globe_ms / flat_ms, globe / flat])
        };
        let rounds = (0..ROUNDS).map(round).collect::<Outcome<Vec<_>>>()?;
        table.row(shading, std::array::from_fn(|i| median_of(rounds.iter().map(|it| it[i]))));
    }
    Ok(())
}

fn jitter() -> Outcome {
    let folder = scratch()?;
    jitter_on(
        &Terrain::open(write_ring(folder.path())?)?,
        &[0.01, -71.1, 179.999].map(|it| [it, 47.22]),
    )?;
    let coarse = shared("data/planets/etopo20.tif");
    if coarse.exists() {
        jitter_on(&Terrain::open(coarse)?, &PLACES)?;
    }
    Ok(())
}

fn jitter_on(terrain: &Terrain, places: &[[f64; 2]]) -> Outcome {
    let (gpu, globe) = (common::gpu()?, terrain.globe()?);
    let mut studio = Studio::on_globe(&gpu, Renderer::builder(terrain), globe.clone(), PICTURE_PX)?;
    let table = Table::new(
        format!("2 m above a world of {} columns", terrain.width()),
        [("Jitter, px", 4)],
    );
    for &place in places {
        table.row(
            format!("{}, {}", place[0], place[1]),
            [round_jitter_px(&mut studio, &globe, place)?],
        );
    }
    Ok(())
}

/// Writes 16-bit heights: a generated terrain, mirrored over and over, on swells the size of continents.
fn write_large_world(folder: &Path) -> Outcome<PathBuf> {
    const SIDE: usize = 2161;
    let square = common::square::Square::of(&Terrain::generate(SIDE as u32, 1)?, SIDE as u32)?;
    let (step, rows) = (360.0 / WORLD_COLUMNS as f64, WORLD_COLUMNS / 2);
    let (west, north) = (step / 2.0 - 180.0, 90.0 - step / 2.0);
    let file = folder.join("world.bil");
    let header = format!(
        "NCOLS {WORLD_COLUMNS}\nNROWS {rows}\nNBITS 16\nPIXELTYPE SIGNEDINT\nBYTEORDER I\nULXMAP {west}\nULYMAP {north}\nXDIM {step}\nYDIM {step}\n"
    );
    std::fs::write(file.with_extension("hdr"), header)?;
    std::fs::write(file.with_extension("prj"), "EPSG:4326")?;
    let fold = |at: usize| (at % (2 * SIDE - 2)).min(2 * SIDE - 2 - at % (2 * SIDE - 2));
    let swell = |at: usize| (3.0 * (at as f64 * step).to_radians()).sin() as f32;
    let swells: Vec<_> = (0..WORLD_COLUMNS).map(swell).collect();
    let mut out = BufWriter::new(File::create(&file)?);
    for row in 0..rows {
        // It dies down towards the poles, where the samples crowd.
        let (heights, share) =
            (&square.heights[fold(row) * SIDE..], (row as f64 * step).to_radians().sin() as f32);
        let height_m = |column: usize| {
            (share * (heights[fold(column)] + 2e3 * swells[column] * swells[row] - 900.0)) as i16
        };
        out.write_all(&Vec::from_iter(
            (0..WORLD_COLUMNS).flat_map(|column| height_m(column).to_le_bytes()),
        ))?;
    }
    out.flush()?;
    Ok(file)
}

fn world() -> Outcome {
    let folder = scratch()?;
    let (source, pack) = (write_large_world(folder.path())?, folder.path().join("world.gmip"));
    let [seconds, peak] = watch(geomip("pack").arg(&source).arg("-o").arg(&pack))?;
    std::fs::remove_file(source)?;
    let mib = |bytes: f64| bytes / f64::from(1 << 20);
    Table::new("Packing", [("Seconds", 0), ("Peak MiB", 0), ("Pack, MiB", 0)])
        .row("86400 × 43200", [seconds, mib(peak), mib(pack.metadata()?.len() as f64)]);

    // From 20,000 km to 300 m above the ground, by the same factor each frame, looking up on the way.
    let terrain = Terrain::open(&pack)?;
    let [longitude, latitude] = PLACES[2];
    let ground_m = terrain.globe()?.height_at(longitude, latitude)?.ok_or("there is no ground")?;
    let pose = |frame: i32| {
        let share = f64::from(frame) / f64::from(DESCENT_FRAMES - 1);
        let height_m = ground_m + 2e7 * (300.0 / 2e7_f64).powf(share);
        GeoPose::new(longitude, latitude, height_m, 30.0, 75.0 * share * share - 90.0)
    };
    let (path, lines) =
        (pack.with_extension("csv"), (0..DESCENT_FRAMES).map(|it| format!("{}\n", pose(it))));
    std::fs::write(&path, format!("lon,lat,height,heading,pitch\n{}", String::from_iter(lines)))?;
    let bench = || {
        let mut command = geomip("bench");
        command.arg(&pack).arg("--json");
        command
    };
    // This leaves the compiled shaders in the driver's cache.
    output(bench().args(["--frames", "2", "--path"]).arg(&path))?;
    let still =
        json(bench().args(["--frames", "100", "--camera", &pose(DESCENT_FRAMES - 1).to_string()]))?;
    let [steady_ms] = numbers(&still, ["cpu_ms/median"]);
    let [first_s, peak_mib, frame_ms, p95_ms, worst_ms] = numbers(
        &json(bench().arg("--path").arg(&path))?,
        ["load_s", "peak_memory_mib", "frame_ms/median", "cpu_ms/p95", "cpu_ms/max"],
    );
    let columns = [
        ("First frame, s", 2),
        ("Peak MiB", 0),
        ("Frame, ms", 1),
        ("Steady CPU, ms", 3),
        ("95th percentile over steady", 1),
        ("Worst over steady", 1),
    ];
    Table::new("In `natural`", columns).row(
        "Descent from orbit",
        [first_s, peak_mib, frame_ms, steady_ms, p95_ms / steady_ms, worst_ms / steady_ms],
    );
    jitter_on(&terrain, &PLACES)
}
