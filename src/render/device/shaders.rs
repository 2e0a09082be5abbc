//! Puts shaders together from the files in `shaders/`.
//!
//! Constants that Rust also needs are written in front, so each has one home. A *switch* is a
//! boolean constant; it can also guard whole declarations between `#if NAME` and `#endif`.

use std::fmt::Write;

use crate::lod;
use crate::render::scene::horizon;
use crate::render::select::list;

/// Entries in the table of missing pages that selection reports.
pub(crate) const WANTED: usize = 128;

const FRAME: [&str; 2] =
    [include_str!("../../../shaders/frame.wgsl"), include_str!("../../../shaders/viewpoint.wgsl")];

pub(crate) const SELECT: [&str; 5] = [
    include_str!("../../../shaders/judge.wgsl"),
    include_str!("../../../shaders/threshold.wgsl"),
    include_str!("../../../shaders/clock.wgsl"),
    include_str!("../../../shaders/horizon.wgsl"),
    include_str!("../../../shaders/select.wgsl"),
];
pub(crate) const DEPTH: &str = include_str!("../../../shaders/depth.wgsl");
pub(crate) const MESH: &str = include_str!("../../../shaders/mesh.wgsl");
pub(crate) const TILES: &str = include_str!("../../../shaders/tiles.wgsl");
pub(crate) const GROUND: &str = include_str!("../../../shaders/ground.wgsl");
pub(crate) const FRAGMENT: &str = include_str!("../../../shaders/fragment.wgsl");
pub(crate) const PLAIN: &str = include_str!("../../../shaders/plain.wgsl");

/// The files, after `frame.wgsl`, `viewpoint.wgsl` and the constants.
pub(crate) fn compose(files: &[&str], switches: &[(&str, bool)]) -> String {
    let integers = [
        ("PAGE_CELLS", lod::PAGE_CELLS),
        ("PAGE_CELLS_LOG", lod::PAGE_CELLS.ilog2()),
        ("MAX_LEVELS", lod::MAX_LEVELS as u32),
        ("MAX_BINS", lod::MAX_BINS as u32),
        ("BIN_SHIFT", lod::BIN_SHIFT),
        ("BUCKETS", lod::BUCKETS as u32),
        ("BUCKET_SHIFT", lod::BUCKET_SHIFT),
        ("COLUMNS", horizon::COLUMNS),
        ("RINGS", horizon::RINGS),
        ("RING_SHIFT", horizon::RING_SHIFT),
        ("LIST_WIDTH", list::LIST_WIDTH),
        ("WANTED", WANTED as u32),
    ];
    let floats = [
        ("SATURATION", lod::SATURATION),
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

pub(crate) fn module(device: &wgpu::Device, label: &str, source: String) -> wgpu::ShaderModule {
    let source = wgpu::ShaderSource::Wgsl(source.into());
    device.create_shader_module(wgpu::ShaderModuleDescriptor { label: Some(label), source })
}
