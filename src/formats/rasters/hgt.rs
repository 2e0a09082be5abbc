//! SRTM tiles: one degree square of big-endian 16-bit metres, placed by the file's name.

use std::ops::Range;
use std::path::Path;

use glam::DVec2;

use crate::formats::decode::chunks::Chunks;
use crate::formats::decode::layout::Layout;
use crate::formats::decode::pixels::{Pixels, Sample};
use crate::formats::decode::raster::{Placement, Raster, cells};
use crate::geo::Crs;
use crate::io::fault::{Result, refuse};
use crate::io::input::Codec;

/// The width and height of a tile of so many bytes. Sides are odd, which also keeps a file that
/// was cut at a round length from passing as a smaller tile.
pub(crate) fn size_of(bytes: u64) -> Option<[u32; 2]> {
    let side = (bytes / 2).isqrt();
    match bytes {
        // North of 50°, some 1″ tiles have half the columns.
        12_970_802 => Some([1801, 3601]),
        _ => (side * side * 2 == bytes && side % 2 == 1 && side > 1).then_some([side as u32; 2]),
    }
}

/// A tile called `name`, of `bytes` once the `stored` part of the file is decoded.
pub(crate) fn open(
    path: &Path,
    name: &str,
    stored: Range<u64>,
    codec: Codec,
    bytes: u64,
) -> Result<Raster> {
    let Some(size) = size_of(bytes) else {
        refuse!(
            "the file is cut off or is no SRTM tile: it has {bytes} bytes, where a tile of \
             1201×1201 has 2884802 and one of 3601×3601 has 25934402"
        );
    };
    let flat = Layout::flat(path, stored, size, Pixels::plain(Sample::I16));
    let chunks = Chunks::new(Layout { codec, big_endian: true, ..flat })?;
    let mut raster = Raster::new(size, Sample::I16, chunks);
    raster.nodata = Some(-32768.0);
    raster.crs = Crs::epsg(4326);
    raster.crs.vertical_m = Some(1.0);
    let step = DVec2::new(1.0, -1.0) / cells(size);
    let corner = south_west_corner(name).unwrap_or_else(|| {
        raster.notes.push(
            "its name does not say where it lies, as N45E006.hgt does, so it is put on the \
             equator; rename it or give --spacing"
                .into(),
        );
        DVec2::new(0.0, -0.5)
    });
    raster.placement = Some(Placement { origin: corner + DVec2::Y, step });
    Ok(raster)
}

/// The longitude and latitude in a name that holds, say, `N45E006` or `n45_e006`.
fn south_west_corner(name: &str) -> Option<DVec2> {
    let name = name.to_ascii_lowercase().replace(['_', '-'], "");
    name.as_bytes().windows(7).find_map(|word| {
        let degrees = |letter: u8, letters: &[u8; 2], digits: &[u8]| {
            let sign = [1.0, -1.0][letters.iter().position(|&known| known == letter)?];
            Some(sign * f64::from(str::from_utf8(digits).ok()?.parse::<u8>().ok()?))
        };
        let latitude = degrees(word[0], b"ns", &word[1..3])?;
        let longitude = degrees(word[3], b"ew", &word[4..])?;
        ((-90.0..90.0).contains(&latitude) && longitude.abs() <= 180.0)
            .then_some(DVec2::new(longitude, latitude))
    })
}
