//! Keeps the windows of `overlay::windows` in one texture, for `shaders/overlays/fill.wgsl`.

use encase::ShaderType;
use glam::{DVec2, UVec2, Vec2, Vec4};
use wgpu::{BindingResource, BufferUsages, TextureFormat, TextureUsages};

use crate::overlay::clip::Rectangle;
use crate::overlay::pieces::Gauge;
use crate::overlay::placed::Fill;
use crate::overlay::windows::{LEVELS, LOWEST_LEVEL, REACH_TEXELS, WINDOW_TEXELS, Window};
use crate::render::device::resources::{buffer, group, texture_descriptor, write_texels};
use crate::render::draw::variant::fill_layout;
use crate::render::scene::{Scene, uniforms};

/// The windows across and down the texture.
const SLOTS: UVec2 = UVec2::new(4, 3);
const WINDOWS: usize = (SLOTS.x * SLOTS.y) as usize;

#[derive(ShaderType)]
pub(crate) struct Windows {
    /// For each level from the lowest: what metres from the eye are multiplied by, and what is added,
    /// to give a place in the texture. A pixel reads no other uniform, since llvmpipe is slow at that.
    maps: [Vec4; LEVELS as usize],
    cell_m: Vec2,
}

pub(super) struct Fills {
    pub group: wgpu::BindGroup,
    uniform: wgpu::Buffer,
    texture: wgpu::Texture,
    /// What each slot holds, and whether that is one colour.
    slots: [Option<(Window, bool)>; WINDOWS],
}

impl Fills {
    pub fn new(device: &wgpu::Device) -> Self {
        let usage = BufferUsages::UNIFORM | BufferUsages::COPY_DST;
        let uniform = buffer(device, "windows", Windows::min_size().get() as usize, usage);
        let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST;
        let descriptor =
            texture_descriptor("fills", SLOTS * WINDOW_TEXELS, TextureFormat::Rgba8Unorm, usage);
        let texture = device.create_texture(&descriptor);
        let view = texture.create_view(&Default::default());
        let resources = [uniform.as_entire_binding(), BindingResource::TextureView(&view)];
        Self {
            group: group(device, &fill_layout(device), resources),
            uniform,
            texture,
            slots: [None; WINDOWS],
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
            let (window, slot) =
                (Window::round(eye_m, level), level.rem_euclid(WINDOWS as i32) as u32);
            let corner = UVec2::new(slot % SLOTS.x, slot / SLOTS.x) * WINDOW_TEXELS;
            let held = &mut self.slots[slot as usize];
            held.take_if(|held| held.0 != window);
            let &mut (_, is_plain) = held.get_or_insert_with(|| {
                let texels = window.paint(fills, cell_m, &shifts);
                let size = UVec2::splat(texels.len().isqrt() as u32);
                uploaded += write_texels(&scene.queue, &self.texture, [corner, size], &texels);
                (window, texels.len() == 1)
            });
            let (scale, offset) = match is_plain {
                true => (0.0, DVec2::splat(0.5)),
                false => (2_f32.powi(-level), window.texel(eye_m)),
            };
            let (offset, all) = (offset + corner.as_dvec2(), (SLOTS * WINDOW_TEXELS).as_vec2());
            maps.push(Vec4::from((scale / all, offset.as_vec2() / all)));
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
}
