//! Packing and streaming generated terrains, which are deleted afterwards.
//!
//! `cargo bench --bench stream [-- flights|hitches|jitter|size]`. `-- 32769` and `-- 65537` are
//! `flights` with so many samples a side. Peak memory is measured on Linux alone.

mod common;

use std::path::{Path, PathBuf};
use std::process::Command;

use common::programs::{generate, geomip, json, numbers, output, unless_absent, watch, write_path};
use common::site::{ALPS, Site};
use common::table::Table;
use common::{Outcome, PICTURE_PX, scratch};
use geomip::glam::DVec3;
use geomip::{Camera, Gpu, Offscreen, Pose, Renderer, Terrain};

/// That of the pack that is also made from a GeoTIFF, and of the one that hitches are sought in.
const SIDE: u32 = 8193;
const FRAMES: u32 = 400;
/// A new row of the finest pages every 16 frames: 29 km a second at 60 frames.
const CELLS_A_FRAME: f64 = 16.0;

fn main() -> Outcome {
    common::run(
        &[
            ("flights", || flights(&[SIDE, 16385])),
            ("hitches", hitches),
            ("jitter", jitter),
            ("size", size),
        ],
        &[("32769", || flights(&[32769])), ("65537", || flights(&[65537]))],
    )
}

fn bench(pack: &Path, shading: &str) -> Command {
    let mut command = geomip("bench");
    command.arg(pack).args(["--json", "--shading", shading]);
    command
}

/// Packs each size and flies over it. The first is also flown with a small cache.
fn flights(sides: &[u32]) -> Outcome {
    let folder = scratch()?;
    let pack = |side: u32| folder.path().join(format!("{side}.gmip"));
    let table = Table::new(
        "Packing",
        [("Seconds", 1), ("M samples a second", 1), ("Peak MiB", 0), ("Bits a sample", 1)],
    );
    for &side in sides {
        let (pack, samples) = (pack(side), f64::from(side).powi(2));
        let packing = |source: &str, command: &mut Command| -> Outcome {
            let [seconds, peak] = watch(command)?;
            let bits = 8.0 * pack.metadata()?.len() as f64 / samples;
            table.row(
                format!("{side}², {source}"),
                [seconds, samples / seconds / 1e6, peak / f64::from(1 << 20), bits],
            );
            Ok(())
        };
        if side == SIDE {
            let tiff = pack.with_extension("tif");
            output(&mut generate(side, &tiff))?;
            packing("from a GeoTIFF", geomip("pack").arg(tiff).arg("-o").arg(&pack))?;
            std::fs::remove_file(&pack)?;
        }
        packing("generated", &mut generate(side, &pack))?;
    }

    // This leaves the compiled shaders in the driver's cache.
    output(bench(&pack(sides[0]), "plain").args(["--frames", "2"]))?;
    let table = Table::new(
        "Fast flight",
        [
            ("`--memory`", 0),
            ("First frame, s", 2),
            ("Peak MiB", 0),
            ("Frame, ms", 1),
            ("99th percentile over median", 2),
        ],
    );
    for (side, memory_mib) in [(sides[0], 96)].into_iter().chain(sides.iter().map(|&it| (it, 512)))
    {
        let (path, _) = flight(&pack(side))?;
        let mut command = bench(&pack(side), "plain");
        command.args(["--memory", &memory_mib.to_string(), "--path"]).arg(path);
        let [first_s, peak_mib, median_ms, p99_ms] = numbers(
            &json(&mut command)?,
            ["load_s", "peak_memory_mib", "frame_ms/median", "frame_ms/p99"],
        );
        table.row(
            format!("{side}²"),
            [memory_mib.into(), first_s, peak_mib, median_ms, p99_ms / median_ms],
        );
    }
    Ok(())
}

/// The render thread's time in flight, beside a steady frame's: the median under a still camera
/// and sun, half way along.
fn hitches() -> Outcome {
    let folder = scratch()?;
    let pack = folder.path().join("hitches.gmip");
    output(&mut generate(SIDE, &pack))?;
    let (path, middle) = flight(&pack)?;
    let [mut still, mut flying, mut moving_sun] = [(); 3].map(|()| bench(&pack, "natural"));
    still.args(["--pose", &middle.to_string(), "--frames", "100"]);
    flying.arg("--path").arg(&path);
    moving_sun.arg("--path").arg(&path).args(["--sun-end", "180,45"]);

    let table = Table::new(
        format!("Generated {SIDE}² in `natural`"),
        [
            ("Frame, ms", 1),
            ("CPU: median, ms", 3),
            ("95th percentile, ms", 3),
            ("Worst, ms", 3),
            ("95th percentile over steady", 1),
            ("Worst over steady", 1),
        ],
    );
    let mut steady_ms = None;
    for (name, mut command) in
        [("Steady", still), ("Fast flight", flying), ("Fast flight, the sun moving", moving_sun)]
    {
        let [frame_ms, median_ms, p95_ms, worst_ms] = numbers(
            &json(&mut command)?,
            ["frame_ms/median", "cpu_ms/median", "cpu_ms/p95", "cpu_ms/max"],
        );
        let steady_ms = *steady_ms.get_or_insert(median_ms);
        table.row(
            name,
            [frame_ms, median_ms, p95_ms, worst_ms, p95_ms / steady_ms, worst_ms / steady_ms],
        );
    }
    Ok(())
}

/// Writes a straight flight through the middle, 300 m above the highest ground on its way. Returns
/// its file, and the pose half way along.
fn flight(pack: &Path) -> Outcome<(PathBuf, Pose)> {
    let terrain = Terrain::open(pack)?;
    let step = DVec3::new(0.8, 0.0, 0.6) * CELLS_A_FRAME * terrain.spacing_m().x;
    let middle = DVec3::new(terrain.extent_m().x, 0.0, terrain.extent_m().y) / 2.0;
    let places = (0..FRAMES).map(|i| middle + step * (f64::from(i) - f64::from(FRAMES) / 2.0));
    let mut top_m = f32::MIN;
    for at in places.clone() {
        top_m = top_m.max(terrain.height_at(at.x, at.z)?.unwrap_or(top_m));
    }
    let eyes = places.map(|at| at.with_y(f64::from(top_m) + 300.0));
    let poses: Vec<_> =
        eyes.map(|eye| Pose::new(eye, eye + step.with_y(-0.2 * step.length()))).collect();
    let path = pack.with_extension("csv");
    write_path(&path, &poses)?;
    Ok((path, poses[poses.len() / 2]))
}

fn jitter() -> Outcome {
    let (gpu, folder) = (common::gpu()?, scratch()?);
    let [small, wide] = ["small.gmip", "wide.gmip"].map(|name| folder.path().join(name));
    output(&mut generate(2049, &small))?;
    output(geomip("pack").arg(small).args(["--spacing", "1000", "-o"]).arg(&wide))?;
    let terrain = Terrain::open(wide)?;
    let table = Table::new("2 m above generated ground", [("Jitter, px", 4)]);
    table.row("At the origin", [jitter_px(&gpu, &terrain, 0.0)?]);
    table.row("2,000 km out", [jitter_px(&gpu, &terrain, 2e6)?]);
    Ok(())
}

/// How far the ground strays from an even motion while the eye moves a millimetre a frame.
fn jitter_px(gpu: &Gpu, terrain: &Terrain, out_m: f64) -> Outcome<f64> {
    let mut target = Offscreen::new(gpu, PICTURE_PX)?;
    let mut renderer = Renderer::new(&gpu.device, &gpu.queue, terrain, target.targets())?;
    renderer.settings.complete = true;
    let (x_m, z_m) = (out_m + 300.0, out_m + 450.0);
    let ground_m = terrain.height_at(x_m, z_m)?.ok_or("there is no ground")?;
    let mut depths = Vec::new();
    for frame in 0..12 {
        let eye = DVec3::new(x_m, f64::from(ground_m) + 2.0, z_m) + 1e-3 * f64::from(frame);
        let camera = Camera::new(Pose::new(eye, eye + DVec3::new(1.0, -2.0, 0.3)), PICTURE_PX);
        target.render(&mut renderer, &camera)?;
        depths.push(target.depth_m()?);
    }
    let strays = depths
        .windows(3)
        .flat_map(|d| (0..d[0].len()).map(|i| ((d[0][i] + d[2][i]) / (2.0 * d[1][i]) - 1.0).abs()));
    let largest = strays.max_by(f32::total_cmp).unwrap_or(f32::NAN);
    Ok(f64::from(largest) * 360.0 / 30_f64.to_radians().tan())
}

/// A pack's bytes, beside a tiled GeoTIFF with overviews, the predictor and deflate at level 9.
fn size() -> Outcome {
    let (site, folder) = (Site::choose(Some(ALPS))?, scratch()?);
    let [pack, tiff] = ["size.gmip", "size.tif"].map(|name| folder.path().join(name));
    output(site.command("pack").arg("-o").arg(&pack))?;
    let options = "-q -of COG -co COMPRESS=DEFLATE -co PREDICTOR=YES -co LEVEL=9".split(' ');
    let written = output(Command::new("gdal_translate").args(options).args([&site.file, &tiff]));
    let theirs = match unless_absent("GDAL", written) {
        Some(_) => tiff.metadata()?.len() as f64,
        None => f64::NAN,
    };
    let ours = pack.metadata()?.len() as f64;
    Table::new("Terrain", [("Pack, bytes", 0), ("GeoTIFF, bytes", 0), ("Ratio", 2)])
        .row(&site.name, [ours, theirs, ours / theirs]);
    Ok(())
}
