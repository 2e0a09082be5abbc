//! Rows from a file that stores pixels in strips or tiles, which covers TIFF, HGT, BIL and raw.
//!
//! Every chunk is a stream that is decoded straight into the caller's rows, chunks in parallel.
//! Where a read ends inside a chunk, its stream is kept for the next. So nothing is decoded twice,
//! and memory does not depend on the size of a chunk, even if it is the whole file.

use std::ops::Range;

use rayon::prelude::*;

use super::layout::{Layout, Paused, Sink};
use super::pixels::Pixels;
use super::raster::Values;
use super::window::read_within;
use crate::io::fault::Result;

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
