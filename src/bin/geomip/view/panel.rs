//! The panel of settings and figures.

use clap::ValueEnum;
use egui::emath::Numeric;
use egui::{Slider, SliderClamping, Ui};

use super::figures::Figures;
use super::input::Action;
use super::overlay::card;
use crate::options::{Drawing, Method, Shading, Switch};

const WIDTH: f32 = 244.0;

pub struct Panel<'a> {
    pub name: &'a str,
    pub method: Method,
    pub drawing: &'a mut Drawing,
    pub figures: &'a Figures,
    pub is_loading: bool,
    pub is_frozen: bool,
    pub recorded: Option<usize>,
}

impl Panel<'_> {
    /// Returns the button that was clicked.
    pub fn show(mut self, context: &egui::Context) -> Option<Action> {
        let height = context.content_rect().height() - 68.0;
        card(context, "panel", egui::Align2::LEFT_TOP, true, |ui| {
            ui.set_width(WIDTH);
            let scroll =
                egui::ScrollArea::vertical().max_height(height).min_scrolled_height(height);
            scroll
                .show(ui, |ui| {
                    ui.add(egui::Label::new(egui::RichText::new(self.name).strong()).truncate());
                    ui.separator();
                    egui::Grid::new("settings").num_columns(2).show(ui, |ui| self.settings(ui));
                    let action = self.buttons(ui);
                    ui.separator();
                    self.figures.show(ui, self.drawing.detail.error as f32);
                    action
                })
                .inner
        })
    }

    fn settings(&mut self, ui: &mut Ui) {
        let Drawing { detail, picture, .. } = self.drawing;
        row(ui, "Method", !self.is_loading, |ui| {
            let mut method = self.method;
            choose(ui, &mut method);
            if method != self.method {
                detail.method = Some(method);
            }
        });
        let has_tiles = matches!(self.method, Method::Geomip | Method::Full);
        row(ui, "Selection", has_tiles, |ui| choose(ui, &mut detail.select));
        row(ui, "Error", true, |ui| _ = slide(ui, &mut detail.error, [0.25, 32.0], " px"));
        row(ui, "Morph", has_tiles, |ui| choose(ui, &mut detail.morph));
        row(ui, "Exaggeration", true, |ui| {
            _ = slide(ui, &mut picture.exaggeration, [0.1, 20.0], "×")
        });
        row(ui, "View", true, |ui| choose(ui, &mut picture.shading));

        let is_sunlit = matches!(picture.shading, Shading::Natural | Shading::Hillshade);
        let mut moved = false;
        let mut sun = picture.sun();
        row(ui, "Sun from", is_sunlit, |ui| {
            moved |= slide(ui, &mut sun.azimuth_degrees, [0.0, 360.0], "°")
        });
        row(ui, "Sun height", is_sunlit, |ui| {
            moved |= slide(ui, &mut sun.elevation_degrees, [0.0, 90.0], "°")
        });
        picture.sun = moved.then_some(sun).or(picture.sun);
    }

    fn buttons(&mut self, ui: &mut Ui) -> Option<Action> {
        let mut action = None;
        ui.horizontal(|ui| {
            let picture = &mut self.drawing.picture;
            ui.checkbox(&mut picture.wireframe, "Wireframe");
            let mut smooth = picture.antialiases();
            if ui.checkbox(&mut smooth, "Smooth").on_hover_text("Four samples a pixel").changed() {
                picture.antialias = Some(if smooth { Switch::On } else { Switch::Off });
            }
            if ui
                .checkbox(&mut self.is_frozen, "Freeze")
                .on_hover_text("Keep this detail, and fly out to inspect it")
                .changed()
            {
                action = Some(Action::Freeze);
            }
        });
        let record = self.recorded.map_or("Record".into(), |poses| format!("Stop ({poses})"));
        let buttons = [
            ("Screenshot", Action::Screenshot),
            ("Copy pose", Action::CopyPose),
            (&record, Action::Record),
        ];
        ui.horizontal(|ui| {
            for (label, clicked) in buttons {
                if ui.button(label).clicked() {
                    action = Some(clicked);
                }
            }
        });
        action
    }
}

fn row(ui: &mut Ui, label: &str, applies: bool, widget: impl FnOnce(&mut Ui)) {
    ui.label(label);
    ui.add_enabled_ui(applies, widget);
    ui.end_row();
}

/// Returns whether it was moved. A value from the command line may lie outside the range till then.
fn slide<N: Numeric>(ui: &mut Ui, value: &mut N, [low, high]: [N; 2], unit: &str) -> bool {
    let slider = Slider::new(value, low..=high)
        .logarithmic(low.to_f64() > 0.0)
        .clamping(SliderClamping::Edits);
    ui.add(slider.suffix(unit).max_decimals(2).update_while_editing(false)).changed()
}

/// Offers the values of a command-line option, with its help.
fn choose<T: ValueEnum + PartialEq>(ui: &mut Ui, value: &mut T) {
    let menu = egui::ComboBox::from_id_salt(std::any::type_name::<T>()).width(146.0).height(400.0);
    menu.selected_text(name(value)).show_ui(ui, |ui| {
        for choice in T::value_variants() {
            let response = ui.selectable_value(value, choice.clone(), name(choice));
            if let Some(help) =
                choice.to_possible_value().and_then(|it| Some(it.get_help()?.to_string()))
            {
                response.on_hover_text(help);
            }
        }
    });
}

/// As the command line has it.
pub fn name(choice: &impl ValueEnum) -> String {
    choice.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
}

/// The choice after this one, going round.
pub fn next<T: ValueEnum + PartialEq + Copy>(choice: T) -> T {
    let mut choices = T::value_variants().iter().cycle().skip_while(|&&other| other != choice);
    choices.nth(1).copied().unwrap_or(choice)
}
