//! Tests through the public API and the program. They are one binary, so that they link once.

mod application;
mod back_ends;
mod check;
mod common;
mod edits;
mod embedding;
mod formats;
mod generate;
mod globe;
mod imagery;
mod irregular;
mod layers;
mod layout;
mod light;
mod mesh;
mod occlusion;
mod overlays;
mod picture;
mod points;
mod profile;
mod pyramid;
mod queries;
mod remote;
mod render;
mod scenery;
mod selection;
mod shading;
mod stream;
mod surface;
mod vantage;
#[cfg(target_os = "linux")]
mod viewer;
