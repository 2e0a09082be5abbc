//! Times a view at rest on each path of selection, in turns, so that like is set beside like.

use std::time::{Duration, Instant};

use geomip::{Camera, FrameStats, Morph, Offscreen, Renderer, Select, Settings};

use crate::Outcome;

/// The frames that each lane gets, while the trial has taken less than so many seconds.
const FRAMES: [(usize, f64); 3] = [(31, 1.5), (7, 4.0), (3, f64::INFINITY)];
/// A frame that waits for pages or shaders is not counted. After so many of those, it gives up.
const MOST_WASTED: u32 = 60;

/// A way to choose the tiles. Only the last leaves out the hidden ones.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Lane {
    Cpu,
    Gpu,
    Occlusion,
}

impl Lane {
    pub const ALL: [Self; 3] = [Self::Cpu, Self::Gpu, Self::Occlusion];

    /// The one that frames with these settings are in.
    pub fn of(settings: &Settings) -> Self {
        let hides = settings.occlusion && settings.max_triangles.is_none() && !is_clocked(settings);
        match settings.select {
            Select::Gpu if hides => Self::Occlusion,
            Select::Gpu => Self::Gpu,
            _ => Self::Cpu,
        }
    }

    fn apply(self, settings: &mut Settings) {
        settings.select = if self == Self::Cpu { Select::Cpu } else { Select::Gpu };
        settings.occlusion = self == Self::Occlusion;
    }
}

fn is_clocked(settings: &Settings) -> bool {
    matches!(settings.morph, Morph::Time | Morph::Frames | Morph::Travel)
}

/// A budget, a frame rate and a clock carry over from one frame to the next, which turns would upset.
pub fn can_take_turns(settings: &Settings) -> bool {
    settings.max_triangles.is_none() && settings.target_fps.is_none() && !is_clocked(settings)
}

#[derive(Default)]
pub struct Trial {
    /// What is timed, with the settings of the first lane.
    view: Option<(Camera, Settings, bool)>,
    frames: [Vec<FrameStats>; 3],
    /// Its own, since the window keeps the picture of the lane in use.
    target: Option<Offscreen>,
    spent: Duration,
    wasted: u32,
}

impl Trial {
    /// Starts afresh, unless the view differs from the last in its lane alone.
    pub fn set_view(&mut self, camera: Camera, settings: &Settings, antialiased: bool) {
        let mut settings = settings.clone();
        Lane::Cpu.apply(&mut settings);
        settings.frame_time = None;
        let view = Some((camera, settings, antialiased));
        if view != self.view {
            *self = Self { view, ..Self::default() };
        }
    }

    pub fn frames(&self, lane: Lane) -> &[FrameStats] {
        &self.frames[lane as usize]
    }

    /// The lane whose turn it is, unless the trial is over. A mesh has only the one in use.
    pub fn next(&self, settings: &Settings, has_tiles: bool) -> Option<Lane> {
        let is_wanted = |&lane: &Lane| match has_tiles && can_take_turns(settings) {
            true => lane != Lane::Occlusion || settings.occlusion,
            false => lane == Lane::of(settings),
        };
        let count = |lane| self.frames(lane).len();
        let lane = Lane::ALL.into_iter().filter(is_wanted).min_by_key(|&lane| count(lane))?;
        let (enough, _) = FRAMES.into_iter().find(|step| self.spent.as_secs_f64() < step.1)?;
        (self.view.is_some() && count(lane) < enough && self.wasted < MOST_WASTED).then_some(lane)
    }

    /// Draws one frame in a lane, and waits for it. Any figures of earlier frames are dropped.
    pub fn run(
        &mut self,
        renderer: &mut Renderer,
        (lane, has_tiles): (Lane, bool),
        new_target: impl FnOnce() -> Outcome<Offscreen>,
    ) -> Outcome {
        let Some((camera, ..)) = self.view else { return Ok(()) };
        let mut target = self.target.take().map_or_else(new_target, Ok)?;
        let (own, start) = (renderer.settings.clone(), Instant::now());
        lane.apply(&mut renderer.settings);
        let stats = target.render(renderer, &camera).and_then(|()| renderer.finish());
        renderer.settings = own;
        match stats.inspect_err(|_| self.wasted = MOST_WASTED)? {
            stats if stats.pending > 0 => self.wasted += 1,
            stats => self.frames[lane as usize].push(stats),
        }
        self.spent += start.elapsed();
        self.target = self.next(&renderer.settings, has_tiles).map(|_| target);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use geomip::{Gpu, Pose, Shading, Terrain};

    use super::*;

    #[test]
    fn both_paths_select_the_same_and_occlusion_is_timed_apart() {
        // Ridges, one behind another.
        let height = |i: i32| 60.0 * ((i / 257) as f32 / 5.0).sin() + (i * i % 13) as f32;
        let heights = Vec::from_iter((0..257 * 257).map(|i| height(i % 40_000)));
        let terrain = Terrain::from_heights([257; 2], [10.0; 2], heights).unwrap();
        let gpu = Gpu::new().unwrap();
        let target = || Ok(Offscreen::new(&gpu, [160, 120])?);
        let targets = target().unwrap().targets();
        let mut renderer = Renderer::new(&gpu.device, &gpu.queue, &terrain, targets).unwrap();
        renderer.settings.shading = Shading::Plain;
        let pose = Pose::new([1280.0, 40.0, 240.0], [1280.0, 40.0, 2000.0]);
        let (camera, settings) = (Camera::new(pose, [160, 120]), renderer.settings.clone());

        let mut trial = Trial::default();
        trial.set_view(camera, &settings, false);
        while let Some(lane) = trial.next(&settings, true) {
            trial.run(&mut renderer, (lane, true), target).unwrap();
        }
        assert_eq!(renderer.settings, settings);
        let [cpu, gpu, culled] = Lane::ALL.map(|lane| trial.frames(lane)[2].triangles);
        assert!(cpu == gpu && 2 * culled < gpu, "{cpu}, {gpu}, {culled}");

        // Another lane is the same view, and another error is not.
        renderer.settings.select = Select::Cpu;
        trial.set_view(camera, &renderer.settings, false);
        assert_eq!(trial.next(&renderer.settings, true), None);
        (renderer.settings.error_px, renderer.settings.max_triangles) = (4.0, Some(999));
        renderer.settings.select = Select::Gpu;
        trial.set_view(camera, &renderer.settings, false);
        assert_eq!(trial.next(&renderer.settings, true), Some(Lane::Gpu));
    }
}
