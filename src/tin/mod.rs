//! Irregular meshes: greedy meshing of a whole terrain, patches made for a view, and the Delaunay
//! pyramid over a grid or scattered points. No GPU.
//!
//! Each grows a [`delaunay::Delaunay`] triangulation of the ground plan by inserting points, and
//! lifts it by their heights. Triangles run counter-clockwise seen from above.

mod delaunay;
mod drawing;
mod greedy;
mod holes;
mod mesh;
mod mesher;
pub(crate) mod patches;
pub(crate) mod pyramid;
mod scan;
mod scatter;
mod site;
mod solid;
mod tiles;
mod whole;

pub(crate) use drawing::{Drawing, Vertex};
pub use mesh::Mesh;
pub(crate) use mesher::{Mesher, Progress, Request, Scope};
pub use patches::TinPoints;
pub use pyramid::{Pyramid, PyramidTriangle, Resolution};
pub(crate) use scatter::Scatter;
pub(crate) use tiles::mesh_tiles;
pub(crate) use whole::{Limits, mesh_whole};
