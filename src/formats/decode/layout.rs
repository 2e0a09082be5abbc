//! Where the strips or tiles of a file lie and how they are stored, and the rows of one of them.

use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

use rayon::prelude::*;

use super::blobs::{Blob, Expected};
use super::pixels::Pixels;
use super::predictor::Predictor;
use crate::io::fault::{Result, refuse};
use crate::io::input::{Codec, Stream};
use crate::io::origin::Origin;

/// Bytes decoded at a time: many, for the decompressors' sake, but within the L2 cache.
const BATCH_BYTES: usize = 1 << 18;

/// The longest row of a chunk: the widest terrain with 64 bytes a pixel, and room for padding.
const MAX_ROW_BYTES: u64 = 1 << 26;

pub(crate) struct Layout {
    pub origin: Origin,
    pub size: [u32; 2],
    /// Chunks at the east edge are padded to this width.
    pub chunk_size: [u32; 2],
    /// From one row of a chunk to the next, once decompressed.
    pub row_bytes: u64,
    /// Where each chunk lies, in reading order. An empty one is absent from a sparse file.
    pub extents: Vec<Range<u64>>,
    /// 1, or as many as a pixel has channels. Each then has its chunks, one plane after another.
    pub planes: usize,
    pub codec: Codec,
    /// What is left to decode after the codec.
    pub blob: Option<Blob>,
    pub predictor: Predictor,
    pub big_endian: bool,
    pub pixels: Pixels,
}

impl Layout {
    /// Rows that follow each other in one stretch of a file, with nothing between them.
    pub fn flat(path: &Path, bytes: Range<u64>, size: [u32; 2], pixels: Pixels) -> Self {
        Self {
            origin: path.into(),
            size,
            chunk_size: size,
            row_bytes: u64::from(size[0]) * pixels.bytes() as u64,
            extents: vec![bytes],
            planes: 1,
            codec: Codec::None,
            blob: None,
            predictor: Predictor::None,
            big_endian: false,
            pixels,
        }
    }

    pub(super) fn across(&self) -> usize {
        self.size[0].div_ceil(self.chunk_size[0]) as usize
    }

    fn chunks_in_plane(&self) -> usize {
        self.across() * self.size[1].div_ceil(self.chunk_size[1]) as usize
    }

    fn rows_in_chunk(&self, index: usize) -> usize {
        let top = index % self.chunks_in_plane() / self.across() * self.chunk_size[1] as usize;
        (self.chunk_size[1] as usize).min(self.size[1] as usize - top)
    }

    /// Whether the file can hold what the header claims.
    pub fn check(&self) -> Result<()> {
        let [width, height] = self.size;
        super::raster::check_size(self.size.map(u64::from))?;
        if self.chunk_size.contains(&0)
            || self.row_bytes.saturating_mul(self.planes as u64) > MAX_ROW_BYTES
        {
            refuse!("its header is damaged: it claims rows of {} bytes", self.row_bytes);
        }
        if self.extents.len() != self.chunks_in_plane() * self.planes {
            refuse!("its header is damaged: its strips or tiles do not make {width}×{height}");
        }
        let file_bytes = check_extents(&self.origin, &self.extents)?;
        // A mosaic's empty tile is a header alone, which must not claim just any size.
        if self.extents.iter().all(Range::is_empty) && width.max(height) > 1 << 15 {
            refuse!("it holds no samples");
        }
        for (index, bytes) in self.extents.iter().enumerate().filter(|(_, b)| !b.is_empty()) {
            let (ratio, rows) = match self.blob {
                Some(_) => (Blob::MAX_RATIO, self.chunk_size[1].into()),
                None => (self.codec.max_ratio(), self.rows_in_chunk(index) as u64),
            };
            if rows * self.row_bytes > (bytes.end - bytes.start).saturating_mul(ratio) {
                refuse!(
                    "its header claims {width}×{height} samples, more than its {file_bytes} bytes \
                     hold: the file is cut off or damaged"
                );
            }
        }
        Ok(())
    }

    /// The chunk in this column and row, without its padding, and its size. It is read on the
    /// calling thread if it is compressed. The layout must have passed [`Self::check`].
    pub fn chunk<T: Copy + Send + Sync>(
        &self,
        at: [u32; 2],
        sink: &Sink<T>,
    ) -> Result<(Vec<T>, [u32; 2])> {
        let size =
            [0, 1].map(|i| self.chunk_size[i].min(self.size[i] - at[i] * self.chunk_size[i]));
        let mut out = vec![sink.absent; size[0] as usize * size[1] as usize];
        let mut rows: Vec<_> = out.chunks_mut(size[0] as usize).collect();
        let index = at[1] as usize * self.across() + at[0] as usize;
        self.read_chunk(index, 0, &mut rows, &mut None, sink)?;
        Ok((out, size))
    }

    /// Fills `rows` from a chunk, starting at its row `first`.
    pub(super) fn read_chunk<T: Copy + Send + Sync>(
        &self,
        index: usize,
        first: usize,
        rows: &mut [&mut [T]],
        paused: &mut Option<Paused>,
        sink: &Sink<T>,
    ) -> Result<()> {
        let extents = self.extents[index..].iter().step_by(self.chunks_in_plane());
        if extents.clone().all(Range::is_empty) {
            rows.iter_mut().for_each(|row| row.fill(sink.absent));
            return Ok(());
        }
        if let (Codec::None, None) = (&self.codec, &self.blob) {
            let batch = self.batch_rows() * 4;
            return rows.par_chunks_mut(batch).enumerate().try_for_each(|(i, rows)| {
                let skipped = (first + i * batch) as u64 * self.row_bytes;
                let rest = |bytes: &Range<u64>| self.open(bytes.start + skipped..bytes.end);
                self.read_rows(
                    &mut extents.clone().map(rest).collect::<Result<Vec<_>>>()?,
                    rows,
                    sink,
                )
            });
        }
        let (mut streams, at) = match paused.take() {
            Some(paused) if paused.index == index && paused.row <= first => {
                (paused.streams, paused.row)
            }
            _ => (extents.map(|bytes| self.open(bytes.clone())).collect::<Result<_>>()?, 0),
        };
        let skip = |streams: &mut [Stream], bytes| {
            streams
                .iter_mut()
                .try_for_each(|it| io::copy(&mut it.take(bytes), &mut io::sink()).map(drop))
        };
        skip(&mut streams, (first - at) as u64 * self.row_bytes)?;
        self.read_rows(&mut streams, rows, sink)?;
        let row = first + rows.len();
        if row < self.rows_in_chunk(index) {
            *paused = Some(Paused { index, row, streams });
        } else if self.codec.has_checksum() {
            let padding = (self.chunk_size[1] as usize - row) as u64 * self.row_bytes;
            skip(&mut streams, padding + 1)?;
        }
        Ok(())
    }

    /// The rows of one plane of a chunk. One that is absent holds zeros.
    fn open(&self, bytes: Range<u64>) -> Result<Stream> {
        let rows = u64::from(self.chunk_size[1]);
        if bytes.is_empty() {
            return Ok(Box::new(
                io::repeat(0).take(self.row_bytes * self.size[1].min(self.chunk_size[1]) as u64),
            ));
        }
        let stream = self.codec.decode(self.origin.stretch(bytes))?;
        let Some(blob) = &self.blob else { return Ok(stream) };
        // Noise makes a blob larger than its samples, but not by this much.
        let mut packed = Vec::new();
        stream.take(8 * rows * self.row_bytes + (1 << 16)).read_to_end(&mut packed)?;
        let Pixels { sample, channels, .. } = self.pixels;
        let expected = Expected { size: self.chunk_size, channels: channels / self.planes, sample };
        Ok(Box::new(io::Cursor::new(blob.decode(packed, &expected)?)))
    }

    fn batch_rows(&self) -> usize {
        BATCH_BYTES.div_ceil(self.row_bytes as usize)
    }

    fn read_rows<T>(
        &self,
        streams: &mut [Stream],
        rows: &mut [&mut [T]],
        sink: &Sink<T>,
    ) -> Result<()> {
        let row_bytes = self.row_bytes as usize;
        let mut buffers = vec![vec![0; self.batch_rows().min(rows.len()) * row_bytes]; self.planes];
        let (mut scratch, mut joined) = (Vec::new(), Vec::new());
        let (sample, channels) = (self.pixels.sample, self.pixels.channels / self.planes);
        for batch in rows.chunks_mut(self.batch_rows()) {
            for (buffer, stream) in buffers.iter_mut().zip(&mut *streams) {
                let buffer = &mut buffer[..batch.len() * row_bytes];
                stream.read_exact(buffer)?;
                for row in buffer.chunks_mut(row_bytes) {
                    self.predictor.undo(row, sample, channels, self.big_endian, &mut scratch);
                }
            }
            for (i, row) in batch.iter_mut().enumerate() {
                let bytes = i * row_bytes..(i + 1) * row_bytes;
                if let [only] = &buffers[..] {
                    (sink.convert)(&self.pixels, &only[bytes], row)?;
                    continue;
                }
                let size = sample.bytes();
                joined.resize(row_bytes * self.planes, 0);
                for (plane, buffer) in buffers.iter().enumerate() {
                    let slots = joined.chunks_mut(size).skip(plane).step_by(self.planes);
                    let samples = buffer[bytes.clone()].chunks(size);
                    slots.zip(samples).for_each(|(slot, sample)| slot.copy_from_slice(sample));
                }
                (sink.convert)(&self.pixels, &joined, row)?;
            }
        }
        Ok(())
    }
}

/// The length of a file, once it is known to reach the end of these stretches.
pub(crate) fn check_extents(origin: &Origin, extents: &[Range<u64>]) -> Result<u64> {
    let file_bytes = origin.size()?;
    match extents.iter().filter(|bytes| !bytes.is_empty()).map(|bytes| bytes.end).max() {
        Some(end) if end > file_bytes => {
            refuse!("the file is cut off: its header claims {end} bytes, and it holds {file_bytes}")
        }
        _ => Ok(file_bytes),
    }
}

/// The streams of a chunk's planes, stopped before `row`.
pub(super) struct Paused {
    index: usize,
    row: usize,
    streams: Vec<Stream>,
}

type Convert<'a, T> = dyn Fn(&Pixels, &[u8], &mut [T]) -> Result<()> + Sync + 'a;

/// What pixels are turned into.
pub(crate) struct Sink<'a, T> {
    /// Called for each row of each chunk.
    pub convert: &'a Convert<'a, T>,
    /// What a chunk that is absent from a sparse file holds.
    pub absent: T,
}
