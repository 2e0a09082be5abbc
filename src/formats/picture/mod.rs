//! Colour pictures to drape on a terrain, each brought to a `pyramid` of levels.
//!
//! `scan` reads a file's rows, `overviews` the chunks of a TIFF, `web` the tiles of a web map, and
//! `sheet` what geomip itself has stored.

mod colours;
mod overviews;
pub(crate) mod pyramid;
pub(crate) mod raster;
pub(crate) mod scan;
pub(crate) mod sheet;
pub(crate) mod web;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::TempDir;

use super::decode::options::ReadOptions;
use super::detect::{self, Format};
use super::rasters::gdal;
use super::{READER_VERSION, files_read};
use crate::io::fault::{Fault, Result, refuse};
use crate::io::input::{appended, extension};
use crate::io::kept::Kept;
use crate::io::origin::Origin;
use crate::io::{store, text};
pub(crate) use colours::Recipe;
use scan::Opened;

/// Those of the files in a folder that are taken for pictures.
const EXTENSIONS: [&str; 9] = ["tif", "tiff", "jpg", "jpeg", "png", "webp", "bmp", "jp2", "img"];

/// Opens a file, or a TIFF by its URL. One that went through GDAL comes with the folder that it is
/// read from.
pub(crate) fn open(
    path: &Path,
    recipe: &Recipe,
    kept: Option<Arc<Kept>>,
) -> Result<(Opened, Option<Arc<TempDir>>)> {
    if store::as_url(path).is_some() {
        let origin = Origin::open(path)?.kept_in(kept);
        if !matches!(origin.read(0, 2)?[..], [b'I', b'I'] | [b'M', b'M']) {
            refuse!("it is no TIFF; by URL, imagery is a COG, PMTiles or {{z}}/{{x}}/{{y}} tiles");
        }
        return Ok((overviews::open(origin, recipe)?, None));
    }
    let native = |path: &Path| match detect::format(path, &ReadOptions::default())? {
        Format::Tiff => overviews::open(path.into(), recipe),
        Format::Image(format) => scan::open_whole(path, format, recipe),
        Format::Bil => Err(Fault::foreign("a picture of bare samples")),
        _ => refuse!("it is no picture; PNG, JPEG, WebP, BMP and TIFF can be draped"),
    };
    match native(path) {
        Err(Fault::Foreign(foreign)) => {
            gdal::converted(path, &[], foreign, gdal::Purpose::Colours, native)
                .map(|(opened, folder, _)| (opened, Some(folder)))
        }
        opened => Ok((opened?, None)),
    }
}

/// Changes whenever a file does, or one that is read with it, or the code that reads it.
pub(crate) fn state(path: &Path) -> Result<String> {
    let mut state = format!("{READER_VERSION} {}", Origin::open(path)?.facts()?.version);
    for file in files_read(&[path.into()]).into_iter().chain(appended(path, "ovr")) {
        state.extend(Origin::from(&*file).facts().map(|facts| facts.version));
    }
    Ok(state)
}

/// The pictures in a folder, or those that a `.txt` names, a line each. `None` for any other path.
pub(crate) fn members(path: &Path) -> Result<Option<Vec<PathBuf>>> {
    let mut files = Vec::new();
    if path.is_dir() {
        for entry in path.read_dir()? {
            let entry = entry?;
            let is_hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
            let is_picture =
                EXTENSIONS.contains(&&*extension(&entry.path())) && entry.path().is_file();
            files.extend((is_picture && !is_hidden).then(|| entry.path()));
        }
        files.sort();
    } else if extension(path) == "txt" && path.is_file() {
        let (list, folder) = (text::read(path)?, path.parent().unwrap_or(path));
        let names = list.lines().map(|line| line.trim().trim_matches('"'));
        let file =
            |name: &str| store::as_url(name.as_ref()).map_or(folder.join(name), PathBuf::from);
        files.extend(names.filter(|name| !name.is_empty() && !name.starts_with('#')).map(file));
    } else {
        return Ok(None);
    }
    if files.is_empty() {
        refuse!("it holds no pictures, and no tiles named {{z}}/{{x}}/{{y}}");
    }
    Ok(Some(files))
}
