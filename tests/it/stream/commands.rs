//! `pack`, and the other commands on packs.

use std::path::Path;
use std::process::Command;

use super::{SAMPLE, damaged_pack, saved};
use crate::common::{geomip, json, shared, stderr};

const GRID: &str = "ncols 4\nnrows 3\nxllcorner 500000\nyllcorner 4000000\ncellsize 25\n\
                    NODATA_value -9999\n1.5 2 3 -9999\n4 -9999 6 7\n-8 9 10.25 11\n";

#[cfg(unix)]
fn names_in(folder: &Path) -> Vec<String> {
    let entries = folder.read_dir().into_iter().flatten();
    let mut names: Vec<_> =
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// The program in a folder, which is also its cache.
fn within(folder: impl AsRef<Path>, line: &str) -> Command {
    let mut command = geomip();
    command.current_dir(&folder).env("XDG_CACHE_HOME", folder.as_ref()).args(line.split(' '));
    command
}

#[test]
fn info_and_mesh_find_in_a_pack_what_they_find_in_its_source() {
    let (folder, _) = saved("grid.asc", GRID.as_bytes());
    stderr(&mut within(&folder, "pack grid.asc --voids fill -o grid.gmip"), 0);
    stderr(&mut within(&folder, "pack grid.gmip -o again.gmip"), 0);
    let read = |name: &str| std::fs::read(folder.path().join(name)).unwrap();
    assert!(read("grid.gmip") == read("again.gmip"));
    for options in ["--voids fill", "--voids fill --spacing 3,4 --height-scale 0.5"] {
        let [source, pack] = ["grid.asc", "grid.gmip"].map(|name| {
            let info = format!("info {name} {options} --sample 3,2 --sample 1,1 --sample 3,0");
            stderr(
                &mut within(&folder, &format!("mesh {name} {options} --max-error 0 -o m.ply")),
                0,
            );
            let text = within(&folder, &info).output().unwrap().stdout;
            (json(&mut within(&folder, &info)), String::from_utf8(text).unwrap(), read("m.ply"))
        });
        assert_eq!(source, pack, "{options}");
    }
}

#[test]
fn what_cannot_be_done_is_refused_by_name() {
    let (folder, _) = saved("grid.asc", GRID.as_bytes());
    stderr(&mut within(&folder, "pack grid.asc -o grid.gmip"), 0);
    let mut pack = std::fs::read(folder.path().join("grid.gmip")).unwrap();
    std::fs::write(folder.path().join("cut.gmip"), &pack[..pack.len() - 9]).unwrap();
    pack[8] = 7;
    std::fs::write(folder.path().join("newer.gmip"), pack).unwrap();
    std::fs::write(folder.path().join("text.gmip"), GRID).unwrap();
    for (line, status, words) in [
        ("info newer.gmip", 1, "newer.gmip: it is a pack of format version 7"),
        ("info cut.gmip", 1, "cut.gmip: the file is cut off"),
        ("info text.gmip", 1, "text.gmip: it does not start as a pack does"),
        ("info grid.gmip --nodata 4", 1, "--nodata does not apply to a pack"),
        ("info grid.gmip --sample 4,0", 1, "lies outside"),
        ("info grid.asc grid.gmip", 1, "cannot be part of a mosaic"),
        ("pack grid.asc -o grid.asc", 2, "must end in .gmip"),
        ("pack grid.asc -o nowhere/grid.gmip", 1, "cannot write nowhere/grid.gmip"),
    ] {
        let message = stderr(&mut within(&folder, line), status);
        assert!(message.contains(words), "{line}: {message}");
    }
}

#[test]
fn a_generated_pack_is_that_of_the_generated_file() {
    let folder = tempfile::tempdir().unwrap();
    let [file, pack] = ["a.tif", "a.gmip"].map(|name| {
        stderr(&mut within(&folder, &format!("generate --samples 300 --seed 5 -o {name}")), 0);
        json(&mut within(&folder, &format!("info {name} --sample 299,299 --sample 17,256")))
    });
    assert_eq!(file, pack);
}

#[test]
fn render_draws_around_a_damaged_page_and_exits_1() {
    let (folder, _) = saved("damaged.gmip", &damaged_pack());
    for pose in ["", " --pose 20000,2000,11000,20000,0,10000"] {
        let line = format!("render damaged.gmip --error 0.3 --size 320x180 -o out.png{pose}");
        let message = stderr(&mut within(&folder, &line), 1);
        assert!(message.contains("damaged.gmip: page 2,2 of level 0"), "{message}");
        std::fs::remove_file(folder.path().join("out.png")).unwrap();
    }
}

#[test]
#[cfg(unix)]
fn a_signal_or_a_full_disk_leaves_the_earlier_file_and_no_other() {
    use std::os::unix::process::ExitStatusExt;

    let (folder, path) = saved("out.gmip", b"earlier");
    let is_unharmed =
        || names_in(folder.path()) == ["out.gmip"] && std::fs::read(&path).unwrap() == b"earlier";
    let line = "generate --samples 8193 -o out.gmip";
    for signal in [2, 15] {
        let mut child = within(&folder, line).stderr(std::process::Stdio::null()).spawn().unwrap();
        while names_in(folder.path()).len() == 1 && child.try_wait().unwrap().is_none() {
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        stderr(Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]), 0);
        assert_eq!(child.wait().unwrap().signal(), Some(signal));
        assert!(is_unharmed());
    }
    let mut limited = Command::new("sh");
    limited.args(["-c", &format!("ulimit -f 200; exec \"$0\" {line}")]).arg(geomip().get_program());
    assert!(stderr(limited.current_dir(&folder), 1).contains("cannot write out.gmip"));
    assert!(is_unharmed());
}

#[test]
#[cfg(target_os = "linux")]
fn a_source_too_large_for_memory_is_packed_once_for_each_of_its_states() {
    let (folder, path) = saved("huge.r8", &vec![7; 4200 * 4200]);
    let cache = folder.path().join("geomip");
    let render = |options: &str| {
        let line = format!("render huge.r8 --raw 4200x4200:u8 --size 32x18 -o out.png {options}");
        (stderr(&mut within(&folder, &line), 0), names_in(&cache))
    };
    let (message, first) = render("--memory 32");
    let place = cache.join(&first[0]);
    assert!(message.contains(&format!("was packed into {}", place.display())), "{message}");
    let (message, second) = render("--memory 32");
    assert!(message.contains(&format!("earlier pack, {}", place.display())) && first == second);
    std::fs::write(path, vec![8; 4200 * 4200]).unwrap();
    let (message, third) = render("--memory 32");
    assert!(message.contains("was packed") && third.len() == 1 && third != first, "{message}");
    assert!(!render("--memory 512").0.contains("pack"));
}

#[test]
#[cfg(all(target_os = "linux", feature = "http"))]
fn the_cache_command_lists_and_clears_overviews_and_tiles_of_imagery() {
    let (folder, _) = saved("grid.asc", GRID.as_bytes());
    let at = |name: &str| folder.path().join(name);
    let picture = image::RgbImage::from_pixel(256, 256, [9; 3].into());
    picture.save(at("a.bmp")).unwrap();
    std::fs::write(at("a.wld"), "1\n0\n0\n-1\n499950\n4000150\n").unwrap();
    std::fs::write(at("grid.prj"), "EPSG:32632").unwrap();
    picture.save(at("tile.png")).unwrap();
    // So many are too many to be held in memory.
    std::fs::write(at("list.txt"), "a.bmp\n".repeat(400)).unwrap();
    let tile = (200, "Cache-Control: max-age=600".into(), std::fs::read(at("tile.png")).unwrap());
    let server = crate::remote::mock::Mock::start(folder.path(), move |_| Some(tile.clone()));
    let line = format!(
        "render grid.asc -o out.png --size 32x18 --shading plain --imagery list.txt --imagery {} --imagery-zoom 0",
        server.url("{z}/{x}/{y}.png")
    );
    stderr(&mut within(&folder, &line), 0);

    let listed = json(&mut within(&folder, "cache"));
    let entries = listed["entries"].as_array().unwrap().iter();
    let filled = entries.filter(|it| it["bytes"] != 0).map(|it| it["name"].as_str().unwrap());
    assert_eq!(Vec::from_iter(filled), ["imagery", "overviews"]);
    assert_eq!(json(&mut within(&folder, "cache clear"))["bytes"], listed["bytes"]);
    assert_eq!(names_in(&at("geomip")), [""; 0]);
}

#[test]
fn a_pack_is_found_under_any_name() {
    let (folder, _) = saved("download.bin", &SAMPLE.pack);
    assert_eq!(json(&mut within(&folder, "info download.bin"))["width"], 1500);
}

#[test]
fn the_alps_pack_is_no_larger_than_their_geotiff() {
    let Some(alps) = shared("data/terrains/alps/N45E006.hgt") else { return };
    let folder = tempfile::tempdir().unwrap();
    let options = "-q -of COG -co COMPRESS=DEFLATE -co PREDICTOR=2 -co LEVEL=9".split(' ');
    let tiff = folder.path().join("alps.tif");
    stderr(Command::new("gdal_translate").args(options).args([&alps, &tiff]), 0);
    let bytes = json(within(&folder, "pack -o alps.gmip").arg(alps))["bytes"].as_u64().unwrap();
    assert!(bytes <= tiff.metadata().unwrap().len(), "{bytes} bytes");
}

/// A software adapter's memory is the process's, so a limit on that makes allocations really fail.
#[test]
#[cfg(target_os = "linux")]
fn a_device_that_runs_out_of_memory_keeps_drawing_with_a_smaller_cache() {
    if crate::picture::GPU.adapter.get_info().device_type != wgpu::DeviceType::Cpu {
        return eprintln!("skipped: a GPU's memory cannot be limited");
    }
    let (folder, _) = saved("flat.r8", &vec![7; 6000 * 6000]);
    stderr(&mut within(&folder, "pack flat.r8 --raw 6000x6000:u8 -o flat.gmip"), 0);
    let mut limits = std::iter::successors(Some(2400_u64 << 20), |bytes| Some(bytes * 4 / 5));
    let warned = limits.find_map(|bytes| {
        let mut bench = std::process::Command::new("prlimit");
        bench.current_dir(&folder).arg(format!("--data={bytes}")).arg(env!("CARGO_BIN_EXE_geomip"));
        bench.args("bench flat.gmip --frames 2 --size 64x36 --memory 2000".split(' '));
        Some(stderr(&mut bench, 0)).filter(|said| said.contains("out of memory"))
    });
    assert!(warned.unwrap().contains("warning: the graphics device is out of memory"));
}
