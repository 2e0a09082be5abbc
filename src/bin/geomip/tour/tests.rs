use std::f64::consts::TAU;

use geomip::glam::{DVec2, DVec3, Vec3Swizzles};
use geomip::{Camera, Pose, Terrain};

use super::land::Land;
use super::{Clock, Lens, circle, follow, keys};
use crate::options::ground::Footing;

const CLOCK: Clock = Clock { moments: 601, stride: 1, seconds: 20.0 };
const LENS: Lens = Lens { half_height: 0.577, aspect: 16.0 / 9.0 };

/// 12 km a side, with slopes of up to 45°.
fn mountains() -> Terrain {
    let height =
        |i: u32| 700.0 * (1.0 + ((i % 401) as f32 / 21.0).sin() * ((i / 401) as f32 / 27.0).cos());
    Terrain::from_heights([401; 2], [30.0; 2], Vec::from_iter((0..401 * 401).map(height))).unwrap()
}

fn fly(terrain: &Terrain, plan: impl Fn(&Land) -> crate::Outcome<Vec<Pose>>) -> Vec<Pose> {
    let poses = plan(&Land { terrain, footing: &Footing::default(), exaggeration: 1.0 }).unwrap();
    assert!(poses.iter().all(|pose| pose.eye.y > ground_m(terrain, pose.eye.xz()) + 10.0));
    poses
}

fn ground_m(terrain: &Terrain, at: DVec2) -> f64 {
    terrain.height_at(at.x, at.y).unwrap().unwrap_or(0.0).into()
}

/// The most that the eye's step changes from one frame to the next, over its longest step, and the
/// most that the view's turn does, in degrees.
fn jerks(poses: &[Pose]) -> [f64; 2] {
    let most = |of: &dyn Fn(&[Pose]) -> DVec3| {
        poses.windows(3).map(|it| of(it).length()).fold(0.0, f64::max)
    };
    let ahead = |pose: Pose| (pose.target - pose.eye).normalize();
    [
        most(&|it| it[0].eye + it[2].eye - 2.0 * it[1].eye) / most(&|it| it[1].eye - it[0].eye),
        most(&|it| ahead(it[0]) + ahead(it[2]) - 2.0 * ahead(it[1])).to_degrees(),
    ]
}

#[test]
fn a_noisy_track_is_followed_like_a_clean_one_from_behind_and_in_sight() {
    let (terrain, mut random) = (mountains(), fastrand::Rng::with_seed(1));
    let place =
        |share: f64| DVec2::new(6000.0 + 2500.0 * (TAU * share).sin(), 11_000.0 - 10_000.0 * share);
    // With a long rest halfway.
    let shares = (0..4000).chain([4000; 3000]).chain(4000..=8000).map(|i| f64::from(i) / 8000.0);
    let clean: Vec<_> = shares.map(place).collect();
    let mut noisy: Vec<_> =
        clean.iter().map(|at| at + 16.0 * (DVec2::new(random.f64(), random.f64()) - 0.5)).collect();
    noisy[2000..2003].fill(DVec2::splat(100.0));
    let [calm, poses] =
        [&clean, &noisy].map(|track| fly(&terrain, |land| follow::along(land, track, CLOCK, LENS)));
    let [of_eye, of_view] = jerks(&poses);
    assert!(of_eye < 0.05 && of_view < 0.06, "{of_eye} {of_view}");
    for (pose, calm) in poses.iter().zip(calm) {
        assert!(
            pose.eye.distance(calm.eye) < 0.1 * pose.eye.distance(pose.target),
            "{pose} {calm}"
        );
        assert!(pose.eye.y > pose.target.y && pose.eye.z > pose.target.z, "{pose}");
        let is_seen = |at: &&DVec2| {
            let point = DVec3::new(at.x, ground_m(&terrain, **at) + 5.0, at.y);
            let clip = Camera::new(*pose, [16, 9]).clip_from_world() * point.extend(1.0);
            let way = point - pose.eye;
            clip.x.abs().max(clip.y.abs()) < 0.7 * clip.w
                && terrain.raycast(pose.eye, way, way.length()).unwrap().is_none()
        };
        let near = clean.iter().step_by(5).filter(|at| at.distance(pose.target.xz()) < 700.0);
        assert!(near.filter(is_seen).count() > 3, "{pose}");
    }
}

#[test]
fn the_way_back_turns_the_camera_slowly() {
    let track = [[2000.0, 6000.0], [9000.0, 6000.0], [2000.0, 6000.0]].map(DVec2::from);
    let poses = fly(&mountains(), |land| follow::along(land, &track, CLOCK, LENS));
    let [of_eye, of_view] = jerks(&poses);
    assert!(of_eye < 0.05 && of_view < 0.1, "{of_eye} {of_view}");
    assert!(poses[0].eye.x < 2000.0 && poses[600].eye.x > 2000.0);
}

#[test]
fn a_flight_meets_its_key_poses_and_climbs_over_what_lies_between() {
    let terrain = mountains();
    let key = |x: f64, z: f64, ahead: [f64; 3]| {
        let eye = DVec3::new(x, ground_m(&terrain, DVec2::new(x, z)) + 100.0, z);
        Pose::new(eye, eye + DVec3::from(ahead))
    };
    let last = key(7000.0, 10_200.0, [-0.2, 0.0, 1.0]);
    let given =
        [key(3000.0, 100.0, [0.0, -1.0, 0.0]), key(3000.0, 5100.0, [0.2, -0.2, 1.0]), last, last];
    let poses = fly(&terrain, |land| keys::through(land, &given, CLOCK));
    let ahead = |pose: &Pose| (pose.target - pose.eye).normalize();
    let is_at = |pose: &Pose, key: &Pose| {
        pose.eye.distance(key.eye) < 1e-3 && ahead(pose).distance(ahead(key)) < 1e-5
    };
    assert!(is_at(&poses[0], &given[0]) && is_at(&poses[600], &last));
    assert!(poses.iter().any(|pose| is_at(pose, &given[1])));
    // It holds still between a pose and its repeat.
    assert!(poses[560..].iter().all(|pose| is_at(pose, &last)));
    let [of_eye, of_view] = jerks(&poses);
    assert!(of_eye < 0.05 && of_view < 0.1, "{of_eye} {of_view}");
}

#[test]
fn the_circle_closes() {
    let poses = fly(&mountains(), |land| circle::round(land, 100, LENS));
    let step_m = poses[0].eye.distance(poses[1].eye);
    assert!(step_m > 300.0 && (poses[99].eye.distance(poses[0].eye) - step_m).abs() < 1e-6);
    assert!(poses.iter().all(|pose| pose.target.xz() == DVec2::splat(6000.0)));
}
