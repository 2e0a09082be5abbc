//! `geomip mesh`: exports a mesh.

use std::path::PathBuf;
use std::time::Instant;

use geomip::{MeshFormat, MeshOptions};

use crate::reading::Reading;
use crate::{Outcome, bad_usage};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("fineness").required(true).multiple(true))]
pub struct Args {
    #[command(flatten)]
    reading: Reading,
    /// The mesh: .ply, .obj, .stl or .glb
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The largest vertical distance between the mesh and any sample
    #[arg(long, value_name = "METRES", group = "fineness", value_parser = not_negative)]
    max_error: Option<f64>,
    /// The most triangles of the surface
    #[arg(long, value_name = "N", group = "fineness")]
    max_triangles: Option<u32>,
    /// Multiplies the heights
    #[arg(long, value_name = "K", default_value_t = 1.0, value_parser = positive)]
    exaggeration: f64,
    /// Closes the mesh with walls and a base, for 3D printing
    #[arg(long)]
    solid: bool,
    /// The solid's thickness under its lowest point [default: 2% of the longer side]
    #[arg(long, value_name = "METRES", requires = "solid", value_parser = positive)]
    base: Option<f64>,
    /// Prints one JSON object
    #[arg(long)]
    json: bool,
}

fn not_negative(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok().filter(|number| (0.0..f64::INFINITY).contains(number));
    number.ok_or("expected a number, 0 or more")
}

fn positive(text: &str) -> Result<f64, &'static str> {
    not_negative(text).ok().filter(|&number| number > 0.0).ok_or("expected a number above 0")
}

pub fn run(args: &Args) -> Outcome {
    MeshFormat::from_path(&args.output).map_err(bad_usage)?;
    let terrain = args.reading.open()?;
    let start = Instant::now();
    let mut options = MeshOptions::default()
        .max_error_m(args.max_error.unwrap_or(0.0))
        .exaggeration(args.exaggeration);
    if let Some(triangles) = args.max_triangles {
        options = options.max_triangles(triangles);
    }
    let mut mesh = terrain.mesh(&options)?;
    if args.solid {
        mesh = mesh.solid(args.base);
    }
    let seconds = start.elapsed().as_secs_f64();
    mesh.save(&args.output)?;

    let (vertices, triangles) = (mesh.vertices().len(), mesh.triangles().len());
    let max_error = mesh.max_error_m();
    if args.max_triangles.is_some() && args.max_error.is_some_and(|limit| max_error > limit) {
        eprintln!("warning: --max-triangles was reached before --max-error");
    }
    if args.json {
        let report = serde_json::json!({
            "vertices": vertices,
            "triangles": triangles,
            "max_error": max_error,
            "seconds": seconds,
        });
        println!("{report}");
    } else {
        println!(
            "{}: {vertices} vertices, {triangles} triangles, error {max_error:.3} m, \
             meshed in {seconds:.2} s",
            args.output.display()
        );
    }
    Ok(())
}
