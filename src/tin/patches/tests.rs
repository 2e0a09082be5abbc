//! Seeded properties of the runtime TIN, on rough ground of awkward sizes.

use std::collections::HashMap;
use std::sync::Arc;

use fastrand::Rng;
use glam::{DVec2, DVec3, IVec2, Vec3Swizzles};

use super::cache::Cache;
use super::gauge::Demand;
use super::grid::Order;
use super::patch::Patch;
use super::workers::Workers;
use super::*;
use crate::grid::{Heightfield, Shape, Voids};
use crate::tin::Drawing;

const TOLERANCE_RADIANS: f64 = 0.01;

/// Hills with noise and a few spikes.
fn ground(rng: &mut Rng, [width, height]: [u32; 2]) -> Heightfield {
    let shape = Shape { width, height, spacing_m: DVec2::new(10.0, 5.0 + 10.0 * rng.f64()) };
    let noise = 8.0 * rng.f32().powi(3);
    let heights = (0..width * height).map(|i| {
        let (x, z) = ((i % width) as f32, (i / width) as f32);
        let spike = if rng.u32(..200) == 0 { 30.0 } else { 0.0 };
        40.0 * (x / 9.0).sin() * (z / 7.0).cos() + noise * rng.f32() + spike
    });
    Heightfield::new(shape, heights.collect(), Voids::Auto).unwrap()
}

struct Scene {
    rng: Rng,
    field: Heightfield,
    cache: Cache,
    demand: Demand,
}

impl Scene {
    fn new(seed: u64, points: TinPoints) -> Self {
        let mut rng = Rng::with_seed(seed);
        let size = [rng.u32(2..70), if seed % 10 == 9 { 2 } else { rng.u32(2..70) }];
        let field = ground(&mut rng, size);
        let cache = Cache::new(PatchGrid::new(&field, rng.u32(4..34)));
        let exaggeration = rng.choice([0.5, 1.0, 3.0]).unwrap();
        let demand = Demand { tolerance_radians: TOLERANCE_RADIANS, exaggeration, points };
        Self { rng, field, cache, demand }
    }

    fn any_eye(&mut self) -> DVec3 {
        let reach = 3000.0 * self.rng.f64().powi(2);
        let offset = DVec3::new(self.rng.f64() - 0.5, self.rng.f64() - 0.1, self.rng.f64() - 0.5);
        DVec3::new(200.0, 20.0, 200.0) + reach * offset
    }

    fn look(&mut self, eye: DVec3) -> Vec<(u32, Order)> {
        self.cache.look(&self.field, eye, self.demand, |_| true)
    }

    fn complete(&mut self, eye: DVec3) {
        for (number, order) in self.look(eye) {
            self.cache.accept(number, order, Patch::build(&self.field, &order));
        }
    }

    /// The largest error over the tolerance, at random points of the triangles and their edges.
    fn excess(&mut self, eye: DVec3) -> f64 {
        let Drawing { vertices, triangles, .. } = self.cache.drawing();
        let mut worst = 0.0_f64;
        for (triangle, i) in
            triangles.iter().flat_map(|triangle| (0..24).map(move |i| (triangle, i)))
        {
            let mut weights = DVec3::new(self.rng.f64(), self.rng.f64(), self.rng.f64());
            weights[i % 3] *= f64::from(i < 6);
            let corners = triangle.map(|vertex| vertices[vertex as usize]);
            let corners = corners.map(|at| at.cell.as_dvec2().extend(at.height_m.into()));
            let point =
                (0..3).map(|i| corners[i] * weights[i]).sum::<DVec3>() / weights.element_sum();
            let across = (point.xy() * self.field.shape.spacing_m).distance(eye.xz());
            let angle = |height_m: f64| (height_m * self.demand.exaggeration - eye.y).atan2(across);
            worst = worst.max((angle(point.z) - angle(surface(&self.field, point.xy()))).abs());
        }
        worst / TOLERANCE_RADIANS
    }
}

/// The full-resolution surface at a column and row.
fn surface(field: &Heightfield, at: DVec2) -> f64 {
    let cell = at.as_uvec2().min(field.shape.cells() - 1);
    let DVec2 { x: mut u, y: v } = at - cell.as_dvec2();
    let [mut near, mut far] = [cell.x, cell.x + 1];
    if cell.element_sum() % 2 == 1 {
        (near, far, u) = (far, near, 1.0 - u);
    }
    let bend = if u > v { field.at(far, cell.y) } else { field.at(near, cell.y + 1) };
    let [start, bend, end] =
        [field.at(near, cell.y), bend, field.at(far, cell.y + 1)].map(f64::from);
    start + (bend - start) * u.max(v) + (end - bend) * u.min(v)
}

/// Checks that the triangles cover the terrain once and that each inner edge is used equally
/// often in both directions. Returns how many triangles stand upright.
fn assert_closed(drawing: &Drawing, field: &Heightfield) -> usize {
    let (mut uses, mut area, mut upright) = (HashMap::new(), 0, 0);
    for triangle in &drawing.triangles {
        let corners = triangle.map(|vertex| drawing.vertices[vertex as usize]);
        let double_area = crate::tin::site::double_area(corners.map(|corner| corner.cell));
        assert!(double_area >= 0);
        area += double_area;
        upright += usize::from(double_area == 0);
        let corners = corners.map(|corner| (corner.cell, corner.height_m.to_bits()));
        (0..3).for_each(|i| *uses.entry((corners[i], corners[(i + 1) % 3])).or_insert(0) += 1);
    }
    let last = field.shape.cells().as_ivec2();
    assert_eq!(area, 2 * i64::from(last.element_product()));
    for (&(from, to), count) in &uses {
        let on_line = |line: IVec2| (from.0.cmpeq(line) & to.0.cmpeq(line)).any();
        let on_rim = on_line(IVec2::ZERO) || on_line(last);
        assert!(on_rim || uses.get(&(to, from)) == Some(count), "a crack from {from:?} to {to:?}");
    }
    upright
}

#[test]
fn the_error_holds_between_samples_and_the_papers_does_not() {
    let worst = |points, seeds| {
        let excesses = (0..seeds).map(|seed| {
            let mut scene = Scene::new(seed, points);
            let eye = scene.any_eye();
            scene.complete(eye);
            scene.excess(eye)
        });
        excesses.fold(0.0, f64::max)
    };
    let bounded = worst(TinPoints::Bounded, 150);
    assert!((0.85..=1.0).contains(&bounded), "{bounded}");
    assert!(worst(TinPoints::Paper, 20) > 1.5);
}

#[test]
fn no_order_of_arrival_opens_a_crack() {
    let mut upright = 0;
    for seed in 0..24 {
        let mut scene = Scene::new(seed, [TinPoints::Bounded, TinPoints::Paper][seed as usize % 2]);
        let mut under_way = Vec::new();
        for _ in 0..12 {
            let eye = scene.any_eye();
            under_way.extend(scene.look(eye));
            scene.rng.shuffle(&mut under_way);
            for (number, order) in under_way.split_off(scene.rng.usize(..=under_way.len())) {
                scene.cache.accept(number, order, Patch::build(&scene.field, &order));
            }
            upright += assert_closed(scene.cache.drawing(), &scene.field);
        }

        // Once all have arrived, neighbours agree and the past has left no trace.
        let eye = scene.any_eye();
        scene.complete(eye);
        assert_eq!(assert_closed(scene.cache.drawing(), &scene.field), 0);
        let mut fresh = Scene::new(seed, scene.demand.points);
        fresh.complete(eye);
        assert_eq!(fresh.cache.drawing().vertices, scene.cache.drawing().vertices);
    }
    assert!(upright > 1000);
}

#[test]
fn only_visible_and_outdated_patches_are_built_and_the_nearest_first() {
    let mut scene = Scene::new(0, TinPoints::Bounded);
    scene.field = ground(&mut scene.rng, [129, 9]);
    scene.cache = Cache::new(PatchGrid::new(&scene.field, 8));
    let numbers =
        |orders: Vec<(u32, Order)>| orders.iter().map(|order| order.0).collect::<Vec<_>>();
    let eye = DVec3::new(1281.0, 1.0, 1.0);
    let west =
        scene.cache.look(&scene.field, eye, scene.demand, |extent| extent.corners[1].x <= 32);
    assert_eq!(numbers(west), [3, 2, 1, 0]);

    scene.complete(eye);
    let edition = scene.cache.drawing().edition;
    assert!(numbers(scene.look(eye + 0.01)).is_empty());
    assert_eq!(scene.cache.drawing().edition, edition);
    let after_a_step = numbers(scene.look(eye + 10.0 * DVec3::Z));
    assert!(after_a_step.contains(&15) && !after_a_step.contains(&0), "{after_a_step:?}");
}

#[test]
fn changed_heights_show_at_once_and_are_then_refined() {
    for seed in 0..20 {
        let mut scene = Scene::new(seed, TinPoints::Bounded);
        let eye = scene.any_eye();
        scene.complete(eye);
        let Shape { width, height, .. } = scene.field.shape;
        let at = glam::UVec2::new(scene.rng.u32(..width), scene.rng.u32(..height));
        scene.field.heights[(at.y * width + at.x) as usize] += 100.0;
        scene.cache.heights_changed(&scene.field, [at.as_ivec2(); 2]);
        assert_closed(scene.cache.drawing(), &scene.field);
        scene.complete(eye);
        assert_eq!(assert_closed(scene.cache.drawing(), &scene.field), 0);
        assert!(scene.excess(eye) <= 1.0);
    }
}

#[test]
fn meshes_out_of_sight_are_dropped() {
    let field = ground(&mut Rng::with_seed(1), [8193, 33]);
    let mut cache = Cache::new(PatchGrid::new(&field, 32));
    let demand = Demand { tolerance_radians: 1e-12, exaggeration: 1.0, points: TinPoints::Paper };
    let mut built = 0;
    for column in (0..8192).step_by(32) {
        for (number, order) in cache.look(&field, DVec3::Y, demand, |at| at.corners[0].x == column)
        {
            let patch = Patch::build(&field, &order);
            built += patch.triangles.len();
            cache.accept(number, order, patch);
        }
        assert!(cache.cached_triangles() < 270_000);
    }
    assert!(built > 500_000);
}

#[test]
fn a_request_does_not_wait_for_the_workers() {
    let mut scene = Scene::new(3, TinPoints::Bounded);
    let (field, gate) = (Arc::new(scene.field.clone()), Arc::new(std::sync::RwLock::new(())));
    let (closed, workers_gate) = (gate.write().unwrap(), gate.clone());
    let workers = Workers::new(move |order| {
        drop(workers_gate.read());
        Patch::build(&field, order)
    });
    let (workers, eye) = (workers.unwrap(), scene.any_eye());
    for _ in 0..3 {
        workers.request(scene.look(eye));
        assert_eq!(workers.collect().count(), 0);
        assert_closed(scene.cache.drawing(), &scene.field);
    }
    drop(closed);
    workers.wait();
    let finished: Vec<_> = workers.collect().collect();
    assert_eq!(finished.len() as u32, scene.cache.visible_count());
    finished
        .into_iter()
        .for_each(|(number, order, patch)| scene.cache.accept(number, order, patch));
    assert_eq!(scene.look(eye), []);
}
