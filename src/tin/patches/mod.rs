//! The runtime TIN of Bertilsson and Goswami: square patches, each triangulated for the view.
//!
//! A patch's mesh is a pure function of an [`Order`], which names a small cube that holds the eye
//! and within which the error bound holds. The points on a border depend on nothing but the
//! larger cube of its two patches, so both choose the same ones. While one of them still has an
//! older mesh, upright triangles close the gap. So meshes may arrive in any order, and a complete
//! frame does not depend on the frames before it. `docs/meshes.md` has the reasoning.

mod bounded;
mod cache;
mod gauge;
mod grid;
mod live;
mod paper;
mod patch;
#[cfg(test)]
mod tests;
mod workers;

pub use gauge::TinPoints;
pub(crate) use grid::PatchGrid;
pub(crate) use live::{LivePatches, mesh_for_view};
