//! Sharpness, filtering, fading, the limit on memory, layers and light.

use std::time::Duration;

use geomip::glam::{DVec2, UVec2};
use geomip::{Camera, Imagery, Method, Pose, Renderer, Shading, Sun, Terrain};

use super::files::gdal;
use super::single::{Single, photograph};
use super::{drape, imagery, level_ground, map_view, noise, picture, shoot, strays};
use crate::picture::{GPU, SIZE, Studio, hostile, poses};

#[test]
fn a_picture_wider_than_any_texture_is_sharp_to_its_last_pixel_with_every_method() {
    let size = UVec2::new(17_000, 230);
    let (terrain, imagery) = (level_ground(size.as_dvec2()), imagery(size, noise));
    for method in [Method::Geomip, Method::Tin, Method::Pdt, Method::Full] {
        let builder = Renderer::builder(&terrain).method(method);
        let mut studio = drape(Studio::with(&GPU, builder, SIZE), &imagery);
        for corner in [UVec2::ZERO, size - SIZE] {
            let drawn = shoot(&mut studio, &map_view(corner.as_dvec2(), 1.0));
            assert_eq!(strays(&drawn, |at| noise(corner + at)).len(), 0, "{method:?} at {corner}");
        }
    }
}

#[test]
fn pages_look_like_one_mipmapped_texture() {
    let (size, extent_m) = (UVec2::splat(1024), DVec2::new(1000.0, 1300.0));
    let single = Single::new(size, extent_m, photograph);
    let mut studio = drape(Studio::new(&level_ground(extent_m)), &imagery(size, photograph));
    for (eye, target) in [
        ([500.0, 330.0, 600.0], [510.0, 0.0, 590.0]),
        ([100.0, 120.0, 1200.0], [400.0, 0.0, 800.0]),
        ([30.0, 15.0, 40.0], [900.0, 0.0, 1000.0]),
        ([500.0, 9000.0, 5000.0], [500.0, 0.0, 600.0]),
    ] {
        let camera = Camera::new(Pose::new(eye, target), SIZE);
        let [mean, most] = single.differences(&camera, SIZE, &shoot(&mut studio, &camera));
        assert!(mean < 0.6 && most < 3.0, "from {eye:?}: {mean} shades, and up to {most}");
    }
}

#[test]
fn a_picture_that_is_read_in_parts_looks_like_one_in_memory() {
    let (folder, size) = (tempfile::tempdir().unwrap(), UVec2::splat(2048));
    picture(size, photograph).save(folder.path().join("a.bmp")).unwrap();
    let lines =
        ["gdal_translate -co TILED=YES a.bmp a.tif", "gdaladdo -r rms a.tif 2 4 8 16 32 64"];
    if !lines.iter().all(|line| gdal(folder.path(), line)) {
        return;
    }
    let whole = imagery(size, photograph);
    let parts = Imagery::open(folder.path().join("a.tif")).unwrap();
    // Under the steep one, a cell is as large as a page.
    let mut random = fastrand::Rng::with_seed(3);
    let steep = Vec::from_iter((0..17 * 17).map(|_| 250.0 * random.f32()));
    let steep = Terrain::from_heights([17, 17], [100.0; 2], steep).unwrap();
    for terrain in [hostile([257, 257], [16.0; 2], 4), steep] {
        let mut moving = drape(Studio::new(&terrain), &parts);
        let mut reference = drape(Studio::new(&terrain), &whole);
        for pose in poses(&terrain, 1.0) {
            let camera = Camera::new(pose, SIZE);
            let expected = shoot(&mut reference, &camera);
            let colour =
                |at: UVec2| [0, 1, 2].map(|i| expected[4 * (at.y * SIZE.x + at.x) as usize + i]);
            for studio in [&mut drape(Studio::new(&terrain), &parts), &mut moving] {
                let off = strays(&shoot(studio, &camera), colour);
                assert!(off.len() <= 10, "{} pixels from {pose}, such as {}", off.len(), off[0]);
            }
        }
    }
}

#[test]
fn late_pages_blend_in_and_end_as_a_complete_frame_does() {
    let size = UVec2::splat(1024);
    let chequer = |at: UVec2| [(at / 8 % 2).element_sum() as u8 % 2 * 255; 3];
    let mut studio = drape(Studio::new(&level_ground(size.as_dvec2())), &imagery(size, chequer));
    shoot(&mut studio, &map_view(DVec2::ZERO, 32.0));
    let settings = &mut studio.renderer.settings;
    (settings.complete, settings.responsive) = (false, true);
    settings.frame_time = Some(Duration::from_millis(20));
    let camera = map_view(DVec2::splat(304.0), 1.0);
    let mut last = shoot(&mut studio, &camera);
    assert!(studio.renderer.is_loading() && last.chunks(4).all(|it| (150..210).contains(&it[0])));
    while studio.renderer.is_loading() {
        let next = shoot(&mut studio, &camera);
        let jump = next.iter().zip(&last).map(|(a, b)| a.abs_diff(*b)).max().unwrap();
        // Up to three levels fade in together, by a tenth each.
        assert!(jump <= 55, "a pixel jumped by {jump}");
        last = next;
    }
    assert_eq!(strays(&last, chequer).len(), 0);
}

#[test]
fn a_small_cache_is_kept_to_and_lowers_the_detail() {
    let size = UVec2::splat(1024);
    let (terrain, imagery) = (level_ground(size.as_dvec2()), imagery(size, photograph));
    let builder = Renderer::builder(&terrain).memory_mib(8);
    let mut small = drape(Studio::with(&GPU, builder, SIZE), &imagery);
    let mut roomy = drape(Studio::new(&terrain), &imagery);
    // These take turns in the slots, and then one needs more than there are.
    let near = [0.0, 800.0, 400.0, 600.0, 200.0, 0.0].map(|corner| (corner, 0.5));
    for (corner, pixel_m) in near.into_iter().chain([(100.0, 1.85)]) {
        let camera = map_view(DVec2::splat(corner), pixel_m);
        let [own, best] = [&mut small, &mut roomy].map(|studio| shoot(studio, &camera));
        let stats = small.renderer.finish().unwrap();
        assert!(stats.cache_bytes <= 8 << 20 && stats.cache_too_small == (pixel_m > 1.0));
        let most = own.iter().zip(&best).map(|(a, b)| a.abs_diff(*b)).max().unwrap();
        assert!((most > 0) == stats.cache_too_small && most < 30, "{most} shades at {corner}");
    }
}

#[test]
fn layers_lie_over_each_other_and_over_the_ground() {
    let band = |colour: [u8; 4], columns: std::ops::Range<usize>| {
        let pixel = |x| if columns.contains(&x) { colour } else { [0; 4] };
        Imagery::from_rgba([96, 1], &Vec::from_iter((0..96).flat_map(pixel))).unwrap()
    };
    let all = band([200, 0, 0, 128], 24..72).over(&band([0, 0, 200, 255], 0..48));
    let mut studio = drape(Studio::new(&level_ground(SIZE.as_dvec2())), &all);
    let drawn = shoot(&mut studio, &map_view(DVec2::ZERO, 1.0));
    let quarters = [[0, 0, 200], [100, 0, 100], [227, 127, 127], [255; 3]];
    let off = strays(&drawn, |at| quarters[at.x as usize / 96]);
    assert!(off.iter().all(|at| (at.x + 4) % 96 < 8), "{:?}", off.first());
}

/// A ridge from north to south, all of it under snow, and orange imagery that ends at a column.
fn snowy(last_of_100: usize) -> (Studio, Camera) {
    let heights = (0..33 * 33).map(|i| 80.0 - 5.0 * (16.0 - (i % 33) as f32).abs());
    let terrain = Terrain::from_heights([33, 33], [14.0, 10.0], Vec::from_iter(heights)).unwrap();
    let pixel = |x| if x <= last_of_100 { [180, 110, 50, 255] } else { [0; 4] };
    let orange = Imagery::from_rgba([100, 1], &Vec::from_iter((0..100).flat_map(pixel))).unwrap();
    let mut studio = drape(Studio::new(&terrain), &orange);
    let settings = &mut studio.renderer.settings;
    (settings.shading, settings.sun) = (Shading::Natural, Sun::new(270.0, 15.0));
    (settings.snow_line_m, settings.sea_level_m) = (Some(-5000.0), None);
    (studio, map_view(DVec2::new(18.0, 30.0), 1.1))
}

fn along_the_middle(rgba: &[u8], x: u32) -> [f32; 3] {
    [0, 1, 2].map(|channel| rgba[4 * (SIZE.y / 2 * SIZE.x + x) as usize + channel].into())
}

#[test]
fn imagery_is_lit_gently_unless_asked_otherwise() {
    let (mut studio, camera) = snowy(99);
    let lights = [0.0, studio.renderer.settings.imagery_light, 1.0];
    let [none, usual, full] = lights.map(|light| {
        studio.renderer.settings.imagery_light = light;
        let drawn = shoot(&mut studio, &camera);
        [130, 250].map(|x| along_the_middle(&drawn, x)[0])
    });
    assert!(none.iter().all(|red| (red - 180.0).abs() < 8.0), "{none:?}");
    let [usual, full] = [usual, full].map(|[sunny, shaded]| sunny - shaded);
    assert!(usual > 10.0 && usual < 0.5 * full, "{usual} of {full}");
}

#[test]
fn a_thin_strip_past_its_edge_gets_no_snow_but_a_wide_part_does() {
    for (last, has_snow) in [(94, false), (70, true)] {
        let (mut studio, camera) = snowy(last);
        let [red, _, blue] = along_the_middle(&shoot(&mut studio, &camera), SIZE.x - 2);
        assert_eq!(blue > 0.8 * red, has_snow, "{red}, {blue}");
    }
}
