//! Short ways to make wgpu's buffers, textures and bind groups, and to read them back.

use glam::UVec2;
use wgpu::{BindingType, BufferBindingType, BufferUsages, ShaderStages};

use super::error::RenderError;

pub(crate) fn buffer(
    device: &wgpu::Device,
    label: &str,
    size: usize,
    usage: BufferUsages,
) -> wgpu::Buffer {
    let (label, size) = (Some(label), size as u64);
    device.create_buffer(&wgpu::BufferDescriptor { label, size, usage, mapped_at_creation: false })
}

pub(crate) fn filled_buffer(
    device: &wgpu::Device,
    label: &str,
    contents: &[u8],
    usage: BufferUsages,
) -> wgpu::Buffer {
    let descriptor = wgpu::util::BufferInitDescriptor { label: Some(label), contents, usage };
    wgpu::util::DeviceExt::create_buffer_init(device, &descriptor)
}

pub(crate) fn extent(size: UVec2) -> wgpu::Extent3d {
    wgpu::Extent3d { width: size.x, height: size.y, depth_or_array_layers: 1 }
}

pub(crate) fn texture_descriptor(
    label: &str,
    size: UVec2,
    format: wgpu::TextureFormat,
    usage: wgpu::TextureUsages,
) -> wgpu::TextureDescriptor<'_> {
    wgpu::TextureDescriptor {
        label: Some(label),
        size: extent(size),
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage,
        view_formats: &[],
    }
}

/// Fills the rectangle that has this corner and this size. Returns the bytes.
pub(crate) fn write_texels<T: bytemuck::Pod>(
    queue: &wgpu::Queue,
    texture: &wgpu::Texture,
    part: [UVec2; 2],
    texels: &[T],
) -> u64 {
    write_layer(queue, texture, 0, part, texels)
}

/// The same in one layer of an array.
pub(crate) fn write_layer<T: bytemuck::Pod>(
    queue: &wgpu::Queue,
    texture: &wgpu::Texture,
    layer: u32,
    [corner, size]: [UVec2; 2],
    texels: &[T],
) -> u64 {
    let origin = wgpu::Origin3d { x: corner.x, y: corner.y, z: layer };
    let bytes_per_row = Some(size.x * size_of::<T>() as u32);
    queue.write_texture(
        wgpu::TexelCopyTextureInfo { origin, ..texture.as_image_copy() },
        bytemuck::cast_slice(texels),
        wgpu::TexelCopyBufferLayout { bytes_per_row, ..Default::default() },
        extent(size),
    );
    u64::from(size.element_product()) * size_of::<T>() as u64
}

pub(crate) const UNIFORM: BindingType = buffer_binding(BufferBindingType::Uniform);
pub(crate) const READ_ONLY: BindingType =
    buffer_binding(BufferBindingType::Storage { read_only: true });
pub(crate) const READ_WRITE: BindingType =
    buffer_binding(BufferBindingType::Storage { read_only: false });

const fn buffer_binding(ty: BufferBindingType) -> BindingType {
    BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None }
}

/// One of many in a buffer, which is chosen as it is bound.
pub(crate) const fn dynamic_uniform(min_binding_size: Option<wgpu::BufferSize>) -> BindingType {
    BindingType::Buffer {
        ty: BufferBindingType::Uniform,
        has_dynamic_offset: true,
        min_binding_size,
    }
}

pub(crate) const fn storage_texture(
    format: wgpu::TextureFormat,
    access: wgpu::StorageTextureAccess,
) -> BindingType {
    BindingType::StorageTexture { access, format, view_dimension: wgpu::TextureViewDimension::D2 }
}

pub(crate) const ARRAY: BindingType = BindingType::Texture {
    sample_type: wgpu::TextureSampleType::Float { filterable: true },
    view_dimension: wgpu::TextureViewDimension::D2Array,
    multisampled: false,
};

pub(crate) const fn texture_binding(sample_type: wgpu::TextureSampleType) -> BindingType {
    BindingType::Texture {
        sample_type,
        view_dimension: wgpu::TextureViewDimension::D2,
        multisampled: false,
    }
}

/// Bindings are numbered in order.
pub(crate) fn group_layout(
    device: &wgpu::Device,
    visibility: ShaderStages,
    types: &[BindingType],
) -> wgpu::BindGroupLayout {
    let entry =
        |(&ty, binding)| wgpu::BindGroupLayoutEntry { binding, visibility, ty, count: None };
    let entries: Vec<_> = types.iter().zip(0..).map(entry).collect();
    device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
        label: None,
        entries: &entries,
    })
}

pub(crate) fn group<'a>(
    device: &wgpu::Device,
    layout: &wgpu::BindGroupLayout,
    resources: impl IntoIterator<Item = wgpu::BindingResource<'a>>,
) -> wgpu::BindGroup {
    let entry = |(resource, binding)| wgpu::BindGroupEntry { binding, resource };
    let entries: Vec<_> = resources.into_iter().zip(0..).map(entry).collect();
    device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
}

pub(crate) fn pipeline_layout(
    device: &wgpu::Device,
    groups: &[&wgpu::BindGroupLayout],
) -> wgpu::PipelineLayout {
    let groups: Vec<_> = groups.iter().copied().map(Some).collect();
    let descriptor = wgpu::PipelineLayoutDescriptor {
        label: None,
        bind_group_layouts: &groups,
        immediate_size: 0,
    };
    device.create_pipeline_layout(&descriptor)
}

pub(crate) fn compute_pipeline(
    device: &wgpu::Device,
    layout: &wgpu::PipelineLayout,
    module: &wgpu::ShaderModule,
    entry_point: &str,
) -> wgpu::ComputePipeline {
    device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: Some(entry_point),
        layout: Some(layout),
        module,
        entry_point: Some(entry_point),
        compilation_options: Default::default(),
        cache: None,
    })
}

/// The colour, what it resolves into, and the depth.
pub(crate) type Attachments<'a> =
    (&'a wgpu::TextureView, Option<&'a wgpu::TextureView>, &'a wgpu::TextureView);

/// `clear` is the colour and the depth to start from.
pub(crate) fn clearing_pass<'a>(
    encoder: &'a mut wgpu::CommandEncoder,
    (color, resolve, depth): Attachments,
    clear: (wgpu::Color, f32),
    store: wgpu::StoreOp,
    timestamp_writes: Option<wgpu::RenderPassTimestampWrites>,
) -> wgpu::RenderPass<'a> {
    encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        label: Some("draw"),
        color_attachments: &[Some(wgpu::RenderPassColorAttachment {
            view: color,
            depth_slice: None,
            resolve_target: resolve,
            ops: wgpu::Operations { load: wgpu::LoadOp::Clear(clear.0), store },
        })],
        depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
            view: depth,
            depth_ops: Some(wgpu::Operations { load: wgpu::LoadOp::Clear(clear.1), store }),
            stencil_ops: None,
        }),
        timestamp_writes,
        ..Default::default()
    })
}

pub(crate) fn wait(device: &wgpu::Device) -> Result<(), RenderError> {
    device.poll(wgpu::PollType::wait_indefinitely()).map(drop).map_err(RenderError::device)
}

/// Lets `copy` fill a buffer of `size` bytes, and waits for them.
pub(crate) fn read_back(
    device: &wgpu::Device,
    queue: &wgpu::Queue,
    size: usize,
    copy: impl FnOnce(&mut wgpu::CommandEncoder, &wgpu::Buffer),
) -> Result<Vec<u8>, RenderError> {
    let usage = BufferUsages::COPY_DST | BufferUsages::MAP_READ;
    let staging = guarded(device, || Ok(buffer(device, "read back", size, usage)))?;
    let mut encoder = device.create_command_encoder(&Default::default());
    copy(&mut encoder, &staging);
    let (sender, mapped) = std::sync::mpsc::channel();
    encoder.map_buffer_on_submit(&staging, wgpu::MapMode::Read, .., move |result| {
        drop(sender.send(result))
    });
    queue.submit([encoder.finish()]);
    wait(device)?;
    // Another thread that polls the device may be the one to run the callback.
    mapped.recv().map_err(RenderError::device)?.map_err(RenderError::device)?;
    Ok(staging.get_mapped_range(..).map_err(RenderError::device)?.to_vec())
}

pub(crate) fn shader_module(
    device: &wgpu::Device,
    label: &str,
    source: String,
) -> wgpu::ShaderModule {
    let source = wgpu::ShaderSource::Wgsl(source.into());
    device.create_shader_module(wgpu::ShaderModuleDescriptor { label: Some(label), source })
}

/// Turns what goes wrong on the device during `work` into an error, where wgpu would panic.
///
/// Whatever `work` made is then of no use, and must be dropped.
pub(crate) fn guarded<T>(
    device: &wgpu::Device,
    work: impl FnOnce() -> Result<T, RenderError>,
) -> Result<T, RenderError> {
    use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
    let [memory, usage, driver] =
        [OutOfMemory, Validation, Internal].map(|filter| device.push_error_scope(filter));
    let result = work();
    // Using what could not be allocated is a fault of its own, so the first cause is the one told.
    match [driver, usage, memory].map(|scope| pollster::block_on(scope.pop())) {
        [.., Some(_)] => Err(RenderError::OutOfMemory),
        [Some(fault), ..] | [_, Some(fault), _] => Err(RenderError::device(fault)),
        _ => result,
    }
}
