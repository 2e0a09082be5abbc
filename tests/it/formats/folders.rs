//! Downloads as they come: folders and archives that hold more than their elevation.

use super::*;

const SIZE: [u32; 2] = [12, 12];

fn tile(left: u32, heights: &[f32]) -> Vec<u8> {
    GeoTiff::projected(32610, [f64::from(left), 0.0], 1.0).bytes(SIZE, heights)
}

fn picture(format: image::ImageFormat) -> Vec<u8> {
    encode(image::RgbImage::from_pixel(5, 4, [200, 30, 9].into()), format)
}

#[test]
fn what_comes_with_the_heights_is_left_out_and_named() {
    let (dem, other) = (tile(0, &hills(SIZE)), tile(0, &[1.0; 144]));
    let [jpeg, png] = [image::ImageFormat::Jpeg, image::ImageFormat::Png].map(picture);
    let mut colours = Cursor::new(Vec::new());
    TiffEncoder::new(&mut colours)
        .unwrap()
        .write_image::<colortype::RGB8>(1, 1, &[9, 0, 0])
        .unwrap();
    let index = zip(&[("tiles.shp", b"1"), ("tiles.dbf", b"2")]);
    let downloads: [(&str, &str, &[u8]); 13] = [
        ("dem/tile.tif", "tile.jpg", &jpeg),
        ("dem/tile.tif", "area.tif", colours.get_ref()),
        ("USGS_13_n46w122.tif", "USGS_13_n46w122.gpkg", b"SQLite format 3\0gpkg_geometry_columns"),
        ("n46w122.tif", "footprints.zip", &index),
        ("b.tif", "a.tif", b""),
        ("ALPSMLC30_N035E138_DSM.tif", "ALPSMLC30_N035E138_MSK.tif", &other),
        ("ASTGTMV003_N45E006_dem.tif", "ASTGTMV003_N45E006_num.tif", &other),
        ("DEM/Copernicus_DSM_10_DEM.tif", "AUXFILES/Copernicus_DSM_10_HEM.tif", &other),
        ("SU1234_DTM_1M.tif", "SU1234_DSM_1M.tif", &other),
        ("site_dem.tif", "site_dem-slope.tif", &other),
        ("mad_river_north_slope.tif", "map.png", &png),
        ("USGS_QL2_a.tif", "Hillshade_of_dem.tif", &other),
        ("tile.tif", "old/tile.tif", &other),
    ];
    for (heights, name, bytes) in downloads {
        let entries = [(heights, &dem[..]), (name, bytes), ("README.txt", b"1 2 3")];
        let (folder, archives) = (Folder::new(), Folder::new());
        entries.iter().for_each(|(name, bytes)| drop(folder.file(name, bytes)));
        let packed = [
            ("a.zip", zip(&entries)),
            ("a.tar.gz", gzip(&tar(&entries))),
            ("a.tgz", gzip(&tar(&entries))),
        ];
        let packed = packed.map(|(name, bytes)| archives.file(name, bytes));
        for path in packed.iter().map(PathBuf::as_path).chain([folder.path()]) {
            let found = assert_reads(path, &metres(), SIZE, &hills(SIZE));
            assert_eq!(found.notes.len(), 1, "{:?}", found.notes);
            assert_noted(&found, &format!(": {};", name.rsplit('/').next().unwrap()));
        }
    }
}

#[test]
fn bytes_on_the_ground_of_finer_heights_are_left_out() {
    let folder = Folder::new();
    folder.file("b.asc", ascii_grid(SIZE, &hills(SIZE)));
    folder.file("a.bil", [7; 144]);
    folder.file(
        "a.hdr",
        "ncols 12\nnrows 12\nnbits 8\nxllcorner 500000.5\nyllcorner 4000000\ncellsize 2.5",
    );
    assert_noted(&assert_reads(folder.path(), &metres(), SIZE, &hills(SIZE)), "a.bil");
}

#[test]
fn two_surveys_of_a_tile_fill_each_other_and_an_empty_tile_is_a_hole() {
    let (folder, heights) = (Folder::new(), hills(SIZE));
    let [mut first, mut second] = [heights.clone(), vec![5.0; 144]];
    first[100..].fill(f32::NAN);
    second[100..].copy_from_slice(&heights[100..]);
    folder.file("x_A.tif", tile(0, &first));
    folder.file("x_B.tif", tile(0, &second));
    assert_noted(&assert_reads(folder.path(), &metres(), SIZE, &heights), "same ground");

    let folder = Folder::new();
    for [x, z] in positions([3, 3]) {
        let heights = [if [x, z] == [1, 1] { f32::NAN } else { 5.0 }; 144];
        let tiff = GeoTiff::projected(32610, [x, z].map(|i| f64::from(12 * i)), 1.0);
        folder.file(&format!("{x}{z}.tif"), tiff.bytes(SIZE, &heights));
    }
    let terrain = geomip::Terrain::open(folder.path()).unwrap();
    assert_eq!(terrain.height_at(18.0, 18.0).unwrap(), None);
    let [empty, voids] = terrain.notes() else { panic!("{:?}", terrain.notes()) };
    assert!(empty.contains("11.tif holds only voids") && voids.contains("--voids"));
}

#[test]
fn game_tiles_are_placed_by_their_names_and_their_seams() {
    let namings: [fn(i32, i32) -> String; 6] = [
        |x, z| format!("Height_x{x}_y{z}"),
        |x, z| format!("World4k_X{:02}_Y{:02}_v2", x + 9, 1 - z),
        |x, z| format!("h_x{}_y{}", x - 1, z - 1),
        |x, z| format!("r{z}c{x}"),
        |x, z| format!("tile_{z}_{x}"),
        |x, z| format!("Terrain_({},{})", x - 1, -z),
    ];
    for (naming, pitch) in namings.into_iter().flat_map(|naming| [(naming, 16), (naming, 15)]) {
        let folder = Folder::new();
        for [x, z] in positions([3, 2]) {
            let name = naming(x as i32, z as i32);
            let heights = part([x * pitch, z * pitch], [16, 16]);
            folder.file(&format!("{name}.png"), png16([16, 16], &heights));
            folder.file(&format!("{name}_Splatmap.png"), png16([16, 16], &[0.0; 256]));
        }
        let size = [2 * pitch + 16, pitch + 16];
        let found = assert_reads(folder.path(), &metres(), size, &hills(size));
        assert_noted(&found, "placed by their names");
        assert!(found.georef.is_none());
    }
    let folder = Folder::new();
    folder.file("take_1_1.png", png16(SIZE, &hills(SIZE)));
    folder.file("take_1_2.png", png16(SIZE, &hills(SIZE)));
    assert_refused(folder.path(), &metres(), "height_x0_y1.png");
}
