//! Times renderers that take turns frame by frame, so that a slow spell of the machine falls on all.

use std::time::{Duration, Instant};

use geomip::{Camera, Gpu, Offscreen, Pose, Renderer, Shading, Terrain, wgpu};

use super::{Outcome, PICTURE_PX, gpu, median_of};

/// Each frame counts with the fastest of so many flights, after one that warms up.
const ROUNDS: usize = 3;

/// Medians over a flight.
#[derive(Debug, Clone, Copy)]
pub struct Cost {
    pub frame_ms: f64,
    pub cpu_ms: f64,
    /// With occlusion.
    pub select_ms: f64,
    pub passes_ms: f64,
    pub triangles: f64,
    pub draw_calls: f64,
    pub upload_bytes: f64,
}

pub struct Track {
    pub gpu: Gpu,
    pub target: Offscreen,
}

impl Track {
    pub fn new() -> Outcome<Self> {
        let gpu = gpu()?;
        Ok(Self { target: Offscreen::new(&gpu, PICTURE_PX)?, gpu })
    }

    /// It draws in `plain`, and times its passes.
    pub fn renderer(&self, terrain: &Terrain) -> Outcome<Renderer> {
        let Gpu { device, queue, .. } = &self.gpu;
        let mut renderer = Renderer::new(device, queue, terrain, self.target.targets())?;
        let settings = &mut renderer.settings;
        (settings.shading, settings.profile) = (Shading::Plain, true);
        Ok(renderer)
    }

    pub fn race(&mut self, renderers: &mut [Renderer], poses: &[Pose]) -> Outcome<Vec<Cost>> {
        let mut best = vec![vec![[f64::NAN; 7]; poses.len()]; renderers.len()];
        let frames =
            |round| poses.iter().enumerate().map(move |(frame, &pose)| (round, frame, pose));
        for (round, frame, pose) in (0..=ROUNDS).flat_map(frames) {
            for (renderer, best) in renderers.iter_mut().zip(&mut best) {
                // The first flight waits for a pack's pages.
                renderer.settings.complete = round == 0;
                let figures = self.frame(renderer, pose)?;
                best[frame] = std::array::from_fn(|i| best[frame][i].min(figures[i]));
            }
        }
        let cost = |frames: Vec<[f64; 7]>| {
            let [frame_ms, cpu_ms, select_ms, passes_ms, triangles, draw_calls, upload_bytes] =
                std::array::from_fn(|i| median_of(frames.iter().map(|frame| frame[i])));
            Cost { frame_ms, cpu_ms, select_ms, passes_ms, triangles, draw_calls, upload_bytes }
        };
        Ok(best.into_iter().map(cost).collect())
    }

    fn frame(&mut self, renderer: &mut Renderer, pose: Pose) -> Outcome<[f64; 7]> {
        let start = Instant::now();
        self.target.render(renderer, &Camera::new(pose, PICTURE_PX))?;
        self.gpu.device.poll(wgpu::PollType::wait_indefinitely())?;
        let (time, stats) = (start.elapsed(), renderer.finish()?);
        let passes = || stats.passes.iter();
        let select = passes().filter(|pass| ["select", "occlusion"].contains(&pass.name));
        let select = select.map(|pass| pass.duration).reduce(Duration::saturating_add);
        let passes = passes().map(|pass| pass.duration).reduce(Duration::saturating_add);
        let [frame_ms, cpu_ms, select_ms, passes_ms] =
            [Some(time), Some(stats.cpu_time), select, passes]
                .map(|time| time.map_or(f64::NAN, |time| time.as_secs_f64() * 1e3));
        let [triangles, draw_calls, upload_bytes] =
            [stats.triangles, stats.draw_calls.into(), stats.upload_bytes].map(|n| n as f64);
        Ok([frame_ms, cpu_ms, select_ms, passes_ms, triangles, draw_calls, upload_bytes])
    }
}
