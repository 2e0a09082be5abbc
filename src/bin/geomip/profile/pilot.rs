//! Flies a renderer along a path, and times each frame.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use geomip::{Camera, FrameStats, Gpu, Offscreen, Renderer, Terrain, wgpu};

use super::flying::Flying;
use super::run::{Frame, Run};
use crate::Outcome;
use crate::device::Warnings;
use crate::options::{PictureOptions, Switch};
use crate::render::FRAME_TIME;

/// Frames that the warm-up draws along the flight, and again at its start. Drivers compile a
/// shader when it is first used.
const WARM_FRAMES: usize = 3;
/// Frames at the start in which a target frame rate finds its tolerance.
const SETTLING_FRAMES: usize = 40;

/// As many as a window keeps.
const FRAMES_IN_FLIGHT: usize = 2;

pub struct Pilot {
    pub renderer: Renderer,
    pub target: Offscreen,
    pub run: Run,
    device: wgpu::Device,
    epoch: Instant,
    warnings: Warnings,
    picture: PictureOptions,
    frames: usize,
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
        let (run, device) =
            (Run::new(gpu, &renderer.settings, flying.json(terrain)), gpu.device.clone());
        let (picture, frames) = (flying.drawing.picture.clone(), cameras.len());
        let mut pilot = Self {
            renderer,
            target,
            run,
            device,
            epoch,
            warnings: Warnings::default(),
            picture,
            frames,
        };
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
        // As in the window.
        (self.renderer.settings.complete, self.renderer.settings.responsive) = (false, true);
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
        self.note_memory();
        Ok(Frame { start: start - self.epoch, submitted, wall, stats })
    }

    /// Draws the next frame of the run.
    pub fn fly(&mut self, camera: &Camera) -> Outcome {
        self.renderer.settings.sun = self.picture.sun_in(self.run.frames.len(), self.frames);
        let frame = self.draw(camera)?;
        self.note(frame)
    }

    /// Flies the whole run without waiting for each frame. A frame's time is then that from its
    /// start to the next one's.
    pub fn fly_pipelined(&mut self, queue: &wgpu::Queue, cameras: &[Camera]) -> Outcome {
        let (mut in_flight, mut times, mut stats) = (VecDeque::new(), Vec::new(), Vec::new());
        for (number, camera) in cameras.iter().enumerate() {
            let start = Instant::now();
            self.renderer.settings.sun = self.picture.sun_in(number, self.frames);
            self.target.render(&mut self.renderer, camera)?;
            let submitted = start.elapsed();
            in_flight.push_back(queue.submit([]));
            let kept = if number + 1 < cameras.len() { FRAMES_IN_FLIGHT } else { 0 };
            if let Some(oldest) =
                in_flight.drain(..in_flight.len().saturating_sub(kept)).next_back()
            {
                self.device
                    .poll(wgpu::PollType::Wait { submission_index: Some(oldest), timeout: None })?;
            }
            stats.extend(self.renderer.take_stats());
            times.push((start - self.epoch, submitted, start.elapsed()));
        }
        stats.extend(self.renderer.finish_all()?);
        self.note_memory();
        self.run.pipelined = true;
        let mut frames = times.into_iter().zip(stats);
        frames.try_for_each(|((start, submitted, wall), stats)| {
            self.note(Frame { start, submitted, wall, stats })
        })
    }

    fn note_memory(&mut self) {
        self.run.peak_memory_mib =
            memory_mib().map(|now| now.max(self.run.peak_memory_mib.unwrap_or(0.0)));
    }

    fn note(&mut self, frame: Frame) -> Outcome {
        if let Some(error) = self.renderer.take_errors().iter().find(|it| !it.is_absence) {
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
