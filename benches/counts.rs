//! What a frame asks of any GPU, counted by the device's own queries along a flight.
//!
//! `cargo bench --bench counts`. Vertices are counted only by an adapter with pipeline statistics.

mod common;

use std::collections::HashSet;

use common::measures::Studio;
use common::site::{PUGET, Site};
use common::table::Table;
use common::{Outcome, PICTURE_PX as SIZE, median_of};
use geomip::glam::{DVec2, UVec2, Vec3Swizzles};
use geomip::{Camera, Gpu, Method, Pose, Renderer, Terrain, Tile, wgpu};
use wgpu::BufferUsages;

/// Three indices.
const TRIANGLE_BYTES: f64 = 3.0 * 4.0;
/// What `place_vertex` in shaders/draw/tiles.wgsl reads in `plain`: a texel of the list for its
/// bin and two for its tile, its height, and two of its parent's heights if it morphs.
const VERTEX_BYTES: f64 = 3.0 * 16.0 + 3.0 * 4.0;
/// The four texels of a filtered normal.
const FRAGMENT_BYTES: f64 = 4.0 * 4.0;

fn main() -> Outcome {
    common::run(&[("counts", counts)], &[])
}

fn counts() -> Outcome {
    let (site, mut gpu) = (Site::choose(Some(PUGET))?, common::gpu()?);
    let required_features = gpu.adapter.features() & wgpu::Features::PIPELINE_STATISTICS_QUERY;
    let descriptor = wgpu::DeviceDescriptor { required_features, ..Default::default() };
    (gpu.device, gpu.queue) = pollster::block_on(gpu.adapter.request_device(&descriptor))?;
    let builder = Renderer::builder(&site.terrain).method(Method::Geomip);
    let mut studio = Studio::open(&gpu, builder, SIZE)?;
    let [color, depth] = [wgpu::TextureFormat::Rgba8Unorm, wgpu::TextureFormat::Depth32Float]
        .map(|format| attachment(&gpu, format));

    let mut frames = Vec::new();
    for pose in site.poses(60) {
        let (picture, tiles) = (studio.try_shoot(pose)?, studio.renderer.tiles()?);
        let [shaded, vertices] = queries(&gpu, &studio.renderer, &color, &depth)?;
        let triangles = picture.stats.triangles as f64;
        frames.push([
            picture.stats.tiles.into(),
            triangles,
            visible_triangles(&site.terrain, pose, &tiles, &picture.depth_m),
            vertices / triangles,
            shaded / picture.ground_pixels() as f64,
            (TRIANGLE_BYTES * triangles + VERTEX_BYTES * vertices + FRAGMENT_BYTES * shaded) / 1e6,
            picture.stats.dispatches.into(),
            picture.stats.draw_calls.into(),
        ]);
    }
    let table = Table::new(
        "A frame",
        [
            ("Tiles", 0),
            ("Triangles", 0),
            ("Triangles of tiles that show", 0),
            ("Vertex invocations a triangle", 2),
            ("Overdraw", 2),
            ("MB fetched at most, before caches", 1),
            ("Dispatches", 0),
            ("Indirect draws", 0),
        ],
    );
    table.row(&site.name, std::array::from_fn(|i| median_of(frames.iter().map(|it| it[i]))));
    Ok(())
}

fn attachment(gpu: &Gpu, format: wgpu::TextureFormat) -> wgpu::TextureView {
    let texture = gpu.device.create_texture(&wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width: SIZE.x, height: SIZE.y, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: wgpu::TextureUsages::RENDER_ATTACHMENT,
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

/// Draws the last frame again. Returns the fragments that passed the depth test, and the vertex
/// invocations or NaN.
fn queries(
    gpu: &Gpu,
    renderer: &Renderer,
    color: &wgpu::TextureView,
    depth: &wgpu::TextureView,
) -> Outcome<[f64; 2]> {
    let device = &gpu.device;
    let vertices = wgpu::PipelineStatisticsTypes::VERTEX_SHADER_INVOCATIONS;
    let set = |ty| device.create_query_set(&wgpu::QuerySetDescriptor { label: None, ty, count: 1 });
    let fragments = set(wgpu::QueryType::Occlusion);
    let statistics = device.features().contains(wgpu::Features::PIPELINE_STATISTICS_QUERY);
    let statistics = statistics.then(|| set(wgpu::QueryType::PipelineStatistics(vertices)));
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
        occlusion_query_set: Some(&fragments),
        ..Default::default()
    });
    if let Some(set) = &statistics {
        pass.begin_pipeline_statistics_query(set, 0);
    }
    pass.begin_occlusion_query(0);
    renderer.draw(&mut pass);
    pass.end_occlusion_query();
    if statistics.is_some() {
        pass.end_pipeline_statistics_query();
    }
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
    for (set, offset) in [&fragments].into_iter().chain(&statistics).zip([0, 8]) {
        encoder.resolve_query_set(set, 0..1, &resolved, 0);
        encoder.copy_buffer_to_buffer(&resolved, 0, &readable, offset, 8);
    }
    encoder.map_buffer_on_submit(&readable, wgpu::MapMode::Read, .., drop);
    gpu.queue.submit([encoder.finish()]);
    device.poll(wgpu::PollType::wait_indefinitely())?;
    let [shaded, invoked]: [u64; 2] = bytemuck::pod_read_unaligned(&readable.get_mapped_range(..)?);
    Ok([shaded as f64, statistics.map_or(f64::NAN, |_| invoked as f64)])
}
