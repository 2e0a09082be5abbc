//! Imagery in a pack: each picture as a sheet, in its own system, cut to the terrain.

use std::io::{BufWriter, Write};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use glam::{DVec2, UVec2};

use super::Imagery;
use super::canvas::place;
use super::chunks::{Chunk, ChunkCache};
use super::open::Source;
use super::place::{Placed, Site, bounds, probes};
use crate::error::{ReadError, WriteError};
use crate::formats::picture::pyramid::{About, CHUNK, Level, Picture};
use crate::formats::picture::sheet::{self, Extent, Writer};
use crate::lod::PageSource;
use crate::pack::{Pack, PackError, Progress, Stage};

/// The most chunks that are packed: about 370,000² pixels, or 80,000² from a server of tiles.
const MOST_CHUNKS: u64 = 1 << 21;
const MOST_FETCHED: u64 = 100_000;
/// Chunks that are read and compressed together.
const BATCH: usize = 128;

impl Imagery {
    /// That of a pack, by its path or its URL. `None` if it has none, or if that names no pack.
    pub fn in_pack(path: impl AsRef<Path>) -> Result<Option<Self>, ReadError> {
        let path = path.as_ref();
        if Pack::is_at(path) { Self::of_pack(&Pack::open(path)?.into()) } else { Ok(None) }
    }

    pub(crate) fn of_pack(pack: &Arc<Pack>) -> Result<Option<Self>, ReadError> {
        Ok(Source::of_pack(pack)?.map(Self::of))
    }

    /// Writes a pack's heights to another file, with this in the place of any imagery that it has.
    pub(crate) fn pack(
        &self,
        pack: &Pack,
        output: &Path,
        progress: &mut dyn FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<(), PackError> {
        let (cells, georef) = (pack.header.layout.shape.cells(), pack.header.georef.as_ref());
        let placed = place(self, &Site { cells, georef, hems: [0.0; 4] })?;
        let boxes: Vec<_> =
            placed.iter().map(|(picture, placed)| chunks_over(picture, placed)).collect();
        let count = |[first, end]: &[UVec2; 2]| (end - first).as_u64vec2().element_product();
        let total: u64 = boxes.iter().flatten().map(count).sum();
        let is_served = self.sources.iter().any(|source| matches!(source, Source::Server(..)));
        if total > if is_served { MOST_FETCHED } else { MOST_CHUNKS } {
            let largest = placed.iter().zip(&boxes).max_by_key(|(_, boxes)| count(&boxes[0]));
            let cause = format!(
                "it would put {total} tiles of {CHUNK}² pixels into the pack; give a lower \
                 --imagery-zoom, or a smaller terrain with --bounds"
            );
            return Err(ReadError::new(largest.map_or("", |((it, _), _)| &it.name), cause).into());
        }

        let failed = |cause| WriteError::new(output.display(), cause);
        let (mut done, chunks) = (0, ChunkCache::default());
        let mut report = |more: usize| {
            done += more as u64;
            let [done, total] = [done, total].map(|chunks| chunks * u64::from(CHUNK * CHUNK));
            let flow = progress(Progress { file: output, stage: Stage::Imagery, done, total });
            flow.continue_value().ok_or(PackError::Stopped)
        };
        pack.rewrite(output, |file, mut offset| {
            let (mut out, mut descriptions) = (BufWriter::with_capacity(1 << 20, file), Vec::new());
            for ((picture, _), boxes) in placed.iter().zip(&boxes) {
                let mut writer = Writer::new(&mut out, offset);
                for (number, (level, &[first, end])) in picture.levels.iter().zip(boxes).enumerate()
                {
                    writer.add_level(level.size, level.scale, [first, end]);
                    let all = (first.y..end.y)
                        .flat_map(|y| (first.x..end.x).map(move |x| UVec2::new(x, y)));
                    let parts: Vec<_> =
                        all.map(|at| [at * CHUNK, ((at + 1) * CHUNK).min(level.size)]).collect();
                    for batch in parts.chunks(BATCH) {
                        report(batch.len())?;
                        let encode = |chunk: Chunk| {
                            chunk.raster.filter(|_| chunk.is_own).map(|it| sheet::encode(&it, true))
                        };
                        for (bytes, [corner, _]) in chunks
                            .each_window((picture, number), batch, encode)?
                            .into_iter()
                            .zip(batch)
                        {
                            let put = |bytes: Vec<u8>| writer.put(number, corner / CHUNK, &bytes);
                            bytes.map(|bytes| bytes.and_then(put)).transpose().map_err(failed)?;
                        }
                    }
                }
                let about = About { notes: Vec::new(), range: None, ..picture.about.clone() };
                let (description, end) = writer.finish(&about, picture.filled).map_err(failed)?;
                descriptions.push(description.encode());
                offset = end;
            }
            out.flush().map_err(failed)?;
            Ok(descriptions)
        })
    }
}

impl Source {
    /// `None` if it has no imagery.
    pub(super) fn of_pack(pack: &Arc<Pack>) -> Result<Option<Self>, ReadError> {
        let open = |description: &[u8; Extent::BYTES]| {
            let own = pack.clone();
            let read = Arc::new(move |offset, length| own.read_bytes(offset, length));
            let picture = sheet::open(read, Extent::decode(*description), pack.workers());
            Ok(Arc::new(Picture {
                name: pack.name.clone(),
                ..picture.map_err(|it| it.named(&pack.name))?
            }))
        };
        let pictures: Vec<_> =
            pack.header.imagery.iter().map(open).collect::<Result<_, ReadError>>()?;
        Ok((!pictures.is_empty()).then_some(Self::Pictures(pictures)))
    }
}

/// For each level, the first chunk over the terrain and the one past the last.
fn chunks_over(picture: &Picture, placed: &Placed) -> Vec<[UVec2; 2]> {
    let middle = f64::from(picture.size().x) / 2.0;
    let [low, high] = bounds(
        probes(placed.bounds).filter_map(|cell| Some(placed.near(placed.pixel(cell)?, middle))),
    );
    // A seam, a pole or a bulge may lie between the probes.
    let rim =
        if placed.is_even() && placed.turn.is_none() { DVec2::ZERO } else { (high - low) / 32.0 };
    let of_level = |level: &Level| {
        let chunk = |pixel: DVec2| pixel.as_uvec2().min(level.size - 1) / CHUNK;
        let first = chunk((low - rim) / level.scale - 2.0);
        [first, chunk((high + rim) / level.scale + 2.0).max(first) + 1]
    };
    picture.levels.iter().map(of_level).collect()
}
