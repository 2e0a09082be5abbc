//! Checks the names of output files before a flight, so that neither it nor an input is lost.

use std::path::PathBuf;

use super::flying::Flying;
use crate::files::resolved;
use crate::{Outcome, bad_usage};

/// An option, the extension that its file usually has, and the file.
pub type Output<'a> = (&'a str, &'a str, &'a Option<PathBuf>);

pub fn check(flying: &Flying, outputs: &[Output]) -> Outcome {
    let mut taken = flying.drawing.inputs(&flying.reading);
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
