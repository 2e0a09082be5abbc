//! The same measures on the globe.

use std::path::{Path, PathBuf};

use geomip::glam::{DVec2, DVec3, IVec2, UVec2};
use geomip::{
    Camera, GeoPose, Globe, Gpu, Locator, Morph, ReadError, RenderError, Renderer, Terrain,
};
use rayon::prelude::*;

use super::picture::Picture;
use super::studio::Studio;

/// The full-resolution surface on the globe: flat triangles between the samples.
pub struct RoundTruth {
    globe: Globe,
    /// It only says which triangles to try.
    locator: Locator,
    spacing_m: DVec2,
    size: IVec2,
    points: Vec<DVec3>,
    /// Of a world.
    poles: Option<[DVec3; 2]>,
}

impl RoundTruth {
    /// `points` are its samples row by row, from the body's centre. A terrain that `is_world` is
    /// closed at its seam and its poles.
    pub fn new(
        terrain: &Terrain,
        globe: Globe,
        points: Vec<DVec3>,
        is_world: bool,
    ) -> Result<Self, ReadError> {
        let pole = |latitude| {
            Ok(globe.position_m(0.0, latitude, globe.height_at(0.0, latitude)?.unwrap_or(f64::NAN)))
        };
        let poles = if is_world { Some([pole(90.0)?, pole(-90.0)?]) } else { None };
        let locator = terrain.locator().expect("a terrain with a globe has a known system");
        let size = UVec2::new(terrain.width(), terrain.height()).as_ivec2();
        Ok(Self { globe, locator, spacing_m: terrain.spacing_m(), size, points, poles })
    }

    fn point(&self, at: IVec2) -> Option<DVec3> {
        let column = if self.poles.is_some() { at.x.rem_euclid(self.size.x) } else { at.x };
        match (0..self.size.y).contains(&at.y) {
            true => (0..self.size.x)
                .contains(&column)
                .then(|| self.points[(at.y * self.size.x + column) as usize]),
            false => Some(self.poles?[usize::from(at.y > 0)]),
        }
    }

    fn sample(&self, lon_lat: DVec2) -> Option<DVec2> {
        Some(self.locator.position_m(lon_lat.x, lon_lat.y)? / self.spacing_m)
    }

    /// The nearest point along the normal, on either way to split the cell, or between the two.
    fn surface(&self, point: DVec3) -> Option<(DVec3, DVec3)> {
        let lon_lat = self.globe.locate(point).0;
        let (up, cell) = (
            self.globe.world_from_local(lon_lat.x, lon_lat.y).y_axis,
            self.sample(lon_lat)?.floor().as_ivec2(),
        );
        let cell = cell.with_y(cell.y.clamp(-1, self.size.y - 1));
        let rise_m = |[a, b, c]: [DVec3; 3]| {
            let shares =
                [[a, b], [b, c], [c, a]].map(|[from, to]| (to - from).cross(point - from).dot(up));
            let normal = (b - a).cross(c - a);
            (shares.iter().all(|&share| share >= 0.0) && normal.dot(up) > 0.0)
                .then(|| (a - point).dot(normal) / up.dot(normal))
        };
        let in_cell = |step: IVec2| {
            let corner = |x, z| self.point(cell + step + IVec2::new(x, z));
            let [a, b, c, d] = [corner(0, 0)?, corner(1, 0)?, corner(0, 1)?, corner(1, 1)?];
            let one = rise_m([a, c, d]).or_else(|| rise_m([a, d, b]));
            let other = rise_m([a, c, b]).or_else(|| rise_m([b, c, d]));
            let [one, other] = [one.or(other)?, other.or(one)?];
            Some(0_f64.clamp(one.min(other), one.max(other)))
        };
        let mut steps =
            [0, -1, 1].into_iter().flat_map(|z| [0, -1, 1, -2, 2].map(|x| IVec2::new(x, z)));
        Some((point + up * steps.find_map(in_cell)?, up))
    }

    /// How many pixels a point is above the surface, or under it.
    fn clearance_px(&self, picture: &Picture, point: DVec3) -> Option<f64> {
        let (surface, up) = self.surface(point)?;
        let [drawn, truly] = [point, surface].map(|it| it - picture.pose.eye);
        let angle = drawn.cross(truly).length().atan2(drawn.dot(truly));
        Some((picture.focal_px() * angle).copysign((point - surface).dot(up)))
    }

    /// The largest error of a drawn point.
    pub fn error_px(&self, picture: &Picture) -> f64 {
        let camera = self.globe.camera(picture.pose, picture.size);
        let error_px = |(i, &depth_m): (usize, &f32)| {
            Some(
                self.clearance_px(
                    picture,
                    camera.eye() + deep_ray(&camera, i) * f64::from(depth_m),
                )?
                .abs(),
            )
        };
        let drawn =
            picture.depth_m.par_iter().enumerate().filter(|(_, depth_m)| depth_m.is_finite());
        drawn.filter_map(error_px).reduce(|| 0.0, f64::max)
    }

    /// Pixels whose ray goes clearly under the surface before it meets anything drawn. It follows
    /// those that are deeper than their neighbours, as a crack is, and a lattice of the others.
    pub fn leaks(&self, picture: &Picture, error_px: f64) -> usize {
        let (camera, width) =
            (self.globe.camera(picture.pose, picture.size), picture.size.x as usize);
        let is_suspect = |&(i, &depth_m): &(usize, &f32)| {
            let mut around =
                [i.wrapping_sub(1), i + 1, i.wrapping_sub(width), i + width].into_iter();
            i % 7 + i / width % 7 == 0
                || around.any(|j| picture.depth_m.get(j).is_some_and(|other| depth_m > 1.2 * other))
        };
        let leaks = |&(i, &depth_m): &(usize, &f32)| {
            let ray = deep_ray(&camera, i);
            let hit = self
                .globe
                .raycast(camera.eye(), ray, f64::from(depth_m) * ray.length())
                .ok()
                .flatten();
            hit.filter(|hit| hit.normal.dot(ray) < 0.0 && self.is_inland(hit.point)).is_some_and(
                |hit| {
                    let depths_m = (0..20)
                        .map(|k| hit.distance_m / ray.length() * (1.0 + 0.002 * 1.5_f64.powi(k)));
                    let mut points = depths_m
                        .take_while(|&it| it < depth_m.into())
                        .map(|it| camera.eye() + ray * it);
                    points.any(|point| {
                        self.clearance_px(picture, point).is_some_and(|px| px < -error_px)
                    })
                },
            )
        };
        picture.depth_m.par_iter().enumerate().filter(is_suspect).filter(leaks).count()
    }

    /// Away from an open edge, whose outline is drawn with straight lines.
    fn is_inland(&self, point: DVec3) -> bool {
        let off_middle =
            |sample: DVec2| (sample / (self.size - 1).as_dvec2() - 0.5).abs().max_element();
        self.poles.is_some()
            || self.sample(self.globe.locate(point).0).is_some_and(|it| off_middle(it) < 0.47)
    }
}

/// A pixel's ray, one metre deep.
fn deep_ray(camera: &Camera, pixel: usize) -> DVec3 {
    let size = camera.size_px();
    let ray = camera.ray(UVec2::new(pixel as u32 % size.x, pixel as u32 / size.x).as_dvec2() + 0.5);
    ray / ray.dot(camera.ray(size.as_dvec2() / 2.0))
}

/// Writes a grid in a coordinate system, from its north-west sample on, and returns its file.
pub fn write_grid(
    folder: &Path,
    ([width, height], heights): ([u32; 2], &[f32]),
    ([x, y], step, system): ([f64; 2], f64, &str),
) -> std::io::Result<PathBuf> {
    let header = format!(
        "NCOLS {width}\nNROWS {height}\nNBITS 32\nPIXELTYPE FLOAT\nBYTEORDER I\nULXMAP {x}\nULYMAP {y}\nXDIM {step}\nYDIM {step}\n"
    );
    let file = folder.join("grid.bil");
    std::fs::write(file.with_extension("hdr"), header)?;
    std::fs::write(file.with_extension("prj"), system)?;
    std::fs::write(&file, Vec::from_iter(heights.iter().flat_map(|it| it.to_le_bytes())))?;
    Ok(file)
}

/// Ridges of all sizes up to `top_m`, and a few spikes, on a unit sphere.
pub fn ridges_m(at: DVec3, top_m: f64, random: &mut fastrand::Rng) -> f32 {
    let octave = |n: i32| {
        let across = DVec2::from_angle(2.4 * f64::from(n)).extend((1.3 * f64::from(n)).cos());
        (at.dot(across) * 3.0 * 1.5_f64.powi(n)).sin().abs() * 0.7_f64.powi(n)
    };
    let spike = if random.u32(..1500) == 0 { random.f64() - 0.5 } else { 0.0 };
    (top_m * ((0..9).map(octave).sum::<f64>() / 2.0 + spike + 0.01 * random.f64() - 0.8)) as f32
}

/// A world of so many columns that has a gap at 180° and stops half a cell short of the poles.
pub fn write_world(folder: &Path, columns: u32, system: &str) -> std::io::Result<PathBuf> {
    let (step, size, mut random) =
        (360.0 / f64::from(columns), [columns, columns / 2], fastrand::Rng::with_seed(2));
    let height_m = |i: u32| {
        let at = (UVec2::new(i % columns, i / columns).as_dvec2() + 0.5) * step.to_radians();
        ridges_m((DVec2::from_angle(at.x) * at.y.sin()).extend(at.y.cos()), 2e4, &mut random)
    };
    let heights: Vec<_> = (0..size[0] * size[1]).map(height_m).collect();
    write_grid(folder, (size, &heights), ([step / 2.0 - 180.0, 90.0 - step / 2.0], step, system))
}

/// Eight rows of a world with cells of 30 seconds, from 47.25° N down.
pub fn write_ring(folder: &Path) -> std::io::Result<PathBuf> {
    let (size, step) = ([43200, 8], 1.0 / 120.0);
    let height_m =
        |i: u32| 900.0 + 60.0 * (f64::from(i % size[0]) * step * 10.0).to_radians().sin() as f32;
    let heights: Vec<_> = (0..size[0] * size[1]).map(height_m).collect();
    write_grid(folder, (size, &heights), ([step / 2.0 - 180.0, 47.25], step, "EPSG:4326"))
}

/// Along and across the seam, over both poles, and from 2 m above the ground to 50,000 km.
pub fn world_poses(globe: &Globe) -> Result<Vec<GeoPose>, ReadError> {
    let poses = [
        [179.9, 12.0, 2.0, 80.0, -10.0],
        [-180.0, -31.0, 6e4, 0.0, -25.0],
        [177.0, 48.0, 9e5, 135.0, -55.0],
        [40.0, 88.5, 3e4, 5.0, -20.0],
        [10.0, -90.0, 1.5e6, 45.0, -90.0],
        [-170.0, 35.0, 5e7, 20.0, -90.0],
    ];
    let over_ground = |[longitude, latitude, clearance_m, heading, pitch]: [f64; 5]| {
        let ground_m = globe.height_at(longitude, latitude)?.unwrap_or_default();
        Ok(GeoPose::new(longitude, latitude, ground_m + clearance_m, heading, pitch))
    };
    poses.into_iter().map(over_ground).collect()
}

/// The largest jump of the ground, in pixels, while the eye creeps across the seam of a world.
/// An observer far above sees the same places before and after.
pub fn largest_round_jump_px(
    gpu: &Gpu,
    terrain: &Terrain,
    morph: Morph,
) -> Result<f64, RenderError> {
    let (globe, size) = (terrain.globe()?, UVec2::new(300, 300));
    let mut studio = Studio::on_globe(gpu, Renderer::builder(terrain), globe.clone(), size)?;
    let observer = globe
        .camera(globe.pose(GeoPose::new(-172.0, 20.0, 3e7, 0.0, -90.0)), size)
        .fov_degrees(5.0);
    let settings = &mut studio.renderer.settings;
    (settings.error_px, settings.morph, settings.observer) = (4.0, morph, Some(observer));
    settings.occlusion = false;
    let (mut before, mut largest) = (Vec::<f32>::new(), 0.0_f64);
    for step in 0..50 {
        let pose =
            globe.pose(GeoPose::new(179.0 + 0.04 * f64::from(step), 20.0, 2.5e5, 90.0, -35.0));
        let after = studio.try_shoot(pose)?;
        for (i, (a, b)) in before
            .iter()
            .zip(&after.depth_m)
            .enumerate()
            .filter(|(_, (a, b))| a != b && (*a + *b).is_finite())
        {
            let [a, b] = [a, b].map(|&depth_m| {
                observer.eye() + deep_ray(&observer, i) * f64::from(depth_m) - pose.eye
            });
            largest = largest.max(after.focal_px() * a.cross(b).length().atan2(a.dot(b)));
        }
        before = after.depth_m;
    }
    Ok(largest)
}

/// How far the ground strays from an even motion, in pixels, while an eye 2 m above it moves a
/// millimetre a frame.
pub fn round_jitter_px(
    studio: &mut Studio,
    globe: &Globe,
    [longitude, latitude]: [f64; 2],
) -> Result<f64, RenderError> {
    let ground_m = globe.height_at(longitude, latitude)?.unwrap_or(f64::NAN);
    let start = globe.pose(GeoPose::new(longitude, latitude, ground_m + 2.0, 70.0, -65.0));
    let step = globe.world_from_local(longitude, latitude) * DVec3::new(1e-3, 0.0, 1e-3);
    let shoot = |by: DVec3| studio.try_shoot(geomip::Pose::new(start.eye + by, start.target + by));
    let pictures = (1..9).map(|i| step * f64::from(i)).map(shoot).collect::<Result<Vec<_>, _>>()?;
    let strays = pictures.windows(3).flat_map(|three| {
        let [a, b, c] = [0, 1, 2].map(|i| &three[i].depth_m);
        (0..a.len()).map(|i| ((a[i] + c[i]) / (2.0 * b[i]) - 1.0).abs())
    });
    Ok(f64::from(strays.max_by(f32::total_cmp).unwrap_or(f32::NAN)) * pictures[0].focal_px())
}
