//! What selection asks of the globe. `shaders/globe/sight.wgsl` is the twin of this file.
//!
//! Distances are bounded on a sphere of the body's least radius of curvature, on which no two
//! points of the same normals and heights are further apart than on the body.

use glam::{DVec3, IVec2, Vec2, Vec3, Vec4, Vec4Swizzles};

use super::place::Chords;
use super::uniform::{Globe, Relief};
use crate::geo::{Camera, Chart, Station};
use crate::grid::Shape;
use crate::lod::record::Bounds;
use crate::lod::viewpoint::{NEAREST_M, Sight, Viewpoint};

/// A box bulges this much more than it must, so that a page's holds those of its tiles.
pub(crate) const BULGE_ROOM: f32 = 1.5;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct RoundView {
    /// In the eye's frame, with the eye's place in the grid.
    pub view: Viewpoint,
    pub globe: Globe,
    pub eye: Station,
    cells: IVec2,
}

/// A box with its hems, as the eye sees it.
struct Span {
    beyond: Vec4,
    bounds: Bounds,
    chords: Chords,
    /// From the eye up to its lowest and its highest.
    up_m: Vec2,
    /// A chord times this is a distance across, at its lowest.
    radius_m: f32,
}

impl RoundView {
    /// `camera` is in the frame of `eye`.
    pub fn new(
        (chart, shape, relief): (&Chart, Shape, Relief),
        (eye, camera): (Station, &Camera),
        error_px: f32,
    ) -> Self {
        let (sample, focal_px) = (chart.sample(eye.lon_lat), camera.focal_px());
        // A misplaced point is off by that, and by the slope of the ground over that.
        let error_px = (error_px - (4.0 * chart.misfit * focal_px) as f32).max(0.5 * error_px);
        let over_m = sample * shape.spacing_m;
        let on_grid = Camera { eye: DVec3::new(over_m.x, eye.height_m, over_m.y), ..*camera };
        let tolerance = f64::from(error_px) / focal_px;
        Self {
            view: Viewpoint::new(shape, &on_grid, error_px, relief.exaggeration),
            globe: Globe::new(chart, shape.spacing_m, relief, (&eye, sample), tolerance),
            eye,
            cells: shape.cells().as_ivec2(),
        }
    }

    /// The same detail, with nothing culled.
    pub fn all_round(&self) -> Self {
        let globe = Globe { graze_m: 1e15, ..self.globe.clone() };
        Self { view: self.view.all_round(), globe, ..*self }
    }

    /// The furthest ground that can be seen is no further than this.
    pub fn reach_m(&self) -> f32 {
        self.globe.graze_m + self.graze_m(self.globe.range_m.y)
    }

    /// From a height to where a ray grazes the floor.
    fn graze_m(&self, height_m: f32) -> f32 {
        let (Globe { floor_m, radii_m, .. }, height_m) =
            (&self.globe, height_m * self.view.exaggeration);
        ((height_m - floor_m) * (2.0 * radii_m.x + height_m + floor_m)).max(0.0).sqrt()
    }

    /// The radius of a sphere at a height, before exaggeration.
    fn radius_m(&self, surface_m: f32, height_m: f32) -> f32 {
        (surface_m + height_m * self.view.exaggeration).max(0.01 * surface_m)
    }

    fn span(&self, corners @ [first, last]: [IVec2; 2], mut bounds: Bounds) -> Span {
        let (view, globe) = (&self.view, &self.globe);
        let at_edge = [first.x == 0, last.x == self.cells.x, first.y == 0, last.y == self.cells.y];
        let closures = Vec4::from_array(std::array::from_fn(|i| {
            if at_edge[i] { globe.closures[i] } else { -1.0 }
        }));
        // A hem may reach any height.
        if closures.max_element() >= 0.0 {
            bounds =
                bounds.union(Bounds { low_m: globe.range_m.x, high_m: globe.range_m.y, ..bounds });
        }
        let beyond = closures.max(Vec4::ZERO);
        let heights_m = Vec2::new(bounds.low_m, bounds.high_m);
        let radii_m =
            [view.eye_height_m, bounds.low_m].map(|it| self.radius_m(globe.radii_m.x, it));
        Span {
            beyond,
            bounds,
            chords: globe.chords(view, corners, beyond),
            up_m: (heights_m - view.eye_height_m - view.eye_height_rest_m) * view.exaggeration,
            radius_m: (radii_m[0] * radii_m[1]).sqrt(),
        }
    }

    /// What the curve of the body adds to the error of a level's triangles, among these heights.
    fn curve_m(&self, level: u32, relief_m: f32, cosine: f32) -> f32 {
        let [sag_m, slip, growth, most] = self.globe.levels[level as usize].to_array();
        let lean = 0.25 * relief_m * self.view.exaggeration / self.globe.radii_m.x;
        sag_m + relief_m * (slip / cosine.max(NEAREST_M) + growth * lean).min(most)
    }

    /// The error with all that the globe adds to it.
    fn error_m(&self, level: u32, last: IVec2, bounds: Bounds, span: &Span) -> f32 {
        // The last vertices of a level are pulled back to the edge.
        let is_pulled =
            last.cmpeq(self.cells) & (self.cells & ((1 << level) - 1)).cmpne(IVec2::ZERO);
        let factor = if is_pulled.any() || span.beyond.y > 0.0 { 2.0 } else { 1.0 };
        let relief_m = (bounds.high_m - bounds.low_m - 2.0 * bounds.error_m).max(0.0);
        factor * bounds.error_m + self.curve_m(level, relief_m, span.chords.cosine)
    }
}

impl Sight for RoundView {
    fn flat(&self) -> &Viewpoint {
        &self.view
    }

    fn eye_m(&self) -> DVec3 {
        self.eye.point_m
    }

    fn closed_edges(&self) -> [bool; 4] {
        self.globe.closures.to_array().map(|cells| cells >= 0.0)
    }

    fn position_m(&self, sample: IVec2, height_m: f32) -> Vec3 {
        self.globe.raised(&self.view, self.globe.turn_of(sample, Vec2::ZERO), height_m)
    }

    fn sees(&self, corners @ [first, last]: [IVec2; 2], bounds: Bounds) -> bool {
        let (span, globe) = (self.span(corners, bounds), &self.globe);
        let Bounds { low_m, high_m, .. } = span.bounds;
        let radii_m = [self.view.eye_height_m, high_m].map(|it| self.radius_m(globe.radii_m.x, it));
        let top_m2 = span.up_m.y * span.up_m.y + radii_m[0] * radii_m[1] * span.chords.squared.x;
        if top_m2.sqrt() > globe.graze_m + self.graze_m(high_m) {
            return false;
        }
        let cells = (last - first).as_vec2() + span.beyond.xz() + span.beyond.yw();
        let bulge_m = BULGE_ROOM * globe.bend_m.dot(cells * cells);
        let points = [(0, 2), (1, 2), (0, 3), (1, 3)].map(|(x, z)| {
            let sample = IVec2::new(corners[x].x, corners[z - 2].y);
            let outwards = Vec2::new(2.0 * x as f32 - 1.0, 2.0 * z as f32 - 5.0);
            let turn = globe.turn_of(sample, outwards * Vec2::new(span.beyond[x], span.beyond[z]));
            [low_m, high_m].map(|height_m| globe.raised(&self.view, turn, height_m))
        });
        self.view.planes.iter().all(|plane| {
            let least = -plane.w - bulge_m * plane.xyz().length();
            points.as_flattened().iter().any(|point| plane.xyz().dot(*point) >= least)
        })
    }

    fn distances_m(&self, corners: [IVec2; 2], bounds: Bounds) -> [f32; 2] {
        let Span { bounds, chords, up_m, radius_m, .. } = self.span(corners, bounds);
        let radii_m = [self.view.eye_height_m, bounds.high_m]
            .map(|it| self.radius_m(self.globe.radii_m.y, it));
        let up_m = Vec2::new(up_m.x.max(-up_m.y).max(0.0), up_m.y.max(-up_m.x));
        let across_m2 = Vec2::new(radius_m * radius_m, radii_m[0] * radii_m[1]) * chords.squared;
        (up_m * up_m + across_m2).map(f32::sqrt).into()
    }

    /// As on a flat ground, with the chord for the way across. An error lies along its own normal,
    /// from which the eye is no further than the chord times the eye's own radius.
    fn level_priority(&self, level: u32, corners: [IVec2; 2], bounds: Bounds) -> f32 {
        let (span, view) = (self.span(corners, bounds), &self.view);
        let error_m = self.error_m(level, corners[1], bounds, &span);
        let pad_m = error_m - bounds.error_m;
        let up_m = (span.up_m.x.max(-span.up_m.y) - pad_m * view.exaggeration).max(0.0);
        let [least_m, most_m] =
            self.globe.radii_m.to_array().map(|it| self.radius_m(it, view.eye_height_m));
        let radius_m =
            (least_m * self.radius_m(self.globe.radii_m.x, span.bounds.low_m - pad_m)).sqrt();
        let across_m = radius_m * span.chords.squared.map(f32::sqrt);
        let r = up_m.max(across_m.x).min(across_m.y).max(NEAREST_M);
        error_m * view.priority_scale * (most_m / radius_m) * (r / (r * r + up_m * up_m))
    }

    /// The bounds change a little as the eye moves, so half of the way is left for that.
    fn slack_m(&self, level: u32, corners: [IVec2; 2], bounds: Bounds, limit: f32) -> f32 {
        let span = self.span(corners, bounds);
        let most_m = self.radius_m(self.globe.radii_m.y, self.view.eye_height_m);
        let error_m = self.error_m(level, corners[1], bounds, &span);
        let reach_m = error_m * self.view.priority_scale * 1.5 * most_m / span.radius_m;
        let distance_m = self.distance_m(corners, bounds.padded_by(error_m));
        (0.5 * (distance_m - reach_m / limit)).min(0.25 * most_m)
    }
}
