//! The imagery's attribution, in a corner of the picture.

use glam::{UVec2, Vec2};

use super::lettering::Lettering;
use super::surround::{STRIP, strip};
use super::texture::upload;
use crate::imagery::Raster;
use crate::render::device::resources::{
    group, group_layout, pipeline_layout, shader_module, texture_binding,
};
use crate::render::scene::Scene;
use crate::render::scene::shaders::{self, Map};
use crate::render::settings::Targets;

const SHADER: &str = include_str!("../../../shaders/paint/credit.wgsl");
/// How much of the picture the panel hides, out of 255.
const PANEL_ALPHA: f32 = 150.0;

pub(crate) fn source(map: Map) -> String {
    shaders::compose(map, &[STRIP, SHADER], &[], &[])
}

/// One view's.
#[derive(Default)]
pub(crate) struct Credit {
    pipeline: Option<(Targets, wgpu::RenderPipeline)>,
    /// With its text, and the size of the picture. `None` while nothing is shown.
    panel: Option<((String, UVec2), wgpu::BindGroup)>,
}

impl Credit {
    /// Returns the draws that it adds.
    pub fn prepare(
        &mut self,
        scene: &Scene,
        text: Option<&str>,
        targets: Targets,
        size_px: UVec2,
    ) -> u32 {
        self.panel.take_if(|((shown, size), _)| Some(&**shown) != text || *size != size_px);
        let Some(text) = text else { return 0 };
        let stages = wgpu::ShaderStages::VERTEX_FRAGMENT;
        let layout = || group_layout(&scene.device, stages, &[texture_binding(Default::default())]);
        self.pipeline.take_if(|(made_for, _)| *made_for != targets);
        self.pipeline.get_or_insert_with(|| (targets, pipeline(scene, &layout(), targets)));
        self.panel.get_or_insert_with(|| {
            let view = upload(&scene.device, &scene.queue, "credit", &panel(text, size_px));
            let resources = [wgpu::BindingResource::TextureView(&view)];
            ((text.into(), size_px), group(&scene.device, &layout(), resources))
        });
        1
    }

    pub fn draw(&self, pass: &mut wgpu::RenderPass) {
        if let (Some((_, pipeline)), Some((_, group))) = (&self.pipeline, &self.panel) {
            pass.set_pipeline(pipeline);
            pass.set_bind_group(1, group, &[]);
            pass.draw(0..4, 0..1);
        }
    }
}

/// White on translucent black, in as many lines as the picture's width makes it take.
fn panel(text: &str, picture_px: UVec2) -> Raster {
    let digit_px = (picture_px.y as f32 / 90.0).max(7.0);
    let mut lines: Vec<String> = Vec::new();
    let fits =
        |line: &str| Lettering::new(line, digit_px).width_px + digit_px < picture_px.x as f32;
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if fits(&format!("{line} {word}")) => *line += &format!(" {word}"),
            _ => lines.push(word.into()),
        }
    }
    let lines: Vec<_> = lines.iter().map(|line| Lettering::new(line, digit_px)).collect();
    let width_px = lines.iter().map(|line| line.width_px).fold(0.0, f32::max) + digit_px;
    let line_px = (1.8 * digit_px).round();
    let size = Vec2::new(width_px, line_px * lines.len() as f32).ceil().as_uvec2().min(picture_px);
    let mut panel =
        Raster { size, rgba: vec![[0, 0, 0, PANEL_ALPHA as u8]; size.element_product() as usize] };
    for (number, line) in lines.iter().enumerate() {
        line.draw(Vec2::new(digit_px / 2.0, (number as f32 + 0.5) * line_px), |at, ink| {
            if at.cmplt(size).all() {
                let pixel = &mut panel.row_mut(at.y)[at.x as usize];
                let white = pixel[0].max((255.0 * ink) as u8);
                let alpha = PANEL_ALPHA + (1.0 - PANEL_ALPHA / 255.0) * f32::from(white);
                *pixel = [white, white, white, alpha as u8];
            }
        });
    }
    panel
}

fn pipeline(
    scene: &Scene,
    layout: &wgpu::BindGroupLayout,
    targets: Targets,
) -> wgpu::RenderPipeline {
    let module = shader_module(&scene.device, "credit", source(scene.map()));
    let features = targets.color.guaranteed_format_features(scene.device.features());
    let blends = features.flags.contains(wgpu::TextureFormatFeatureFlags::BLENDABLE);
    let blend = blends.then_some(wgpu::BlendState::PREMULTIPLIED_ALPHA_BLENDING);
    let layout = pipeline_layout(&scene.device, &[&scene.frame_layout, layout]);
    let pass = (wgpu::CompareFunction::Always, blend);
    strip(&scene.device, (&module, &layout), (["place_credit", "draw_credit"], &[]), targets, pass)
}
