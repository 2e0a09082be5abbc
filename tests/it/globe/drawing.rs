//! The promises, in depth images.

use geomip::glam::DVec2;
use geomip::{
    GeoPose, Globe, Grid, Ground, Method, Morph, Renderer, Select, Shading, Sun, Terrain,
};

use super::{MOON, Site};
use crate::picture::{
    GPU, Picture, RoundTruth, SIZE, Studio, largest_round_jump_px, round_jitter_px, world_poses,
    write_ring,
};

/// Asserts the bound that the frame claims, and that nothing leaks.
fn keeps_promises(
    studio: &mut Studio,
    (globe, truth): (&Globe, &RoundTruth),
    pose: GeoPose,
    what: &str,
) -> Picture {
    let picture = studio.shoot(globe.pose(pose));
    let (settings, error_px) = (&studio.renderer.settings, f64::from(picture.stats.error_px));
    let what = format!("{what} at {error_px} px from {pose}");
    assert!(
        settings.max_triangles.is_some() || picture.stats.error_px == settings.error_px,
        "{what}"
    );
    assert!(picture.ground_pixels() > 0, "nothing is drawn: {what}");
    let measured = truth.error_px(&picture);
    assert!(measured <= error_px, "the error is {measured} px: {what}");
    assert_eq!(truth.leaks(&picture, error_px), 0, "rays pass through the ground: {what}");
    picture
}

/// From 2 m, from low, from beside the terrain, from straight above and from far off.
fn poses_over(site: &Site) -> Vec<GeoPose> {
    let (globe, locator, extent) =
        (site.globe(1.0), site.terrain.locator().unwrap(), site.terrain.extent_m());
    let side_m = extent.max_element();
    let over = |[x, z, clearance_m, heading, pitch]: [f64; 5]| {
        let at = locator.lon_lat(x * extent.x, z * extent.y).unwrap();
        let ground_m = globe.height_at(at.x, at.y).unwrap().unwrap_or(0.0);
        let middle = locator.geo_pose(geomip::Pose::new(
            [x * extent.x, 0.0, z * extent.y],
            [0.5 * extent.x, 0.0, 0.5 * extent.y],
        ));
        GeoPose::new(
            at.x,
            at.y,
            ground_m + clearance_m,
            middle.unwrap().heading_degrees + heading,
            pitch,
        )
    };
    let poses = [
        [0.31, 0.83, 2.0, 10.0, -8.0],
        [0.2, 0.3, 0.02 * side_m, 30.0, -12.0],
        [1.1, 1.05, 0.15 * side_m, 0.0, -25.0],
        [0.55, 0.45, 0.4 * side_m, 70.0, -90.0],
        [0.4, 0.6, 4.0 * side_m, 0.0, -88.0],
    ];
    poses.map(over).into()
}

#[test]
fn a_world_keeps_the_promises_in_memory_and_from_a_pack() {
    let site = Site::world(554, "EPSG:4326");
    let (globe, truth) = (site.globe(1.0), site.truth(1.0));
    let mut studios = [site.studio(), site.studio_of(Renderer::builder(&site.packed()))];
    for (pose, error_px) in
        world_poses(&globe).unwrap().into_iter().flat_map(|it| [(it, 0.5), (it, 4.0)])
    {
        studios.iter_mut().for_each(|it| it.renderer.settings.error_px = error_px);
        let picture = keeps_promises(&mut studios[0], (&globe, &truth), pose, "a world");
        assert!(
            studios[1].shoot(globe.pose(pose)).depth_m == picture.depth_m,
            "the pack differs from {pose}"
        );
    }
}

#[test]
fn a_pack_of_the_first_version_keeps_them_as_it_is() {
    let terrain =
        Terrain::open(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/version-1.gmip")).unwrap();
    let (globe, georef, width) =
        (terrain.globe().unwrap(), terrain.georef().unwrap(), terrain.width());
    let points = (0..width * terrain.height()).map(|i| {
        let sample = DVec2::new((i % width).into(), (i / width).into());
        let at = sample * terrain.spacing_m();
        let height_m = terrain.height_at(at.x, at.y).unwrap().unwrap_or(f32::NAN);
        (georef.origin + georef.step * sample).extend(height_m.into())
    });
    let (places, heights): (Vec<_>, Vec<_>) =
        points.map(|it| (it.with_z(if it.z.is_nan() { 0.0 } else { it.z }), it.z)).unzip();
    let points = super::by_proj("EPSG:32632", places.into_iter()).into_iter().zip(heights);
    let points = points.map(|(point, height_m)| point + 0.0 * height_m).collect();
    let truth = RoundTruth::new(&terrain, globe.clone(), points, false).unwrap();
    let mut studio =
        Studio::on_globe(&GPU, Renderer::builder(&terrain), globe.clone(), SIZE).unwrap();
    let place = terrain.locator().unwrap().lon_lat(2000.0, 3500.0).unwrap();
    for (height_m, error_px) in [(400.0, 0.25), (1500.0, 1.0)] {
        studio.renderer.settings.error_px = error_px;
        keeps_promises(
            &mut studio,
            (&globe, &truth),
            GeoPose::new(place.x, place.y, height_m, 335.0, -25.0),
            "version 1",
        );
    }
}

#[test]
fn worlds_of_any_width_are_closed() {
    let step = 360.0 / 257.0;
    for (what, site, exaggeration) in [
        (
            "a column twice, and rows at the poles",
            Site::new([241, 121], ([-180.0, 90.0], 1.5, "EPSG:4326"), 2e4, true),
            1.0,
        ),
        (
            "no tile past the last column",
            Site::new([257, 129], ([-180.0, 64.0 * step], step, "EPSG:4326"), 1e4, true),
            8.0,
        ),
        ("the moon, from 0° on", Site::new([180, 90], ([1.0, 89.0], 2.0, MOON), 9e3, true), 1.0),
        (
            "Web Mercator",
            Site::new(
                [256, 256],
                ([-19_959_236.825_8, 19_959_236.825_8], 156_543.033_928, "EPSG:3857"),
                2e4,
                true,
            ),
            1.0,
        ),
    ] {
        let (globe, truth, mut studio) =
            (site.globe(exaggeration), site.truth(exaggeration), site.studio());
        (studio.renderer.settings.exaggeration, studio.renderer.settings.error_px) =
            (exaggeration as f32, 1.0);
        for mut pose in world_poses(&globe).unwrap() {
            pose.lon_lat.x += if site.system == MOON { 180.0 } else { 0.0 };
            pose.height_m = pose
                .height_m
                .max(globe.height_at(pose.lon_lat.x, pose.lon_lat.y).unwrap().unwrap_or(0.0) + 2.0);
            keeps_promises(&mut studio, (&globe, &truth), pose, what);
        }
    }
}

#[test]
fn grids_in_any_system_lie_where_proj_puts_them() {
    for (place @ (.., system), top_m) in [
        (([179.5, -16.0], 1.0 / 240.0, "EPSG:4326"), 4e3),
        (([700e3, 5900e3], 600.0, "EPSG:3857"), 4e3),
        (([620e3, 5200e3], 30.0, "EPSG:32632"), 900.0),
        (([2_600_000.0, 1_200_000.0], 0.5, "EPSG:2056"), 20.0),
        (([-1_400e3, 1_100e3], 12e3, "EPSG:3031"), 3e4),
        (([-1_500e3, 3_000e3], 1e4, "EPSG:5070"), 3e4),
    ] {
        let site = Site::new([233, 190], place, top_m, false);
        let (globe, truth, mut studio) = (site.globe(1.0), site.truth(1.0), site.studio());
        for (pose, error_px) in poses_over(&site).into_iter().zip([0.5, 1.0, 2.0, 0.25, 0.5]) {
            studio.renderer.settings.error_px = error_px;
            keeps_promises(&mut studio, (&globe, &truth), pose, system);
        }
    }
}

#[test]
fn other_tiles_budgets_and_clocks_keep_them_too() {
    let site = Site::world(300, "EPSG:4326");
    let (globe, truth, builder) =
        (site.globe(1.0), site.truth(1.0), Renderer::builder(&site.terrain));
    let poses = world_poses(&globe).unwrap();
    for (what, builder) in [
        ("full", builder.clone().method(Method::Full)),
        ("the flat grid", builder.clone().grid(Grid::Flat)),
        ("large tiles", builder.clone().tile_vertices(33)),
    ] {
        let mut studio = site.studio_of(builder);
        for &pose in &poses[2..4] {
            keeps_promises(&mut studio, (&globe, &truth), pose, what);
        }
    }
    let mut studio = site.studio();
    studio.renderer.settings.morph = Morph::Frames;
    keeps_promises(&mut studio, (&globe, &truth), poses[2], "a clock");
    let settings = &mut studio.renderer.settings;
    (settings.morph, settings.error_px, settings.max_triangles) =
        (Morph::Distance, 0.25, Some(8000));
    for (&pose, select) in poses[1..5].iter().zip([Select::Gpu, Select::Cpu].into_iter().cycle()) {
        studio.renderer.settings.select = select;
        let stats = keeps_promises(&mut studio, (&globe, &truth), pose, "a budget").stats;
        assert!(
            stats.triangles <= 8000 && (stats.tolerance_px == 0.25 || stats.triangles > 5000),
            "{stats:?}"
        );
    }
    let refused = builder.method(Method::Tin).ground(Ground::Globe).build(
        &GPU.device,
        &GPU.queue,
        studio.target.targets(),
    );
    assert!(refused.unwrap_err().to_string().contains("flat ground"));
}

#[test]
fn occlusion_drops_tiles_and_changes_no_pixel() {
    let alps = Site::new([1300, 400], ([6.0, 46.0], 1.0 / 1200.0, "EPSG:4326"), 5e3, false);
    let world = Site::world(554, "EPSG:4326");
    for (site, poses) in
        [(&alps, poses_over(&alps)), (&world, world_poses(&world.globe(1.0)).unwrap())]
    {
        let (globe, mut studio, mut triangles) = (site.globe(1.0), site.studio(), [0, 0]);
        studio.renderer.settings.error_px = 0.5;
        for (mut pose, turn) in
            poses[..2].iter().flat_map(|&it| [0.0, 100.0, 215.0].map(|turn| (it, turn)))
        {
            pose.heading_degrees += turn;
            let [with, without] = [true, false].map(|occlusion| {
                studio.renderer.settings.occlusion = occlusion;
                studio.shoot(globe.pose(pose))
            });
            assert!(with.depth_m == without.depth_m, "from {pose}");
            triangles =
                [triangles[0] + with.stats.triangles, triangles[1] + without.stats.triangles];
        }
        assert!(site.is_world || triangles[0] * 10 < triangles[1] * 9, "{triangles:?}");
    }
}

#[test]
fn the_far_side_is_culled() {
    let site = Site::world(554, "EPSG:4326");
    let (globe, mut studio) = (site.globe(1.0), site.studio());
    studio.renderer.settings.error_px = 0.25;
    studio.draw(globe.pose(GeoPose::new(0.0, 0.0, 6e6, 0.0, -90.0)));
    let tiles = studio.renderer.tiles().unwrap();
    // The horizon is 59° off.
    for tile in &tiles {
        let side = f64::from(8.max(4 << tile.level)) * 360.0 / 554.0;
        let middle = (tile.position.as_dvec2() + 0.5) * side - DVec2::new(180.0, 90.0);
        let off = (middle.x.to_radians().cos() * middle.y.to_radians().cos()).acos().to_degrees();
        assert!(off < 75.0 + side, "{tile:?} is {off}° off");
    }
    assert!(tiles.len() > 100);
}

#[test]
fn the_ground_neither_pops_nor_jitters() {
    let site = Site::world(400, "EPSG:4326");
    let [morphing, popping] = [Morph::Distance, Morph::Off]
        .map(|it| largest_round_jump_px(&GPU, &site.terrain, it).unwrap());
    assert!(morphing < 0.5 && popping > 1.0, "{morphing} px, and {popping} px without morphs");
    let folder = tempfile::tempdir().unwrap();
    let ring = Terrain::open(write_ring(folder.path()).unwrap()).unwrap();
    let polar = Site::new([233, 190], ([-60e3, 50e3], 500.0, "EPSG:3031"), 1e3, false);
    let utm = Site::new([233, 190], ([620e3, 5200e3], 30.0, "EPSG:32632"), 100.0, false);
    for (terrain, places) in [
        (&ring, &[[0.2, 47.21], [179.999, 47.22], [-100.0, 47.23]][..]),
        (&polar.terrain, &[[0.0, -90.0], [60.0, -89.7]]),
        (&utm.terrain, &[[10.62, 46.92]]),
    ] {
        let globe = terrain.globe().unwrap();
        let mut studio =
            Studio::on_globe(&GPU, Renderer::builder(terrain), globe.clone(), SIZE).unwrap();
        for &place in places {
            // As in a picture of 720 rows.
            let jitter_px =
                round_jitter_px(&mut studio, &globe, place).unwrap() * 720.0 / f64::from(SIZE.y);
            assert!(jitter_px < 0.05, "{jitter_px} px at {place:?}");
        }
    }
}

#[test]
fn light_follows_the_body() {
    let colours = |site: &Site, pose: GeoPose, ground: Ground| {
        let mut studio =
            if ground == Ground::Globe { site.studio() } else { Studio::new(&site.terrain) };
        let settings = &mut studio.renderer.settings;
        (settings.shading, settings.sun) = (Shading::Natural, Sun::new(270.0, 10.0));
        settings.sun_place = Some(DVec2::ZERO);
        let flat = site.terrain.locator().unwrap().pose(pose).unwrap();
        studio.draw(if ground == Ground::Globe { site.globe(1.0).pose(pose) } else { flat });
        studio.target.rgba().unwrap().as_chunks::<4>().0.to_vec()
    };
    let at = |x: u32, y: u32| (y * SIZE.x + x) as usize;
    let (earth, moon) = (Site::world(300, "EPSG:4326"), Site::world(300, MOON));
    let orbit = colours(&earth, GeoPose::new(0.0, 0.0, 9e6, 0.0, -90.0), Ground::Globe);
    let [space, day, night] = [at(3, 3), at(140, 108), at(250, 108)].map(|i| orbit[i]);
    assert!(space[2] < 3 && day[2] > 70 && night[2] < 30, "{space:?} {day:?} {night:?}");

    for ground in [Ground::Globe, Ground::Flat] {
        let low = GeoPose::new(-40.0, 5.0, 1.2e4, 0.0, 20.0);
        let [red, _, blue, _] = colours(&earth, low, ground)[at(20, 10)];
        assert!(blue > 110 && red < blue - 30, "the sky is {red}, {blue} on {ground:?}");
        assert!(colours(&moon, low, ground)[at(20, 10)][2] < 3, "{ground:?}");
        let dust = colours(&moon, GeoPose::new(-40.0, 5.0, 5e5, 0.0, -90.0), ground);
        let is_grey = |[red, green, blue, _]: &[u8; 4]| {
            red.abs_diff(*green).max(red.abs_diff(*blue)) < 15 && *red < 235
        };
        assert_eq!(dust.iter().find(|it| !is_grey(it)), None, "{ground:?}");
        assert!(dust.iter().any(|it| it[0] > 60), "{ground:?}");
    }
}
