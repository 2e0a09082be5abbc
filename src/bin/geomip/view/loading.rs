//! Opens a terrain and builds its renderer on another thread, while the window goes on.

use std::ops::ControlFlow;
use std::sync::mpsc::{Receiver, TryRecvError, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock, RwLockReadGuard};
use std::time::Instant;

use geomip::glam::{DVec3, UVec2};
use geomip::{Gpu, Pose, Renderer, Stage, Terrain};

use super::command::Words;
use super::scene::offscreen;
use crate::options::reading::Reading;
use crate::options::{Drawing, notes};
use crate::{Outcome, lost};

/// Read while a thread uses the device, and false once none may. A driver may crash if the
/// program ends under it.
static DEVICE: RwLock<bool> = RwLock::new(true);
/// Held while a thread has a half-written pack to delete.
static PACKING: Mutex<()> = Mutex::new(());

/// Waits until the program may end. Drop every [`Loading`] first, which tells it to stop.
pub fn stop() {
    *DEVICE.write().unwrap_or_else(PoisonError::into_inner) = false;
    drop(lock(&PACKING));
}

/// Drops a renderer on another thread, since its workers may be slow to stop and its memory to free.
pub fn discard(old: impl Send + 'static) {
    std::thread::spawn(move || match device() {
        is_open if *is_open => drop(old),
        _ => std::mem::forget(old),
    });
}

fn device() -> RwLockReadGuard<'static, bool> {
    DEVICE.read().unwrap_or_else(PoisonError::into_inner)
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub enum Origin {
    Files(Box<Reading>),
    /// The terrain on show and the pose, for another method, imagery or overlays.
    Shown(Terrain, Pose),
}

pub struct Loaded {
    pub terrain: Terrain,
    pub renderer: Renderer,
    /// Where to start on a new terrain, or else where the view was.
    pub pose: Pose,
    /// The options, with the ground that was chosen.
    pub drawing: Drawing,
    /// What was guessed of a new terrain, and of what is drawn on it.
    pub notes: [Vec<String>; 2],
    /// Where the terrain is, if the first pose does not show it.
    pub lost: Option<String>,
}

#[derive(Clone, Copy)]
pub struct Progress {
    pub stage: &'static str,
    /// Of this stage, where that is known.
    pub share: Option<f32>,
}

pub struct Loading {
    pub name: String,
    /// Whether it is of another terrain than the one on show.
    pub is_new: bool,
    /// The options that the renderer is made with.
    pub drawing: Drawing,
    /// The command line that they stand for.
    pub words: Words,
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
        (drawing, words): (Drawing, Words),
    ) -> Self {
        let progress = Arc::new(Mutex::new(Progress { stage: "Reading", share: None }));
        let ((sender, result), is_new) = (channel(), matches!(origin, Origin::Files(_)));
        let (gpu, options, shared) = (gpu.clone(), drawing.clone(), progress.clone());
        std::thread::spawn(move || drop(sender.send(load(&gpu, format, origin, options, &shared))));
        Self { name, is_new, drawing, words, started: Instant::now(), progress, result }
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

fn load(
    gpu: &Gpu,
    format: wgpu::TextureFormat,
    origin: Origin,
    mut drawing: Drawing,
    progress: &Arc<Mutex<Progress>>,
) -> Outcome<Loaded> {
    let begin = |stage| *lock(progress) = Progress { stage, share: None };
    // Nobody else holds the progress of a load that has been dropped.
    let is_wanted = || Arc::strong_count(progress) > 1;
    let watch = || {
        let mut packing = None;
        move |now: geomip::Progress| {
            packing.get_or_insert_with(|| lock(&PACKING));
            let stage = match now.stage {
                Stage::Fetching | Stage::FetchingTiles => "Fetching",
                Stage::FindingVoids => "Finding the voids of",
                Stage::Resampling => "Resampling",
                Stage::Overviews => "Preparing the imagery of",
                _ => "Packing",
            };
            let share = Some(now.done as f32 / now.total.max(1) as f32);
            *lock(progress) = Progress { stage, share };
            if is_wanted() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        }
    };
    let is_new = matches!(origin, Origin::Files(_));
    let (terrain, pose) = match origin {
        Origin::Shown(terrain, pose) => {
            let before = drawing.camera.footing.clone();
            drawing.stand_on(&terrain)?;
            (terrain, drawing.camera.footing.moved(pose, &before)?)
        }
        Origin::Files(reading) => {
            let terrain = drawing.open(&reading, watch())?;
            begin("Surveying");
            drawing.stand_on(&terrain)?;
            drawing.picture.sea_level.explain(&terrain, drawing.picture.shading.into());
            let pose = match drawing.camera.poses()?.first() {
                Some(&pose) => pose,
                None => drawing.first_pose(&terrain, drop)?,
            };
            // The first ray builds the tree that the cursor will need. Frames report damage.
            terrain.raycast(DVec3::ZERO, DVec3::Y, 0.0).ok();
            (terrain, pose)
        }
    };
    let terrain_notes = if is_new { notes::take() } else { Vec::new() };
    drawing.picture.imagery.open(watch())?;
    drawing.light_from(pose);
    drawing.picture.overlays.read()?;
    begin("Measuring");
    let is_open = device();
    let go_on = || (*is_open && is_wanted()).then_some(()).ok_or("it is no longer wanted");
    go_on()?;
    let mut target = offscreen(gpu, format, UVec2::ONE, drawing.picture.antialiases())?;
    let mut renderer = drawing.renderer(gpu, &terrain, target.targets())?;
    go_on()?;
    // The first frame compiles shaders, lights the ground and waits for a mesh.
    begin("Preparing");
    target.render(&mut renderer, &drawing.camera.at(pose))?;
    let triangles = renderer.finish()?.triangles;
    drop((target, is_open));
    let is_given = is_new && !drawing.camera.given.is_empty();
    let lost = is_given.then(|| lost::note(&drawing, &terrain, pose, triangles)).flatten();
    let notes = [terrain_notes, notes::take()];
    Ok(Loaded { notes, terrain, renderer, pose, drawing, lost })
}
