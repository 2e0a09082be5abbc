//! Heights in memory, their voids, and procedural mountains. No GPU.
//!
//! Readers and the generator yield a [`Source`], which hands out rows on demand. It is either read
//! whole into a [`Heightfield`] or packed band by band; both fill voids with the same code.

mod fill;
mod heightfield;
mod hit;
mod margins;
pub(crate) mod procedural;
mod ranges;
mod run;
mod source;
mod survey;
mod voids;

pub(crate) use fill::VoidFill;
pub(crate) use heightfield::Heightfield;
pub use hit::Hit;
pub(crate) use ranges::{Quarters, Ranges};
pub(crate) use run::SampleKind;
pub(crate) use source::{MAX_DENSE_SIDE, MAX_SIDE, Rows, Shape, Source};
pub use survey::Statistics;
pub(crate) use survey::{MAX_HEIGHT_M, Survey, Totals};
pub use voids::Voids;
pub(crate) use voids::{UNCOVERED, VoidMap};
