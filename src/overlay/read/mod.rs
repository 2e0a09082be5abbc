//! Readers of GPX, GeoJSON, KML and KMZ. A file's first bytes say which it is.

mod colour;
mod geojson;
mod gpx;
mod kml;
mod xml;

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use glam::DVec2;

use super::feature::Contents;
use crate::io::fault::{Fault, Result, excerpt, refuse};
use crate::io::text::{decode, is_text};

/// Room for several million vertices, with their heights and times.
const MAX_BYTES: u64 = 1 << 30;

pub(super) fn file(path: &Path) -> Result<Contents> {
    let (mut file, mut head) = (File::open(path)?, Vec::new());
    let size = file.metadata()?.len();
    file.by_ref().take(4096).read_to_end(&mut head)?;
    if head.starts_with(b"PK\x03\x04") {
        return kmz(file);
    }
    if !is_text(&head) {
        refuse!("it is not GPX, GeoJSON or KML; ogr2ogr and gpsbabel convert other formats");
    }
    whole(head.chain(file), size)
}

fn whole(source: impl Read, size: u64) -> Result<Contents> {
    if size > MAX_BYTES {
        refuse!("it is past the limit of 1 GiB for an overlay");
    }
    let mut bytes = Vec::with_capacity(size as usize);
    source.take(MAX_BYTES).read_to_end(&mut bytes)?;
    let is_unicode = bytes.contains(&0) || str::from_utf8(&bytes).is_ok();
    let mut contents = text(&decode(bytes))?;
    if !is_unicode {
        contents.note("it is not in Unicode, so its names are read as Latin-1".into());
    }
    Ok(contents)
}

/// The first KML file in the archive is the one that counts.
fn kmz(file: File) -> Result<Contents> {
    let damaged = |error| Fault::damaged("KMZ", error);
    let mut archive = zip::ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
    for number in 0..archive.len() {
        let entry = archive.by_index(number).map_err(damaged)?;
        if entry.name_raw().to_ascii_lowercase().ends_with(b".kml") {
            let size = entry.size();
            return whole(entry, size);
        }
    }
    refuse!("it is a zip archive with no KML file in it; ogr2ogr makes GeoJSON of a shapefile")
}

pub(super) fn text(text: &str) -> Result<Contents> {
    let mut contents = match text.trim_start().chars().next() {
        Some('{' | '[') => geojson::read(text)?,
        Some('<') => match &*xml::root(text)? {
            "gpx" => gpx::read(text)?,
            "kml" | "Document" | "Folder" | "Placemark" => kml::read(text)?,
            other => refuse!("it is XML that starts with {}, and not GPX or KML", excerpt(other)),
        },
        None => refuse!("it is empty"),
        Some(_) => {
            refuse!("it is not GPX, GeoJSON or KML; ogr2ogr and gpsbabel convert other formats")
        }
    };
    if contents.features.is_empty() {
        let notes: String = contents.notes.iter().map(|note| format!("; {note}")).collect();
        refuse!("it has no point, line or polygon{notes}");
    }
    for feature in &mut contents.features {
        feature.geometry.places_mut().try_for_each(|place| check(*place))?;
    }
    Ok(contents)
}

fn check(DVec2 { x, y }: DVec2) -> Result<()> {
    if x.abs() <= 90.0 && y.abs() > 90.0 && y.abs() <= 360.0 {
        refuse!(
            "it has a latitude of {y} at a longitude of {x}, so its latitude and longitude seem to \
             be swapped; GeoJSON and KML have the longitude first"
        );
    }
    if !(x.abs() <= 720.0 && y.abs() <= 90.0) {
        refuse!(
            "{x}, {y} is no longitude and latitude in degrees; ogr2ogr -t_srs EPSG:4326 converts \
             other coordinates"
        );
    }
    Ok(())
}

/// On one line, without control characters.
fn plain_name(text: &str) -> String {
    let words = text.split(|c: char| c.is_whitespace() || c.is_control());
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}
