//! Positions, poses, heights and rays.

use geomip::glam::{DVec2, DVec3};
use geomip::{GeoPose, Terrain};

use super::{MOON, Site, by_proj};

#[test]
fn positions_are_those_of_proj_and_lead_back() {
    let places =
        [[6.8652, 45.8326, 4808.0], [-179.9, -89.99, -50.0], [120.0, 3.0, 5e7], [0.0, 90.0, 2.0]];
    for system in ["EPSG:4326", MOON] {
        let globe = Site::world(40, system).globe(1.0);
        for ([x, y, z], expected) in
            places.into_iter().zip(by_proj(system, places.into_iter().map(DVec3::from)))
        {
            assert!(globe.position_m(x, y, z).distance(expected) < 1e-6, "{x}, {y} in {system}");
            let (place, height_m) = globe.locate(expected);
            assert!(
                place.distance(DVec2::new(x, y)) < 1e-8 && (height_m - z).abs() < 1e-6,
                "{place}"
            );
        }
    }
}

#[test]
fn a_camera_has_its_heading_and_pitch_and_no_roll_on_either_ground() {
    let site = Site::new([40, 40], ([800e3, 7000e3], 500.0, "EPSG:32632"), 10.0, false);
    let (globe, locator) = (site.globe(1.0), site.terrain.locator().unwrap());
    let [eye, above, northwards] =
        [[15.0, 63.0, 900.0], [15.0, 63.0, 901.0], [15.0, 63.000_001, 900.0]].map(DVec3::from);
    let points = by_proj("EPSG:4326", [eye, above, northwards].into_iter());
    let [up, north] = [1, 2].map(|i| (points[i] - points[0]).normalize());
    for (heading, pitch) in [(0.0, 0.0), (123.0, -30.0), (250.0, -90.0), (40.0, 90.0)] {
        let given = GeoPose::new(eye.x, eye.y, eye.z, heading, pitch);
        let camera = globe.camera(globe.pose(given), [100, 100]);
        let ((sine, cosine), (rise, level)) =
            (f64::to_radians(heading).sin_cos(), f64::to_radians(pitch).sin_cos());
        let ahead = north * cosine + north.cross(up) * sine;
        let right = (camera.ray([100.0, 50.0]) - camera.ray([0.0, 50.0])).normalize();
        assert!(camera.ray([50.0, 50.0]).distance(ahead * level + up * rise) < 1e-5, "{given}");
        assert!(right.distance(ahead.cross(up)) < 1e-5, "{given}");
        let flat = locator.pose(given).unwrap();
        for back in [globe.geo_pose(globe.pose(given)), locator.geo_pose(flat).unwrap()] {
            let turned = (back.heading_degrees - heading + 180.0).rem_euclid(360.0) - 180.0;
            assert!(turned.abs().max((back.pitch_degrees - pitch).abs()) < 1e-4, "{back}");
        }
        // This far east in its zone, true north is over 5° from the grid's.
        let ahead = flat.target - flat.eye;
        assert!(
            heading != 0.0 || (ahead.x.atan2(-ahead.z).to_degrees() + 5.35).abs() < 0.02,
            "{flat}"
        );
    }
}

#[test]
fn rays_and_heights_find_the_triangles_between_the_samples() {
    let polar = Site::new([90, 70], ([-400e3, 300e3], 1e4, "EPSG:3031"), 9e3, false);
    for site in [Site::world(90, "EPSG:4326"), polar] {
        let (points, width) = (site.points(2.0), site.terrain.width() as usize);
        for terrain in [site.terrain.clone(), site.packed()] {
            let globe = terrain.globe().unwrap().exaggerated(2.0);
            // The middles of edges, which run across the seam of a world too.
            let edges = (width..points.len() - width)
                .step_by(37)
                .filter(|i| site.is_world || i % width < width - 1);
            for i in edges.chain(site.is_world.then_some(5 * width - 1)) {
                let middle = points[i].midpoint(points[i / width * width + (i + 1) % width]);
                let (place, height_m) = globe.locate(middle);
                assert!(
                    (globe.height_at(place.x, place.y).unwrap().unwrap() - height_m).abs() < 0.01,
                    "{place}"
                );
                let local = globe.world_from_local(place.x, place.y);
                let eye = middle + local * DVec3::new(1e6, 9e6, -2e6);
                let hit = globe.raycast(eye, middle - eye, f64::INFINITY).unwrap().unwrap();
                assert!(
                    hit.point.distance(middle) < 0.01 && hit.normal.dot(local.y_axis) > 0.0,
                    "{place}"
                );
                assert_eq!(globe.raycast(eye, middle - eye, hit.distance_m - 1.0).unwrap(), None);
            }
            let at_pole = globe.height_at(77.0, 90.0).unwrap();
            let mean_m =
                points[..width].iter().map(|&it| globe.locate(it).1).sum::<f64>() / width as f64;
            assert_eq!(
                at_pole.map(|it| (it - mean_m).abs() < 200.0),
                site.is_world.then_some(true)
            );
        }
    }
}

#[test]
fn a_grid_with_no_place_on_a_globe_says_why() {
    let nowhere = Terrain::from_heights([2, 2], [1.0; 2], [0.0; 4]).unwrap();
    let twice_round = Site::new([100, 20], ([-180.0, 50.0], 5.0, "EPSG:4326"), 1.0, false);
    let sinusoidal =
        Site::new([100, 50], ([-198e5, 98e5], 4e5, "+proj=sinu +datum=WGS84"), 1.0, false);
    for (terrain, cause) in
        [(nowhere, ".prj"), (twice_round.terrain, "gdalwarp"), (sinusoidal.terrain, "gdalwarp")]
    {
        assert!(terrain.globe().unwrap_err().cause.contains(cause));
    }
}
