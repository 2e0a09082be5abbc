//! Larsen and Christensen's frame rates, and the true error of de Boer's metric beside the default's.
//!
//! `cargo bench --bench papers [-- larsen|deboer]`.

mod common;

use common::measures::{Studio, Truth};
use common::site::{PUGET, Site};
use common::square::Square;
use common::table::Table;
use common::{Outcome, PICTURE_PX, circle, gpu, median_of, range_of, timed};
use geomip::{Gpu, Grid, Method, Metric, Morph, Pose, Renderer, Terrain};

const FINEST_SIDE: u32 = 2049;
/// They do not give their threshold. This is the one in de Boer's text.
const TABLE_7_ERROR_PX: f32 = 4.0;
/// Their frames a second on a GeForce 3, with morphing and without, for tiles of 17 and of 33.
const TABLE_7: [(u32, [[f64; 2]; 2]); 3] = [
    (513, [[66.25, 67.07], [39.49, 38.17]]),
    (1025, [[28.31, 28.51], [39.71, 38.12]]),
    (2049, [[8.65, 7.66], [18.59, 18.05]]),
];

fn main() -> Outcome {
    common::run(&[("larsen", table_7), ("deboer", metrics)], &[])
}

fn generated(frames: u32) -> Outcome<(Terrain, Vec<Pose>)> {
    let terrain = Terrain::generate(FINEST_SIDE, 1)?;
    let flight = circle(&terrain, 400.0, frames)?;
    Ok((terrain, flight))
}

fn studio(gpu: &Gpu, terrain: &Terrain, flat_tile: Option<u32>, metric: Metric) -> Outcome<Studio> {
    let mut builder = Renderer::builder(terrain).method(Method::Geomip).metric(metric);
    if let Some(vertices) = flat_tile {
        builder = builder.grid(Grid::Flat).tile_vertices(vertices);
    }
    Ok(Studio::open(gpu, builder, PICTURE_PX)?)
}

fn grid_name(flat_tile: Option<u32>) -> String {
    flat_tile.map_or("tree".into(), |vertices| format!("flat, {vertices}"))
}

/// The flat rows are as in the paper: de Boer's metric, morphs that follow the camera's travel, and
/// no occlusion culling. The tree has the defaults. All take turns frame by frame.
fn table_7() -> Outcome {
    let (gpu, (finest, flight)) = (gpu()?, generated(48)?);
    let table = Table::new(
        "Generated",
        [
            ("With morphing, fps", 1),
            ("Without, fps", 1),
            ("Triangles with", 0),
            ("Triangles without", 0),
            ("The paper's with, fps", 2),
            ("The paper's without, fps", 2),
        ],
    );
    for (side, [small, large]) in TABLE_7 {
        // The same ground with fewer samples, which makes it rougher from one to the next.
        let terrain = Square::of(&finest, side)?.into_terrain()?;
        let rows = [(Some(17), small), (Some(33), large), (None, [f64::NAN; 2])];
        let mut studios = Vec::new();
        for (tile, _) in rows {
            let (metric, morph) = match tile {
                Some(_) => (Metric::DeBoer, Morph::Travel),
                None => (Metric::Bounded, Morph::Distance),
            };
            for morph in [morph, Morph::Off] {
                let mut studio = studio(&gpu, &terrain, tile, metric)?;
                let settings = &mut studio.renderer.settings;
                (settings.error_px, settings.morph) = (TABLE_7_ERROR_PX, morph);
                settings.occlusion = tile.is_none();
                studio.try_draw(flight[0])?;
                studios.push((studio, Vec::new()));
            }
        }
        for &pose in &flight {
            for (studio, frames) in &mut studios {
                let (stats, seconds) = timed(|| studio.try_draw(pose));
                frames.push([1.0 / seconds, stats?.triangles as f64]);
            }
        }
        for ((tile, theirs), pair) in rows.into_iter().zip(studios.chunks(2)) {
            let medians =
                |i| [0, 1].map(|run| median_of(pair[run].1.iter().map(|f: &[f64; 2]| f[i])));
            let ([with, without], [more, fewer]) = (medians(0), medians(1));
            table.row(
                format!("{side}², {}", grid_name(tile)),
                [with, without, more, fewer, theirs[0], theirs[1]],
            );
        }
    }
    Ok(())
}

fn metrics() -> Outcome {
    let (site, gpu, (terrain, flight)) = (Site::choose(Some(PUGET))?, gpu()?, generated(16)?);
    true_errors(&gpu, &site.name, &site.terrain, &site.poses(20))?;
    true_errors(&gpu, &format!("Generated {FINEST_SIDE}²"), &terrain, &flight)
}

/// Measures every pixel of each frame's depth image against the full-resolution surface.
fn true_errors(gpu: &Gpu, name: &str, terrain: &Terrain, flight: &[Pose]) -> Outcome {
    let truth = Truth::new(terrain, 1.0);
    let table = Table::new(
        format!("{name} at 2 px"),
        [("Triangles", 0), ("True error of the median frame, px", 2), ("Of the worst, px", 2)],
    );
    for tile in [None, Some(17), Some(33), Some(65)] {
        for (metric, name) in [(Metric::Bounded, "bounded"), (Metric::DeBoer, "deboer")] {
            let mut studio = studio(gpu, terrain, tile, metric)?;
            studio.renderer.settings.occlusion = false;
            let measure = |&pose| {
                let picture = studio.try_shoot(pose)?;
                Ok((picture.stats.triangles as f64, picture.error_px(&truth)))
            };
            let (triangles, errors): (Vec<_>, Vec<_>) =
                flight.iter().map(measure).collect::<Outcome<_>>()?;
            let [_, worst] = range_of(errors.iter().copied());
            table.row(
                format!("{}, `{name}`", grid_name(tile)),
                [median_of(triangles), median_of(errors), worst],
            );
        }
    }
    Ok(())
}
