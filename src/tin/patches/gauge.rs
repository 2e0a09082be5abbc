//! Turns metres of error into pixels, for every eye in a cube.

use glam::{DVec2, DVec3, IVec2, Vec3Swizzles};

/// How the runtime TIN chooses its points.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum TinPoints {
    /// Each patch is refined until the pixel error holds at every point.
    #[default]
    Bounded,
    /// The rule of Bertilsson and Goswami, which compares neighbouring heights. It does not
    /// bound the error.
    Paper,
}

/// A cube's side is at most this share of its distance from the patch. Larger cubes mean fewer
/// rebuilds and more triangles.
const CUBE_SHARE: f64 = 1.0 / 8.0;
/// The bound also holds this share of a side outside the cube, which the eye may travel while the
/// next mesh is made.
const GRACE_SHARE: f64 = 1.0 / 8.0;

/// What a view asks of the patches, wherever its eye is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Demand {
    /// The error allowed, as an angle at the eye.
    pub tolerance_radians: f64,
    pub exaggeration: f64,
    pub points: TinPoints,
}

/// The side of the cubes for a patch at this distance. It is a power of two, so that cubes nest.
pub(super) fn cube_side_m(distance_m: f64) -> f64 {
    const MANTISSA: u64 = (1 << (f64::MANTISSA_DIGITS - 1)) - 1;
    f64::from_bits((distance_m * CUBE_SHARE).to_bits() & !MANTISSA)
}

/// The lowest corner of the cube that holds `eye`.
pub(super) fn cube_corner(eye: DVec3, side_m: f64) -> DVec3 {
    (eye / side_m).floor() * side_m
}

pub(super) struct Gauge {
    low: DVec3,
    high: DVec3,
    spacing_m: DVec2,
    demand: Demand,
}

impl Gauge {
    /// For the cube that holds `eye`.
    pub fn new(eye: DVec3, side_m: f64, spacing_m: DVec2, demand: Demand) -> Self {
        let corner = cube_corner(eye, side_m);
        let grace_m = GRACE_SHARE * side_m;
        Self { low: corner - grace_m, high: corner + side_m + grace_m, spacing_m, demand }
    }

    /// The most that a metre of error can amount to anywhere in a box, over the tolerance.
    ///
    /// A metre of height at `r` across and `y` up from the eye subtends `r / (r² + y²)` radians.
    /// That is largest at the smallest `y`, and at the `r` nearest to it.
    #[inline]
    pub fn excess_per_m(&self, [first, last]: [IVec2; 2], [low_m, high_m]: [f64; 2]) -> f64 {
        let low = self.position(first, low_m) - self.high;
        let high = self.position(last, high_m) - self.low;
        let (near, far) = (low.max(-high).max(DVec3::ZERO), high.max(-low));
        let (y2, near2, far2) =
            (near.y * near.y, near.xz().length_squared(), far.xz().length_squared());
        let r2 = y2.max(near2).min(far2).max(f64::MIN_POSITIVE);
        self.demand.exaggeration * r2.sqrt() / ((r2 + y2) * self.demand.tolerance_radians)
    }

    /// The height difference that is just tolerated at a sample, seen side-on from the cube's
    /// centre.
    pub fn tolerance_m(&self, sample: IVec2, height_m: f64) -> f64 {
        let distance_m = self.position(sample, height_m).distance(self.low.midpoint(self.high));
        distance_m * self.demand.tolerance_radians / self.demand.exaggeration
    }

    fn position(&self, sample: IVec2, height_m: f64) -> DVec3 {
        let ground = sample.as_dvec2() * self.spacing_m;
        DVec3::new(ground.x, height_m * self.demand.exaggeration, ground.y)
    }
}
