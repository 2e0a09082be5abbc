//! Several files as one terrain.

use geomip::{MeshOptions, Terrain, Voids};

use super::*;

#[test]
fn srtm_tiles_share_their_edges_and_a_missing_one_is_a_hole() {
    let folder = Folder::new();
    for [x, z] in positions([3, 3]).filter(|at| *at != [1, 1]) {
        let name = format!(
            "{}{}.hgt",
            ["N01", "N00", "S01"][z as usize],
            ["W001", "E000", "E001"][x as usize]
        );
        let tile = hgt(&part([10 * x, 10 * z], [11, 11]));
        folder.file(&format!("{name}.gz"), gzip(&tile));
        if x == 0 {
            folder.file(&name, tile);
        }
    }
    folder.file("readme.txt", "Eight tiles");
    folder.file("preview.png", png16([2, 2], &[0.0; 4]));
    let missing = |at: [u32; 2]| at.iter().all(|i| (11..20).contains(i));
    let expected =
        positions([31, 31]).map(|at| if missing(at) { f32::NAN } else { hill(at[0], at[1]) });
    let found = assert_reads(folder.path(), &metres(), [31, 31], &expected.collect::<Vec<_>>());
    assert_eq!(found.georef.unwrap().origin.to_array(), [-1.0, 2.0]);
    assert!(
        matches!(&found.notes[..], [note] if note.contains(": preview.png;")),
        "{:?}",
        found.notes
    );

    let cells_drawn = |voids| {
        let terrain =
            Terrain::open_with(&[folder.path()], &metres().spacing_m([1.0; 2]).voids(voids));
        let mesh = terrain.unwrap().mesh(&MeshOptions::default()).unwrap();
        let area = |triangle: &[u32; 3]| {
            let [a, b, c] = triangle.map(|vertex| mesh.vertices()[vertex as usize]);
            (b - a).cross(c - a).y.abs() / 2.0
        };
        mesh.triangles().iter().map(area).sum::<f64>()
    };
    assert_eq!([Voids::Auto, Voids::Fill].map(cells_drawn), [800.0, 900.0]);
}

#[test]
fn tiles_of_different_sizes_and_formats_abut_or_overlap() {
    let folder = Folder::new();
    let tile = |name, [left, top]: [u32; 2], size| {
        let corner = [500_000.5 + 2.5 * f64::from(left), 4e6 + 2.5 * f64::from(700 - top)];
        folder.file(
            name,
            GeoTiff::projected(32610, corner, 2.5).bytes(size, &part([left, top], size)),
        );
    };
    tile("a.tif", [0, 0], [30, 100]);
    tile("b.tif", [26, 0], [14, 700]);
    folder.file("c.asc", ascii_grid([26, 600], &part([0, 100], [26, 600])));
    assert!(assert_reads(folder.path(), &metres(), [40, 700], &hills([40, 700])).notes.is_empty());
}

#[test]
fn a_mosaic_reaches_across_longitude_180() {
    let folder = Folder::new();
    let [west, east] = [0, 10].map(|left| hgt(&part([left, 0], [11, 11])));
    let path = folder.file("fiji.zip", zip(&[("S17W180.hgt", &east), ("S17E179.hgt", &west)]));
    assert_reads(&path, &metres(), [21, 11], &hills([21, 11]));
}

#[test]
fn more_tiles_than_files_that_may_be_open_make_one_terrain() {
    let folder = Folder::new();
    for left in (0..3000).step_by(2) {
        let tiff = GeoTiff::projected(32610, [f64::from(left), 0.0], 1.0);
        folder.file(&format!("{left}.tif"), tiff.bytes([2, 2], &part([left, 0], [2, 2])));
    }
    assert_reads(folder.path(), &metres(), [3000, 2], &hills([3000, 2]));
}

#[test]
fn tiles_off_the_grid_are_layers_and_those_with_no_place_are_refused() {
    let (folder, size) = (Folder::new(), [10, 10]);
    let first = folder
        .file("first.tif", GeoTiff::projected(32610, [0.0; 2], 1.0).bytes(size, &hills(size)));
    let read = |tiff: GeoTiff| {
        let second = folder.file("second.tif", tiff.bytes(size, &hills(size)));
        Description::read(&[&first, &second], &metres(), &[])
    };
    for (tiff, is_resampled) in [
        (GeoTiff::projected(32610, [10.0, 0.0], 2.0), true),
        (GeoTiff::projected(32610, [10.5, 0.0], 1.0), true),
        (GeoTiff::projected(32611, [10.0, 0.0], 1.0), true),
        (GeoTiff::projected(32610, [1e5, 1e5], 1.0), false),
    ] {
        let notes = read(tiff).unwrap().notes;
        assert_eq!(notes[0].contains("second.tif is resampled from"), is_resampled, "{notes:?}");
    }
    let error = read(GeoTiff::default()).unwrap_err();
    assert!(
        error.name.ends_with("second.tif") && error.cause.contains("no georeferencing"),
        "{error}"
    );
    assert_refused(Folder::new().path(), &metres(), "no elevation files");
}

#[test]
#[cfg(target_os = "linux")]
fn far_more_tiles_are_packed_than_files_may_be_open() {
    let folder = Folder::new();
    for [x, y] in positions([100, 2]).map(|at| at.map(|it| 4 * it)) {
        let tiff = GeoTiff::projected(32632, [500_000.0 + f64::from(x), -f64::from(y)], 1.0);
        let tiff = GeoTiff { compression: Compression::Lzw, ..tiff };
        folder.file(&format!("{x}_{y}.tif"), tiff.bytes([4, 4], &part([x, y], [4, 4])));
    }
    let mut pack = std::process::Command::new("prlimit");
    pack.args(["--nofile=32", env!("CARGO_BIN_EXE_geomip"), "pack", ".", "-o", "all.gmip"]);
    crate::common::stderr(pack.current_dir(folder.path()).env("RAYON_NUM_THREADS", "4"), 0);
    assert_reads(&folder.path().join("all.gmip"), &metres(), [400, 8], &hills([400, 8]));
}
