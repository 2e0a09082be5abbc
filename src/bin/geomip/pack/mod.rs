//! `geomip pack`.

pub mod cache;
mod watch;

use std::path::{Path, PathBuf};
use std::time::Instant;

use geomip::{Imagery, PackError, Procedural, Progress, Stage, Terrain};
use indicatif::HumanBytes;
use serde_json::json;

use crate::options::imagery::ImageryOptions;
use crate::options::notes;
use crate::options::reading::Reading;
use crate::{Outcome, bad_usage, files};
pub use watch::{Watch, watched};

#[derive(clap::Args)]
pub struct Args {
    /// The pack to write
    #[arg(short, long, value_name = "OUT.gmip")]
    output: PathBuf,
    /// Print its size and the time taken as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    imagery: ImageryOptions,
}

pub fn run(Args { output, json, reading, imagery }: &Args) -> Outcome {
    if !output.extension().is_some_and(|found| found.eq_ignore_ascii_case("gmip")) {
        let name = output.display();
        return Err(bad_usage(format!("--output {name}: the name must end in .gmip")));
    }
    let packed = packed_imagery(reading)?;
    let imagery = imagery.open_over(packed.clone())?.or(packed);
    // The heights then go into a file of their own first, so that the pack still appears whole.
    let folder = files::folder_of(output);
    let scratch =
        imagery.as_ref().map(|_| tempfile::Builder::new().prefix(".geomip-").tempdir_in(folder));
    let scratch = scratch
        .transpose()
        .map_err(|cause| format!("cannot write {}: {cause}", output.display()))?;
    write(output, *json, |watch| {
        let heights = scratch.as_ref().map_or(output.clone(), |it| it.path().join("heights.gmip"));
        let mut show = |now: Progress| {
            let mut now = now;
            if !matches!(now.stage, Stage::Fetching | Stage::FetchingTiles) {
                now.file = output;
            }
            watch.show(now)
        };
        let terrain = match reading.is_built_in() {
            true => Procedural::BUILT_IN.pack(&heights, &mut show),
            false => Terrain::pack(&reading.paths, &reading.options(), &heights, &mut show),
        };
        let terrain = match &imagery {
            Some(imagery) => {
                terrain.and_then(|it| it.pack_with_imagery(imagery, output, &mut show))
            }
            None => terrain,
        };
        drop(scratch);
        terrain
    })
}

/// That of a pack which is packed again. What is only stretched over it would not fit a part of it.
fn packed_imagery(reading: &Reading) -> Outcome<Option<Imagery>> {
    // A pack is no part of a mosaic.
    let imagery = reading.paths.first().map(Imagery::in_pack).transpose()?.flatten();
    Ok(imagery.filter(|it| it.georef().is_some() || !reading.is_cut()))
}

/// Watches `pack` make `output`, and says what came of it.
pub fn write(
    output: &Path,
    json: bool,
    pack: impl FnOnce(&mut Watch) -> Result<Terrain, PackError>,
) -> Outcome {
    let start = Instant::now();
    let terrain = pack(&mut Watch::default())?;
    let (seconds, bytes) = (start.elapsed().as_secs_f64(), output.metadata()?.len());
    let (width, height) = (terrain.width(), terrain.height());
    notes::say_of_any_ground(&terrain);
    eprintln!(
        "{}: {width} × {height} samples in {}, packed in {seconds:.1} s",
        output.display(),
        HumanBytes(bytes)
    );
    if json {
        files::print(
            json!({ "width": width, "height": height, "bytes": bytes, "seconds": seconds }),
        )?;
    }
    Ok(())
}
