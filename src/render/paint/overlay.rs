//! The pipelines of what is drawn after the ground: the sky behind it and the legend in front.

use wgpu::CompareFunction;

use super::{AIR, PAINT, layout};
use crate::render::device::shaders;
use crate::render::draw::pipelines::Variant;
use crate::render::scene::Scene;

const OVERLAY: &str = include_str!("../../../shaders/paint/overlay.wgsl");

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Overlay {
    Sky,
    Legend,
}

pub(crate) fn source(variant: &Variant) -> String {
    let switches = [
        ("REVERSED_DEPTH", variant.reversed_depth),
        ("LINEAR_TARGET", variant.targets.is_linear()),
    ];
    shaders::compose(&[PAINT, AIR, OVERLAY], &switches)
}

impl Overlay {
    /// It draws a strip of four vertices.
    pub fn pipeline(self, scene: &Scene, variant: &Variant) -> wgpu::RenderPipeline {
        let (device, targets) = (&scene.device, variant.targets);
        let (vertex, fragment, compare) = match self {
            Self::Sky => ("place_sky", "draw_sky", CompareFunction::Equal),
            Self::Legend => ("place_legend", "draw_legend", CompareFunction::Always),
        };
        let module = shaders::module(device, "overlay", source(variant));
        let layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            bind_group_layouts: &[Some(&scene.frame_layout), None, Some(&layout(device))],
            ..Default::default()
        });
        device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: Some(fragment),
            layout: Some(&layout),
            vertex: wgpu::VertexState {
                module: &module,
                entry_point: Some(vertex),
                buffers: &[],
                compilation_options: Default::default(),
            },
            fragment: Some(wgpu::FragmentState {
                module: &module,
                entry_point: Some(fragment),
                targets: &[Some(targets.color.into())],
                compilation_options: Default::default(),
            }),
            primitive: wgpu::PrimitiveState {
                topology: wgpu::PrimitiveTopology::TriangleStrip,
                ..Default::default()
            },
            multisample: wgpu::MultisampleState { count: targets.samples, ..Default::default() },
            depth_stencil: Some(wgpu::DepthStencilState {
                format: targets.depth,
                depth_compare: Some(compare),
                depth_write_enabled: Some(false),
                bias: Default::default(),
                stencil: Default::default(),
            }),
            cache: None,
            multiview_mask: None,
        })
    }
}
