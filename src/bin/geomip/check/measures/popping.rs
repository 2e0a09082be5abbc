//! Measures how far the ground jumps while the eye creeps forward.

use geomip::glam::{DVec2, DVec3, UVec2};
use geomip::{Camera, Gpu, Morph, Pose, ReadError, RenderError, Renderer, Terrain};

use super::studio::Studio;

/// The largest jump of the ground, in pixels, over steps of 4 m. An observer far above sees the
/// same places before and after, so the difference in depth is the difference in height.
pub fn largest_jump_px(gpu: &Gpu, morph: Morph) -> Result<f64, RenderError> {
    let terrain = ridges()?;
    let size = UVec2::new(360, 360);
    let (centre, span_m, altitude_m) = (DVec2::new(10_000.0, 10_000.0), 8000.0, 2e5);
    let above = Pose::new([centre.x, altitude_m, centre.y], [centre.x, 0.0, centre.y]);
    let mut studio = Studio::open(gpu, Renderer::builder(&terrain), size)?;
    let eye_y = f64::from(terrain.height_at(6600.0, 10_000.0)?.unwrap_or_default()) + 150.0;
    // The eye's own picture is 720 pixels high.
    let (focal_px, error_px) = (360.0 / 30_f64.to_radians().tan(), 8.0 * 360.0 / 720.0);
    let settings = &mut studio.renderer.settings;
    (settings.error_px, settings.morph) = (error_px, morph);
    settings.occlusion = false;
    settings.observer =
        Some(Camera::new(above, size).fov_degrees((span_m / altitude_m).to_degrees()));
    let (mut before, mut largest) = (Vec::<f32>::new(), 0.0_f64);
    for step in 0..60 {
        let eye = DVec3::new(6500.0 + 4.0 * f64::from(step), eye_y, 10_000.0);
        let after = studio.try_shoot(Pose::new(eye, eye + DVec3::new(1.0, -0.3, 0.0)))?.depth_m;
        for (i, (a, b)) in
            before.iter().zip(&after).enumerate().filter(|(_, (a, b))| (*a + *b).is_finite())
        {
            let pixel = UVec2::new(i as u32 % size.x, i as u32 / size.x).as_dvec2() + 0.5;
            let across = (centre + (pixel / size.as_dvec2() - 0.5) * span_m)
                .distance(DVec2::new(eye.x, eye.z));
            let [a, b] = [a, b].map(|&depth| (altitude_m - f64::from(depth) - eye.y).atan2(across));
            largest = largest.max(focal_px * (a - b).abs());
        }
        before = after;
    }
    Ok(largest)
}

fn ridges() -> Result<Terrain, ReadError> {
    let height = |i: u32| {
        let at = DVec2::new((i % 257).into(), (i / 257).into());
        let octave = |n: i32| {
            (at.dot(DVec2::from_angle(2.4 * f64::from(n))) * 0.02 * 1.5_f64.powi(n)).sin().abs()
                * 0.62_f64.powi(n)
        };
        500.0 * (0..11).map(octave).sum::<f64>() as f32
    };
    Terrain::from_heights([257, 257], [80.0; 2], (0..257 * 257).map(height).collect::<Vec<_>>())
}
