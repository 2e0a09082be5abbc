//! Files that appear whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::WriteError;

const PREFIX: &str = ".geomip-";
const SUFFIX: &str = ".part";

/// Lets `write` fill a temporary file beside `path`, and renames it once all has gone well.
pub(crate) fn write_whole<T>(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<T>,
) -> Result<T, WriteError> {
    let attempt = || {
        let part = Part::create(path)?;
        let mut out = BufWriter::with_capacity(1 << 20, part.file());
        let result = write(&mut out)?;
        out.into_inner().map_err(io::IntoInnerError::into_error)?;
        part.finish()?;
        io::Result::Ok(result)
    };
    attempt().map_err(|cause| WriteError::new(path.display(), cause))
}

/// A temporary file beside the one that it is to become. Dropping it deletes it.
pub(crate) struct Part {
    temporary: NamedTempFile,
    path: PathBuf,
}

impl Part {
    pub fn create(path: &Path) -> io::Result<Self> {
        if path.is_dir() {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        // Opened here so that it gets the usual permissions, not a temporary file's private ones.
        let temporary = tempfile::Builder::new()
            .prefix(PREFIX)
            .suffix(SUFFIX)
            .make_in(folder(path), |name| File::create_new(name))?;
        // Where there are no locks, nothing is taken for abandoned either.
        temporary.as_file().lock().ok();
        Ok(Self { temporary, path: path.into() })
    }

    pub fn file(&self) -> &File {
        self.temporary.as_file()
    }

    pub fn finish(self) -> io::Result<()> {
        self.temporary.persist(&self.path)?;
        Ok(())
    }

    /// Deletes the parts beside `path` that a killed process left. A living one holds a lock on
    /// its part from before the first byte.
    pub fn remove_abandoned(path: &Path) {
        for entry in folder(path).read_dir().into_iter().flatten().flatten() {
            let name = entry.file_name();
            if name.to_str().is_some_and(|name| name.starts_with(PREFIX) && name.ends_with(SUFFIX))
                && entry.metadata().is_ok_and(|found| found.is_file() && found.len() > 0)
                && File::open(entry.path()).is_ok_and(|file| file.try_lock().is_ok())
            {
                std::fs::remove_file(entry.path()).ok();
            }
        }
    }
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
