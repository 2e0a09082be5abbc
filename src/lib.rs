//! A terrain renderer on wgpu with a guaranteed pixel error, no cracks and no popping.

mod camera;
mod dataset;
mod describe;
mod error;
mod export;
mod formats;
mod generate;
mod imagery;
mod light;
mod lod;
mod pack_cache;
mod packing;
mod points;
mod query;
mod render;
mod stream;
mod terrain;
mod tin;

pub use {glam, wgpu};

pub use camera::{Camera, Pose};
pub use dataset::Terrain;
pub use describe::Description;
pub use error::{ReadError, WriteError};
pub use export::{MeshError, MeshOptions};
pub use formats::mesh::MeshFormat;
pub use formats::{Encoding, RawLayout, ReadOptions};
pub use generate::Procedural;
pub use imagery::Imagery;
pub use lod::Tile;
pub use pack_cache::PackCache;
pub use points::PointCounts;
pub use render::{
    FrameStats, Gpu, Grid, Method, Metric, Morph, Offscreen, PassTime, RenderError, Renderer,
    RendererBuilder, Select, Settings, Shading, Sun, Targets,
};
pub use stream::pack::{PackError, Progress, Stage};
pub use terrain::{Georef, Statistics, Voids};
pub use tin::{Mesh, Pyramid, PyramidTriangle, Resolution, TinPoints};
