//! Brings a georeferenced picture onto a terrain's axes.
//!
//! The columns of a map that repeats round the body are counted on past its seam, so that a
//! terrain across 180° sees one unbroken picture.

use glam::{DVec2, UVec2};

use super::raster::Raster;
use crate::formats::picture::Picture;
use crate::geo::{Conversion, Georef};

/// A box is followed through a conversion at so many places a side.
const PROBES: u32 = 33;

/// No warp makes a side longer than this, or than it was.
const MAX_SIDE: f64 = 16384.0;

/// The part over a terrain of so many cells, and its north-west and south-east corners in cells.
pub(super) fn by_place(
    picture: &Picture,
    own: &Georef,
    terrain: &Georef,
    cells: UVec2,
) -> Result<(Raster, [DVec2; 2]), String> {
    let size = UVec2::new(picture.width, picture.height);
    let conversion = Conversion::new([(terrain, cells), (own, size - 1)])?;
    let (size, cells) = (size.as_dvec2(), cells.as_dvec2());
    let off_the_terrain = || {
        let [terrain, own] =
            [(terrain, cells), (own, size)].map(|(it, size)| it.origin + it.step * size / 2.0);
        format!(
            "it lies off the terrain: its middle is at {:.4}, {:.4} and the terrain's at {:.4}, \
             {:.4}; if its place or system is wrong, mend its world file or .prj, or remove them \
             to stretch it over the terrain",
            own.x, own.y, terrain.x, terrain.y
        )
    };
    let to_pixel = |cell| Some(conversion.forward(cell)? + 0.5);
    let to_cell = |pixel: DVec2| conversion.backward(pixel - 0.5);

    // The terrain's outline alone would miss a pole within it.
    let mut pixels: Vec<_> = probes([DVec2::ZERO, cells]).filter_map(to_pixel).collect();
    if !conversion.keeps_axes() {
        let middle = to_pixel(cells / 2.0).unwrap_or(size / 2.0);
        let is_over = |pixel: &DVec2| {
            to_cell(*pixel).is_some_and(|cell| cell == cell.clamp(DVec2::ZERO, cells))
        };
        let over = probes([DVec2::ZERO, size]).filter(is_over);
        pixels.extend(over.map(|pixel| pixel.with_x(conversion.column_near(pixel.x, middle.x))));
    }
    let [first, end] = bounds(pixels);

    // Columns are counted from the first copy of the picture that reaches the terrain.
    let turn = conversion.turn.filter(|&turn| turn >= 1.0);
    let (west, east) = turn.map_or((0.0, size.x), |turn| {
        let copies = [((first.x - size.x) / turn).floor() + 1.0, (end.x / turn).ceil() - 1.0];
        let west = if first.x >= 0.0 && end.x <= size.x { 0.0 } else { copies[0] * turn };
        (west, (copies[1] * turn).min(west + 2.0 * turn) + size.x)
    });
    let shift = DVec2::X * west;
    let (first, end, size) = (first - shift, end - shift, size.with_x(east - west));
    if !(first.cmplt(size) & end.cmpgt(DVec2::ZERO)).all() || size.x < 0.5 {
        return Err(off_the_terrain());
    }
    // A pixel more on each side is there to be filtered with, and more where an outline bulges.
    let rim = if conversion.keeps_axes() { DVec2::ONE } else { 1.0 + (end - first) / 256.0 };
    let (first, end) = ((first - rim).as_uvec2(), (end + rim + 1.0).min(size.round()).as_uvec2());
    let column = |x: u32| match turn {
        Some(turn) if x >= picture.width => ((f64::from(x) + 0.5) % turn) as u32,
        _ => x,
    };
    let columns: Vec<_> = (first.x..end.x).map(column).collect();
    if columns.len() as u64 > 4 * u64::from(picture.width).max(MAX_SIDE as u64) {
        return Err("it lies on both sides of the terrain, so far apart that it cannot be held \
                    as one picture; cut it with gdal_translate -projwin"
            .into());
    }
    let raster = Raster::cut(picture, &columns, first.y..end.y);
    let [first, end] = [first, end].map(|corner| corner.as_dvec2() + shift);

    let reached: Option<Vec<_>> = probes([first, end]).map(to_cell).collect();
    let [from, to] = reached.map_or([DVec2::ZERO, cells], bounds);
    if conversion.keeps_axes() {
        return Ok((raster, [from, to]));
    }
    let rim = (to - from) / 256.0;
    let [from, to] = [from - rim, to + rim].map(|it| it.clamp(DVec2::splat(-0.5), cells + 0.5));
    if !from.cmplt(to).all() {
        return Err(off_the_terrain());
    }
    // As many pixels each way as it has, or as square ones would need if it is turned.
    let (had, sides) = (raster.size.as_dvec2(), (to - from) * terrain.step.abs());
    let square = sides * (had.element_product() / sides.element_product()).sqrt();
    let size =
        had.max(square.min(DVec2::splat(MAX_SIDE)).min(DVec2::splat(2.0 * had.max_element())));
    let raster = raster.warped(size.as_uvec2(), |share| {
        let pixel = to_pixel(from + (to - from) * share)?;
        Some(pixel.with_x(conversion.column_near(pixel.x, first.x.midpoint(end.x))) - first)
    });
    if raster.rgba.iter().all(|pixel| pixel[3] == 0)
        && picture.rgba.iter().all(|pixel| pixel[3] > 0)
    {
        return Err(off_the_terrain());
    }
    Ok((raster, [from, to]))
}

fn probes([first, last]: [DVec2; 2]) -> impl Iterator<Item = DVec2> {
    let shares = (0..PROBES * PROBES).map(|i| UVec2::new(i % PROBES, i / PROBES).as_dvec2());
    shares.map(move |share| first + (last - first) * share / f64::from(PROBES - 1))
}

fn bounds(points: Vec<DVec2>) -> [DVec2; 2] {
    (points.into_iter())
        .fold([DVec2::MAX, DVec2::MIN], |[low, high], point| [low.min(point), high.max(point)])
}
