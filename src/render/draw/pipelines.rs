//! The render pipelines, made when a combination of settings is first drawn.

use super::variant::{Geometry, Variant, fill_layout};
use crate::render::device::resources::{
    READ_ONLY, group_layout, pipeline_layout, shader_module, texture_binding,
};
use crate::render::paint::{self, surround};
use crate::render::settings::Targets;

/// Of bind group 1.
pub(super) fn geometry_layout(device: &wgpu::Device, geometry: Geometry) -> wgpu::BindGroupLayout {
    let types: &[_] = match geometry {
        Geometry::Tiles => &[texture_binding(wgpu::TextureSampleType::Uint)],
        Geometry::Mesh => &[READ_ONLY; 2],
    };
    group_layout(device, wgpu::ShaderStages::VERTEX, types)
}

/// Alpha that only stood for coverage must not make an opaque target see-through.
const KEEP_OPAQUE: wgpu::BlendState = wgpu::BlendState {
    color: wgpu::BlendComponent::REPLACE,
    alpha: wgpu::BlendComponent {
        src_factor: wgpu::BlendFactor::One,
        dst_factor: wgpu::BlendFactor::One,
        operation: wgpu::BlendOperation::Max,
    },
};

#[derive(Clone)]
pub(crate) struct Pipelines {
    pub variant: Variant,
    ground: [[wgpu::RenderPipeline; 2]; 2],
    /// Of the sky or the legend.
    pub surround: Option<wgpu::RenderPipeline>,
    pub sides: Option<wgpu::RenderPipeline>,
}

impl Pipelines {
    /// All four are made together, so that crossing the terrain's edge does not stall a frame.
    pub fn new(
        device: &wgpu::Device,
        frame_layout: &wgpu::BindGroupLayout,
        variant: Variant,
    ) -> Self {
        let look = variant.look;
        let module = shader_module(device, "ground", variant.source());
        let groups =
            [frame_layout, &geometry_layout(device, variant.geometry), &paint::layout(device)];
        let fills = variant.has_fills.then(|| fill_layout(device));
        let groups = groups[..variant.fill_group() as usize].iter().copied().chain(&fills);
        let layout = pipeline_layout(device, &Vec::from_iter(groups));
        let Targets { color, depth, samples } = look.targets;
        let nearer = if look.reversed_depth {
            wgpu::CompareFunction::Greater
        } else {
            wgpu::CompareFunction::Less
        };
        let flags = color.guaranteed_format_features(device.features()).flags;
        let blends = flags.contains(wgpu::TextureFormatFeatureFlags::BLENDABLE);
        let create = |cut: bool, cull_mode| {
            let alpha_to_coverage_enabled = cut && variant.covers_by_alpha();
            let blend = (alpha_to_coverage_enabled && blends).then_some(KEEP_OPAQUE);
            device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
                label: Some("ground"),
                layout: Some(&layout),
                vertex: wgpu::VertexState {
                    module: &module,
                    entry_point: Some("place_vertex"),
                    compilation_options: Default::default(),
                    buffers: &[],
                },
                primitive: wgpu::PrimitiveState { cull_mode, ..Default::default() },
                depth_stencil: Some(wgpu::DepthStencilState {
                    format: depth,
                    depth_write_enabled: Some(true),
                    depth_compare: Some(nearer),
                    stencil: Default::default(),
                    bias: Default::default(),
                }),
                multisample: wgpu::MultisampleState {
                    count: samples,
                    alpha_to_coverage_enabled,
                    ..Default::default()
                },
                fragment: Some(wgpu::FragmentState {
                    module: &module,
                    entry_point: Some(if cut { "draw_cut" } else { "draw_whole" }),
                    compilation_options: Default::default(),
                    targets: &[Some(wgpu::ColorTargetState { blend, ..color.into() })],
                }),
                multiview_mask: None,
                cache: None,
            })
        };
        let ground =
            [false, true].map(|cut| [None, Some(wgpu::Face::Back)].map(|cull| create(cut, cull)));
        let sides = surround::sides_pipeline(device, frame_layout, look);
        Self { variant, ground, surround: surround::pipeline(device, frame_layout, look), sides }
    }

    /// `cut` is for triangles that reach into a hole or past the edge. `from_above` says that no
    /// underside can be seen.
    pub fn get(&self, cut: bool, from_above: bool) -> &wgpu::RenderPipeline {
        &self.ground[usize::from(cut)][usize::from(from_above)]
    }
}
