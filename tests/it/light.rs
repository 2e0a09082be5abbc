//! Light against geometry worked out by hand, and how it catches up in frames that must be quick.

use geomip::glam::{DVec2, UVec2};
use geomip::{Camera, Pose, Renderer, Select, Shading, Sun, Terrain};

use crate::picture::{GPU, Studio, hostile, poses};

const SAMPLES: UVec2 = UVec2::new(1100, 1030);
const SPACING_M: DVec2 = DVec2::new(10.0, 8.0);

/// A terrain of 5 × 5 pages from straight above, so large that the finest of them light it.
struct Map {
    studio: Studio,
    camera: Camera,
    rgba: Vec<u8>,
}

impl Map {
    fn new(height: impl Fn(DVec2) -> f64) -> Self {
        let sample = |i: u32| height(UVec2::new(i % SAMPLES.x, i / SAMPLES.x).as_dvec2()) as f32;
        let heights: Vec<_> = (0..SAMPLES.element_product()).map(sample).collect();
        let terrain = Terrain::from_heights(SAMPLES.into(), SPACING_M.into(), heights).unwrap();
        let (size, DVec2 { x, y: z }) = (UVec2::new(1300, 1000), terrain.extent_m() / 2.0);
        let mut studio = Studio::with(&GPU, Renderer::builder(&terrain), size);
        // Snow has one colour.
        let settings = &mut studio.renderer.settings;
        (settings.shading, settings.snow_line_m) = (Shading::Natural, Some(-3000.0));
        let pose = Pose::new([x, 20.0 * z, z], [x, 0.0, z]);
        Self { studio, camera: Camera::new(pose, size).fov_degrees(5.7), rgba: Vec::new() }
    }

    fn shine(&mut self, sun: Sun) {
        self.studio.renderer.settings.sun = sun;
        self.studio.target.render(&mut self.studio.renderer, &self.camera).unwrap();
        self.rgba = self.studio.target.rgba().unwrap();
    }

    /// Sunlight is the reddest part of the light.
    fn red(&self, sample: DVec2, height_m: f64) -> u8 {
        let (at_m, size) = (sample * SPACING_M, self.studio.size);
        let clip = self.camera.clip_from_world().project_point3([at_m.x, height_m, at_m.y].into());
        let pixel = ((clip.truncate() * DVec2::new(0.5, -0.5) + 0.5) * size.as_dvec2()).as_uvec2();
        self.rgba[4 * (pixel.y * size.x + pixel.x) as usize]
    }
}

#[test]
fn a_tower_casts_its_true_shadow_across_pages_from_every_side() {
    let middle = DVec2::new(540.0, 500.0);
    let mut map = Map::new(|at| if at.distance(middle) < 40.0 { 900.0 } else { 100.0 });
    for azimuth in [0.0, 25.0, 90.0, 130.0, 160.0, 225.0, 250.0, 300.0, 340.0] {
        let sun = Sun::new(azimuth, 15.0);
        map.shine(sun);
        let length_m = 800.0 / 15_f64.to_radians().tan();
        let away = -DVec2::new(sun.direction().x.into(), sun.direction().z.into()).normalize();
        let red = |along: f64, across: f64| {
            map.red(middle + (away * along + away.perp() * across) * length_m / SPACING_M, 100.0)
        };
        let (sunlit, shaded) = (red(-0.5, 0.5), red(0.7, 0.0));
        assert!(sunlit > shaded + 15, "{sunlit} and {shaded} from {azimuth}°");
        let is_near = |a: u8, b: u8| a.abs_diff(b) < (sunlit - shaded) / 4;
        for along in (20..=100).map(|percent| f64::from(percent) / 100.0) {
            // It is darker still in the hollow at the foot of the tower.
            assert!(
                is_near(red(along, 0.0).max(shaded), shaded),
                "{along} of the way, from {azimuth}°"
            );
        }
        for (along, across) in [(1.25, 0.0), (-0.3, 0.0), (0.6, 0.25), (0.6, -0.25)] {
            let found = red(along, across);
            assert!(
                is_near(found, sunlit),
                "{found} of {shaded} to {sunlit} at {along}, {across} from {azimuth}°"
            );
        }
    }
}

#[test]
fn a_valley_is_darker_than_a_ridge_and_a_plane_is_even_to_its_edges() {
    // With the sun on the horizon, all light is the sky's.
    let mut folds = Map::new(|at| 100.0 + 3.0 * (at.x % 200.0 - 100.0).abs());
    folds.shine(Sun::new(0.0, 0.0));
    let [valley, ridge] = [(500.0, 100.0), (600.0, 400.0)].map(|(x, height_m)| {
        (0..200)
            .map(|z| u32::from(folds.red(DVec2::new(x, f64::from(400 + z)), height_m)))
            .sum::<u32>()
    });
    assert!(valley + 200 < ridge, "{valley} and {ridge}");

    let height = |at: DVec2| 500.0 + 0.5 * at.x;
    let mut plane = Map::new(height);
    plane.shine(Sun::new(270.0, 60.0));
    let means = [30.0, 255.0, 256.0, 257.0, 512.0, 700.0, 1024.0, 1060.0].map(|x| {
        let column = (300..700).map(|z| DVec2::new(x, z.into()));
        column.map(|at| u32::from(plane.red(at, height(at)))).sum::<u32>() / 400
    });
    assert!(means.iter().all(|mean| mean.abs_diff(means[4]) <= 3), "{means:?}");
}

#[test]
fn neighbouring_pages_agree_along_their_edge() {
    let hills = |at: DVec2| 300.0 + 100.0 * (at.x * 0.03).sin() * (at.y * 0.04).cos();
    let mut map = Map::new(hills);
    map.shine(Sun::new(250.0, 8.0));
    // How much the picture changes across a column.
    let change = |x: f64| -> u32 {
        let red = |x: f64, z: u32| map.red(DVec2::new(x, z.into()), hills(DVec2::new(x, z.into())));
        (100..900).map(|z| u32::from(red(x - 1.0, z).abs_diff(red(x + 1.0, z)))).sum()
    };
    for edge in [256.0, 512.0, 768.0] {
        let beside = change(edge - 4.0).max(change(edge + 4.0));
        assert!(
            2 * change(edge) < 3 * beside,
            "{} at {edge}, and {beside} beside it",
            change(edge)
        );
    }
}

#[test]
fn responsive_frames_catch_up_with_every_change_and_end_as_complete_ones() {
    let terrain = hostile([1100, 800], [10.0; 2], 2);
    let [mut quick, mut patient] = [(); 2].map(|()| Studio::new(&terrain));
    let pose = poses(&terrain, 1.0)[0];
    quick.renderer.settings.select = Select::Cpu;
    quick.draw(pose);
    let changes: [fn(&mut geomip::Settings); 5] = [
        |it| it.select = Select::Gpu,
        |it| it.shading = Shading::Natural,
        |it| it.sun = Sun::new(100.0, 10.0),
        |it| it.sea_level_m = Some(-20.0),
        |it| it.shading = Shading::Slope,
    ];
    for (number, change) in changes.into_iter().enumerate() {
        change(&mut patient.renderer.settings);
        assert_eq!(patient.draw(pose).pending, 0);
        let settings = &mut quick.renderer.settings;
        *settings = patient.renderer.settings.clone();
        (settings.complete, settings.responsive) = (false, true);
        let lagging = (0..20_000).take_while(|_| {
            assert!(quick.shoot(pose).ground_pixels() > 0);
            quick.renderer.is_loading()
        });
        let lagging = lagging.count();
        // A GPU may light all of so small a terrain at once.
        let is_software = GPU.adapter.get_info().device_type == wgpu::DeviceType::Cpu;
        assert!(
            lagging < 20_000 && (lagging > 0 || number != 1 || !is_software),
            "change {number}"
        );
        assert!(quick.target.rgba().unwrap() == patient.target.rgba().unwrap(), "change {number}");
    }
}
