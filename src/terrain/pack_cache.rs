//! A folder of packs that stand in for sources: those too large for memory, those on a server, and
//! pyramids of tiles.
//!
//! A pack's name says which sources and options it is of, the state that those files were in,
//! and the version of the readers. So a pack is found without opening its sources, and one that is
//! out of date is never found.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use rayon::prelude::*;

use super::Terrain;
use crate::error::{ReadError, WriteError};
use crate::formats::{self, ReadOptions};
use crate::grid::{Heightfield, Shape};
use crate::io::store;
use crate::io::tiles::is_template;
use crate::pack::{Heights, Pack, PackError, Progress};

/// Opens terrains of any size, by packing those that are too large for memory into a folder.
///
/// ```no_run
/// # use std::ops::ControlFlow;
/// # use geomip::{PackCache, ReadOptions};
/// let options = ReadOptions::default();
/// let terrain = PackCache::new("packs").open(&["huge.tif"], &options, |_| ControlFlow::Continue(()))?;
/// # Ok::<(), geomip::PackError>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct PackCache {
    folder: PathBuf,
    max_samples: u64,
}

impl PackCache {
    /// The folder is made when it is first needed.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), max_samples: Heightfield::MAX_SAMPLES }
    }

    /// Also packs terrains whose heights, at four bytes a sample, take more than this. Those of
    /// more than 16385 × 16385 samples are always packed.
    pub fn above_mib(self, mebibytes: u32) -> Self {
        Self { max_samples: (u64::from(mebibytes) << 18).min(Heightfield::MAX_SAMPLES), ..self }
    }

    /// As [`Terrain::open_with`], but a terrain that is too large, or that has a
    /// [stand-in](Self::stand_in), is packed first, unless it has been since its files or the readers
    /// last changed. A line in [`Terrain::notes`] says where the pack is.
    pub fn open(
        &self,
        paths: &[impl AsRef<Path>],
        options: &ReadOptions,
        mut progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Terrain, PackError> {
        if let Some((file, note)) = self.stand_in(paths, options, &mut progress)? {
            return Ok(Terrain::from_pack(Pack::open(&file)?.into()).with_note(note));
        }
        let paths: Vec<_> = paths.iter().map(|path| path.as_ref().to_owned()).collect();
        let prefix = prefix(&paths, options);
        let file = self
            .folder
            .join(format!("{prefix}{:016x}.gmip", state(&paths, formats::READER_VERSION)));
        let noted = |terrain: Terrain, which: &str| {
            let is_layered = terrain.as_pack().is_some_and(|pack| pack.header.is_layered);
            let why = if is_layered {
                "its files are no single grid"
            } else {
                "it is too large for memory"
            };
            terrain.with_note(format!("{why}, so {which} {}", file.display()))
        };
        if let Ok(pack) = Pack::open(&file)
            && (pack.header.is_layered || self.is_too_large(pack.header.layout.shape))
        {
            return Ok(noted(Terrain::from_pack(pack.into()), "it streams from its earlier pack,"));
        }
        Terrain::open_by(&paths, options, |heights| {
            if matches!(&heights, Heights::Grid(source) if !self.is_too_large(source.shape)) {
                return Ok(Terrain::hold(heights, options.voids)?);
            }
            self.make_room(&prefix)?;
            let terrain = Terrain::pack_source(heights, options.voids, &file, progress)?;
            Ok(noted(terrain, "it was packed into"))
        })
    }

    /// The pack that stands in for a terrain with a source on a server or a pyramid of tiles, and a
    /// line that says so. It is made if need be, and an interrupted fetch resumes. `None` for any
    /// other terrain.
    pub fn stand_in(
        &self,
        paths: &[impl AsRef<Path>],
        options: &ReadOptions,
        progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Option<(PathBuf, String)>, PackError> {
        let paths: Vec<_> = paths.iter().map(|path| path.as_ref().to_owned()).collect();
        let is_tiled = |path: &PathBuf| formats::is_tiled(path, options);
        if !paths.iter().any(is_tiled) || paths.iter().any(|path| Pack::is_at(path)) {
            return Ok(None);
        }
        let prefix = prefix(&paths, options);
        let local = format!("{prefix}{:016x}-", state(&paths, formats::READER_VERSION));
        let noted = |file: PathBuf, how: &str| {
            let note = format!("{how} {}", file.display());
            Ok(Some((file, note)))
        };
        let file = match served_state(&paths) {
            Ok(served) => self.folder.join(format!("{local}{served:016x}.gmip")),
            Err(error) => {
                let earlier = self.named(&local).find(|file| Pack::open(file).is_ok());
                let how = format!("{error}, so it is read from its earlier pack,");
                return noted(earlier.ok_or(error)?, &how);
            }
        };
        if Pack::open(&file).is_ok() {
            return noted(file, "it is read from its earlier pack,");
        }
        self.make_room(&prefix)?;
        Terrain::pack(&paths, &options.clone().resume_in(self.fetching()), &file, progress)?;
        noted(file, "it was packed into")
    }

    /// Its folder for [`ReadOptions::resume_in`].
    pub fn fetching(&self) -> PathBuf {
        self.folder.join("fetching")
    }

    /// The files whose names start so.
    fn named(&self, start: &str) -> impl Iterator<Item = PathBuf> {
        let entries = self.folder.read_dir().into_iter().flatten().flatten();
        entries
            .filter(move |it| it.file_name().to_string_lossy().starts_with(start))
            .map(|it| it.path())
    }

    /// Makes the folder, and deletes the packs that a new one replaces.
    fn make_room(&self, prefix: &str) -> Result<(), WriteError> {
        std::fs::create_dir_all(&self.folder)
            .map_err(|cause| WriteError::new(self.folder.display(), cause))?;
        // One that is in use may have to stay.
        self.named(prefix).for_each(|stale| drop(std::fs::remove_file(stale)));
        Ok(())
    }

    fn is_too_large(&self, shape: Shape) -> bool {
        shape.samples() > self.max_samples
            || Vec::<f32>::new().try_reserve_exact(shape.samples() as usize).is_err()
    }
}

/// The start of the names of all packs of these paths, read in this way.
fn prefix(paths: &[PathBuf], options: &ReadOptions) -> String {
    let whole: Vec<_> =
        paths.iter().map(|path| path.canonicalize().unwrap_or(path.clone())).collect();
    let mut hash = Hash::new();
    whole.iter().for_each(|path| hash.add(path.as_os_str().as_encoded_bytes()));
    hash.add(format!("{:?}", ReadOptions { resume_in: None, ..options.clone() }).as_bytes());
    // Of a template, the last part that is no number.
    let first = PathBuf::from(whole.first().map(|path| store::name(path)).unwrap_or_default());
    let stem =
        first.ancestors().find(|it| !is_template(it)).and_then(Path::file_stem).unwrap_or_default();
    let safe = |c: char| if c.is_alphanumeric() || "-_. ".contains(c) { c } else { '_' };
    let stem: String = stem.to_string_lossy().chars().take(40).map(safe).collect();
    format!("{stem}-{:016x}-", hash.0)
}

/// Changes whenever a file that is read does, or the code that reads it.
fn state(paths: &[PathBuf], reader_version: u32) -> u64 {
    let mut hash = Hash::new();
    hash.add(env!("CARGO_PKG_VERSION").as_bytes());
    hash.add(&reader_version.to_le_bytes());
    for file in formats::files_read(paths) {
        hash.add(file.as_os_str().as_encoded_bytes());
        if let Ok(metadata) = file.metadata() {
            let modified =
                metadata.modified().ok().and_then(|at| at.duration_since(UNIX_EPOCH).ok());
            hash.add(&metadata.len().to_le_bytes());
            hash.add(&modified.unwrap_or_default().as_nanos().to_le_bytes());
            // This time moves even where a copy keeps the other.
            #[cfg(unix)]
            {
                use std::os::unix::fs::MetadataExt;
                hash.add(
                    [metadata.ctime(), metadata.ctime_nsec()].map(i64::to_le_bytes).as_flattened(),
                );
            }
        }
    }
    hash.0
}

/// Changes whenever a file on a server does. A template's tiles are taken to stay as they are.
fn served_state(paths: &[PathBuf]) -> Result<u64, ReadError> {
    let files = paths.par_iter().filter(|path| store::as_url(path).is_some() && !is_template(path));
    let version = |url: &PathBuf| {
        let facts = store::open(url).and_then(|file| file.facts());
        facts.map(|it| it.version).map_err(|cause| ReadError::new(store::name(url), cause))
    };
    let mut hash = Hash::new();
    hash.add(files.map(version).collect::<Result<String, _>>()?.as_bytes());
    Ok(hash.0)
}

/// FNV-1a. The standard library's hash may change with any release of Rust.
struct Hash(u64);

impl Hash {
    fn new() -> Self {
        Self(0xcbf2_9ce4_8422_2325)
    }

    /// With its length, so that no two lists run together as the same bytes.
    fn add(&mut self, bytes: &[u8]) {
        for &byte in (bytes.len() as u64).to_le_bytes().iter().chain(bytes) {
            self.0 = (self.0 ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hash_is_the_same_in_every_build() {
        let mut hash = Hash::new();
        hash.add(b"N45E006.hgt");
        assert_eq!(hash.0, 0x19c9_6027_5690_28d1);
    }

    #[test]
    fn every_file_that_matters_and_the_readers_version_change_the_state() {
        let folder = tempfile::tempdir().unwrap();
        let write = |name: &str, text: &str| {
            let path = folder.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(&path, text).unwrap();
            path
        };
        let source =
            |name: &str| format!(r#"<SourceFilename relativeToVRT="1">{name}</SourceFilename>"#);
        let inner =
            ["tiles/a&amp;b.tif", "all.vrt", "NETCDF:&quot;c.nc&quot;:z"].map(source).concat();
        write("inner.vrt", &inner);
        for (opened, others) in [
            ("a.tif", &["a.tif.msk", "a.tif.aux.xml", "a.prj", "a.tfw", "a.tifw", "a.WLD"][..]),
            ("b.bil", &["b.hdr", "b.bil.hdr", "b.blw"]),
            ("r.grd", &["r.gri"]),
            ("d.asc.gz", &["d.prj", "d.asc.aux.xml"]),
            ("grid/hdr.adf", &["grid/w001001.adf"]),
            ("all.vrt", &["tiles/a&b.tif", "tiles/a&b.tif.msk", "c.nc"]),
        ] {
            let paths = [write(opened, &source("inner.vrt"))];
            for (name, text) in others.iter().flat_map(|name| [(name, "new"), (name, "changed")]) {
                let before = state(&paths, 1);
                write(name, text);
                assert_ne!(state(&paths, 1), before, "{name}");
            }
            let before = state(&paths, 1);
            write("a.png", opened);
            assert!(state(&paths, 1) == before && state(&paths, 2) != before, "{opened}");
        }
    }
}
