//! The cards in the window's top corners: the settings, and the figures or the keys.

pub mod chooser;
pub mod figures;
mod plot;
pub mod settings;
pub mod widgets;

use egui::{Align2, Context, RichText, Ui};

use super::hud::card;
use super::input::{DRAGS, KEYS, MOVES};

const WIDTH: f32 = 244.0;
/// The areas of window, in square points, from which one card and two cover about a quarter of it.
const ROOM_FOR: [f32; 2] = [460e3, 880e3];
/// What the compass and the status line need at the foot of the window, with a card's own heading.
const RESERVED_HEIGHT: f32 = 122.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Tab {
    Figures,
    Keys,
}

/// Which cards are unfolded: as many as there is room for, until the user chooses.
#[derive(Default)]
pub struct Cards {
    room: usize,
    has_settings: bool,
    pub tab: Option<Tab>,
}

impl Cards {
    pub fn fit(&mut self, window: egui::Rect) {
        let room = ROOM_FOR.iter().filter(|&&area| window.area() >= area).count();
        if room != self.room {
            *self = Self { room, has_settings: room > 0, tab: (room > 1).then_some(Tab::Figures) };
        }
    }

    pub fn open(&mut self, tab: Tab) {
        self.tab = Some(tab);
        self.has_settings &= self.room > 1;
    }

    pub fn toggle(&mut self, tab: Tab) {
        if self.tab == Some(tab) { self.tab = None } else { self.open(tab) }
    }

    pub fn show_settings(&mut self, context: &Context, contents: impl FnOnce(&mut Ui)) {
        card(context, "settings", Align2::LEFT_TOP, true, |ui| {
            if ui.selectable_label(self.has_settings, "Settings").clicked() {
                self.has_settings ^= true;
                self.tab = self.tab.filter(|_| self.room > 1);
            } else if self.has_settings {
                body(ui, contents);
            }
        });
    }

    /// The figures' tab is coloured while they hold a warning.
    pub fn show_tabs(
        &mut self,
        context: &Context,
        (is_globe, has_warning): (bool, bool),
        figures: impl FnOnce(&mut Ui),
    ) {
        card(context, "tabs", Align2::RIGHT_TOP, true, |ui| {
            let mut title = RichText::new("Figures");
            if has_warning {
                title = title.color(ui.visuals().warn_fg_color);
            }
            ui.horizontal(|ui| {
                for (tab, title) in [(Tab::Figures, title), (Tab::Keys, "Keys".into())] {
                    if ui.selectable_label(self.tab == Some(tab), title).clicked() {
                        self.toggle(tab);
                    }
                }
            });
            match self.tab {
                Some(Tab::Figures) => body(ui, figures),
                Some(Tab::Keys) => body(ui, |ui| keys(ui, is_globe)),
                None => {}
            }
        });
    }
}

fn body(ui: &mut Ui, contents: impl FnOnce(&mut Ui)) {
    let height = (ui.ctx().content_rect().height() - RESERVED_HEIGHT).max(0.0);
    ui.set_width(WIDTH);
    egui::ScrollArea::vertical().max_height(height).min_scrolled_height(height).show(ui, contents);
}

fn keys(ui: &mut Ui, is_globe: bool) {
    let actions = KEYS.map(|(key, _, what)| (key.name(), what));
    egui::Grid::new("keys").spacing([8.0, 1.0]).min_row_height(0.0).show(ui, |ui| {
        for (key, what) in DRAGS[usize::from(is_globe)].into_iter().chain(MOVES).chain(actions) {
            ui.label(RichText::new(key).size(11.0).strong());
            ui.label(RichText::new(what).size(11.0));
            ui.end_row();
        }
    });
}
