//! Pictures on the GPU.

use glam::UVec2;
use wgpu::{TextureUsages, TextureView};

use crate::imagery::Raster;
use crate::render::device::resources::{texture_descriptor, write_texels};

pub(super) const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba8Unorm;

pub(super) fn upload(
    device: &wgpu::Device,
    queue: &wgpu::Queue,
    label: &str,
    raster: &Raster,
) -> TextureView {
    let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST;
    let texture = device.create_texture(&texture_descriptor(label, raster.size, FORMAT, usage));
    write_texels(queue, &texture, [UVec2::ZERO, raster.size], &raster.rgba);
    texture.create_view(&Default::default())
}
