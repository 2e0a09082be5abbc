//! Keeps the windows of `overlay::windows` in one texture, for `shaders/overlays/fill.wgsl`.

use encase::ShaderType;
use glam::{DVec2, UVec2, Vec2, Vec4};
use wgpu::{BindingResource, BufferUsages, TextureFormat, TextureUsages};

use crate::overlay::clip::Rectangle;
use crate::overlay::pieces::Gauge;
use crate::overlay::placed::Fill;
use crate::overlay::windows::{LEVELS, LOWEST_LEVEL, REACH_TEXELS, WINDOW_TEXELS, Window};
use crate::render::device::resources::{buffer, group, texture_descriptor, write_layer};
use crate::render::draw::variant::fill_layout;
use crate::render::scene::{Scene, uniforms};

/// Each has a layer of the texture. OpenGL would take a multiple of six for cube maps.
const WINDOWS: usize = 13;

#[derive(ShaderType)]
pub(crate) struct Windows {
    /// For each level from the lowest: the eye's place in the layer that serves it, what a metre is in
    /// that, and which layer it is. A pixel reads no other uniform, since llvmpipe is slow at that.
    maps: [Vec4; LEVELS as usize],
    cell_m: Vec2,
}

pub(super) struct Fills {
    pub group: wgpu::BindGroup,
    uniform: wgpu::Buffer,
    texture: wgpu::Texture,
    /// What each layer holds. A window of one colour has only its first texel written.
    layers: [Option<(Window, bool)>; WINDOWS],
}

impl Fills {
    pub fn new(device: &wgpu::Device) -> Self {
        let usage = BufferUsages::UNIFORM | BufferUsages::COPY_DST;
        let uniform = buffer(device, "windows", Windows::min_size().get() as usize, usage);
        let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST;
        let size = UVec2::splat(WINDOW_TEXELS);
        let mut descriptor = texture_descriptor("fills", size, TextureFormat::Rgba8Unorm, usage);
        descriptor.size.depth_or_array_layers = WINDOWS as u32;
        let texture = device.create_texture(&descriptor);
        let view = texture.create_view(&Default::default());
        let wrapping = device.create_sampler(&wgpu::SamplerDescriptor {
            address_mode_u: wgpu::AddressMode::Repeat,
            address_mode_v: wgpu::AddressMode::Repeat,
            mag_filter: wgpu::FilterMode::Linear,
            min_filter: wgpu::FilterMode::Linear,
            ..Default::default()
        });
        let resources = [
            uniform.as_entire_binding(),
            BindingResource::TextureView(&view),
            BindingResource::Sampler(&wrapping),
        ];
        Self {
            group: group(device, &fill_layout(device), resources),
            uniform,
            texture,
            layers: [None; WINDOWS],
        }
    }

    /// Paints the windows that the eye has moved. Returns the bytes uploaded.
    pub fn prepare(&mut self, scene: &Scene, fills: &[&Fill], gauge: &Gauge) -> u64 {
        let (view, cell_m, size) = (gauge.sight.flat(), gauge.cell_m, gauge.cells.as_dvec2());
        let eye_m = (view.eye_cell.as_dvec2() + view.eye_in_cell.as_dvec2()) * cell_m;
        let reach_m = eye_m.abs().max((size * cell_m - eye_m).abs()).max_element();
        let top = (reach_m / f64::from(REACH_TEXELS)).log2().ceil() as i32;
        let pixel_m = gauge.pixel_m(Rectangle { low: DVec2::ZERO, high: size });
        // Its texels are up to 2.8 px wide, as those of the others are where they serve.
        let finest = ((pixel_m.log2() + 0.5).ceil() as i32).clamp(top + 1 - WINDOWS as i32, top);
        let gap = scene.globe.as_ref().and_then(|globe| globe.chart.closures()[0]);
        let shifts = gap.map_or(vec![0.0], |gap| vec![-size.x - gap, 0.0, size.x + gap]);

        let (mut maps, mut uploaded) = (Vec::new(), 0);
        for level in finest..=top {
            let (window, layer) = (Window::round(eye_m, level), level.rem_euclid(WINDOWS as i32));
            uploaded +=
                self.hold(scene, (window, layer as usize), |it| it.paint(fills, cell_m, &shifts));
            let side = f64::from(WINDOW_TEXELS);
            let per_m = 2_f64.powi(-level) / side;
            let (eye, per_m) = match self.layers[layer as usize] {
                Some((_, true)) => (DVec2::splat(0.5 / side), 0.0),
                _ => ((eye_m * per_m).fract_gl(), per_m),
            };
            maps.push(Vec4::from((eye.as_vec2(), per_m as f32, layer as f32)));
        }
        let serving =
            |i: usize| maps[((LOWEST_LEVEL + i as i32).clamp(finest, top) - finest) as usize];
        let bytes = uniforms::bytes(&Windows {
            maps: std::array::from_fn(serving),
            cell_m: cell_m.as_vec2(),
        });
        scene.queue.write_buffer(&self.uniform, 0, &bytes);
        uploaded + bytes.len() as u64
    }

    /// Paints what a layer lacks of a window. Returns the bytes uploaded.
    fn hold(
        &mut self,
        scene: &Scene,
        (window, layer): (Window, usize),
        paint: impl Fn(Window) -> Vec<[u8; 4]>,
    ) -> u64 {
        let held = &mut self.layers[layer];
        if held.is_some_and(|(held, _)| held == window) {
            return 0;
        }
        let painted = held.filter(|(_, is_plain)| !is_plain).map(|(held, _)| held);
        let parts = Vec::from_iter(window.parts(painted).into_iter().map(|it| (it, paint(it))));
        let area = parts.iter().map(|(part, _)| part.size.element_product()).sum::<u32>();
        let is_plain = area == window.size.element_product()
            && parts.iter().all(|(_, texels)| texels[..] == parts[0].1[..1]);
        *held = Some((window, is_plain));
        let write = |part, texels: &[[u8; 4]]| {
            write_layer(&scene.queue, &self.texture, layer as u32, part, texels)
        };
        if is_plain {
            return write([UVec2::ZERO, UVec2::ONE], &parts[0].1);
        }
        let write_part = |(part, mut texels): (Window, Vec<_>)| {
            texels.resize(part.size.element_product() as usize, texels[0]);
            write([part.corner(), part.size], &texels)
        };
        parts.into_iter().map(write_part).sum()
    }
}
