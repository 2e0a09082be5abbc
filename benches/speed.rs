//! Races beside Ogre's terrain and CesiumJS, on the same rasteriser, terrain and flight.
//!
//! `cargo bench --bench speed [-- ogre-puget|ogre-alps|cesium]`. The peers are in `../shared`, with
//! the terrains and flights that are made for them, so `GEOMIP_TERRAIN` has no say here.

mod common;

use std::path::Path;
use std::process::Command;

use common::programs::{json, numbers};
use common::site::{ALPS, PUGET, Real, Site, real_file, shared};
use common::square::Square;
use common::table::Table;
use common::{Outcome, median_of, scratch};
use geomip::Terrain;

const FILLED_ALPS: Real = Real { reading: "--voids fill", ..ALPS };
const MIRRORED_SIDE: u32 = 4097;
/// The Vulkan driver of the rasteriser that Chromium draws CesiumJS with.
const SWIFTSHADER: &str = "/usr/lib/chromium/vk_swiftshader_icd.json";

fn main() -> Outcome {
    common::run(&[("ogre-puget", ogre_puget), ("ogre-alps", ogre_alps), ("cesium", cesium)], &[])
}

fn peer(name: &str) -> Option<Command> {
    let program = shared("peers").join(name);
    if !program.exists() {
        println!("Skipped {name}: it is not in ../shared/peers");
    }
    program.exists().then(|| Command::new(program))
}

fn ogre_puget() -> Outcome {
    let Some(ogre) = peer("ogre") else { return Ok(()) };
    race_ogre(ogre, &PUGET.open()?, 0.1, 5)
}

fn ogre_alps() -> Outcome {
    let Some(ogre) = peer("ogre") else { return Ok(()) };
    let folder = scratch()?;
    let file = folder.path().join("mirrored.png");
    mirror(&FILLED_ALPS.open()?.terrain, &file)?;
    let path = real_file("alps/flight_mirrored_4097.csv");
    let site = Site::new("Alps, mirrored", file, "--spacing 80 --height-scale 1", Some(path))?;
    race_ogre(ogre, &site, 1.0, 3)
}

/// Writes a 16-bit PNG of whole metres, in which a square terrain is reflected east and south.
fn mirror(terrain: &Terrain, file: &Path) -> Outcome {
    let Square { side, heights, .. } = Square::of(terrain, terrain.width())?;
    let period = 2 * (side - 1);
    let fold = |at: u32| (at % period).min(period - at % period);
    let picture = image::ImageBuffer::from_fn(MIRRORED_SIDE, MIRRORED_SIDE, |column, row| {
        image::Luma([heights[(fold(row) * side + fold(column)) as usize].round() as u16])
    });
    Ok(picture.save(file)?)
}

/// Both are asked for 2 px. The site is a 16-bit PNG with `step_m` between its values.
fn race_ogre(mut ogre: Command, site: &Site, step_m: f64, rounds: usize) -> Outcome {
    let scale = [site.terrain.spacing_m().x, step_m].map(|metres| metres.to_string());
    ogre.arg(&site.file).args(scale).args(&site.path).args(["--threshold", "2"]);
    race(&site.name, ogre, rounds, |_| {
        let mut ours = site.bench();
        ours.args(["--error", "2"]);
        ours
    })
}

/// Globe against globe. Its threshold is no bound, so geomip is given the worst error that was measured in its frames.
fn cesium() -> Outcome {
    let Some(mut cesium) = peer("cesium") else { return Ok(()) };
    let (mut site, path) = (FILLED_ALPS.open()?, real_file("alps/flight_lonlat.csv"));
    cesium.args([&site.file, &path]).args(["--threshold", "2"]);
    site.path = Some(path);
    race(&site.name, cesium, 2, |their_error_px| {
        let mut ours = site.bench();
        ours.args(["--ground", "globe", "--error", &their_error_px.to_string()]);
        ours.env("WGPU_BACKEND", "vulkan").env("VK_ICD_FILENAMES", SWIFTSHADER);
        ours
    })
}

/// The two take turns, and each ratio is the median of the rounds' own. `ours` is given the peer's
/// worst error. That of geomip is its bound.
fn race(title: &str, mut peer: Command, rounds: usize, ours: impl Fn(f64) -> Command) -> Outcome {
    let (mut names, mut figures) = (<[String; 2]>::default(), Vec::new());
    for _ in 0..rounds {
        let theirs = json(&mut peer)?;
        let their_figures @ [.., their_error_px] =
            numbers(&theirs, ["median_ms", "median_triangles", "load_s", "max_error_px"]);
        let ours = json(&mut ours(their_error_px))?;
        figures.push([
            their_figures,
            numbers(&ours, ["frame_ms/median", "triangles/median", "load_s", "error_px/max"]),
        ]);
        names = [&theirs["peer"], &ours["adapter"]].map(|it| it.as_str().unwrap_or("?").into());
    }
    let [peer, adapter] = names;
    println!("{rounds} rounds, with geomip on {adapter}");
    let table = Table::new(
        title,
        [("Frame, ms", 1), ("Triangles", 0), ("First frame, s", 2), ("Error at most, px", 2)],
    );
    for (who, name) in [&peer, "geomip"].into_iter().enumerate() {
        table.row(name, std::array::from_fn(|i| median_of(figures.iter().map(|it| it[who][i]))));
    }
    let [frame, triangles, load] =
        [0, 1, 2].map(|i| median_of(figures.iter().map(|[theirs, ours]| ours[i] / theirs[i])));
    Table::new("Ratio", [("Frame rate", 2), ("Triangles", 3), ("Time to the first frame", 3)])
        .row(format!("geomip over {peer}"), [1.0 / frame, triangles, load]);
    Ok(())
}
