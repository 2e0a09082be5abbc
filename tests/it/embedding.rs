//! The library in an application's own device, targets, camera and pass.

use std::process::Command;

use geomip::glam::dcamera::rh::{proj, view};
use geomip::glam::{DMat4, DVec3, UVec2};
use geomip::{Camera, RenderError, Renderer, Shading, Targets, Terrain};
use wgpu::TextureFormat::*;

use crate::application::{Application, texture};
use crate::picture::{GPU, SIZE, hostile};

const EYE: DVec3 = DVec3::new(1500.0, 900.0, 3900.0);
const ASPECT: f64 = SIZE.x as f64 / SIZE.y as f64;
/// The application's object is a level magenta square, as large as the terrain, at this height.
const POOL_M: f64 = -40.0;
const SIDE_M: f64 = 4000.0;

fn terrain() -> Terrain {
    hostile([201, 201], [20.0; 2], 5)
}

/// With some roll, which a pose cannot have.
fn camera(clip_from_view: DMat4) -> Camera {
    let view_from_world =
        view::look_at_mat4(EYE, DVec3::new(2000.0, 0.0, 1800.0), DVec3::new(0.2, 1.0, 0.0));
    Camera::from_matrices(view_from_world.inverse(), clip_from_view, SIZE)
}

impl Application {
    fn pool(self, camera: &Camera) -> wgpu::RenderPipeline {
        let matrix =
            camera.clip_from_world().as_mat4().to_cols_array().map(|n| format!("{n:?}")).join(",");
        let code = format!(
            "@vertex fn place(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f {{
                let at = vec2f(vec2(0x1au >> i, 0x34u >> i) & vec2(1u)) * {SIDE_M};
                return mat4x4f({matrix}) * vec4(at.x, {POOL_M}, at.y, 1.0);
            }}
            @fragment fn paint() -> @location(0) vec4f {{ return vec4(1.0, 0.0, 1.0, 1.0); }}"
        );
        let source = wgpu::ShaderSource::Wgsl(code.into());
        let module =
            &GPU.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
        let compare = [wgpu::CompareFunction::Less, wgpu::CompareFunction::Greater];
        let (entry_point, options, targets) = (None, Default::default, &[Some(self.color.into())]);
        GPU.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            vertex: wgpu::VertexState {
                module,
                entry_point,
                compilation_options: options(),
                buffers: &[],
            },
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point,
                compilation_options: options(),
                targets,
            }),
            multisample: wgpu::MultisampleState { count: self.samples, ..Default::default() },
            depth_stencil: Some(wgpu::DepthStencilState {
                depth_compare: Some(compare[usize::from(self.reversed)]),
                depth_write_enabled: Some(true),
                format: self.depth,
                stencil: Default::default(),
                bias: Default::default(),
            }),
            primitive: Default::default(),
            cache: None,
            multiview_mask: None,
            layout: None,
            label: None,
        })
    }
}

#[test]
fn an_object_depth_tests_against_the_ground_in_any_targets() {
    let terrain = terrain();
    let first =
        Renderer::new(&GPU.device, &GPU.queue, &terrain, Application::USUAL.targets()).unwrap();
    let off_centre = proj::directx::frustum(-12.0, 8.0, -6.0, 5.0, 10.0, 2e4);
    for (color, depth, samples, reversed, projection, shading) in [
        (
            Rgba8Unorm,
            Depth32Float,
            1,
            true,
            proj::directx::perspective_infinite_reverse(1.0, ASPECT, 0.1),
            Shading::Natural,
        ),
        (
            Bgra8UnormSrgb,
            Depth24Plus,
            4,
            false,
            proj::directx::perspective(1.0, ASPECT, 10.0, 2e4),
            Shading::Natural,
        ),
        (Rgba16Float, Depth24PlusStencil8, 4, false, off_centre, Shading::Plain),
        (
            Rgb10a2Unorm,
            Depth32Float,
            1,
            true,
            proj::directx::perspective(1.0, ASPECT, 2e4, 1.0),
            Shading::Plain,
        ),
    ] {
        let (application, camera) =
            (Application { color, depth, samples, reversed }, camera(projection));
        let mut ground = first.another_view(application.targets());
        (ground.settings.error_px, ground.settings.shading) = (0.25, shading);
        ground.prepare(&camera).unwrap();
        let pool = application.pool(&camera);
        let hides_the_ground = |i: u32| {
            let ray = camera.ray(UVec2::new(i % SIZE.x, i / SIZE.x).as_dvec2() + 0.5);
            let distance_m = (POOL_M - EYE.y) / ray.y;
            let DVec3 { x, z, .. } = EYE + ray * distance_m;
            let is_within = [x, z].iter().all(|metres| (0.0..SIDE_M).contains(metres));
            is_within
                && distance_m > 0.0
                && terrain.raycast(EYE, ray, distance_m).unwrap().is_none()
        };
        let expected: Vec<_> = (0..SIZE.element_product()).map(hides_the_ground).collect();
        let seen = expected.iter().filter(|&&seen| seen).count();
        assert!((8000..50_000).contains(&seen), "{seen}");
        for order in [[true, false], [false, true]] {
            let bytes = application.frame(&GPU, |pass| {
                for is_ground in order {
                    if is_ground {
                        ground.draw(pass);
                    } else {
                        pass.set_pipeline(&pool);
                        pass.draw(0..6, 0..1);
                    }
                }
            });
            let is_pool = |pixel: &[u8]| pixel[0].min(pixel[2]).saturating_sub(pixel[1]) > 110;
            let wrong = bytes
                .chunks(4)
                .zip(&expected)
                .filter(|(pixel, seen)| is_pool(pixel) != **seen)
                .count();
            assert!(wrong < seen / 40, "{application:?} {order:?}: {wrong} of {seen} pixels");
        }
    }
}

#[test]
fn views_of_one_terrain_share_a_pass_and_keep_their_own_detail() {
    let (terrain, application) = (terrain(), Application::USUAL);
    let build = || {
        let mut renderer =
            Renderer::new(&GPU.device, &GPU.queue, &terrain, application.targets()).unwrap();
        renderer.settings.shading = Shading::Levels;
        renderer
    };
    let cameras =
        [1.2, 0.3].map(|fov| camera(proj::directx::perspective_infinite_reverse(fov, ASPECT, 1.0)));
    let side_by_side = |mut views: [Renderer; 2]| {
        views.iter_mut().zip(&cameras).for_each(|(view, camera)| view.prepare(camera).unwrap());
        let bytes = application.frame(&GPU, |pass| {
            for (view, left) in views.iter().zip([0, SIZE.x / 2]) {
                pass.set_scissor_rect(left, 0, SIZE.x / 2, SIZE.y);
                view.draw(pass);
            }
        });
        (bytes, views.map(|mut view| view.finish().unwrap().triangles))
    };
    let first = build();
    let (shared, triangles) = side_by_side([first.another_view(application.targets()), first]);
    assert_ne!(triangles[0], triangles[1]);
    assert!((shared, triangles) == side_by_side([build(), build()]));
}

#[test]
fn a_mistake_is_an_error_and_not_a_panic_or_a_wrong_picture() {
    let (terrain, usual) = (terrain(), Application::USUAL.targets());
    let refused = |outcome: Result<(), RenderError>, cause: &str| {
        assert!(
            matches!(&outcome, Err(RenderError::Setting(message)) if message.contains(cause)),
            "{cause}: {outcome:?}"
        );
    };
    let build = |targets| Renderer::new(&GPU.device, &GPU.queue, &terrain, targets);
    refused(build(Targets::new(Depth32Float)).map(drop), "colour");
    refused(build(Targets::new(Rgba8Uint)).map(drop), "colour");
    refused(build(usual.depth(Rgba8Unorm)).map(drop), "depth");
    refused(build(usual.samples(3)).map(drop), "samples");

    assert!(matches!(geomip::Offscreen::new(&GPU, [u32::MAX; 2]), Err(RenderError::Limit(_))));

    let mut renderer = build(usual).unwrap();
    let good = proj::directx::perspective(1.0, ASPECT, 1.0, 1e4);
    for bad in [
        camera(proj::vulkan::perspective(1.0, ASPECT, 1.0, 1e4)),
        camera(proj::directx::orthographic(-1.0, 1.0, -1.0, 1.0, 1.0, 1e4)),
        camera(good).fov_degrees(200.0),
        Camera::from_matrices(DMat4::from_scale(DVec3::splat(2.0)), good, SIZE),
        Camera::from_matrices(DMat4::from_translation(DVec3::NAN), good, SIZE),
    ] {
        refused(renderer.prepare(&bad), "camera");
    }
    let (color, depth) = (texture(&GPU, Rgba8Unorm, 1), texture(&GPU, Depth32Float, 1));
    let small = Camera::from_matrices(DMat4::IDENTITY, good, SIZE / 2);
    refused(renderer.render(&small, &color, None, &depth), "192×108");
    refused(renderer.render(&camera(good), &depth, None, &color), "Targets");
    refused(renderer.render(&camera(good), &texture(&GPU, Rgba8Unorm, 4), None, &depth), "Targets");
    refused(renderer.render(&camera(good), &color, Some(&color), &depth), "resolve");
    renderer.render(&camera(good), &color, None, &depth).unwrap();

    fn crosses_threads(_: &(impl Send + Sync + std::fmt::Debug)) {}
    crosses_threads(&(terrain, renderer));
}

#[test]
fn without_default_features_there_is_no_window_interface_or_network() {
    let unwanted = |features: &[&str]| {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args("tree --offline --edges normal --prefix none".split(' ')).args(features);
        let tree = cargo.current_dir(env!("CARGO_MANIFEST_DIR")).output().unwrap();
        assert!(tree.status.success(), "{}", String::from_utf8_lossy(&tree.stderr));
        let tree = String::from_utf8(tree.stdout).unwrap();
        let names = [
            "winit",
            "x11",
            "egui",
            "epaint v",
            "arboard",
            "clap",
            "indicatif",
            "ureq",
            "http",
            "rustls",
        ];
        names.map(|name| tree.lines().any(|line| line.starts_with(name)).then_some(name))
    };
    assert_eq!(unwanted(&["--no-default-features"]), [None; 10]);
    assert!(!unwanted(&[]).contains(&None));
}

#[test]
fn a_frame_rate_is_held_on_a_device_without_timestamps() {
    let terrain = terrain();
    let mut studio = crate::picture::Studio::new(&terrain);
    studio.renderer.settings.target_fps = Some(10_000.0);
    let pose = crate::picture::poses(&terrain, 1.0)[1];
    let last = (0..20).map(|_| studio.draw(pose)).last().unwrap();
    assert!(last.passes.is_empty() && last.tolerance_px > 3.0, "{last:?}");
}
