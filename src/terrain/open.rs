//! From paths to a terrain, whichever kind they turn out to name.

use std::path::{Path, PathBuf};

use super::packing::Given;
use super::{Terrain, points};
use crate::error::ReadError;
use crate::formats::ReadOptions;
use crate::grid::Source;

impl Terrain {
    /// Opens an elevation file, a folder of them as one mosaic, or a pack by its path or URL.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        Self::open_with(&[path], &ReadOptions::default())
    }

    /// Opens files and folders as one terrain.
    pub fn open_with(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Self, ReadError> {
        let paths: Vec<_> = paths.iter().map(|path| path.as_ref().to_owned()).collect();
        Self::open_by(&paths, options, |source| Self::from_source(source, options.voids))
    }

    /// Leaves it to `from_grid` what becomes of a grid that is no pack.
    pub(crate) fn open_by<E: From<ReadError>>(
        paths: &[PathBuf],
        options: &ReadOptions,
        from_grid: impl FnOnce(Source) -> Result<Self, E>,
    ) -> Result<Self, E> {
        if let Some(given) = Given::find(paths, options)? {
            return Ok(given.open()?);
        }
        match points::open(paths, options)? {
            (source, None) => from_grid(source),
            (source, Some(scattered)) => {
                Ok(Self::from_scattered(source, scattered, options.voids)?)
            }
        }
    }
}
