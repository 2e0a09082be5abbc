//! Puts shaders together from the files in `shaders/`.
//!
//! Constants that Rust also needs are written in front, so each has one home. A *switch* is a
//! boolean constant; it can also guard whole declarations between `#if NAME` and `#endif`.

use std::fmt::Write;

use super::horizon;
use crate::lod;
use crate::render::profile::WANTED;

/// Texels in a row of the list. The first row says where each bin's tiles start.
pub(crate) const LIST_WIDTH: u32 = 512;

const FRAME: [&str; 2] =
    [include_str!("../../../shaders/frame.wgsl"), include_str!("../../../shaders/viewpoint.wgsl")];

/// The files, after `frame.wgsl`, `viewpoint.wgsl` and the constants.
pub(crate) fn compose(files: &[&str], switches: &[(&str, bool)]) -> String {
    let integers = [
        ("PAGE_CELLS", lod::PAGE_CELLS),
        ("PAGE_CELLS_LOG", lod::PAGE_CELLS.ilog2()),
        ("APRON", lod::APRON),
        ("OFFSET_BIAS", lod::Offset::BIAS),
        ("OCTAVES", lod::OCTAVES as u32),
        ("MAX_LEVELS", lod::MAX_LEVELS as u32),
        ("MAX_BINS", lod::MAX_BINS as u32),
        ("BIN_SHIFT", lod::BIN_SHIFT),
        ("COPY_SHIFT", lod::COPY_SHIFT),
        ("INSTANCE_QUADS", lod::INSTANCE_QUADS),
        ("BUCKETS", lod::BUCKETS as u32),
        ("BUCKET_SHIFT", lod::BUCKET_SHIFT),
        ("COLUMNS", horizon::COLUMNS),
        ("RINGS", horizon::RINGS),
        ("RING_SHIFT", horizon::RING_SHIFT),
        ("LIST_WIDTH", LIST_WIDTH),
        ("WANTED", WANTED as u32),
    ];
    let floats = [
        ("SATURATION", lod::SATURATION),
        ("UNDECIDED", lod::UNDECIDED),
        ("NORMALS_BLEND", lod::NORMALS_BLEND),
        ("BUDGET_AIM", lod::BUDGET_AIM),
        ("BUDGET_FLOOR", lod::BUDGET_FLOOR),
        ("BUDGET_EASE", lod::BUDGET_EASE),
    ];
    let constants = (integers.iter().map(|(name, value)| (name, format!("{value}u"))))
        .chain(floats.iter().map(|(name, value)| (name, format!("{value:?}f"))))
        .chain(switches.iter().map(|(name, value)| (name, value.to_string())));
    let mut source = String::new();
    for (name, value) in constants {
        writeln!(source, "const {name} = {value};").expect("a String grows to fit");
    }
    let mut guards = Vec::new();
    for line in FRAME.iter().chain(files).flat_map(|file| file.lines()) {
        if let Some(name) = line.strip_prefix("#if ") {
            guards.push(switches.contains(&(name, true)));
        } else if line == "#endif" {
            guards.pop();
        } else if guards.iter().all(|&on| on) {
            source.extend([line, "\n"]);
        }
    }
    source
}
