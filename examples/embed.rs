//! An application with its own device, targets, camera and render pass, which stands a ring of its
//! own pillars in the terrain, or a mast on its summit on the globe. It writes `embed.png`, so that it
//! needs no window.
//!
//!     cargo run --release --example embed [TERRAIN [globe]]

use geomip::glam::{DMat4, DVec2, DVec3, dcamera};
use geomip::wgpu::util::DeviceExt;
use geomip::wgpu::{self, TextureFormat, TextureUsages};
use geomip::{Camera, Ground, Renderer, Targets, Terrain};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

const SIZE: [u32; 2] = [1280, 720];
const COLOR: TextureFormat = TextureFormat::Rgba8UnormSrgb;
const DEPTH: TextureFormat = TextureFormat::Depth24Plus;
const SAMPLES: u32 = 4;
const PILLARS: u32 = 24;

/// A unit cube for each instance, whose matrix comes in four columns.
const SHADER: &str = "
struct Corner { @builtin(position) clip: vec4f, @location(0) model: vec3f }

@vertex
fn corner(
    @builtin(vertex_index) i: u32,
    @location(0) x: vec4f, @location(1) y: vec4f, @location(2) z: vec4f, @location(3) w: vec4f,
) -> Corner {
    let model = vec3f((vec3(0x287au, 0x02afu, 0x31e3u) >> vec3(i)) & vec3(1u)) - 0.5;
    return Corner(mat4x4(x, y, z, w) * vec4(model, 1.0), model);
}

@fragment
fn paint(corner: Corner) -> @location(0) vec4f {
    let normal = normalize(cross(dpdy(corner.model), dpdx(corner.model)));
    return vec4(vec3(0.9, 0.12, 0.03) * (0.6 + 0.4 * dot(normal, vec3(-0.8, 0.6, 0.0))), 1.0);
}";

fn main() -> Outcome {
    let adapter =
        pollster::block_on(wgpu::Instance::default().request_adapter(&Default::default()))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
    let [color, depth, resolved] = [(COLOR, SAMPLES), (DEPTH, SAMPLES), (COLOR, 1)]
        .map(|(format, samples)| target(&device, format, samples));

    let terrain =
        std::env::args_os().nth(1).map_or_else(|| Ok(Terrain::built_in()), Terrain::open)?;
    let targets = Targets::new(COLOR).depth(DEPTH).samples(SAMPLES);
    let on_globe = std::env::args_os().nth(2).is_some_and(|word| word == "globe");
    let builder =
        Renderer::builder(&terrain).ground(if on_globe { Ground::Globe } else { Ground::Flat });
    let mut ground = builder.build(&device, &queue, targets)?;
    ground.settings.complete = true;

    // The matrices are multiplied before they are rounded.
    let (camera, objects) = if on_globe { mast(&terrain) } else { ring(&terrain) }?;
    let instances =
        Vec::from_iter(objects.iter().map(|it| (camera.clip_from_world() * it).as_mat4()));
    let matrices = device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
        label: Some("pillars"),
        contents: bytemuck::cast_slice(&instances),
        usage: wgpu::BufferUsages::VERTEX,
    });
    let pillars = pillar_pipeline(&device);

    // A frame: prepare the ground, then draw it in any pass with those targets.
    ground.prepare(&camera)?;
    let mut encoder = device.create_command_encoder(&Default::default());
    let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[Some(wgpu::RenderPassColorAttachment {
            view: &color,
            depth_slice: None,
            resolve_target: Some(&resolved),
            ops: Default::default(),
        })],
        depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
            view: &depth,
            depth_ops: Some(wgpu::Operations {
                load: wgpu::LoadOp::Clear(1.0),
                ..Default::default()
            }),
            stencil_ops: None,
        }),
        ..Default::default()
    });
    ground.draw(&mut pass);
    pass.set_pipeline(&pillars);
    pass.set_vertex_buffer(0, matrices.slice(..));
    pass.draw(0..14, 0..instances.len() as u32);
    drop(pass);
    queue.submit([encoder.finish()]);

    save(&device, &queue, resolved.texture())
}

/// A camera, and each object's matrix.
fn ring(terrain: &Terrain) -> Outcome<(Camera, Vec<DMat4>)> {
    let (middle, side_m) = (terrain.extent_m() / 2.0, terrain.extent_m().min_element());
    let focus = DVec3::new(middle.x, terrain.statistics().mean_m, middle.y);
    let eye = focus.with_y(terrain.statistics().max_m.into()) + DVec3::new(0.0, 0.01, 0.3) * side_m;

    // Half of each pillar is under the ground.
    let mut pillars = Vec::new();
    for turn in (0..PILLARS).map(|i| std::f64::consts::TAU * f64::from(i) / f64::from(PILLARS)) {
        let at = middle + DVec2::from_angle(turn) * 0.15 * side_m;
        let Some(height_m) = terrain.height_at(at.x, at.y)? else { continue };
        pillars.push(
            DMat4::from_translation(DVec3::new(at.x, height_m.into(), at.y))
                * DMat4::from_scale(DVec3::new(0.004, 0.05, 0.004) * side_m),
        );
    }
    Ok((camera([eye, focus, DVec3::Y], side_m), pillars))
}

/// The same on the globe, in metres from the body's centre.
fn mast(terrain: &Terrain) -> Outcome<(Camera, Vec<DMat4>)> {
    let (globe, cell_m) = (terrain.globe()?, terrain.spacing_m());
    let mut summit = (f32::MIN, DVec2::ZERO);
    for (column, row) in
        (0..terrain.height()).flat_map(|z| (0..terrain.width()).map(move |x| (x, z)))
    {
        let at = DVec2::new(column.into(), row.into()) * cell_m;
        let height_m = terrain.height_at(at.x, at.y)?.unwrap_or(f32::MIN);
        summit = if height_m > summit.0 { (height_m, at) } else { summit };
    }
    let place = terrain.locator().and_then(|it| it.lon_lat(summit.1.x, summit.1.y));
    let DVec2 { x: longitude, y: latitude } = place.ok_or("the summit is off the map")?;
    let ground_m = globe.height_at(longitude, latitude)?.ok_or("the summit is a hole")?;

    let foot = globe.position_m(longitude, latitude, ground_m);
    let world_from_local = globe.world_from_local(longitude, latitude);
    let mast = DMat4::from_mat3_translation(world_from_local, foot)
        * DMat4::from_scale(DVec3::new(0.3, 6.0, 0.3) * cell_m.y)
        * DMat4::from_translation(DVec3::Y * 0.5);
    let eye = foot + world_from_local * DVec3::new(-20.0, 6.0, 30.0) * cell_m.y;
    Ok((camera([eye, foot, world_from_local.y_axis], 1e3 * cell_m.y), vec![mast]))
}

/// The application's own, with ordinary depth: 0 is near and 1 is far.
fn camera([eye, focus, up]: [DVec3; 3], side_m: f64) -> Camera {
    let view_from_world = dcamera::rh::view::look_at_mat4(eye, focus, up);
    let clip_from_view =
        dcamera::rh::proj::directx::perspective(0.8, 16.0 / 9.0, side_m / 1e3, 2.0 * side_m);
    Camera::from_matrices(view_from_world.inverse(), clip_from_view, SIZE)
}

fn target(device: &wgpu::Device, format: TextureFormat, samples: u32) -> wgpu::TextureView {
    let copied = if samples == 1 { TextureUsages::COPY_SRC } else { TextureUsages::empty() };
    let descriptor = wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width: SIZE[0], height: SIZE[1], depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: samples,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: TextureUsages::RENDER_ATTACHMENT | copied,
        view_formats: &[],
    };
    device.create_texture(&descriptor).create_view(&Default::default())
}

fn pillar_pipeline(device: &wgpu::Device) -> wgpu::RenderPipeline {
    let source = wgpu::ShaderSource::Wgsl(SHADER.into());
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
    let columns = wgpu::VertexBufferLayout {
        array_stride: 64,
        step_mode: wgpu::VertexStepMode::Instance,
        attributes: &wgpu::vertex_attr_array![0 => Float32x4, 1 => Float32x4, 2 => Float32x4, 3 => Float32x4],
    };
    device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: Some("pillars"),
        layout: None,
        vertex: wgpu::VertexState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            buffers: &[Some(columns)],
        },
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            targets: &[Some(COLOR.into())],
        }),
        primitive: wgpu::PrimitiveState {
            topology: wgpu::PrimitiveTopology::TriangleStrip,
            ..Default::default()
        },
        depth_stencil: Some(wgpu::DepthStencilState {
            format: DEPTH,
            depth_compare: Some(wgpu::CompareFunction::Less),
            depth_write_enabled: Some(true),
            bias: Default::default(),
            stencil: Default::default(),
        }),
        multisample: wgpu::MultisampleState { count: SAMPLES, ..Default::default() },
        multiview_mask: None,
        cache: None,
    })
}

fn save(device: &wgpu::Device, queue: &wgpu::Queue, texture: &wgpu::Texture) -> Outcome {
    let [width, height] = SIZE;
    let buffer = &device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: u64::from(4 * width * height),
        usage: wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::MAP_READ,
        mapped_at_creation: false,
    });
    let layout =
        wgpu::TexelCopyBufferLayout { bytes_per_row: Some(4 * width), ..Default::default() };
    let mut encoder = device.create_command_encoder(&Default::default());
    encoder.copy_texture_to_buffer(
        texture.as_image_copy(),
        wgpu::TexelCopyBufferInfo { buffer, layout },
        texture.size(),
    );
    encoder.map_buffer_on_submit(buffer, wgpu::MapMode::Read, .., drop);
    queue.submit([encoder.finish()]);
    device.poll(wgpu::PollType::wait_indefinitely())?;
    image::save_buffer(
        "embed.png",
        &buffer.get_mapped_range(..)?,
        width,
        height,
        image::ColorType::Rgba8,
    )?;
    println!("wrote embed.png");
    Ok(())
}
