//! The GPU's tile lists: their neighbours, their CPU twin, the clocks and the budget.

use std::collections::HashMap;
use std::time::Duration;

use geomip::glam::{DVec3, IVec2};
use geomip::{Camera, Grid, Metric, Morph, Pose, Renderer, Select, Terrain, Tile};

use crate::picture::{GPU, SIZE, Studio, Truth, hostile, poses};

/// Asserts that each edge has the same vertices, at the same heights, on both of its sides.
/// `cells` gives the size of a level's tiles.
pub fn check_seams(tiles: &[Tile], cells: impl Fn(u32) -> i32) {
    let by_place: HashMap<_, _> =
        tiles.iter().map(|tile| ((tile.level, tile.position.as_ivec2()), tile)).collect();
    assert_eq!(by_place.len(), tiles.len());
    for tile in tiles {
        for (side, step) in [IVec2::NEG_X, IVec2::X, IVec2::NEG_Y, IVec2::Y].into_iter().enumerate()
        {
            let beyond = (tile.position.as_ivec2() + step) * cells(tile.level);
            let at = |level| by_place.get(&(level, beyond.div_euclid(IVec2::splat(cells(level)))));
            let Some(other) = (tile.level..20).find_map(at) else { continue };
            let stitched = tile.stitch >> side & 1 == 1;
            // Both sides stitch an edge of a tile that has only just refined.
            let is_coarser = stitched && other.stitch >> (side ^ 1) & 1 == 0;
            assert_eq!(
                other.level,
                tile.level + u32::from(is_coarser),
                "{tile:?} beside {other:?}"
            );
            assert!(stitched || other.stitch >> (side ^ 1) & 1 == 0, "{tile:?} beside {other:?}");
            if !is_coarser {
                let [first, last] = [[0, 2], [1, 3], [0, 1], [2, 3]][side];
                let mirror = 1 + side / 2;
                let theirs = [first, last].map(|corner| other.corner_morphs[corner ^ mirror]);
                assert_eq!(
                    [first, last].map(|it| tile.corner_morphs[it]),
                    theirs,
                    "{tile:?} beside {other:?}"
                );
            }
            let expected = if is_coarser { 1.0 } else { tile.edge_morphs[side] };
            assert_eq!(other.edge_morphs[side ^ 1], expected, "{tile:?} beside {other:?}");
        }
    }
}

fn sorted_tiles(renderer: &Renderer) -> Vec<Tile> {
    let mut tiles = renderer.tiles().unwrap();
    tiles.sort_by_key(|tile| (tile.level, tile.position.to_array()));
    tiles
}

/// Flies both kinds of selection side by side.
fn check_twins(
    on_gpu: &mut Renderer,
    flight: impl Iterator<Item = Pose>,
    cells: impl Fn(u32) -> i32,
) -> Vec<Vec<Tile>> {
    on_gpu.settings.occlusion = false;
    let mut on_cpu = on_gpu.another_view(geomip::Targets::new(wgpu::TextureFormat::Rgba8Unorm));
    on_cpu.settings.select = Select::Cpu;
    let check = |pose| {
        let [gpu, cpu] = [&mut *on_gpu, &mut on_cpu].map(|renderer| {
            renderer.prepare(&Camera::new(pose, SIZE)).unwrap();
            (renderer.finish().unwrap().triangles, sorted_tiles(renderer))
        });
        assert_eq!((gpu.0, gpu.1.len()), (cpu.0, cpu.1.len()), "{pose}");
        for (a, b) in gpu.1.iter().zip(&cpu.1) {
            assert_eq!((a.level, a.position, a.stitch), (b.level, b.position, b.stitch), "{pose}");
            let [ours, theirs] =
                [a, b].map(|it| [it.edge_morphs, it.corner_morphs, [it.morph; 4]].concat());
            let morphs = ours.into_iter().zip(theirs);
            morphs.for_each(|(a, b)| assert!((a - b).abs() < 1e-4, "{pose}: {a} and {b}"));
        }
        check_seams(&gpu.1, &cells);
        gpu.1
    };
    flight.map(check).collect()
}

fn random_flight(terrain: &Terrain, frames: usize) -> impl Iterator<Item = Pose> + use<> {
    let (mut random, side) = (fastrand::Rng::with_seed(9), terrain.extent_m().max_element());
    let mut point = move || {
        DVec3::new(1.4 * random.f64() - 0.2, 0.2 * random.f64().powi(3), 1.4 * random.f64() - 0.2)
            * side
    };
    (0..frames).map(move |_| Pose::new(point(), point().with_y(0.0)))
}

/// A software adapter cuts long loops short, which would drop tiles from a list this long.
#[test]
fn a_quarter_of_a_million_tiles_are_all_selected() {
    let mut random = fastrand::Rng::with_seed(3);
    let heights: Vec<_> = (0..4097 * 4097).map(|_| 20.0 * random.f32()).collect();
    let mut renderer =
        Studio::new(&Terrain::from_heights([4097; 2], [1.0; 2], heights).unwrap()).renderer;
    renderer.settings.error_px = 0.01;
    // From outside, since ground straight below has no error to see.
    let pose = Pose::new([2048.0, 9000.0, 6000.0], [2048.0, 0.0, 2048.0]);
    for morph in [Morph::Distance, Morph::Frames] {
        renderer.settings.morph = morph;
        renderer.prepare(&Camera::new(pose, SIZE)).unwrap();
        assert_eq!(renderer.finish().unwrap().triangles, 2 * 4096 * 4096);
        let mut tiles = sorted_tiles(&renderer);
        tiles.dedup();
        assert_eq!(tiles.len(), 512 * 512);
    }
}

#[test]
fn the_cpu_and_the_gpu_choose_the_same_tiles() {
    let terrain = hostile([600, 411], [20.0, 30.0], 8);
    for (grid, tile, metric) in [
        (Grid::Tree, 8, Metric::Bounded),
        (Grid::Flat, 16, Metric::Bounded),
        (Grid::Flat, 32, Metric::DeBoer),
        (Grid::Tree, 16, Metric::DeBoer),
    ] {
        let builder =
            Renderer::builder(&terrain).grid(grid).tile_vertices(tile as u32 + 1).metric(metric);
        let mut renderer = Studio::with(&GPU, builder, SIZE).renderer;
        let fewest_quads = if grid == Grid::Tree { 4 } else { 2 };
        let lists = check_twins(&mut renderer, random_flight(&terrain, 25), |level| {
            tile.max(fewest_quads << level)
        });
        assert!(lists.iter().flatten().any(|tile| tile.stitch != 0));
        assert!(grid == Grid::Tree || lists.iter().flatten().all(|t| 2 << t.level <= tile));
    }
}

#[test]
#[should_panic(expected = "beside")]
fn the_seam_check_sees_a_missing_stitch() {
    let terrain = hostile([257, 257], [30.0, 30.0], 1);
    let mut studio = Studio::new(&terrain);
    studio.draw(poses(&terrain, 1.0)[0]);
    let mut tiles = studio.renderer.tiles().unwrap();
    tiles.iter_mut().for_each(|tile| tile.stitch = 0);
    check_seams(&tiles, |level| 8.max(4 << level));
}

#[test]
fn clock_morphs_stay_closed_when_they_turn_back_and_then_settle() {
    let terrain = hostile([257, 200], [30.0, 30.0], 10);
    let (truth, [low, high, ..]) = (Truth::new(&terrain, 1.0), poses(&terrain, 1.0));
    for (grid, morph) in [
        (Grid::Flat, Morph::Time),
        (Grid::Flat, Morph::Frames),
        (Grid::Flat, Morph::Travel),
        (Grid::Tree, Morph::Time),
    ] {
        let mut studio = Studio::with(&GPU, Renderer::builder(&terrain).grid(grid), SIZE);
        let settings = &mut studio.renderer.settings;
        (settings.morph, settings.error_px, settings.frame_time) =
            (morph, 6.0, Some(Duration::from_millis(60)));
        // To and fro, more often than a morph takes, and then bobbing on the spot.
        let to_and_fro = (0..36).map(|frame| {
            let along = DVec3::new(90.0, 20.0, -70.0) * f64::from(frame % 12 - 6).abs();
            Pose::new(low.eye + along, low.target + along)
        });
        let settling = (0..130)
            .map(|frame| Pose::new(high.eye + DVec3::Y * 60.0 * f64::from(frame % 2), high.target));
        let cells = |level| if grid == Grid::Flat { 16.max(2 << level) } else { 8.max(4 << level) };
        let lists = check_twins(&mut studio.renderer, to_and_fro.chain(settling), cells);
        let morph_of = |frame: usize, tile: &Tile| {
            lists[frame]
                .iter()
                .find(|t| (t.level, t.position) == (tile.level, tile.position))
                .map(|t| t.morph)
        };
        let turns_back = |frame: usize| {
            lists[frame].iter().any(|tile| {
                let around = [frame - 1, frame + 1].map(|frame| morph_of(frame, tile));
                tile.morph < 1.0
                    && around.iter().all(|morph| morph.is_some_and(|morph| morph < tile.morph))
            })
        };
        assert!((1..35).any(turns_back), "{grid:?} {morph:?}");
        studio.shoot(high).check(&truth, 6.0, &format!("{grid:?} {morph:?}"));
    }
}

#[test]
fn a_budget_holds_on_every_frame_and_is_used() {
    let terrain = hostile([513, 513], [30.0, 30.0], 11);
    let truth = Truth::new(&terrain, 1.0);
    let mut studio = Studio::new(&terrain);
    studio.renderer.settings.error_px = 0.2;
    for budget in [3_000, 14_000] {
        studio.renderer.settings.max_triangles = Some(budget);
        for pose in poses(&terrain, 1.0) {
            let picture = studio.shoot(pose);
            let used = picture.stats.triangles as f64 / f64::from(budget);
            assert!((0.75..=1.0).contains(&used), "{used} of {budget}");
            assert!(picture.stats.tolerance_px > 0.2 && !picture.stats.tile_list_full);
            picture.check(&truth, picture.stats.tolerance_px, "a budget");
        }
    }
    let start = poses(&terrain, 1.0)[1];
    let glide =
        |frame| Pose::new(start.eye.lerp(start.target, f64::from(frame) / 400.0), start.target);
    let tolerances: Vec<_> = (0..40).map(|frame| studio.draw(glide(frame)).tolerance_px).collect();
    assert!(
        tolerances[5..].windows(2).all(|pair| (pair[1] / pair[0] - 1.0).abs() < 0.02),
        "{tolerances:?}"
    );

    let mut fresh = studio.renderer.another_view(studio.target.targets());
    check_twins(&mut fresh, random_flight(&terrain, 10), |level| 8.max(4 << level));
}

#[test]
fn a_steady_frame_uploads_only_the_camera() {
    let costs = [[129, 129], [1500, 900]].map(|size| {
        let terrain = hostile(size, [30.0, 30.0], 12);
        let mut studio = Studio::new(&terrain);
        let frames = poses(&terrain, 1.0).map(|pose| studio.draw(pose));
        assert!(frames[1..].iter().all(|stats| stats.upload_bytes <= 512));
        frames[3].draw_calls
    });
    assert_eq!(costs[0], costs[1]);
}

#[test]
fn each_clock_runs_on_its_own_measure() {
    let terrain = hostile([129, 129], [30.0, 30.0], 13);
    let pose = poses(&terrain, 1.0)[1];
    let mut studio = Studio::with(&GPU, Renderer::builder(&terrain).grid(Grid::Flat), SIZE);
    studio.renderer.settings.frame_time = Some(Duration::from_millis(50));
    for (morph, step_m, share) in [
        (Morph::Time, 0.0, 0.1),
        (Morph::Frames, 0.0, 1.0 / 30.0),
        (Morph::Travel, 0.0, 0.0),
        (Morph::Travel, 60.0, 2.0 / 16.0),
    ] {
        // Changing the path starts the clocks afresh, and settled.
        for select in [Select::Cpu, Select::Gpu] {
            let settings = &mut studio.renderer.settings;
            (settings.select, settings.morph, settings.error_px) = (select, morph, 1000.0);
            studio.draw(pose);
            studio.renderer.settings.error_px = 0.1;
            studio.draw(Pose::new(pose.eye + DVec3::X * step_m, pose.target));
            let tiles = studio.renderer.tiles().unwrap();
            let moved = tiles.iter().filter(|tile| tile.level < 3).map(|tile| tile.morph);
            assert!((moved.fold(0.0, f32::max) - share).abs() < 1e-4, "{morph:?} {select:?}");
        }
    }
}

#[test]
fn a_view_that_skips_planning_misses_no_page() {
    let terrain = hostile([1800, 1500], [30.0, 30.0], 14);
    let [mut alone, mut shared] = [32, 40].map(|mebibytes| {
        Studio::with(&GPU, Renderer::builder(&terrain).memory_mib(mebibytes), SIZE).renderer
    });
    // With another view, every frame is planned.
    let _other = shared.another_view(geomip::Targets::new(wgpu::TextureFormat::Rgba8Unorm));
    let mut uploads = 0;
    let glide = (0..150).map(|frame| {
        let eye =
            DVec3::new(100.0, 600.0, 100.0) + DVec3::new(300.0, 0.0, 250.0) * f64::from(frame);
        Pose::new(eye, eye + DVec3::new(1.0, -0.2, 0.8))
    });
    for pose in glide.chain(random_flight(&terrain, 30)) {
        let [alone, shared] = [&mut alone, &mut shared].map(|renderer| {
            renderer.prepare(&Camera::new(pose, SIZE)).unwrap();
            renderer.finish().unwrap()
        });
        assert!(!alone.cache_too_small && alone.error_px == 2.0, "{alone:?}");
        assert_eq!(alone.triangles, shared.triangles, "{pose}");
        uploads += u32::from(alone.upload_bytes > 2048);
    }
    assert!((6..90).contains(&uploads), "{uploads}");
}

#[test]
fn figures_come_late_and_in_order_and_untimed_without_the_feature() {
    let terrain = hostile([65, 65], [30.0, 30.0], 15);
    let camera = Camera::new(poses(&terrain, 1.0)[1], SIZE);
    for (gpu, passes) in
        [(GPU.clone(), 0), (crate::picture::validated(GPU.adapter.get_info().backend.into()), 3)]
    {
        let Studio { mut renderer, mut target, .. } =
            Studio::with(&gpu, Renderer::builder(&terrain), SIZE);
        renderer.settings.profile = true;
        let mut taken = Vec::new();
        for frame in 0..6 {
            target.render(&mut renderer, &camera).unwrap();
            taken.extend(renderer.take_stats());
            assert!(taken.len() <= frame, "a frame waited for its own figures");
            gpu.device.poll(wgpu::PollType::wait_indefinitely()).unwrap();
        }
        assert!(taken.len() >= 4);
        for (stats, frame) in taken.iter().zip(0..) {
            assert_eq!((stats.frame, stats.passes.len()), (frame, passes));
            assert!(stats.triangles > 0);
        }
    }
}
