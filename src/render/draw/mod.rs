//! Draws the ground: selected tiles, or an irregular mesh.

pub(crate) mod meshes;
mod pipelines;
mod tiles;
pub(crate) mod variant;

use crate::render::scene::Scene;
use meshes::{Irregular, Meshes};
pub(crate) use pipelines::Pipelines;
use tiles::Tiles;
use variant::Geometry;

/// One view's triangles.
pub(crate) enum Ground {
    Tiles(Box<Tiles>),
    /// The pages then only light them.
    Mesh(Box<Meshes>),
}

impl Ground {
    pub fn new(scene: &Scene, irregular: Option<&Irregular>) -> Self {
        match irregular {
            None => Self::Tiles(Tiles::new(scene).into()),
            Some(source) => Self::Mesh(Meshes::new(&scene.device, source.clone()).into()),
        }
    }

    pub fn geometry(&self) -> Geometry {
        match self {
            Self::Tiles(_) => Geometry::Tiles,
            Self::Mesh(_) => Geometry::Mesh,
        }
    }

    /// `from_above` says that no underside can be seen, and `own_pass` that the pass is the
    /// renderer's.
    pub fn draw(
        &self,
        scene: &Scene,
        pass: &mut wgpu::RenderPass,
        pipelines: &Pipelines,
        [from_above, own_pass]: [bool; 2],
    ) {
        match self {
            Self::Tiles(tiles) => tiles.draw(scene, pass, pipelines, from_above, own_pass),
            Self::Mesh(meshes) => meshes.draw(pass, pipelines, from_above),
        }
    }
}
