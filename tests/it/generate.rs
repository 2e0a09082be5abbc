//! The procedural terrain, and the files that it is written to.

use geomip::{Procedural, Terrain};

use crate::common::{geomip, json, stderr};

fn heights(terrain: &Terrain, side: u32) -> Vec<f32> {
    let at = |i: u32| terrain.height_at(f64::from(i % side) * 30.0, f64::from(i / side) * 30.0);
    (0..side * side).map(|i| at(i).unwrap().unwrap()).collect()
}

#[test]
fn a_smaller_terrain_is_the_corner_of_a_larger_one_with_the_same_seed() {
    let corner = |samples, seed| heights(&Terrain::generate(samples, seed).unwrap(), 77);
    let small = corner(77, 5);
    assert!(small == corner(300, 5));
    assert!(small != corner(77, 6));
}

#[test]
fn files_read_back_exactly_with_no_options() {
    let folder = tempfile::tempdir().unwrap();
    // More than one band.
    let expected = heights(&Terrain::generate(801, 3).unwrap(), 801);
    for name in ["a.tif", "é b.PNG"] {
        let path = folder.path().join(name);
        stderr(geomip().args(["generate", "--samples", "801", "--seed", "3", "-o"]).arg(&path), 0);
        let terrain = Terrain::open(&path).unwrap();
        assert_eq!((terrain.width(), terrain.height()), (801, 801));
        assert_eq!((terrain.spacing_m().to_array(), terrain.notes()), ([30.0; 2], &[][..]));
        assert!(heights(&terrain, 801) == expected, "{name}");
    }
}

#[test]
fn what_cannot_be_written_leaves_no_file() {
    let folder = tempfile::tempdir().unwrap();
    for (samples, name, status, cause) in [
        ("1", "a.tif", 2, "2 to 524289"),
        ("524290", "a.tif", 2, "2 to 524289"),
        ("65", "a.jpg", 2, "must end in"),
        ("46341", "a.png", 1, "write a .tif"),
        ("65", "absent/a.tif", 1, "cannot write"),
    ] {
        let mut command = geomip();
        command.args(["generate", "--samples", samples, "-o"]).arg(folder.path().join(name));
        let message = stderr(&mut command, status);
        assert!(message.contains(cause), "{message}");
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    assert!(Terrain::generate(16386, 1).is_err() && Procedural::new(0, 1).is_err());
}

/// In noise, hollows are as common as summits. Rivers drain the hollows and leave the summits. In
/// SRTM's Alps, one sample in 400 is a hollow.
#[test]
fn the_built_in_terrain_is_drained_and_as_steep_as_mountains() {
    let terrain = Terrain::built_in();
    let (side, heights) = (2049, heights(&terrain, 2049));
    let (mut summits, mut hollows, mut slopes) = (0, 0, Vec::new());
    for i in (1..side - 1).flat_map(|row| (1..side - 1).map(move |column| row * side + column)) {
        let around = [1, side - 1, side, side + 1].map(|step| [i - step, i + step]);
        let rises = around.map(|pair| pair.map(|other| heights[other] - heights[i]));
        summits += u32::from(rises.as_flattened().iter().all(|&rise| rise < -1.0));
        hollows += u32::from(rises.as_flattened().iter().all(|&rise| rise > 1.0));
        slopes.push((rises[0][1].hypot(rises[2][1]) / 30.0).atan().to_degrees());
    }
    assert!(summits > hollows && hollows < 2049 * 2049 / 400, "{summits} and {hollows}");
    let median = *slopes.select_nth_unstable_by(side * side / 2, f32::total_cmp).1;
    assert!((20.0..35.0).contains(&median), "a median slope of {median}°");

    let eye = terrain.first_pose(1.0).unwrap().eye;
    assert!(eye.y > f64::from(terrain.height_at(eye.x, eye.z).unwrap().unwrap()) + 100.0);
    assert_eq!(json(geomip().arg("info"))["max"], terrain.statistics().max_m);
    assert!(stderr(geomip().args(["info", "--spacing", "5"]), 2).contains("TERRAIN"));
}
