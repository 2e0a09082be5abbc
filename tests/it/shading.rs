//! The colours of drawn pictures: light, air, water, imagery, maps and anti-aliasing.

use std::collections::HashSet;

use geomip::glam::{DVec2, UVec2, Vec3};
use geomip::{Camera, Imagery, Offscreen, Pose, Renderer, Shading, Sun, Terrain};

use crate::common::{geomip, stderr};
use crate::picture::{GPU, SIZE, Studio, hostile, poses};

const MAPS: [Shading; 4] =
    [Shading::Hillshade, Shading::Elevation, Shading::Slope, Shading::Contours];

/// A picture, and the camera that took it.
pub struct Photo {
    pub pixels: Vec<Vec3>,
    camera: Camera,
}

impl Photo {
    pub fn of(studio: &mut Studio, camera: Camera) -> Self {
        studio.target.render(&mut studio.renderer, &camera).unwrap();
        let colour = |pixel: &[u8]| Vec3::new(pixel[0].into(), pixel[1].into(), pixel[2].into());
        Self { pixels: studio.target.rgba().unwrap().chunks(4).map(colour).collect(), camera }
    }

    pub fn pixel(&self, at: UVec2) -> Vec3 {
        self.pixels[(at.y * SIZE.x + at.x) as usize]
    }

    /// Where a point of the world appears.
    pub fn at(&self, point: [f64; 3]) -> Vec3 {
        let clip = self.camera.clip_from_world().project_point3(point.into()).truncate();
        self.pixel(((clip * DVec2::new(0.5, -0.5) + 0.5) * SIZE.as_dvec2()).as_uvec2())
    }

    /// The largest difference in a channel of each pixel, in rising order.
    fn differences(&self, other: &Self) -> Vec<f32> {
        let pairs = self.pixels.iter().zip(&other.pixels);
        let mut differences: Vec<_> = pairs.map(|(a, b)| (a - b).abs().max_element()).collect();
        differences.sort_by(f32::total_cmp);
        differences
    }

    /// What all but one pixel in a thousand differ by at most.
    pub fn difference(&self, other: &Self) -> f32 {
        self.differences(other)[self.pixels.len() * 999 / 1000]
    }
}

/// Samples 10 m apart.
pub fn land(size: [u32; 2], height: impl Fn(f32, f32) -> f32) -> Terrain {
    let heights =
        (0..size[0] * size[1]).map(|i| height((i % size[0]) as f32, (i / size[0]) as f32));
    Terrain::from_heights(size, [10.0; 2], heights.collect::<Vec<_>>()).unwrap()
}

pub fn studio(terrain: &Terrain, shading: Shading) -> Studio {
    let mut studio = Studio::new(terrain);
    studio.renderer.settings.shading = shading;
    studio
}

/// From so high that it is a map, and just wide enough for the terrain from north to south.
pub fn from_above(terrain: &Terrain) -> Camera {
    let DVec2 { x, y: z } = terrain.extent_m() / 2.0;
    let pose = Pose::new([x, 200.0 * z, z], [x, 0.0, z]);
    Camera::new(pose, SIZE).fov_degrees(2.0 * 0.0049_f64.to_degrees())
}

pub fn brightness(colour: Vec3) -> f32 {
    colour.element_sum() / 3.0
}

pub fn tower(x: f32, z: f32) -> f32 {
    if (x - 256.0).hypot(z - 160.0) < 20.0 { 500.0 } else { 100.0 }
}

#[test]
fn a_shadow_falls_away_from_the_sun_and_grows_with_exaggeration() {
    let terrain = land([513, 321], tower);
    let mut studio = studio(&terrain, Shading::Natural);
    // Whether the ground is dark at 600 and at 1400 m east of the tower, and as far west.
    let mut shadows = |azimuth, exaggeration| {
        studio.renderer.settings.sun = Sun::new(azimuth, 30.0);
        studio.renderer.settings.exaggeration = exaggeration;
        let photo = Photo::of(&mut studio, from_above(&terrain));
        let open = brightness(photo.at([2560.0, 100.0, 400.0]));
        [3160.0, 3960.0, 1960.0, 1160.0]
            .map(|x| brightness(photo.at([x, 100.0, 1600.0])) < 0.7 * open)
    };
    assert_eq!(shadows(270.0, 1.0), [true, false, false, false]);
    assert_eq!(shadows(90.0, 1.0), [false, false, true, false]);
    assert_eq!(shadows(90.0, 2.0), [false, false, true, true]);
}

#[test]
fn no_colour_of_the_ground_follows_the_mesh() {
    let terrain = Terrain::generate(513, 3).unwrap();
    for shading in MAPS.into_iter().chain([Shading::Natural, Shading::Levels]) {
        let mut studio = studio(&terrain, shading);
        let [fine, coarse] = [0.001, 4.0].map(|error_px| {
            studio.renderer.settings.error_px = error_px;
            Photo::of(&mut studio, from_above(&terrain))
        });
        // Only the middle is seen from straight above.
        let middle = (0..1600).map(|i| SIZE / 2 + UVec2::new(i % 40, i / 40) - 20);
        let most = middle.map(|at| (fine.pixel(at) - coarse.pixel(at)).abs().max_element());
        let most = most.fold(0.0, f32::max);
        assert_eq!(most <= 6.0, shading != Shading::Levels, "{shading:?} differs by {most}");
    }
}

#[test]
fn distant_ground_does_not_shimmer() {
    let terrain = Terrain::generate(1025, 5).unwrap();
    let mut studio = studio(&terrain, Shading::Natural);
    // Looking down, three samples or so lie in a pixel, and the ground moves by a sixth of one.
    let [before, after] = [0.0, 16.0].map(|x| {
        let pose = Pose::new([15e3 + x, 20e3, 15e3], [15e3 + x, 0.0, 15e3]);
        Photo::of(&mut studio, Camera::new(pose, SIZE))
    });
    let middle = || (0..200 * 200).map(|i| SIZE / 2 + UVec2::new(i % 200, i / 200) - 100);
    let change = |other: &Photo, step: UVec2| -> f32 {
        middle().map(|at| before.pixel(at).distance(other.pixel(at + step))).sum()
    };
    // A smooth picture changes by a sixth of what a whole pixel's step does, and aliased samples by half.
    let share = change(&after, UVec2::ZERO) / change(&before, UVec2::X);
    assert!((0.1..0.3).contains(&share), "it changes by {share} of a pixel's step");
}

#[test]
fn the_sea_is_blue_and_the_sky_and_the_sea_can_be_left_out() {
    let terrain = land([200, 200], |x, _| (x - 100.0).max(0.0));
    let camera = Camera::new(Pose::new([1000.0, 500.0, 1900.0], [1000.0, 200.0, 1000.0]), SIZE);
    let mut studio = studio(&terrain, Shading::Natural);
    let is_blue = |colour: Vec3| colour.z > colour.y && colour.z > 1.3 * colour.x;
    let sky = |photo: &Photo| [1, 30].map(|y| photo.pixel(UVec2::new(190, y)));
    let photo = Photo::of(&mut studio, camera);
    assert!(is_blue(photo.at([800.0, 0.0, 1300.0])) && !is_blue(photo.at([1200.0, 20.0, 1300.0])));
    assert!(brightness(sky(&photo)[0]) + 5.0 < brightness(sky(&photo)[1]));

    (studio.renderer.settings.sky, studio.renderer.settings.sea_level_m) = (false, None);
    let photo = Photo::of(&mut studio, camera);
    assert!(!is_blue(photo.at([800.0, 0.0, 1300.0])));
    assert_eq!(sky(&photo)[0], sky(&photo)[1]);
}

#[test]
fn a_pack_is_coloured_as_its_source_and_within_its_memory() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["land.tif", "land.gmip"] {
        let mut generate = geomip();
        stderr(
            generate.args(["generate", "--samples", "900", "-o"]).arg(folder.path().join(name)),
            0,
        );
    }
    let [source, pack] =
        ["land.tif", "land.gmip"].map(|name| Terrain::open(folder.path().join(name)).unwrap());
    let pose = source.first_pose(1.0).unwrap();
    assert_eq!(pack.first_pose(1.0).unwrap(), pose);
    let mut studios = [&source, &pack].map(Studio::new);
    // Natural comes last, when the pages are in already.
    for shading in MAPS.into_iter().chain([Shading::Natural]) {
        let [a, b] = studios.each_mut().map(|studio| {
            studio.renderer.settings.shading = shading;
            Photo::of(studio, Camera::new(pose, SIZE))
        });
        assert!(a.difference(&b) <= 1.0, "{shading:?} differs by {}", a.difference(&b));
    }

    let mut small = Studio::with(&GPU, Renderer::builder(&pack).memory_mib(16), SIZE);
    small.renderer.settings.shading = Shading::Natural;
    let stats = small.draw(pose);
    assert!(stats.cache_bytes <= 16 << 20 && stats.resident_pages <= 13, "{stats:?}");
}

#[test]
fn light_is_not_made_again_for_a_camera_that_moves_and_plain_makes_none() {
    let terrain = hostile([300, 300], [10.0; 2], 1);
    let [first, second, ..] = poses(&terrain, 1.0);
    let mut studio = Studio::new(&terrain);
    studio.draw(first);
    let plain = studio.draw(second);
    studio.renderer.settings.shading = Shading::Natural;
    let [lighting, _, _, lit] = [first, second, first, second].map(|pose| studio.draw(pose));
    assert!(lighting.dispatches > plain.dispatches + 4 && lit.dispatches == plain.dispatches);
    assert!(lighting.upload_bytes < 1 << 14 && lit.upload_bytes < plain.upload_bytes + 512);
    assert_eq!(lit.draw_calls, plain.draw_calls + 1);
}

#[test]
fn maps_show_true_values() {
    // It rises to the east at 30°, from 0 to 1149 m.
    let terrain = land([200, 200], |x, _| x * 10.0 * 30_f32.to_radians().tan());
    let photo = |shading| {
        let mut studio = studio(&terrain, shading);
        (studio.renderer.settings.sun, studio.renderer.settings.legend) =
            (Sun::new(270.0, 20.0), false);
        studio.renderer.settings.contour_interval_m = Some(100.0);
        Photo::of(&mut studio, from_above(&terrain))
    };
    let has_hue = |colour: Vec3, [r, g, b]: [u8; 3]| {
        colour.normalize().abs_diff_eq(Vec3::new(r.into(), g.into(), b.into()).normalize(), 0.015)
    };
    let middle = SIZE / 2;
    let grey = photo(Shading::Hillshade).pixel(middle);
    assert!(grey.abs_diff_eq(Vec3::splat(255.0 * 40_f32.to_radians().cos()), 2.0), "{grey}");
    assert!(has_hue(photo(Shading::Slope).pixel(middle), [0xf0, 0x9a, 0x47]));
    let heights = photo(Shading::Elevation);
    assert!(has_hue(heights.pixel(middle), [0xd9, 0xab, 0x66]));
    assert!(has_hue(heights.at([249.0, 144.0, 900.0]), [0x5c, 0x9c, 0x63]));
    let lines = photo(Shading::Contours);
    let inked: Vec<_> = (90..297).map(|x| lines.pixel(middle.with_x(x)).z < 180.0).collect();
    assert_eq!(inked.windows(2).filter(|pair| !pair[0] && pair[1]).count(), 11);
}

#[test]
fn debug_views_show_what_selection_did() {
    let terrain = hostile([600, 600], [10.0; 2], 2);
    let camera = Camera::new(poses(&terrain, 1.0)[1], SIZE);
    let count = |builder, shading, wanted: fn(&Vec3) -> bool| {
        let mut studio = Studio::with(&GPU, builder, SIZE);
        (studio.renderer.settings.shading, studio.renderer.settings.legend) = (shading, false);
        Photo::of(&mut studio, camera).pixels.into_iter().filter(wanted).count()
    };
    let builder = || Renderer::builder(&terrain);
    let full = || builder().method(geomip::Method::Full);
    let warm: fn(&Vec3) -> bool = |colour| colour.y > colour.z;
    assert!(
        count(builder(), Shading::Error, warm) > 10 && count(full(), Shading::Error, warm) == 0
    );
    assert!(
        count(builder(), Shading::Morph, warm) > 500 && count(full(), Shading::Morph, warm) == 0
    );
    assert!(count(builder(), Shading::Pages, warm) > 5000);
    let too_far: fn(&Vec3) -> bool = |colour| colour.y == 0.0;
    assert_eq!(count(builder(), Shading::Error, too_far), 0);
    let few_tiles = builder().max_tiles(16);
    assert!(count(few_tiles, Shading::Error, too_far) > 0);
}

#[test]
fn imagery_is_stretched_north_up_and_mipmapped() {
    let terrain = land([65, 65], |_, _| 50.0);
    // Red, green and blue quarters, and one chequered in black and white.
    let pixel = |i: u32| match (i % 2048 / 1024, i / 2048 / 1024) {
        (0, 0) => [255, 0, 0, 255],
        (1, 0) => [0, 255, 0, 255],
        (0, 1) => [0, 0, 255, 255],
        _ if (i / 2 + i / 4096).is_multiple_of(2) => [255; 4],
        _ => [0, 0, 0, 255],
    };
    let rgba: Vec<_> = (0..2048 * 2048).flat_map(pixel).collect();
    let mut studio = Studio::new(&terrain);
    studio.renderer.set_imagery(Some(&Imagery::from_rgba([2048; 2], &rgba).unwrap())).unwrap();
    for shading in [Shading::Natural, Shading::Plain] {
        studio.renderer.settings.shading = shading;
        let photo = Photo::of(&mut studio, from_above(&terrain));
        let quarters = [[160.0, 50.0, 160.0], [480.0, 50.0, 160.0], [160.0, 50.0, 480.0]];
        assert_eq!(quarters.map(|point| photo.at(point).max_position()), [0, 1, 2]);
        let chequer = (0..40).map(|i| photo.at([400.0 + 4.0 * f64::from(i), 50.0, 480.0]).y as u8);
        assert!(chequer.collect::<HashSet<_>>().len() <= 3, "{shading:?} shows the chequer");
    }
    studio.renderer.set_imagery(None).unwrap();
    assert!(Photo::of(&mut studio, from_above(&terrain)).at([160.0, 50.0, 160.0]).y > 150.0);
}

#[test]
fn antialiasing_blends_every_edge_and_leaves_the_depth_alone() {
    // Its tiles overhang to the east and south, so those edges are cut in the shader.
    let terrain = land([50, 50], |_, _| 0.0);
    let camera = Camera::new(Pose::new([300.0, 520.0, 330.0], [245.0, 0.0, 245.0]), SIZE);
    let mut studio = Studio::new(&terrain);
    let (sharp, depth_m) = (Photo::of(&mut studio, camera), studio.target.depth_m().unwrap());
    studio.target = Offscreen::new(&GPU, SIZE).unwrap().antialiased(true);
    let smooth = Photo::of(&mut studio, camera);
    assert!(studio.target.depth_m().unwrap() == depth_m);
    for half in [0..SIZE.y / 3, SIZE.y * 2 / 3..SIZE.y] {
        let colours = |photo: &Photo| {
            let rows = &photo.pixels[(half.start * SIZE.x) as usize..(half.end * SIZE.x) as usize];
            rows.iter().map(|colour| colour.as_uvec3()).collect::<HashSet<_>>().len()
        };
        assert_eq!([colours(&sharp), colours(&smooth)], [2, 5], "in rows {half:?}");
    }
}

#[test]
fn antialiasing_does_not_show_the_triangles() {
    let terrain = Terrain::generate(513, 3).unwrap();
    let camera = Camera::new(terrain.first_pose(1.0).unwrap(), SIZE);
    let mut studio = studio(&terrain, Shading::Natural);
    let sharp = Photo::of(&mut studio, camera);
    studio.target = Offscreen::new(&GPU, SIZE).unwrap().antialiased(false);
    let most = Photo::of(&mut studio, camera).differences(&sharp)[sharp.pixels.len() * 9 / 10];
    assert!(most <= 8.0, "a tenth of the pixels change by {most} or more");
    assert!(studio.target.depth_m().is_err());
}
