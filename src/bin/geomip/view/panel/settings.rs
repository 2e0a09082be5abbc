//! The card that edits the command line's options.

use egui::{RichText, Ui};

use super::chooser::Wanted;
use super::widgets::{choose, choose_but, choose_kind, drag, more, row, slide, switch};
use crate::options::sea::SeaLevel;
use crate::options::{Drawing, Shading, Switch, Vantage};
use crate::view::input::Action;
use crate::view::scene::Scene;

pub struct Settings<'a> {
    pub scene: &'a Scene,
    pub drawing: &'a mut Drawing,
    pub speed: &'a mut f64,
    pub recorded: Option<usize>,
    /// Takes the button that was clicked.
    pub clicked: &'a mut Option<Action>,
}

impl Settings<'_> {
    pub fn show(mut self, ui: &mut Ui) {
        ui.add(egui::Label::new(RichText::new(&self.scene.name).strong()).truncate());
        self.buttons(
            ui,
            [
                ("Open…", Action::Choose(Wanted::Terrain)),
                ("Imagery…", Action::Choose(Wanted::Imagery)),
            ],
        );
        self.notes(ui);
        ui.separator();
        egui::Grid::new("settings").num_columns(2).show(ui, |ui| {
            self.detail(ui);
            self.picture(ui);
            row(ui, "view", true, |ui| {
                let [whole, top] = [Vantage::Whole, Vantage::Top].map(Action::View);
                self.buttons(ui, [("first", Action::Home), ("whole", whole), ("top", top)])
            });
            row(ui, "fov", true, |ui| slide(ui, &mut self.drawing.camera.fov, [5.0, 120.0], "°"));
            row(ui, "speed", true, |ui| slide(ui, self.speed, [0.05, 20.0], "×"));
        });
        ui.horizontal(|ui| self.switches(ui));
        ui.separator();
        let freeze = if self.scene.frozen.is_some() { "Thaw detail" } else { "Freeze detail" };
        let record = self.recorded.map_or("Record".into(), |poses| format!("Stop ({poses})"));
        self.buttons(
            ui,
            [
                (freeze, Action::Freeze),
                ("Screenshot", Action::Screenshot),
                (&record, Action::Record),
            ],
        );
        self.buttons(ui, [("Copy pose", Action::CopyPose), ("Copy command", Action::CopyCommand)]);
    }

    fn notes(&self, ui: &mut Ui) {
        let notes = self.scene.notes.concat();
        if !notes.is_empty() {
            let header = egui::CollapsingHeader::new(format!("Notes ({})", notes.len()));
            header.id_salt("notes").show_unindented(ui, |ui| {
                notes.iter().for_each(|note| _ = ui.label(RichText::new(note).size(11.0)));
            });
        }
    }

    fn detail(&mut self, ui: &mut Ui) {
        let (scene, before) = (self.scene, self.scene.method(self.drawing));
        let mut method = before;
        row(ui, "method", true, |ui| choose_but(ui, &mut method, |&it| scene.objection_to(it)));
        let detail = &mut self.drawing.detail;
        if method != before {
            detail.method = Some(method);
        }
        row(ui, "select", scene.has_tiles(), |ui| choose(ui, &mut detail.select));
        row(ui, "occlusion", scene.has_tiles(), |ui| choose(ui, &mut detail.occlusion));
        row(ui, "morph", scene.has_tiles(), |ui| choose(ui, &mut detail.morph));
        row(ui, "error", true, |ui| slide(ui, &mut detail.error, [0.25, 32.0], " px"));
    }

    fn picture(&mut self, ui: &mut Ui) {
        let picture = &mut self.drawing.picture;
        row(ui, "shading", true, |ui| choose(ui, &mut picture.shading));
        row(ui, "exaggeration", true, |ui| slide(ui, &mut picture.exaggeration, [0.1, 20.0], "×"));

        let is_natural = picture.shading == Shading::Natural;
        let (is_sunlit, mut sun) =
            (is_natural || picture.shading == Shading::Hillshade, picture.sun());
        let moved =
            row(ui, "sun", is_sunlit, |ui| slide(ui, &mut sun.azimuth_degrees, [0.0, 360.0], "°"))
                | more(ui, "elevation", is_sunlit, |ui| {
                    slide(ui, &mut sun.elevation_degrees, [0.0, 90.0], "°")
                });
        picture.sun = moved.then_some(sun).or(picture.sun);

        let heights = self.scene.pilot.ground.terrain.statistics();
        let step_m = f64::from(heights.max_m - heights.min_m).max(1.0) / 400.0;
        row(ui, "sea-level", is_natural, |ui| {
            let at = ("at", SeaLevel::Metres(heights.min_m.max(0.0).ceil()));
            let kinds = [("auto", SeaLevel::Auto), ("off", SeaLevel::Off), at];
            choose_kind(ui, &mut picture.sea_level, &kinds);
            if let SeaLevel::Metres(metres) = &mut picture.sea_level {
                drag(ui, metres, step_m);
            }
        });
        row(ui, "snow-line", is_natural, |ui| {
            let choices = [("auto", None), ("at", Some(heights.mean_m.round()))];
            choose_kind(ui, &mut picture.snow_line, &choices);
            picture.snow_line.iter_mut().for_each(|metres| drag(ui, metres, step_m));
        });
    }

    fn switches(&mut self, ui: &mut Ui) {
        let picture = &mut self.drawing.picture;
        if let Some(wireframe) = switch(ui, "wireframe", picture.wireframe) {
            picture.wireframe = wireframe == Switch::On;
        }
        picture.antialias = switch(ui, "antialias", picture.antialiases()).or(picture.antialias);
    }

    fn buttons<const N: usize>(&mut self, ui: &mut Ui, buttons: [(&str, Action); N]) {
        ui.horizontal(|ui| {
            for (label, action) in buttons {
                if ui.button(label).on_hover_text(action.hint()).clicked() {
                    *self.clicked = Some(action);
                }
            }
        });
    }
}
