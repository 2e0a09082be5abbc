//! `--ground`, `--camera`, paths in degrees, and the notes for a lost camera.

use std::process::Command;

use super::Site;
use crate::common::{geomip, json, shared, stderr};

fn run(site: &Site, command: &str, words: &str) -> Command {
    let mut program = geomip();
    program.current_dir(site.file.parent().unwrap()).args([command, "grid.bil"]);
    if command != "mesh" {
        program.args(["--size", "320x180", "--shading", "plain"]);
    }
    program.args(words.split_whitespace());
    program
}

/// About 80 km a side, from 6° E and 46° N.
fn alps() -> Site {
    Site::new([200, 150], ([6.0, 46.0], 0.005, "EPSG:4326"), 3e3, false)
}

#[test]
fn the_ground_is_the_globe_where_that_would_show_and_can_be_had() {
    let (alps, field) = (alps(), Site::new([50, 50], ([6e5, 52e5], 2.0, "EPSG:32632"), 9.0, false));
    let camera = "--camera 6.5,45.4,9000,0,-20";
    for (site, words, ground) in [
        (&alps, "", "globe"),
        (&alps, camera, "globe"),
        (&alps, &format!("{camera} --ground flat"), "flat"),
        (&alps, "--pose 0,9000,0,5000,0,5000", "flat"),
        (&alps, "--pose 0,9000,0,5000,0,5000 --ground globe", "globe"),
        (&alps, "--spacing 100", "flat"),
        (&field, "", "flat"),
        (&field, "--ground globe", "globe"),
    ] {
        let drawn = json(&mut run(site, "render", &format!("-o a.png {words}")));
        assert!(
            drawn["ground"] == ground && drawn["frames"][0]["triangles"].as_u64() > Some(0),
            "{words}: {drawn}"
        );
    }
    assert!(
        stderr(&mut run(&alps, "render", "-o a.png --method tin"), 0)
            .contains("only a flat ground")
    );
    assert!(
        stderr(&mut run(&alps, "render", "-o a.png --method pdt --ground globe"), 2)
            .contains("--method pdt")
    );
    assert!(
        stderr(&mut run(&alps, "render", "-o a.png --camera 45,120,0,0,0"), 2)
            .contains("lat is 120")
    );
    assert!(
        json(&mut run(&alps, "mesh", &format!("-o a.ply {camera}")))["triangles"].as_u64()
            > Some(0)
    );
    let folder = tempfile::tempdir().unwrap();
    for words in [camera, "--ground globe"] {
        let mut built_in = geomip();
        built_in.current_dir(&folder).args(["render", "-o", "a.png"]).args(words.split(' '));
        assert!(stderr(&mut built_in, 1).contains("no known coordinate system"));
    }
}

#[test]
fn a_pack_is_too_large_for_a_flat_ground_only_when_it_is_drawn_on_one() {
    let site = Site::world(40, "EPSG:4326");
    let says_so = |words: &str| {
        let mut command = geomip();
        command.current_dir(site.file.parent().unwrap()).args(words.split(' '));
        stderr(&mut command, 0).contains("too large for a flat ground")
    };
    assert!(!says_so("pack grid.bil -o a.gmip"));
    let render = "render a.gmip -o a.png --size 32x18 --shading plain";
    assert!(!says_so(render) && says_so(&format!("{render} --ground flat")));
}

#[test]
fn the_cpu_and_the_gpu_agree_on_a_path_in_degrees() {
    let polar = Site::new([233, 190], ([-1_400e3, 1_100e3], 12e3, "EPSG:3031"), 3e4, false);
    for site in [Site::world(554, "EPSG:4326"), polar] {
        let pose =
            |i: i32| format!("{},{},{},{},-40\n", 170 + i, -70 - i, 4e4 * 1.25_f64.powi(i), 50 * i);
        let path =
            format!("lon,lat,height,heading,pitch\n{}", String::from_iter((0..21).map(pose)));
        std::fs::write(site.file.with_file_name("path.csv"), path).unwrap();
        let report = json(&mut run(&site, "compare", "--path path.csv --error 0.5"));
        assert!(report["frames"] == 21 && report["mismatched_tiles"] == 0, "{report}");
        assert_eq!(report["gpu"]["settings"]["ground"], "globe");
        assert_eq!(report["gpu"]["triangles"]["median"], report["cpu"]["triangles"]["median"]);
    }
}

#[test]
fn a_lost_camera_is_told_where_the_terrain_is() {
    let site = alps();
    for (words, trouble) in [
        ("--camera 6.5,45.6,-4000,0,0", "under the ground"),
        ("--camera 45.6,6.5,3000,0,-10", "off the terrain and sees no ground"),
        ("--camera 6.5,45.6,9000,0,70", "the camera sees no ground"),
        ("--camera 45.6,6.5,3000,180,-10 --ground flat", "sees no ground"),
        ("--pose 9000,-4000,9000,0,0,0", "under the ground"),
    ] {
        let said = stderr(&mut run(&site, "render", &format!("-o a.png {words}")), 0);
        assert!(
            said.contains(trouble) && said.contains("longitude 6.4975 and latitude 45.6275"),
            "{said}"
        );
    }
    for words in ["--camera 6.5,45.4,9000,0,-20", "--camera 6.5,45.6,3e7,0,-90"] {
        assert!(
            !stderr(&mut run(&site, "render", &format!("-o a.png {words}")), 0).contains("camera")
        );
    }
}

#[test]
fn the_planets_open_round_from_their_files_alone() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["etopo20", "mola_4ppd", "lola_4ppd"] {
        let Some(file) = shared(&format!("data/planets/{name}.tif")) else { return };
        let mut command = geomip();
        command
            .current_dir(&folder)
            .arg("render")
            .arg(file)
            .args(["-o", "a.png", "--size", "320x180"]);
        assert!(!stderr(&mut command, 0).contains("flat"));
        let picture = image::open(folder.path().join("a.png")).unwrap().into_luma8();
        assert!(picture.get_pixel(2, 2)[0] < 3 && picture.get_pixel(130, 90)[0] > 40, "{name}");
    }
}
