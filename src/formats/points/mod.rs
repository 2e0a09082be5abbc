//! Scattered points.

pub(crate) mod cloud;
pub(crate) mod lidar;
