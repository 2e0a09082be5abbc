//! The viewer's state, and one frame of it.

mod actions;
mod opening;
mod showing;

use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use geomip::{Gpu, Pose};

use super::Args;
use super::command::Words;
use super::flight::{Flight, Recording};
use super::hud::Notices;
use super::input::{Action, Input, Lens};
use super::loading::{self, Loading};
use super::panel::chooser::Chooser;
use super::panel::figures::Figures;
use super::panel::{Cards, Tab};
use super::pilot::Pilot;
use super::scene::{Picture, Scene};
use super::screen::Screen;
use crate::Outcome;
use crate::device::Warnings;
use crate::options::{Drawing, Method, Shading, Switch};
use crate::render::FRAME_TIME;

/// How often a load, or a late answer about the ground, is looked in on.
const POLL: Duration = Duration::from_millis(80);
/// A slower frame moves the camera no further than one this long.
const LONGEST_STEP: Duration = Duration::from_millis(200);

pub struct Viewer {
    pub wants_to_quit: bool,
    gpu: Gpu,
    format: wgpu::TextureFormat,
    /// The command line's options, as the panel and the keys have changed them since.
    drawing: Drawing,
    /// What the colours by level took the place of.
    usual_shading: Shading,
    /// A terrain that is opened starts with this, since the method on show may not suit its size.
    given_method: Option<Method>,
    /// A method that this terrain could not be drawn with, which the key goes on from.
    refused: Option<Method>,
    scene: Option<Scene>,
    picture: Option<Picture>,
    loading: Option<Loading>,
    /// The command line of the terrain on show.
    words: Words,
    is_sun_given: bool,
    flight: Option<Flight>,
    recording: Option<Recording>,
    keys: Option<actions::Keys>,
    /// Screenshots that are being written, each of which ends with what to tell the user.
    saving: Vec<JoinHandle<Outcome<String>>>,
    /// A named view, for which a pack may have to be read.
    framing: Option<JoinHandle<Outcome<Pose>>>,
    input: Input,
    /// Clicked in the last frame.
    clicked: Option<Action>,
    figures: Figures,
    notices: Notices,
    warnings: Warnings,
    shows_panels: bool,
    cards: Cards,
    chooser: Option<Chooser>,
    /// Until the user has moved, the foot of the window says how to.
    has_steered: bool,
    /// When the last frame began, unless the viewer has idled since.
    last_frame: Option<Instant>,
}

impl Viewer {
    pub fn new(Screen { gpu, format, .. }: &Screen, args: &Args) -> Self {
        let mut viewer = Self {
            wants_to_quit: false,
            gpu: gpu.clone(),
            format: *format,
            drawing: args.drawing.clone(),
            usual_shading: Shading::Natural,
            given_method: args.drawing.detail.method,
            refused: None,
            scene: None,
            picture: None,
            loading: None,
            words: args.words.clone(),
            is_sun_given: args.drawing.picture.sun.is_some(),
            saving: Vec::new(),
            flight: Flight::new(&args.drawing.camera.given, &args.drawing.picture),
            recording: None,
            keys: None,
            framing: None,
            input: Input::new(args.speed),
            clicked: None,
            figures: Figures::new(gpu),
            notices: Notices::default(),
            warnings: Warnings::default(),
            shows_panels: true,
            cards: Cards::default(),
            chooser: None,
            has_steered: false,
            last_frame: None,
        };
        if viewer.figures.is_software {
            // Four samples a pixel are nearly free on a GPU, and far from it in software.
            viewer.drawing.picture.antialias.get_or_insert(Switch::Off);
        }
        viewer.open(args.reading.clone(), viewer.drawing.clone(), args.words.clone());
        viewer
    }

    /// Saves a path that is still being recorded.
    pub fn close(mut self) -> Outcome {
        let saved = self.save_recording();
        self.take_saved(true);
        drop(self.loading);
        loading::stop();
        saved?.inspect(|news| eprintln!("{news}"));
        Ok(())
    }

    /// Returns how long the next frame can wait. An error ends the program.
    pub fn frame(&mut self, screen: &mut Screen) -> Outcome<Duration> {
        self.take_loaded()?;
        self.take_saved(false);
        self.take_framed(false);
        let Some(window_px) = screen.size_px() else {
            // Not every system says when a window comes back, and asking costs next to nothing.
            self.last_frame = None;
            return Ok(4 * POLL);
        };
        let frame = match screen.acquire(window_px)? {
            Ok(frame) => frame,
            Err(pause) => return Ok(pause),
        };
        let now = Instant::now();
        let elapsed = self.last_frame.map_or(FRAME_TIME, |last| (now - last).min(LONGEST_STEP));
        let size = Picture::size_for(window_px);
        self.drawing.camera.size = size;
        let wanted = self.drawing.picture.antialiases();
        let antialiased = match self.scene.as_ref().zip(self.picture.as_ref()) {
            Some((scene, picture)) if !picture.can_become(wanted, &scene.drawn.renderer) => !wanted,
            _ => wanted,
        };
        if self.picture.as_ref().is_none_or(|it| (it.size, it.antialiased) != (size, antialiased)) {
            self.picture = Some(Picture::new(screen, size, antialiased, self.picture.take())?);
        }
        let pixels_per_point = screen.pixels_per_point() * size.x as f32 / window_px.x as f32;

        let lens = Lens { camera: self.drawing.camera.clone(), pixels_per_point };

        let (input, context) = (screen.take_input(), screen.context.clone());
        input.screen_rect.inspect(|&window| self.cards.fit(window));
        if let Some(action) = self.clicked.take() {
            self.act(action, screen, &lens);
        }
        for event in &input.events {
            let action = self.input.take_key(event, &context);
            self.steer(|input, pilot| input.steer(event, &context, pilot, &lens));
            action.into_iter().for_each(|action| self.act(action, screen, &lens));
        }
        let is_flying = self.steer(|input, pilot| input.fly(pilot, elapsed)) == Some(true);
        self.follow_flight(now);
        if !input.dropped_files.is_empty() {
            self.open_chosen(input.dropped_files.iter().map(|file| file.path().into()).collect());
        }
        let has_ground = self.draw(elapsed, Some(&frame.texture))?;
        let status = self.status(&context, &lens);

        // What an event changes in the panel takes effect in the frame after.
        let (has_events, is_hovered) = (!input.events.is_empty(), !input.hovered_files.is_empty());
        let output = context.run_ui(input, |ui| self.show(ui, &status, has_ground, is_hovered));
        screen.set_title(self.title());
        let mut pause = screen.present(frame, has_ground, output);
        let is_unsure = self.scene.as_mut().is_some_and(|scene| scene.pilot.ground.is_unsure());

        let is_busy = self.loading.is_some() || self.framing.is_some() || !self.saving.is_empty();
        if is_busy || is_unsure || antialiased != wanted {
            pause = pause.min(POLL);
        }
        if let Some(due) = self.scene.as_ref().and_then(|it| it.drawn.renderer.next_retry()) {
            pause = pause.min(due.saturating_duration_since(now));
        }
        let is_moving = self.scene.as_ref().is_some_and(|scene| !scene.drawn.is_settled());
        if is_moving || is_flying || self.scene.is_some() && self.flight.is_some() || has_events {
            pause = Duration::ZERO;
        }
        self.last_frame = pause.is_zero().then_some(now);
        Ok(if pause.is_zero() {
            pause
        } else {
            self.time(screen).map_or(pause, |it| it.min(pause))
        })
    }

    /// Goes on timing the view, while its figures are on show.
    fn time(&mut self, screen: &Screen) -> Option<Duration> {
        let is_wanted = self.shows_panels && self.cards.tab == Some(Tab::Figures);
        let scene = self.scene.as_mut().filter(|_| is_wanted && self.loading.is_none())?;
        let timed = scene.time(screen, self.picture.as_ref()?);
        timed.map_err(|error| self.notices.fail(error)).ok()?
    }

    fn title(&self) -> String {
        match (&self.loading, &self.scene) {
            (Some(loading), _) => format!("Opening {} - geomip", loading.name),
            (None, Some(scene)) => format!("{} - geomip", scene.name),
            (None, None) => "geomip".into(),
        }
    }

    fn follow_flight(&mut self, now: Instant) {
        if let (Some(Scene { pilot, frozen, .. }), Some(flight)) =
            (&mut self.scene, &mut self.flight)
            && let Some(pose) =
                flight.advance(now, &pilot.ground.footing, &mut self.drawing.picture)
        {
            *frozen.as_mut().unwrap_or(&mut pilot.pose) = pose;
        }
        self.flight.take_if(|flight| flight.is_over());
    }

    /// Lets the user move the camera, which ends a flight unless that moves the frozen one.
    fn steer<T>(&mut self, moves: impl FnOnce(&mut Input, &mut Pilot) -> T) -> Option<T> {
        let Scene { pilot, frozen, .. } = self.scene.as_mut()?;
        let before = pilot.pose;
        let result = moves(&mut self.input, pilot);
        if pilot.pose != before {
            self.has_steered = true;
            pilot.stay_near(before, self.drawing.camera.fov);
            pilot.stay_above_ground();
            if frozen.is_none() {
                self.flight = None;
            }
        }
        Some(result)
    }
}
