//! How long a unit of a map is on the ground.

use glam::DVec2;

use super::crs::Crs;
use super::datum::Ellipsoid;
use super::projection::Projection;
use super::units::Unit;

/// A projection that is true to this share keeps its nominal scale, as its users expect.
const MAX_SCALE_ERROR: f64 = 0.01;

/// A flat ground this wide misses the earth's by 5 km in the middle.
const MAX_FLAT_M: f64 = 500e3;

/// How far the true spacing at an edge may be from that at the centre.
const MAX_STRETCH: f64 = 0.05;

/// The ground under a part of a map.
pub(crate) struct Ground {
    /// The metres in a unit east and in a unit north, at its centre.
    pub unit_m: DVec2,
    /// What the user should know of that.
    pub notes: Vec<String>,
}

impl Ground {
    /// Between two opposite corners, in the map's units.
    pub fn new(crs: &Crs, [first, last]: [DVec2; 2]) -> Result<Self, String> {
        let centre = first.midpoint(last);
        if matches!(crs.unit, Unit::Degrees(degrees) if (centre.y * degrees).abs() >= 90.0) {
            return Err(format!(
                "it claims to be in degrees, but its centre lies at latitude {}; give --spacing",
                centre.y
            ));
        }
        let projected = crs.system.as_ref().filter(|_| matches!(crs.unit, Unit::Metres(_)));
        let projection =
            projected.and_then(|system| Projection::with_shift(system, crs.unit, None));
        let true_m = |at| projection.as_ref().and_then(|it| measure(it, crs.unit, at));
        let off = |a: DVec2, b: DVec2| (a / b - 1.0).abs().max_element();

        let (mut unit_m, mut notes) = (nominal_m(crs, centre.y), Vec::new());
        match true_m(centre) {
            Some(true_m) if off(unit_m, true_m) > MAX_SCALE_ERROR => {
                let percent = off(unit_m, true_m) * 100.0;
                notes.push(format!(
                    "its projection's scale is off by {percent:.1}% at its centre, so its spacing \
                     is that on the ground; --spacing overrides that"
                ));
                unit_m = true_m;
            }
            None if projected.is_some_and(|it| it.code.is_some() || !it.terms.is_empty()) => {
                let cause = match projection {
                    Some(_) => format!("its coordinates lie outside its system, {crs}"),
                    None => format!("the projection of its system, {crs}, is not known"),
                };
                notes.push(format!(
                    "{cause}, so its spacing is the map's and it has no longitude or latitude; \
                     gdalwarp -t_srs brings it into another"
                ));
            }
            _ => {}
        }

        if has_no_shift(crs) {
            notes.push(format!(
                "the datum of its system, {crs}, has no known shift and is taken as WGS 84, so \
                 places may be some hundred metres off; a TOWGS84 in its .prj gives the shift"
            ));
        }

        let at = |place: DVec2| true_m(place).unwrap_or(nominal_m(crs, place.y));
        let edges = [first, last].map(|end| [centre.with_y(end.y), centre.with_x(end.x)]);
        let stretches = edges.as_flattened().iter().map(|&edge| off(at(edge), at(centre)));
        let stretch = stretches.fold(0.0, f64::max);
        let extent_m = (last - first).abs() * unit_m;
        if extent_m.max_element() > MAX_FLAT_M || stretch > MAX_STRETCH {
            let [x, z] = (extent_m / 1000.0).to_array();
            let body = if crs.ellipsoid().is_earth() { "earth" } else { "body" };
            let mut note = format!(
                "at {x:.0} by {z:.0} km it is too large for a flat ground to be faithful: \
                 the {body}'s curvature is left out"
            );
            if stretch > 0.01 {
                let percent = stretch * 100.0;
                note += &format!(", and distances at its edges are off by up to {percent:.0}%");
            }
            notes.push(note);
        }
        Ok(Self { unit_m, notes })
    }
}

/// Whether it is on one of the earth's old ellipsoids, with nothing to say how that lies.
fn has_no_shift(crs: &Crs) -> bool {
    let own = crs.ellipsoid();
    let is_old = own.is_earth() && own.polar_m < own.equatorial_m && !own.is_like(Ellipsoid::WGS84);
    is_old && crs.system.as_ref().is_some_and(|system| system.shift_at(DVec2::ZERO).is_none())
}

/// What a unit is commonly taken to be at a northing. Poses in metres depend on it.
fn nominal_m(crs: &Crs, y: f64) -> DVec2 {
    let own = crs.ellipsoid();
    let body = if own.is_earth() {
        Ellipsoid::WGS84
    } else {
        Ellipsoid { polar_m: own.equatorial_m, ..own }
    };
    let is_mercator = crs.system.as_ref().is_some_and(|system| {
        ["merc", "webmerc"].contains(&system.method())
            && ["lat_ts", "y_0"].map(|key| system.parameter(key)) == [0.0; 2]
    });
    match crs.unit {
        Unit::Degrees(degrees) => degrees * body.metres_per_degree(y * degrees),
        Unit::Metres(1.0) if is_mercator => {
            DVec2::splat((y / body.equatorial_m).sinh().atan().cos())
        }
        unit => DVec2::splat(unit.size()),
    }
}

/// The true lengths of a unit east and a unit north, if the place is on the map.
fn measure(projection: &Projection, unit: Unit, at: DVec2) -> Option<DVec2> {
    // About 100 m on the earth: well above the rounding, and well below the curvature.
    let reach = 1.5e-5 * projection.ellipsoid.equatorial_m / unit.size();
    let back = projection.project(projection.unproject(at)?)?;
    let miss = if projection.turn.is_some() { (back.y - at.y).abs() } else { back.distance(at) };
    let position_m = |place| Some(projection.ellipsoid.position_m(projection.unproject(place)?));
    let length_m = |step: DVec2| Some(position_m(at + step)?.distance(position_m(at - step)?));
    let lengths_m = DVec2::new(length_m(DVec2::X * reach)?, length_m(DVec2::Y * reach)?);
    (miss < reach && lengths_m.min_element() > 0.0).then_some(lengths_m / (2.0 * reach))
}
