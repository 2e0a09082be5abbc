//! Where pictures land on terrains, and what filtering keeps.

use super::*;
use crate::geo::Locator;

fn georef(crs: &str, origin: [f64; 2], step: f64) -> Georef {
    let (origin, step) = (origin.into(), DVec2::new(step, -step));
    Georef { origin, step, geographic: crs == "EPSG:4326", crs: crs.into() }
}

/// 100×100 pixels, whose red and green are their column and row.
fn chart(georef: Georef) -> Imagery {
    let rgba = (0..10_000).map(|i| [(i % 100) as u8, (i / 100) as u8, 0, 255]).collect();
    let picture =
        Picture { width: 100, height: 100, rgba, georef: Some(georef), notes: Vec::new() };
    Imagery { name: "chart.tif".into(), picture: Arc::new(picture) }
}

const SHAPE: Shape = Shape { width: 41, height: 41, spacing_m: DVec2::splat(30.0) };

fn colour_over(fitted: &Fitted, cell: DVec2) -> [u8; 4] {
    let Fitted { raster, corners: [first, last] } = fitted;
    let pixel = ((cell - first) / (last - first) * raster.size.as_dvec2()).as_uvec2();
    raster.rgba[(pixel.y * raster.size.x + pixel.x) as usize]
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
        let fitted = picture.fit(SHAPE, Some(&georef("EPSG:4326", [-104.7, 40.5], 0.005))).unwrap();
        assert!(fitted.raster.size.max_element() < 26);
        assert_eq!(colour_over(&fitted, DVec2::new(10.0, 20.0)), [35, 60, 0, 255]);
    }
}

#[test]
fn a_picture_in_degrees_is_warped_onto_a_terrain_in_utm() {
    let picture = chart(georef("EPSG:4326", [-121.71, 45.38], 0.0002));
    let terrain = georef("EPSG:32610", [601798.20, 5024875.99], 30.0);
    let fitted = picture.fit(SHAPE, Some(&terrain)).unwrap();
    let [column, row, ..] = colour_over(&fitted, DVec2::ZERO);
    assert!(column.abs_diff(50) <= 1 && row.abs_diff(50) <= 1, "{column}, {row}");
}

#[test]
fn a_picture_that_cannot_be_placed_is_refused_by_name() {
    let terrain = georef("EPSG:32610", [6e5, 5e6], 30.0);
    for (crs, east, cause) in [("EPSG:32610", 7e5, "off the terrain"), ("EPSG:27200", 6e5, "27200")]
    {
        let error = chart(georef(crs, [east, 5e6], 30.0)).fit(SHAPE, Some(&terrain)).err().unwrap();
        assert!(error.name == "chart.tif" && error.cause.contains(cause), "{error}");
    }
    assert!(Imagery::from_rgba([2, 2], &[0; 15]).is_err());
}

#[test]
fn mipmaps_average_light_and_ignore_the_colour_of_what_is_transparent() {
    let halved = |pixels: [[u8; 4]; 2]| {
        let imagery = Imagery::from_rgba([2, 1], pixels.as_flattened()).unwrap();
        imagery.fit(SHAPE, None).unwrap().raster.halved().rgba
    };
    assert_eq!(halved([[255; 4], [0, 0, 0, 255]]), [[180, 180, 180, 255]]);
    assert_eq!(halved([[200, 0, 0, 255], [0, 255, 0, 0]]), [[100, 0, 0, 128]]);
}
