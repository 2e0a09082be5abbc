//! A file that is read in parts, on disk or on a server.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::input::peek;
use super::kept::Kept;
use super::staged::Pieces;
use super::store::{self, Facts, Store};

/// The first read of a header, and any later one that is shorter.
const HEADER_BYTES: usize = 4096;
/// The longest request, which even a slow line ends in time.
const REQUEST_BYTES: u64 = 2 << 20;

#[derive(Clone)]
pub(crate) enum Origin {
    /// It is opened for each read, so that a mosaic of any number of tiles holds no file open, and
    /// threads share no position.
    File(Arc<Path>),
    Remote(Arc<Remote>),
    /// A tile that is a file of its own.
    Bytes(Arc<[u8]>),
}

pub(crate) struct Remote {
    url: PathBuf,
    store: Box<dyn Store>,
    head: Vec<u8>,
    pieces: OnceLock<Pieces>,
    /// As it was opened.
    facts: Facts,
    kept: OnceLock<Arc<Kept>>,
}

impl From<&Path> for Origin {
    fn from(path: &Path) -> Self {
        Self::File(path.into())
    }
}

impl Origin {
    /// By its path or its URL.
    pub fn open(path: &Path) -> io::Result<Self> {
        if store::as_url(path).is_none() {
            return Ok(path.into());
        }
        let store = store::open(path)?;
        let (head, facts) = (store.read(0, HEADER_BYTES)?, store.facts()?);
        let (url, kept, pieces) = (path.into(), OnceLock::new(), OnceLock::new());
        Ok(Self::Remote(Arc::new(Remote { url, store, head, pieces, facts, kept })))
    }

    /// What is fetched from now on is kept there, as long as its server allows.
    pub fn kept_in(self, kept: Option<Arc<Kept>>) -> Self {
        if let (Self::Remote(remote), Some(kept)) = (&self, kept) {
            remote.kept.set(kept).ok();
        }
        self
    }

    pub fn path(&self) -> &Path {
        match self {
            Self::File(path) => path,
            Self::Remote(remote) => &remote.url,
            Self::Bytes(_) => Path::new(""),
        }
    }

    pub fn facts(&self) -> io::Result<Facts> {
        match self {
            Self::File(path) => Ok(Facts::of(&path.metadata()?)),
            Self::Remote(remote) => Ok(remote.facts.clone()),
            Self::Bytes(bytes) => Ok(Facts { size: bytes.len() as u64, ..Facts::default() }),
        }
    }

    pub fn size(&self) -> io::Result<u64> {
        Ok(self.facts()?.size)
    }

    /// How many threads it takes to keep it busy.
    pub fn workers(&self) -> usize {
        match self {
            Self::File(_) | Self::Bytes(_) => store::local_workers(),
            Self::Remote(remote) => remote.store.workers(),
        }
    }

    /// Gives fewer bytes only where the file ends first.
    pub fn read(&self, offset: u64, length: usize) -> io::Result<Vec<u8>> {
        let length = self.size()?.saturating_sub(offset).min(length as u64);
        match self {
            _ if length == 0 => Ok(Vec::new()),
            Self::File(path) => peek(path, offset, length),
            Self::Bytes(bytes) => Ok(bytes[offset as usize..][..length as usize].into()),
            Self::Remote(remote) => match remote.pieces.get() {
                Some(pieces) => pieces.read(offset..offset + length, |bytes| remote.read(bytes)),
                None => remote.read(offset..offset + length),
            },
        }
    }

    /// From now on, these are fetched whole and once.
    pub fn stage(&self, pieces: Pieces) {
        if let Self::Remote(remote) = self {
            remote.pieces.set(pieces).ok();
        }
    }

    pub fn stretch(&self, bytes: Range<u64>) -> BufReader<Stretch> {
        let most = if matches!(self, Self::File(_)) { 1 << 16 } else { REQUEST_BYTES };
        let capacity = bytes.end.saturating_sub(bytes.start).min(most) as usize;
        BufReader::with_capacity(capacity, Stretch { origin: self.clone(), bytes })
    }
}

impl Remote {
    fn read(&self, bytes: Range<u64>) -> io::Result<Vec<u8>> {
        let Some((kept, keep_for)) = self.kept.get().zip(self.facts.keep_for) else {
            return self.fetch(bytes);
        };
        let key = format!("{} {} {bytes:?}", self.url.display(), self.facts.version);
        let fetch = || self.fetch(bytes).inspect(|all| kept.put(&key, all, keep_for));
        kept.get(&key).map_or_else(fetch, Ok)
    }

    fn fetch(&self, bytes: Range<u64>) -> io::Result<Vec<u8>> {
        let within_head = |at: u64| at.min(self.head.len() as u64) as usize;
        let mut all = self.head[within_head(bytes.start)..within_head(bytes.end)].to_vec();
        for start in (bytes.start + all.len() as u64..bytes.end).step_by(REQUEST_BYTES as usize) {
            all.extend(self.store.read(start, REQUEST_BYTES.min(bytes.end - start) as usize)?);
            if self.store.facts()?.version != self.facts.version {
                return Err(io::Error::other("the file was replaced after it was opened"));
            }
        }
        Ok(all)
    }
}

pub(crate) struct Stretch {
    origin: Origin,
    bytes: Range<u64>,
}

impl Read for Stretch {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let length = self.bytes.end.saturating_sub(self.bytes.start).min(out.len() as u64) as usize;
        let count = match &self.origin {
            _ if length == 0 => 0,
            Origin::File(path) => {
                let mut file = File::open(path)?;
                file.seek(SeekFrom::Start(self.bytes.start))?;
                file.read(&mut out[..length])?
            }
            remote => remote.read(self.bytes.start, length)?.as_slice().read(out)?,
        };
        self.bytes.start += count as u64;
        Ok(count)
    }
}

/// For a parser that hops about in a header. It keeps what it has read.
pub(crate) struct Hopping {
    origin: Origin,
    at: u64,
    known: Vec<(u64, Vec<u8>)>,
    /// These read as zeros, and are not fetched.
    pub skipped: Vec<Range<u64>>,
}

impl Hopping {
    pub fn new(origin: Origin) -> Self {
        Self { origin, at: 0, known: Vec::new(), skipped: Vec::new() }
    }

    /// Up to `count` bytes from `offset` on.
    pub fn peek(&mut self, offset: u64, count: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.at = offset;
        self.take(count).read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}

impl Read for Hopping {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let at = self.at;
        let holds = |(start, bytes): &(u64, Vec<u8>)| at.wrapping_sub(*start) < bytes.len() as u64;
        let count = if let Some(skipped) = self.skipped.iter().find(|it| it.contains(&at)) {
            io::repeat(0).take(skipped.end - at).read(out)?
        } else {
            if !self.known.iter().rev().any(holds) {
                self.known.push((at, self.origin.read(at, out.len().max(HEADER_BYTES))?));
            }
            let Some((start, bytes)) = self.known.iter().rfind(|it| holds(it)) else {
                return Ok(0);
            };
            (&bytes[(at - start) as usize..]).read(out)?
        };
        self.at += count as u64;
        Ok(count)
    }
}

impl Seek for Hopping {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.at = match to {
            SeekFrom::Start(at) => at,
            SeekFrom::Current(step) => self.at.saturating_add_signed(step),
            SeekFrom::End(step) => self.origin.size()?.saturating_add_signed(step),
        };
        Ok(self.at)
    }
}
