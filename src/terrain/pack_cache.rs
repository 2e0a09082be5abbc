//! A folder of packs that stand in for sources too large for memory.
//!
//! A pack's name says which sources and options it is of, and the state that those files were in.
//! So a pack is found without opening its sources, and one that is out of date is never found.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use super::Terrain;
use crate::error::WriteError;
use crate::formats::{self, ReadOptions};
use crate::grid::{Heightfield, Shape};
use crate::pack::{Pack, PackError, Progress};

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

    /// As [`Terrain::open_with`], but a terrain that is too large is packed first, unless it has
    /// been since its files last changed. A line in [`Terrain::notes`] says where the pack is.
    pub fn open(
        &self,
        paths: &[impl AsRef<Path>],
        options: &ReadOptions,
        progress: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Terrain, PackError> {
        let paths: Vec<_> = paths.iter().map(|path| path.as_ref().to_owned()).collect();
        let prefix = prefix(&paths, options);
        let file = self.folder.join(format!("{prefix}{:016x}.gmip", state(&paths)));
        let noted = |terrain: Terrain, which: &str| {
            terrain.with_note(format!("it is too large for memory, so {which} {}", file.display()))
        };
        if let Ok(pack) = Pack::open(&file)
            && self.is_too_large(pack.header.layout.shape)
        {
            return Ok(noted(Terrain::from_pack(pack.into()), "it streams from its earlier pack,"));
        }
        Terrain::open_by(&paths, options, |source| {
            if !self.is_too_large(source.shape) {
                return Ok(Terrain::from_source(source, options.voids)?);
            }
            let entries = std::fs::create_dir_all(&self.folder).and(self.folder.read_dir());
            let entries = entries.map_err(|cause| WriteError::new(self.folder.display(), cause))?;
            for stale in entries.flatten() {
                if stale.file_name().to_string_lossy().starts_with(&prefix) {
                    // One that is in use may have to stay.
                    std::fs::remove_file(stale.path()).ok();
                }
            }
            let terrain = Terrain::pack_source(source, options.voids, &file, progress)?;
            Ok(noted(terrain, "it was packed into"))
        })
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
    let mut hasher = DefaultHasher::new();
    (&whole, format!("{options:?}")).hash(&mut hasher);
    let stem = whole.first().and_then(|path| path.file_stem()).unwrap_or_default();
    let stem: String = stem.to_string_lossy().chars().take(40).collect();
    format!("{stem}-{:016x}-", hasher.finish())
}

/// Changes whenever a file that is read does.
fn state(paths: &[PathBuf]) -> u64 {
    let mut hasher = DefaultHasher::new();
    for file in formats::files_read(paths) {
        file.file_name().hash(&mut hasher);
        if let Ok(metadata) = file.metadata() {
            (metadata.len(), metadata.modified().ok()).hash(&mut hasher);
            // This time moves even where a copy keeps the other.
            #[cfg(unix)]
            {
                use std::os::unix::fs::MetadataExt;
                (metadata.ctime(), metadata.ctime_nsec()).hash(&mut hasher);
            }
        }
    }
    hasher.finish()
}
