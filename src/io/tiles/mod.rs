//! Tiles by their numbers, as web maps have them: from a folder, a URL template or PMTiles.
//!
//! A tile is only bytes here. Whether they are heights or colours is for the caller to say.

mod folder;
mod pmtiles;
#[cfg(feature = "http")]
mod template;

use std::ops::{Range, RangeInclusive};
use std::path::Path;

use super::fault::Result;
use super::input::peek;
use super::store::{self, Fetched};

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
        let text = |key: &str| json[key].as_str().filter(|it| !it.is_empty()).map(String::from);
        Self { attribution: text("attribution"), encoding: text("encoding"), ..Self::default() }
    }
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
        _ if is_pmtiles => Some(Box::new(pmtiles::PmTiles::open(path)?)),
        #[cfg(feature = "http")]
        Some(url) if is_template(path) => Some(Box::new(template::Template::new(url)?)),
        Some(_) => None,
        None => folder::Folder::open(path)?.map(|folder| Box::new(folder) as _),
    })
}

pub(crate) fn is_template(path: &Path) -> bool {
    let text = path.to_string_lossy().to_ascii_lowercase();
    ["{z}", "{x}", "%7bz%7d"].iter().any(|mark| text.contains(mark))
}
