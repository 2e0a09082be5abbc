//! `geomip mesh`: exports a mesh.

use std::path::PathBuf;
use std::time::Instant;

use geomip::{Mesh, MeshFormat, MeshOptions, Morph, Settings, Terrain};

use crate::options::ground::Footing;
use crate::options::reading::Reading;
use crate::options::{CameraOptions, DetailOptions, Method, within};
use crate::{Outcome, bad_usage, files};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("fineness").args(["max_error", "max_triangles", "pose", "camera"]).required(true).multiple(true))]
#[command(mut_arg("path", |path| path.hide(true)))]
#[command(mut_arg("max_triangles", |limit| limit.value_parser(clap::value_parser!(u32)).help("The most triangles of the surface")))]
pub struct Args {
    /// The mesh: .ply, .obj, .stl or .glb
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The largest vertical distance between the mesh and any sample
    #[arg(long, value_name = "METRES", conflicts_with_all = ["pose", "camera", "error", "pdt_perimeter"], allow_negative_numbers = true, value_parser = not_negative)]
    max_error: Option<f64>,
    /// Multiply all heights; a pose is in the exaggerated scene
    #[arg(long, value_name = "K", default_value_t = 1.0, allow_negative_numbers = true, value_parser = within(0.001, 10000.0))]
    exaggeration: f64,
    /// Close the mesh with walls and a base, for 3D printing
    #[arg(long)]
    solid: bool,
    /// The solid's thickness under its lowest point [default: 2% of the longer side]
    #[arg(long, value_name = "METRES", requires = "solid", allow_negative_numbers = true, value_parser = positive)]
    base: Option<f64>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    camera: CameraOptions,
    #[command(flatten)]
    detail: DetailOptions,
}

fn not_negative(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok().filter(|number| (0.0..f64::INFINITY).contains(number));
    number.ok_or("expected a number, 0 or more")
}

fn positive(text: &str) -> Result<f64, &'static str> {
    not_negative(text).ok().filter(|&number| number > 0.0).ok_or("expected a number above 0")
}

impl Args {
    fn settings(&self) -> Outcome<Settings> {
        let mut settings = Settings::default();
        settings.error_px = self.detail.error as f32;
        settings.exaggeration = self.exaggeration as f32;
        settings.max_triangles = self.detail.max_triangles;
        // A clock has nothing to wait for in a single view.
        settings.morph = if Morph::from(self.detail.morph) == Morph::Distance {
            Morph::Distance
        } else {
            Morph::Off
        };
        settings.check().map_err(bad_usage)?;
        Ok(settings)
    }

    fn static_mesh(&self, terrain: &Terrain) -> Outcome<Mesh> {
        if matches!(self.detail.method, Some(Method::Geomip | Method::Full)) {
            eprintln!("note: tiles need a --pose; without one the mesh is an irregular one");
        }
        let mut options = MeshOptions::default()
            .max_error_m(self.max_error.unwrap_or(0.0))
            .exaggeration(self.exaggeration)
            .pyramid(self.detail.method == Some(Method::Pdt));
        if let Some(triangles) = self.detail.max_triangles {
            options = options.max_triangles(triangles);
        }
        Ok(terrain.mesh(&options)?)
    }
}

pub fn run(args: &Args) -> Outcome {
    MeshFormat::from_path(&args.output).map_err(bad_usage)?;
    if args.camera.path.is_some() {
        return Err(bad_usage("a mesh is made for one --pose, not for a --path"));
    }
    let mut camera = args.camera.clone();
    camera.read_poses()?;
    let settings = camera.given.first().map(|_| args.settings()).transpose()?;
    let terrain = args.reading.open()?;
    camera.footing = Footing::flat(&terrain);
    let view = camera.poses()?.first().map(|&pose| camera.at(pose)).zip(settings);
    let start = Instant::now();
    let mut mesh = match view {
        Some((camera, settings)) => args.detail.builder(&terrain).mesh(&camera, &settings)?,
        None => args.static_mesh(&terrain)?,
    };
    if args.solid {
        mesh = mesh.solid(args.base);
    }
    let seconds = start.elapsed().as_secs_f64();
    mesh.save(&args.output)?;

    let (vertices, triangles) = (mesh.vertices().len(), mesh.triangles().len());
    let max_error = mesh.max_error_m();
    if args.detail.max_triangles.is_some() && args.max_error.is_some_and(|limit| max_error > limit)
    {
        eprintln!("warning: --max-triangles was reached before --max-error");
    }
    if args.json {
        let report = serde_json::json!({
            "vertices": vertices,
            "triangles": triangles,
            "max_error": max_error,
            "seconds": seconds,
        });
        files::print(report)
    } else {
        files::print(format!(
            "{}: {vertices} vertices, {triangles} triangles, error {max_error:.3} m, \
             meshed in {seconds:.2} s",
            args.output.display()
        ))
    }
}
