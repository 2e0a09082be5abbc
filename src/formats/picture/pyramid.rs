//! What every source of imagery is brought to: levels of chunks, which are read one at a time.

use std::sync::Arc;

use glam::{BVec2, DVec2, UVec2};

use super::raster::Raster;
use crate::geo::Georef;
use crate::io::fault::Result;
use crate::io::tiles::TileId;

/// The side of a chunk, where the source has none of its own.
pub(crate) const CHUNK: u32 = 256;

/// What a source has for a chunk.
pub(crate) enum Found {
    /// As large as the part of the chunk that lies within its level.
    Pixels(Raster),
    /// Nothing, so a coarser level shows there.
    Absent,
    /// The same, where something was to be expected. This is the first tile of its level to be so.
    Missing(TileId),
}

/// Takes a chunk's column and row. An error names the chunk.
pub(crate) type Read = Box<dyn Fn(UVec2) -> Result<Found> + Send + Sync>;

pub(crate) enum Chunks {
    /// One, which is in memory.
    Whole(Arc<Raster>),
    Read(Read),
    /// Made from those of the level before.
    Halved,
}

pub(crate) struct Level {
    pub size: UVec2,
    pub chunk: UVec2,
    /// The picture's pixels to one of its own.
    pub scale: DVec2,
    pub chunks: Chunks,
}

impl Level {
    pub fn is_halved(&self) -> bool {
        matches!(self.chunks, Chunks::Halved)
    }

    /// Of the part of a chunk that lies within the level.
    pub fn chunk_size(&self, at: UVec2) -> UVec2 {
        self.chunk.min(self.size - at * self.chunk)
    }

    /// The level after it.
    pub fn halved(&self) -> Self {
        let (size, scale) = ((self.size + 1) / 2, self.scale * 2.0);
        match &self.chunks {
            Chunks::Whole(raster) => {
                Self { size, chunk: size, scale, chunks: Chunks::Whole(raster.halved().into()) }
            }
            _ => Self { size, chunk: UVec2::splat(CHUNK), scale, chunks: Chunks::Halved },
        }
    }
}

/// All that is known of a picture but its pixels.
#[derive(Debug, Clone, Default)]
pub(crate) struct About {
    /// Its origin is the centre of the north-west pixel.
    pub georef: Option<Georef>,
    /// Whether its first column is the eastern one, and its first row the southern.
    pub flipped: BVec2,
    /// What was guessed.
    pub notes: Vec<String>,
    pub attribution: Option<String>,
    /// The values that are black and white, if it was stretched.
    pub range: Option<[f32; 2]>,
}

pub(crate) struct Picture {
    /// What messages call it.
    pub name: String,
    pub about: About,
    /// The finest first, down to one pixel.
    pub levels: Vec<Level>,
    /// The first pixel that may show, and the one past the last.
    pub filled: [UVec2; 2],
    /// How many threads it takes to keep its source busy. None if it is in memory.
    pub workers: usize,
}

impl Picture {
    /// Adds the coarser levels that are lacking.
    pub fn new(name: String, about: About, mut levels: Vec<Level>, workers: usize) -> Self {
        while let Some(last) = levels.last().filter(|last| last.size != UVec2::ONE) {
            levels.push(last.halved());
        }
        Self { name, about, filled: [UVec2::ZERO, levels[0].size], levels, workers }
    }

    pub fn in_memory(name: String, about: About, raster: Raster) -> Self {
        let (size, chunks) = (raster.size, Chunks::Whole(raster.into()));
        Self::new(name, about, vec![Level { size, chunk: size, scale: DVec2::ONE, chunks }], 0)
    }

    pub fn size(&self) -> UVec2 {
        self.levels[0].size
    }
}
