//! A frame as the terrain grows.

use geomip::glam::DVec3;
use geomip::{Camera, FrameStats, Offscreen, Pose, Terrain};

use crate::common::programs::{generate, output};
use crate::common::table::Table;
use crate::common::turns::Track;
use crate::common::{Outcome, circle, scratch};

const SEED: u64 = 1;

fn generated(sides: &[u32]) -> Outcome<Vec<Terrain>> {
    sides.iter().map(|&side| Ok(Terrain::generate(side, SEED)?)).collect()
}

pub fn in_memory() -> Outcome {
    fly(&mut Track::new()?, &generated(&[1025, 4097, 8193, 16385])?)
}

pub fn with_a_pack() -> Outcome {
    let folder = scratch()?;
    let file = folder.path().join("32769.gmip");
    output(generate(32769, &file).args(["--seed", &SEED.to_string()]))?;
    let (mut track, mut terrains, pack) =
        (Track::new()?, generated(&[1025, 8193])?, Terrain::open(file)?);
    terrains.push(pack.clone());
    fly(&mut track, &terrains)?;
    worst_views(&track, &pack)
}

/// One low flight over the corner that generated terrains of all sizes share.
fn fly(track: &mut Track, terrains: &[Terrain]) -> Outcome {
    let renderers = terrains.iter().map(|terrain| track.renderer(terrain));
    let mut renderers = renderers.collect::<Outcome<Vec<_>>>()?;
    let costs = track.race(&mut renderers, &circle(&terrains[0], 100.0, 60)?)?;
    let rows = || terrains.iter().map(|terrain| format!("{}²", terrain.width())).zip(&costs);

    let table = Table::new(
        "Generated",
        [
            ("Triangles", 0),
            ("Frame, ms", 1),
            ("Over the first", 2),
            ("Selection, ms", 2),
            ("Selection, %", 1),
            ("All passes, %", 1),
        ],
    );
    for (name, cost) in rows() {
        let growth = cost.frame_ms / costs[0].frame_ms;
        let [select, passes] = [cost.select_ms, cost.passes_ms].map(|ms| 1e2 * ms / cost.frame_ms);
        table.row(name, [cost.triangles, cost.frame_ms, growth, cost.select_ms, select, passes]);
    }
    let table = Table::new(
        "Generated",
        [("CPU, ms", 3), ("Over the first", 2), ("Indirect draws", 0), ("Uploaded, bytes", 0)],
    );
    for (name, cost) in rows() {
        let growth = cost.cpu_ms / costs[0].cpu_ms;
        table.row(name, [cost.cpu_ms, growth, cost.draw_calls, cost.upload_bytes]);
    }
    Ok(())
}

/// From a corner along the diagonal, with nothing occluded.
fn worst_views(track: &Track, terrain: &Terrain) -> Outcome {
    let size_px = [3840, 2160];
    let mut target = Offscreen::new(&track.gpu, size_px)?;
    let mut renderer = track.renderer(terrain)?;
    (renderer.settings.error_px, renderer.settings.occlusion) = (1.0, false);
    renderer.settings.complete = true;
    let table = Table::new(
        format!("{}² at 4K and 1 px", terrain.width()),
        [("Tiles", 0), ("Triangles", 0), ("Pages", 0), ("Error in force, px", 2)],
    );
    for height_m in [3e3, 1e4, 4e4] {
        let eye = DVec3::new(0.0, height_m, 0.0);
        let pose = Pose::new(eye, eye + DVec3::new(1.0, -0.6, 1.0));
        target.render(&mut renderer, &Camera::new(pose, size_px))?;
        let FrameStats { tiles, triangles, resident_pages, error_px, .. } = renderer.finish()?;
        table.row(
            format!("From {} km up", height_m / 1e3),
            [tiles.into(), triangles as f64, resident_pages.into(), error_px.into()],
        );
    }
    Ok(())
}
