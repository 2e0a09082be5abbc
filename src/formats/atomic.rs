//! Files that appear whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter};
use std::path::Path;

use crate::WriteError;

/// Lets `write` fill a temporary file beside `path`, and renames it once all has gone well.
pub(crate) fn write_whole<T>(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<T>,
) -> Result<T, WriteError> {
    let attempt = || {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        // Opened here so that it gets the usual permissions, not a temporary file's private ones.
        let temporary = tempfile::Builder::new()
            .prefix(".geomip-")
            .suffix(".part")
            .make_in(folder.unwrap_or(Path::new(".")), |name| File::create_new(name))?;
        let mut out = BufWriter::with_capacity(1 << 20, temporary.as_file());
        let result = write(&mut out)?;
        out.into_inner().map_err(io::IntoInnerError::into_error)?;
        temporary.persist(path)?;
        io::Result::Ok(result)
    };
    attempt().map_err(|cause| WriteError::new(path.display(), cause))
}
