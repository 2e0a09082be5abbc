//! The terrain on show, and its picture, which is drawn again only while it may change.

use std::time::{Duration, Instant};

use geomip::glam::UVec2;
use geomip::{Camera, Gpu, Morph, Offscreen, Pose, Renderer, Settings};
use wgpu::TextureFormat;

use super::panel::figures::Figures;
use super::pilot::Pilot;
use super::screen::Screen;
use super::trial::{Lane, Trial};
use crate::Outcome;
use crate::options::ground::{Footing, Ground};
use crate::options::{Drawing, Method, name};

/// A morph that follows a clock changes the triangles at least this often until it has settled.
const CLOCK_FRAMES: u64 = 32;
const CLOCK_TIME: Duration = Duration::from_millis(550);
/// A view is timed once it has been still for this long.
const REST: Duration = Duration::from_millis(300);
/// Every device draws this many pixels off screen. A larger window shows them enlarged.
const MAX_PIXELS: f64 = 32e6;

pub struct Scene {
    pub name: String,
    pub pilot: Pilot,
    /// The first pose, and the exaggeration that it is for.
    pub home: (Pose, f64),
    /// The camera that detail and culling follow, while it is not the pilot's.
    pub frozen: Option<Pose>,
    pub drawn: Drawn,
    /// What was guessed of the terrain, and of what is drawn on it.
    pub notes: [Vec<String>; 2],
    /// Whether the adapter is a software one.
    pub is_slow: bool,
}

/// A renderer, and how far its picture is from the final one.
pub struct Drawn {
    pub renderer: Renderer,
    /// The last options that worked.
    pub drawing: Drawing,
    pub trial: Trial,
    camera: Option<Camera>,
    frames: u64,
    /// The frame that last differed from the one before it, and when.
    changed: (u64, Instant),
    /// The newest frame whose figures have come back.
    reported: u64,
}

pub struct Picture {
    pub target: Offscreen,
    pub size: UVec2,
    pub antialiased: bool,
    pub texture: egui::TextureId,
    /// Whether `target` holds the last frame. One that was drawn into the window is gone.
    is_kept: bool,
}

/// Images of the window's format where they can have it, so that the same pipelines draw into both.
pub fn offscreen(
    gpu: &Gpu,
    format: TextureFormat,
    size: UVec2,
    antialiased: bool,
) -> Outcome<Offscreen> {
    let target = match format {
        TextureFormat::Bgra8Unorm => Offscreen::bgra(gpu, size),
        _ => Offscreen::new(gpu, size),
    }?;
    Ok(if antialiased { target.antialiased(false) } else { target })
}

impl Scene {
    /// Keeps its views, on another ground. A pose that has no place there gives way to `fallback`.
    pub fn move_to(&mut self, footing: &Footing, fallback: Pose) {
        let before = std::mem::replace(&mut self.pilot.ground.footing, footing.clone());
        for pose in [&mut self.pilot.pose, &mut self.home.0].into_iter().chain(&mut self.frozen) {
            *pose = footing.moved(*pose, &before).unwrap_or(fallback);
        }
        self.pilot.ground.forget();
    }

    /// The method that the options stand for on this terrain.
    pub fn method(&self, drawing: &Drawing) -> Method {
        drawing.detail.method_on(&self.pilot.ground.terrain)
    }

    pub fn has_tiles(&self) -> bool {
        matches!(self.method(&self.drawn.drawing), Method::Geomip | Method::Full)
    }

    /// Why the window does not switch to a method: it would take gigabytes, or seconds a frame.
    pub fn objection_to(&self, method: Method) -> Option<String> {
        let (terrain, drawing) = (&self.pilot.ground.terrain, &self.drawn.drawing);
        let side: u64 = match method {
            Method::Geomip => return None,
            _ if method == self.method(drawing) => return None,
            Method::Tin | Method::Pdt if drawing.ground == Ground::Globe => {
                return Some(format!("{} has no --ground globe", name(&method)));
            }
            Method::Pdt if terrain.point_counts().is_some() => return None,
            Method::Pdt => 2049,
            Method::Full if self.is_slow => 2049,
            Method::Full | Method::Tin => 4097,
        };
        let samples = u64::from(terrain.width()) * u64::from(terrain.height());
        (samples > side * side)
            .then(|| format!("{} is too slow here above {side}×{side} samples", name(&method)))
    }

    /// Takes the next turn at timing a view that has come to rest. Returns how long the one after
    /// it can wait, if there is one.
    pub fn time(&mut self, screen: &Screen, picture: &Picture) -> Outcome<Option<Duration>> {
        let (has_tiles, drawn) = (self.has_tiles(), &mut self.drawn);
        let next = drawn.trial.next(&drawn.renderer.settings, has_tiles);
        let Some(lane) = next.filter(|_| drawn.is_settled()) else { return Ok(None) };
        let pause = REST.saturating_sub(drawn.changed.1.elapsed());
        if pause.is_zero() {
            let target =
                || offscreen(&screen.gpu, screen.format, picture.size, picture.antialiased);
            drawn.trial.run(&mut drawn.renderer, (lane, has_tiles), target)?;
            drawn.frames += 1;
        }
        Ok(Some(pause))
    }
}

impl Picture {
    pub fn size_for(window: UVec2) -> UVec2 {
        let shrink = (MAX_PIXELS / window.as_dvec2().element_product()).sqrt().min(1.0);
        (window.as_dvec2() * shrink).as_uvec2()
    }

    pub fn new(
        screen: &mut Screen,
        size: UVec2,
        antialiased: bool,
        old: Option<Self>,
    ) -> Outcome<Self> {
        let target = offscreen(&screen.gpu, screen.format, size, antialiased)?;
        let texture = screen.register(target.color(), old.map(|old| old.texture));
        Ok(Self { target, size, antialiased, texture, is_kept: false })
    }

    /// Whether anti-aliasing can be so without a wait for shaders. If not, they start to compile.
    pub fn can_become(&self, antialiased: bool, renderer: &Renderer) -> bool {
        let targets = self.target.targets().samples(if antialiased { 4 } else { 1 });
        antialiased == self.antialiased || renderer.precompile(targets)
    }

    fn fits(&self, window: &wgpu::Texture) -> bool {
        let own = self.target.color().texture();
        (own.size(), own.format()) == (window.size(), window.format())
    }
}

impl Drawn {
    /// `renderer` has finished one frame.
    pub fn new(renderer: Renderer, drawing: Drawing) -> Self {
        Self {
            renderer,
            drawing,
            trial: Trial::default(),
            camera: None,
            frames: 1,
            changed: (1, Instant::now()),
            reported: 0,
        }
    }

    /// Whether another frame of the same view would change neither the picture nor its figures.
    pub fn is_settled(&self) -> bool {
        let (frame, when) = self.changed;
        let clocks_run = match self.renderer.settings.morph {
            Morph::Time => when.elapsed() < CLOCK_TIME,
            Morph::Frames => self.frames < frame + CLOCK_FRAMES,
            _ => false,
        };
        self.reported >= frame && !clocks_run
    }

    /// A picture that is changing goes straight into the window, and one that has come to rest is
    /// kept, so that the panels can be painted over it again. Returns whether it went into the window.
    pub fn draw(
        &mut self,
        picture: &mut Picture,
        window: Option<&wgpu::Texture>,
        camera: Camera,
        settings: Settings,
        figures: &mut Figures,
    ) -> Outcome<bool> {
        let timeless = |settings: &Settings| {
            let mut settings = settings.clone();
            settings.frame_time = None;
            settings
        };
        let mut changes = self.camera != Some(camera)
            || timeless(&settings) != timeless(&self.renderer.settings)
            || self.renderer.is_loading();
        if !changes && self.is_settled() && picture.is_kept {
            return Ok(false);
        }
        self.trial.set_view(camera, &settings, picture.antialiased);
        (self.camera, self.renderer.settings) = (None, settings);
        let window = window.filter(|window| changes && picture.fits(window));
        match window.map(|window| window.create_view(&Default::default())) {
            Some(window) => picture.target.render_into(&mut self.renderer, &camera, &window),
            None => picture.target.render(&mut self.renderer, &camera),
        }?;
        (self.camera, picture.is_kept) = (Some(camera), window.is_none());
        let is_clocked = matches!(self.renderer.settings.morph, Morph::Time | Morph::Frames);
        for stats in self.renderer.take_stats() {
            changes |=
                is_clocked && figures.latest().is_none_or(|last| last.triangles != stats.triangles);
            self.reported = stats.frame;
            figures.push(stats, Lane::of(&self.renderer.settings));
        }
        if changes || self.renderer.is_loading() {
            self.changed = (self.frames, Instant::now());
        }
        self.frames += 1;
        Ok(window.is_some())
    }
}
