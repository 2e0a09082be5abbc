//! What servers have sent, on disk for as long as they allow, up to a limit.
//!
//! Each answer is a file that is named by a hash, since a URL may hold a secret. It starts with the
//! second at which it expires and a checksum. A folder that cannot be written keeps nothing.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::store::lock;

/// A file takes at least this much of a disk.
const BLOCK_BYTES: u64 = 4096;

pub(crate) struct Kept {
    folder: PathBuf,
    most_bytes: u64,
    /// What the folder holds, once that has been counted.
    bytes: Mutex<Option<u64>>,
}

impl Kept {
    pub fn new(folder: PathBuf, most_bytes: u64) -> Self {
        Self { folder, most_bytes, bytes: Mutex::default() }
    }

    pub fn get(&self, key: &str) -> Option<Vec<u8>> {
        let (path, stored) = (self.path(key), fs::read(self.path(key)).ok()?);
        let (expiry, rest) = stored.split_first_chunk()?;
        let (checksum, bytes) = rest.split_first_chunk()?;
        if u64::from_le_bytes(*expiry) <= now().as_secs() || *checksum != checksum_of(key, bytes) {
            fs::remove_file(path).ok();
            return None;
        }
        File::options()
            .write(true)
            .open(path)
            .and_then(|it| it.set_modified(SystemTime::now()))
            .ok();
        Some(bytes.into())
    }

    pub fn remove(&self, key: &str) {
        fs::remove_file(self.path(key)).ok();
    }

    pub fn put(&self, key: &str, bytes: &[u8], keep_for: Duration) {
        if keep_for.as_secs() == 0 || bytes.len() as u64 + BLOCK_BYTES > self.most_bytes {
            return;
        }
        let write = || {
            fs::create_dir_all(&self.folder)?;
            let mut file = tempfile::NamedTempFile::new_in(&self.folder)?;
            let expiry = now().saturating_add(keep_for).as_secs().to_le_bytes();
            file.write_all(&[&expiry[..], &checksum_of(key, bytes), bytes].concat())?;
            file.persist(self.path(key))?;
            io::Result::Ok(())
        };
        if write().is_ok() {
            let mut all = lock(&self.bytes);
            let more = all.map(|all| all + (bytes.len() as u64 + 12).next_multiple_of(BLOCK_BYTES));
            *all = more.filter(|&more| more <= self.most_bytes).or_else(|| Some(self.trim()));
        }
    }

    /// Past the limit, deletes those that were used longest ago, with room to spare. Returns the
    /// bytes that are left.
    fn trim(&self) -> u64 {
        let entries = self.folder.read_dir().into_iter().flatten().flatten();
        let file = |entry: fs::DirEntry| {
            let facts = entry.metadata().ok()?;
            Some((facts.modified().ok()?, facts.len().next_multiple_of(BLOCK_BYTES), entry.path()))
        };
        let mut files: Vec<_> = entries.filter_map(file).collect();
        files.sort();
        let mut all = files.iter().map(|(_, bytes, _)| bytes).sum();
        let aim = if all > self.most_bytes { self.most_bytes / 8 * 7 } else { all };
        for (_, bytes, path) in files {
            if all > aim && fs::remove_file(path).is_ok() {
                all -= bytes;
            }
        }
        all
    }

    fn path(&self, key: &str) -> PathBuf {
        self.folder.join(hash(key))
    }
}

/// FNV-1a of 128 bits, with the digits that vary most first.
pub(crate) fn hash(text: &str) -> String {
    let step = |hash: u128, byte| (hash ^ u128::from(byte)).wrapping_mul(1 << 88 | 0x13b);
    let hash = text.bytes().fold(0x6c62_272e_07bb_0142_62b8_2175_6295_c58d, step);
    format!("{:032x}", hash.rotate_left(64))
}

fn checksum_of(key: &str, bytes: &[u8]) -> [u8; 4] {
    (crc32fast::hash(key.as_bytes()) ^ crc32fast::hash(bytes)).to_le_bytes()
}

fn now() -> Duration {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOUR: Duration = Duration::from_secs(3600);

    #[test]
    fn only_what_is_fresh_and_sound_comes_back() {
        let folder = tempfile::tempdir().unwrap();
        let kept = Kept::new(folder.path().join("tiles"), 1 << 20);
        kept.put("never", b"tile", Duration::ZERO);
        for (key, spoiled_byte) in [("fresh", None), ("expired", Some(3)), ("damaged", Some(13))] {
            kept.put(key, b"tile", HOUR);
            let mut stored = fs::read(kept.path(key)).unwrap();
            spoiled_byte.into_iter().for_each(|at| stored[at] = 0);
            fs::write(kept.path(key), stored).unwrap();
        }
        let found = ["never", "fresh", "expired", "damaged"].map(|key| kept.get(key));
        assert_eq!(found, [None, Some(b"tile".into()), None, None]);
    }

    #[test]
    fn those_used_longest_ago_make_room() {
        let folder = tempfile::tempdir().unwrap();
        let kept = Kept::new(folder.path().into(), 16 * BLOCK_BYTES);
        for number in 0..40 {
            kept.put(&number.to_string(), b"tile", HOUR);
            let file = File::options().write(true).open(kept.path(&number.to_string())).unwrap();
            file.set_modified(UNIX_EPOCH + HOUR * number).unwrap();
            assert!(kept.get("0").is_some() && folder.path().read_dir().unwrap().count() <= 16);
        }
        assert!(kept.get("39").is_some() && kept.get("1").is_none());
    }
}
