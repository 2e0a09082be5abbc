//! A grid on its body, in metres from the body's centre: x to longitude 0, and z to the north pole.
//!
//! A [`Chart`] says where each sample lies, in a form that a shader can work out relative to the
//! eye. A [`Station`] is the eye's own frame, in which a frame is drawn.

mod body;
mod chart;
mod graticule;
mod patch;
mod pose;
mod series;

pub(crate) use body::{Kind, Station};
pub(crate) use chart::{Chart, Mapping};
pub(crate) use graticule::Graticule;
pub(crate) use patch::Patch;
pub use pose::GeoPose;
pub(crate) use series::MAX_TERMS;
