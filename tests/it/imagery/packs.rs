//! Imagery within a pack.

use std::fs;
use std::ops::ControlFlow;

use geomip::glam::{DVec2, UVec2};
use geomip::{Camera, ReadOptions, Shading, Sun, Terrain};

use super::single::photograph;
use super::tiles::pyramid;
use super::{drape, imagery, map_view, picture, shoot, strays};
use crate::common::{geomip, json, stderr};
use crate::picture::Studio;

/// As [`drape`] does, with whatever imagery the terrain brings.
fn as_packed(terrain: &Terrain, camera: &Camera) -> (Vec<u8>, Studio) {
    let mut studio = Studio::new(terrain);
    studio.renderer.settings.shading = Shading::Hillshade;
    studio.renderer.settings.sun = Sun::new(0.0, 90.0);
    (shoot(&mut studio, camera), studio)
}

#[test]
fn a_pack_holds_its_imagery_compressed_and_names_what_is_damaged() {
    let (folder, go_on) =
        (tempfile::tempdir().unwrap(), |_: geomip::Progress| ControlFlow::Continue(()));
    let (in_memory, file) = (pyramid(folder.path()), folder.path().join("a.gmip"));
    let options = ReadOptions::default().spacing_m([16.0; 2]);
    let bare = Terrain::pack(&[folder.path().join("ground.asc")], &options, &file, go_on).unwrap();
    let photo = imagery(UVec2::splat(512), photograph);
    assert!(bare.imagery().unwrap().is_none());
    assert!(in_memory.pack_with_imagery(&photo, &file, go_on).is_err());
    let packed = bare.pack_with_imagery(&photo, &file, go_on).unwrap();
    let mut bytes = fs::read(&file).unwrap();
    assert!(bytes.len() < 512 * 512 * 3 / 4, "{} bytes", bytes.len());

    for camera in [map_view(DVec2::splat(100.0), 1.0), map_view(DVec2::ZERO, 7.0)] {
        let source = shoot(&mut drape(Studio::new(&bare), &photo), &camera);
        let differences =
            as_packed(&packed, &camera).0.into_iter().zip(&source).map(|(a, b)| a.abs_diff(*b));
        let mean = differences.map(f64::from).sum::<f64>() / source.len() as f64;
        assert!(mean < 2.0, "{mean} shades");
    }

    // The first chunk follows the prelude.
    bytes[500] ^= 1;
    fs::write(&file, bytes).unwrap();
    let (_, mut studio) = as_packed(&Terrain::open(&file).unwrap(), &map_view(DVec2::ZERO, 1.0));
    let errors = studio.renderer.take_errors();
    assert!(errors.len() == 1 && errors[0].cause.contains("chunk 0, 0"), "{errors:?}");
}

#[test]
fn the_program_packs_layers_with_their_credit_and_keeps_them_when_it_packs_again() {
    let folder = tempfile::tempdir().unwrap();
    pyramid(folder.path());
    picture(UVec2::ONE, |_| [0, 0, 255]).save(folder.path().join("blue.png")).unwrap();
    let run = |line: &str, status| {
        stderr(
            geomip()
                .current_dir(&folder)
                .env("XDG_CACHE_HOME", folder.path())
                .args(line.split(' ')),
            status,
        )
    };
    let layers = "--imagery blue.png --imagery tiles --imagery-zoom 13 --imagery-credit Us";
    run(&format!("pack ground.asc --spacing 32 {layers} -o a.gmip"), 0);
    // A download may come without its ending.
    fs::rename(folder.path().join("a.gmip"), folder.path().join("a")).unwrap();
    run("pack a -o b.gmip", 0);
    run("render ground.asc --imagery a --size 64x36 --shading plain -o a.png", 0);
    let has_imagery =
        |name| json(geomip().arg("info").arg(folder.path().join(name)))["imagery"].take();
    assert!(has_imagery("a") == true && has_imagery("b.gmip") == true);

    let mut bytes = fs::read(folder.path().join("a")).unwrap();
    let credit = bytes.windows(5).rposition(|it| it == b":\"Us\"").unwrap();
    bytes[credit] ^= 1;
    fs::write(folder.path().join("a"), bytes).unwrap();
    assert!(run("info a", 0).contains("only its heights") && has_imagery("a") == false);

    let before = folder.path().read_dir().unwrap().count();
    fs::write(folder.path().join("tiles/13/4501/4097.png"), "<html>").unwrap();
    assert!(run("pack ground.asc --imagery tiles -o b.gmip", 1).contains("13/4501/4097"));
    assert_eq!(folder.path().read_dir().unwrap().count(), before);
    fs::remove_dir_all(folder.path().join("tiles")).unwrap();

    #[cfg(feature = "http")]
    let path = crate::remote::mock::Mock::start(folder.path(), |_| None).url("b.gmip");
    #[cfg(not(feature = "http"))]
    let path = folder.path().join("b.gmip");
    let terrain = Terrain::open(path).unwrap();
    assert_eq!(terrain.imagery().unwrap().unwrap().attribution().as_deref(), Some("Us"));
    let off = strays(&as_packed(&terrain, &map_view(DVec2::splat(300.0), 1.0)).0, |_| [90, 60, 30]);
    assert!(!off.is_empty() && off.iter().all(|at| at.x > 350 && at.y > 195), "{:?}", off.first());
}

/// Level ground of 384 m under a gradient in JPEG, whose eastern quarter a lossless picture hides.
#[test]
fn the_first_pack_with_imagery_opens_whole() {
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/version-2-imagery.gmip");
    let terrain = Terrain::open(file).unwrap();
    assert_eq!(terrain.imagery().unwrap().unwrap().attribution().as_deref(), Some("geomip"));
    for north in [0, 168] {
        let (drawn, mut studio) =
            as_packed(&terrain, &map_view(DVec2::new(0.0, north.into()), 1.0));
        let colour = |at: UVec2| match at.x {
            ..288 => [at.x / 2, (north + at.y) / 2, 90].map(|it| it as u8 + 1),
            _ => [10, 200, 30],
        };
        // The green fades in over one of its four pixels, and the credit lies on it.
        let is_excused = |at: &UVec2| at.x.abs_diff(288) <= 48 || at.x > 300 && at.y > 195;
        assert_eq!(strays(&drawn, colour).into_iter().find(|at| !is_excused(at)), None);
        assert!(studio.renderer.take_errors().is_empty());
    }
}
