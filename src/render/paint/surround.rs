//! The pipelines of what is drawn after the ground: the sky, the sides and the legend.

use wgpu::CompareFunction;

use super::legend::Legend;
use super::look::{AIR, Look, PAINT, ROUND_AIR, layout};
use super::sides;
use crate::render::device::resources::{pipeline_layout, shader_module};
use crate::render::scene::shaders;
use crate::render::settings::{Shading, Targets};

pub(super) const STRIP: &str = include_str!("../../../shaders/paint/strip.wgsl");
const SURROUND: &str = include_str!("../../../shaders/paint/surround.wgsl");

/// The two entry points, and the buffer of walls if there is one.
type Stages<'a> = ([&'a str; 2], &'a [Option<wgpu::VertexBufferLayout<'a>>]);

pub(crate) fn source(look: Look) -> String {
    shaders::compose(look.map, &[PAINT, AIR, STRIP, SURROUND], &[ROUND_AIR], &look.switches())
}

/// `None` for a shading that has neither. It draws a strip of four vertices.
pub(crate) fn pipeline(
    device: &wgpu::Device,
    frame_layout: &wgpu::BindGroupLayout,
    look: Look,
) -> Option<wgpu::RenderPipeline> {
    let (vertex, fragment, compare) = match look.shading {
        Shading::Natural => ("place_sky", "draw_sky", CompareFunction::Equal),
        shading if Legend::explains(shading) => {
            ("place_legend", "draw_legend", CompareFunction::Always)
        }
        _ => return None,
    };
    Some(painted(device, frame_layout, look, source(look), ([vertex, fragment], &[]), compare))
}

/// It draws such a strip for each wall.
pub(crate) fn sides_pipeline(
    device: &wgpu::Device,
    frame_layout: &wgpu::BindGroupLayout,
    look: Look,
) -> Option<wgpu::RenderPipeline> {
    let compare = if look.reversed_depth {
        CompareFunction::GreaterEqual
    } else {
        CompareFunction::LessEqual
    };
    let stages = (["place_wall", "draw_wall"], &[Some(sides::VERTICES)][..]);
    look.has_sides
        .then(|| painted(device, frame_layout, look, sides::source(look), stages, compare))
}

fn painted(
    device: &wgpu::Device,
    frame_layout: &wgpu::BindGroupLayout,
    Look { targets, .. }: Look,
    source: String,
    stages: Stages,
    compare: CompareFunction,
) -> wgpu::RenderPipeline {
    let module = shader_module(device, "surround", source);
    let layout = pipeline_layout(device, &[frame_layout, &layout(device)]);
    strip(device, (&module, &layout), stages, targets, (compare, None))
}

/// A pipeline for a strip of four vertices, which leaves the depth as it is.
pub(super) fn strip(
    device: &wgpu::Device,
    (module, layout): (&wgpu::ShaderModule, &wgpu::PipelineLayout),
    ([vertex, fragment], buffers): Stages,
    targets: Targets,
    (compare, blend): (CompareFunction, Option<wgpu::BlendState>),
) -> wgpu::RenderPipeline {
    device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: Some(fragment),
        layout: Some(layout),
        vertex: wgpu::VertexState {
            module,
            entry_point: Some(vertex),
            buffers,
            compilation_options: Default::default(),
        },
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: Some(fragment),
            targets: &[Some(wgpu::ColorTargetState { blend, ..targets.color.into() })],
            compilation_options: Default::default(),
        }),
        primitive: wgpu::PrimitiveState {
            topology: wgpu::PrimitiveTopology::TriangleStrip,
            cull_mode: (!buffers.is_empty()).then_some(wgpu::Face::Back),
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
