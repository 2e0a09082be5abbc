//! Where a file's bytes are: on disk, or on a server.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

pub(crate) trait Store: Send + Sync {
    /// Gives fewer bytes only where the file ends first.
    fn read(&self, offset: u64, length: usize) -> io::Result<Vec<u8>>;

    /// As of the latest read.
    fn facts(&self) -> io::Result<Facts>;

    /// How many threads it takes to keep it busy.
    fn workers(&self) -> usize;
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Facts {
    pub size: u64,
    /// Changes when the file does.
    pub version: String,
    /// As for [`Fetched`].
    pub keep_for: Option<Duration>,
}

impl Facts {
    pub fn of(file: &Metadata) -> Self {
        let version = format!("{} {:?}", file.len(), file.modified().ok());
        Self { size: file.len(), version, keep_for: None }
    }
}

/// A small file, or a tile within a large one.
pub(crate) struct Fetched {
    pub bytes: Vec<u8>,
    /// How long its server allows it to be kept. `None` for what is on disk already.
    pub keep_for: Option<Duration>,
}

/// What a lock guards here is sound at every step, so a thread's panic does not spoil it.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The threads that keep a disk busy. One core is left to the thread that draws.
pub(crate) fn local_workers() -> usize {
    (rayon::current_num_threads() - 1).clamp(1, 4)
}

/// The path as a URL, if it is one.
pub(crate) fn as_url(path: &Path) -> Option<&str> {
    let is_web = |scheme: &str| ["http", "https"].contains(&&*scheme.to_ascii_lowercase());
    path.to_str().filter(|text| text.split_once("://").is_some_and(|(scheme, _)| is_web(scheme)))
}

/// What messages call a path or a URL. A URL loses its password and its query, which may be a
/// signature.
pub fn name(path: &Path) -> String {
    let text = path.to_string_lossy();
    let Some((scheme, mut rest)) = text.split_once("://") else { return text.into() };
    let authority = rest.split(['/', '?', '#']).next().unwrap_or(rest);
    let port = authority.rsplit(['@', ']']).next().and_then(|host| host.split_once(':'));
    // What follows the colon is then the start of a password that was not escaped.
    let is_cut = port.is_some_and(|(_, port)| port.parse::<u16>().is_err());
    if let Some(at) = if is_cut { rest.find('@') } else { authority.rfind('@') } {
        rest = &rest[at + 1..];
    }
    format!("{scheme}://{}", rest.split(['?', '#']).next().unwrap_or(rest))
}

pub(crate) fn open(path: &Path) -> io::Result<Box<dyn Store>> {
    match as_url(path) {
        None => Ok(Box::new(Mutex::new(File::open(path)?))),
        #[cfg(feature = "http")]
        Some(url) => Ok(Box::new(super::http::Server::new(url)?)),
        #[cfg(not(feature = "http"))]
        Some(_) => Err(io::Error::other("this build reads no URLs: it lacks the `http` feature")),
    }
}

/// The file stays open, so it can be replaced or deleted meanwhile.
impl Store for Mutex<File> {
    fn read(&self, offset: u64, length: usize) -> io::Result<Vec<u8>> {
        let mut file = lock(self);
        let left = file.metadata()?.len().saturating_sub(offset);
        let mut bytes = Vec::with_capacity(left.min(length as u64) as usize);
        if left > 0 {
            file.seek(SeekFrom::Start(offset))?;
            Read::take(&*file, length as u64).read_to_end(&mut bytes)?;
        }
        Ok(bytes)
    }

    fn facts(&self) -> io::Result<Facts> {
        Ok(Facts::of(&lock(self).metadata()?))
    }

    fn workers(&self) -> usize {
        local_workers()
    }
}
