//! Every file beside another that can bear on how it is read, here or by GDAL.

use std::path::{Path, PathBuf};

use crate::io::input::{self, extension};

/// Extensions in the place of the file's own.
const INSTEAD: [&str; 14] = [
    "prj", "hdr", "wld", "aux", "aux.xml", "msk", "tab", "grd", "gri", "sgrd", "lbl", "ige", "rdc",
    "ers",
];
/// Extensions after the file's own.
const AFTER: [&str; 5] = ["aux.xml", "msk", "hdr", "prj", "aux"];

/// Those that exist.
pub(crate) fn beside(path: &Path) -> Vec<PathBuf> {
    let own = extension(path);
    let short_world = own.chars().take(1).chain(own.chars().last()).chain(['w']).collect();
    let instead = INSTEAD.map(String::from).into_iter().chain([short_world, own + "w"]);
    let after = AFTER.iter().filter_map(|kind| input::appended(path, kind));
    let all = instead.filter_map(|kind| input::beside(path, &kind)).chain(after);
    all.filter(|found| found != path).collect()
}
