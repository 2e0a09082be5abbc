//! The globe, judged against positions that PROJ computes.

mod commands;
mod drawing;
mod queries;

use std::fmt::Write;
use std::path::PathBuf;
use std::process::Command;

use geomip::glam::{DVec2, DVec3, UVec2};
use geomip::{Globe, Renderer, RendererBuilder, Terrain};

use crate::picture::{GPU, RoundTruth, SIZE, Studio, ridges_m, write_grid, write_world};

const MOON: &str = "+proj=longlat +R=1737400";

/// From coordinates and heights in a system to metres from the body's centre, by PROJ. The heights
/// stay as they are where a datum is shifted.
fn by_proj(system: &str, points: impl Iterator<Item = DVec3>) -> Vec<DVec3> {
    let body = system
        .split_once("+R=")
        .map_or("+datum=WGS84".into(), |(_, radius)| format!("+R={radius}"));
    let transform = |points: &[DVec3], from: &str, to: &str| {
        let (file, mut text) = (tempfile::NamedTempFile::new().unwrap(), String::new());
        points.iter().for_each(|it| writeln!(text, "{} {} {}", it.x, it.y, it.z).unwrap());
        std::fs::write(&file, text).unwrap();
        let mut command = Command::new("gdaltransform");
        command.args(["-s_srs", from, "-t_srs", to]).stdin(file.reopen().unwrap());
        let output = command.output().expect("gdaltransform, which scripts/test installs").stdout;
        let numbers: Vec<f64> = String::from_utf8(output)
            .unwrap()
            .split_whitespace()
            .map(|it| it.parse().unwrap())
            .collect();
        assert_eq!(numbers.len(), 3 * points.len());
        numbers.chunks(3).map(DVec3::from_slice).collect::<Vec<_>>()
    };
    let (points, degrees) = (Vec::from_iter(points), format!("+proj=longlat {body}"));
    let places =
        transform(&Vec::from_iter(points.iter().map(|it| it.with_z(0.0))), system, &degrees);
    let raised: Vec<_> = places.iter().zip(points).map(|(place, it)| place.with_z(it.z)).collect();
    transform(&raised, &degrees, &format!("+proj=geocent {body}"))
}

/// A generated grid in a file.
struct Site {
    _folder: tempfile::TempDir,
    file: PathBuf,
    system: &'static str,
    terrain: Terrain,
    is_world: bool,
}

impl Site {
    fn world(columns: u32, system: &'static str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let file = write_world(folder.path(), columns, system).unwrap();
        Self {
            terrain: Terrain::open(&file).unwrap(),
            _folder: folder,
            file,
            system,
            is_world: true,
        }
    }

    /// With ridges up to `top_m`. They go round the body if the grid `is_world`.
    fn new(
        size: [u32; 2],
        place @ (.., system): ([f64; 2], f64, &'static str),
        top_m: f64,
        is_world: bool,
    ) -> Self {
        let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(5));
        let height_m = |i: u32| {
            let share = UVec2::new(i % size[0], i / size[0]).as_dvec2()
                / (UVec2::from(size) - 1).as_dvec2();
            let (sine, cosine) = (share.y * std::f64::consts::PI).sin_cos();
            let round = (DVec2::from_angle(share.x * std::f64::consts::TAU) * sine).extend(cosine);
            ridges_m(if is_world { round } else { share.extend(0.3) * 3.0 }, top_m, &mut random)
        };
        let heights: Vec<_> = (0..size[0] * size[1]).map(height_m).collect();
        let file = write_grid(folder.path(), (size, &heights), place).unwrap();
        Self { terrain: Terrain::open(&file).unwrap(), _folder: folder, file, system, is_world }
    }

    fn globe(&self, exaggeration: f64) -> Globe {
        self.terrain.globe().unwrap().exaggerated(exaggeration)
    }

    fn points(&self, exaggeration: f64) -> Vec<DVec3> {
        let (georef, width) = (self.terrain.georef().unwrap(), self.terrain.width());
        let heights: Vec<f32> = bytemuck::pod_collect_to_vec(&std::fs::read(&self.file).unwrap());
        let point = |(height_m, i): (f32, u32)| {
            let place = georef.origin + georef.step * UVec2::new(i % width, i / width).as_dvec2();
            place.extend(f64::from(height_m) * exaggeration)
        };
        by_proj(self.system, heights.into_iter().zip(0..).map(point))
    }

    fn truth(&self, exaggeration: f64) -> RoundTruth {
        RoundTruth::new(
            &self.terrain,
            self.globe(exaggeration),
            self.points(exaggeration),
            self.is_world,
        )
        .unwrap()
    }

    fn packed(&self) -> Terrain {
        let (options, pack) = (Default::default(), self.file.with_extension("gmip"));
        Terrain::pack(&[&self.file], &options, pack, |_| std::ops::ControlFlow::Continue(()))
            .unwrap()
    }

    fn studio(&self) -> Studio {
        self.studio_of(Renderer::builder(&self.terrain))
    }

    fn studio_of(&self, builder: RendererBuilder) -> Studio {
        Studio::on_globe(&GPU, builder, self.globe(1.0), SIZE).unwrap()
    }
}
