//! Scattered points, from their files to the program's output.

use std::path::{Path, PathBuf};

use geomip::glam::{DVec2, DVec3};
use geomip::{MeshOptions, Terrain};

use crate::common::{geomip, json, shared, stderr};

fn survey() -> Vec<DVec3> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut centimetres = |most| f64::from(rng.u32(..most)) / 100.0;
    let point =
        |_| DVec3::new(5e5 + centimetres(80_000), 4e6 + centimetres(60_000), centimetres(3000));
    (0..300).map(point).collect()
}

fn write(folder: &Path, name: &str, lines: impl IntoIterator<Item: AsRef<str>>) -> PathBuf {
    let text: String = lines.into_iter().map(|line| format!("{}\n", line.as_ref())).collect();
    std::fs::write(folder.join(name), text).unwrap();
    folder.join(name)
}

fn write_las(path: &Path, points: &[DVec3], wkt: Option<&str>) {
    let mut header = las::Builder::from((1, 4));
    let axis = |offset| las::Transform { scale: 0.01, offset };
    header.transforms = las::Vector { x: axis(5e5), y: axis(4e6), z: axis(0.0) };
    let mut header = header.into_header().unwrap();
    wkt.into_iter().for_each(|wkt| header.set_wkt_crs(wkt.into()).unwrap());
    let mut writer = las::Writer::from_path(path, header).unwrap();
    for &DVec3 { x, y, z } in points {
        writer.write_point(las::Point { x, y, z, ..Default::default() }).unwrap();
    }
    let classification = las::point::Classification::LowPoint;
    writer
        .write_point(las::Point { x: 5e5, y: 4e6, z: -900.0, classification, ..Default::default() })
        .unwrap();
    writer.close().unwrap();
}

#[test]
fn every_form_of_a_survey_gives_the_same_surface() {
    let (folder, points) = (tempfile::tempdir().unwrap(), survey());
    let folder = folder.path();
    let lines = |form: fn(&DVec3) -> String| points.iter().map(form);
    let mut files = vec![
        vec![write(folder, "a.xyz", lines(|p| format!("{} \t{} {}", p.x, p.y, p.z)))],
        vec![write(folder, "b.txt", lines(|p| format!("{}|{}|{}|1|2", p.x, p.y, p.z)))],
        vec![write(
            folder,
            "c.csv",
            ["id;Z;Y;X".into()]
                .into_iter()
                .chain(lines(|p| format!("7;{};{};{}", p.z, p.y, p.x).replace('.', ","))),
        )],
    ];
    let whole = || lines(|p| format!("{},{},{}", p.x, p.y, p.z));
    files.push(vec![
        write(folder, "d.csv", whole().take(99)),
        write(folder, "e.csv", whole().skip(99)),
    ]);
    for name in ["f.las", "g.laz"] {
        write_las(&folder.join(name), &points, None);
        files.push(vec![folder.join(name)]);
    }
    for paths in files {
        let terrain = Terrain::open_with(&paths, &Default::default()).unwrap();
        let origin = terrain.georef().unwrap().origin;
        let mesh = terrain.mesh(&MeshOptions::default()).unwrap();
        assert_eq!(mesh.vertices().len(), points.len(), "{paths:?}");
        for point in &points {
            let expected = DVec3::new(point.x - origin.x, point.z, origin.y - point.y);
            assert!(mesh.vertices().iter().any(|at| at.abs_diff_eq(expected, 1e-4)), "{paths:?}");
        }
    }
}

#[test]
fn feet_and_degrees_become_metres() {
    let folder = tempfile::tempdir().unwrap();
    let feet = folder.path().join("feet.laz");
    write_las(&feet, &survey(), Some(r#"PROJCS["Plane",UNIT["Foot",0.3048]]"#));
    let terrain = Terrain::open(feet).unwrap();
    assert!((terrain.extent_m().x - 800.0 * 0.3048).abs() < 4.0);
    assert!((terrain.statistics().max_m - 30.0 * 0.3048).abs() < 0.2);

    // A degree square at 45° north: west of Greenwich in 0..360, across it, and across 180°.
    for [west, east] in [[245.25, 246.25], [359.5, 0.5], [179.5, -179.5]] {
        let lines =
            [format!("{west} 44.5 -4000"), format!("{east} 44.6 -10"), format!("{west} 45.5 -90")];
        let terrain = Terrain::open(write(folder.path(), "soundings.xyz", lines)).unwrap();
        assert!(terrain.extent_m().abs_diff_eq(DVec2::new(78_847.0, 111_132.0), 400.0), "{west}");
    }
    let site = write(folder.path(), "site.xyz", ["0.5 0.2 310", "41.3 3.7 312", "9.1 30.2 325"]);
    assert!(Terrain::open(site).unwrap().extent_m().abs_diff_eq(DVec2::new(40.8, 30.0), 0.1));
}

#[test]
fn duplicates_are_counted_and_merged_at_their_mean() {
    let folder = tempfile::tempdir().unwrap();
    let lines =
        ["0 0 0", "700 0 0", "0 900 0", "101 303 10", "101 303 20", "101 303 60", "5 7 -9999"];
    let path = write(folder.path(), "twice.xyz", lines);
    assert!(stderr(geomip().arg("info").arg(&path), 0).contains("2 of its 6 points duplicate"));
    let info = json(geomip().arg("info").arg(&path));
    assert_eq!(
        ["points", "duplicates", "nodata_count"].map(|key| info[key].as_u64().unwrap()),
        [6, 2, 1]
    );
    assert_eq!(Terrain::open(path).unwrap().height_at(101.0, 597.0).unwrap(), Some(30.0));
}

#[test]
fn points_that_make_no_surface_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let slanted =
        (0..50).map(|i| format!("{} {} {i}", 0.1 * f64::from(i), 700.0 + 0.37 * f64::from(i)));
    write_las(&folder.join("whole.laz"), &survey(), None);
    let bytes = std::fs::read(folder.join("whole.laz")).unwrap();
    std::fs::write(folder.join("half.laz"), &bytes[..bytes.len() / 2]).unwrap();
    for (path, cause) in [
        (write(folder, "two.xyz", ["0 0 1", "5 3 2"]), "needs three points"),
        (write(folder, "same.xyz", ["1 1 1", "1 1 2", "1 1 3"]), "at different places"),
        (write(folder, "row.xyz", ["0 5 1", "1 5 2", "7 5 3", "9 5 0"]), "on one line"),
        (write(folder, "slanted.xyz", slanted), "on one line"),
        (folder.join("half.laz"), "damaged or cut off"),
    ] {
        let message = stderr(geomip().arg("info").arg(&path), 1);
        assert!(message.contains(cause) && message.contains(path.to_str().unwrap()), "{message}");
    }
}

#[test]
fn every_command_takes_points() {
    let folder = tempfile::tempdir().unwrap();
    write_las(&folder.path().join("a.las"), &survey(), None);
    let run = |line: &str| json(geomip().current_dir(&folder).args(line.split(' ')).arg("a.las"));
    let frame = &run("render --size 160x90 -o a.png --depth a.tif")["frames"][0];
    assert!(frame["tiles"] == 0 && frame["triangles"].as_u64() > Some(10), "{frame}");
    let figures = run("bench --size 160x90 --frames 3 --shading plain");
    assert!(figures["gpu_ms"]["select"].is_null() && figures["gpu_ms"]["draw"].is_object());
    assert!(run("mesh --max-error 5 --solid -o a.stl")["max_error"].as_f64() <= Some(5.0));
    assert!(run("mesh --pose 0,90,0,400,0,300 -o a.ply")["vertices"].as_u64() > Some(100));
}

#[test]
fn real_points_read_as_their_manifest_says() {
    let Some(folder) = shared("data/points") else { return };
    let manifest: serde_json::Value =
        serde_json::from_slice(&std::fs::read(folder.join("manifest.json")).unwrap()).unwrap();
    for file in manifest["files"].as_array().unwrap() {
        let terrain = Terrain::open(folder.join(file["file"].as_str().unwrap())).unwrap();
        let (counts, reading) = (terrain.point_counts().unwrap(), &file["reading"]);
        assert!(reading["count"] == counts.read && reading["duplicate_xy"] == counts.duplicates);
        assert!((reading["mean"].as_f64().unwrap() - terrain.statistics().mean_m).abs() < 1e-6);
        assert_eq!(terrain.georef().unwrap().geographic, file["crs"]["kind"] == "geographic");
        assert!(
            terrain.mesh(&MeshOptions::default().max_error_m(5.0)).unwrap().max_error_m() <= 5.0
        );
    }
}
