//! Tiles by their numbers, from a folder and from a server.

use std::fs;
use std::path::Path;

use geomip::glam::{DVec2, UVec2};
use geomip::{Camera, Imagery, ReadOptions, Terrain};

use super::{drape, map_view, noise, picture, shoot, strays};
use crate::common::{geomip, stderr};
use crate::picture::{SIZE, Studio};

/// The first tile of the deepest zoom, which lies just south of the equator.
const FIRST: UVec2 = UVec2::new(9000, 8192);
const DEEPEST: u32 = 14;
const TILE: u32 = 128;
/// That of a close-up, in pixels.
const CORNER: UVec2 = UVec2::new(300, 400);

/// Zooms 11 to 14 of 1024² pixels, of which only the deepest has noise, and a level terrain in
/// their system that is just as large.
pub(super) fn pyramid(folder: &Path) -> Terrain {
    for zoom in DEEPEST - 3..=DEEPEST {
        let (first, count) = (FIRST >> (DEEPEST - zoom), 8 >> (DEEPEST - zoom));
        for at in (0..count * count).map(|i| UVec2::new(i % count, i / count)) {
            let column = folder.join(format!("tiles/{zoom}/{}", first.x + at.x));
            fs::create_dir_all(&column).unwrap();
            let colour = |own| if zoom == DEEPEST { noise(at * TILE + own) } else { [90, 60, 30] };
            picture(UVec2::splat(TILE), colour)
                .save(column.join(format!("{}.png", first.y + at.y)))
                .unwrap();
        }
    }
    let tile_m = 40_075_016.685_578_49 / f64::from(1 << DEEPEST);
    let (west, south, cell) = ((f64::from(FIRST.x) - 8192.0) * tile_m, -8.0 * tile_m, tile_m / 4.0);
    let header =
        format!("ncols 33\nnrows 33\nxllcenter {west}\nyllcenter {south}\ncellsize {cell}\n");
    fs::write(folder.join("ground.asc"), header + &"0 ".repeat(33 * 33)).unwrap();
    fs::write(folder.join("ground.prj"), "EPSG:3857").unwrap();
    Terrain::open_with(&[folder.join("ground.asc")], &ReadOptions::default().spacing_m([32.0; 2]))
        .unwrap()
}

/// With a pixel for each of the deepest zoom.
pub(super) fn close_up() -> Camera {
    map_view(CORNER.as_dvec2(), 1.0)
}

/// The tiles, counted from the first, in which a close-up is not sharp.
pub(super) fn coarse_tiles(studio: &mut Studio) -> Vec<[u32; 2]> {
    let off = strays(&shoot(studio, &close_up()), |at| noise(CORNER + at));
    let mut tiles: Vec<_> = off.iter().map(|at| ((CORNER + at) / TILE).to_array()).collect();
    tiles.sort();
    tiles.dedup();
    tiles
}

#[test]
fn a_missing_or_damaged_tile_shows_its_parent_and_is_named_once() {
    let folder = tempfile::tempdir().unwrap();
    let (terrain, tiles) = (pyramid(folder.path()), folder.path().join("tiles"));
    fs::remove_file(tiles.join("14/9003/8195.png")).unwrap();
    fs::write(tiles.join("14/9004/8196.png"), "<html>").unwrap();
    let mut studio = drape(Studio::new(&terrain), &Imagery::open(&tiles).unwrap());
    assert_eq!(coarse_tiles(&mut studio), [[3, 3], [4, 4]]);
    let drawn = shoot(&mut studio, &close_up());
    assert_eq!(drawn[4 * (50 * SIZE.x + 150) as usize..][..3], [90, 60, 30]);
    let mut errors = studio.renderer.take_errors();
    errors.sort_by_key(|error| error.is_absence);
    let [damaged, missing] = &errors[..] else { panic!("{errors:?}") };
    assert!(damaged.cause.contains("14/9004/8196") && missing.cause.contains("14/9003/8195"));
    assert!(missing.is_absence && !damaged.is_outage);
}

#[test]
fn pages_of_a_close_up_get_their_coarser_zoom_when_the_view_backs_away() {
    let folder = tempfile::tempdir().unwrap();
    let (terrain, tiles) = (pyramid(folder.path()), folder.path().join("tiles"));
    let imagery = Imagery::open(&tiles).unwrap();
    let [mut backing, mut fresh] = [(); 2].map(|()| drape(Studio::new(&terrain), &imagery));
    shoot(&mut backing, &close_up());
    let camera = map_view(CORNER.as_dvec2(), 1.5);
    let [own, fresh] = [&mut backing, &mut fresh].map(|studio| shoot(studio, &camera));
    assert!(own.iter().zip(fresh).all(|(own, fresh)| own.abs_diff(fresh) <= 2));
}

#[test]
fn the_program_stacks_sources_and_shows_whom_they_credit() {
    let folder = tempfile::tempdir().unwrap();
    pyramid(folder.path());
    fs::write(folder.path().join("tiles/metadata.json"), r#"{"attribution":"<b>&copy; Us</b>"}"#)
        .unwrap();
    picture(UVec2::ONE, |_| [0, 0, 255]).save(folder.path().join("blue.png")).unwrap();
    let render = |options: &str| {
        let mut command = geomip();
        command.current_dir(&folder).env("XDG_CACHE_HOME", folder.path());
        let line = "render ground.asc --size 320x180 --shading plain -o a.png --pose 9e3,5e4,9e3,9e3,0,9e3";
        let said = stderr(command.args(line.split(' ').chain(options.split(' '))), 0);
        (said, image::open(folder.path().join("a.png")).unwrap().into_rgb8())
    };
    let (said, credited) = render("--imagery blue.png --imagery tiles");
    assert!(said.contains("imagery: © Us") && credited[(160, 90)][0] > credited[(160, 90)][2]);
    let (_, bare) = render("--imagery blue.png --imagery tiles --imagery-credit=");
    let lettered = credited.enumerate_pixels().filter(|(x, y, pixel)| **pixel != bare[(*x, *y)]);
    assert!(lettered.inspect(|(x, y, _)| assert!(*x > 270 && *y > 160)).count() > 300);
    assert_eq!(render("--imagery tiles --imagery blue.png").1[(160, 90)][0], 0);
}

#[cfg(feature = "http")]
mod served {
    use std::ops::ControlFlow;
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    use geomip::ImageryOptions;

    use super::*;
    use crate::remote::mock::{Mock, reply};

    #[test]
    fn a_view_fetches_little_and_keeps_it_as_long_as_the_server_allows() {
        let folder = tempfile::tempdir().unwrap();
        let terrain = pyramid(folder.path());
        for (header, is_kept) in
            [("Cache-Control: no-store", false), ("Cache-Control: max-age=600", true)]
        {
            let root = folder.path().to_owned();
            let server = Mock::start(folder.path(), move |request| {
                Some((200, header.into(), fs::read(root.join(&request.path[1..])).ok()?))
            });
            let mut options = ImageryOptions::default();
            options.cache = Some(folder.path().join("cache"));
            let [first, again] = [(); 2].map(|()| {
                let url = server.url("tiles/{z}/{x}/{y}.png");
                let imagery =
                    Imagery::open_with(url, &options, |_| ControlFlow::Continue(())).unwrap();
                let mut studio = drape(Studio::new(&terrain), &imagery);
                assert!(coarse_tiles(&mut studio).is_empty());
                assert!(studio.renderer.take_errors().is_empty());
                server.requests().iter().filter(|request| request.sent > 0).count()
            });
            assert_eq!(again, if is_kept { 0 } else { first });
            // The view touches 4×2 tiles. Two more cover all the terrain.
            assert!(first <= 8 + 2, "{first} tiles");
        }
    }

    #[test]
    fn an_archive_of_tiles_is_read_in_ranges() {
        let folder = tempfile::tempdir().unwrap();
        let (terrain, mut tiles) = (pyramid(folder.path()), Vec::new());
        for (up, i) in (0..4).flat_map(|up| (0..64 >> (2 * up)).map(move |i| (up, i))) {
            let (z, [x, y]) =
                (DEEPEST - up, ((FIRST >> up) + UVec2::new(i % (8 >> up), i / (8 >> up))).into());
            tiles.push((
                [z, x, y],
                fs::read(folder.path().join(format!("tiles/{z}/{x}/{y}.png"))).unwrap(),
            ));
        }
        let archive = crate::remote::pmtiles::archive(&tiles, "{}");
        fs::write(folder.path().join("a.pmtiles"), &archive).unwrap();
        let server = Mock::start(folder.path(), |_| None);
        let imagery = Imagery::open(server.url("a.pmtiles")).unwrap();
        assert!(coarse_tiles(&mut drape(Studio::new(&terrain), &imagery)).is_empty());
        let sent: usize = server.requests().iter().map(|request| request.sent).sum();
        assert!(sent < archive.len() / 4, "{sent} of {} bytes", archive.len());
    }

    #[test]
    fn a_view_past_the_deepest_zoom_asks_for_little_and_fails_in_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let (terrain, server) = (pyramid(folder.path()), Mock::start(folder.path(), |_| None));
        let imagery = Imagery::open(server.url("tiles/{z}/{x}/{y}.png")).unwrap();
        let mut studio = drape(Studio::new(&terrain), &imagery);
        let drawn = shoot(&mut studio, &map_view(CORNER.as_dvec2() + 0.5 - 0.5 / 32.0, 1.0 / 32.0));
        // Enlarging rounds off the peak at a pixel's centre.
        let own = noise(CORNER + UVec2::new(3, 2))
            .into_iter()
            .zip(&drawn[4 * (64 * SIZE.x + 96) as usize..]);
        assert!(own.into_iter().all(|(own, drawn)| own.abs_diff(*drawn) < 90));
        assert!(studio.renderer.take_errors().iter().all(|error| error.is_absence));
        let deep =
            |path: &str| path.split('/').nth(2).is_some_and(|zoom| zoom > "14" && zoom.len() == 2);
        let asked = server.requests().iter().filter(|request| deep(&request.path)).count();
        assert!(asked < 30, "{asked} tiles");
    }

    #[test]
    fn a_server_that_fails_leaves_the_picture_coarse_and_is_named_once() {
        let folder = tempfile::tempdir().unwrap();
        let (terrain, is_down) = (pyramid(folder.path()), Arc::new(AtomicBool::new(false)));
        let down = is_down.clone();
        let server =
            Mock::start(folder.path(), move |_| reply(403, "").filter(|_| down.load(SeqCst)));
        let imagery = Imagery::open(server.url("tiles/{z}/{x}/{y}.png?key=secret")).unwrap();
        let mut studio = drape(Studio::new(&terrain), &imagery);
        shoot(&mut studio, &map_view(DVec2::ZERO, terrain.extent_m().x / 128.0));
        is_down.store(true, SeqCst);
        assert!(strays(&shoot(&mut studio, &close_up()), |_| [90, 60, 30]).is_empty());
        let errors = studio.renderer.take_errors();
        assert!(errors.len() == 1 && !errors[0].to_string().contains("secret"), "{errors:?}");
        assert!(studio.renderer.outage().is_some() && studio.renderer.next_retry().is_some());
    }
}
