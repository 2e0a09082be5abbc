//! Finds room for the names of the markers that can be seen, and keeps their pixels in a texture.

use std::collections::HashMap;

use bytemuck::{Pod, Zeroable};
use glam::{DVec3, UVec2, Vec2};
use wgpu::{BindingResource, BufferUsages, TextureFormat, TextureUsages};

use super::pipelines::names_layout;
use super::{MARKER_PX, Setting};
use crate::geo::Camera;
use crate::overlay::clip::Rectangle;
use crate::overlay::font::Fonts;
use crate::overlay::name::Name;
use crate::overlay::placed::Marker;
use crate::render::device::resources::{buffer, group, texture_descriptor, write_texels};
use crate::render::profile::FrameStats;

const LINE_PX: f32 = 19.0;
const LARGEST_SCALE: f32 = 4.0;
const SHEET_TEXELS: u32 = 2048;
/// The most markers in a frame that are tried for being in sight, and so the most names.
const MOST_TRIED: usize = 512;
/// A marker is in sight if the point this far over it is.
const LIFT_PX: f64 = 2.0;

/// A marker in the picture.
pub(super) struct Spot<'a> {
    pub marker: &'a Marker,
    pub fonts: &'a Fonts,
    pub point: DVec3,
    pub at_px: Vec2,
}

/// `Label` in `shaders/overlays/names.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Label {
    pub corner_px: Vec2,
    pub size_px: Vec2,
    pub first_texel: Vec2,
    /// Where the ground is to hide it, or else negative.
    pub depth: f32,
    pub padding: f32,
}

pub(super) struct Names {
    labels: wgpu::Buffer,
    sheet: wgpu::Texture,
    group: wgpu::BindGroup,
    count: u32,
    /// Where each marker's name is on the sheet, by the marker's address and the name's size.
    written: HashMap<(usize, UVec2), UVec2>,
    /// Where the next goes, and the end of the rows in use.
    next: UVec2,
    end_y: u32,
}

impl Names {
    pub fn new(device: &wgpu::Device) -> Self {
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_DST;
        let labels = buffer(device, "labels", MOST_TRIED * size_of::<Label>(), usage);
        let (size, usage) =
            (UVec2::splat(SHEET_TEXELS), TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST);
        let sheet = device.create_texture(&texture_descriptor(
            "names",
            size,
            TextureFormat::Rg8Unorm,
            usage,
        ));
        let view = sheet.create_view(&Default::default());
        let resources = [labels.as_entire_binding(), BindingResource::TextureView(&view)];
        let group = group(device, &names_layout(device), resources);
        Self {
            labels,
            sheet,
            group,
            count: 0,
            written: HashMap::new(),
            next: UVec2::ZERO,
            end_y: 0,
        }
    }

    pub fn prepare(
        &mut self,
        setting: &Setting,
        spots: &[Spot],
        scale: f32,
        stats: &mut FrameStats,
    ) {
        let (queue, chosen) = (&setting.scene.queue, choose(setting, spots, scale));
        let mut labels = Vec::new();
        // Once the sheet is full it starts afresh, with this frame's names alone.
        for is_fresh in [false, true] {
            let write = |(spot, name, label): &(&Spot, Name, Label)| {
                let first_texel = self.write(queue, spot.marker, name, stats)?.as_vec2();
                Some(Label { first_texel, ..*label })
            };
            labels = chosen.iter().map_while(write).collect();
            if is_fresh || labels.len() == chosen.len() {
                break;
            }
            (self.written, self.next, self.end_y) = Default::default();
        }
        self.count = labels.len() as u32;
        if self.count > 0 {
            queue.write_buffer(&self.labels, 0, bytemuck::cast_slice(&labels));
            stats.upload_bytes += size_of_val(&*labels) as u64;
            stats.draw_calls += 1;
        }
    }

    /// Where a name is on the sheet. `None` if there is no room for it.
    fn write(
        &mut self,
        queue: &wgpu::Queue,
        marker: &Marker,
        name: &Name,
        stats: &mut FrameStats,
    ) -> Option<UVec2> {
        let (size, address) = (name.size_px, std::ptr::from_ref(marker).addr());
        if let Some(&at) = self.written.get(&(address, size)) {
            return Some(at);
        }
        let at =
            if self.next.x + size.x > SHEET_TEXELS { UVec2::Y * self.end_y } else { self.next };
        if (at + size).max_element() > SHEET_TEXELS {
            return None;
        }
        (self.next, self.end_y) = (at + UVec2::X * size.x, self.end_y.max(at.y + size.y));
        stats.upload_bytes += write_texels(queue, &self.sheet, [at, size], &name.pixels());
        self.written.insert((address, size), at);
        Some(at)
    }

    pub fn draw(&self, pass: &mut wgpu::RenderPass, pipeline: &wgpu::RenderPipeline) {
        if self.count > 0 {
            pass.set_pipeline(pipeline);
            pass.set_bind_group(1, &self.group, &[]);
            pass.draw(0..6 * self.count, 0..1);
        }
    }
}

/// In the files' order, each name goes over its marker, or else beside or under it, where it
/// covers no other name and no marker that has one.
fn choose<'a>(
    setting: &Setting,
    spots: &'a [Spot],
    scale: f32,
) -> Vec<(&'a Spot<'a>, Name<'a>, Label)> {
    let picture = setting.settings.picture(setting.camera);
    let (mut chosen, mut taken, mut tried) = (Vec::new(), Vec::<Rectangle>::new(), 0);
    let radius_px = MARKER_PX * scale / 2.0;
    for spot in spots.iter().filter(|spot| !spot.marker.name.is_empty()) {
        let round = |middle: Vec2, half: Vec2| {
            Rectangle::round([middle - half, middle + half].map(Vec2::into))
        };
        let is_free = |part: &Rectangle| !taken.iter().any(|other| other.meets(part));
        if !is_free(&round(spot.at_px, Vec2::ZERO)) {
            continue;
        }
        let line = spot.marker.line.get_or_init(|| spot.fonts.set(&spot.marker.name));
        let name = Name::new(line, LINE_PX * scale.min(LARGEST_SCALE));
        let half = name.size_px.as_vec2() / 2.0;
        let sides = [Vec2::NEG_Y, Vec2::X, Vec2::NEG_X, Vec2::Y];
        let mut places =
            sides.into_iter().map(|side| round(spot.at_px + side * (half + radius_px), half));
        let Some(place) = places.find(is_free).filter(|_| name.size_px.x <= SHEET_TEXELS) else {
            continue;
        };
        if let Some(depth) = depth_of(setting, &picture, spot.point) {
            taken.extend([place, round(spot.at_px, Vec2::splat(radius_px))]);
            let (corner_px, size_px) = (place.low.as_vec2(), 2.0 * half);
            chosen.push((spot, name, Label { corner_px, size_px, depth, ..Label::zeroed() }));
        }
        tried += 1;
        if tried == MOST_TRIED {
            break;
        }
    }
    chosen
}

/// A label's depth, or `None` where the ground hides its marker. A ray over a pack may have to wait
/// for pages, so a frame that must not wait leaves the hiding to the depth test.
fn depth_of(
    Setting { scene, settings, .. }: &Setting,
    picture: &Camera,
    point: DVec3,
) -> Option<f32> {
    let (eye, exaggeration) = (picture.eye, f64::from(settings.exaggeration));
    let up = scene.globe.as_ref().map_or(DVec3::Y, |_| point.normalize());
    let way = point + up * (LIFT_PX * point.distance(eye) / picture.focal_px()) - eye;
    if scene.terrain.is_streamed() && !settings.complete {
        return Some(picture.clip_from_relative().project_point3(0.95 * way).z.max(0.0) as f32);
    }
    let hit = match &scene.globe {
        Some(globe) => globe.exaggerated(exaggeration).raycast(eye, way, way.length()),
        None => {
            let [eye, way] = [eye, way].map(|it| it.with_y(it.y / exaggeration));
            scene.terrain.raycast(eye, way, way.length())
        }
    };
    // A page that cannot be read is reported by those that draw it.
    hit.ok().flatten().is_none().then_some(-1.0)
}
