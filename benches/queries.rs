//! Queries and edits, on one thread.
//!
//! `cargo bench --bench queries [-- rays|edits]`.

mod common;

use std::f64::consts::TAU;
use std::hint::black_box;
use std::time::Instant;

use common::programs::output;
use common::site::{ALPS, HOOD, Site};
use common::table::Table;
use common::{Outcome, median_of};
use geomip::glam::{DVec2, DVec3};
use geomip::{Camera, Gpu, Offscreen, Pose, Renderer, Shading, Terrain};

const RAYS: usize = 100_000;
const BATCH: usize = 250;
const RUNS: usize = 5;

fn main() -> Outcome {
    common::run(&[("rays", rays), ("edits", edits)], &[])
}

fn rays() -> Outcome {
    let scratch = common::scratch()?;
    let mut terrains = vec![("Built in".to_owned(), Terrain::built_in())];
    for (number, site) in Site::choose_all(&[HOOD, ALPS])?.into_iter().enumerate() {
        let pack = scratch.path().join(format!("{number}.gmip"));
        output(site.command("pack").arg("-o").arg(&pack))?;
        let packed = (format!("{}, packed", site.name), Terrain::open(pack)?);
        terrains.extend([(site.name, site.terrain), packed]);
    }
    let table = Table::new(
        "Millions a second",
        [
            ("`height_at`", 1),
            ("A camera's rays", 2),
            ("Hit, %", 0),
            ("Lines of sight", 2),
            ("Hit, %", 0),
            ("Random rays", 2),
            ("Hit, %", 0),
        ],
    );
    for (name, terrain) in &terrains {
        table.row(name, query_rates(terrain)?);
    }
    Ok(())
}

fn edits() -> Outcome {
    let gpu = common::gpu()?;
    let table = Table::new(
        "`set_heights` and its part of the next frame, ms",
        [("1²", 1), ("64²", 1), ("256²", 1), ("1024²", 1), ("A fresh build", 0)],
    );
    for side in [1025, 4097] {
        for shading in [Shading::Plain, Shading::Natural] {
            table.row(format!("{side}², {shading:?}"), edit_times_ms(&gpu, side, shading)?);
        }
    }
    Ok(())
}

/// Millions a second, and the per cent that found something. Each batch counts with its fastest run,
/// which leaves out the time that other programs took.
fn rate(rays: &[[DVec3; 2]], finds: impl Fn([DVec3; 2]) -> bool) -> (f64, f64) {
    let (mut found, mut fastest_s) = (0, vec![f64::INFINITY; rays.len().div_ceil(BATCH)]);
    for _ in 0..RUNS {
        for (batch, fastest_s) in rays.chunks(BATCH).zip(&mut fastest_s) {
            let start = Instant::now();
            found += batch.iter().filter(|&&ray| finds(black_box(ray))).count();
            *fastest_s = fastest_s.min(start.elapsed().as_secs_f64());
        }
    }
    let count = rays.len() as f64;
    (count / fastest_s.iter().sum::<f64>() / 1e6, 100.0 * (found / RUNS) as f64 / count)
}

fn query_rates(terrain: &Terrain) -> Outcome<[f64; 7]> {
    let mut random = fastrand::Rng::with_seed(1);
    // A pack keeps the latest pages, so its places are in a part that those hold.
    let extent = terrain.extent_m();
    let area =
        if terrain.is_streamed() { extent.min(1024.0 * terrain.spacing_m()) } else { extent };
    let mut place = |above_m: f64| -> Outcome<DVec3> {
        let at = (extent - area) / 2.0 + area * DVec2::new(random.f64(), random.f64());
        let ground_m = terrain.height_at(at.x, at.y)?.unwrap_or(terrain.statistics().max_m);
        Ok(DVec3::new(at.x, f64::from(ground_m) + above_m, at.y))
    };
    let (mut pixels, mut sights, mut scattered) = (Vec::new(), Vec::new(), Vec::new());
    for _ in 0..RAYS / (125 * 80) {
        let pose = Pose::new(place(500.0)?, place(0.0)?);
        let camera = Camera::new(pose, [125, 80]);
        let ray = |i: u32| [pose.eye, camera.ray([i % 125, i / 125].map(f64::from))];
        pixels.extend((0..125 * 80).map(ray));
    }
    for i in 0..RAYS {
        let (from, to) = (place(2.0)?, place(2.0)?);
        sights.push([from, to - from]);
        // Evenly over the lower half of the sphere.
        let down = (i as f64 * 0.618_033_988_749_895).fract();
        let level = DVec2::from_angle(TAU * i as f64 * 0.754_877_666) * (1.0 - down * down).sqrt();
        scattered.push([place(500.0)?, DVec3::new(level.x, -down, level.y)]);
    }
    let (heights, _) =
        rate(&scattered, |[at, _]| terrain.height_at(at.x, at.z).is_ok_and(|it| it.is_some()));
    let hits = |origin, direction, most_m| {
        terrain.raycast(origin, direction, most_m).is_ok_and(|it| it.is_some())
    };
    let [camera, sight, random] = [
        rate(&pixels, |[origin, direction]| hits(origin, direction, f64::INFINITY)),
        rate(&sights, |[origin, direction]| hits(origin, direction, direction.length())),
        rate(&scattered, |[origin, direction]| hits(origin, direction, f64::INFINITY)),
    ];
    Ok([heights, camera.0, camera.1, sight.0, sight.1, random.0, random.1])
}

fn edit_times_ms(gpu: &Gpu, side: u32, shading: Shading) -> Outcome<[f64; 5]> {
    let height = |i: u32| {
        900.0 + 800.0 * ((i % side) as f32 / 90.0).sin() * ((i / side) as f32 / 70.0).cos()
    };
    let heights: Vec<_> = (0..side * side).map(height).collect();
    let middle = f64::from(side) * 15.0;
    let camera =
        Camera::new(Pose::new([middle, 4000.0, middle + 4000.0], [middle, 0.0, middle]), [64, 36]);
    let mut target = Offscreen::new(gpu, [64, 36])?;
    let targets = target.targets();
    let mut frame = |renderer: &mut Renderer| -> Outcome<f64> {
        let start = Instant::now();
        (renderer.settings.shading, renderer.settings.complete) = (shading, true);
        target.render(renderer, &camera)?;
        renderer.finish()?;
        Ok(start.elapsed().as_secs_f64())
    };
    let start = Instant::now();
    let terrain = Terrain::from_heights([side; 2], [30.0; 2], heights)?;
    let mut renderer = Renderer::new(&gpu.device, &gpu.queue, &terrain, targets)?;
    frame(&mut renderer)?;
    let fresh_ms = start.elapsed().as_secs_f64() * 1e3;
    let mut edit_ms = |size: u32| -> Outcome<f64> {
        let mut times_ms = Vec::new();
        for run in 0..RUNS {
            let new = vec![1000.0 + run as f32; (size * size) as usize];
            let start = Instant::now();
            terrain.set_heights([(side - size) * 4 / 9; 2], [size; 2], &new)?;
            frame(&mut renderer)?;
            times_ms.push((start.elapsed().as_secs_f64() - frame(&mut renderer)?) * 1e3);
        }
        Ok(median_of(times_ms))
    };
    Ok([edit_ms(1)?, edit_ms(64)?, edit_ms(256)?, edit_ms(1024)?, fresh_ms])
}
