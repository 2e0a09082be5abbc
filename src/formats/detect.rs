//! Which format a file has, by its first bytes and its name.

use std::path::{Path, PathBuf};

use image::ImageFormat;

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
    Tar,
    Hgt,
    Raw,
    /// Bare samples with an ESRI .hdr.
    Bil,
    AsciiGrid,
    /// A .grd and a .gri from R.
    RGrid,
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
const SIGNED: [Signed; 11] = [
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
    Signed { format: Format::Gzip, name: "a gzip archive", extensions: &["gz", "tgz"],
        matches: |b| matches!(b, [0x1f, 0x8b, 8, 0..32, ..]) },
    Signed { format: Format::Tar, name: "a tar archive", extensions: &["tar"],
        matches: |b| matches!(b.get(257..263), Some(b"ustar\0" | b"ustar ")) },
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
    if options.raw.is_some() && !matches!(own, "zip" | "gz" | "tgz" | "tar") {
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

    if head.starts_with(b"7z\xbc\xaf") || head.starts_with(b"Rar!\x1a") {
        refuse!("it is a 7z or RAR archive; unpack it, and open the folder");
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
            "it is named .{own} but does not start as {name} does: it is mislabelled or cut off; fetch it again"
        );
    }
    let has_header = super::rasters::esri::header_of(path).is_some();
    Ok(match own {
        "hgt" => Format::Hgt,
        "gri" => Format::RGrid,
        "grd" if super::rasters::r_grid::is_header(start) => Format::RGrid,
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
        _ if !start.is_empty() && (own.is_empty() || options.columns.is_some()) => Format::Table,
        _ => {
            let known = FOREIGN.iter().find(|(extensions, _)| extensions.contains(&own));
            let unknown = "in an unknown format (for bare samples, give --raw WxH, and for a table, --columns X,Y,Z)";
            return Err(Fault::foreign(known.map_or(unknown, |(_, name)| name)));
        }
    })
}

/// The file that holds the samples, where `path` is its header.
pub(super) fn data_file(path: &Path) -> Option<PathBuf> {
    let kinds = BIL.iter().chain(&RAW).chain(&["dem", "bin", "dat", "img"]);
    let stem = Some(path.with_extension("")).filter(|stem| stem.is_file());
    let data = || stem.or_else(|| kinds.into_iter().find_map(|kind| beside(path, kind)));
    (extension(path) == "hdr").then(data).flatten()
}

/// Kinds of format, from those that are surest to hold elevation to those that are least so.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Family {
    Gis,
    Points,
    Raw,
    Picture,
    Photograph,
    Text,
}

/// By the name alone. `None` for files that are not read from a folder.
pub(super) fn family(path: &Path) -> Option<Family> {
    let own = extension(path);
    let own = &*own;
    Some(match own {
        "gz" => return family(&path.with_extension("")),
        // A VRT is a view of the tiles, and an ArcInfo grid is a folder of many .adf files.
        "vrt" => return None,
        "adf" if !path.file_name()?.eq_ignore_ascii_case("hdr.adf") => return None,
        "tif" | "tiff" | "gtif" | "btf" | "hgt" | "asc" | "zip" | "tar" | "tgz" => Family::Gis,
        _ if BIL.contains(&own) || FOREIGN.iter().any(|(known, _)| known.contains(&own)) => {
            Family::Gis
        }
        "xyz" | "las" | "laz" => Family::Points,
        "jpg" | "jpeg" => Family::Photograph,
        _ if RAW.contains(&own) => Family::Raw,
        _ if SIGNED.iter().any(|signed| signed.extensions.contains(&own)) => Family::Picture,
        _ => return TEXT.contains(&own).then_some(Family::Text),
    })
}
