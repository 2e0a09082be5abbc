//! A picture with all its levels, as compressed chunks within a file: one of the cache, or a pack.
//!
//! `docs/pack-format.md` specifies it. Chunks come first, then an index for each level, and then a
//! description in JSON, which is all that opening it reads.

use std::collections::hash_map::{Entry, HashMap};
use std::io::{self, Write};
use std::sync::{Arc, Mutex};

use glam::{DVec2, UVec2};
use image::codecs::jpeg::JpegEncoder;
use serde_json::{Value, json};

use super::pyramid::{About, CHUNK, Chunks, Found, Level, Picture};
use super::raster::Raster;
use crate::geo::Georef;
use crate::io::fault::{Fault, Result};
use crate::io::store::lock;

const JPEG_QUALITY: u8 = 88;
/// A chunk stays lossless, as those of a map do, if that takes no more than this many times the bytes.
const LOSSLESS_ROOM: f64 = 1.5;
/// Entries of an index that are read together: 4 KiB.
const BLOCK_ENTRIES: u64 = 256;
/// No chunk or description is longer.
const MOST_BYTES: u32 = 1 << 22;

/// Reads so many bytes of the file from an offset on, or fewer where it ends.
pub(crate) type Bytes = Arc<dyn Fn(u64, usize) -> io::Result<Vec<u8>> + Send + Sync>;

/// Where some bytes lie in the file. With none, a chunk is absent.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Extent {
    offset: u64,
    bytes: u32,
    checksum: u32,
}

impl Extent {
    pub const BYTES: usize = 16;

    pub fn encode(self) -> [u8; Self::BYTES] {
        (u128::from(self.offset) | u128::from(self.bytes) << 64 | u128::from(self.checksum) << 96)
            .to_le_bytes()
    }

    pub fn decode(bytes: [u8; Self::BYTES]) -> Self {
        let all = u128::from_le_bytes(bytes);
        Self { offset: all as u64, bytes: (all >> 64) as u32, checksum: (all >> 96) as u32 }
    }

    fn read(self, file: &Bytes) -> Result<Vec<u8>> {
        let is_plausible = self.bytes <= MOST_BYTES && self.offset < 1 << 60;
        let bytes = if is_plausible { file(self.offset, self.bytes as usize)? } else { Vec::new() };
        let is_sound =
            bytes.len() == self.bytes as usize && crc32fast::hash(&bytes) == self.checksum;
        is_sound.then_some(bytes).ok_or_else(damaged)
    }
}

fn damaged() -> Fault {
    Fault::Bad("its imagery is damaged or was replaced".into())
}

/// The chunks of one level that a sheet has.
struct Part {
    size: UVec2,
    scale: DVec2,
    /// The first chunk, and the one past the last.
    chunks: [UVec2; 2],
    index: Vec<Extent>,
}

pub(crate) struct Writer<W> {
    out: W,
    /// Where the next byte will lie in the file.
    offset: u64,
    parts: Vec<Part>,
}

impl<W: Write> Writer<W> {
    pub fn new(out: W, offset: u64) -> Self {
        Self { out, offset, parts: Vec::new() }
    }

    /// Starts the next coarser level, of which a box of chunks is stored.
    pub fn add_level(&mut self, size: UVec2, scale: DVec2, chunks @ [first, end]: [UVec2; 2]) {
        let index = vec![Extent::default(); (end - first).element_product() as usize];
        self.parts.push(Part { size, scale, chunks, index });
    }

    /// Takes what [`encode`] made of a chunk. They may come in any order.
    pub fn put(&mut self, level: usize, at: UVec2, chunk: &[u8]) -> io::Result<()> {
        let extent = self.append(chunk)?;
        let Part { chunks: [first, end], index, .. } = &mut self.parts[level];
        index[((at.y - first.y) * (end.x - first.x) + at.x - first.x) as usize] = extent;
        Ok(())
    }

    /// Returns where its description lies, and where the file now ends.
    pub fn finish(mut self, about: &About, filled: [UVec2; 2]) -> io::Result<(Extent, u64)> {
        let mut levels = Vec::new();
        for Part { size, scale, chunks, index } in std::mem::take(&mut self.parts) {
            let index =
                self.append(&Vec::from_iter(index.iter().flat_map(|it| it.encode())))?.offset;
            let chunks = chunks.map(|it| it.to_array());
            levels.push(json!({ "size": size.to_array(), "scale": scale.to_array(), "chunks": chunks, "index": index }));
        }
        let georef = about.georef.as_ref().map(|Georef { origin, step, geographic, crs }| {
            json!({ "origin": origin.to_array(), "step": step.to_array(), "geographic": geographic, "crs": crs })
        });
        let description = json!({
            "georef": georef,
            "flipped": [about.flipped.x, about.flipped.y],
            "filled": filled.map(|it| it.to_array()),
            "notes": about.notes,
            "attribution": about.attribution,
            "range": about.range,
            "levels": levels,
        });
        Ok((self.append(description.to_string().as_bytes())?, self.offset))
    }

    fn append(&mut self, bytes: &[u8]) -> io::Result<Extent> {
        self.out.write_all(bytes)?;
        let offset = self.offset;
        self.offset += bytes.len() as u64;
        Ok(Extent { offset, bytes: bytes.len() as u32, checksum: crc32fast::hash(bytes) })
    }
}

/// Opens the sheet whose description lies there. The picture has no name yet.
pub(crate) fn open(file: Bytes, description: Extent, workers: usize) -> Result<Picture> {
    let all: Value = serde_json::from_slice(&description.read(&file)?).map_err(|_| damaged())?;
    parse(&all, &file, workers).ok_or_else(damaged)
}

fn parse(all: &Value, file: &Bytes, workers: usize) -> Option<Picture> {
    let pair = |it: &Value| Some(DVec2::new(it[0].as_f64()?, it[1].as_f64()?));
    let whole = |it: &Value| {
        pair(it).filter(|it| it.max_element() <= 2f64.powi(31)).map(|it| it.as_uvec2())
    };
    let corners =
        |it: &Value| Some([whole(&it[0])?, whole(&it[1])?]).filter(|[a, b]| a.cmplt(*b).all());
    let text = |it: &Value| it.as_str().map(|it| it.replace(char::is_control, " "));
    let mut levels: Vec<Level> = Vec::new();
    for level in all["levels"].as_array().filter(|levels| (1..=40).contains(&levels.len()))? {
        let (size, scale) = (whole(&level["size"])?, pair(&level["scale"])?);
        // Each covers about the same ground as the first, with fewer pixels.
        let (first, last) = levels
            .first()
            .zip(levels.last())
            .map_or((size, DVec2::ONE), |(a, b)| (a.size, b.scale));
        let spare = size.as_dvec2() - first.as_dvec2() / scale;
        (size.min_element() > 0 && scale.cmpge(last).all() && spare.abs().max_element() < 2.0)
            .then_some(())?;
        (levels.is_empty() <= (scale == DVec2::ONE) && (scale / last).max_element() <= 64.0)
            .then_some(())?;
        let (offset, chunks) =
            (level["index"].as_u64().filter(|it| *it < 1 << 60)?, corners(&level["chunks"])?);
        (chunks[1].max_element() <= 1 << 24).then_some(())?;
        let index = Index { file: file.clone(), offset, chunks, blocks: Mutex::default() };
        let read = move |at: UVec2| {
            let expected = UVec2::splat(CHUNK).min(size - at * CHUNK);
            index.chunk(at, expected).map_err(|fault| {
                Fault::Bad(format!(
                    "{fault}, in chunk {}, {} of its level of {}×{}",
                    at.x, at.y, size.x, size.y
                ))
            })
        };
        levels.push(Level {
            size,
            chunk: UVec2::splat(CHUNK),
            scale,
            chunks: Chunks::Read(Box::new(read)),
        });
    }
    let georef = match &all["georef"] {
        Value::Null => None,
        it => Some(Georef {
            origin: pair(&it["origin"])?,
            step: pair(&it["step"]).filter(|step| step.x > 0.0 && step.y < 0.0)?,
            geographic: it["geographic"].as_bool()?,
            crs: text(&it["crs"])?,
        }),
    };
    let about = About {
        georef,
        flipped: [all["flipped"][0].as_bool()?, all["flipped"][1].as_bool()?].into(),
        notes: all["notes"].as_array()?.iter().filter_map(text).collect(),
        attribution: text(&all["attribution"]),
        range: pair(&all["range"]).map(|range| range.as_vec2().into()),
    };
    let filled = corners(&all["filled"]).filter(|[_, end]| end.cmple(levels[0].size).all())?;
    Some(Picture { filled, ..Picture::new(String::new(), about, levels, workers) })
}

/// That of one level.
struct Index {
    file: Bytes,
    offset: u64,
    chunks: [UVec2; 2],
    /// Those that have been read.
    blocks: Mutex<HashMap<u64, Vec<u8>>>,
}

impl Index {
    fn chunk(&self, at: UVec2, size: UVec2) -> Result<Found> {
        let [first, end] = self.chunks.map(|it| it.as_u64vec2());
        if !(at.as_u64vec2().cmpge(first) & at.as_u64vec2().cmplt(end)).all() {
            return Ok(Found::Absent);
        }
        let number = (at.as_u64vec2() - first).dot([1, end.x - first.x].into());
        let (block, entry_bytes) = (number / BLOCK_ENTRIES, Extent::BYTES as u64);
        let mut blocks = lock(&self.blocks);
        if let Entry::Vacant(unread) = blocks.entry(block) {
            let count = BLOCK_ENTRIES.min((end - first).element_product() - block * BLOCK_ENTRIES);
            let offset = self.offset + block * BLOCK_ENTRIES * entry_bytes;
            unread.insert((self.file)(offset, (count * entry_bytes) as usize)?);
        }
        let entry = blocks[&block].as_chunks().0.get((number % BLOCK_ENTRIES) as usize).copied();
        drop(blocks);
        match Extent::decode(entry.ok_or_else(damaged)?) {
            Extent { bytes: 0, .. } => Ok(Found::Absent),
            // The fault may lie in the block, and be gone by the next attempt.
            extent => (extent.read(&self.file).and_then(|bytes| decode(&bytes, size)))
                .map(Found::Pixels)
                .inspect_err(|_| drop(lock(&self.blocks).remove(&block))),
        }
    }
}

/// A JPEG if it may be lossy and is opaque, and else differences in zstd.
pub(crate) fn encode(chunk: &Raster, may_lose: bool) -> io::Result<Vec<u8>> {
    let mut planes = vec![0; 4 * chunk.rgba.len()];
    let (mut last, count) = ([0u8; 4], chunk.rgba.len());
    for (i, &[red, green, blue, alpha]) in chunk.rgba.iter().enumerate() {
        let own = [red.wrapping_sub(green), green, blue.wrapping_sub(green), alpha];
        for channel in 0..4 {
            planes[channel * count + i] = own[channel].wrapping_sub(last[channel]);
        }
        last = own;
    }
    let lossless = zstd::bulk::compress(&planes, if may_lose { 3 } else { 1 })?;
    if !may_lose || !chunk.is_opaque() {
        return Ok(lossless);
    }
    let rgb: Vec<_> = chunk.rgba.iter().map(|&[colour @ .., _]| colour).collect();
    let mut jpeg = Vec::new();
    JpegEncoder::new_with_quality(&mut jpeg, JPEG_QUALITY)
        .encode(rgb.as_flattened(), chunk.size.x, chunk.size.y, image::ExtendedColorType::Rgb8)
        .map_err(io::Error::other)?;
    Ok(if lossless.len() as f64 <= LOSSLESS_ROOM * jpeg.len() as f64 { lossless } else { jpeg })
}

fn decode(bytes: &[u8], size: UVec2) -> Result<Raster> {
    if bytes.starts_with(b"\xff\xd8") {
        return Some(Raster::decode(bytes, CHUNK)?)
            .filter(|it| it.size == size)
            .ok_or_else(damaged);
    }
    let (mut chunk, mut own) = (Raster::clear(size), [0u8; 4]);
    let count = chunk.rgba.len();
    let planes = zstd::bulk::decompress(bytes, 4 * count).ok().filter(|it| it.len() == 4 * count);
    let planes = planes.ok_or_else(damaged)?;
    for (i, pixel) in chunk.rgba.iter_mut().enumerate() {
        for channel in 0..4 {
            own[channel] = own[channel].wrapping_add(planes[channel * count + i]);
        }
        *pixel = [own[0].wrapping_add(own[1]), own[1], own[2].wrapping_add(own[1]), own[3]];
    }
    Ok(chunk)
}
