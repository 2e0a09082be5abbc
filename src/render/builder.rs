//! What is fixed when a renderer is made.

use super::device::RenderError;
use super::device::resources::guarded;
use super::draw::meshes::Irregular;
use super::renderer::Renderer;
use super::scene::Scene;
use super::settings::{Grid, Ground, Method, Metric, Targets};
use crate::lod::Layout;
use crate::terrain::Terrain;
use crate::tin::patches::PatchGrid;
use crate::tin::{Resolution, TinPoints};

/// Makes a [`Renderer`] with other than the default method, tiles or memory.
#[derive(Clone)]
#[must_use]
pub struct RendererBuilder {
    pub(crate) terrain: Terrain,
    pub(crate) method: Method,
    ground: Ground,
    grid: Grid,
    metric: Metric,
    tile_vertices: Option<u32>,
    pub(crate) memory_mib: Option<u32>,
    pub(crate) max_tiles: u32,
    pub(crate) patch_cells: u32,
    pub(crate) tin_points: TinPoints,
    pub(crate) resolution: Resolution,
}

impl Renderer {
    /// A renderer with the default method, tiles and memory.
    pub fn new(
        device: &wgpu::Device,
        queue: &wgpu::Queue,
        terrain: &Terrain,
        targets: Targets,
    ) -> Result<Self, RenderError> {
        Self::builder(terrain).build(device, queue, targets)
    }

    /// Starts a renderer with other than the default method, tiles or memory.
    pub fn builder(terrain: &Terrain) -> RendererBuilder {
        RendererBuilder::new(terrain)
    }
}

impl RendererBuilder {
    /// Over 12 million triangles, in about 8 MiB for each list.
    const DEFAULT_MAX_TILES: u32 = 3 << 17;

    pub(crate) fn new(terrain: &Terrain) -> Self {
        Self {
            terrain: terrain.clone(),
            method: terrain.scatter().map_or(Method::default(), |_| Method::Pdt),
            ground: Ground::default(),
            grid: Grid::default(),
            metric: Metric::default(),
            tile_vertices: None,
            memory_mib: None,
            max_tiles: Self::DEFAULT_MAX_TILES,
            patch_cells: PatchGrid::DEFAULT_CELLS,
            tin_points: TinPoints::default(),
            resolution: Resolution::default(),
        }
    }

    /// Sets how the ground becomes triangles.
    ///
    /// Scattered points get [`Method::Pdt`] by default. The other methods draw a raster of them.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Sets what the samples lie on. [`Method::Tin`], [`Method::Pdt`] and [`Metric::DeBoer`] have
    /// no globe, and fail to build with one.
    pub fn ground(self, ground: Ground) -> Self {
        Self { ground, ..self }
    }

    /// Sets how tiles are laid out.
    pub fn grid(self, grid: Grid) -> Self {
        Self { grid, ..self }
    }

    /// Sets how a tile's error is judged.
    pub fn metric(self, metric: Metric) -> Self {
        Self { metric, ..self }
    }

    /// Sets the vertices a side of a full-resolution tile: 9, 17, 33 or 65.
    ///
    /// By default, 9 in the tree and 17 on the flat grid.
    pub fn tile_vertices(self, vertices: u32) -> Self {
        Self { tile_vertices: Some(vertices), ..self }
    }

    /// Sets the cells a side of a patch of [`Method::Tin`]: 4 to 128, and 32 by default.
    pub fn patch_cells(self, patch_cells: u32) -> Self {
        Self { patch_cells, ..self }
    }

    /// Sets how [`Method::Tin`] chooses its points.
    pub fn tin_points(self, tin_points: TinPoints) -> Self {
        Self { tin_points, ..self }
    }

    /// Sets which triangles [`Method::Pdt`] takes to be fine enough.
    pub fn resolution(self, resolution: Resolution) -> Self {
        Self { resolution, ..self }
    }

    /// Limits the page cache, of heights and imagery together. Detail drops where a view needs more.
    ///
    /// By default a pack gets 512 MiB, and a terrain in memory what its views need.
    pub fn memory_mib(self, mebibytes: u32) -> Self {
        Self { memory_mib: Some(mebibytes), ..self }
    }

    /// Sizes the tile list, for 4 to a million tiles. Detail drops evenly where a view needs more.
    pub fn max_tiles(self, max_tiles: u32) -> Self {
        Self { max_tiles: max_tiles.clamp(4, 1 << 20), ..self }
    }

    /// Measures the tiles and loads the first pages. The device needs no feature or raised limit.
    pub fn build(
        self,
        device: &wgpu::Device,
        queue: &wgpu::Queue,
        targets: Targets,
    ) -> Result<Renderer, RenderError> {
        targets.check(device)?;
        let (terrain, layout) = (&self.terrain, self.layout()?);
        let has_globe = matches!(self.method, Method::Geomip | Method::Full) && !layout.de_boer;
        if self.ground == Ground::Globe && !has_globe {
            let message = "the methods tin and pdt, and de Boer's metric, draw only a flat ground";
            return Err(RenderError::Setting(message.into()));
        }
        let globe = (self.ground == Ground::Globe).then(|| terrain.globe()).transpose()?;
        let irregular = match self.method {
            Method::Geomip | Method::Full => None,
            Method::Tin => Some(Irregular::patches(terrain, self.patch_cells, self.tin_points)?),
            Method::Pdt => Some(Irregular::pyramid(terrain, self.resolution)?),
        };
        let scene = guarded(device, || {
            Scene::new(device, queue, (terrain, globe), layout, self.memory_mib, self.max_tiles)
        })?;
        // Damaged imagery leaves the ground bare, and is named as a damaged page is.
        let imagery = terrain.imagery().map_err(|error| scene.cache().residency.errors.push(error));
        let mut renderer = Renderer::of(scene, irregular, targets);
        renderer.set_imagery(imagery.ok().flatten().as_ref())?;
        Ok(renderer)
    }

    pub(crate) fn layout(&self) -> Result<Layout, RenderError> {
        let shape = self.terrain.shape();
        let cells = match self.tile_vertices {
            Some(vertices @ (9 | 17 | 33 | 65)) => Some(vertices - 1),
            Some(other) => {
                let message = format!("a tile has 9, 17, 33 or 65 vertices a side, not {other}");
                return Err(RenderError::Setting(message));
            }
            None => None,
        };
        let layout = match (self.method, self.grid) {
            (Method::Full, _) => return Ok(Layout::full(shape)),
            (_, Grid::Tree) => {
                let packed = self.terrain.as_pack().map(|pack| pack.header.layout);
                let packed = packed.filter(|it| cells.is_none_or(|cells| cells == it.tile_cells));
                packed.unwrap_or(Layout::tree(shape, cells.unwrap_or(Layout::DEFAULT_TILE_CELLS)))
            }
            (_, Grid::Flat) => Layout::flat(shape, cells.unwrap_or(16)),
        };
        let de_boer = self.metric == Metric::DeBoer;
        Ok(Layout { de_boer, fitted: layout.fitted && !de_boer, ..layout })
    }
}
