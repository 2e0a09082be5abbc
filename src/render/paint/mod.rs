//! All that colours a view beyond `plain`: bind group 2, the sky and the legend.
//!
//! Each resource is made when a shading first needs it, so `plain` pays for none of them.

mod grain;
mod legend;
mod lettering;
mod light_map;
pub(crate) mod overlay;
pub(crate) mod uniform;

use std::collections::HashMap;

use encase::ShaderType;
use glam::{DVec2, UVec2};
use wgpu::{BindingResource, BufferUsages, FilterMode, TextureUsages, TextureView};

use super::device::resources::{
    UNIFORM, buffer, extent, group, group_layout, texture_binding, texture_descriptor,
};
use super::device::{RenderError, shaders};
use super::draw::pipelines::Variant;
use super::scene::{Cache, Scene, uniforms};
use super::settings::{Settings, Shading};
use crate::geo::Camera;
use crate::imagery::{Fitted, Imagery, Raster};
use legend::Legend;
use light_map::LightMap;
use overlay::Overlay;
use uniform::Paint;

const PAINT: &str = include_str!("../../../shaders/paint/paint.wgsl");
const AIR: &str = include_str!("../../../shaders/paint/air.wgsl");
const LOOKUP: &str = include_str!("../../../shaders/paint/lookup.wgsl");
const NATURAL: &str = include_str!("../../../shaders/paint/natural.wgsl");
const MAPS: &str = include_str!("../../../shaders/paint/maps.wgsl");
const DEBUG: &str = include_str!("../../../shaders/paint/debug.wgsl");
const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba8Unorm;

/// Each shading that shares its file with others, by the name of its switch.
pub(crate) const SWITCHES: [(&str, Shading); 8] = [
    ("HILLSHADE", Shading::Hillshade),
    ("ELEVATION", Shading::Elevation),
    ("SLOPE", Shading::Slope),
    ("CONTOURS", Shading::Contours),
    ("LEVELS", Shading::Levels),
    ("MORPH", Shading::Morph),
    ("ERROR", Shading::Error),
    ("PAGES", Shading::Pages),
];

/// The shaders that supply `shade`.
pub(crate) fn shaders(variant: &Variant) -> &'static [&'static str] {
    use Shading::*;
    match variant.shading {
        Plain if !variant.draped => &[shaders::PLAIN],
        Plain => &[PAINT, LOOKUP, shaders::PLAIN],
        Natural => &[PAINT, LOOKUP, AIR, NATURAL],
        Hillshade | Elevation | Slope | Contours => &[PAINT, LOOKUP, MAPS],
        Levels | Morph | Error | Pages => &[PAINT, LOOKUP, DEBUG],
    }
}

/// Of bind group 2.
pub(crate) fn layout(device: &wgpu::Device) -> wgpu::BindGroupLayout {
    let texture = texture_binding(Default::default());
    let sampler = wgpu::BindingType::Sampler(wgpu::SamplerBindingType::Filtering);
    let types = [UNIFORM, texture, texture, texture, texture, texture, sampler];
    group_layout(device, wgpu::ShaderStages::VERTEX_FRAGMENT, &types)
}

/// Imagery on the GPU, which views share.
#[derive(Clone)]
pub(crate) struct Drape {
    view: TextureView,
    /// In cells.
    corners: [DVec2; 2],
}

impl Drape {
    pub fn new(scene: &Scene, imagery: &Imagery) -> Result<Self, RenderError> {
        let Fitted { raster, corners } = imagery.fit(scene.layout.shape, scene.terrain.georef())?;
        let widest = scene.device.limits().max_texture_dimension_2d;
        let halve = |last: &Raster| (last.size != UVec2::ONE).then(|| last.halved());
        let mipmaps = std::iter::successors(Some(raster), halve);
        let fitting: Vec<_> = mipmaps.filter(|map| map.size.max_element() <= widest).collect();
        Ok(Self { view: upload(scene, "imagery", &fitting), corners })
    }
}

/// One view's resources.
#[derive(Default)]
pub(crate) struct Painter {
    pub drape: Option<Drape>,
    fixed: Option<Fixed>,
    /// With the grain.
    light: Option<(LightMap, TextureView)>,
    /// For a picture of this height: the ramp and the panel.
    legend: Option<((Legend, u32), [TextureView; 2])>,
    /// With the textures that it binds.
    group: Option<([TextureView; 5], wgpu::BindGroup)>,
    pipelines: HashMap<(Overlay, Variant), wgpu::RenderPipeline>,
    overlay: Option<wgpu::RenderPipeline>,
}

struct Fixed {
    uniform: wgpu::Buffer,
    blank: TextureView,
    anisotropic: wgpu::Sampler,
}

impl Fixed {
    fn new(scene: &Scene) -> Self {
        let usage = BufferUsages::UNIFORM | BufferUsages::COPY_DST;
        Self {
            uniform: buffer(&scene.device, "paint", Paint::min_size().get() as usize, usage),
            blank: upload(scene, "blank", &[Raster::blank()]),
            anisotropic: scene.device.create_sampler(&wgpu::SamplerDescriptor {
                mag_filter: FilterMode::Linear,
                min_filter: FilterMode::Linear,
                mipmap_filter: wgpu::MipmapFilterMode::Linear,
                anisotropy_clamp: 8,
                ..Default::default()
            }),
        }
    }
}

impl Painter {
    /// Call it once the frame's pages are in. Returns the bytes uploaded.
    pub fn prepare(
        &mut self,
        scene: &Scene,
        cache: &Cache,
        settings: &Settings,
        camera: &Camera,
        variant: &Variant,
    ) -> u64 {
        if !variant.is_painted() {
            (self.group, self.overlay) = (None, None);
            return 0;
        }
        let (shape, heights) = (scene.layout.shape, scene.terrain.statistics());
        let picture = settings.observer.unwrap_or(*camera);
        let mut paint = Paint::new(settings, &picture, shape, &heights);
        let (mut uploaded, mut overlay) = (Paint::min_size().get(), None);
        if settings.shading == Shading::Natural {
            let conditions = uniform::conditions(settings, &heights);
            let (light, _) = self.light.get_or_insert_with(|| {
                let grain = upload(scene, "grain", std::slice::from_ref(&*grain::GRAIN));
                (LightMap::new(scene, cache, conditions), grain)
            });
            uploaded += light.update(scene, cache, conditions);
            overlay = settings.sky.then_some(Overlay::Sky);
        }
        if let Some(legend) = Legend::of(settings, &heights) {
            let key = (legend, picture.size_px.y);
            self.legend.take_if(|(drawn, _)| *drawn != key);
            let (_, [_, panel]) = self.legend.get_or_insert_with(|| {
                (key, [legend.ramp(), legend.panel(key.1)].map(|it| upload(scene, "legend", &[it])))
            });
            let size_px = UVec2::new(panel.texture().width(), panel.texture().height());
            let fits = paint.place_legend(size_px, picture.size_px);
            overlay = (fits && settings.legend).then_some(Overlay::Legend);
            paint.range = legend.range();
        }
        if let Some(drape) = &self.drape {
            paint.place_imagery(drape.corners, shape, camera.eye);
        }
        self.overlay = overlay.map(|overlay| {
            let known = self.pipelines.entry((overlay, *variant));
            known.or_insert_with(|| overlay.pipeline(scene, variant)).clone()
        });
        self.upload(scene, &paint);
        uploaded
    }

    fn upload(&mut self, scene: &Scene, paint: &Paint) {
        let fixed = self.fixed.get_or_insert_with(|| Fixed::new(scene));
        scene.queue.write_buffer(&fixed.uniform, 0, &uniforms::bytes(paint));
        let views = [
            self.light.as_ref().map(|(light, _)| &light.view),
            self.light.as_ref().map(|(_, grain)| grain),
            self.legend.as_ref().map(|(_, [ramp, _])| ramp),
            self.legend.as_ref().map(|(_, [_, panel])| panel),
            self.drape.as_ref().map(|drape| &drape.view),
        ]
        .map(|view| view.unwrap_or(&fixed.blank).clone());
        if self.group.as_ref().is_none_or(|(bound, _)| *bound != views) {
            let resources = std::iter::once(fixed.uniform.as_entire_binding())
                .chain(views.iter().map(BindingResource::TextureView))
                .chain([BindingResource::Sampler(&fixed.anisotropic)]);
            let group = group(&scene.device, &layout(&scene.device), resources);
            self.group = Some((views, group));
        }
    }

    /// Before the ground is drawn.
    pub fn bind(&self, pass: &mut wgpu::RenderPass) {
        if let Some((_, group)) = &self.group {
            pass.set_bind_group(2, group, &[]);
        }
    }

    /// After it, so that the sky is worked out only where it shows.
    pub fn draw_overlay(&self, pass: &mut wgpu::RenderPass) {
        if let Some(pipeline) = &self.overlay {
            pass.set_pipeline(pipeline);
            self.bind(pass);
            pass.draw(0..4, 0..1);
        }
    }

    pub fn draw_calls(&self) -> u32 {
        self.overlay.is_some().into()
    }
}

fn upload(scene: &Scene, label: &str, mipmaps: &[Raster]) -> TextureView {
    let usage = TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST;
    let mut descriptor = texture_descriptor(label, mipmaps[0].size, FORMAT, usage);
    descriptor.mip_level_count = mipmaps.len() as u32;
    let texture = scene.device.create_texture(&descriptor);
    for (map, level) in mipmaps.iter().zip(0..) {
        write_texels(&scene.queue, &texture, level, [UVec2::ZERO, map.size], &map.rgba);
    }
    texture.create_view(&Default::default())
}

/// In bands, because a device's buffers may be smaller than its textures.
fn write_texels(
    queue: &wgpu::Queue,
    texture: &wgpu::Texture,
    mip_level: u32,
    [at, size]: [UVec2; 2],
    texels: &[[u8; 4]],
) {
    const ROWS: usize = 1024;
    for (band, y) in texels.chunks(ROWS * size.x as usize).zip((at.y..).step_by(ROWS)) {
        let origin = wgpu::Origin3d { x: at.x, y, z: 0 };
        queue.write_texture(
            wgpu::TexelCopyTextureInfo { origin, mip_level, ..texture.as_image_copy() },
            band.as_flattened(),
            wgpu::TexelCopyBufferLayout { bytes_per_row: Some(4 * size.x), ..Default::default() },
            extent(size.with_y(band.len() as u32 / size.x)),
        );
    }
}
