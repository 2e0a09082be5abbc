//! Static meshes beside pydelatin, the runtime TIN, and the tables of Bertilsson and Goswami.

use std::time::Instant;

use geomip::{Gpu, Mesh, MeshOptions, Method, Pose, Renderer, RendererBuilder, Terrain, TinPoints};
use spade::Triangulation;

use crate::common::measures::Truth;
use crate::common::site::{PUGET, Site};
use crate::common::square::Square;
use crate::common::table::Table;
use crate::common::{Outcome, gpu, median_of, range_of, timed};
use crate::pydelatin::Pydelatin;
use crate::{REPEATS, SIDE, judge, studio};

const FRAMES: usize = 15;
/// Their frames a second on a Quadro 4000, for each error at 256², 512² and 1024².
const TABLE_1: [(f32, [u32; 3]); 4] = [
    (0.25, [3765, 2657, 1264]),
    (0.5, [3938, 2818, 1232]),
    (1.0, [3953, 2868, 1290]),
    (2.0, [4035, 2904, 1378]),
];
/// Their longest, shortest and mean update in seconds, for each patch size.
const TABLE_2: [(u32, [f64; 3]); 4] = [
    (8, [3.45, 0.41, 1.94]),
    (16, [1.57, 0.43, 0.90]),
    (32, [1.19, 0.19, 0.68]),
    (64, [2.45, 0.25, 1.01]),
];

fn tin(terrain: &Terrain) -> RendererBuilder {
    Renderer::builder(terrain).method(Method::Tin)
}

pub fn static_meshes() -> Outcome {
    let square = Square::of(&Site::choose(Some(PUGET))?.terrain, SIDE)?;
    let (peer, terrain) = (Pydelatin::new(&square)?, square.into_terrain()?);
    let table = Table::new(
        format!("{}², limit in m", terrain.width()),
        [
            ("True error, m", 4),
            ("Triangles", 0),
            ("pydelatin's", 0),
            ("Ratio", 3),
            ("Seconds", 3),
            ("pydelatin's", 3),
            ("Times as fast", 2),
            ("`spade`, inserting alone, s", 3),
        ],
    );
    for limit_m in [100.0, 20.0, 5.0] {
        let options = MeshOptions::default().max_error_m(limit_m);
        let mesh = terrain.mesh(&options)?;
        let [mut ours_s, mut peer_s, mut theirs] = [f64::NAN; 3];
        for _ in 0..REPEATS {
            ours_s = ours_s.min(timed(|| terrain.mesh(&options)).1);
            let [triangles, seconds] = peer.mesh(limit_m)?;
            (theirs, peer_s) = (triangles, peer_s.min(seconds));
        }
        let (ours, error_m) = (mesh.triangles().len() as f64, mesh.max_error_m());
        let spade_s = spade_insertion_s(&mesh)?;
        table.row(
            limit_m,
            [error_m, ours, theirs, ours / theirs, ours_s, peer_s, peer_s / ours_s, spade_s],
        );
    }
    Ok(())
}

pub fn runtime() -> Outcome {
    let (site, gpu) = (Site::choose(Some(PUGET))?, gpu()?);
    let peer = Pydelatin::new(&Square::of(&site.terrain, SIDE)?)?;
    triangles_at_equal_error(&gpu, &site.terrain, &site.poses(FRAMES))?;
    rebuilding(&gpu, &site.terrain, &site.poses(FRAMES), &peer)
}

/// The TIN is given the tiles' true error for its tolerance, so its own is no larger.
fn triangles_at_equal_error(gpu: &Gpu, terrain: &Terrain, flight: &[Pose]) -> Outcome {
    let table = Table::new(
        "`--error`",
        [
            ("Tiles: triangles", 0),
            ("True error, px", 2),
            ("TIN: triangles", 0),
            ("True error, px", 2),
            ("Over the tiles' triangles", 2),
            ("`--tin-points paper`: triangles", 0),
            ("True error, px", 1),
        ],
    );
    let truth = Truth::new(terrain, 1.0);
    let fly = |builder, error_px| judge(studio(gpu, builder, error_px)?, &truth, flight);
    for error_px in [1.0, 2.0, 4.0] {
        let [tiled, tiled_px] = fly(Renderer::builder(terrain), error_px)?;
        let [bounded, bounded_px] = fly(tin(terrain), tiled_px as f32)?;
        let [paper, paper_px] = fly(tin(terrain).tin_points(TinPoints::Paper), error_px)?;
        table.row(
            error_px,
            [tiled, tiled_px, bounded, bounded_px, bounded / tiled, paper, paper_px],
        );
    }
    Ok(())
}

/// The triangles and the seconds of the frames, when every visible patch is outdated.
fn updates(
    gpu: &Gpu,
    builder: RendererBuilder,
    error_px: f32,
    flight: &[Pose],
) -> Outcome<(Vec<f64>, Vec<f64>)> {
    let mut studio = studio(gpu, builder, error_px)?;
    studio.try_draw(flight[0])?;
    let update = |&pose| {
        studio.renderer.settings.error_px *= 1.0 + 1e-6;
        let stats = studio.try_draw(pose)?;
        Ok((stats.triangles as f64, stats.cpu_time.as_secs_f64()))
    };
    flight.iter().map(update).collect()
}

fn mean_of(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn rebuilding(gpu: &Gpu, terrain: &Terrain, flight: &[Pose], peer: &Pydelatin) -> Outcome {
    let (mut rates, mut theirs) = ([(0.5, f64::NAN), (1.0, f64::NAN), (2.0, f64::NAN)], f64::NAN);
    for _ in 0..REPEATS {
        for (error_px, ours) in &mut rates {
            let (triangles, seconds) = updates(gpu, tin(terrain), *error_px, flight)?;
            *ours = ours.max(mean_of(&triangles) / mean_of(&seconds) / 1e6);
        }
        let [triangles, seconds] = peer.mesh(20.0)?;
        theirs = theirs.max(triangles / seconds / 1e6);
    }
    let table = Table::new(
        "Rebuilding at, px",
        [("M triangles a second", 2), ("pydelatin's at 20 m", 2), ("Ratio", 2)],
    );
    for (error_px, ours) in rates {
        table.row(error_px, [ours, theirs, ours / theirs]);
    }
    Ok(())
}

pub fn papers_tables() -> Outcome {
    let (site, gpu) = (Site::choose(Some(PUGET))?, gpu()?);
    frame_rates(&gpu, &site.terrain, &site.poses(FRAMES))?;
    update_times(&gpu, &site.terrain, &site.poses(FRAMES))
}

/// As in the paper, patches are cached for many frames: each pose is timed once they have arrived.
fn frame_rates(gpu: &Gpu, whole: &Terrain, flight: &[Pose]) -> Outcome {
    let table = Table::new(
        "Patches cached",
        [("Frames a second", 0), ("Triangles", 0), ("The paper's frames a second", 0)],
    );
    for (column, side) in [257, 513, 1025].into_iter().enumerate() {
        let terrain = Square::of(whole, side)?.into_terrain()?;
        for (error_px, papers) in TABLE_1 {
            let mut studio = studio(gpu, tin(&terrain), error_px)?;
            let frame = |&pose| {
                studio.try_draw(pose)?;
                let (stats, seconds) = timed(|| studio.try_draw(pose));
                Ok((stats?.triangles as f64, seconds))
            };
            let (triangles, seconds): (Vec<_>, Vec<_>) =
                flight.iter().map(frame).collect::<Outcome<_>>()?;
            table.row(
                format!("{}² at {error_px} px", terrain.width()),
                [1.0 / median_of(seconds), mean_of(&triangles), papers[column].into()],
            );
        }
    }
    Ok(())
}

fn update_times(gpu: &Gpu, terrain: &Terrain, flight: &[Pose]) -> Outcome {
    let table = Table::new(
        "Updating every patch at 0.5 px",
        [("Longest, s", 3), ("Shortest, s", 3), ("Mean, s", 3), ("Triangles", 0)],
    );
    for (cells, [longest_s, shortest_s, mean_s]) in TABLE_2 {
        for (name, points) in [("bounded", TinPoints::Bounded), ("paper", TinPoints::Paper)] {
            let builder = tin(terrain).patch_cells(cells).tin_points(points);
            let (triangles, seconds) = updates(gpu, builder, 0.5, flight)?;
            let (mean_s, [shortest_s, longest_s]) = (mean_of(&seconds), range_of(seconds));
            table.row(
                format!("{cells} cells, `--tin-points {name}`"),
                [longest_s, shortest_s, mean_s, mean_of(&triangles)],
            );
        }
        table
            .row(format!("{cells} cells, as published"), [longest_s, shortest_s, mean_s, f64::NAN]);
    }
    Ok(())
}

/// The least that a mesher built on spade would take: it inserts the finished mesh's vertices in
/// their order, each with a neighbour as its hint, and measures no error.
fn spade_insertion_s(mesh: &Mesh) -> Outcome<f64> {
    let mut hints = vec![0; mesh.vertices().len()];
    for mut triangle in mesh.triangles().iter().map(|corners| corners.map(|i| i as usize)) {
        triangle.sort_unstable();
        (hints[triangle[1]], hints[triangle[2]]) = (triangle[0], triangle[1]);
    }
    let start = Instant::now();
    let mut spade = spade::DelaunayTriangulation::<spade::Point2<f64>>::new();
    let mut handles = Vec::new();
    for (vertex, hint) in mesh.vertices().iter().zip(hints) {
        let point = spade::Point2::new(vertex.x, vertex.z);
        handles.push(match handles.get(hint) {
            Some(&near) => spade.insert_with_hint(point, near)?,
            None => spade.insert(point)?,
        });
    }
    Ok(start.elapsed().as_secs_f64())
}
