//! Where a grid lies.

use glam::DVec2;

/// Where the samples lie in the file's own coordinates.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Georef {
    /// The coordinates of sample (0, 0) itself, not of its pixel's corner.
    pub origin: DVec2,
    /// The change from one column, and from one row, to the next. The second is negative.
    pub step: DVec2,
    /// Whether the coordinates are degrees of longitude and latitude.
    pub geographic: bool,
    /// The coordinate system as the file names it, such as `EPSG:4326`. Empty if unknown.
    pub crs: String,
}
