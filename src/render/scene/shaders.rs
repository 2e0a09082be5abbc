//! Puts shaders together from the files in `shaders/`.
//!
//! Constants that Rust also needs are written in front, so each has one home. A *switch* is a
//! boolean constant; it can also guard whole declarations between `#if NAME` and `#endif`.

use std::fmt::Write;

use super::{horizon, page_table};
use crate::geo::{Chart, MAX_TERMS, Mapping};
use crate::imagery::{GUTTER, PAGE_TEXELS};
use crate::lod;
use crate::overlay::windows;
use crate::render::profile::WANTED;
use crate::stream::imagery::{ANISOTROPY, LAYER_SLOTS, TURNS, UNBLENDED, WINDOW};

/// Texels in a row of the list. The first row says where each bin's tiles start.
pub(crate) const LIST_WIDTH: u32 = 512;

const FRAME: [&str; 2] =
    [include_str!("../../../shaders/frame.wgsl"), include_str!("../../../shaders/viewpoint.wgsl")];
const PLACE: &str = include_str!("../../../shaders/globe/place.wgsl");
const GRATICULE: &str = include_str!("../../../shaders/globe/graticule.wgsl");
const PATCH: &str = include_str!("../../../shaders/globe/patch.wgsl");

/// How shaders get from a sample to a position.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Map {
    pub is_globe: bool,
    pub is_graticule: bool,
    /// Whether the grid goes all the way round.
    pub is_ring: bool,
    /// Whether it has more terms than most grids, and loops over them.
    pub has_series: bool,
    /// Whether it has so many samples that the page table is folded, and tiles need more than 16 bits.
    pub is_vast: bool,
}

impl Map {
    pub const FLAT: Self = Self {
        is_globe: false,
        is_graticule: false,
        is_ring: false,
        has_series: false,
        is_vast: false,
    };

    pub fn of(chart: &Chart) -> Self {
        Self {
            is_globe: true,
            is_graticule: matches!(chart.mapping, Mapping::Graticule(_)),
            is_ring: chart.closures()[0].is_some(),
            has_series: chart.turns() > 0,
            ..Self::FLAT
        }
    }
}

/// The files, after the constants, `frame.wgsl`, `viewpoint.wgsl` and, on the globe, the map's own.
pub(crate) fn compose(
    map: Map,
    files: &[&str],
    on_globe: &[&str],
    switches: &[(&str, bool)],
) -> String {
    let own = [
        ("FLAT", !map.is_globe),
        ("GLOBE", map.is_globe),
        ("RING", map.is_ring),
        ("SERIES", map.has_series),
        ("VAST", map.is_vast),
    ];
    let switches = [&own, switches].concat();
    let on_globe = [&[PLACE, if map.is_graticule { GRATICULE } else { PATCH }], on_globe].concat();
    let files = [&FRAME[..], files, if map.is_globe { &on_globe[..] } else { &[] }].concat();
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
        ("WINDOW", page_table::WINDOW),
        ("SLOT_BITS", page_table::SLOT_BITS),
        ("MAX_TERMS", MAX_TERMS as u32),
        ("HEM_SHIFT", lod::HEM_SHIFT),
        ("IMAGERY_WINDOW", WINDOW),
        ("IMAGERY_TURNS", TURNS),
        ("LAYER_SLOTS", LAYER_SLOTS),
        ("FILL_LEVELS", windows::LEVELS),
        ("WANTED", WANTED as u32),
    ];
    let floats = [
        ("SATURATION", lod::SATURATION),
        ("UNDECIDED", lod::UNDECIDED),
        ("NORMALS_BLEND", lod::NORMALS_BLEND),
        ("IMAGERY_TEXELS", PAGE_TEXELS as f32),
        ("IMAGERY_GUTTER", GUTTER as f32),
        ("ANISOTROPY", ANISOTROPY),
        ("UNBLENDED", UNBLENDED),
        (
            "FILL_REACHES_PER_M",
            2_f32.powi(1 - windows::LOWEST_LEVEL) / windows::REACH_TEXELS as f32,
        ),
        ("BULGE_ROOM", lod::BULGE_ROOM),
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
    for line in files.iter().flat_map(|file| file.lines()) {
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
