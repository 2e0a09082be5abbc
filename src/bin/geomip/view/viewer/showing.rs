//! Draws the terrain, and the panels over it.

use std::time::Duration;

use super::Viewer;
use crate::Outcome;
use crate::options::name;
use crate::view::hud;
use crate::view::input::{self, Action, Lens};
use crate::view::panel::chooser::Answer;
use crate::view::panel::settings::Settings;
use crate::view::scene::{Drawn, Scene};

/// From higher than this share of the globe's radius, the sun follows the eye, unless it was given.
const SUN_FOLLOWS: f64 = 0.05;
const HINT: &str = "Drag, turn the wheel, or fly with W A S D. F1 lists the keys.";

impl Viewer {
    /// Options that do not work are reported and taken back. If they never have, that is an error.
    /// Returns whether the terrain went straight into `window`.
    pub(super) fn draw(
        &mut self,
        elapsed: Duration,
        window: Option<&wgpu::Texture>,
    ) -> Outcome<bool> {
        self.follow_method();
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
        if !self.is_sun_given && pilot.ground.footing.globe.as_ref().is_some_and(is_high) {
            self.drawing.light_from(pilot.pose);
        }
        let mut settings = self.drawing.settings()?;
        let built_method = drawn.drawing.detail.method;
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

        for error in drawn.renderer.take_errors().iter().filter(|error| !error.is_outage) {
            match error.is_absence {
                true => self.notices.tell(format!("note: {error}")),
                false => self.notices.fail(format!("{error}; that part stays coarse")),
            }
        }
        self.notices.set_outage(drawn.renderer.outage());
        for warning in self.figures.latest().map_or(Vec::new(), |it| self.warnings.note(it)) {
            self.notices.show_for_a_while(warning);
        }
        self.record(elapsed);
        Ok(has_ground)
    }

    /// The ground under the cursor, in words.
    pub(super) fn place(&mut self, context: &egui::Context, lens: &Lens) -> Option<String> {
        let pilot = &mut self.scene.as_mut()?.pilot;
        let cursor = self.input.cursor.filter(|&at| !input::is_over_panel(context, at))?;
        let point = pilot.ground.pick(pilot.pose.eye, lens.ray(pilot.pose, cursor))?;
        Some(pilot.ground.describe(point))
    }

    pub(super) fn status(&mut self, context: &egui::Context, lens: &Lens) -> String {
        let place = self.place(context, lens);
        let Some(Scene { pilot, frozen, .. }) = &mut self.scene else { return String::new() };
        let altitude_m = pilot.stay_above_ground().map(|metres| metres / pilot.ground.exaggeration);
        let parts = [
            place,
            altitude_m.map(|metres| match metres {
                ..1e4 => format!("eye {metres:.1} m above the ground"),
                _ => format!("eye {:.1} km above the ground", metres / 1e3),
            }),
            frozen.map(|_| "detail frozen".into()),
            self.recording.as_ref().map(|_| "recording".into()),
        ];
        let line = parts.into_iter().flatten().collect::<Vec<_>>().join("   ·   ");
        if self.has_steered { line } else { format!("{HINT}\n{line}").trim_end().into() }
    }

    pub(super) fn show(&mut self, ui: &egui::Ui, status: &str, has_ground: bool, is_hovered: bool) {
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
                    hud::frustum(
                        context,
                        &frozen,
                        &observer,
                        frozen.eye().distance(observer.eye()) / 3.0,
                    );
                }
                let settings = Settings {
                    scene,
                    drawing: &mut self.drawing,
                    speed: &mut self.input.speed,
                    recorded: self.recording.as_ref().map(|it| it.poses.len()),
                    clicked: &mut self.clicked,
                };
                self.cards.show_settings(context, |ui| settings.show(ui));
                let Drawn { renderer, drawing, trial, .. } = &scene.drawn;
                let mesh = (!scene.has_tiles()).then(|| name(&scene.method(drawing)));
                let is_globe = scene.pilot.ground.footing.globe.is_some();
                let has_warning = self.figures.warnings().next().is_some();
                self.cards.show_tabs(context, (is_globe, has_warning), |ui| {
                    self.figures.show(ui, &renderer.settings, trial, mesh)
                });
                if scene
                    .pilot
                    .heading_degrees()
                    .is_some_and(|heading| hud::compass(context, heading))
                {
                    self.clicked = Some(Action::FaceNorth);
                }
                if !status.is_empty() {
                    hud::status(context, status);
                }
            }
        }
        match &self.loading {
            _ if is_hovered => hud::drop_hint(context),
            Some(loading) if hud::progress(context, loading, self.scene.is_some()) => self.cancel(),
            _ => {}
        }
        match self.chooser.as_mut().and_then(|chooser| chooser.show(context)) {
            Some(Answer::Files(paths)) => self.open_chosen(paths),
            Some(Answer::Cancelled) => self.chooser = None,
            None => {}
        }
        self.notices.show(context);
    }
}
