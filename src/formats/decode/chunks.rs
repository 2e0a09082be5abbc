//! Rows from a file that stores pixels in strips or tiles, which covers TIFF, HGT, BIL and raw.
//!
//! Every chunk is a stream that is decoded straight into the caller's rows, chunks in parallel.
//! Where a read ends inside a chunk, its stream is kept for the next. So nothing is decoded twice,
//! and memory does not depend on the size of a chunk, even if it is the whole file.

use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

use rayon::prelude::*;

use super::blobs::{Blob, Expected};
use super::pixels::Pixels;
use super::raster::Values;
use super::window::read_within;
use crate::io::fault::{Result, refuse};
use crate::io::input::{Codec, Stream};
use crate::io::origin::Origin;

/// Bytes decoded at a time: many, for the decompressors' sake, but within the L2 cache.
const BATCH_BYTES: usize = 1 << 18;

/// The longest row of a chunk: the widest terrain with 64 bytes a pixel, and room for padding.
const MAX_ROW_BYTES: u64 = 1 << 26;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Predictor {
    None,
    /// Each sample is stored as its difference from the pixel to its left.
    Horizontal,
    /// A row holds its most significant bytes first, then the next, all as differences.
    Float,
}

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

    fn across(&self) -> usize {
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
    fn read_chunk<T: Copy + Send + Sync>(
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
        for batch in rows.chunks_mut(self.batch_rows()) {
            for (buffer, stream) in buffers.iter_mut().zip(&mut *streams) {
                let buffer = &mut buffer[..batch.len() * row_bytes];
                stream.read_exact(buffer)?;
                buffer.chunks_mut(row_bytes).for_each(|row| self.restore(row, &mut scratch));
            }
            for (i, row) in batch.iter_mut().enumerate() {
                let bytes = i * row_bytes..(i + 1) * row_bytes;
                if let [only] = &buffers[..] {
                    (sink.convert)(&self.pixels, &only[bytes], row)?;
                    continue;
                }
                let size = self.pixels.sample.bytes();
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

    /// Undoes the predictor and the byte order of one row.
    fn restore(&self, row: &mut [u8], planes: &mut Vec<u8>) {
        let (sample, channels) = (self.pixels.sample, self.pixels.channels / self.planes);
        if self.predictor == Predictor::Float {
            accumulate::<1>(row, channels);
            planes.clear();
            planes.extend_from_slice(row);
            match sample.bytes() {
                2 => interleave::<2>(planes, row),
                4 => interleave::<4>(planes, row),
                8 => interleave::<8>(planes, row),
                _ => {}
            }
            return;
        }
        sample.to_native(self.big_endian, row);
        if self.predictor == Predictor::Horizontal {
            match sample.bytes() {
                1 => accumulate::<1>(row, channels),
                2 => accumulate::<2>(row, channels),
                4 => accumulate::<4>(row, channels),
                _ => accumulate::<8>(row, channels),
            }
        }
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

/// Replaces the integers of each channel by their running, wrapping sum.
fn accumulate<const N: usize>(row: &mut [u8], channels: usize) {
    // Where the low bytes of a u64 lie.
    let low = if cfg!(target_endian = "big") { 8 - N..8 } else { 0..N };
    let add = |sum: u64, sample: &mut [u8; N]| {
        let mut wide = [0; 8];
        wide[low.clone()].copy_from_slice(sample);
        let sum = sum.wrapping_add(u64::from_ne_bytes(wide));
        sample.copy_from_slice(&sum.to_ne_bytes()[low.clone()]);
        sum
    };
    let samples = row.as_chunks_mut::<N>().0;
    if channels == 1 {
        samples.iter_mut().fold(0, add);
    } else {
        for channel in 0..channels {
            samples.iter_mut().skip(channel).step_by(channels).fold(0, add);
        }
    }
}

/// Gathers samples from `N` planes of bytes, the most significant plane first.
fn interleave<const N: usize>(planes: &[u8], row: &mut [u8]) {
    let samples = row.as_chunks_mut::<N>().0;
    let count = samples.len();
    let planes: [&[u8]; N] = std::array::from_fn(|byte| {
        let plane = if cfg!(target_endian = "big") { byte } else { N - 1 - byte };
        &planes[plane * count..][..count]
    });
    for (i, sample) in samples.iter_mut().enumerate() {
        *sample = std::array::from_fn(|byte| planes[byte][i]);
    }
}

/// The streams of a chunk's planes, stopped before `row`.
struct Paused {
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

pub(crate) struct Chunks {
    layout: Layout,
    /// The value of the samples of absent chunks.
    pub absent: f32,
    /// One for each column of chunks, or none at all.
    paused: Vec<Option<Paused>>,
}

impl Chunks {
    pub fn new(layout: Layout) -> Result<Self> {
        layout.check()?;
        Ok(Self { layout, absent: f32::NAN, paused: Vec::new() })
    }

    pub fn has_alpha(&self) -> bool {
        self.layout.pixels.alpha.is_some()
    }

    pub fn read_into<T: Copy + Send + Sync>(
        &mut self,
        first_row: u32,
        out: &mut [T],
        sink: &Sink<T>,
    ) -> Result<()> {
        self.read_chunks(first_row, &(0..self.layout.size[0]), out, sink)
    }

    /// Reads only the chunks that hold these columns.
    pub fn read_columns_into<T: Copy + Send + Sync>(
        &mut self,
        first_row: u32,
        columns: &Range<u32>,
        out: &mut [T],
        sink: &Sink<T>,
    ) -> Result<()> {
        let (step, width) = (self.layout.chunk_size[0], self.layout.size[0]);
        let held = columns.start / step * step..columns.end.next_multiple_of(step).min(width);
        read_within(first_row, [columns, &held], out, |row, out| {
            self.read_chunks(row, &held, out, sink)
        })
    }

    /// The columns are those of whole chunks.
    fn read_chunks<T: Copy + Send + Sync>(
        &mut self,
        first_row: u32,
        columns: &Range<u32>,
        out: &mut [T],
        sink: &Sink<T>,
    ) -> Result<()> {
        let (layout, width) = (&self.layout, columns.len());
        let [chunk_width, chunk_height] = layout.chunk_size.map(|side| side as usize);

        // One job for each row of chunks. The first takes the paused streams; the last leaves its.
        let mut jobs = Vec::new();
        let (mut row, mut rest) = (first_row as usize, out);
        while !rest.is_empty() {
            let count = (chunk_height - row % chunk_height).min(rest.len() / width);
            let (rows, after) = rest.split_at_mut(count * width);
            jobs.push((row, rows, std::mem::take(&mut self.paused)));
            (row, rest) = (row + count, after);
        }
        jobs.par_iter_mut().try_for_each(|(row, rows, paused)| {
            let mut chunks: Vec<Vec<&mut [T]>> =
                (0..width.div_ceil(chunk_width)).map(|_| Vec::new()).collect();
            for row in rows.chunks_mut(width) {
                chunks.iter_mut().zip(row.chunks_mut(chunk_width)).for_each(|(c, row)| c.push(row));
            }
            paused.resize_with(layout.across(), || None);
            let west = columns.start as usize / chunk_width;
            let (first_chunk, first) =
                (*row / chunk_height * layout.across() + west, *row % chunk_height);
            let paused = &mut paused[west..];
            chunks.par_iter_mut().zip(paused).enumerate().try_for_each(|(i, (rows, paused))| {
                layout.read_chunk(first_chunk + i, first, rows, paused, sink)
            })
        })?;
        self.paused = jobs.pop().map(|(_, _, paused)| paused).unwrap_or_default();
        Ok(())
    }
}

impl Values for Chunks {
    fn read(&mut self, first_row: u32, out: &mut [f32]) -> Result<()> {
        self.read_into(first_row, out, &Sink { convert: &Pixels::to_values, absent: self.absent })
    }

    fn read_columns(
        &mut self,
        first_row: u32,
        columns: &Range<u32>,
        _: u32,
        out: &mut [f32],
    ) -> Result<()> {
        let sink = Sink { convert: &Pixels::to_values, absent: self.absent };
        self.read_columns_into(first_row, columns, out, &sink)
    }

    fn stored(&self, columns: &Range<u32>) -> Vec<Range<u64>> {
        let step = self.layout.chunk_size[0];
        let wanted = (columns.start / step) as usize..columns.end.div_ceil(step) as usize;
        let rows = self.layout.extents.chunks(self.layout.across());
        rows.flat_map(|row| &row[wanted.clone()]).filter(|it| !it.is_empty()).cloned().collect()
    }

    fn release(&mut self) {
        self.paused = Vec::new();
    }
}
