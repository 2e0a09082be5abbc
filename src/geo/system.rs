//! A horizontal coordinate system, in the one form that every way to name it is brought to.

use glam::DVec2;
use proj4rs::Proj;

use super::datum::{self, Datum, Ellipsoid, Shift};
use super::units::Unit;

/// The terms of a system whose coordinates are angles.
pub(super) const LON_LAT: &str = "+proj=longlat";

/// The terms of PROJ that are about the body, the units or nothing, and not the projection.
const OTHER_TERMS: [&str; 19] = [
    "R",
    "a",
    "b",
    "rf",
    "f",
    "ellps",
    "datum",
    "towgs84",
    "nadgrids",
    "geoidgrids",
    "pm",
    "units",
    "to_meter",
    "vunits",
    "vto_meter",
    "no_defs",
    "wktext",
    "type",
    "title",
];

#[derive(Debug, Clone, PartialEq)]
pub(super) struct System {
    /// Its EPSG code.
    pub code: Option<u32>,
    /// What its file calls it, if anything.
    pub title: String,
    /// The method and its parameters as terms of PROJ, in degrees and metres. Empty if unknown.
    pub terms: String,
    pub datum: Datum,
}

impl System {
    pub fn new(title: &str, mut terms: String, mut datum: Datum) -> Self {
        // Web Mercator is often spelled as Mercator on a sphere as wide as the earth.
        let radius_m = Ellipsoid::WGS84.equatorial_m;
        if term(&terms, "proj") == Some("merc")
            && Some(datum.ellipsoid) == Ellipsoid::new(radius_m, radius_m)
            && number(&terms, "lat_ts").unwrap_or(0.0) == 0.0
        {
            (terms, datum) = (terms.replace("=merc", "=webmerc"), Datum::WGS84);
        }
        let is_title = !["unknown", "unnamed"].contains(&&*title.to_lowercase());
        let title = title.chars().filter(|c| is_title && !c.is_control()).take(200).collect();
        Self { code: None, title, terms, datum }
    }

    /// From a string of PROJ's, such as `+proj=utm +zone=10 +datum=NAD83`.
    pub fn from_proj(text: &str) -> Option<(Self, Unit)> {
        let is_angular = ["longlat", "latlong", "lonlat", "latlon"].contains(&term(text, "proj")?);
        let only = |keep: &dyn Fn(&str) -> bool| {
            let kept = terms(text).filter(|(key, _)| keep(key));
            let words = kept.map(|(key, value)| format!("+{key}={value}"));
            words.map(|word| word.trim_end_matches('=').to_owned()).collect::<Vec<_>>().join(" ")
        };
        // The crate knows the names of ellipsoids, meridians and units.
        let shape = ["R", "a", "b", "rf", "f", "ellps"];
        let names = only(&|key| shape.contains(&key) || ["pm", "units", "to_meter"].contains(&key));
        let names = Proj::from_proj_string(&format!("{LON_LAT} {names}")).ok()?;
        let (equatorial_m, polar_m) = names.ellipse_parameters();
        let ellipsoid = Ellipsoid::new(equatorial_m, polar_m)?;

        let has_shape = shape.iter().any(|key| term(text, key).is_some());
        let named = term(text, "datum").and_then(Datum::from_name);
        let numbers =
            term(text, "towgs84").unwrap_or("").split(',').map_while(|it| it.parse().ok());
        let datum = Datum {
            meridian: Some(names.from_greenwich().to_degrees()).filter(|it| it.is_finite())?,
            shift: datum::shift(&numbers.collect::<Vec<_>>()),
            ..Datum::described(named, has_shape.then_some(ellipsoid))
                .unwrap_or(Datum::unnamed(ellipsoid))
        };
        let title = term(text, "title").unwrap_or("");
        if is_angular {
            return Some((Self::new(title, LON_LAT.into(), datum), Unit::Degrees(1.0)));
        }
        let metres = Some(names.to_meter()).filter(|it| it.is_normal() && *it > 0.0)?;
        let terms = only(&|key| !OTHER_TERMS.contains(&key));
        Some((Self::new(title, terms, datum), Unit::Metres(metres)))
    }

    /// All of it but its unit, as a string of PROJ's.
    pub fn to_proj(&self, shift: Option<Shift>) -> String {
        let Datum { ellipsoid: Ellipsoid { equatorial_m, polar_m }, meridian, .. } = self.datum;
        let mut text = format!("{} +a={equatorial_m} +b={polar_m}", self.terms);
        if meridian != 0.0 {
            text += &format!(" +pm={meridian}");
        }
        if let Some(shift) = shift {
            text += &format!(" +towgs84={}", shift.map(|number| number.to_string()).join(","));
        }
        text
    }

    pub fn method(&self) -> &str {
        term(&self.terms, "proj").unwrap_or("")
    }

    /// Zero where it is left out.
    pub fn parameter(&self, key: &str) -> f64 {
        number(&self.terms, key).unwrap_or(0.0)
    }

    /// The shift to WGS 84 at a place. What a file spells out goes before the registry.
    pub fn shift_at(&self, lon_lat: DVec2) -> Option<Shift> {
        let own = self.datum.shift.filter(|_| self.datum.ellipsoid.is_earth());
        if own.is_some() && self.code.is_none() {
            return own;
        }
        match self.datum.registered_shift(lon_lat) {
            Some((shift, true)) => Some(shift),
            other => own.or(other.map(|(shift, _)| shift)),
        }
    }

    /// Whether they have the same terms, but for their order, rounding and what goes unsaid.
    pub fn has_terms_of(&self, other: &Self) -> bool {
        let agree = |(key, _)| (self.parameter(key) - other.parameter(key)).abs() < 1e-6;
        self.method() == other.method() && terms(&self.terms).chain(terms(&other.terms)).all(agree)
    }
}

/// The keys and values of a string of PROJ's.
fn terms(text: &str) -> impl Iterator<Item = (&str, &str)> {
    let words = text.split_whitespace().filter_map(|word| word.strip_prefix('+'));
    words.take(64).map(|word| word.split_once('=').unwrap_or((word, "")))
}

fn term<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    terms(text).find(|term| term.0 == key).map(|term| term.1)
}

fn number(text: &str, key: &str) -> Option<f64> {
    term(text, key)?.parse().ok()
}
