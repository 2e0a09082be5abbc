//! Frame times: beside Ogre, by pass, and as the terrain grows.
//!
//! `cargo bench --bench speed [-- ogre|passes|sizes|huge]`. `huge` runs only when named: it adds a
//! pack of 32769² to `sizes`, and draws its worst view at 4K and 1 px.

mod common;

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use common::{Outcome, PUGET_SCALE, geomip, header, median, median_of, number, output, verdict};
use geomip::glam::DVec3;
use geomip::{Camera, Gpu, Morph, Offscreen, Pose, Renderer, Settings, Shading, Terrain, wgpu};
use serde_json::Value;

const PICTURE_PX: [u32; 2] = [1280, 720];
/// Programs take turns this many times, so that a slow spell of the machine falls on all of them.
const ROUNDS: usize = 3;

fn main() -> Outcome {
    let part = std::env::args().skip(1).find(|argument| !argument.starts_with('-'));
    let wanted = |name| part.as_deref().is_none_or(|part| part == name);
    if wanted("ogre") {
        race()?;
    }
    if wanted("passes") {
        passes()?;
    }
    if wanted("sizes") {
        sizes(&[(1025, "tif"), (8193, "tif")])?;
    }
    if part.as_deref() == Some("huge") {
        sizes(&[(1025, "tif"), (8193, "tif"), (32769, "gmip")])?;
    }
    Ok(())
}

fn race() -> Outcome {
    let (Some(ogre), Some([heights, flight])) = (common::shared("peers/ogre"), common::puget())
    else {
        return Ok(());
    };
    let mut rounds = Vec::new();
    for _ in 0..ROUNDS {
        let mut peer = Command::new(&ogre);
        peer.arg(&heights).args(["160", "0.1"]).arg(&flight).args(["--threshold", "2"]);
        let theirs: Value = serde_json::from_str(&output(&mut peer)?)?;
        let mut ours = geomip("bench");
        ours.arg(&heights).args(PUGET_SCALE).args(["--error", "2", "--shading", "plain", "--path"]);
        let ours = common::json(ours.arg(&flight))?;
        rounds.push([
            [number(&theirs["median_ms"]), median(&ours["frame_ms"])],
            [number(&theirs["median_triangles"]), median(&ours["triangles"])],
            [number(&theirs["load_s"]), number(&ours["load_s"])],
        ]);
    }
    header(&["Puget Sound", "Ogre", "geomip", "Ogre's over ours", "Target", ""]);
    let rows = [("Frame, ms", 1, 2.5), ("Triangles", 0, 3.0), ("To the first frame, s", 2, 2.0)];
    for (row, (name, digits, target)) in rows.into_iter().enumerate() {
        let [theirs, ours] = [0, 1].map(|i| median_of(rounds.iter().map(|round| round[row][i])));
        let (ratio, met) = (theirs / ours, verdict(theirs / ours >= target));
        println!(
            "| {name} | {theirs:.digits$} | {ours:.digits$} | {ratio:.2} | {target} | {met} |"
        );
    }
    Ok(())
}

/// The medians over a flight.
#[derive(Clone, Copy)]
struct Cost {
    frame_ms: f64,
    select_ms: f64,
    triangles: f64,
}

/// Draws each pose under each change of the settings in turn, and keeps its fastest round.
fn costs<const N: usize>(
    terrain: &Terrain,
    poses: &[Pose],
    changes: [fn(&mut Settings); N],
) -> Outcome<[Cost; N]> {
    let gpu = Gpu::new()?;
    let mut target = Offscreen::new(&gpu, PICTURE_PX)?;
    let mut first = Renderer::new(&gpu.device, &gpu.queue, terrain, target.targets())?;
    (first.settings.shading, first.settings.profile) = (Shading::Plain, true);
    let mut views = changes.map(|change| {
        let mut view = first.another_view(target.targets());
        change(&mut view.settings);
        (view, vec![[f64::INFINITY; 3]; poses.len()])
    });
    for (frame, &pose) in (0..=ROUNDS).flat_map(|_| poses.iter().enumerate()) {
        for (view, best) in &mut views {
            let start = Instant::now();
            target.render(view, &Camera::new(pose, PICTURE_PX))?;
            gpu.device.poll(wgpu::PollType::wait_indefinitely())?;
            let (time, stats) = (start.elapsed(), view.finish()?);
            let select = stats.passes.iter().find(|pass| pass.name == "select");
            let select_ms = select.map_or(f64::NAN, |pass| pass.duration.as_secs_f64() * 1e3);
            let figures = [time.as_secs_f64() * 1e3, select_ms, stats.triangles as f64];
            best[frame] = std::array::from_fn(|i| best[frame][i].min(figures[i]));
        }
    }
    Ok(views.map(|(_, best)| {
        let [frame_ms, select_ms, triangles] =
            [0, 1, 2].map(|i| median_of(best.iter().map(|b| b[i])));
        Cost { frame_ms, select_ms, triangles }
    }))
}

fn passes() -> Outcome {
    let Some((terrain, flight)) = common::puget_flight()? else { return Ok(()) };
    let [usual, unculled, popping, coarse] = costs(
        &terrain,
        &flight,
        [|_| {}, |it| it.occlusion = false, |it| it.morph = Morph::Off, |it| it.error_px = 100.0],
    )?;
    // Straight down, and steeply down, where the horizon is still raised and hides next to nothing.
    let from_above = |(pose, turn): (&Pose, u32)| {
        let (eye, ahead) = (pose.eye.with_y(20_000.0), (pose.target - pose.eye).normalize());
        Pose::new(eye, eye + ahead.with_y(0.0) * f64::from(turn % 2) * 1.5 - DVec3::Y)
    };
    let high: Vec<_> = flight.iter().zip(0..).map(from_above).collect();
    let (down, steep): (Vec<_>, Vec<_>) = high.chunks(2).map(|two| (two[0], two[1])).unzip();
    let [down, steep] =
        [down, steep].map(|poses| costs(&terrain, &poses, [|_| {}, |it| it.occlusion = false]));
    let ([down, down_unculled], [steep, steep_unculled]) = (down?, steep?);

    header(&["Puget Sound", "Frame, ms", "Selection, ms", "Triangles"]);
    for (name, Cost { frame_ms, select_ms, triangles }) in [
        ("The flight", usual),
        ("`--occlusion off`", unculled),
        ("`--morph off`", popping),
        ("`--error 100`: the pixels alone", coarse),
    ] {
        println!("| {name} | {frame_ms:.1} | {select_ms:.2} | {triangles:.0} |");
    }
    header(&["Share of the frame", "Measured", "At most", ""]);
    for (name, share, most) in [
        ("Selection and culling", usual.select_ms / usual.frame_ms, 10.0),
        ("Morphing", usual.frame_ms / popping.frame_ms - 1.0, 5.0),
        ("Occlusion, straight down", down.frame_ms / down_unculled.frame_ms - 1.0, 10.0),
        ("Occlusion, 34° down from 20 km", steep.frame_ms / steep_unculled.frame_ms - 1.0, 10.0),
    ] {
        println!(
            "| {name} | {:.1}% | {most}% | {} |",
            100.0 * share,
            verdict(100.0 * share <= most)
        );
    }
    Ok(())
}

/// One low flight over the corner that generated terrains of all sizes share.
fn sizes(terrains: &[(u32, &str)]) -> Outcome {
    let folder = common::scratch()?;
    let path = folder.path().join("flight.csv");
    let poses = common::circle(&Terrain::generate(1025, 1)?, 100.0, 60)?;
    std::fs::write(&path, poses.iter().map(|pose| format!("{pose}\n")).collect::<String>())?;
    let mut files = Vec::new();
    for (side, extension) in terrains {
        let file = folder.path().join(format!("{side}.{extension}"));
        output(
            geomip("generate")
                .args(["--seed", "1", "--samples", &side.to_string(), "-o"])
                .arg(&file),
        )?;
        files.push((file, Vec::new()));
    }
    for _ in 0..ROUNDS {
        for (file, runs) in &mut files {
            let mut command = geomip("bench");
            runs.push(common::json(
                command.arg(file).args(["--shading", "plain", "--path"]).arg(&path),
            )?);
        }
    }
    header(&["Terrain", "Triangles", "Frame, ms", "Over the one before", "At most", ""]);
    let mut before_ms = None;
    for (((side, _), (_, runs)), most) in terrains.iter().zip(&files).zip([f64::NAN, 1.5, 1.2]) {
        let [triangles, frame_ms] = ["triangles", "frame_ms"]
            .map(|field| median_of(runs.iter().map(|run| median(&run[field]))));
        let against = before_ms.replace(frame_ms).map_or("| |".into(), |before_ms: f64| {
            let ratio = frame_ms / before_ms;
            format!("{ratio:.2} | {most} | {}", verdict(ratio <= most))
        });
        println!("| {side}² | {triangles:.0} | {frame_ms:.1} | {against} |");
    }
    match (terrains, &files[..]) {
        ([.., (side, "gmip")], [.., (file, _)]) => worst_views(file, *side),
        _ => Ok(()),
    }
}

/// From a corner along the diagonal, with nothing occluded.
fn worst_views(pack: &Path, side: u32) -> Outcome {
    let (terrain, gpu, size_px) = (Terrain::open(pack)?, Gpu::new()?, [3840, 2160]);
    let mut target = Offscreen::new(&gpu, size_px)?;
    let mut renderer = Renderer::new(&gpu.device, &gpu.queue, &terrain, target.targets())?;
    let settings = &mut renderer.settings;
    (settings.shading, settings.error_px) = (Shading::Plain, 1.0);
    (settings.complete, settings.occlusion) = (true, false);
    header(&[
        &format!("{side}² at 4K and 1 px"),
        "Tiles",
        "Triangles",
        "Pages",
        "Error in force, px",
    ]);
    for height_m in [3e3, 1e4, 4e4] {
        let eye = DVec3::new(0.0, height_m, 0.0);
        let pose = Pose::new(eye, eye + DVec3::new(1.0, -0.6, 1.0));
        target.render(&mut renderer, &Camera::new(pose, size_px))?;
        let geomip::FrameStats { tiles, triangles, resident_pages, error_px, .. } =
            renderer.finish()?;
        println!(
            "| From {} km up | {tiles} | {triangles} | {resident_pages} | {error_px:.2} |",
            height_m / 1e3
        );
    }
    Ok(())
}
