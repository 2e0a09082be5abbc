//! One view of a terrain, frame by frame.

use std::sync::Arc;
use std::time::{Duration, Instant};

use encase::ShaderType;
use glam::{DMat4, DVec3, UVec2, Vec3Swizzles};

use super::builder::RendererBuilder;
use super::device::RenderError;
use super::device::resources::{buffer, clearing_pass, wait};
use super::draw::meshes::Meshes;
use super::draw::pipelines::Variant;
use super::paint::{Drape, Painter};
use super::profile::FrameStats;
use super::profile::profiler::Profiler;
use super::scene::horizon::Horizon;
use super::scene::uniforms::{self, Frame};
use super::scene::{Cache, Scene};
use super::select::gpu::GpuSelection;
use super::select::list::TileList;
use super::settings::{Morph, Select, Settings, Shading, Targets};
use crate::error::ReadError;
use crate::geo::Camera;
use crate::imagery::Imagery;
use crate::light;
use crate::lod::{PAGE_CELLS, Rules, Selector, Tile, Viewpoint};
use crate::stream::Pace;
use crate::terrain::Terrain;

/// A clock morph visits every tile on every frame. This admits 16385² in the default tiles.
const MAX_CLOCKS: u32 = 6 << 20;
/// What `plain` has behind the ground, encoded for display.
const BACKGROUND: [f64; 3] = [0.55, 0.68, 0.85];

/// Draws one view of a terrain into an application's own targets.
///
/// Either [`render`](Self::render) a whole frame, or [`prepare`](Self::prepare) one and
/// [`draw`](Self::draw) it in a pass of your own. Both submit work to the queue.
pub struct Renderer {
    /// May be changed before any frame.
    pub settings: Settings,
    scene: Arc<Scene>,
    pub(crate) targets: Targets,
    frame_uniform: wgpu::Buffer,
    /// With the size of the atlas that it binds.
    frame_group: (UVec2, wgpu::BindGroup),
    list: TileList,
    /// Drawn in the place of the tiles.
    meshes: Option<Meshes>,
    on_cpu: Selector,
    on_gpu: Option<GpuSelection>,
    painter: Painter,
    profiler: Profiler,
    last: Option<Prepared>,
}

/// The frame that was prepared last.
struct Prepared {
    number: u64,
    when: Instant,
    eye: DVec3,
    select: Select,
    clocked: bool,
    variant: Variant,
    from_above: bool,
    pending: bool,
}

impl Renderer {
    /// A renderer with the default method, tiles and memory.
    pub fn new(
        device: &wgpu::Device,
        queue: &wgpu::Queue,
        terrain: &Terrain,
        targets: Targets,
    ) -> Result<Self, RenderError> {
        Self::builder(terrain).build(device, queue, targets)
    }

    /// Starts a renderer with other than the default method, tiles or memory.
    pub fn builder(terrain: &Terrain) -> RendererBuilder {
        RendererBuilder::new(terrain)
    }

    /// Another view of the same terrain, which shares this one's pages and starts with its settings.
    pub fn another_view(&self, targets: Targets) -> Self {
        let mut view = Self::of(self.scene.clone(), targets);
        view.settings = self.settings.clone();
        view.painter.drape = self.painter.drape.clone();
        view
    }

    /// Drapes a picture on the ground, or takes it off. It shows in [`Shading::Natural`],
    /// [`Shading::Plain`], [`Shading::Hillshade`] and [`Shading::Contours`].
    ///
    /// It fails, and changes nothing, if the picture's georeferencing puts it off the terrain.
    pub fn set_imagery(&mut self, imagery: Option<&Imagery>) -> Result<(), RenderError> {
        self.painter.drape = imagery.map(|it| Drape::new(&self.scene, it)).transpose()?;
        Ok(())
    }

    pub(crate) fn of(scene: Arc<Scene>, targets: Targets) -> Self {
        let usage = wgpu::BufferUsages::UNIFORM | wgpu::BufferUsages::COPY_DST;
        let frame_uniform = buffer(&scene.device, "frame", Frame::min_size().get() as usize, usage);
        let mut cache = scene.cache();
        cache.residency.views += 1;
        let frame_group = (cache.atlas.size(), scene.frame_group(&frame_uniform, &cache.atlas));
        drop(cache);
        Self {
            settings: Settings::default(),
            list: TileList::new(&scene),
            meshes: Meshes::new(&scene),
            scene,
            targets,
            frame_uniform,
            frame_group,
            on_cpu: Selector::default(),
            on_gpu: None,
            painter: Painter::default(),
            profiler: Profiler::default(),
            last: None,
        }
    }

    /// Clears the targets and draws a frame. `resolve` takes the picture from a multisampled `color`.
    pub fn render(
        &mut self,
        camera: &Camera,
        color: &wgpu::TextureView,
        resolve: Option<&wgpu::TextureView>,
        depth: &wgpu::TextureView,
    ) -> Result<(), RenderError> {
        self.targets.check_views(self.picture_camera(camera).size_px, color, resolve, depth)?;
        let (mut encoder, stats) = self.select(camera)?;
        let farthest = if self.picture_camera(camera).reverses_depth() { 0.0 } else { 1.0 };
        let [r, g, b] = BACKGROUND
            .map(|c| if self.targets.is_linear() { ((c + 0.055) / 1.055).powf(2.4) } else { c });
        let clear = (wgpu::Color { r, g, b, a: 1.0 }, farthest);
        let timestamps = self.profiler.render_pass("draw");
        let mut pass = clearing_pass(&mut encoder, color, resolve, depth, clear, timestamps);
        self.draw_all(&mut pass, true);
        drop(pass);
        self.submit(encoder, stats);
        Ok(())
    }

    /// Selects the detail for a camera. Submit the pass that draws it before preparing this view again.
    pub fn prepare(&mut self, camera: &Camera) -> Result<(), RenderError> {
        let (encoder, stats) = self.select(camera)?;
        self.submit(encoder, stats);
        Ok(())
    }

    /// Draws the ground as last prepared. It leaves the pass's pipeline and bindings changed.
    pub fn draw(&self, pass: &mut wgpu::RenderPass) {
        self.draw_all(pass, false);
    }

    fn draw_all(&self, pass: &mut wgpu::RenderPass, own_pass: bool) {
        if let Some(last) = &self.last {
            self.painter.bind(pass);
            self.draw_ground(pass, last, &last.variant, own_pass);
            self.painter.draw_overlay(pass);
        }
    }

    /// Draws the last frame's ground again, as cheaply as can be, for its depth in other targets.
    pub(crate) fn draw_depth(&self, pass: &mut wgpu::RenderPass, targets: Targets) {
        if let Some(last) = &self.last {
            let (shading, draped, wireframe) = (Shading::Plain, false, false);
            let variant = Variant { targets, shading, draped, wireframe, ..last.variant };
            self.draw_ground(pass, last, &variant, false);
        }
    }

    fn draw_ground(
        &self,
        pass: &mut wgpu::RenderPass,
        last: &Prepared,
        variant: &Variant,
        own_pass: bool,
    ) {
        pass.set_bind_group(0, &self.frame_group.1, &[]);
        if let Some(meshes) = &self.meshes {
            return meshes.draw(&self.scene, pass, variant, last.from_above);
        }
        let pipelines = self.scene.pipelines(*variant, self.list.geometry());
        self.list.draw(&self.scene, pass, &pipelines, last.from_above, own_pass);
    }

    /// The figures of earlier frames that have come back since the last call. It never waits.
    pub fn take_stats(&mut self) -> Vec<FrameStats> {
        self.profiler.collect(&self.scene.queue);
        self.profiler.finished.drain(..).collect()
    }

    /// Waits for the GPU, and returns the figures of the last frame. Untaken ones are dropped.
    pub fn finish(&mut self) -> Result<FrameStats, RenderError> {
        while self.profiler.is_waiting() {
            wait(&self.scene.device)?;
            let mut encoder = self.scene.device.create_command_encoder(&Default::default());
            self.profiler.fetch(&mut encoder);
            self.scene.queue.submit([encoder.finish()]);
            wait(&self.scene.device)?;
            self.profiler.collect(&self.scene.queue);
        }
        self.take_stats()
            .pop()
            .ok_or_else(|| RenderError::Setting("there is no frame to finish".into()))
    }

    /// Waits for the GPU, and returns the tiles of the last frame in the order that they are drawn.
    pub fn tiles(&self) -> Result<Vec<Tile>, RenderError> {
        self.list.read(&self.scene)
    }

    /// The pages that have failed to load since the last call. Their areas stay coarse.
    pub fn take_errors(&mut self) -> Vec<ReadError> {
        std::mem::take(&mut self.scene.cache().residency.errors)
    }

    /// Whether detail is still arriving, so that another frame of the same view would show more.
    pub fn is_loading(&self) -> bool {
        self.last.as_ref().is_some_and(|last| last.pending)
    }

    fn picture_camera(&self, camera: &Camera) -> Camera {
        self.settings.observer.unwrap_or(*camera)
    }

    fn check(&self, camera: &Camera) -> Result<(), RenderError> {
        self.settings.check()?;
        self.targets.check(&self.scene.device)?;
        if !camera.is_perspective() || !self.picture_camera(camera).is_perspective() {
            return Err(RenderError::Setting(
                "a camera must be finite and rigid, with a right-handed perspective and y up"
                    .into(),
            ));
        }
        let tiles = self.scene.tree.end().first_clock;
        if self.settings.morph.is_clocked() && tiles > MAX_CLOCKS {
            return Err(RenderError::Limit(format!(
                "a clock can morph {MAX_CLOCKS} tiles and this terrain has {tiles}: morph by distance"
            )));
        }
        Ok(())
    }

    /// Loads pages, uploads the camera and selects tiles, or records the pass that will.
    fn select(
        &mut self,
        camera: &Camera,
    ) -> Result<(wgpu::CommandEncoder, FrameStats), RenderError> {
        self.check(camera)?;
        let when = Instant::now();
        let scene = self.scene.clone();
        let Settings { exaggeration, select, morph, .. } = self.settings;
        let error_px = self.profiler.pacer.tolerance_px(&self.settings);
        let since_last = self.last.as_ref().map_or(Duration::ZERO, |last| when - last.when);
        let elapsed = self.settings.frame_time.unwrap_or(since_last);
        let view = Viewpoint::new(scene.layout.shape, camera, error_px, exaggeration);
        let rules = self.rules(camera, elapsed);
        let clocks_run_on =
            self.last.as_ref().is_some_and(|last| last.clocked && last.select == select);

        let mut cache = scene.cache();
        self.profiler.collect(&scene.queue);
        self.load_pages(&mut cache, &view, elapsed);
        let mut stats = FrameStats {
            frame: self.last.as_ref().map_or(0, |last| last.number + 1),
            draw_calls: scene.bins.len() as u32,
            upload_bytes: std::mem::take(&mut cache.atlas.uploaded) + Frame::min_size().get(),
            tolerance_px: error_px,
            cache_too_small: cache.residency.too_small,
            pending: cache.residency.pending as u32,
            resident_pages: cache.residency.resident() as u32,
            cache_bytes: cache.atlas.bytes(),
            ..FrameStats::default()
        };
        let picture = self.picture_camera(camera);
        let above_ground = cache.residency.is_above_ground(&view);
        let horizon = Horizon::new(scene.layout.shape, camera)
            .filter(|_| above_ground && self.settings.occludes());
        let frame = Frame {
            clip_from_relative: (picture.clip_from_relative()
                * DMat4::from_translation(camera.eye - picture.eye))
            .as_mat4(),
            view,
            observer_m: (picture.eye - camera.eye).as_vec3(),
            settle_clocks: (!clocks_run_on).into(),
            rules,
            horizon: horizon.unwrap_or_default(),
            atlas_texel: (cache.atlas.size() * (PAGE_CELLS + 1)).as_vec2().recip(),
            subpixels: picture.size_px.as_vec2() * 128.0,
        };
        scene.queue.write_buffer(&self.frame_uniform, 0, &uniforms::bytes(&frame));

        if let Some(meshes) = &mut self.meshes {
            meshes.update(&scene, camera, &self.settings, &mut stats)?;
        }

        let mut encoder = scene.device.create_command_encoder(&Default::default());
        self.profiler.fetch(&mut encoder);
        self.profiler.begin_frame(&scene.device, self.settings.is_timed());
        match select {
            _ if self.meshes.is_some() => {}
            Select::Gpu => self.select_on_gpu(&mut encoder, horizon.is_some(), &mut stats),
            Select::Cpu => self.select_on_cpu(&cache, &frame, &mut stats),
        }

        let variant = Variant {
            targets: self.targets,
            shading: self.settings.shading,
            draped: self.painter.drape.is_some(),
            wireframe: self.settings.wireframe,
            reversed_depth: picture.reverses_depth(),
            has_holes: scene.has_holes,
            has_sea: self.settings.shading == Shading::Natural
                && self
                    .settings
                    .sea_level_m
                    .is_some_and(|sea_m| scene.terrain.statistics().min_m <= sea_m),
            partly_loaded: !cache.residency.is_whole(),
            own_depth: scene.device.adapter_info().backend == wgpu::Backend::Gl,
        };
        stats.upload_bytes +=
            self.painter.prepare(&scene, &cache, &self.settings, camera, &variant);
        stats.draw_calls += self.painter.draw_calls();
        self.last = Some(Prepared {
            number: stats.frame,
            when,
            eye: camera.eye,
            select,
            clocked: morph.is_clocked(),
            variant,
            from_above: !scene.has_holes && self.settings.observer.is_none() && above_ground,
            pending: stats.pending > 0,
        });
        Ok((encoder, stats))
    }

    fn rules(&self, camera: &Camera, elapsed: Duration) -> Rules {
        let morph = self.settings.morph;
        let moved_m = self.last.as_ref().map_or(DVec3::ZERO, |last| camera.eye - last.eye);
        let spacing_m = self.scene.layout.shape.spacing_m;
        let moved_cells = (moved_m.xz() / spacing_m).extend(moved_m.y / spacing_m.max_element());
        Rules {
            morphs: (morph != Morph::Off).into(),
            clocked: morph.is_clocked().into(),
            clock_step: morph.clock_step(elapsed, moved_cells.length()),
            max_triangles: self.settings.max_triangles.unwrap_or(0),
            max_splits: self.scene.max_splits,
        }
    }

    fn load_pages(
        &mut self,
        Cache { residency, atlas }: &mut Cache,
        view: &Viewpoint,
        elapsed: Duration,
    ) {
        let from_gpu = self.profiler.report.map(|report| report.wanted_pages(&self.scene.layout));
        let urgent = match self.settings.select {
            Select::Gpu => from_gpu.as_deref().unwrap_or_default(),
            Select::Cpu => &self.on_cpu.wanted,
        };
        let pace = if self.settings.complete {
            Pace::Complete
        } else {
            Pace::Streaming { elapsed, urgent }
        };
        if self.settings.shading == Shading::Natural {
            atlas.reserve(light::PAGE_BYTES, residency.resident());
            residency.keep_heights(atlas);
        }
        residency.update(view, pace, atlas);
        if self.frame_group.0 != atlas.size() {
            self.frame_group = (atlas.size(), self.scene.frame_group(&self.frame_uniform, atlas));
        }
    }

    fn select_on_gpu(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        occlude: bool,
        stats: &mut FrameStats,
    ) {
        let clocked = self.settings.morph.is_clocked();
        self.on_gpu.take_if(|selection| selection.clocked != clocked);
        let selection =
            self.on_gpu.get_or_insert_with(|| GpuSelection::new(&self.scene, &self.list, clocked));
        stats.dispatches = selection.encode(
            encoder,
            &self.frame_group.1,
            occlude,
            self.profiler.compute_pass("select"),
        );
        self.profiler.copy_report(encoder, &selection.work);
    }

    fn select_on_cpu(&mut self, cache: &Cache, frame: &Frame, stats: &mut FrameStats) {
        let selector = &mut self.on_cpu;
        if frame.settle_clocks == 1 {
            selector.clocks = Default::default();
        }
        selector.select(&self.scene.layout, &cache.residency, &frame.view, frame.rules);
        let (triangles, bytes) = self.list.upload(&self.scene, &selector.tiles);
        (stats.triangles, stats.tiles) = (triangles, selector.tiles.len() as u32);
        stats.upload_bytes += bytes;
        stats.tile_list_full = selector.overflowed;
        stats.raise_error(selector.threshold, selector.waiting_priority);
    }

    fn submit(&mut self, encoder: wgpu::CommandEncoder, mut stats: FrameStats) {
        let commands = encoder.finish();
        // OpenGL does the drawing itself inside `submit`, so that is left out.
        stats.cpu_time = self.last.as_ref().map_or(Duration::ZERO, |last| last.when.elapsed());
        self.scene.queue.submit([commands]);
        self.profiler.end_frame(&self.scene.queue, stats);
    }
}

impl std::fmt::Debug for Renderer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Renderer").field("settings", &self.settings).finish_non_exhaustive()
    }
}

impl Drop for Renderer {
    fn drop(&mut self) {
        self.scene.cache().residency.views -= 1;
    }
}
