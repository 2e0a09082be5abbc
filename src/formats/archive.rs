//! Zip, gzip and tar. SRTM tiles are read in place; anything else is unpacked to a temporary folder.

use std::fs::{self, File};
use std::io::{self, BufReader, Read};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use super::decode::options::ReadOptions;
use super::decode::raster::Raster;
use super::detect::{self, Family};
use super::rasters::hgt;
use super::sidecars::companions;
use crate::io::fault::{Fault, Result, refuse};
use crate::io::input::{Codec, extension, peek};
use crate::io::origin::Origin;
use crate::io::scratch::scratch_folder;

/// The most that one archive is unpacked to.
const MAX_UNPACKED_BYTES: u64 = 16 << 30;

/// More than the largest SRTM tile in use, at 0.3″.
const MAX_TILE_BYTES: u64 = 300 << 20;

pub(super) enum Contents {
    /// With the names of the entries that are left out.
    Tiles(Vec<Raster>, Vec<String>),
    Unpacked(Arc<tempfile::TempDir>),
}

fn is_tile(name: &Path, options: &ReadOptions) -> bool {
    extension(name) == "hgt" && options.raw.is_none()
}

pub(super) fn open_gzip(path: &Path, options: &ReadOptions) -> Result<Contents> {
    let inner = Path::new(path.file_stem().unwrap_or_default());
    let stored = 0..path.metadata()?.len();
    let stream = || Codec::Gzip.decode(Origin::from(path).stretch(stored.clone()));
    if is_tile(inner, options) {
        // The last four bytes hold the length, unless the file is cut off or has several members.
        let trailer = peek(path, stored.end.saturating_sub(4), 4)?;
        let mut bytes = trailer.try_into().map_or(0, u32::from_le_bytes).into();
        if hgt::size_of(bytes).is_none() {
            bytes = io::copy(&mut stream()?.take(MAX_TILE_BYTES), &mut io::sink())?;
        }
        let tile = hgt::open(path, &inner.to_string_lossy(), stored, Codec::Gzip, bytes)?;
        return Ok(Contents::Tiles(vec![tile], Vec::new()));
    }
    let folder = scratch_folder()?;
    let mut target = folder.path().join(inner);
    if extension(path) == "tgz" {
        target.add_extension("tar");
    }
    let bytes = io::copy(&mut stream()?.take(MAX_UNPACKED_BYTES + 1), &mut File::create(&target)?)?;
    check_unpacked(bytes)?;
    for sidecar in companions::beside(&path.with_extension("")) {
        let copy = folder.path().join(sidecar.file_name().unwrap_or_default());
        io::copy(&mut File::open(sidecar)?, &mut File::create(copy)?)?;
    }
    Ok(Contents::Unpacked(folder))
}

pub(super) fn open_tar(path: &Path) -> Result<Contents> {
    let damaged = |error| Fault::damaged("tar archive", error);
    let mut archive = tar::Archive::new(BufReader::new(File::open(path)?));
    let folder = scratch_folder()?;
    check_unpacked(path.metadata()?.len())?;
    for entry in archive.entries().map_err(damaged)? {
        let mut entry = entry.map_err(damaged)?;
        // Only plain files, with names that stay inside the folder.
        let name = entry.path().map_err(damaged)?.into_owned();
        let is_plain = |part| matches!(part, Component::Normal(_) | Component::CurDir);
        if entry.header().entry_type().is_file() && name.components().all(is_plain) {
            let bytes = entry.size();
            unpack(&mut entry, bytes, &folder.path().join(name))?;
        }
    }
    Ok(Contents::Unpacked(folder))
}

fn unpack(entry: impl Read, bytes: u64, target: &Path) -> Result<()> {
    target.parent().map_or(Ok(()), fs::create_dir_all)?;
    if io::copy(&mut entry.take(bytes.saturating_add(1)), &mut File::create(target)?)? != bytes {
        refuse!(
            "the archive is damaged or cut off: an entry is not of the size that it claims; fetch it again"
        );
    }
    Ok(())
}

/// `None` if it cannot be read.
pub(super) fn names_in_zip(path: &Path) -> Option<Vec<PathBuf>> {
    let mut archive = zip::ZipArchive::new(BufReader::new(File::open(path).ok()?)).ok()?;
    let names =
        (0..archive.len()).filter_map(|index| archive.by_index_raw(index).ok()?.enclosed_name());
    Some(names.filter(|name| !is_hidden(name)).collect())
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
        let others = entries.extract_if(.., |(name, ..)| !is_tile(name, options));
        let others = others.map(|(name, ..)| name).filter(|name| {
            matches!(&*extension(name), "num" | "swb")
                || detect::family(name).is_some_and(|family| family != Family::Text)
        });
        let left_out = others.map(|name| name.display().to_string()).collect();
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
        return Ok(Contents::Tiles(tiles.collect::<Result<_>>()?, left_out));
    }
    check_unpacked(entries.iter().fold(0, |sum: u64, (.., bytes)| sum.saturating_add(*bytes)))?;
    let folder = scratch_folder()?;
    for (name, stored, codec, bytes) in entries {
        let stream = codec.decode(Origin::from(path).stretch(stored))?;
        unpack(stream, bytes, &folder.path().join(name))?;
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
