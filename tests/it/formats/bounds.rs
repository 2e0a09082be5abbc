//! `--bounds`: which samples it keeps, and where they then lie.

use geomip::Terrain;

use super::*;
use crate::common::{geomip, json, stderr};

fn degrees(corner: [f64; 2], step: f64) -> GeoTiff {
    GeoTiff { keys: vec![(1024, 2), (2048, 4326)], ..GeoTiff::projected(0, corner, step) }
}

fn within([west, south, east, north]: [f64; 4]) -> ReadOptions {
    ReadOptions::default().bounds(west, south, east, north)
}

#[test]
fn every_format_gives_the_pixels_that_the_box_touches() {
    let (folder, size) = (Folder::new(), [100, 80]);
    let turned: Vec<_> = hills(size).into_iter().rev().collect();
    let backwards = GeoTiff { step: [-0.01, 0.01], ..degrees([7.0, 45.2], 0.01) };
    let deflated = GeoTiff { compression: Compression::Lzw, ..degrees([6.0, 46.0], 0.01) };
    let numbers: String = hills(size).iter().map(|height| format!("{height} ")).collect();
    folder.file("d.pgw", "0.01 0 0 -0.01 6.005 45.995");
    for file in [
        folder.file("a.tif", deflated.bytes(size, &hills(size))),
        folder.file("b.tif", backwards.bytes(size, &turned)),
        folder.file(
            "c.asc",
            format!("ncols 100\nnrows 80\nxllcorner 6\nyllcorner 45.2\ncellsize 0.01\n{numbers}"),
        ),
        folder.file("d.png", png16(size, &hills(size))),
    ] {
        let found = assert_reads(
            &file,
            &within([6.2, 45.5, 6.503, 45.9]),
            [31, 40],
            &part([20, 10], [31, 40]),
        );
        assert!(found.georef.unwrap().origin.abs_diff_eq([6.205, 45.895].into(), 1e-9));
        assert_reads(&file, &within([-180.0, -90.0, 180.0, 90.0]), size, &hills(size));
        assert_reads(&file, &within([6.2, 45.898, 6.201, 45.899]), [2, 2], &part([19, 9], [2, 2]));
        assert_refused(&file, &within([45.5, 6.2, 45.9, 6.5]), "are 6.0050,45.2050,6.9950,45.9950");
    }
    let bare = folder.file("e.png", png16(size, &hills(size)));
    assert_refused(&bare, &within([6.0, 45.0, 7.0, 46.0]), "names no coordinate system");
    assert_refused(&bare, &within([6.0, 46.0, 7.0, 45.0]), "west, south, east and north");
}

#[test]
fn a_box_may_cross_the_seam_of_a_map_or_of_a_mosaic() {
    let (folder, size) = (Folder::new(), [360, 180]);
    let across = |first: u32| {
        Vec::from_iter(positions([20, 10]).map(|[x, y]| hill((first + x) % 360, 80 + y)))
    };
    let world = folder.file("a.tif", degrees([-180.0, 90.0], 1.0).bytes(size, &hills(size)));
    let pacific = folder.file("b.tif", degrees([0.0, 90.0], 1.0).bytes(size, &hills(size)));
    let tile =
        |west, first| degrees([west, 20.0], 1.0).bytes([60, 40], &part([first, 70], [60, 40]));
    folder.file("tiles/east.tif", tile(120.0, 300));
    folder.file("tiles/west.tif", tile(-180.0, 0));
    for (path, [west, east], first) in [
        (&world, [170.0, -170.0], 350),
        (&world, [170.0, 190.0], 350),
        (&pacific, [170.0, -170.0], 170),
        (&pacific, [-10.0, 10.0], 350),
        (&pacific, [-40.0, -20.0], 320),
        (&folder.path().join("tiles"), [170.0, -170.0], 350),
    ] {
        let found = assert_reads(path, &within([west, 0.0, east, 10.0]), [20, 10], &across(first));
        assert!(found.georef.unwrap().origin.abs_diff_eq([west + 0.5, 9.5].into(), 1e-9));
    }
}

#[test]
fn in_a_projection_it_is_the_least_rectangle_that_holds_the_box() {
    let (folder, size) = (Folder::new(), [200, 200]);
    for (code, corner, step, bounds) in [
        (32632, [300_000.0, 5_100_000.0], 200.0, [6.5, 45.8, 6.7, 45.9]),
        (2056, [2_600_000.0, 1_200_000.0], 100.0, [7.5, 46.8, 7.6, 46.9]),
        (3857, [19_900_000.0, 100_000.0], 1000.0, [179.5, -0.2, -179.7, 0.3]),
        (32660, [700_000.0, 5_100_000.0], 400.0, [179.9, 45.5, -179.8, 45.7]),
        (3031, [-1e6, 1e6], 10_000.0, [-180.0, -90.0, 180.0, -85.0]),
    ] {
        let file =
            folder.file("a.tif", GeoTiff::projected(code, corner, step).bytes(size, &hills(size)));
        let whole = Terrain::open(&file).unwrap();
        let (locator, [west, south, east, north]) = (whole.locator().unwrap(), bounds);
        let width = if east > west { east - west } else { east - west + 360.0 };
        let places = positions([41, 41]).map(|at| at.map(|it| f64::from(it) / 40.0));
        let samples = places.map(|[x, y]| {
            let at_m = locator.position_m(west + width * x, south + (north - south) * y).unwrap();
            (at_m / whole.spacing_m()).round().as_uvec2()
        });
        let samples: Vec<_> = samples.collect();
        let low = samples.iter().copied().reduce(|a, b| a.min(b)).unwrap();
        let size = (samples.into_iter().reduce(|a, b| a.max(b)).unwrap() - low + 1).to_array();
        assert_reads(&file, &within(bounds), size, &part(low.into(), size));
        assert_refused(&file, &within([-60.0, -40.0, 5.0, 60.0]), "outside --bounds");
    }
}

#[test]
fn files_outside_are_not_read_and_points_outside_are_dropped() {
    let folder = Folder::new();
    folder.file("tiles/N45E006.hgt", hgt(&hills([1201, 1201])));
    let mut spoiled = GeoTiff { compression: Compression::Lzw, ..degrees([8.0, 46.0], 0.01) }
        .bytes([90, 90], &hills([90, 90]));
    spoiled[200..4000].fill(255);
    folder.file("tiles/spoiled.tif", spoiled);
    let info = |path: &str, bounds: &str| {
        let mut info = geomip();
        info.current_dir(folder.path()).args(["info", path, "--bounds", bounds]);
        info
    };
    let found = json(info("tiles", "6.5,45.75,7,46").args(["--sample", "0,300"]));
    assert_eq!((&found["width"], &found["height"]), (&601.into(), &301.into()));
    assert_eq!(found["samples"][0], f64::from(hill(600, 300)));
    assert!(stderr(&mut info("tiles", "8,45,9,46"), 1).contains("spoiled.tif"));
    assert!(stderr(&mut info("tiles", "6,46,7,45"), 2).contains("expected west"));

    let mut random = fastrand::Rng::with_seed(1);
    let points = Vec::from_iter((0..400).map(|_| [6.0 + random.f64(), 45.0 + random.f64()]));
    let lines: String = points.iter().map(|[x, y]| format!("{x},{y},{}\n", 100.0 * x)).collect();
    let table = folder.file("points.csv", format!("lon,lat,z\n{lines}"));
    let found = Description::read(&[table], &within([6.5, 45.0, 8.0, 45.5]), &[]).unwrap();
    let count = points.iter().filter(|[x, y]| *x >= 6.5 && *y <= 45.5).count();
    assert_eq!(found.points.unwrap().read, count as u64);
}
