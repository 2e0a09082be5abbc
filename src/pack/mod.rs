//! The `.gmip` file, which `docs/pack-format.md` specifies, and its reader.
//!
//! Opening a pack reads its header alone. The index comes a block at a time, as pages are asked
//! for, so the time to the first frame does not depend on the size.

mod codec;
mod file;
mod header;
mod index;
mod plane;
mod pyramid;
mod rows;
#[cfg(test)]
mod tests;
mod writer;

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub(crate) use rows::Part;
pub(crate) use writer::{Heights, write};
pub use writer::{PackError, Progress, Stage};

use glam::Vec2;

use crate::error::ReadError;
use crate::formats::is_named_as_tiled;
use crate::io::input::extension;
use crate::io::store::{self, Store};
use crate::lod::{Layout, Page, PageId, PageSource, Recent};
use header::{Entry, Header, Prelude};

/// Entries of the index that are read together: 4 KiB.
const BLOCK_ENTRIES: usize = 256;
/// Pages that [`Pack::page`] keeps: about 30 MiB.
const KEPT_PAGES: usize = 96;
/// Those whose slopes a sparse pack keeps: about 24 MiB.
const KEPT_SLOPES: usize = 48;

pub(crate) struct Pack {
    /// What messages call it.
    pub name: String,
    pub header: Header,
    prelude: Prelude,
    store: Box<dyn Store>,
    index_offset: u64,
    /// Empty until read.
    index_blocks: Vec<Mutex<Vec<u8>>>,
    kept: Recent<Page>,
    slopes: Option<Recent<Vec<Vec2>>>,
}

impl Pack {
    /// Whether a path means a pack: by its name or by its first bytes. So does a URL that fails.
    pub fn is_at(path: &Path) -> bool {
        let start = || store::open(path)?.read(0, header::MAGIC.len());
        extension(store::name(path).as_ref()) == "gmip"
            || path.is_file() && start().is_ok_and(|bytes| bytes == header::MAGIC)
            || store::as_url(path).is_some()
                && !is_named_as_tiled(path)
                && start().ok().is_none_or(|bytes| bytes == header::MAGIC)
    }

    pub fn open(path: &Path) -> Result<Self, ReadError> {
        let name = store::name(path);
        let fail = |cause: &dyn std::fmt::Display| ReadError::new(&name, cause);
        let store = store::open(path).map_err(|cause| fail(&cause))?;
        let read = |offset, length| store.read(offset, length).map_err(|cause| fail(&cause));
        let prelude = Prelude::decode(&read(0, Prelude::BYTES)?).map_err(|cause| fail(&cause))?;
        let bytes = read(prelude.header_offset, prelude.header_bytes as usize)?;
        if bytes.len() < prelude.header_bytes as usize {
            let size = prelude.header_offset + u64::from(prelude.header_bytes);
            return Err(fail(&format!("the file is cut off: it should hold {size} bytes")));
        }
        let damaged = || fail(&"its header is damaged");
        let sound = crc32fast::hash(&bytes) == prelude.header_checksum;
        let header =
            Header::decode(&bytes, prelude.version).filter(|_| sound).ok_or_else(damaged)?;
        let pages = header.index.len();
        let index_bytes = (pages * Entry::BYTES) as u64;
        Ok(Self {
            index_offset: prelude.header_offset.checked_sub(index_bytes).ok_or_else(damaged)?,
            index_blocks: (0..pages.div_ceil(BLOCK_ENTRIES)).map(|_| Mutex::default()).collect(),
            kept: Recent::new(KEPT_PAGES),
            slopes: header.is_layered.then(|| Recent::new(KEPT_SLOPES)),
            name,
            header,
            prelude,
            store,
        })
    }

    /// Any page with its records, for questions about the ground. The latest ones are kept, so
    /// only the first call for a page waits for the disk or the network.
    pub fn page(&self, id: PageId) -> Result<Arc<Page>, ReadError> {
        self.kept.get(id, || self.make(id))
    }

    /// How many levels have no page of their own in their first or their last row.
    pub fn plain_levels_at_ends(&self) -> u32 {
        let is_at_an_end =
            |id: &PageId| id.at.y == 0 || id.at.y + 1 == self.layout().pages(id.level).y;
        let firsts = self.header.index.runs().iter().map(|run| run.first);
        firsts.filter(is_at_an_end).map(|id| id.level).min().unwrap_or(0)
    }

    fn index_block(&self, number: usize) -> MutexGuard<'_, Vec<u8>> {
        self.index_blocks[number / BLOCK_ENTRIES].lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Threads that need the same block wait for the one that reads it.
    fn entry(&self, number: usize) -> std::io::Result<Option<Entry>> {
        let (mut block, within) = (self.index_block(number), number % BLOCK_ENTRIES);
        if block.is_empty() {
            let offset = self.index_offset + ((number - within) * Entry::BYTES) as u64;
            let rest = (self.prelude.header_offset - offset) as usize;
            *block = self.store.read(offset, rest.min(BLOCK_ENTRIES * Entry::BYTES))?;
        }
        let entry = block.get(within * Entry::BYTES..).and_then(Entry::decode);
        Ok(entry.filter(|entry| {
            entry.offset < self.index_offset
                && (1..=codec::MAX_BYTES).contains(&(entry.bytes as usize))
        }))
    }

    /// `None` if the page or its entry is not what was written.
    fn read_encoded(&self, number: usize) -> std::io::Result<Option<Vec<u8>>> {
        if let Some(entry) = self.entry(number)? {
            let bytes = self.store.read(entry.offset, entry.bytes as usize)?;
            if self.prelude.seal(number, crc32fast::hash(&bytes)) == entry.checksum {
                return Ok(Some(bytes));
            }
        }
        // The fault may lie in the block, and be gone by the next attempt.
        self.index_block(number).clear();
        Ok(None)
    }

    fn make(&self, id: PageId) -> Result<Page, ReadError> {
        let Some(number) = self.header.index.number(id) else {
            let parent = self.page(PageId { level: id.level + 1, at: id.at / 2 })?;
            return Ok(parent.below(&self.header.layout, id));
        };
        self.read_page(id, number, |bytes| codec::decode(&self.header.layout, id, &bytes))
    }

    /// Fewer only where the file ends first.
    pub fn read_bytes(&self, offset: u64, length: usize) -> std::io::Result<Vec<u8>> {
        self.store.read(offset, length)
    }

    /// `decode` gets its bytes once their checksum has passed.
    fn read_page<T>(
        &self,
        id: PageId,
        number: usize,
        decode: impl FnOnce(Vec<u8>) -> Option<T>,
    ) -> Result<T, ReadError> {
        let page = self.read_encoded(number).map(|bytes| bytes.and_then(decode));
        let is_outage = page.is_err();
        let fault = match page {
            Ok(Some(page)) => return Ok(page),
            Ok(None) if self.was_replaced() => {
                "cannot be read: the file was replaced or changed after it was opened".into()
            }
            Ok(None) => "is damaged: its checksum or its contents are wrong".into(),
            Err(cause) => format!("cannot be read: {cause}"),
        };
        let [first, last] = self.header.layout.square(id.at, id.cells(), 0);
        let place = format!("columns {} to {}, rows {} to {}", first.x, last.x, first.y, last.y);
        let page = format!("page {},{} of level {} ({place})", id.at.x, id.at.y, id.level);
        Err(ReadError { is_outage, ..ReadError::new(&self.name, format!("{page} {fault}")) })
    }

    fn was_replaced(&self) -> bool {
        let now = self.store.read(0, Prelude::BYTES);
        now.is_ok_and(|bytes| bytes != self.prelude.encode())
    }
}

impl PageSource for Pack {
    fn layout(&self) -> Layout {
        self.header.layout
    }

    fn has_holes(&self) -> bool {
        self.header.has_holes
    }

    fn workers(&self) -> usize {
        self.store.workers()
    }

    fn load(&self, id: PageId) -> Result<Page, ReadError> {
        // Those below it may have to be made from it.
        if self.slopes.is_some() && id.level > 0 {
            Ok(Page::clone(&*self.page(id)?))
        } else {
            self.make(id)
        }
    }

    fn slopes(&self) -> Option<&Recent<Vec<Vec2>>> {
        self.slopes.as_ref()
    }
}
