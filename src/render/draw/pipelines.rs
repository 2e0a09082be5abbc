//! The render pipelines, made when a combination of settings is first drawn.

use crate::render::device::resources::pipeline_layout;
use crate::render::device::shaders;
use crate::render::paint;
use crate::render::scene::Scene;
use crate::render::settings::{Shading, Targets};

/// What supplies the triangles: a shader with `place_vertex`, `Varyings`, `ground_of` and `inspect`.
#[derive(Clone, Copy)]
pub(crate) struct Geometry<'a> {
    pub name: &'static str,
    pub shader: &'static str,
    pub group: &'a wgpu::BindGroupLayout,
    pub buffers: &'a [Option<wgpu::VertexBufferLayout<'a>>],
}

/// All that a frame's pipelines depend on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Variant {
    pub targets: Targets,
    pub shading: Shading,
    /// Whether there is imagery.
    pub draped: bool,
    pub wireframe: bool,
    pub reversed_depth: bool,
    pub has_holes: bool,
    pub has_sea: bool,
    pub partly_loaded: bool,
    pub own_depth: bool,
}

impl Variant {
    /// Whether it shows what the mesh is like.
    pub fn inspects(&self) -> bool {
        self.wireframe || matches!(self.shading, Shading::Levels | Shading::Morph)
    }

    /// Whether it needs bind group 2.
    pub fn is_painted(&self) -> bool {
        self.shading != Shading::Plain || self.draped
    }

    pub fn source(&self, geometry: &str) -> String {
        let switches = [
            ("PAINTED", self.is_painted()),
            ("DRAPED", self.draped),
            ("MULTISAMPLED", self.targets.samples > 1),
            ("WIREFRAME", self.wireframe),
            ("INSPECT", self.inspects()),
            ("HOLES", self.has_holes),
            ("WATER", self.has_sea),
            ("PARTLY_LOADED", self.partly_loaded),
            ("OWN_DEPTH", self.own_depth),
            ("LINEAR_TARGET", self.targets.is_linear()),
        ];
        let shadings = paint::SWITCHES.map(|(name, shading)| (name, shading == self.shading));
        let files =
            [&[geometry, shaders::GROUND, shaders::FRAGMENT], paint::shaders(self)].concat();
        shaders::compose(&files, &[&switches[..], &shadings].concat())
    }
}

#[derive(Clone)]
pub(crate) struct Pipelines([[wgpu::RenderPipeline; 2]; 2]);

impl Pipelines {
    /// All four are made together, so that crossing the terrain's edge does not stall a frame.
    pub fn new(scene: &Scene, variant: &Variant, geometry: Geometry) -> Self {
        let device = &scene.device;
        let module = shaders::module(device, geometry.name, variant.source(geometry.shader));
        let groups = [&scene.frame_layout, geometry.group, &paint::layout(device)];
        let layout = pipeline_layout(device, &groups[..2 + usize::from(variant.is_painted())]);
        let Targets { color, depth, samples } = variant.targets;
        let nearer = if variant.reversed_depth {
            wgpu::CompareFunction::Greater
        } else {
            wgpu::CompareFunction::Less
        };
        let create = |entry_point, cull_mode| {
            device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
                label: Some(geometry.name),
                layout: Some(&layout),
                vertex: wgpu::VertexState {
                    module: &module,
                    entry_point: Some("place_vertex"),
                    compilation_options: Default::default(),
                    buffers: geometry.buffers,
                },
                primitive: wgpu::PrimitiveState { cull_mode, ..Default::default() },
                depth_stencil: Some(wgpu::DepthStencilState {
                    format: depth,
                    depth_write_enabled: Some(true),
                    depth_compare: Some(nearer),
                    stencil: Default::default(),
                    bias: Default::default(),
                }),
                multisample: wgpu::MultisampleState { count: samples, ..Default::default() },
                fragment: Some(wgpu::FragmentState {
                    module: &module,
                    entry_point: Some(entry_point),
                    compilation_options: Default::default(),
                    targets: &[Some(color.into())],
                }),
                multiview_mask: None,
                cache: None,
            })
        };
        Self(
            ["draw_whole", "draw_cut"]
                .map(|entry| [None, Some(wgpu::Face::Back)].map(|cull| create(entry, cull))),
        )
    }

    /// `cut` is for triangles that reach into a hole or past the edge. `from_above` says that no
    /// underside can be seen.
    pub fn get(&self, cut: bool, from_above: bool) -> &wgpu::RenderPipeline {
        &self.0[usize::from(cut)][usize::from(from_above)]
    }
}
