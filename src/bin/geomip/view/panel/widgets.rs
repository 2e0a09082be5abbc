//! Widgets for the command line's options, which have the options' own names, values and help.

use std::mem::discriminant;
use std::sync::LazyLock;

use clap::{CommandFactory, ValueEnum};
use egui::emath::Numeric;
use egui::{Response, Slider, SliderClamping, Ui};

use crate::options::{Switch, name};

static COMMAND: LazyLock<clap::Command> = LazyLock::new(crate::Cli::command);

/// Tells on hover what `--help` says of an option.
pub fn with_help(response: Response, option: &str) -> Response {
    let found = COMMAND.get_arguments().find(|it| it.get_long() == Some(option));
    debug_assert!(found.is_some(), "there is no --{option}");
    let help = found.and_then(|it| it.get_help()).map(ToString::to_string).unwrap_or_default();
    response.on_hover_text(format!("--{option}: {help}"))
}

/// A row of a grid.
pub fn row<R>(ui: &mut Ui, option: &str, applies: bool, widget: impl FnOnce(&mut Ui) -> R) -> R {
    with_help(ui.label(option), option);
    end_row(ui, applies, widget)
}

/// A row for the second part of an option's value.
pub fn more<R>(ui: &mut Ui, part: &str, applies: bool, widget: impl FnOnce(&mut Ui) -> R) -> R {
    ui.label(format!("   {part}"));
    end_row(ui, applies, widget)
}

fn end_row<R>(ui: &mut Ui, applies: bool, widget: impl FnOnce(&mut Ui) -> R) -> R {
    let result = ui.add_enabled_ui(applies, |ui| ui.horizontal(widget).inner).inner;
    ui.end_row();
    result
}

/// Returns whether it was moved. A value from the command line may lie outside the range till then.
pub fn slide<N: Numeric>(ui: &mut Ui, value: &mut N, [low, high]: [N; 2], unit: &str) -> bool {
    let is_ratio = [" px", "×"].contains(&unit);
    let decimals = if is_ratio { 2 } else { 0 };
    let slider =
        Slider::new(value, low..=high).logarithmic(is_ratio).clamping(SliderClamping::Edits);
    ui.add(slider.suffix(unit).max_decimals(decimals).update_while_editing(false)).changed()
}

/// A height, which is dragged by `step_m` a point, or typed.
pub fn drag(ui: &mut Ui, metres: &mut impl Numeric, step_m: f64) {
    let value = egui::DragValue::new(metres).speed(step_m).range(-1e12..=1e12);
    ui.add(value.suffix(" m").update_while_editing(false));
}

/// Offers the variants of an enum, each with the value that it starts with.
pub fn choose_kind<T: Copy>(ui: &mut Ui, value: &mut T, kinds: &[(&str, T)]) {
    let now = discriminant(value);
    let shown = kinds.iter().find(|kind| discriminant(&kind.1) == now).map_or("", |kind| kind.0);
    let menu = egui::ComboBox::from_id_salt(std::any::type_name::<T>()).width(64.0);
    menu.selected_text(shown).show_ui(ui, |ui| {
        for &(name, first) in kinds {
            if ui.selectable_label(name == shown, name).clicked() && name != shown {
                *value = first;
            }
        }
    });
}

/// Returns the new value, if it was clicked.
pub fn switch(ui: &mut Ui, option: &str, mut is_on: bool) -> Option<Switch> {
    let is_clicked = with_help(ui.checkbox(&mut is_on, option), option).changed();
    is_clicked.then_some(if is_on { Switch::On } else { Switch::Off })
}

/// Offers an option's values, with their help.
pub fn choose<T: ValueEnum + PartialEq>(ui: &mut Ui, value: &mut T) {
    choose_but(ui, value, |_| None);
}

/// A value that has an objection is greyed, and says why.
pub fn choose_but<T: ValueEnum + PartialEq>(
    ui: &mut Ui,
    value: &mut T,
    objection: impl Fn(&T) -> Option<String>,
) {
    let menu = egui::ComboBox::from_id_salt(std::any::type_name::<T>()).width(150.0).height(400.0);
    menu.selected_text(name(value)).show_ui(ui, |ui| {
        for choice in T::value_variants() {
            let offer = |ui: &mut Ui| ui.selectable_value(value, choice.clone(), name(choice));
            let objection = objection(choice);
            let response = ui.add_enabled_ui(objection.is_none(), offer).inner;
            let help = choice.to_possible_value().and_then(|it| Some(it.get_help()?.to_string()));
            match (objection, help) {
                (Some(objection), _) => _ = response.on_disabled_hover_text(objection),
                (_, Some(help)) => _ = response.on_hover_text(help),
                _ => {}
            }
        }
    });
}

/// The choice after this one, going round.
pub fn next<T: ValueEnum + PartialEq + Copy>(choice: T) -> T {
    let mut choices = T::value_variants().iter().cycle().skip_while(|&&other| other != choice);
    choices.nth(1).copied().unwrap_or(choice)
}
