//! Points of the ground plan, and the two exact tests that a Delaunay triangulation asks of them.
//!
//! A point is two integers of up to 25 bits, `x` east and `y` south: a sample's column and row, or
//! a scattered point's place on its lattice.

use glam::{I64Vec2, IVec2};

/// A point of the full-resolution surface.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Point {
    pub place: IVec2,
    pub height_m: f32,
    /// A scattered point's vertex in the triangulation of them all.
    pub vertex: u32,
}

/// Twice the area of a triangle, positive where it is counter-clockwise seen from above.
#[inline]
pub(crate) fn double_area([a, b, c]: [IVec2; 3]) -> i64 {
    (c - a).as_i64vec2().perp_dot((b - a).as_i64vec2())
}

/// Whether `point` lies inside the circle through a counter-clockwise triangle.
///
/// Points on one circle are settled as if those with an even sum of coordinates lay a hair nearer
/// its centre, so a cell gets the diagonal that the full-resolution surface has. Where that settles
/// nothing, the circle becomes an ellipse by a hair. So any points have just one triangulation.
#[inline]
pub(crate) fn in_circle(triangle: [IVec2; 3], point: IVec2) -> bool {
    let offsets = triangle.map(|corner| (corner - point).as_i64vec2());
    match depth(offsets, I64Vec2::length_squared) {
        0 => {
            let nudges: [fn(I64Vec2) -> i64; 2] = [|at| at.x * at.y, |at| at.x * at.x];
            let sign = 1 - 2 * i64::from(point.element_sum() & 1);
            let by_parity = depth(offsets, |at| sign * (at.element_sum() & 1));
            let by_shape = nudges.into_iter().map(|nudge| depth(offsets, nudge));
            [by_parity].into_iter().chain(by_shape).find(|&depth| depth != 0) > Some(0)
        }
        depth => depth > 0,
    }
}

/// Whether it lies exactly on that circle, and [`in_circle`] has made a choice.
#[inline]
pub(crate) fn is_tie(triangle: [IVec2; 3], point: IVec2) -> bool {
    depth(triangle.map(|corner| (corner - point).as_i64vec2()), I64Vec2::length_squared) == 0
}

/// Positive where the origin lies under the plane of a triangle whose corners are lifted.
#[inline]
fn depth([a, b, c]: [I64Vec2; 3], lift: impl Fn(I64Vec2) -> i64) -> i128 {
    let term = |corner, area: i64| i128::from(lift(corner)) * i128::from(area);
    term(a, c.perp_dot(b)) + term(b, a.perp_dot(c)) + term(c, b.perp_dot(a))
}
