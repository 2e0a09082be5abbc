//! Screenshots and recorded paths. They go into the working folder, and never over another file.

use std::path::PathBuf;

use geomip::glam::UVec2;

use crate::options::ground::Given;
use crate::{Outcome, files};

/// Returns what to tell the user.
pub fn save_screenshot(size: UVec2, rgba: &[u8]) -> Outcome<String> {
    let name = save("png", &files::png(size, rgba)?)?;
    Ok(format!("Saved {}", name.display()))
}

pub fn save_path(poses: &[Given]) -> Outcome<PathBuf> {
    save("csv", path_text(poses).as_bytes())
}

pub fn path_text(poses: &[Given]) -> String {
    let lines: String = poses.iter().map(|pose| format!("{pose}\n")).collect();
    let is_in_degrees = matches!(poses.first(), Some(Given::Degrees(_)));
    let header = if is_in_degrees { "lon,lat,height,heading,pitch\n" } else { "" };
    [header, &lines].concat()
}

fn save(extension: &str, bytes: &[u8]) -> Outcome<PathBuf> {
    // Two that are saved at once must not take the same name.
    static NAMING: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _naming = NAMING.lock();
    let mut names =
        (1..=u32::MAX).map(|number| PathBuf::from(format!("geomip-{number:04}.{extension}")));
    let name = names.find(|name| name.symlink_metadata().is_err()).ok_or("no file name is free")?;
    files::write(&name, bytes)?;
    Ok(name)
}
