//! Tiles by their numbers, as web maps have them: from a folder, a URL template or PMTiles.
//!
//! A tile is only bytes here. Whether they are heights or colours is for the caller to say.

mod folder;
mod pmtiles;
#[cfg(feature = "http")]
mod template;

use std::f64::consts::TAU;
use std::ops::{Range, RangeInclusive};
use std::path::Path;
use std::sync::Arc;

use tempfile::TempDir;

use super::fault::Result;
use super::input::peek;
use super::origin::Origin;
use super::store::{self, Fetched};
pub(crate) use folder::files_in_folder;

/// The side of the Web Mercator square: the length of the equator.
pub(crate) const WORLD_M: f64 = 40_075_016.685_578_49;
/// The deepest zoom, at which a tile is 4 cm wide.
pub(crate) const MAX_ZOOM: u8 = 30;
/// The largest tile, which is four times 2048² floats.
const MAX_TILE_BYTES: u64 = 64 << 20;

/// A square of the Web Mercator world, of which zoom `z` has `2^z` a side. Y runs south.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TileId {
    pub z: u8,
    pub x: u32,
    pub y: u32,
}

impl TileId {
    pub fn parent(self) -> Option<Self> {
        Some(Self { z: self.z.checked_sub(1)?, x: self.x / 2, y: self.y / 2 })
    }

    pub fn children(self) -> [Self; 4] {
        [0, 1, 2, 3].map(|i| Self { z: self.z + 1, x: 2 * self.x + i % 2, y: 2 * self.y + i / 2 })
    }

    /// The same tile, counted from the other pole as TMS does.
    fn flipped(self) -> Self {
        Self { y: (1 << self.z) - 1 - self.y, ..self }
    }
}

impl std::fmt::Display for TileId {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{}/{}/{}", self.z, self.x, self.y)
    }
}

/// The tiles of one zoom within a box.
#[derive(Debug, Clone)]
pub(crate) struct TileBox {
    pub z: u8,
    pub x: Range<u32>,
    pub y: Range<u32>,
}

impl TileBox {
    pub fn world(z: u8) -> Self {
        Self { z, x: 0..1 << z, y: 0..1 << z }
    }

    /// The tiles that a box of west, south, east and north touches. There are two where it crosses
    /// 180°, and none where it lies past the ends of the map.
    pub fn over(bounds: [f64; 4], z: u8) -> Vec<Self> {
        let ([west, north, east, south], count) = (touched(bounds, z), 1i64 << z);
        let first = if east - west >= count { 0 } else { west.rem_euclid(count) };
        let end = first + (east - west).min(count);
        let columns = [first..end.min(count), 0..(end - count).max(0)];
        let (y, narrowed) =
            (north as u32..south as u32, |x: Range<i64>| x.start as u32..x.end as u32);
        let boxes = columns.map(|x| Self { z, x: narrowed(x), y: y.clone() });
        boxes.into_iter().filter(|it| !it.x.is_empty() && !it.y.is_empty()).collect()
    }

    /// The same box, out to the edges of the tiles that it touches.
    pub fn widened(bounds: [f64; 4], z: u8) -> [f64; 4] {
        let [west, north, east, south] =
            touched(bounds, z).map(|it| it as f64 / f64::from(1 << z) - 0.5);
        let latitude = |share: f64| (-share * TAU).sinh().atan().to_degrees();
        [360.0 * west, latitude(south), 360.0 * east, latitude(north)]
    }

    pub fn contains(&self, id: TileId) -> bool {
        self.x.contains(&id.x) && self.y.contains(&id.y)
    }

    /// Whether it has a tile and all its neighbours.
    pub fn holds_all_round(&self, id: TileId) -> bool {
        [(id.x, &self.x), (id.y, &self.y)]
            .iter()
            .all(|(at, all)| all.start < *at && at + 1 < all.end)
    }

    pub fn tiles(&self) -> impl Iterator<Item = TileId> {
        self.y.clone().flat_map(move |y| self.x.clone().map(move |x| TileId { z: self.z, x, y }))
    }
}

/// The first column and row that a box touches, and those after its last. Columns are not wrapped.
fn touched([west, south, east, north]: [f64; 4], z: u8) -> [i64; 4] {
    /// In tiles: far less than a pixel, and more than a header's seven decimals at most zooms.
    const SLACK: f64 = 1e-4;
    let count = f64::from(1 << z);
    let x = |longitude: f64| (longitude / 360.0 + 0.5) * count;
    let y =
        |latitude: f64| (0.5 - latitude.to_radians().tan().asinh() / TAU).clamp(0.0, 1.0) * count;
    let span = |low: f64, high: f64| {
        let slack = SLACK.min((high - low) / 4.0);
        [(low + slack).floor() as i64, (high - slack).ceil() as i64]
    };
    let east = if east < west { east + 360.0 } else { east };
    let ([west, east], [north, south]) = (span(x(west), x(east)), span(y(north), y(south)));
    [west, north, east, south]
}

/// What a source says of itself. A URL template says nothing.
#[derive(Debug, Clone, Default)]
pub(crate) struct About {
    pub zooms: Option<RangeInclusive<u8>>,
    /// West, south, east and north, in degrees.
    pub bounds: Option<[f64; 4]>,
    /// As the source has it, which may be HTML.
    pub attribution: Option<String>,
    /// How colours stand for heights, such as `terrarium`.
    pub encoding: Option<String>,
    /// Changes when the source does, where that can be known.
    pub version: String,
}

impl About {
    /// From TileJSON, or the like metadata of MBTiles and PMTiles.
    fn from_json(json: &serde_json::Value) -> Self {
        let text = |key| field(json, key);
        // MBTiles has them as text.
        let numbers: Vec<f64> = match json["bounds"].as_array() {
            Some(numbers) => numbers
                .iter()
                .filter_map(|it| it.as_f64().or_else(|| it.as_str()?.parse().ok()))
                .collect(),
            None => text("bounds")
                .unwrap_or_default()
                .split(',')
                .filter_map(|it| it.trim().parse().ok())
                .collect(),
        };
        let bounds = numbers.try_into().ok().filter(are_bounds);
        Self {
            bounds,
            attribution: text("attribution"),
            encoding: text("encoding"),
            ..Self::default()
        }
    }
}

/// The text under a key, unless it is blank.
fn field(json: &serde_json::Value, key: &str) -> Option<String> {
    json[key].as_str().map(str::trim).filter(|it| !it.is_empty()).map(String::from)
}

/// Writers leave zeros for none, and some write metres.
fn are_bounds(&[west, south, east, north]: &[f64; 4]) -> bool {
    west != east
        && west.abs().max(east.abs()) <= 360.0
        && -90.0 <= south
        && south < north
        && north <= 90.0
}

pub(crate) trait Tiles: Send + Sync {
    fn about(&self) -> &About;

    /// `None` if the source has no such tile.
    fn get(&self, id: TileId) -> Result<Option<Fetched>>;

    /// The tiles that it has in a box, with their stored bytes, in no order. It may stop once it has
    /// more than `most`. `None` if only asking for each tile tells.
    fn list(&self, within: &TileBox, most: usize) -> Result<Option<Vec<(TileId, u64)>>>;

    /// How many threads it takes to keep it busy.
    fn workers(&self) -> usize;
}

/// `None` if the path or URL does not name tiles. A URL names PMTiles by its extension.
pub(crate) fn open(path: &Path) -> Result<Option<Box<dyn Tiles>>> {
    let is_pmtiles = store::name(path).to_ascii_lowercase().ends_with(".pmtiles")
        || path.is_file() && peek(path, 0, 7).is_ok_and(|head| head == pmtiles::MAGIC);
    Ok(match store::as_url(path) {
        _ if is_pmtiles => Some(open_pmtiles(Origin::open(path)?)?),
        #[cfg(feature = "http")]
        Some(url) if is_template(path) => Some(Box::new(template::Template::new(url)?)),
        Some(_) => None,
        None => folder::Folder::open(path)?.map(|folder| Box::new(folder) as _),
    })
}

pub(crate) fn open_pmtiles(origin: Origin) -> Result<Box<dyn Tiles>> {
    Ok(Box::new(pmtiles::PmTiles::open(origin)?))
}

/// The tiles in a temporary folder, which lasts as long as they do.
pub(crate) fn open_scratch(scratch: Arc<TempDir>) -> Result<Option<Box<dyn Tiles>>> {
    let folder = folder::Folder::open(scratch.path())?;
    Ok(folder.map(|folder| Box::new(folder.holding(scratch)) as _))
}

pub(crate) fn is_template(path: &Path) -> bool {
    let text = path.to_string_lossy().to_ascii_lowercase();
    ["{z}", "{x}", "%7bz%7d"].iter().any(|mark| text.contains(mark))
}
