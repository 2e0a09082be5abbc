//! `geomip generate`: writes a procedural terrain.

use std::path::PathBuf;

use geomip::Procedural;
use indicatif::ProgressBar;

use crate::{Outcome, bad_usage, pack};

#[derive(clap::Args)]
pub struct Args {
    /// Samples a side, 30 m apart. A smaller terrain is the north-west corner of a larger one
    #[arg(long, value_name = "N")]
    samples: u32,
    /// Picks the mountains
    #[arg(long, value_name = "S", default_value_t = Procedural::BUILT_IN.seed())]
    seed: u64,
    /// The terrain: a float GeoTIFF (.tif), a 16-bit PNG (.png) or a pack (.gmip)
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
}

pub fn run(&Args { samples, seed, ref output }: &Args) -> Outcome {
    let terrain = Procedural::new(samples, seed).map_err(bad_usage)?;
    let name = output.display();
    match output.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("tif" | "tiff" | "png") => {
            let progress = ProgressBar::new(samples.into());
            terrain.save(output, |rows| progress.set_position(rows.into()))?;
            progress.finish_and_clear();
            eprintln!("{name}: {samples} × {samples} samples");
            Ok(())
        }
        Some("gmip") => {
            pack::write(output, false, |watch| terrain.pack(output, |now| watch.show(now)))
        }
        _ => Err(bad_usage(format!("--output {name}: the name must end in .tif, .png or .gmip"))),
    }
}
