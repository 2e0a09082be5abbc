//! What the last frames drew and cost, in words and in plots.

use std::collections::VecDeque;
use std::time::Duration;

use egui::{Color32, Rect, RichText, Sense, Ui, pos2, vec2};
use geomip::{FrameStats, Gpu};

const FRAMES: usize = 100;
const PLOT_HEIGHT: f32 = 38.0;
/// Okabe and Ito's, which stay apart for colour-blind eyes.
const COLOURS: [Color32; 6] = [
    Color32::from_rgb(86, 180, 233),
    Color32::from_rgb(230, 159, 0),
    Color32::from_rgb(0, 158, 115),
    Color32::from_rgb(204, 121, 167),
    Color32::from_rgb(240, 228, 66),
    Color32::from_rgb(213, 94, 0),
];

pub struct Figures {
    /// The newest is last. It lags a few frames behind the picture.
    frames: VecDeque<FrameStats>,
    adapter: String,
    pub is_software: bool,
    has_timestamps: bool,
}

impl Figures {
    pub fn new(gpu: &Gpu) -> Self {
        let info = gpu.adapter.get_info();
        Self {
            frames: VecDeque::new(),
            adapter: format!("{} ({:?})", info.name, info.backend),
            is_software: info.device_type == wgpu::DeviceType::Cpu,
            has_timestamps: gpu.device.features().contains(wgpu::Features::TIMESTAMP_QUERY),
        }
    }

    pub fn push(&mut self, stats: FrameStats) {
        if self.frames.len() == FRAMES {
            self.frames.pop_front();
        }
        self.frames.push_back(stats);
    }

    pub fn latest(&self) -> Option<&FrameStats> {
        self.frames.back()
    }

    pub fn show(&self, ui: &mut Ui, asked_px: f32) {
        let Some(latest) = self.latest() else { return };
        let warning = ui.visuals().warn_fg_color;
        let error = RichText::new(match latest.error_px {
            f32::INFINITY => "Error in force: no bound".into(),
            error_px => format!("Error in force: {error_px:.2} px"),
        });
        ui.label(if latest.error_px > 1.005 * asked_px { error.color(warning) } else { error });
        let cache = format!(
            "{} pages in {} MiB",
            latest.resident_pages,
            latest.cache_bytes.div_ceil(1 << 20)
        );
        ui.label(match latest.pending {
            0 => cache,
            pending => format!("{cache}; {pending} on the way"),
        });
        if latest.cache_too_small {
            ui.colored_label(
                warning,
                "The page cache is too small for this view: raise --memory or the error.",
            );
        }
        if latest.tile_list_full {
            ui.colored_label(
                warning,
                "The tile list is full, so detail is lowered: raise the error or --tile.",
            );
        }

        let tiles =
            (latest.tiles > 0).then(|| format!(" in {} tiles", thousands(latest.tiles.into())));
        ui.label(format!("{} triangles{}", thousands(latest.triangles), tiles.unwrap_or_default()));
        self.plot(ui, |top| thousands(top as u64), |stats| vec![stats.triangles as f32]);

        let mut names = vec!["CPU"];
        for pass in self.frames.iter().flat_map(|stats| &stats.passes) {
            if !names.contains(&pass.name) {
                names.push(pass.name);
            }
        }
        let times_ms = |stats: &FrameStats| -> Vec<f32> {
            let of_pass = |name| {
                stats.passes.iter().filter(|pass| pass.name == name).map(|pass| pass.duration).sum()
            };
            let times = [stats.cpu_time].into_iter().chain(names[1..].iter().copied().map(of_pass));
            times.map(|time: Duration| time.as_secs_f32() * 1e3).collect()
        };
        ui.horizontal_wrapped(|ui| {
            for ((name, ms), colour) in
                names.iter().zip(times_ms(latest)).zip(COLOURS.iter().cycle())
            {
                let time = if ms > 0.0 {
                    format!("{ms:.*} ms", if ms < 10.0 { 2 } else { 0 })
                } else {
                    "–".into()
                };
                ui.add(
                    egui::Label::new(RichText::new(format!("{name} {time}")).color(*colour))
                        .extend(),
                );
            }
        });
        self.plot(ui, |top| format!("{top:.1} ms"), times_ms);
        if !self.has_timestamps {
            ui.small("This adapter has no timestamps, so its passes are not timed.");
        }
        ui.small(&self.adapter);
        if self.is_software {
            ui.label(
                RichText::new("A software adapter: these are not a GPU's times.")
                    .small()
                    .color(warning),
            );
        }
    }

    /// A bar for each frame, with its values stacked.
    fn plot(
        &self,
        ui: &mut Ui,
        label: impl Fn(f32) -> String,
        values: impl Fn(&FrameStats) -> Vec<f32>,
    ) {
        let (rect, _) =
            ui.allocate_exact_size(vec2(ui.available_width(), PLOT_HEIGHT), Sense::hover());
        let painter = ui.painter_at(rect);
        painter.rect_filled(rect, 2.0, Color32::from_black_alpha(120));
        let bars: Vec<_> = self.frames.iter().rev().map(values).collect();
        let mut totals: Vec<f32> = bars.iter().map(|bar| bar.iter().sum()).collect();
        totals.sort_by(f32::total_cmp);
        // A frame that compiled shaders would flatten all the others.
        let top = 1.25 * totals[(totals.len() - 1) * 95 / 100].max(f32::MIN_POSITIVE);
        let width = rect.width() / FRAMES as f32;
        let mut mesh = egui::Mesh::default();
        for (age, bar) in bars.iter().enumerate() {
            let mut corner = pos2(rect.right() - width * age as f32, rect.bottom());
            for (value, colour) in bar.iter().zip(COLOURS.iter().cycle()) {
                let height = (value / top).min(1.0) * rect.height();
                mesh.add_colored_rect(
                    Rect::from_min_max(corner - vec2(width, height), corner),
                    *colour,
                );
                corner.y -= height;
            }
        }
        painter.add(mesh);
        let font = egui::TextStyle::Small.resolve(ui.style());
        painter.text(
            rect.left_top() + vec2(3.0, 0.0),
            egui::Align2::LEFT_TOP,
            label(top),
            font,
            Color32::WHITE,
        );
    }
}

fn thousands(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", thousands(number / 1000), number % 1000),
    }
}
