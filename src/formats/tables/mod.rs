//! Tables in text: grids, points and camera paths.

mod columns;
mod dialect;
mod names;
mod path;
mod records;
mod table;
pub(crate) mod xyz;
