//! What the GPU draws from a pack, with pages present, late, missing and damaged.

use std::time::Duration;

use geomip::glam::DVec3;
use geomip::{Grid, Method, Pose, Renderer, Select, Terrain};

use super::{SAMPLE, damaged_pack, pack_of, saved};
use crate::picture::{GPU, Picture, SIZE, Studio, Truth, hostile, poses};
use crate::selection::check_seams;

/// Looks down at 65° on page 2,2 and its neighbours, and sees nothing but ground.
fn over_the_middle(x_m: f64) -> Pose {
    Pose::new([x_m, 3500.0, 11_800.0], [x_m, 0.0, 10_200.0])
}

/// Asserts that a frame of nothing but ground is closed, and within the error that it admits to.
fn check_closed(studio: &mut Studio, pose: Pose) -> Picture {
    let picture = studio.shoot(pose);
    assert_eq!(picture.ground_pixels(), picture.depth_m.len(), "a hole: {:?}", picture.stats);
    assert!(
        picture.error_px(&SAMPLE.truth) <= picture.stats.error_px.into(),
        "{:?}",
        picture.stats
    );
    check_seams(&studio.renderer.tiles().unwrap(), |level| 8.max(4 << level));
    picture
}

#[test]
fn a_finished_frame_is_that_of_the_source() {
    let (_folder, path) = saved("sample.gmip", &SAMPLE.pack);
    let pack = Terrain::open(path).unwrap();
    let layouts: [fn(&Terrain) -> _; 3] = [
        Renderer::builder,
        |terrain| Renderer::builder(terrain).grid(Grid::Flat).tile_vertices(33),
        |terrain| Renderer::builder(terrain).method(Method::Full),
    ];
    for (layout, count) in layouts.into_iter().zip([4, 2, 1]) {
        let mut studios = [&SAMPLE.terrain, &pack].map(|t| Studio::with(&GPU, layout(t), SIZE));
        for (pose, select) in
            poses(&pack, 1.0).into_iter().zip([Select::Gpu, Select::Cpu].repeat(2)).take(count)
        {
            let [source, streamed] = studios.each_mut().map(|studio| {
                studio.renderer.settings.select = select;
                (studio.shoot(pose).depth_m, studio.target.rgba().unwrap())
            });
            assert!(source.0 == streamed.0, "the depths differ from {pose}");
            // A page's place in the cache changes how the filtering of its normals rounds.
            let most = source.1.iter().zip(&streamed.1).map(|(a, b)| a.abs_diff(*b)).max();
            assert!(most <= Some(3), "the colours differ by {most:?} from {pose}");
        }
    }
}

#[test]
fn late_pages_morph_in_with_no_crack_and_end_as_the_finished_frame() {
    let (_folder, path) = saved("sample.gmip", &SAMPLE.pack);
    let pose = over_the_middle(20_000.0);
    let finished = Studio::new(&SAMPLE.terrain).shoot(pose);
    for select in [Select::Gpu, Select::Cpu] {
        let mut studio = Studio::new(&Terrain::open(&path).unwrap());
        let settings = &mut studio.renderer.settings;
        (settings.complete, settings.select) = (false, select);
        settings.frame_time = Some(Duration::from_millis(25));
        let mut frames = vec![check_closed(&mut studio, pose)];
        while studio.renderer.is_loading() {
            frames.push(check_closed(&mut studio, pose));
            assert!(frames.len() < 500, "the pages do not arrive");
        }
        let (first, last) = (&frames[0], &frames[frames.len() - 1]);
        assert!(first.error_px(&SAMPLE.truth) > 2.0 && last.stats.error_px == 2.0);
        assert!(last.depth_m == finished.depth_m);

        let moved_m = |a: &Picture, b: &Picture| {
            a.depth_m.iter().zip(&b.depth_m).map(|(a, b)| (a - b).abs()).sum::<f32>()
        };
        let largest = frames.windows(2).map(|pair| moved_m(&pair[0], &pair[1])).fold(0.0, f32::max);
        assert!(largest < 0.25 * moved_m(first, last), "{largest} of {}", moved_m(first, last));
    }
}

#[test]
fn a_small_cache_lowers_the_detail_and_leaves_no_crack() {
    let (_folder, path) = saved("sample.gmip", &SAMPLE.pack);
    let pack = Terrain::open(path).unwrap();
    for (memory_mib, complete) in [(2, true), (10, true), (10, false)] {
        let mut studio = Studio::with(&GPU, Renderer::builder(&pack).memory_mib(memory_mib), SIZE);
        studio.renderer.settings.complete = complete;
        studio.renderer.settings.frame_time = Some(Duration::from_millis(100));
        let mut lowered = false;
        for step in 0..if complete { 6 } else { 36 } {
            let x_m = 12_000.0 + f64::from(step) * if complete { 4200.0 } else { 700.0 };
            let stats = check_closed(&mut studio, over_the_middle(x_m)).stats;
            assert!(stats.cache_bytes <= u64::from(memory_mib) << 20);
            lowered |= stats.cache_too_small && stats.error_px > 2.0;
        }
        assert!(lowered, "{memory_mib} MiB");
    }
}

#[test]
fn a_damaged_page_is_named_and_only_its_area_stays_coarse() {
    let (_folder, path) = saved("damaged.gmip", &damaged_pack());
    let mut studio = Studio::new(&Terrain::open(path).unwrap());
    studio.renderer.settings.error_px = 0.5;
    let picture = check_closed(&mut studio, over_the_middle(20_000.0));
    assert!(picture.error_px(&SAMPLE.truth) > 0.5);
    assert_eq!(check_closed(&mut studio, over_the_middle(38_000.0)).stats.error_px, 0.5);
    let errors = studio.renderer.take_errors();
    let named = "page 2,2 of level 0 (columns 512 to 768, rows 512 to 768) is damaged";
    assert!(errors.len() == 1 && errors[0].cause.contains(named), "{errors:?}");
}

#[test]
fn the_ground_two_metres_below_is_steady_two_thousand_kilometres_out() {
    // The ground repeats every 1024 samples, so a view far out has a twin near the origin.
    let (size, period_m) = ([66_000, 65], 32_768.0);
    let height = |i: u32| {
        let seed = u64::from(i % size[0] % 1024 * 65 + i / size[0]);
        3000.0 + fastrand::Rng::with_seed(seed).f32()
    };
    let heights: Vec<_> = (0..size[0] * size[1]).map(height).collect();
    let terrain = Terrain::from_heights(size, [32.0; 2], heights).unwrap();
    let (_folder, path) = saved("long.gmip", &pack_of(&terrain));
    let mut studio = Studio::new(&Terrain::open(path).unwrap());
    let ground_m = f64::from(terrain.height_at(5000.0, 1000.0).unwrap().unwrap());
    let mut before = Vec::new();
    // A float's steps are 125 mm out there.
    for millimetres in 0..8 {
        let [near, far] = [1.0, 62.0].map(|periods| {
            let x_m = periods * period_m + 5000.0 + f64::from(millimetres) * 1e-3;
            let eye = DVec3::new(x_m, ground_m + 2.0, 1000.0);
            studio.shoot(Pose::new(eye, eye + DVec3::new(1.0, -1.0, 0.2))).depth_m
        });
        assert!(near.iter().zip(&far).all(|(near, far)| (near / far - 1.0).abs() < 1e-4));
        assert!(far != before, "a millimetre moves the picture");
        before = far;
    }
}

#[test]
fn the_smallest_pack_and_one_of_each_version_keep_the_bound() {
    let (_folder, smallest) = saved("smallest.gmip", &pack_of(&hostile([2, 2], [64.0; 2], 1)));
    let first = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/version-1.gmip");
    let second = first.replace("-1.gmip", "-2.gmip");
    for pack in [smallest, first.into(), second.into()].map(|file| Terrain::open(file).unwrap()) {
        let (truth, mut studio) = (Truth::new(&pack, 1.0), Studio::new(&pack));
        for pose in poses(&pack, 1.0) {
            studio.shoot(pose).check(&truth, 2.0, "a small pack");
        }
    }
}
