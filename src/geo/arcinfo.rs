//! The `.prj` of ArcInfo, whose lines read `Projection UTM` and `Zone 10`.

use super::crs::Crs;
use super::datum::{Datum, Ellipsoid};
use super::methods;
use super::system::{LON_LAT, System};
use super::units::{self, US_SURVEY_FOOT_M, Unit};

impl Crs {
    /// `word` gives the value of a key in lower case. Each parameter is a number, or degrees,
    /// minutes and seconds.
    pub fn from_arcinfo<'a>(
        word: impl Fn(&str) -> Option<&'a str>,
        parameters: &[Vec<f64>],
    ) -> Self {
        let Some(projection) = word("projection") else { return Self::default() };
        let length = |key| match word(key)? {
            "feet" => Some(US_SURVEY_FOOT_M),
            // A number is units a metre.
            word => units::by_name(word).or_else(|| {
                Some(1.0 / word.replace(',', ".").parse::<f64>().ok()?).filter(|it| it.is_normal())
            }),
        };
        let unit = match (projection, word("units")) {
            ("geographic", Some("ds")) => Unit::Degrees(1.0 / 3600.0),
            ("geographic", _) => Unit::Degrees(1.0),
            _ => Unit::Metres(length("units").map_or(1.0, f64::abs)),
        };
        let values = parameters.iter().filter_map(|parts| {
            let sum: f64 = parts.iter().zip([1.0, 60.0, 3600.0]).map(|(it, n)| it.abs() / n).sum();
            Some(sum.copysign(*parts.first()?)).filter(|value| value.is_finite())
        });
        let spell = |method, keys: &[&'static str]| {
            let given: methods::Parameters = keys.iter().copied().zip(values.clone()).collect();
            (given.len() == keys.len()).then(|| methods::by_name(method, given))
        };
        let cone = ["lat_1", "lat_2", "lon_0", "lat_0", "x_0", "y_0"];
        let terms = match projection {
            "geographic" => Some(LON_LAT.into()),
            "utm" => word("zone").and_then(|zone| zone.parse::<i8>().ok()).map(|zone| {
                let is_south =
                    zone < 0 || word("yshift").is_some_and(|it| it.starts_with("10000000"));
                let half = if is_south { " +south" } else { "" };
                format!("+proj=utm +zone={}{half}", zone.unsigned_abs())
            }),
            "albers" => spell("albers", &cone),
            "lambert" => spell("lambertconformalconic", &cone),
            "transverse" => spell("transversemercator", &["k_0", "lon_0", "lat_0", "x_0", "y_0"]),
            _ => None,
        };
        let datum = match (word("datum").and_then(Datum::from_name), word("spheroid")) {
            (None, None | Some("wgs84" | "grs80" | "grs1980")) => {
                Some(Datum::unnamed(Ellipsoid::WGS84))
            }
            (None, Some("clarke1866")) => Datum::from_name("nad27"),
            (datum, _) => datum,
        };
        let system = terms.zip(datum).map(|(terms, datum)| (System::new("", terms, datum), unit));
        Self { unit, ..Self::new(system, length("zunits")) }
    }
}
