//! Writes a pack from a source of any size, a band of rows at a time.
//!
//! Filling voids takes a survey of the whole terrain. So the first pass surveys and packs at once,
//! in the hope that there are none. At the first void it only surveys, and a second pass packs.

use std::io::{self, Seek, Write};
use std::ops::ControlFlow;
use std::panic::resume_unwind;
use std::path::Path;
use std::sync::mpsc::{SyncSender, sync_channel};

use rayon::prelude::*;

use super::codec;
use super::header::{Entry, Header, Prelude, VERSION, page_number};
use super::pyramid::Pyramid;
use crate::error::{ReadError, WriteError};
use crate::grid::{Source, Survey, VoidFill, VoidMap, Voids};
use crate::io::atomic::Part;
use crate::lod::Layout;

/// Why there is no pack. Whatever had its name before is unharmed, and no other file is left.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum PackError {
    /// The terrain could not be read.
    #[error(transparent)]
    Read(#[from] ReadError),
    /// The pack could not be written.
    #[error(transparent)]
    Write(#[from] WriteError),
    /// The progress callback said to stop.
    #[error("packing was stopped")]
    Stopped,
}

/// A pass over the rows of a terrain that is being packed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Pages are being written.
    Packing,
    /// A void has turned up. All of them are found first, and then packing starts again.
    FindingVoids,
}

/// How far packing has come. It is reported at the start and every 256 rows.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The pack that is being made.
    pub file: &'a Path,
    /// What is being done.
    pub stage: Stage,
    /// The samples that this stage has passed.
    pub done: u64,
    /// The terrain's samples.
    pub total: u64,
}

pub(crate) fn write(
    mut source: Source,
    voids: Voids,
    file: &Path,
    mut progress: impl FnMut(Progress) -> ControlFlow<()>,
) -> Result<(), PackError> {
    let shape = source.shape;
    shape.check().map_err(|cause| ReadError::new(&source.name, cause))?;
    let layout = Layout::tree(shape, Layout::DEFAULT_TILE_CELLS);
    let failed = |cause| WriteError::new(file.display(), cause);
    let mut report = |stage, done| {
        let flow = progress(Progress { file, stage, done, total: shape.samples() });
        flow.continue_value().ok_or(PackError::Stopped)
    };
    Part::remove_abandoned(file);
    let lattice = source.rows.lattice();
    let start = || Writer::new(file, layout, lattice).map_err(failed);

    report(Stage::Packing, 0)?;
    let mut survey = Survey::new(shape);
    let mut hopeful = Some(start()?);
    for_each_band(&mut source, None, |band, done| {
        survey.add_rows(band);
        hopeful.take_if(|_| !survey.statistics().is_ok_and(|so_far| so_far.void_count == 0));
        let Some(writer) = &mut hopeful else { return report(Stage::FindingVoids, done) };
        writer.push(band, &VoidMap::default()).map_err(failed)?;
        report(Stage::Packing, done)
    })?;
    let statistics = survey.statistics().map_err(|cause| ReadError::new(&source.name, cause))?;
    let mut writer = hopeful.map_or_else(start, Ok)?;
    let fill = survey.into_fill(voids);
    if let Some(fill) = &fill {
        report(Stage::Packing, 0)?;
        for_each_band(&mut source, Some(fill), |band, done| {
            writer.push(band, &fill.map).map_err(failed)?;
            report(Stage::Packing, done)
        })?;
    }
    let mut notes = [source.notes, source.rows.late_notes()].concat();
    fill.iter().for_each(|fill| fill.map.add_note(voids, &mut notes));
    let header = Header {
        layout,
        statistics,
        voids,
        has_holes: fill.is_some_and(|fill| fill.map.has_holes()),
        georef: source.georef,
        notes,
        pages_checksum: writer.pages_checksum(),
    };
    Ok(writer.finish(&header).map_err(failed)?)
}

/// Hands on each band of rows, filled if `fill` is given, and the count of samples up to its end.
/// The next is read meanwhile, so that no core waits for a part that cannot be shared out.
fn for_each_band(
    source: &mut Source,
    fill: Option<&VoidFill>,
    mut take: impl FnMut(&[f32], u64) -> Result<(), PackError>,
) -> Result<(), PackError> {
    std::thread::scope(|scope| {
        let (sender, bands) = sync_channel(0);
        let reader = scope.spawn(move || read_bands(source, fill, sender));
        let mut done = 0;
        for band in bands {
            done += band.len() as u64;
            take(&band, done)?;
        }
        Ok(reader.join().unwrap_or_else(|panic| resume_unwind(panic))?)
    })
}

/// Goes on until nobody takes them.
fn read_bands(
    source: &mut Source,
    fill: Option<&VoidFill>,
    bands: SyncSender<Vec<f32>>,
) -> Result<(), ReadError> {
    let (width, height) = (source.shape.width as usize, source.shape.height);
    let margin = if fill.is_some() { VoidFill::MARGIN } else { 0 };
    let samples = |rows: u32| rows as usize * width;
    let mut window = Vec::with_capacity(samples(height.min(VoidFill::BAND + 2 * margin)));
    let mut held = 0..0;
    for first in (0..height).step_by(VoidFill::BAND as usize) {
        let end = height.min(first + VoidFill::BAND);
        let wanted = first.saturating_sub(margin)..height.min(end + margin);
        window.copy_within(samples(wanted.start - held.start).., 0);
        window.resize(samples(wanted.end - wanted.start), 0.0);
        if held.end < wanted.end {
            source.rows.read(held.end, &mut window[samples(held.end - wanted.start)..])?;
        }
        held = wanted;
        if let Some(fill) = fill {
            fill.fill_band(first / VoidFill::BAND, held.start, &mut window);
        }
        let band = &window[samples(first - held.start)..samples(end - held.start)];
        if bands.send(band.to_vec()).is_err() {
            break;
        }
    }
    Ok(())
}

struct Writer {
    part: Part,
    layout: Layout,
    lattice: Option<[f64; 2]>,
    pyramid: Pyramid,
    /// With each page's plain checksum, until the header is known.
    index: Vec<Entry>,
    offset: u64,
}

impl Writer {
    fn new(file: &Path, layout: Layout, lattice: Option<[f64; 2]>) -> io::Result<Self> {
        let part = Part::create(file)?;
        // Until the very end, the file does not pass for a pack.
        part.file().write_all(&[0; Prelude::BYTES])?;
        let index = vec![Entry::default(); layout.page_count() as usize];
        let (pyramid, offset) = (Pyramid::new(layout), Prelude::BYTES as u64);
        Ok(Self { part, layout, lattice, pyramid, index, offset })
    }

    fn push(&mut self, band: &[f32], voids: &VoidMap) -> io::Result<()> {
        let Self { part, layout, lattice, pyramid, index, offset } = self;
        band.chunks(layout.shape.width as usize).try_for_each(|row| {
            pyramid.push(row, voids, |pages| {
                let encode = |(id, page): &_| codec::encode(layout, *id, page, *lattice);
                let encoded: Vec<_> = pages.par_iter().map(encode).collect::<io::Result<_>>()?;
                for ((id, _), bytes) in pages.iter().zip(encoded) {
                    part.file().write_all(&bytes)?;
                    let checksum = crc32fast::hash(&bytes);
                    index[page_number(layout, *id)] =
                        Entry { offset: *offset, bytes: bytes.len() as u32, checksum };
                    *offset += bytes.len() as u64;
                }
                Ok(())
            })
        })
    }

    fn pages_checksum(&self) -> u32 {
        let mut hasher = crc32fast::Hasher::new();
        self.index.iter().for_each(|entry| hasher.update(&entry.checksum.to_le_bytes()));
        hasher.finalize()
    }

    fn finish(self, header: &Header) -> io::Result<()> {
        assert!(self.index.iter().all(|entry| entry.bytes > 0), "every page has been written");
        let header = header.encode();
        let prelude = Prelude {
            version: VERSION,
            header_bytes: header.len() as u32,
            header_offset: self.offset + (self.index.len() * Entry::BYTES) as u64,
            header_checksum: crc32fast::hash(&header),
        };
        let mut out = io::BufWriter::new(self.part.file());
        for (number, &entry) in self.index.iter().enumerate() {
            let checksum = prelude.seal(number, entry.checksum);
            out.write_all(&Entry { checksum, ..entry }.encode())?;
        }
        out.write_all(&header)?;
        out.rewind()?;
        out.write_all(&prelude.encode())?;
        // Some file systems tell of a full disk only now.
        out.into_inner().map_err(io::IntoInnerError::into_error)?.sync_all()?;
        self.part.finish()
    }
}
