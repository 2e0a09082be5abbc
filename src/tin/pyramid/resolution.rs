//! The resolution functions of a view.

use std::sync::Arc;

use glam::{IVec2, Mat4, Vec3Swizzles, Vec4};

use super::cut::{Cut, Verdict};
use super::triangle::PyramidTriangle;
use super::{NONE, Pyramid, Triangle};
use crate::geo::Camera;
use crate::lod::{Bounds, Viewpoint};
use crate::tin::{Request, Scope};

type Accepts = dyn Fn(PyramidTriangle, &Camera) -> bool + Send + Sync;

/// Says which triangles of a [`Pyramid`] are fine enough for a view.
///
/// By default, those that keep [`Settings::error_px`](crate::Settings). The others bound no error.
///
/// ```
/// // Half a metre around a building site, and 20 m elsewhere.
/// let site = geomip::glam::DVec3::new(4000.0, 300.0, 2500.0);
/// let resolution = geomip::Resolution::custom(move |triangle, _camera| {
///     let [a, b, c] = triangle.corners();
///     let distance = site.clamp(a.min(b).min(c), a.max(b).max(c)).distance(site);
///     triangle.birth_error_m() <= if distance < 500.0 { 0.5 } else { 20.0 }
/// });
/// ```
#[derive(Clone, Default)]
pub struct Resolution(Rule);

#[derive(Clone, Default)]
enum Rule {
    #[default]
    PixelError,
    PerimeterPx(f64),
    Custom(Arc<Accepts>),
}

impl Resolution {
    /// Accepts a triangle whose outline in the picture is no longer than this, as Guedes does.
    pub fn perimeter_px(pixels: f64) -> Self {
        Self(Rule::PerimeterPx(pixels))
    }

    /// Accepts a triangle where the function does. It is asked on another thread, about triangles
    /// that may be in view, and only when the camera or a setting has changed.
    pub fn custom(
        accepts: impl Fn(PyramidTriangle, &Camera) -> bool + Send + Sync + 'static,
    ) -> Self {
        Self(Rule::Custom(Arc::new(accepts)))
    }

    pub(crate) fn is_bounded(&self) -> bool {
        matches!(self.0, Rule::PixelError)
    }

    /// Extracts the surface for a view. A budget also accepts what is within a raised tolerance;
    /// `factor` is by how much, and starts as a guess.
    pub(crate) fn extract(
        &self,
        pyramid: &Pyramid,
        request: &Request,
        factor: &mut f32,
        cut: &mut Cut,
    ) {
        request.fit(factor, |factor| {
            let view = request.viewpoint(pyramid.lattice, factor);
            let sides = Mat4::from_cols_array_2d(&view.planes.map(Into::into)).transpose();
            let unseen = if request.scope == Scope::Culled { Verdict::Cull } else { Verdict::Keep };
            cut.extract(pyramid, |index, stored| {
                let (corners, bounds) = bounds(pyramid, stored);
                if is_outside(&sides, &view, corners, bounds) {
                    return unseen;
                }
                let (is_within, triangle) =
                    (view.priority(corners, bounds) <= 1.0, PyramidTriangle { pyramid, index });
                let is_kept = match &self.0 {
                    Rule::PixelError => is_within,
                    _ if stored.ring == NONE || factor > 1.0 && is_within => true,
                    Rule::PerimeterPx(most) => perimeter_px(triangle, request) <= *most,
                    Rule::Custom(accepts) => accepts(triangle, &request.camera),
                };
                if is_kept { Verdict::Keep } else { Verdict::Refine }
            });
            cut.triangles.len()
        });
    }
}

/// A box that holds a triangle and the ground under it.
#[inline]
fn bounds(pyramid: &Pyramid, triangle: &Triangle) -> ([IVec2; 2], Bounds) {
    let [a, b, c] = pyramid.corners(triangle);
    let error_m = triangle.birth_error_m;
    let low_m = a.height_m.min(b.height_m).min(c.height_m) - error_m;
    let high_m = a.height_m.max(b.height_m).max(c.height_m) + error_m;
    let corners = [a.place.min(b.place).min(c.place), a.place.max(b.place).max(c.place)];
    (corners, Bounds { error_m, low_m, high_m })
}

/// The opposite of [`Viewpoint::sees`], for all four planes at once. `sides` has one in each row.
#[inline]
fn is_outside(sides: &Mat4, view: &Viewpoint, [first, last]: [IVec2; 2], bounds: Bounds) -> bool {
    let (low, high) = (view.relative(first, bounds.low_m), view.relative(last, bounds.high_m));
    let inmost = |axis: usize| (sides.col(axis) * low[axis]).max(sides.col(axis) * high[axis]);
    (inmost(0) + inmost(1) + inmost(2) + sides.w_axis).cmplt(Vec4::ZERO).any()
}

/// As if the camera faced the triangle, so that it also holds for one behind the eye.
fn perimeter_px(triangle: PyramidTriangle, request: &Request) -> f64 {
    let [a, b, c] = triangle.corners().map(|corner| {
        let corner = corner.xz().extend(corner.y * f64::from(request.exaggeration)).xzy();
        (corner - request.camera.eye).normalize_or_zero()
    });
    (a.distance(b) + b.distance(c) + c.distance(a)) * request.camera.focal_px()
}
