//! The errors of reading and writing files. Those of drawing are in `render`.

use std::fmt::Display;

/// A terrain, picture or path that could not be read.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{name}: {cause}")]
#[non_exhaustive]
pub struct ReadError {
    /// The file or URL.
    pub name: String,
    /// What is wrong, and what to do about it.
    pub cause: String,
    /// Whether a page was out of reach, as when its server is away, and not damaged.
    pub is_outage: bool,
    /// Whether a source of imagery simply has no such tile, as it has none past its deepest zoom.
    pub is_absence: bool,
}

impl ReadError {
    pub(crate) fn new(name: impl Display, cause: impl Display) -> Self {
        let (name, cause) = (name.to_string(), cause.to_string());
        Self { name, cause, is_outage: false, is_absence: false }
    }
}

/// A file that could not be written. Whatever had its name before is unharmed.
#[derive(Debug, Clone, thiserror::Error)]
#[error("cannot write {name}: {cause}")]
#[non_exhaustive]
pub struct WriteError {
    /// The file.
    pub name: String,
    /// What went wrong.
    pub cause: String,
}

impl WriteError {
    pub(crate) fn new(name: impl Display, cause: impl Display) -> Self {
        Self { name: name.to_string(), cause: cause.to_string() }
    }
}
