//! Between a system's coordinates and longitude and latitude: those of WGS 84 on the earth, and
//! the body's own elsewhere.

use glam::DVec2;
use proj4rs::Proj;

use super::datum::{Ellipsoid, Shift};
use super::system::{LON_LAT, System};
use super::units::Unit;

/// The methods whose x is proportional to longitude.
const CYLINDERS: [&str; 6] = ["longlat", "merc", "webmerc", "eqc", "cea", "mill"];

/// It is continuous about one place, and may be shared between threads.
#[derive(Debug, Clone)]
pub(crate) struct Projection {
    own: Proj,
    lon_lat: Proj,
    /// The metres or radians in one unit.
    unit: f64,
    pub ellipsoid: Ellipsoid,
    /// The change in x that goes once round the body, on a map that repeats.
    pub turn: Option<f64>,
    /// Such a map's x is given within half a turn of this.
    middle_x: f64,
}

impl Projection {
    /// For the part of a map about `middle`, which decides the datum's shift. It is one shift
    /// everywhere, so that a terrain has no step where the areas of two meet.
    pub(super) fn new(system: &System, unit: Unit, middle: DVec2) -> Option<Self> {
        let plain = Self::with_shift(system, unit, None)?;
        let projection = match plain.shift_about(system, middle) {
            Some(shift) if shift != [0.0; 7] || !plain.ellipsoid.is_like(Ellipsoid::WGS84) => {
                Self::with_shift(system, unit, Some(shift))?
            }
            _ => plain,
        };
        Some(Self { middle_x: middle.x, ..projection })
    }

    /// With no shift, longitude and latitude are those of the system's own datum.
    pub(super) fn with_shift(system: &System, unit: Unit, shift: Option<Shift>) -> Option<Self> {
        let own = Proj::from_proj_string(&system.to_proj(shift)).ok()?;
        if !(own.has_forward() && own.has_inverse()) || own.is_geocent() {
            return None;
        }
        let mut projection = Self {
            unit: if own.is_latlong() { unit.size().to_radians() } else { unit.size() },
            own,
            lon_lat: Proj::from_proj_string(&format!("{LON_LAT} +datum=WGS84")).ok()?,
            ellipsoid: system.datum.ellipsoid,
            turn: None,
            middle_x: 0.0,
        };
        if CYLINDERS.contains(&system.method()) {
            let plain =
                if shift.is_some() { &Self::with_shift(system, unit, None)? } else { &projection };
            projection.turn = plain.turn.or_else(|| {
                let x = |east| Some(plain.project(plain.origin() + DVec2::X * east)?.x);
                Some((x(45.0)? - x(-45.0)?).abs() * 4.0).filter(|turn| turn.is_normal())
            });
        }
        Some(projection)
    }

    /// The shift for a place on a map that has none yet.
    pub(super) fn shift_about(&self, system: &System, place: DVec2) -> Option<Shift> {
        system.shift_at(self.unproject(place).unwrap_or(self.origin()))
    }

    /// The longitude and latitude that the map is laid out about.
    pub(super) fn origin(&self) -> DVec2 {
        let longitude = self.own.longitude_of_origin() + self.own.from_greenwich();
        DVec2::new(longitude.to_degrees(), self.own.latitude_of_origin().to_degrees())
    }

    /// To longitude, from -180 to 180, and latitude.
    pub fn unproject(&self, place: DVec2) -> Option<DVec2> {
        let radians = transform(&self.own, &self.lon_lat, place * self.unit)?;
        let [longitude, latitude] = radians.to_array().map(f64::to_degrees);
        Some(DVec2::new(nearest(longitude, 0.0, 360.0), latitude))
    }

    /// From longitude and latitude. Far from where a map is meant for, the result may be wrong.
    pub fn project(&self, lon_lat: DVec2) -> Option<DVec2> {
        // Each side of a map that repeats stays on its side.
        let longitude = nearest(lon_lat.x, self.origin().x, 360.0);
        let radians = DVec2::new(longitude.to_radians(), lon_lat.y.to_radians());
        let place = transform(&self.lon_lat, &self.own, radians)? / self.unit;
        Some(self.turn.map_or(place, |turn| place.with_x(nearest(place.x, self.middle_x, turn))))
    }

    /// The same, but `None` unless the result leads back to the place.
    pub fn project_surely(&self, lon_lat: DVec2) -> Option<DVec2> {
        let place = self.project(lon_lat)?;
        let [given, found] =
            [lon_lat, self.unproject(place)?].map(|it| self.ellipsoid.position_m(it));
        (given.distance(found) < 1e-5 * self.ellipsoid.equatorial_m).then_some(place)
    }
}

fn transform(from: &Proj, to: &Proj, place: DVec2) -> Option<DVec2> {
    let mut point = Some((place.x, place.y, 0.0)).filter(|_| place.is_finite())?;
    proj4rs::transform::transform(from, to, &mut point).ok()?;
    Some(DVec2::new(point.0, point.1)).filter(|place| place.is_finite())
}

/// `x`, moved by whole turns to within half a turn of `middle`. Both ends stay where they are.
pub(super) fn nearest(x: f64, middle: f64, turn: f64) -> f64 {
    let turns = (x - middle) / turn;
    if turns.abs() <= 0.5 + 1e-12 { x } else { x - turns.round() * turn }
}
