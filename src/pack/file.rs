//! A pack that is being written: its pages in any order, and then its index and its header.

use std::fs::File;
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::codec;
use super::header::{Entry, Header, MAX_HEADER_BYTES, Prelude, VERSION};
use super::index::Index;
use crate::error::WriteError;
use crate::io::atomic::Part;
use crate::lod::{Layout, PAGE_CELLS, Page, PageId};

pub(super) struct Writer {
    file: PathBuf,
    part: Part,
    layout: Layout,
    lattice: Option<[f64; 2]>,
    index: Index,
    /// With each page's plain checksum, until the header is known.
    entries: Vec<Entry>,
    written: usize,
    offset: u64,
}

impl Writer {
    pub fn new(
        file: &Path,
        layout: Layout,
        index: Index,
        lattice: Option<[f64; 2]>,
    ) -> Result<Self, WriteError> {
        let failed = |cause| WriteError::new(file.display(), cause);
        Part::remove_abandoned(file);
        let part = Part::create(file).map_err(failed)?;
        // Until the very end, the file does not pass for a pack.
        part.file().write_all(&[0; Prelude::BYTES]).map_err(failed)?;
        let (entries, offset) = (vec![Entry::default(); index.len()], Prelude::BYTES as u64);
        Ok(Self { file: file.into(), part, layout, lattice, index, entries, written: 0, offset })
    }

    pub fn put(&mut self, pages: &[(PageId, Page)]) -> Result<(), WriteError> {
        let encode = |(id, page): &_| codec::encode(&self.layout, *id, page, self.lattice);
        let encoded: io::Result<Vec<_>> = pages.par_iter().map(encode).collect();
        let encoded = encoded.map_err(|cause| self.failed(cause))?;
        pages.iter().zip(encoded).try_for_each(|((id, _), bytes)| self.put_encoded(*id, &bytes))
    }

    pub fn put_encoded(&mut self, id: PageId, bytes: &[u8]) -> Result<(), WriteError> {
        self.part.file().write_all(bytes).map_err(|cause| self.failed(cause))?;
        let (offset, checksum) = (self.offset, crc32fast::hash(bytes));
        let number = self.index.number(id).expect("only pages that are kept are made");
        self.entries[number] = Entry { offset, bytes: bytes.len() as u32, checksum };
        self.offset += bytes.len() as u64;
        self.written += 1;
        Ok(())
    }

    /// Lets `write` add what is no page to the file, which it gets with its length so far.
    pub fn put_other<T>(&mut self, write: impl FnOnce(&File, u64) -> T) -> Result<T, WriteError> {
        let outcome = write(self.part.file(), self.offset);
        self.offset = self.part.file().stream_position().map_err(|cause| self.failed(cause))?;
        Ok(outcome)
    }

    fn failed(&self, cause: io::Error) -> WriteError {
        WriteError::new(self.file.display(), cause)
    }

    /// Those of the pages that have been written, and those of all pages.
    pub fn samples(&self) -> [u64; 2] {
        [self.written, self.entries.len()].map(|pages| pages as u64 * u64::from(PAGE_CELLS.pow(2)))
    }

    /// Sets the header's checksum of the pages.
    pub fn finish(self, mut header: Header) -> Result<(), WriteError> {
        assert!(self.entries.iter().all(|entry| entry.bytes > 0), "every page has been written");
        let mut hasher = crc32fast::Hasher::new();
        self.entries.iter().for_each(|entry| hasher.update(&entry.checksum.to_le_bytes()));
        header.pages_checksum = hasher.finalize();
        let failed = |cause| WriteError::new(self.file.display(), cause);
        self.write_end(&header.encode()).map_err(failed)?;
        self.part.finish().map_err(failed)
    }

    fn write_end(&self, header: &[u8]) -> io::Result<()> {
        if header.len() > MAX_HEADER_BYTES as usize {
            return Err(io::Error::other("its header would take over 16 MiB; pack fewer sources"));
        }
        let prelude = Prelude {
            version: VERSION,
            header_bytes: header.len() as u32,
            header_offset: self.offset + (self.entries.len() * Entry::BYTES) as u64,
            header_checksum: crc32fast::hash(header),
        };
        let mut out = io::BufWriter::new(self.part.file());
        for (number, &entry) in self.entries.iter().enumerate() {
            let checksum = prelude.seal(number, entry.checksum);
            out.write_all(&Entry { checksum, ..entry }.encode())?;
        }
        out.write_all(header)?;
        out.rewind()?;
        out.write_all(&prelude.encode())?;
        // Some file systems tell of a full disk only now.
        out.into_inner().map_err(io::IntoInnerError::into_error)?.sync_all()
    }
}
