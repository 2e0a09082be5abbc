//! The named views, which fit a terrain into a picture.

mod close_up;

use glam::{DVec2, DVec3, UVec2, Vec3Swizzles};

use super::scout::{Scout, raised};
use super::{Globe, Terrain};
use crate::error::ReadError;
use crate::geo::{Camera, GeoPose, Pose};

/// The share of the picture's width or height that the terrain takes.
const FILL: f64 = 0.96;
/// The whole is seen from a little west of south, and 40° above.
const OBLIQUE: DVec3 = DVec3::new(0.16, -0.85, -1.0);
/// A terrain that is wider than this share of its body's radius is shown from above.
const WIDE: f64 = 0.5;
/// One that is wider than this is no coast, whatever its share of sea.
const WIDEST_COAST_M: f64 = 1500e3;

/// A view that any terrain has.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Vantage {
    /// One that shows it well: [`Terrain::first_pose`].
    #[default]
    First,
    /// All of it, from the south and above.
    Whole,
    /// All of it from straight above, north up. With a narrow field of view that is a map.
    Top,
}

/// The slopes from the middle of a picture to its side and its top.
#[derive(Clone, Copy)]
struct Lens(DVec2);

impl Lens {
    fn new(size_px: UVec2, fov_degrees: f64) -> Self {
        let size = size_px.max(UVec2::ONE).as_dvec2();
        Self(size / size.y * (fov_degrees.to_radians() / 2.0).tan())
    }

    /// That of the default picture.
    fn usual() -> Self {
        Self::new(UVec2::new(16, 9), 60.0)
    }

    /// The nearest pose that sees all the points, which are east, up and south.
    fn fit(self, points: &[DVec3], vantage: Vantage) -> Pose {
        let ahead = match vantage {
            Vantage::First => uphill(points).unwrap_or(OBLIQUE).normalize(),
            Vantage::Whole => OBLIQUE.normalize(),
            Vantage::Top => DVec3::NEG_Y,
        };
        let world_from_view = Camera::new(Pose::new(DVec3::ZERO, ahead), [1, 1]).world_from_view;
        let points: Vec<_> = points.iter().map(|it| world_from_view.transpose() * *it).collect();
        // Each side of the frustum is pushed in until it touches a point.
        let most =
            |of: &dyn Fn(&DVec3) -> DVec2| points.iter().map(of).fold(DVec2::MIN, DVec2::max);
        let touching =
            |slopes: DVec2| [1.0, -1.0].map(|side| most(&|it| slopes * it.z + side * it.xy()));
        let [more, less] = touching(self.0 * FILL);
        let mut eye =
            ((more - less) / 2.0).extend(((more + less) / (2.0 * FILL * self.0)).max_element());
        // Where there is room to spare it narrows, which centres the points.
        for _ in 0..3 {
            let [more, less] =
                [1.0, -1.0].map(|side| most(&|it| side * (it - eye).xy() / (eye.z - it.z)));
            let [more, less] = touching((more + less) / 2.0);
            eye = ((more - less) / 2.0).extend(eye.z);
        }
        let depth_m = points.iter().map(|it| eye.z - it.z).sum::<f64>() / points.len() as f64;
        let eye = world_from_view * eye;
        Pose::new(eye, eye + ahead * depth_m)
    }
}

/// The way to look at a mountainside, which from any other would show its back.
fn uphill(points: &[DVec3]) -> Option<DVec3> {
    let middle = points.iter().sum::<DVec3>() / points.len() as f64;
    let sum = |of: fn(DVec3) -> DVec2| points.iter().map(|it| of(it - middle)).sum::<DVec2>();
    // Half of the points are at the foot of the sides, which is level.
    let slope = 2.0 * sum(|it| it.xz() * it.y) / sum(|it| it.xz() * it.xz());
    (slope.length() > 0.2).then(|| raised(slope.normalize(), OBLIQUE.y))
}

impl Scout<'_> {
    /// Points that span the ground, and the foot of its sides.
    fn hull(&mut self) -> Result<Vec<DVec3>, ReadError> {
        let (extent, [low, high]) = (self.terrain.extent_m(), self.range());
        let mut points: Vec<_> = self.survey()?.into_iter().flatten().collect();
        if points.len() < 16 {
            let corners = [DVec2::ZERO, extent.with_x(0.0), extent.with_y(0.0), extent];
            points = corners.map(|at| raised(at, high)).into();
        }
        let foot_m = low - self.terrain.plinth_m();
        Ok(points.into_iter().flat_map(|point| [point, point.with_y(foot_m)]).collect())
    }

    fn framed(&mut self, vantage: Vantage, lens: Lens) -> Result<Pose, ReadError> {
        Ok(lens.fit(&self.hull()?, vantage))
    }

    /// The part to show first, where the rest is empty: one layer, or the land of a coast.
    fn part(&mut self) -> Result<Option<Vec<DVec3>>, ReadError> {
        let (terrain, speck) = (self.terrain, self.speck()?);
        let is_local = terrain.extent_m().max_element() < WIDEST_COAST_M;
        if speck.is_some()
            || !is_local
            || terrain.scenic_pose().is_some()
            || terrain.sea_m().is_none()
        {
            return Ok(speck);
        }
        let ground: Vec<_> = self.survey()?.into_iter().flatten().collect();
        let is_coast = 4 * ground.iter().filter(|it| it.y == 0.0).count() > ground.len();
        let land: Vec<_> = ground.into_iter().filter(|it| it.y != 0.0).collect();
        // An islet would be too few samples to bear so near a look.
        Ok(Some(land).filter(|land| is_coast && land.len() > 300))
    }

    fn first(&mut self, lens: Lens) -> Result<Pose, ReadError> {
        if let Some(part) = self.part()? {
            return Ok(lens.fit(&part, Vantage::Whole));
        }
        self.close_up()?.map_or_else(|| self.framed(Vantage::First, lens), Ok)
    }
}

impl Terrain {
    /// The pose of a named view, for a picture of `[width, height]` pixels with this vertical field
    /// of view, when the heights are multiplied by `exaggeration`.
    pub fn pose_from(
        &self,
        vantage: Vantage,
        exaggeration: f64,
        size_px: impl Into<UVec2>,
        fov_degrees: f64,
    ) -> Result<Pose, ReadError> {
        let (mut scout, lens) =
            (Scout::new(self, exaggeration), Lens::new(size_px.into(), fov_degrees));
        match vantage {
            Vantage::First => scout.first(lens),
            _ => scout.framed(vantage, lens),
        }
    }

    /// A pose that shows the terrain well, when its heights are multiplied by `exaggeration`.
    ///
    /// It is made for a wide picture, the default field of view and the default sun.
    pub fn first_pose(&self, exaggeration: f64) -> Result<Pose, ReadError> {
        Scout::new(self, exaggeration).first(Lens::usual())
    }

    /// How far its sides reach under its lowest ground.
    pub(crate) fn plinth_m(&self) -> f64 {
        (0.02 * self.extent_m().element_product().sqrt()).min(40e3)
    }
}

impl Globe {
    /// As [`Terrain::pose_from`]. A terrain that is much of the body is seen from above in all views.
    pub fn pose_from(
        &self,
        vantage: Vantage,
        size_px: impl Into<UVec2>,
        fov_degrees: f64,
    ) -> Result<GeoPose, ReadError> {
        self.framed(vantage, Lens::new(size_px.into(), fov_degrees))
    }

    /// A pose that shows the terrain well: from orbit if it is much of the body.
    pub fn first_pose(&self) -> Result<GeoPose, ReadError> {
        self.framed(Vantage::First, Lens::usual())
    }

    fn framed(&self, vantage: Vantage, lens: Lens) -> Result<GeoPose, ReadError> {
        let terrain = &self.terrain;
        let mut scout = Scout::new(terrain, self.exaggeration);
        let part = if vantage == Vantage::First { scout.part()? } else { None };
        let is_wide = self.span_degrees().to_radians() >= WIDE && part.is_none();
        if (vantage, is_wide, &part) == (Vantage::First, false, &None)
            && let Some((locator, pose)) = terrain.locator().zip(scout.close_up()?)
            && let Some(pose) = locator.geo_pose(pose)
        {
            return Ok(pose);
        }
        let hull = part.map_or_else(|| scout.hull(), Ok)?;
        let place = |at_m: DVec2| self.chart.lon_lat(at_m / terrain.spacing_m());
        let [first, last] = [DVec3::min, DVec3::max].map(|end| hull.iter().copied().reduce(end));
        let mut middle = place((first.unwrap_or_default() + last.unwrap_or_default()).xz() / 2.0);
        if vantage != Vantage::Top && self.chart.closures()[0].is_some() && middle.y.abs() < 1.0 {
            middle.y = 20.0;
        }
        let origin = self.position_m(middle.x, middle.y, 0.0);
        let world_from_local = self.world_from_local(middle.x, middle.y);
        let local = |point: DVec3| {
            let place = place(point.xz());
            world_from_local.transpose() * (self.position_m(place.x, place.y, point.y) - origin)
        };
        let points: Vec<_> = hull.into_iter().map(local).collect();
        if !is_wide && vantage != Vantage::Top {
            let Pose { eye, target } = lens.fit(&points, vantage);
            let [eye, target] = [eye, target].map(|point| origin + world_from_local * point);
            return Ok(self.geo_pose(Pose::new(eye, target)));
        }
        // Straight down is towards the middle only from over it.
        let height_m = |point: &DVec3| point.y + (point.xz().abs() / (lens.0 * FILL)).max_element();
        let height_m = points.iter().map(height_m).fold(f64::MIN, f64::max);
        Ok(GeoPose::new(
            (middle.x + 180.0).rem_euclid(360.0) - 180.0,
            middle.y,
            height_m,
            0.0,
            -90.0,
        ))
    }
}
