//! A cheap look at a terrain of any size, through the pages of its coarse levels.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use glam::{DVec2, DVec3, UVec2};

use super::Terrain;
use crate::error::ReadError;
use crate::grid::SampleKind;
use crate::lod::{PAGE_CELLS, Page, PageId, area};

/// Along each side of a survey.
pub(super) const PROBES: u32 = 97;

pub(super) struct Scout<'a> {
    pub terrain: &'a Terrain,
    pub exaggeration: f64,
    pages: HashMap<PageId, Arc<Page>>,
}

impl<'a> Scout<'a> {
    pub fn new(terrain: &'a Terrain, exaggeration: f64) -> Self {
        Self { terrain, exaggeration, pages: HashMap::new() }
    }

    /// The lowest and the highest ground.
    pub fn range(&self) -> [f64; 2] {
        let heights = self.terrain.statistics();
        [heights.min_m, heights.max_m].map(|metres| f64::from(metres) * self.exaggeration)
    }

    /// The ground on a lattice from edge to edge, row by row. It reads one page.
    pub fn survey(&mut self) -> Result<Vec<Option<DVec3>>, ReadError> {
        let extent = self.terrain.extent_m();
        let level = self.level(2.0 * extent.max_element(), 1);
        let probe = |probe: UVec2| {
            let at = extent * (probe.as_dvec2() / f64::from(PROBES - 1));
            Ok(self.height(at, level)?.map(|y| raised(at, y)))
        };
        area(UVec2::ZERO, UVec2::splat(PROBES)).map(probe).collect()
    }

    /// The ground of one of a terrain's layers, where they are specks in the box around them.
    pub fn speck(&mut self) -> Result<Option<Vec<DVec3>>, ReadError> {
        let Some(pack) = self.terrain.as_pack().filter(|it| it.header.is_layered) else {
            return Ok(None);
        };
        if self.survey()?.iter().flatten().count() >= PROBES as usize {
            return Ok(None);
        }
        let (index, top, mut best) = (&pack.header.index, pack.header.layout.top, Vec::new());
        // Its finest pages come last. The few before the last are within the same layer, or at its edge.
        let finest = Vec::from_iter(index.ids().skip(index.len().saturating_sub(4)));
        for page in &finest {
            for level in page.level..8 {
                let side = f64::from(PAGE_CELLS << level);
                let corner = (page.at.as_dvec2() + 0.5) * f64::from(page.cells()) - side;
                let ground = self.lattice(corner, side / 16.0, 32, level.min(top))?;
                // The widest look in which it is still more than a speck.
                if ground.len() >= best.len().clamp(1, 48) {
                    best = ground;
                }
            }
        }
        // A piece of a few samples slips between those probes.
        if best.len() < 2 {
            best.clear();
            for page in finest {
                let (corner, step) = ((page.at * page.cells()).as_dvec2(), 1 << page.level);
                best.extend(self.lattice(corner, step.into(), PAGE_CELLS, page.level)?);
            }
        }
        Ok(Some(best).filter(|points| points.len() > 1))
    }

    /// The ground at so many places a side. `corner` and `step` are in cells.
    fn lattice(
        &mut self,
        corner: DVec2,
        step: f64,
        count: u32,
        level: u32,
    ) -> Result<Vec<DVec3>, ReadError> {
        let mut ground = Vec::new();
        for at in area(UVec2::ZERO, UVec2::splat(count)) {
            let at_m = (corner + at.as_dvec2() * step) * self.terrain.spacing_m();
            ground.extend(self.height(at_m, level)?.map(|y| raised(at_m, y)));
        }
        Ok(ground)
    }

    /// The finest level at which so many metres are at most so many pages.
    pub fn level(&self, side_m: f64, pages: u32) -> u32 {
        let cells =
            (side_m / self.terrain.spacing_m()).min(self.terrain.shape().cells().as_dvec2());
        (cells.max_element() / f64::from(pages * PAGE_CELLS)).log2().ceil() as u32
    }

    pub fn is_inside(&self, at_m: DVec2) -> bool {
        (at_m.cmpge(DVec2::ZERO) & at_m.cmple(self.terrain.extent_m())).all()
    }

    /// Of a level's nearest sample. `None` past the edge or in a hole.
    pub fn height(&mut self, at_m: DVec2, level: u32) -> Result<Option<f64>, ReadError> {
        if !self.is_inside(at_m) {
            return Ok(None);
        }
        let shape = self.terrain.shape();
        let sample = (at_m / shape.spacing_m / f64::from(1 << level)).round().as_uvec2();
        let id = PageId { level, at: sample.min((shape.cells() - 1) >> level) / PAGE_CELLS };
        let (exaggeration, page) = (self.exaggeration, self.page(id)?);
        let [x, z] = (sample - id.at * PAGE_CELLS).to_array().map(|index| index as usize);
        let is_hole = page.kinds.get(Page::index(x, z)) == Some(&SampleKind::Hole);
        Ok((!is_hole).then(|| f64::from(page.at(x, z)) * exaggeration))
    }

    /// All the samples of a coarse level that are holes, in its own columns and rows.
    pub fn holes(&mut self, level: u32) -> Result<Vec<UVec2>, ReadError> {
        let last = ((self.terrain.shape().cells() - 1) >> level) / PAGE_CELLS;
        let mut holes = Vec::new();
        for at in area(UVec2::ZERO, last + 1) {
            let kinds = &self.page(PageId { level, at })?.kinds;
            let is_hole = |it: &UVec2| {
                kinds.get(Page::index(it.x as usize, it.y as usize)) == Some(&SampleKind::Hole)
            };
            let samples = area(UVec2::ZERO, UVec2::splat(PAGE_CELLS + 1));
            holes.extend(samples.filter(is_hole).map(|it| at * PAGE_CELLS + it));
        }
        Ok(holes)
    }

    fn page(&mut self, id: PageId) -> Result<&Page, ReadError> {
        Ok(match self.pages.entry(id) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => place.insert(self.terrain.page(id)?),
        })
    }
}

pub(super) fn raised(ground: DVec2, y: f64) -> DVec3 {
    DVec3::new(ground.x, y, ground.y)
}
