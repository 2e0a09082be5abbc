//! The irregular methods: beside the tiles, beside pydelatin 0.4, and beside their papers.
//!
//! `cargo bench --bench meshes [-- methods|static|runtime|bertilsson|guedes|build|extract]`.
//! pydelatin is installed under `target/`, which needs `python3` with `venv`.

#[path = "../common/mod.rs"]
mod common;
mod methods;
mod pydelatin;
mod pyramid;
mod tin;

use common::measures::{Studio, Truth};
use common::{Outcome, PICTURE_PX};
use geomip::glam::DVec2;
use geomip::{Gpu, Pose, RendererBuilder};

/// Each time is the best of this many, taken in turns with the peer's.
const REPEATS: usize = 3;
/// The most samples a side that are meshed with no view.
const SIDE: u32 = 1025;

fn main() -> Outcome {
    if let [_, part, file, x_m, z_m, kind, error_m] = &Vec::from_iter(std::env::args())[..]
        && part == pyramid::BUILD_ONE
    {
        let spacing_m = DVec2::new(x_m.parse()?, z_m.parse()?);
        return pyramid::build_one(file.as_ref(), spacing_m, kind, error_m.parse()?);
    }
    common::run(
        &[
            ("methods", methods::side_by_side),
            ("static", tin::static_meshes),
            ("runtime", tin::runtime),
            ("bertilsson", tin::papers_tables),
            ("guedes", pyramid::experiment),
            ("build", pyramid::building),
            ("extract", pyramid::extraction),
        ],
        &[],
    )
}

/// With occlusion off, which the irregular methods do not have.
fn studio(gpu: &Gpu, builder: RendererBuilder, error_px: f32) -> Outcome<Studio> {
    let mut studio = Studio::open(gpu, builder, PICTURE_PX)?;
    (studio.renderer.settings.error_px, studio.renderer.settings.occlusion) = (error_px, false);
    Ok(studio)
}

/// The mean triangles of the frames, and the largest error in any of their depth images.
fn judge(mut studio: Studio, truth: &Truth, flight: &[Pose]) -> Outcome<[f64; 2]> {
    flight.iter().try_fold([0.0; 2], |[mean, worst_px], &pose| {
        let picture = studio.try_shoot(pose)?;
        let share = picture.stats.triangles as f64 / flight.len() as f64;
        Ok([mean + share, picture.error_px(truth).max(worst_px)])
    })
}
