//! The pipelines that draw pieces of lines and names over the ground.

use wgpu::{CompareFunction, ShaderStages};

use crate::render::device::resources::{
    READ_ONLY, group_layout, pipeline_layout, shader_module, texture_binding,
};
use crate::render::draw::variant::Variant;
use crate::render::scene::Scene;
use crate::render::scene::shaders::{self, Map};
use crate::render::settings::Targets;

pub(super) const KNOT: &str = include_str!("../../../shaders/overlays/knot.wgsl");
const BLEND: &str = include_str!("../../../shaders/overlays/blend.wgsl");
const PIECES: &str = include_str!("../../../shaders/overlays/pieces.wgsl");
const NAMES: &str = include_str!("../../../shaders/overlays/names.wgsl");

/// What they depend on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Pass {
    targets: Targets,
    reversed_depth: bool,
    own_depth: bool,
}

impl Pass {
    pub fn of(Variant { look, own_depth, .. }: Variant) -> Self {
        Self { targets: look.targets, reversed_depth: look.reversed_depth, own_depth }
    }

    /// Of pieces and of names. Knots come to them in clip space, so they are the same on any ground.
    pub fn sources(&self) -> [String; 2] {
        let switches = [
            ("LINEAR_TARGET", self.targets.is_linear()),
            ("REVERSED_DEPTH", self.reversed_depth),
            ("OWN_DEPTH", self.own_depth),
        ];
        [&[BLEND, KNOT, PIECES][..], &[BLEND, NAMES]]
            .map(|it| shaders::compose(Map::FLAT, it, &[], &switches))
    }
}

pub(super) fn pieces_layout(device: &wgpu::Device) -> wgpu::BindGroupLayout {
    group_layout(device, ShaderStages::VERTEX, &[READ_ONLY; 2])
}

pub(super) fn names_layout(device: &wgpu::Device) -> wgpu::BindGroupLayout {
    let types = [READ_ONLY, texture_binding(Default::default())];
    group_layout(device, ShaderStages::VERTEX_FRAGMENT, &types)
}

pub(super) struct Pipelines {
    pub pieces: wgpu::RenderPipeline,
    pub names: wgpu::RenderPipeline,
}

impl Pipelines {
    pub fn new(Scene { device, frame_layout, .. }: &Scene, pass: Pass) -> Self {
        let [pieces, names] = pass.sources().map(|it| shader_module(device, "overlays", it));
        let Targets { color, depth, samples } = pass.targets;
        let flags = color.guaranteed_format_features(device.features()).flags;
        let blends = flags.contains(wgpu::TextureFormatFeatureFlags::BLENDABLE);
        let blend = blends.then_some(wgpu::BlendState::PREMULTIPLIED_ALPHA_BLENDING);
        let compare = match pass.reversed_depth {
            true => CompareFunction::GreaterEqual,
            false => CompareFunction::LessEqual,
        };
        let create = |module, own_layout, vertex, fragment| {
            device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
                label: Some(fragment),
                layout: Some(&pipeline_layout(device, &[frame_layout, &own_layout])),
                vertex: wgpu::VertexState {
                    module: &module,
                    entry_point: Some(vertex),
                    compilation_options: Default::default(),
                    buffers: &[],
                },
                fragment: Some(wgpu::FragmentState {
                    module: &module,
                    entry_point: Some(fragment),
                    compilation_options: Default::default(),
                    targets: &[Some(wgpu::ColorTargetState { blend, ..color.into() })],
                }),
                depth_stencil: Some(wgpu::DepthStencilState {
                    format: depth,
                    depth_write_enabled: Some(false),
                    depth_compare: Some(compare),
                    stencil: Default::default(),
                    bias: Default::default(),
                }),
                multisample: wgpu::MultisampleState { count: samples, ..Default::default() },
                primitive: Default::default(),
                multiview_mask: None,
                cache: None,
            })
        };
        Self {
            pieces: create(pieces, pieces_layout(device), "place_piece", "draw_piece"),
            names: create(names, names_layout(device), "place_name", "draw_name"),
        }
    }
}
