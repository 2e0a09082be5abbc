//! PMTiles, version 3: a pyramid in one file, on disk or on a server.
//!
//! Tiles are numbered zoom after zoom along a Hilbert curve. A directory lists runs of those
//! numbers, each with the bytes of one tile or of a further directory.

use std::collections::HashMap;
use std::io::{Cursor, Read};
use std::sync::{Arc, Mutex};

use super::{About, MAX_TILE_BYTES, MAX_ZOOM, TileBox, TileId, Tiles};
use crate::io::fault::{Fault, Result, refuse};
use crate::io::input::Codec;
use crate::io::origin::Origin;
use crate::io::store::{Fetched, lock};

pub(super) const MAGIC: &[u8] = b"PMTiles";
const HEADER_BYTES: usize = 127;
/// Writers use two levels. More may be a loop.
const MAX_DEPTH: usize = 4;
/// Directories that are kept: about 25 MiB at the usual 4096 entries each.
const KEPT_DIRECTORIES: usize = 256;

#[derive(Clone, Copy, Default)]
struct Entry {
    number: u64,
    /// How many tiles are this same one. 0 for a directory.
    run: u64,
    offset: u64,
    bytes: u64,
}

type Directory = Arc<[Entry]>;

pub(super) struct PmTiles {
    origin: Origin,
    about: About,
    root: Directory,
    leaves_offset: u64,
    tiles_offset: u64,
    directory_codec: Codec,
    tile_codec: Codec,
    /// By offset. Threads that need the same one wait for the first.
    leaves: Mutex<HashMap<u64, Arc<Mutex<Option<Directory>>>>>,
}

fn damaged(part: &str) -> Fault {
    Fault::damaged("PMTiles file", format!("in {part}"))
}

impl PmTiles {
    pub fn open(origin: Origin) -> Result<Self> {
        let head = origin.read(0, HEADER_BYTES)?;
        match head.strip_prefix(MAGIC) {
            Some([3, ..]) if head.len() == HEADER_BYTES => {}
            Some([3, ..] | []) => return Err(damaged("its header")),
            _ if head.starts_with(b"PM") => {
                refuse!("it is not of version 3 of PMTiles; `pmtiles convert` makes it so")
            }
            _ => refuse!("it does not start as a PMTiles file does; fetch it again"),
        }
        let words = head[8..96].as_chunks().0;
        let word = |index: usize| u64::from_le_bytes(words[index]);
        let codec = |code: u8| match code {
            0 | 1 => Ok(Codec::None),
            2 => Ok(Codec::Gzip),
            3 => refuse!("it is compressed with Brotli, which is not supported; use gzip or zstd"),
            4 => Ok(Codec::Zstd),
            _ => Err(damaged("its header")),
        };
        match head[99] {
            1 | 6 => refuse!("it holds vector tiles, not pictures"),
            5 => refuse!("its tiles are AVIF, which is not supported; use PNG, WebP or JPEG"),
            _ if head[100] > head[101] || head[101] > MAX_ZOOM => {
                return Err(damaged("its header"));
            }
            _ => {}
        }
        let (directory_codec, tile_codec) = (codec(head[97])?, codec(head[98])?);
        let part = |at| unpack(&origin, word(at), word(at + 1), &directory_codec);
        let root = parse(&part(0)?).ok_or_else(|| damaged("its directory"))?;
        let json = if word(3) == 0 { None } else { serde_json::from_slice(&part(2)?).ok() };
        let corners = head[102..118].as_chunks().0;
        let bounds = [0, 1, 2, 3].map(|i| f64::from(i32::from_le_bytes(corners[i])) / 1e7);
        let about = About {
            zooms: Some(head[100]..=head[101]),
            bounds: Some(bounds).filter(super::are_bounds),
            version: origin.facts()?.version,
            ..About::from_json(&json.unwrap_or_default())
        };
        let (leaves_offset, tiles_offset, leaves) = (word(4), word(6), Mutex::default());
        Ok(Self {
            origin,
            about,
            root,
            leaves_offset,
            tiles_offset,
            directory_codec,
            tile_codec,
            leaves,
        })
    }

    fn leaf(&self, entry: &Entry) -> Result<Directory> {
        let mut leaves = lock(&self.leaves);
        if leaves.len() > KEPT_DIRECTORIES {
            leaves.clear();
        }
        let slot = leaves.entry(entry.offset).or_default().clone();
        drop(leaves);
        let mut slot = lock(&slot);
        if slot.is_none() {
            let offset = self.leaves_offset.saturating_add(entry.offset);
            *slot = parse(&unpack(&self.origin, offset, entry.bytes, &self.directory_codec)?);
        }
        slot.clone().ok_or_else(|| damaged("a directory"))
    }

    /// The entry of the first tile from `number` on.
    fn next(&self, directory: &[Entry], number: u64, depth: usize) -> Result<Option<Entry>> {
        let before = directory.partition_point(|entry| entry.number <= number).saturating_sub(1);
        for entry in directory.iter().skip(before).take(2) {
            let found = match entry.run {
                0 if depth == MAX_DEPTH => return Err(damaged("a directory")),
                0 => self.next(&self.leaf(entry)?, number, depth + 1)?,
                run => (entry.number.saturating_add(run) > number).then_some(*entry),
            };
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }

    /// Adds the tiles of the box that lie under `square`, whose numbers follow each other.
    fn gather(
        &self,
        square: TileId,
        within: &TileBox,
        most: usize,
        found: &mut Vec<(TileId, u64)>,
    ) -> Result<()> {
        let down = within.z - square.z;
        let meets = |at: u32, range: &std::ops::Range<u32>| {
            at << down < range.end && range.start < (at + 1) << down
        };
        if found.len() > most || !(meets(square.x, &within.x) && meets(square.y, &within.y)) {
            return Ok(());
        }
        let first = first_of_zoom(within.z) + (along_curve(square) << (2 * down));
        match self.next(&self.root, first, 0)? {
            Some(entry) if down == 0 && entry.number <= first => found.push((square, entry.bytes)),
            Some(entry) if down > 0 && entry.number < first + (1 << (2 * down)) => {
                for child in square.children() {
                    self.gather(child, within, most, found)?;
                }
            }
            _ => {}
        }
        Ok(())
    }
}

impl Tiles for PmTiles {
    fn about(&self) -> &About {
        &self.about
    }

    fn get(&self, id: TileId) -> Result<Option<Fetched>> {
        let number = first_of_zoom(id.z) + along_curve(id);
        let entry = self.next(&self.root, number, 0)?.filter(|entry| entry.number <= number);
        let Some(entry) = entry else { return Ok(None) };
        let offset = self.tiles_offset.saturating_add(entry.offset);
        let bytes = unpack(&self.origin, offset, entry.bytes, &self.tile_codec)?;
        Ok(Some(Fetched { bytes, keep_for: self.origin.facts()?.keep_for }))
    }

    fn list(&self, within: &TileBox, most: usize) -> Result<Option<Vec<(TileId, u64)>>> {
        let mut found = Vec::new();
        self.gather(TileId { z: 0, x: 0, y: 0 }, within, most, &mut found)?;
        Ok(Some(found))
    }

    fn workers(&self) -> usize {
        self.origin.workers()
    }
}

fn unpack(origin: &Origin, offset: u64, length: u64, codec: &Codec) -> Result<Vec<u8>> {
    if length > MAX_TILE_BYTES {
        return Err(damaged("the length of a part"));
    }
    let (stored, mut bytes) = (origin.read(offset, length as usize)?, Vec::new());
    if (stored.len() as u64) < length {
        refuse!("the file is cut off: it should hold {} bytes", offset.saturating_add(length));
    }
    codec.decode(Cursor::new(stored))?.take(MAX_TILE_BYTES).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// A count, and then each field of all entries, in numbers of seven bits a byte.
fn parse(bytes: &[u8]) -> Option<Directory> {
    let mut rest = bytes.iter();
    let mut next = || {
        let mut number = 0;
        for (shift, byte) in (0..64).step_by(7).zip(&mut rest) {
            number |= u64::from(byte & 127) << shift;
            if *byte < 128 {
                return Some(number);
            }
        }
        None
    };
    let count = next().filter(|&count| count <= bytes.len() as u64 / 4)?;
    let (mut entries, mut number, mut end) = (vec![Entry::default(); count as usize], 0u64, 0);
    for entry in &mut entries {
        number = number.checked_add(next()?)?;
        entry.number = number;
    }
    entries.iter_mut().try_for_each(|entry| next().map(|run| entry.run = run))?;
    entries.iter_mut().try_for_each(|entry| next().map(|bytes| entry.bytes = bytes))?;
    for entry in &mut entries {
        entry.offset = next()?.checked_sub(1).unwrap_or(end);
        end = entry.offset.checked_add(entry.bytes)?;
    }
    Some(entries.into())
}

fn first_of_zoom(z: u8) -> u64 {
    ((1 << (2 * z)) - 1) / 3
}

/// A tile's place on the Hilbert curve of its zoom.
fn along_curve(TileId { z, mut x, mut y }: TileId) -> u64 {
    (0..z).rev().fold(0, |place, bit| {
        let (east, south) = (x >> bit & 1, y >> bit & 1);
        match (east, south) {
            (0, 0) => (x, y) = (y, x),
            (1, 0) => (x, y) = (!y, !x),
            _ => {}
        }
        4 * place + u64::from((3 * east) ^ south)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tiles_have_the_numbers_of_the_specification() {
        for (z, x, y, number) in
            [(0, 0, 0, 0), (1, 0, 1, 2), (1, 1, 0, 4), (2, 0, 0, 5), (12, 3423, 1763, 19_078_479)]
        {
            assert_eq!(first_of_zoom(z) + along_curve(TileId { z, x, y }), number);
        }
    }

    #[test]
    fn a_real_archive_lists_and_gives_all_its_tiles() {
        let path =
            std::path::Path::new("../shared/data/tiles/usgs-mt-whitney-8-15-webp-512.pmtiles");
        if !path.exists() {
            return eprintln!("skipped: there is no {}", path.display());
        }
        let tiles = PmTiles::open(path.into()).unwrap();
        let list = |z| tiles.list(&TileBox::world(z), 100).unwrap().unwrap();
        let all: Vec<_> = tiles.about.zooms.clone().unwrap().flat_map(list).collect();
        assert_eq!(all.len(), 50);
        for (id, bytes) in all {
            let tile = tiles.get(id).unwrap().unwrap().bytes;
            assert!(tile.starts_with(b"RIFF") && tile.len() as u64 == bytes);
            assert!(tiles.get(TileId { x: id.x + 20, ..id }).unwrap().is_none());
        }
    }
}
