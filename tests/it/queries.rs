//! Heights, normals and rays, against every triangle in turn.

use geomip::glam::{DVec3, UVec2};
use geomip::{Camera, EditError, Method, Renderer, Terrain};
use rayon::prelude::*;

use crate::common::{geomip, stderr};
use crate::picture::{GPU, SIZE, Studio, hostile, poses};

/// Rough ground whose north-west corner is a hole.
fn rough_heights([width, height]: [u32; 2]) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(width.into());
    let sample = |i| match (i % width + i / width, random.f32()) {
        (0..3, _) if width > 4 && height > 4 => f32::NAN,
        (_, 0.99..) => 300.0,
        (diagonal, noise) => 30.0 * (diagonal as f32 / 7.0).sin() + 5.0 * noise,
    };
    (0..width * height).map(sample).collect()
}

/// With its triangles.
fn rough([width, height]: [u32; 2], spacing_m: [f64; 2]) -> (Terrain, Vec<[DVec3; 3]>) {
    let heights = rough_heights([width, height]);
    let mut triangles = Vec::new();
    for (x, z) in (0..height - 1).flat_map(|z| (0..width - 1).map(move |x| (x, z))) {
        let [a, b, c, d] = [(x, z), (x + 1, z), (x, z + 1), (x + 1, z + 1)].map(|(x, z)| {
            let y = heights[(z * width + x) as usize].into();
            DVec3::new(f64::from(x) * spacing_m[0], y, f64::from(z) * spacing_m[1])
        });
        if (a + b + c + d).is_finite() {
            triangles.extend(if (x + z) % 2 == 0 {
                [[a, c, d], [a, d, b]]
            } else {
                [[a, c, b], [b, c, d]]
            });
        }
    }
    (Terrain::from_heights([width, height], spacing_m, heights).unwrap(), triangles)
}

/// The distance to the nearest triangle and its normal, by Möller and Trumbore's test.
fn nearest(triangles: &[[DVec3; 3]], origin: DVec3, direction: DVec3) -> Option<(f64, DVec3)> {
    let hits = triangles.iter().filter_map(|&[a, b, c]| {
        let (p, q) = (direction.cross(c - a), (origin - a).cross(b - a));
        let [u, v, t] =
            [p.dot(origin - a), q.dot(direction), q.dot(c - a)].map(|n| n / p.dot(b - a));
        (u >= 0.0 && v >= 0.0 && u + v <= 1.0 && t >= 0.0)
            .then(|| (t, (b - a).cross(c - a).normalize()))
    });
    hits.min_by(|a, b| a.0.total_cmp(&b.0))
}

/// From in and around the terrain's box, towards somewhere in it. Some run along an axis or a plane.
pub fn rays(terrain: &Terrain, count: usize) -> Vec<[DVec3; 2]> {
    let mut random = fastrand::Rng::with_seed(7);
    let (extent, heights) = (terrain.extent_m(), terrain.statistics());
    let size = DVec3::new(extent.x, f64::from(heights.max_m - heights.min_m), extent.y);
    let ray = |i: usize| {
        let [from, to] =
            [(); 2].map(|()| DVec3::new(random.f64(), random.f64().powi(3), random.f64()));
        let from = from * 1.4 - DVec3::new(0.2, 0.02, 0.2);
        let kept = DVec3::from([1, 2, 4].map(|axis| f64::from(i % 16 >= 7 || i & axis == 0)));
        [from * size + DVec3::Y * f64::from(heights.min_m), ((to - from) * size * kept).normalize()]
    };
    (0..count).map(ray).collect()
}

/// `height_m` is how well `height_at` has to agree with a hit.
fn check_rays(terrain: &Terrain, triangles: &[[DVec3; 3]], height_m: f64) {
    let mut hits = 0;
    for [origin, direction] in rays(terrain, 2000) {
        let cast = |most_m| terrain.raycast(origin, 3.0 * direction, most_m).unwrap();
        let (found, expected) = (cast(f64::INFINITY), nearest(triangles, origin, direction));
        assert_eq!(found.is_some(), expected.is_some(), "{terrain:?}: {origin} {direction}");
        let Some((hit, (distance_m, normal))) = found.zip(expected) else { continue };
        assert!((hit.distance_m - distance_m).abs() < 1e-5, "{hit:?} is not at {distance_m}");
        assert!(hit.normal.abs_diff_eq(normal, 1e-9), "{hit:?} has not {normal}");
        assert!(cast(distance_m - 1e-3).is_none() && cast(distance_m + 1e-3).is_some());
        let DVec3 { x, y, z } = hit.point;
        assert!((f64::from(terrain.height_at(x, z).unwrap().unwrap()) - y).abs() < height_m);
        assert!(terrain.normal_at(x, z).unwrap().unwrap().abs_diff_eq(normal, 1e-9));
        hits += 1;
    }
    assert!((200..1800).contains(&hits), "{terrain:?}: {hits}");
}

#[test]
fn a_ray_hits_the_nearest_triangle() {
    for (size, spacing_m) in
        [([2, 2], [9.0, 4.0]), ([9, 3], [1.0; 2]), ([65, 65], [5.0; 2]), ([38, 83], [10.0, 3.3])]
    {
        let (terrain, triangles) = rough(size, spacing_m);
        check_rays(&terrain, &triangles, 1e-3);
    }
}

#[test]
fn a_pack_answers_as_its_source_does_and_cannot_be_edited() {
    let folder = tempfile::tempdir().unwrap();
    for size @ [width, height] in [[2, 2], [9, 17], [300, 530]] {
        let heights = rough_heights(size);
        std::fs::write(folder.path().join("a.r32"), bytemuck::cast_slice(&heights)).unwrap();
        let words =
            format!("pack a.r32 --raw {width}x{height} --spacing 3,2 --height-scale 1 -o a.gmip");
        stderr(geomip().current_dir(folder.path()).args(words.split(' ')), 0);
        let pack = Terrain::open(folder.path().join("a.gmip")).unwrap();
        let source = Terrain::from_heights(size, [3.0, 2.0], heights).unwrap();
        for [origin @ DVec3 { x, z, .. }, direction] in rays(&source, 5000) {
            let [a, b] = [&pack, &source].map(|terrain| {
                let hit = terrain.raycast(origin, direction, 1e9).unwrap();
                (hit, terrain.height_at(x, z).unwrap(), terrain.normal_at(x, z).unwrap())
            });
            assert_eq!((a.0.is_some(), a.1, a.2), (b.0.is_some(), b.1, b.2));
            assert!(
                a.0.zip(b.0).is_none_or(|(a, b)| a.point.distance(b.point) < 1e-5),
                "{a:?} {b:?}"
            );
        }
        assert!(pack.is_streamed() && !source.is_streamed());
        assert_eq!(pack.set_heights([0, 0], [1, 1], &[0.0]), Err(EditError::Streamed));
    }
}

#[test]
fn scattered_points_answer_from_their_own_triangles() {
    let mut random = fastrand::Rng::with_seed(3);
    let points = (0..300)
        .map(|_| DVec3::new(900.0 * random.f64(), 80.0 * random.f64(), 500.0 * random.f64()));
    let terrain = Terrain::from_points(points.filter(|point| point.x + point.z < 1100.0)).unwrap();
    let mesh = terrain.mesh(&geomip::MeshOptions::default().max_error_m(0.0)).unwrap();
    let corner = |vertex: u32| mesh.vertices()[vertex as usize];
    let triangles: Vec<_> = mesh.triangles().iter().map(|triangle| triangle.map(corner)).collect();
    check_rays(&terrain, &triangles, 1e-2);
    assert_eq!(terrain.set_heights([0, 0], [1, 1], &[0.0]), Err(EditError::Scattered));
}

#[test]
fn no_ray_slips_through_an_edge_or_a_vertex() {
    let flat = Terrain::from_heights([33, 33], [0.1; 2], [-7.5; 33 * 33]).unwrap();
    for terrain in [flat, hostile([65, 41], [30.0, 0.7], 1)] {
        let steps = 2 * UVec2::new(terrain.width(), terrain.height()) - 1;
        for step in 0..steps.element_product() {
            let at =
                UVec2::new(step % steps.x, step / steps.x).as_dvec2() / 2.0 * terrain.spacing_m();
            let point =
                DVec3::new(at.x, terrain.height_at(at.x, at.y).unwrap().unwrap().into(), at.y);
            for direction in [DVec3::NEG_Y, DVec3::Y] {
                let hit = terrain.raycast(point - 1e5 * direction, direction, 2e5).unwrap();
                assert!(
                    hit.is_some_and(|hit| hit.point.distance(point) < 1e-3),
                    "{point}: {hit:?}"
                );
            }
            // Whatever is aimed just under the ground from above has hit it by then.
            let middle = terrain.extent_m() / 2.0;
            let (origin, under) = (DVec3::new(middle.x, 1e4, middle.y), point - 0.01 * DVec3::Y);
            assert!(
                terrain.raycast(origin, under - origin, origin.distance(under)).unwrap().is_some(),
                "{point}"
            );
        }
    }
}

#[test]
fn holes_the_outside_and_nonsense_answer_nothing() {
    let (terrain, _) = rough([20, 20], [1.0; 2]);
    for [x, z] in [[0.5, 0.5], [-0.01, 5.0], [5.0, 19.01], [f64::NAN, 5.0], [5.0, f64::INFINITY]] {
        assert_eq!(terrain.height_at(x, z).unwrap(), None);
        assert_eq!(terrain.normal_at(x, z).unwrap(), None);
        assert_eq!(terrain.raycast([x, 500.0, z], DVec3::NEG_Y, 1e3).unwrap(), None);
    }
    let cast = |direction, most_m| terrain.raycast([9.0, 500.0, 9.0], direction, most_m).unwrap();
    assert!(cast(DVec3::NEG_Y, 1e3).is_some());
    for direction in [DVec3::ZERO, DVec3::NAN, DVec3::NEG_INFINITY, DVec3::Y] {
        assert_eq!(cast(direction, 1e3), None);
    }
    assert_eq!([-1.0, f64::NAN].map(|most_m| cast(DVec3::NEG_Y, most_m)), [None; 2]);
}

#[test]
fn rays_meet_the_ground_that_is_drawn_at_full_resolution() {
    let terrain = hostile([300, 200], [20.0, 15.0], 4);
    let pose = poses(&terrain, 1.0)[1];
    let picture =
        Studio::with(&GPU, Renderer::builder(&terrain).method(Method::Full), SIZE).shoot(pose);
    let (camera, forward) = (Camera::new(pose, SIZE), (pose.target - pose.eye).normalize());
    // On rayon's threads, one of which has to build the tree.
    let differ = picture.depth_m.par_iter().enumerate().filter(|&(i, &drawn_m)| {
        let ray = camera.ray(UVec2::new(i as u32 % SIZE.x, i as u32 / SIZE.x).as_dvec2() + 0.5);
        let hit = terrain.raycast(pose.eye, ray, f64::INFINITY).unwrap();
        hit.map_or(drawn_m.is_finite(), |hit| {
            (f64::from(drawn_m) / (hit.distance_m * ray.dot(forward)) - 1.0).abs() > 1e-3
        })
    });
    let differ = differ.count();
    assert!(differ < picture.depth_m.len() / 1000, "{differ} pixels differ");
}
