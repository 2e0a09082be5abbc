//! Heights that come in parts from afar or by number: GeoTIFFs by URL, and pyramids of tiles.
//!
//! All that is needed of a server is fetched first, by `fetch`. The result is rasters like those
//! of any file, which read from what was fetched.

mod fetch;
mod mbtiles;
mod pyramid;
mod remote;
mod tile;

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::decode::options::ReadOptions;
use super::decode::raster::Raster;
use crate::error::ReadError;
use crate::io::fault::{Result, refuse};
use crate::io::input::extension;
use crate::io::origin::Origin;
use crate::io::{store, tiles};
pub(crate) use fetch::{Amount, Fetch};

/// Whether a path that is no pack is opened here.
pub(crate) fn is_tiled(path: &Path, options: &ReadOptions) -> bool {
    // Tiles of one zoom whose colours are not heights are placed by their names, as a game's are.
    let is_pyramid = |about: &tiles::About| {
        let is_deep = about.zooms.as_ref().is_some_and(|zooms| zooms.start() < zooms.end());
        is_deep || !path.is_dir() || options.encoding.is_some() || about.encoding.is_some()
    };
    store::as_url(path).is_some()
        || extension(path) == "mbtiles"
        || tiles::open(path).map_or(true, |found| found.is_some_and(|it| is_pyramid(it.about())))
}

/// Whether a URL says by itself that it is one of these.
pub(crate) fn is_named_as_tiled(url: &Path) -> bool {
    let kind = extension(store::name(url).as_ref());
    tiles::is_template(url) || matches!(&*kind, "tif" | "tiff" | "gtif" | "btf" | "pmtiles")
}

/// The rasters of one path, cut to the bounds, and what is to be said of them together.
#[derive(Default)]
pub(super) struct Tiled {
    pub rasters: Vec<Raster>,
    pub notes: Vec<String>,
    /// What a file covers that lies outside the bounds.
    pub outside: Option<super::decode::window::Bounds>,
}

enum Opened {
    Tiff(Origin),
    Pyramid(Box<dyn tiles::Tiles>),
}

/// One result for each path.
pub(super) fn open(
    paths: &[&PathBuf],
    options: &ReadOptions,
    fetch: &mut Fetch,
) -> std::result::Result<Vec<Tiled>, ReadError> {
    let opened: Vec<_> = paths.par_iter().map(|path| open_one(path)).collect();
    let (mut all, mut plans) = (Vec::new(), Vec::new());
    for (path, opened) in paths.iter().zip(opened) {
        let tiled = opened.and_then(|opened| match opened {
            Opened::Tiff(origin) => remote::open(origin, options, fetch, &mut plans),
            Opened::Pyramid(tiles) => pyramid::open(path, tiles, options, fetch),
        });
        all.push(tiled.map_err(|fault| fault.named(store::name(path)))?);
    }
    remote::fetch_all(plans, fetch)?;
    Ok(all)
}

fn open_one(path: &Path) -> Result<Opened> {
    if let Some(tiles) = tiles::open(path)? {
        return Ok(Opened::Pyramid(tiles));
    } else if store::as_url(path).is_none() {
        return mbtiles::unpack(path).map(Opened::Pyramid);
    }
    let origin = Origin::open(path)?;
    match &origin.read(0, 7)?[..] {
        [b'I', b'I', ..] | [b'M', b'M', ..] => Ok(Opened::Tiff(origin)),
        b"PMTiles" => tiles::open_pmtiles(origin).map(Opened::Pyramid),
        _ => refuse!(
            "it is not a pack, a GeoTIFF or PMTiles, and no other file is read by its URL; \
             download it first"
        ),
    }
}
