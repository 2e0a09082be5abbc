//! Coordinate systems in every spelling, against PROJ where GDAL is installed.

use std::ops::ControlFlow;
use std::process::{Command, Stdio};

use geomip::Terrain;
use geomip::glam::DVec2;
use rayon::prelude::*;

use super::bounded::{assert_bounded, spoiled};
use super::*;
use crate::common::{geomip, json, stderr};

/// Each with a longitude and latitude where it is used.
#[rustfmt::skip]
const SYSTEMS: [(&str, [f64; 2]); 58] = [
    ("EPSG:32610", [-121.7, 45.4]), ("EPSG:32719", [-70.0, -32.7]), ("EPSG:26911", [-118.3, 36.6]),
    ("EPSG:25832", [8.0, 50.0]), ("EPSG:3857", [6.9, 45.8]), ("EPSG:3395", [30.0, 60.0]),
    ("EPSG:3994", [170.0, -55.0]), ("EPSG:27700", [-5.0, 56.8]), ("EPSG:29903", [-9.7, 52.0]),
    ("EPSG:2056", [7.7, 46.0]), ("EPSG:21781", [9.9, 46.4]), ("EPSG:28992", [6.0, 50.8]),
    ("EPSG:31370", [6.1, 50.5]), ("EPSG:2154", [6.9, 45.8]), ("EPSG:3035", [25.0, 61.0]),
    ("EPSG:3006", [18.5, 67.9]), ("EPSG:3067", [25.0, 66.0]), ("EPSG:2180", [20.0, 49.5]),
    ("EPSG:31287", [12.7, 47.1]), ("EPSG:23700", [20.0, 47.9]), ("EPSG:2100", [22.4, 40.1]),
    ("EPSG:3003", [10.0, 44.0]), ("EPSG:5514", [15.7, 50.5]), ("EPSG:28407", [39.0, 55.0]),
    ("EPSG:5070", [-106.4, 39.1]), ("EPSG:3338", [-151.0, 63.1]), ("EPSG:3978", [-100.0, 55.0]),
    ("EPSG:2227", [-121.9, 37.9]), ("EPSG:2263", [-73.9, 40.7]), ("EPSG:2222", [-110.0, 33.0]),
    ("EPSG:26931", [-134.4, 58.3]), ("EPSG:26713", [-105.6, 40.3]), ("EPSG:6340", [-117.0, 44.0]),
    ("EPSG:3413", [-40.0, 72.0]), ("EPSG:3031", [-85.6, -78.5]), ("EPSG:32661", [30.0, 85.0]),
    ("EPSG:2193", [170.1, -43.6]), ("EPSG:28355", [148.3, -36.5]), ("EPSG:3577", [131.0, -25.3]),
    ("EPSG:6677", [138.7, 35.4]), ("EPSG:3375", [102.2, 4.6]), ("EPSG:5880", [-47.9, -15.8]),
    ("EPSG:6933", [37.4, -3.1]), ("EPSG:2039", [35.2, 31.8]), ("EPSG:24378", [78.0, 31.0]),
    ("EPSG:30200", [-61.3, 10.6]), ("EPSG:2048", [18.4, -34.0]), ("EPSG:20790", [-8.0, 40.0]),
    ("EPSG:4277", [-3.0, 54.5]), ("EPSG:9377", [-74.0, 4.6]), ("ESRI:54008", [86.9, 28.0]),
    ("ESRI:54009", [-70.0, -32.7]), ("EPSG:31251", [10.1, 47.0]), ("EPSG:3167", [102.2, 4.6]),
    ("EPSG:9354", [20.0, -70.0]), ("EPSG:27572", [3.0, 45.0]),
    ("+proj=stere +lat_0=-90 +lon_0=0 +R=1737400", [129.8, -85.0]),
    ("+proj=eqc +lat_ts=15 +lon_0=180 +R=3396190", [-133.8, 18.6]),
];

/// What a program of GDAL's prints for some input.
fn gdal(program: &str, arguments: &[&str], input: &str) -> String {
    let mut command = Command::new(program);
    command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap()
}

/// A grid of 2×2 with its north-west sample at `origin`.
fn grid(origin: DVec2, step: f64) -> String {
    let (x, y) = (origin.x, origin.y - step);
    format!("ncols 2\nnrows 2\nxllcenter {x}\nyllcenter {y}\ncellsize {step}\n1 2\n3 4\n")
}

/// On one line too.
fn without_codes(wkt: &str) -> String {
    let mut wkt: String = wkt.lines().map(str::trim).collect();
    while let Some(start) = wkt.find(",AUTHORITY[").or(wkt.find(",ID[")) {
        let end = start + wkt[start..].find(']').unwrap();
        wkt.replace_range(start..=end, "");
    }
    wkt
}

/// Files of one place in each spelling of a system.
fn spellings(folder: &Folder, system: &str, [longitude, latitude]: [f64; 2]) -> Vec<PathBuf> {
    let body = system.split_once("+R=").map(|(_, radius)| format!("+proj=longlat +R={radius}"));
    let arguments = ["-s_srs", body.as_deref().unwrap_or("EPSG:4326"), "-t_srs", system];
    let place = gdal("gdaltransform", &arguments, &format!("{longitude} {latitude}\n"));
    let mut numbers = place.split_whitespace().map(|word| word.parse::<f64>().unwrap());
    let origin = DVec2::new(numbers.next().unwrap(), numbers.next().unwrap());
    let step = if origin.abs().max_element() < 360.0 { 0.001 } else { 10.0 };

    let texts =
        ["wkt1", "wkt2", "wkt_esri"].map(|form| gdal("gdalsrsinfo", &["-o", form, system], ""));
    // With no codes at all, GDAL spells the system out in the keys too.
    let [wkt1, wkt2, esri] = texts.map(|text| without_codes(&text));
    let code = if system.starts_with("ESRI") { &esri } else { system };
    let mut files = Vec::new();
    for (i, (name, prj)) in
        [("code", code), ("wkt1", &wkt1), ("wkt2", &wkt2), ("esri", &esri)].into_iter().enumerate()
    {
        folder.file(&format!("{name}.prj"), prj);
        files.push(
            folder.file(
                &format!("{name}.asc"),
                grid(origin + DVec2::X * step * 2.0 * i as f64, step),
            ),
        );
    }
    let keys = folder.path().join("keys.tif");
    let plain = folder.file("plain.asc", grid(origin + DVec2::X * step * 8.0, step));
    let names = [&plain, &keys].map(|path| path.to_str().unwrap());
    gdal("gdal_translate", &["-a_srs", &wkt1, names[0], names[1]], "");
    files.push(keys);
    files
}

#[test]
fn every_spelling_of_a_system_is_one_and_agrees_with_proj_to_a_metre() {
    if gdal::source(&Folder::new(), [2, 2]).is_none() {
        return;
    }
    let faults = SYSTEMS.par_iter().flat_map_iter(|&(system, place)| {
        let (folder, mut faults) = (Folder::new(), Vec::new());
        let files = spellings(&folder, system, place);
        for (file, i) in files.iter().zip(0..) {
            let terrain = Terrain::open(file).unwrap();
            let expected = DVec2::NEG_X * terrain.spacing_m() * 2.0 * f64::from(i);
            let off_m = terrain.locator().and_then(|locator| {
                let back = locator.lon_lat(expected.x, expected.y)?.distance(place.into());
                let there = locator.position_m(place[0], place[1])?.distance(expected);
                Some(there).filter(|_| back < 1e-3)
            });
            if !off_m.is_some_and(|off_m| off_m < 1.0) {
                let (name, crs) = (file.file_name().unwrap(), &terrain.georef().unwrap().crs);
                faults.push(format!("{system} {name:?} is off by {off_m:?} m as {crs}"));
            }
        }
        let together = Description::read(&files, &metres(), &[]);
        faults.extend(together.err().map(|error| format!("{system}: {error}")));
        faults
    });
    let faults: Vec<_> = faults.collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// With no code but that of its unit.
fn transverse(datum: &str, meridian: f64) -> String {
    format!(
        r#"PROJCS["Grid",GEOGCS["G",DATUM["{datum}",SPHEROID["S",6378137,298.2572222]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],PARAMETER["central_meridian",{meridian}],PARAMETER["scale_factor",0.9996],PARAMETER["false_easting",500000],UNIT["metre",1,AUTHORITY["EPSG","9001"]]]"#
    )
}

#[test]
fn two_systems_are_never_one() {
    let folder = Folder::new();
    let files = [("a.asc", 5e5), ("b.asc", 5e5 + 20.0)]
        .map(|(name, x)| folder.file(name, grid(DVec2::new(x, 5e6), 10.0)));
    let (etrs, moon) = (transverse("D_ETRS_1989", 9.0), "+proj=tmerc +lon_0=9 +R=1737400");
    for (first, second, are_one) in [
        (&*etrs, "EPSG:25832", true),
        (&etrs, "+proj=utm +zone=32 +ellps=GRS80", true),
        (&etrs, "Projection UTM\nZone 32\nUnits METERS", true),
        (&etrs, "EPSG:25833", false),
        (&etrs, "EPSG:32632", false),
        (&etrs, &transverse("D_ETRS_1989", 15.0), false),
        (&etrs, &transverse("D_North_American_1983", 9.0), false),
        (&etrs, "+proj=utm +zone=32 +ellps=GRS80 +towgs84=-200,75,247", false),
        (&etrs, "+proj=utm +zone=32 +ellps=GRS80 +units=ft", false),
        (moon, &moon.replace("1737400", "3396190"), false),
        ("EPSG:3857", "EPSG:900913", true),
        ("EPSG:3857", "EPSG:3395", false),
    ] {
        folder.file("a.prj", first);
        folder.file("b.prj", second);
        // Layers stream from a pack, and a mosaic does not.
        match geomip::Terrain::open_with(&files, &metres()) {
            Ok(found) => {
                assert_eq!(!found.is_streamed() && found.width() == 4, are_one, "{second}")
            }
            Err(error) => assert!(first == moon && error.cause.contains("another body"), "{error}"),
        }
    }
}

#[test]
fn heights_at_places_are_the_same_from_a_pack_even_with_no_code() {
    let (folder, size) = (Folder::new(), [40, 30]);
    let mut heights = hills(size);
    heights[5 * 40 + 5] = -1.0;
    let (path, pack) =
        (folder.file("a.asc", ascii_grid(size, &heights)), folder.path().join("a.gmip"));
    assert!(stderr(geomip().arg("info").arg(&path).args(["--at", "-1,2"]), 1).contains(".prj"));
    stderr(geomip().arg("info").arg(&path).args(["--at", "45,120"]), 2);
    for prj in [&transverse("D_GGRS_1987", 24.0), "+proj=sinu +lon_0=180 +R=3396190 +units=ft"] {
        folder.file("a.prj", prj);
        Terrain::pack(&[&path], &metres(), &pack, |_| ControlFlow::Continue(())).unwrap();
        let terrain = Terrain::open(&path).unwrap();
        let positions = [[20.3, 11.6], [39.0, 29.0], [4.0, 5.0], [4.5, 5.0], [-1.0, 3.0]]
            .map(|cells| DVec2::from(cells) * terrain.spacing_m());
        let places = positions.map(|at| terrain.locator().unwrap().lon_lat(at.x, at.y).unwrap());
        for file in [&path, &pack] {
            let at = places.map(|place| ["--at".into(), format!("{},{}", place.x, place.y)]);
            let found = json(geomip().arg("info").arg(file).args(at.as_flattened()));
            for (i, at) in positions.iter().enumerate() {
                let expected = terrain.height_at(at.x, at.y).unwrap().filter(|_| i < 3);
                match (found["at"][i].as_f64(), expected) {
                    (Some(found), Some(it)) => {
                        assert!((found - f64::from(it)).abs() < 0.1, "{prj}")
                    }
                    other => assert!(other == (None, None) && i >= 3, "{prj} {i}: {other:?}"),
                }
            }
        }
    }
}

#[test]
fn any_unit_and_any_scale_become_ground_metres_and_depths_are_negative() {
    let folder = Folder::new();
    let esri_depth = r#"GEOGCS["G"],VERTCS["D",PARAMETER["Direction",-1.0],UNIT["Foot",0.3048]]"#;
    for (prj, origin, step, spacing_m, first_m) in [
        ("EPSG:27291", [3e5, 4e5], 10.0, [9.143_98; 2], 1.0),
        ("EPSG:32632+5715", [8e5, 5e6], 10.0, [10.0; 2], -1.0),
        ("EPSG:2927+6358", [16e5, 5e5], 10.0, [3.048_006; 2], -0.304_8),
        ("EPSG:7405", [4e5, 3e5], 10.0, [10.0; 2], 1.0),
        (esri_depth, [0.0; 2], 1e-4, [11.131_95, 11.057_43], -0.304_8),
        // True at 71°, and 2.7% too small at the pole.
        ("EPSG:3031", [0.0; 2], 10.0, [10.279_93; 2], 1.0),
        // At 60° on the Moon.
        ("+proj=eqc +R=1737400", [0.0, 1_819_406.0], 10.0, [5.0, 10.0], 1.0),
    ] {
        folder.file("a.prj", prj);
        let path = folder.file("a.asc", grid(origin.into(), step));
        let found = assert_reads(
            &path,
            &ReadOptions::default(),
            [2, 2],
            &[1.0, 2.0, 3.0, 4.0].map(|it| it * first_m),
        );
        assert!(found.spacing_m.abs_diff_eq(spacing_m.into(), 1e-3), "{prj}: {}", found.spacing_m);
    }
    let mut keyed = GeoTiff::projected(32632, [5e5, 5e6], 10.0);
    keyed.keys.push((4096, 5715));
    keyed.metadata = r#"<Item role="unittype">ft</Item>"#;
    let path = folder.file("b.tif", keyed.bytes([2, 2], &[10.0; 4]));
    assert_noted(&assert_reads(&path, &ReadOptions::default(), [2, 2], &[-3.048; 4]), "depths");
}

#[test]
fn what_is_unknown_of_a_system_gets_a_note() {
    let folder = Folder::new();
    let path = folder.file("a.asc", grid(DVec2::new(5e5, 5e6), 10.0));
    for (prj, words) in
        [("+proj=utm +zone=32 +ellps=intl", "no known shift"), ("EPSG:27200", "is not known")]
    {
        folder.file("a.prj", prj);
        assert_noted(&assert_reads(&path, &metres(), [2, 2], &[1.0, 2.0, 3.0, 4.0]), words);
    }
}

#[test]
fn scattered_points_across_a_continent_get_a_warning() {
    let folder = Folder::new();
    let path = folder.file("a.csv", "lon,lat,z\n1.5,40,1\n19,43,2\n9,55.5,3\n8,47,9\n");
    assert_noted(&Description::read(&[path], &metres(), &[]).unwrap(), "flat ground");
}

#[test]
fn spoiled_systems_are_read_or_refused() {
    let bound = r#"BOUNDCRS[SOURCECRS[PROJCRS["P",BASEGEOGCRS["G",DATUM["D",ELLIPSOID["E",6377397,299.15,LENGTHUNIT["m",1]]],PRIMEM["Paris",2.5969213,ANGLEUNIT["grad",0.0157079633]]],CONVERSION["C",METHOD["Hotine Oblique Mercator (variant B)"],PARAMETER["Latitude of projection centre",46],PARAMETER["Azimuth of initial line",30]],AXIS["E",east,LENGTHUNIT["m",1]],ID["EPSG",2056]]],ABRIDGEDTRANSFORMATION["T",METHOD["M"],PARAMETER["X",1],PARAMETER["Y",2],PARAMETER["Z",3]]]"#;
    for prj in [
        &transverse("D_ETRS_1989", 9.0),
        bound,
        "+proj=lcc +lat_1=40 +lat_2=50 +lat_0=3 +a=6378137 +rf=298 +towgs84=1,2,3 +pm=2 +to_meter=1",
        "Projection ALBERS\nDatum NAD27\nUnits METERS\nParameters\n29 30 0\n45 30 0\n-96 0 0\n23\n0\n0\n",
    ] {
        assert_bounded("a.", spoiled(prj.into()), |path| {
            let file = path.with_extension("asc");
            std::fs::copy(path, path.with_extension("prj")).unwrap();
            std::fs::write(&file, grid(DVec2::new(5e5, 2e6), 10.0)).unwrap();
            Description::read_at(&[file], &metres(), &[], &[[9.0, 45.0]]).map(drop)
        });
    }
}
