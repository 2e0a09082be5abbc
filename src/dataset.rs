//! The public face of a terrain, wherever its heights are kept.

use std::path::Path;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard};

use glam::DVec2;

use crate::lod::Layout;
use crate::stream::{MemoryPages, PageSource};
use crate::terrain::{Heightfield, Shape, Source};
use crate::{Georef, ReadError, ReadOptions, Statistics, Voids, formats};

/// A grid of heights. Clones are cheap and share the data.
///
/// Coordinates are metres: x east is column × spacing, z south is row × spacing, and y is up.
#[derive(Clone)]
pub struct Terrain(Arc<Shared>);

struct Shared {
    shape: Shape,
    georef: Option<Georef>,
    notes: Vec<String>,
    field: Arc<RwLock<Heightfield>>,
}

impl Terrain {
    /// Opens an elevation file, or a folder of them as one mosaic.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        Self::open_with(&[path], &ReadOptions::default())
    }

    /// Opens files and folders as one terrain.
    pub fn open_with(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Self, ReadError> {
        let paths: Vec<_> = paths.iter().map(|path| path.as_ref().to_owned()).collect();
        Self::from_source(formats::open(&paths, options)?, options.voids)
    }

    /// Makes a terrain of `[width, height]` samples from heights in metres, north row first.
    /// NaN is a void.
    pub fn from_heights(
        [width, height]: [u32; 2],
        spacing_m: [f64; 2],
        heights: impl Into<Vec<f32>>,
    ) -> Result<Self, ReadError> {
        let shape = Shape { width, height, spacing_m: spacing_m.into() };
        let field = Heightfield::new(shape, heights.into(), Voids::Auto)
            .map_err(|cause| ReadError::new("the terrain", cause))?;
        Ok(Self::from_field(field, None, Vec::new()))
    }

    pub(crate) fn from_source(mut source: Source, voids: Voids) -> Result<Self, ReadError> {
        let field = Heightfield::read(&mut source, voids)?;
        Ok(Self::from_field(
            field,
            source.georef,
            [source.notes, source.rows.late_notes()].concat(),
        ))
    }

    fn from_field(field: Heightfield, georef: Option<Georef>, notes: Vec<String>) -> Self {
        Self(Arc::new(Shared {
            shape: field.shape,
            georef,
            notes,
            field: Arc::new(RwLock::new(field)),
        }))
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
        self.field().statistics
    }

    /// Where the terrain lies on the earth, if its file says.
    pub fn georef(&self) -> Option<&Georef> {
        self.0.georef.as_ref()
    }

    /// What was guessed or corrected while reading, a line each. Show these to the user.
    pub fn notes(&self) -> &[String] {
        &self.0.notes
    }

    pub(crate) fn shape(&self) -> Shape {
        self.0.shape
    }

    pub(crate) fn pages(&self, layout: Layout) -> Result<Arc<dyn PageSource>, ReadError> {
        Ok(Arc::new(MemoryPages::new(self.0.field.clone(), layout)))
    }

    pub(crate) fn field(&self) -> RwLockReadGuard<'_, Heightfield> {
        self.0.field.read().unwrap_or_else(PoisonError::into_inner)
    }
}
