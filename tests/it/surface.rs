//! The promises, on what the GPU really drew: a bounded error, no cracks and no popping.

use geomip::glam::UVec2;
use geomip::{Camera, Grid, Method, Metric, Morph, Pose, ReadOptions, Renderer, Select, Terrain};

use crate::common::shared;
use crate::picture::{GPU, SIZE, Studio, Truth, hostile, largest_jump_px, poses};

fn check_everywhere(terrain: &Terrain, name: &str) {
    let mut studio = Studio::new(terrain);
    for (exaggeration, errors) in [(1.0, &[0.5, 2.0, 8.0][..]), (5.0, &[2.0])] {
        let truth = Truth::new(terrain, exaggeration);
        studio.renderer.settings.exaggeration = exaggeration;
        for &error_px in errors {
            studio.renderer.settings.error_px = error_px;
            for pose in poses(terrain, exaggeration.into()) {
                studio.shoot(pose).check(&truth, error_px, name);
            }
        }
    }
}

#[test]
fn spikes_cliffs_and_odd_sizes_keep_the_bound() {
    for (size, spacing) in [
        ([513, 513], [30.0, 30.0]),
        ([700, 331], [10.0, 25.0]),
        ([2, 2], [50.0, 80.0]),
        ([38, 11], [0.5, 0.5]),
    ] {
        check_everywhere(&hostile(size, spacing, 1), &format!("{size:?}"));
    }
}

#[test]
fn every_layout_and_both_selections_keep_the_bound() {
    let terrain = hostile([420, 290], [20.0, 20.0], 2);
    let truth = Truth::new(&terrain, 1.0);
    for (grid, tile) in
        [(Grid::Tree, 9), (Grid::Tree, 33), (Grid::Flat, 9), (Grid::Flat, 17), (Grid::Flat, 65)]
    {
        let mut studio =
            Studio::with(&GPU, Renderer::builder(&terrain).grid(grid).tile_vertices(tile), SIZE);
        for (select, morph) in [
            (Select::Gpu, Morph::Distance),
            (Select::Cpu, Morph::Distance),
            (Select::Gpu, Morph::Off),
        ] {
            (studio.renderer.settings.select, studio.renderer.settings.morph) = (select, morph);
            for pose in &poses(&terrain, 1.0)[..2] {
                studio.shoot(*pose).check(
                    &truth,
                    2.0,
                    &format!("{grid:?} {tile} {select:?} {morph:?}"),
                );
            }
        }
    }
}

#[test]
fn the_full_method_draws_every_cell() {
    let terrain = hostile([257, 150], [20.0, 20.0], 3);
    let mut studio = Studio::with(&GPU, Renderer::builder(&terrain).method(Method::Full), SIZE);
    let picture = studio.shoot(Pose::new([2500.0, 6000.0, 4000.0], [2500.0, 0.0, 1500.0]));
    picture.check(&Truth::new(&terrain, 1.0), 0.02, "full");
    assert_eq!(picture.stats.triangles, 2 * 256 * 160);
}

#[test]
fn the_checks_see_a_coarse_surface_a_crack_and_de_boers_metric() {
    let terrain = hostile([513, 513], [30.0, 30.0], 1);
    let (truth, [low, high, ..]) = (Truth::new(&terrain, 1.0), poses(&terrain, 1.0));
    let mut studio = Studio::new(&terrain);
    let mut picture = studio.shoot(high);
    let middle = (SIZE.y / 2 * SIZE.x + SIZE.x / 2) as usize;
    picture.depth_m[middle] = f32::INFINITY;
    assert_eq!(picture.leaks(&truth, 2.0), 1);
    studio.renderer.settings.error_px = 8.0;
    assert!(studio.shoot(high).error_px(&truth) > 2.0);

    let builder =
        Renderer::builder(&terrain).grid(Grid::Flat).tile_vertices(65).metric(Metric::DeBoer);
    let mut studio = Studio::with(&GPU, builder, SIZE);
    studio.renderer.settings.error_px = 20.0;
    let picture = studio.shoot(low);
    assert_eq!(picture.leaks(&truth, picture.error_px(&truth) * 2.0), 0);
}

#[test]
fn the_ground_jumps_only_with_morphing_off() {
    let [on, off] =
        [Morph::Distance, Morph::Off].map(|morph| largest_jump_px(&GPU, morph).unwrap());
    println!("{on} px with morphing and {off} px without");
    assert!(on < 0.5 && off > 2.0, "{on} px with morphing and {off} px without");
}

#[test]
fn border_voids_are_holes_and_inner_ones_are_ground() {
    let height = |i: u32| {
        let (x, z) = (i % 301, i / 301);
        let void = z < 100 || (140..170).contains(&x) && (200..230).contains(&z);
        if void { f32::NAN } else { 500.0 + x as f32 }
    };
    let terrain = Terrain::from_heights(
        [301, 301],
        [10.0; 2],
        (0..301 * 301).map(height).collect::<Vec<_>>(),
    )
    .unwrap();
    let mut studio = Studio::new(&terrain);
    studio.renderer.settings.error_px = 0.05;
    let picture = studio.shoot(Pose::new([1500.0, 4000.0, 1500.0], [1500.0, 0.0, 1500.0]));
    let camera = Camera::new(picture.pose, SIZE);
    for (i, depth) in picture.depth_m.iter().enumerate() {
        let ray = camera.ray(UVec2::new(i as u32 % SIZE.x, i as u32 / SIZE.x).as_dvec2() + 0.5);
        let on_plane = picture.pose.eye + ray * (4000.0 - 650.0) / (0.1 * ray.x - ray.y);
        let inside_m =
            on_plane.x.min(3000.0 - on_plane.x).min(on_plane.z - 1000.0).min(3000.0 - on_plane.z);
        // A pixel covers 18 m.
        assert!(inside_m.abs() < 18.0 || depth.is_finite() == (inside_m > 0.0), "{on_plane}");
        assert!(
            depth.is_infinite() || (4000.0 - f64::from(*depth) - on_plane.y).abs() < 10.0,
            "{on_plane}"
        );
    }
}

#[test]
fn a_full_tile_list_lowers_the_detail_evenly() {
    let terrain = hostile([513, 513], [30.0, 30.0], 5);
    let truth = Truth::new(&terrain, 1.0);
    let mut studio = Studio::with(&GPU, Renderer::builder(&terrain).max_tiles(400), SIZE);
    (studio.renderer.settings.error_px, studio.renderer.settings.occlusion) = (0.5, false);
    for select in [Select::Gpu, Select::Cpu] {
        studio.renderer.settings.select = select;
        for pose in [0, 1, 3].map(|i| poses(&terrain, 1.0)[i]) {
            let picture = studio.shoot(pose);
            assert!(
                picture.stats.tile_list_full && (200..=400).contains(&picture.stats.tiles),
                "{:?}",
                picture.stats
            );
            picture.check(&truth, picture.stats.error_px, "a full list");
        }
    }
}

/// Fine tiles look their normals up at the vertices, and the one coarse tile at each pixel. The
/// ground is rough but low, so that both meshes put it in the same place.
#[test]
fn the_light_does_not_depend_on_the_level() {
    let mut random = fastrand::Rng::with_seed(6);
    let heights: Vec<_> = (0..1025 * 1025).map(|_| 6.0 * random.f32()).collect();
    let mut studio = Studio::new(&Terrain::from_heights([1025; 2], [10.0; 2], heights).unwrap());
    // These span the first three levels of normals, and the seams of their pages.
    for altitude_m in [1500.0, 2000.0, 3500.0] {
        let pose = Pose::new([5000.0, altitude_m, 5300.0], [5000.0, 0.0, 5300.0]);
        let [fine, coarse] = [0.01, 1000.0].map(|error_px| {
            studio.renderer.settings.error_px = error_px;
            (studio.draw(pose).triangles, studio.target.rgba().unwrap())
        });
        assert!(fine.0 > 100 * coarse.0);
        let mean_difference = |one: &[u8], other: &[u8]| {
            let differences = one.iter().zip(other).map(|(a, b)| f64::from(a.abs_diff(*b)));
            differences.sum::<f64>() / one.len() as f64
        };
        let [between, one_pixel_off] =
            [0, 4].map(|shift| mean_difference(&fine.1[shift..], &coarse.1));
        assert!(between < 1.0 && between < 0.2 * one_pixel_off, "{between} and {one_pixel_off}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn opengl_and_vulkan_both_keep_the_bound() {
    let terrain = hostile([700, 331], [100.0, 250.0], 7);
    let truth = Truth::new(&terrain, 1.0);
    for backend in [wgpu::Backend::Gl, wgpu::Backend::Vulkan] {
        let gpu = crate::picture::validated(backend.into());
        assert_eq!(gpu.adapter.get_info().backend, backend);
        let mut studio = Studio::with(&gpu, Renderer::builder(&terrain), SIZE);
        (studio.renderer.settings.error_px, studio.renderer.settings.profile) = (0.5, true);
        for pose in poses(&terrain, 1.0) {
            let picture = studio.shoot(pose);
            picture.check(&truth, 0.5, backend.to_str());
            assert!(picture.stats.passes.iter().any(|pass| pass.name == "draw"), "{backend}");
        }
    }
}

#[test]
fn real_terrains_keep_the_bound() {
    let plain = ReadOptions::default();
    for (file, options) in [
        ("alps/N45E006.hgt", plain.clone()),
        ("mount_hood/lf_elev_220_mt_hood_utm.tif", plain.clone()),
        ("slovenia_lidar/TM1_564_146.tif", plain.clone()),
        ("grand_canyon/gcanyon_elev_crop.bw.png", plain.clone()),
        ("puget_sound/ps_height_1k.png", plain.clone().spacing_m([160.0; 2]).height_scale(0.1)),
        // Too large to be loaded whole, and half of it is a hole.
        ("olympic_coast/N48W125.hgt.zip", plain),
    ] {
        let Some(path) = shared(&format!("data/terrains/{file}")) else { return };
        check_everywhere(&Terrain::open_with(&[path], &options).unwrap(), file);
    }
}
