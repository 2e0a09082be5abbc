//! Irregular meshes beside pydelatin 0.4, and the tables of Bertilsson and Goswami.
//!
//! `cargo bench --bench tin [-- static|runtime|tables]`. It needs `python3` with `venv`, installs
//! pydelatin under `target/`, and reads Puget Sound from `../shared`.

mod common;
#[path = "common/irregular.rs"]
mod irregular;

use std::time::Instant;

use common::{Outcome, header, is_wanted, median_of, verdict};
use geomip::{Gpu, Mesh, MeshOptions, Method, Pose, Renderer, RendererBuilder, Terrain, TinPoints};
use irregular::picture::Truth;
use irregular::{Puget, Pydelatin, judge, studio, timed};
use spade::Triangulation;

/// Each time is the best of this many, taken in turns with the peer's.
const REPEATS: usize = 3;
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

fn main() -> Outcome {
    let Some(puget) = Puget::open()? else { return Ok(()) };
    let (peer, gpu) = (Pydelatin::install(&puget.heights)?, Gpu::new()?);
    let flight: Vec<_> = puget.flight.iter().copied().step_by(4).collect();
    println!(
        "Puget Sound on {} cores and {}",
        rayon::current_num_threads(),
        gpu.adapter.get_info().name
    );
    if is_wanted("static") {
        static_meshes(&puget.terrain, &peer)?;
    }
    if is_wanted("runtime") {
        triangles_at_equal_error(&gpu, &puget.terrain, &flight);
        rebuilding(&gpu, &puget.terrain, &flight, &peer)?;
    }
    if is_wanted("tables") {
        table_1(&gpu, &puget, &flight)?;
        table_2(&gpu, &puget.terrain, &flight);
    }
    Ok(())
}

fn tin(terrain: &Terrain) -> RendererBuilder {
    Renderer::builder(terrain).method(Method::Tin)
}

fn static_meshes(terrain: &Terrain, peer: &Pydelatin) -> Outcome {
    header(&[
        "Limit, m",
        "True error, m",
        "Triangles",
        "pydelatin's",
        "Ratio (at most 1.02)",
        "Seconds",
        "pydelatin's",
        "Times as fast (at least 1.5, aim 3)",
        "spade, inserting alone",
    ]);
    for limit_m in [100.0, 20.0, 5.0] {
        let options = MeshOptions::default().max_error_m(limit_m);
        let mesh = terrain.mesh(&options)?;
        let [mut ours_s, mut peer_s, mut peer_triangles] = [f64::MAX; 3];
        for _ in 0..REPEATS {
            ours_s = ours_s.min(timed(|| terrain.mesh(&options)).1);
            let [triangles, seconds] = peer.mesh(limit_m)?;
            (peer_triangles, peer_s) = (triangles, peer_s.min(seconds));
        }
        let (triangles, error_m) = (mesh.triangles().len() as f64, mesh.max_error_m());
        let (size, speed) = (triangles / peer_triangles, peer_s / ours_s);
        let [within, small, fast] = [error_m <= limit_m, size <= 1.02, speed >= 1.5].map(verdict);
        println!(
            "| {limit_m} | {error_m:.4}, {within} | {triangles} | {peer_triangles} | {size:.3}, {small} \
             | {ours_s:.3} | {peer_s:.3} | {speed:.2}, {fast} | {:.3} |",
            spade_insertion_s(&mesh)?
        );
    }
    Ok(())
}

/// The TIN is given geomip's true error for its tolerance, so its own is no larger.
fn triangles_at_equal_error(gpu: &Gpu, terrain: &Terrain, flight: &[Pose]) {
    header(&[
        "--error",
        "geomip: true error, px",
        "Triangles",
        "TIN: true error, px",
        "Triangles",
        "Ratio (at most 0.5)",
        "Algorithm 1: true error, px",
        "Triangles",
    ]);
    let truth = Truth::new(terrain, 1.0);
    let fly = |builder, error_px| judge(&mut studio(gpu, builder, error_px), &truth, flight);
    for error_px in [1.0, 2.0, 4.0] {
        let [tiled, tiled_px] = fly(Renderer::builder(terrain), error_px);
        let [bounded, bounded_px] = fly(tin(terrain), tiled_px as f32);
        let [paper, paper_px] = fly(tin(terrain).tin_points(TinPoints::Paper), error_px);
        println!(
            "| {error_px} | {tiled_px:.2} | {tiled:.0} | {bounded_px:.2} | {bounded:.0} | {:.2}, {} \
             | {paper_px:.2} | {paper:.0} |",
            bounded / tiled,
            verdict(bounded <= 0.5 * tiled)
        );
    }
}

/// The triangles and seconds of each frame, when every visible patch is outdated.
fn updates(gpu: &Gpu, builder: RendererBuilder, error_px: f32, flight: &[Pose]) -> Vec<[f64; 2]> {
    let mut studio = studio(gpu, builder, error_px);
    studio.draw(flight[0]);
    let update = |&pose| {
        studio.renderer.settings.error_px *= 1.0 + 1e-6;
        let stats = studio.draw(pose);
        [stats.triangles as f64, stats.cpu_time.as_secs_f64()]
    };
    flight.iter().map(update).collect()
}

fn rebuilding(gpu: &Gpu, terrain: &Terrain, flight: &[Pose], peer: &Pydelatin) -> Outcome {
    header(&[
        "Rebuilding at, px",
        "M triangles a second",
        "pydelatin's at 20 m",
        "Ratio (at least 1)",
    ]);
    for error_px in [0.5, 1.0, 2.0] {
        let [mut ours, mut theirs] = [0.0_f64; 2];
        for _ in 0..REPEATS {
            let frames = updates(gpu, tin(terrain), error_px, flight);
            let [triangles, seconds] =
                [0, 1].map(|i| frames.iter().map(|frame| frame[i]).sum::<f64>());
            ours = ours.max(triangles / seconds / 1e6);
            let [triangles, seconds] = peer.mesh(20.0)?;
            theirs = theirs.max(triangles / seconds / 1e6);
        }
        println!(
            "| {error_px} | {ours:.2} | {theirs:.2} | {:.2}, {} |",
            ours / theirs,
            verdict(ours >= theirs)
        );
    }
    Ok(())
}

/// As in the paper, patches are cached for many frames: each pose is timed once they have arrived.
fn table_1(gpu: &Gpu, puget: &Puget, flight: &[Pose]) -> Outcome {
    header(&[
        "Table 1: error, px",
        "257²: fps (triangles)",
        "Paper",
        "513²",
        "Paper",
        "1025²",
        "Paper",
    ]);
    for (error_px, papers) in TABLE_1 {
        print!("| {error_px} |");
        for (step, paper) in [4, 2, 1].into_iter().zip(papers) {
            let terrain = puget.part([0, 0], (Puget::SIDE - 1) / step + 1, step)?;
            let (mut studio, mut triangles) = (studio(gpu, tin(&terrain), error_px), 0);
            let frame_s = median_of(flight.iter().map(|&pose| {
                triangles += studio.draw(pose).triangles;
                timed(|| studio.draw(pose)).1
            }));
            print!(" {:.0} ({}) | {paper} |", 1.0 / frame_s, triangles / flight.len() as u64);
        }
        println!();
    }
    Ok(())
}

fn table_2(gpu: &Gpu, terrain: &Terrain, flight: &[Pose]) {
    header(&[
        "Table 2: patch",
        "Bounded: max, min, mean s",
        "Triangles",
        "Algorithm 1",
        "Triangles",
        "Paper",
    ]);
    for (cells, [most, least, mean]) in TABLE_2 {
        print!("| {cells} |");
        for points in [TinPoints::Bounded, TinPoints::Paper] {
            let frames =
                updates(gpu, tin(terrain).patch_cells(cells).tin_points(points), 0.5, flight);
            let column = |i: usize| frames.iter().map(move |frame| frame[i]);
            let [triangles, mean_s] = [0, 1].map(|i| column(i).sum::<f64>() / frames.len() as f64);
            let (most_s, least_s) =
                (column(1).fold(0.0, f64::max), column(1).fold(f64::MAX, f64::min));
            print!(" {most_s:.3}, {least_s:.3}, {mean_s:.3} | {triangles:.0} |");
        }
        println!(" {most:.2}, {least:.2}, {mean:.2} |");
    }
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
