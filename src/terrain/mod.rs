//! The public face of a terrain, wherever its heights are kept.

mod describe;
mod edit;
mod export;
mod generate;
mod globe;
mod locate;
mod open;
mod outline;
mod pack_cache;
mod packing;
mod points;
mod query;
mod scout;
mod sea;
mod vantage;

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::{Arc, OnceLock, PoisonError, RwLock, RwLockReadGuard};

use glam::DVec2;

use crate::error::ReadError;
use crate::geo::{Chart, Georef, Kind, Pose};
use crate::grid::{Heightfield, Shape, Source, Statistics, Voids};
use crate::lod::{Layout, Page, PageId, PageSource};
use crate::pack::Pack;
use crate::stream::{MemoryPages, Watchers};

pub use describe::Description;
pub use edit::EditError;
pub use export::{MeshError, MeshOptions};
pub use generate::Procedural;
pub use globe::Globe;
pub use pack_cache::PackCache;
pub use points::PointCounts;
pub use vantage::Vantage;

/// A grid of heights. Clones are cheap and share the data.
///
/// Coordinates are metres: x east is column × spacing, z south is row × spacing, and y is up.
#[derive(Clone)]
pub struct Terrain(Arc<Shared>);

struct Shared {
    shape: Shape,
    georef: Option<Georef>,
    notes: Vec<String>,
    scattered: Option<points::Scattered>,
    /// Where the terrain streams.
    pack: Option<Arc<Pack>>,
    /// That of a pack is loaded when something first needs all heights at once.
    field: OnceLock<Arc<RwLock<Heightfield>>>,
    scenic_pose: OnceLock<Pose>,
    chart: OnceLock<Result<Arc<Chart>, &'static str>>,
    body_kind: OnceLock<Kind>,
    sea_m: OnceLock<Option<RangeInclusive<f32>>>,
    watchers: Watchers,
}

impl Shared {
    fn new(shape: Shape, georef: Option<Georef>, notes: Vec<String>) -> Self {
        let (scattered, pack, field, scenic_pose, chart, body_kind, sea_m, watchers) =
            Default::default();
        Self {
            shape,
            georef,
            notes,
            scattered,
            pack,
            field,
            scenic_pose,
            chart,
            body_kind,
            sea_m,
            watchers,
        }
    }

    fn of_field(field: Heightfield, georef: Option<Georef>, notes: Vec<String>) -> Self {
        let empty = Self::new(field.shape, georef, notes);
        Self { field: Arc::new(RwLock::new(field)).into(), ..empty }
    }
}

impl Terrain {
    /// Makes a terrain of `[width, height]` samples from heights in metres, north row first.
    /// NaN is a void, which is filled or left as a hole as by [`Voids::Auto`].
    pub fn from_heights(
        [width, height]: [u32; 2],
        spacing_m: [f64; 2],
        heights: impl Into<Vec<f32>>,
    ) -> Result<Self, ReadError> {
        let shape = Shape { width, height, spacing_m: spacing_m.into() };
        let field = Heightfield::new(shape, heights.into(), Voids::Auto)
            .map_err(|cause| ReadError::new("the terrain", cause))?;
        let mut notes = Vec::new();
        field.voids.add_note(Voids::Auto, &mut notes);
        Ok(Self(Shared::of_field(field, None, notes).into()))
    }

    pub(crate) fn from_source(mut source: Source, voids: Voids) -> Result<Self, ReadError> {
        let field = Heightfield::read(&mut source, voids)?;
        let mut notes = [source.notes, source.rows.late_notes()].concat();
        field.voids.add_note(voids, &mut notes);
        Ok(Self(Shared::of_field(field, source.georef, notes).into()))
    }

    /// The voids of a raster of points are only what lies outside their hull, and get no note.
    fn from_scattered(
        mut source: Source,
        scattered: points::Scattered,
        voids: Voids,
    ) -> Result<Self, ReadError> {
        let field = Heightfield::read(&mut source, voids)?;
        let raster = Shared::of_field(field, source.georef, source.notes);
        Ok(Self(Shared { scattered: Some(scattered), ..raster }.into()))
    }

    pub(crate) fn from_pack(pack: Arc<Pack>) -> Self {
        let header = &pack.header;
        let empty = Shared::new(header.layout.shape, header.georef.clone(), header.notes.clone());
        Self(Shared { pack: Some(pack), ..empty }.into())
    }

    pub(crate) fn with_note(mut self, note: String) -> Self {
        Arc::get_mut(&mut self.0).expect("it has just been opened").notes.push(note);
        self
    }

    pub(crate) fn scattered(&self) -> Option<&points::Scattered> {
        self.0.scattered.as_ref()
    }

    /// Samples from west to east.
    pub fn width(&self) -> u32 {
        self.0.shape.width
    }

    /// Samples from north to south.
    pub fn height(&self) -> u32 {
        self.0.shape.height
    }

    /// The distance between samples along x and z.
    pub fn spacing_m(&self) -> DVec2 {
        self.0.shape.spacing_m
    }

    /// The x and z of the south-east corner.
    pub fn extent_m(&self) -> DVec2 {
        self.0.shape.extent_m()
    }

    /// The heights as they were read, before voids were filled.
    pub fn statistics(&self) -> Statistics {
        match (self.as_pack(), self.scattered()) {
            (Some(pack), _) => pack.header.statistics,
            (_, Some(scattered)) => scattered.statistics,
            _ => self.field().expect("only a pack can fail").statistics,
        }
    }

    /// Where the terrain lies on the earth, if its file says.
    pub fn georef(&self) -> Option<&Georef> {
        self.0.georef.as_ref()
    }

    /// What was guessed or corrected while reading, a line each. Show these to the user.
    pub fn notes(&self) -> &[String] {
        &self.0.notes
    }

    /// A view that shows it well, where it comes with one, as [`Self::built_in`] does.
    pub(crate) fn scenic_pose(&self) -> Option<Pose> {
        self.0.scenic_pose.get().copied()
    }

    pub(crate) fn with_scenic_pose(self, pose: Pose) -> Self {
        self.0.scenic_pose.get_or_init(|| pose);
        self
    }

    /// Whether it streams from a pack. A query may then have to wait, and it cannot be edited.
    pub fn is_streamed(&self) -> bool {
        self.as_pack().is_some()
    }

    pub(crate) fn watchers(&self) -> &Watchers {
        &self.0.watchers
    }

    pub(crate) fn shape(&self) -> Shape {
        self.0.shape
    }

    /// The pack that it streams from. [`Pack::page`] answers questions without [`Self::field`].
    pub(crate) fn as_pack(&self) -> Option<&Arc<Pack>> {
        self.0.pack.as_ref()
    }

    /// A pack streams in its own layout, and is loaded whole for any other.
    pub(crate) fn pages(&self, layout: Layout) -> Result<Arc<dyn PageSource>, ReadError> {
        match self.as_pack() {
            Some(pack) if pack.layout() == layout => Ok(pack.clone()),
            _ => {
                let field = self.shared_field()?.clone();
                Ok(Arc::new(MemoryPages::new(field, layout, self.watchers().add())))
            }
        }
    }

    /// One page's samples, without loading a pack whole.
    fn page(&self, id: PageId) -> Result<Arc<Page>, ReadError> {
        match self.as_pack() {
            Some(pack) => pack.page(id),
            None => Ok(Page::cut_from(&*self.field()?, id).into()),
        }
    }

    /// All heights. A pack is loaded whole for this, once, or refused if it is too large.
    pub(crate) fn field(&self) -> Result<RwLockReadGuard<'_, Heightfield>, ReadError> {
        Ok(self.shared_field()?.read().unwrap_or_else(PoisonError::into_inner))
    }

    pub(crate) fn shared_field(&self) -> Result<&Arc<RwLock<Heightfield>>, ReadError> {
        if let (None, Some(pack)) = (self.0.field.get(), self.as_pack()) {
            let field = pack.load_whole()?;
            self.0.field.get_or_init(|| Arc::new(RwLock::new(field)));
        }
        Ok(self.0.field.get().expect("a terrain has a field or a pack"))
    }
}

impl fmt::Debug for Terrain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Terrain").field("shape", &self.0.shape).finish_non_exhaustive()
    }
}
