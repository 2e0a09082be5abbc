//! From paths to rasters: through folders and archives to the reader of each format.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::archive::{self, Contents};
use super::decode::options::ReadOptions;
use super::decode::pixels::Sample;
use super::decode::raster::{Raster, cells};
use super::decode::window::Bounds;
use super::detect::{self, Format};
use super::folder::{self, Listing};
use super::points::cloud::Survey;
use super::points::lidar;
use super::rasters::{crop, esri, gdal, geotiff, hgt, images, mask, openexr, r_grid, raw};
use super::sidecars::pam::Pam;
use super::tables::xyz;
use super::tiles::{self, Fetch};
use crate::error::ReadError;
use crate::geo::Unit;
use crate::io::fault::{Fault, Result, refuse};
use crate::io::input::{Codec, beside};
use crate::io::store;

/// How deep archives may lie within archives. A `.tar.gz` is two.
const MAX_NESTING: usize = 3;

pub(super) enum Found {
    Raster(Box<Raster>),
    /// Points that are no grid, and their file's name.
    Scattered(String, Survey),
    /// The name of a file in a folder or an archive that is not taken for elevation.
    LeftOut(String),
    /// What is to be said of many rasters together.
    Note(String),
}

/// Opens every file that the paths mean, each once, and cuts them down to the bounds.
pub(super) fn open(
    paths: &[PathBuf],
    options: &ReadOptions,
    fetch: &mut Fetch,
) -> std::result::Result<Vec<Found>, ReadError> {
    let mut seen = std::collections::HashSet::new();
    let paths = paths.iter().filter(|path| seen.insert(*path));
    let paths = Vec::from_iter(paths.map(|path| (path, tiles::is_tiled(path, options))));
    let (mut parts, mut outside) = (Vec::new(), Vec::new());
    // Those on disk come first, so that nothing is fetched for a terrain that cannot be read.
    for run in paths.chunk_by(|a, b| !a.1 && !b.1) {
        let files = Vec::from_iter(run.iter().filter(|it| !it.1).map(|it| it.0.clone()));
        let found = open_all(&files, &store::name, options, 0)?;
        parts.push(match options.bounds {
            Some(bounds) => within(found, bounds, &mut outside)?,
            None => found,
        });
    }
    let tiled = Vec::from_iter(paths.iter().filter(|it| it.1).map(|it| it.0));
    let slots = paths.chunk_by(|a, b| !a.1 && !b.1).zip(&mut parts).filter(|(run, _)| run[0].1);
    for ((run, part), tiled) in slots.zip(tiles::open(&tiled, options, fetch)?) {
        outside.extend(tiled.outside.map(|covered| (store::name(run[0].0), covered)));
        part.extend(tiled.rasters.into_iter().map(|raster| Found::Raster(raster.into())));
        part.extend(tiled.notes.into_iter().map(Found::Note));
    }
    let found = Vec::from_iter(parts.into_iter().flatten());
    match outside.first() {
        Some((name, covered)) if found.iter().all(|it| matches!(it, Found::LeftOut(_))) => {
            let others = if outside.len() > 1 { ", as do all the other files" } else { "" };
            let cause = format!(
                "it lies outside --bounds{others}; its own WEST,SOUTH,EAST,NORTH are {covered}"
            );
            Err(ReadError::new(name, cause))
        }
        _ => Ok(found),
    }
}

/// Crops the rasters. Those that lie `outside` are dropped, and listed with what they cover.
fn within(
    mut found: Vec<Found>,
    bounds: Bounds,
    outside: &mut Vec<(String, Bounds)>,
) -> std::result::Result<Vec<Found>, ReadError> {
    let crop = |found: &mut Found| match found {
        Found::Raster(it) => crop::crop(it, bounds).map_err(|fault| fault.named(&it.name)),
        _ => Ok(None),
    };
    let (missed, mut kept) = (found.par_iter_mut().map(crop).collect::<Vec<_>>(), Vec::new());
    for (found, missed) in found.into_iter().zip(missed) {
        match (found, missed?) {
            (Found::Raster(raster), Some(covered)) => outside.push((raster.name, covered)),
            (found, _) => kept.push(found),
        }
    }
    Ok(kept)
}

pub(super) fn meant_by(path: &Path) -> Result<Listing> {
    if path.is_dir() {
        return folder::list(path);
    }
    Ok(Listing {
        files: vec![detect::data_file(path).unwrap_or(path.into())],
        left_out: Vec::new(),
    })
}

fn open_all(
    paths: &[PathBuf],
    name: &(dyn Fn(&Path) -> String + Sync),
    options: &ReadOptions,
    nesting: usize,
) -> std::result::Result<Vec<Found>, ReadError> {
    let (mut files, mut left_out) = (Vec::new(), Vec::new());
    for path in paths {
        let listing = meant_by(path).map_err(|fault| fault.named(name(path)))?;
        files.extend(listing.files);
        left_out.extend(listing.left_out);
    }
    let mut seen = std::collections::HashSet::new();
    let mut is_new = |path: &PathBuf| seen.insert(path.canonicalize().unwrap_or(path.clone()));
    files.retain(&mut is_new);
    left_out.retain(is_new);

    let open_one = |path: &PathBuf| {
        let own = name(path);
        let mut found =
            match open_file(path, options, nesting).map_err(|fault| fault.named(&own))? {
                Opened::Points(points) => return Ok(vec![Found::Scattered(own, points)]),
                Opened::Archive(Contents::Tiles(tiles, left_out)) => {
                    let named = tiles.into_iter().map(|tile| {
                        let name = if tile.name.is_empty() {
                            own.clone()
                        } else {
                            format!("{own}/{}", tile.name)
                        };
                        Found::Raster(Box::new(Raster { name, ..tile }))
                    });
                    named.chain(left_out.into_iter().map(Found::LeftOut)).collect()
                }
                Opened::Archive(Contents::Unpacked(folder)) => {
                    let name = |path: &Path| match path.strip_prefix(folder.path()) {
                        Ok(inner) if inner != Path::new("") => format!("{own}/{}", inner.display()),
                        _ => own.clone(),
                    };
                    let mut found = open_all(&[folder.path().into()], &name, options, nesting + 1)?;
                    rasters(&mut found).for_each(|raster| raster.scratch.push(folder.clone()));
                    found
                }
            };
        if files.len() > 1 {
            rasters(&mut found).for_each(|raster| raster.values.release());
        }
        Ok(found)
    };
    // Collected first, so that the error is always that of the first bad file.
    let results: Vec<std::result::Result<Vec<_>, _>> = files.par_iter().map(open_one).collect();
    let results = results.into_iter().collect::<std::result::Result<Vec<_>, _>>()?;
    let mut found: Vec<_> = results.into_iter().flatten().collect();
    if paths.iter().all(|path| path.is_dir()) {
        leave_out_pictures(&mut found);
    }
    found.extend(left_out.iter().map(|path| Found::LeftOut(name(path))));
    Ok(found)
}

/// Leaves out the previews and masks that their names did not give away: rasters with no place
/// among those that have one, and rasters of bytes on the ground of those with finer values.
fn leave_out_pictures(found: &mut [Found]) {
    let bounds = |raster: &Raster| {
        let placement = raster.placement?;
        let last = placement.origin + placement.step * cells(raster.size);
        Some([placement.origin.min(last), placement.origin.max(last)])
    };
    let finer = rasters(found).filter(|raster| raster.sample != Sample::U8);
    let finer: Vec<_> = finer.map(|raster| bounds(raster)).collect();
    let placed: Vec<_> = finer.iter().flatten().collect();
    for found in found {
        let Found::Raster(raster) = found else { continue };
        let is_picture = match (bounds(raster), raster.sample == Sample::U8) {
            (None, true) => !finer.is_empty(),
            (None, false) => raster.picture && !placed.is_empty(),
            (Some([low, high]), is_bytes) => {
                is_bytes
                    && placed.iter().any(|it| low.cmplt(it[1]).all() && it[0].cmplt(high).all())
            }
        };
        if is_picture {
            *found = Found::LeftOut(std::mem::take(&mut raster.name));
        }
    }
}

fn rasters(found: &mut [Found]) -> impl Iterator<Item = &mut Box<Raster>> {
    found.iter_mut().filter_map(|found| match found {
        Found::Raster(raster) => Some(raster),
        _ => None,
    })
}

enum Opened {
    /// Also any other file, as its one tile.
    Archive(Contents),
    Points(Survey),
}

fn open_file(path: &Path, options: &ReadOptions, nesting: usize) -> Result<Opened> {
    let raster = match detect::format(path, options) {
        Ok(Format::Zip | Format::Gzip | Format::Tar) if nesting == MAX_NESTING => {
            refuse!("it lies too deep within other archives; unpack it first")
        }
        Ok(Format::Zip) => return archive::open_zip(path, options).map(Opened::Archive),
        Ok(Format::Gzip) => return archive::open_gzip(path, options).map(Opened::Archive),
        Ok(Format::Tar) => return archive::open_tar(path).map(Opened::Archive),
        Ok(Format::Tiff) => geotiff::open(path, options),
        Ok(Format::Image(format)) => images::open(path, format, options),
        Ok(_) if options.encoding.is_some() => {
            refuse!(
                "--encoding needs a PNG, WebP or TIFF of red, green and blue, and this is not one"
            )
        }
        Ok(Format::Exr) => openexr::open(path),
        Ok(Format::Hgt) => {
            let (name, bytes) = (path.file_name().unwrap_or_default(), path.metadata()?.len());
            hgt::open(path, &name.to_string_lossy(), 0..bytes, Codec::None, bytes)
        }
        Ok(Format::Raw) => raw::open(path, options),
        Ok(Format::Bil) => esri::open_bil(path),
        Ok(Format::RGrid) => r_grid::open(path),
        Ok(Format::AsciiGrid) => esri::open_ascii(path),
        Ok(Format::Table) => match xyz::open(path, options)? {
            Ok(raster) => Ok(raster),
            Err(points) => return Ok(Opened::Points(points)),
        },
        Ok(Format::Lidar) => return lidar::open(path, options).map(Opened::Points),
        Err(fault) => Err(fault),
    };
    let raster = raster.and_then(|mut raster| {
        let pam = Pam::beside(path);
        pam.place(&mut raster.placement, &mut raster.crs)?;
        if raster.crs.unit == Unit::Unknown && beside(path, "prj").is_some() {
            let note = "its .prj names no known coordinate system, so the scale may be wrong";
            raster.notes.push(note.into());
        }
        if options.encoding.is_none() {
            pam.calibrate(&mut raster);
        }
        mask::masked(path, raster)
    });
    let raster = match raster {
        Err(Fault::Foreign(foreign)) => gdal::open(path, foreign, options)?,
        raster => raster?,
    };
    Ok(Opened::Archive(Contents::Tiles(vec![raster], Vec::new())))
}
