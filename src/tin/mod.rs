//! Irregular meshes: greedy meshing of a whole terrain, and patches made for a view. No GPU.
//!
//! Everything here grows a [`delaunay::Delaunay`] triangulation of the ground plan by inserting
//! points, and lifts it by their heights. Triangles run counter-clockwise seen from above.

mod delaunay;
mod drawing;
mod greedy;
mod holes;
mod mesh;
pub(crate) mod patches;
mod scan;
mod site;
mod solid;
mod whole;

pub(crate) use drawing::{Drawing, Vertex};
pub use mesh::Mesh;
pub use patches::TinPoints;
pub(crate) use whole::{Limits, mesh_whole};
