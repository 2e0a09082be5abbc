//! `geomip generate`: writes a procedural terrain.

use std::path::PathBuf;

use geomip::Procedural;
use indicatif::ProgressBar;

use crate::{Outcome, bad_usage};

#[derive(clap::Args)]
pub struct Args {
    /// Samples a side, 30 m apart. A smaller terrain is the north-west corner of a larger one
    #[arg(long, value_name = "N")]
    samples: u32,
    /// Picks the mountains
    #[arg(long, value_name = "S", default_value_t = Procedural::BUILT_IN.seed())]
    seed: u64,
    /// The terrain: a float GeoTIFF (.tif) or a 16-bit PNG (.png)
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
}

pub fn run(&Args { samples, seed, ref output }: &Args) -> Outcome {
    let terrain = Procedural::new(samples, seed).map_err(bad_usage)?;
    let name = output.display();
    let progress = ProgressBar::new(samples.into());
    match output.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("tif" | "tiff" | "png") => {
            terrain.save(output, |rows| progress.set_position(rows.into()))?;
        }
        _ => return Err(bad_usage(format!("--output {name}: the name must end in .tif or .png"))),
    }
    progress.finish_and_clear();
    eprintln!("{name}: {samples} × {samples} samples");
    Ok(())
}
