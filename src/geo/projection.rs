//! Between the coordinate systems that imagery usually comes in: degrees, Web Mercator and UTM.
//!
//! Datums are taken to be the same, which is true to a metre or two of WGS 84, NAD83 and ETRS89.

use glam::DVec2;

use super::georef::Georef;

/// The WGS 84 ellipsoid. The others of the earth differ from it by a part in ten thousand.
pub(crate) const EQUATORIAL_RADIUS_M: f64 = 6_378_137.0;

/// The third flattening of WGS 84.
const N: f64 = 0.001_679_220_386_383_7;
/// Metres in a radian of rectifying latitude, at UTM's scale.
const UTM_RADIUS_M: f64 = 0.9996 * EQUATORIAL_RADIUS_M / (1.0 + N) * (1.0 + N * N / 4.0);
/// Krüger's series up to `N²`, which is good to a decimetre.
const TO_GRID: [f64; 2] = [N / 2.0 - 2.0 * N * N / 3.0, 13.0 * N * N / 48.0];
const FROM_GRID: [f64; 2] = [-TO_GRID[0], -N * N / 48.0];

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Projection {
    Degrees,
    WebMercator,
    Utm { zone: u32, south: bool },
}

impl Projection {
    pub fn of(georef: &Georef) -> Option<Self> {
        let name = georef.crs.to_lowercase().replace(['_', '-'], " ");
        let utm = |zone, south| Some(Self::Utm { zone, south });
        match name.strip_prefix("epsg:").and_then(|code| code.parse().ok()) {
            _ if georef.geographic => Some(Self::Degrees),
            Some(3857 | 3785 | 900_913) => Some(Self::WebMercator),
            Some(code @ (32601..=32660 | 26901..=26923 | 25828..=25838)) => utm(code % 100, false),
            Some(code @ 32701..=32760) => utm(code % 100, true),
            Some(code @ 6330..=6348) => utm(code - 6329, false),
            _ if name.contains("web mercator") || name.contains("pseudo mercator") => {
                Some(Self::WebMercator)
            }
            _ => {
                let (zone, half) = name.split_once("utm zone ")?.1.split_at_checked(2)?;
                utm(zone.parse().ok()?, ["n", "s"].iter().position(|&h| h == half)? == 1)
            }
        }
    }

    /// From longitude and latitude.
    pub fn project(self, degrees: DVec2) -> DVec2 {
        let sine = degrees.y.to_radians().sin();
        match self {
            Self::Degrees => degrees,
            Self::WebMercator => {
                DVec2::new(degrees.x.to_radians(), sine.atanh()) * EQUATORIAL_RADIUS_M
            }
            Self::Utm { zone, south } => {
                let eccentricity = 2.0 * N.sqrt() / (1.0 + N);
                let t = (sine.atanh() - eccentricity * (eccentricity * sine).atanh()).sinh();
                let (sin, cos) = (degrees.x - meridian(zone)).to_radians().sin_cos();
                let on_sphere = DVec2::new((sin / t.hypot(1.0)).atanh(), t.atan2(cos));
                series(on_sphere, TO_GRID) * UTM_RADIUS_M + false_origin_m(south)
            }
        }
    }

    pub fn unproject(self, place: DVec2) -> DVec2 {
        match self {
            Self::Degrees => place,
            Self::WebMercator => {
                let radians = place / EQUATORIAL_RADIUS_M;
                DVec2::new(radians.x.to_degrees(), radians.y.sinh().atan().to_degrees())
            }
            Self::Utm { zone, south } => {
                let at = series((place - false_origin_m(south)) / UTM_RADIUS_M, FROM_GRID);
                let conformal = (at.y.sin() / at.x.cosh()).asin();
                let latitude = conformal
                    + (2.0 * N - 2.0 * N * N / 3.0) * (2.0 * conformal).sin()
                    + 7.0 * N * N / 3.0 * (4.0 * conformal).sin();
                let east = at.x.sinh().atan2(at.y.cos());
                DVec2::new(meridian(zone) + east.to_degrees(), latitude.to_degrees())
            }
        }
    }
}

fn meridian(zone: u32) -> f64 {
    f64::from(zone) * 6.0 - 183.0
}

fn false_origin_m(south: bool) -> DVec2 {
    DVec2::new(5e5, if south { 1e7 } else { 0.0 })
}

fn series(at: DVec2, terms: [f64; 2]) -> DVec2 {
    terms.into_iter().zip([2.0 * at, 4.0 * at]).fold(at, |sum, (term, DVec2 { x, y })| {
        sum + term * DVec2::new(y.cos() * x.sinh(), y.sin() * x.cosh())
    })
}

/// From a terrain's coordinates to a picture's.
pub(crate) struct Conversion {
    /// `None` where the two are the same.
    projections: Option<[Projection; 2]>,
    /// Whole turns of longitude, for files that count it from 0 to 360.
    turn: DVec2,
}

impl Conversion {
    /// `middles` are those of the terrain and the picture, each in its own coordinates.
    pub fn new(terrain: &Georef, picture: &Georef, middles: [DVec2; 2]) -> Result<Self, String> {
        let has_code = |georef: &Georef| georef.crs.starts_with("EPSG:");
        let differ = terrain.geographic != picture.geographic
            || (has_code(terrain) && has_code(picture) && terrain.crs != picture.crs);
        match [terrain, picture].map(Projection::of) {
            [Some(from), Some(to)] => {
                let east = to.unproject(middles[1]).x - from.unproject(middles[0]).x;
                let turn = DVec2::X * 360.0 * (east / 360.0).round();
                Ok(Self { projections: (from != to).then_some([from, to]), turn })
            }
            _ if differ => Err(format!(
                "it is in {} and the terrain in {}; bring it into the terrain's system, as with \
                 gdalwarp -t_srs",
                describe(picture),
                describe(terrain)
            )),
            _ => Ok(Self { projections: None, turn: DVec2::ZERO }),
        }
    }

    pub fn keeps_axes(&self) -> bool {
        self.projections.is_none()
    }

    pub fn forward(&self, place: DVec2) -> DVec2 {
        let [from, to] = self.projections.unwrap_or([Projection::Degrees; 2]);
        to.project(from.unproject(place) + self.turn)
    }

    pub fn backward(&self, place: DVec2) -> DVec2 {
        let [from, to] = self.projections.unwrap_or([Projection::Degrees; 2]);
        from.project(to.unproject(place) - self.turn)
    }
}

fn describe(georef: &Georef) -> &str {
    match &*georef.crs {
        "" if georef.geographic => "degrees",
        "" => "an unnamed projection",
        name => name,
    }
}
