//! `--overlay`, `--tour` and video, as a user runs them.

use std::fs;
use std::process::Command;

use geomip::GeoPose;
use geomip::glam::DVec2;

use super::ink::{magenta_line, pixel};
use super::{Site, hills};
use crate::common::{geomip, json, stderr};
use crate::picture::write_world;

impl Site {
    fn with_ride() -> Self {
        let site = Self::alpine(hills);
        let ride = [site.place(30.0, 170.0), site.place(100.0, 120.0), site.place(120.0, 30.0)];
        fs::write(site.folder.path().join("ride.geojson"), magenta_line(&ride)).unwrap();
        site
    }

    fn run(&self, words: &str) -> Command {
        let (mut command, mut words) = (geomip(), words.split(' '));
        command.current_dir(self.folder.path()).args(words.next()).arg("grid.bil");
        command.args(["--size", "160x90", "--shading", "plain"]).args(words);
        command
    }

    /// Those that the site did not start with.
    fn files(&self) -> Vec<String> {
        let names = self
            .folder
            .path()
            .read_dir()
            .unwrap()
            .map(|it| it.unwrap().file_name().into_string().unwrap());
        names.filter(|name| !name.starts_with("grid.") && name != "ride.geojson").collect()
    }
}

#[test]
fn an_overlay_that_misses_the_terrain_says_why() {
    let site = Site::with_ride();
    let here = [site.place(30.0, 170.0), site.place(100.0, 120.0)];
    for (places, cause, is_swapped) in [
        (here.map(|it| it + 1.0), "off the terrain", false),
        (here.map(|it| DVec2::new(it.y, it.x)), "off the terrain", true),
        ([DVec2::new(37.2, -113.0); 2], "latitude of -113", true),
    ] {
        fs::write(site.folder.path().join("far.json"), magenta_line(&places)).unwrap();
        for option in ["--overlay", "--tour"] {
            let message = stderr(&mut site.run(&format!("render {option} far.json -o a.mp4")), 1);
            assert!(message.contains("far.json") && message.contains(cause), "{message}");
            assert_eq!(message.contains("swapped"), is_swapped, "{message}");
        }
    }
    fs::remove_file(site.file.with_extension("prj")).unwrap();
    assert!(stderr(&mut site.run("render --overlay ride.geojson -o a.png"), 1).contains(".prj"));
    assert_eq!(site.files(), ["far.json"]);
}

#[test]
fn a_video_has_the_frames_that_numbered_pictures_have() {
    let site = Site::with_ride();
    let flight = "render --overlay ride.geojson --tour ride.geojson --seconds 1.5 --fps 4";
    assert_eq!(
        json(&mut site.run(&format!("{flight} -o {{}}.png")))["frames"].as_array().unwrap().len(),
        6
    );
    for name in ["-y http:%d 'a'.mp4", "a.WEBM"] {
        stderr(site.run(flight).arg(format!("--output={name}")), 0);
        let mut decode = Command::new("ffmpeg");
        decode.args(["-v", "error", "-i"]).arg(site.folder.path().join(name));
        let decoded = decode.args(["-f", "rawvideo", "-pix_fmt", "rgb24", "-"]).output();
        let decoded = decoded.expect("ffmpeg, which scripts/test installs").stdout;
        assert_eq!(decoded.len(), 6 * 160 * 90 * 3);
        for (number, frame) in decoded.chunks(160 * 90 * 3).enumerate() {
            let picture = image::open(site.folder.path().join(format!("{number:04}.png")))
                .unwrap()
                .into_rgb8();
            let off: usize =
                frame.iter().zip(&*picture).map(|(a, b)| usize::from(a.abs_diff(*b))).sum();
            assert!(off < 4 * frame.len(), "{name}, frame {number}: {off}");
            assert!(
                picture.pixels().filter(|it| it.0 == [255, 0, 255]).count() > 40,
                "the track is out of sight"
            );
        }
    }
    assert_eq!(site.files().len(), 8);
    let timed = json(&mut site.run("bench --tour --seconds 2 --fps 3"));
    assert_eq!((&timed["frames"], &timed["settings"]["tour"]), (&6.into(), &"circle".into()));
}

#[test]
fn a_tour_on_the_globe_takes_the_short_way_across_180_degrees() {
    let site = Site::with_ride();
    write_world(site.folder.path(), 90, "EPSG:4326").unwrap();
    let keys = "lon,lat,height,heading,pitch\n150,10,3e6,350,-90\n-140,30,1e6,20,-60\n";
    fs::write(site.folder.path().join("keys.csv"), keys).unwrap();
    let track = magenta_line(&[DVec2::new(160.0, 0.0), DVec2::new(-160.0, 0.0)]);
    fs::write(site.folder.path().join("ride.geojson"), track).unwrap();
    for (file, ends) in [
        ("keys.csv", [150.0..=150.0, 220.0..=220.0]),
        ("ride.geojson", [142.0..=160.0, 182.0..=200.0]),
    ] {
        let drawn = json(&mut site.run(&format!("render --tour {file} --fps 0.3 -o {{}}.png")));
        let east = |frame: &serde_json::Value| {
            let pose: GeoPose = frame["camera"].as_str().unwrap().parse().unwrap();
            assert!(frame["triangles"] != 0, "{pose}");
            pose.lon_lat.x.rem_euclid(360.0).round()
        };
        let east: Vec<_> = drawn["frames"].as_array().unwrap().iter().map(east).collect();
        assert!(
            east.is_sorted() && ends[0].contains(&east[0]) && ends[1].contains(&east[5]),
            "{east:?}"
        );
    }
}

#[test]
fn a_video_that_cannot_be_made_is_refused_before_any_work() {
    let site = Site::with_ride();
    fs::write(&site.file, "not a terrain").unwrap();
    let message = stderr(site.run("render --tour -o a.mp4").env("PATH", site.folder.path()), 1);
    assert!(message.contains("needs ffmpeg") && message.contains("install"), "{message}");
    for (words, status, cause) in [
        ("render -o none/a.mp4", 1, "cannot write none/a.mp4"),
        ("render --tour none.gpx -o a.mp4", 1, "none.gpx: there is no such file"),
        ("render --tour -o a.png", 2, "{}"),
        ("render -o a.avi", 2, ".mp4"),
        ("render --seconds 3 -o a.png", 2, "--tour"),
        ("bench --fps 3", 2, "--tour"),
        ("render --seconds 1e6 -o a.mp4", 2, "million"),
    ] {
        let message = stderr(&mut site.run(words), status);
        assert!(message.contains(cause), "{words}: {message}");
    }
    assert_eq!(site.files(), [""; 0]);
}

#[cfg(unix)]
#[test]
fn a_failed_or_interrupted_video_leaves_the_old_file() {
    use std::os::unix::process::ExitStatusExt;

    let site = Site::with_ride();
    let video = site.folder.path().join("a.mp4");
    fs::write(&video, "old").unwrap();
    // The second frame's depth has no folder to go to.
    fs::create_dir(site.folder.path().join("0000")).unwrap();
    stderr(&mut site.run("render -o a.mp4 --depth {}/depth.tif"), 1);
    fs::remove_dir_all(site.folder.path().join("0000")).unwrap();

    // A stand-in for ffmpeg, which gives up after a part of the first frame.
    let programs = tempfile::tempdir().unwrap();
    let (script, stand_in) = (programs.path().join("script"), programs.path().join("ffmpeg"));
    fs::write(&script, "#!/bin/sh\nread line; echo No space left >&2; exit 1\n").unwrap();
    // By another process, since a file that this one's children inherit open could not be run.
    assert!(Command::new("install").args([script, stand_in]).status().unwrap().success());
    let message = stderr(site.run("render -o a.mp4").env("PATH", programs.path()), 1);
    assert!(message.contains("a.mp4") && message.contains("No space left"), "{message}");

    let mut endless = site
        .run("render -o a.mp4 --seconds 3000")
        .stderr(std::process::Stdio::null())
        .spawn()
        .unwrap();
    let has_bytes =
        |name: &String| fs::metadata(site.folder.path().join(name)).is_ok_and(|it| it.len() > 3);
    while !site.files().iter().any(has_bytes) {
        assert_eq!(endless.try_wait().unwrap(), None);
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    let mut stop = Command::new("sh");
    assert!(stop.args(["-c", &format!("kill -TERM {}", endless.id())]).status().unwrap().success());
    assert_eq!(endless.wait().unwrap().signal(), Some(15));
    assert_eq!((site.files(), fs::read(video).unwrap()), (vec!["a.mp4".into()], b"old".into()));
}

#[test]
fn with_no_camera_given_all_of_an_overlay_is_in_view() {
    let folder = tempfile::tempdir().unwrap();
    let file = write_world(folder.path(), 360, "EPSG:4326").unwrap();
    let ends = [DVec2::new(170.0, -40.0), DVec2::new(-150.0, -10.0)];
    fs::write(folder.path().join("far.geojson"), magenta_line(&ends)).unwrap();
    let mut command = geomip();
    command.current_dir(folder.path()).arg("render").arg(&file);
    let drawn = json(command.args("--size 160x90 --overlay far.geojson -o a.png".split(' ')));
    let pose: GeoPose = drawn["frames"][0]["camera"].as_str().unwrap().parse().unwrap();
    let globe = geomip::Terrain::open(file).unwrap().globe().unwrap();
    let camera = globe.camera(globe.pose(pose), [160, 90]);
    let [a, b] = ends.map(|at| pixel(&camera, globe.position_m(at.x, at.y, 0.0)));
    assert!(a.min(b).min_element() > 0.0 && a.max(b).cmplt([160.0, 90.0].into()).all());
    assert!(a.distance(b) > 45.0 && pose.lon_lat.x.abs() > 150.0, "{a} {b} from {pose}");
}

#[test]
fn common_slips_are_named() {
    let site = Site::with_ride();
    for (words, status, cause) in [
        ("render ride.geojson -o a.png", 2, "--overlay"),
        ("render --imagery ride.geojson -o a.png", 2, "--overlay"),
        ("render --seconds 1 -o a.gif", 2, ".webm"),
        ("render -o no/a.png", 1, "there is no folder no"),
        ("render -o no/a.mp4", 1, "there is no folder no"),
    ] {
        let message = stderr(&mut site.run(words), status);
        assert!(message.contains(cause), "{words}: {message}");
    }
}
