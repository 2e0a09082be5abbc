//! Opens a terrain and builds its renderer on another thread, while the window goes on.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, TryRecvError, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use geomip::glam::{DVec3, UVec2};
use geomip::{Gpu, Pose, Renderer, Stage, Terrain};

use super::scene::offscreen;
use crate::options::Drawing;
use crate::options::reading::Reading;
use crate::{Outcome, cameras};

/// Held while a thread uses the device, and false once none may. A driver may crash if the
/// program ends under it.
static DEVICE: Mutex<bool> = Mutex::new(true);
/// Held while a thread has a half-written pack to delete.
static PACKING: Mutex<()> = Mutex::new(());

/// Waits until the program may end. Drop every [`Loading`] first, which tells it to stop.
pub fn stop() {
    *lock(&DEVICE) = false;
    drop(lock(&PACKING));
}

/// Drops a renderer on another thread, since its workers may be slow to stop and its memory to free.
pub fn discard(old: impl Send + 'static) {
    std::thread::spawn(move || match lock(&DEVICE) {
        is_open if *is_open => drop(old),
        _ => std::mem::forget(old),
    });
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub enum Origin {
    Files(Box<Reading>),
    /// The terrain on show and the pose, for another method.
    Shown(Terrain, Pose),
}

pub struct Loaded {
    pub terrain: Terrain,
    pub renderer: Renderer,
    /// Where to start, if the terrain is a new one.
    pub first_pose: Option<Pose>,
}

#[derive(Clone, Copy)]
pub struct Progress {
    pub stage: &'static str,
    /// Of this stage, where that is known.
    pub share: Option<f32>,
}

pub struct Loading {
    pub name: String,
    /// The options that the renderer is made with.
    pub drawing: Drawing,
    pub started: Instant,
    progress: Arc<Mutex<Progress>>,
    result: Receiver<Outcome<Loaded>>,
}

impl Loading {
    pub fn start(
        gpu: &Gpu,
        format: wgpu::TextureFormat,
        name: String,
        origin: Origin,
        drawing: Drawing,
    ) -> Self {
        let progress = Arc::new(Mutex::new(Progress { stage: "Reading", share: None }));
        let (sender, result) = channel();
        let (gpu, options, shared) = (gpu.clone(), drawing.clone(), progress.clone());
        std::thread::spawn(move || {
            drop(sender.send(load(&gpu, format, origin, &options, &shared)))
        });
        Self { name, drawing, started: Instant::now(), progress, result }
    }

    pub fn progress(&self) -> Progress {
        *lock(&self.progress)
    }

    /// Never waits.
    pub fn take(&self) -> Option<Outcome<Loaded>> {
        match self.result.try_recv() {
            Err(TryRecvError::Empty) => None,
            Err(TryRecvError::Disconnected) => {
                Some(Err(format!("{}: it could not be opened", self.name).into()))
            }
            Ok(outcome) => Some(outcome),
        }
    }
}

/// What the window calls the terrain in these files.
pub fn name(paths: &[PathBuf]) -> String {
    let Some(first) = paths.first() else { return "the built-in terrain".into() };
    let first = first.file_name().unwrap_or(first.as_os_str()).display();
    if paths.len() == 1 {
        first.to_string()
    } else {
        format!("{first} and {} more", paths.len() - 1)
    }
}

/// A damaged page in a pack is no reason not to show the rest, from above.
fn first_pose(terrain: &Terrain, exaggeration: f64) -> Pose {
    terrain.first_pose(exaggeration).unwrap_or_else(|_| cameras::overview(terrain, exaggeration))
}

fn load(
    gpu: &Gpu,
    format: wgpu::TextureFormat,
    origin: Origin,
    drawing: &Drawing,
    progress: &Arc<Mutex<Progress>>,
) -> Outcome<Loaded> {
    let begin = |stage| *lock(progress) = Progress { stage, share: None };
    // Nobody else holds the progress of a load that has been dropped.
    let is_wanted = || Arc::strong_count(progress) > 1;
    let (terrain, pose, is_new) = match origin {
        Origin::Shown(terrain, pose) => (terrain, pose, false),
        Origin::Files(reading) => {
            let mut packing = None;
            let terrain = reading.open_to_draw(&drawing.detail, |now| {
                packing.get_or_insert_with(|| lock(&PACKING));
                let stage = if now.stage == Stage::FindingVoids {
                    "Finding the voids of"
                } else {
                    "Packing"
                };
                *lock(progress) =
                    Progress { stage, share: Some(now.done as f32 / now.total as f32) };
                if is_wanted() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            })?;
            drop(packing);
            begin("Surveying");
            let pose = drawing
                .camera
                .pose
                .unwrap_or_else(|| first_pose(&terrain, drawing.picture.exaggeration));
            // The first ray builds the tree that the cursor will need. Frames report damage.
            terrain.raycast(pose.eye, DVec3::Y, 0.0).ok();
            (terrain, pose, true)
        }
    };
    begin("Measuring");
    let is_open = lock(&DEVICE);
    if !*is_open || !is_wanted() {
        return Err("it is no longer wanted".into());
    }
    let mut target = offscreen(gpu, format, UVec2::ONE, drawing.picture.antialiases())?;
    let mut renderer = drawing.renderer(gpu, &terrain, target.targets())?;
    // The first frame compiles shaders, lights the ground and waits for a mesh.
    begin("Preparing");
    target.render(&mut renderer, &drawing.camera.at(pose))?;
    renderer.finish()?;
    Ok(Loaded { terrain, renderer, first_pose: is_new.then_some(pose) })
}
