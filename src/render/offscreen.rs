//! Targets for drawing without a window, and reading them back.

use std::sync::OnceLock;

use glam::UVec2;
use wgpu::{BufferUsages, TextureUsages};

use super::device::resources::{
    READ_WRITE, buffer, clearing_pass, compute_pipeline, group, group_layout, pipeline_layout,
    read_back, texture_binding, texture_descriptor,
};
use super::device::{Gpu, RenderError, shaders};
use super::renderer::Renderer;
use super::settings::Targets;
use crate::geo::Camera;

/// A colour and a depth image to draw into.
pub struct Offscreen {
    gpu: Gpu,
    color: wgpu::TextureView,
    depth: wgpu::TextureView,
    /// With anti-aliasing: the colour and depth of four samples a pixel.
    multisampled: Option<[wgpu::TextureView; 2]>,
    /// With anti-aliasing: what the pass that draws the depth of pixel centres colours.
    scratch: Option<wgpu::TextureView>,
    /// The camera that took the last picture, if its depth was drawn.
    camera: Option<Camera>,
    copy_depth: OnceLock<wgpu::ComputePipeline>,
}

impl Offscreen {
    /// Images of `[width, height]` pixels.
    pub fn new(gpu: &Gpu, size_px: impl Into<UVec2>) -> Result<Self, RenderError> {
        let size = size_px.into();
        let limits = gpu.device.limits();
        let bytes = u64::from(size.x.next_multiple_of(64)) * u64::from(size.y) * 4;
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
        let Targets { color, depth, .. } = Self::TARGETS;
        Ok(Self {
            gpu: gpu.clone(),
            color: create("colour", color),
            depth: create("depth", depth),
            multisampled: None,
            scratch: None,
            camera: None,
            copy_depth: OnceLock::new(),
        })
    }

    const TARGETS: Targets = Targets::new(wgpu::TextureFormat::Rgba8Unorm);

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
        self.multisampled = Some([&self.color, &self.depth].map(|view| like(view, 4)));
        self.scratch = with_depth.then(|| like(&self.color, 1));
        self
    }

    /// What a renderer for these images is made with.
    pub fn targets(&self) -> Targets {
        Self::TARGETS.samples(if self.multisampled.is_some() { 4 } else { 1 })
    }

    /// The picture as an `Rgba8Unorm` texture of sRGB bytes, for a user interface to sample.
    pub fn color(&self) -> &wgpu::TextureView {
        &self.color
    }

    /// Draws a frame, without waiting for it.
    pub fn render(&mut self, renderer: &mut Renderer, camera: &Camera) -> Result<(), RenderError> {
        let picture = renderer.settings.observer.unwrap_or(*camera);
        let own_targets = std::mem::replace(&mut renderer.targets, self.targets());
        let drawn = match &self.multisampled {
            Some([color, depth]) => renderer.render(camera, color, Some(&self.color), depth),
            None => renderer.render(camera, &self.color, None, &self.depth),
        };
        renderer.targets = own_targets;
        drawn?;
        if let Some(scratch) = &self.scratch {
            let clear = (wgpu::Color::BLACK, if picture.reverses_depth() { 0.0 } else { 1.0 });
            let mut encoder = self.gpu.device.create_command_encoder(&Default::default());
            let mut pass = clearing_pass(&mut encoder, scratch, None, &self.depth, clear, None);
            renderer.draw_depth(&mut pass, Self::TARGETS);
            drop(pass);
            self.gpu.queue.submit([encoder.finish()]);
        }
        self.camera = (self.multisampled.is_none() || self.scratch.is_some()).then_some(picture);
        Ok(())
    }

    /// Waits for the picture: sRGB bytes in RGBA order, from the top row down.
    pub fn rgba(&self) -> Result<Vec<u8>, RenderError> {
        self.read(self.color.texture())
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
        let values =
            buffer(device, "depth values", size, BufferUsages::STORAGE | BufferUsages::COPY_SRC);
        let texture = texture_binding(wgpu::TextureSampleType::Float { filterable: false });
        let layout = group_layout(device, wgpu::ShaderStages::COMPUTE, &[texture, READ_WRITE]);
        let group = group(
            device,
            &layout,
            [wgpu::BindingResource::TextureView(&self.depth), values.as_entire_binding()],
        );
        let pipeline = self.copy_depth.get_or_init(|| {
            let module = shaders::module(device, "depth", shaders::DEPTH.into());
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
