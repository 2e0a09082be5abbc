//! Points of the ground plan, and the two exact tests that a Delaunay triangulation asks of them.

use std::cmp::Ordering;

use glam::{DVec2, IVec2};

/// A point in plan: `x` east and `y` south.
pub(crate) trait Site: Copy + PartialEq {
    /// `Greater` where the three run counter-clockwise seen from above, `Equal` on one line.
    fn turn(a: Self, b: Self, c: Self) -> Ordering;

    /// Whether `point` lies inside the circle through a counter-clockwise triangle.
    fn in_circle(triangle: [Self; 3], point: Self) -> bool;

    /// Whether it lies exactly on that circle, and [`Self::in_circle`] has made a choice.
    fn is_tie(_triangle: [Self; 3], _point: Self) -> bool {
        false
    }
}

/// Twice the area of a triangle of samples, positive where it is counter-clockwise.
pub(crate) fn double_area([a, b, c]: [IVec2; 3]) -> i64 {
    (c - a).as_i64vec2().perp_dot((b - a).as_i64vec2())
}

/// A sample's column and row.
impl Site for IVec2 {
    fn turn(a: Self, b: Self, c: Self) -> Ordering {
        double_area([a, b, c]).cmp(&0)
    }

    /// Points on one circle are settled as if those with an even sum of coordinates lay a hair
    /// nearer its centre. So a cell gets the diagonal that the full-resolution surface has.
    #[inline]
    fn in_circle(triangle: [Self; 3], point: Self) -> bool {
        let (inside, areas) = circle_determinant(triangle, point);
        if inside != 0 {
            return inside > 0;
        }
        let odd = |sample: Self| i64::from((sample.x + sample.y) & 1);
        (0..3).map(|i| areas[i] * (odd(triangle[i]) - odd(point))).sum::<i64>() > 0
    }

    #[inline]
    fn is_tie(triangle: [Self; 3], point: Self) -> bool {
        circle_determinant(triangle, point).0 == 0
    }
}

/// Positive where `point` is inside the circle. With it come the weights of the three corners.
#[inline]
fn circle_determinant([a, b, c]: [IVec2; 3], point: IVec2) -> (i128, [i64; 3]) {
    let [a, b, c] = [(a - point).as_i64vec2(), (b - point).as_i64vec2(), (c - point).as_i64vec2()];
    let areas = [c.perp_dot(b), a.perp_dot(c), b.perp_dot(a)];
    let lifts = [a.length_squared(), b.length_squared(), c.length_squared()];
    ((0..3).map(|i| i128::from(areas[i]) * i128::from(lifts[i])).sum(), areas)
}

/// A scattered point. One on the circle counts as outside.
impl Site for DVec2 {
    fn turn(a: Self, b: Self, c: Self) -> Ordering {
        let area = robust::orient2d(north_up(a), north_up(b), north_up(c));
        area.partial_cmp(&0.0).unwrap_or(Ordering::Equal)
    }

    fn in_circle(triangle: [Self; 3], point: Self) -> bool {
        let [a, b, c] = triangle.map(north_up);
        robust::incircle(a, b, c, north_up(point)) > 0.0
    }
}

fn north_up(point: DVec2) -> robust::Coord<f64> {
    robust::Coord { x: point.x, y: -point.y }
}
