//! Sources of any system and spacing as one terrain.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::Command;

use geomip::glam::{DVec2, DVec3, UVec2};
use geomip::{Camera, Description, GeoPose, Pose, Renderer, Select, Terrain};
use rayon::prelude::*;
use tempfile::TempDir;

use crate::common::{geomip, json, shared, stderr};
use crate::picture::{GPU, Picture, SIZE, Studio, ridges_m, write_grid, write_world};

/// A grid in a folder of its own, whose heights follow from its columns and rows.
fn grid(
    folder: &TempDir,
    size: [u32; 2],
    place: ([f64; 2], f64, &str),
    mut height: impl FnMut(DVec2) -> f32,
) -> PathBuf {
    let own = tempfile::tempdir_in(folder).unwrap().keep();
    let heights =
        (0..size[0] * size[1]).map(|i| height(UVec2::new(i % size[0], i / size[0]).as_dvec2()));
    write_grid(&own, (size, &Vec::from_iter(heights)), place).unwrap()
}

fn ridges(top_m: f64) -> impl FnMut(DVec2) -> f32 {
    let mut random = fastrand::Rng::with_seed(3);
    move |at| 1000.0 + ridges_m((at / 150.0).extend(0.3), top_m, &mut random)
}

fn heights_at(files: &[PathBuf], places: &[[f64; 2]]) -> (Description, Vec<Option<f32>>) {
    let found = Description::read_at(files, &Default::default(), &[], places).unwrap();
    let heights = found.places_m.clone();
    (found, heights)
}

fn pack(files: &[PathBuf], folder: &TempDir) -> (Terrain, PathBuf) {
    let file = folder.path().join("layers.gmip");
    (Terrain::pack(files, &Default::default(), &file, |_| ControlFlow::Continue(())).unwrap(), file)
}

#[test]
fn resampling_agrees_with_gdalwarp() {
    let folder = TempDir::new().unwrap();
    let fine = grid(&folder, [40, 40], ([499e3, 5e6], 10.0, "EPSG:32632"), ridges(50.0));
    let coarse = grid(&folder, [150, 120], ([9.1, 45.2], 1.0 / 1800.0, "EPSG:4326"), ridges(400.0));
    let terrain = Terrain::open_with(&[&fine, &coarse], &Default::default()).unwrap();
    let note = "is resampled from cells of 2″ in EPSG:4326 to cells of 40 m in EPSG:32632";
    assert!(terrain.notes().iter().any(|it| it.ends_with(note)), "{:?}", terrain.notes());

    let (origin, cells) = (terrain.georef().unwrap().origin, (terrain.extent_m() / 40.0).round());
    let edges = [
        origin.x - 20.0,
        origin.y - 40.0 * cells.y - 20.0,
        origin.x + 40.0 * cells.x + 20.0,
        origin.y + 20.0,
    ];
    let warped = folder.path().join("warped.bil");
    let mut gdalwarp = Command::new("gdalwarp");
    gdalwarp.args("-q -r bilinear -et 0 -wo XSCALE=1 -wo YSCALE=1 -s_srs EPSG:4326 -t_srs EPSG:32632 -tr 40 40 -dstnodata nan -of EHdr -te".split(' '));
    assert!(
        gdalwarp
            .args(edges.map(|it| it.to_string()))
            .arg(coarse)
            .arg(&warped)
            .status()
            .unwrap()
            .success()
    );
    let theirs: Vec<f32> = bytemuck::pod_collect_to_vec(&std::fs::read(warped).unwrap());
    let width = cells.x as usize + 1;
    // Over the last half of a cell, GDAL keeps level where we keep the slope.
    let is_inland = |i: usize| {
        let around = [i + 1, i.wrapping_sub(1), i + width, i.wrapping_sub(width)];
        (1..width - 1).contains(&(i % width))
            && around.iter().all(|&it| theirs.get(it).is_some_and(|it| !it.is_nan()))
    };
    let off_m = |(i, theirs): (usize, &f32)| {
        let ours = terrain.height_at(40.0 * (i % width) as f64, 40.0 * (i / width) as f64).unwrap();
        ours.filter(|_| is_inland(i)).map(|ours| (ours - theirs).abs())
    };
    let offs_m = Vec::from_iter(theirs.iter().enumerate().filter_map(off_m));
    let (count, worst_m) = (offs_m.len(), offs_m.iter().copied().fold(0.0, f32::max));
    assert!(count > 25_000 && worst_m < 0.5, "{worst_m} m over {count} samples");
    assert!(offs_m.iter().sum::<f32>() < 0.02 * offs_m.len() as f32);
}

#[test]
fn two_zones_of_utm_meet() {
    let folder = TempDir::new().unwrap();
    // Both are 2 km wide, and hold the meridian of 12° at 45° N.
    let west = grid(&folder, [200, 200], ([734_600.0, 4_988_300.0], 10.0, "EPSG:32632"), |_| 100.0);
    let east = grid(&folder, [200, 200], ([263_400.0, 4_988_300.0], 10.0, "EPSG:32633"), |_| 101.0);
    let across = Vec::from_iter((0..=40).map(|i| [11.98 + 0.001 * f64::from(i), 44.995]));
    let (found, heights) = heights_at(&[west, east], &across);
    assert_eq!(
        (found.spacing_m, found.georef.unwrap().crs.as_str()),
        (DVec2::splat(10.0), "EPSG:32632")
    );
    let heights = Vec::from_iter(heights.into_iter().map(Option::unwrap));
    assert!(
        heights[..=20].iter().all(|&it| it == 100.0) && (heights[40] - 101.0).abs() < 1e-3,
        "{heights:?}"
    );
}

#[test]
fn tiles_far_apart_cost_what_they_hold_and_stay_lossless() {
    let (folder, step) = (TempDir::new().unwrap(), 1.0 / 3600.0);
    let corners = [[6.0, 46.0], [-70.0, -32.0], [110.0, 1.0]];
    let whole = |at: DVec2| (at.x * 7.0 + at.y * 3.0) as f32 % 113.0 + 0.1;
    let files = corners.map(|corner| grid(&folder, [101, 101], (corner, step, "EPSG:4326"), whole));
    let (terrain, file) = pack(&files, &folder);
    assert_eq!((terrain.width(), terrain.height()), (180 * 3600 + 101, 78 * 3600 + 101));
    assert!(file.metadata().unwrap().len() < 4 << 20);
    let samples =
        [[76 * 3600 + 3, 5], [0, 78 * 3600 + 100], [180 * 3600 + 100, 45 * 3600], [9000, 9000]];
    let found = Description::read(&[file], &Default::default(), &samples).unwrap();
    let expected = [[3.0, 5.0], [0.0, 100.0], [100.0, 0.0]].map(|at| Some(whole(at.into())));
    assert_eq!(found.samples_m, [&expected[..], &[None]].concat());
    assert_eq!(
        found.statistics.void_count + 3 * 101 * 101,
        u64::from(found.width) * u64::from(found.height)
    );
    assert!(!terrain.notes().iter().any(|note| note.contains("resampled")));
    // The first view is of one of them, on either ground.
    let globe = terrain.globe().unwrap();
    let mut round =
        Studio::on_globe(&GPU, Renderer::builder(&terrain), globe.clone(), SIZE).unwrap();
    let pictures = [
        round.shoot(globe.pose(globe.first_pose().unwrap())),
        Studio::new(&terrain).shoot(terrain.first_pose(1.0).unwrap()),
    ];
    assert!(pictures.iter().all(|it| it.ground_pixels() > it.depth_m.len() / 8));
}

#[test]
fn the_first_view_finds_a_piece_of_a_few_samples() {
    // Probes 16 cells apart miss the southern piece, and then meet it once.
    for corner in [[2051.0, -2067.0], [2046.0, -2062.0]] {
        let folder = TempDir::new().unwrap();
        let files = [[0.0; 2], corner].map(|at| grid(&folder, [9; 2], (at, 1.0, ""), |_| 5.0));
        let coarse = grid(&folder, [2; 2], ([3e4, 0.0], 2.0, ""), |_| 5.0);
        let (terrain, _) = pack(&[&files[..], &[coarse]].concat(), &folder);
        let Pose { eye, target, .. } = terrain.first_pose(1.0).unwrap();
        let hit = terrain.raycast(eye, target - eye, 100.0).unwrap();
        assert!(hit.is_some(), "from {eye} to {target}");
    }
}

#[test]
fn layers_lie_across_180_degrees_and_over_a_pole() {
    let folder = TempDir::new().unwrap();
    let world = grid(&folder, [180, 90], ([-179.0, 89.0], 2.0, "EPSG:4326"), |_| 0.0);
    let fiji = grid(&folder, [100, 100], ([770e3, 8170e3], 1e3, "EPSG:32760"), |_| 500.0);
    let pole = grid(&folder, [41, 41], ([-4e5, 4e5], 2e4, "EPSG:3031"), |_| 2800.0);
    let places = [
        [179.8, -17.0],
        [-179.8, -17.0],
        [180.0, -17.0],
        [10.0, -89.9],
        [-130.0, -88.0],
        [180.0, 40.0],
        [0.0, 89.9],
    ];
    let (found, heights) = heights_at(&[world, fiji, pole], &places);
    assert_eq!(found.statistics.void_count, 0);
    for (height, expected) in
        heights.into_iter().zip([500.0, 500.0, 500.0, 2800.0, 2800.0, 0.0, 0.0])
    {
        assert!((height.unwrap() - expected).abs() < 0.01, "{height:?}, not {expected}");
    }
}

#[test]
fn what_cannot_be_one_terrain_is_refused() {
    let folder = TempDir::new().unwrap();
    let world = grid(&folder, [18, 9], ([-170.0, 80.0], 20.0, "EPSG:4326"), |_| 0.0);
    for (place, cause) in [
        (([5e5, 5e6], 0.1, "EPSG:32632"), "past the limit of 67108865 a side; --bounds"),
        (([10.0, 10.0], 1.0, "+proj=longlat +R=1737400"), "lies on another body"),
        (([5e5, 5e6], 10.0, ""), "no system that can be converted"),
    ] {
        let other = grid(&folder, [9, 9], place, |_| 1.0);
        let said = stderr(geomip().arg("info").arg(&world).arg(&other), 1);
        assert!(said.contains(cause) && said.contains("grid.bil"), "{said}");
    }
}

/// The place of the survey in [`earth`].
const SURVEY: [f64; 2] = [153.0, -28.0];

/// A world, a region and a survey, on the largest grid that there is.
fn earth(folder: &TempDir) -> Vec<PathBuf> {
    vec![
        write_world(folder.path(), 128, "EPSG:4326").unwrap(),
        grid(folder, [200, 200], ([152.9, -27.9], 0.001, "EPSG:4326"), ridges(600.0)),
        grid(folder, [200, 200], ([499_930.0, 6_902_860.0], 0.7, "EPSG:32756"), ridges(12.0)),
    ]
}

/// The largest error of a picture, given how many pixels the point at a depth lies above the ground.
/// A crack shows as the sky or as far ground, and so as a pixel that is deeper than the one above it.
fn error_px(
    picture: &Picture,
    camera: &Camera,
    on_ground: impl Fn(DVec3) -> Option<DVec3> + Sync,
) -> f64 {
    let (width, ahead) = (picture.size.x as usize, camera.ray(picture.size.as_dvec2() / 2.0));
    let is_crack = |i: usize| {
        i >= width
            && picture.depth_m[i] > 1.5 * picture.depth_m[i - width]
            && picture.depth_m.get(i + width).is_some_and(|it| picture.depth_m[i] > 1.5 * it)
    };
    assert!(
        picture.ground_pixels() > 0 && !(0..picture.depth_m.len()).any(is_crack),
        "from {}",
        picture.pose
    );
    let drawn = picture.depth_m.par_iter().enumerate().step_by(23).filter(|(_, it)| it.is_finite());
    let error_px = |(i, &depth_m): (usize, &f32)| {
        let ray = camera.ray(DVec2::new((i % width) as f64, (i / width) as f64) + 0.5);
        let drawn = ray * f64::from(depth_m) / ray.dot(ahead);
        let truly = on_ground(camera.eye() + drawn)? - camera.eye();
        Some(picture.focal_px() * drawn.cross(truly).length().atan2(drawn.dot(truly)))
    };
    drawn.filter_map(error_px).reduce(|| 0.0, f64::max)
}

fn falls_within_the_bound(terrain: &Terrain, [longitude, latitude]: [f64; 2]) {
    let (globe, locator) = (terrain.globe().unwrap(), terrain.locator().unwrap());
    let on_ground = |point: DVec3| {
        let place = globe.locate(point).0;
        let at = locator.position_m(place.x, place.y)?;
        Some(globe.position_m(place.x, place.y, terrain.height_at(at.x, at.y).unwrap()?.into()))
    };
    let mut studio =
        Studio::on_globe(&GPU, Renderer::builder(terrain), globe.clone(), SIZE).unwrap();
    studio.renderer.settings.error_px = 1.0;
    let ground_m = globe.height_at(longitude, latitude).unwrap().unwrap();
    for (clearance_m, pitch) in
        [(1e7, -90.0), (1e5, -60.0), (3e3, -35.0), (60.0, -30.0), (2.0, -10.0)]
    {
        let pose =
            globe.pose(GeoPose::new(longitude, latitude, ground_m + clearance_m, 250.0, pitch));
        let [on_cpu, picture] = [Select::Cpu, Select::Gpu].map(|select| {
            (studio.renderer.settings.select, studio.renderer.settings.occlusion) =
                (select, select == Select::Gpu);
            studio.shoot(pose)
        });
        let measured = error_px(&picture, &globe.camera(pose, SIZE), on_ground);
        assert!(
            picture.stats.error_px == 1.0 && measured <= 1.0,
            "{measured} px from {clearance_m} m"
        );
        assert!(
            clearance_m < 1e7 || picture.stats.triangles < 40_000,
            "{}",
            picture.stats.triangles
        );
        let pairs = on_cpu.depth_m.iter().zip(&picture.depth_m);
        assert!(
            pairs.filter(|(a, b)| (*a / *b - 1.0).abs() > 1e-3).count() < 20,
            "from {clearance_m} m"
        );
    }
}

#[test]
fn a_fall_from_orbit_to_the_finest_cells_keeps_the_bound() {
    let folder = TempDir::new().unwrap();
    let (terrain, _) = pack(&earth(&folder), &folder);
    assert_eq!(terrain.width(), (1 << 26) + 1);
    falls_within_the_bound(&terrain, SURVEY);

    let at = terrain.locator().unwrap().position_m(SURVEY[0], SURVEY[1]).unwrap();
    let eye =
        DVec3::new(at.x, f64::from(terrain.height_at(at.x, at.y).unwrap().unwrap()) + 30.0, at.y);
    let pose = Pose::new(eye, eye + DVec3::new(-50.0, -30.0, 20.0));
    let on_ground = |it: DVec3| Some(it.with_y(terrain.height_at(it.x, it.z).unwrap()?.into()));
    assert!(
        error_px(&Studio::new(&terrain).shoot(pose), &Camera::new(pose, SIZE), on_ground) <= 2.0
    );
    let hit = terrain
        .raycast(eye + DVec3::new(-9e6, 5e4, 1e5), [1.0, -0.2, 0.3], f64::INFINITY)
        .unwrap()
        .unwrap();
    assert!(on_ground(hit.point).unwrap().distance(hit.point) < 0.01);
}

#[test]
fn bounds_give_a_part_of_a_pack_at_the_spacing_of_its_finest_layer() {
    let folder = TempDir::new().unwrap();
    let (terrain, file) = pack(&earth(&folder), &folder);
    let mesh = || {
        let mut command = geomip();
        command
            .arg("mesh")
            .arg(&file)
            .args(["--max-error", "5", "-o"])
            .arg(folder.path().join("a.ply"));
        command
    };
    assert!(stderr(&mut mesh(), 1).contains("--bounds"));
    assert!(
        json(mesh().args(["--bounds", "152.91,-27.95,152.95,-27.91"]))["triangles"]
            .as_u64()
            .unwrap()
            > 100
    );
    for ([west, south, east, north], cell_m) in [
        ([152.9995, -28.0005, 153.0005, -27.9995], 0.6),
        ([152.91, -27.95, 152.95, -27.91], 76.0),
        ([100.0, 0.0, -150.0, 50.0], 312e3),
    ] {
        let options = geomip::ReadOptions::default().bounds(west, south, east, north);
        let part = Terrain::open_with(&[&file], &options).unwrap();
        assert!((part.spacing_m().y / cell_m - 1.0).abs() < 0.02, "{} m", part.spacing_m());
        let (middle, locators) =
            (part.extent_m() * 0.7, [&part, &terrain].map(|it| it.locator().unwrap()));
        let sample = (middle / part.spacing_m()).round() * part.spacing_m();
        let place = locators[0].lon_lat(sample.x, sample.y).unwrap();
        let at = locators[1].position_m(place.x, place.y).unwrap();
        let [own, whole] = [part.height_at(sample.x, sample.y), terrain.height_at(at.x, at.y)]
            .map(|it| it.unwrap().unwrap());
        assert!((own - whole).abs() < 0.01, "{own} and {whole} at {place}");
    }
    // A copy keeps the pages that are kept, and no others.
    let copy = folder.path().join("copy.gmip");
    Terrain::pack(&[&file], &Default::default(), &copy, |_| ControlFlow::Continue(())).unwrap();
    let [copy, file] = [copy, file].map(|it| std::fs::read(it).unwrap());
    assert_eq!((copy.len(), &copy[..28]), (file.len(), &file[..28]));
}

#[test]
fn the_real_earth_is_small_and_keeps_the_bound() {
    let Some(data) = shared("data") else { return };
    let names = [
        "planets/etopo20.tif",
        "terrains/alps/N45E006.hgt",
        "terrains/swiss/swissalti3d_2573-1085_epsg2056.tif",
    ];
    let (files, folder) = (names.map(|name| data.join(name)), TempDir::new().unwrap());
    let (terrain, file) = pack(&files, &folder);
    assert!(file.metadata().unwrap().len() < 40 << 20);
    falls_within_the_bound(&terrain, [7.098, 45.9218]);
    let at = |file: &Path, place: &str| {
        json(geomip().arg("info").arg(file).args(["--at", place]))["at"][0].as_f64().unwrap()
    };
    for (source, place, within_m) in
        [(0, "-24,24", 3.0), (1, "6.99,45.95", 3.0), (2, "7.098,45.9218", 0.1)]
    {
        assert!((at(&file, place) - at(&files[source], place)).abs() < within_m, "{place}");
    }
}

#[test]
fn a_copy_of_the_heights_names_no_imagery_that_it_lacks() {
    let folder = TempDir::new().unwrap();
    let [picture, scene] = ["a.png", "scene.gmip"].map(|name| folder.path().join(name));
    image::RgbImage::new(64, 64).save(&picture).unwrap();
    let layers =
        Terrain::open(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/version-2-layers.gmip")).unwrap();
    let imagery = geomip::Imagery::open(picture).unwrap();
    let draped = layers.pack_with_imagery(&imagery, &scene, |_| ControlFlow::Continue(())).unwrap();
    assert!(draped.imagery().unwrap().is_some());
    assert!(pack(&[scene], &folder).0.imagery().unwrap().is_none());
}
