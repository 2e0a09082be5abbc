//! What a frame's pipelines depend on, and the shader that follows from it.

use crate::render::device::resources::{ARRAY, UNIFORM, group_layout};
use crate::render::paint::Look;
use crate::render::scene::shaders;

const TILES: &str = include_str!("../../../shaders/draw/tiles.wgsl");
const MESH: &str = include_str!("../../../shaders/draw/mesh.wgsl");
pub(crate) const MORPH: &str = include_str!("../../../shaders/draw/morph.wgsl");
pub(crate) const VERTEX: &str = include_str!("../../../shaders/globe/vertex.wgsl");
const PIXEL: &str = include_str!("../../../shaders/globe/pixel.wgsl");
const GROUND: &str = include_str!("../../../shaders/draw/ground.wgsl");
const FRAGMENT: &str = include_str!("../../../shaders/draw/fragment.wgsl");
const FILL: &str = include_str!("../../../shaders/overlays/fill.wgsl");

/// Of the bind group with the insides of polygons.
pub(crate) fn fill_layout(device: &wgpu::Device) -> wgpu::BindGroupLayout {
    let types = [UNIFORM, ARRAY, wgpu::BindingType::Sampler(wgpu::SamplerBindingType::Filtering)];
    group_layout(device, wgpu::ShaderStages::FRAGMENT, &types)
}

/// What supplies the triangles: a shader with `place_vertex`, `Varyings`, `ground_of` and `inspect`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Geometry {
    Tiles,
    Mesh,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Variant {
    pub geometry: Geometry,
    pub look: Look,
    pub has_holes: bool,
    pub partly_loaded: bool,
    /// Whether fragments write their own depth.
    pub own_depth: bool,
    /// Whether an overlay has polygons to fill.
    pub has_fills: bool,
}

impl Variant {
    /// Whether a cut edge is smoothed, by handing the rasteriser its coverage as alpha.
    pub fn covers_by_alpha(&self) -> bool {
        let targets = self.look.targets;
        targets.samples > 1 && targets.color.components() == 4
    }

    /// It follows the groups that the ground has anyway.
    pub fn fill_group(&self) -> u32 {
        2 + u32::from(self.look.is_painted())
    }

    /// Whether a frame that wants the other's pipelines can make do with this one's.
    pub fn can_stand_in_for(&self, other: &Self) -> bool {
        let pass = |it: &Self| (it.look.targets, it.look.reversed_depth, it.has_fills);
        pass(self) == pass(other) && self.partly_loaded >= other.partly_loaded
    }

    pub fn source(&self) -> String {
        let switches = [
            ("MULTISAMPLED", self.look.targets.samples > 1),
            ("ALPHA_COVERS", self.covers_by_alpha()),
            ("HOLES", self.has_holes),
            ("PARTLY_LOADED", self.partly_loaded),
            ("OWN_DEPTH", self.own_depth),
            ("FILLS", self.has_fills),
        ];
        let geometry = match self.geometry {
            Geometry::Tiles => [TILES, MORPH],
            Geometry::Mesh => [MESH, ""],
        };
        let fill = if self.has_fills { FILL } else { "" };
        let files = [&geometry[..], &[GROUND, FRAGMENT, fill], self.look.shaders()].concat();
        let on_globe = [&[VERTEX, PIXEL], self.look.shaders_on_globe()].concat();
        shaders::compose(
            self.look.map,
            &files,
            &on_globe,
            &[&switches[..], &self.look.switches()].concat(),
        )
    }
}
