//! What each shading costs a frame, as a multiple of `plain`, with anti-aliasing off.
//!
//! `cargo bench --bench shading [-- natural|others]`.

mod common;

use common::turns::Track;
use common::{Outcome, circle, generate, header, is_wanted, output, scratch, shared, verdict};
use geomip::{Pose, Shading, Terrain};

const MOST_TIMES_PLAIN: f64 = 2.5;
const FRAMES: u32 = 16;

/// A frame's milliseconds in each shading.
fn race(terrain: &Terrain, poses: &[Pose], shadings: &[Shading]) -> Outcome<Vec<f64>> {
    let (mut track, mut renderers) = (Track::new()?, Vec::new());
    for &shading in shadings {
        renderers.push_mut(track.renderer(terrain)?).settings.shading = shading;
    }
    Ok(track.race(&mut renderers, poses)?.iter().map(|cost| cost.frame_ms).collect())
}

fn natural(name: &str, terrain: &Terrain, poses: &[Pose]) -> Outcome {
    let times_ms = race(terrain, poses, &[Shading::Plain, Shading::Natural])?;
    let (plain_ms, natural_ms) = (times_ms[0], times_ms[1]);
    let ratio = natural_ms / plain_ms;
    let met = verdict(ratio <= MOST_TIMES_PLAIN);
    println!("| {name} | {plain_ms:.1} | {natural_ms:.1} | {ratio:.2}, {met} |");
    Ok(())
}

fn main() -> Outcome {
    let puget = common::puget_flight()?
        .map(|(terrain, flight)| (terrain, Vec::from_iter(flight.into_iter().step_by(3))));
    if is_wanted("natural") {
        header(&["Terrain", "`plain`, ms", "`natural`, ms", "Ratio (at most 2.5)"]);
        let folder = scratch()?;
        let pack = folder.path().join("4097.gmip");
        output(&mut generate(4097, &pack))?;
        for (name, file, clearance_m) in [
            ("Generated pack, 4097²", Some(pack), 300.0),
            ("Alps", shared("data/terrains/alps/N45E006.hgt"), 300.0),
            ("Lidar tile", shared("data/terrains/slovenia_lidar/TM1_564_146.tif"), 20.0),
        ] {
            let Some(terrain) = file.map(Terrain::open).transpose()? else { continue };
            natural(name, &terrain, &circle(&terrain, clearance_m, FRAMES)?)?;
        }
        if let Some((terrain, flight)) = &puget {
            natural("Puget Sound", terrain, flight)?;
        }
    }
    if let Some((terrain, flight)) = puget.filter(|_| is_wanted("others")) {
        use Shading::{Contours, Elevation, Hillshade, Plain, Slope};
        let shadings = [Plain, Hillshade, Elevation, Slope, Contours];
        let times_ms = race(&terrain, &flight, &shadings)?;
        header(&["Puget Sound", "Times `plain`"]);
        for (shading, frame_ms) in shadings.iter().zip(&times_ms).skip(1) {
            println!("| {shading:?} | {:.2} |", frame_ms / times_ms[0]);
        }
    }
    Ok(())
}
