//! A bar for each of the last frames, under a scale that seldom changes.

use egui::{Color32, Rect, Sense, Ui, pos2, vec2};

pub const FRAMES: usize = 100;
const HEIGHT: f32 = 38.0;

#[derive(Default)]
pub struct Plot {
    top: f32,
}

impl Plot {
    /// The newest bar is first. Each has its values stacked.
    pub fn show<const N: usize>(
        &mut self,
        ui: &mut Ui,
        bars: &[[f32; N]],
        colours: [Color32; N],
        label: impl Fn(f32) -> String,
    ) {
        self.rescale(bars.iter().map(|bar| bar.iter().sum()).collect());
        let (rect, _) = ui.allocate_exact_size(vec2(ui.available_width(), HEIGHT), Sense::hover());
        let painter = ui.painter_at(rect);
        painter.rect_filled(rect, 2.0, Color32::from_black_alpha(120));
        let width = rect.width() / FRAMES as f32;
        let mut mesh = egui::Mesh::default();
        for (age, bar) in bars.iter().enumerate() {
            let mut corner = pos2(rect.right() - width * age as f32, rect.bottom());
            for (value, colour) in bar.iter().zip(colours) {
                let size = vec2(width, (value / self.top).min(1.0) * HEIGHT);
                mesh.add_colored_rect(Rect::from_min_max(corner - size, corner), colour);
                corner.y -= size.y;
            }
        }
        painter.add(mesh);
        let font = egui::TextStyle::Small.resolve(ui.style());
        let text = painter.layout_no_wrap(label(self.top), font, Color32::WHITE);
        let patch = Rect::from_min_size(rect.left_top(), text.size() + vec2(6.0, 0.0));
        painter.rect_filled(patch, 2.0, Color32::from_black_alpha(160));
        painter.galley(rect.left_top() + vec2(3.0, 0.0), text, Color32::WHITE);
    }

    /// The top is 1, 2 or 5 times a power of ten, and stays while the bars reach a fifth of it.
    fn rescale(&mut self, mut totals: Vec<f32>) {
        totals.sort_by(f32::total_cmp);
        // A frame that compiled shaders would flatten all the others.
        let usual =
            totals.get(totals.len().saturating_sub(1) * 9 / 10).map_or(1.0, |it| it.max(0.01));
        if !(self.top / 5.0..=self.top).contains(&usual) {
            let power = 10_f32.powf((1.1 * usual).log10().floor());
            let tops = [2.0, 5.0].map(|step| step * power);
            self.top = tops.into_iter().find(|&top| top >= 1.1 * usual).unwrap_or(10.0 * power);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scale_is_round_and_holds_through_noise_and_a_spike() {
        let mut plot = Plot::default();
        let tops = [17.0, 19.9, 12.0, 21.0, 18.0, 11.0, 7.0].map(|usual| {
            plot.rescale([vec![usual; 20], vec![900.0]].concat());
            plot.top
        });
        assert_eq!(tops, [20.0, 20.0, 20.0, 50.0, 50.0, 50.0, 10.0]);
    }
}
