//! As much of a coordinate system as scale needs: its units, and whether it is Mercator.

use std::path::Path;

use glam::DVec2;

use crate::formats::decode::raster::Placement;
use crate::geo::EQUATORIAL_RADIUS_M;
use crate::io::fault::Result;
use crate::io::input::{beside, extension};
use crate::io::text;

const FOOT_M: f64 = 0.3048;
const US_SURVEY_FOOT_M: f64 = 1200.0 / 3937.0;

const ECCENTRICITY_SQUARED: f64 = 0.006_694_379_990_14;

/// What one unit of a file's x and y is.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) enum Unit {
    #[default]
    Unknown,
    Degrees(f64),
    Metres(f64),
    /// Metres that are true at the equator only.
    Mercator,
}

#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct Crs {
    /// `EPSG:` and a code where the file has one, else its name for the system, else empty.
    pub name: String,
    pub unit: Unit,
    /// The metres in one unit of height, if the file says.
    pub vertical_m: Option<f64>,
    /// The equatorial radius of the body, if the file says.
    pub radius_m: Option<f64>,
}

impl Crs {
    pub fn epsg(code: u32, unit: Unit) -> Self {
        Self { name: format!("EPSG:{code}"), unit, ..Self::default() }
    }

    /// From the .prj beside a file. Unknown if there is none.
    pub fn beside(path: &Path) -> Self {
        let prj = beside(path, "prj").and_then(|prj| text::read(&prj).ok()).unwrap_or_default();
        Self::from_wkt(&prj).unwrap_or_else(|| Self::from_arcinfo(&prj))
    }

    /// From well-known text, version 1 or 2.
    pub fn from_wkt(wkt: &str) -> Option<Self> {
        let projected = node(wkt, &["PROJCS", "PROJCRS", "PROJECTEDCRS", "LOCAL_CS"]);
        let geographic = node(wkt, &["GEOGCS", "GEOGCRS", "GEODCRS", "GEOGRAPHICCRS"]);
        let system = projected.or(geographic)?;
        // The system's own unit comes last, after those of its base and its parameters.
        let last_number = |text, names| number(nodes(text, names).last()?, 1);
        let unit = if projected.is_some() {
            // After the base system, whose unit is an angle.
            let own = geographic.and_then(|base| system.split_once(base)).map_or(system, |s| s.1);
            let metres = last_number(own, &["UNIT", "LENGTHUNIT"]).unwrap_or(1.0);
            if is_mercator(argument(system, 0)) || metres == 1.0 && spells_out_mercator(system) {
                Unit::Mercator
            } else {
                Unit::Metres(metres)
            }
        } else {
            Unit::Degrees(last_number(system, &["UNIT", "ANGLEUNIT"]).map_or(1.0, |radians| {
                let degrees = radians.to_degrees();
                if (degrees - 1.0).abs() < 1e-4 { 1.0 } else { degrees }
            }))
        };
        // The system's own code is its last argument.
        let code = nodes(system, &["AUTHORITY", "ID"])
            .last()
            .filter(|id| system.trim_end().trim_end_matches(']').ends_with(id))
            .filter(|id| argument(id, 0).eq_ignore_ascii_case("EPSG"));
        let vertical = node(wkt, &["VERT_CS", "VERTCS", "VERTCRS"]);
        Some(Self {
            name: code.map_or(argument(system, 0).into(), |id| format!("EPSG:{}", argument(id, 1))),
            unit,
            vertical_m: vertical
                .and_then(|vertical| last_number(vertical, &["UNIT", "LENGTHUNIT"])),
            radius_m: node(wkt, &["SPHEROID", "ELLIPSOID"]).and_then(|body| number(body, 1)),
        })
    }

    /// From the `Projection UTM` lines of ArcInfo.
    fn from_arcinfo(prj: &str) -> Self {
        let mut header = text::Header::default();
        prj.lines().for_each(|line| header.add_line(line));
        let Some(projection) = header.word(&["projection"]) else { return Self::default() };
        let length = |key| match header.word(&[key])? {
            "feet" => Some(US_SURVEY_FOOT_M),
            // A number is units a metre.
            word => unit_by_name(word).or_else(|| Some(1.0 / text::parse_number(word)?)),
        };
        let unit = match (projection, header.word(&["units"])) {
            ("geographic", Some("ds")) => Unit::Degrees(1.0 / 3600.0),
            ("geographic", _) => Unit::Degrees(1.0),
            _ => Unit::Metres(length("units").unwrap_or(1.0)),
        };
        Self { unit, vertical_m: length("zunits"), ..Self::default() }
    }

    /// The metres in a degree of longitude and of latitude, at a latitude in degrees.
    pub fn metres_per_degree(&self, latitude: f64) -> DVec2 {
        let (radius, e2) = match self.radius_m {
            // Other bodies are mapped as spheres.
            Some(radius) if (radius / EQUATORIAL_RADIUS_M - 1.0).abs() > 0.01 && radius > 1e4 => {
                (radius, 0.0)
            }
            _ => (EQUATORIAL_RADIUS_M, ECCENTRICITY_SQUARED),
        };
        let (sin, cos) = latitude.to_radians().sin_cos();
        let w2 = 1.0 - e2 * sin * sin;
        DVec2::new(cos, (1.0 - e2) / w2) * (radius / w2.sqrt()).to_radians()
    }
}

/// The latitude in degrees of a Mercator y.
pub(crate) fn mercator_latitude(y: f64) -> f64 {
    (y / EQUATORIAL_RADIUS_M).sinh().atan().to_degrees()
}

/// Whether this names one of the Mercator projections that are true at the equator.
pub(crate) fn is_mercator(name: &str) -> bool {
    let name = name.to_lowercase().replace(['_', '-'], " ");
    let kinds = ["pseudo mercator", "web mercator", "world mercator", "popular visuali", "google"];
    kinds.iter().any(|kind| name.contains(kind))
}

/// Whether a projected system is such a Mercator by its method and parameters.
fn spells_out_mercator(system: &str) -> bool {
    let name = |node| argument(node, 0).to_lowercase().replace('_', " ");
    let shifts = |parameter| {
        ["standard parallel", "false northing"].iter().any(|key| name(parameter).contains(key))
            && text::parse_number(argument(parameter, 1)) != Some(0.0)
    };
    node(system, &["PROJECTION", "METHOD"]).is_some_and(|it| name(it).starts_with("mercator"))
        && !nodes(system, &["PARAMETER"]).any(shifts)
}

/// The metres in a unit of length with this EPSG code.
pub(crate) fn unit_by_code(code: u16) -> Option<f64> {
    Some(match code {
        9001 => 1.0,
        9002 => FOOT_M,
        9003 => US_SURVEY_FOOT_M,
        9005 => 0.304_797_265_4,
        9014 => 6.0 * FOOT_M,
        9036 => 1000.0,
        1033 => 0.01,
        1025 => 0.001,
        _ => return None,
    })
}

/// The metres in a unit of length with this name.
pub(crate) fn unit_by_name(name: &str) -> Option<f64> {
    let name = name.trim().to_lowercase();
    let feet = ["foot", "feet", "ft"].iter().any(|word| name.contains(word));
    Some(match name.trim_end_matches('s') {
        _ if feet && (name.contains("us") || name.contains("survey")) => US_SURVEY_FOOT_M,
        _ if feet => FOOT_M,
        "m" | "metre" | "meter" => 1.0,
        "dm" | "decimetre" | "decimeter" => 0.1,
        "cm" | "centimetre" | "centimeter" => 0.01,
        "mm" | "millimetre" | "millimeter" => 0.001,
        "km" | "kilometre" | "kilometer" => 1000.0,
        _ => return None,
    })
}

/// The metres in the unit of a projected or vertical system, if it is a kind of foot.
pub(crate) fn foot_of_system(code: u16) -> Option<f64> {
    let covers = |run: &str| {
        let (first, last) = run.split_once('-').unwrap_or((run, run));
        first.parse().is_ok_and(|first: u16| first <= code)
            && last.parse().is_ok_and(|last: u16| code <= last)
    };
    let lines = include_str!("epsg_feet.txt").lines().filter_map(|line| line.split_once(' '));
    let mut units = lines.filter(|(_, runs)| runs.split(' ').any(covers));
    units.find_map(|(unit, _)| unit_by_code(unit.parse().ok()?))
}

pub(crate) fn world_extensions(path: &Path) -> [String; 3] {
    let own = extension(path);
    let short = own.chars().take(1).chain(own.chars().last()).chain(['w']).collect();
    [short, own + "w", "wld".into()]
}

/// What the world file beside a picture says, if there is one.
pub(crate) fn world_file(path: &Path) -> Result<Option<Placement>> {
    let names = world_extensions(path);
    let Some(world) = names.iter().find_map(|name| beside(path, name)) else { return Ok(None) };
    let text = text::read(&world).unwrap_or_default();
    let numbers: Vec<_> = text.split_whitespace().filter_map(text::parse_number).collect();
    let [a, d, b, e, c, f] = numbers[..] else {
        crate::io::fault::refuse!("its world file {} does not hold six numbers", world.display());
    };
    Placement::affine([a, b, c, d, e, f], 0.0).map(Some)
}

/// What stands between the brackets of each node with one of these names, at any depth.
fn nodes<'a>(wkt: &'a str, names: &'a [&str]) -> impl Iterator<Item = &'a str> {
    wkt.match_indices('[').filter_map(move |(at, _)| {
        let mut words = wkt[..at].trim_end().rsplit(|c: char| !c.is_alphabetic() && c != '_');
        let name = words.next()?;
        names.iter().find(|known| known.eq_ignore_ascii_case(name))?;
        let mut depth = 0;
        let length = wkt[at..].find(|c| {
            depth += i32::from(c == '[') - i32::from(c == ']');
            depth == 0
        })?;
        Some(&wkt[at + 1..at + length])
    })
}

fn node<'a>(wkt: &'a str, names: &'a [&str]) -> Option<&'a str> {
    nodes(wkt, names).next()
}

fn argument(node: &str, index: usize) -> &str {
    let mut quoted = false;
    let mut arguments = node.split(|c| {
        quoted ^= c == '"';
        c == ',' && !quoted
    });
    arguments.nth(index).unwrap_or("").trim().trim_matches('"')
}

fn number(node: &str, index: usize) -> Option<f64> {
    text::parse_number(argument(node, index)).filter(|number| number.is_normal() && *number > 0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_degree_has_its_published_length() {
        let metres = Crs::default().metres_per_degree(45.0);
        assert!(metres.abs_diff_eq(DVec2::new(78_847.0, 111_132.0), 1.0), "{metres}");
    }

    #[test]
    fn feet_are_known_by_code() {
        let feet = [2927, 6360, 2222, 8228, 32610, 5703].map(foot_of_system);
        let (us, foot) = (Some(US_SURVEY_FOOT_M), Some(FOOT_M));
        assert_eq!(feet, [us, us, foot, foot, None, None]);
    }

    #[test]
    fn the_units_of_a_system_are_not_those_of_its_base() {
        let base = r#"GEOGCS["a, b",UNIT["Degree",0.0174532925199433],AUTHORITY["EPSG","4269"]]"#;
        let crs = Crs::from_wkt(base).unwrap();
        assert_eq!((&*crs.name, crs.unit), ("EPSG:4269", Unit::Degrees(1.0)));
        let wkt =
            format!(r#"PROJCS["Plane",{base},UNIT["Foot",0.3048]],VERTCS["H",UNIT["dm",0.1]]"#);
        let crs = Crs::from_wkt(&wkt).unwrap();
        assert_eq!(
            (&*crs.name, crs.unit, crs.vertical_m),
            ("Plane", Unit::Metres(0.3048), Some(0.1))
        );
    }
}
