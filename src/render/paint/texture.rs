//! Pictures on the GPU.

use glam::UVec2;
use wgpu::{TextureUsages, TextureView};

use crate::imagery::Raster;
use crate::render::device::resources::{extent, texture_descriptor};
use crate::render::scene::Scene;

pub(super) const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba8Unorm;

pub(super) fn upload(scene: &Scene, label: &str, mipmaps: &[Raster]) -> TextureView {
    let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST;
    let mut descriptor = texture_descriptor(label, mipmaps[0].size, FORMAT, usage);
    descriptor.mip_level_count = mipmaps.len() as u32;
    let texture = scene.device.create_texture(&descriptor);
    for (map, level) in mipmaps.iter().zip(0..) {
        write_texels(&scene.queue, &texture, level, [UVec2::ZERO, map.size], &map.rgba);
    }
    texture.create_view(&Default::default())
}

/// In bands, because a device's buffers may be smaller than its textures.
pub(super) fn write_texels(
    queue: &wgpu::Queue,
    texture: &wgpu::Texture,
    mip_level: u32,
    [at, size]: [UVec2; 2],
    texels: &[[u8; 4]],
) {
    const ROWS: usize = 1024;
    for (band, y) in texels.chunks(ROWS * size.x as usize).zip((at.y..).step_by(ROWS)) {
        let origin = wgpu::Origin3d { x: at.x, y, z: 0 };
        queue.write_texture(
            wgpu::TexelCopyTextureInfo { origin, mip_level, ..texture.as_image_copy() },
            band.as_flattened(),
            wgpu::TexelCopyBufferLayout { bytes_per_row: Some(4 * size.x), ..Default::default() },
            extent(size.with_y(band.len() as u32 / size.x)),
        );
    }
}
