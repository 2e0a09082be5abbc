//! Where the samples of a grid lie on its body, and how far flat triangles stray from that.

use glam::{DVec2, DVec3, UVec2};

use super::body::normal;
use super::graticule::Graticule;
use super::patch::Patch;
use crate::geo::datum::Ellipsoid;
use crate::geo::georef::{Georef, Locator};

/// The grid is looked at in so many steps a side.
const STEPS: usize = 48;
/// What is measured at those places may be this much more between them.
const ROOM: f64 = 1.05;

#[derive(Debug, Clone)]
pub(crate) enum Mapping {
    Graticule(Graticule),
    Patch(Patch),
}

#[derive(Debug, Clone)]
pub(crate) struct Chart {
    pub body: Ellipsoid,
    pub cells: UVec2,
    pub mapping: Mapping,
    /// The share of its distance by which the mapping may misplace a point.
    pub misfit: f64,
    pub strays: Strays,
    /// In cells.
    locator: Locator,
}

/// The most that holds anywhere in the grid, for one cell.
#[derive(Debug, Clone, Default)]
pub(crate) struct Strays {
    /// Its sides.
    pub cell_m: DVec2,
    /// How far its triangles lie under the ellipsoid. It grows with the square of their size.
    pub sag_m: f64,
    /// How far in any direction the ellipsoid is from a blend of its corners, across and down.
    pub bend_m: DVec2,
    /// By what share of its size a point of a triangle lies beside its place in the grid. It grows
    /// with the size, and on a graticule it is to be divided by the cosine of the latitude.
    pub slip: f64,
}

impl Chart {
    /// The error says why the grid cannot be put on its body.
    pub fn new(georef: Option<&Georef>, cells: UVec2) -> Result<Self, &'static str> {
        let locator = georef.and_then(|georef| Locator::new(georef, cells, DVec2::ONE)).ok_or(
            "it is in no known coordinate system, so it has no place on a globe; name its system \
             in a .prj file",
        )?;
        let size = cells.as_dvec2();
        let probe = |x: usize, z: usize| {
            // Just inside, since a row at a pole has no longitudes.
            let share = DVec2::new(x as f64, z as f64) / STEPS as f64 * (1.0 - 2e-9) + 1e-9;
            Some((share * size, locator.lon_lat(share.x * size.x, share.y * size.y)?))
        };
        let probes: Option<Vec<Vec<_>>> =
            (0..=STEPS).map(|z| (0..=STEPS).map(|x| probe(x, z)).collect()).collect();
        let probes = probes.ok_or(
            "some of its grid lies off the body, so it has no place on a globe; gdalwarp -t_srs \
             brings it into degrees",
        )?;
        let graticule = Graticule::new(&locator, size, &probes);
        let (mapping, misfit) = (graticule.map(|(it, misfit)| (Mapping::Graticule(it), misfit)))
            .or_else(|| Patch::new(&locator, size).map(|(it, misfit)| (Mapping::Patch(it), misfit)))
            .ok_or(
                "its grid overlaps itself, or its projection bends too much over it, to be put on \
                 a globe; gdalwarp -t_srs brings it into degrees",
            )?;
        let body = locator.body();
        let strays = Strays::new(body, &probes, matches!(mapping, Mapping::Graticule(_)));
        Ok(Self { body, cells, mapping, misfit, strays, locator })
    }

    pub fn graticule(&self) -> Option<&Graticule> {
        match &self.mapping {
            Mapping::Graticule(graticule) => Some(graticule),
            Mapping::Patch(_) => None,
        }
    }

    /// The turns of a shader's loops that it takes to place a sample. Most grids need none.
    pub fn turns(&self) -> usize {
        match &self.mapping {
            Mapping::Graticule(it) => it.degree() - 1,
            Mapping::Patch(it) if it.degree == 3 => 0,
            Mapping::Patch(it) => (it.degree + 2) * (it.degree + 3) / 2,
        }
    }

    /// The cells by which its surface goes on past its west, east, north and south edge, to close
    /// its seam and its poles. `None` where the edge is open.
    pub fn closures(&self) -> [Option<f64>; 4] {
        self.graticule()
            .map_or([None; 4], |it| [it.gap_cells, it.gap_cells, it.cap_rows[0], it.cap_rows[1]])
    }

    /// The most rows that one of its caps spans.
    pub fn cap_rows(&self) -> f64 {
        self.closures()[2..].iter().flatten().copied().fold(0.0, f64::max)
    }

    /// How far under the heights of its samples the full-resolution ground may lie, at the seam
    /// and in the caps too, where they are no higher than `top_m`.
    pub fn deepest_sag_m(&self, top_m: f64) -> f64 {
        let cap_m =
            (self.cap_rows() * self.strays.cell_m.y).powi(2) / (8.0 * self.body.radii_m()[0]);
        (2.0 * self.strays.sag_m + cap_m) * (1.0 + top_m.max(0.0) / self.body.polar_m)
    }

    /// The longitude and latitude of a place in the grid, in degrees.
    pub fn lon_lat(&self, sample: DVec2) -> DVec2 {
        match &self.mapping {
            Mapping::Graticule(it) => {
                let exact = self.locator.lon_lat(0.0, sample.y).map(|lon_lat| lon_lat.y);
                let latitude = exact.unwrap_or_else(|| it.about(sample.y).0.to_degrees());
                DVec2::new(it.longitude(sample.x).to_degrees(), latitude.clamp(-90.0, 90.0))
            }
            Mapping::Patch(_) => self.locator.lon_lat(sample.x, sample.y).unwrap_or(DVec2::NAN),
        }
    }

    pub fn normal(&self, sample: DVec2) -> DVec3 {
        normal(self.lon_lat(sample))
    }

    /// The place in the grid of a longitude and latitude. Past the grid's edge it is only roughly that.
    pub fn sample(&self, lon_lat: DVec2) -> DVec2 {
        match &self.mapping {
            Mapping::Graticule(it) => {
                let row = it.row(lon_lat.y.to_radians());
                let beyond_m = (it.about(row).0 - lon_lat.y.to_radians()) * self.body.equatorial_m;
                DVec2::new(it.column(lon_lat.x.to_radians()), row + beyond_m / self.strays.cell_m.y)
            }
            Mapping::Patch(it) => it.sample(normal(lon_lat), |sample| self.normal(sample)),
        }
    }

    pub fn middle(&self) -> DVec2 {
        self.lon_lat(self.cells.as_dvec2() / 2.0)
    }

    /// The sides of a cell at a place in the grid.
    pub fn cell_m(&self, sample: DVec2) -> DVec2 {
        let at = |step: DVec2| self.body.position_m(self.lon_lat(sample + step));
        DVec2::from(DVec2::AXES.map(|axis| at(axis / 8.0).distance(at(-axis / 8.0)) * 4.0))
    }

    /// No two of its samples are further apart on the ground.
    pub fn width_m(&self) -> f64 {
        (self.strays.cell_m * self.cells.as_dvec2()).length()
    }
}

impl Strays {
    /// From the first and second differences of the probes' positions.
    fn new(body: Ellipsoid, probes: &[Vec<(DVec2, DVec2)>], is_graticule: bool) -> Self {
        let (mut most, step) = (Self::default(), probes[1][1].0 - probes[0][0].0);
        for (x, z) in (1..STEPS).flat_map(|x| (1..STEPS).map(move |z| (x, z))) {
            let at =
                |east: usize, south: usize| body.position_m(probes[z + south - 1][x + east - 1].1);
            let (middle, lon_lat) = (at(1, 1), probes[z][x].1);
            let axes =
                [(at(2, 1) - at(0, 1)) / (2.0 * step.x), (at(1, 2) - at(1, 0)) / (2.0 * step.y)];
            // An eighth of a second derivative is how far the middle of a chord strays.
            let bends = [
                (at(2, 1) + at(0, 1) - 2.0 * middle) / (8.0 * step.x * step.x),
                (at(1, 2) + at(1, 0) - 2.0 * middle) / (8.0 * step.y * step.y),
                (at(2, 2) + at(0, 0) - at(2, 0) - at(0, 2)) / (16.0 * step.x * step.y),
            ];
            let up = normal(lon_lat);
            let area = axes[0].cross(axes[1]).length();
            let in_cells = |bend: DVec3| axes.map(|axis| axis.cross(bend).dot(up).abs() / area);
            let slip: f64 = bends.map(in_cells).as_flattened().iter().sum();
            let cosine = if is_graticule { lon_lat.y.to_radians().cos() } else { 1.0 };
            most = Self {
                cell_m: most.cell_m.max(DVec2::from(axes.map(DVec3::length)) * ROOM),
                sag_m: most.sag_m.max(bends.iter().map(|it| it.dot(up).abs() * ROOM).sum()),
                bend_m: most.bend_m.max(DVec2::new(bends[0].length(), bends[1].length()) * ROOM),
                slip: most.slip.max(slip * cosine * ROOM),
            };
        }
        most
    }
}
