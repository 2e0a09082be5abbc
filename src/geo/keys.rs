//! The keys in which a GeoTIFF, and a point cloud too, names or spells out its system.

use super::crs::{Crs, checked};
use super::datum::{self, Datum, Ellipsoid};
use super::methods::{self, Parameters};
use super::registry;
use super::system::{LON_LAT, System};
use super::units::{self, Unit};

const MODEL_TYPE: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const CITATION: u16 = 1026;
const GEOGRAPHIC_SYSTEM: u16 = 2048;
const GEOGRAPHIC_CITATION: u16 = 2049;
const DATUM: u16 = 2050;
const MERIDIAN: u16 = 2051;
const ELLIPSOID_UNIT: u16 = 2052;
const ANGULAR_UNIT: u16 = 2054;
const ANGULAR_UNIT_SIZE: u16 = 2055;
const ELLIPSOID: u16 = 2056;
const SEMI_MAJOR_AXIS: u16 = 2057;
const SEMI_MINOR_AXIS: u16 = 2058;
const INVERSE_FLATTENING: u16 = 2059;
const MERIDIAN_LONGITUDE: u16 = 2061;
const TO_WGS84: u16 = 2062;
const PROJECTED_SYSTEM: u16 = 3072;
const PROJECTED_CITATION: u16 = 3073;
const PROJECTION: u16 = 3074;
const METHOD: u16 = 3075;
const LINEAR_UNIT: u16 = 3076;
const LINEAR_UNIT_SIZE: u16 = 3077;
const VERTICAL_SYSTEM: u16 = 4096;
const VERTICAL_CITATION: u16 = 4097;
const VERTICAL_UNIT: u16 = 4099;

/// The keys of each parameter of a projection. Programs differ in which they write.
const PARAMETERS: [(&str, &[u16]); 9] = [
    ("lat_1", &[3078]),
    ("lat_2", &[3079]),
    ("lon_0", &[3080, 3084, 3088, 3095]),
    ("lat_0", &[3081, 3085, 3089]),
    ("x_0", &[3082, 3086, 3090]),
    ("y_0", &[3083, 3087, 3091]),
    ("k_0", &[3092, 3093]),
    ("alpha", &[3094]),
    ("gamma", &[3096]),
];

/// PROJ's names for the prime meridians with the EPSG codes from 8901 on.
const MERIDIANS: [&str; 13] = [
    "greenwich",
    "lisbon",
    "paris",
    "bogota",
    "madrid",
    "rome",
    "bern",
    "jakarta",
    "ferro",
    "brussels",
    "stockholm",
    "athens",
    "oslo",
];

const USER_DEFINED: u16 = 32767;

// The tags that hold the keys' numbers and texts.
const DOUBLES: u16 = 34736;
const TEXT: u16 = 34737;

/// The keys of a grid of points in metres that lies nowhere in particular.
pub(crate) const LOCAL_METRES: [[u16; 4]; 3] =
    [[1, 1, 0, 2], [RASTER_TYPE, 0, 1, 2], [LINEAR_UNIT, 0, 1, 9001]];

pub(crate) struct Keys {
    pub directory: Vec<u16>,
    pub doubles: Vec<f64>,
    pub text: String,
}

impl Keys {
    /// The count and the value or offset of a key that is kept in `tag`.
    fn entry(&self, key: u16, tag: u16) -> Option<(usize, u16)> {
        let mut entries = self.directory.as_chunks::<4>().0.iter().skip(1);
        entries.find(|entry| entry[..2] == [key, tag]).map(|entry| (entry[2].into(), entry[3]))
    }

    fn code(&self, key: u16) -> Option<u16> {
        Some(self.entry(key, 0)?.1).filter(|code| ![0, USER_DEFINED].contains(code))
    }

    fn doubles(&self, key: u16) -> Option<&[f64]> {
        let (count, at) = self.entry(key, DOUBLES)?;
        self.doubles.get(at.into()..)?.get(..count)
    }

    fn double(&self, key: u16) -> Option<f64> {
        self.doubles(key)?.first().copied().filter(|value| value.is_finite())
    }

    fn size(&self, key: u16) -> Option<f64> {
        self.double(key).filter(|size| size.is_normal()).map(f64::abs)
    }

    fn text(&self, key: u16) -> &str {
        let entry = self.entry(key, TEXT);
        entry.and_then(|(count, at)| self.text.get(at.into()..)?.get(..count)).unwrap_or("")
    }

    /// What GDAL writes into a citation as `Name = value|`, or else its first part.
    fn cited(&self, key: u16, name: &str) -> &str {
        let mut parts = self.text(key).split('|');
        let named = parts.clone().find_map(|part| part.strip_prefix(name)?.strip_prefix(" = "));
        named.or(parts.next()).and_then(|it| it.split(" + ").next()).unwrap_or("").trim()
    }

    /// Whether coordinates are those of samples, and not of their pixels' corners.
    pub fn is_point(&self) -> bool {
        self.code(RASTER_TYPE) == Some(2)
    }

    pub fn crs(&self) -> Crs {
        // ArcGIS puts well-known text into a citation.
        let cited =
            Some(&self.text).filter(|text| text.contains('[')).and_then(|it| Crs::parse(it));
        let cited = cited.unwrap_or_default();
        let (model, projected) = (self.code(MODEL_TYPE), self.code(PROJECTED_SYSTEM));
        let linear =
            self.code(LINEAR_UNIT).and_then(units::by_code).or(self.size(LINEAR_UNIT_SIZE));
        let is_projected = model.or(projected).or(self.code(METHOD)).is_some() || linear.is_some();
        let horizontal = match model {
            Some(2) => Some(self.geographic()),
            _ if cited.is_defined()
                && projected.and_then(|it| registry::horizontal(it.into())).is_none() =>
            {
                None
            }
            _ if is_projected => Some(self.projected(linear)),
            _ => self.code(GEOGRAPHIC_SYSTEM).map(|_| self.geographic()),
        };
        let mut crs = Crs::new(horizontal, None);
        crs.system.take_if(|system| {
            system.code.is_none() && system.terms.is_empty() && system.title.is_empty()
        });
        if linear.is_none() && !crs.is_defined() && cited.unit != Unit::Unknown {
            crs.unit = Unit::Unknown;
        }
        Crs { vertical_m: self.vertical_m(), ..crs }.or(cited)
    }

    fn vertical_m(&self) -> Option<f64> {
        let system = self.code(VERTICAL_SYSTEM).map(|it| registry::vertical_m(it.into()));
        let is_depth = match system.flatten() {
            Some(metres) => metres < 0.0,
            None => self.text(VERTICAL_CITATION).to_lowercase().contains("depth"),
        };
        let unit = self.code(VERTICAL_UNIT).and_then(units::by_code);
        let metres = unit.or(system.map(|metres| metres.map_or(1.0, f64::abs)))?;
        Some(if is_depth { -metres } else { metres })
    }

    fn angle(&self) -> Unit {
        let sized = self.size(ANGULAR_UNIT_SIZE).map(Unit::from_radians);
        self.code(ANGULAR_UNIT).map(Unit::from_angle_code).or(sized).unwrap_or(Unit::Degrees(1.0))
    }

    fn geographic(&self) -> (System, Unit) {
        let title = self.cited(GEOGRAPHIC_CITATION, "GCS Name");
        let system = match self.datum() {
            Some(datum) => System::new(title, LON_LAT.into(), datum),
            None => System::new(title, String::new(), Datum::WGS84),
        };
        checked(
            System { code: self.code(GEOGRAPHIC_SYSTEM).map(u32::from), ..system },
            self.angle(),
        )
    }

    fn projected(&self, linear: Option<f64>) -> (System, Unit) {
        let titles = [PROJECTED_CITATION, CITATION].map(|key| self.cited(key, "PCS Name"));
        let known = titles.into_iter().find(|title| registry::by_title(title).is_some());
        let title = known
            .or(titles.into_iter().find(|it| !it.is_empty() && !it.contains(['=', '['])))
            .unwrap_or("");
        let code = self.code(PROJECTED_SYSTEM).map(u32::from);
        let coded = code.and_then(registry::horizontal);
        // For systems newer than the registry.
        let titled =
            ["(ftUS)", "(ft)"].into_iter().find(|unit| titles.iter().any(|it| it.ends_with(unit)));
        let metres =
            linear.or(coded.as_ref().map(|it| it.1.size())).or(titled.and_then(units::by_name));
        let metres = metres.unwrap_or(1.0);

        let terms = match (self.code(METHOD), self.code(PROJECTION)) {
            _ if coded.is_some() => String::new(),
            (Some(method), _) => methods::by_key(method, self.parameters(metres)),
            (_, Some(code @ 16001..=16060)) => format!("+proj=utm +zone={}", code % 100),
            (_, Some(code @ 16101..=16160)) => format!("+proj=utm +zone={} +south", code % 100),
            _ => String::new(),
        };
        let datum = self.datum().unwrap_or(Datum::unnamed(Ellipsoid::WGS84));
        checked(System { code, ..System::new(title, terms, datum) }, Unit::Metres(metres))
    }

    /// As GDAL has them: angles in degrees, whatever the angular unit.
    fn parameters(&self, unit_m: f64) -> Parameters {
        let given = PARAMETERS.iter().filter_map(|&(name, keys)| {
            let values = keys.iter().filter_map(|&key| self.double(key));
            let value = values.reduce(|first, next| if first == 0.0 { next } else { first })?;
            Some((name, if matches!(name, "x_0" | "y_0") { value * unit_m } else { value }))
        });
        given.filter(|&parameter| parameter != ("k_0", 0.0)).collect()
    }

    fn datum(&self) -> Option<Datum> {
        let base = self.code(GEOGRAPHIC_SYSTEM).and_then(|code| registry::horizontal(code.into()));
        // The shift that goes with a code is not one that the file spells out.
        let named = base.map(|(System { datum, .. }, _)| Datum {
            shift: datum.shift.filter(|_| datum.code.is_none()),
            ..datum
        });
        let named = named
            .or_else(|| Datum::from_code(self.code(DATUM)?.into()))
            .or_else(|| Datum::from_name(self.cited(GEOGRAPHIC_CITATION, "Datum")));
        let unit_m = self.code(ELLIPSOID_UNIT).and_then(units::by_code).unwrap_or(1.0);
        let ellipsoid =
            self.size(SEMI_MAJOR_AXIS).and_then(|major| match self.size(SEMI_MINOR_AXIS) {
                Some(minor) => Ellipsoid::new(major * unit_m, minor * unit_m),
                None => {
                    let only_major =
                        named.map(|it| it.ellipsoid).filter(|it| it.equatorial_m == major);
                    let flattened = |inverse| Ellipsoid::flattened(major * unit_m, inverse);
                    self.double(INVERSE_FLATTENING).map_or(only_major.or(flattened(0.0)), flattened)
                }
            });
        let ellipsoid = ellipsoid.or_else(|| Ellipsoid::from_code(self.code(ELLIPSOID)?.into()));
        let datum = Datum::described(named, ellipsoid)?;
        let coded = || {
            // The name goes before the longitude, which GDAL gets wrong in grads.
            let cited = self.cited(GEOGRAPHIC_CITATION, "Primem").to_lowercase();
            let by_code = || MERIDIANS.get(usize::from(self.code(MERIDIAN)?.checked_sub(8901)?));
            let city = by_code().or(MERIDIANS.iter().find(|city| **city == cited))?;
            Some(System::from_proj(&format!("{LON_LAT} +pm={city}"))?.0.datum.meridian)
        };
        let given = self.double(MERIDIAN_LONGITUDE).map(|it| it * self.angle().size());
        Some(Datum {
            meridian: Some(datum.meridian)
                .filter(|&it| it != 0.0)
                .or_else(coded)
                .or(given)
                .unwrap_or(0.0),
            shift: self.doubles(TO_WGS84).and_then(datum::shift).or(datum.shift),
            ..datum
        })
    }
}
