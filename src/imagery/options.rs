//! How imagery is opened.

use std::path::PathBuf;

/// For [`Imagery::open_with`](crate::Imagery::open_with).
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ImageryOptions {
    /// The bands that are red, green and blue, counted from 1. By default they are told by their
    /// descriptions.
    pub bands: Option<[u32; 3]>,
    /// The deepest zoom of a web map's tiles that is asked for. By default all that it has.
    pub max_zoom: Option<u8>,
    /// Whom to credit, in the place of what the source says.
    pub attribution: Option<String>,
    /// The folder under which overviews and remote tiles are kept. With none, overviews go into a
    /// temporary file, and tiles are not kept.
    pub cache: Option<PathBuf>,
    /// The limit on the remote tiles in that folder: 1024 by default.
    pub tile_cache_mib: u32,
}

impl Default for ImageryOptions {
    fn default() -> Self {
        Self { bands: None, max_zoom: None, attribution: None, cache: None, tile_cache_mib: 1024 }
    }
}
