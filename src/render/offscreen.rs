//! Targets for drawing without a window, and reading them back.

use std::sync::OnceLock;

use glam::UVec2;
use wgpu::{BufferUsages, TextureUsages};

use super::device::resources::{
    READ_WRITE, buffer, clearing_pass, compute_pipeline, group, group_layout, guarded,
    pipeline_layout, read_back, shader_module, texture_binding, texture_descriptor,
};
use super::device::{Gpu, RenderError};
use super::renderer::Renderer;
use super::settings::Targets;
use crate::geo::Camera;

pub(super) const DEPTH: &str = include_str!("../../shaders/draw/depth.wgsl");

/// A colour and a depth image to draw into.
pub struct Offscreen {
    gpu: Gpu,
    color: wgpu::TextureView,
    depth: wgpu::TextureView,
    smoothing: Option<Result<Smoothing, RenderError>>,
    /// The camera that took the last picture, if its depth was drawn.
    camera: Option<Camera>,
    copy_depth: OnceLock<wgpu::ComputePipeline>,
}

/// The images that anti-aliasing adds.
struct Smoothing {
    /// The colour and depth of four samples a pixel, which live no longer than their pass.
    samples: [wgpu::TextureView; 2],
    /// What the pass that draws the depth of pixel centres colours.
    scratch: Option<wgpu::TextureView>,
}

impl Offscreen {
    /// Images of `[width, height]` pixels.
    pub fn new(gpu: &Gpu, size_px: impl Into<UVec2>) -> Result<Self, RenderError> {
        Self::of(gpu, size_px.into(), wgpu::TextureFormat::Rgba8Unorm)
    }

    /// The same in `Bgra8Unorm`, which most windows have.
    pub fn bgra(gpu: &Gpu, size_px: impl Into<UVec2>) -> Result<Self, RenderError> {
        Self::of(gpu, size_px.into(), wgpu::TextureFormat::Bgra8Unorm)
    }

    fn of(gpu: &Gpu, size: UVec2, format: wgpu::TextureFormat) -> Result<Self, RenderError> {
        let limits = gpu.device.limits();
        let bytes = (u64::from(size.x).next_multiple_of(64) * 4).saturating_mul(size.y.into());
        if size.min_element() == 0
            || size.max_element() > limits.max_texture_dimension_2d
            || bytes > limits.max_storage_buffer_binding_size
        {
            return Err(RenderError::Limit(format!(
                "the picture is {}×{} pixels, and this device draws 1 to {} a side and {} million in all",
                size.x,
                size.y,
                limits.max_texture_dimension_2d,
                limits.max_storage_buffer_binding_size / 4_000_000,
            )));
        }
        let usage = TextureUsages::RENDER_ATTACHMENT
            | TextureUsages::COPY_SRC
            | TextureUsages::TEXTURE_BINDING;
        let create = |label, format| image(gpu, texture_descriptor(label, size, format, usage));
        let Targets { color, depth, .. } = Targets::new(format);
        let (color, depth) =
            guarded(&gpu.device, || Ok((create("colour", color), create("depth", depth))))?;
        Ok(Self {
            gpu: gpu.clone(),
            color,
            depth,
            smoothing: None,
            camera: None,
            copy_depth: OnceLock::new(),
        })
    }

    /// Smooths the picture's edges with four samples a pixel.
    ///
    /// Depth stays that of each pixel's centre. Drawing it takes a second pass, so
    /// [`depth_m`](Self::depth_m) works only `with_depth`.
    #[must_use]
    pub fn antialiased(mut self, with_depth: bool) -> Self {
        let like = |view: &wgpu::TextureView, sample_count| {
            let (texture, usage) = (view.texture(), TextureUsages::RENDER_ATTACHMENT);
            let size = UVec2::new(texture.width(), texture.height());
            let descriptor = texture_descriptor("anti-aliasing", size, texture.format(), usage);
            image(&self.gpu, wgpu::TextureDescriptor { sample_count, ..descriptor })
        };
        self.smoothing = Some(guarded(&self.gpu.device, || {
            let samples = [&self.color, &self.depth].map(|view| like(view, 4));
            Ok(Smoothing { samples, scratch: with_depth.then(|| like(&self.color, 1)) })
        }));
        self
    }

    /// What a renderer for these images is made with.
    pub fn targets(&self) -> Targets {
        Targets::new(self.color.texture().format()).samples(if self.smoothing.is_some() {
            4
        } else {
            1
        })
    }

    /// The picture as a texture of sRGB bytes, for a user interface to sample.
    pub fn color(&self) -> &wgpu::TextureView {
        &self.color
    }

    /// Draws a frame, without waiting for it.
    pub fn render(&mut self, renderer: &mut Renderer, camera: &Camera) -> Result<(), RenderError> {
        self.render_into(renderer, camera, &self.color.clone())
    }

    /// The same, but the picture goes straight into `picture`, such as a window's texture. That has
    /// the size and the format of [`color`](Self::color), which is left as it was.
    pub fn render_into(
        &mut self,
        renderer: &mut Renderer,
        camera: &Camera,
        picture: &wgpu::TextureView,
    ) -> Result<(), RenderError> {
        let seen_from = renderer.settings.picture(camera);
        let smoothing =
            self.smoothing.as_ref().map(Result::as_ref).transpose().map_err(Clone::clone)?;
        let into = match smoothing.map(|it| &it.samples) {
            Some([color, depth]) => ((color, Some(picture), depth), wgpu::StoreOp::Discard),
            None => ((picture, None, &self.depth), wgpu::StoreOp::Store),
        };
        let own_targets = std::mem::replace(&mut renderer.targets, self.targets());
        let drawn = renderer.frame(camera, Some(into));
        renderer.targets = own_targets;
        drawn?;
        let scratch = smoothing.and_then(|it| it.scratch.as_ref());
        if let Some((scratch, view)) = scratch.zip(renderer.view.as_ref()) {
            let clear = (wgpu::Color::BLACK, if seen_from.reverses_depth() { 0.0 } else { 1.0 });
            let mut encoder = self.gpu.device.create_command_encoder(&Default::default());
            let (into, store) = ((scratch, None, &self.depth), wgpu::StoreOp::Store);
            view.draw_depth(
                &mut clearing_pass(&mut encoder, into, clear, store, None),
                self.targets().samples(1),
            )?;
            self.gpu.queue.submit([encoder.finish()]);
        }
        self.camera = (smoothing.is_none() || scratch.is_some()).then_some(seen_from);
        Ok(())
    }

    /// Waits for the picture: sRGB bytes in RGBA order, from the top row down.
    pub fn rgba(&self) -> Result<Vec<u8>, RenderError> {
        let mut bytes = self.read(self.color.texture())?;
        if self.targets().color == wgpu::TextureFormat::Bgra8Unorm {
            bytes.chunks_mut(4).for_each(|pixel| pixel.swap(0, 2));
        }
        Ok(bytes)
    }

    /// Waits for each pixel centre's distance along the view axis. The sky is infinitely far.
    pub fn depth_m(&self) -> Result<Vec<f32>, RenderError> {
        let camera =
            self.camera.ok_or_else(|| RenderError::Setting("no depth has been drawn".into()))?;
        let farthest = if camera.reverses_depth() { 0.0 } else { 1.0 };
        let distance = |depth: f32| {
            if depth == farthest { f32::INFINITY } else { camera.distance_m(depth) as f32 }
        };
        let bytes = self.read_depth()?;
        Ok(bytes.chunks(4).map(bytemuck::pod_read_unaligned).map(distance).collect())
    }

    fn read_depth(&self) -> Result<Vec<u8>, RenderError> {
        let Gpu { device, queue, .. } = &self.gpu;
        let (width, height) = (self.depth.texture().width(), self.depth.texture().height());
        let size = 4 * width as usize * height as usize;
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_SRC;
        let values = guarded(device, || Ok(buffer(device, "depth values", size, usage)))?;
        let texture = texture_binding(wgpu::TextureSampleType::Float { filterable: false });
        let layout = group_layout(device, wgpu::ShaderStages::COMPUTE, &[texture, READ_WRITE]);
        let group = group(
            device,
            &layout,
            [wgpu::BindingResource::TextureView(&self.depth), values.as_entire_binding()],
        );
        let pipeline = self.copy_depth.get_or_init(|| {
            let module = shader_module(device, "depth", DEPTH.into());
            compute_pipeline(device, &pipeline_layout(device, &[&layout]), &module, "copy_depth")
        });
        read_back(device, queue, size, |encoder, staging| {
            let mut pass = encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(pipeline);
            pass.set_bind_group(0, &group, &[]);
            pass.dispatch_workgroups(width.div_ceil(8), height.div_ceil(8), 1);
            drop(pass);
            encoder.copy_buffer_to_buffer(&values, 0, staging, 0, size as u64);
        })
    }

    fn read(&self, texture: &wgpu::Texture) -> Result<Vec<u8>, RenderError> {
        let row = texture.width() * 4;
        let padded = row.next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT);
        let size = padded as usize * texture.height() as usize;
        let bytes = read_back(&self.gpu.device, &self.gpu.queue, size, |encoder, buffer| {
            let layout =
                wgpu::TexelCopyBufferLayout { bytes_per_row: Some(padded), ..Default::default() };
            encoder.copy_texture_to_buffer(
                texture.as_image_copy(),
                wgpu::TexelCopyBufferInfo { buffer, layout },
                texture.size(),
            );
        })?;
        Ok(bytes
            .chunks(padded as usize)
            .map(|bytes| &bytes[..row as usize])
            .collect::<Vec<_>>()
            .concat())
    }
}

fn image(gpu: &Gpu, descriptor: wgpu::TextureDescriptor) -> wgpu::TextureView {
    gpu.device.create_texture(&descriptor).create_view(&Default::default())
}
