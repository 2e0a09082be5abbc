//! The viewer's state, and one frame of it.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use geomip::Gpu;

use super::figures::Figures;
use super::ground::Ground;
use super::input::{self, Action, Input, Lens};
use super::loading::{self, Loaded, Loading, Origin};
use super::overlay::{self, Notices};
use super::panel::{self, Panel};
use super::pilot::Pilot;
use super::scene::{Drawn, Picture, Scene};
use super::screen::Screen;
use super::{Args, capture};
use crate::device::Warnings;
use crate::options::ground::{Given, parse_place_name};
use crate::options::reading::Reading;
use crate::options::{Drawing, Method, PictureOptions, Shading, Switch, TOO_LARGE};
use crate::render::FRAME_TIME;
use crate::{Outcome, files};

/// How often a load, or a late answer about the ground, is looked in on.
const POLL: Duration = Duration::from_millis(80);
/// A slower frame moves the camera no further than one this long.
const LONGEST_STEP: Duration = Duration::from_millis(200);
/// From higher than this share of the globe's radius, the sun follows the eye, unless it was given.
const SUN_FOLLOWS: f64 = 0.05;

pub struct Viewer {
    pub wants_to_quit: bool,
    gpu: Gpu,
    format: wgpu::TextureFormat,
    /// The command line's options, as the panel and the keys have changed them since.
    drawing: Drawing,
    /// What the colours by level took the place of.
    usual_shading: Shading,
    /// A method that this terrain could not be drawn with, which the key goes on from.
    refused: Option<Method>,
    scene: Option<Scene>,
    picture: Option<Picture>,
    loading: Option<Loading>,
    /// The poses of `--pose`, `--camera` or `--path` that are still to come.
    flight: VecDeque<Given>,
    /// The options that the flight began with, and its length.
    flown: (PictureOptions, usize),
    recording: Option<Vec<Given>>,
    /// Screenshots that are being written, each of which ends with what to tell the user.
    saving: Vec<JoinHandle<Outcome<String>>>,
    input: Input,
    /// Clicked in the last frame.
    clicked: Option<Action>,
    figures: Figures,
    notices: Notices,
    warnings: Warnings,
    shows_panels: bool,
    /// When the last frame began, unless the viewer has idled since.
    last_frame: Option<Instant>,
}

impl Viewer {
    pub fn new(Screen { gpu, format, .. }: &Screen, args: &Args) -> Self {
        let poses = args.drawing.camera.given.to_vec();
        let mut viewer = Self {
            wants_to_quit: false,
            gpu: gpu.clone(),
            format: *format,
            drawing: args.drawing.clone(),
            usual_shading: Shading::Natural,
            refused: None,
            scene: None,
            picture: None,
            loading: None,
            flown: (args.drawing.picture.clone(), poses.len()),
            saving: Vec::new(),
            flight: poses.into(),
            recording: None,
            input: Input::default(),
            clicked: None,
            figures: Figures::new(gpu),
            notices: Notices::default(),
            warnings: Warnings::default(),
            shows_panels: true,
            last_frame: None,
        };
        if viewer.figures.is_software {
            // Four samples a pixel are nearly free on a GPU, and far from it in software.
            viewer.drawing.picture.antialias.get_or_insert(Switch::Off);
        }
        viewer.open(args.reading.clone(), viewer.drawing.clone());
        viewer
    }

    /// Saves a path that is still being recorded.
    pub fn close(mut self) -> Outcome {
        self.record();
        let saved = self.recording.as_deref().map(capture::save_path).transpose();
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
        if let Some(action) = self.clicked.take() {
            self.act(action, screen, &lens);
        }
        for event in &input.events {
            let action = self.input.take_key(event, &context);
            self.steer(|input, pilot| input.steer(event, &context, pilot, &lens));
            action.into_iter().for_each(|action| self.act(action, screen, &lens));
        }
        let is_flying = self.steer(|input, pilot| input.fly(pilot, elapsed)) == Some(true);
        if let Some(Scene { pilot, frozen, .. }) = &mut self.scene
            && let Some(given) = self.flight.pop_front()
            && let Ok(pose) = pilot.ground.footing.pose(given)
        {
            *frozen.as_mut().unwrap_or(&mut pilot.pose) = pose;
            let (picture, frames) = &self.flown;
            if picture.sun_end.is_some() {
                self.drawing.picture.sun =
                    Some(picture.sun_in(frames - 1 - self.flight.len(), *frames));
            }
        }
        if !input.dropped_files.is_empty() {
            self.open_dropped(input.dropped_files.iter().map(|file| file.path().into()).collect());
        }
        let has_ground = self.draw(elapsed, Some(&frame.texture))?;
        let status = self.status(&context, &lens);

        // What an event changes in the panel takes effect in the frame after.
        let (has_events, is_hovered) = (!input.events.is_empty(), !input.hovered_files.is_empty());
        let output = context.run_ui(input, |ui| self.show(ui, &status, has_ground, is_hovered));
        screen.set_title(self.title());
        let mut pause = screen.present(frame, has_ground, output);
        let is_unsure = self.scene.as_mut().is_some_and(|scene| scene.pilot.ground.is_unsure());

        if self.loading.is_some() || is_unsure || antialiased != wanted || !self.saving.is_empty() {
            pause = pause.min(POLL);
        }
        let is_moving = self.scene.as_ref().is_some_and(|scene| !scene.drawn.is_settled());
        if is_moving || is_flying || self.scene.is_some() && !self.flight.is_empty() || has_events {
            pause = Duration::ZERO;
        }
        self.last_frame = pause.is_zero().then_some(now);
        Ok(pause)
    }

    fn title(&self) -> String {
        match (&self.loading, &self.scene) {
            (Some(loading), _) => format!("Opening {} - geomip", loading.name),
            (None, Some(scene)) => format!("{} - geomip", scene.name),
            (None, None) => "geomip".into(),
        }
    }

    fn open(&mut self, reading: Reading, drawing: Drawing) {
        let (name, origin) = (loading::name(&reading.paths), Origin::Files(reading.into()));
        self.loading = Some(Loading::start(&self.gpu, self.format, name, origin, drawing));
    }

    /// The command line's pose, imagery and reading options were meant for its own terrain.
    fn open_dropped(&mut self, paths: Vec<PathBuf>) {
        self.flight.clear();
        let mut drawing = self.drawing.clone();
        (drawing.camera.given, drawing.picture.imagery) = Default::default();
        self.open(Reading::of(paths), drawing);
    }

    /// A load that fails leaves the terrain that is on show. With none, it ends the program.
    fn take_loaded(&mut self) -> Outcome {
        let Some(outcome) = self.loading.as_ref().and_then(Loading::take) else { return Ok(()) };
        let Some(Loading { name, drawing, .. }) = self.loading.take() else { return Ok(()) };
        let exaggeration = drawing.picture.exaggeration;
        self.refused = None;
        if let Ok(Loaded { drawing: Drawing { camera, picture, .. }, is_new, .. }) = &outcome {
            if *is_new || camera.footing.name() != self.drawing.camera.footing.name() {
                self.stop_recording();
                self.drawing.picture.sun_place = picture.sun_place;
            }
            self.drawing.camera.given = camera.given.clone();
            self.drawing.camera.footing = camera.footing.clone();
        }
        let footing = self.drawing.camera.footing.clone();
        match (outcome, &mut self.scene) {
            (
                Ok(Loaded {
                    terrain,
                    renderer,
                    pose: home,
                    is_new: true,
                    drawing,
                    is_rescaled,
                    lost,
                }),
                _,
            ) => {
                self.notices.clear();
                let notes = terrain
                    .notes()
                    .iter()
                    .filter(|it| footing.globe.is_none() || !it.contains(TOO_LARGE));
                notes.for_each(|note| self.notices.show_for_a_while(note.clone()));
                lost.into_iter().for_each(|note| self.notices.tell(format!("note: {note}")));
                self.drawing.picture.imagery.clone_from(&drawing.picture.imagery);
                let observer =
                    self.drawing.picture.observer.take().and_then(|it| footing.pose(it).ok());
                let pilot = Pilot {
                    pose: observer.unwrap_or(home),
                    ground: Ground::new(terrain, footing, exaggeration),
                };
                let drawn = Drawn::new(renderer, drawing);
                let frozen = observer.map(|_| home);
                loading::discard(self.scene.replace(Scene {
                    name,
                    pilot,
                    home: (home, exaggeration),
                    frozen,
                    drawn,
                    is_rescaled,
                }));
            }
            (Ok(loaded), Some(scene)) => {
                scene.move_to(&footing, loaded.pose);
                loading::discard(std::mem::replace(
                    &mut scene.drawn,
                    Drawn::new(loaded.renderer, loaded.drawing),
                ));
            }
            (Err(error), Some(scene)) => {
                let built = scene.drawn.drawing.detail.method;
                self.refused = drawing.detail.method.filter(|&method| Some(method) != built);
                self.drawing.detail.method = built;
                self.notices.fail(error);
            }
            (outcome, None) => return outcome.map(drop),
        }
        Ok(())
    }

    fn take_saved(&mut self, wait: bool) {
        for thread in self.saving.extract_if(.., |thread| wait || thread.is_finished()) {
            match thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)) {
                Ok(news) => self.notices.tell(news),
                Err(error) => self.notices.fail(error),
            }
        }
    }

    /// Lets the user move the camera, which ends a flight unless that moves the frozen one.
    fn steer<T>(&mut self, moves: impl FnOnce(&mut Input, &mut Pilot) -> T) -> Option<T> {
        let Scene { pilot, frozen, .. } = self.scene.as_mut()?;
        let before = pilot.pose;
        let result = moves(&mut self.input, pilot);
        if pilot.pose != before {
            pilot.stay_above_ground();
            if frozen.is_none() {
                self.flight.clear();
            }
        }
        Some(result)
    }

    /// The ground under the cursor, in words.
    fn place(&mut self, context: &egui::Context, lens: &Lens) -> Option<String> {
        let pilot = &mut self.scene.as_mut()?.pilot;
        let cursor = self.input.cursor.filter(|&at| !input::is_over_panel(context, at))?;
        let point = pilot.ground.pick(pilot.pose.eye, lens.ray(pilot.pose, cursor))?;
        Some(pilot.ground.describe(point))
    }

    fn status(&mut self, context: &egui::Context, lens: &Lens) -> String {
        let place = self.place(context, lens);
        let Some(Scene { pilot, frozen, .. }) = &mut self.scene else { return String::new() };
        let altitude_m = pilot.stay_above_ground().map(|metres| metres / pilot.ground.exaggeration);
        let parts = [
            place,
            altitude_m.map(|metres| format!("eye {metres:.1} m above the ground")),
            frozen.map(|_| "detail frozen".into()),
            self.recording.as_ref().map(|_| "recording".into()),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join("   ·   ")
    }

    fn act(&mut self, action: Action, screen: &Screen, lens: &Lens) {
        if let Err(error) = self.try_act(action, screen, lens) {
            self.notices.fail(error);
        }
    }

    fn try_act(&mut self, action: Action, screen: &Screen, lens: &Lens) -> Outcome {
        let place =
            (action == Action::CopyPlace).then(|| self.place(&screen.context, lens)).flatten();
        let Drawing { detail, picture, .. } = &mut self.drawing;
        let mut copy = |what: &str, text: String| {
            screen.context.copy_text(text.clone());
            self.notices.show_for_a_while(format!("Copied the {what}: {text}"));
            files::print(text)
        };
        match (action, &mut self.scene) {
            (Action::Quit, _) => self.wants_to_quit = true,
            (Action::Hide, _) => self.shows_panels ^= true,
            (Action::FullScreen, _) => screen.toggle_full_screen(),
            (Action::Wireframe, _) => picture.wireframe ^= true,
            (Action::NextSelect, _) => detail.select = panel::next(detail.select),
            (Action::NextShading, _) => picture.shading = panel::next(picture.shading),
            (Action::Levels, _) if picture.shading == Shading::Levels => {
                picture.shading = self.usual_shading
            }
            (Action::Levels, _) => {
                self.usual_shading = std::mem::replace(&mut picture.shading, Shading::Levels)
            }
            (Action::Finer, _) => detail.error = (detail.error / 2.0).max(detail.error.min(0.25)),
            (Action::Coarser, _) => detail.error = (detail.error * 2.0).min(detail.error.max(32.0)),
            (_, None) => {}
            (Action::NextMethod, _) if self.loading.is_some() => {}
            (Action::NextMethod, Some(scene)) => {
                let last = self.refused.take().unwrap_or(scene.method(&scene.drawn.drawing));
                detail.method = Some(panel::next(last));
            }
            (Action::Freeze, Some(scene)) => {
                scene.frozen = scene.frozen.xor(Some(scene.pilot.pose))
            }
            (Action::Home, Some(scene)) => {
                (scene.pilot.pose, scene.pilot.ground.exaggeration) = scene.home
            }
            (Action::FaceNorth, Some(scene)) => scene.pilot.face_north(),
            (Action::CopyPose, Some(scene)) => {
                copy("pose", scene.pilot.rounded_pose().to_string())?
            }
            (Action::CopyPlace, _) => {
                copy("place", place.ok_or("there is no ground under the cursor")?)?
            }
            (Action::Record, _) if self.recording.is_some() => self.stop_recording(),
            (Action::Record, Some(scene)) => {
                self.recording = Some(vec![scene.pilot.rounded_pose()])
            }
            (Action::Screenshot, _) => {
                self.draw(Duration::ZERO, None)?;
                if let Some(Picture { target, size, .. }) = &self.picture {
                    let (size, rgba) = (*size, target.rgba()?);
                    self.saving
                        .push(std::thread::spawn(move || capture::save_screenshot(size, &rgba)));
                }
            }
            (Action::Paste(text), Some(scene)) => {
                let path = PathBuf::from(text.trim());
                if path.exists() || super::is_url(&path) {
                    self.open_dropped(vec![path]);
                    return Ok(());
                }
                let given = match parse_place_name(&text) {
                    Some(place) => Given::Degrees(scene.pilot.over(place)?),
                    None => Given::parse(text.trim()).map_err(
                        |_| "the clipboard holds no pose, latitude and longitude, file name or URL",
                    )?,
                };
                scene.pilot.pose = scene.pilot.ground.footing.pose(given)?;
                if self.flown.0.sun.is_none() {
                    self.drawing.light_from(scene.pilot.pose);
                }
            }
        }
        Ok(())
    }

    /// Adds the pose to the path that is being recorded, if it has changed.
    fn record(&mut self) {
        if let (Some(poses), Some(scene)) = (&mut self.recording, &self.scene) {
            let pose = scene.pilot.rounded_pose();
            poses.extend((poses.last() != Some(&pose)).then_some(pose));
        }
    }

    fn stop_recording(&mut self) {
        self.record();
        match self.recording.take().map(|poses| capture::save_path(&poses)) {
            Some(Ok(news)) => self.notices.tell(news),
            Some(Err(error)) => self.notices.fail(error),
            None => {}
        }
    }

    /// Options that do not work are reported and taken back. If they never have, that is an error.
    /// Returns whether the terrain went straight into `window`.
    fn draw(&mut self, elapsed: Duration, window: Option<&wgpu::Texture>) -> Outcome<bool> {
        let error = match self.try_draw(elapsed, window) {
            Err(error) => error,
            drawn => return drawn,
        };
        let Some(scene) = &self.scene else { return Err(error) };
        let size = self.drawing.camera.size;
        self.drawing = scene.drawn.drawing.clone();
        self.drawing.camera.size = size;
        let drawn = self.try_draw(elapsed, window)?;
        self.notices.fail(error);
        Ok(drawn)
    }

    fn try_draw(&mut self, elapsed: Duration, window: Option<&wgpu::Texture>) -> Outcome<bool> {
        let (Some(scene), Some(picture)) = (&mut self.scene, &mut self.picture) else {
            return Ok(false);
        };
        let Scene { pilot, drawn, .. } = scene;
        let is_high =
            |globe: &geomip::Globe| globe.locate(pilot.pose.eye).1 > SUN_FOLLOWS * globe.radius_m();
        if self.flown.0.sun.is_none() && pilot.ground.footing.globe.as_ref().is_some_and(is_high) {
            self.drawing.light_from(pilot.pose);
        }
        let mut settings = self.drawing.settings()?;
        let built_method = drawn.drawing.detail.method;
        if self.drawing.detail.method != built_method && self.loading.is_none() {
            let origin = Origin::Shown(
                pilot.ground.terrain.clone(),
                scene.frozen.unwrap_or(pilot.pose),
                scene.is_rescaled,
            );
            self.loading = Some(Loading::start(
                &self.gpu,
                self.format,
                scene.name.clone(),
                origin,
                self.drawing.clone(),
            ));
        }
        if self.drawing.picture.exaggeration != pilot.ground.exaggeration {
            pilot.set_exaggeration(self.drawing.picture.exaggeration);
        }
        pilot.stay_above_ground();
        let seen_from = self.drawing.camera.at(pilot.pose);
        settings.observer = scene.frozen.map(|_| seen_from);
        (settings.profile, settings.responsive, settings.frame_time) = (true, true, Some(elapsed));
        let camera = scene.frozen.map_or(seen_from, |pose| self.drawing.camera.at(pose));
        let has_ground = drawn.draw(picture, window, camera, settings, &mut self.figures)?;
        drawn.drawing = self.drawing.clone();
        drawn.drawing.detail.method = built_method;

        for error in drawn.renderer.take_errors() {
            self.notices.fail(format!("{error}; that part stays coarse"));
        }
        self.figures.latest().inspect(|stats| self.warnings.note(stats));
        self.record();
        Ok(has_ground)
    }

    fn show(&mut self, ui: &egui::Ui, status: &str, has_ground: bool, is_hovered: bool) {
        let context = ui.ctx();
        if let (Some(scene), Some(picture)) = (&self.scene, &self.picture) {
            let whole = egui::Rect::from_min_max(egui::Pos2::ZERO, egui::pos2(1.0, 1.0));
            if !has_ground {
                ui.painter().image(
                    picture.texture,
                    context.viewport_rect(),
                    whole,
                    egui::Color32::WHITE,
                );
            }
            if self.shows_panels {
                if let Some(frozen) = scene.frozen {
                    let [frozen, observer] =
                        [frozen, scene.pilot.pose].map(|pose| self.drawing.camera.at(pose));
                    overlay::frustum(
                        context,
                        &frozen,
                        &observer,
                        frozen.eye().distance(observer.eye()) / 3.0,
                    );
                }
                let panel = Panel {
                    name: &scene.name,
                    method: scene.method(&self.drawing),
                    drawing: &mut self.drawing,
                    figures: &self.figures,
                    is_loading: self.loading.is_some(),
                    is_frozen: scene.frozen.is_some(),
                    recorded: self.recording.as_ref().map(Vec::len),
                };
                self.clicked = panel.show(context).or(self.clicked.take());
                overlay::keys(context, scene.pilot.ground.footing.globe.is_some());
                if scene
                    .pilot
                    .heading_degrees()
                    .is_some_and(|heading| overlay::compass(context, heading))
                {
                    self.clicked = Some(Action::FaceNorth);
                }
                if !status.is_empty() {
                    overlay::status(context, status);
                }
            }
        }
        match &self.loading {
            _ if is_hovered => overlay::drop_hint(context),
            Some(loading) => overlay::progress(context, loading),
            None => {}
        }
        self.notices.show(context);
    }
}
