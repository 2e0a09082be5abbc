//! The promises on a generated world.

use geomip::glam::{DVec3, UVec2};
use geomip::{Gpu, Morph, Pose, Renderer, Terrain};

use super::measures::{
    RoundTruth, Studio, largest_round_jump_px, round_jitter_px, world_poses, write_ring,
    write_world,
};
use crate::Outcome;
use crate::profile::agreement::Agreement;

const SIZE: UVec2 = UVec2::new(480, 270);
const COLUMNS: u32 = 600;
const ERROR_PX: f32 = 1.0;
const LARGEST_JITTER_PX: f64 = 0.05;

/// With `faulty`, it is drawn too coarse and does not morph.
pub fn check(gpu: &Gpu, largest_jump_px: f64, faulty: bool) -> Outcome<(bool, String)> {
    let folder = tempfile::tempdir()?;
    let terrain = Terrain::open(write_world(folder.path(), COLUMNS, "EPSG:4326")?)?;
    let globe = terrain.globe()?;
    let point = |i: u32| -> Outcome<DVec3> {
        let sample = UVec2::new(i % COLUMNS, i / COLUMNS).as_dvec2();
        let (at, degrees) =
            (sample * terrain.spacing_m(), (sample + 0.5) * 360.0 / f64::from(COLUMNS));
        let height_m = terrain.height_at(at.x, at.y)?.ok_or("the world has a hole")?;
        Ok(globe.position_m(degrees.x - 180.0, 90.0 - degrees.y, height_m.into()))
    };
    let points = (0..COLUMNS * terrain.height()).map(point).collect::<Outcome<_>>()?;
    let truth = RoundTruth::new(&terrain, globe.clone(), points, true)?;
    let flight: Vec<Pose> = world_poses(&globe)?.into_iter().map(|it| globe.pose(it)).collect();

    let mut studio = Studio::on_globe(gpu, Renderer::builder(&terrain), globe.clone(), SIZE)?;
    studio.renderer.settings.error_px = ERROR_PX * if faulty { 8.0 } else { 1.0 };
    let (mut worst, mut leaks) = (0.0_f64, 0);
    for &pose in &flight {
        let picture = studio.try_shoot(pose)?;
        if picture.ground_pixels() == 0 {
            return Err(format!("nothing is drawn from {}", globe.geo_pose(pose)).into());
        }
        worst = worst.max(truth.error_px(&picture) / f64::from(ERROR_PX));
        leaks += truth.leaks(&picture, ERROR_PX.into());
    }
    let ring = Terrain::open(write_ring(folder.path())?)?;
    let mut near = Studio::on_globe(gpu, Renderer::builder(&ring), ring.globe()?, SIZE)?;
    let jitter_px = round_jitter_px(&mut near, &ring.globe()?, [179.999, 47.22])?;
    let jump_px =
        largest_round_jump_px(gpu, &terrain, if faulty { Morph::Off } else { Morph::Distance })?;
    let cameras: Vec<_> = flight.iter().map(|&pose| globe.camera(pose, SIZE)).collect();
    let Studio { renderer, target, .. } = &studio;
    let Agreement { tiles, mismatched_tiles, .. } =
        Agreement::check(renderer, target.targets(), renderer.settings.error_px, 60.0, &cameras)?;
    let detail = format!(
        "{:.0}% of the tolerance, {leaks} rays through the ground, jumps of {jump_px:.2} px, jitter \
         of {jitter_px:.3} px, and {mismatched_tiles} of {tiles} tiles differ",
        100.0 * worst
    );
    let is_steady = jump_px < largest_jump_px && jitter_px < LARGEST_JITTER_PX;
    Ok((worst <= 1.0 && leaks + mismatched_tiles == 0 && is_steady, detail))
}
