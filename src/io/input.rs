//! The bytes of files: plain or compressed, and the files that lie beside them.

use std::fs::File;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

pub(crate) type Stream = Box<dyn Read + Send>;

#[derive(Debug, Clone)]
pub(crate) enum Codec {
    None,
    Lzw,
    Zlib,
    Zstd,
    PackBits,
    Gzip,
    /// An entry of a zip archive.
    Zip {
        deflated: bool,
        crc: u32,
    },
}

impl Codec {
    /// The most bytes that one byte of it can stand for, by the longest run each format allows.
    pub fn max_ratio(&self) -> u64 {
        match self {
            Self::None | Self::Zip { deflated: false, .. } => 1,
            Self::PackBits => 64,
            Self::Zlib | Self::Gzip | Self::Zip { .. } => 1032,
            Self::Lzw => 4096,
            Self::Zstd => 1 << 16,
        }
    }

    /// Whether reading to the end verifies a checksum.
    pub fn has_checksum(&self) -> bool {
        matches!(self, Self::Zlib | Self::Zstd | Self::Gzip | Self::Zip { .. })
    }

    pub fn decode(&self, input: impl BufRead + Send + 'static) -> io::Result<Stream> {
        Ok(match *self {
            Self::None => Box::new(input),
            Self::Lzw => {
                let decoder =
                    weezl::decode::Configuration::with_tiff_size_switch(weezl::BitOrder::Msb, 8);
                Box::new(Lzw { input, decoder: decoder.with_yield_on_full_buffer(true).build() })
            }
            Self::Zlib => Box::new(flate2::bufread::ZlibDecoder::new(input)),
            Self::Zstd => Box::new(zstd::Decoder::with_buffer(input)?.single_frame()),
            Self::PackBits => Box::new(PackBits { input, run: [0; 128], left: 0..0 }),
            Self::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(input)),
            Self::Zip { deflated, crc } => {
                let input: Stream = match deflated {
                    true => Box::new(flate2::bufread::DeflateDecoder::new(input)),
                    false => Box::new(input),
                };
                Box::new(Checked { input: flate2::CrcReader::new(input), crc })
            }
        })
    }
}

fn invalid(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause)
}

struct Lzw<R> {
    input: R,
    decoder: weezl::decode::Decoder,
}

impl<R: BufRead> Read for Lzw<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            let step = self.decoder.decode_bytes(self.input.fill_buf()?, out);
            self.input.consume(step.consumed_in);
            let going = matches!(step.status.map_err(invalid)?, weezl::LzwStatus::Ok);
            if step.consumed_out > 0 || !going {
                return Ok(step.consumed_out);
            }
        }
    }
}

struct PackBits<R> {
    input: R,
    run: [u8; 128],
    left: Range<usize>,
}

impl<R: BufRead> Read for PackBits<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.left.is_empty() {
            self.input.read_exact(&mut self.run[..1])?;
            match usize::from(self.run[0]) {
                128 => {}
                header @ ..128 => {
                    self.input.read_exact(&mut self.run[..=header])?;
                    self.left = 0..header + 1;
                }
                header => {
                    self.input.read_exact(&mut self.run[..1])?;
                    self.run = [self.run[0]; 128];
                    self.left = 0..257 - header;
                }
            }
        }
        let count = (&self.run[self.left.clone()]).read(out)?;
        self.left.start += count;
        Ok(count)
    }
}

struct Checked {
    input: flate2::CrcReader<Stream>,
    crc: u32,
}

impl Read for Checked {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(out)?;
        if count == 0 && !out.is_empty() && self.input.crc().sum() != self.crc {
            return Err(invalid("its checksum does not match"));
        }
        Ok(count)
    }
}

/// Up to `count` bytes from `offset` on.
pub(crate) fn peek(path: &Path, offset: u64, count: u64) -> io::Result<Vec<u8>> {
    let mut file = File::open(path)?;
    file.seek(SeekFrom::Start(offset))?;
    let mut bytes = Vec::new();
    file.take(count).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// In lower case, and empty if there is none.
pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The file of the same name with another extension, in lower case, upper case or capitalised.
pub(crate) fn beside(path: &Path, extension: &str) -> Option<PathBuf> {
    let upper = extension.to_ascii_uppercase();
    let capitalised: String = upper.chars().take(1).chain(extension.chars().skip(1)).collect();
    let spellings = [extension, &upper, &capitalised];
    spellings.iter().map(|spelling| path.with_extension(spelling)).find(|path| path.is_file())
}

/// The file whose name is this one's and one more extension, as in `dem.tif.msk`.
pub(crate) fn appended(path: &Path, extension: &str) -> Option<PathBuf> {
    beside(&path.with_added_extension("_"), extension)
}
