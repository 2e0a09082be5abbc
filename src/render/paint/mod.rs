//! All that colours a view beyond `plain`: the paint's bind group, the sky, the sides and the legend.
//!
//! Each resource is made when a shading first needs it, so `plain` pays for none of them.

mod climate;
pub(crate) mod credit;
pub(crate) mod drape;
mod drape_atlas;
mod grain;
mod legend;
mod lettering;
pub(crate) mod light;
pub(crate) mod look;
mod rota;
pub(crate) mod sides;
pub(crate) mod surround;
mod texture;
pub(crate) mod uniform;

use encase::ShaderType;
use glam::UVec2;
use wgpu::{BindingResource, BufferUsages, TextureView};

use crate::imagery::Raster;
use crate::render::device::resources::{buffer, group};
use crate::render::profile::Recording;
use crate::render::scene::outlook::Outlook;
use crate::render::scene::{Cache, Scene, uniforms};
use crate::render::settings::{Settings, Shading};
pub(crate) use drape::Drape;
use legend::Legend;
use light::{Light, Tools};
pub(crate) use look::{Look, layout};
use rota::Conditions;
use sides::Sides;
use texture::upload;
use uniform::Paint;

/// One view's resources.
#[derive(Default)]
pub(crate) struct Painter {
    fixed: Option<Fixed>,
    /// With the grain.
    light: Option<(Light, TextureView)>,
    /// For a picture of this height: the ramp and the panel.
    legend: Option<((Legend, u32), [TextureView; 2])>,
    /// With the textures that it binds.
    group: Option<([TextureView; 6], wgpu::BindGroup)>,
    /// Whether the sky or the legend is drawn.
    has_surround: bool,
    pub credit: credit::Credit,
    sides: Option<Sides>,
}

struct Fixed {
    uniform: wgpu::Buffer,
    blank: TextureView,
    no_imagery: [TextureView; 2],
}

impl Fixed {
    fn new(scene: &Scene) -> Self {
        let usage = BufferUsages::UNIFORM | BufferUsages::COPY_DST;
        Self {
            uniform: buffer(&scene.device, "paint", Paint::min_size().get() as usize, usage),
            blank: upload(&scene.device, &scene.queue, "blank", &Raster::blank()),
            no_imagery: drape_atlas::blanks(&scene.device),
        }
    }
}

impl Painter {
    /// Lights the pages in view that need it, or a few if the frame may lag. Unless the light
    /// `is_drawn` already, some may be left without any; then this returns false.
    pub fn light(
        &mut self,
        (scene, cache, tools): (&Scene, &Cache, &Tools),
        (settings, outlook): (&Settings, &Outlook),
        [may_lag, is_drawn]: [bool; 2],
        into: &mut Recording,
    ) -> bool {
        let (device, slots) = (&scene.device, cache.atlas.size());
        let (light, _) =
            self.light.get_or_insert_with(|| (Light::new(device, slots), tools.grain.clone()));
        light.resize(device, into.encoder, slots);
        // An observer also sees the parts of tiles that reach out of the view.
        let all_round = settings.observer.map(|_| outlook.all_round());
        let shown = cache.residency.shown(all_round.as_ref().unwrap_or(outlook).sight());
        let wanted = Conditions::new(scene, settings, tools.snow_line_m, cache.residency.edits);
        let turn = light.turn(&shown, wanted, may_lag, is_drawn);
        light.record(scene, tools, &turn, into);
        into.stats.pending += turn.behind;
        turn.unlit == 0
    }

    /// Returns the bytes uploaded.
    pub fn prepare(
        &mut self,
        scene: &Scene,
        settings: &Settings,
        outlook: &Outlook,
        (look, has_tiles): (Look, bool),
        drape: Option<&Drape>,
        may_lag: bool,
    ) -> u64 {
        self.sides.take_if(|sides| sides.voids != scene.terrain.statistics().void_count);
        self.sides = look.has_sides.then(|| self.sides.take().unwrap_or_else(|| Sides::new(scene)));
        if !look.is_painted() {
            (self.group, self.has_surround) = (None, false);
            return 0;
        }
        let heights = scene.terrain.statistics();
        let picture = outlook.picture;
        let mut paint = Paint::new(scene, settings, outlook, &heights);
        self.has_surround = look.shading == Shading::Natural && settings.sky;
        if let Some(legend) = Legend::of(look.shading, settings, &heights, scene.layout.top) {
            let key = (legend, picture.size_px.y);
            self.legend.take_if(|(drawn, _)| *drawn != key);
            let (_, [ramp, panel]) = self.legend.get_or_insert_with(|| {
                (
                    key,
                    [legend.ramp(), legend.panel(key.1)]
                        .map(|it| upload(&scene.device, &scene.queue, "legend", &it)),
                )
            });
            let size_px = UVec2::new(panel.texture().width(), panel.texture().height());
            let fits = paint.place_legend(size_px, picture.size_px);
            // An irregular mesh has a colour for each patch, in the place of levels.
            let is_true = has_tiles || look.shading != Shading::Levels;
            self.has_surround = fits && settings.legend && is_true;
            (paint.range, paint.ramp_stops) = (legend.range(), ramp.texture().width() as f32);
        }
        paint.imagery = drape.map(|it| it.uniform(settings, outlook)).unwrap_or_default();
        self.upload(scene, &paint, drape.map(Drape::views));
        Paint::min_size().get()
            + self.sides.as_mut().map_or(0, |it| it.prepare(scene, outlook, may_lag))
    }

    fn upload(&mut self, scene: &Scene, paint: &Paint, imagery: Option<[TextureView; 2]>) {
        let fixed = self.fixed.get_or_insert_with(|| Fixed::new(scene));
        scene.queue.write_buffer(&fixed.uniform, 0, &uniforms::bytes(paint));
        let [pages, table] = imagery.as_ref().unwrap_or(&fixed.no_imagery);
        let views = [
            self.light.as_ref().map(|(light, _)| &light.views[0]),
            self.light.as_ref().map(|(_, grain)| grain),
            self.legend.as_ref().map(|(_, [ramp, _])| ramp),
            self.legend.as_ref().map(|(_, [_, panel])| panel),
            Some(pages),
            Some(table),
        ]
        .map(|view| view.unwrap_or(&fixed.blank).clone());
        if self.group.as_ref().is_none_or(|(bound, _)| *bound != views) {
            let resources = std::iter::once(fixed.uniform.as_entire_binding())
                .chain(views.iter().map(BindingResource::TextureView));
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
    pub fn draw_surround(&self, pass: &mut wgpu::RenderPass, pipeline: &wgpu::RenderPipeline) {
        if let Some((_, group)) = self.group.as_ref().filter(|_| self.has_surround) {
            pass.set_pipeline(pipeline);
            pass.set_bind_group(1, group, &[]);
            pass.draw(0..4, 0..1);
        }
    }

    /// After the sky, since they leave no depth that would keep it off.
    pub fn draw_sides(&self, pass: &mut wgpu::RenderPass, pipeline: &wgpu::RenderPipeline) {
        if let Some(((_, group), sides)) = self.group.as_ref().zip(self.sides.as_ref()) {
            pass.set_pipeline(pipeline);
            pass.set_bind_group(1, group, &[]);
            sides.draw(pass);
        }
    }

    /// Whether the sides are still being found.
    pub fn is_pending(&self) -> bool {
        self.sides.as_ref().is_some_and(|sides| sides.is_pending)
    }

    pub fn draw_calls(&self) -> u32 {
        u32::from(self.has_surround) + u32::from(self.sides.as_ref().is_some_and(Sides::is_drawn))
    }
}
