//! Which ground a terrain is drawn on, and poses on either.

use std::fmt;
use std::path::Path;

use geomip::glam::{DVec2, DVec3, UVec2};
use geomip::{Camera, GeoPose, Globe, Locator, Pose, ReadError, Terrain};

use crate::Outcome;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Ground {
    /// The globe wherever its curve would show, unless a pose is in metres or the method has none
    Auto,
    /// A plane, in the terrain's own metres
    Flat,
    /// Each sample where its coordinate system says
    Globe,
}

/// A pose as an option takes it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Given {
    Metres(Pose),
    Degrees(GeoPose),
}

impl Given {
    /// Six numbers or five.
    pub fn parse(text: &str) -> Result<Self, String> {
        let degrees = text.parse().map(Self::Degrees);
        let has_five = text.split(',').count() == 5;
        let either = degrees
            .or_else(|error| if has_five { Err(error) } else { text.parse().map(Self::Metres) });
        either.map_err(|error: ReadError| error.cause)
    }

    /// The poses of a path file, of either kind.
    pub fn read_path(path: &Path) -> Result<Vec<Self>, ReadError> {
        Ok(match GeoPose::read_path(path)? {
            Some(poses) => poses.into_iter().map(Self::Degrees).collect(),
            None => Pose::read_path(path)?.into_iter().map(Self::Metres).collect(),
        })
    }
}

impl fmt::Display for Given {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Metres(pose) => pose.fmt(f),
            Self::Degrees(pose) => pose.fmt(f),
        }
    }
}

/// The ground that was chosen. All poses in the program are in its metres.
#[derive(Clone, Default)]
pub struct Footing {
    /// `None` on a flat ground.
    pub globe: Option<Globe>,
    pub locator: Option<Locator>,
}

impl Footing {
    pub fn flat(terrain: &Terrain) -> Self {
        Self { globe: None, locator: terrain.locator() }
    }

    pub fn name(&self) -> &'static str {
        if self.globe.is_some() { "globe" } else { "flat" }
    }

    pub fn camera(&self, pose: Pose, size_px: UVec2) -> Camera {
        self.globe
            .as_ref()
            .map_or_else(|| Camera::new(pose, size_px), |it| it.camera(pose, size_px))
    }

    /// The point at a height over the terrain's own x and z. `None` where its map does not reach.
    pub fn point(&self, at_m: DVec2, height_m: f64) -> Option<DVec3> {
        let Some(globe) = &self.globe else { return Some(DVec3::new(at_m.x, height_m, at_m.y)) };
        let lon_lat = self.locator.as_ref()?.lon_lat(at_m.x, at_m.y)?;
        Some(globe.position_m(lon_lat.x, lon_lat.y, height_m))
    }

    /// Where a ray meets the exaggerated ground.
    pub fn pick(
        &self,
        terrain: &Terrain,
        exaggeration: f64,
        [origin, direction]: [DVec3; 2],
    ) -> Result<Option<DVec3>, ReadError> {
        let (stretch, reach_m) = (DVec3::new(1.0, exaggeration, 1.0), f64::INFINITY);
        Ok(match self.globe.as_ref().map(|globe| globe.exaggerated(exaggeration)) {
            Some(globe) => globe.raycast(origin, direction, reach_m)?.map(|hit| hit.point),
            None => (terrain.raycast(origin / stretch, direction / stretch, reach_m)?)
                .map(|hit| hit.point * stretch),
        })
    }

    /// A pose in metres keeps its place over the terrain, its height and its direction on the globe.
    pub fn pose(&self, given: Given) -> Outcome<Pose> {
        let locator = || {
            self.locator.as_ref().ok_or(
                "the terrain is in no known coordinate system, so it has no longitude or latitude; \
                 name its system in a .prj file, or give poses in metres",
            )
        };
        let pose = match (given, &self.globe) {
            (Given::Metres(pose), None) => Some(pose),
            (Given::Degrees(pose), Some(globe)) => Some(globe.pose(pose)),
            (Given::Metres(pose), Some(globe)) => {
                locator()?.geo_pose(pose).map(|it| globe.pose(it))
            }
            (Given::Degrees(pose), None) => locator()?.pose(pose),
        };
        Ok(pose.ok_or_else(|| {
            format!("the pose {given} lies where the terrain's map does not reach")
        })?)
    }

    /// For `--camera`.
    pub fn in_degrees(&self, pose: Pose) -> Option<GeoPose> {
        match &self.globe {
            Some(globe) => Some(globe.geo_pose(pose)),
            None => self.locator.as_ref()?.geo_pose(pose),
        }
    }

    /// For `--pose`.
    pub fn in_metres(&self, pose: Pose) -> Option<Pose> {
        match &self.globe {
            Some(globe) => self.locator.as_ref()?.pose(globe.geo_pose(pose)),
            None => Some(pose),
        }
    }

    /// The one that brings this view back.
    pub fn given(&self, pose: Pose) -> Given {
        self.globe.as_ref().map_or(Given::Metres(pose), |it| Given::Degrees(it.geo_pose(pose)))
    }

    /// The same view from another ground.
    pub fn moved(&self, pose: Pose, from: &Self) -> Outcome<Pose> {
        if self.name() == from.name() { Ok(pose) } else { self.pose(from.given(pose)) }
    }
}

/// A longitude and latitude as maps write them: `45.83000° N, 6.86000° E`.
pub fn place_name(lon_lat: DVec2) -> String {
    let DVec2 { x, y } = lon_lat;
    let (north, east) = (if y < 0.0 { 'S' } else { 'N' }, if x < 0.0 { 'W' } else { 'E' });
    format!("{:.5}° {north}, {:.5}° {east}", y.abs(), x.abs())
}

/// Reads that, or the same with signs in the place of letters. A height may follow.
pub fn parse_place_name(text: &str) -> Option<DVec2> {
    let degrees = |text: &str, [more, less]: [char; 2], limit: f64| {
        let text = text.trim().to_uppercase();
        let number = text.trim_end_matches([more, less, '°', ' ']).parse::<f64>().ok()?;
        let is_clear = number.abs() <= limit && (number >= 0.0 || !text.ends_with([more, less]));
        is_clear.then_some(if text.ends_with(less) { -number } else { number })
    };
    let (north, east) = text.split(", height").next()?.split_once(',')?;
    Some(DVec2::new(degrees(east, ['E', 'W'], 360.0)?, degrees(north, ['N', 'S'], 90.0)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_place_is_read_as_maps_write_it() {
        let place = DVec2::new(-6.86, 45.83);
        for text in
            ["45.83, -6.86", "45.83n,6.86w", &format!("{}, height 3.0 m", place_name(place))]
        {
            assert_eq!(parse_place_name(text), Some(place), "{text}");
        }
        for text in ["120, 45", "6.86° E, 45.83° N", "-45 S, 6 E", "1,2,3", "nan, 1"] {
            assert_eq!(parse_place_name(text), None, "{text}");
        }
    }
}
