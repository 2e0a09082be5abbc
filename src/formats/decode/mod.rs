//! What all readers share: the options that they are given, and the raster that they yield.

pub(crate) mod blobs;
pub(crate) mod chunks;
pub(crate) mod layout;
pub(crate) mod options;
pub(crate) mod pixels;
pub(crate) mod predictor;
pub(crate) mod raster;
pub(crate) mod window;
