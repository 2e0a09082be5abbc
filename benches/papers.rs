//! Larsen and Christensen's Table 7, and the true error of de Boer's metric beside the default's.
//!
//! `cargo bench --bench papers [-- table7|error]`. The second part also flies over Puget Sound, if
//! that is in `../shared`.

mod common;
#[allow(dead_code, unused_imports, reason = "the tests use the rest")]
#[path = "../tests/it/picture.rs"]
mod picture;

use std::time::Instant;

use common::{Outcome, circle, header, is_wanted, median_of};
use geomip::glam::UVec2;
use geomip::{Gpu, Grid, Metric, Morph, Pose, Renderer, Terrain};
use picture::{Studio, Truth};

const PICTURE_PX: UVec2 = UVec2::new(1280, 720);
const FINEST_SIDE: u32 = 2049;
const FRAMES: u32 = 48;
/// They do not give their threshold. This is the one in de Boer's text.
const TABLE_7_ERROR_PX: f32 = 4.0;
/// Their frames a second on a GeForce 3, with morphing and without, for tiles of 17 and of 33.
const TABLE_7: [(u32, [[f64; 2]; 2]); 3] = [
    (513, [[66.25, 67.07], [39.49, 38.17]]),
    (1025, [[28.31, 28.51], [39.71, 38.12]]),
    (2049, [[8.65, 7.66], [18.59, 18.05]]),
];

fn main() -> Outcome {
    let (gpu, terrain) = (Gpu::new()?, Terrain::generate(FINEST_SIDE, 1)?);
    let flight = circle(&terrain, 400.0, FRAMES)?;
    println!("On {}", gpu.adapter.get_info().name);
    if is_wanted("table7") {
        table_7(&gpu, &terrain, &flight)?;
    }
    if is_wanted("error") {
        true_errors(&gpu, "Generated, 2049²", &terrain, &flight);
        if let Some((puget, flight)) = common::puget_flight()? {
            true_errors(&gpu, "Puget Sound", &puget, &flight);
        }
    }
    Ok(())
}

/// The same ground with fewer samples, which makes it rougher from one to the next.
fn thinned(terrain: &Terrain, side: u32) -> Outcome<Terrain> {
    let spacing_m = terrain.extent_m() / f64::from(side - 1);
    let height = |index: u32| {
        let at = UVec2::new(index % side, index / side).as_dvec2() * spacing_m;
        Ok(terrain.height_at(at.x, at.y)?.unwrap_or(f32::NAN))
    };
    let heights = (0..side * side).map(height).collect::<Outcome<Vec<_>>>()?;
    Ok(Terrain::from_heights([side; 2], spacing_m.into(), heights)?)
}

fn studio(gpu: &Gpu, terrain: &Terrain, flat_tile: Option<u32>, metric: Metric) -> Studio {
    let mut builder = Renderer::builder(terrain).metric(metric);
    if let Some(vertices) = flat_tile {
        builder = builder.grid(Grid::Flat).tile_vertices(vertices);
    }
    Studio::with(gpu, builder, PICTURE_PX)
}

/// The flat rows are as in the paper: de Boer's metric, morphs that follow the camera's travel, and
/// no occlusion culling. The tree has the defaults. All take turns frame by frame.
fn table_7(gpu: &Gpu, finest: &Terrain, flight: &[Pose]) -> Outcome {
    header(&[
        "Terrain",
        "Tiles",
        "Morph, fps",
        "No morph, fps",
        "Triangles, morph",
        "no morph",
        "Theirs: morph, fps",
        "no morph",
    ]);
    for (side, [small, large]) in TABLE_7 {
        let terrain = thinned(finest, side)?;
        let rows = [(Some(17), Some(small)), (Some(33), Some(large)), (None, None)];
        let mut studios = Vec::new();
        for (tile, _) in rows {
            let (metric, morph) = match tile {
                Some(_) => (Metric::DeBoer, Morph::Travel),
                None => (Metric::Bounded, Morph::Distance),
            };
            for morph in [morph, Morph::Off] {
                let mut studio = studio(gpu, &terrain, tile, metric);
                let settings = &mut studio.renderer.settings;
                (settings.error_px, settings.morph) = (TABLE_7_ERROR_PX, morph);
                settings.occlusion = tile.is_none();
                studio.draw(flight[0]);
                studios.push((studio, Vec::new()));
            }
        }
        for &pose in flight {
            for (studio, frames) in &mut studios {
                let start = Instant::now();
                let triangles = studio.draw(pose).triangles as f64;
                frames.push([1.0 / start.elapsed().as_secs_f64(), triangles]);
            }
        }
        for ((tile, theirs), pair) in rows.into_iter().zip(studios.chunks(2)) {
            let medians =
                |i| [0, 1].map(|run| median_of(pair[run].1.iter().map(|f: &[f64; 2]| f[i])));
            let ([with, without], [more, fewer]) = (medians(0), medians(1));
            let tiles = tile.map_or("tree".into(), |vertices| format!("flat, {vertices}"));
            let theirs =
                theirs.map_or("- | -".into(), |[with, without]| format!("{with} | {without}"));
            println!(
                "| {side}² | {tiles} | {with:.1} | {without:.1} | {more:.0} | {fewer:.0} | {theirs} |"
            );
        }
    }
    Ok(())
}

/// Measures every pixel of every third frame's depth image against the full-resolution surface.
fn true_errors(gpu: &Gpu, name: &str, terrain: &Terrain, flight: &[Pose]) {
    let truth = Truth::new(terrain, 1.0);
    header(&[&format!("{name}, at 2 px"), "Metric", "Triangles", "Median frame, px", "Worst, px"]);
    for tile in [None, Some(17), Some(33), Some(65)] {
        for (metric, name) in [(Metric::Bounded, "bounded"), (Metric::DeBoer, "deboer")] {
            let mut studio = studio(gpu, terrain, tile, metric);
            studio.renderer.settings.occlusion = false;
            let measure = |&pose| {
                let picture = studio.shoot(pose);
                (picture.stats.triangles as f64, picture.error_px(&truth))
            };
            let (triangles, errors): (Vec<_>, Vec<_>) =
                flight.iter().step_by(3).map(measure).unzip();
            let worst = errors.iter().copied().fold(0.0, f64::max);
            let tiles = tile.map_or("tree".into(), |vertices| format!("flat, {vertices}"));
            let (triangles, usual) = (median_of(triangles), median_of(errors));
            println!("| {tiles} | {name} | {triangles:.0} | {usual:.2} | {worst:.2} |");
        }
    }
}
