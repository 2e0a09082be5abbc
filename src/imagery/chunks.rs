//! The chunks of pictures, as pages ask for them: each is read once, and kept for a while.
//!
//! One that cannot be had is made from the next coarser level, so that only its own part is coarse.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use glam::UVec2;

use crate::error::ReadError;
use crate::formats::picture::pyramid::{Chunks, Found, Picture};
use crate::formats::picture::raster::Raster;

/// It holds the chunks of a few rows of pages across a large screen.
const KEPT_BYTES: usize = 48 << 20;
/// The chunks of a level that has no more are the last to go.
const FEW_CHUNKS: u64 = 16;
/// A source whose coarsest level has more pixels than this under one chunk shows nothing there.
const MOST_HALVED: f64 = (64 << 20) as f64;

#[derive(Clone, Default)]
pub(super) struct Chunk {
    /// `None` where all of it is transparent.
    pub raster: Option<Arc<Raster>>,
    /// Whether the source has it, or something finer under it.
    pub is_own: bool,
    /// Why some of it is coarser than it should be.
    pub flaws: Vec<ReadError>,
}

/// A picture by its address, a level and a chunk.
type Key = (usize, usize, UVec2);

#[derive(Default)]
struct Kept {
    /// With the count of uses at its last. The lowest go first.
    chunks: HashMap<Key, (Arc<OnceLock<Chunk>>, u64)>,
    uses: u64,
    bytes: usize,
}

/// Its pictures must outlive it.
#[derive(Default)]
pub(super) struct ChunkCache(Mutex<Kept>);

impl ChunkCache {
    fn kept(&self) -> MutexGuard<'_, Kept> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Threads that want the same chunk wait for the one that reads it.
    pub fn get(&self, picture: &Picture, level: usize, at: UVec2) -> Chunk {
        if let Chunks::Whole(raster) = &picture.levels[level].chunks {
            return Chunk { raster: Some(raster.clone()), is_own: true, flaws: Vec::new() };
        }
        let cell = self.kept().touch(picture, level, at);
        let mut is_new = false;
        let chunk = cell.get_or_init(|| {
            is_new = true;
            self.make(picture, level, at)
        });
        if is_new {
            self.kept().add(chunk);
        }
        chunk.clone()
    }

    /// So that those that failed are tried again.
    pub fn forget_flawed(&self) {
        self.kept().retain(|chunk, _| chunk.flaws.iter().all(|flaw| flaw.is_absence));
    }

    /// Any part of a level.
    pub fn window(&self, (picture, level): (&Picture, usize), [first, end]: [UVec2; 2]) -> Chunk {
        let (mut raster, mut window) = (Raster::clear(end - first), Chunk::default());
        let side = picture.levels[level].chunk;
        let [from, to] = [first / side, (end - 1) / side];
        for at in (from.y..=to.y).flat_map(|y| (from.x..=to.x).map(move |x| UVec2::new(x, y))) {
            let chunk = self.get(picture, level, at);
            window.is_own |= chunk.is_own;
            window.flaws.extend(chunk.flaws);
            chunk.raster.inspect(|chunk| raster.paste(first, chunk, at * side));
        }
        Chunk { raster: Some(raster.into()), ..window }
    }

    /// Does something with each of many parts of a level, on as many threads as its source keeps
    /// busy. It fails if a part cannot be read.
    pub fn each_window<T: Send>(
        &self,
        level @ (picture, _): (&Picture, usize),
        parts: &[[UVec2; 2]],
        each: impl Fn(Chunk) -> T + Sync,
    ) -> Result<Vec<T>, ReadError> {
        let one = |corners: &[UVec2; 2]| {
            let window = self.window(level, *corners);
            let error = window.flaws.iter().find(|flaw| !flaw.is_absence).cloned();
            error.map_or_else(|| Ok(each(window)), Err)
        };
        // Not rayon's threads, which would take up other parts while they hold a chunk.
        let share = parts.len().div_ceil(picture.workers.max(rayon::current_num_threads())).max(1);
        std::thread::scope(|scope| {
            let start = |parts| scope.spawn(move || <[_]>::iter(parts).map(one).collect());
            let mut all = Vec::new();
            for thread in Vec::from_iter(parts.chunks(share).map(start)) {
                let done: Result<Vec<T>, ReadError> =
                    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
                all.extend(done?);
            }
            Ok(all)
        })
    }

    fn make(&self, picture: &Picture, number: usize, at: UVec2) -> Chunk {
        let level = &picture.levels[number];
        let corners = [at * level.chunk, at * level.chunk + level.chunk_size(at)];
        let [first, end] = corners.map(|corner| corner.as_dvec2() * level.scale);
        let filled =
            end.min(picture.filled[1].as_dvec2()) - first.max(picture.filled[0].as_dvec2());
        let found = match &level.chunks {
            _ if filled.min_element() <= 0.0 => return Chunk::default(),
            Chunks::Read(read) => read(at),
            _ => {
                let stored = picture.levels[..number].iter().rfind(|level| !level.is_halved());
                if stored.is_none_or(|it| (filled / it.scale).element_product() > MOST_HALVED) {
                    return Chunk::default();
                }
                let end = (2 * corners[1]).min(picture.levels[number - 1].size);
                let finer = self.window((picture, number - 1), [2 * corners[0], end]);
                return Chunk { raster: finer.raster.map(|it| it.halved().into()), ..finer };
            }
        };
        let found = match found {
            Ok(Found::Pixels(raster)) => {
                return Chunk { raster: Some(raster.into()), is_own: true, flaws: Vec::new() };
            }
            other => other,
        };
        let coarser = self.enlarged(picture, number, corners);
        let flaw = match found {
            Err(fault) => {
                Some(ReadError { is_outage: fault.is_outage(), ..fault.named(&picture.name) })
            }
            // Past the rim of what a source covers, or under a tile that it lacks, this is no news.
            Ok(Found::Missing(tile))
                if coarser.is_own && coarser.raster.as_ref().is_some_and(|it| it.is_opaque()) =>
            {
                let cause = format!(
                    "it has no tile {tile}, so a coarser one shows there, as wherever it lacks another of that zoom"
                );
                Some(ReadError { is_absence: true, ..ReadError::new(&picture.name, cause) })
            }
            _ => None,
        };
        // It must be made again once the coarser level can be read.
        let mut flaws = coarser.flaws;
        flaws.retain(|it| !it.is_absence);
        flaws.splice(0..0, flaw);
        Chunk { raster: coarser.raster, is_own: false, flaws }
    }

    /// A part of a level, from the next coarser one if that is stored.
    fn enlarged(&self, picture: &Picture, number: usize, [from, to]: [UVec2; 2]) -> Chunk {
        let Some(coarser) = picture.levels.get(number + 1).filter(|level| !level.is_halved())
        else {
            return Chunk::default();
        };
        let step = picture.levels[number].scale / coarser.scale;
        let corner = from.as_dvec2() * step;
        // With a pixel all round, so that it meets its neighbours without a seam.
        let first = (corner - 1.0).as_uvec2().min(coarser.size - 1);
        let end = (to.as_dvec2() * step + 1.0).ceil().as_uvec2().clamp(first + 1, coarser.size);
        let window = self.window((picture, number + 1), [first, end]);
        let raster =
            window.raster.map(|it| it.resampled(to - from, corner - first.as_dvec2(), step).into());
        Chunk { raster, ..window }
    }
}

impl Chunk {
    fn bytes(&self) -> usize {
        1024 + self.raster.as_ref().map_or(0, |raster| 4 * raster.rgba.len())
    }
}

impl Kept {
    /// Marks a chunk as used, and those over it. They are all that there is to show if the source
    /// fails, so they outlast it.
    fn touch(&mut self, picture: &Picture, number: usize, at: UVec2) -> Arc<OnceLock<Chunk>> {
        let (address, own) = (std::ptr::from_ref(picture).addr(), &picture.levels[number]);
        let cell = self.chunks.entry((address, number, at)).or_default().0.clone();
        let middle = (at.as_dvec2() + 0.5) * own.chunk.as_dvec2() * own.scale;
        for (above, level) in picture.levels.iter().enumerate().skip(number) {
            self.uses += 1;
            let at = (middle / level.scale).as_uvec2().min(level.size - 1) / level.chunk;
            let count = (level.size.as_u64vec2() / level.chunk.as_u64vec2()).element_product();
            if let Some((_, used)) = self.chunks.get_mut(&(address, above, at)) {
                *used = self.uses + if count <= FEW_CHUNKS { 1 << 62 } else { 0 };
            }
        }
        cell
    }

    /// Counts a chunk. Past the limit, the quarter that was used longest ago goes.
    fn add(&mut self, chunk: &Chunk) {
        self.bytes += chunk.bytes();
        if self.bytes > KEPT_BYTES {
            let mut uses: Vec<_> = self.chunks.values().map(|(_, used)| *used).collect();
            uses.sort_unstable();
            let oldest = uses.get(uses.len() / 4).copied().unwrap_or(0);
            self.retain(|_, used| used > oldest);
        }
    }

    fn retain(&mut self, keep: impl Fn(&Chunk, u64) -> bool) {
        self.chunks.retain(|_, (cell, used)| cell.get().is_none_or(|chunk| keep(chunk, *used)));
        self.bytes =
            self.chunks.values().filter_map(|(cell, _)| cell.get()).map(Chunk::bytes).sum();
    }
}
