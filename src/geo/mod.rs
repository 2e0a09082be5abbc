//! Coordinate systems, units, cameras and the sun. Nothing else knows a projection or a unit.
//!
//! `wkt`, `keys` and `registry` bring each way to name a system to one `System`. A `Projection`
//! takes its coordinates to longitude and latitude and back, through the `proj4rs` crate.

mod arcinfo;
mod camera;
mod crs;
mod datum;
mod georef;
mod globe;
mod keys;
mod methods;
mod projection;
mod registry;
mod spacing;
mod sun;
mod system;
pub(crate) mod units;
mod wkt;

pub use camera::{Camera, Pose};
pub(crate) use crs::Crs;
pub(crate) use georef::Conversion;
pub use georef::{Georef, Locator};
pub use globe::GeoPose;
pub(crate) use globe::{Chart, Graticule, Kind, MAX_TERMS, Mapping, Patch, Station};
pub(crate) use keys::{Keys, LOCAL_METRES};
pub(crate) use spacing::Ground;
pub use sun::Sun;
pub(crate) use units::Unit;
