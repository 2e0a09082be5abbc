//! Pictures on the GPU.

use wgpu::{TextureUsages, TextureView};

use crate::imagery::Raster;
use crate::render::device::resources::{extent, texture_descriptor};

const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba8Unorm;

pub(super) fn upload(
    device: &wgpu::Device,
    queue: &wgpu::Queue,
    label: &str,
    mipmaps: &[Raster],
) -> TextureView {
    let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST;
    let mut descriptor = texture_descriptor(label, mipmaps[0].size, FORMAT, usage);
    descriptor.mip_level_count = mipmaps.len() as u32;
    let texture = device.create_texture(&descriptor);
    for (map, level) in mipmaps.iter().zip(0..) {
        write_texels(queue, &texture, level, map);
    }
    texture.create_view(&Default::default())
}

/// In bands, because a device's buffers may be smaller than its textures.
fn write_texels(queue: &wgpu::Queue, texture: &wgpu::Texture, mip_level: u32, map: &Raster) {
    let (size, texels) = (map.size, &map.rgba);
    const ROWS: usize = 1024;
    for (band, y) in texels.chunks(ROWS * size.x as usize).zip((0..).step_by(ROWS)) {
        let origin = wgpu::Origin3d { x: 0, y, z: 0 };
        queue.write_texture(
            wgpu::TexelCopyTextureInfo { origin, mip_level, ..texture.as_image_copy() },
            band.as_flattened(),
            wgpu::TexelCopyBufferLayout { bytes_per_row: Some(4 * size.x), ..Default::default() },
            extent(size.with_y(band.len() as u32 / size.x)),
        );
    }
}
