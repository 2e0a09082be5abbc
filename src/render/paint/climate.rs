//! The colours of a body's air and bare ground.

use glam::Vec3;

use crate::geo::Kind;
use crate::terrain::Terrain;

/// Where snow lies in early summer at a terrain's latitude. One that has none, or many, is temperate.
pub(super) fn snow_line_m(terrain: &Terrain) -> f32 {
    let middle = terrain.extent_m() / 2.0;
    let place = terrain.locator().and_then(|locator| locator.lon_lat(middle.x, middle.y));
    let latitude = place.filter(|_| middle.y < 2e6).map_or(45.0, |place| place.y.abs() as f32);
    (2300.0 + 110.0 * (45.0 - latitude)).clamp(2300.0, 4800.0)
}

pub(super) struct Climate {
    /// What the air takes from red, green and blue on the way straight down.
    pub extinction: Vec3,
    /// The sky at noon, and its horizon at dusk.
    pub zenith: Vec3,
    pub horizon: Vec3,
    pub dusk: Vec3,
    /// How hazy it is, where the earth is 1.
    pub haze: f64,
    /// The albedo of its ground, if that is barren.
    pub soil: Vec3,
}

impl Climate {
    pub fn of(kind: Kind) -> Self {
        match kind {
            Kind::Earth => Self {
                extinction: Vec3::new(0.05, 0.1, 0.2),
                zenith: Vec3::new(0.055, 0.17, 0.5),
                horizon: Vec3::new(0.56, 0.7, 0.9),
                dusk: Vec3::new(0.85, 0.72, 0.78),
                haze: 1.0,
                soil: Vec3::ZERO,
            },
            Kind::Mars => Self {
                extinction: Vec3::new(0.03, 0.04, 0.05),
                zenith: Vec3::new(0.2, 0.11, 0.055),
                horizon: Vec3::new(0.62, 0.38, 0.2),
                dusk: Vec3::new(0.42, 0.34, 0.3),
                haze: 0.4,
                soil: Vec3::new(0.24, 0.105, 0.048),
            },
            Kind::Airless => Self {
                extinction: Vec3::ZERO,
                zenith: Vec3::ZERO,
                horizon: Vec3::ZERO,
                dusk: Vec3::ZERO,
                haze: 0.0,
                soil: Vec3::new(0.17, 0.165, 0.155),
            },
        }
    }
}
