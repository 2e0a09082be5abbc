//! Where the values of a TIFF's tags lie. The `tiff` crate allocates for as many as a tag claims,
//! and reads all of them or none, so they are checked here and the long ones are read in part.

use std::ops::Range;

use tiff::tags::Tag;

use crate::io::fault::{Result, refuse};
use crate::io::origin::{Hopping, Origin};

/// The tags that have a value for each strip or tile.
const INDEX: [Tag; 4] =
    [Tag::StripOffsets, Tag::StripByteCounts, Tag::TileOffsets, Tag::TileByteCounts];

/// Those of one image's tags that are its index.
pub(super) struct Entries {
    big_endian: bool,
    index: Vec<Entry>,
}

struct Entry {
    tag: Tag,
    value_bytes: u64,
    values: Range<u64>,
    /// Whether the values are so few that they lie in the directory itself.
    is_inline: bool,
}

fn number(bytes: &[u8], big_endian: bool) -> u64 {
    let add = |sum, &byte: &u8| sum << 8 | u64::from(byte);
    if big_endian { bytes.iter().fold(0, add) } else { bytes.iter().rfold(0, add) }
}

impl Entries {
    /// Of the image at an offset, or of the first.
    pub fn read(file: &mut Hopping, file_bytes: u64, image: Option<u64>) -> Result<Self> {
        let head = file.peek(0, 16)?;
        let big_endian = head.starts_with(b"MM");
        let number = |bytes: &[u8]| number(bytes, big_endian);
        // The bytes of an offset or of a count of values, and of a count of tags.
        let (word, short) = if head.get(2..4).map(number) == Some(43) { (8, 8) } else { (4, 2) };
        let first = head.get(word..2 * word).map_or(0, number);
        let at = image.unwrap_or(first).min(file_bytes);
        let (count, size) = (number(&file.peek(at, short)?).min(1 << 16), 4 + 2 * word);
        let (tags, mut index) = (file.peek(at + short, count * size as u64)?, Vec::new());
        for (bytes, end) in tags.chunks_exact(size).zip(1..) {
            let (tag, count) = (number(&bytes[..2]) as u16, number(&bytes[4..4 + word]));
            if count > file_bytes {
                refuse!("the TIFF is damaged or cut off: a tag is longer than the file");
            }
            let Some(&tag) = INDEX.iter().find(|it| it.to_u16() == tag) else { continue };
            let value_bytes = match number(&bytes[2..4]) {
                1 => 1,
                3 => 2,
                4 | 13 => 4,
                16 | 18 => 8,
                _ => refuse!("the TIFF is damaged: the places of its samples are no whole numbers"),
            };
            let length = count.saturating_mul(value_bytes);
            let is_inline = length <= word as u64;
            let start = match is_inline {
                true => at + short + (end * size - word) as u64,
                false => number(&bytes[4 + word..]),
            };
            let values = start..start.saturating_add(length);
            if values.end > file_bytes {
                refuse!("the TIFF is damaged or cut off: a tag ends after the file");
            }
            index.push(Entry { tag, value_bytes, values, is_inline });
        }
        Ok(Self { big_endian, index })
    }

    pub fn index_bytes(&self) -> Vec<Range<u64>> {
        self.index.iter().filter(|it| !it.is_inline).map(|it| it.values.clone()).collect()
    }

    pub fn count(&self, tag: Tag) -> usize {
        let entry = self.index.iter().rfind(|it| it.tag == tag);
        entry.map_or(0, |it| ((it.values.end - it.values.start) / it.value_bytes) as usize)
    }

    /// Those of the `wanted` values that a tag of the index has.
    pub fn numbers(&self, origin: &Origin, tag: Tag, wanted: &Range<usize>) -> Result<Vec<u64>> {
        let Some(Entry { value_bytes, values, .. }) = self.index.iter().rfind(|it| it.tag == tag)
        else {
            return Ok(Vec::new());
        };
        let [start, end] = [wanted.start, wanted.end].map(|i| {
            (i as u64).saturating_mul(*value_bytes).saturating_add(values.start).min(values.end)
        });
        let bytes = origin.read(start, (end - start) as usize)?;
        let values = bytes.chunks_exact(*value_bytes as usize);
        Ok(values.map(|bytes| number(bytes, self.big_endian)).collect())
    }
}
