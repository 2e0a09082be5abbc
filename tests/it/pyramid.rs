//! Seeded properties of the pyramid, on awkward points and under arbitrary resolution functions.

use std::collections::{HashMap, HashSet};
use std::f64::consts::TAU;

use fastrand::Rng;
use geomip::glam::{DVec2, DVec3, Vec3Swizzles};
use geomip::{MeshOptions, Pyramid, PyramidTriangle, Terrain};

use crate::mesh::{Ground, corners, open_edges, place};

const KINDS: u64 = 6;

/// Points whose least x and z are 0, and that the lattice holds exactly.
fn points(seed: u64) -> Vec<DVec3> {
    let mut rng = Rng::with_seed(seed);
    let (count, noise_m) = (rng.u32(8..400), 20.0 * rng.f64().powi(3));
    let mut any = Rng::with_seed(seed + 1000);
    let mut place = |i: u32| {
        let random = DVec2::new(any.f64(), any.f64());
        match seed % KINDS {
            0 => 900.0 * random,
            // A grid with gaps, and a turned one: rows, columns and circles everywhere.
            1 => 30.0 * (random * 20.0).floor(),
            2 => DVec2::new(24.0, 18.0)
                .rotate(DVec2::new((i % 4 + i / 80 * 4).into(), (i / 4 % 20).into())),
            // Ships' tracks, two circles round their centre, and a tight cluster in the open.
            3 => {
                DVec2::new(f64::from(i % 3) * 200.0, 0.0)
                    + (random.x * 99.0).floor() * DVec2::new(f64::from(i % 2), 8.0)
            }
            4 => {
                DVec2::from_angle(TAU * f64::from(i) / f64::from(count))
                    * 200.0
                    * f64::from(i.min(1 + i % 2))
            }
            _ => random * if i % 8 < 3 { 900.0 } else { 2.0 },
        }
    };
    let mut places: Vec<_> = (0..count).map(|i| (place(i) * 64.0).round() / 64.0).collect();
    let mut seen = HashSet::new();
    places.retain(|at| seen.insert((at * 64.0).as_ivec2()));
    let corner = places.iter().fold(DVec2::MAX, |corner, &at| corner.min(at));
    let lift = |at: DVec2| {
        let height = 40.0 * (at.x / 90.0).sin() * (at.y / 70.0).cos() + noise_m * rng.f64();
        (at - corner).extend((height as f32).into()).xzy()
    };
    places.into_iter().map(lift).collect()
}

/// Exact for these points.
fn double_area([a, b, c]: [DVec3; 3]) -> f64 {
    (c - a).xz().perp_dot((b - a).xz())
}

pub fn holds([a, b, c]: [DVec3; 3], point: DVec3) -> bool {
    [[a, b, point], [b, c, point], [c, a, point]].into_iter().all(|part| double_area(part) >= 0.0)
}

pub fn height([a, b, c]: [DVec3; 3], at: DVec3) -> f64 {
    let weighted = a.y * double_area([b, c, at]) + b.y * double_area([c, a, at]);
    (weighted + c.y * double_area([a, b, at])) / double_area([a, b, c])
}

/// What is wrong with a surface of the points, if anything.
///
/// Triangles that face up, and whose only open edges go once round the hull, cover it exactly once.
fn fault(triangles: &[[DVec3; 3]], points: &[DVec3]) -> Option<&'static str> {
    let (open, known) =
        (open_edges(triangles), HashSet::<_>::from_iter(points.iter().map(|&at| place(at))));
    let on_hull = |&[a, b]: &[DVec3; 2]| points.iter().all(|&at| double_area([a, b, at]) >= 0.0);
    let vertices = HashSet::<_>::from_iter(triangles.as_flattened().iter().map(|&at| place(at)));
    if !triangles.iter().all(|&triangle| double_area(triangle) > 0.0) {
        Some("a triangle does not face up")
    } else if !open.iter().all(on_hull) {
        Some("an inner edge is open")
    } else if triangles.len() + open.len() + 2 != 2 * vertices.len() {
        Some("it is not one disc")
    } else {
        (!vertices.is_subset(&known)).then_some("a vertex is none of the points")
    }
}

fn error_at_points(triangles: &[[DVec3; 3]], points: &[DVec3]) -> f64 {
    let error = |&at: &DVec3| {
        let over = triangles.iter().find(|&&triangle| holds(triangle, at)).unwrap();
        (height(*over, at) - at.y).abs()
    };
    points.iter().map(error).fold(0.0, f64::max)
}

/// The largest distance between two surfaces where their edges cross.
fn error_at_crossings(coarse: &[[DVec3; 3]], fine: &[[DVec3; 3]]) -> f64 {
    let edges = |&[a, b, c]: &[DVec3; 3]| [[a, b], [b, c], [c, a]];
    let crossing = |[a, b]: [DVec3; 2], [p, q]: [DVec3; 2]| {
        let (from, to) = (double_area([p, q, a]), double_area([p, q, b]));
        (from * to < 0.0).then(|| a.y + (b.y - a.y) * from / (from - to))
    };
    let pairs = coarse
        .iter()
        .flat_map(edges)
        .flat_map(|a| fine.iter().flat_map(edges).map(move |b| (a, b)));
    pairs.filter_map(|(a, b)| Some((crossing(a, b)? - crossing(b, a)?).abs())).fold(0.0, f64::max)
}

/// A function that has no regard for a triangle's parents or neighbours.
fn whim(seed: u64, share: f64) -> impl Fn(PyramidTriangle) -> bool {
    move |triangle| {
        let words = triangle.corners().map(place).into_iter().flatten();
        let key = words.fold(seed, |key, word| Rng::with_seed(key ^ u64::from(word)).u64(..));
        triangle.level() > 1 && Rng::with_seed(key).f64() < share
    }
}

#[test]
fn any_resolution_function_gets_a_continuous_surface_that_it_accepts() {
    let mut partial = 0;
    for seed in 0..20 * KINDS {
        let points = points(seed);
        let pyramid = Pyramid::new(&Terrain::from_points(points.clone()).unwrap(), 0.0).unwrap();
        let finest = pyramid.extract(|_| false).triangles().len();
        for share in [0.0, 0.6, 0.75, 0.9] {
            let (accepts, mut rejected, mut asked) = (whim(seed, share), HashSet::new(), 0);
            let mesh = pyramid.extract(|triangle| {
                asked += 1;
                accepts(triangle) || !rejected.insert(triangle.corners().map(place))
            });
            let triangles = corners(&mesh);
            assert_eq!(fault(&triangles, &points), None, "seed {seed}");
            assert!(triangles.iter().all(|triangle| !rejected.contains(&triangle.map(place))));
            assert!(error_at_points(&triangles, &points) <= mesh.max_error_m() + 1e-8);
            assert!(asked <= 8 * triangles.len(), "{asked} for {} triangles", triangles.len());
            partial += usize::from((finest / 5..finest * 4 / 5).contains(&triangles.len()));
        }
    }
    assert!(partial > 50, "only {partial} surfaces were neither coarse nor fine");
}

#[test]
fn a_fixed_resolution_holds_at_the_points_and_between_them() {
    for seed in 0..8 * KINDS {
        let (points, limit_m) = (points(seed), [1.0, 4.0, 15.0, 30.0][(seed / KINDS % 4) as usize]);
        let terrain = Terrain::from_points(points.clone()).unwrap();
        let exported = terrain.mesh(&MeshOptions::default().max_error_m(limit_m)).unwrap();
        assert_eq!(fault(&corners(&exported), &points), None, "seed {seed}");
        let measured_m = error_at_points(&corners(&exported), &points);
        assert!(measured_m <= limit_m && (measured_m - exported.max_error_m()).abs() < 1e-8);

        let pyramid = Pyramid::new(&terrain, 0.0).unwrap();
        let finest = corners(&pyramid.extract(|_| false));
        for middle in finest.iter().map(|&[a, b, c]| (a + b + c) / 3.0) {
            let on_lattice = (middle * 64.0).round() / 64.0;
            let Some(queried) = terrain.height_at(on_lattice.x, on_lattice.z).unwrap() else {
                continue;
            };
            assert!(
                error_at_points(&finest, &[on_lattice.with_y(queried.into())]) < 1e-4,
                "seed {seed}"
            );
        }
        let mesh = pyramid.extract(|triangle| triangle.birth_error_m() <= limit_m);
        let error_m = error_at_crossings(&corners(&mesh), &finest)
            .max(error_at_points(&corners(&mesh), &points));
        assert!(error_m <= limit_m && (error_m - mesh.max_error_m()).abs() < 1e-4, "seed {seed}");
    }
}

#[test]
fn every_level_is_delaunay_and_the_links_agree() {
    let mut virtual_children = 0;
    for seed in 0..3 * KINDS {
        let points = points(seed);
        let pyramid = Pyramid::new(&Terrain::from_points(points.clone()).unwrap(), 0.0).unwrap();
        let mut seen = HashMap::new();
        pyramid.extract(|triangle| {
            let own = triangle.corners();
            let area = |part: PyramidTriangle| double_area(part.corners());
            assert_eq!(
                triangle.ring().map(area).sum::<f64>(),
                triangle.children().map(area).sum::<f64>()
            );
            assert!(triangle.ring().any(|member| member.corners() == own));
            let left_m = triangle.children().map(PyramidTriangle::birth_error_m).reduce(f64::max);
            assert_eq!(triangle.death_error_m(), left_m);
            for (side, neighbour) in triangle.neighbours().into_iter().enumerate() {
                let [a, b] = [own[side], own[(side + 1) % 3]];
                match neighbour.map(PyramidTriangle::corners) {
                    Some(other) => {
                        assert!((0..3).any(|i| [other[i], other[(i + 1) % 3]] == [b, a]))
                    }
                    None => assert!(points.iter().all(|&at| double_area([a, b, at]) >= 0.0)),
                }
            }
            virtual_children += triangle.children().filter(|child| child.is_virtual()).count();
            let mut key = own.map(place);
            key.sort_unstable();
            assert_eq!(seen.insert(key, triangle.level()), None, "a triangle is repeated");
            false
        });
        for level in 0..pyramid.levels() {
            let mesh =
                pyramid.extract(|triangle| triangle.children().all(|child| child.level() > level));
            for [a, b, c] in corners(&mesh) {
                let is_inside = |&at: &DVec3| {
                    let lift = |corner: DVec3| (corner - at).xz().length_squared();
                    let terms = [[a, b, c], [b, c, a], [c, a, b]]
                        .map(|[a, b, c]| lift(a) * double_area([at, b, c]));
                    terms.iter().sum::<f64>()
                        > 1e-12 * terms.iter().map(|term| term.abs()).sum::<f64>()
                };
                assert!(!mesh.vertices().iter().any(is_inside), "seed {seed}, level {level}");
            }
        }
    }
    assert!(virtual_children > 0);
}

#[test]
fn grids_are_covered_but_for_their_holes() {
    for seed in 0..40 {
        let ground = Ground::any(seed);
        let (terrain, limit_m) = (ground.terrain(), [0.0, 2.0, 9.0][seed as usize % 3]);
        let options = MeshOptions::default().pyramid(true).max_error_m(limit_m).exaggeration(1.5);
        assert!(
            ground.judge(&terrain.mesh(&options).unwrap(), 1.5) <= limit_m + 1e-8,
            "seed {seed}"
        );
        let mesh = Pyramid::new(&terrain, 0.0).unwrap().extract(whim(seed, 0.75));
        assert!(ground.cover(&mesh, 1.0) <= mesh.max_error_m() + 1e-8, "seed {seed}");
    }
}

#[test]
fn a_triangle_limit_is_nearly_used_up() {
    let terrain = Ground::new(1, [60, 50]).terrain();
    for most in [2, 300, 2000] {
        let mesh = terrain.mesh(&MeshOptions::default().pyramid(true).max_triangles(most)).unwrap();
        assert!((most * 9 / 10..=most).contains(&(mesh.triangles().len() as u32)));
    }
}

#[test]
fn the_checks_see_a_gap_and_a_junction() {
    let points = points(0);
    let mesh = Terrain::from_points(points.clone()).unwrap().mesh(&MeshOptions::default()).unwrap();
    let mut triangles = corners(&mesh);
    let open = open_edges(&triangles);
    let is_inner = |triangle: &[DVec3; 3]| open.iter().all(|edge| !triangle.contains(&edge[0]));
    let [a, b, c] = triangles.swap_remove(triangles.iter().position(is_inner).unwrap());
    assert_eq!(fault(&triangles, &points), Some("an inner edge is open"));
    triangles.extend([[a, a.midpoint(b), c], [a.midpoint(b), b, c]]);
    assert_eq!(fault(&triangles, &points), Some("an inner edge is open"));
}
