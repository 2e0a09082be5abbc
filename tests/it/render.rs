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
fn no_input_is_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let run =
        |words: &str, status| stderr(geomip().current_dir(&folder).args(words.split(' ')), status);
    run("generate --samples 9 -o a.tif", 0);
    run("generate --samples 9 -o a.png", 0);
    let read = || ["a.tif", "a.png"].map(|name| fs::read(folder.path().join(name)).unwrap());
    let before = read();
    for words in
        ["a.png -o ./a.png", "a.tif -o b.png --depth a.tif", "a.tif --imagery a.png -o a.png"]
    {
        assert!(run(&format!("render {words}"), 2).contains("already an input"), "{words}");
    }
    assert!(read() == before);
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

#[test]
fn the_program_takes_each_option_of_the_picture() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name, text: &str| fs::write(folder.path().join(name), text).unwrap();
    let header = "ncols 3\nnrows 3\nxllcenter 5000\nyllcenter 7000\ncellsize 100\n";
    write("hill.asc", &format!("{header}10 20 10\n20 60 20\n10 20 10\n"));
    // Both are red. The first lies over the west half, and the second far away.
    for (name, world, west) in [("west.png", "west.pgw", 4955), ("far.png", "far.pgw", 9000)] {
        image::RgbImage::from_pixel(15, 40, [255, 0, 0].into())
            .save(folder.path().join(name))
            .unwrap();
        write(world, &format!("10\n0\n0\n-10\n{west}\n7300\n"));
    }
    let run = |options: &str, status| {
        let mut render = geomip();
        render
            .current_dir(&folder)
            .args(["render", "hill.asc", "--size", "320x180", "-o", "a.png"]);
        stderr(render.args(options.split_whitespace()), status)
    };
    let picture = |options| {
        run(options, 0);
        image::open(folder.path().join("a.png")).unwrap().into_rgb8()
    };
    let (natural, plain) = (picture(""), picture("--shading plain"));
    assert!(natural == picture("--shading natural --antialias on --sun 280,20 --sea-level 0"));
    assert!(plain == picture("--shading plain --antialias off"));
    assert!(plain != picture("--shading plain --antialias"));
    for options in ["--sun 90,5", "--sea-level 20", "--snow-line -100"] {
        assert!(natural != picture(options), "{options} does nothing");
    }
    let [with, without] = ["--shading elevation", "--shading elevation --legend off"].map(picture);
    let legend = with.enumerate_pixels().filter(|(x, y, pixel)| **pixel != without[(*x, *y)]);
    assert!(legend.inspect(|(x, ..)| assert!(*x > 250)).count() > 4000);
    let plain = picture("--shading plain --view top");
    let draped = picture("--shading plain --view top --imagery west.png");
    assert!(draped[(150, 100)][1] == 0 && draped[(170, 100)] == plain[(170, 100)]);

    assert!(run("--imagery far.png", 1).contains("far.png: it lies off the terrain"));
    assert!(run("--imagery hill.asc", 1).contains("hill.asc: it is no picture"));
    assert!(run("--sun 90", 2).contains("240,15") && run("--sun 0,91", 2).contains("0 to 90"));
}
