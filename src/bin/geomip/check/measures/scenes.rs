//! Ground and poses that are hard on the promises.

use geomip::glam::DVec3;
use geomip::{Pose, Terrain};

/// Low, high, straight down, and from outside.
pub fn poses(terrain: &Terrain, exaggeration: f64) -> [Pose; 4] {
    let (extent, cell) = (terrain.extent_m(), terrain.spacing_m().max_element());
    let top = f64::from(terrain.statistics().max_m) * exaggeration;
    let over = |x: f64, z: f64, clearance: f64| {
        let ground = terrain.height_at(x * extent.x, z * extent.y).ok().flatten();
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
        .expect("the size and the spacing are within the limits")
}
