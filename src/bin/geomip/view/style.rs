//! The fonts and colours of the panels.

use egui::{FontData, FontFamily};

pub fn set(context: &egui::Context) {
    let mut fonts = egui::FontDefinitions::empty();
    let names = ["text", "code"].map(String::from);
    let files = [epaint_default_fonts::UBUNTU_LIGHT, epaint_default_fonts::HACK_REGULAR];
    fonts.font_data.extend(
        names.clone().into_iter().zip(files.map(|file| FontData::from_static(file).into())),
    );
    fonts.families.insert(FontFamily::Proportional, names.to_vec());
    fonts.families.insert(FontFamily::Monospace, names[1..].to_vec());
    context.set_fonts(fonts);
    context.set_theme(egui::Theme::Dark);
    context.all_styles_mut(|style| {
        style.visuals.window_fill = egui::Color32::from_rgb(18, 22, 28);
        style.visuals.window_shadow = egui::Shadow::NONE;
        style.visuals.widgets.noninteractive.fg_stroke.color = egui::Color32::from_gray(215);
        style.visuals.widgets.inactive.fg_stroke.color = egui::Color32::from_gray(225);
        style.visuals.text_cursor.blink = false;
        style.interaction.selectable_labels = false;
        style.spacing.slider_width = 88.0;
    });
}
