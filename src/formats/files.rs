//! From paths to rasters: through folders and archives to the reader of each format.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::archive::{self, Contents};
use super::decode::options::ReadOptions;
use super::decode::raster::Raster;
use super::detect::{self, Format};
use super::points::cloud::Survey;
use super::points::lidar;
use super::rasters::{esri, gdal, geotiff, hgt, images, openexr, raw};
use super::sidecars::crs;
use super::sidecars::pam::Pam;
use super::tables::xyz;
use crate::error::ReadError;
use crate::io::fault::{Fault, Result, refuse};
use crate::io::input::{Codec, beside, extension};

/// How deep archives may lie within archives.
const MAX_NESTING: usize = 2;

pub(super) enum Found {
    Raster(Box<Raster>),
    /// Points that are no grid, and their file's name.
    Scattered(String, Survey),
}

/// Opens every file that the paths mean, each once.
pub(super) fn open(
    paths: &[PathBuf],
    options: &ReadOptions,
) -> std::result::Result<Vec<Found>, ReadError> {
    open_all(paths, &|path| path.display().to_string(), options, 0)
}

/// The files whose contents decide what [`open`] finds, sidecars included.
pub(crate) fn files_read(paths: &[PathBuf]) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for file in paths.iter().flat_map(|path| meant_by(path).unwrap_or_default()) {
        let kinds = ["prj".into(), "hdr".into(), format!("{}.aux.xml", extension(&file))];
        let kinds = kinds.into_iter().chain(crs::world_extensions(&file));
        files.extend(kinds.filter_map(|kind| beside(&file, &kind)));
        files.push(file);
    }
    files
}

fn meant_by(path: &Path) -> Result<Vec<PathBuf>> {
    match path.is_dir() {
        true => detect::list(path),
        false => Ok(vec![detect::data_file(path).unwrap_or(path.into())]),
    }
}

fn open_all(
    paths: &[PathBuf],
    name: &(dyn Fn(&Path) -> String + Sync),
    options: &ReadOptions,
    nesting: usize,
) -> std::result::Result<Vec<Found>, ReadError> {
    let mut files = Vec::new();
    for path in paths {
        files.extend(meant_by(path).map_err(|fault| fault.named(name(path)))?);
    }
    let mut seen = std::collections::HashSet::new();
    files.retain(|path| seen.insert(path.canonicalize().unwrap_or(path.clone())));

    let open_one = |path: &PathBuf| {
        let own = name(path);
        let mut found =
            match open_file(path, options, nesting).map_err(|fault| fault.named(&own))? {
                Opened::Points(points) => return Ok(vec![Found::Scattered(own, points)]),
                Opened::Archive(Contents::Tiles(tiles)) => {
                    let named = tiles.into_iter().map(|tile| {
                        let name = if tile.name.is_empty() {
                            own.clone()
                        } else {
                            format!("{own}/{}", tile.name)
                        };
                        Found::Raster(Box::new(Raster { name, ..tile }))
                    });
                    named.collect()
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
    Ok(results
        .into_iter()
        .collect::<std::result::Result<Vec<_>, _>>()?
        .into_iter()
        .flatten()
        .collect())
}

fn rasters(found: &mut [Found]) -> impl Iterator<Item = &mut Box<Raster>> {
    found.iter_mut().filter_map(|found| match found {
        Found::Raster(raster) => Some(raster),
        Found::Scattered(..) => None,
    })
}

enum Opened {
    /// Also any other file, as its one tile.
    Archive(Contents),
    Points(Survey),
}

fn open_file(path: &Path, options: &ReadOptions, nesting: usize) -> Result<Opened> {
    let raster = match detect::format(path, options) {
        Ok(Format::Zip | Format::Gzip) if nesting == MAX_NESTING => {
            refuse!("it lies too deep within other archives; unpack it first")
        }
        Ok(Format::Zip) => return archive::open_zip(path, options).map(Opened::Archive),
        Ok(Format::Gzip) => return archive::open_gzip(path, options).map(Opened::Archive),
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
        Ok(Format::AsciiGrid) => esri::open_ascii(path),
        Ok(Format::Table) => match xyz::open(path)? {
            Ok(raster) => Ok(raster),
            Err(points) => return Ok(Opened::Points(points)),
        },
        Ok(Format::Lidar) => return lidar::open(path).map(Opened::Points),
        Err(fault) => Err(fault),
    };
    let raster = raster.and_then(|mut raster| {
        let pam = Pam::beside(path);
        pam.place(&mut raster.placement, &mut raster.crs)?;
        if raster.crs.unit == crs::Unit::Unknown && beside(path, "prj").is_some() {
            let note = "its .prj names no known coordinate system, so the scale may be wrong";
            raster.notes.push(note.into());
        }
        if options.encoding.is_none() {
            pam.calibrate(&mut raster);
        }
        Ok(raster)
    });
    let raster = match raster {
        Err(Fault::Foreign(foreign)) => gdal::open(path, foreign, options)?,
        raster => raster?,
    };
    Ok(Opened::Archive(Contents::Tiles(vec![raster])))
}
