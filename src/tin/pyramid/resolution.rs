//! The resolution functions of a view.

use std::sync::Arc;

use glam::{IVec2, Vec3Swizzles};

use super::{Cut, Pyramid, PyramidTriangle};
use crate::Camera;
use crate::lod::Bounds;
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
            cut.extract(pyramid, |index| {
                let ((corners, bounds), triangle) =
                    (bounds(pyramid, index), PyramidTriangle { pyramid, index });
                let is_within = || view.priority(corners, bounds) <= 1.0;
                let is_unseen = || !view.sees(corners, bounds);
                match &self.0 {
                    Rule::PixelError => is_within() || is_unseen(),
                    _ if is_unseen() || factor > 1.0 && is_within() => true,
                    Rule::PerimeterPx(most) => perimeter_px(triangle, request) <= *most,
                    Rule::Custom(accepts) => accepts(triangle, &request.camera),
                }
            });
            if request.scope == Scope::Culled {
                cut.triangles.retain(|&index| {
                    let (corners, bounds) = bounds(pyramid, index);
                    view.sees(corners, bounds)
                });
            }
            cut.triangles.len()
        });
    }
}

/// A box that holds a triangle and the ground under it.
#[inline]
fn bounds(pyramid: &Pyramid, triangle: u32) -> ([IVec2; 2], Bounds) {
    let [a, b, c] = pyramid.corners(triangle);
    let error_m = pyramid.triangles[triangle as usize].birth_error_m;
    let low_m = a.height_m.min(b.height_m).min(c.height_m) - error_m;
    let high_m = a.height_m.max(b.height_m).max(c.height_m) + error_m;
    let corners = [a.place.min(b.place).min(c.place), a.place.max(b.place).max(c.place)];
    (corners, Bounds { error_m, low_m, high_m })
}

/// As if the camera faced the triangle, so that it also holds for one behind the eye.
fn perimeter_px(triangle: PyramidTriangle, request: &Request) -> f64 {
    let [a, b, c] = triangle.corners().map(|corner| {
        let corner = corner.xz().extend(corner.y * f64::from(request.exaggeration)).xzy();
        (corner - request.camera.eye).normalize_or_zero()
    });
    (a.distance(b) + b.distance(c) + c.distance(a)) * request.camera.focal_px()
}
