//! The direction of the light.

use glam::Vec3;

/// Where the sun stands.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Sun {
    /// Clockwise from north: 90 is east.
    pub azimuth_degrees: f32,
    /// Above the horizon, from 0 to 90.
    pub elevation_degrees: f32,
}

impl Sun {
    /// The light of printed maps: from the north-west, 45° up.
    pub const MAP: Self = Self::new(315.0, 45.0);

    /// A sun at a compass bearing and a height above the horizon.
    pub const fn new(azimuth_degrees: f32, elevation_degrees: f32) -> Self {
        Self { azimuth_degrees, elevation_degrees }
    }

    /// The unit vector towards it, with which to light other objects alike.
    pub fn direction(self) -> Vec3 {
        let (east, north) = self.azimuth_degrees.to_radians().sin_cos();
        let (up, level) = self.elevation_degrees.to_radians().sin_cos();
        Vec3::new(east * level, up, -north * level)
    }
}

/// Late on a summer afternoon.
impl Default for Sun {
    fn default() -> Self {
        Self::new(280.0, 20.0)
    }
}
