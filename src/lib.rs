//! A terrain renderer on wgpu with a guaranteed pixel error, no cracks and no popping.
//!
//! A [`Terrain`] holds heights and answers questions about them. A [`Renderer`] draws one view of
//! it with an application's own device, into its own targets:
//!
//! ```no_run
//! use geomip::{Camera, Pose, Renderer, Targets, Terrain, wgpu};
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let geomip::Gpu { device, queue, .. } = geomip::Gpu::new()?;
//! # fn views() -> [wgpu::TextureView; 2] { loop {} }
//! # let [color, depth] = views();
//!
//! // Once: `Terrain::from_heights` takes a slice instead.
//! let terrain = Terrain::open("N45E006.hgt")?;
//! let targets = Targets::new(wgpu::TextureFormat::Bgra8UnormSrgb);
//! let mut renderer = Renderer::new(&device, &queue, &terrain, targets)?;
//! renderer.settings.error_px = 1.0;
//!
//! // Each frame: stand on the ground, and look north.
//! let (x, z) = (40_000.0, 60_000.0);
//! let y = f64::from(terrain.height_at(x, z)?.unwrap_or(0.0)) + 1.7;
//! let camera = Camera::new(Pose::new([x, y, z], [x, y, 0.0]), [1280, 720]);
//! renderer.render(&camera, &color, None, &depth)?;
//!
//! // What lies under the cursor?
//! if let Some(hit) = terrain.raycast(camera.eye(), camera.ray([640.0, 400.0]), f64::INFINITY)? {
//!     println!("{} is {:.0} m away", hit.point, hit.distance_m);
//! }
//! # Ok(())
//! # }
//! ```
//!
//! Coordinates are metres: x east, y up and z south, from the north-west sample.
//!
//! | To | Use |
//! |---|---|
//! | Draw in a pass of your own, among other objects | [`Renderer::prepare`], [`Renderer::draw`] |
//! | Use your own matrices | [`Camera::from_matrices`] |
//! | Show several views of one terrain | [`Renderer::another_view`] |
//! | Draw a round planet | [`Terrain::globe`], [`RendererBuilder::ground`] |
//! | Show a route, a boundary or places | [`Overlay`], [`Renderer::set_overlays`] |
//! | Draw with no window | [`Gpu`], [`Offscreen`] |
//! | Change the ground | [`Terrain::set_heights`] |
//! | Export triangles | [`Terrain::mesh`] |
//!
//! With default features off there is no window, UI, command-line or HTTP crate. The feature `http`
//! opens URLs, and `cli` builds the program. The versions of [`wgpu`] and [`glam`] that the
//! API speaks are re-exported.

mod error;
mod formats;
mod geo;
mod grid;
mod imagery;
mod io;
mod layers;
mod lod;
mod overlay;
mod pack;
mod render;
mod stream;
mod terrain;
mod tin;

pub use {glam, wgpu};

pub use error::{ReadError, WriteError};
pub use formats::{Encoding, MeshFormat, RawLayout, ReadOptions};
pub use geo::{Camera, GeoPose, Georef, Locator, Pose, Sun};
pub use grid::{Hit, Statistics, Voids};
pub use imagery::{Imagery, ImageryOptions};
pub use io::store::name as public_name;
pub use lod::Tile;
pub use overlay::Overlay;
pub use pack::{PackError, Progress, Stage};
pub use render::{
    FrameStats, Gpu, Grid, Ground, Method, Metric, Morph, Offscreen, PassTime, RenderError,
    Renderer, RendererBuilder, Select, Settings, Shading, Targets,
};
pub use terrain::{
    Description, EditError, Globe, MeshError, MeshOptions, PackCache, PointCounts, Procedural,
    Terrain, Vantage,
};
pub use tin::{Mesh, Pyramid, PyramidTriangle, Resolution, TinPoints};
