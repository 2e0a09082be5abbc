//! One reader a format, and mosaics of several files.
//!
//! `detect` picks a reader, which yields a `Raster`: the values as stored and what the file says
//! of them. `tile` turns that north-up and finds its voids, `mosaic` joins tiles, and `scale`
//! brings the result to metres. Each step passes rows through, and none holds the terrain.

mod archive;
mod assemble;
mod decode;
mod detect;
mod files;
pub(crate) mod picture;
mod points;
mod rasters;
mod sidecars;
mod tables;
pub(crate) mod writers;

use std::path::PathBuf;

pub(crate) use assemble::tile::rescale;
pub(crate) use decode::options::HeightRule;
pub use decode::options::{Encoding, RawLayout, ReadOptions};
pub(crate) use files::files_read;
pub(crate) use points::cloud::{Cloud, too_many_points};
pub use writers::mesh::MeshFormat;

use crate::error::ReadError;
use crate::grid::Source;
use assemble::mosaic;
use assemble::tile::Tile;
use files::Found;
use points::cloud;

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
