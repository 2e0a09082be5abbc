//! Checks the names of output files before a flight, so that neither it nor an input is lost.

use std::path::{Path, PathBuf};

use super::flying::Flying;
use crate::options::Drawing;
use crate::{Outcome, bad_usage};

/// An option, the extension that its file usually has, and the file.
pub type Output<'a> = (&'a str, &'a str, &'a Option<PathBuf>);

/// The same for all the names of a file, whether or not it exists. `None` if its folder does not.
fn resolved(path: &Path) -> Option<PathBuf> {
    let in_folder = || {
        let folder = std::path::absolute(path).ok()?.parent()?.canonicalize().ok()?;
        Some(folder.join(path.file_name()?))
    };
    path.canonicalize().ok().or_else(in_folder)
}

pub fn check(flying: &Flying, outputs: &[Output]) -> Outcome {
    let Drawing { camera, tour, picture, .. } = &flying.drawing;
    let inputs = flying.reading.paths.iter().chain(&camera.path).chain(&picture.imagery.paths);
    let inputs = inputs.chain(&picture.overlays.paths).chain(tour.path.iter().flatten());
    let mut taken: Vec<_> = inputs.filter_map(|path| resolved(path)).collect();
    for &(option, extension, path) in outputs {
        let Some(path) = path else { continue };
        let name = path.display();
        let file = resolved(path).ok_or(format!("cannot write {name}: there is no such folder"))?;
        if file.is_dir() {
            return Err(format!("cannot write {name}: it is a folder").into());
        }
        if taken.contains(&file) {
            return Err(bad_usage(format!(
                "{option} {name}: that file is already an input or an output"
            )));
        }
        // `bench --csv alps.tif` takes the option for a switch.
        let is_usual = path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension));
        if flying.reading.paths.is_empty()
            && !is_usual
            && file.metadata().is_ok_and(|m| m.len() > 0)
        {
            return Err(bad_usage(format!(
                "{option} {name}: that would be overwritten; the option takes the name of a .{extension} file"
            )));
        }
        taken.push(file);
    }
    Ok(())
}
