//! Where a grid lies, and the ways from it to longitude and latitude and to another grid.

use glam::{DVec2, UVec2};

use super::crs::Crs;
use super::datum::Ellipsoid;
use super::projection::{Projection, nearest};
use super::registry;
use super::spacing::Ground;
use super::system::LON_LAT;
use super::units::Unit;

/// Where the samples lie in the file's own coordinates.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Georef {
    /// The coordinates of sample (0, 0) itself, not of its pixel's corner.
    pub origin: DVec2,
    /// The change from one column, and from one row, to the next. The second is negative.
    pub step: DVec2,
    /// Whether the coordinates are degrees of longitude and latitude.
    pub geographic: bool,
    /// The coordinate system: a code such as `EPSG:4326`, or a PROJ string where it has none, or
    /// its name where the file gives no more. Empty if unknown.
    pub crs: String,
}

impl Georef {
    /// From coordinates in the units of `crs`. The map reaches to about `middle` and as far again.
    pub(crate) fn new(origin: DVec2, step: DVec2, crs: &Crs, middle: DVec2) -> Self {
        let geographic = matches!(crs.unit, Unit::Degrees(_));
        let factor = if geographic { crs.unit.size() } else { 1.0 };
        Self { origin: origin * factor, step: step * factor, geographic, crs: crs.spelling(middle) }
    }

    fn system(&self) -> Crs {
        let titled = || Crs::new(registry::by_title(&self.crs), None);
        let crs = Crs::parse(&self.crs).unwrap_or_else(titled);
        match (self.geographic, crs.unit) {
            (true, Unit::Degrees(_)) | (false, Unit::Metres(_)) => crs,
            (true, _) => Crs { unit: Unit::Degrees(1.0), ..Crs::default() },
            (false, _) => Crs::default(),
        }
    }

    pub(crate) fn ellipsoid(&self) -> Ellipsoid {
        self.system().ellipsoid()
    }

    fn place(&self, sample: DVec2) -> DVec2 {
        self.origin + self.step * sample
    }

    fn sample(&self, place: DVec2) -> DVec2 {
        (place - self.origin) / self.step
    }

    /// Whether it lies on the same body as another, for all that either says.
    pub(crate) fn shares_body(&self, other: &Self) -> bool {
        let [own, other] = [self, other].map(|it| it.ellipsoid().equatorial_m);
        (own / other - 1.0).abs() < 0.01
    }

    /// Longitudes and latitudes on its body, with so many cells round the equator.
    pub(crate) fn of_whole_body(&self, columns: u32) -> Self {
        let crs = match self.ellipsoid() {
            body if body.is_earth() => "EPSG:4326".into(),
            body => format!("{LON_LAT} +a={} +b={}", body.equatorial_m, body.polar_m),
        };
        let step = DVec2::new(360.0, -360.0) / f64::from(columns);
        Self { origin: DVec2::new(-180.0, 90.0), step, geographic: true, crs }
    }

    /// The metres between the samples of a grid of so many cells, and what the user should know of that.
    pub(crate) fn spacing_m(&self, cells: UVec2) -> Result<(DVec2, Vec<String>), String> {
        let mut crs = self.system();
        if self.geographic || crs.unit == Unit::Unknown {
            crs.unit = if self.geographic { Unit::Degrees(1.0) } else { Unit::Metres(1.0) };
        }
        let ground = Ground::new(&crs, [self.origin, self.place(cells.as_dvec2())])?;
        Ok((self.step.abs() * ground.unit_m, ground.notes))
    }

    /// Such as "cells of 3″ in EPSG:4326", for cells so many times as large as its own.
    pub(crate) fn describe_cell(&self, times: f64) -> String {
        let side = |step: f64| {
            let (size, unit) = match step.abs() * times {
                degrees if self.geographic && degrees >= 1.0 / 60.0 => (degrees * 60.0, "′"),
                degrees if self.geographic => (degrees * 3600.0, "″"),
                units => (units * self.system().unit.size(), " m"),
            };
            format!("{}{unit}", format!("{size:.2e}").parse().unwrap_or(size))
        };
        let mut sides = vec![side(self.step.x), side(self.step.y)];
        sides.dedup();
        format!("cells of {} in {}", sides.join(" by "), self.describe())
    }

    pub(crate) fn describe(&self) -> String {
        match self.system().to_string() {
            name if !name.is_empty() => name,
            _ if !self.crs.is_empty() => self.crs.escape_debug().to_string(),
            _ if self.geographic => "degrees".into(),
            _ => "an unnamed projection".into(),
        }
    }
}

/// Converts between a terrain's metres and longitude and latitude, in degrees. These are of
/// WGS 84 on the earth, and the body's own elsewhere. It works from any thread.
///
/// ```no_run
/// let terrain = geomip::Terrain::open("N45E006.hgt")?;
/// let locator = terrain.locator().expect("the file says where it lies");
/// let summit = locator.position_m(6.8652, 45.8326).expect("it is on the map");
/// println!("{:?}", terrain.height_at(summit.x, summit.y)?);
/// # Ok::<(), geomip::ReadError>(())
/// ```
#[derive(Debug, Clone)]
pub struct Locator {
    georef: Georef,
    spacing_m: DVec2,
    projection: Projection,
}

impl Locator {
    /// For a grid of so many cells. `None` if its system is unknown.
    pub(crate) fn new(georef: &Georef, cells: UVec2, spacing_m: DVec2) -> Option<Self> {
        let projection = georef.system().projection(georef.place(cells.as_dvec2() / 2.0))?;
        Some(Self { georef: georef.clone(), spacing_m, projection })
    }

    /// What its longitudes and latitudes are on.
    pub(super) fn body(&self) -> Ellipsoid {
        Some(self.projection.ellipsoid).filter(|it| !it.is_earth()).unwrap_or(Ellipsoid::WGS84)
    }

    /// The change in x that goes once round the body eastwards, on a map that repeats.
    pub(crate) fn turn_m(&self) -> Option<f64> {
        Some(self.projection.turn? / self.georef.step.x * self.spacing_m.x)
    }

    /// The longitude, from -180 to 180, and the latitude at `x` and `z`. `None` off the body.
    pub fn lon_lat(&self, x_m: f64, z_m: f64) -> Option<DVec2> {
        let place = self.georef.place(DVec2::new(x_m, z_m) / self.spacing_m);
        self.projection.unproject(place).filter(|lon_lat| lon_lat.y.abs() <= 90.0 + 1e-9)
    }

    /// The x and z of a place, which may lie past the terrain's edge. `None` where its projection
    /// does not reach.
    pub fn position_m(&self, longitude: f64, latitude: f64) -> Option<DVec2> {
        let lon_lat = Some(DVec2::new(longitude, latitude)).filter(|it| it.y.abs() <= 90.0)?;
        Some(self.georef.sample(self.projection.project_surely(lon_lat)?) * self.spacing_m)
    }
}

/// Between the columns and rows of two grids. It may be shared between threads.
pub(crate) struct Conversion {
    georefs: [Georef; 2],
    /// `None` where their systems are the same, or may be.
    projections: Option<[Projection; 2]>,
    /// The columns of the second that go once round the body, if its map repeats. They are not
    /// wrapped: they run on, both ways, from the place of the first grid's middle.
    pub turn: Option<f64>,
}

impl Conversion {
    /// Each grid comes with its cells. The error is worded as of the second, on a terrain.
    pub fn new(grids: [(&Georef, UVec2); 2]) -> Result<Self, String> {
        let [first, second] = grids.map(|(georef, _)| georef);
        let middles = grids.map(|(georef, cells)| georef.place(cells.as_dvec2() / 2.0));
        let systems = [first, second].map(Georef::system);
        let is_coded = |georef: &Georef| georef.crs.starts_with("EPSG:");
        let differ = first.geographic != second.geographic
            || systems[0].conflict(&systems[1]).is_some()
            || is_coded(first)
                && is_coded(second)
                && first.crs != second.crs
                && systems.iter().any(|crs| !crs.is_defined());

        let from = systems[0].projection(middles[0]);
        let to = systems[1].projection(middles[1]);
        let turn = to.as_ref().and_then(|it| it.turn).map(|turn| turn / second.step.x.abs());
        let projections = match (from, to) {
            _ if !differ => None,
            (Some(from), Some(to)) => {
                // Its datum is shifted as where the two meet, and it has no seam there.
                let there = from.unproject(middles[0]).and_then(|it| to.project_surely(it));
                let reach = (second.step * grids[1].1.as_dvec2()).abs() / 2.0;
                let is_near =
                    |it: &DVec2| to.turn.is_some() || (it - middles[1]).abs().cmple(reach).all();
                let moved = there.filter(is_near).and_then(|there| systems[1].projection(there));
                Some([from, moved.unwrap_or(to)])
            }
            (from, _) => {
                let (own, other) = (second.describe(), first.describe());
                let unknown = if from.is_none() { &other } else { &own };
                return Err(format!(
                    "it is in {own} and the terrain in {other}, and {unknown} is no system that \
                     can be converted; name that in a .prj file, or bring both into one with \
                     gdalwarp -t_srs"
                ));
            }
        };
        Ok(Self { georefs: [first.clone(), second.clone()], projections, turn })
    }

    /// Whether columns stay columns and rows stay rows, evenly spaced.
    pub fn keeps_axes(&self) -> bool {
        self.projections.is_none()
    }

    /// From the first grid to the second.
    pub fn forward(&self, sample: DVec2) -> Option<DVec2> {
        self.convert(sample, 0, 1)
    }

    pub fn backward(&self, sample: DVec2) -> Option<DVec2> {
        self.convert(sample, 1, 0)
    }

    /// The column of the second grid that shows the same as `column`, and lies nearest `other`.
    pub fn column_near(&self, column: f64, other: f64) -> f64 {
        self.turn.map_or(column, |turn| nearest(column, other, turn))
    }

    fn convert(&self, sample: DVec2, from: usize, to: usize) -> Option<DVec2> {
        let mut place = self.georefs[from].place(sample);
        if let Some(projections) = &self.projections {
            place = projections[to].project(projections[from].unproject(place)?)?;
        }
        Some(self.georefs[to].sample(place))
    }
}
