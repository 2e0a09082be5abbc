//! The records, flags and classes of point clouds.

use las::point::Classification;

use super::bounded::{assert_bounded, describe, spoiled};
use super::*;

const UTM: &str = r#"PROJCS["WGS_1984_UTM_Zone_10N",UNIT["Meter",1]]"#;

fn record(user: &str, record_id: u16, data: impl Into<Vec<u8>>) -> las::Vlr {
    las::Vlr { user_id: user.into(), record_id, data: data.into(), ..Default::default() }
}

/// Ground at 100 to 103, a tree at 130, noise at -900 and a withheld point at 500.
fn cloud(format: u8, vlrs: Vec<las::Vlr>, evlrs: Vec<las::Vlr>) -> Vec<u8> {
    let mut header = las::Builder::from((1, 4));
    header.point_format = las::point::Format::new(format).unwrap();
    (header.vlrs, header.evlrs) = (vlrs, evlrs);
    let mut writer =
        las::Writer::new(Cursor::new(Vec::new()), header.into_header().unwrap()).unwrap();
    for (x, y, z, class) in [
        (0, 0, 100, 2),
        (900, 30, 101, 2),
        (20, 800, 102, 2),
        (950, 870, 103, 2),
        (400, 500, 130, 5),
        (300, 200, -900, 7),
        (600, 400, 500, 2),
    ] {
        let point = las::Point {
            x: x.into(),
            y: y.into(),
            z: z.into(),
            classification: Classification::new(class).unwrap(),
            is_withheld: z == 500,
            gps_time: (format > 0).then_some(0.0),
            ..Default::default()
        };
        writer.write_point(point).unwrap();
    }
    writer.into_inner().unwrap().into_inner()
}

fn keys_in_feet() -> las::Vlr {
    record(
        "LASF_Projection",
        34735,
        [1u16, 1, 0, 1, 4099, 0, 1, 9002].map(u16::to_le_bytes).concat(),
    )
}

fn read(bytes: &[u8], options: &ReadOptions) -> ([f32; 2], Description) {
    let folder = Folder::new();
    let found = Description::read(&[folder.file("a.las", bytes)], options, &[]).unwrap();
    ([found.statistics.min_m, found.statistics.max_m], found)
}

#[test]
fn withheld_points_are_left_out_and_classes_can_be_chosen() {
    for format in [0, 6] {
        let bytes = cloud(format, vec![], vec![]);
        let (range, found) = read(&bytes, &metres());
        assert_eq!(range, [100.0, 130.0]);
        ["withheld", "noise", "--classes 2"].iter().for_each(|words| assert_noted(&found, words));
        assert_eq!(read(&bytes, &metres().classes([2])).0, [100.0, 103.0]);
        assert_eq!(read(&bytes, &metres().classes([2, 7])).0, [-900.0, 103.0]);
        let folder = Folder::new();
        assert_refused(&folder.file("a.las", bytes), &metres().classes([9]), "2, 5, 7");
    }
}

#[test]
fn text_and_keys_count_together_in_any_record() {
    let (wkt, other) = (record("LASF_Projection", 2112, UTM), record("other", 1, [7; 90]));
    for bytes in [
        cloud(0, vec![wkt.clone(), keys_in_feet()], vec![]),
        cloud(6, vec![], vec![other, wkt, keys_in_feet()]),
    ] {
        let (range, found) = read(&bytes, &ReadOptions::default());
        assert_eq!(range, [30.48, 39.624]);
        assert!(found.georef.unwrap().crs.contains("+zone=10"));
    }
}

#[test]
fn spoiled_clouds_are_read_or_refused() {
    let bytes = cloud(
        6,
        vec![keys_in_feet()],
        vec![record("a", 1, [7; 9]), record("LASF_Projection", 2112, UTM)],
    );
    assert_bounded("a.las", spoiled(bytes), describe);
}
