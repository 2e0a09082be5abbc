//! The Delaunay pyramid: Guedes's experiment, building beside pydelatin, and extraction.

use std::path::Path;
use std::process::Command;

use geomip::glam::{DVec2, DVec3, UVec2};
use geomip::{Camera, Method, Pose, Pyramid, PyramidTriangle, Renderer, Resolution, Terrain};

use crate::common::programs::{json, numbers, peak_bytes};
use crate::common::site::{PUGET, Site};
use crate::common::square::Square;
use crate::common::table::Table;
use crate::common::{Outcome, PICTURE_PX, gpu, scratch, timed};
use crate::pydelatin::Pydelatin;
use crate::{REPEATS, SIDE, studio};

/// The word that makes this program [`build_one`], so that each build has a peak of its own.
pub const BUILD_ONE: &str = "build-one";
/// That of the paper's grid.
const EXPERIMENT_SIDE: u32 = 120;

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

/// On the samples around the summit, which for Puget Sound is Mount Rainier.
pub fn experiment() -> Outcome {
    let (square, gpu) = (Square::of(&Site::choose(Some(PUGET))?.terrain, SIDE)?, gpu()?);
    let highest = square.heights.iter().zip(0..).max_by(|a, b| a.0.total_cmp(b.0));
    let summit = highest.map_or(UVec2::ZERO, |(_, i)| UVec2::new(i % square.side, i / square.side));
    let terrain = square.around(summit, EXPERIMENT_SIDE).into_terrain()?;
    // All of the grid is in view, so no triangle is saved by culling.
    let (middle, side_m) = (terrain.extent_m() / 2.0, terrain.extent_m().max_element());
    let foot = DVec3::new(middle.x, terrain.statistics().min_m.into(), middle.y);
    let pose = Pose::new(
        foot + DVec3::new(0.0, 0.51, 1.05) * side_m,
        foot + DVec3::new(0.0, 0.01, 0.08) * side_m,
    );
    let (camera, pdt) =
        (Camera::new(pose, PICTURE_PX), Renderer::builder(&terrain).method(Method::Pdt));
    let shoot = |resolution, error_px| -> Outcome<_> {
        let mut studio = studio(&gpu, pdt.clone().resolution(resolution), error_px)?;
        let picture = studio.try_shoot(pose)?;
        Ok((
            picture.stats.triangles as f64,
            greys(&studio.target.rgba()?, &picture.depth_m, &camera),
        ))
    };
    let (all, reference) = shoot(Resolution::default(), 0.1)?;
    let table = Table::new(
        format!("{}² around the summit", terrain.width()),
        [
            ("Triangles", 0),
            ("Out of", 0),
            ("Kept, %", 1),
            ("Difference as drawn, %", 2),
            ("By facet, %", 2),
        ],
    );
    table.row("As published", [14485.0, 17759.0, 81.55, 2.38, 2.38]);
    for (name, resolution, error_px) in [
        ("Error 0.5 px", Resolution::default(), 0.5),
        ("Error 0.7 px", Resolution::default(), 0.7),
        ("Error 1 px", Resolution::default(), 1.0),
        ("Error 2 px", Resolution::default(), 2.0),
        ("Perimeter 30 px", Resolution::perimeter_px(30.0), 2.0),
    ] {
        let (triangles, greys) = shoot(resolution, error_px)?;
        let [drawn, faceted] = [0, 1].map(|i| mean_difference(&greys[i], &reference[i]));
        table.row(name, [triangles, all, 100.0 * triangles / all, drawn, faceted]);
    }
    Ok(())
}

/// Prints the seconds, and the peak memory of this whole process in bytes a point.
pub fn build_one(file: &Path, spacing_m: DVec2, kind: &str, error_m: f64) -> Outcome {
    let grid = Square::load(file, spacing_m)?.into_terrain()?;
    let (count, mut rng) = (grid.width().pow(2), fastrand::Rng::with_seed(1));
    let mut points = Vec::new();
    while kind == "Scattered" && points.len() < count as usize {
        let DVec2 { x, y: z } = DVec2::new(rng.f64(), rng.f64()) * grid.extent_m();
        points.extend(grid.height_at(x, z)?.map(|y| DVec3::new(x, y.into(), z)));
    }
    let (built, seconds) = timed(|| -> Outcome<_> {
        let terrain = if points.is_empty() { grid } else { Terrain::from_points(points)? };
        Ok(Pyramid::new(&terrain, error_m)?)
    });
    built?;
    let bytes = peak_bytes("self").map(|peak| peak / f64::from(count));
    println!("{}", serde_json::json!({ "seconds": seconds, "bytes": bytes }));
    Ok(())
}

/// A tenth of the points, from the middle, shows how the time grows.
pub fn building() -> Outcome {
    let (square, folder) = (Square::of(&Site::choose(Some(PUGET))?.terrain, SIDE)?, scratch()?);
    let [whole, tenth] = ["whole.f32", "tenth.f32"].map(|name| folder.path().join(name));
    square.save(&whole)?;
    square.around(UVec2::splat(square.side / 2), (square.side.pow(2) / 10).isqrt()).save(&tenth)?;
    let peer = Pydelatin::new(&square)?;
    let table = Table::new(
        format!("{}² points", square.side),
        [
            ("Seconds", 2),
            ("pydelatin's", 2),
            ("Ratio", 2),
            ("Peak bytes a point", 0),
            ("Times a tenth's seconds", 1),
        ],
    );
    for (kind, error_m) in [("Grid", 20.0), ("Grid", 5.0), ("Grid", 0.0), ("Scattered", 0.0)] {
        let one = |file: &Path| -> Outcome<_> {
            let mut command = Command::new(std::env::current_exe()?);
            let spacing = square.spacing_m.to_array().map(|metres| metres.to_string());
            command.arg(BUILD_ONE).arg(file).args(spacing).args([kind, &error_m.to_string()]);
            Ok(numbers(&json(&mut command)?, ["seconds", "bytes"]))
        };
        let [mut seconds, mut tenth_s, mut peer_s, mut bytes] = [f64::NAN; 4];
        for _ in 0..REPEATS {
            let [whole_s, peak] = one(&whole)?;
            (seconds, bytes) = (seconds.min(whole_s), bytes.max(peak));
            tenth_s = tenth_s.min(one(&tenth)?[0]);
            peer_s = peer_s.min(peer.mesh(error_m)?[1]);
        }
        table.row(
            format!("{kind}, to {error_m} m"),
            [seconds, peer_s, seconds / peer_s, bytes, seconds / tenth_s],
        );
    }
    Ok(())
}

pub fn extraction() -> Outcome {
    let (site, gpu) = (Site::choose(Some(PUGET))?, gpu()?);
    let pyramid = Pyramid::new(&site.terrain, 0.0)?;
    println!("Its pyramid has {} levels in {} MiB", pyramid.levels(), pyramid.bytes() >> 20);
    let table =
        Table::new("Extraction", [("Triangles", 0), ("ms", 1), ("M triangles a second", 1)]);
    let print = |name: String, [triangles, seconds]: [f64; 2]| {
        table.row(name, [triangles, 1e3 * seconds, triangles / seconds / 1e6]);
    };
    for error_m in [100.0, 20.0, 5.0] {
        let within = |triangle: PyramidTriangle| triangle.birth_error_m() <= error_m;
        let runs =
            (0..5).map(|_| timed(|| pyramid.extract(within).triangles().len() as f64).into());
        print(format!("Fixed, {error_m} m"), runs.fold([0.0, f64::MAX], quicker));
    }
    // A frame that waits, from the request to the upload of the finished surface.
    let mut studio = studio(&gpu, Renderer::builder(&site.terrain).method(Method::Pdt), 2.0)?;
    let poses = site.poses(20);
    for error_px in [2.0, 0.5] {
        studio.renderer.settings.error_px = error_px;
        let mut best = [0.0, f64::MAX];
        for _ in 0..REPEATS {
            let [mut triangles, mut seconds] = [0.0; 2];
            for &pose in &poses {
                let stats = studio.try_draw(pose)?;
                triangles += stats.triangles as f64;
                seconds += stats.cpu_time.as_secs_f64();
            }
            best = quicker(best, [triangles, seconds].map(|sum| sum / poses.len() as f64));
        }
        print(format!("Views at {error_px} px"), best);
    }
    Ok(())
}

fn quicker(one: [f64; 2], other: [f64; 2]) -> [f64; 2] {
    if one[1] <= other[1] { one } else { other }
}
