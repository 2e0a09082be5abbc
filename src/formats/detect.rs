//! Which format a file has, by its first bytes and its name, and which files a folder means.

use std::fs;
use std::path::{Path, PathBuf};

use image::ImageFormat;

use super::archive::is_hidden;
use super::decode::options::ReadOptions;
use crate::io::fault::{Fault, Result, refuse};
use crate::io::input::{beside, extension, peek};
use crate::io::text;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Format {
    Tiff,
    Image(ImageFormat),
    Exr,
    Zip,
    Gzip,
    Hgt,
    Raw,
    /// Bare samples with an ESRI .hdr.
    Bil,
    AsciiGrid,
    Table,
    /// LAS or LAZ.
    Lidar,
}

/// A format that its first bytes give away.
struct Signed {
    format: Format,
    name: &'static str,
    extensions: &'static [&'static str],
    matches: fn(&[u8]) -> bool,
}

#[rustfmt::skip]
const SIGNED: [Signed; 10] = [
    Signed { format: Format::Tiff, name: "a TIFF", extensions: &["tif", "tiff", "gtif", "btf"],
        matches: |b| matches!(b, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..]) },
    Signed { format: Format::Image(ImageFormat::Png), name: "a PNG", extensions: &["png", "pngraw"],
        matches: |b| b.starts_with(b"\x89PNG") },
    Signed { format: Format::Image(ImageFormat::Jpeg), name: "a JPEG", extensions: &["jpg", "jpeg"],
        matches: |b| matches!(b, [0xff, 0xd8, 0xff, 0xdb | 0xe0..=0xef | 0xfe, 0..=0xfe, ..]) },
    Signed { format: Format::Image(ImageFormat::WebP), name: "a WebP", extensions: &["webp"],
        matches: |b| b.starts_with(b"RIFF") && b.get(8..12) == Some(b"WEBP") },
    Signed { format: Format::Image(ImageFormat::Bmp), name: "a BMP", extensions: &["bmp"],
        matches: |b| b.starts_with(b"BM") && matches!(b.get(14..18), Some([12..=124, 0, 0, 0])) },
    Signed { format: Format::Image(ImageFormat::Pnm), name: "a PGM", extensions: &["pgm", "pnm", "ppm"],
        matches: |b| matches!(b, [b'P', b'2' | b'3' | b'5' | b'6', b'\t' | b'\n' | b'\r' | b' ', ..]) },
    Signed { format: Format::Exr, name: "an EXR", extensions: &["exr"],
        matches: |b| b.starts_with(b"\x76\x2f\x31\x01") },
    Signed { format: Format::Lidar, name: "a LAS point cloud", extensions: &["las", "laz"],
        matches: |b| b.starts_with(b"LASF") },
    Signed { format: Format::Zip, name: "a zip archive", extensions: &["zip"],
        matches: |b| b.starts_with(b"PK\x03\x04") || b.starts_with(b"PK\x05\x06") },
    Signed { format: Format::Gzip, name: "a gzip archive", extensions: &["gz"],
        matches: |b| matches!(b, [0x1f, 0x8b, 8, 0..32, ..]) },
];

const RAW: [&str; 4] = ["raw", "r16", "r32", "r8"];
const BIL: [&str; 4] = ["bil", "flt", "bip", "bsq"];
const TEXT: [&str; 7] = ["asc", "xyz", "csv", "tsv", "txt", "pts", "dat"];

/// Formats that GDAL reads, by extension.
const FOREIGN: [(&[&str], &str); 11] = [
    (&["dt0", "dt1", "dt2"], "a DTED file"),
    (&["dem"], "a USGS DEM"),
    (&["bt"], "a VTP Binary Terrain (BT) file"),
    (&["ter"], "a Terragen terrain"),
    (&["nc", "nc4", "cdf"], "a NetCDF file"),
    (&["grd"], "a GMT or Surfer grid"),
    (&["img"], "an ERDAS Imagine or PDS raster"),
    (&["jp2"], "a JPEG 2000 picture"),
    (&["bag", "h5", "hdf"], "an HDF file"),
    (&["sdat", "hf2", "gpkg", "adf"], "a GIS raster"),
    (&["vrt"], "a GDAL virtual raster (VRT)"),
];

pub(super) fn format(path: &Path, options: &ReadOptions) -> Result<Format> {
    let metadata = path.metadata()?;
    if !metadata.is_file() {
        refuse!("it is not a regular file; save it to one first");
    }
    let head = peek(path, 0, 1 << 14)?;
    if head.is_empty() {
        refuse!("the file is empty");
    }
    let own = extension(path);
    let own = &*own;
    let signed = SIGNED.iter().find(|signed| (signed.matches)(&head));
    let labelled = SIGNED.iter().find(|signed| signed.extensions.contains(&own));
    if options.raw.is_some() && !matches!(own, "zip" | "gz") {
        return Ok(Format::Raw);
    }
    let bare = own == "hgt" || RAW.contains(&own) || BIL.contains(&own);
    if let Some(signed) = signed {
        if !signed.extensions.contains(&own) && (labelled.is_some() || bare || TEXT.contains(&own))
        {
            let (name, right) = (signed.name, signed.extensions[0]);
            refuse!("it is named .{own} but is {name}; rename it to end in .{right}");
        }
        return Ok(signed.format);
    }

    let start =
        if text::is_text(&head) { text::decode(head).to_lowercase() } else { String::new() };
    let start = start.trim_start();
    if start.starts_with("version https://git-lfs") {
        refuse!("it is a Git LFS pointer, not the data; fetch that with `git lfs pull`");
    }
    if ["<!doctype html", "<html", "<error"].iter().any(|tag| start.contains(tag)) {
        refuse!("it is a web page, not elevation data; its download probably failed");
    }
    if let Some(Signed { name, .. }) = labelled {
        refuse!(
            "it is named .{own} but does not start as {name} does: it is mislabelled or cut off"
        );
    }
    let has_header = beside(path, "hdr").is_some();
    Ok(match own {
        "hgt" => Format::Hgt,
        _ if super::rasters::esri::is_ascii_grid(start) => Format::AsciiGrid,
        _ if BIL.contains(&own) => Format::Bil,
        _ if has_header
            && (RAW.contains(&own)
                || start.is_empty() && matches!(own, "dem" | "bin" | "dat" | "img" | "")) =>
        {
            Format::Bil
        }
        _ if RAW.contains(&own) => Format::Raw,
        _ if start.starts_with("dsaa") => return Err(Fault::foreign("a Surfer grid")),
        _ if start.contains("north:") && start.contains("rows:") => {
            return Err(Fault::foreign("a GRASS ASCII grid"));
        }
        _ if TEXT.contains(&own) && !(own == "dat" && start.is_empty()) => Format::Table,
        "" if !start.is_empty() => Format::Table,
        _ => {
            let known = FOREIGN.iter().find(|(extensions, _)| extensions.contains(&own));
            let unknown = "in an unknown format (for bare samples, give --raw WxH)";
            return Err(Fault::foreign(known.map_or(unknown, |(_, name)| name)));
        }
    })
}

/// The file that holds the samples, where `path` is its header.
pub(super) fn data_file(path: &Path) -> Option<PathBuf> {
    let kinds = BIL.iter().chain(&RAW).chain(&["dem", "bin", "dat", "img"]);
    kinds.filter(|_| extension(path) == "hdr").find_map(|kind| beside(path, kind))
}

/// How surely a file in a folder is meant as elevation, 0 being the surest. Previews and notes
/// often lie beside tiles.
fn rank(path: &Path) -> Option<u8> {
    let own = extension(path);
    let own = &*own;
    let name = path.file_name()?.to_string_lossy().to_lowercase();
    match own {
        "gz" => rank(&path.with_extension("")),
        // A VRT is a view of the tiles, and an ArcInfo grid is a folder of many .adf files.
        "vrt" => None,
        "adf" => (name == "hdr.adf").then_some(0),
        "tif" | "tiff" | "hgt" | "asc" | "zip" => Some(0),
        _ if BIL.contains(&own) || FOREIGN.iter().any(|(known, _)| known.contains(&own)) => Some(0),
        "xyz" | "las" | "laz" => Some(1),
        _ if RAW.contains(&own) || SIGNED.iter().any(|signed| signed.extensions.contains(&own)) => {
            Some(2)
        }
        _ => TEXT.contains(&own).then_some(3),
    }
}

/// The elevation files in a folder, or if it has none, in the folders below it, in order.
pub(super) fn list(folder: &Path) -> Result<Vec<PathBuf>> {
    /// Enough for zoom/x/y, and a bound where links form a loop.
    const MAX_DEPTH: usize = 4;
    let mut found = Vec::new();
    let mut folders = vec![folder.to_owned()];
    for _ in 0..MAX_DEPTH {
        for folder in std::mem::take(&mut folders) {
            for entry in fs::read_dir(folder)? {
                match entry?.path() {
                    path if is_hidden(&path) => {}
                    path if path.is_dir() => folders.push(path),
                    path => found.extend(rank(&path).map(|rank| (rank, path))),
                }
            }
        }
        if found.iter().any(|(rank, _)| *rank < 3) {
            break;
        }
    }
    found.sort();
    let Some(&(best, _)) = found.first() else { refuse!("it holds no elevation files") };
    let files = found.into_iter().filter(|(rank, _)| *rank == best).map(|(_, path)| path);
    // An archive that lies beside what it was unpacked to adds nothing.
    let unpacked = |path: &PathBuf| {
        let twins =
            [path.with_extension(""), path.with_extension("hgt"), path.with_extension("tif")];
        matches!(&*extension(path), "zip" | "gz") && twins.iter().any(|twin| twin.is_file())
    };
    Ok(files.filter(|path| !unpacked(path)).collect())
}
