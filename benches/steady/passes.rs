//! Where a frame's time goes, and what it costs to find that out.

use std::time::Instant;

use geomip::glam::DVec3;
use geomip::{Camera, Morph, Pose, Settings, Terrain, wgpu};

use crate::common::site::{PUGET, Site};
use crate::common::table::Table;
use crate::common::turns::{Cost, Track};
use crate::common::{Outcome, PICTURE_PX, median_of};

/// The cost of a flight under each change of the settings.
fn costs<const N: usize>(
    track: &mut Track,
    terrain: &Terrain,
    poses: &[Pose],
    changes: [fn(&mut Settings); N],
) -> Outcome<[Cost; N]> {
    let first = track.renderer(terrain)?;
    let mut views = changes.map(|change| {
        let mut view = first.another_view(track.target.targets());
        change(&mut view.settings);
        view
    });
    let costs = track.race(&mut views, poses)?;
    Ok(std::array::from_fn(|i| costs[i]))
}

pub fn passes() -> Outcome {
    let (site, mut track) = (Site::choose(Some(PUGET))?, Track::new()?);
    let [usual, unculled, popping, coarse] = costs(
        &mut track,
        &site.terrain,
        &site.poses(60),
        [|_| {}, |it| it.occlusion = false, |it| it.morph = Morph::Off, |it| it.error_px = 100.0],
    )?;
    let table = Table::new(&site.name, [("Frame, ms", 1), ("Selection, ms", 2), ("Triangles", 0)]);
    for (name, cost) in [
        ("The flight", usual),
        ("`--occlusion off`", unculled),
        ("`--morph off`", popping),
        ("`--error 100`: the pixels alone", coarse),
    ] {
        table.row(name, [cost.frame_ms, cost.select_ms, cost.triangles]);
    }

    let table = Table::new("Share of the frame", [("%", 1)]);
    table.row("Selection and culling", [100.0 * usual.select_ms / usual.frame_ms]);
    table.row("Morphing", [100.0 * (usual.frame_ms / popping.frame_ms - 1.0)]);
    // In the second view the horizon is still raised, and hides next to nothing.
    for (name, ahead) in
        [("Occlusion, straight down", 0.0), ("Occlusion, 34° down from 20 km", 1.5)]
    {
        let from_above = |pose: Pose| {
            let (eye, forward) = (pose.eye.with_y(20_000.0), (pose.target - pose.eye).normalize());
            Pose::new(eye, eye + forward.with_y(0.0) * ahead - DVec3::Y)
        };
        let poses: Vec<_> = site.poses(30).into_iter().map(from_above).collect();
        let [with, without] =
            costs(&mut track, &site.terrain, &poses, [|_| {}, |it| it.occlusion = false])?;
        table.row(name, [100.0 * (with.frame_ms / without.frame_ms - 1.0)]);
    }
    Ok(())
}

/// Draws each view twice without timestamps and twice with them, and takes the figures as an
/// application does, so that resolving and reading them is timed too.
pub fn overhead() -> Outcome {
    const VIEWS: usize = 240;
    let (site, track) = (Site::choose(None)?, Track::new()?);
    let timed = track.renderer(&site.terrain)?;
    let Track { gpu, mut target } = track;
    let mut plain = timed.another_view(target.targets());
    plain.settings.profile = false;
    let (mut views, mut pairs) = ([plain, timed], Vec::new());
    for &pose in site.flight.iter().cycle().take(VIEWS) {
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
    Table::new("Terrain", [("Untimed frame, ms", 1), ("Timestamps add, %", 1)])
        .row(&site.name, [frame_ms, percent]);
    Ok(())
}
