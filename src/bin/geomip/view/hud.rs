//! What lies over the picture besides the panel: keys, messages, progress and the frozen view.

use std::time::{Duration, Instant};

use egui::{Align2, Color32, Context, RichText, Ui, vec2};
use geomip::Camera;
use geomip::glam::{DVec2, DVec3, DVec4};

use super::loading::Loading;

const MARGIN: f32 = 8.0;
/// Where the corners' cards leave no room between them, messages go under their headings.
const HEADING_HEIGHT: f32 = 38.0;
/// With the margin, room for the imagery's attribution.
const CREDIT_HEIGHT: f32 = 10.0;
const MAX_NOTICES: usize = 4;
const NOTICE_TIME: Duration = Duration::from_secs(6);

/// A box at an edge of the window. The mouse goes through it unless it is `solid`.
pub fn card<R>(
    context: &Context,
    name: &str,
    place: Align2,
    solid: bool,
    contents: impl FnOnce(&mut Ui) -> R,
) -> R {
    let mut offset = -MARGIN * place.to_sign();
    if place == Align2::CENTER_TOP && context.content_rect().width() < 1000.0 {
        offset.y += HEADING_HEIGHT;
    } else if place.y() == egui::Align::BOTTOM {
        offset.y -= CREDIT_HEIGHT;
    }
    let id = egui::Id::unique(name);
    let area = egui::Area::new(id).anchor(place, offset);
    let framed = |ui: &mut Ui| {
        egui::Frame::window(ui.style()).multiply_with_opacity(0.92).show(ui, contents).inner
    };
    let order = if place.x() == egui::Align::Center {
        egui::Order::Foreground
    } else {
        egui::Order::Middle
    };
    let before = context.memory(|memory| memory.area_rect(id)).map(|rect| rect.size());
    let shown = area.order(order).interactable(solid).fade_in(false).show(context, framed);
    // It was placed by its last size.
    if before.is_none_or(|size| (size - shown.response.rect.size()).length() > 1.0) {
        context.request_repaint();
    }
    shown.inner
}

/// Its needle points north, for a view with this heading. Returns whether it was clicked.
pub fn compass(context: &Context, heading_degrees: f64) -> bool {
    card(context, "compass", Align2::LEFT_BOTTOM, true, |ui| {
        let (response, painter) = ui.allocate_painter(vec2(40.0, 32.0), egui::Sense::click());
        let (middle, north) = (
            response.rect.center(),
            egui::Vec2::angled((-heading_degrees - 90.0).to_radians() as f32),
        );
        for (tip, colour) in
            [(north, Color32::from_rgb(226, 72, 60)), (-north, Color32::LIGHT_GRAY)]
        {
            let corners = [7.5 * tip, 4.0 * tip.rot90(), -4.0 * tip.rot90()].map(|it| middle + it);
            painter.add(egui::Shape::convex_polygon(corners.into(), colour, egui::Stroke::NONE));
        }
        painter.text(
            middle + 12.0 * north,
            Align2::CENTER_CENTER,
            "N",
            egui::FontId::proportional(10.0),
            Color32::WHITE,
        );
        response.on_hover_text("Face north").clicked()
    })
}

/// A line at the foot of the window, which wraps to stay clear of the compass.
pub fn status(context: &Context, text: &str) {
    card(context, "status", Align2::CENTER_BOTTOM, false, |ui| {
        let (font, colour) = (egui::TextStyle::Body.resolve(ui.style()), ui.visuals().text_color());
        let width = (context.content_rect().width() - 150.0).max(100.0);
        ui.label(ui.painter().layout(text.into(), font, colour, width))
    });
}

/// Returns whether the load was cancelled.
pub fn progress(context: &Context, loading: &Loading, can_cancel: bool) -> bool {
    let (progress, seconds) = (loading.progress(), loading.started.elapsed().as_secs_f32());
    card(context, "progress", Align2::CENTER_CENTER, can_cancel, |ui| {
        ui.set_width(300.0);
        ui.label(format!("{} {}… {seconds:.0} s", progress.stage, loading.name));
        let sweep = egui::ProgressBar::new(seconds.fract()).fill(Color32::from_gray(90));
        ui.add(
            progress.share.map_or(sweep, |share| egui::ProgressBar::new(share).show_percentage()),
        );
        can_cancel && ui.button("Cancel").on_hover_text("Esc").clicked()
    })
}

pub fn drop_hint(context: &Context) {
    card(context, "drop", Align2::CENTER_CENTER, false, |ui| {
        ui.add(egui::Label::new(RichText::new("Drop to open").heading()).extend())
    });
}

/// Outlines what `frozen` sees, out to `reach_m`, in the picture that `observer` takes.
pub fn frustum(context: &Context, frozen: &Camera, observer: &Camera, reach_m: f64) {
    let (rect, clip_from_world) = (context.viewport_rect(), observer.clip_from_world());
    let clip = |point: DVec3| clip_from_world * point.extend(1.0);
    let corners = [DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y].map(|corner| {
        clip(frozen.eye() + frozen.ray(corner * frozen.size_px().as_dvec2()) * reach_m)
    });
    let edges =
        (0..4).flat_map(|i| [[clip(frozen.eye()), corners[i]], [corners[i], corners[(i + 1) % 4]]]);
    let painter = context.layer_painter(egui::LayerId::background());
    for ends in edges.filter_map(|edge| within_view(edge, 1e-6 * reach_m)) {
        let place = |end: DVec4| {
            rect.center()
                + vec2((end.x / end.w) as f32, (-end.y / end.w) as f32) * rect.size() / 2.0
        };
        painter.line_segment(ends.map(place), (1.5, Color32::from_rgb(255, 214, 64)));
    }
}

/// The part of a line in clip space that is in the picture.
fn within_view([mut a, mut b]: [DVec4; 2], near_m: f64) -> Option<[DVec4; 2]> {
    for side in [DVec4::X, DVec4::NEG_X, DVec4::Y, DVec4::NEG_Y] {
        let [at_a, at_b] = [a, b].map(|end| end.dot(side + DVec4::W) - near_m);
        match (at_a < 0.0, at_b < 0.0) {
            (true, true) => return None,
            (true, false) => a = a.lerp(b, at_a / (at_a - at_b)),
            (false, true) => b = a.lerp(b, at_a / (at_a - at_b)),
            (false, false) => {}
        }
    }
    Some([a, b])
}

/// Messages, which also go to standard error. News fades, and an error stays until it is dismissed.
#[derive(Default)]
pub struct Notices {
    lines: Vec<(String, Option<Instant>)>,
    /// The line that stands while a server is away.
    outage: Option<String>,
}

impl Notices {
    pub fn tell(&mut self, news: String) {
        eprintln!("{news}");
        self.show_for_a_while(news);
    }

    pub fn show_for_a_while(&mut self, news: String) {
        self.push(news, Some(Instant::now() + NOTICE_TIME));
    }

    /// Takes the place of the last such message, as the text does on the clipboard.
    pub fn copied(&mut self, what: &str, text: &str) {
        self.lines.retain(|(other, _)| !other.starts_with("Copied"));
        self.show_for_a_while(format!("Copied the {what}: {text}"));
    }

    pub fn fail(&mut self, error: impl std::fmt::Display) {
        let error = error.to_string();
        let error = error.trim().trim_start_matches("error: ");
        eprintln!("error: {error}");
        self.push(error.into(), None);
    }

    /// Says once that pages are being retried, and takes that back when they have come.
    pub fn set_outage(&mut self, outage: Option<geomip::ReadError>) {
        match (outage, self.outage.take()) {
            (Some(error), None) => {
                let line = format!("{error}; retrying");
                eprintln!("warning: {line}");
                self.push(line.clone(), None);
                self.outage = Some(line);
            }
            (None, Some(line)) => {
                eprintln!("note: no page is missing any more");
                self.lines.retain(|(other, _)| *other != line);
            }
            (_, line) => self.outage = line,
        }
    }

    fn push(&mut self, text: String, until: Option<Instant>) {
        self.lines.retain(|(other, _)| *other != text);
        self.lines.drain(..self.lines.len().saturating_sub(MAX_NOTICES - 1));
        self.lines.push((text, until));
    }

    pub fn clear(&mut self) {
        self.lines.clear();
    }

    pub fn show(&mut self, context: &Context) {
        let now = Instant::now();
        self.lines.retain(|(_, until)| until.is_none_or(|until| until > now));
        if self.lines.is_empty() {
            return;
        }
        let has_errors = self.lines.iter().any(|(_, until)| until.is_none());
        card(context, "notices", Align2::CENTER_TOP, has_errors, |ui| {
            ui.set_max_width(440.0_f32.min(context.content_rect().width() - 4.0 * MARGIN).max(1.0));
            for (text, until) in &self.lines {
                let colour =
                    if until.is_some() { Color32::WHITE } else { Color32::from_rgb(255, 130, 120) };
                ui.colored_label(colour, text);
                until.inspect(|&until| context.request_repaint_after(until - now));
            }
            if has_errors && ui.button("Dismiss").clicked() {
                self.clear();
            }
        });
    }
}
