//! Tables in text: grids, points and camera paths.

pub(crate) mod dialect;
pub(crate) mod path;
pub(crate) mod table;
pub(crate) mod xyz;
