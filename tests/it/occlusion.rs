//! Occlusion culling drops tiles and never a pixel.

use geomip::glam::{DVec2, DVec3};
use geomip::{Pose, Terrain};

use crate::common::shared;
use crate::picture::{Studio, hostile};

/// Jumps about near the ground, and now and then under it or off the edge. Returns the share of
/// the triangles that were still drawn.
fn check_unchanged(terrain: &Terrain, exaggeration: f32, frames: u32) -> f64 {
    let mut random = fastrand::Rng::with_seed(5);
    let mut studio = Studio::new(terrain);
    studio.renderer.settings.exaggeration = exaggeration;
    let mut triangles = [0, 0];
    for _ in 0..frames {
        let at = terrain.extent_m() * (DVec2::new(random.f64(), random.f64()) * 1.1 - 0.05);
        let ground = terrain.height_at(at.x, at.y).unwrap().unwrap_or(terrain.statistics().min_m);
        let clearance = (12.0 * random.f64().powi(2) - 0.2) * terrain.spacing_m().x;
        let eye = DVec3::new(at.x, f64::from(ground * exaggeration) + clearance, at.y);
        let heading = DVec2::from_angle(7.0 * random.f64());
        let pose = Pose::new(eye, eye + DVec3::new(heading.x, 0.3 - random.f64(), heading.y));
        studio.renderer.settings.error_px = [1.0, 2.0, 8.0][random.usize(..3)];
        let [on, off] = [true, false].map(|occlusion| {
            studio.renderer.settings.occlusion = occlusion;
            studio.shoot(pose)
        });
        assert!(on.depth_m == off.depth_m, "the picture changes from {pose}");
        triangles = [triangles[0] + on.stats.triangles, triangles[1] + off.stats.triangles];
    }
    triangles[0] as f64 / triangles[1] as f64
}

#[test]
fn hidden_tiles_are_dropped_and_the_depth_is_the_same() {
    let terrain = hostile([700, 531], [30.0, 20.0], 13);
    assert!(check_unchanged(&terrain, 1.0, 40) < 0.9);
    assert!(check_unchanged(&terrain, 5.0, 20) < 0.7);
}

#[test]
fn what_shows_through_a_hole_is_kept() {
    // Slots run in from the north edge, across ridges.
    let height = |i: u32| {
        let (x, z) = (i % 400, i / 400);
        if x % 130 > 115 && z < 330 {
            f32::NAN
        } else {
            150.0 * ((x as f32 * 0.06).sin() + (z as f32 * 0.05).sin())
        }
    };
    let terrain =
        Terrain::from_heights([400; 2], [10.0; 2], (0..400 * 400).map(height).collect::<Vec<_>>())
            .unwrap();
    assert!(check_unchanged(&terrain, 1.0, 60) < 1.0);
}

#[test]
fn the_alps_look_the_same() {
    let Some(path) = shared("data/terrains/alps/N45E006.hgt") else { return };
    assert!(check_unchanged(&Terrain::open(path).unwrap(), 1.0, 30) < 0.8);
}

/// A valley at one end of a long terrain, whose wall hides all the rest.
#[test]
fn ground_that_near_ground_hides_is_not_walked_and_the_depth_is_the_same() {
    let long = hostile([3000, 420], [10.0; 2], 3);
    assert!(check_unchanged(&long, 1.0, 30) < 0.9);
    long.set_heights([200, 0], [40, 420], &[1500.0; 40 * 420]).unwrap();
    let mut studio = Studio::new(&long);
    let pose = Pose::new([300.0, 400.0, 2100.0], [9000.0, 400.0, 2100.0]);
    studio.renderer.settings.error_px = 0.5;
    let [on, off] = [true, false].map(|occlusion| {
        studio.renderer.settings.occlusion = occlusion;
        studio.shoot(pose)
    });
    assert!(on.depth_m == off.depth_m);
    assert!(2 * on.stats.walked_tiles < off.stats.walked_tiles, "{:?} {:?}", on.stats, off.stats);
}
