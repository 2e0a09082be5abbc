//! From the rasters of files to one grid in metres.

pub(crate) mod layers;
pub(crate) mod mosaic;
mod names;
pub(crate) mod scale;
pub(crate) mod tile;
