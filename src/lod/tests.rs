//! Seeded properties of selection, checked on the whole mesh that it stands for.

use std::collections::HashMap;

use glam::{DVec2, DVec3, UVec2, Vec2};

use super::layout::area;
use super::*;
use crate::geo::{Camera, Pose};
use crate::grid::{Heightfield, Shape, Voids};

pub(crate) const RULES: Rules =
    Rules { morphs: 1, clocked: 0, clock_step: 0.0, max_triangles: 0, max_splits: 1 << 17 };

fn random_field(random: &mut fastrand::Rng, longest: u32) -> Heightfield {
    let (width, height) = (random.u32(2..longest), random.u32(2..160));
    let spacing_m = DVec2::new(1.0 + 30.0 * random.f64(), 1.0 + 30.0 * random.f64());
    let (roughness, cliff) = (random.f32().powi(3) * 10.0, random.u32(..width));
    let heights = area(UVec2::ZERO, UVec2::new(width, height)).map(|at| {
        let hills = 80.0 * (at.x as f32 * 0.05).sin() * (at.y as f32 * 0.04).cos();
        let spike = if random.u32(..3000) == 0 { 400.0 * random.f32() - 200.0 } else { 0.0 };
        hills + spike + roughness * random.f32() + if at.x > cliff { 60.0 } else { 0.0 }
    });
    Heightfield::new(Shape { width, height, spacing_m }, heights.collect(), Voids::Auto).unwrap()
}

fn mountains(side: u32) -> Heightfield {
    Heightfield::read(&mut crate::grid::procedural::source(side, 1), Voids::Auto).unwrap()
}

fn random_layout(random: &mut fastrand::Rng, shape: Shape) -> Layout {
    let cells = 8 << random.u32(..4);
    if random.u32(..3) == 0 {
        Layout::flat(shape, cells)
    } else {
        Layout::tree(shape, cells.min(8 << random.u32(..4)))
    }
}

type Vertex = (UVec2, f32);

fn mesh(tables: &Tables, field: &Heightfield, tiles: &[Tile]) -> Vec<[Vertex; 3]> {
    mesh_of(&tables.layout, tiles, |level, at| tables.height(field, level, at))
}

/// `height` gives that at which a level's vertex is drawn.
pub(crate) fn mesh_of(
    layout: &Layout,
    tiles: &[Tile],
    height: impl Fn(u32, UVec2) -> f32,
) -> Vec<[Vertex; 3]> {
    let of_tile = |tile: &Tile| {
        let quads = layout.quads(tile.level);
        let place = |vertex| {
            (
                (tile.position * quads + vertex) << tile.level,
                tile.vertex_height(layout, vertex, &height),
            )
        };
        triangles(quads, tile.stitch)
            .into_iter()
            .map(|corners| corners.map(place))
            .collect::<Vec<_>>()
    };
    tiles.iter().flat_map(of_tile).collect()
}

/// Every edge inside the terrain is run once in each direction, between the very same heights.
pub(crate) fn check_closed(layout: &Layout, mesh: &[[Vertex; 3]]) {
    let mut edges = HashMap::new();
    for &[a, b, c] in mesh {
        assert!(
            (b.0.as_ivec2() - a.0.as_ivec2()).perp_dot(c.0.as_ivec2() - a.0.as_ivec2()) < 0,
            "it faces down"
        );
        for (from, to) in [(a, b), (b, c), (c, a)] {
            assert_eq!(edges.insert((from.0, to.0), (from.1, to.1)), None, "triangles overlap");
        }
    }
    for (&(from, to), &(from_m, to_m)) in &edges {
        let on_border = from.max(to).cmpeq(UVec2::ZERO) | from.min(to).cmpge(layout.shape.cells());
        assert!(
            on_border.any() || edges.get(&(to, from)) == Some(&(to_m, from_m)),
            "open at {from} to {to}"
        );
    }
}

/// The drawn height at every sample.
pub(crate) fn surface(field: &Heightfield, mesh: &[[Vertex; 3]]) -> Vec<f32> {
    let mut heights = vec![f32::NAN; field.heights.len()];
    for &[a, b, c] in mesh {
        let side = |from: UVec2, to: UVec2, at: UVec2| {
            (at.as_dvec2() - from.as_dvec2()).perp_dot(to.as_dvec2() - from.as_dvec2())
        };
        for at in area(a.0.min(b.0).min(c.0), a.0.max(b.0).max(c.0).min(field.shape.cells()) + 1) {
            let weights = DVec3::new(side(b.0, c.0, at), side(c.0, a.0, at), side(a.0, b.0, at));
            if weights.min_element() >= 0.0 {
                let height =
                    weights.dot(glam::vec3(a.1, b.1, c.1).as_dvec3()) / weights.element_sum();
                heights[(at.y * field.shape.width + at.x) as usize] = height as f32;
            }
        }
    }
    heights
}

/// The largest angle at the eye between two surfaces, in pixels.
pub(crate) fn difference_px(
    field: &Heightfield,
    camera: &Camera,
    one: &[f32],
    other: &[f32],
) -> f64 {
    let samples = area(UVec2::ZERO, field.shape.cells() + 1).zip(one.iter().zip(other));
    let angles = samples.map(|(at, (&one, &other))| {
        assert!(one.is_finite() && other.is_finite(), "{at} is not covered");
        let across = (at.as_dvec2() * field.shape.spacing_m)
            .distance(DVec2::new(camera.eye.x, camera.eye.z));
        let [one, other] = [one, other].map(|y| (f64::from(y) - camera.eye.y).atan2(across));
        (one - other).abs()
    });
    angles.fold(0.0, f64::max) * camera.focal_px()
}

pub(crate) fn random_camera(random: &mut fastrand::Rng, shape: Shape) -> Camera {
    let ground = shape.extent_m() * (DVec2::new(random.f64(), random.f64()) * 1.6 - 0.3);
    let eye = DVec3::new(ground.x, 8000.0 * random.f64().powi(4) - 50.0, ground.y);
    Camera::new(Pose::new(eye, DVec3::ZERO), [320, 180])
}

#[test]
fn any_selection_is_closed_and_within_its_bound() {
    let mut random = fastrand::Rng::with_seed(1);
    for case in 0..60 {
        // Past 256 cells, tiles are measured on coarser pages.
        let field = random_field(&mut random, if case % 6 == 0 { 1400 } else { 200 });
        let layout = random_layout(&mut random, field.shape);
        let (tables, mut selector) = (Tables::new(layout, &field), Selector::default());
        for _ in 0..4 {
            let (camera, error_px) =
                (random_camera(&mut random, field.shape), 0.5 + 40.0 * random.f32().powi(2));
            let max_triangles = if random.u32(..4) == 0 { random.u32(32..4000) } else { 0 };
            let rules = Rules { morphs: u32::from(random.u32(..5) > 0), max_triangles, ..RULES };
            selector.select(
                &layout,
                &tables,
                &Viewpoint::new(field.shape, &camera, error_px, 1.0).all_round(),
                rules,
            );
            let mesh = mesh(&tables, &field, &selector.tiles);
            check_closed(&layout, &mesh);
            assert!(max_triangles == 0 || mesh.len() <= max_triangles as usize);
            let measured = difference_px(&field, &camera, &surface(&field, &mesh), &field.heights);
            assert!(
                measured <= f64::from(error_px * selector.threshold),
                "case {case}: {measured} of {error_px} px"
            );
        }
    }
}

#[test]
fn the_surface_is_continuous_in_the_tolerance() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut changes = 0;
    for case in 0..20 {
        let field = random_field(&mut random, 120);
        let (layout, camera) =
            (random_layout(&mut random, field.shape), random_camera(&mut random, field.shape));
        let (tables, mut selector) = (Tables::new(layout, &field), Selector::default());
        let mut before: Option<(usize, Vec<f32>)> = None;
        for step in 0..100 {
            let error_px = 8.0 * 1.005_f32.powi(step);
            selector.select(
                &layout,
                &tables,
                &Viewpoint::new(field.shape, &camera, error_px, 1.0).all_round(),
                RULES,
            );
            let mesh = mesh(&tables, &field, &selector.tiles);
            let after = surface(&field, &mesh);
            if let Some((count, before)) = before {
                changes += usize::from(count != mesh.len());
                assert!(
                    difference_px(&field, &camera, &before, &after) < 0.05 * f64::from(error_px),
                    "case {case}"
                );
            }
            before = Some((mesh.len(), after));
        }
    }
    assert!(changes > 20, "only {changes} changes of level were seen");
}

#[test]
#[should_panic(expected = "open at")]
fn the_check_sees_a_t_junction() {
    let field = random_field(&mut fastrand::Rng::with_seed(3), 200);
    let layout = Layout::tree(field.shape, 8);
    let camera = Camera::new(Pose::new([0.0, 100.0, 0.0], DVec3::X), [320, 180]);
    let (tables, mut selector) = (Tables::new(layout, &field), Selector::default());
    selector.select(
        &layout,
        &tables,
        &Viewpoint::new(field.shape, &camera, 4.0, 1.0).all_round(),
        RULES,
    );
    selector.tiles.iter_mut().for_each(|tile| tile.stitch = 0);
    check_closed(&layout, &mesh(&tables, &field, &selector.tiles));
}

#[test]
fn records_never_round_inwards() {
    let mut random = fastrand::Rng::with_seed(4);
    let mut bounds = || {
        let [low_m, size, error_m] = [(); 3].map(|()| 10_f32.powf(8.0 * random.f32() - 3.0));
        Bounds { error_m, low_m: low_m - 500.0, high_m: low_m - 500.0 + size }
    };
    for _ in 0..10_000 {
        let (own, dependents) = (bounds(), bounds());
        let record = Record::new(own, dependents, true, true);
        assert_eq!(record.own().union(own), record.own());
        assert_eq!(record.dependents().union(dependents), record.dependents());
        assert!(record.own().error_m < 1.01 * own.error_m);
    }
}

#[test]
fn a_view_far_from_the_origin_is_as_exact_as_one_near_it() {
    let shape = Shape { width: 100_001, height: 100_001, spacing_m: DVec2::splat(30.0) };
    let eye = DVec3::new(2_000_010.123, 4_002.000_1, 2_000_010.456);
    let view = Viewpoint::new(shape, &Camera::new(Pose::new(eye, DVec3::ZERO), [2, 2]), 2.0, 1.0);
    let offset = view.relative(glam::IVec2::splat(66_667), 4000.0);
    assert!(
        Vec2::new(offset.x + 0.123, offset.z + 0.456).length() < 1e-5
            && (offset.y + 2.0001).abs() < 1e-5
    );
}

#[test]
fn fitting_lowers_the_errors_of_rough_ground() {
    let field = mountains(257);
    let layout = Layout::tree(field.shape, 8);
    let [plain, fitted] =
        [false, true].map(|fitted| Tables::new(Layout { fitted, ..layout }, &field));
    for level in 1..=4 {
        let sum = |tables: &Tables| -> f32 {
            let records = area(UVec2::ZERO, layout.tiles(level))
                .flat_map(|at| tables.record(TileId { level, at }));
            records.map(|record| record.own().error_m).sum()
        };
        assert!(
            sum(&fitted) < 0.85 * sum(&plain),
            "level {level}: {} of {}",
            sum(&fitted),
            sum(&plain)
        );
    }
}

#[test]
fn an_edit_leaves_the_tables_of_a_fresh_start() {
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..12 {
        let mut field = random_field(&mut random, 1400);
        let mut tables = Tables::new(random_layout(&mut random, field.shape), &field);
        let before = tables.clone();
        let first = UVec2::new(
            random.u32(..field.shape.width) & !31,
            random.u32(..field.shape.height) & !31,
        );
        let last = (first + random.u32(..3)).min(field.shape.cells());
        let old = field.clone();
        field.set_heights(
            [first, last],
            &vec![900.0; (last + 1 - first).element_product() as usize],
        );
        let changed = tables.update(&field, [first, last]);
        assert!(tables == Tables::new(tables.layout, &field));
        let mut others = tables.layout.all_pages().filter(|id| !changed.contains(id));
        assert!(others.all(|id| before.page(&old, id) == tables.page(&field, id)));
    }
}

/// Two shaders may round a priority differently. Here the walk refines a hair more, or less, than
/// the morphs take it to.
#[test]
fn a_walk_that_rounds_otherwise_opens_no_crack() {
    let field = mountains(129);
    let pose = Pose::new([0.0, field.statistics.max_m.into(), 0.0], DVec3::X);
    let (layout, camera) = (Layout::tree(field.shape, 8), Camera::new(pose, [320, 180]));
    let tables = Tables::new(layout, &field);
    let mut differences = 0;
    for step in 0..2500 {
        let view = Viewpoint::new(field.shape, &camera, 1.0003_f32.powi(step), 1.0).all_round();
        let [less, more] = [0.9998, 1.0002].map(|factor| {
            let walked = Viewpoint { priority_scale: view.priority_scale * factor, ..view };
            let mut selector = Selector::default();
            selector.select_by(&layout, &tables, [&walked, &view], RULES);
            selector.tiles
        });
        if less.len() != more.len() {
            differences += 1;
            [less, more]
                .iter()
                .for_each(|tiles| check_closed(&layout, &mesh(&tables, &field, tiles)));
        }
    }
    assert!(differences > 5, "{differences}");
}

#[test]
fn a_plane_of_any_size_is_left_as_it_is() {
    let shape = Shape { width: 300, height: 71, spacing_m: DVec2::splat(10.0) };
    let heights = area(UVec2::ZERO, shape.cells() + 1)
        .map(|at| 4000.1 + 0.3 * at.x as f32 - 2.0 * at.y as f32);
    let field = Heightfield::new(shape, heights.collect(), Voids::Auto).unwrap();
    let tables = Tables::new(Layout::tree(shape, 8), &field);
    for id in tables.layout.all_pages() {
        assert!(tables.page(&field, id).offsets.iter().all(|it| it.metres() == 0.0), "{id:?}");
    }
}
