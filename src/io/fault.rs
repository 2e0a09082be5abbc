//! Why a reader gave up. The file's name is added once, by whoever called the reader.

use std::io;

use crate::error::ReadError;

const UNREADABLE: &str = "it cannot be read";

#[derive(Debug)]
pub(crate) enum Fault {
    /// The cause, worded to follow the file's name.
    Bad(String),
    /// The file may be sound, but only GDAL can read it.
    Foreign(Foreign),
}

#[derive(Debug)]
pub(crate) struct Foreign {
    /// Worded to follow "it is".
    pub format: String,
    /// Whether it must be resampled, and not only translated.
    pub warp: bool,
}

pub(crate) type Result<T> = std::result::Result<T, Fault>;

/// Returns a [`Fault::Bad`] with a formatted cause.
macro_rules! refuse {
    ($($cause:tt)*) => {
        return Err($crate::io::fault::Fault::Bad(format!($($cause)*)))
    };
}
pub(crate) use refuse;

impl Fault {
    pub fn foreign(format: impl Into<String>) -> Self {
        Self::Foreign(Foreign { format: format.into(), warp: false })
    }

    pub fn needs_warp(format: impl Into<String>) -> Self {
        Self::Foreign(Foreign { format: format.into(), warp: true })
    }

    /// For the errors of other crates' decoders, which do not tell the two causes apart.
    pub fn damaged(format: &str, detail: impl std::fmt::Display) -> Self {
        let detail = detail.to_string();
        Self::Bad(format!("the {format} is damaged or cut off ({})", detail.trim()))
    }

    /// Whether the bytes could not be had at all, as when a server is away.
    pub fn is_outage(&self) -> bool {
        matches!(self, Self::Bad(cause) if cause.starts_with(UNREADABLE))
    }

    pub fn named(self, name: impl std::fmt::Display) -> ReadError {
        ReadError::new(name, self)
    }
}

impl std::fmt::Display for Fault {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Bad(cause) => f.write_str(cause),
            Self::Foreign(foreign) => write!(f, "it is {}, which is not supported", foreign.format),
        }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::Bad(match error.kind() {
            io::ErrorKind::NotFound => "there is no such file".into(),
            io::ErrorKind::UnexpectedEof => "the file is cut off: its data ends early".into(),
            io::ErrorKind::InvalidData | io::ErrorKind::InvalidInput => {
                format!("the file is damaged ({error})")
            }
            _ => format!("{UNREADABLE} ({error})"),
        })
    }
}

/// The start of some text from a file, quoted and safe to print.
pub(crate) fn excerpt(text: &str) -> String {
    let start: String = text.chars().take(40).collect();
    format!("{start:?}{}", if start.len() < text.len() { "…" } else { "" })
}
