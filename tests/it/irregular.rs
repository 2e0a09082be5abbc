//! The runtime TIN and the pyramid, judged on what the GPU drew, and every method's mesh of a view.

use std::sync::{Arc, Mutex, RwLock};

use geomip::glam::{DVec3, Vec3Swizzles};
use geomip::{
    Camera, Grid, Method, Pose, ReadOptions, Renderer, Resolution, Settings, Shading, Terrain,
    TinPoints,
};

use crate::common::shared;
use crate::mesh::{Ground, corners};
use crate::picture::{GPU, Picture, SIZE, Studio, Truth, hostile, poses};

const METHODS: [Method; 2] = [Method::Tin, Method::Pdt];

fn studio(terrain: &Terrain, method: Method) -> Studio {
    Studio::with(&GPU, Renderer::builder(terrain).method(method), SIZE)
}

fn check_everywhere(terrain: &Terrain) {
    for method in METHODS {
        let mut studio = studio(terrain, method);
        for (exaggeration, error_px) in [(1.0, 0.5), (1.0, 6.0), (4.0, 2.0)] {
            let (truth, settings) =
                (Truth::new(terrain, exaggeration), &mut studio.renderer.settings);
            (settings.exaggeration, settings.error_px) = (exaggeration, error_px);
            for pose in poses(terrain, exaggeration.into()) {
                studio.shoot(pose).check(&truth, error_px, &format!("{method:?}"));
            }
        }
    }
}

/// Draws until nothing is pending.
fn settle(studio: &mut Studio, pose: Pose) -> Picture {
    while studio.draw(pose).pending > 0 {}
    studio.shoot(pose)
}

#[test]
fn spikes_cliffs_and_odd_sizes_keep_the_bound() {
    for (size, spacing) in
        [([300, 171], [10.0, 25.0]), ([2, 2], [50.0, 80.0]), ([38, 11], [0.5; 2])]
    {
        check_everywhere(&hostile(size, spacing, 1));
    }
}

#[test]
fn a_real_terrain_keeps_the_bound() {
    let Some(path) = shared("data/terrains/mount_hood/lf_elev_220_mt_hood_utm.tif") else { return };
    check_everywhere(&Terrain::open_with(&[path], &ReadOptions::default()).unwrap());
}

#[test]
fn the_papers_rules_do_not_keep_it() {
    let terrain = hostile([200, 200], [20.0; 2], 2);
    let (truth, builder) = (Truth::new(&terrain, 1.0), Renderer::builder(&terrain));
    for builder in [
        builder.clone().method(Method::Tin).tin_points(TinPoints::Paper),
        builder.method(Method::Pdt).resolution(Resolution::perimeter_px(90.0)),
    ] {
        let picture = Studio::with(&GPU, builder, SIZE).shoot(poses(&terrain, 1.0)[1]);
        let error_px = picture.error_px(&truth);
        assert!(error_px > 2.0 && picture.leaks(&truth, 2.0 * error_px) == 0, "{error_px}");
    }
}

#[test]
fn frames_that_do_not_wait_have_no_gap_and_end_as_a_complete_one() {
    let terrain = hostile([260, 260], [20.0; 2], 3);
    for method in METHODS {
        let (mut hasty, mut patient) = (studio(&terrain, method), studio(&terrain, method));
        (hasty.renderer.settings.complete, hasty.renderer.settings.error_px) = (false, 0.3);
        patient.renderer.settings.error_px = 0.3;
        // Each of these pictures is all ground.
        let down = |step: u32| {
            let eye = DVec3::new(1900.0 + 230.0 * f64::from(step % 7), 900.0, 2500.0);
            Pose::new(eye, eye + DVec3::new(0.1, -1.0, 0.1))
        };
        for step in 0..20 {
            let picture = hasty.shoot(down(step));
            assert_eq!(picture.ground_pixels(), picture.depth_m.len(), "{method:?}");
            assert_eq!(picture.stats.error_px.is_finite(), picture.stats.pending == 0);
        }
        let settled = settle(&mut hasty, down(3));
        assert!(settled.depth_m == patient.shoot(down(3)).depth_m, "{method:?}");
        assert!(settled.stats.upload_bytes < 1000, "a still view uploads no mesh");
    }
}

#[test]
fn a_users_function_is_asked_on_another_thread_and_no_frame_waits_for_it() {
    let terrain = hostile([65, 65], [20.0; 2], 4);
    let (gate, threads) = (Arc::new(RwLock::new(())), Arc::new(Mutex::new(Vec::new())));
    let (its_gate, its_threads) = (gate.clone(), threads.clone());
    let fine_in_the_west = Resolution::custom(move |triangle, _| {
        drop(its_gate.read());
        its_threads.lock().unwrap().push(std::thread::current().id());
        triangle.corners().iter().all(|corner| corner.x > 300.0)
    });
    let builder = Renderer::builder(&terrain).method(Method::Pdt).resolution(fine_in_the_west);
    let [_, high, _, outside] = poses(&terrain, 1.0);
    let mut studio = Studio::with(&GPU, builder.clone(), SIZE);
    studio.renderer.settings.complete = false;
    let first = studio.draw(high);
    let closed = gate.write().unwrap();
    let held_up = studio.draw(outside);
    assert_eq!((held_up.pending, held_up.triangles), (1, first.triangles));
    drop(closed);
    settle(&mut studio, outside);
    assert!(!threads.lock().unwrap().contains(&std::thread::current().id()));

    let mesh = builder.mesh(&Camera::new(high, SIZE), &Settings::default()).unwrap();
    let count = |x_m: f64| mesh.vertices().iter().filter(|at| (at.x - x_m).abs() < 150.0).count();
    assert!(count(150.0) > 10 * count(1100.0), "{} and {}", count(150.0), count(1100.0));
}

#[test]
fn a_budget_raises_the_tolerance_and_that_bound_holds() {
    let terrain = hostile([200, 200], [20.0; 2], 5);
    let (truth, pose) = (Truth::new(&terrain, 1.0), poses(&terrain, 1.0)[1]);
    for (method, complete) in METHODS.into_iter().flat_map(|it| [(it, true), (it, false)]) {
        let mut studio = studio(&terrain, method);
        let settings = &mut studio.renderer.settings;
        (settings.error_px, settings.max_triangles, settings.complete) =
            (0.05, Some(3000), complete);
        let picture = settle(&mut studio, pose);
        assert!((2500..=3000).contains(&picture.stats.triangles), "{:?}", picture.stats);
        picture.check(&truth, picture.stats.error_px, "a budget");
    }
}

#[test]
fn holes_debug_views_and_an_observer_work_as_with_tiles() {
    let height = |i: u32| {
        let (x, z) = ((i % 150) as f32, (i / 150) as f32);
        if x + 0.6 * z < 70.0 { f32::NAN } else { 30.0 * (x / 9.0).sin() * (z / 7.0).cos() }
    };
    let heights: Vec<_> = (0..150 * 150).map(height).collect();
    let terrain = Terrain::from_heights([150; 2], [10.0; 2], heights).unwrap();
    let above = Pose::new([750.0, 1500.0, 750.0], [750.0, 0.0, 750.0]);
    let reference = studio(&terrain, Method::Full).shoot(above);
    for method in METHODS {
        let mut studio = studio(&terrain, method);
        // Or the error would move the outline.
        studio.renderer.settings.error_px = 0.1;
        let (picture, plain) = (studio.shoot(above), studio.target.rgba().unwrap());
        let pairs = picture.depth_m.iter().zip(&reference.depth_m);
        assert!(pairs.filter(|(a, b)| a.is_finite() != b.is_finite()).count() < 60, "{method:?}");
        for (shading, wireframe) in [(Shading::Plain, true), (Shading::Levels, false)] {
            (studio.renderer.settings.shading, studio.renderer.settings.wireframe) =
                (shading, wireframe);
            assert!(studio.shoot(above).depth_m == picture.depth_m);
            assert!(studio.target.rgba().unwrap() != plain);
        }
        studio.renderer.settings.observer = Some(Camera::new(above, SIZE));
        let corner = studio.shoot(Pose::new([1100.0, 60.0, 1100.0], [1400.0, 0.0, 1400.0]));
        assert!((1..picture.ground_pixels() / 2).contains(&corner.ground_pixels()), "{method:?}");
    }
}

/// Where each pixel's ray met the ground.
fn hits(picture: &Picture) -> impl Iterator<Item = DVec3> {
    let (camera, pose) = (Camera::new(picture.pose, SIZE), picture.pose);
    let drawn = (0..).zip(&picture.depth_m).filter(|(_, depth)| depth.is_finite());
    drawn.map(move |(i, &depth)| {
        let ray = camera.ray([f64::from(i % SIZE.x) + 0.5, f64::from(i / SIZE.x) + 0.5]);
        pose.eye + ray * f64::from(depth) / ray.dot((pose.target - pose.eye).normalize())
    })
}

fn angle_px(picture: &Picture, hit: DVec3, height_m: f64) -> f64 {
    let (eye, across) = (picture.pose.eye, hit.xz().distance(picture.pose.eye.xz()));
    ((hit.y - eye.y).atan2(across) - (height_m - eye.y).atan2(across)).abs() * picture.focal_px()
}

#[test]
fn scattered_points_get_the_pyramid_and_keep_the_bound() {
    let (mut rng, ground) = (fastrand::Rng::with_seed(6), hostile([200, 200], [10.0; 2], 6));
    let mut point = |[x, z]: [f64; 2]| {
        [x, f64::from(ground.height_at(x, z).unwrap().unwrap()) + 2.0 * rng.f64(), z]
    };
    let mut places = fastrand::Rng::with_seed(7);
    let inner = (0..8000).map(|_| [1990.0 * places.f64(), 1990.0 * places.f64()]);
    let corners = [[0.0, 0.0], [1990.0, 0.0], [0.0, 1990.0], [1990.0, 1990.0]];
    let terrain = Terrain::from_points(inner.chain(corners).map(&mut point)).unwrap();
    let mut studio = Studio::new(&terrain);
    for pose in poses(&ground, 1.0) {
        let picture = studio.shoot(pose);
        let inside = |hit: &DVec3| (hit.xz() - 995.0).abs().max_element() < 985.0;
        let error_px = |hit: DVec3| {
            angle_px(&picture, hit, terrain.height_at(hit.x, hit.z).unwrap().unwrap().into())
        };
        let worst_px = hits(&picture).filter(inside).map(error_px).fold(0.0, f64::max);
        assert!((0.5..=2.0).contains(&worst_px), "{worst_px} from {pose}");
        assert_eq!((picture.stats.tiles, picture.stats.draw_calls), (0, 1));
    }
}

#[test]
fn a_mesh_of_a_view_is_whole_welded_and_what_was_drawn() {
    for seed in 0..12 {
        let ground = Ground::any(seed);
        let terrain = ground.terrain();
        let pose = Pose::new([-60.0, 260.0, -40.0], terrain.extent_m().extend(0.0).xzy() / 2.0);
        let any = Renderer::builder(&terrain).patch_cells(12);
        let methods = [Method::Geomip, Method::Full, Method::Tin, Method::Pdt];
        for builder in
            methods.map(|it| any.clone().method(it)).into_iter().chain([any.grid(Grid::Flat)])
        {
            let mut settings = Settings::default();
            (settings.error_px, settings.exaggeration, settings.shading) =
                (3.0, 1.5, Shading::Plain);
            let mesh = builder.mesh(&Camera::new(pose, SIZE), &settings).unwrap();
            ground.judge(&mesh, 1.5);
            // With holes, a runtime TIN's file has points along the shores that its picture lacks.
            if seed == 4 {
                let mut studio = Studio::with(&GPU, builder, SIZE);
                studio.renderer.settings = settings;
                studio.renderer.settings.complete = true;
                let (picture, triangles) = (studio.shoot(pose), corners(&mesh));
                assert!(picture.ground_pixels() > 100);
                for hit in hits(&picture).step_by(11) {
                    let Some(&over) = triangles.iter().find(|&&it| crate::pyramid::holds(it, hit))
                    else {
                        continue;
                    };
                    assert!(angle_px(&picture, hit, crate::pyramid::height(over, hit)) < 0.05);
                }
            }
        }
    }
}

#[test]
fn what_is_too_large_is_refused_with_the_limit() {
    let terrain = Terrain::from_heights([4100; 2], [1.0; 2], vec![0.0; 4100 * 4100]).unwrap();
    let camera = Camera::new(Pose::new([0.0, 9.0, 0.0], [9.0, 0.0, 9.0]), SIZE);
    for (method, limit) in [(Method::Tin, "262144 patches"), (Method::Pdt, "4097×4097")] {
        let builder = Renderer::builder(&terrain).method(method).patch_cells(4);
        let message = builder.mesh(&camera, &Settings::default()).unwrap_err().to_string();
        assert!(message.contains(limit), "{message}");
    }
}
