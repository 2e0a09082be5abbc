//! The camera as selection sees it. `shaders/viewpoint.wgsl` is the twin of this file.
//!
//! Positions are whole samples relative to the eye before they become floats, so precision does
//! not depend on the distance from the origin.

use encase::ShaderType;
use glam::{DVec2, DVec3, IVec2, Vec2, Vec3, Vec3Swizzles, Vec4};

use super::record::Bounds;
use crate::geo::Camera;
use crate::grid::Shape;

/// A rasteriser snaps vertices to 1/256 of a pixel; this much of the tolerance is left for that.
const SNAPPING_PX: f64 = 0.01;
/// Normals start to blend into the next level's at this many times their reach, and end at 2.
pub(crate) const NORMALS_BLEND: f32 = 1.5;
/// Stands in for a distance of zero.
pub(super) const NEAREST_M: f32 = 1e-9;

/// How boxes of the grid look from an eye, on a flat ground or on the globe. A box is its first and
/// last sample, and its heights.
pub(crate) trait Sight {
    /// The eye's scales, its frustum and its place in the grid.
    fn flat(&self) -> &Viewpoint;

    /// In any frame that stays as it is.
    fn eye_m(&self) -> DVec3;

    /// Whether the west, east, north and south edge have hems.
    fn closed_edges(&self) -> [bool; 4];

    /// Where a sample would be drawn at a height, relative to the eye.
    fn position_m(&self, sample: IVec2, height_m: f32) -> Vec3;

    fn sees(&self, corners: [IVec2; 2], bounds: Bounds) -> bool;

    /// None of the box is nearer than the first, or further than the second.
    fn distances_m(&self, corners: [IVec2; 2], bounds: Bounds) -> [f32; 2];

    /// The most that the error of a level's tiles can amount to anywhere in the box, over the
    /// tolerance. It never falls as the box grows. `bounds` are padded by their error.
    fn level_priority(&self, level: u32, corners: [IVec2; 2], bounds: Bounds) -> f32;

    /// How far the eye must move, at least, before that passes `limit`.
    fn slack_m(&self, level: u32, corners: [IVec2; 2], bounds: Bounds, limit: f32) -> f32;

    fn distance_m(&self, corners: [IVec2; 2], bounds: Bounds) -> f32 {
        self.distances_m(corners, bounds)[0].max(NEAREST_M)
    }

    /// The level of the normals at the nearest point of a box, if that level's pages, which hold
    /// the next one's normals too, serve as far as its furthest.
    fn normals_level(&self, corners: [IVec2; 2], bounds: Bounds, top: u32) -> Option<u32> {
        let [near, far] = (self.distances_m(corners, bounds))
            .map(|metres| (metres / self.flat().normals_reach_m).clamp(1.0, (1 << top) as f32));
        Some((near as u32).ilog2()).filter(|level| far <= NORMALS_BLEND * (2 << level) as f32)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, ShaderType)]
pub(crate) struct Viewpoint {
    /// The four sides of the frustum. The inside is positive.
    pub planes: [Vec4; 4],
    pub eye_cell: IVec2,
    /// The rest of the eye's position, in cells.
    pub eye_in_cell: Vec2,
    pub spacing_m: Vec2,
    /// The eye's height before exaggeration, and what rounding that left over.
    pub eye_height_m: f32,
    pub eye_height_rest_m: f32,
    pub exaggeration: f32,
    /// The priority of a metre of error that is seen side-on from a metre away.
    pub priority_scale: f32,
    /// At this distance times `2^l`, the normals of level `l` light the ground.
    pub normals_reach_m: f32,
}

impl Viewpoint {
    pub fn new(shape: Shape, camera: &Camera, error_px: f32, exaggeration: f32) -> Self {
        let in_cells = camera.eye.xz() / shape.spacing_m;
        let eye_cell = in_cells.floor().clamp(DVec2::splat(-1e9), DVec2::splat(1e9));
        let eye_height_m = camera.eye.y / f64::from(exaggeration);
        let rows = camera.clip_from_relative().transpose();
        let (x, y, w) = (rows.x_axis, rows.y_axis, rows.w_axis);
        let tolerance_px = (f64::from(error_px) - SNAPPING_PX).max(f64::from(error_px) * 0.9);
        // A normal then covers a pixel or more, which keeps distant slopes from sparkling.
        let normals_reach_m = camera.focal_px() * shape.spacing_m.element_product().sqrt() / 1.75;
        Self {
            planes: [w + x, w - x, w + y, w - y].map(|plane| plane.as_vec4()),
            eye_cell: eye_cell.as_ivec2(),
            eye_in_cell: (in_cells - eye_cell).as_vec2(),
            spacing_m: shape.spacing_m.as_vec2(),
            eye_height_m: eye_height_m as f32,
            eye_height_rest_m: (eye_height_m - f64::from(eye_height_m as f32)) as f32,
            exaggeration,
            priority_scale: (camera.focal_px() * f64::from(exaggeration) / tolerance_px) as f32,
            normals_reach_m: normals_reach_m as f32,
        }
    }

    /// The same detail, with nothing culled.
    pub fn all_round(self) -> Self {
        Self { planes: [Vec4::W; 4], ..self }
    }

    /// Where a sample is drawn, relative to the eye.
    pub fn relative(&self, sample: IVec2, height_m: f32) -> Vec3 {
        let cells = (sample - self.eye_cell).as_vec2() - self.eye_in_cell;
        let ground = cells * self.spacing_m;
        let up = (height_m - self.eye_height_m - self.eye_height_rest_m) * self.exaggeration;
        Vec3::new(ground.x, up, ground.y)
    }

    fn relative_box(&self, [first, last]: [IVec2; 2], bounds: Bounds) -> [Vec3; 2] {
        [self.relative(first, bounds.low_m), self.relative(last, bounds.high_m)]
    }

    /// The priority of an error that is seen side-on from the nearest point of the box.
    pub fn side_on_priority(&self, corners: [IVec2; 2], bounds: Bounds) -> f32 {
        bounds.error_m * self.priority_scale / self.distance_m(corners, bounds)
    }

    /// The most that the error can amount to anywhere in the box, over the tolerance.
    ///
    /// A metre of height at `r` across and `y` up from the eye subtends `r / (r² + y²)` radians.
    /// That is largest at the smallest `y`, and at the `r` nearest to it.
    pub fn priority(&self, corners: [IVec2; 2], bounds: Bounds) -> f32 {
        let [low, high] = self.relative_box(corners, bounds);
        let near = low.max(-high).max(Vec3::ZERO);
        let far = high.max(-low);
        let r = near.y.max(near.xz().length()).min(far.xz().length()).max(NEAREST_M);
        bounds.error_m * self.priority_scale * (r / (r * r + near.y * near.y))
    }
}

impl Sight for Viewpoint {
    fn flat(&self) -> &Viewpoint {
        self
    }

    fn eye_m(&self) -> DVec3 {
        let cells = self.eye_cell.as_dvec2() + self.eye_in_cell.as_dvec2();
        let height_m = f64::from(self.eye_height_m) + f64::from(self.eye_height_rest_m);
        (cells * self.spacing_m.as_dvec2()).extend(height_m * f64::from(self.exaggeration))
    }

    fn closed_edges(&self) -> [bool; 4] {
        [false; 4]
    }

    fn position_m(&self, sample: IVec2, height_m: f32) -> Vec3 {
        self.relative(sample, height_m)
    }

    fn sees(&self, corners: [IVec2; 2], bounds: Bounds) -> bool {
        let [low, high] = self.relative_box(corners, bounds);
        self.planes.iter().all(|plane| {
            let inmost = Vec3::select(plane.truncate().cmpgt(Vec3::ZERO), high, low);
            plane.dot(inmost.extend(1.0)) >= 0.0
        })
    }

    fn distances_m(&self, corners: [IVec2; 2], bounds: Bounds) -> [f32; 2] {
        let [low, high] = self.relative_box(corners, bounds);
        [low.max(-high).max(Vec3::ZERO).length(), high.max(-low).length()]
    }

    fn level_priority(&self, _: u32, corners: [IVec2; 2], bounds: Bounds) -> f32 {
        self.priority(corners, bounds)
    }

    fn slack_m(&self, _: u32, corners: [IVec2; 2], bounds: Bounds, limit: f32) -> f32 {
        // A hundredth is left for rounding.
        0.99 * self.distance_m(corners, bounds) - bounds.error_m * self.priority_scale / limit
    }
}
