//! One reader a format, and mosaics of several files.
//!
//! `detect` picks a reader, which yields a `Raster`: the values as stored and what the file says
//! of them. `assemble` turns that north-up, finds its voids, joins it with others and brings the
//! result to metres. Each step passes rows through, and none holds the terrain.

mod archive;
mod assemble;
mod decode;
mod detect;
mod files;
mod folder;
pub(crate) mod picture;
mod points;
mod rasters;
mod sidecars;
mod tables;
mod tiles;
mod watch;
pub(crate) mod writers;

use std::path::{Path, PathBuf};

pub(crate) use assemble::tile::rescale;
pub(crate) use decode::options::HeightRule;
pub use decode::options::{RawLayout, ReadOptions};
pub use decode::pixels::Encoding;
pub(crate) use decode::window::{Bounds, Span, Window, locator};
pub(crate) use points::cloud::{Cloud, too_many_points};
pub(crate) use rasters::crop::NO_PLACE;
pub(crate) use tiles::{Amount, Fetch, is_named_as_tiled, is_tiled};
pub(crate) use watch::files_read;
pub use writers::mesh::MeshFormat;

use crate::error::ReadError;
use crate::grid::Source;
use crate::io::store;
use crate::layers::Layers;
use assemble::layers::Groups;
use assemble::mosaic;
use assemble::tile::Tile;
use files::Found;
use points::cloud;

/// Raise this with every change to what some file reads as, or to how its voids are filled. Cached
/// packs of an earlier version are then made again.
pub(crate) const READER_VERSION: u32 = 5;

/// What files turned out to hold.
pub(crate) enum Elevation {
    Grid(Source),
    /// Grids that are no compact mosaic.
    Layers(Layers),
    Scattered(Cloud),
}

/// Opens files or folders as one terrain: all of them grids, or all of them points.
pub(crate) fn open_elevation(
    paths: &[PathBuf],
    options: &ReadOptions,
    fetch: &mut Fetch,
) -> Result<Elevation, ReadError> {
    let name = match paths {
        [] => return Err(ReadError::new("the terrain", "no file was given")),
        [only] => store::name(only),
        [first, others @ ..] => format!("{} and {} more", store::name(first), others.len()),
    };
    check_options(options, &name)?;
    let (mut tiles, mut tables, mut left_out) = (Vec::new(), Vec::new(), Vec::new());
    let mut own_notes = Vec::new();
    for found in files::open(paths, options, fetch)? {
        match found {
            Found::Raster(raster) => tiles.push(Tile::new(*raster, options)?),
            Found::Scattered(name, points) => tables.push((name, points)),
            Found::LeftOut(name) => left_out.push(name),
            Found::Note(note) => own_notes.push(note),
        }
    }
    let mut elevation = match tables.first() {
        None => match Groups::find(&tiles) {
            Some(groups) => Elevation::Layers(groups.into_layers(name, tiles, options)?),
            None => Elevation::Grid(mosaic::join(name, tiles)?.into_source(options)?),
        },
        Some(_) if tiles.is_empty() => Elevation::Scattered(
            cloud::join(&name, tables, options).map_err(|fault| fault.named(&name))?,
        ),
        Some(table) => return Err(no_grid(table)),
    };
    let (Elevation::Grid(Source { notes, .. })
    | Elevation::Layers(Layers { notes, .. })
    | Elevation::Scattered(Cloud { notes, .. })) = &mut elevation;
    notes.splice(..0, left_out_note(&left_out).into_iter().chain(own_notes));
    Ok(elevation)
}

fn left_out_note(names: &[String]) -> Option<String> {
    const SHOWN: usize = 6;
    let own = |name: &String| Path::new(name).file_name().unwrap_or_default().display().to_string();
    let mut list = Vec::from_iter(names.iter().take(SHOWN).map(own)).join(", ");
    if names.len() > SHOWN {
        list += &format!(" and {} more", names.len() - SHOWN);
    }
    let note =
        format!("left out, as empty or not elevation: {list}; to read one, give its own path");
    (!names.is_empty()).then_some(note)
}

pub(crate) fn check_options(options: &ReadOptions, name: &str) -> Result<(), ReadError> {
    options.check().map_err(|fault| fault.named(name))
}

fn no_grid((name, table): &(String, cloud::Survey)) -> ReadError {
    let count = table.points.len();
    ReadError::new(
        name,
        format!(
            "its {count} points do not lie on a regular grid, as the other files do; open it on its own"
        ),
    )
}
