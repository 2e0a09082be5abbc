//! Flies a renderer along a path, and times each frame.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use geomip::{Camera, FrameStats, Gpu, Offscreen, Pose, Renderer, Terrain, wgpu};

use super::run::{Frame, Run};
use crate::device::Warnings;
use crate::options::{Drawing, Switch};
use crate::reading::Reading;
use crate::render::FRAME_TIME;
use crate::{Outcome, cameras};

pub const DEFAULT_FRAMES: u32 = 120;
/// Frames that the warm-up draws along the flight, and again at its start. Drivers compile a
/// shader when it is first used.
const WARM_FRAMES: usize = 3;
/// Frames at the start in which a target frame rate finds its tolerance.
const SETTLING_FRAMES: usize = 40;

/// What is flown, and how.
#[derive(clap::Args, Clone)]
pub struct Flying {
    /// How many frames to time; a path is cut short or repeated [default: the path's, or 120]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    pub frames: Option<u32>,
    /// Time each pass on the GPU
    #[arg(long, value_enum, default_value = "on")]
    pub timestamps: Switch,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub drawing: Drawing,
}

impl Flying {
    /// Finds what is wrong with the options and the path file, before a terrain is read.
    pub fn given_poses(&self) -> Outcome<Option<Vec<Pose>>> {
        self.drawing.settings()?;
        self.drawing.camera.poses()
    }

    pub fn terrain(&self) -> Outcome<Terrain> {
        self.reading.open_to_draw(&self.drawing.detail, |_| ControlFlow::Continue(()))
    }

    /// A pose for each frame.
    pub fn flight(&self, given: Option<&[Pose]>, terrain: &Terrain) -> Outcome<Vec<Pose>> {
        let frames = self.frames.unwrap_or(DEFAULT_FRAMES);
        match given {
            Some(path) if self.frames.is_none() && self.drawing.camera.path.is_some() => {
                Ok(path.to_vec())
            }
            Some(poses) => Ok(poses.iter().copied().cycle().take(frames as usize).collect()),
            None => cameras::flight(terrain, self.drawing.picture.exaggeration, frames),
        }
    }

    pub fn cameras(&self, flight: &[Pose]) -> Vec<Camera> {
        flight.iter().map(|&pose| self.drawing.camera.at(pose)).collect()
    }
}

pub struct Pilot {
    pub renderer: Renderer,
    pub target: Offscreen,
    pub run: Run,
    device: wgpu::Device,
    epoch: Instant,
    warnings: Warnings,
}

impl Pilot {
    /// Makes a renderer, draws its first frame and warms it up. `spent` is the time that loading
    /// has taken so far.
    pub fn new(
        gpu: &Gpu,
        flying: &Flying,
        terrain: &Terrain,
        cameras: &[Camera],
        spent: Duration,
    ) -> Outcome<Self> {
        let epoch = Instant::now();
        let mut target = Offscreen::new(gpu, flying.drawing.camera.size)?;
        if flying.drawing.picture.antialias == Some(Switch::On) {
            target = target.antialiased(false);
        }
        let mut renderer = flying.drawing.renderer(gpu, terrain, target.targets())?;
        renderer.settings.profile = flying.timestamps == Switch::On;
        renderer.settings.frame_time = Some(FRAME_TIME);
        let (run, device) = (Run::new(gpu, &renderer.settings), gpu.device.clone());
        let mut pilot =
            Self { renderer, target, run, device, epoch, warnings: Warnings::default() };
        let first = pilot.draw(&cameras[0])?;
        pilot.run.load = spent + first.start + first.wall;
        pilot.warm_up(cameras, &first.stats)?;
        pilot.epoch = Instant::now();
        Ok(pilot)
    }

    /// What arrives in the background is left to arrive during the flight, as it does for a user.
    /// Otherwise the flight is rehearsed, backwards so that it ends where the timed one begins.
    fn warm_up(&mut self, cameras: &[Camera], first: &FrameStats) -> Outcome {
        let rehearsed = if first.pending > 0 { &[] } else { cameras };
        for (number, camera) in rehearsed.iter().enumerate().rev() {
            if number % cameras.len().div_ceil(WARM_FRAMES) == 0 {
                self.draw(camera)?;
            } else {
                self.renderer.prepare(camera)?;
                self.renderer.finish()?;
            }
        }
        let paced = self.renderer.settings.target_fps.is_some();
        self.renderer.settings.complete = true;
        for _ in 0..if paced { SETTLING_FRAMES } else { WARM_FRAMES } {
            self.draw(&cameras[0])?;
        }
        self.renderer.settings.complete = false;
        Ok(())
    }

    /// The clock covers the frame and one wait for it. Its figures are fetched afterwards.
    pub fn draw(&mut self, camera: &Camera) -> Outcome<Frame> {
        let start = Instant::now();
        self.target.render(&mut self.renderer, camera)?;
        let submitted = start.elapsed();
        self.device.poll(wgpu::PollType::wait_indefinitely())?;
        let wall = start.elapsed();
        let stats = self.renderer.finish()?;
        self.run.peak_memory_mib =
            memory_mib().map(|now| now.max(self.run.peak_memory_mib.unwrap_or(0.0)));
        Ok(Frame { start: start - self.epoch, submitted, wall, stats })
    }

    /// Draws the next frame of the run.
    pub fn fly(&mut self, camera: &Camera) -> Outcome {
        let frame = self.draw(camera)?;
        if let Some(error) = self.renderer.take_errors().first() {
            return Err(format!("{error}\nwithout that detail the figures would be wrong").into());
        }
        self.warnings.note(&frame.stats);
        self.run.frames.push(frame);
        Ok(())
    }
}

/// The process's resident memory: the highest so far on Linux, which keeps that, or else the present.
fn memory_mib() -> Option<f64> {
    let highest_kib = || -> Option<f64> {
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()
    };
    let present_kib = || Some(memory_stats::memory_stats()?.physical_mem as f64 / 1024.0);
    Some(highest_kib().or_else(present_kib)? / 1024.0)
}
