//! Draws tiles or meshes.

pub(crate) mod meshes;
pub(crate) mod pipelines;
