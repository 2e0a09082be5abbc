//! Units, guessed scales and voids.

use geomip::Terrain;

use super::*;
use crate::common::{geomip, json, stderr};

const SIZE: [u32; 2] = [41, 21];
const US_FOOT_M: f64 = 1200.0 / 3937.0;

#[test]
fn map_units_become_ground_metres() {
    let (folder, heights) = (Folder::new(), hills(SIZE));
    let degrees = GeoTiff { keys: vec![(1024, 2)], ..GeoTiff::projected(0, [6.0, 60.0105], 0.001) };
    // Mercator's y at 60° north, where the ground is half the map.
    let mercator = GeoTiff::projected(3857, [0.0, 8_399_737.9 + 1050.0], 100.0);
    let mut overridden = GeoTiff::projected(32610, [0.0; 2], 100.0);
    overridden.keys.push((3076, 9002));
    let mut feet = GeoTiff::projected(2927, [0.0; 2], 100.0);
    feet.keys.push((4096, 6360));
    let metadata = r#"<Item role="scale">2</Item><Item role="unittype">ft</Item>"#;
    let scaled = GeoTiff { metadata, ..GeoTiff::projected(32610, [0.0; 2], 1.0) };
    for (tiff, spacing_m, unit_m) in [
        (degrees, [55.800, 111.412], 1.0),
        (mercator, [50.0; 2], 1.0),
        (overridden, [30.48; 2], 1.0),
        (feet, [100.0 * US_FOOT_M; 2], US_FOOT_M),
        (scaled, [1.0; 2], 2.0 * 0.3048),
    ] {
        let path = folder.file("a.tif", tiff.bytes(SIZE, &heights));
        let expected: Vec<_> = heights.iter().map(|&h| (f64::from(h) * unit_m) as f32).collect();
        let found = assert_reads(&path, &ReadOptions::default(), SIZE, &expected);
        assert!(found.spacing_m.abs_diff_eq(spacing_m.into(), 1e-3), "{}", found.spacing_m);
    }
}

#[test]
fn sidecars_place_a_picture_and_degrees_are_recognised_without_one() {
    let (folder, heights) = (Folder::new(), hills(SIZE));
    let path = folder.file("a.png", png16(SIZE, &heights));
    let read = || assert_reads(&path, &ReadOptions::default(), SIZE, &heights);
    folder.file("a.PGW", "0,001\r\n0\r\n0\r\n-0,001\r\n6\r\n60,01\r\n");
    assert_noted(&read(), "taken as degrees");
    assert!((read().spacing_m.x - 55.8).abs() < 1e-3);
    folder.file("a.PGW", "10\n0\n0\n-20\n6000\n7000\n");
    assert_eq!(read().spacing_m.to_array(), [10.0, 20.0]);
    folder.file("a.prj", r#"PROJCS["P",GEOG"#);
    assert_noted(&read(), ".prj names no known");
    folder.file("a.prj", r#"PROJCS["P",GEOGCS["G",UNIT["Degree",0.01745]],UNIT["Foot",0.3048]]"#);
    assert_eq!(read().spacing_m.to_array(), [3.048, 6.096]);

    let shades: Vec<_> = heights.iter().map(|height| height * 40.0).collect();
    let terrain = Terrain::open(folder.file("a.png", png16(SIZE, &shades))).unwrap();
    assert!(terrain.statistics().max_m < 100.0 && terrain.notes()[0].contains("--height-scale"));
}

#[test]
fn a_continent_gets_a_warning() {
    let folder = Folder::new();
    let tiff = GeoTiff { keys: vec![(1024, 2)], ..GeoTiff::projected(0, [0.0, 60.0], 1.0) };
    let path = folder.file("a.tif", tiff.bytes(SIZE, &hills(SIZE)));
    assert_noted(&assert_reads(&path, &metres(), SIZE, &hills(SIZE)), "flat ground");
}

#[test]
fn a_file_without_units_gets_a_plausible_relief_and_a_note() {
    let (folder, heights) = (Folder::new(), hills(SIZE));
    let unit: Vec<_> = heights.iter().map(|height| height / 2000.0).collect();
    for (name, bytes) in [
        ("a.png", png16(SIZE, &heights)),
        ("a.exr", exr(SIZE, &unit)),
        ("a.tif", GeoTiff::default().bytes(SIZE, &heights)),
    ] {
        let terrain = Terrain::open(folder.file(name, bytes)).unwrap();
        let relief_m = terrain.statistics().max_m - terrain.statistics().min_m;
        let share = f64::from(relief_m) / terrain.extent_m().x;
        assert!((0.1..0.15).contains(&share), "{name}: {share}");
        let note = terrain.notes().last().unwrap();
        assert!(
            ["--spacing", "--height-scale", "--height-range"]
                .iter()
                .all(|flag| note.contains(flag))
        );
    }
}

#[test]
fn the_height_range_spans_black_to_white() {
    let folder = Folder::new();
    let options = ReadOptions::default().height_range_m(-100.0, 400.0);
    for (name, bytes, expected) in [
        ("a.png", png16([2, 2], &[0.0, 13107.0, 52428.0, 65535.0]), [-100.0, 0.0, 300.0, 400.0]),
        ("b.png", png16([2, 2], &[13107.0; 4]), [0.0; 4]),
        ("a.pgm", b"P2 2 2 10 0 2 8 10\n".into(), [-100.0, 0.0, 300.0, 400.0]),
        ("a.exr", exr([2, 2], &[0.2, 0.4, 0.6, 0.8]), [0.0, 100.0, 200.0, 300.0]),
        ("b.exr", exr([2, 2], &[10.0, 12.0, 18.0, 20.0]), [-100.0, 0.0, 300.0, 400.0]),
    ] {
        assert_reads(&folder.file(name, bytes), &options, [2, 2], &expected);
    }
}

#[test]
fn voids_are_found_whether_declared_or_not() {
    let folder = Folder::new();
    let read = |nodata, options: &ReadOptions, stored: [f32; 4], expected: [f32; 4]| {
        let tiff = GeoTiff { nodata, ..GeoTiff::projected(32610, [0.0; 2], 1.0) };
        let path = folder.file("a.tif", tiff.bytes([2, 2], &stored));
        let found = assert_reads(&path, options, [2, 2], &expected);
        let mut notes = Terrain::open_with(&[path], options).unwrap().notes().to_vec();
        assert_eq!(
            notes.pop_if(|note| note.contains("--voids")).is_some(),
            found.statistics.void_count > 0
        );
        assert_eq!(notes, found.notes);
        found.notes.len()
    };
    let one_void = [1.0, f32::NAN, 3.0, 4.0];
    for (nodata, mark, notes) in [
        ("", -32768.0, 1),
        ("", -9999.0, 1),
        ("", -f32::MAX, 1),
        ("nan", -9999.0, 1),
        ("", f32::INFINITY, 0),
        ("", f32::NAN, 0),
        ("-3.40282e+38", -f32::MAX, 0),
        ("-1.7976931348623157e+308", -f32::MAX, 0),
        ("-9999.9", -9999.9, 0),
    ] {
        assert_eq!(
            read(nodata, &metres(), [1.0, mark, 3.0, 4.0], one_void),
            notes,
            "{nodata} {mark}"
        );
    }
    assert_eq!(read("", &metres().nodata(2.0), [1.0, 2.0, 3.0, 4.0], one_void), 0);
    let trench = [-9950.0, -9999.0, -10100.0, -10200.0];
    assert_eq!(read("", &metres(), trench, trench), 0);
}

#[test]
fn the_command_line_takes_negative_values_and_refuses_nonsense() {
    let folder = Folder::new();
    let path = folder.file("a.png", png16([2, 2], &[0.0, 7.0, 13107.0, 65535.0]));
    let info = |arguments: &str| {
        let mut command = geomip();
        command.arg("info").arg(&path).args(arguments.split(' '));
        command
    };
    let found = json(&mut info(
        "--spacing 2,3 --height-range -100,400 --nodata 7 --sample 1,0 --sample 1,1",
    ));
    let expected = serde_json::json!({
        "width": 2, "height": 2, "spacing": [2.0, 3.0], "min": -100.0, "max": 400.0,
        "mean": 100.0, "nodata_count": 1, "samples": [null, 400.0],
    });
    expected.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(&found[key], value));
    for nonsense in [
        "--spacing 0",
        "--spacing -1",
        "--spacing nan",
        "--height-scale 0",
        "--height-range 5,5",
        "--height-scale 1 --height-range 0,1",
        "--raw 2x2:u12",
        "--voids maybe",
        "--sample 1",
    ] {
        stderr(&mut info(nonsense), 2);
    }
    assert!(stderr(&mut info("--sample 2,0"), 1).contains("outside"));
}
