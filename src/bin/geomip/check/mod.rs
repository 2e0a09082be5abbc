//! `geomip check`: tests the promises on this adapter, with no files and no display.

mod checks;
mod globe;
mod measures;

use clap::ValueEnum;
use serde_json::json;

use crate::{Outcome, device, files};
use checks::{Check, Finding};

#[derive(clap::Args)]
pub struct Args {
    /// Run only these [default: all]
    #[arg(value_enum, value_name = "CHECK")]
    only: Vec<Check>,
    /// Plant in each check the fault that it looks for, to see that it can fail
    #[arg(long)]
    plant_faults: bool,
    /// Print one JSON object in the place of the lines
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Outcome {
    let gpu = device::open()?;
    let adapter = gpu.adapter.get_info();
    let (version, system) = (env!("CARGO_PKG_VERSION"), std::env::consts::OS);
    let say = |line: String| if args.json { Ok(()) } else { files::print(line) };
    say(format!("geomip {version} on {system} {}", std::env::consts::ARCH))?;
    say(format!("adapter: {} ({:?}, {})", adapter.name, adapter.device_type, adapter.backend))?;
    let driver = format!("{} {}", adapter.driver, adapter.driver_info).trim().to_owned();
    say(format!("driver:  {driver}"))?;

    let (mut results, mut failed) = (Vec::new(), Vec::new());
    for check in if args.only.is_empty() { Check::value_variants() } else { &args.only } {
        let name = format!("{check:?}").to_lowercase();
        let Finding { passed, detail } = (check.run(&gpu, args.plant_faults))
            .unwrap_or_else(|error| Finding { passed: false, detail: error.to_string() });
        say(format!("{} {name:<11}{detail}", if passed { "ok    " } else { "FAILED" }))?;
        results.push(json!({ "name": name, "passed": passed, "detail": detail }));
        failed.extend((!passed).then_some(name));
    }
    if args.json {
        files::print(json!({
            "passed": failed.is_empty(),
            "version": version,
            "system": system,
            "adapter": adapter.name,
            "backend": adapter.backend.to_str(),
            "driver": driver,
            "checks": results,
        }))?;
    }
    match failed.is_empty() {
        true => Ok(()),
        false => Err(format!("these checks failed: {}", failed.join(", ")).into()),
    }
}
