//! `geomip bench`: times a repeatable flight.

use std::path::PathBuf;
use std::time::Instant;

use super::flying::Flying;
use super::pilot::Pilot;
use super::{outputs, pictures, report, trace};
use crate::{Outcome, device, files};

#[derive(clap::Args)]
pub struct Args {
    /// Print one JSON object in the place of the table
    #[arg(long)]
    json: bool,
    /// Keep frames in flight, as a window does, to measure throughput and not latency
    #[arg(long)]
    pipelined: bool,
    /// Write a row for each frame
    #[arg(long, value_name = "OUT.csv")]
    csv: Option<PathBuf>,
    /// Write CPU and GPU tracks in Chrome's trace format, which Perfetto opens
    #[arg(long, value_name = "OUT.json")]
    trace: Option<PathBuf>,
    /// Write one self-contained page with the settings, pictures of the flight and plots
    #[arg(long, value_name = "OUT.html")]
    report: Option<PathBuf>,
    #[command(flatten)]
    flying: Flying,
}

pub fn run(args: &Args) -> Outcome {
    let started = Instant::now();
    let flying = &mut args.flying.checked()?;
    outputs::check(
        flying,
        &[
            ("--csv", "csv", &args.csv),
            ("--trace", "json", &args.trace),
            ("--report", "html", &args.report),
        ],
    )?;
    let terrain = flying.terrain()?;
    let flight = flying.flight(&terrain)?;
    let cameras = flying.cameras(&flight);
    let gpu = device::open()?;
    let mut pilot = Pilot::new(&gpu, flying, &terrain, &cameras, started.elapsed())?;
    match args.pipelined {
        true => pilot.fly_pipelined(&gpu.queue, &cameras)?,
        false => cameras.iter().try_for_each(|camera| pilot.fly(camera))?,
    }

    let run = &pilot.run;
    flying.note_if_lost(&terrain, &flight, run.frames[0].stats.triangles);
    run.print(args.json.then(|| run.json()), &format!("{}\n{}", run.table(), run.totals()))?;
    if let Some(path) = &args.csv {
        files::write(path, run.csv().as_bytes())?;
    }
    if let Some(path) = &args.trace {
        files::write(path, trace::trace(run).to_string().as_bytes())?;
    }
    if let Some(path) = &args.report {
        let run = run.clone();
        let pictures = pictures::take(&mut pilot, flying, &terrain, &flight)?;
        files::write(path, report::bench(&run, flying, &terrain, &pictures).as_bytes())?;
    }
    Ok(())
}
