//! One reader a format, and mosaics of several files.
//!
//! `detect` picks a reader, which yields a `Raster`: the values as stored and what the file says
//! of them. `tile` turns that north-up and finds its voids, `mosaic` joins tiles, and `scale`
//! brings the result to metres. Each step passes rows through, and none holds the terrain.

mod archive;
mod atomic;
mod calibration;
mod chunks;
mod cloud;
mod crs;
mod detect;
mod dialect;
mod esri;
mod fault;
mod files;
mod gdal;
mod geotiff;
pub(crate) mod heights;
mod hgt;
mod images;
mod input;
mod lidar;
pub(crate) mod mesh;
mod mosaic;
mod openexr;
mod options;
mod pam;
mod path;
pub(crate) mod picture;
mod pixels;
mod raster;
mod raw;
mod scale;
mod table;
pub(crate) mod text;
mod tile;
mod xyz;

use std::path::PathBuf;

pub(crate) use atomic::{Part, write_whole};
pub(crate) use cloud::{Cloud, too_many_points};
pub(crate) use crs::EQUATORIAL_RADIUS_M;
pub(crate) use files::files_read;
pub(crate) use options::HeightRule;
pub use options::{Encoding, RawLayout, ReadOptions};
pub(crate) use tile::rescale;

use crate::ReadError;
use crate::terrain::Source;
use files::Found;
use tile::Tile;

/// What files turned out to hold.
pub(crate) enum Elevation {
    Grid(Source),
    Scattered(Cloud),
}

/// Opens files or folders as one terrain: all of them grids, or all of them points.
pub(crate) fn open_elevation(
    paths: &[PathBuf],
    options: &ReadOptions,
) -> Result<Elevation, ReadError> {
    let name = match paths {
        [] => return Err(ReadError::new("the terrain", "no file was given")),
        [only] => only.display().to_string(),
        [first, others @ ..] => format!("{} and {} more", first.display(), others.len()),
    };
    check_options(options, &name)?;
    let (mut tiles, mut tables) = (Vec::new(), Vec::new());
    for found in files::open(paths, options)? {
        match found {
            Found::Raster(raster) => tiles.push(Tile::new(*raster, options)?),
            Found::Scattered(name, points) => tables.push((name, points)),
        }
    }
    match tables.first() {
        None => mosaic::join(name, tiles)?.into_source(options).map(Elevation::Grid),
        Some(_) if tiles.is_empty() => cloud::join(&name, tables, options)
            .map(Elevation::Scattered)
            .map_err(|fault| fault.named(&name)),
        Some(table) => Err(no_grid(table)),
    }
}

pub(crate) fn check_options(options: &ReadOptions, name: &str) -> Result<(), ReadError> {
    options.check().map_err(|fault| fault.named(name))
}

fn no_grid((name, table): &(String, cloud::Survey)) -> ReadError {
    let count = table.points.len();
    ReadError::new(
        name,
        format!("its {count} points do not lie on a regular grid, as the other files do"),
    )
}
