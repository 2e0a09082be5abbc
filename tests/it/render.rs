//! `geomip render`, as a user runs it.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::common::{geomip, json, stderr};

/// A slope of 40×30 samples that rises a metre a column.
fn slope(folder: &Path) -> Command {
    let heights: Vec<_> = (0..40 * 30).map(|i| (i % 40) as f32).collect();
    fs::write(folder.join("slope.r32"), bytemuck::cast_slice(&heights)).unwrap();
    let mut command = geomip();
    command.current_dir(folder).args(["render", "slope.r32", "--raw", "40x30", "--spacing", "10"]);
    command.args(["--height-scale", "1", "--size", "64x48"]);
    command
}

fn render(folder: &Path) -> Command {
    let mut command = slope(folder);
    command.args(["--shading", "plain"]);
    command
}

fn depth(path: &Path) -> Vec<f32> {
    match tiff::decoder::Decoder::new(fs::File::open(path).unwrap()).unwrap().read_image().unwrap()
    {
        tiff::decoder::DecodingResult::F32(values) => values,
        _ => panic!("the depth image is not float32"),
    }
}

#[test]
fn a_path_gives_numbered_pictures_and_true_depths() {
    let folder = tempfile::tempdir().unwrap();
    let at = |name| folder.path().join(name);
    fs::write(at("path.csv"), "200,120,150,200,0,150\n-50,500,150,-50,900,0\n").unwrap();
    let drawn = json(
        render(folder.path()).args(["--path", "path.csv", "-o", "f{}.png", "--depth", "d{}.tif"]),
    );
    assert_eq!(drawn["frames"][1]["triangles"], 0);
    assert_eq!(image::image_dimensions(at("f0001.png")).unwrap(), (64, 48));
    for (i, depth) in depth(&at("d0000.tif")).into_iter().enumerate() {
        let east = ((i % 64) as f32 + 0.5 - 32.0) / (24.0 * 3_f32.sqrt());
        assert!((depth - 100.0 / (1.0 + 0.1 * east)).abs() < 0.01, "pixel {i} is {depth} m away");
    }
    assert!(depth(&at("d0001.tif")).iter().all(|&depth| depth == f32::INFINITY));
}

#[test]
fn an_observer_sees_only_what_the_camera_would() {
    let folder = tempfile::tempdir().unwrap();
    let seen = |pose| {
        let options = [
            "--pose",
            pose,
            "--observer",
            "200,400,150,200,0,150",
            "-o",
            "o.png",
            "--depth",
            "d.tif",
        ];
        stderr(render(folder.path()).args(options), 0);
        depth(&folder.path().join("d.tif")).iter().filter(|depth| depth.is_finite()).count()
    };
    assert!(seen("200,400,150,200,0,150") > 1000);
    assert_eq!(seen("-50,500,150,-50,900,0"), 0);
}

#[test]
fn what_cannot_be_done_is_said_once_and_leaves_no_file() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("two.csv"), "1,2,3,4,5,6\n6,5,4,3,2,1\n").unwrap();
    for (options, status, cause) in [
        (&["-o", "a.png", "--path", "two.csv"][..], 2, "put {} in the name"),
        (&["-o", "a.gif"], 2, "must end in .png"),
        (&["-o", "a.png"], 1, "no graphics adapter"),
        (&["-o", "a.png", "--path", "none.csv"], 1, "none.csv"),
        (&["-o", "none/a.png"], 1, "cannot write none/a.png"),
    ] {
        let mut command = render(folder.path());
        if cause.ends_with("adapter") {
            command.env("WGPU_BACKEND", "noop");
        }
        let message = stderr(command.args(options), status);
        assert!(message.contains(cause) && message.matches("error").count() == 1, "{message}");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
    }
}

#[test]
fn the_sun_moves_evenly_over_a_path() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("path.csv"), "200,400,150,200,0,150\n".repeat(3)).unwrap();
    let picture = |options: &str, name: &str| {
        let mut command = slope(folder.path());
        stderr(command.args(["--shading", "hillshade"]).args(options.split(' ')), 0);
        fs::read(folder.path().join(name)).unwrap()
    };
    let last = picture("--path path.csv --sun -40,20 --sun-end 80,60 -o {}.png", "0002.png");
    let still =
        |sun| picture(&format!("--pose 200,400,150,200,0,150 --sun {sun} -o a.png"), "a.png");
    assert!(last == still("80,60") && last != still("20,40"));
    assert!(fs::read(folder.path().join("0001.png")).unwrap() == still("20,40"));
}
