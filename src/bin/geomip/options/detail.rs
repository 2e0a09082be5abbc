//! The options that say how the ground becomes triangles.

use geomip::{Renderer, RendererBuilder, Terrain};

use super::choices::{Grid, Method, Metric, Morph, Select, Switch, TinPoints};
use super::notes;
use super::values::{tile, within};

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Detail")]
pub struct DetailOptions {
    /// No drawn point is further than this from the full-resolution surface
    #[arg(long, value_name = "PX", default_value_t = 2.0, allow_negative_numbers = true, value_parser = within(0.001, 10000.0))]
    pub error: f64,
    /// How the ground becomes triangles [default: geomip, or pdt for scattered points]
    #[arg(long, value_enum)]
    pub method: Option<Method>,
    /// Where tiles are selected
    #[arg(long, value_enum, default_value = "gpu")]
    pub select: Select,
    /// How tiles are laid out
    #[arg(long, value_enum, default_value = "tree")]
    pub grid: Grid,
    /// Vertices a side of a full-resolution tile: 9, 17, 33 or 65 [default: 9, or 17 on the flat grid]
    #[arg(long, value_name = "N", value_parser = tile)]
    pub tile: Option<u32>,
    /// What moves a tile from one level to the next
    #[arg(long, value_enum, default_value = "distance")]
    pub morph: Morph,
    /// How a tile's error is judged
    #[arg(long, value_enum, default_value = "bounded")]
    pub metric: Metric,
    /// Cells a side of a patch of --method tin, from 4 to 128
    #[arg(long, value_name = "CELLS", default_value_t = 32, value_parser = clap::value_parser!(u32).range(4..=128))]
    pub patch: u32,
    /// How --method tin chooses its points
    #[arg(long, value_enum, default_value = "bounded")]
    pub tin_points: TinPoints,
    /// Refine --method pdt until no triangle's outline is longer than this, in the place of --error
    #[arg(long, value_name = "PX", allow_negative_numbers = true, value_parser = within(0.001, 1e6))]
    pub pdt_perimeter: Option<f64>,
    /// Raise the tolerance as far as it takes to draw no more than this
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(32..))]
    pub max_triangles: Option<u32>,
    /// Raise the tolerance while the GPU's timestamps say that frames take too long for this rate
    #[arg(long, value_name = "FPS", allow_negative_numbers = true, value_parser = within(0.1, 10000.0))]
    pub target_fps: Option<f64>,
    /// Leave out tiles that nearer ground hides, when they are selected on the GPU
    #[arg(long, value_enum, default_value = "on")]
    pub occlusion: Switch,
    /// The size of the page cache [default: 512 for a pack; what the view needs otherwise]
    #[arg(long, value_name = "MIB", value_parser = clap::value_parser!(u32).range(2..))]
    pub memory: Option<u32>,
}

impl DetailOptions {
    /// Whether a pack can be drawn like this without being loaded whole.
    pub fn streams(&self) -> bool {
        self.method.is_none_or(|method| method == Method::Geomip)
            && (self.grid, self.metric) == (Grid::Tree, Metric::Bounded)
            && self.tile.is_none_or(|vertices| vertices == 9)
    }

    /// The one that was given, or else the one that suits the terrain.
    pub fn method_on(&self, terrain: &Terrain) -> Method {
        self.method.unwrap_or(terrain.point_counts().map_or(Method::Geomip, |_| Method::Pdt))
    }

    /// The option that keeps the ground flat, if one does.
    pub(super) fn lacks_globe(&self, terrain: &Terrain) -> Option<&'static str> {
        match (self.method, self.metric) {
            (Some(Method::Tin), _) => Some("--method tin"),
            (Some(Method::Pdt), _) => Some("--method pdt"),
            (None, _) if terrain.point_counts().is_some() => {
                Some("--method pdt, which scattered points get,")
            }
            (Some(Method::Full), _) | (_, Metric::Bounded) => None,
            (_, Metric::DeBoer) => Some("--metric deboer"),
        }
    }

    pub fn builder(&self, terrain: &Terrain) -> RendererBuilder {
        let mut builder =
            Renderer::builder(terrain).grid(self.grid.into()).metric(self.metric.into());
        if let Some(method) = self.method {
            if method != Method::Pdt && terrain.point_counts().is_some() {
                notes::say(
                    "this method follows a raster of the points; --method pdt follows the points themselves",
                );
            }
            builder = builder.method(method.into());
        }
        if let Some(vertices) = self.tile {
            builder = builder.tile_vertices(vertices);
        }
        if let Some(mebibytes) = self.memory {
            builder = builder.memory_mib(mebibytes);
        }
        if let Some(pixels) = self.pdt_perimeter {
            builder = builder.resolution(geomip::Resolution::perimeter_px(pixels));
        }
        builder.patch_cells(self.patch).tin_points(self.tin_points.into())
    }
}
