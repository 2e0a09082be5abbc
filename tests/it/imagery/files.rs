//! TIFFs with and without overviews, by path and by URL, and mosaics.

use std::fs;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::Command;

use geomip::glam::{DVec2, UVec2};
use geomip::{Imagery, ImageryOptions, PackError, Stage, Terrain};

use super::{drape, level_ground, map_view, noise, picture, shoot, strays};
use crate::picture::Studio;

const PIXELS: UVec2 = UVec2::new(1024, 512);

/// Runs one of GDAL's programs in a folder. False, with a word, where that is absent.
pub(super) fn gdal(folder: &Path, line: &str) -> bool {
    let mut words = line.split_whitespace();
    let Ok(output) = Command::new(words.next().unwrap()).args(words).current_dir(folder).output()
    else {
        let word = b"skipped a test: GDAL is not installed\n";
        return std::io::Write::write_all(&mut std::io::stderr(), word).is_err();
    };
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    true
}

fn assert_sharp(imagery: &Imagery, terrain: &Terrain, corner: UVec2) -> Studio {
    let mut studio = drape(Studio::new(terrain), imagery);
    let drawn = shoot(&mut studio, &map_view(corner.as_dvec2(), 1.0));
    assert_eq!(strays(&drawn, |at| noise(corner + at)).len(), 0, "{imagery:?}");
    assert!(studio.renderer.take_errors().is_empty());
    studio
}

#[test]
fn overviews_are_read_wherever_a_tiff_has_them_and_a_damaged_tile_is_coarse() {
    let folder = tempfile::tempdir().unwrap();
    picture(PIXELS, noise).save(folder.path().join("a.bmp")).unwrap();
    let lines = [
        "gdal_translate -of COG -co BLOCKSIZE=128 -co COMPRESS=DEFLATE a.bmp cog.tif",
        "gdal_translate -co INTERLEAVE=BAND a.bmp strips.tif",
        "gdaladdo -ro strips.tif 2 4 8",
    ];
    if !lines.iter().all(|line| gdal(folder.path(), line)) {
        return;
    }
    let (terrain, cog) = (level_ground(PIXELS.as_dvec2()), folder.path().join("cog.tif"));
    for name in ["cog.tif", "strips.tif"] {
        let imagery = Imagery::open(folder.path().join(name)).unwrap();
        let mut studio = assert_sharp(&imagery, &terrain, UVec2::new(600, 290));
        // GDAL's own overviews of the strips take one pixel of four, which no mean would.
        let half = shoot(&mut studio, &map_view(DVec2::ZERO, 2.0));
        assert_eq!(strays(&half, |at| noise(2 * at)).is_empty(), name == "strips.tif");
    }

    // The last tile of the finest level is the last in the file.
    let mut bytes = fs::read(&cog).unwrap();
    let end = bytes.len();
    bytes[end - 3000..end - 2000].fill(7);
    fs::write(&cog, bytes).unwrap();
    let mut studio = drape(Studio::new(&terrain), &Imagery::open(&cog).unwrap());
    let corner = UVec2::new(640, 296);
    let drawn = [(); 2].map(|()| shoot(&mut studio, &map_view(corner.as_dvec2(), 1.0)));
    let off = strays(&drawn[1], |at| noise(corner + at));
    assert!(off.len() > 10_000 && off.iter().all(|at| (corner + at).cmpge(PIXELS - 128).all()));
    let errors = studio.renderer.take_errors();
    assert!(errors.len() == 1 && errors[0].cause.contains("columns 896 to 1023"), "{errors:?}");
}

#[test]
#[cfg(feature = "http")]
fn a_cog_by_url_is_fetched_in_part() {
    let folder = tempfile::tempdir().unwrap();
    picture(2 * PIXELS, noise).save(folder.path().join("a.bmp")).unwrap();
    if !gdal(
        folder.path(),
        "gdal_translate -of COG -co BLOCKSIZE=128 -co COMPRESS=NONE a.bmp cog.tif",
    ) {
        return;
    }
    let server = crate::remote::mock::Mock::start(folder.path(), |_| None);
    let imagery = Imagery::open(server.url("cog.tif")).unwrap();
    assert_sharp(&imagery, &level_ground(2.0 * PIXELS.as_dvec2()), UVec2::new(1000, 500));
    let sent: usize = server.requests().iter().map(|request| request.sent).sum();
    // Of 171 tiles, the view touches 4×3. A few more cover all the terrain.
    assert!(sent < (12 + 4) * 128 * 128 * 3, "{sent} bytes");
}

/// Eight tiles with world files, and the terrain under them.
fn mosaic(folder: &Path) -> (Vec<PathBuf>, Terrain) {
    let header = "ncols 33\nnrows 17\nxllcenter 500000\nyllcenter 4000000\ncellsize 32\n";
    fs::write(folder.join("ground.asc"), format!("{header}{}", "0 ".repeat(33 * 17))).unwrap();
    let tile = |number: u32| {
        let (corner, path) =
            (UVec2::new(number % 4, number / 4) * 256, folder.join(format!("{number}.bmp")));
        picture(UVec2::splat(256), |at| noise(corner + at)).save(&path).unwrap();
        let [x, y] = [500_000.5 + f64::from(corner.x), 4_000_511.5 - f64::from(corner.y)];
        fs::write(path.with_extension("wld"), format!("1\n0\n0\n-1\n{x}\n{y}\n")).unwrap();
        path
    };
    ((0..8).map(tile).collect(), Terrain::open(folder.join("ground.asc")).unwrap())
}

#[test]
fn a_folder_of_tiles_has_no_seam_from_near_or_far() {
    let folder = tempfile::tempdir().unwrap();
    let (tiles, terrain) = mosaic(folder.path());
    let imagery = Imagery::open(folder.path()).unwrap();
    assert_eq!(imagery.notes().len(), 1);
    assert_sharp(&imagery, &terrain, UVec2::new(200, 150));

    tiles.iter().for_each(|path| picture(UVec2::splat(256), |_| [9; 3]).save(path).unwrap());
    let mut studio = drape(Studio::new(&terrain), &Imagery::open(folder.path()).unwrap());
    assert_eq!(strays(&shoot(&mut studio, &map_view(DVec2::ONE, 2.3)), |_| [9; 3]).len(), 0);

    fs::remove_file(tiles[3].with_extension("wld")).unwrap();
    assert!(Imagery::open(folder.path()).unwrap_err().name.ends_with("3.bmp"));
}

#[test]
fn overviews_are_made_once_and_again_when_their_picture_changes() {
    let folder = tempfile::tempdir().unwrap();
    let (tiles, terrain) = mosaic(folder.path());
    // So many are too many to be held in memory.
    let list = folder.path().join("list.txt");
    fs::write(&list, format!("# tiles\n0.bmp\r\n\n{}", "1.bmp\n".repeat(400))).unwrap();
    let mut options = ImageryOptions::default();
    options.cache = Some(folder.path().join("cache"));
    let stopped = Imagery::open_with(&list, &options, |_| ControlFlow::Break(()));
    let files = || folder.path().join("cache/overviews").read_dir().unwrap().count();
    assert!(matches!(stopped, Err(PackError::Stopped)) && files() == 0);
    let open = || {
        let mut made = 0;
        let imagery = Imagery::open_with(&list, &options, |now| {
            made += usize::from(now.stage == Stage::Overviews && now.done == 0);
            ControlFlow::Continue(())
        });
        (imagery.unwrap(), made)
    };
    assert_eq!(open().1, 2);
    let (imagery, made) = open();
    assert_eq!(made, 0);
    assert_sharp(&imagery, &terrain, UVec2::new(60, 20));
    picture(UVec2::splat(255), noise).save(&tiles[0]).unwrap();
    assert_eq!((open().1, files()), (1, 2));
}
