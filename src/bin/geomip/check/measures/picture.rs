//! Judges a depth image against the full-resolution surface.

use geomip::glam::{DVec2, DVec3, UVec2, Vec3Swizzles};
use geomip::{FrameStats, Pose, Terrain};
use rayon::prelude::*;

/// A depth image with a vertical field of view of 60°.
pub struct Picture {
    pub pose: Pose,
    pub size: UVec2,
    pub depth_m: Vec<f32>,
    pub stats: FrameStats,
}

/// The full-resolution surface.
pub struct Truth {
    width: usize,
    cells: DVec2,
    spacing_m: DVec2,
    /// NaN around holes.
    heights: Vec<f32>,
}

impl Truth {
    pub fn new(terrain: &Terrain, exaggeration: f32) -> Self {
        let (width, spacing_m) = (terrain.width() as usize, terrain.spacing_m());
        let height = |i: usize| {
            let at = DVec2::new((i % width) as f64, (i / width) as f64) * spacing_m;
            terrain
                .height_at(at.x, at.y)
                .ok()
                .flatten()
                .map_or(f32::NAN, |metres| metres * exaggeration)
        };
        let heights = (0..width * terrain.height() as usize).map(height).collect();
        Self { width, cells: (terrain.extent_m() / spacing_m).round(), spacing_m, heights }
    }

    /// The lower and the higher of the two ways to split the cell.
    fn range(&self, at_m: DVec2) -> Option<[f64; 2]> {
        let at = at_m / self.spacing_m;
        if !(at.cmpge(DVec2::ZERO) & at.cmplt(self.cells)).all() {
            return None;
        }
        let first = at.y as usize * self.width + at.x as usize;
        let [a, b, c, d] =
            [0, 1, self.width, self.width + 1].map(|i| f64::from(self.heights[first + i]));
        let (u, v) = (at.x - at.x as usize as f64, at.y - at.y as usize as f64);
        let [one, other] = [u.min(v), (u + v - 1.0).max(0.0)]
            .map(|crease| a + (b - a) * u + (c - a) * v + (a - b - c + d) * crease);
        (!one.is_nan()).then(|| [one.min(other), one.max(other)])
    }
}

impl Picture {
    pub fn focal_px(&self) -> f64 {
        f64::from(self.size.y) / 2.0 / 30_f64.to_radians().tan()
    }

    /// Each pixel's ray, one metre deep, and the depth drawn there.
    fn rays(&self) -> impl ParallelIterator<Item = (DVec3, f64)> {
        let forward = (self.pose.target - self.pose.eye).normalize();
        let right = forward.cross(DVec3::Y).normalize_or(DVec3::X);
        let (up, focal_px, size) = (right.cross(forward), self.focal_px(), self.size);
        self.depth_m.par_iter().enumerate().map(move |(i, &depth)| {
            let pixel = UVec2::new(i as u32 % size.x, i as u32 / size.x).as_dvec2() + 0.5
                - size.as_dvec2() / 2.0;
            (forward + (right * pixel.x - up * pixel.y) / focal_px, f64::from(depth))
        })
    }

    /// How many pixels a point is above the surface, or under it.
    fn clearance_px(&self, truth: &Truth, offset: DVec3) -> Option<f64> {
        let [low, high] = truth.range((self.pose.eye + offset).xz())?.map(|y| y - self.pose.eye.y);
        let (across, surface) = (offset.xz().length(), offset.y.clamp(low, high));
        Some(
            self.focal_px()
                * (across * (offset.y - surface)).atan2(across * across + offset.y * surface),
        )
    }

    pub fn ground_pixels(&self) -> usize {
        self.depth_m.iter().filter(|depth| depth.is_finite()).count()
    }

    /// The largest error of a drawn point.
    pub fn error_px(&self, truth: &Truth) -> f64 {
        let drawn = self.rays().filter(|(_, depth)| depth.is_finite());
        drawn
            .filter_map(|(ray, depth)| self.clearance_px(truth, ray * depth))
            .map(f64::abs)
            .reduce(|| 0.0, f64::max)
    }

    /// Whether a stretch of a ray passes over a hole, whose outline is drawn to within 2 px.
    fn passes_a_hole(&self, truth: &Truth, ray: DVec3, [from, to]: [f64; 2]) -> bool {
        let step = truth.spacing_m.min_element() / 2.0 / ray.length();
        (0..((to - from) / step) as u32 + 2).any(|i| {
            let offset = ray * (from + f64::from(i) * step);
            let (at, reach_m) =
                ((self.pose.eye + offset).xz(), 2.0 * offset.length() / self.focal_px());
            let around =
                (0..9).map(|i| at + DVec2::new((i % 3 - 1).into(), (i / 3 - 1).into()) * reach_m);
            let inside = |at: &DVec2| {
                (at.cmpge(DVec2::ZERO) & at.cmplt(truth.cells * truth.spacing_m)).all()
            };
            around.filter(inside).any(|at| truth.range(at).is_none())
        })
    }

    /// Pixels whose ray goes from clearly above the surface to clearly under it before it meets
    /// anything drawn: a crack, or ground that was wrongly culled.
    pub fn leaks(&self, truth: &Truth, error_px: f64) -> usize {
        let furthest = self.pose.eye.length() + 2.0 * (truth.cells * truth.spacing_m).length();
        let leaks = |&(ray, depth): &(DVec3, f64)| {
            let mut last_above = None;
            let mut distance = truth.spacing_m.min_element() / 4.0;
            while distance < depth.min(furthest) {
                match (self.clearance_px(truth, ray * distance), last_above) {
                    (Some(clearance), Some(from)) if clearance < -error_px => {
                        return !self.passes_a_hole(truth, ray, [from, distance]);
                    }
                    (Some(clearance), _) if clearance > error_px => last_above = Some(distance),
                    (Some(_), _) => {}
                    (None, _) => last_above = None,
                }
                distance *= 1.2;
            }
            false
        };
        self.rays().filter(leaks).count()
    }
}
