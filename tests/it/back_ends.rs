//! What users can ask for looks the same on every back end, and validation has nothing to say.

use std::collections::HashSet;
use std::ops::ControlFlow;

use geomip::glam::DVec3;
use geomip::glam::dcamera::rh::{proj, view};
use geomip::{
    Camera, GeoPose, Gpu, Ground, Imagery, Method, Offscreen, ReadOptions, Renderer, Select,
    Shading, Terrain, Voids,
};
use image::{GenericImage, RgbaImage};
use wgpu::{Backends, TextureFormat};

use crate::application::Application;
use crate::picture::{SIZE, hostile, poses, validated, write_world};

const BACK_ENDS: [Backends; 2] = if cfg!(windows) {
    [Backends::DX12, Backends::VULKAN]
} else if cfg!(target_os = "macos") {
    [Backends::METAL; 2]
} else {
    [Backends::VULKAN, Backends::GL]
};
const METHODS: [Method; 4] = [Method::Geomip, Method::Full, Method::Tin, Method::Pdt];
const SHADINGS: [Shading; 10] = {
    use Shading::*;
    [Natural, Plain, Hillshade, Elevation, Slope, Contours, Levels, Morph, Error, Pages]
};

/// A method, a shading and the switches, as numbers.
type Choices = [usize; 9];
const SWITCHES: [&str; 7] =
    ["antialias", "imagery", "holes", "cpu", "pack", "embedded", "wireframe"];

fn pairs(row: Choices) -> impl Iterator<Item = [usize; 4]> {
    (0..row.len()).flat_map(move |a| (0..a).map(move |b| [a, row[a], b, row[b]]))
}

/// The defaults, and then each method in each shading, switched so that any two choices meet.
fn combinations() -> Vec<Choices> {
    let row = |number: usize, bits: usize| {
        std::array::from_fn(|i| {
            [number / 10, number % 10].get(i).copied().unwrap_or_else(|| bits >> (i - 2) & 1)
        })
    };
    let (mut rows, mut met) = (vec![row(0, 1)], HashSet::new());
    for number in 1..METHODS.len() * SHADINGS.len() {
        met.extend(pairs(rows[number - 1]));
        let news = |row: &Choices| pairs(*row).filter(|pair| !met.contains(pair)).count();
        rows.extend((0..128).map(|bits| row(number, (bits + 37 * number) % 128)).max_by_key(news));
    }
    met.extend(pairs(rows[rows.len() - 1]));
    assert!(
        (0..40 * 128).flat_map(|i| pairs(row(i / 128, i % 128))).all(|pair| met.contains(&pair))
    );
    rows
}

/// Without and with holes, each in memory and packed.
fn terrains(folder: &std::path::Path) -> [[Terrain; 2]; 2] {
    let whole = hostile([300, 200], [32.0; 2], 4);
    [false, true].map(|holes| {
        let height = |i: u32| {
            let [x, z] = [i % 300, i / 300].map(f64::from);
            let is_hole = holes && (x - 90.0).hypot(z - 150.0) < 30.0;
            if is_hole { f32::NAN } else { whole.height_at(32.0 * x, 32.0 * z).unwrap().unwrap() }
        };
        let (heights, file) =
            ((0..300 * 200).map(height).collect::<Vec<_>>(), folder.join("a.r32"));
        std::fs::write(&file, bytemuck::cast_slice(&heights)).unwrap();
        let options = ReadOptions::default().raw("300x200:f32le".parse().unwrap());
        let options = options.spacing_m([32.0; 2]).height_scale(1.0).voids(Voids::Holes);
        let pack = folder.join(format!("{holes}.gmip"));
        let packed = Terrain::pack(&[&file], &options, pack, |_| ControlFlow::Continue(()));
        [Terrain::open_with(&[file], &options).unwrap(), packed.unwrap()]
    })
}

fn draw(
    gpu: &Gpu,
    terrains: &[[Terrain; 2]; 2],
    [method, shading, switches @ ..]: Choices,
) -> RgbaImage {
    let [antialias, imagery, holes, cpu, pack, embedded, wireframe] = switches.map(|on| on == 1);
    let terrain = &terrains[usize::from(holes)][usize::from(pack)];
    let application = Application {
        color: TextureFormat::Rgba8UnormSrgb,
        depth: TextureFormat::Depth24Plus,
        samples: if antialias { 4 } else { 1 },
        reversed: false,
    };
    let globe = terrain.globe().ok();
    let ground = if globe.is_some() { Ground::Globe } else { Ground::Flat };
    let builder = Renderer::builder(terrain).method(METHODS[method]).ground(ground);
    let mut renderer = builder.build(&gpu.device, &gpu.queue, application.targets()).unwrap();
    let settings = &mut renderer.settings;
    (settings.shading, settings.wireframe, settings.complete) =
        (SHADINGS[shading], wireframe, true);
    settings.select = if cpu { Select::Cpu } else { Select::Gpu };
    if imagery {
        let pixel = |i: u32| {
            [(i % 64 * 4) as u8, 200 - 150 * ((i / 8 + i / 512) % 2) as u8, (i / 16) as u8, 255]
        };
        let rgba: Vec<_> = (0..64 * 64).flat_map(pixel).collect();
        renderer.set_imagery(Some(&Imagery::from_rgba([64, 64], &rgba).unwrap())).unwrap();
    }
    let mut pose = poses(terrain, 1.0)[3];
    pose.eye = DVec3::new(-300.0, 2200.0, 7500.0);
    let (mut camera, mut up, mut scale) = (Camera::new(pose, SIZE), DVec3::Y, 1.0);
    if let Some(globe) = globe {
        // With the seam, a pole, the terminator and the limb in view.
        pose = globe.pose(GeoPose::new(170.0, 55.0, 3e6, 20.0, -62.0));
        (camera, up, scale) = (globe.camera(pose, SIZE), pose.eye.normalize(), 1e3);
        renderer.settings.sun_place = Some([170.0, 55.0].into());
    }
    let rgba = if embedded {
        let world_from_view = view::look_at_mat4(pose.eye, pose.target, up).inverse();
        let lens = proj::directx::perspective(
            1.0,
            SIZE.x as f64 / SIZE.y as f64,
            100.0 * scale,
            3e4 * scale,
        );
        renderer.prepare(&Camera::from_matrices(world_from_view, lens, SIZE)).unwrap();
        application.frame(gpu, |pass| renderer.draw(pass))
    } else {
        let mut target = Offscreen::new(gpu, SIZE).unwrap();
        if antialias {
            target = target.antialiased(false);
        }
        target.render(&mut renderer, &camera).unwrap();
        target.rgba().unwrap()
    };
    RgbaImage::from_vec(SIZE.x, SIZE.y, rgba).unwrap()
}

/// The share of blocks of 4 × 4 pixels that differ. Rasterisers may part ways within one.
fn difference(pictures: [&RgbaImage; 2]) -> f64 {
    let [a, b] = pictures.map(|it| image::imageops::thumbnail(it, SIZE.x / 4, SIZE.y / 4));
    let differs =
        |(a, b): &(&[u8], &[u8])| a.iter().zip(*b).take(3).any(|(a, b)| a.abs_diff(*b) > 16);
    a.chunks(4).zip(b.chunks(4)).filter(differs).count() as f64 / (a.len() / 4) as f64
}

#[test]
fn every_pair_of_choices_looks_the_same_on_two_back_ends() {
    let folder = tempfile::tempdir().unwrap();
    compare("combinations", &terrains(folder.path()), combinations());
}

/// The two methods that have a globe, in every shading.
#[test]
fn the_globe_looks_the_same_on_two_back_ends() {
    let folder = tempfile::tempdir().unwrap();
    let file = write_world(folder.path(), 300, "EPSG:4326").unwrap();
    let terrains = [false, true].map(|holes| {
        if holes {
            let mut bytes = std::fs::read(&file).unwrap();
            let rows = bytes.chunks_mut(4 * 300).skip(22).take(8);
            rows.for_each(|row| row[4 * 280..].fill(0xff));
            std::fs::write(&file, bytes).unwrap();
        }
        let (options, pack) = (
            ReadOptions::default().voids(Voids::Holes),
            file.with_file_name(format!("{holes}.gmip")),
        );
        let packed = Terrain::pack(&[&file], &options, pack, |_| ControlFlow::Continue(()));
        [Terrain::open_with(&[&file], &options).unwrap(), packed.unwrap()]
    });
    compare("globes", &terrains, combinations().into_iter().filter(|row| row[0] < 2).collect());
}

/// Each back end's pictures are left side by side in `target/tmp/`, under `sheet_name`.
fn compare(sheet_name: &str, terrains: &[[Terrain; 2]; 2], rows: Vec<Choices>) {
    let [one, other] = BACK_ENDS.map(|backends| {
        let gpu = validated(backends);
        let pictures: Vec<_> = rows.iter().map(|&row| draw(&gpu, terrains, row)).collect();
        let mut sheet = RgbaImage::new(5 * SIZE.x, 8 * SIZE.y);
        for (picture, i) in pictures.iter().zip(0..) {
            sheet.copy_from(picture, i % 5 * SIZE.x, i / 5 * SIZE.y).unwrap();
        }
        let name = gpu.adapter.get_info().backend;
        sheet.save(format!("{}/{sheet_name}-{name}.png", env!("CARGO_TARGET_TMPDIR"))).unwrap();
        pictures
    });
    let mut faults = Vec::new();
    for (i, [method, shading, switches @ ..]) in rows.into_iter().enumerate() {
        let [between, to_next] = [i, (i + 1) % one.len()].map(|j| difference([&one[i], &other[j]]));
        if between > 0.005 || to_next < 0.05 {
            let on = SWITCHES.iter().zip(switches).filter(|(_, on)| *on == 1).map(|(name, _)| name);
            let what = (METHODS[method], SHADINGS[shading], on.collect::<Vec<_>>());
            faults.push(format!(
                "{i} {what:?}: {between:.4} differs, and {to_next:.4} from the next"
            ));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

/// Runs itself again, with a shader that naga turns into invalid SPIR-V.
#[test]
#[cfg(target_os = "linux")]
fn a_message_from_the_validation_layer_fails_a_test() {
    if std::env::var_os("PLANT_A_FAULT").is_none() {
        let mut again = std::process::Command::new(std::env::current_exe().unwrap());
        again.arg("a_message_from_the_validation_layer").env("PLANT_A_FAULT", "1");
        let output = again.output().unwrap();
        let printed = String::from_utf8_lossy(&output.stdout);
        return assert!(!output.status.success() && printed.contains("SampleMask"), "{printed}");
    }
    let Gpu { device, .. } = validated(Backends::VULKAN);
    let code = "@vertex fn place() -> @builtin(position) vec4f { return vec4f(); }
        @fragment fn cover() -> @builtin(sample_mask) u32 { return 1u; }";
    let source = wgpu::ShaderSource::Wgsl(code.into());
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
    let (entry_point, options) = (None, Default::default);
    _ = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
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
            targets: &[],
        }),
        depth_stencil: Some(wgpu::DepthStencilState {
            format: TextureFormat::Depth32Float,
            depth_write_enabled: Some(true),
            depth_compare: Some(wgpu::CompareFunction::Less),
            stencil: Default::default(),
            bias: Default::default(),
        }),
        multisample: wgpu::MultisampleState { count: 4, ..Default::default() },
        primitive: Default::default(),
        multiview_mask: None,
        layout: None,
        cache: None,
        label: None,
    });
}
