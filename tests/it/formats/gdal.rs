//! Files that GDAL writes, and formats that are read through it.

use std::process::Command;

use geomip::Terrain;

use super::*;
use crate::common::{geomip, json, stderr};

/// A GeoTIFF of the hills with a void corner, or `None`, with a word, where GDAL is absent.
pub(super) fn source(folder: &Folder, size: [u32; 2]) -> Option<(PathBuf, Vec<f32>)> {
    if Command::new("gdal_translate").arg("--version").output().is_err() {
        std::io::stderr().write_all(b"skipped a test: GDAL is not installed\n").unwrap();
        return None;
    }
    let height = |[x, z]: [u32; 2]| if x < 16 && z < 16 { f32::NAN } else { hill(x, z) };
    let heights: Vec<_> = positions(size).map(height).collect();
    let stored: Vec<_> = heights.iter().map(|height| height.max(0.0)).collect();
    let tiff = GeoTiff { nodata: "0", ..GeoTiff::projected(32610, [5e5, 4e6], 30.0) };
    Some((folder.file("source.tif", tiff.bytes(size, &stored)), heights))
}

pub(super) fn translate(source: &Path, name: &str, arguments: &str) -> PathBuf {
    let target = source.with_file_name(name);
    let arguments = arguments.split_whitespace().flat_map(|word| match word.contains('=') {
        true => vec!["-co", word],
        false => vec![word],
    });
    let output =
        Command::new("gdal_translate").args(arguments).args([source, &target]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    target
}

#[test]
fn every_layout_of_tiff_reads_the_same() {
    let (folder, size) = (Folder::new(), [4100, 270]);
    let Some((source, heights)) = source(&folder, size) else { return };
    for arguments in [
        "-ot Int16 COMPRESS=LZW PREDICTOR=2 TILED=YES BLOCKXSIZE=16 BLOCKYSIZE=16 SPARSE_OK=YES",
        "-ot UInt16 COMPRESS=DEFLATE PREDICTOR=2 ENDIANNESS=BIG TILED=YES BLOCKYSIZE=48",
        "-ot Int32 COMPRESS=ZSTD PREDICTOR=2 BIGTIFF=YES BLOCKYSIZE=270",
        "-ot Float32 COMPRESS=LZW PREDICTOR=2 BLOCKYSIZE=270",
        "-ot Float64 COMPRESS=ZSTD PREDICTOR=3 TILED=YES BLOCKYSIZE=512",
        "-ot UInt32 ENDIANNESS=BIG BLOCKYSIZE=270",
        "-b 1 -b mask COMPRESS=ZSTD PREDICTOR=3",
        "-b 1 -b mask -ot Int16 INTERLEAVE=BAND TILED=YES",
        "PROFILE=BASELINE TFW=YES",
        "-of COG COMPRESS=DEFLATE LEVEL=1 PREDICTOR=YES",
    ] {
        let path = translate(&source, "layout.tif", arguments);
        let banded = assert_reads(&path, &ReadOptions::default(), size, &heights);
        assert_eq!(
            banded.georef.unwrap().origin.to_array(),
            [500_015.0, 3_999_985.0],
            "{arguments}"
        );
        assert_eq!(Terrain::open(&path).unwrap().statistics(), banded.statistics, "{arguments}");
    }
}

#[test]
fn other_formats_go_through_gdal_and_are_refused_when_cut_off() {
    let (folder, size) = (Folder::new(), [90, 70]);
    let Some((source, heights)) = source(&folder, size) else { return };
    for (name, arguments) in [
        ("lerc.tif", "COMPRESS=LERC"),
        ("bits.tif", "-ot UInt16 NBITS=12"),
        ("mask.tif", "-a_nodata none -mask mask --config GDAL_TIFF_INTERNAL_MASK YES"),
        ("planes.tif", "-b 1 -b 1 -b 1 INTERLEAVE=BAND"),
        ("other.dat", "-of ENVI"),
        ("a.nc", ""),
        ("a.bt", ""),
        ("envi.bil", "-of ENVI"),
        ("a.vrt", ""),
    ] {
        let path = translate(&source, name, arguments);
        let found = assert_reads(&path, &ReadOptions::default(), size, &heights);
        assert!(found.spacing_m.abs_diff_eq([30.0; 2].into(), 1e-6), "{name}");
        let bytes = std::fs::read(&path).unwrap();
        assert_refused(&folder.file(name, &bytes[..bytes.len() / 2]), &metres(), "cut off");
    }
}

#[test]
fn what_gdal_keeps_beside_a_file_counts() {
    let (folder, size) = (Folder::new(), [90, 70]);
    let Some((source, heights)) = source(&folder, size) else { return };
    let heights: Vec<_> = heights.iter().map(|height| height / 2.0 - 10.0).collect();
    for (name, more) in
        [("a.png", ""), ("a.pgm", "-of PNM"), ("a.asc", ""), ("a.tif", "PROFILE=BASELINE")]
    {
        let path =
            translate(&source, name, &format!("-ot UInt16 -a_scale 0.5 -a_offset -10 {more}"));
        let found = assert_reads(&path, &ReadOptions::default(), size, &heights);
        assert_eq!((found.spacing_m.to_array(), found.notes), ([30.0; 2], vec![]), "{name}");
    }
}

#[test]
fn mercator_is_known_without_its_name() {
    let (folder, size) = (Folder::new(), [20, 20]);
    let Some((source, heights)) = source(&folder, size) else { return };
    // At 60° north the ground is half the map, unless the map is true there.
    for (true_at, north, spacing_m) in [(0, 8_400_038, 15.0), (60, 4_200_169, 30.0)] {
        let [north, south] = [north, north - 600].map(|y| y.to_string());
        let srs = folder.file("srs.txt", format!("+proj=merc +R=6378137 +lat_ts={true_at}"));
        for name in ["a.tif", "b.asc"] {
            let mut command = Command::new("gdal_translate");
            command.args(["-q", "-a_ullr", "0", &north, "600", &south, "-a_srs"]);
            let path = folder.path().join(name);
            assert!(command.args([&srs, &source, &path]).status().unwrap().success());
            let found = assert_reads(&path, &metres(), size, &heights);
            assert!((found.spacing_m.x - spacing_m).abs() < 0.01, "{name}: {}", found.spacing_m);
        }
    }
}

#[test]
fn a_rotated_raster_is_turned_north_up() {
    let (folder, size) = (Folder::new(), [30, 30]);
    if source(&folder, size).is_none() {
        return;
    }
    // A quarter turn: its columns run south, and its rows west.
    let stored: Vec<_> = positions(size).map(|[x, z]| hill(29 - z, x)).collect();
    folder.file("a.tfw", "0\n-10\n-10\n0\n5000\n9000\n");
    let path = folder.file("a.tif", GeoTiff::default().bytes(size, &stored));
    assert_noted(&assert_reads(&path, &ReadOptions::default(), size, &hills(size)), "rotated");
}

#[test]
fn a_name_is_neither_an_option_nor_a_command() {
    let folder = Folder::new();
    let Some((source, _)) = source(&folder, [20, 20]) else { return };
    let name = "-of $(touch made); it's.bt";
    translate(&source, name, "");
    let mut command = geomip();
    command.current_dir(folder.path()).args(["info", &format!("./{name}")]);
    assert_eq!(json(&mut command)["width"], 20);
    assert!(!folder.path().join("made").exists());
}

#[test]
fn without_gdal_the_message_names_the_format_and_the_command() {
    let folder = Folder::new();
    folder.file("n 43.dt0", "UHL1");
    let mut command = geomip();
    command.current_dir(folder.path()).env("PATH", folder.path()).args(["info", "n 43.dt0"]);
    let message = stderr(&mut command, 1);
    assert!(message.contains("DTED"), "{message}");
    assert!(message.contains("gdal_translate 'n 43.dt0' converted.tif"), "{message}");
}
