//! What a steady frame costs as the terrain grows, what profiling costs, and how well a triangle
//! budget and a frame rate are held.
//!
//! `cargo bench --bench steady [-- sizes|overhead|limits]`. It takes 2 GiB of memory.

mod common;

use std::time::Instant;

use common::turns::{Cost, PICTURE_PX, Track};
use common::{Outcome, generate, geomip, header, is_wanted, median_of, output, verdict};
use geomip::{Camera, Terrain, wgpu};

const SIDES: [u32; 3] = [1025, 4097, 16385];
const SEED: u64 = 1;

fn main() -> Outcome {
    if is_wanted("sizes") {
        sizes()?;
    }
    if is_wanted("overhead") {
        overhead()?;
    }
    if is_wanted("limits") {
        limits()?;
    }
    Ok(())
}

/// One low flight over the corner that generated terrains of all sizes share.
fn sizes() -> Outcome {
    let (mut track, mut renderers) = (Track::new()?, Vec::new());
    for side in SIDES {
        renderers.push(track.renderer(&Terrain::generate(side, SEED)?)?);
    }
    let flight = common::circle(&Terrain::generate(SIDES[0], SEED)?, 100.0, 60)?;
    header(&["Terrain", "Frame, ms", "CPU, ms", "Draws", "Uploaded, B", "In passes"]);
    let mut runs = Vec::new();
    for (side, cost) in SIDES.into_iter().zip(track.race(&mut renderers, &flight)?) {
        let Cost { frame_ms, cpu_ms, draw_calls, upload_bytes, .. } = cost;
        let share = cost.passes_ms / frame_ms;
        println!(
            "| {side}² | {frame_ms:.1} | {cpu_ms:.3} | {draw_calls} | {upload_bytes} | {:.1}% |",
            100.0 * share
        );
        runs.push([cpu_ms, draw_calls, upload_bytes, share]);
    }
    let [cpu_ms, draws, bytes, share] = [0, 1, 2, 3].map(|i| range(runs.iter().map(|run| run[i])));
    let spread = 100.0 * (cpu_ms[1] / cpu_ms[0] - 1.0);
    header(&["Over all sizes", "Measured", "Target", ""]);
    println!("| Uploaded | {} B | at most 2048 | {} |", bytes[1], verdict(bytes[1] <= 2048.0));
    let [fewest, most] = draws;
    println!("| Draws | {fewest} to {most} | the same | {} |", verdict(fewest == most));
    println!("| CPU time | within {spread:.1}% | 20% | {} |", verdict(spread <= 20.0));
    let percent = 100.0 * share[0];
    println!(
        "| Frame time in passes | {percent:.1}% | at least 80% | {} |",
        verdict(percent >= 80.0)
    );
    Ok(())
}

fn range(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::NAN; 2], |[low, high], value| [low.min(value), high.max(value)])
}

/// Draws each view twice without timestamps and twice with them, and takes the figures as an
/// application does, so that resolving and reading them is timed too.
fn overhead() -> Outcome {
    let (terrain, track) = (Terrain::generate(SIDES[0], SEED)?, Track::new()?);
    let timed = track.renderer(&terrain)?;
    let Track { gpu, mut target } = track;
    let mut plain = timed.another_view(target.targets());
    plain.settings.profile = false;
    let (mut views, mut pairs) = ([plain, timed], Vec::new());
    for pose in common::circle(&terrain, 200.0, 300)? {
        let mut ms = [0.0; 2];
        let first = pairs.len() % 2;
        for view in [first, 1 - first, 1 - first, first] {
            let start = Instant::now();
            target.render(&mut views[view], &Camera::new(pose, PICTURE_PX))?;
            gpu.device.poll(wgpu::PollType::wait_indefinitely())?;
            views[view].take_stats();
            ms[view] += start.elapsed().as_secs_f64() * 1e3 / 2.0;
        }
        pairs.push(ms);
    }
    let frame_ms = median_of(pairs.iter().map(|[plain, _]| *plain));
    let percent = median_of(pairs.iter().map(|[plain, timed]| 100.0 * (timed / plain - 1.0)));
    header(&["Untimed frame, ms", "Cost of timestamps", "Target", ""]);
    println!("| {frame_ms:.1} | {percent:+.1}% | under 3% | {} |", verdict(percent < 3.0));
    Ok(())
}

fn limits() -> Outcome {
    let folder = common::scratch()?;
    let [terrain, csv] = ["terrain.tif", "frames.csv"].map(|name| folder.path().join(name));
    output(generate(SIDES[0], &terrain).args(["--seed", &SEED.to_string()]))?;
    let fly = |options: String| -> Outcome<[Vec<f64>; 3]> {
        let mut command = geomip("bench");
        command.arg(&terrain).args(["--shading", "plain", "--error", "0.5", "--csv"]).arg(&csv);
        output(command.args(options.split(' ')))?;
        let text = std::fs::read_to_string(&csv)?;
        Ok(["frame_ms", "triangles", "tolerance_px"].map(|name| column(&text, name)))
    };

    header(&["Budget", "Used, on every frame", "Target", "", "Tolerance in force, px"]);
    for budget in [10_000, 50_000] {
        let [_, triangles, tolerances] = fly(format!("--max-triangles {budget}"))?;
        let [least, most] = range(triangles.iter().map(|n| 100.0 * n / f64::from(budget)));
        let (met, [low, high]) = (least >= 75.0 && most <= 100.0, range(tolerances.into_iter()));
        println!(
            "| {budget} | {least:.1}% to {most:.1}% | 75% to 100% | {} | {low:.2} to {high:.2} |",
            verdict(met)
        );
    }

    header(&[
        "Camera",
        "Free, fps",
        "Target",
        "Held",
        "Frames in time",
        "Tolerance, px",
        "Reversals",
    ]);
    for (name, camera) in [("still", "--pose 2000,4000,2000,15000,1500,15000 "), ("flying", "")] {
        let [free_ms, ..] = fly(format!("{camera}--frames 20"))?;
        let free_fps = 1e3 / median_of(free_ms);
        let fps = (1.8 * free_fps).min(1e4);
        let [frame_ms, _, tolerances] = fly(format!("{camera}--frames 240 --target-fps {fps}"))?;
        let in_time = 100 * frame_ms.iter().filter(|&ms| ms * fps <= 1e3).count() / frame_ms.len();
        let steps = tolerances.windows(2).filter(|two| two[0] != two[1]);
        let rising: Vec<_> = steps.map(|two| two[1] > two[0]).collect();
        let reversals = rising.windows(2).filter(|two| two[0] != two[1]).count();
        let (held, [low, high]) = (1e3 / median_of(frame_ms), range(tolerances.into_iter()));
        println!(
            "| {name} | {free_fps:.1} | {fps:.1} | {held:.1} | {in_time}% | {low:.2} to {high:.2} | {reversals} |"
        );
    }
    Ok(())
}

fn column(csv: &str, name: &str) -> Vec<f64> {
    let mut rows = csv.lines().map(|line| line.split(','));
    let index = rows.next().and_then(|mut header| header.position(|field| field == name));
    rows.filter_map(|mut row| row.nth(index?)?.parse().ok()).collect()
}
