//! The frame of reference for occlusion culling, which `shaders/select/horizon.wgsl` does.
//!
//! From above the ground, a ray that gets under a tile has already met the ground. So the selected
//! tiles raise a horizon, by direction and by distance, and a tile that lies wholly under the
//! horizon of nearer ground is dropped. That needs no depth buffer and no earlier frame, so it is
//! exact after a jump of the camera and works in an application's own pass.
//!
//! On a large terrain the near ground is walked first and raises a horizon of its own, so that the
//! walk over the rest turns back at whatever that hides.

use encase::ShaderType;
use glam::{DVec2, Vec2, Vec3Swizzles};

use crate::geo::Camera;

/// Directions across the picture. A line of a tile counts only in those that it crosses whole.
pub(crate) const COLUMNS: u32 = 256;
/// Rings split the bits of a distance, 8 to the octave.
pub(crate) const RING_SHIFT: u32 = 20;
/// Out to `2^15` times the first, beyond which all is one ring.
pub(crate) const RINGS: u32 = 120;
/// The near ground reaches this many cells ahead.
const NEAR_CELLS: f32 = 512.0;
/// More than the tiles of one level that the widest view has in it.
pub(crate) const NEAR_VISITS: u32 = 1 << 15;
/// A view that spreads wider than this, in lateral slope, looks too far down for much to be hidden.
const WIDEST: f64 = 8.0;

#[derive(Debug, Clone, Copy, Default, ShaderType)]
pub(crate) struct Horizon {
    /// On the ground.
    forward: Vec2,
    /// A point's product with this, over its product with `forward`, is its column.
    across: Vec2,
    first_ring_m: f32,
    /// 0 while nothing is culled.
    pub rings: u32,
    /// Lowers the horizon by more than a rasteriser can move it.
    margin: f32,
    /// How far ahead the near walk goes. 0 where there is one walk over all.
    pub near_m: f32,
}

impl Horizon {
    /// For an eye above the ground. `None` where the view looks steeply down or up.
    /// `depth_m` says how far the ground goes on in a direction.
    pub fn new(
        camera: &Camera,
        cell_m: f64,
        depth_m: impl Fn(DVec2) -> f64,
        may_walk_near: bool,
    ) -> Option<Self> {
        let size = camera.size_px.as_dvec2();
        let forward = camera.ray(size / 2.0).xz().try_normalize()?;
        let (mut left, mut right, mut steepest) = (f64::INFINITY, f64::NEG_INFINITY, 1.0_f64);
        for corner in [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ONE] {
            let ray = camera.ray(corner * size).xz();
            let ahead = Some(ray.dot(forward)).filter(|&ahead| ahead > 0.1)?;
            let slope = ray.dot(forward.perp()) / ahead;
            (left, right, steepest) =
                (left.min(slope), right.max(slope), steepest.max(1.0 / ahead));
        }
        let (cell_m, depth_m) = (cell_m as f32, depth_m(forward));
        let (first_ring_m, near_m) = (2.0 * cell_m, NEAR_CELLS * cell_m);
        let walks_near = may_walk_near && depth_m > 2.0 * f64::from(near_m);
        let furthest = (depth_m as f32 / first_ring_m).max(1.0).to_bits() - 1.0_f32.to_bits();
        (right - left <= WIDEST).then(|| Self {
            forward: forward.as_vec2(),
            across: ((forward.perp() - forward * left) * f64::from(COLUMNS) / (right - left))
                .as_vec2(),
            first_ring_m,
            rings: ((furthest >> RING_SHIFT) + 1).min(RINGS),
            near_m: if walks_near { near_m } else { 0.0 },
            margin: (0.02 * steepest * steepest / camera.focal_px()) as f32,
        })
    }
}
