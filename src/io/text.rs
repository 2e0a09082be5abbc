//! Text as people save it: with a byte-order mark, in UTF-16 or a code page, with any line ends.

use std::fs::File;
use std::io::{Cursor, Read, Seek, SeekFrom};
use std::path::Path;

use super::fault::{Result, refuse};
use super::input::{Stream, peek};

/// The largest text that is held in memory.
const MAX_BYTES: u64 = 4 << 30;

/// A text file as UTF-8, without a byte-order mark and with `\n` for every line end.
pub(crate) fn read(path: &Path) -> Result<String> {
    let mut file = File::open(path)?;
    if file.metadata()?.len() > MAX_BYTES {
        refuse!("it is past the limit of 4 GiB for a text that is read whole");
    }
    let mut bytes = Vec::new();
    (&mut file).take(4096).read_to_end(&mut bytes)?;
    if !is_text(&bytes) {
        refuse!("it is not a text file");
    }
    file.take(MAX_BYTES).read_to_end(&mut bytes)?;
    Ok(decode(bytes))
}

/// A text file in an encoding of which ASCII is a part, without a byte-order mark. Only wide
/// encodings are held in memory.
pub(crate) fn stream(path: &Path) -> Result<Stream> {
    let head = peek(path, 0, 4096)?;
    if wide_units(&head).is_some() {
        return Ok(Box::new(Cursor::new(read(path)?)));
    }
    let mut file = File::open(path)?;
    file.seek(SeekFrom::Start(if head.starts_with("\u{feff}".as_bytes()) { 3 } else { 0 }))?;
    Ok(Box::new(file))
}

/// Whether a file that starts with these bytes is text.
pub(crate) fn is_text(head: &[u8]) -> bool {
    // Old DOS programs end a text with control-Z.
    let binary = |c: char| c < ' ' && !c.is_whitespace() && c != '\x1a';
    !decode(head.to_vec()).trim_end_matches('\0').contains(binary)
}

/// The bytes in a code unit and whether they are big-endian, for UTF-16 and UTF-32.
fn wide_units(bytes: &[u8]) -> Option<(usize, bool)> {
    let head = &bytes[..bytes.len().min(256)];
    let mostly_zero = |offset| {
        let zeros = head.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
        zeros * 4 > head.len()
    };
    match head {
        [0xff, 0xfe, 0, 0, ..] => Some((4, false)),
        [0, 0, 0xfe, 0xff, ..] => Some((4, true)),
        [0xff, 0xfe, ..] => Some((2, false)),
        [0xfe, 0xff, ..] => Some((2, true)),
        _ if mostly_zero(0) != mostly_zero(1) => Some((2, mostly_zero(0))),
        _ => None,
    }
}

/// What is not Unicode is taken as Latin-1. No reader gives meaning to more than ASCII and the
/// non-breaking space, so the true code page does not matter.
pub(crate) fn decode(bytes: Vec<u8>) -> String {
    let unit = |bytes: &[u8], big_endian| {
        let push = |unit: u32, byte: &u8| unit << 8 | u32::from(*byte);
        if big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) }
    };
    let mut text: String = match wide_units(&bytes) {
        Some((2, big_endian)) => {
            char::decode_utf16(bytes.chunks_exact(2).map(|pair| unit(pair, big_endian) as u16))
                .map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER))
                .collect()
        }
        Some((size, big_endian)) => bytes
            .chunks_exact(size)
            .map(|four| char::from_u32(unit(four, big_endian)).unwrap_or('\u{fffd}'))
            .collect(),
        None => String::from_utf8(bytes).unwrap_or_else(|error| {
            let mut text = String::new();
            for chunk in error.as_bytes().utf8_chunks() {
                text.push_str(chunk.valid());
                text.extend(chunk.invalid().iter().map(|&byte| char::from(byte)));
            }
            text
        }),
    };
    text.truncate(text.trim_end_matches('\x1a').len());
    for (from, to) in [("\u{feff}", ""), ("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n")] {
        if text.contains(from) {
            text = text.replace(from, to);
        }
    }
    text
}

/// The text that some XML stands for. It stays as it is if it has an entity that XML lacks.
pub(crate) fn unescape(xml: &str) -> String {
    quick_xml::escape::unescape(xml).map_or_else(|_| xml.into(), String::from)
}

/// A number with a decimal point or a decimal comma, in the spellings of C, Fortran and word
/// processors.
pub(crate) fn parse_number(text: &str) -> Option<f64> {
    fast_float2::parse(text).ok().or_else(|| {
        let plain = |c| match c {
            ',' => '.',
            '−' | '–' => '-',
            'd' | 'D' => 'e',
            c => c,
        };
        let text = Some(text.trim()).filter(|text| !text.ends_with(','))?;
        fast_float2::parse(text.chars().map(plain).collect::<String>()).ok()
    })
}

/// As [`parse_number`], and NaN for the words that programs write for a missing value.
pub(crate) fn parse_height(text: &str) -> Option<f64> {
    parse_number(text).or_else(|| {
        let word = text.trim().trim_start_matches('-').to_ascii_lowercase();
        let missing = ["", "*", "na", "n/a", "#n/a", "null", "none", "nodata", "nan(ind)"];
        (missing.contains(&&*word) || word.starts_with("1.#")).then_some(f64::NAN)
    })
}

/// The `key value` lines of an ESRI header, with the keys in lower case.
#[derive(Default)]
pub(crate) struct Header(Vec<(String, String)>);

impl Header {
    pub fn add_line(&mut self, line: &str) {
        let gap = |c: char| c.is_whitespace() || ";=:|\"'".contains(c);
        let line = line.trim_start_matches(gap);
        if let Some((key, value)) = line.split_once(|c| gap(c) || c == ',') {
            // A comma after a key parts the two; after a space it starts a number such as ,5.
            let value = value.split(gap).find(|word| !matches!(*word, "" | ",")).unwrap_or("");
            self.0.push((key.to_lowercase(), value.trim_end_matches(',').to_lowercase()));
        }
    }

    /// The value of the first of `keys` that is present.
    pub fn word(&self, keys: &[&str]) -> Option<&str> {
        let find = |key| self.0.iter().rfind(|(name, _)| name == key);
        keys.iter().find_map(find).map(|(_, value)| &**value)
    }

    pub fn number(&self, keys: &[&str]) -> Result<Option<f64>> {
        let Some(word) = self.word(keys) else { return Ok(None) };
        match parse_height(word) {
            Some(number) if !word.is_empty() => Ok(Some(number)),
            _ => refuse!(
                "{} in its header is {}, not a number",
                keys[0],
                super::fault::excerpt(word)
            ),
        }
    }

    pub fn count(&self, keys: &[&str]) -> Result<Option<u64>> {
        match self.number(keys)? {
            Some(number) if number < 0.0 || number.fract() != 0.0 => {
                refuse!("{} in its header is {number}, not a count", keys[0])
            }
            number => Ok(number.map(|number| number as u64)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_and_line_end_gives_the_same_text() {
        let text = "Höhe 1,5\n2 3\n";
        for saved in [text.into(), text.replace('\n', "\r\n"), text.replace('\n', "\r")] {
            assert_eq!(decode(saved.chars().map(|c| c as u8).collect()), text);
            for saved in [format!("\u{feff}{saved}"), saved] {
                let little = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
                let big = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
                for bytes in [little, big, saved.into_bytes()] {
                    assert!(is_text(&bytes));
                    assert_eq!(decode(bytes), text);
                }
            }
        }
        assert!(!is_text(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"));
    }
}
