//! What a frame asks of an irregular method, and how a triangle budget raises its tolerance.

use std::io;

use glam::IVec2;

use super::drawing::Drawing;
use crate::geo::Camera;
use crate::grid::Shape;
use crate::lod::Viewpoint;

/// A budget raises the tolerance by no more than this.
const MAX_FACTOR: f32 = 1e6;
/// The share of a budget that a correction aims at, and the share under which it is made.
const AIM: f32 = 0.94;
const FLOOR: f32 = 0.87;

/// What becomes of the ground outside the frustum.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Scope {
    /// It may be left out.
    Culled,
    /// It may be coarse. A surface that is shown late needs it, for the camera may have turned.
    Coarse,
    /// It gets the same detail.
    AllRound,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Request {
    pub camera: Camera,
    pub error_px: f32,
    pub exaggeration: f32,
    pub max_triangles: u32,
    pub scope: Scope,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Progress {
    /// Meshes that are still being made.
    pub pending: u32,
    pub patches: u32,
    /// By how much the budget has raised the tolerance.
    pub factor: f32,
}

/// Keeps one view's surface up to date on other threads.
pub(crate) trait Mesher: Send + Sync {
    /// Starts on what is outdated and takes in what has been finished. Fails if no thread starts.
    fn update(&mut self, request: &Request, wait: bool) -> io::Result<Progress>;

    /// Follows an edit from the first to the last sample given.
    fn heights_changed(&mut self, corners: [IVec2; 2]);

    fn drawing(&mut self) -> &Drawing;
}

impl Request {
    /// With the tolerance raised by `factor`.
    pub fn viewpoint(&self, shape: Shape, factor: f32) -> Viewpoint {
        let view = Viewpoint::new(shape, &self.camera, self.error_px * factor, self.exaggeration);
        if self.scope == Scope::AllRound { view.all_round() } else { view }
    }

    /// A better factor, where this one gave too many triangles or needlessly few.
    pub fn correct(&self, factor: f32, triangles: usize) -> Option<f32> {
        let share = triangles as f32 / self.max_triangles as f32;
        // Triangles go with the tolerance to a power between -1 and -2.
        let step = (share / AIM).clamp(0.01, 100.0).powf(0.7);
        let fits = triangles <= self.max_triangles as usize && share >= FLOOR;
        Some((factor * step).clamp(1.0, MAX_FACTOR)).filter(|&next| !fits && next != factor)
    }

    /// Meshes again with a corrected `factor` until the budget is met, or cannot be.
    pub fn fit(&self, factor: &mut f32, mut mesh: impl FnMut(f32) -> usize) {
        for attempt in 0_u8.. {
            // After a few attempts it only rises, and ever faster, so that it ends.
            let haste = f32::from(attempt.saturating_sub(7));
            match self.correct(*factor, mesh(*factor)) {
                Some(next) if haste == 0.0 || next > *factor => {
                    *factor = (next * 1.1_f32.powf(haste)).min(MAX_FACTOR);
                }
                _ => return,
            }
        }
    }
}
