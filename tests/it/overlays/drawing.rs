//! What the library draws of an overlay, and where.

use std::ops::ControlFlow;

use geomip::glam::dcamera::rh::{proj, view};
use geomip::glam::{DVec2, DVec3, Vec3Swizzles};
use geomip::{
    Camera, GeoPose, Method, Overlay, Pose, ReadOptions, Renderer, Select, Shading, Terrain, Voids,
};
use serde_json::{Value, json};

use super::ink::{Ink, by_proj, magenta_line, pixel};
use super::{Site, hills};
use crate::application::Application;
use crate::picture::{GPU, SIZE, Studio, validated, write_world};

const OBLIQUE: [[f64; 3]; 2] = [[3000.0, 3400.0, 7000.0], [3000.0, 600.0, 3400.0]];

fn oblique() -> Pose {
    Pose::new(OBLIQUE[0], OBLIQUE[1])
}

fn line(places: &[DVec2]) -> Overlay {
    Overlay::parse("line", &magenta_line(places)).unwrap()
}

fn feature(kind: &str, coordinates: Value, properties: Value) -> Value {
    json!({ "type": "Feature", "properties": properties, "geometry": { "type": kind, "coordinates": coordinates } })
}

fn overlay(features: impl IntoIterator<Item = Value>) -> Overlay {
    Overlay::parse("features", &Value::from_iter(features).to_string()).unwrap()
}

/// Magenta, with no outline.
fn polygon(rings: Value) -> Value {
    feature("Polygon", rings, json!({ "fill": "#f0f", "fill-opacity": 0.5, "stroke-width": 0 }))
}

/// It also checks that the depth is as it was.
fn ink(studio: &mut Studio, overlay: &Overlay, pose: Pose) -> Ink {
    let [bare, inked] = [&[][..], std::slice::from_ref(overlay)].map(|overlays| {
        studio.renderer.set_overlays(overlays).unwrap();
        (studio.shoot(pose).depth_m, studio.target.rgba().unwrap())
    });
    assert!(bare.0 == inked.0, "the depth has changed");
    Ink::between(SIZE, &bare.1, &inked.1)
}

/// Asserts that a line of 4 px runs through these points.
fn check(ink: &Ink, camera: &Camera, points: &[DVec3], what: &str) {
    let pixels: Vec<_> = points.iter().map(|&point| pixel(camera, point)).collect();
    let found: Vec<_> =
        pixels.windows(3).filter_map(|it| ink.across(it[1], it[2] - it[0])).collect();
    assert!(found.len() > points.len() / 2, "{what}: the line is out of view");
    for (number, [off_px, width_px]) in found.into_iter().enumerate() {
        assert!(
            off_px < 1.0 && (3.4..4.8).contains(&width_px),
            "{what}, point {number}: {off_px} px off, {width_px} px wide"
        );
    }
}

fn between(ends: [DVec2; 2]) -> Vec<DVec2> {
    (5..95).map(|step| ends[0].lerp(ends[1], f64::from(step) / 100.0)).collect()
}

/// On the flat ground, where PROJ puts them.
fn on_ground(terrain: &Terrain, system: &str, places: &[DVec2]) -> Vec<DVec3> {
    let georef = terrain.georef().unwrap();
    let point = |place: DVec3| {
        let at = (place.xy() - georef.origin) / georef.step * terrain.spacing_m();
        DVec3::new(at.x, terrain.height_at(at.x, at.y).unwrap().unwrap().into(), at.y)
    };
    by_proj(system, &Vec::from_iter(places.iter().map(|it| it.extend(0.0))))
        .into_iter()
        .map(point)
        .collect()
}

#[test]
fn a_line_lies_where_proj_puts_it_with_every_method() {
    let site = Site::alpine(hills);
    let ends = [site.place(30.0, 20.0), site.place(140.0, 190.0)];
    let points = on_ground(&site.terrain, "EPSG:32632", &between(ends));
    let pack = site.file.with_extension("gmip");
    let pack =
        Terrain::pack(&[&site.file], &Default::default(), pack, |_| ControlFlow::Continue(()));
    let methods = [Method::Geomip, Method::Full, Method::Tin, Method::Pdt];
    let builders = methods.map(|method| Renderer::builder(&site.terrain).method(method));
    for (number, builder) in
        builders.into_iter().chain([Renderer::builder(&pack.unwrap())]).enumerate()
    {
        let mut studio = Studio::with(&GPU, builder, SIZE);
        studio.renderer.settings.error_px = 0.5;
        if number % 2 == 0 {
            studio.target = studio.target.antialiased(true);
        }
        let ink = ink(&mut studio, &line(&ends), oblique());
        check(&ink, &Camera::new(oblique(), SIZE), &points, &format!("renderer {number}"));
        let soft = ink.shares.iter().filter(|share| (0.1..0.9).contains(*share)).count();
        assert!(soft > 150, "{soft} pixels are partly covered");
    }
}

#[test]
fn a_line_follows_the_ground_that_is_drawn_however_coarse() {
    let site = Site::alpine(hills);
    let ends = [site.place(30.0, 20.0), site.place(140.0, 190.0)];
    let (camera, mut studio) = (Camera::new(oblique(), SIZE), Studio::new(&site.terrain));
    let truth = on_ground(&site.terrain, "EPSG:32632", &between(ends));
    for (error_px, select) in [(6.0, Select::Gpu), (9.0, Select::Cpu), (14.0, Select::Gpu)] {
        (studio.renderer.settings.error_px, studio.renderer.settings.select) = (error_px, select);
        let (ink, depth_m) =
            (ink(&mut studio, &line(&ends), oblique()), studio.target.depth_m().unwrap());
        let (shares, ahead) =
            (depth_m.into_iter().map(f64::from).collect(), camera.ray(SIZE.as_dvec2() / 2.0));
        let depth_m = Ink { size: SIZE, shares };
        // Straight over or under each true point, where the depth image has the ground.
        let drawn = |&point: &DVec3| {
            let heights = (-300..300).map(|metres| point + DVec3::Y * f64::from(metres));
            heights
                .into_iter()
                .find(|&at| (at - camera.eye()).dot(ahead) < depth_m.at(pixel(&camera, at)))
                .unwrap()
        };
        let points: Vec<_> = truth.iter().map(drawn).collect();
        let apart_px = |(a, b): (&DVec3, &DVec3)| pixel(&camera, *a).distance(pixel(&camera, *b));
        assert!(
            points.iter().zip(&truth).map(apart_px).any(|px| px > 2.0),
            "the ground is too fine to tell"
        );
        check(&ink, &camera, &points, &format!("at {error_px} px"));
    }
}

#[test]
fn a_line_crosses_180_degrees_on_either_ground() {
    let site = Site::new(([179.97, -16.0], 0.0003, "EPSG:4326"), hills);
    let places = between([DVec2::new(179.975, -16.01), DVec2::new(180.02, -16.05)]);
    let overlay = line(&[DVec2::new(179.975, -16.01), DVec2::new(-179.98, -16.05)]);
    let (locator, globe) = (site.terrain.locator().unwrap(), site.terrain.globe().unwrap());
    let flat = |place: &DVec2| {
        let at = (place - DVec2::new(179.97, -16.0)).abs() / 0.0003 * site.terrain.spacing_m();
        DVec3::new(at.x, site.terrain.height_at(at.x, at.y).unwrap().unwrap().into(), at.y)
    };
    let flat: Vec<_> = places.iter().map(flat).collect();
    let raised: Vec<_> = places.iter().zip(&flat).map(|(place, it)| place.extend(it.y)).collect();
    let from = GeoPose::new(-179.999, -16.065, 4500.0, 0.0, -45.0);
    let round =
        Studio::on_globe(&GPU, Renderer::builder(&site.terrain), globe.clone(), SIZE).unwrap();
    let poses = [locator.pose(from).unwrap(), globe.pose(from)];
    for (mut studio, pose, camera, points) in [
        (Studio::new(&site.terrain), poses[0], Camera::new(poses[0], SIZE), flat),
        (round, poses[1], globe.camera(poses[1], SIZE), by_proj("EPSG:4978", &raised)),
    ] {
        studio.renderer.settings.error_px = 0.5;
        check(&ink(&mut studio, &overlay, pose), &camera, &points, &pose.to_string());
    }
}

#[test]
fn a_whole_world_has_no_gap_at_its_seam_and_hides_its_far_side() {
    let folder = tempfile::tempdir().unwrap();
    let terrain = Terrain::open(write_world(folder.path(), 180, "EPSG:4326").unwrap()).unwrap();
    let globe = terrain.globe().unwrap();
    let mut studio =
        Studio::on_globe(&GPU, Renderer::builder(&terrain), globe.clone(), SIZE).unwrap();
    let over = |longitude| globe.pose(GeoPose::new(longitude, 20.0, 5e6, 0.0, -90.0));
    let (ends, camera) =
        ([DVec2::new(160.0, 10.0), DVec2::new(200.0, 30.0)], globe.camera(over(176.0), SIZE));
    let point =
        |at: &DVec2| globe.position_m(at.x, at.y, globe.height_at(at.x, at.y).unwrap().unwrap());
    let route = line(&[ends[0], ends[1] - DVec2::X * 360.0]);
    let points: Vec<_> = between(ends).iter().map(point).collect();
    check(&ink(&mut studio, &route, over(176.0)), &camera, &points, "the seam");
    assert!(ink(&mut studio, &route, over(0.0)).shares.iter().all(|&share| share == 0.0));

    let ring = json!([[[170, 10], [-170, 10], [-170, 30], [170, 30], [170, 10]]]);
    let filled = ink(&mut studio, &overlay([polygon(ring)]), over(176.0));
    for (longitude, share) in
        [(167.0, 0.0), (172.0, 0.5), (179.9, 0.5), (180.3, 0.5), (188.0, 0.5), (193.0, 0.0)]
    {
        let found = filled.at(pixel(&camera, point(&DVec2::new(longitude, 20.0))));
        assert!((found - share).abs() < 0.05, "{found} at {longitude}");
    }
}

#[test]
fn a_line_rises_with_the_exaggeration_and_stops_at_a_hole() {
    let site = Site::alpine(|at| if (at.y - 110.0).abs() < 20.0 { f64::NAN } else { 100.0 + at.x });
    let terrain =
        Terrain::open_with(&[&site.file], &ReadOptions::default().voids(Voids::Holes)).unwrap();
    let mut studio = Studio::new(&terrain);
    (studio.renderer.settings.exaggeration, studio.renderer.settings.error_px) = (3.0, 0.5);
    let ink =
        ink(&mut studio, &line(&[site.place(70.0, 20.0), site.place(70.0, 190.0)]), oblique());
    for (row, share) in [(50.0, 1.0), (110.0, 0.0), (160.0, 1.0)] {
        let at_px = pixel(&Camera::new(oblique(), SIZE), DVec3::new(2100.0, 510.0, 30.0 * row));
        assert!((ink.at(at_px) - share).abs() < 0.1, "{} in row {row}", ink.at(at_px));
    }
}

#[test]
fn a_ridge_hides_a_line_a_marker_and_its_name() {
    let site = Site::alpine(|at| 100.0 + (500.0 - 25.0 * (at.y - 100.0).abs()).max(0.0));
    let mut studio = Studio::new(&site.terrain);
    let pose = Pose::new([3000.0, 700.0, 6000.0], [3000.0, 300.0, 3000.0]);
    let mut inked = |row| {
        let [west, middle, east] = [60.0, 100.0, 140.0].map(|x| site.place(x, row).to_array());
        let features = [
            feature("LineString", json!([west, east]), json!({})),
            feature("Point", json!(middle), json!({ "name": "A long name" })),
        ];
        ink(&mut studio, &overlay(features), pose).shares.iter().filter(|&&it| it != 0.0).count()
    };
    assert!(inked(140.0) > 1500);
    assert_eq!([inked(92.0), inked(70.0), inked(20.0)], [0; 3]);
}

#[test]
fn a_polygon_is_filled_but_for_its_hole_and_runs_past_the_edge() {
    let site = Site::alpine(hills);
    let square = |[low, high]: [f64; 2]| {
        [(low, low), (high, low), (high, high), (low, high)]
            .map(|(x, z)| site.place(x, z).to_array())
    };
    let overlay = overlay([polygon(json!([square([60.0, 400.0]), square([100.0, 130.0])]))]);
    for (method, shading) in [(Method::Geomip, Shading::Natural), (Method::Tin, Shading::Plain)] {
        let mut studio = Studio::with(&GPU, Renderer::builder(&site.terrain).method(method), SIZE);
        (studio.renderer.settings.shading, studio.target) =
            (shading, studio.target.antialiased(true));
        let ink = ink(&mut studio, &overlay, oblique());
        for (x, share) in
            [(55.0, 0.0), (65.0, 0.5), (96.0, 0.5), (104.0, 0.0), (135.0, 0.5), (195.0, 0.5)]
        {
            let point = DVec3::new(30.0 * x, hills(DVec2::new(x, 115.0)), 3450.0);
            let found = ink.at(pixel(&Camera::new(oblique(), SIZE), point));
            assert!((found - share).abs() < 0.05, "{method:?}: {found} at column {x}");
        }
    }
}

#[test]
fn names_that_would_overlap_move_aside_or_are_left_out() {
    let site = Site::alpine(|_| 0.0);
    let mut studio = Studio::new(&site.terrain);
    let pose = Pose::new([3000.0, 4000.0, 3000.0], [3000.0, 0.0, 3000.0]);
    // The pixels that these points change. Their markers are clear, which leaves their names.
    let mut written = |points: &[(f64, f64, &str)]| {
        let point = |&(x, z, name): &(f64, f64, &str)| {
            feature(
                "Point",
                json!(site.place(x, z).to_array()),
                json!({ "name": name, "marker-color": "#0000" }),
            )
        };
        ink(&mut studio, &overlay(points.iter().map(point)), pose).shares
    };
    let first = (100.0, 100.0, "Монблан Ύδρα");
    let alone = written(&[first]);
    let crowd = (0..60)
        .map(|i| (70.0 + f64::from(i % 10) * 7.0, 70.0 + f64::from(i / 10) * 9.0, "<b>Crowd</b>"));
    let together = written(&[vec![first], crowd.collect()].concat());
    let count = |shares: &[f64]| shares.iter().filter(|&&share| share != 0.0).count();
    assert!(count(&alone) > 800 && (3..20).contains(&(count(&together) / count(&alone))));
    assert!(
        alone.iter().zip(&together).all(|(alone, together)| *alone == 0.0 || alone == together)
    );
    assert!(written(&[(100.0, 100.0, "Ж")]) != written(&[(100.0, 100.0, "Щ")]));
}

#[test]
fn a_line_draws_in_an_applications_pass_on_every_back_end() {
    let site = Site::alpine(hills);
    let ends = [site.place(30.0, 20.0), site.place(140.0, 190.0)];
    let points = on_ground(&site.terrain, "EPSG:32632", &between(ends));
    let world_from_view =
        view::look_at_mat4(OBLIQUE[0].into(), OBLIQUE[1].into(), DVec3::new(0.2, 1.0, 0.0))
            .inverse();
    let camera = Camera::from_matrices(
        world_from_view,
        proj::directx::perspective(1.0, 16.0 / 9.0, 10.0, 2e4),
        SIZE,
    );
    let application = Application {
        depth: wgpu::TextureFormat::Depth24Plus,
        samples: 4,
        reversed: false,
        ..Application::USUAL
    };
    let corner =
        [(170.0, 0.0), (200.0, 0.0), (200.0, 30.0)].map(|(x, z)| site.place(x, z).to_array());
    let others = overlay([
        polygon(json!([corner])),
        feature("Point", json!(corner[0]), json!({ "name": "Top" })),
    ]);
    let gl = cfg!(target_os = "linux").then(|| validated(wgpu::Backends::GL));
    for gpu in gl.iter().chain([&*GPU]) {
        let mut renderer =
            Renderer::new(&gpu.device, &gpu.queue, &site.terrain, application.targets()).unwrap();
        (renderer.settings.error_px, renderer.settings.select) = (0.5, Select::Cpu);
        (renderer.settings.complete, renderer.settings.shading) = (true, Shading::Hillshade);
        let [bare, inked] = [&[][..], &[line(&ends), others.clone()]].map(|overlays| {
            renderer.set_overlays(overlays).unwrap();
            renderer.prepare(&camera).unwrap();
            application.frame(gpu, |pass| renderer.draw(pass))
        });
        check(&Ink::between(SIZE, &bare, &inked), &camera, &points, &gpu.adapter.get_info().name);
    }
}
