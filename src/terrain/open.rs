//! From paths to a terrain, whichever kind they turn out to name.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use super::packing::Given;
use super::points::Opened;
use super::{Terrain, points};
use crate::error::ReadError;
use crate::formats::ReadOptions;
use crate::grid::Voids;
use crate::pack::{self, Heights, Pack, PackError};

impl Terrain {
    /// Opens an elevation file, a folder of them as one mosaic, or a pyramid of tiles. A pack, a
    /// GeoTIFF or PMTiles may also be named by its URL.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        Self::open_with(&[path], &ReadOptions::default())
    }

    /// Opens files and folders as one terrain.
    pub fn open_with(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Self, ReadError> {
        let paths: Vec<_> = paths.iter().map(|path| path.as_ref().to_owned()).collect();
        Self::open_by(&paths, options, |heights| Self::hold(heights, options.voids))
    }

    /// A grid goes into memory. Layers go into a pack that lasts as long as it is open.
    pub(crate) fn hold(heights: Heights, voids: Voids) -> Result<Self, ReadError> {
        let name = match heights {
            Heights::Grid(source) => return Self::from_source(source, voids),
            Heights::Pages(pack) => return Ok(Self::from_pack(pack)),
            Heights::Layers(ref layers) => layers.name.clone(),
        };
        let failed = |cause: &dyn std::fmt::Display| {
            ReadError::new(&name, format!("its layers need a temporary file: {cause}"))
        };
        let file = tempfile::Builder::new().prefix("geomip-").suffix(".gmip").tempfile();
        let file = file.map_err(|cause| failed(&cause))?.into_temp_path();
        pack::write(heights, voids, &file, |_| ControlFlow::Continue(())).map_err(|error| {
            match error {
                PackError::Read(error) => error,
                other => failed(&other),
            }
        })?;
        let mut pack = Pack::open(&file)?;
        pack.name = name;
        Ok(Self::from_pack(pack.into()))
    }

    /// Leaves it to `from_grid` what becomes of a grid that is no pack.
    pub(crate) fn open_by<E: From<ReadError>>(
        paths: &[PathBuf],
        options: &ReadOptions,
        from_grid: impl FnOnce(Heights) -> Result<Self, E>,
    ) -> Result<Self, E> {
        if let Some(given) = Given::find(paths, options)? {
            return Ok(given.open()?);
        }
        match points::open(paths, options)? {
            Opened::Heights(heights) => from_grid(heights),
            Opened::Points(source, scattered) => {
                Ok(Self::from_scattered(source, scattered, options.voids)?)
            }
        }
    }
}
