//! One reader a format, and mosaics of several files.

mod atomic;
pub(crate) mod mesh;

use std::path::PathBuf;

pub(crate) use atomic::write_whole;

use crate::terrain::Source;
use crate::{ReadError, Voids};

/// How to read a terrain, where the file does not say or says it wrongly.
#[derive(Debug, Clone, Default)]
pub struct ReadOptions {
    pub(crate) voids: Voids,
}

/// Opens files or folders as one terrain.
pub(crate) fn open(paths: &[PathBuf], _options: &ReadOptions) -> Result<Source, ReadError> {
    Err(ReadError::new(format!("{paths:?}"), "no reader knows this format"))
}
