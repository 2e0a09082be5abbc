//! The pictures of a report: frames of the flight, and its track from above.

use geomip::glam::{DVec2, DVec3, UVec2, Vec3Swizzles};
use geomip::{Camera, GeoPose, Globe, Pose, Terrain};
use image::codecs::jpeg::JpegEncoder;
use image::{DynamicImage, RgbaImage};

use super::flying::Flying;
use super::pilot::Pilot;
use crate::Outcome;

const STILLS: usize = 3;
/// Larger pictures are scaled down to this.
const LONGEST_PX: u32 = 960;

pub struct Picture {
    pub caption: String,
    pub jpeg: Vec<u8>,
    /// To be drawn over it, from 0 to 1 across and down.
    pub track: Vec<DVec2>,
}

/// Draws more frames, so call it once the timed ones are done.
pub fn take(
    pilot: &mut Pilot,
    flying: &Flying,
    terrain: &Terrain,
    flight: &[Pose],
) -> Outcome<Vec<Picture>> {
    let options = &flying.drawing.camera;
    let settings = &mut pilot.renderer.settings;
    (settings.complete, settings.target_fps) = (true, None);
    // A clock would not have caught up with these jumps.
    if settings.morph != geomip::Morph::Off {
        settings.morph = geomip::Morph::Distance;
    }
    let moves = flight.iter().any(|pose| *pose != flight[0]);
    let mut pictures = Vec::new();
    for frame in (0..if moves { flight.len() } else { 1 }).step_by(flight.len().div_ceil(STILLS)) {
        pilot.renderer.settings.error_px = pilot.run.frames[frame].stats.tolerance_px.min(1e4);
        pilot.renderer.settings.sun = flying.drawing.picture.sun_in(frame, flight.len());
        let jpeg = shoot(pilot, &options.at(flight[frame]), options.size)?;
        pictures.push(Picture { caption: format!("Frame {frame}"), jpeg, track: Vec::new() });
    }

    let top_m = f64::from(terrain.statistics().max_m) * flying.drawing.picture.exaggeration;
    let above = match &options.footing.globe {
        Some(globe) => from_orbit(globe, flight, top_m, options.size),
        None => from_above(flight, top_m, options.size),
    };
    if let Some(camera) = above {
        pilot.renderer.settings.observer = None;
        let place = |pose: &Pose| {
            camera.clip_from_world().project_point3(pose.eye).xy() * DVec2::new(0.5, -0.5) + 0.5
        };
        pictures.push(Picture {
            caption: "The flight from above, from the dot".into(),
            jpeg: shoot(pilot, &camera, options.size)?,
            track: flight.iter().map(place).collect(),
        });
    }
    Ok(pictures)
}

/// A camera that sees the whole flight, unless that stays in one place.
fn from_above(flight: &[Pose], top_m: f64, size: UVec2) -> Option<Camera> {
    let eyes = flight.iter().map(|pose| pose.eye);
    let (low, high) = (eyes.clone().reduce(DVec3::min)?, eyes.reduce(DVec3::max)?);
    let span = (high - low).xz() / size.as_dvec2() * f64::from(size.y);
    let middle = low.midpoint(high).with_y(high.y.max(top_m));
    let eye = middle + DVec3::Y * span.max_element();
    (eye != middle).then(|| Camera::new(Pose::new(eye, middle), size))
}

/// The same on the globe, of which it sees one side.
fn from_orbit(globe: &Globe, flight: &[Pose], top_m: f64, size: UVec2) -> Option<Camera> {
    let middle = flight.iter().map(|pose| pose.eye).sum::<DVec3>() / flight.len() as f64;
    let reach_m = flight.iter().map(|pose| pose.eye.distance(middle)).fold(0.0, f64::max);
    let (place, height_m) = globe.locate(middle);
    let pose = GeoPose::new(place.x, place.y, height_m.max(top_m) + 2.5 * reach_m, 0.0, -90.0);
    (reach_m > 1e-3).then(|| globe.camera(globe.pose(pose), size))
}

fn shoot(pilot: &mut Pilot, camera: &Camera, size: UVec2) -> Outcome<Vec<u8>> {
    pilot.draw(camera)?;
    let rgba =
        RgbaImage::from_raw(size.x, size.y, pilot.target.rgba()?).ok_or("a short picture")?;
    let longest = size.max_element().min(LONGEST_PX);
    let rgb = DynamicImage::from(rgba).thumbnail(longest, longest).into_rgb8();
    let mut jpeg = Vec::new();
    JpegEncoder::new_with_quality(&mut jpeg, 85).encode_image(&rgb)?;
    Ok(jpeg)
}
