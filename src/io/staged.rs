//! What has been fetched of one source, on disk until all of it has been read. So nothing is
//! fetched twice, however often it is read, and a fetch that was interrupted resumes.

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use tempfile::TempDir;

use super::fault::{Fault, Result};
use super::kept::{Kept, hash};
use super::scratch::scratch_folder;

/// After this long, an interrupted fetch starts again.
const LIFE: Duration = Duration::from_secs(7 * 24 * 3600);
/// The most bytes of a piece, and the most stretches. Each of those is later read with all of it.
const PIECE_BYTES: u64 = 1 << 19;
const PIECE_STRETCHES: usize = 16;
/// A COG has eight bytes between its tiles.
const GAP_BYTES: u64 = 64;

pub(crate) struct Staged {
    folder: PathBuf,
    kept: Kept,
    _scratch: Option<Arc<TempDir>>,
}

impl Staged {
    /// In a folder of its own within `parent`, or else in a temporary one.
    pub fn new(parent: Option<&Path>, source: &Path, version: &str) -> Result<Self> {
        let scratch = parent.is_none().then(scratch_folder).transpose()?;
        let parent = parent.or(scratch.as_deref().map(TempDir::path)).unwrap_or(Path::new(""));
        let folder = parent.join(hash(&format!("{} {version}", source.display())));
        std::fs::create_dir_all(&folder).map_err(|cause| {
            Fault::Bad(format!("cannot make {} for it: {cause}", folder.display()))
        })?;
        Ok(Self { kept: Kept::new(folder.clone(), u64::MAX), folder, _scratch: scratch })
    }

    pub fn has(&self, key: &str) -> bool {
        self.kept.get(key).is_some()
    }

    pub fn get<E>(
        &self,
        key: &str,
        fetch: impl FnOnce() -> std::result::Result<Vec<u8>, E>,
    ) -> std::result::Result<Vec<u8>, E> {
        let fetch = || fetch().inspect(|bytes| self.kept.put(key, bytes, LIFE));
        self.kept.get(key).map_or_else(fetch, Ok)
    }

    pub fn forget(&self, key: &str) {
        self.kept.remove(key);
    }

    /// Deletes all of it.
    pub fn clear(&self) {
        std::fs::remove_dir_all(&self.folder).ok();
    }
}

/// Leaves no empty folder.
impl Drop for Staged {
    fn drop(&mut self) {
        self.folder.ancestors().take(2).for_each(|folder| drop(std::fs::remove_dir(folder)));
    }
}

/// The stretches of a file that are wanted, joined and cut into pieces of a size for one request.
pub(crate) struct Pieces {
    pub staged: Arc<Staged>,
    /// In order.
    pub pieces: Vec<Range<u64>>,
}

impl Pieces {
    pub fn new(staged: Arc<Staged>, mut wanted: Vec<Range<u64>>) -> Self {
        wanted.sort_by_key(|bytes| bytes.start);
        let (mut pieces, mut joined) = (Vec::<Range<u64>>::new(), 0);
        for Range { start, end } in wanted {
            match pieces.last_mut() {
                Some(last) if end <= last.end => {}
                Some(last)
                    if start <= last.end + GAP_BYTES
                        && end - last.start <= PIECE_BYTES
                        && joined < PIECE_STRETCHES =>
                {
                    (last.end, joined) = (end, joined + 1);
                }
                last => {
                    let starts = (last.map_or(start, |it| it.end.max(start))..end)
                        .step_by(PIECE_BYTES as usize);
                    pieces.extend(starts.map(|start| start..end.min(start + PIECE_BYTES)));
                    joined = 1;
                }
            }
        }
        Self { staged, pieces }
    }

    pub fn key(piece: &Range<u64>) -> String {
        format!("{piece:?}")
    }

    /// Any bytes of the file. Those of a piece are fetched only with the whole of it.
    pub fn read(
        &self,
        bytes: Range<u64>,
        fetch: impl Fn(Range<u64>) -> io::Result<Vec<u8>>,
    ) -> io::Result<Vec<u8>> {
        let (mut all, mut at) = (Vec::new(), bytes.start);
        while at < bytes.end {
            let next = self.pieces.get(self.pieces.partition_point(|piece| piece.end <= at));
            let Some(piece) = next.filter(|piece| piece.start <= at) else {
                all.extend(fetch(at..bytes.end)?);
                break;
            };
            let (whole, end) = (
                self.staged.get(&Self::key(piece), || fetch(piece.clone()))?,
                piece.end.min(bytes.end),
            );
            let part = whole.get((at - piece.start) as usize..(end - piece.start) as usize);
            all.extend_from_slice(part.ok_or(io::ErrorKind::UnexpectedEof)?);
            at = end;
        }
        Ok(all)
    }
}
