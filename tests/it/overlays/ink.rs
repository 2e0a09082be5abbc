//! Finds a magenta line in a picture, and where PROJ says that it should be.

use std::fmt::Write;
use std::process::Command;

use geomip::Camera;
use geomip::glam::{DVec2, DVec3, UVec2};

/// How much of each pixel an overlay without green covers.
pub struct Ink {
    pub size: UVec2,
    pub shares: Vec<f64>,
}

impl Ink {
    /// From the RGBA bytes of a picture without the overlay and with it.
    pub fn between(size: UVec2, bare: &[u8], inked: &[u8]) -> Self {
        let share = |(bare, inked): (&[u8], &[u8])| {
            (f64::from(bare[1]) - f64::from(inked[1])) / f64::from(bare[1].max(1))
        };
        Self { size, shares: bare.chunks(4).zip(inked.chunks(4)).map(share).collect() }
    }

    /// Interpolated between the pixels' centres.
    pub fn at(&self, at_px: DVec2) -> f64 {
        let (first, rest) = ((at_px - 0.5).as_uvec2(), (at_px - 0.5).fract());
        let share = |x, y| self.shares[((first.y + y) * self.size.x + first.x + x) as usize];
        let row = |y| share(0, y) * (1.0 - rest.x) + share(1, y) * rest.x;
        row(0) * (1.0 - rest.y) + row(1) * rest.y
    }

    /// How far the middle of the ink lies beside a point of a line, and its width. `None` near the
    /// picture's edge.
    pub fn across(&self, at_px: DVec2, along: DVec2) -> Option<[f64; 2]> {
        at_px.min(self.size.as_dvec2() - at_px).cmpgt(DVec2::splat(9.0)).all().then(|| {
            let steps = (-28..=28).map(|step| f64::from(step) / 4.0);
            let shares = steps
                .map(|way| DVec2::new(way, 1.0) * self.at(at_px + along.normalize().perp() * way));
            let sums = shares.sum::<DVec2>();
            [(sums.x / sums.y).abs(), sums.y / 4.0]
        })
    }
}

pub fn pixel(camera: &Camera, point: DVec3) -> DVec2 {
    let clip = camera.clip_from_world().project_point3(point);
    (DVec2::new(clip.x, -clip.y) + 1.0) / 2.0 * camera.size_px().as_dvec2()
}

/// From WGS 84's longitude, latitude and height to another system.
pub fn by_proj(system: &str, points: &[DVec3]) -> Vec<DVec3> {
    let (file, mut text) = (tempfile::NamedTempFile::new().unwrap(), String::new());
    points.iter().for_each(|it| writeln!(text, "{} {} {}", it.x, it.y, it.z).unwrap());
    std::fs::write(&file, text).unwrap();
    let mut command = Command::new("gdaltransform");
    command.args(["-s_srs", "EPSG:4326", "-t_srs", system]).stdin(file.reopen().unwrap());
    let output = command.output().expect("gdaltransform, which scripts/test installs").stdout;
    let numbers = String::from_utf8(output).unwrap();
    let numbers: Vec<f64> = numbers.split_whitespace().map(|it| it.parse().unwrap()).collect();
    assert_eq!(numbers.len(), 3 * points.len());
    numbers.chunks(3).map(DVec3::from_slice).collect()
}

/// GeoJSON of a magenta line that is 4 px wide.
pub fn magenta_line(places: &[DVec2]) -> String {
    let coordinates: Vec<_> = places.iter().map(DVec2::to_array).collect();
    serde_json::json!({
        "type": "Feature",
        "properties": { "stroke": "#f0f", "stroke-width": 4 },
        "geometry": { "type": "LineString", "coordinates": coordinates },
    })
    .to_string()
}
