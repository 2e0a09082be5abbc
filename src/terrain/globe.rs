//! A terrain on its body.

use std::fmt;
use std::sync::Arc;

use glam::{DMat3, DVec2, DVec3, UVec2};

use super::Terrain;
use crate::error::ReadError;
use crate::geo::{Camera, Chart, GeoPose, Kind, Pose, Station};
use crate::grid::Hit;
use crate::lod::{PAGE_CELLS, PageId, Relief};

/// A terrain on its body, in metres from the body's centre: x points to longitude 0 on the
/// equator, y to 90° east, and z to the north pole. On the earth that is WGS 84.
///
/// Each sample lies where its coordinate system says, with its height above the ellipsoid, and
/// the ground is the flat triangles between them. Clones are cheap, and work from any thread.
///
/// ```no_run
/// use geomip::{GeoPose, Terrain};
///
/// let globe = Terrain::open("N45E006.hgt")?.globe()?;
/// let ground_m = globe.height_at(6.8652, 45.8326)?.expect("it is on the terrain");
/// let pose = globe.pose(GeoPose::new(6.8652, 45.8326, ground_m + 2.0, 270.0, -10.0));
/// let camera = globe.camera(pose, [1280, 720]);
/// let hit = globe.raycast(camera.eye(), camera.ray([640.0, 360.0]), f64::INFINITY)?;
/// println!("{:?}", hit.map(|hit| globe.locate(hit.point)));
/// # Ok::<(), geomip::ReadError>(())
/// ```
#[derive(Clone)]
pub struct Globe {
    pub(super) terrain: Terrain,
    pub(crate) chart: Arc<Chart>,
    poles_m: [f32; 2],
    plain_levels: u32,
    pub(super) exaggeration: f64,
}

impl Terrain {
    /// The terrain on its body. It fails if its coordinate system is unknown, or does not put all of
    /// its grid there smoothly, as a sinusoidal map of the whole world does not.
    pub fn globe(&self) -> Result<Globe, ReadError> {
        let chart = || Chart::new(self.georef(), self.shape().cells()).map(Arc::new);
        let chart = self.0.chart.get_or_init(chart).clone();
        let chart = chart.map_err(|cause| ReadError::new("the terrain", cause))?;
        let [.., north, south] = chart.closures().map(|cells| cells.is_some());
        let poles_m = if north || south { self.poles_m()? } else { [0.0; 2] };
        let plain_levels = self.as_pack().map_or(0, |pack| pack.plain_levels_at_ends());
        Ok(Globe { terrain: self.clone(), chart, poles_m, plain_levels, exaggeration: 1.0 })
    }

    /// The earth, unless its coordinate system says otherwise.
    pub(crate) fn body_kind(&self) -> Kind {
        *self
            .0
            .body_kind
            .get_or_init(|| self.georef().map_or(Kind::Earth, |it| it.ellipsoid().kind()))
    }

    /// The means of the first and the last row, on the finest level that is one page.
    fn poles_m(&self) -> Result<[f32; 2], ReadError> {
        let cells = self.shape().cells();
        let level = cells.max_element().div_ceil(PAGE_CELLS).next_power_of_two().ilog2();
        let page = self.page(PageId { level, at: UVec2::ZERO })?;
        let [columns, last_row] = cells.to_array().map(|it| it.div_ceil(1 << level) as usize);
        let sum_m = |row| (0..columns).map(|x| f64::from(page.at(x, row))).sum::<f64>();
        Ok([0, last_row].map(|row| (sum_m(row) / columns as f64) as f32))
    }
}

impl Globe {
    /// The same with all heights multiplied, as a renderer with this exaggeration draws it.
    #[must_use]
    pub fn exaggerated(&self, exaggeration: f64) -> Self {
        Self { exaggeration, ..self.clone() }
    }

    /// The body's radius at its equator.
    pub fn radius_m(&self) -> f64 {
        self.chart.body.equatorial_m
    }

    /// The angle that the terrain spans, corner to corner, as seen from the body's centre. It is
    /// a little too large.
    pub fn span_degrees(&self) -> f64 {
        (self.chart.width_m() / self.radius_m()).to_degrees().min(360.0)
    }

    /// The point at a longitude and latitude in degrees, and a height above the ellipsoid.
    pub fn position_m(&self, longitude: f64, latitude: f64, height_m: f64) -> DVec3 {
        self.chart.body.point_m(DVec2::new(longitude, latitude), height_m)
    }

    /// The longitude, from -180 to 180, and the latitude of a point, and its height.
    pub fn locate(&self, point_m: impl Into<DVec3>) -> (DVec2, f64) {
        self.chart.body.locate(point_m.into())
    }

    /// Turns x, y and z to east, up and south at a place, so that an object stands there.
    pub fn world_from_local(&self, longitude: f64, latitude: f64) -> DMat3 {
        Station::on_surface(self.chart.body, DVec2::new(longitude, latitude)).body_from_frame
    }

    /// A pose in metres from the body's centre.
    pub fn pose(&self, pose: GeoPose) -> Pose {
        pose.on(self.chart.body)
    }

    /// The other way round.
    pub fn geo_pose(&self, pose: Pose) -> GeoPose {
        GeoPose::of(pose, self.chart.body)
    }

    /// As [`Camera::new`], for a pose in metres from the body's centre. The horizon is level.
    pub fn camera(&self, pose: Pose, size_px: impl Into<UVec2>) -> Camera {
        let eye = Station::new(self.chart.body, pose.eye);
        let ahead = eye.turned(pose.target - pose.eye).normalize_or(DVec3::NEG_Z);
        // Rounding alone must not choose the top of a picture that looks straight down.
        let ahead = if ahead.with_y(0.0).length() < 1e-10 { DVec3::Y * ahead.y } else { ahead };
        let level = Camera::new(Pose::new(DVec3::ZERO, ahead), size_px);
        Camera {
            eye: pose.eye,
            world_from_view: eye.body_from_frame * level.world_from_view,
            ..level
        }
    }

    /// The height of the ground above the ellipsoid. `None` past the edge or in a hole.
    ///
    /// Between samples the ground is flat, and so a little lower than [`Terrain::height_at`] says.
    pub fn height_at(&self, longitude: f64, latitude: f64) -> Result<Option<f64>, ReadError> {
        let [low_m, high_m] = self.relief().range_m.map(|it| f64::from(it) * self.exaggeration);
        let top_m = high_m + 1.0;
        let depth_m = top_m - low_m + 1.0 + self.chart.deepest_sag_m(high_m);
        let down = -self.world_from_local(longitude, latitude).y_axis;
        let hit = self.raycast(self.position_m(longitude, latitude, top_m), down, depth_m)?;
        Ok(hit.map(|hit| top_m - hit.distance_m))
    }

    /// As [`Terrain::raycast`], in metres from the body's centre. Only the terrain stops a ray, and
    /// not the rest of its body.
    pub fn raycast(
        &self,
        origin: impl Into<DVec3>,
        direction: impl Into<DVec3>,
        max_distance_m: f64,
    ) -> Result<Option<Hit>, ReadError> {
        let ground = (&*self.chart, self.relief(), self.exaggeration);
        self.terrain.cast_on_globe(ground, [origin.into(), direction.into()], max_distance_m)
    }

    pub(crate) fn relief(&self) -> Relief {
        let heights = self.terrain.statistics();
        let (poles_m, exaggeration) = (self.poles_m, self.exaggeration as f32);
        Relief {
            range_m: [heights.min_m, heights.max_m],
            poles_m,
            exaggeration,
            plain_levels: self.plain_levels,
        }
    }
}

impl fmt::Debug for Globe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Globe").field("terrain", &self.terrain).finish_non_exhaustive()
    }
}
