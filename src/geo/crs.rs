//! What a file says of its coordinates and its heights, and whether two files say the same.

use std::fmt;
use std::sync::Arc;

use glam::DVec2;

use super::datum::{Datum, Ellipsoid};
use super::methods::plain;
use super::projection::Projection;
use super::registry;
use super::system::{LON_LAT, System};
use super::units::Unit;
use super::wkt;

#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct Crs {
    pub(super) system: Option<Arc<System>>,
    pub unit: Unit,
    /// The metres up in one unit of height, if the file says. It is negative for depths.
    pub vertical_m: Option<f64>,
}

impl Crs {
    pub(super) fn new(horizontal: Option<(System, Unit)>, vertical_m: Option<f64>) -> Self {
        let (system, unit) = horizontal.unzip();
        Self { system: system.map(Arc::new), unit: unit.unwrap_or_default(), vertical_m }
    }

    /// Unknown if there is no such code.
    pub fn epsg(code: u32) -> Self {
        Self::new(registry::horizontal(code), None)
    }

    /// From well-known text of any dialect, a string of PROJ's, or `EPSG:` and a code, to which a
    /// `+` may join a vertical one.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim_matches(|c: char| c.is_whitespace() || c == '\0');
        let lower = text.to_lowercase();
        let crs = if let Some(codes) =
            ["epsg:", "+init=epsg:"].iter().find_map(|it| lower.strip_prefix(it))
        {
            let mut codes =
                codes.split('+').map(|code| code.trim_start_matches("epsg:").trim().parse());
            let code = codes.next()?.ok()?;
            let vertical = codes.next().and_then(Result::ok).unwrap_or(code);
            Self::new(registry::horizontal(code), registry::vertical_m(vertical))
        } else if text.starts_with('+') {
            Self::new(System::from_proj(text), None)
        } else {
            let (horizontal, vertical_m) = wkt::read(text);
            Self::new(horizontal.map(|it| checked(it.0, it.1)), vertical_m)
        };
        (crs != Self::default()).then_some(crs)
    }

    /// With what it leaves open taken from another.
    pub fn or(self, other: Self) -> Self {
        let vertical_m = self.vertical_m.or(other.vertical_m);
        let knows_less = self.detail() < other.detail() && self.conflict(&other).is_none();
        Self { vertical_m, ..if knows_less { other } else { self } }
    }

    /// Gives heights another unit. Depths stay depths.
    pub fn set_vertical_unit(&mut self, metres: Option<f64>) {
        let signed = |metres: f64| metres.copysign(self.vertical_m.unwrap_or(1.0));
        self.vertical_m = metres.map(signed).or(self.vertical_m);
    }

    /// How much it says of its horizontal system: nothing, a unit, a title, a definition, a code.
    pub fn detail(&self) -> u8 {
        match &self.system {
            None => (self.unit != Unit::Unknown).into(),
            Some(_) if !self.is_defined() => 2,
            Some(system) => 3 + u8::from(system.code.is_some()),
        }
    }

    /// Whether it says more than a unit and a title.
    pub(super) fn is_defined(&self) -> bool {
        self.system.as_ref().is_some_and(|system| !system.terms.is_empty())
    }

    pub(super) fn ellipsoid(&self) -> Ellipsoid {
        self.system.as_ref().map_or(Ellipsoid::WGS84, |system| system.datum.ellipsoid)
    }

    /// For the part of the map about `middle`. Degrees of no system are taken as WGS 84.
    pub(super) fn projection(&self, middle: DVec2) -> Option<Projection> {
        match (&self.system, self.unit) {
            (Some(system), unit) if self.is_defined() => Projection::new(system, unit, middle),
            (_, unit @ Unit::Degrees(_)) => {
                Projection::new(&System::new("", LON_LAT.into(), Datum::WGS84), unit, middle)
            }
            _ => None,
        }
    }

    /// Says how its horizontal system differs from another, where both say enough to tell.
    pub fn conflict(&self, other: &Self) -> Option<String> {
        if [self.unit, other.unit].contains(&Unit::Unknown) {
            return None;
        }
        let is_same_unit = self.unit.is_like(other.unit);
        match (&self.system, &other.system) {
            (Some(a), Some(b)) if !are_same(a, b) || !is_same_unit && a.code != b.code => {
                let names = [self, other].map(Self::to_string);
                let [own, other] = match names[0] == names[1] {
                    true => [a, b].map(|system| system.to_proj(system.datum.shift)),
                    false => names,
                };
                Some(format!("its coordinate system is {own}, not {other}"))
            }
            _ => (!is_same_unit).then(|| "their coordinates are in different units".into()),
        }
    }

    /// What [`Self::parse`] reads back, for the part of the map about `middle`: a code, or else a
    /// string of PROJ's. A system of which only the title is known has that.
    pub(super) fn spelling(&self, middle: DVec2) -> String {
        let Some(system) = &self.system else { return String::new() };
        if system.code.is_some() || !self.is_defined() {
            return self.to_string();
        }
        let plain = Projection::with_shift(system, self.unit, None);
        let shift = plain.map_or(system.datum.shift, |plain| plain.shift_about(system, middle));
        let mut text = match system.datum {
            Datum::WGS84 => format!("{} +datum=WGS84", system.terms),
            _ => system.to_proj(shift),
        };
        match self.unit {
            Unit::Metres(metres) if metres != 1.0 => text += &format!(" +to_meter={metres}"),
            _ => {}
        }
        if !system.title.is_empty() {
            let is_gap = |c: char| c.is_whitespace() || "+=\"".contains(c);
            text += &format!(" +title={}", system.title.replace(is_gap, "_"));
        }
        text
    }
}

/// For messages.
impl fmt::Display for Crs {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.system.as_deref() {
            Some(System { code: Some(code), .. }) => write!(f, "EPSG:{code}"),
            Some(system) if !system.title.is_empty() || !self.is_defined() => {
                f.write_str(&system.title)
            }
            Some(system) => f.write_str(&system.to_proj(None)),
            None => Ok(()),
        }
    }
}

/// Settles what a file spells out against the code and the title that it gives as well. A code
/// that no longer fits, because someone changed the unit or a parameter, is dropped.
pub(super) fn checked(system: System, unit: Unit) -> (System, Unit) {
    let is_mercator = ["merc", "webmerc"].contains(&system.method());
    let coded = system.code.and_then(registry::horizontal);
    match coded {
        _ if is_mercator
            && unit == Unit::Metres(1.0)
            && registry::is_web_mercator(&system.title) =>
        {
            registry::horizontal(registry::WEB_MERCATOR).unwrap_or((system, unit))
        }
        Some((coded, coded_unit)) => {
            let spelled = System { code: None, ..system };
            let is_usable = Projection::with_shift(&spelled, unit, None).is_some();
            let is_angular = [unit, coded_unit].iter().all(|it| matches!(it, Unit::Degrees(_)));
            match (!is_usable || are_same(&spelled, &coded), is_angular || unit.is_like(coded_unit))
            {
                (true, true) => (coded, unit),
                (true, false) if !is_usable && spelled.method() != "longlat" => (
                    System { code: None, datum: Datum { shift: None, ..coded.datum }, ..coded },
                    unit,
                ),
                _ => (spelled, unit),
            }
        }
        None if system.terms.is_empty() && system.code.is_none() => (
            registry::by_title(&system.title).filter(|it| it.1 == unit).map_or(system, |it| it.0),
            unit,
        ),
        // A definition says more than a code that nobody knows.
        None if !system.terms.is_empty() => (System { code: None, ..system }, unit),
        None => (system, unit),
    }
}

/// Whether a place has the same coordinates in both, in metres or degrees. Spellings differ in
/// too many ways to be compared, so a few places are.
fn are_same(a: &System, b: &System) -> bool {
    if a == b || a.code.is_some() && a.code == b.code {
        return true;
    }
    if a.terms.is_empty() || b.terms.is_empty() {
        let titles = [a, b].map(|system| plain(&system.title));
        let are_titles = a.terms == b.terms && titles.iter().all(|title| !title.is_empty());
        return a.code.and(b.code).is_none() && !(are_titles && titles[0] != titles[1]);
    }
    let datums = a.datum.code.zip(b.datum.code);
    if datums.is_some_and(|(a, b)| a != b) || !a.datum.ellipsoid.is_like(b.datum.ellipsoid) {
        return false;
    }
    // So that a degree and a metre are told apart, and a few centimetres are the same in both.
    let unit =
        |it: &System| if it.terms == LON_LAT { Unit::Degrees(1e-5) } else { Unit::Metres(1.0) };
    let agree = |shifts: [_; 2], tolerance: f64| {
        let first = Projection::with_shift(a, unit(a), shifts[0])?;
        let second = Projection::with_shift(b, unit(b), shifts[1])?;
        let origin = first.origin();
        let places = [[0.5, 0.5], [-2.0, 1.5], [1.5, -2.0]]
            .map(|step| origin.with_y(origin.y.clamp(-80.0, 80.0)) + DVec2::from(step));
        let apart = |place| Some(first.project(place)?.distance(second.project(place)?));
        Some(places.into_iter().all(|place| apart(place).is_some_and(|it| it < tolerance)))
    };
    if !(a.terms == b.terms && a.datum.meridian == b.datum.meridian
        || agree([None; 2], 0.05).unwrap_or_else(|| a.has_terms_of(b)))
    {
        return false;
    }
    // Where a datum has no name, its shift tells. One datum's shifts differ by some metres.
    let origin = Projection::with_shift(a, unit(a), None).map_or(DVec2::ZERO, |it| it.origin());
    match [a, b].map(|system| system.datum.shift.or_else(|| system.shift_at(origin))) {
        shifts @ [Some(_), Some(_)] if datums.is_none() => agree(shifts, 10.0).unwrap_or(true),
        _ => true,
    }
}
