//! Normals and rays on scattered points. A ray walks from triangle to triangle across the hull.

use glam::{DVec2, DVec3, IVec2, Vec3Swizzles};

use super::Scatter;
use crate::grid::Hit;

/// How far outside a triangle a hit may lie, in steps of the lattice, so that seams are tight.
const SLACK_STEPS: f64 = 1e-3;
/// A walk starts this far before a ray's origin, since rounding may put that in the next triangle.
const RUN_UP_STEPS: f64 = 4.0;

/// A ray seen from above, in steps of the lattice. Its parameter is metres along the whole ray.
struct Track {
    origin: DVec2,
    direction: DVec2,
}

impl Track {
    /// The stretch that lies in a convex outline, and the side by which it leaves.
    fn clip(&self, outline: &[IVec2]) -> ([f64; 2], Option<usize>) {
        let (mut stretch, mut exit) = ([f64::NEG_INFINITY, f64::INFINITY], None);
        for (side, from) in outline.iter().enumerate() {
            let edge = (outline[(side + 1) % outline.len()] - from).as_dvec2();
            let inside =
                (self.origin - from.as_dvec2()).perp_dot(edge) + SLACK_STEPS * edge.length();
            let rate = self.direction.perp_dot(edge);
            if rate < 0.0 {
                stretch[1] = stretch[1].min(-inside / rate);
                // Without the slack, which would favour the sides that it meets squarely.
                let leaves_m = (SLACK_STEPS * edge.length() - inside) / rate;
                exit = exit.filter(|&(first_m, _)| first_m <= leaves_m).or(Some((leaves_m, side)));
            } else if rate > 0.0 || rate == 0.0 && inside < 0.0 {
                stretch[0] = stretch[0].max(-inside / rate.abs());
            }
        }
        (stretch, exit.map(|(_, side)| side))
    }
}

impl Scatter {
    fn step_m(&self) -> f64 {
        self.shape.spacing_m.x / f64::from(self.steps_per_cell)
    }

    /// A corner of a triangle, and its upward normal.
    fn plane(&self, triangle: u32) -> (DVec3, DVec3) {
        let [a, b, c] = self.mesh.vertices(triangle).map(|vertex| {
            let point = self.point(vertex);
            let at_m = point.place.as_dvec2() * self.step_m();
            DVec3::new(at_m.x, point.height_m.into(), at_m.y)
        });
        (a, (b - a).cross(c - a).normalize())
    }

    fn locate(&self, steps: DVec2) -> Result<u32, u32> {
        let place = steps.round().as_ivec2();
        self.mesh.locate(place, self.triangle_near(place))
    }

    /// The normal at a place in cells of the raster. `None` outside the hull.
    pub fn normal(&self, cells: DVec2) -> Option<DVec3> {
        Some(self.plane(self.locate(cells * f64::from(self.steps_per_cell)).ok()?).1)
    }

    /// `direction` is a unit vector, and `origin` is finite.
    pub fn cast(&self, origin: DVec3, direction: DVec3, max_distance_m: f64) -> Option<Hit> {
        let track = Track {
            origin: origin.xz() / self.step_m(),
            direction: direction.xz() / self.step_m(),
        };
        let ([enters_m, leaves_m], _) = track.clip(&self.mesh.points()[..self.hull_corners]);
        let start_m = enters_m.max(0.0);
        if start_m > leaves_m || start_m.is_infinite() {
            return None;
        }
        let entry = track.origin + track.direction * start_m;
        let start = entry - track.direction.normalize_or_zero() * RUN_UP_STEPS;
        let mut triangle =
            self.locate(start).or_else(|_| self.locate(entry)).unwrap_or_else(|last| last);
        loop {
            let ([from_m, to_m], exit) = track.clip(&self.mesh.corners(triangle));
            let (corner, normal) = self.plane(triangle);
            let distance_m = (corner - origin).dot(normal) / direction.dot(normal);
            // A vertical ray has no exit, and takes the triangle that `height_m` would.
            if distance_m >= 0.0 && (exit.is_none() || (from_m..=to_m).contains(&distance_m)) {
                let hit = Hit { point: origin + direction * distance_m, normal, distance_m };
                return (distance_m <= max_distance_m).then_some(hit);
            }
            triangle = self.mesh.neighbour(triangle, exit.filter(|_| to_m <= max_distance_m)?)?;
        }
    }
}
