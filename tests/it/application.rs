//! An application's own targets and pass.

use geomip::{Gpu, Offscreen, Targets};
use wgpu::TextureFormat::{self, *};

use crate::picture::SIZE;

pub fn texture(gpu: &Gpu, format: TextureFormat, sample_count: u32) -> wgpu::TextureView {
    let mut usage = wgpu::TextureUsages::RENDER_ATTACHMENT;
    usage.set(wgpu::TextureUsages::TEXTURE_BINDING, sample_count == 1);
    let descriptor = wgpu::TextureDescriptor {
        format,
        sample_count,
        size: wgpu::Extent3d { width: SIZE.x, height: SIZE.y, ..Default::default() },
        usage,
        dimension: wgpu::TextureDimension::D2,
        label: None,
        view_formats: &[],
        mip_level_count: 1,
    };
    gpu.device.create_texture(&descriptor).create_view(&Default::default())
}

#[derive(Debug, Clone, Copy)]
pub struct Application {
    pub color: TextureFormat,
    pub depth: TextureFormat,
    pub samples: u32,
    pub reversed: bool,
}

impl Application {
    pub const USUAL: Self =
        Self { color: Rgba8Unorm, depth: Depth32Float, samples: 1, reversed: true };

    pub fn targets(self) -> Targets {
        Targets::new(self.color).depth(self.depth).samples(self.samples)
    }

    /// The bytes of one pass, which are linear where the format is.
    pub fn frame(self, gpu: &Gpu, draw: impl FnOnce(&mut wgpu::RenderPass)) -> Vec<u8> {
        let [color, depth] =
            [self.color, self.depth].map(|format| texture(gpu, format, self.samples));
        let resolved = (self.samples > 1).then(|| texture(gpu, self.color, 1));
        let load = wgpu::LoadOp::Clear(if self.reversed { 0.0 } else { 1.0 });
        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        draw(&mut encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: &depth,
                stencil_ops: None,
                depth_ops: Some(wgpu::Operations { load, ..Default::default() }),
            }),
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                resolve_target: resolved.as_ref(),
                view: &color,
                ops: Default::default(),
                depth_slice: None,
            })],
            ..Default::default()
        }));
        let readable = Offscreen::new(gpu, SIZE).unwrap();
        let blitter = wgpu::util::TextureBlitter::new(&gpu.device, Rgba8Unorm);
        blitter.copy(&gpu.device, &mut encoder, &resolved.unwrap_or(color), readable.color());
        gpu.queue.submit([encoder.finish()]);
        readable.rgba().unwrap()
    }
}
