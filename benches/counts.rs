//! What a frame asks of any GPU, counted by the device's own queries on the Puget Sound flight, and
//! the least that culling with a depth pyramid would cost here.
//!
//! `cargo bench --bench counts`. It needs an adapter with pipeline statistics.

mod common;

use std::collections::HashSet;
use std::time::Instant;

use common::{Outcome, header, median_of};
use geomip::glam::{DVec2, UVec2, Vec3Swizzles};
use geomip::{Camera, Gpu, Offscreen, Pose, Renderer, Shading, Terrain, Tile, wgpu};
use wgpu::{BufferUsages, TextureUsages};

const SIZE: UVec2 = UVec2::new(1280, 720);

/// The first level of a pyramid: the furthest depth in each 2×2 block.
const REDUCE: &str = "
@group(0) @binding(0) var depth: texture_depth_2d;
@group(0) @binding(1) var furthest: texture_storage_2d<r32float, write>;
@compute @workgroup_size(8, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let at = id.xy * 2u;
    let upper = min(textureLoad(depth, at, 0), textureLoad(depth, at + vec2u(1u, 0u), 0));
    let lower = min(textureLoad(depth, at + vec2u(0u, 1u), 0), textureLoad(depth, at + 1u, 0));
    textureStore(furthest, id.xy, vec4f(min(upper, lower)));
}";

fn main() -> Outcome {
    let Some((terrain, flight)) = common::puget_flight()? else { return Ok(()) };
    let mut gpu = Gpu::new()?;
    let required_features = wgpu::Features::PIPELINE_STATISTICS_QUERY;
    let descriptor = wgpu::DeviceDescriptor { required_features, ..Default::default() };
    (gpu.device, gpu.queue) = pollster::block_on(gpu.adapter.request_device(&descriptor))?;
    let mut target = Offscreen::new(&gpu, SIZE)?;
    let mut renderer = Renderer::new(&gpu.device, &gpu.queue, &terrain, target.targets())?;
    renderer.settings.shading = Shading::Plain;
    let [color, depth] = [wgpu::TextureFormat::Rgba8Unorm, wgpu::TextureFormat::Depth32Float]
        .map(|format| texture(&gpu, SIZE, format, TextureUsages::RENDER_ATTACHMENT));

    let mut frames = Vec::new();
    for pose in flight {
        target.render(&mut renderer, &Camera::new(pose, SIZE))?;
        let (stats, tiles, depth_m) = (renderer.finish()?, renderer.tiles()?, target.depth_m()?);
        let [vertices, shaded] = queries(&gpu, &renderer, &color, &depth)?;
        let covered = depth_m.iter().filter(|metres| metres.is_finite()).count() as f64;
        let triangles = stats.triangles as f64;
        frames.push([
            (triangles, 0, "Triangles"),
            (
                visible_triangles(&terrain, pose, &tiles, &depth_m),
                0,
                "Triangles of tiles that show",
            ),
            (stats.tiles.into(), 0, "Tiles"),
            (vertices / triangles, 2, "Vertex invocations a triangle"),
            (shaded / covered, 2, "Overdraw: fragments shaded a pixel of ground"),
            // An index is 4 bytes; a vertex reads its bin, its tile, two page entries and up to
            // three heights; a fragment reads four texels.
            (
                (12.0 * triangles + 40.0 * vertices + 16.0 * shaded) / 1e6,
                1,
                "MB fetched, before caches",
            ),
            (stats.dispatches.into(), 0, "Dispatches"),
            (stats.draw_calls.into(), 0, "Indirect draws"),
            (reduction_ms(&gpu, &depth)?, 1, "A depth pyramid's first level alone, ms"),
        ]);
    }
    header(&["Puget Sound", "Median"]);
    for (row, (_, digits, name)) in frames[0].into_iter().enumerate() {
        println!("| {name} | {:.digits$} |", median_of(frames.iter().map(|frame| frame[row].0)));
    }
    Ok(())
}

fn texture(
    gpu: &Gpu,
    size: UVec2,
    format: wgpu::TextureFormat,
    usage: TextureUsages,
) -> wgpu::TextureView {
    let texture = gpu.device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width: size.x, height: size.y, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: usage | TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
    });
    texture.create_view(&Default::default())
}

/// What perfect occlusion culling of whole tiles would leave.
fn visible_triangles(terrain: &Terrain, pose: Pose, tiles: &[Tile], depth_m: &[f32]) -> f64 {
    let (camera, forward) = (Camera::new(pose, SIZE), (pose.target - pose.eye).normalize());
    let mut cells = HashSet::new();
    for (&metres, i) in depth_m.iter().zip(0..).filter(|(metres, _)| metres.is_finite()) {
        let ray = camera.ray(DVec2::new((i % SIZE.x).into(), (i / SIZE.x).into()) + 0.5);
        let point = pose.eye + ray * f64::from(metres) / ray.dot(forward);
        cells.insert((point.xz() / terrain.spacing_m()).as_uvec2() / 8);
    }
    // In the default tree, tiles of levels 0 and 1 are 8 cells a side, and all but level 0 have 4 quads.
    let levels =
        |cell: UVec2| (0..20_u32).map(move |level| (level, cell >> level.saturating_sub(1)));
    let showing: HashSet<_> = cells.into_iter().flat_map(levels).collect();
    let triangles = |tile: &Tile| {
        let quads = if tile.level == 0 { 8 } else { 4 };
        f64::from(2 * quads * quads - tile.stitch.count_ones() * quads / 2)
    };
    tiles.iter().filter(|tile| showing.contains(&(tile.level, tile.position))).map(triangles).sum()
}

/// Draws the last frame again. Returns the vertex invocations, and the fragments that passed the
/// depth test.
fn queries(
    gpu: &Gpu,
    renderer: &Renderer,
    color: &wgpu::TextureView,
    depth: &wgpu::TextureView,
) -> Outcome<[f64; 2]> {
    let device = &gpu.device;
    let vertices = wgpu::PipelineStatisticsTypes::VERTEX_SHADER_INVOCATIONS;
    let sets = [wgpu::QueryType::PipelineStatistics(vertices), wgpu::QueryType::Occlusion]
        .map(|ty| device.create_query_set(&wgpu::QuerySetDescriptor { label: None, ty, count: 1 }));
    let mut encoder = device.create_command_encoder(&Default::default());
    let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[Some(wgpu::RenderPassColorAttachment {
            view: color,
            depth_slice: None,
            resolve_target: None,
            ops: Default::default(),
        })],
        depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
            view: depth,
            depth_ops: Some(Default::default()),
            stencil_ops: None,
        }),
        occlusion_query_set: Some(&sets[1]),
        ..Default::default()
    });
    pass.begin_pipeline_statistics_query(&sets[0], 0);
    pass.begin_occlusion_query(0);
    renderer.draw(&mut pass);
    pass.end_occlusion_query();
    pass.end_pipeline_statistics_query();
    drop(pass);
    let buffer = |usage| {
        device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: 16,
            usage,
            mapped_at_creation: false,
        })
    };
    let resolved = buffer(BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC);
    let readable = buffer(BufferUsages::COPY_DST | BufferUsages::MAP_READ);
    for (set, offset) in sets.iter().zip([0, 8]) {
        encoder.resolve_query_set(set, 0..1, &resolved, 0);
        encoder.copy_buffer_to_buffer(&resolved, 0, &readable, offset, 8);
    }
    encoder.map_buffer_on_submit(&readable, wgpu::MapMode::Read, .., drop);
    gpu.queue.submit([encoder.finish()]);
    device.poll(wgpu::PollType::wait_indefinitely())?;
    let counts: [u64; 2] = bytemuck::pod_read_unaligned(&readable.get_mapped_range(..)?);
    Ok(counts.map(|count| count as f64))
}

fn reduction_ms(gpu: &Gpu, depth: &wgpu::TextureView) -> Outcome<f64> {
    let device = &gpu.device;
    let source = wgpu::ShaderSource::Wgsl(REDUCE.into());
    let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: None,
        layout: None,
        module: &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source }),
        entry_point: None,
        compilation_options: Default::default(),
        cache: None,
    });
    let half =
        texture(gpu, SIZE / 2, wgpu::TextureFormat::R32Float, TextureUsages::STORAGE_BINDING);
    let entries = [(0, depth), (1, &half)].map(|(binding, view)| wgpu::BindGroupEntry {
        binding,
        resource: wgpu::BindingResource::TextureView(view),
    });
    let layout = &pipeline.get_bind_group_layout(0);
    let group = device.create_bind_group(&wgpu::BindGroupDescriptor {
        label: None,
        layout,
        entries: &entries,
    });
    let mut last_ms = f64::NAN;
    // The first time compiles the shader.
    for _ in 0..2 {
        let mut encoder = device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &group, &[]);
        pass.dispatch_workgroups(SIZE.x / 16, SIZE.y / 16, 1);
        drop(pass);
        let (commands, start) = (encoder.finish(), Instant::now());
        gpu.queue.submit([commands]);
        device.poll(wgpu::PollType::wait_indefinitely())?;
        last_ms = start.elapsed().as_secs_f64() * 1e3;
    }
    Ok(last_ms)
}
