//! The Delaunay pyramid: Guedes's experiment, building beside pydelatin 0.4, and extraction.
//!
//! `cargo bench --bench pyramid [-- paper|build|extract]`. It needs `python3` with `venv`, installs
//! pydelatin under `target/`, and reads Puget Sound from `../shared`.

mod common;
#[path = "common/irregular.rs"]
mod irregular;

use std::process::Command;

use common::{Outcome, header, is_wanted, verdict};
use geomip::glam::{DVec2, DVec3};
use geomip::{Camera, Gpu, Method, Pose, Pyramid, PyramidTriangle, Renderer, Resolution, Terrain};
use irregular::{PICTURE_PX, Puget, Pydelatin, studio, timed, two_numbers};

/// Each time is the best of this many.
const REPEATS: usize = 3;
/// A side with a tenth of Puget Sound's samples.
const TENTH_SIDE: u32 = 324;
/// The first column and row of the 120×120 samples around Mount Rainier.
const RAINIER: [u32; 2] = [743, 469];

fn main() -> Outcome {
    let Some(puget) = Puget::open()? else { return Ok(()) };
    if let [_, part, kind, side, error_m] = &Vec::from_iter(std::env::args())[..]
        && part == "one"
    {
        return build_one(&puget, kind, side.parse()?, error_m.parse()?);
    }
    println!("Puget Sound on {} cores", rayon::current_num_threads());
    if is_wanted("paper") {
        experiment(&puget.part(RAINIER, 120, 1)?)?;
    }
    if is_wanted("build") {
        building(&Pydelatin::install(&puget.heights)?)?;
    }
    if is_wanted("extract") {
        extraction(&puget)?;
    }
    Ok(())
}

/// Each pixel's grey from 0 to 1, or NaN for the sky: as drawn, and lit by its triangle's own
/// normal, which shows the mesh as the paper's pictures do.
fn greys(rgba: &[u8], depth_m: &[f32], camera: &Camera) -> [Vec<f64>; 2] {
    let width = PICTURE_PX.x as usize;
    let forward = camera.ray(PICTURE_PX.as_dvec2() / 2.0);
    let hit = |i: usize| {
        let ray = camera.ray(DVec2::new((i % width) as f64, (i / width) as f64) + 0.5);
        ray * f64::from(depth_m[i]) / ray.dot(forward)
    };
    let drawn = |i: usize| {
        if depth_m[i].is_finite() { f64::from(rgba[4 * i + 1]) / 255.0 } else { f64::NAN }
    };
    let faceted = |i: usize| {
        let normal = (hit(i + width) - hit(i)).cross(hit(i + 1) - hit(i)).normalize();
        normal.dot(DVec3::new(-1.0, 2_f64.sqrt(), -1.0) / 2.0).clamp(0.0, 1.0)
    };
    let pixels = 0..depth_m.len() - width;
    [pixels.clone().map(drawn).collect(), pixels.map(faceted).collect()]
}

/// In per cent of white, over the pixels that are ground in either. Sky against ground is 100%.
fn mean_difference(one: &[f64], other: &[f64]) -> f64 {
    let ground = one.iter().zip(other).filter(|(a, b)| !(a.is_nan() && b.is_nan()));
    let differences: Vec<_> = ground.map(|(a, b)| (a - b).abs().min(1.0)).collect();
    100.0 * differences.iter().sum::<f64>() / differences.len() as f64
}

fn experiment(terrain: &Terrain) -> Outcome {
    let (gpu, side_m) = (Gpu::new()?, terrain.extent_m().x);
    // All of the grid is in view, so no triangle is saved by culling.
    let pose =
        Pose::new(DVec3::new(0.5, 0.55, 1.55) * side_m, DVec3::new(0.5, 0.05, 0.58) * side_m);
    let (camera, pdt) =
        (Camera::new(pose, PICTURE_PX), Renderer::builder(terrain).method(Method::Pdt));
    let shoot = |resolution, error_px| -> Outcome<_> {
        let mut studio = studio(&gpu, pdt.clone().resolution(resolution), error_px);
        let picture = studio.shoot(pose);
        Ok((
            picture.stats.triangles as f64,
            greys(&studio.target.rgba()?, &picture.depth_m, &camera),
        ))
    };
    let (all, reference) = shoot(Resolution::default(), 0.1)?;
    header(&[
        "120×120",
        "Triangles",
        "Kept, %",
        "Difference, %",
        "With facets lit, %",
        "At most 50% at 2.38%",
    ]);
    println!("| Paper | 14485 of 17759 | 81.55 | 2.38 | | |");
    for (name, resolution, error_px) in [
        ("Error 0.5 px", Resolution::default(), 0.5),
        ("Error 0.7 px", Resolution::default(), 0.7),
        ("Error 1 px", Resolution::default(), 1.0),
        ("Error 2 px", Resolution::default(), 2.0),
        ("Perimeter 30 px", Resolution::perimeter_px(30.0), 2.0),
    ] {
        let (triangles, greys) = shoot(resolution, error_px)?;
        let [drawn, faceted] = [0, 1].map(|i| mean_difference(&greys[i], &reference[i]));
        let kept = 100.0 * triangles / all;
        let met = verdict(kept <= 50.0 && drawn <= 2.38);
        println!(
            "| {name} | {triangles} of {all} | {kept:.1} | {drawn:.2} | {faceted:.2} | {met} |"
        );
    }
    Ok(())
}

/// Prints the seconds, and the peak memory of this whole process in bytes a point.
fn build_one(puget: &Puget, kind: &str, side: u32, error_m: f64) -> Outcome {
    let (grid, mut rng) =
        (puget.part([(Puget::SIDE - side) / 2; 2], side, 1)?, fastrand::Rng::with_seed(1));
    let mut points = Vec::new();
    while kind == "scattered" && points.len() < (side * side) as usize {
        let DVec2 { x, y: z } = DVec2::new(rng.f64(), rng.f64()) * grid.extent_m();
        points.extend(grid.height_at(x, z)?.map(|y| DVec3::new(x, y.into(), z)));
    }
    let (built, seconds) = timed(|| -> Outcome<_> {
        let terrain = if points.is_empty() { grid } else { Terrain::from_points(points)? };
        Ok(Pyramid::new(&terrain, error_m)?)
    });
    built?;
    let peak = common::peak_bytes("self").unwrap_or(f64::NAN);
    println!("{seconds} {}", peak / f64::from(side * side));
    Ok(())
}

fn building(peer: &Pydelatin) -> Outcome {
    header(&[
        "1025² points",
        "Error, m",
        "Seconds",
        "pydelatin's",
        "Ratio (at most 5)",
        "Peak bytes a point (at most 400)",
        "Times a tenth's seconds (at most 15)",
    ]);
    for (kind, error_m) in [("grid", 20.0), ("grid", 5.0), ("grid", 0.0), ("scattered", 0.0)] {
        let one = |side: u32| {
            let words = ["one".into(), kind.into(), side.to_string(), error_m.to_string()];
            two_numbers(Command::new(std::env::current_exe()?).args(words))
        };
        let [mut seconds, mut tenth_s, mut peer_s, mut bytes] = [f64::NAN; 4];
        for _ in 0..REPEATS {
            let [whole_s, peak] = one(Puget::SIDE)?;
            (seconds, bytes, tenth_s) =
                (seconds.min(whole_s), bytes.max(peak), tenth_s.min(one(TENTH_SIDE)?[0]));
            peer_s = peer_s.min(peer.mesh(error_m)?[1]);
        }
        let (ratio, growth) = (seconds / peer_s, seconds / tenth_s);
        let [fast, small, linear] = [ratio <= 5.0, bytes <= 400.0, growth <= 15.0].map(verdict);
        println!(
            "| {kind} | {error_m} | {seconds:.2} | {peer_s:.2} | {ratio:.2}, {fast} | {bytes:.0}, {small} \
             | {growth:.1}, {linear} |"
        );
    }
    Ok(())
}

fn extraction(puget: &Puget) -> Outcome {
    let pyramid = Pyramid::new(&puget.terrain, 0.0)?;
    println!("\n{} levels in {} MiB", pyramid.levels(), pyramid.bytes() >> 20);
    header(&["Extraction", "Triangles", "ms", "M triangles a second (at least 5)"]);
    let print = |name: String, [triangles, seconds]: [f64; 2]| {
        let rate = triangles / seconds / 1e6;
        println!(
            "| {name} | {triangles:.0} | {:.1} | {rate:.1}, {} |",
            1e3 * seconds,
            verdict(rate >= 5.0)
        );
    };
    for error_m in [100.0, 20.0, 5.0] {
        let within = |triangle: PyramidTriangle| triangle.birth_error_m() <= error_m;
        let runs =
            (0..5).map(|_| timed(|| pyramid.extract(within).triangles().len() as f64).into());
        print(format!("Fixed, {error_m} m"), runs.fold([0.0, f64::MAX], quicker));
    }
    // A frame that waits, from the request to the upload of the finished surface.
    let mut studio =
        studio(&Gpu::new()?, Renderer::builder(&puget.terrain).method(Method::Pdt), 2.0);
    for error_px in [2.0, 0.5] {
        studio.renderer.settings.error_px = error_px;
        let flights = (0..REPEATS).map(|_| {
            let frames = puget.flight.iter().step_by(3).map(|&pose| studio.draw(pose));
            let count = frames.len() as f64;
            frames.fold([0.0; 2], |[triangles, seconds], stats| {
                [
                    triangles + stats.triangles as f64 / count,
                    seconds + stats.cpu_time.as_secs_f64() / count,
                ]
            })
        });
        print(format!("Views at {error_px} px"), flights.fold([0.0, f64::MAX], quicker));
    }
    Ok(())
}

fn quicker(one: [f64; 2], other: [f64; 2]) -> [f64; 2] {
    if one[1] <= other[1] { one } else { other }
}
