//! Zip and gzip. SRTM tiles are read in place; anything else is unpacked to a temporary folder.

use std::fs::{self, File};
use std::io::{self, BufReader, Read};
use std::path::Path;
use std::sync::Arc;

use super::decode::options::ReadOptions;
use super::decode::raster::Raster;
use super::rasters::hgt;
use crate::io::fault::{Fault, Result, refuse};
use crate::io::input::{Codec, Stretch, beside, extension, peek};

/// The most that one archive is unpacked to.
const MAX_UNPACKED_BYTES: u64 = 16 << 30;

/// More than the largest SRTM tile in use, at 0.3″.
const MAX_TILE_BYTES: u64 = 300 << 20;

pub(super) enum Contents {
    Tiles(Vec<Raster>),
    Unpacked(Arc<tempfile::TempDir>),
}

pub(super) fn scratch_folder() -> Result<Arc<tempfile::TempDir>> {
    match tempfile::Builder::new().prefix("geomip-").tempdir() {
        Ok(folder) => Ok(Arc::new(folder)),
        Err(error) => refuse!("it needs a temporary folder, and none can be made ({error})"),
    }
}

fn is_tile(name: &Path, options: &ReadOptions) -> bool {
    extension(name) == "hgt" && options.raw.is_none()
}

pub(super) fn open_gzip(path: &Path, options: &ReadOptions) -> Result<Contents> {
    let inner = Path::new(path.file_stem().unwrap_or_default());
    let stored = 0..path.metadata()?.len();
    let stream = || Codec::Gzip.decode(Stretch::buffered(&path.into(), stored.clone()));
    if is_tile(inner, options) {
        // The last four bytes hold the length, unless the file is cut off or has several members.
        let trailer = peek(path, stored.end.saturating_sub(4), 4)?;
        let mut bytes = trailer.try_into().map_or(0, u32::from_le_bytes).into();
        if hgt::size_of(bytes).is_none() {
            bytes = io::copy(&mut stream()?.take(MAX_TILE_BYTES), &mut io::sink())?;
        }
        let tile = hgt::open(path, &inner.to_string_lossy(), stored, Codec::Gzip, bytes)?;
        return Ok(Contents::Tiles(vec![tile]));
    }
    let folder = scratch_folder()?;
    let target = folder.path().join(inner);
    let bytes = io::copy(&mut stream()?.take(MAX_UNPACKED_BYTES + 1), &mut File::create(&target)?)?;
    check_unpacked(bytes)?;
    for kind in ["hdr", "prj", "tfw"] {
        if let Some(sidecar) = beside(&path.with_extension(""), kind) {
            fs::copy(sidecar, target.with_extension(kind))?;
        }
    }
    Ok(Contents::Unpacked(folder))
}

pub(super) fn open_zip(path: &Path, options: &ReadOptions) -> Result<Contents> {
    let damaged = |error| Fault::damaged("zip archive", error);
    let mut archive = zip::ZipArchive::new(BufReader::new(File::open(path)?)).map_err(damaged)?;
    let mut entries = Vec::new();
    for index in 0..archive.len() {
        let entry = archive.by_index_raw(index).map_err(damaged)?;
        // Only names that stay inside the folder, and not the shadow files of macOS.
        let name = entry.enclosed_name().filter(|name| entry.is_file() && !is_hidden(name));
        let (Some(name), Some(start)) = (name, entry.data_start()) else { continue };
        let deflated = entry.compression() == zip::CompressionMethod::DEFLATE;
        if entry.encrypted() || !deflated && entry.compression() != zip::CompressionMethod::STORE {
            refuse!("the archive is encrypted or compressed in an unusual way; unpack it first");
        }
        let stored = start..start.saturating_add(entry.compressed_size());
        entries.push((name, stored, Codec::Zip { deflated, crc: entry.crc32() }, entry.size()));
    }

    if entries.iter().any(|(name, ..)| is_tile(name, options)) {
        entries.retain(|(name, ..)| is_tile(name, options));
        let several = entries.len() > 1;
        let tiles = entries.into_iter().map(|(name, stored, codec, bytes)| {
            // The entry's own name says where it lies, or else the archive's.
            let names = [&*name, path].map(|path| path.file_name().unwrap_or_default().display());
            let tile = hgt::open(path, &format!("{} {}", names[0], names[1]), stored, codec, bytes);
            let mut tile =
                tile.map_err(|fault| Fault::Bad(format!("{}: {fault}", name.display())))?;
            if several {
                tile.name = name.display().to_string();
            }
            Ok(tile)
        });
        return tiles.collect::<Result<_>>().map(Contents::Tiles);
    }
    check_unpacked(entries.iter().fold(0, |sum: u64, (.., bytes)| sum.saturating_add(*bytes)))?;
    let folder = scratch_folder()?;
    for (name, stored, codec, bytes) in entries {
        let target = folder.path().join(name);
        target.parent().map_or(Ok(()), fs::create_dir_all)?;
        let stream = codec.decode(Stretch::buffered(&path.into(), stored))?;
        if io::copy(&mut stream.take(bytes + 1), &mut File::create(target)?)? != bytes {
            refuse!("the zip archive is damaged: an entry is not of the size that it claims");
        }
    }
    Ok(Contents::Unpacked(folder))
}

fn check_unpacked(bytes: u64) -> Result<()> {
    if bytes > MAX_UNPACKED_BYTES {
        refuse!("it unpacks to more than the limit of 16 GiB; unpack it first");
    }
    Ok(())
}

pub(super) fn is_hidden(path: &Path) -> bool {
    path.file_name()
        .is_some_and(|name| name.as_encoded_bytes().starts_with(b".") || name == "__MACOSX")
}
