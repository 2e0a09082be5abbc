//! Real files, against GDAL's reading of them.

use serde_json::Value;

use crate::common::{geomip, json, shared, stderr};

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn check_manifest(folder: &str) {
    let Some(folder) = shared(folder) else { return };
    let manifest = std::fs::read(folder.join("manifest.json")).unwrap();
    let manifest: Value = serde_json::from_slice(&manifest).unwrap();
    let files = manifest["files"].as_array().unwrap();
    assert!(files.len() > 10);
    for entry in files {
        let (name, mut expected) = (entry["file"].as_str().unwrap(), entry["reading"].clone());
        let mut command = geomip();
        command.arg("info").arg(folder.join(name));
        command.args(entry["flags"].as_array().unwrap().iter().map(|flag| flag.as_str().unwrap()));
        if entry["role"] == "imagery" {
            assert!(stderr(&mut command, 1).contains("--imagery"), "{name}");
            continue;
        }
        if name == "tif_f32_undeclared_voids.tif" {
            let mean = (number(&expected["mean"]) * 1089.0 + 282.0 * 32768.0) / (1089.0 - 282.0);
            expected["nodata_count"] = 282.into();
            (expected["min"], expected["mean"]) = ((-10).into(), mean.into());
            expected["probes"][2][2] = Value::Null;
        }
        // GDAL reports a Terragen file as south-up, but has turned its rows already.
        let south_up = expected["geotransform"][5].as_f64() > Some(0.0) && !name.ends_with(".ter");
        let metres =
            if expected["vertical_unit"] == "US survey foot" { 1200.0 / 3937.0 } else { 1.0 };
        let probes = expected["probes"].as_array().unwrap();
        for probe in probes {
            let row = number(&probe[1]);
            let row = if south_up { number(&expected["height"]) - 1.0 - row } else { row };
            command.arg(format!("--sample={},{row}", probe[0]));
        }

        let found = json(&mut command);
        for key in ["width", "height", "nodata_count"] {
            assert_eq!(found[key], expected[key], "{name}: {key}");
        }
        let heights = ["min", "max", "mean"].map(|key| (&found[key], &expected[key]));
        let samples = found["samples"].as_array().unwrap();
        assert_eq!(samples.len(), probes.len());
        for (found, expected) in
            samples.iter().zip(probes.iter().map(|probe| &probe[2])).chain(heights)
        {
            let close = match (found.as_f64(), expected.as_f64().map(|height| height * metres)) {
                (Some(found), Some(expected)) => {
                    (found - expected).abs() <= 1e-6 * expected.abs().max(1.0)
                }
                (found, expected) => found == expected,
            };
            assert!(close, "{name}: {found}, not {expected}");
        }

        if let Some(transform) = expected["geotransform"].as_array() {
            let step = [1, 5].map(|i| number(&transform[i]).abs());
            let centre =
                number(&transform[3]) + number(&transform[5]) * number(&expected["height"]) / 2.0;
            // On a sphere, which is within 0.7% of the ellipsoid.
            let (metres, tolerance) = match &expected["crs"] {
                crs if crs["kind"] == "geographic" => {
                    ([111_195.0 * centre.to_radians().cos(), 111_195.0], 7e-3)
                }
                crs if crs["epsg"] == "3857" => ([1.0 / (centre / 6_378_137.0).cosh(); 2], 1e-9),
                crs => ([crs["metres_per_unit"].as_f64().unwrap_or(1.0); 2], 1e-7),
            };
            for axis in 0..2 {
                let ratio = number(&found["spacing"][axis]) / (step[axis] * metres[axis]);
                assert!((ratio - 1.0).abs() < tolerance, "{name}: spacing off by {ratio}");
            }
        }
    }
}

#[test]
fn every_format_reads_as_its_manifest_says() {
    check_manifest("data/formats");
}

#[test]
fn every_terrain_reads_as_its_manifest_says() {
    check_manifest("data/terrains");
}

#[test]
fn folders_of_tiles_share_their_edges() {
    for (folder, size) in [("pyrenees_mosaic", [1201, 2401]), ("borneo_mosaic", [4801, 1201])] {
        let Some(folder) = shared(&format!("data/terrains/{folder}")) else { return };
        let found = json(geomip().arg("info").arg(folder));
        assert_eq!([&found["width"], &found["height"]], size);
    }
}

/// The kinds of case whose reading is not checked here. Imagery has a test of its own.
const OTHER_KINDS: [&str; 2] = ["sea", "imagery"];

#[test]
fn every_case_reads_as_its_manifest_says() {
    let Some(folder) = shared("data/cases") else { return };
    let manifest = std::fs::read(folder.join("manifest.json")).unwrap();
    let manifest: Value = serde_json::from_slice(&manifest).unwrap();
    let mut cases = manifest["cases"].as_array().unwrap().clone();
    cases.retain(|case| !OTHER_KINDS.iter().any(|kind| case["kind"] == *kind));
    assert!(cases.len() > 10);
    for case in cases {
        let name = case["terrain"].as_str().unwrap();
        let flags = case["flags"].as_array().into_iter().flatten().map(|it| it.as_str().unwrap());
        let places = case["at"].as_array().into_iter().flatten();
        let at = places.clone().map(|it| format!("--at={},{}", it["lon_lat"][0], it["lon_lat"][1]));
        let found = json(geomip().arg("info").arg(folder.join(name)).args(flags).args(at));
        for (place, found) in places.zip(found["at"].as_array().into_iter().flatten()) {
            let off_m = (number(found) - number(&place["height"])).abs();
            assert!(off_m <= number(&place["within"]), "{name}: {found} for {place}");
        }
        assert!(case["info"].is_object() || found["at"][0].is_number(), "{name}");
        for (key, expected) in case["info"].as_object().into_iter().flatten() {
            let close = match &found[key] {
                Value::Array(spacing) => {
                    (0..2).all(|i| (number(&spacing[i]) / number(&expected[i]) - 1.0).abs() <= 0.01)
                }
                found => (number(found) - number(expected)).abs() <= 0.02,
            };
            assert!(close, "{name}: {key} is {}, not {expected}", found[key]);
        }
    }
}

#[test]
fn the_voids_of_real_terrains_are_filled_unless_they_are_margins() {
    for (name, filled, holes) in [
        ("terrains/alps/N45E006.hgt", 32_902..32_903, 0..1),
        ("terrains/olympic_coast/N48W125.hgt.zip", 1..4000, 6_480_000..6_484_000),
        ("terrains/mount_hood/lf_elev_220_mt_hood_utm.tif", 1..100, 26_720..26_820),
        ("formats/made_f32_stateplane_feet.tif", 0..1, 14_410..14_411),
    ] {
        let Some(path) = shared(&format!("data/{name}")) else { return };
        let terrain = geomip::Terrain::open(path).unwrap();
        let note = terrain.notes().iter().find(|note| note.contains("--voids")).unwrap();
        let count = |after| {
            let number = note.split_once(after).and_then(|it| it.1.split([' ', ')']).next());
            number.map_or(0, |number| number.parse().unwrap())
        };
        let found = [count("filled smoothly ("), count("left as holes (")];
        assert!(filled.contains(&found[0]) && holes.contains(&found[1]), "{name}: {note}");
    }
}
