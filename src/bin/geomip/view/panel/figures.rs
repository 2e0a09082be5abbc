//! What the view draws and costs: medians for each path of selection, and plots of the last frames.

use std::collections::VecDeque;

use egui::{Align2, Color32, FontId, RichText, Sense, Ui, vec2};
use geomip::{FrameStats, Gpu, Settings};

use super::plot::{FRAMES, Plot};
use crate::device::warnings;
use crate::profile::table::number;
use crate::view::trial::{Lane, Trial, can_take_turns};

/// The parts of a frame's time, in Okabe and Ito's colours, which stay apart for colour-blind eyes.
const TIMES: [(&str, Color32); 6] = [
    ("CPU", Color32::from_rgb(86, 180, 233)),
    ("select", Color32::from_rgb(230, 159, 0)),
    ("occlusion", Color32::from_rgb(204, 121, 167)),
    ("light", Color32::from_rgb(240, 228, 66)),
    ("overlays", Color32::from_rgb(213, 94, 0)),
    ("draw", Color32::from_rgb(0, 178, 130)),
];
/// In motion, the medians are of so many frames.
const RECENT: usize = 15;
const ROW_HEIGHT: f32 = 14.0;
const COLUMN_WIDTH: f32 = 61.0;

pub struct Figures {
    /// The newest is last. It lags a few frames behind the picture.
    frames: VecDeque<FrameStats>,
    /// The lane of the newest frames, and how many they are.
    run: (Lane, usize),
    plots: [Plot; 2],
    adapter: String,
    pub is_software: bool,
    has_timestamps: bool,
}

impl Figures {
    pub fn new(gpu: &Gpu) -> Self {
        let info = gpu.adapter.get_info();
        Self {
            frames: VecDeque::new(),
            run: (Lane::Cpu, 0),
            plots: Default::default(),
            adapter: format!("{} ({:?})", info.name, info.backend),
            is_software: info.device_type == wgpu::DeviceType::Cpu,
            has_timestamps: gpu.device.features().contains(wgpu::Features::TIMESTAMP_QUERY),
        }
    }

    pub fn push(&mut self, stats: FrameStats, lane: Lane) {
        if self.frames.len() == FRAMES {
            self.frames.pop_front();
        }
        self.frames.push_back(stats);
        self.run = (lane, if lane == self.run.0 { RECENT.min(self.run.1 + 1) } else { 1 });
    }

    pub fn latest(&self) -> Option<&FrameStats> {
        self.frames.back()
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.latest().into_iter().flat_map(warnings).flatten()
    }

    /// `mesh` names the method, if it has no tiles. Lines that come and go are last, so that the
    /// others keep their places.
    pub fn show(&mut self, ui: &mut Ui, settings: &Settings, trial: &Trial, mesh: Option<String>) {
        let Some(latest) = self.latest() else { return };
        let warning = ui.visuals().warn_fg_color;
        let error = RichText::new(match latest.error_px {
            f32::INFINITY => "error in force: no bound".into(),
            error_px => format!("error in force: {error_px:.2} px"),
        });
        let is_coarse = latest.error_px > 1.005 * settings.error_px;
        let pending = (latest.pending > 0).then(|| format!("{} on the way", latest.pending));
        ui.horizontal(|ui| {
            ui.label(if is_coarse { error.color(warning) } else { error });
            pending.map(|pending| ui.add(egui::Label::new(pending).truncate()));
        });
        let [used, all] =
            [latest.resident_bytes, latest.cache_bytes].map(|it| it.div_ceil(1 << 20));
        let pages = format!("memory: {} pages fill {used} of {all} MiB", latest.resident_pages);
        ui.add(egui::Label::new(pages).truncate());
        ui.separator();
        self.table(ui, settings, trial, mesh);

        let newest_first = || self.frames.iter().rev();
        let bars = Vec::from_iter(newest_first().map(|stats| [stats.triangles as f32]));
        let label = |top: f32| format!("{} triangles drawn", number(Some(top.into()), 0));
        self.plots[0].show(ui, &bars, [Color32::GRAY], label);
        let bars = Vec::from_iter(newest_first().map(|it| times_ms(it).map(|ms| ms as f32)));
        self.plots[1]
            .show(ui, &bars, TIMES.map(|it| it.1), |top| format!("{} ms", short(top.into())));

        ui.small(&self.adapter);
        if !self.has_timestamps {
            ui.small("This adapter has no timestamps, so its passes are not timed.");
        }
        if self.is_software {
            let text = RichText::new("A software adapter: these are not a GPU's times.");
            ui.label(text.small().color(warning));
        }
        self.warnings().for_each(|text| _ = ui.colored_label(warning, text));
    }

    /// A column for each lane. Until the view has come to rest, only the one in use has figures.
    fn table(&self, ui: &mut Ui, settings: &Settings, trial: &Trial, mesh: Option<String>) {
        let in_use = Lane::of(settings);
        let is_at_rest = Lane::ALL.iter().any(|&lane| !trial.frames(lane).is_empty());
        let frames = Lane::ALL.map(|lane| match is_at_rest {
            false if lane == self.run.0 => self.frames.iter().rev().take(self.run.1).collect(),
            _ => Vec::from_iter(trial.frames(lane)),
        });
        let medians = |of: &dyn Fn(&FrameStats) -> f64| {
            frames.each_ref().map(|frames| median(frames.iter().map(|stats| of(stats)).collect()))
        };
        let lanes = if mesh.is_some() { &[in_use][..] } else { &Lane::ALL };
        let row = |ui: &mut Ui, label: &str, colour: Color32, cells: [Option<String>; 3]| {
            let size = vec2(ui.available_width(), ROW_HEIGHT);
            let (rect, font) =
                (ui.allocate_exact_size(size, Sense::hover()).0, FontId::proportional(11.5));
            ui.painter().text(rect.left_top(), Align2::LEFT_TOP, label, font.clone(), colour);
            for (from_right, &lane) in lanes.iter().rev().enumerate() {
                let at = rect.right_top() - vec2(COLUMN_WIDTH * from_right as f32, 0.0);
                let colour = if lane == in_use { Color32::WHITE } else { Color32::from_gray(165) };
                let text = cells[lane as usize].as_deref().unwrap_or("–");
                ui.painter().text(at, Align2::RIGHT_TOP, text, font.clone(), colour);
            }
        };
        let plain = ui.visuals().text_color();
        let counts = |values: [Option<f64>; 3]| values.map(|it| it.map(|_| number(it, 0)));
        let times =
            |values: [Option<f64>; 3]| values.map(|it| it.filter(|&ms| ms > 0.0).map(short));
        ui.scope(|ui| {
            ui.spacing_mut().item_spacing.y = 0.0;
            let heads =
                ["cpu", "gpu", "+occlusion"].map(|it| Some(mesh.clone().unwrap_or(it.into())));
            row(ui, "median", plain, heads);
            let triangles = medians(&|stats| stats.triangles as f64);
            for (name, drawn) in
                [("tiles", medians(&|it| it.tiles.into())), ("triangles", triangles)]
            {
                let (selected, hidden) = selected_and_hidden(drawn);
                if mesh.is_none() {
                    row(ui, name, plain, counts(selected));
                    row(ui, "   hidden", plain, counts(hidden));
                    row(ui, "   drawn", plain, counts(drawn));
                } else if name == "triangles" {
                    row(ui, name, plain, counts(drawn));
                }
            }
            let mut sums = [None; 3];
            for (part, (name, colour)) in TIMES.into_iter().enumerate() {
                let ms = medians(&|stats| times_ms(stats)[part]);
                row(ui, &format!("{name}, ms"), colour, times(ms));
                sums = std::array::from_fn(|lane| Some(sums[lane].unwrap_or(0.0) + ms[lane]?));
            }
            row(ui, "sum, ms", plain, times(sums));
        });
        let count = frames.iter().map(Vec::len).filter(|&count| count > 0).min().unwrap_or(0);
        let caption = match (is_at_rest, mesh.is_none(), can_take_turns(settings)) {
            (false, true, true) => {
                format!("The last {count} frames. Both paths are timed at rest.")
            }
            (false, ..) => format!("The last {count} frames."),
            (true, true, true) => format!("{count} frames of this view on each path, in turns."),
            (true, true, false) => {
                format!("{count} frames. A budget or clock allows one path at a time.")
            }
            (true, false, _) => format!("{count} frames of this view."),
        };
        ui.add(egui::Label::new(RichText::new(caption).small()).truncate());
    }
}

/// From what each lane drew. Occlusion starts from what the GPU selects without it.
fn selected_and_hidden(
    [cpu, gpu, shown]: [Option<f64>; 3],
) -> ([Option<f64>; 3], [Option<f64>; 3]) {
    let hidden = gpu.zip(shown).map(|(all, shown)| all - shown);
    ([cpu, gpu, shown.and(gpu)], [cpu.and(Some(0.0)), gpu.and(Some(0.0)), hidden])
}

/// In the order of [`TIMES`], with 0 for a pass that was not timed.
fn times_ms(stats: &FrameStats) -> [f64; 6] {
    let of_pass = |name| stats.passes.iter().find(|pass| pass.name == name).map(|it| it.duration);
    let times =
        TIMES.map(|(name, _)| if name == "CPU" { Some(stats.cpu_time) } else { of_pass(name) });
    times.map(|time| time.unwrap_or_default().as_secs_f64() * 1e3)
}

fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}

/// To three figures or so.
fn short(number: f64) -> String {
    format!("{number:.*}", usize::from(number < 100.0) + usize::from(number < 10.0))
}
