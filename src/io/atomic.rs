//! Files that appear whole or not at all.

use std::fs::{self, File};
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
        if !folder(path).is_dir() {
            let cause = format!("there is no folder {}", folder(path).display());
            return Err(io::Error::new(io::ErrorKind::NotFound, cause));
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

    /// Gives it its name, even if a file of that name is open. If that fails, it is kept under
    /// another name, which the error gives.
    pub fn finish(self) -> io::Result<()> {
        // Not `persist`, which on Windows cannot replace an open file as `rename` can.
        self.finish_by(|from, to| fs::rename(from, to))
    }

    fn finish_by(self, rename: impl Fn(&Path, &Path) -> io::Result<()>) -> io::Result<()> {
        let (_locked, part) = self.temporary.keep()?;
        let Err(error) = rename(&part, &self.path) else { return Ok(()) };
        // Some file systems let an open file be moved, though not replaced. Under this name it is
        // taken for abandoned, should it still be too busy to be deleted.
        let aside = part.with_extension(format!("old{SUFFIX}"));
        if self.path.is_file() && rename(&self.path, &aside).is_ok() {
            if rename(&part, &self.path).is_ok() {
                fs::remove_file(aside).ok();
                return Ok(());
            }
            rename(&aside, &self.path).ok();
        }
        let extension = self.path.extension().unwrap_or_default().display();
        let mut spares = (1..1000).map(|n| self.path.with_extension(format!("new{n}.{extension}")));
        let spare = spares.find(|spare| !spare.exists());
        let kept = spare.filter(|spare| rename(&part, spare).is_ok()).unwrap_or(part);
        let advice = format!(
            "{error}; the finished file is kept as {}: close what uses the old one, and rename it",
            kept.display()
        );
        Err(io::Error::new(error.kind(), advice))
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
                fs::remove_file(entry.path()).ok();
            }
        }
    }
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

#[cfg(test)]
mod tests {
    use std::io::{Read, Write};

    use super::*;

    /// Replaces an open file where `refuses` says which moves fail. Also gives the folder's files.
    fn replace(refuses: fn(&Path, &Path) -> bool) -> (io::Result<()>, Vec<String>) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.gmip");
        fs::write(&path, "old").unwrap();
        let (mut open, part) = (File::open(&path).unwrap(), Part::create(&path).unwrap());
        part.file().write_all(b"new").unwrap();
        let outcome = part.finish_by(|from, to| match refuses(from, to) {
            true => Err(io::ErrorKind::PermissionDenied.into()),
            false => fs::rename(from, to),
        });
        assert_eq!(io::read_to_string(Read::by_ref(&mut open)).unwrap(), "old");
        let entry = |entry: fs::DirEntry| {
            format!("{} {}", entry.file_name().display(), fs::read_to_string(entry.path()).unwrap())
        };
        let mut files: Vec<_> = folder.path().read_dir().unwrap().flatten().map(entry).collect();
        files.sort();
        (outcome, files)
    }

    #[test]
    fn an_open_file_is_replaced_or_else_moved_aside() {
        for refuses in [|_: &Path, _: &Path| false, |_: &Path, to: &Path| to.exists()] {
            let (outcome, files) = replace(refuses);
            outcome.unwrap();
            assert_eq!(files, ["a.gmip new"]);
        }
    }

    #[test]
    fn work_that_cannot_take_its_name_is_kept() {
        let (outcome, files) = replace(|from, to| from.ends_with("a.gmip") || to.exists());
        assert!(outcome.unwrap_err().to_string().contains("a.new1.gmip"));
        assert_eq!(files, ["a.gmip old", "a.new1.gmip new"]);
    }
}
