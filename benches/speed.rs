//! Frame times: beside Ogre, by pass, and as the terrain grows.
//!
//! `cargo bench --bench speed [-- ogre|passes|sizes|huge]`. `huge` runs only when named: it adds a
//! pack of 32769² to `sizes`, and draws its worst view at 4K and 1 px.

mod common;

use std::process::Command;

use common::turns::{Cost, Track};
use common::{
    Outcome, PUGET_SCALE, geomip, header, is_wanted, median, median_of, number, output, verdict,
};
use geomip::glam::DVec3;
use geomip::{Camera, FrameStats, Morph, Offscreen, Pose, Settings, Terrain};
use serde_json::Value;

/// The two programs take turns this many times.
const ROUNDS: usize = 7;

fn main() -> Outcome {
    if is_wanted("ogre") {
        race()?;
    }
    if is_wanted("passes") {
        passes()?;
    }
    if is_wanted("sizes") {
        sizes(None)?;
    }
    if std::env::args().any(|word| word == "huge") {
        let folder = common::scratch()?;
        let file = folder.path().join("huge.gmip");
        output(common::generate(32769, &file).args(["--seed", "1"]))?;
        let huge = Terrain::open(file)?;
        sizes(Some(&huge))?;
        worst_views(&huge)?;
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
        let ratio = median_of(rounds.iter().map(|round| round[row][0] / round[row][1]));
        let met = verdict(ratio >= target);
        println!(
            "| {name} | {theirs:.digits$} | {ours:.digits$} | {ratio:.2} | {target} | {met} |"
        );
    }
    Ok(())
}

/// The cost of a flight under each change of the settings.
fn costs<const N: usize>(
    terrain: &Terrain,
    poses: &[Pose],
    changes: [fn(&mut Settings); N],
) -> Outcome<[Cost; N]> {
    let mut track = Track::new()?;
    let first = track.renderer(terrain)?;
    let mut views = changes.map(|change| {
        let mut view = first.another_view(track.target.targets());
        change(&mut view.settings);
        view
    });
    let costs = track.race(&mut views, poses)?;
    Ok(std::array::from_fn(|i| costs[i]))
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
    for (name, Cost { frame_ms, select_ms, triangles, .. }) in [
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
fn sizes(huge: Option<&Terrain>) -> Outcome {
    let mut terrains = vec![Terrain::generate(1025, 1)?, Terrain::generate(8193, 1)?];
    terrains.extend(huge.cloned());
    let mut track = Track::new()?;
    let renderers = terrains.iter().map(|terrain| track.renderer(terrain));
    let mut renderers = renderers.collect::<Outcome<Vec<_>>>()?;
    let costs = track.race(&mut renderers, &common::circle(&terrains[0], 100.0, 60)?)?;
    header(&[
        "Terrain",
        "Triangles",
        "Selection, ms",
        "Frame, ms",
        "Over the one before",
        "At most",
        "",
    ]);
    let mut before_ms = None;
    for ((terrain, cost), most) in terrains.iter().zip(costs).zip([f64::NAN, 1.5, 1.2]) {
        let (side, Cost { triangles, select_ms, frame_ms, .. }) = (terrain.width(), cost);
        let against = before_ms.replace(frame_ms).map_or("| |".into(), |before_ms: f64| {
            let ratio = frame_ms / before_ms;
            format!("{ratio:.2} | {most} | {}", verdict(ratio <= most))
        });
        println!("| {side}² | {triangles:.0} | {select_ms:.2} | {frame_ms:.1} | {against} |");
    }
    Ok(())
}

/// From a corner along the diagonal, with nothing occluded.
fn worst_views(terrain: &Terrain) -> Outcome {
    let (track, side, size_px) = (Track::new()?, terrain.width(), [3840, 2160]);
    let mut target = Offscreen::new(&track.gpu, size_px)?;
    let mut renderer = track.renderer(terrain)?;
    (renderer.settings.error_px, renderer.settings.occlusion) = (1.0, false);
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
        let FrameStats { tiles, triangles, resident_pages, error_px, .. } = renderer.finish()?;
        println!(
            "| From {} km up | {tiles} | {triangles} | {resident_pages} | {error_px:.2} |",
            height_m / 1e3
        );
    }
    Ok(())
}
