//! What a ray finds.

use glam::DVec3;

/// Where a ray meets the ground.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Hit {
    /// The point on the ground.
    pub point: DVec3,
    /// The unit normal of the triangle there. It points upwards, from whichever side the ray came.
    pub normal: DVec3,
    /// How far the point is from the ray's origin.
    pub distance_m: f64,
}
