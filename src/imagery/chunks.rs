//! The chunks of pictures, as pages ask for them: each is read once, and kept for a while.
//!
//! One that cannot be had is made from the next coarser level, so that only its own part is coarse.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use glam::{DVec2, UVec2};

use crate::error::ReadError;
use crate::formats::picture::pyramid::{Chunks, Found, Picture};
use crate::formats::picture::raster::Raster;

/// It holds the chunks of a few rows of pages across a large screen.
const KEPT_BYTES: usize = 48 << 20;
/// A source whose coarsest level has more pixels than this under one chunk shows nothing there.
const MOST_HALVED: f64 = (64 << 20) as f64;

/// Why part of a page is coarser than it should be.
#[derive(Debug, Clone)]
pub(crate) struct Flaw {
    pub error: ReadError,
    /// Whether another try may go better.
    pub may_heal: bool,
}

#[derive(Clone)]
pub(super) struct Chunk {
    /// `None` where all of it is transparent.
    pub raster: Option<Arc<Raster>>,
    pub flaws: Vec<Flaw>,
}

/// A picture by its address, a level and a chunk.
type Key = (usize, usize, UVec2);

#[derive(Default)]
struct Kept {
    /// With the count of uses at its last.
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
            return Chunk { raster: Some(raster.clone()), flaws: Vec::new() };
        }
        let cell = {
            let kept = &mut *self.kept();
            kept.uses += 1;
            let entry =
                kept.chunks.entry((std::ptr::from_ref(picture).addr(), level, at)).or_default();
            entry.1 = kept.uses;
            entry.0.clone()
        };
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
        self.kept().retain(|chunk, _| !chunk.flaws.iter().any(|flaw| flaw.may_heal));
    }

    /// Any part of a level.
    pub fn window(
        &self,
        (picture, level): (&Picture, usize),
        [first, end]: [UVec2; 2],
        flaws: &mut Vec<Flaw>,
    ) -> Raster {
        let (mut window, side) = (Raster::clear(end - first), picture.levels[level].chunk);
        let [from, to] = [first / side, (end - 1) / side];
        for at in (from.y..=to.y).flat_map(|y| (from.x..=to.x).map(move |x| UVec2::new(x, y))) {
            let chunk = self.get(picture, level, at);
            flaws.extend(chunk.flaws);
            chunk.raster.inspect(|raster| window.paste(first, raster, at * side));
        }
        window
    }

    fn make(&self, picture: &Picture, number: usize, at: UVec2) -> Chunk {
        let (level, mut flaws) = (&picture.levels[number], Vec::new());
        let corners = [at * level.chunk, at * level.chunk + level.chunk_size(at)];
        let [first, end] = corners.map(|corner| corner.as_dvec2() * level.scale);
        let filled =
            end.min(picture.filled[1].as_dvec2()) - first.max(picture.filled[0].as_dvec2());
        let mut flawed = |cause: String, may_heal| {
            flaws.push(Flaw { error: ReadError::new(&picture.name, cause), may_heal });
        };
        let raster = match &level.chunks {
            _ if filled.min_element() <= 0.0 => None,
            Chunks::Read(read) => match read(at) {
                Ok(Found::Pixels(raster)) => Some(raster),
                other => {
                    let coarser = self.enlarged(picture, number, corners);
                    match other {
                        Err(fault) => flawed(fault.to_string(), true),
                        // At the rim of what a source covers, nothing is missing.
                        Ok(Found::Missing(cause))
                            if coarser.as_ref().is_some_and(Raster::is_opaque) =>
                        {
                            flawed(cause, false);
                        }
                        _ => {}
                    }
                    coarser
                }
            },
            _ => {
                let is_stored = |level: &&_| !is_halved(level);
                let stored = picture.levels[..number].iter().rfind(is_stored).unwrap_or(level);
                let end = (2 * corners[1]).min(picture.levels[number - 1].size);
                ((filled / stored.scale).element_product() <= MOST_HALVED).then(|| {
                    self.window((picture, number - 1), [2 * corners[0], end], &mut flaws).halved()
                })
            }
        };
        Chunk { raster: raster.map(Arc::new), flaws }
    }

    /// A part of a level, from the next coarser one if that is stored.
    fn enlarged(&self, picture: &Picture, number: usize, corners: [UVec2; 2]) -> Option<Raster> {
        let coarser = picture.levels.get(number + 1).filter(|level| !is_halved(level))?;
        let ratio = picture.levels[number].scale / coarser.scale;
        let first = (corners[0].as_dvec2() * ratio).as_uvec2().min(coarser.size - 1);
        let end = (corners[1].as_dvec2() * ratio).ceil().as_uvec2().clamp(first + 1, coarser.size);
        // Its own flaws are told where that level is what a view needs.
        let window = self.window((picture, number + 1), [first, end], &mut Vec::new());
        let mut raster = Raster::clear(corners[1] - corners[0]);
        let last = (window.size - 1).as_dvec2();
        for y in 0..raster.size.y {
            for (out, x) in raster.row_mut(y).iter_mut().zip(0..) {
                let centre = (corners[0] + UVec2::new(x, y)).as_dvec2() + 0.5;
                let at = (centre * ratio - first.as_dvec2() - 0.5).clamp(DVec2::ZERO, last);
                let [near, far] = [at.floor(), at.ceil()].map(|it| it.as_uvec2());
                let pair = |y| [near.x, far.x].map(|x| window.row(y)[x as usize]);
                *out = bilinear([pair(near.y), pair(far.y)], at.x.fract(), at.y.fract());
            }
        }
        Some(raster)
    }
}

fn is_halved(level: &crate::formats::picture::pyramid::Level) -> bool {
    matches!(level.chunks, Chunks::Halved)
}

impl Chunk {
    fn bytes(&self) -> usize {
        1024 + self.raster.as_ref().map_or(0, |raster| 4 * raster.rgba.len())
    }
}

impl Kept {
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

/// Blends two rows of two pixels as a GPU does: as they are encoded, in steps of 1/256.
pub(super) fn bilinear([above, below]: [[[u8; 4]; 2]; 2], across: f64, down: f64) -> [u8; 4] {
    const LANES: u64 = 0x00ff_00ff_00ff_00ff;
    let spread = |pixel| {
        let word = u32::from_le_bytes(pixel) as u64;
        (word | word << 24) & LANES
    };
    let mix = |a: u64, b: u64, share: f64| {
        let share = (share * 256.0 + 0.5) as u64;
        (a * (256 - share) + b * share + 0x0080_0080_0080_0080) >> 8 & LANES
    };
    let row = |[west, east]: [[u8; 4]; 2]| mix(spread(west), spread(east), across);
    let lanes = mix(row(above), row(below), down);
    ((lanes | lanes >> 24) as u32).to_le_bytes()
}
