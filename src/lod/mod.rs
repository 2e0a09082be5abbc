//! The tile tree, its errors, the index buffers and the CPU twin of selection. No GPU.
//!
//! A tile's *priority* is its projected error over the tolerance, and it refines where that is
//! above 1. The tables are *saturated*: from any eye, a tile's priority is at least [`SATURATION`]
//! times that of each of its *dependents*, which are its children and their neighbours. So
//! neighbours differ by one level at most, a tile has finished morphing before a dependent
//! starts, and selection needs no state. `docs/level-of-detail.md` has the reasoning.

mod clock;
mod fit;
mod indices;
mod layout;
mod measure;
mod page;
mod record;
mod round;
mod samples;
mod select;
mod source;
mod tables;
#[cfg(test)]
pub(crate) mod tests;
mod threshold;
mod viewpoint;

pub(crate) use fit::{Offset, REACH, fit};
pub(crate) use indices::{
    BIN_SHIFT, Bin, COPY_SHIFT, INSTANCE_QUADS, Indices, MAX_BINS, bin, triangles,
};
pub(crate) use layout::{Layout, MAX_LEVELS, PAGE_CELLS, PageId, PageMap, TileId, area};
pub(crate) use measure::{DEPTH, Ground, MARGIN, first_record};
pub(crate) use page::plain::{PLAIN_REACH, plain_record};
pub(crate) use page::{APRON, Page};
pub(crate) use record::{Bounds, Record};
pub(crate) use round::{BULGE_ROOM, Globe, HEM_SHIFT, Relief, RoundView, hems};
pub(crate) use samples::{Samples, Sheet, even_value, midpoint};
pub use select::Tile;
pub(crate) use select::{Pages, Rules, Selector, UNDECIDED};
pub(crate) use source::{PageSource, Recent};
pub(crate) use tables::Tables;
pub(crate) use threshold::{BUCKET_SHIFT, BUCKETS, BUDGET_AIM, BUDGET_EASE, BUDGET_FLOOR, OCTAVES};
pub(crate) use viewpoint::{NORMALS_BLEND, Sight, Viewpoint};

/// A tile morphs while its priority rises from 1 to this. More is gentler and costs triangles.
/// Packs hold tables made with this value.
pub(crate) const SATURATION: f32 = 1.4;
