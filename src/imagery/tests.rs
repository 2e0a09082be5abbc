//! Where pictures land on terrains, and what filtering keeps.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use glam::{DVec2, UVec2};

use super::*;
use crate::formats::picture::pyramid::{CHUNK, Chunks, Found, Level};
use crate::geo::Locator;
use crate::io::fault::Fault;
use crate::lod::PageId;

fn georef(crs: &str, origin: [f64; 2], step: f64) -> Georef {
    let (origin, step) = (origin.into(), DVec2::new(step, -step));
    Georef { origin, step, geographic: crs == "EPSG:4326", crs: crs.into() }
}

/// 100×100 pixels, whose red and green are their column and row.
fn chart(georef: Georef) -> Imagery {
    let rgba = (0..10_000).map(|i| [(i % 100) as u8, (i / 100) as u8, 0, 255]).collect();
    let about = About { georef: Some(georef), ..About::default() };
    let raster = Raster { size: UVec2::splat(100), rgba };
    Imagery::of(Source::Pictures(vec![
        Picture::in_memory("chart.tif".into(), about, raster).into(),
    ]))
}

/// On a terrain of 41×41 samples.
fn fit(imagery: &Imagery, georef: &Georef) -> Result<Canvas, ReadError> {
    Canvas::new(imagery, &Site { cells: UVec2::splat(40), georef: Some(georef), hems: [0.0; 4] })
}

/// The texels of the finest level over places on the terrain.
fn colours_over(canvas: &Canvas, cells: impl Iterator<Item = DVec2>) -> Vec<[u8; 4]> {
    let mut pages = HashMap::new();
    let colour = |cell: DVec2| {
        let texel = ((cell - canvas.origin) * canvas.density).as_uvec2();
        let (id, at) = (PageId { level: 0, at: texel / PAGE_TEXELS }, texel % PAGE_TEXELS + GUTTER);
        pages.entry(id).or_insert_with(|| canvas.paint(id, [Part::ALL; 2])).squares[0].row(at.y)
            [at.x as usize]
    };
    cells.map(colour).collect()
}

fn colour_over(canvas: &Canvas, cell: DVec2) -> [u8; 4] {
    colours_over(canvas, [cell].into_iter())[0]
}

/// Only its coarsest level has anything, which is stripes, and nothing can be read while it `is_away`.
fn served(is_away: Arc<AtomicBool>) -> Picture {
    let level = |number: u32| {
        let is_away = is_away.clone();
        let read = move |_| match (is_away.load(SeqCst), number) {
            (true, _) => Err(Fault::Bad("it is away".into())),
            (_, 7) => Ok(Found::Pixels(Raster {
                size: UVec2::splat(CHUNK),
                rgba: [[0, 0, 0, 255], [200, 0, 0, 255]].repeat(1 << 15),
            })),
            _ => Ok(Found::Absent),
        };
        let (size, scale) =
            (UVec2::splat(CHUNK << (7 - number)), DVec2::splat((1 << number).into()));
        Level { size, chunk: UVec2::splat(CHUNK), scale, chunks: Chunks::Read(Box::new(read)) }
    };
    Picture::new("served".into(), About::default(), (0..8).map(level).collect(), 1)
}

#[test]
fn enlarged_chunks_meet_without_a_seam() {
    let (picture, chunks) = (served(Arc::default()), chunks::ChunkCache::default());
    let across = [UVec2::new(CHUNK - 4, 0), UVec2::new(CHUNK + 4, 1)];
    let window = chunks.window((&picture, 6), across).raster.unwrap();
    assert!(window.rgba.iter().map(|it| it[0]).eq([50, 50, 150, 150].repeat(2)));
}

#[test]
fn a_coarse_chunk_outlasts_a_failure_and_what_failed_is_made_again() {
    let is_away = Arc::new(AtomicBool::new(true));
    let (picture, chunks) = (served(is_away.clone()), chunks::ChunkCache::default());
    let is_shown =
        |level, at| chunks.get(&picture, level, at).raster.is_some_and(|it| it.is_opaque());
    assert!(!is_shown(7, UVec2::ZERO));
    is_away.store(false, SeqCst);
    // It is absent, and what stands in for it has failed.
    assert!(!is_shown(6, UVec2::ZERO));
    chunks.forget_flawed();
    assert!(is_shown(6, UVec2::ZERO));
    // More than are kept, in one corner.
    assert!((0..256).all(|i| is_shown(0, UVec2::new(i % 16, i / 16))));
    is_away.store(true, SeqCst);
    assert!(is_shown(0, UVec2::splat(127)));
}

#[test]
fn projections_agree_with_proj() {
    for (crs, degrees, metres) in [
        ("EPSG:32610", [-121.7, 45.37], [601798.20, 5024875.99]),
        ("WGS_1984_UTM_Zone_19S", [-70.01, -32.65], [405277.19, 6387062.55]),
        ("EPSG:3857", [6.86, 45.83], [763651.71, 5753148.33]),
    ] {
        let locator = Locator::new(&georef(crs, [0.0; 2], 1.0), UVec2::ONE, DVec2::ONE).unwrap();
        let ([lon, lat], ground) = (degrees, DVec2::from(metres) * DVec2::new(1.0, -1.0));
        assert!(locator.position_m(lon, lat).unwrap().abs_diff_eq(ground, 0.2), "{crs}");
        assert!(
            locator.lon_lat(ground.x, ground.y).unwrap().abs_diff_eq(degrees.into(), 2e-6),
            "{crs}"
        );
    }
}

#[test]
fn a_picture_is_cut_to_the_terrain_whichever_way_longitude_is_counted() {
    for west in [-105.0, 255.0] {
        let picture = chart(georef("EPSG:4326", [west, 41.0], 0.01));
        let fitted = fit(&picture, &georef("EPSG:4326", [-104.7, 40.5], 0.005)).unwrap();
        assert!(fitted.root == 0);
        assert_eq!(colour_over(&fitted, DVec2::new(10.0, 20.0)), [35, 60, 0, 255]);
    }
}

#[test]
fn a_picture_in_degrees_is_warped_onto_a_terrain_in_utm() {
    let picture = chart(georef("EPSG:4326", [-121.71, 45.38], 0.0002));
    let terrain = georef("EPSG:32610", [601798.20, 5024875.99], 30.0);
    let fitted = fit(&picture, &terrain).unwrap();
    let [column, row, ..] = colour_over(&fitted, DVec2::ZERO);
    assert!(column.abs_diff(50) <= 1 && row.abs_diff(50) <= 1, "{column}, {row}");
}

#[test]
fn a_picture_that_cannot_be_placed_is_refused_by_name() {
    let terrain = georef("EPSG:32610", [6e5, 5e6], 30.0);
    for (crs, east, cause) in [("EPSG:32610", 7e5, "off the terrain"), ("EPSG:27200", 6e5, "27200")]
    {
        let error = fit(&chart(georef(crs, [east, 5e6], 30.0)), &terrain).err().unwrap();
        assert!(error.name == "chart.tif" && error.cause.contains(cause), "{error}");
    }
    assert!(Imagery::from_rgba([2, 2], &[0; 15]).is_err());
}

#[test]
fn mipmaps_average_light_and_ignore_the_colour_of_what_is_transparent() {
    let halved =
        |pixels: [[u8; 4]; 2]| Raster::from_straight([2, 1].into(), pixels.into()).halved().rgba;
    assert_eq!(halved([[255; 4], [0, 0, 0, 255]]), [[180, 180, 180, 255]]);
    assert_eq!(halved([[200, 0, 0, 255], [0, 255, 0, 0]]), [[100, 0, 0, 128]]);
}

#[test]
fn a_picture_of_the_world_has_no_seam_at_180_degrees_or_at_a_pole() {
    let mut world = georef("EPSG:4326", [-178.2, 89.1], 3.6);
    world.step.y = -1.8;
    let world = chart(world);
    // From 160° to 200°, in degrees and in Mercator about the Pacific.
    for terrain in [
        georef("EPSG:4326", [160.0, 20.0], 1.0),
        georef("EPSG:3832", [1_113_195.0, 2e6], 111_319.5),
    ] {
        let fitted = fit(&world, &terrain).unwrap();
        for (cell, column) in [(0.5, 94), (14.6, 98), (25.4, 1), (39.0, 5)] {
            let [red, _, _, alpha] = colour_over(&fitted, DVec2::new(cell, 20.0));
            assert!(red.abs_diff(column) <= 1 && alpha == 255, "{}: {red} at {cell}", terrain.crs);
        }
    }
    let fitted = fit(&world, &georef("EPSG:3031", [-21e5, 19e5], 1e5)).unwrap();
    assert!(
        colours_over(&fitted, place::probes([DVec2::ZERO, DVec2::splat(39.9)]))
            .iter()
            .all(|pixel| pixel[3] == 255)
    );
    let [column, row, ..] = colour_over(&fitted, DVec2::new(36.0, 19.0));
    assert!(column.abs_diff(75) <= 2 && row.abs_diff(92) <= 1, "{column}, {row}");
}

/// A TIFF of 50×50 floats in four bands, of which the last is not alpha.
fn stack(
    metadata: &str,
    pixel: impl Fn(u32) -> [f32; 4],
    bands: Option<[u32; 3]>,
) -> Result<Imagery, ReadError> {
    use tiff::tags::Tag;
    let file = tempfile::Builder::new().suffix(".tif").tempfile().unwrap();
    let mut encoder = tiff::encoder::TiffEncoder::new(file.as_file()).unwrap();
    let mut image = encoder.new_image::<tiff::encoder::colortype::RGBA32Float>(50, 50).unwrap();
    image.encoder().write_tag(Tag::PhotometricInterpretation, 1u16).unwrap();
    image.encoder().write_tag(Tag::ExtraSamples, &[0u16; 3][..]).unwrap();
    image.encoder().write_tag(Tag::Unknown(42112), metadata).unwrap();
    image.write_data(&(0..2500).flat_map(pixel).collect::<Vec<_>>()).unwrap();
    Imagery::read(file.path(), bands)
}

fn first_pixels(imagery: &Imagery) -> Vec<[u8; 4]> {
    let canvas =
        Canvas::new(imagery, &Site { cells: UVec2::splat(50), georef: None, hems: [0.0; 4] });
    colours_over(&canvas.unwrap(), (0..3).map(|x| DVec2::new(f64::from(x) + 0.5, 0.5)))
}

#[test]
fn bands_are_chosen_by_their_descriptions_and_stretched_past_glints_and_gaps() {
    let pixel = |i| match i {
        0 => [9e4; 4],
        1 => [1.0, f32::NAN, 1.0, 1.0],
        _ => [100.0, 200.0, 300.0, 200.0],
    };
    let item = |(band, name): (usize, &str)| {
        format!(r#"<Item sample="{band}" role="description">{name}</Item>"#)
    };
    let described = |names: [&str; 4]| names.into_iter().enumerate().map(item).collect::<String>();
    for (names, bands, colour, note) in [
        (["", "", "", ""], None, [0, 128, 255, 255], "bands 1, 2 and 3 of 4"),
        (["Blue", "Green", "Red", "Red edge"], None, [255, 128, 0, 255], "bands 3, 2 and 1 of 4"),
        (["B02", "B03", "B04", "B08"], None, [255, 128, 0, 255], "Sentinel"),
        (["Blue", "Green", "Red", "NIR"], Some([2, 1, 4]), [255, 0, 255, 255], "from 100 to 200"),
    ] {
        let imagery = stack(&described(names), pixel, bands).unwrap();
        assert_eq!(first_pixels(&imagery), [[255; 4], [0; 4], colour], "{names:?}");
        assert!(imagery.notes()[0].contains(note), "{:?}", imagery.notes());
    }
    assert!(stack("", pixel, Some([5, 1, 1])).unwrap_err().cause.contains("from 1 to 4"));
}

#[test]
fn the_shared_pictures_look_like_their_twins() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data/cases");
    if !folder.is_dir() {
        let word = b"skipped data/cases: there is no ../shared\n";
        return std::io::Write::write_all(&mut std::io::stderr(), word).unwrap();
    }
    let path = |name: &str| folder.join(name).with_extension("tif");
    for [terrain, case, twin] in [
        ["flat", "collar_cog_jpeg", "collar_alpha"],
        ["flat", "jpeg_rgbn", "rgb"],
        ["nan_dem", "nodata_nan", "nodata_9999"],
        ["glint_dem", "rgb_one_glint", "rgb_no_glint"],
        ["glint_dem", "stack_default_tags", "rgb_no_glint"],
        ["dem_27700", "image_3857", "image_27700"],
        ["pacific_160_200", "world_pm180", "pacific_picture"],
        ["mga55", "mga55_picture", "mga55_warped"],
    ] {
        let options = crate::formats::ReadOptions::default();
        let Ok(crate::formats::Elevation::Grid(terrain)) =
            crate::formats::open_elevation(&[path(terrain)], &options, &mut Default::default())
        else {
            panic!("{case}");
        };
        let site =
            Site { cells: terrain.shape.cells(), georef: terrain.georef.as_ref(), hems: [0.0; 4] };
        let [own, twin] = [case, twin].map(|key| {
            let share = |i| (DVec2::new(f64::from(i % 40), f64::from(i / 40)) + 0.37) / 40.0;
            let canvas = Canvas::new(&Imagery::open(path(key)).unwrap(), &site).unwrap();
            colours_over(&canvas, (0..1600).map(|i| share(i) * site.cells.as_dvec2()))
                .into_flattened()
        });
        let mean =
            own.iter().zip(twin).map(|(a, b)| f64::from(a.abs_diff(b))).sum::<f64>() / 6400.0;
        assert!(mean < 2.0, "{case}: {mean}");
    }
}
