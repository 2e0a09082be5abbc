//! Imagery: how it is drawn, and where it comes from.

mod drawing;
mod files;
mod packs;
mod single;
mod tiles;

use geomip::glam::{DVec2, UVec2};
use geomip::{Camera, Imagery, Pose, Shading, Sun, Terrain};

use crate::picture::{SIZE, Studio};

/// Every pixel differs from its neighbours.
fn noise(at: UVec2) -> [u8; 3] {
    let hash =
        (at.x.wrapping_mul(0x9e37_79b9) ^ at.y.wrapping_mul(0x85eb_ca6b)).wrapping_mul(0x27d4_eb2f);
    let [_, red, green, blue] = (hash ^ hash >> 15).wrapping_mul(0x2c1b_3c6d).to_le_bytes();
    [red, green, blue]
}

fn picture(size: UVec2, colour: impl Fn(UVec2) -> [u8; 3]) -> image::RgbImage {
    image::RgbImage::from_fn(size.x, size.y, |x, y| colour(UVec2::new(x, y)).into())
}

fn imagery(size: UVec2, colour: impl Fn(UVec2) -> [u8; 3]) -> Imagery {
    let rgba = image::DynamicImage::from(picture(size, colour)).into_rgba8();
    Imagery::from_rgba(size.into(), &rgba).unwrap()
}

/// At height 0, with 32 cells a side.
fn level_ground(extent_m: DVec2) -> Terrain {
    Terrain::from_heights([33, 33], (extent_m / 32.0).to_array(), vec![0.0; 33 * 33]).unwrap()
}

/// Level ground shows the imagery's own colours in it.
fn drape(mut studio: Studio, imagery: &Imagery) -> Studio {
    studio.renderer.settings.shading = Shading::Hillshade;
    studio.renderer.settings.sun = Sun::new(0.0, 90.0);
    studio.renderer.set_imagery(Some(imagery)).unwrap();
    studio
}

/// Straight down, with the picture's north-west corner at a place, and pixels so wide.
fn map_view(corner_m: DVec2, pixel_m: f64) -> Camera {
    let middle = corner_m + SIZE.as_dvec2() / 2.0 * pixel_m;
    let height_m = f64::from(SIZE.y) / 2.0 * pixel_m * 3f64.sqrt();
    Camera::new(Pose::new([middle.x, height_m, middle.y], [middle.x, 0.0, middle.y]), SIZE)
}

fn shoot(studio: &mut Studio, camera: &Camera) -> Vec<u8> {
    studio.target.render(&mut studio.renderer, camera).unwrap();
    studio.target.rgba().unwrap()
}

/// The pixels that are more than a few shades from what is expected of them. A GPU places a
/// vertex, and blends texels, in steps of 1/256.
fn strays(rgba: &[u8], expected: impl Fn(UVec2) -> [u8; 3]) -> Vec<UVec2> {
    let pixels = (0..).map(|i| UVec2::new(i % SIZE.x, i / SIZE.x)).zip(rgba.chunks(4));
    let is_off = |(at, drawn): &(UVec2, &[u8])| {
        expected(*at).iter().zip(*drawn).any(|(a, b)| a.abs_diff(*b) > 4)
    };
    pixels.filter(is_off).map(|(at, _)| at).collect()
}
