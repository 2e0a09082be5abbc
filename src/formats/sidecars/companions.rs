//! Every file beside another that can bear on how it is read, here or by GDAL.

use std::path::{Path, PathBuf};

use super::crs::world_extensions;
use crate::io::input;

/// Extensions in the place of the file's own, besides those of a world file.
const INSTEAD: [&str; 13] = [
    "prj", "hdr", "aux", "aux.xml", "msk", "tab", "grd", "gri", "sgrd", "lbl", "ige", "rdc", "ers",
];
/// Extensions after the file's own.
const AFTER: [&str; 5] = ["aux.xml", "msk", "hdr", "prj", "aux"];

/// Those that exist.
pub(crate) fn beside(path: &Path) -> Vec<PathBuf> {
    let instead = INSTEAD.map(String::from).into_iter().chain(world_extensions(path));
    let after = AFTER.iter().filter_map(|kind| input::appended(path, kind));
    let all = instead.filter_map(|kind| input::beside(path, &kind)).chain(after);
    all.filter(|found| found != path).collect()
}
