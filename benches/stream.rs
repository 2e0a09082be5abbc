//! Packing and streaming generated terrains, which are deleted afterwards.
//!
//! `cargo bench --bench stream [-- SAMPLES...]`, by default with 8193, 16385 and 32769 samples a
//! side. Peak memory is measured on Linux alone.

mod common;

use std::path::Path;
use std::process::Command;

use common::{
    Outcome, bench, generate, geomip, header, median, number, output, scratch, shared, verdict,
    watch,
};
use geomip::glam::DVec3;
use geomip::{Camera, Gpu, Offscreen, Pose, Renderer, Terrain};

const SIDES: [u32; 3] = [8193, 16385, 32769];
const FRAMES: u32 = 400;
/// A new row of the finest pages every 16 frames: 29 km a second at 60 frames.
const CELLS_A_FRAME: f64 = 16.0;

fn main() -> Outcome {
    let asked: Vec<u32> = std::env::args().filter_map(|word| word.parse().ok()).collect();
    let sides = if asked.is_empty() { SIDES.into() } else { asked };
    let scratch = scratch()?;
    let folder = scratch.path();
    let pack = |side: u32| folder.join(format!("{side}.gmip"));

    header(&["Packing", "Seconds", "M samples/s (≥ 20)", "Peak MiB", "Target", "Bits a sample"]);
    let tiff = folder.join("source.tif");
    output(&mut generate(SIDES[0], &tiff))?;
    let from_tiff = folder.join("tiff.gmip");
    packing(geomip("pack").arg(tiff).arg("-o").arg(&from_tiff), "GeoTIFF", SIDES[0], &from_tiff)?;
    for &side in &sides {
        packing(&mut generate(side, &pack(side)), "generated", side, &pack(side))?;
    }

    // This leaves the compiled shaders in the driver's cache.
    bench(&from_tiff, ["--path".as_ref(), flight(&from_tiff, 2)?.as_os_str()])?;
    header(&[
        "Fast flight",
        "`--memory`",
        "First frame, s (≤ 1)",
        "Peak MiB (≤ memory + 300)",
        "Median ms",
        "99th percentile / median (≤ 2)",
    ]);
    for (&side, memory_mib) in sides.iter().map(|side| (side, 512)).chain([(&sides[0], 96)]) {
        flying(&pack(side), side, memory_mib)?;
    }

    header(&["Check", "Figure", "Beside"]);
    let [small, wide] = ["small.gmip", "wide.gmip"].map(|name| folder.join(name));
    output(&mut generate(2049, &small))?;
    output(geomip("pack").arg(small).args(["--spacing", "1000", "-o"]).arg(&wide))?;
    let terrain = Terrain::open(wide)?;
    let [near_px, far_px] = [jitter_px(&terrain, 0.0)?, jitter_px(&terrain, 2e6)?];
    println!(
        "| Jitter 2 m above the ground, 2,000 km out | {far_px:.4} px | {near_px:.4} px at the origin |"
    );
    alps(folder)
}

fn packing(command: &mut Command, source: &str, side: u32, pack: &Path) -> Outcome {
    let [seconds, peak] = watch(command)?;
    let (peak_mib, samples) = (peak / f64::from(1 << 20), f64::from(side).powi(2));
    let (rate, most_mib) = (samples / seconds / 1e6, if side <= 8193 { 250.0 } else { 1024.0 });
    println!(
        "| {side}², {source} | {seconds:.1} | {rate:.1}: {} | {peak_mib:.0} | < {most_mib}: {} | {:.1} |",
        verdict(rate >= 20.0),
        verdict(peak_mib < most_mib),
        8.0 * pack.metadata()?.len() as f64 / samples,
    );
    Ok(())
}

/// Writes a straight flight through the middle, 300 m above the highest ground on its way.
fn flight(pack: &Path, frames: u32) -> Outcome<std::path::PathBuf> {
    let terrain = Terrain::open(pack)?;
    let step = DVec3::new(0.8, 0.0, 0.6) * CELLS_A_FRAME * terrain.spacing_m().x;
    let middle = DVec3::new(terrain.extent_m().x, 0.0, terrain.extent_m().y) / 2.0;
    let places = (0..frames).map(|i| middle + step * (f64::from(i) - f64::from(frames) / 2.0));
    let mut top_m = f32::MIN;
    for at in places.clone() {
        top_m = top_m.max(terrain.height_at(at.x, at.z)?.unwrap_or(top_m));
    }
    let eyes = places.map(|at| at.with_y(f64::from(top_m) + 300.0));
    let poses =
        eyes.map(|eye| format!("{}\n", Pose::new(eye, eye + step.with_y(-0.2 * step.length()))));
    let path = pack.with_extension("csv");
    std::fs::write(&path, poses.collect::<String>())?;
    Ok(path)
}

fn flying(pack: &Path, side: u32, memory_mib: u32) -> Outcome {
    let (path, memory) = (flight(pack, FRAMES)?, memory_mib.to_string());
    let options = ["--memory", &memory, "--shading", "plain", "--path"].map(AsRef::as_ref);
    let figures = bench(pack, options.into_iter().chain([path.as_os_str()]))?;
    let (first_s, peak_mib) = (number(&figures["load_s"]), number(&figures["peak_memory_mib"]));
    let median_ms = median(&figures["frame_ms"]);
    let ratio = number(&figures["frame_ms"]["p99"]) / median_ms;
    println!(
        "| {side}² | {memory_mib} | {first_s:.2}: {} | {peak_mib:.0}: {} | {median_ms:.1} | {ratio:.2}: {} |",
        verdict(first_s <= 1.0),
        verdict(peak_mib <= f64::from(memory_mib + 300)),
        verdict(ratio <= 2.0),
    );
    Ok(())
}

/// How far the ground strays from an even motion while the eye moves a millimetre a frame.
fn jitter_px(terrain: &Terrain, out_m: f64) -> Outcome<f64> {
    let (gpu, size) = (Gpu::new()?, [1280, 720]);
    let mut target = Offscreen::new(&gpu, size)?;
    let mut renderer = Renderer::new(&gpu.device, &gpu.queue, terrain, target.targets())?;
    renderer.settings.complete = true;
    let (x_m, z_m) = (out_m + 300.0, out_m + 450.0);
    let ground_m = terrain.height_at(x_m, z_m)?.ok_or("there is no ground")?;
    let mut depths = Vec::new();
    for frame in 0..12 {
        let eye = DVec3::new(x_m, f64::from(ground_m) + 2.0, z_m) + 1e-3 * f64::from(frame);
        let camera = Camera::new(Pose::new(eye, eye + DVec3::new(1.0, -2.0, 0.3)), size);
        target.render(&mut renderer, &camera)?;
        depths.push(target.depth_m()?);
    }
    let strays = depths
        .windows(3)
        .flat_map(|d| (0..d[0].len()).map(|i| ((d[0][i] + d[2][i]) / (2.0 * d[1][i]) - 1.0).abs()));
    let largest = strays.max_by(f32::total_cmp).unwrap_or(f32::NAN);
    Ok(f64::from(largest) * 360.0 / 30_f64.to_radians().tan())
}

/// Beside a tiled GeoTIFF with overviews, the predictor and deflate at level 9.
fn alps(folder: &Path) -> Outcome {
    let Some(source) = shared("data/terrains/alps/N45E006.hgt") else { return Ok(()) };
    let [pack, tiff] = ["alps.gmip", "alps.tif"].map(|name| folder.join(name));
    output(geomip("pack").arg(&source).arg("-o").arg(&pack))?;
    let options = "-q -of COG -co COMPRESS=DEFLATE -co PREDICTOR=2 -co LEVEL=9".split(' ');
    output(Command::new("gdal_translate").args(options).args([&source, &tiff]))?;
    let (pack, tiff) = (pack.metadata()?.len(), tiff.metadata()?.len());
    println!(
        "| The Alps tile's pack | {pack} bytes | ≤ {tiff}, its GeoTIFF: {} |",
        verdict(pack <= tiff)
    );
    Ok(())
}
