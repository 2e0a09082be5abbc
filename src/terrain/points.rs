//! Terrains of scattered points. Each keeps the points' triangulation, for the pyramid and for
//! heights, and a raster of it, which lights the surface and serves whatever needs a grid.

use std::path::PathBuf;
use std::sync::Arc;

use glam::DVec3;

use super::Terrain;
use crate::error::ReadError;
use crate::formats::{self, Cloud, Elevation, Fetch, ReadOptions};
use crate::geo::Georef;
use crate::grid::{Rows, Source, Statistics, Voids};
use crate::pack::Heights;
use crate::tin::{Pyramid, Scatter};

/// How many scattered points a terrain was made of.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct PointCounts {
    /// The points that had a height.
    pub read: u64,
    /// Those of them that lay where another did, and were merged with it at their mean height.
    pub duplicates: u64,
}

#[derive(Clone)]
pub(crate) struct Scattered {
    pub scatter: Arc<Scatter>,
    pub counts: PointCounts,
    /// Of the points as read.
    pub statistics: Statistics,
}

pub(crate) enum Opened {
    Heights(Heights),
    /// With a source of their raster.
    Points(Source, Scattered),
}

/// Opens files and folders as one terrain.
pub(crate) fn open(paths: &[PathBuf], options: &ReadOptions) -> Result<Opened, ReadError> {
    open_fetching(paths, options, &mut Fetch::default())
}

pub(crate) fn open_fetching(
    paths: &[PathBuf],
    options: &ReadOptions,
    fetch: &mut Fetch,
) -> Result<Opened, ReadError> {
    match formats::open_elevation(paths, options, fetch)? {
        Elevation::Grid(source) => Ok(Opened::Heights(Heights::Grid(source))),
        Elevation::Layers(layers) => Ok(Opened::Heights(Heights::Layers(layers))),
        Elevation::Scattered(cloud) => {
            triangulate(cloud).map(|(source, it)| Opened::Points(source, it))
        }
    }
}

fn triangulate(cloud: Cloud) -> Result<(Source, Scattered), ReadError> {
    let Cloud { name, mut points, georef, mut notes } = cloud;
    let named = |cause: String| ReadError::new(&name, cause);
    let given = points.len() as u64;
    points.retain(|point| !point.y.is_nan());
    let read = points.len() as u64;
    if read > Pyramid::MAX_POINTS {
        return Err(named(formats::too_many_points(read)));
    }
    if let Some(point) = points.iter().find(|at| !(at.is_finite() && at.y.abs() <= 1e12)) {
        return Err(named(format!("the point {point} is too far away; a height may be ±1e12 m")));
    }
    let heights = points.iter().map(|point| point.y);
    let statistics = Statistics {
        min_m: heights.clone().fold(f64::INFINITY, f64::min) as f32,
        max_m: heights.clone().fold(f64::NEG_INFINITY, f64::max) as f32,
        mean_m: heights.sum::<f64>() / read as f64,
        void_count: given - read,
    };
    let scatter = Arc::new(Scatter::new(points).map_err(named)?);
    let counts = PointCounts { read, duplicates: read - scatter.count() as u64 };
    if read < given {
        notes.push(format!("{} of its points have no height, and are left out", given - read));
    }
    if counts.duplicates > 0 {
        notes.push(format!(
            "{} of its {read} points duplicate the position of another; \
             the points at one position are merged at their mean height",
            counts.duplicates
        ));
    }
    let shape = scatter.shape;
    let georef = georef.map(|a_metre| Georef { step: a_metre.step * shape.spacing_m, ..a_metre });
    let rows = Box::new(Raster { scatter: scatter.clone(), heights: None });
    Ok((Source { name, shape, georef, notes, rows }, Scattered { scatter, counts, statistics }))
}

struct Raster {
    scatter: Arc<Scatter>,
    heights: Option<Vec<f32>>,
}

impl Rows for Raster {
    fn read(&mut self, first_row: u32, out: &mut [f32]) -> Result<(), ReadError> {
        let heights = self.heights.get_or_insert_with(|| self.scatter.raster());
        let first = first_row as usize * self.scatter.shape.width as usize;
        out.copy_from_slice(&heights[first..][..out.len()]);
        Ok(())
    }
}

impl Terrain {
    /// Makes a terrain of scattered points, in metres: x east, y up, z south. It covers their convex
    /// hull, and is moved so that their least x and least z are 0.
    ///
    /// Points at one position are merged at their mean height. Those whose y is NaN are left out.
    pub fn from_points(
        points: impl IntoIterator<Item = impl Into<DVec3>>,
    ) -> Result<Self, ReadError> {
        let mut points: Vec<DVec3> = points.into_iter().map(Into::into).collect();
        let present = points.iter().filter(|point| !point.y.is_nan());
        let corner = present.fold(DVec3::MAX, |corner, &point| corner.min(point)).with_y(0.0);
        points.iter_mut().for_each(|point| *point -= corner);
        let cloud = Cloud { name: "the terrain".into(), points, georef: None, notes: Vec::new() };
        let (source, scattered) = triangulate(cloud)?;
        Self::from_scattered(source, scattered, Voids::Auto)
    }

    /// `None` unless it was made of scattered points. Its samples are then a raster of them.
    pub fn point_counts(&self) -> Option<PointCounts> {
        self.scattered().map(|scattered| scattered.counts)
    }

    pub(crate) fn scatter(&self) -> Option<&Scatter> {
        self.scattered().map(|scattered| &*scattered.scatter)
    }
}
