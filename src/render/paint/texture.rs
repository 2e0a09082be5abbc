//! Pictures on the GPU.

use glam::UVec2;
use wgpu::{TextureUsages, TextureView};

use crate::imagery::Raster;
use crate::render::device::resources::{extent, texture_descriptor};

pub(super) const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba8Unorm;

pub(super) fn upload(
    device: &wgpu::Device,
    queue: &wgpu::Queue,
    label: &str,
    raster: &Raster,
) -> TextureView {
    let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST;
    let texture = device.create_texture(&texture_descriptor(label, raster.size, FORMAT, usage));
    write(queue, texture.as_image_copy(), [UVec2::ZERO, raster.size], raster.rgba.as_flattened());
    texture.create_view(&Default::default())
}

/// Fills a box, given by its corner and its size, from rows with no gaps.
pub(super) fn write(
    queue: &wgpu::Queue,
    target: wgpu::TexelCopyTextureInfo,
    [at, size]: [UVec2; 2],
    bytes: &[u8],
) {
    let origin = wgpu::Origin3d { x: at.x, y: at.y, z: target.origin.z };
    let bytes_per_row = Some(bytes.len() as u32 / size.y);
    queue.write_texture(
        wgpu::TexelCopyTextureInfo { origin, ..target },
        bytes,
        wgpu::TexelCopyBufferLayout { bytes_per_row, ..Default::default() },
        extent(size),
    );
}
