//! Bytes and text from files and web servers, and files that appear whole.

pub(crate) mod atomic;
pub(crate) mod fault;
#[cfg(feature = "http")]
mod http;
pub(crate) mod input;
pub(crate) mod kept;
pub(crate) mod origin;
pub(crate) mod scratch;
pub(crate) mod staged;
pub(crate) mod store;
pub(crate) mod text;
pub(crate) mod tiles;
