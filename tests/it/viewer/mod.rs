//! The viewer in a real window, with real input.

mod desktop;
mod panel;
mod touring;

use std::fs;

use geomip::glam::DVec3;
use geomip::{Camera, GeoPose, Pose, Terrain};
use image::RgbImage;

use crate::common::{geomip, stderr};
use desktop::{Desktop, wait_for};

const START: &str = "hills.asc --size 640x480 --shading plain --pose 1280,900,2500,1280,200,1200";

/// With `hills.asc`: 129² samples 20 m apart, whose north-west one is at 500000 E, 4002560 N.
fn folder() -> (tempfile::TempDir, Terrain) {
    let folder = tempfile::tempdir().unwrap();
    let height = |i: i32| {
        200.0 + 150.0 * (f64::from(i % 129) / 9.0).sin() * (f64::from(i / 129) / 13.0).cos()
    };
    let heights: String = (0..129 * 129).map(|i| format!("{:.2} ", height(i))).collect();
    let header = "ncols 129\nnrows 129\nxllcenter 500000\nyllcenter 4000000\ncellsize 20\n";
    fs::write(folder.path().join("hills.asc"), format!("{header}{heights}")).unwrap();
    let terrain = Terrain::open(folder.path().join("hills.asc")).unwrap();
    (folder, terrain)
}

/// The share of pixels that differ, or 1 for pictures of different sizes.
fn difference(a: &RgbImage, b: &RgbImage) -> f64 {
    let differ =
        a.pixels().zip(b.pixels()).filter(|(a, b)| (0..3).any(|i| a[i].abs_diff(b[i]) > 2));
    if a.dimensions() == b.dimensions() {
        differ.count() as f64 / (a.len() / 3) as f64
    } else {
        1.0
    }
}

fn forward(pose: Pose) -> DVec3 {
    (pose.target - pose.eye).normalize()
}

#[test]
fn what_keeps_the_window_shut_is_said_once() {
    let (folder, _) = folder();
    fs::write(
        folder.path().join("cut.asc"),
        "ncols 9\nnrows 9\ncellsize 1\nxllcorner 0\nyllcorner 0\n1 2",
    )
    .unwrap();
    let desktop = Desktop::new();
    let mut no_adapter = desktop.geomip();
    no_adapter.env("WGPU_BACKEND", "noop");
    for (mut command, words, cause) in [
        (geomip(), &[][..], "geomip render"),
        (geomip(), &["view", "hills.asc"], "no display"),
        (geomip(), &["none.tif"], "none.tif"),
        (no_adapter, &["hills.asc"], "mesa-vulkan-drivers"),
        (desktop.geomip(), &["cut.asc"], "cut.asc"),
    ] {
        let message = stderr(command.current_dir(folder.path()).args(words), 1);
        assert!(message.contains(cause) && message.matches("error").count() == 1, "{message}");
    }
    stderr(geomip().args(["--error", "0"]), 2);
}

#[test]
fn help_has_examples_and_shells_have_completions() {
    let printed =
        |words: &[&str]| String::from_utf8(geomip().args(words).output().unwrap().stdout).unwrap();
    assert!(printed(&["--help"]).contains("Examples:\n  geomip"));
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(printed(&["completions", shell]).contains("exaggeration"), "{shell}");
    }
    stderr(geomip().args(["completions", "nonesuch"]), 2);
}

#[test]
fn the_mouse_and_the_keys_move_the_camera_above_the_ground() {
    let ((folder, terrain), desktop) = (folder(), Desktop::new());
    let viewer = desktop.view(folder.path(), START);
    let start = viewer.pose();
    assert_eq!(start.to_string(), "1280,900,2500,1280,200,1200");
    wait_for("the copied pose", || (desktop.clipboard() == start.to_string()).then_some(()));

    let under = |pose: Pose, [x, y]: [f64; 2]| {
        let ray = Camera::new(pose, [640, 480]).ray([x + 0.5, y + 0.5]);
        terrain.raycast(pose.eye, ray, f64::INFINITY).unwrap().unwrap().point
    };
    let held = under(start, [400.0, 300.0]);
    viewer.act("mousemove --window {} 400 300");
    let (east, north) = (500_000.0 + held.x, 4_002_560.0 - held.z);
    assert_eq!(viewer.ask("k"), format!("{east:.1} E, {north:.1} N, height {:.1} m", held.y));

    viewer.act("key r click 4");
    let zoomed = viewer.pose();
    assert!(zoomed.eye.distance(held) < 0.81 * start.eye.distance(held), "{zoomed}");
    assert!(under(zoomed, [400.0, 300.0]).distance(held) < 0.1);
    viewer.act("mousedown 1 mousemove_relative 60 20 mouseup 1");
    let orbited = viewer.pose();
    assert!(
        orbited.eye.distance(zoomed.eye) > 100.0
            && under(orbited, [400.0, 300.0]).distance(held) < 0.1
    );
    viewer.act("mousemove --window {} 400 300 mousedown 2 mousemove_relative 50 40 mouseup 2");
    let panned = viewer.pose();
    assert!(under(panned, [450.0, 340.0]).distance(held) < 0.1, "{panned}");
    viewer.act("mousedown 3 mousemove_relative -- -80 0 mouseup 3");
    let turned = viewer.pose();
    assert!(turned.eye == panned.eye && forward(panned).cross(forward(turned)).y > 0.1);
    viewer.act("key w");
    assert!((viewer.pose().eye - turned.eye).normalize().dot(forward(turned)) > 0.999);

    let clearance_m =
        |Pose { eye, .. }| eye.y - f64::from(terrain.height_at(eye.x, eye.z).unwrap().unwrap());
    viewer.act("keydown shift keydown q");
    wait_for("the ground", || (clearance_m(viewer.pose()) < 3.0).then_some(()));
    viewer.act("keyup q keyup shift key w key r");
    let path = Pose::read_path(viewer.saved()).unwrap();
    assert!(
        path.contains(&orbited) && path.iter().all(|&pose| clearance_m(pose) > 1.0),
        "{path:?}"
    );

    // A drag that starts on the panel is not the camera's.
    viewer.act(
        "key Home mousemove --window {} 40 20 mousedown 1 mousemove_relative 200 200 mouseup 1",
    );
    assert_eq!(viewer.pose(), start);
    viewer.act("key Escape");
    viewer.ends();
}

#[test]
fn the_window_shows_what_render_draws_and_what_the_keys_ask_for() {
    let ((folder, _), desktop) = (folder(), Desktop::new());
    let rendered = |more: &str| {
        let words = format!("render {} -o r.png {more}", START.replace("--shading plain ", ""));
        stderr(geomip().current_dir(folder.path()).args(words.split_whitespace()), 0);
        image::open(folder.path().join("r.png")).unwrap().into_rgb8()
    };
    let plain = rendered("--shading plain");
    let viewer = desktop.view(folder.path(), &format!("view {START}"));
    viewer.shows("panel", |window| (0.02..0.2).contains(&difference(window, &plain)));
    assert_eq!(difference(&viewer.screenshot(), &plain), 0.0);

    viewer.act("key x key h key l key period key g");
    let levels = rendered("--shading levels --antialias off --wireframe --error 4 --select cpu");
    assert!(difference(&levels, &plain) > 0.3);
    viewer.shows("levels", |window| difference(window, &levels) == 0.0);

    viewer
        .act("key l key x key comma key g key f mousemove --window {} 400 300 click --repeat 2 5");
    let frozen = rendered(&format!("--shading plain --observer {}", viewer.pose()));
    viewer.shows("frozen", |window| difference(window, &frozen) < 0.002);
    viewer.act("key f");
    viewer.shows("thawed", |window| difference(window, &frozen) > 0.01);

    viewer.act("key Home key x key m");
    let other_method = rendered("--shading plain --wireframe --method full");
    viewer.shows("method", |window| difference(window, &other_method) < 0.01);
    viewer.act("key ctrl+q");
    viewer.ends();
}

#[test]
fn the_commands_that_it_gives_draw_its_view_and_fly_its_terrain() {
    let ((folder, _), desktop) = (folder(), Desktop::new());
    let viewer =
        desktop.view(folder.path(), "--antialias hills.asc --size 320x240 --tile 17 --fov 50");
    viewer.act("key h key v key period key x key r mousemove --window {} 200 150 click 4 key r");
    let bench = viewer.says("Fly them with: ");
    let elsewhere = tempfile::tempdir().unwrap();
    let run = |line: &str| {
        let mut command = geomip();
        command.current_dir(&elsewhere).args(line.split_once("geomip ").unwrap().1.split(' '));
        command
    };
    let flown = crate::common::json(&mut run(&bench));
    assert!(flown["terrain"]["width"] == 129 && flown["settings"]["error"] == 4.0, "{flown}");

    for keys in ["key w", "key f click 5"] {
        viewer.act(keys);
        stderr(&mut run(&viewer.ask("b")), 0);
        let rendered = image::open(elsewhere.path().join("view.png")).unwrap().into_rgb8();
        wait_for("the same picture", || {
            (difference(&viewer.screenshot(), &rendered) < 0.005).then_some(())
        });
    }
    viewer.close();
    viewer.ends();
}

#[test]
fn the_globe_is_dragged_and_the_wheel_goes_from_orbit_to_the_ground() {
    let (folder, desktop) = (tempfile::tempdir().unwrap(), Desktop::new());
    let file = crate::picture::write_world(folder.path(), 200, "EPSG:4326").unwrap();
    let globe = Terrain::open(file).unwrap().globe().unwrap();
    let viewer = desktop.view(folder.path(), "grid.bil --size 640x480 --shading plain");
    let pose = || viewer.ask("c").parse::<GeoPose>().unwrap();
    let under = |pose: GeoPose, [x, y]: [f64; 2]| {
        let camera = globe.camera(globe.pose(pose), [640, 480]);
        globe.raycast(camera.eye(), camera.ray([x + 0.5, y + 0.5]), f64::INFINITY).unwrap().unwrap()
    };
    let start = pose();
    assert!(start.height_m > 5e6 && start.pitch_degrees == -90.0, "{start}");
    let held = under(start, [400.0, 300.0]).point;
    viewer.act("key h key r mousemove --window {} 400 300 mousedown 1 mousemove_relative -- -60 -90 mouseup 1");
    let dragged = pose();
    assert!(under(dragged, [340.0, 210.0]).point.distance(held) < 1e3, "{dragged}");
    assert!((dragged.height_m - start.height_m).abs() < 1.0 && dragged.pitch_degrees == -90.0);

    viewer.act("click --repeat 75 --delay 5 4");
    let hit = under(pose(), [340.0, 210.0]);
    assert!(hit.distance_m < 30.0 && hit.point.distance(held) < 1e3, "{hit:?}");
    viewer.act("mousedown 3 mousemove_relative -- 100 -100 mouseup 3 key n");
    let turned = pose();
    assert!(turned.heading_degrees == 0.0 && turned.pitch_degrees > -80.0, "{turned}");

    // What it copies and records, the options take.
    let mut info = geomip();
    info.current_dir(folder.path()).args(["info", "grid.bil", "--at", &viewer.ask("k")]);
    assert!(crate::common::json(&mut info)["at"][0].is_number());
    viewer.act("key r");
    assert_eq!(GeoPose::read_path(viewer.saved()).unwrap().unwrap().last(), Some(&turned));

    viewer.paste("45.83, 6.86");
    let pasted = wait_for("the place", || Some(pose()).filter(|it| it.pitch_degrees == -90.0));
    assert!(pasted.lon_lat.distance([6.86, 45.83].into()) < 1e-6, "{pasted}");
    viewer.wait_until_idle();
    viewer.paste(&turned.to_string());
    wait_for("the pose", || (pose().lon_lat.distance(turned.lon_lat) < 1e-6).then_some(()));

    // A method that has no globe keeps the place.
    viewer.act("key m");
    viewer.wait_until_idle();
    viewer.act("key m");
    viewer.says("draws only a flat ground");
    let flat = wait_for("a pose in metres", || viewer.ask("c").parse::<Pose>().ok());
    let place =
        Terrain::open(folder.path().join("grid.bil")).unwrap().locator().unwrap().geo_pose(flat);
    assert!(place.unwrap().lon_lat.distance(turned.lon_lat) < 1e-3, "{flat}");
    viewer.close();
    viewer.ends();
}

#[test]
fn a_dropped_file_opens_and_a_bad_one_leaves_the_terrain() {
    let ((folder, _), desktop) = (folder(), Desktop::new());
    let flat =
        format!("ncols 3\nnrows 3\nxllcorner 0\nyllcorner 0\ncellsize 5\n{}", "7 ".repeat(9));
    fs::write(folder.path().join("a flat.asc"), flat).unwrap();
    fs::write(folder.path().join("bad.tif"), b"II*\0\xff\xff").unwrap();
    let viewer = desktop.view(folder.path(), START);
    let before = viewer.screenshot();
    viewer.drop_file("bad.tif");
    assert!(viewer.says("error").contains("bad.tif"));
    let is_red = |pixel: &&image::Rgb<u8>| pixel[0] > 200 && pixel[1] < 140 && pixel[2] > 90;
    viewer.shows("error", |window| window.pixels().filter(is_red).count() > 100);
    assert_eq!(viewer.screenshot(), before);

    viewer.drop_file("a flat.asc");
    viewer.wait_for_title(|title| title == "a flat.asc - geomip");
    assert!(viewer.pose().eye.length() < 50.0 && difference(&viewer.screenshot(), &before) > 0.3);
    // Closing the window saves a recording too.
    viewer.act("key r key w");
    viewer.pose();
    viewer.close();
    assert!(Pose::read_path(viewer.saved()).unwrap().len() > 1);
    viewer.ends();
}

#[test]
fn a_pack_streams_and_its_damaged_page_is_named() {
    let (folder, desktop) = (tempfile::tempdir().unwrap(), Desktop::new());
    for words in ["generate --samples 513 -o a.tif", "pack a.tif -o a.gmip"] {
        stderr(geomip().current_dir(folder.path()).args(words.split(' ')), 0);
    }
    let mut bytes = fs::read(folder.path().join("a.gmip")).unwrap();
    let middle = bytes.len() / 3;
    bytes[middle] ^= 1;
    fs::write(folder.path().join("a.gmip"), bytes).unwrap();
    let viewer = desktop.view(folder.path(), "a.gmip --size 640x480 --error 0.25");
    assert!(viewer.says("is damaged").contains("stays coarse"));
    viewer.wait_until_idle();
    let is_warning = |pixel: &&image::Rgb<u8>| pixel[0] > 200 && (100..160).contains(&pixel[1]);
    viewer.shows("damaged", |window| window.pixels().filter(is_warning).count() > 100);
    viewer.close();
    viewer.ends();
}

#[test]
fn it_survives_what_a_desktop_does_to_a_window_and_idles() {
    let ((folder, _), desktop) = (folder(), Desktop::new());
    let viewer = desktop.view(folder.path(), &format!("{START} --morph time"));
    viewer.act("key h");
    let is_drawn = |name: &str, size: (u32, u32)| {
        let picture =
            wait_for("the size", || Some(viewer.screenshot()).filter(|it| it.dimensions() == size));
        // The message of the screenshot covers a little.
        viewer.shows(name, |window| difference(window, &picture) < 0.1);
    };
    viewer.act("key h windowsize --sync {} 1 1");
    viewer.pose();
    viewer.act("windowsize {} 1300 17 windowsize {} 30 900 windowsize {} 500 400 key h");
    is_drawn("resized", (500, 400));
    viewer.act(
        "windowunmap --sync {} windowsize {} 480 360 windowmap --sync {} windowfocus --sync {}",
    );
    is_drawn("restored", (480, 360));
    viewer.set_dpi(192);
    is_drawn("scaled", (960, 720));
    viewer.act("key h");
    viewer.wait_until_idle();
    viewer.shows("scaled-panel", |window| window.get_pixel(24, 50)[2] < 100);

    // The surface goes with the window, in the middle of a flight.
    viewer.act("keydown a");
    viewer.pose();
    viewer.act("windowclose {}");
    viewer.ends();
}

#[test]
#[cfg(feature = "http")]
fn a_still_view_says_that_it_is_retrying_until_its_server_is_back() {
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    use crate::remote::mock::{Mock, reply};

    static IS_BACK: AtomicBool = AtomicBool::new(false);
    let (desktop, folder) = (Desktop::new(), tempfile::tempdir().unwrap());
    stderr(geomip().current_dir(&folder).args(["generate", "--samples", "600", "-o", "a.gmip"]), 0);
    // The first half of the file holds only fine pages.
    let fine = 1..folder.path().join("a.gmip").metadata().unwrap().len() as usize / 2;
    let server = Mock::start(folder.path(), move |request| {
        let is_fine = request.range.is_some_and(|[first, _]| fine.contains(&first));
        reply(503, "").filter(|_| is_fine && !IS_BACK.load(SeqCst))
    });
    let pose = "--pose 9000,3500,9000,7000,1000,7000";
    let url = server.url("a.gmip?secret");
    let viewer =
        desktop.view(folder.path(), &format!("{url} --size 640x480 --shading plain {pose}"));
    viewer.wait_for_title(|title| title == "a.gmip - geomip");
    let has_line = |picture: &RgbImage| picture.pixels().any(|it| it.0 == [255, 130, 120]);
    assert!(viewer.says("retrying").contains("503"));
    viewer.shows("retrying", has_line);
    IS_BACK.store(true, SeqCst);
    viewer.says("no page is missing");
    viewer.shows("recovered", |picture| !has_line(picture));
}
