//! The steps of a frame, and what one view keeps on the GPU for them.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use encase::ShaderType;
use glam::{DMat4, DVec3, Vec3Swizzles};

use super::device::RenderError;
use super::device::later::Later;
use super::device::resources::buffer;
use super::draw::meshes::Irregular;
use super::draw::variant::Variant;
use super::draw::{Ground, Pipelines};
use super::overlays::{Marks, Overlays, Setting};
use super::paint::light::{self, Tools};
use super::paint::{Drape, Look, Painter};
use super::profile::{FrameStats, Profiler, Recording};
use super::scene::horizon::Horizon;
use super::scene::outlook::Outlook;
use super::scene::uniforms::{self, Frame};
use super::scene::{Cache, Scene};
use super::select::has_room;
use super::settings::{Morph, Select, Settings, Shading, Targets};
use crate::geo::Camera;
use crate::lod::{Globe, PAGE_CELLS, Rules, Sight};
use crate::stream::Pace;

/// What all the views of one terrain share.
pub(super) struct Shared {
    pub scene: Scene,
    /// Where meshes are drawn in the place of tiles.
    pub irregular: Option<Irregular>,
    pipelines: Mutex<HashMap<Variant, Arc<Later<Pipelines>>>>,
    light_tools: OnceLock<Later<Tools>>,
}

impl Shared {
    pub fn new(scene: Scene, irregular: Option<Irregular>) -> Self {
        Self { scene, irregular, pipelines: Mutex::default(), light_tools: OnceLock::new() }
    }

    /// Starts to compile them, the first time that they are asked for.
    pub fn pipelines(&self, variant: Variant) -> Arc<Later<Pipelines>> {
        let mut known = self.pipelines.lock().unwrap_or_else(PoisonError::into_inner);
        let start = || {
            let layout = self.scene.frame_layout.clone();
            Later::new(&self.scene.device, move |device| Pipelines::new(device, &layout, variant))
                .into()
        };
        known.entry(variant).or_insert_with(start).clone()
    }
}

/// What a frame is asked to show.
#[derive(Clone, Copy)]
pub(super) struct Order<'a> {
    pub camera: &'a Camera,
    pub settings: &'a Settings,
    pub targets: Targets,
    pub drape: Option<&'a Drape>,
    pub overlays: Option<&'a Arc<Overlays>>,
    pub when: Instant,
}

pub(super) struct View {
    pub shared: Arc<Shared>,
    pub ground: Ground,
    pub last: Option<Prepared>,
    frame_uniform: wgpu::Buffer,
    /// With the edition of the page table that it binds.
    frame_group: (u32, wgpu::BindGroup),
    painter: Painter,
    marks: Option<Marks>,
}

/// The frame that was prepared last.
pub(super) struct Prepared {
    pub pending: bool,
    pub pipelines: Pipelines,
    when: Instant,
    eye: DVec3,
    /// Where the clocks ran, if they did.
    clocked: Option<Select>,
    from_above: bool,
}

impl View {
    pub fn new(shared: Arc<Shared>) -> Self {
        let scene = &shared.scene;
        let usage = wgpu::BufferUsages::UNIFORM | wgpu::BufferUsages::COPY_DST;
        let size =
            Frame::min_size().get() + scene.globe.as_ref().map_or(0, |_| Globe::min_size().get());
        let frame_uniform = buffer(&scene.device, "frame", size as usize, usage);
        let mut cache = scene.cache();
        cache.residency.views += 1;
        let frame_group =
            (cache.atlas.table.edition, scene.frame_group(&frame_uniform, &cache.atlas));
        drop(cache);
        let ground = Ground::new(scene, shared.irregular.as_ref());
        let (painter, marks) = Default::default();
        Self { shared, ground, last: None, frame_uniform, frame_group, painter, marks }
    }

    /// Brings in pages, uploads the camera, selects and paints. What the GPU does of that is
    /// recorded in `encoder`.
    pub fn prepare(
        &mut self,
        order: &Order,
        encoder: &mut wgpu::CommandEncoder,
        profiler: &mut Profiler,
    ) -> Result<FrameStats, RenderError> {
        let (shared, Order { camera, settings, when, .. }) = (self.shared.clone(), *order);
        let (scene, mut cache) = (&shared.scene, shared.scene.cache());
        let since_last = self.last.as_ref().map_or(Duration::ZERO, |last| when - last.when);
        let elapsed = settings.frame_time.unwrap_or(since_last);
        let tolerance_px = profiler.pacer.tolerance_px(settings, camera);
        let outlook = Outlook::new(scene, camera, settings, tolerance_px);
        let (view, round) = (outlook.view, outlook.round.as_ref());

        let may_lag = !settings.complete && (settings.responsive || !cache.residency.is_instant());
        if self.last.is_none() {
            // They compile while the first pages load.
            self.start_compiling(order, &cache);
        }

        let start = Instant::now();
        self.load_pages(&mut cache, settings, outlook.sight(), elapsed, profiler);
        let mut stats = FrameStats { tolerance_px, ..cache.take_stats() };
        if let Some(drape) = order.drape.filter(|_| settings.shading.shows_imagery()) {
            drape.update(&mut cache, (settings, &outlook), (elapsed, start.elapsed()), &mut stats);
        }
        let above_ground = cache.residency.is_above_ground(&view);
        let horizon = (above_ground && settings.occludes())
            .then(|| outlook.horizon(scene, has_room(scene, &view, profiler)));
        let frame = self.frame(order, &cache, &outlook, elapsed, horizon.flatten());
        let mut bytes = uniforms::bytes(&frame);
        bytes.extend(round.iter().flat_map(|round| uniforms::bytes(&round.globe)));
        scene.queue.write_buffer(&self.frame_uniform, 0, &bytes);
        stats.upload_bytes += bytes.len() as u64;

        let frame_group = &self.frame_group.1.clone();
        let into = &mut Recording { frame_group, encoder, profiler, stats: &mut stats };
        match &mut self.ground {
            Ground::Mesh(meshes) => meshes.update(scene, camera, settings, into.stats)?,
            Ground::Tiles(tiles) => {
                let how = (settings.select, may_lag && self.last.is_some());
                tiles.selection.select(scene, &cache, (&frame, round), how, into)?;
                into.stats.draw_calls = scene.bins.len() as u32;
            }
        }
        let pipelines = self.paint(order, &cache, &outlook, may_lag, into)?;
        self.marks = order.overlays.map(|overlays| {
            let (outlook, ground, variant) = (&outlook, &self.ground, pipelines.variant);
            let clearance_m = cache.residency.clearance_m(&view).unwrap_or(0.0);
            let setting =
                Setting { scene, settings, camera, outlook, ground, variant, clearance_m };
            Marks::prepare(self.marks.take(), overlays, &setting, into)
        });
        self.last = Some(Prepared {
            pending: stats.pending > 0,
            pipelines,
            when,
            eye: camera.eye,
            clocked: settings.morph.is_clocked().then_some(settings.select),
            from_above: !scene.has_holes && settings.observer.is_none() && above_ground,
        });
        Ok(stats)
    }

    fn start_compiling(&self, order: &Order, cache: &Cache) -> Arc<Later<Pipelines>> {
        if order.settings.shading == Shading::Natural {
            self.shared.light_tools.get_or_init(|| Tools::start(&self.shared.scene));
        }
        self.shared.pipelines(self.variant(order, cache))
    }

    /// Returns the pipelines to draw with. A frame that may lag keeps the last one's until those
    /// that it wants are compiled, and have their light.
    fn paint(
        &mut self,
        order: &Order,
        cache: &Cache,
        outlook: &Outlook,
        may_lag: bool,
        into: &mut Recording,
    ) -> Result<Pipelines, RenderError> {
        let (scene, variant) = (&self.shared.scene, self.variant(order, cache));
        let wanted = self.start_compiling(order, cache);
        let last = self.last.as_ref().map(|last| &last.pipelines);
        let stand_in = last.filter(|it| may_lag && it.variant.can_stand_in_for(&variant));
        let is_lit = |variant: &Variant| variant.look.shading == Shading::Natural;
        let mut is_ready = wanted.is_ready();
        if let Some(tools) = self
            .shared
            .light_tools
            .get()
            .filter(|_| is_lit(&variant) || stand_in.is_some_and(|it| is_lit(&it.variant)))
        {
            let is_drawn = stand_in.is_none_or(|it| is_lit(&it.variant));
            is_ready &= (is_drawn || tools.is_ready())
                && self.painter.light(
                    (scene, cache, tools.wait()?),
                    (order.settings, outlook),
                    [may_lag, is_drawn],
                    into,
                );
        }
        let pipelines = match stand_in {
            Some(stand_in) if !is_ready => stand_in,
            _ => wanted.wait()?,
        };
        let Order { settings, drape, .. } = *order;
        into.stats.pending += u32::from(pipelines.variant != variant);
        let look = (pipelines.variant.look, matches!(self.ground, Ground::Tiles(_)));
        into.stats.upload_bytes +=
            self.painter.prepare(scene, settings, outlook, look, drape, may_lag);
        into.stats.pending += u32::from(self.painter.is_pending());
        let Look { draped, targets, .. } = pipelines.variant.look;
        let credit = drape.filter(|_| draped && settings.attribution).and_then(Drape::attribution);
        into.stats.draw_calls += self.painter.draw_calls()
            + self.painter.credit.prepare(scene, credit, targets, outlook.picture.size_px);
        Ok(pipelines.clone())
    }

    fn load_pages(
        &mut self,
        Cache { residency, atlas }: &mut Cache,
        settings: &Settings,
        view: &dyn Sight,
        elapsed: Duration,
        profiler: &Profiler,
    ) {
        let scene = &self.shared.scene;
        let urgent = match &self.ground {
            Ground::Tiles(tiles) => tiles.selection.wanted_pages(settings.select, profiler),
            Ground::Mesh(_) => Vec::new(),
        };
        let pace = match settings.complete {
            true => Pace::Complete,
            false => Pace::Streaming { elapsed, urgent: &urgent },
        };
        if settings.shading == Shading::Natural {
            atlas.reserve(light::SLOT_BYTES, residency.resident());
        }
        residency.update(view, pace, atlas);
        atlas.uploaded += atlas.table.write();
        if self.frame_group.0 != atlas.table.edition {
            self.frame_group = (atlas.table.edition, scene.frame_group(&self.frame_uniform, atlas));
        }
    }

    fn frame(
        &self,
        Order { camera, settings, .. }: &Order,
        cache: &Cache,
        outlook: &Outlook,
        elapsed: Duration,
        horizon: Option<Horizon>,
    ) -> Frame {
        let Outlook { view, picture, camera: Camera { eye, .. }, .. } = *outlook;
        let clocks_run_on =
            self.last.as_ref().is_some_and(|last| last.clocked == Some(settings.select));
        Frame {
            clip_from_relative: (picture.clip_from_relative()
                * DMat4::from_translation(eye - picture.eye))
            .as_mat4(),
            view,
            observer_m: (picture.eye - eye).as_vec3(),
            page_table_seed: cache.atlas.table.seed,
            settle_clocks: (!clocks_run_on).into(),
            rules: self.rules(settings, camera, elapsed),
            horizon: horizon.unwrap_or_default(),
            atlas_texel: (cache.atlas.size() * (PAGE_CELLS + 1)).as_vec2().recip(),
            subpixels: picture.size_px.as_vec2() * 128.0,
        }
    }

    fn rules(&self, settings: &Settings, camera: &Camera, elapsed: Duration) -> Rules {
        let (scene, morph) = (&self.shared.scene, settings.morph);
        let moved_m = self.last.as_ref().map_or(DVec3::ZERO, |last| camera.eye - last.eye);
        let spacing_m = scene.layout.shape.spacing_m;
        let moved_cells = (moved_m.xz() / spacing_m).extend(moved_m.y / spacing_m.max_element());
        Rules {
            morphs: (morph != Morph::Off).into(),
            clocked: morph.is_clocked().into(),
            clock_step: morph.clock_step(elapsed, moved_cells.length()),
            max_triangles: settings.max_triangles.unwrap_or(0),
            max_splits: scene.max_splits,
        }
    }

    fn variant(&self, order: &Order, cache: &Cache) -> Variant {
        let (scene, settings) = (&self.shared.scene, order.settings);
        let look = Look::plain(
            scene.map(),
            order.targets,
            settings.picture(order.camera).reverses_depth(),
        );
        Variant {
            geometry: self.ground.geometry(),
            look: look.with(scene, settings, order.drape),
            has_holes: scene.has_holes,
            partly_loaded: !cache.residency.is_whole(),
            own_depth: scene.backend == wgpu::Backend::Gl,
            has_fills: order.overlays.is_some_and(|it| it.has_fills()),
        }
    }

    /// Draws the frame that was prepared last.
    pub fn draw(&self, pass: &mut wgpu::RenderPass, own_pass: bool) {
        if let Some(last) = &self.last {
            let Pipelines { variant, surround, sides, .. } = &last.pipelines;
            self.painter.bind(pass);
            self.marks.iter().for_each(|marks| marks.bind_fills(pass, *variant));
            self.draw_ground(pass, &last.pipelines, own_pass);
            // The sky lies behind the marks, and a legend in front of them.
            let is_sky = variant.look.shading == Shading::Natural;
            surround.iter().filter(|_| is_sky).for_each(|it| self.painter.draw_surround(pass, it));
            sides.iter().for_each(|it| self.painter.draw_sides(pass, it));
            self.marks.iter().for_each(|marks| marks.draw(pass, *variant));
            surround.iter().filter(|_| !is_sky).for_each(|it| self.painter.draw_surround(pass, it));
            self.painter.credit.draw(pass);
        }
    }

    /// Draws its ground again, as cheaply as can be, for its depth in other targets.
    pub fn draw_depth(
        &self,
        pass: &mut wgpu::RenderPass,
        targets: Targets,
    ) -> Result<(), RenderError> {
        if let Some(variant) = self.last.as_ref().map(|last| last.pipelines.variant) {
            let look = Look::plain(variant.look.map, targets, variant.look.reversed_depth);
            self.draw_ground(
                pass,
                self.shared.pipelines(Variant { look, has_fills: false, ..variant }).wait()?,
                false,
            );
        }
        Ok(())
    }

    /// Whether the last frame's pipelines have been compiled for other targets. If not, they now are being.
    pub fn precompile(&self, targets: Targets) -> bool {
        self.last.as_ref().map(|last| last.pipelines.variant).is_none_or(|variant| {
            self.shared
                .pipelines(Variant { look: Look { targets, ..variant.look }, ..variant })
                .is_ready()
        })
    }

    fn draw_ground(&self, pass: &mut wgpu::RenderPass, pipelines: &Pipelines, own_pass: bool) {
        let from_above = self.last.as_ref().is_some_and(|last| last.from_above);
        pass.set_bind_group(0, &self.frame_group.1, &[]);
        self.ground.draw(&self.shared.scene, pass, pipelines, [from_above, own_pass]);
    }
}

impl Drop for View {
    fn drop(&mut self) {
        self.shared.scene.cache().residency.views -= 1;
    }
}
