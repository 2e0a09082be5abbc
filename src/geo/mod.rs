//! Coordinate systems, cameras and the sun.

mod camera;
mod georef;
pub(crate) mod projection;
mod sun;

pub use camera::{Camera, Pose};
pub use georef::Georef;
pub(crate) use projection::EQUATORIAL_RADIUS_M;
pub use sun::Sun;
