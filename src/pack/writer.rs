//! Makes a pack of layers, or of a grid of any size, a band of rows at a time.
//!
//! Filling voids takes a survey of the whole terrain. So the first pass surveys and packs at once,
//! in the hope that there are none. At the first void it only surveys, and a second pass packs.

use std::fs::File;
use std::ops::ControlFlow;
use std::panic::resume_unwind;
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{SyncSender, sync_channel};

use rayon::prelude::*;

use super::Pack;
use super::file::Writer;
use super::header::Header;
use super::index::Index;
use super::pyramid::Pyramid;
use crate::error::{ReadError, WriteError};
use crate::grid::{Source, Survey, VoidFill, VoidMap, Voids};
use crate::io::atomic::Part;
use crate::layers::{Layers, Patchwork};
use crate::lod::{Layout, PageSource};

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
    /// Parts of a file are being fetched, and are counted in bytes. [`Progress::file`] is its URL.
    Fetching,
    /// The same for the tiles of a URL template, which are counted themselves. Their total grows
    /// where one is missing and its parent is asked for.
    FetchingTiles,
    /// Pages are being written.
    Packing,
    /// A void has turned up. All of them are found first, and then packing starts again.
    FindingVoids,
    /// Sources that share no grid are being read and brought onto one. Packing follows.
    Resampling,
    /// Imagery is getting its overviews. Its pixels are counted as samples.
    Overviews,
    /// Imagery is being written into a pack, and counted in the same way.
    Imagery,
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
    /// All that it has to pass.
    pub total: u64,
}

/// What a pack can be made of.
pub(crate) enum Heights {
    Grid(Source),
    Layers(Layers),
    /// A sparse pack, whose pages are taken as they are.
    Pages(Arc<Pack>),
}

/// Hears of a stage, and of how many of how many samples it has passed.
type Report<'a> = &'a mut dyn FnMut(Stage, u64, u64) -> Result<(), PackError>;

pub(crate) fn write(
    heights: Heights,
    voids: Voids,
    file: &Path,
    mut progress: impl FnMut(Progress) -> ControlFlow<()>,
) -> Result<(), PackError> {
    let report = &mut |stage, done, total| {
        progress(Progress { file, stage, done, total }).continue_value().ok_or(PackError::Stopped)
    };
    let (writer, header) = match heights {
        Heights::Grid(source) => write_grid(source, voids, file, report)?,
        Heights::Layers(layers) => write_layers(layers, voids, file, report)?,
        Heights::Pages(pack) => write_again(&pack, file, report)?,
    };
    Ok(writer.finish(header)?)
}

fn write_layers(
    layers: Layers,
    voids: Voids,
    file: &Path,
    report: Report,
) -> Result<(Writer, Header), PackError> {
    let total = layers.samples();
    report(Stage::Resampling, 0, total)?;
    // Before the work, so that a folder that cannot be written to is told of at once.
    drop(Part::create(file).map_err(|cause| WriteError::new(file.display(), cause))?);
    let ground = layers.blend(voids, |done| report(Stage::Resampling, done, total))?;
    let (layout, ids) =
        (ground.layout, (0..=ground.layout.top).rev().flat_map(|it| ground.pages(it)));
    let index = Index::new(&layout, ids.map(|id| (id, 1))).ok_or_else(|| too_many(&ground.name))?;
    let mut writer = Writer::new(file, layout, index.clone(), None)?;
    ground.make_pages(|pages| {
        writer.put(pages)?;
        report(Stage::Packing, writer.samples()[0], writer.samples()[1])
    })?;
    let Patchwork { statistics, has_holes, georef, notes, .. } = ground;
    let georef = Some(georef);
    Ok((
        writer,
        Header {
            layout,
            statistics,
            voids,
            has_holes,
            georef,
            notes,
            is_layered: true,
            index,
            imagery: Vec::new(),
            pages_checksum: 0,
        },
    ))
}

/// Only its heights are taken, as from any other pack.
fn write_again(pack: &Pack, file: &Path, report: Report) -> Result<(Writer, Header), PackError> {
    let mut writer = Writer::new(file, pack.layout(), pack.header.index.clone(), None)?;
    pack.copy_pages(&mut writer, report)?;
    Ok((writer, Header { imagery: Vec::new(), ..pack.header.clone() }))
}

impl Pack {
    /// Copies it to another file, with the imagery that `write` adds to that in the place of its own.
    pub fn rewrite(
        &self,
        output: &Path,
        write: impl FnOnce(&File, u64) -> Result<Vec<[u8; 16]>, PackError>,
    ) -> Result<(), PackError> {
        let mut writer = Writer::new(output, self.layout(), self.header.index.clone(), None)?;
        let imagery = writer.put_other(write)??;
        self.copy_pages(&mut writer, &mut |_, _, _| Ok(()))?;
        Ok(writer.finish(Header { imagery, ..self.header.clone() })?)
    }

    /// As they are stored. Several are read at a time, since a server may hold them.
    fn copy_pages(&self, writer: &mut Writer, report: Report) -> Result<(), PackError> {
        for pages in Vec::from_iter(self.header.index.ids().enumerate()).chunks(64) {
            let read = pages.par_iter().map(|&(number, id)| self.read_page(id, number, Some));
            for (&(_, id), bytes) in pages.iter().zip(read.collect::<Result<Vec<_>, _>>()?) {
                writer.put_encoded(id, &bytes)?;
            }
            report(Stage::Packing, writer.samples()[0], writer.samples()[1])?;
        }
        Ok(())
    }
}

fn too_many(name: &str) -> ReadError {
    ReadError::new(
        name,
        "it has more than the 2^25 pages that a pack holds; --bounds reads a part of it",
    )
}

fn write_grid(
    mut source: Source,
    voids: Voids,
    file: &Path,
    report: Report,
) -> Result<(Writer, Header), PackError> {
    let shape = source.shape;
    shape.check().map_err(|cause| ReadError::new(&source.name, cause))?;
    let layout = Layout::tree(shape, Layout::DEFAULT_TILE_CELLS);
    let mut report = |stage, done| report(stage, done, shape.samples());
    let index = Index::whole(&layout).ok_or_else(|| too_many(&source.name))?;
    let lattice = source.rows.lattice();
    let start =
        || Writer::new(file, layout, index.clone(), lattice).map(|it| (it, Pyramid::new(layout)));
    let push = |(writer, pyramid): &mut (Writer, Pyramid), band: &[f32], voids: &VoidMap| {
        let mut rows = band.chunks(shape.width as usize);
        rows.try_for_each(|row| pyramid.push(row, voids, |pages| writer.put(pages)))
    };

    report(Stage::Packing, 0)?;
    let mut survey = Survey::new(shape);
    let mut hopeful = Some(start()?);
    for_each_band(&mut source, None, |band, done| {
        survey.add_rows(band);
        hopeful.take_if(|_| !survey.statistics().is_ok_and(|so_far| so_far.void_count == 0));
        let Some(writer) = &mut hopeful else { return report(Stage::FindingVoids, done) };
        push(writer, band, &VoidMap::default())?;
        report(Stage::Packing, done)
    })?;
    let statistics = survey.statistics().map_err(|cause| ReadError::new(&source.name, cause))?;
    let mut writer = hopeful.map_or_else(start, Ok)?;
    let fill = survey.into_fill(voids);
    if let Some(fill) = &fill {
        report(Stage::Packing, 0)?;
        for_each_band(&mut source, Some(fill), |band, done| {
            push(&mut writer, band, &fill.map)?;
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
        is_layered: false,
        index,
        imagery: Vec::new(),
        pages_checksum: 0,
    };
    Ok((writer.0, header))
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
