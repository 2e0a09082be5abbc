//! What a method would draw, as a mesh. No GPU.

use super::builder::RendererBuilder;
use super::device::RenderError;
use super::draw::meshes::check_budget;
use super::settings::{Method, Morph, Settings};
use crate::geo::Camera;
use crate::lod::{Rules, Selector, Tables};
use crate::terrain::MeshError;
use crate::tin::patches::{PatchGrid, mesh_for_view};
use crate::tin::pyramid::{Cut, Goal};
use crate::tin::{Mesh, Pyramid, Request, Scope, mesh_tiles};

/// Welding so many takes about 4 GiB.
const MAX_TRIANGLES: u32 = 1 << 26;

impl RendererBuilder {
    /// The whole terrain with the detail that the method gives it from a camera, as one welded
    /// mesh without the cells of holes. It needs no GPU.
    ///
    /// Of the settings, the error, exaggeration, morph and triangle budget count.
    pub fn mesh(&self, camera: &Camera, settings: &Settings) -> Result<Mesh, RenderError> {
        settings.check()?;
        if !camera.is_perspective() {
            return Err(RenderError::Setting("a camera must be finite, with a perspective".into()));
        }
        let request = Request {
            camera: *camera,
            error_px: settings.error_px,
            exaggeration: settings.exaggeration,
            max_triangles: settings.max_triangles.unwrap_or(u32::MAX),
            scope: Scope::AllRound,
        };
        let mesh = match self.method {
            Method::Geomip | Method::Full => self.mesh_of_tiles(&request, settings.morph)?,
            Method::Tin => {
                let cells = self.patch_cells;
                PatchGrid::check(self.terrain.shape(), cells).map_err(RenderError::Limit)?;
                mesh_for_view(&*self.terrain.field()?, cells, self.tin_points, &request)
            }
            Method::Pdt => self.terrain.with_ground(|ground| {
                let (pyramid, mut cut) = (Pyramid::build(ground, Goal::EXACT), Cut::default());
                self.resolution.extract(&pyramid, &request, &mut 1.0, &mut cut);
                cut.measured(&pyramid, ground, request.exaggeration.into())
            })?,
        };
        check_budget(&request, mesh.triangles().len())?;
        Ok(mesh.unless_empty()?)
    }

    fn mesh_of_tiles(&self, request: &Request, morph: Morph) -> Result<Mesh, RenderError> {
        let (layout, field) = (self.layout()?, self.terrain.field()?);
        let (tables, mut selector) = (Tables::new(layout, &field), Selector::default());
        let view = request.viewpoint(layout.shape, 1.0);
        let mut rules = Rules {
            morphs: (morph == Morph::Distance).into(),
            max_triangles: Some(request.max_triangles)
                .filter(|&most| most < MAX_TRIANGLES)
                .unwrap_or(0),
            max_splits: MAX_TRIANGLES / 32,
            ..Rules::default()
        };
        loop {
            selector.select(&layout, &tables, &view, rules);
            let quads =
                selector.tiles.iter().map(|tile| u64::from(layout.quads(tile.level)).pow(2));
            if selector.overflowed || 2 * quads.sum::<u64>() > MAX_TRIANGLES.into() {
                return Err(RenderError::Limit(format!(
                    "the mesh would have more than the limit of {MAX_TRIANGLES} triangles"
                )));
            }
            let mesh = mesh_tiles(&field, &tables, &selector.tiles, request.exaggeration.into());
            // Cutting along holes and edges adds triangles that the budget has not counted.
            let excess = (mesh.triangles().len() as u32).saturating_sub(request.max_triangles);
            if excess == 0 || rules.max_triangles <= 32 {
                return Ok(mesh);
            }
            let less = excess.max(rules.max_triangles / 32);
            rules.max_triangles = rules.max_triangles.saturating_sub(less).max(32);
        }
    }
}

impl From<MeshError> for RenderError {
    fn from(error: MeshError) -> Self {
        match error {
            MeshError::Read(error) => Self::Read(error),
            other => Self::Limit(other.to_string()),
        }
    }
}
