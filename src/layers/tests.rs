//! Seeded properties of layers, checked on every sample of the grid that they stand for.

use std::ops::ControlFlow;
use std::sync::Arc;

use glam::{DVec2, IVec2, UVec2};

use super::*;
use crate::error::ReadError;
use crate::geo::Georef;
use crate::grid::{Heightfield, Rows, SampleKind, Shape, Source, Voids};
use crate::lod::tests::{RULES, check_closed, difference_px, mesh_of, random_camera, surface};
use crate::lod::{
    Page, PageId, PageMap, PageSource, Pages, Record, Samples, Selector, TileId, Viewpoint, area,
};
use crate::pack::{self, Heights, Pack};

impl Rows for (usize, Vec<f32>) {
    fn read(&mut self, first_row: u32, out: &mut [f32]) -> Result<(), ReadError> {
        out.copy_from_slice(&self.1[first_row as usize * self.0..][..out.len()]);
        Ok(())
    }
}

/// From its first sample in metres east and south, its spacing and its size.
fn layer(
    first: [f64; 2],
    step: f64,
    size: [u32; 2],
    mut height: impl FnMut(DVec2) -> f32,
) -> Layer {
    let (first, spacing_m, [width, rows]) = (DVec2::from(first), DVec2::splat(step), size);
    let heights = area(UVec2::ZERO, size.into()).map(|at| height(first + at.as_dvec2() * step));
    let up = DVec2::new(1.0, -1.0);
    let georef =
        Georef { origin: first * up, step: spacing_m * up, geographic: false, crs: String::new() };
    let source = Source {
        name: format!("cells of {step} m"),
        shape: Shape { width, height: rows, spacing_m },
        georef: Some(georef.clone()),
        notes: Vec::new(),
        rows: Box::new((width as usize, Vec::from_iter(heights))),
    };
    let (name, cells) = (source.name.clone(), source.shape.cells());
    Layer { name, georef, cells, spacing_m, files: vec![(UVec2::ZERO, source)] }
}

fn placed(layers: Vec<Layer>) -> Layers {
    Layers::new("the test's layers".into(), layers, None).unwrap()
}

fn blended(layers: Vec<Layer>, memory_bytes: usize) -> Patchwork {
    placed(layers).blend_in(memory_bytes, Voids::Auto, |_| Ok::<_, ReadError>(())).unwrap()
}

fn height_at(ground: &Patchwork, at: [f64; 2]) -> Option<f32> {
    let place = DVec2::from(at) * DVec2::new(1.0, -1.0);
    ground.sample(((place - ground.georef.origin) / ground.georef.step).round().as_uvec2())
}

fn slope(at: DVec2) -> f32 {
    (500.0 + 0.3 * at.x - 0.2 * at.y) as f32
}

#[test]
fn the_finest_wins_and_then_the_first() {
    let with_a_void =
        |at: DVec2| if at.distance(DVec2::splat(500.0)) < 90.0 { f32::NAN } else { 3.0 };
    let layers = vec![
        layer([0.0; 2], 8.0, [129; 2], |_| 1.0),
        layer([3.0; 2], 8.0, [200, 129], |_| 2.0),
        layer([300.0; 2], 1.0, [400; 2], with_a_void),
    ];
    let ground = blended(layers, 1 << 30);
    for (at, height) in
        [([100.0; 2], 1.0), ([1400.0, 100.0], 2.0), ([300.0; 2], 3.0), ([500.0; 2], 1.0)]
    {
        assert!((height_at(&ground, at).unwrap() - height).abs() < 1e-5, "{at:?}");
    }
    assert_eq!(ground.notes.iter().filter(|note| note.contains("is resampled from")).count(), 2);
}

#[test]
fn a_slope_that_all_agree_on_stays_as_it_is() {
    let layers = vec![
        layer([-7.0, -3.0], 37.0, [30, 30], slope),
        layer([201.3, 140.6], 5.0, [90, 70], slope),
        layer([500.0, 300.0], 1.0, [300, 280], slope),
    ];
    let ground = blended(layers, 1 << 30);
    for at in area(UVec2::splat(8), UVec2::splat(140)).map(|at| 7.0 * at.as_dvec2()) {
        assert!((height_at(&ground, at.into()).unwrap() - slope(at)).abs() < 0.01, "{at}");
    }
}

#[test]
fn a_difference_of_datum_fades_over_a_few_coarse_cells() {
    // The survey ends where blocks of several levels do.
    let layers = vec![
        layer([0.0; 2], 16.0, [129, 65], |_| 0.0),
        layer([768.0, 400.0], 1.0, [256, 200], |_| 48.0),
    ];
    let ground = blended(layers, 1 << 30);
    let profile = Vec::from_iter((0..2048).map(|x| height_at(&ground, [x.into(), 500.0]).unwrap()));
    assert!(profile[768..1024].iter().all(|&it| it == 48.0));
    assert!(profile[..768 - 64].iter().chain(&profile[1024 + 64..]).all(|&it| it == 0.0));
    assert!(profile.array_windows().all(|[a, b]| (a - b).abs() <= 48.0 / 16.0));
}

#[test]
fn a_fade_keeps_off_a_finer_neighbour() {
    let layers = vec![
        layer([0.0; 2], 256.0, [17, 9], |_| 0.0),
        layer([1000.0, 800.0], 4.0, [101, 101], |_| 100.0),
        layer([1500.0, 900.0], 1.0, [100, 100], |_| 900.0),
    ];
    let ground = blended(layers, 1 << 30);
    assert!((height_at(&ground, [1400.0, 950.0]).unwrap() - 100.0).abs() < 1e-3);
}

#[test]
fn layers_that_only_touch_leave_no_gap_and_keep_their_heights() {
    let layers =
        vec![layer([0.5; 2], 1.0, [300, 200], slope), layer([1.5, 201.5], 3.0, [100, 60], slope)];
    let ground = blended(layers, 1 << 30);
    for at in area(UVec2::splat(4), UVec2::new(290, 370)).map(|at| at.as_dvec2() + 0.5) {
        let off = (height_at(&ground, at.into()).unwrap() - slope(at)).abs();
        assert!(off < if (199.0..204.0).contains(&at.y) { 1.0 } else { 0.01 }, "{off} at {at}");
    }
}

#[test]
fn a_grid_that_grows_to_whole_quads_gains_no_edge_of_holes() {
    let layers = vec![layer([0.0; 2], 1.0, [256; 2], slope), layer([0.5; 2], 2.0, [64; 2], slope)];
    let ground = blended(layers, 1 << 30);
    assert_eq!((ground.layout.shape.width, ground.statistics.void_count), (257, 0));
    assert!(
        (height_at(&ground, [256.0, 200.0]).unwrap() - slope(DVec2::new(256.0, 200.0))).abs() < 0.5
    );
}

#[test]
fn a_height_past_the_limit_is_refused_though_a_finer_layer_hides_it() {
    let marked = |at: DVec2| if at == DVec2::splat(400.0) { -1e30 } else { slope(at) };
    let layers = vec![
        layer([0.0; 2], 8.0, [129; 2], marked),
        layer([200.0; 2], 2.0, [201; 2], slope),
        layer([900.0; 2], 1.0, [20; 2], slope),
    ];
    match placed(layers).blend(Voids::Auto, |_| Ok::<_, ReadError>(())) {
        Ok(ground) => panic!("{:?} m stands for 540 m", height_at(&ground, [400.0; 2])),
        Err(error) => {
            assert!(error.to_string().contains("cells of 8 m: its heights run"), "{error}")
        }
    }
}

fn random_layers(seed: u64) -> Vec<Layer> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut one = |step: f64, [width, height]: [f64; 2], first: Option<[f64; 2]>| {
        let first = first.unwrap_or([1200.0, 400.0].map(|most| most * random.f64()));
        let (datum, void) = (40.0 * random.f32(), DVec2::from(first) + 60.0 * random.f64());
        layer(first, step, [width, height].map(|side| (side / step) as u32), |at| {
            let hills =
                80.0 * (at.x * 0.011).sin() * (at.y * 0.02).cos() + step.sqrt() * random.f64();
            if at.distance(void) < 20.0 { f32::NAN } else { datum + hills as f32 }
        })
    };
    let base = one(
        23.0,
        if seed.is_multiple_of(2) { [1500.0, 700.0] } else { [700.0, 500.0] },
        Some([0.0; 2]),
    );
    vec![
        base,
        one(4.7, [300.0, 200.0], None),
        one(1.0, [90.0, 70.0], None),
        one(1.0, [40.0, 9.0], None),
    ]
}

#[test]
fn blocks_in_a_file_give_what_those_in_memory_do() {
    let [a, b] = [0, 1 << 30].map(|bytes| {
        let ground = blended(random_layers(1), bytes);
        (ground.statistics, ground.heights.cut(0, IVec2::ZERO, ground.layout.shape.cells()).heights)
    });
    assert!(a == b);
}

/// Every page of a pack, whether it is kept or made.
struct Loaded(crate::lod::Layout, PageMap<Page>);

impl Loaded {
    fn height(&self, level: u32, vertex: UVec2) -> f32 {
        let at = (vertex / 256).min(self.0.pages(level) - 1);
        let (page, within) = (&self.1[&PageId { level, at }], (vertex - at * 256).as_usizevec2());
        let index = Page::index(within.x, within.y);
        page.heights[index] + page.offsets.get(index).map_or(0.0, |it| it.metres())
    }
}

impl Pages for Loaded {
    fn record(&self, tile: TileId) -> Option<Record> {
        Some(
            self.1[&self.0.page_of(tile, tile.level)].records
                [(tile.at.y % 64 * 64 + tile.at.x % 64) as usize],
        )
    }

    fn fade(&self, _: PageId) -> f32 {
        1.0
    }
}

#[test]
fn a_sparse_pack_is_one_grid_whose_every_selection_is_closed_and_within_its_bound() {
    for seed in 0..4 {
        let (folder, voids) =
            (tempfile::tempdir().unwrap(), if seed < 2 { Voids::Fill } else { Voids::Auto });
        let file = folder.path().join("layers.gmip");
        pack::write(Heights::Layers(placed(random_layers(seed))), voids, &file, |_| {
            ControlFlow::Continue(())
        })
        .unwrap();
        let pack = Arc::new(Pack::open(&file).unwrap());
        let layout = pack.layout();
        assert!((pack.header.index.len() as u64) < layout.page_count());
        let pages =
            Loaded(layout, layout.all_pages().map(|id| (id, pack.load(id).unwrap())).collect());
        let samples = area(UVec2::ZERO, layout.shape.cells() + 1).map(|at| pages.height(0, at));
        let field = Heightfield::new(layout.shape, samples.collect(), Voids::Auto).unwrap();
        for (id, page) in pages.1.iter().filter(|(id, _)| id.level <= 4) {
            assert!(page.heights == Page::cut_from(&field, *id).heights, "seed {seed}: {id:?}");
        }
        for level in 1..=layout.top {
            area(UVec2::ZERO, layout.tiles(level))
                .for_each(|at| check_record(&pages, TileId { level, at }));
        }
        let (mut random, mut selector) = (fastrand::Rng::with_seed(seed), Selector::default());
        for error_px in [0.05, 0.5, 2.0, 9.0].into_iter().filter(|_| voids == Voids::Fill) {
            let camera = random_camera(&mut random, layout.shape);
            selector.select(
                &layout,
                &pages,
                &Viewpoint::new(layout.shape, &camera, error_px, 1.0).all_round(),
                RULES,
            );
            let mesh = mesh_of(&layout, &selector.tiles, |level, at| pages.height(level, at));
            check_closed(&layout, &mesh);
            let measured = difference_px(&field, &camera, &surface(&field, &mesh), &field.heights);
            assert!(measured <= error_px.into(), "seed {seed}: {measured} of {error_px} px");
        }
    }
}

/// That it is saturated, and tells of every hole and of no more.
fn check_record(pages: &Loaded, tile: TileId) {
    let (layout, record) = (&pages.0, pages.record(tile).unwrap());
    if tile.level == 1 {
        let page = &pages.1[&layout.page_of(tile, 0)];
        let [first, end] = layout.corners(tile, 0).map(|at| at.as_uvec2());
        let is_hole = |at: UVec2| page.is_hole_quad(at.x as usize % 256, at.y as usize % 256);
        assert!(record.some_holes() || !area(first, end).any(is_hole), "{tile:?}");
        assert!(!record.all_holes() || area(first, end).all(is_hole), "{tile:?}");
        assert!(!record.some_holes() || page.kinds.contains(&SampleKind::Hole), "{tile:?}");
        return;
    }
    let own = record.dependents();
    for other in layout.dependents(tile).map(|it| pages.record(it).unwrap().both()) {
        let is_saturated = own.error_m >= crate::lod::SATURATION * other.error_m;
        assert!(is_saturated && own.low_m <= other.low_m && own.high_m >= other.high_m, "{tile:?}");
    }
    for child in layout.children(tile).map(|it| pages.record(it).unwrap()) {
        assert!(
            record.some_holes() >= child.some_holes() && record.all_holes() <= child.all_holes(),
            "{tile:?}"
        );
    }
}
