//! One reader for each format of grids.

pub(crate) mod crop;
mod directory;
pub(crate) mod esri;
pub(crate) mod gdal;
pub(crate) mod geotiff;
pub(crate) mod hgt;
pub(crate) mod images;
pub(crate) mod mask;
pub(crate) mod openexr;
pub(crate) mod r_grid;
pub(crate) mod raw;
pub(crate) mod tags;
