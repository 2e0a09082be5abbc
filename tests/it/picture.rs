//! Draws frames and judges their depth images against the full-resolution surface.

use std::sync::LazyLock;

use geomip::glam::{DVec2, DVec3, UVec2, Vec3Swizzles};
use geomip::{Camera, FrameStats, Gpu, Offscreen, Pose, Renderer, RendererBuilder, Terrain};
use rayon::prelude::*;

/// With default limits and no feature, and on which any validation error panics.
pub static GPU: LazyLock<Gpu> = LazyLock::new(|| {
    let mut gpu = Gpu::new().unwrap();
    (gpu.device, gpu.queue) =
        pollster::block_on(gpu.adapter.request_device(&Default::default())).unwrap();
    gpu
});

pub const SIZE: UVec2 = UVec2::new(384, 216);

pub struct Studio {
    pub renderer: Renderer,
    pub target: Offscreen,
    pub size: UVec2,
}

impl Studio {
    pub fn new(terrain: &Terrain) -> Self {
        Self::with(&GPU, Renderer::builder(terrain), SIZE)
    }

    pub fn with(gpu: &Gpu, builder: RendererBuilder, size: UVec2) -> Self {
        let target = Offscreen::new(gpu, size).unwrap();
        let mut renderer = builder.build(&gpu.device, &gpu.queue, target.targets()).unwrap();
        renderer.settings.complete = true;
        renderer.settings.shading = geomip::Shading::Plain;
        Self { renderer, target, size }
    }

    pub fn draw(&mut self, pose: Pose) -> FrameStats {
        self.target.render(&mut self.renderer, &Camera::new(pose, self.size)).unwrap();
        self.renderer.finish().unwrap()
    }

    pub fn shoot(&mut self, pose: Pose) -> Picture {
        let stats = self.draw(pose);
        Picture { pose, size: self.size, depth_m: self.target.depth_m().unwrap(), stats }
    }
}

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
            terrain.height_at(at.x, at.y).unwrap().map_or(f32::NAN, |metres| metres * exaggeration)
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

    /// Asserts the promises of a frame.
    pub fn check(&self, truth: &Truth, error_px: f32, what: &str) {
        let what = format!("{what} at {error_px} px from {}", self.pose);
        assert!(self.ground_pixels() > 0, "nothing is drawn: {what}");
        let measured = self.error_px(truth);
        assert!(measured <= error_px.into(), "the error is {measured} px: {what}");
        assert_eq!(self.leaks(truth, error_px.into()), 0, "rays pass through the ground: {what}");
    }
}

/// Low, high, straight down, and from outside.
pub fn poses(terrain: &Terrain, exaggeration: f64) -> [Pose; 4] {
    let (extent, cell) = (terrain.extent_m(), terrain.spacing_m().max_element());
    let top = f64::from(terrain.statistics().max_m) * exaggeration;
    let over = |x: f64, z: f64, clearance: f64| {
        let ground = terrain.height_at(x * extent.x, z * extent.y).unwrap();
        DVec3::new(
            x * extent.x,
            ground.map_or(top, |y| f64::from(y) * exaggeration) + clearance,
            z * extent.y,
        )
    };
    let (middle, side) = (over(0.52, 0.61, 0.0), extent.max_element());
    let low = over(0.31, 0.83, 1.3 * cell);
    [
        Pose::new(low, low + DVec3::new(0.6, -0.15, -0.5) * cell),
        Pose::new(over(0.9, 0.9, 0.0).with_y(top + 0.2 * side), middle),
        Pose::new(middle.with_y(top + 0.15 * side), middle),
        Pose::new([-0.3 * side, top + 0.02 * side, 1.2 * side], middle),
    ]
}

/// Rolling ground with one-sample spikes and pits and a cliff, partly under sea level.
pub fn hostile(size: [u32; 2], spacing_m: [f64; 2], seed: u64) -> Terrain {
    let mut random = fastrand::Rng::with_seed(seed);
    let cell = spacing_m[0].min(spacing_m[1]) as f32;
    let height = |i: u32| {
        let (x, z) = ((i % size[0]) as f32, (i / size[0]) as f32);
        let hills = 9.0 * (x * 0.031).sin() * (z * 0.023).cos() + 1.5 * (x * 0.17 + z * 0.11).sin();
        let cliff = if x + 0.37 * z > 0.6 * size[0] as f32 { 6.0 } else { 0.0 };
        let spike = if random.u32(..1500) == 0 { 16.0 * random.f32() - 8.0 } else { 0.0 };
        cell * (hills + cliff + spike + 0.1 * random.f32() - 3.0)
    };
    Terrain::from_heights(size, spacing_m, (0..size[0] * size[1]).map(height).collect::<Vec<_>>())
        .unwrap()
}
