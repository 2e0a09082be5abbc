//! The shape of a body, and how a survey's longitudes and latitudes lie on it.
//!
//! The names of datums and their shifts come from the EPSG registry in the `proj-core` crate.

use glam::{DVec2, DVec3};
use proj_core::{
    AreaOfUse, CoordinateOperation, CrsDef, GeographicCrsDef, OperationMethod, registry,
};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Ellipsoid {
    pub equatorial_m: f64,
    pub polar_m: f64,
}

impl Ellipsoid {
    pub const WGS84: Self =
        Self { equatorial_m: 6_378_137.0, polar_m: 6_378_137.0 * (1.0 - 1.0 / 298.257_223_563) };

    /// `None` unless it is oblate or a sphere, and of a size that a body can have.
    pub(super) fn new(equatorial_m: f64, polar_m: f64) -> Option<Self> {
        ((1.0..1e10).contains(&equatorial_m) && (0.5..=1.0).contains(&(polar_m / equatorial_m)))
            .then_some(Self { equatorial_m, polar_m })
    }

    /// An inverse flattening of 0 means a sphere.
    pub(super) fn flattened(equatorial_m: f64, inverse_flattening: f64) -> Option<Self> {
        let flattening = if inverse_flattening == 0.0 { 0.0 } else { 1.0 / inverse_flattening };
        Self::new(equatorial_m, equatorial_m * (1.0 - flattening))
    }

    /// By its EPSG code.
    pub(super) fn from_code(code: u32) -> Option<Self> {
        let has_it = |&datum: &u32| registry::lookup_ellipsoid_code_for_datum(datum) == Some(code);
        Some(Datum::from_code((6001..7000).chain(1024..1500).find(has_it)?)?.ellipsoid)
    }

    /// The next body in size, Venus, is 5% smaller.
    pub fn is_earth(self) -> bool {
        (self.equatorial_m / Self::WGS84.equatorial_m - 1.0).abs() <= 0.01
    }

    /// Whether they are the same but for rounding.
    pub(super) fn is_like(self, other: Self) -> bool {
        (self.equatorial_m - other.equatorial_m).abs() < 0.05
            && (self.polar_m - other.polar_m).abs() < 0.05
    }

    pub fn eccentricity_squared(self) -> f64 {
        1.0 - (self.polar_m / self.equatorial_m).powi(2)
    }

    /// The metres in a degree of longitude and of latitude, at a latitude in degrees.
    pub fn metres_per_degree(self, latitude: f64) -> DVec2 {
        let (e2, (sin, cos)) = (self.eccentricity_squared(), latitude.to_radians().sin_cos());
        let w2 = 1.0 - e2 * sin * sin;
        DVec2::new(cos, (1.0 - e2) / w2) * (self.equatorial_m / w2.sqrt()).to_radians()
    }

    /// A place on the surface, from the body's centre: x to longitude 0 and z to the north pole.
    pub fn position_m(self, lon_lat: DVec2) -> DVec3 {
        let (e2, (sin, cos)) = (self.eccentricity_squared(), lon_lat.y.to_radians().sin_cos());
        let normal_m = self.equatorial_m / (1.0 - e2 * sin * sin).sqrt();
        (DVec2::from_angle(lon_lat.x.to_radians()) * cos).extend(sin * (1.0 - e2)) * normal_m
    }
}

/// Helmert's parameters to WGS 84, as PROJ's `+towgs84` has them: three in metres, three in
/// seconds of arc, and parts in a million.
pub(super) type Shift = [f64; 7];

/// From three or seven numbers.
pub(super) fn shift(numbers: &[f64]) -> Option<Shift> {
    (matches!(numbers.len(), 3 | 7) && numbers.iter().all(|number| number.abs() < 1e5))
        .then(|| std::array::from_fn(|i| numbers.get(i).copied().unwrap_or(0.0)))
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Datum {
    pub ellipsoid: Ellipsoid,
    /// Its EPSG code.
    pub code: Option<u32>,
    /// The longitude that it counts from, in degrees east of Greenwich.
    pub meridian: f64,
    /// The shift that its definition gives.
    pub shift: Option<Shift>,
}

impl Datum {
    pub const WGS84: Self = Self { code: Some(6326), ..Self::unnamed(Ellipsoid::WGS84) };

    pub const fn unnamed(ellipsoid: Ellipsoid) -> Self {
        Self { ellipsoid, code: None, meridian: 0.0, shift: None }
    }

    pub fn from_code(code: u32) -> Option<Self> {
        if Some(code) == Self::WGS84.code {
            return Some(Self::WGS84);
        }
        let ellipsoid = registry::lookup_datum_epsg(code)?.ellipsoid();
        let ellipsoid = Ellipsoid::new(ellipsoid.semi_major_axis(), ellipsoid.b())?;
        Some(Self { code: Some(parent(code)), ..Self::unnamed(ellipsoid) })
    }

    /// By the name that EPSG, GDAL, ESRI or PROJ has for it.
    pub fn from_name(name: &str) -> Option<Self> {
        let name = name.to_lowercase();
        Self::from_code(match name.trim_end_matches(" ensemble") {
            "wgs84" | "wgs 84" | "wgs_1984" | "d_wgs_1984" | "world geodetic system 1984" => 6326,
            "nad83" => 6269,
            "nad27" => 6267,
            "carthage" => 6223,
            "ggrs87" => 6121,
            "hermannskogel" => 6312,
            "ire65" => 6299,
            "nzgd49" => 6272,
            "osgb36" => 6277,
            "potsdam" => 6314,
            // The registry ignores the sign that tells these apart.
            "ch1903" | "d_ch1903" => 6149,
            "ch1903+" | "d_ch1903+" | "ch1903_plus" => 6150,
            name => [name, name.trim_start_matches("d_")]
                .into_iter()
                .find_map(registry::lookup_datum_code_for_name)?,
        })
    }

    /// The one that a file names, unless the file gives it another shape.
    pub fn described(named: Option<Self>, ellipsoid: Option<Ellipsoid>) -> Option<Self> {
        let fits = |named: &Self| ellipsoid.is_none_or(|given| given.is_like(named.ellipsoid));
        named.filter(fits).or(ellipsoid.map(Self::unnamed))
    }

    /// The most accurate shift that is registered for a place, and whether it is meant for that
    /// place. Elsewhere it is the one for the largest area. Grids of shifts are not used.
    pub fn registered_shift(&self, lon_lat: DVec2) -> Option<(Shift, bool)> {
        let code = match self.code.filter(|_| self.code != Self::WGS84.code)? {
            // Switzerland shifts its old datum as it does the new one, and so does PROJ.
            6149 => 6150,
            // The shift of Kertau (RSO) is registered only by way of Kertau 1968.
            6751 => 6245,
            code => code,
        };
        let own = GeographicCrsDef::new(0, registry::lookup_datum_epsg(code)?, "");
        let operations =
            registry::operations_between(&CrsDef::Geographic(own), &registry::lookup_epsg(4326)?);
        let width = |area: &AreaOfUse| match area.east - area.west {
            width if width < 0.0 => width + 360.0,
            width => width,
        };
        let rank = |operation: &CoordinateOperation| {
            let areas = operation.areas_of_use.iter();
            let size: f64 = areas.clone().map(|it| width(it) * (it.north - it.south)).sum();
            let covers = areas.clone().any(|area| {
                (area.south..=area.north).contains(&lon_lat.y)
                    && (lon_lat.x - area.west).rem_euclid(360.0) <= width(area)
            });
            let at_sea = areas
                .clone()
                .any(|area| area.name.contains("offshore") && !area.name.contains("onshore"));
            let accuracy_m = operation.accuracy.filter(|_| covers).map_or(1e3, |it| it.meters);
            (!covers, operation.superseded, at_sea, (accuracy_m * 1e3) as u64, -size as i64)
        };
        let shifts = operations.iter().filter(|it| !it.deprecated).filter_map(|operation| {
            let shift = match operation.method {
                OperationMethod::Identity => [0.0; 7],
                OperationMethod::Helmert { params: p } => {
                    [p.dx(), p.dy(), p.dz(), p.rx(), p.ry(), p.rz(), p.ds()]
                }
                _ => return None,
            };
            Some((rank(operation), shift))
        });
        shifts.min_by_key(|(rank, _)| *rank).map(|((elsewhere, ..), shift)| (shift, !elsewhere))
    }
}

/// The datum that another is a spelling of: counted from another meridian, or given a code of its
/// own by a later edition of the registry than files were written by.
pub(super) fn parent(code: u32) -> u32 {
    #[rustfmt::skip]
    const PARENTS: [(u32, u32); 22] = [
        (6801, 6149), (6802, 6218), (6803, 6207), (6804, 6257), (6805, 6312), (6806, 6265),
        (6807, 6275), (6809, 6215), (6810, 6297), (6811, 6304), (6813, 6211), (6814, 6308),
        (6815, 6120), (6816, 6223), (6817, 6273), (6818, 6156), (6820, 6613),
        (1193, 6140), (1329, 6686), (1359, 6054), (1360, 6053), (1391, 6258),
    ];
    PARENTS.iter().find(|pair| pair.0 == code).map_or(code, |pair| pair.1)
}
