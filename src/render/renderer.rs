//! One view of a terrain, as an application sees it.

use std::sync::Arc;
use std::time::Instant;

use super::device::RenderError;
use super::device::resources::{Attachments, clearing_pass, guarded, wait};
use super::draw::Ground;
use super::draw::meshes::Irregular;
use super::overlays::Overlays;
use super::paint::Drape;
use super::profile::{FrameStats, Profiler};
use super::scene::Scene;
use super::settings::{Settings, Targets};
use super::view::{Order, Shared, View};
use crate::error::ReadError;
use crate::geo::Camera;
use crate::imagery::Imagery;
use crate::lod::Tile;
use crate::overlay::Overlay;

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
    pub(super) targets: Targets,
    /// Made for the first frame, and again after one that the device failed.
    pub(super) view: Option<View>,
    shared: Arc<Shared>,
    drape: Option<Drape>,
    overlays: Option<Arc<Overlays>>,
    profiler: Profiler,
}

impl Renderer {
    pub(super) fn of(scene: Scene, irregular: Option<Irregular>, targets: Targets) -> Self {
        Self::on(Arc::new(Shared::new(scene, irregular)), targets)
    }

    fn on(shared: Arc<Shared>, targets: Targets) -> Self {
        let (settings, profiler) = Default::default();
        Self { settings, targets, view: None, shared, drape: None, overlays: None, profiler }
    }

    /// Another view of the same terrain, which shares this one's pages and starts with its settings.
    pub fn another_view(&self, targets: Targets) -> Self {
        let (settings, drape) = (self.settings.clone(), self.drape.clone());
        let overlays = self.overlays.clone();
        Self { settings, drape, overlays, ..Self::on(self.shared.clone(), targets) }
    }

    /// Drapes imagery on the ground, or takes it off. It shows in the shadings `Natural`, `Plain`,
    /// `Hillshade` and `Contours`.
    ///
    /// It fails, and changes nothing, if a source's georeferencing puts it off the terrain. A URL
    /// of tiles is asked for one here, which tells where its zooms begin.
    pub fn set_imagery(&mut self, imagery: Option<&Imagery>) -> Result<(), RenderError> {
        let scene = &self.shared.scene;
        self.drape =
            guarded(&scene.device, || imagery.map(|it| Drape::new(scene, it)).transpose())?;
        Ok(())
    }

    /// Draws these on the ground from the next frame on, in the place of those before. Later ones
    /// lie on top. On a pack it waits for the heights of their points.
    ///
    /// It fails, and changes nothing, if all of one lies off the terrain.
    pub fn set_overlays(&mut self, overlays: &[Overlay]) -> Result<(), RenderError> {
        let placed = (!overlays.is_empty()).then(|| Overlays::new(&self.shared.scene, overlays));
        self.overlays = placed.transpose()?.map(Arc::new);
        Ok(())
    }

    /// Clears the targets and draws a frame. `resolve` takes the picture from a multisampled `color`.
    pub fn render(
        &mut self,
        camera: &Camera,
        color: &wgpu::TextureView,
        resolve: Option<&wgpu::TextureView>,
        depth: &wgpu::TextureView,
    ) -> Result<(), RenderError> {
        self.frame(camera, Some(((color, resolve, depth), wgpu::StoreOp::Store)))
    }

    /// Selects the detail for a camera. Submit the pass that draws it before preparing this view again.
    pub fn prepare(&mut self, camera: &Camera) -> Result<(), RenderError> {
        self.frame(camera, None)
    }

    /// Draws the ground as last prepared. It leaves the pass's pipeline and bindings changed.
    pub fn draw(&self, pass: &mut wgpu::RenderPass) {
        self.view.iter().for_each(|view| view.draw(pass, false));
    }

    /// Whether a frame like the last could be drawn into other targets without waiting for shaders.
    /// If not, they start to compile on another thread.
    pub fn precompile(&self, targets: Targets) -> bool {
        self.view.as_ref().is_none_or(|view| view.precompile(targets))
    }

    /// The figures of earlier frames that have come back since the last call. It never waits.
    pub fn take_stats(&mut self) -> Vec<FrameStats> {
        self.profiler.collect(&self.shared.scene.queue);
        self.profiler.finished.drain(..).collect()
    }

    /// Waits for the GPU, and returns the figures of the last frame. Untaken ones are dropped.
    pub fn finish(&mut self) -> Result<FrameStats, RenderError> {
        self.finish_all()?
            .pop()
            .ok_or_else(|| RenderError::Setting("there is no frame to finish".into()))
    }

    /// Waits for the GPU, and returns the figures of all frames that have not been taken.
    pub fn finish_all(&mut self) -> Result<Vec<FrameStats>, RenderError> {
        let Scene { device, queue, .. } = &self.shared.scene;
        while self.profiler.is_waiting() {
            wait(device)?;
            let mut encoder = device.create_command_encoder(&Default::default());
            self.profiler.fetch(&mut encoder);
            queue.submit([encoder.finish()]);
            wait(device)?;
            self.profiler.collect(queue);
        }
        Ok(self.take_stats())
    }

    /// Waits for the GPU, and returns the tiles of the last frame in the order that they are drawn.
    pub fn tiles(&self) -> Result<Vec<Tile>, RenderError> {
        match self.view.as_ref().map(|view| &view.ground) {
            Some(Ground::Tiles(tiles)) => tiles.selection.list.read(&self.shared.scene),
            _ => Ok(Vec::new()),
        }
    }

    /// The pages that have failed to load since the last call. Their areas stay coarse.
    pub fn take_errors(&mut self) -> Vec<ReadError> {
        std::mem::take(&mut self.shared.scene.cache().residency.errors)
    }

    /// Whether detail is still arriving, so that another frame of the same view would show more.
    pub fn is_loading(&self) -> bool {
        self.view.iter().flat_map(|view| &view.last).any(|last| last.pending)
            || self.next_retry().is_some_and(|due| due <= std::time::Instant::now())
    }

    /// When a frame of the same view will try a page again that it lacks. A program that draws
    /// only on demand should draw then.
    pub fn next_retry(&self) -> Option<std::time::Instant> {
        let heights = self.shared.scene.cache().residency.failed.next_retry();
        let imagery = self.drape.as_ref().and_then(|it| it.failures(|failed| failed.next_retry()));
        heights.into_iter().chain(imagery).min()
    }

    /// Why the view lacks pages, for as long as their server or disk is away.
    pub fn outage(&self) -> Option<ReadError> {
        let heights = self.shared.scene.cache().residency.failed.outage().cloned();
        heights.or_else(|| self.drape.as_ref()?.failures(|failed| failed.outage().cloned()))
    }

    fn check(&self, camera: &Camera) -> Result<(), RenderError> {
        self.settings.check()?;
        self.targets.check(&self.shared.scene.device)?;
        if !camera.is_perspective() || !self.settings.picture(camera).is_perspective() {
            return Err(RenderError::Setting(
                "a camera must be finite and rigid, with a right-handed perspective and y up"
                    .into(),
            ));
        }
        let tiles = self.shared.scene.tree.end().first_clock;
        if self.settings.morph.is_clocked() && tiles > MAX_CLOCKS {
            return Err(RenderError::Limit(format!(
                "a clock can morph {MAX_CLOCKS} tiles and this terrain has {tiles}: morph by distance"
            )));
        }
        Ok(())
    }

    /// Prepares a frame and, with attachments, draws it. What is resolved is kept in any case.
    pub(super) fn frame(
        &mut self,
        camera: &Camera,
        into: Option<(Attachments, wgpu::StoreOp)>,
    ) -> Result<(), RenderError> {
        if let Some(((color, resolve, depth), _)) = into {
            let size_px = self.settings.picture(camera).size_px;
            self.targets.check_views(size_px, color, resolve, depth)?;
        }
        self.check(camera)?;
        let shared = self.shared.clone();
        let done = guarded(&shared.scene.device, || self.submit(&shared.scene, camera, into));
        if matches!(done, Err(RenderError::OutOfMemory | RenderError::Device(_))) {
            self.view = None;
            self.profiler.forget();
        }
        done
    }

    fn submit(
        &mut self,
        Scene { device, queue, .. }: &Scene,
        camera: &Camera,
        into: Option<(Attachments, wgpu::StoreOp)>,
    ) -> Result<(), RenderError> {
        let Self { settings, targets, profiler, .. } = self;
        let (when, drape) = (Instant::now(), self.drape.as_ref());
        let view = self.view.get_or_insert_with(|| View::new(self.shared.clone()));
        let mut encoder = device.create_command_encoder(&Default::default());
        profiler.collect(queue);
        // Selection takes short cuts by earlier frames' counts, which a complete frame does not trust.
        profiler.report.take_if(|_| settings.complete);
        profiler.begin_frame(device, settings.is_timed());
        let overlays = self.overlays.as_ref();
        let order = Order { camera, settings, targets: *targets, drape, overlays, when };
        let mut stats = view.prepare(&order, &mut encoder, profiler)?;
        if let Some((attachments, store)) = into {
            let farthest = if settings.picture(camera).reverses_depth() { 0.0 } else { 1.0 };
            let [r, g, b] = BACKGROUND
                .map(|c| if targets.is_linear() { ((c + 0.055) / 1.055).powf(2.4) } else { c });
            let clear = (wgpu::Color { r, g, b, a: 1.0 }, farthest);
            let timestamps = profiler.render_pass("draw");
            view.draw(
                &mut clearing_pass(&mut encoder, attachments, clear, store, timestamps),
                true,
            );
        }
        profiler.fetch(&mut encoder);
        let commands = encoder.finish();
        // OpenGL does the drawing itself inside `submit`, so that is left out.
        stats.cpu_time = when.elapsed();
        queue.submit([commands]);
        if into.is_some() && settings.target_fps.is_some() && profiler.is_blind() {
            wait(device)?;
            profiler.pacer.note(stats.tolerance_px, when.elapsed());
        }
        profiler.end_frame(queue, stats);
        Ok(())
    }
}

impl std::fmt::Debug for Renderer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Renderer").field("settings", &self.settings).finish_non_exhaustive()
    }
}
