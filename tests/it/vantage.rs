//! The named views, and what the program says and writes of a picture.

use geomip::glam::{DVec2, UVec2};
use geomip::{Renderer, Terrain, Vantage};

use crate::common::{geomip, stderr};
use crate::picture::{GPU, Picture, SIZE, Studio, hostile, write_world};
use crate::shading::{land, tower};

/// The least and the most of the ground's pixels, from -1 to 1 across the picture.
fn bounds(picture: &Picture) -> [DVec2; 2] {
    let UVec2 { x: width, y: height } = picture.size;
    let ground = (0..width * height).filter(|&i| picture.depth_m[i as usize].is_finite());
    let clip = |i| (UVec2::new(i % width, i / width).as_dvec2() + 0.5) / picture.size.as_dvec2();
    let points: Vec<_> = ground.map(|i| 2.0 * clip(i) - 1.0).collect();
    [DVec2::min, DVec2::max].map(|end| points.iter().copied().reduce(end).unwrap())
}

fn assert_framed(picture: &Picture, least: f64) {
    let [first, last] = bounds(picture);
    let is_inside = first.min_element() > -0.99 && last.max_element() < 0.99;
    let share = (last - first).max_element() / 2.0;
    assert!(is_inside && share > least, "it spans {first} to {last} from {}", picture.pose);
}

#[test]
fn the_whole_and_the_top_hold_all_the_ground_and_little_else() {
    let margin = |i: u32| if i % 300 < 180 { f32::NAN } else { (i / 300) as f32 };
    let heights: Vec<_> = (0..300 * 300).map(margin).collect();
    for terrain in [
        hostile([700, 90], [10.0; 2], 3),
        hostile([130, 400], [0.5, 0.2], 4),
        Terrain::from_heights([300; 2], [10.0; 2], heights).unwrap(),
    ] {
        for size in [SIZE, UVec2::new(120, 200)] {
            let mut studio = Studio::with(&GPU, Renderer::builder(&terrain), size);
            for (vantage, least) in [(Vantage::Whole, 0.6), (Vantage::Top, 0.85)] {
                let pose = terrain.pose_from(vantage, 1.0, size, 60.0).unwrap();
                assert_framed(&studio.shoot(pose), least);
                let is_plumb = (pose.eye - pose.target).with_y(0.0).length() == 0.0;
                assert_eq!(is_plumb, vantage == Vantage::Top);
            }
        }
    }
}

#[test]
fn the_first_view_faces_a_peak_from_afar_and_shows_other_ground_whole() {
    let first = |terrain: &Terrain| terrain.first_pose(1.0).unwrap();
    let peak = land([900, 900], |x, z| 900.0 - 4.0 * (x - 400.0).hypot(z - 500.0).min(200.0));
    let eye = first(&peak).eye;
    let beneath_m = peak.height_at(eye.x, eye.z).unwrap().expect("the eye is over the terrain");
    assert!(eye.y - f64::from(beneath_m) > 400.0);

    let plateau = land([900, 900], |x, _| 900.0 - 300.0 * f32::from((x - 400.0).abs() < 20.0));
    let whole = plateau.pose_from(Vantage::Whole, 1.0, [16, 9], 60.0).unwrap();
    assert_eq!(first(&plateau), whole);
    let coast = land([900, 900], |x, z| (200.0 - z).max(0.0) * (1.0 + x / 900.0));
    assert!(first(&coast).target.z < 2500.0, "{}", first(&coast));
    // It rises to the west.
    let slope = land([900, 900], |x, _| 5000.0 - 5.0 * x);
    assert!(first(&slope).eye.x > slope.extent_m().x);
    assert_framed(&Studio::new(&slope).shoot(first(&slope)), 0.5);
}

#[test]
fn the_first_pose_shows_any_terrain() {
    let peak = |x: f32, z: f32| 900.0 - 3.0 * (x - 560.0).hypot(z - 300.0).min(250.0);
    let eaten = |x: f32, z: f32| if x > 570.0 && z > 310.0 { f32::NAN } else { peak(x, z) };
    for (terrain, exaggeration, least) in [
        (land([2, 2], |x, z| x + z), 1.0, 0.15),
        (land([2, 2], |_, _| -7.0), 1.0, 0.15),
        (land([900, 40], tower), 1.0, 0.01),
        (land([500, 500], |_, _| 0.0), 1.0, 0.35),
        (land([640, 640], eaten), 1.0, 0.3),
        (land([640, 640], peak), 30.0, 0.02),
        (hostile([400, 700], [0.02, 0.05], 9), 1.0, 0.25),
    ] {
        let pose = terrain.first_pose(exaggeration).unwrap();
        let beneath = terrain.height_at(pose.eye.x, pose.eye.z).unwrap();
        assert!(beneath.is_none_or(|metres| pose.eye.y > f64::from(metres) * exaggeration));
        let mut studio = Studio::new(&terrain);
        studio.renderer.settings.exaggeration = exaggeration as f32;
        let share = studio.shoot(pose).ground_pixels() as f64 / f64::from(SIZE.element_product());
        assert!((least..0.9).contains(&share), "ground fills {share} of the picture from {pose}");
    }
}

#[test]
fn a_world_is_framed_too() {
    let folder = tempfile::tempdir().unwrap();
    let terrain = Terrain::open(write_world(folder.path(), 180, "EPSG:4326").unwrap()).unwrap();
    let globe = terrain.globe().unwrap();
    let mut studio =
        Studio::on_globe(&GPU, Renderer::builder(&terrain), globe.clone(), SIZE).unwrap();
    for vantage in [Vantage::First, Vantage::Whole, Vantage::Top] {
        assert_framed(
            &studio.shoot(globe.pose(globe.pose_from(vantage, SIZE, 60.0).unwrap())),
            0.85,
        );
    }
}

#[test]
fn a_polder_is_dry_until_it_is_flooded_and_a_jpeg_shows_it() {
    let folder = tempfile::tempdir().unwrap();
    let header = "ncols 3\nnrows 3\nxllcenter 0\nyllcenter 0\ncellsize 100\n";
    let heights = "-4 -4 1\n-4 -4.5 1\n-4 -4 1\n";
    std::fs::write(folder.path().join("polder.asc"), format!("{header}{heights}")).unwrap();
    let is_wet = |options: &str| {
        let mut render = geomip();
        render.current_dir(&folder).args([
            "render",
            "polder.asc",
            "--size",
            "64x64",
            "-o",
            "a.JPG",
        ]);
        let said = stderr(render.args(["--view", "top"]).args(options.split_whitespace()), 0);
        let bytes = std::fs::read(folder.path().join("a.JPG")).unwrap();
        let picture = image::load_from_memory_with_format(&bytes, image::ImageFormat::Jpeg);
        let [_, green, blue] = picture.unwrap().into_rgb8()[(20, 32)].0;
        (blue > green, said.contains("--sea-level"))
    };
    assert_eq!(["", "--sea-level 0"].map(is_wet), [(false, true), (true, false)]);
}
