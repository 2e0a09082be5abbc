//! From the rasters of files to one grid in metres.

pub(crate) mod mosaic;
pub(crate) mod scale;
pub(crate) mod tile;
