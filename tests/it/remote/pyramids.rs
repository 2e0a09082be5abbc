//! Pyramids of heights: in a folder, behind a URL template, in PMTiles and in MBTiles.

use std::f64::consts::TAU;
use std::io::Cursor;
use std::ops::ControlFlow;
use std::path::Path;

use geomip::{Description, Encoding, PackError, ReadOptions, Stage, Terrain};
use tempfile::TempDir;

use super::mock::{Mock, reply};
use super::{cached, info, pmtiles, run_in};
use crate::common::stderr;

type Id = [u32; 3];
const SIDE: u32 = 64;
/// Over Mont Blanc. Its pyramid goes down to zoom 12.
const TOP: Id = [10, 531, 364];

/// A slope, by the column and row of zoom 12. Each coarser zoom is 100 m higher, so that it shows.
fn height(z: u32, x: f64, y: f64) -> f64 {
    2000.0 + 80.0 * (x - 2124.0) + 30.0 * (y - 1456.0) + 100.0 * f64::from(12 - z)
}

fn lon_lat(x: f64, y: f64) -> [f64; 2] {
    [x / 4096.0 * 360.0 - 180.0, ((0.5 - y / 4096.0) * TAU).sinh().atan().to_degrees()]
}

fn bounds([left, top, right, bottom]: [f64; 4]) -> String {
    let ([west, north], [east, south]) = (lon_lat(left, top), lon_lat(right, bottom));
    format!("--bounds {west},{south},{east},{north}")
}

/// In Terrarium's colours, and transparent where `has` says that there is no ground.
fn tile([z, x, y]: Id, has: impl Fn(f64, f64) -> bool) -> Vec<u8> {
    let picture = image::RgbaImage::from_fn(SIDE, SIDE, |column, row| {
        let [x, y] = [(x, column), (y, row)].map(|(tile, pixel)| {
            (f64::from(tile) + (f64::from(pixel) + 0.5) / f64::from(SIDE))
                * f64::from(1 << (12 - z))
        });
        let [_, red, green, blue] =
            (((height(z, x.clamp(2000.0, 2200.0), y) + 32768.0) * 256.0) as u32).to_be_bytes();
        image::Rgba([red, green, blue, if has(x, y) { 255 } else { 0 }])
    });
    let mut bytes = Cursor::new(Vec::new());
    picture.write_to(&mut bytes, image::ImageFormat::Png).unwrap();
    bytes.into_inner()
}

pub(super) fn save(folder: &Path, name: String, bytes: &[u8]) {
    std::fs::create_dir_all(folder.join(&name).parent().unwrap()).unwrap();
    std::fs::write(folder.join(name), bytes).unwrap();
}

/// All tiles under [`TOP`] but the `missing`, as `xyz/`, `tms/` and `a.pmtiles`. Above it is one
/// that is transparent all round it.
pub(super) fn pyramid(missing: &[Id]) -> (TempDir, Vec<(Id, Vec<u8>)>) {
    let under = |down: u32| {
        (0..1 << (2 * down)).map(move |i| {
            [10 + down, (TOP[1] << down) + (i >> down), (TOP[2] << down) + i % (1 << down)]
        })
    };
    let ids = (0..3).flat_map(under).chain([[9, 265, 182]]).filter(|id| !missing.contains(id));
    let has = |x, y| (2124.0..2128.0).contains(&x) && (1456.0..1460.0).contains(&y);
    let (folder, tiles) =
        (TempDir::new().unwrap(), Vec::from_iter(ids.map(|id| (id, tile(id, has)))));
    for ([z, x, y], bytes) in &tiles {
        save(folder.path(), format!("xyz/{z}/{x}/{y}.png"), bytes);
        save(folder.path(), format!("tms/{z}/{x}/{}.png", (1 << z) - 1 - y), bytes);
    }
    save(folder.path(), "tms/tilemapresource.xml".into(), b"<TileMap/>");
    save(
        folder.path(),
        "a.pmtiles".into(),
        &pmtiles::archive(&tiles, r#"{"encoding":"terrarium"}"#),
    );
    (folder, tiles)
}

/// Each place is a column and a row of zoom 12, with the zoom whose height it must have.
#[track_caller]
fn assert_heights(folder: &Path, words: &str, places: &[(u32, f64, f64)]) -> serde_json::Value {
    let at = places.iter().map(|&(_, x, y)| lon_lat(x, y)).map(|[x, y]| format!(" --at {x},{y}"));
    let found = info(folder, &format!("{words}{}", at.collect::<String>()));
    for (&(z, x, y), found) in places.iter().zip(found["at"].as_array().unwrap()) {
        let is_right = found.as_f64().is_some_and(|found| (found - height(z, x, y)).abs() < 0.05);
        assert!(is_right, "{words}: {found} at {x},{y}, not {}", height(z, x, y));
    }
    found
}

#[test]
fn every_kind_of_pyramid_gives_its_deepest_zoom() {
    let (folder, tiles) = pyramid(&[]);
    let (folder, server) = (folder.path(), Mock::start(folder.path(), |_| None));
    let rows = tiles.iter().map(|([z, x, y], bytes)| {
        let digits: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
        format!("insert into tiles values ({z}, {x}, {}, x'{digits}');", (1 << z) - 1 - y)
    });
    let tables = "create table metadata (name text, value text);
        create table tiles (zoom_level integer, tile_column integer, tile_row integer, tile_data blob);
        insert into metadata values ('encoding', 'terrarium');";
    save(folder, "a.sql".into(), rows.fold(tables.to_owned(), |sql, row| sql + &row).as_bytes());
    let sqlite = std::process::Command::new("sqlite3")
        .current_dir(folder)
        .args(["a.mbtiles", ".read a.sql"])
        .status();
    assert!(sqlite.expect("scripts/test installs sqlite3").success());

    let places = [(12, 2124.2, 1456.3), (12, 2126.0, 1458.0), (12, 2127.9, 1459.6)];
    let whole = assert_heights(folder, "xyz --encoding terrarium", &places);
    assert_eq!(
        (&whole["width"], &whole["height"], &whole["nodata_count"]),
        (&256.into(), &256.into(), &0.into())
    );
    let all =
        format!("--encoding terrarium --max-zoom 12 {}", bounds([2124.0, 1456.0, 2128.0, 1460.0]));
    for words in [
        "tms --encoding terrarium".into(),
        "xyz/{z}/{x}/{y}.png --encoding terrarium".into(),
        "a.pmtiles".into(),
        "a.mbtiles".into(),
        server.url("a.pmtiles"),
        format!("{} {all}", server.url("xyz/{z}/{x}/{y}.png?key=1")),
        format!("{} {all}", server.url("tms/%7Bz%7D/%7Bx%7D/%7B-y%7D.png")),
    ] {
        assert_eq!(assert_heights(folder, &words, &places), whole, "{words}");
    }
    assert_eq!(
        assert_heights(folder, "a.pmtiles --max-zoom 11", &[(11, 2126.0, 1458.0)])["width"],
        128
    );
    let part = assert_heights(
        folder,
        &format!("a.pmtiles {}", bounds([2124.5, 1457.0, 2127.25, 1458.5])),
        &places[1..2],
    );
    assert_eq!((&part["width"], &part["height"]), (&176.into(), &96.into()));

    // The pack of a folder is made again when a tile changes.
    save(folder, "xyz/12/2124/1456.png".into(), &tile([12, 2124, 1456], |x, _| x > 2124.5));
    assert_eq!(info(folder, "xyz --encoding terrarium")["nodata_count"], 32 * 64);
}

#[test]
fn a_box_across_180_degrees_is_one_terrain() {
    let folder = TempDir::new().unwrap();
    for x in [4093, 4094, 4095, 0, 1, 2] {
        (1455..1458).for_each(|y| {
            save(folder.path(), format!("12/{x}/{y}.png"), &tile([12, x, y], |_, _| true))
        });
    }
    let server = Mock::start(folder.path(), |_| None);
    let options =
        format!("--encoding terrarium --zoom 12 {}", bounds([4093.5, 1455.0, 2.75, 1458.0]));
    let found = info(
        folder.path(),
        &format!("{} {options} --sample 159,0 --sample 160,0", server.url("{z}/{x}/{y}.png")),
    );
    assert_eq!((&found["width"], &found["nodata_count"]), (&336.into(), &0.into()));
    assert_eq!(
        found["samples"][0].as_f64().unwrap() - found["samples"][1].as_f64().unwrap(),
        16_000.0
    );
}

#[test]
fn a_stopped_fetch_resumes_and_a_finished_one_is_not_made_again() {
    let (folder, _) = pyramid(&[]);
    let (folder, server) = (
        folder.path(),
        Mock::start(folder.path(), |it| {
            reply(503, "").filter(|_| it.number >= 11 && it.path.ends_with("?a"))
        }),
    );
    let url = server.url("xyz/{z}/{x}/{y}.png?a");
    let ([west, north], [east, south]) = (lon_lat(2124.0, 1456.0), lon_lat(2128.0, 1460.0));
    let options = ReadOptions::default().bounds(west, south, east, north).max_zoom(12);
    let options = options.encoding(Encoding::Terrarium).resume_in(folder.join("parts"));
    let stopped = Terrain::pack(&[&url], &options, folder.join("a.gmip"), |now| {
        assert_eq!((now.stage, now.total), (Stage::FetchingTiles, 16));
        if now.done < 11 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    assert!(matches!(stopped, Err(PackError::Stopped)) && !folder.join("a.gmip").exists());
    let mut first = None;
    Terrain::pack(&[&url], &options, folder.join("a.gmip"), |now| {
        first = Some(now.done);
        ControlFlow::Break(())
    })
    .err()
    .unwrap();
    assert_eq!(first, Some(11));
    assert_eq!(Description::read(&[url.replace("?a", "?b")], &options, &[]).unwrap().width, 256);

    let words = format!(
        "info {} --encoding terrarium --zoom 12 --bounds {west},{south},{east},{north}",
        url.replace("?a", "?c")
    );
    assert!(stderr(&mut run_in(folder, &words), 0).starts_with("fetching 16 tiles of http"));
    assert!(stderr(&mut run_in(folder, &words), 0).contains("earlier pack"));
    assert_eq!(server.requests().iter().filter(|it| it.path.ends_with("?c")).count(), 16);
    assert!(matches!(&cached(folder)[..], [pack] if pack.starts_with("xyz-")));
}

#[test]
fn what_cannot_be_read_is_refused_with_what_would_help() {
    let (folder, _) = pyramid(&[]);
    let (folder, server) = (folder.path(), Mock::start(folder.path(), |_| None));
    let (url, part) = (server.url("xyz/{z}/{x}/{y}.png"), bounds([2124.0, 1456.0, 2126.0, 1457.0]));
    let refuses = |words: &str, cause: &str| {
        let said = stderr(&mut run_in(folder, &format!("info {words}")), 1);
        assert!(said.contains(cause), "{words}: {said}");
    };
    refuses(&format!("{url} {part}"), "--max-zoom");
    refuses(&format!("{url} --max-zoom 12"), "--bounds");
    refuses(
        &format!("{url} --max-zoom 15 --bounds -180,-90,180,90"),
        "1073741824 tiles, past the limit of 65536; ask for less with smaller --bounds, or with --max-zoom 8",
    );
    refuses(&format!("{} --zoom 12 {part}", url.replace("{y}", "{row}")), "needs {z}, {x} and {y}");
    assert!(server.requests().is_empty());
    refuses(&format!("{url} --max-zoom 12 {part}"), "give --encoding");
    refuses(&format!("{url} --max-zoom 2 --bounds 0,0,1,1"), "no tile within the bounds");
    refuses("a.pmtiles --max-zoom 3", "its zooms start at 9");
    save(folder, "tms/metadata.json".into(), br#"{"scheme": "tms",}"#);
    refuses("tms --encoding terrarium", "its metadata.json is not JSON");

    let (file, words) = (
        folder.join("xyz/12/2125/1456.png"),
        format!("{url} --max-zoom 12 {part} --encoding terrarium"),
    );
    let sound = std::fs::read(&file).unwrap();
    std::fs::write(&file, "<html>Sign in</html>").unwrap();
    refuses(&words, "tile 12/2125/1456: it is no PNG");
    std::fs::write(&file, sound).unwrap();
    assert_eq!(info(folder, &words)["width"], 128);
}

#[test]
fn a_spoiled_archive_is_read_or_refused_by_name() {
    let (folder, _) = pyramid(&[]);
    let (path, mut random) = (folder.path().join("a.pmtiles"), fastrand::Rng::with_seed(1));
    let (sound, mut refused) = (std::fs::read(&path).unwrap(), 0);
    for round in 0..300 {
        let mut bytes = sound.clone();
        bytes[if round < 127 { round } else { random.usize(..700) }] = random.u8(..);
        bytes.truncate(if round % 10 == 0 { random.usize(..bytes.len()) } else { usize::MAX });
        std::fs::write(&path, bytes).unwrap();
        if let Err(error) = Description::read(&[&path], &ReadOptions::default().max_zoom(10), &[]) {
            assert!(error.name.contains("a.pmtiles"), "{error}");
            refused += 1;
        }
    }
    assert!((50..300).contains(&refused), "{refused}");
}

#[test]
fn a_missing_tile_is_its_parents_ground_and_no_other_parent_is_fetched() {
    // One tile, and a whole quarter with its parent.
    let quarter = [[12, 2126, 1458], [12, 2127, 1458], [12, 2126, 1459], [12, 2127, 1459]];
    let (folder, _) = pyramid(&[&quarter[..], &[[12, 2124, 1457], [11, 1063, 729]]].concat());
    let (folder, server) = (folder.path(), Mock::start(folder.path(), |_| None));
    let places =
        [(12, 2125.5, 1456.5), (11, 2124.5, 1457.5), (10, 2127.0, 1459.0), (12, 2127.0, 1457.0)];
    let listed = assert_heights(folder, "a.pmtiles", &places);
    assert_eq!(listed["nodata_count"], 0);
    let all = bounds([2124.0, 1456.0, 2128.0, 1460.0]);
    let words =
        format!("{} --encoding terrarium --zoom 12 {all}", server.url("xyz/{z}/{x}/{y}.png"));
    assert_eq!(assert_heights(folder, &words, &places), listed);
    assert_eq!(server.requests().len(), 16 + 2 + 1);

    // Where a parent ends, no strip is left between its ground and its finer neighbour's.
    let (folder, _) = pyramid(&[[12, 2125, 1457], [12, 2126, 1458]]);
    let seam = (0..9).map(|i| lon_lat(2126.0 + f64::from(i - 4) / 200.0, 1457.5));
    let seam: String = seam.map(|[x, y]| format!(" --at {x},{y}")).collect();
    let found = info(folder.path(), &format!("a.pmtiles --voids holes{seam}"));
    assert!(found["at"].as_array().unwrap().iter().all(|it| it.is_f64()), "{found}");
}

#[test]
fn a_far_ancestor_keeps_its_heights_out_to_the_edge_of_a_small_box() {
    let folder = TempDir::new().unwrap();
    for id @ [z, x, y] in [[12, 2125, 1457], [7, 66, 45]] {
        save(folder.path(), format!("{z}/{x}/{y}.png"), &tile(id, |_, _| true));
    }
    let words = format!(". --encoding terrarium {}", bounds([2125.5, 1457.2, 2126.01, 1458.3]));
    let found = info(folder.path(), &words);
    let range = height(12, 2124.0, 1456.0)..height(7, 2127.0, 1459.0);
    assert!(
        ["min", "max"].iter().all(|key| range.contains(&found[key].as_f64().unwrap())),
        "{found}"
    );
}
