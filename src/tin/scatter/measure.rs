//! How far a triangle between scattered points lies from their surface, measured vertically.

use glam::{DVec2, IVec2};

use super::Scatter;
use crate::tin::site::{Point, double_area};

pub(super) struct Plane {
    origin: Point,
    /// Metres a step, times `double_area`.
    slope: DVec2,
    per_area: f64,
}

impl Plane {
    pub fn new([a, b, c]: [Point; 3]) -> Self {
        let [(ab, rise_b), (ac, rise_c)] =
            [b, c].map(|to| ((to.place - a.place).as_dvec2(), rise_m(a, to)));
        let per_area = 1.0 / double_area([a.place, b.place, c.place]) as f64;
        Self { origin: a, slope: ac.perp() * rise_b - ab.perp() * rise_c, per_area }
    }

    #[inline]
    pub fn height_m(&self, place: IVec2) -> f64 {
        let offset = (place - self.origin.place).as_dvec2();
        f64::from(self.origin.height_m) + self.slope.dot(offset) * self.per_area
    }
}

fn rise_m(from: Point, to: Point) -> f64 {
    f64::from(to.height_m) - f64::from(from.height_m)
}

impl Scatter {
    /// The worst of the points in a triangle and on its edges, with its error.
    pub(in crate::tin) fn worst_point(&self, corners: [Point; 3]) -> (f64, Point) {
        let (plane, mut worst) = (Plane::new(corners), (0.0, corners[0]));
        self.tree.for_each_in(corners.map(|corner| corner.place), |point| {
            let error_m = (f64::from(point.height_m) - plane.height_m(point.place)).abs();
            // Rounding can leave a trace of error at a corner.
            if error_m > worst.0 && corners.iter().all(|corner| corner.vertex != point.vertex) {
                worst = (error_m, *point);
            }
        });
        worst
    }

    /// The largest error along an edge, where it crosses the edges of the full-resolution surface.
    /// With it come the ends of the crossed edge.
    pub(in crate::tin) fn worst_crossing(&self, [from, to]: [Point; 2]) -> (f64, [Point; 2]) {
        let span = (to.place - from.place).as_dvec2();
        let side = |point: Point| double_area([from.place, to.place, point.place]);
        let (mut worst, mut at) = ((0.0, [from; 2]), from);
        while at.vertex != to.vertex {
            let (mut triangle, [mut right, mut left]) = self.towards(at, to.place);
            at = loop {
                let (right_area, left_area) = (side(right), side(left));
                if right_area == 0 || left_area == 0 {
                    break if right_area == 0 { right } else { left };
                }
                let part = right_area as f64 / (right_area - left_area) as f64;
                let offset = (right.place - from.place).as_dvec2()
                    + part * (left.place - right.place).as_dvec2();
                let share = offset.dot(span) / span.length_squared();
                let surface_m = rise_m(from, right) + part * rise_m(right, left);
                let error_m = (surface_m - share * rise_m(from, to)).abs();
                if error_m > worst.0 {
                    worst = (error_m, if part > 0.5 { [left, right] } else { [right, left] });
                }
                triangle = self.across(triangle, right.vertex);
                let [_, apex] = self.after(triangle, left.vertex);
                *(if side(apex) < 0 { &mut right } else { &mut left }) = apex;
            };
        }
        worst
    }

    /// The triangle at `point` by which the way to `goal` leaves it, and its other two corners.
    fn towards(&self, point: Point, goal: IVec2) -> (u32, [Point; 2]) {
        let mut triangle = self.triangle_at[point.vertex as usize];
        loop {
            let [right, left] = self.after(triangle, point.vertex);
            if double_area([point.place, right.place, goal]) >= 0
                && double_area([point.place, goal, left.place]) >= 0
            {
                return (triangle, [right, left]);
            }
            triangle = self.across(triangle, left.vertex);
        }
    }

    #[inline]
    fn corner(&self, triangle: u32, vertex: u32) -> usize {
        let [_, second, third] = self.mesh.vertices(triangle);
        usize::from(second == vertex) + 2 * usize::from(third == vertex)
    }

    /// The two corners of a triangle that follow `vertex`.
    #[inline]
    fn after(&self, triangle: u32, vertex: u32) -> [Point; 2] {
        let ([a, b, c], corner) = (self.mesh.vertices(triangle), self.corner(triangle, vertex));
        [self.point([b, c, a][corner]), self.point([c, a, b][corner])]
    }

    /// The triangle beyond the edge that starts at `vertex`.
    #[inline]
    fn across(&self, triangle: u32, vertex: u32) -> u32 {
        let beyond = self.mesh.neighbour(triangle, self.corner(triangle, vertex));
        beyond.expect("the way between two points stays in their hull")
    }
}
