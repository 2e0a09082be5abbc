//! The overviews of a picture that has none, made once and kept in the cache.
//!
//! The file is a sheet, and then the extent of its description. Its name says which picture it is
//! of and the state that this was in, so one that is out of date is never found.

use std::io::{self, BufWriter, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use glam::{DVec2, UVec2};
use rayon::prelude::*;

use crate::error::{ReadError, WriteError};
use crate::formats::picture::pyramid::{About, CHUNK, Picture};
use crate::formats::picture::raster::Raster;
use crate::formats::picture::sheet::{self, Extent, Writer};
use crate::io::atomic::Part;
use crate::io::kept::hash;
use crate::io::origin::Origin;
use crate::io::scratch::scratch_folder;
use crate::io::store;
use crate::pack::{PackError, Progress, Stage};

/// Levels are stored until one has no more pixels a side.
const SMALLEST: u32 = 16;

pub(super) type Report<'a> = &'a mut dyn FnMut(Progress) -> ControlFlow<()>;
/// Gives so many rows from a first one.
pub(super) type Rows<'a> = &'a mut dyn FnMut(u32, u32) -> Result<Raster, ReadError>;

pub(super) struct Overviews {
    folder: Option<PathBuf>,
    /// The start of the names of all that were made of this picture in this way.
    prefix: String,
    name: String,
}

impl Overviews {
    pub fn new(folder: Option<&Path>, picture: &Path, how: &str, state: &str) -> Self {
        let whole = picture.canonicalize().unwrap_or(picture.into());
        let stem =
            Path::new(&store::name(&whole)).file_stem().unwrap_or_default().display().to_string();
        let stem: String =
            stem.chars().filter(|c| c.is_alphanumeric() || "._-".contains(*c)).take(40).collect();
        let prefix = format!("{stem}-{:.16}-", hash(&format!("{} {how}", whole.display())));
        let name = format!("{prefix}{:.16}.overviews", hash(state));
        Self { folder: folder.map(Into::into), prefix, name }
    }

    pub fn find(&self) -> Option<Picture> {
        open(&self.folder.as_ref()?.join(&self.name), ()).ok()
    }

    /// They go into a temporary folder if there is no other that can be written.
    pub fn make(
        &self,
        about: &About,
        size: UVec2,
        rows: Rows,
        report: Report,
    ) -> Result<Picture, PackError> {
        let in_cache = self.folder.as_ref().and_then(|folder| {
            std::fs::create_dir_all(folder).ok()?;
            let is_stale = |path: &PathBuf| {
                path.file_name().is_some_and(|it| it.to_string_lossy().starts_with(&self.prefix))
            };
            let stale =
                folder.read_dir().ok()?.flatten().map(|entry| entry.path()).filter(is_stale);
            stale.for_each(|path| drop(std::fs::remove_file(path)));
            let path = folder.join(&self.name);
            Part::remove_abandoned(&path);
            Some((Part::create(&path).ok()?, path))
        });
        let scratch = in_cache
            .is_none()
            .then(scratch_folder)
            .transpose()
            .map_err(|it| it.named(&self.name))?;
        let path = match (&in_cache, &scratch) {
            (Some((_, path)), _) => path.clone(),
            (_, folder) => folder.iter().map(|it| it.path().join(&self.name)).collect(),
        };
        let failed = |cause| WriteError::new(path.display(), cause);
        let part =
            in_cache.map_or_else(|| Part::create(&path), |(part, _)| Ok(part)).map_err(failed)?;

        let mut out = BufWriter::with_capacity(1 << 20, part.file());
        let mut levels = Levels::new(Writer::new(&mut out, 0), size);
        for first in (0..size.y).step_by(CHUNK as usize) {
            let [done, total] = [first, size.y].map(|rows| u64::from(rows) * u64::from(size.x));
            let progress = Progress { file: &path, stage: Stage::Overviews, done, total };
            report(progress).continue_value().ok_or(PackError::Stopped)?;
            levels.push(0, rows(first, CHUNK.min(size.y - first))?).map_err(failed)?;
        }
        let (description, _) = levels.writer.finish(about, [UVec2::ZERO, size]).map_err(failed)?;
        out.write_all(&description.encode()).and_then(|()| out.flush()).map_err(failed)?;
        drop(out);
        part.finish().map_err(failed)?;
        Ok(open(&path, scratch)?)
    }
}

/// The picture holds on to `owned`.
fn open(path: &Path, owned: impl Send + Sync + 'static) -> Result<Picture, ReadError> {
    let origin = Origin::from(path);
    let open = || {
        let tail =
            origin.read(origin.size()?.saturating_sub(Extent::BYTES as u64), Extent::BYTES)?;
        let workers = origin.workers();
        let read = move |offset, length| {
            let _ = &owned;
            origin.read(offset, length)
        };
        sheet::open(Arc::new(read), Extent::decode(tail.try_into().unwrap_or_default()), workers)
    };
    open().map_err(|fault| fault.named(path.display()))
}

/// Takes the finest level in bands, and writes all levels as their rows of chunks fill.
struct Levels<W> {
    writer: Writer<W>,
    /// For each level: its size, the rows that are written, and those that wait for more.
    levels: Vec<(UVec2, u32, Vec<[u8; 4]>)>,
}

impl<W: Write> Levels<W> {
    fn new(mut writer: Writer<W>, size: UVec2) -> Self {
        let half = |size: &UVec2| (size.max_element() > SMALLEST).then(|| (size + 1) / 2);
        let sizes: Vec<_> = std::iter::successors(Some(size), half).collect();
        for (&size, level) in sizes.iter().zip(0..) {
            writer.add_level(
                size,
                DVec2::splat(2f64.powi(level)),
                [UVec2::ZERO, (size + CHUNK - 1) / CHUNK],
            );
        }
        Self { writer, levels: sizes.into_iter().map(|size| (size, 0, Vec::new())).collect() }
    }

    fn push(&mut self, level: usize, mut band: Raster) -> io::Result<()> {
        let Some((size, written, waiting)) = self.levels.get_mut(level) else { return Ok(()) };
        if !waiting.is_empty() {
            waiting.append(&mut band.rgba);
            band.rgba = std::mem::take(waiting);
            band.size.y = (band.rgba.len() / size.x as usize) as u32;
        }
        if band.size.y < CHUNK.min(size.y - *written) {
            *waiting = band.rgba;
            return Ok(());
        }
        let row = *written / CHUNK;
        *written += band.size.y;
        let chunk = |column: u32| {
            let corner = UVec2::new(column * CHUNK, 0);
            let mut chunk = Raster::clear((band.size - corner).min(UVec2::splat(CHUNK)));
            chunk.paste(corner, &band, UVec2::ZERO);
            io::Result::Ok((sheet::encode(&chunk, false)?, chunk.halved()))
        };
        let chunks: Vec<_> =
            (0..size.x.div_ceil(CHUNK)).into_par_iter().map(chunk).collect::<Result<_, _>>()?;
        let mut half = Raster::clear((band.size + 1) / 2);
        drop(band);
        for ((bytes, halved), column) in chunks.into_iter().zip(0..) {
            self.writer.put(level, UVec2::new(column, row), &bytes)?;
            half.paste(UVec2::ZERO, &halved, UVec2::new(column * CHUNK / 2, 0));
        }
        self.push(level + 1, half)
    }
}
