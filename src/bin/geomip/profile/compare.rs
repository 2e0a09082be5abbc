//! `geomip compare`: selection on the CPU and on the GPU, over the same flight.

use std::path::PathBuf;
use std::time::Instant;

use super::agreement::Agreement;
use super::comparison::Comparison;
use super::flying::Flying;
use super::sweep::{Sweep, Sweeping};
use super::{outputs, report};
use crate::options::{Method, within};
use crate::{Outcome, bad_usage, device, files};

#[derive(clap::Args)]
#[command(mut_arg("select", |arg| arg.hide(true)))]
#[command(mut_arg("occlusion", |arg| arg.default_value("off")))]
pub struct Args {
    /// Print one JSON object in the place of the tables
    #[arg(long)]
    json: bool,
    /// Write one self-contained page with the results and their plots
    #[arg(long, value_name = "OUT.html")]
    report: Option<PathBuf>,
    /// Give the CPU path another tolerance, to see that a comparison can fail
    #[arg(long, value_name = "PX", allow_negative_numbers = true, value_parser = within(0.001, 10000.0))]
    cpu_error: Option<f64>,
    #[command(flatten)]
    sweeping: Sweeping,
    #[command(flatten)]
    flying: Flying,
}

pub fn run(args: &Args) -> Outcome {
    let started = Instant::now();
    let flying = &args.flying;
    if !matches!(flying.drawing.detail.method, None | Some(Method::Geomip | Method::Full)) {
        return Err(bad_usage(
            "--method: only geomip and full select tiles, on the CPU or the GPU",
        ));
    }
    let flying = &mut flying.checked()?;
    outputs::check(flying, &[("--report", "html", &args.report)])?;
    if args.sweeping.sweep {
        return sweep(args, &Sweep::fly(&args.sweeping, flying, args.cpu_error)?);
    }
    let terrain = flying.terrain()?;
    let flight = flying.flight(&terrain)?;
    let gpu = device::open()?;
    let (comparison, mut pilot) =
        Comparison::fly(&gpu, flying, args.cpu_error, &terrain, &flight, started)?;
    flying.note_if_lost(&terrain, &flight, comparison.gpu.frames[0].stats.triangles);
    let agreement = &comparison.agreement;
    let text = format!("{}\n{}", comparison.table(), agreement.verdict());
    comparison.gpu.print(args.json.then(|| comparison.json()), &text)?;
    if let Some(path) = &args.report {
        let pictures = super::pictures::take(&mut pilot, flying, &terrain, &flight)?;
        files::write(path, report::compare(&comparison, flying, &terrain, &pictures).as_bytes())?;
    }
    conclude(agreement)
}

fn sweep(args: &Args, sweep: &Sweep) -> Outcome {
    sweep.first_run().print(args.json.then(|| sweep.json()), &sweep.text())?;
    if let Some(path) = &args.report {
        files::write(path, report::sweep(sweep, &args.flying).as_bytes())?;
    }
    conclude(&sweep.agreement)
}

fn conclude(agreement: &Agreement) -> Outcome {
    let Agreement { mismatched_tiles, examples, .. } = agreement;
    if agreement.tiles == 0 {
        eprintln!("warning: the flight never sees the terrain, so no tile was compared");
    }
    if *mismatched_tiles == 0 {
        return Ok(());
    }
    let examples = examples.join("\n  ");
    Err(format!("the CPU and the GPU differ in {mismatched_tiles} tiles, such as\n  {examples}")
        .into())
}
