//! Writes heights and meshes.

pub(crate) mod heights;
pub(crate) mod mesh;
