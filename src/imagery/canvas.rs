//! One grid of texels on the terrain's axes, on which all pictures are laid, a page at a time.
//!
//! It is the grid of the finest picture where that has the terrain's system, so that its pixels
//! are only copied. Each level has half the texels a side of the one before.

use std::sync::Arc;

use glam::{DVec2, IVec2, UVec2};

use super::Imagery;
use super::chunks::ChunkCache;
use super::part::{GUTTER, PAGE_TEXELS, Part, Parts, SLOT_TEXELS};
use super::place::{Misplaced, Placed, Site};
use super::resample::Brush;
use crate::error::ReadError;
use crate::formats::picture::pyramid::Picture;
use crate::formats::picture::raster::Raster;
use crate::lod::PageId;

/// A side of the finest level has no more texels.
const MOST_TEXELS: f64 = (1 << 29) as f64;
/// A picture with an edge on the terrain gets at least so many texels a side, which keeps that sharp.
const FEWEST_TEXELS: f64 = 256.0;

/// A page of imagery: its square with the gutter, at its own level and at the next.
pub(crate) struct Painted {
    pub squares: [Raster; 2],
    pub parts: Parts,
    /// Why some of it is coarser than it should be.
    pub flaws: Vec<ReadError>,
    /// The texels of the root page under which it has some that are not opaque.
    pub bare: Vec<UVec2>,
    /// Of the root page alone.
    pub strips: Option<Raster>,
}

struct Layer {
    picture: Arc<Picture>,
    placed: Placed,
    /// In texels of the finest level.
    bounds: [DVec2; 2],
}

pub(crate) struct Canvas {
    /// The cell at the corner of the first texel.
    pub origin: DVec2,
    /// The texels of the finest level to a cell.
    pub density: DVec2,
    /// The finest level at which one page covers the terrain, and that at which a texel does.
    pub root: u32,
    pub top: u32,
    /// The terrain's first and last place, in cells.
    pub extent: [DVec2; 2],
    /// The topmost first.
    layers: Vec<Layer>,
    /// For each level that is some picture's finest, the box of texels round all such.
    reaches: Vec<(u32, [DVec2; 2])>,
    chunks: ChunkCache,
}

impl Canvas {
    /// It fails if a source lies off the terrain, or cannot be brought into its system.
    pub fn new(imagery: &Imagery, site: &Site) -> Result<Self, ReadError> {
        let placed = place(imagery, site)?;
        let extent = site.extent();
        let (origin, density) = grid(&placed, extent);
        let texels = ((extent[1] - origin) * density).max_element();
        let root = (texels / f64::from(PAGE_TEXELS)).log2().ceil().max(0.0) as u32;
        let mut reaches: Vec<(u32, [DVec2; 2])> = Vec::new();
        let layer = |(picture, placed): (Arc<Picture>, Placed)| {
            let bounds = placed.bounds.map(|cell| (cell - origin) * density);
            let finest = finest_level(&placed, origin, density).min(root);
            match reaches.iter_mut().find(|(level, _)| *level == finest) {
                Some((_, all)) => *all = [all[0].min(bounds[0]), all[1].max(bounds[1])],
                None => reaches.push((finest, bounds)),
            }
            Layer { picture, placed, bounds }
        };
        let layers = placed.into_iter().rev().map(layer).collect();
        let (top, chunks) = (root + PAGE_TEXELS.ilog2(), ChunkCache::default());
        Ok(Self { origin, density, root, top, extent, layers, reaches, chunks })
    }

    /// Whether some picture reaches over nearly all of the terrain, so that it probably hides it.
    pub fn is_spanned(&self) -> bool {
        let area = |[first, last]: [DVec2; 2]| (last - first).element_product();
        let spanned: f64 = self.layers.iter().map(|layer| area(layer.placed.bounds)).sum();
        spanned > 0.9 * area(self.extent)
    }

    /// How many threads should load its pages. None if all its pictures are in memory.
    pub fn workers(&self) -> usize {
        self.layers.iter().map(|layer| layer.picture.workers).max().unwrap_or(0)
    }

    /// The cells at the corners of the part of a page that lies on the terrain.
    pub fn cells_of(&self, page: PageId) -> [DVec2; 2] {
        texels_of(page, 0).map(|texel| self.cell_at(texel))
    }

    /// The place on the terrain that is nearest to one in texels of the finest level.
    pub fn cell_at(&self, texel: DVec2) -> DVec2 {
        (self.origin + texel / self.density).clamp(self.extent[0], self.extent[1])
    }

    /// Whether a page would show more than its parent.
    pub fn has(&self, page: PageId) -> bool {
        let [first, end] = texels_of(page, 1);
        let [from, to] = self.cells_of(page);
        from.cmplt(to).all()
            && self.reaches.iter().any(|(finest, [low, high])| {
                *finest <= page.level && (first.cmplt(*high) & end.cmpgt(*low)).all()
            })
    }

    /// No more pages than this exist.
    pub fn page_count(&self) -> f64 {
        let pages = |(finest, [low, high]): &(u32, [DVec2; 2])| {
            let across = |level| (high - low) / side(level) + 3.0;
            (*finest..=self.root).map(|level| across(level).element_product()).sum::<f64>()
        };
        self.reaches.iter().map(pages).sum::<f64>() + f64::from(self.top - self.root)
    }

    /// Only its `parts` are read. The rest is made up from the root page.
    pub fn paint(&self, page: PageId, parts: Parts) -> Painted {
        let (corner, mut flaws) = ((page.at * PAGE_TEXELS).as_ivec2() - GUTTER as i32, Vec::new());
        let mut square = |up: u32, rest: &dyn Fn() -> Raster| {
            let part @ Part { first, end } = parts[up as usize];
            let size = ((end - first) >> up).max(IVec2::ZERO).as_uvec2();
            let mut read = || self.area(page.level + up, (corner + first) >> up, size, &mut flaws);
            if part == Part::ALL {
                return read();
            }
            let mut square = rest();
            if part != Part::NONE {
                square.paste(UVec2::ZERO, &read(), first.as_uvec2() >> up);
            }
            square
        };
        let own = square(0, &|| self.blurred(page.level, corner));
        let coarser = square(1, &|| own.halved());
        let squares = [own, coarser];
        flaws.sort_by(|a, b| a.cause.cmp(&b.cause));
        flaws.dedup_by(|a, b| (&a.name, &a.cause) == (&b.name, &b.cause));
        let strips = (page.level == self.root).then(|| self.strips(&squares[0]));
        Painted { bare: self.bare(page, &squares[0], parts[0]), squares, parts, flaws, strips }
    }

    /// So that the next pages try again what has failed.
    pub fn forget_flaws(&self) {
        self.chunks.forget_flawed();
    }

    /// The texels of a level in which the terrain lies.
    pub fn terrain_texels(&self, level: u32) -> [IVec2; 2] {
        let [first, end] =
            self.extent.map(|it| (it - self.origin) * self.density / side_of_texel(level));
        let first = (first + 1e-6).floor().as_ivec2();
        [first, (end - 1e-6).ceil().as_ivec2().max(first + 1)]
    }

    /// A slot of a level, as the root page has it. That page tells its own flaws.
    fn blurred(&self, level: u32, corner: IVec2) -> Raster {
        let step = DVec2::splat(side_of_texel(level) / side_of_texel(self.root));
        let start = corner.as_dvec2() * step;
        let (first, size) = (start.floor() - 1.0, (step * f64::from(SLOT_TEXELS)).as_uvec2() + 4);
        let root = self.area(self.root, first.as_ivec2(), size, &mut Vec::new());
        root.resampled(UVec2::splat(SLOT_TEXELS), start - first, step)
    }

    /// So many texels of a level. Past the terrain, its last ones repeat.
    fn area(&self, level: u32, first: IVec2, size: UVec2, flaws: &mut Vec<ReadError>) -> Raster {
        let (mut square, texel, size) =
            (Raster::clear(size), side_of_texel(level), size.as_ivec2());
        let [from, to] = self.terrain_texels(level).map(|corner| corner - first);
        let from = from.clamp(IVec2::ZERO, size - 1);
        let to = to.clamp(from + 1, size);
        for Layer { picture, placed, bounds } in &self.layers {
            let [low, high] = bounds.map(|corner| corner / texel - first.as_dvec2());
            let part = [low.floor().as_ivec2().max(from), high.ceil().as_ivec2().min(to)];
            let cell = |at: DVec2| {
                let cell = self.origin + (first.as_dvec2() + at) * texel / self.density;
                // A projection may end where the terrain does.
                if placed.is_even() { cell } else { cell.clamp(self.extent[0], self.extent[1]) }
            };
            if part[0].cmplt(part[1]).all() {
                let (chunks, square) = (&self.chunks, &mut square);
                Brush { picture, placed, chunks, cell: &cell, square, flaws }.paint(part);
            }
        }
        let [west, east, width] = [from.x, to.x, size.x].map(|x| x as usize);
        for row in square.rgba.chunks_mut(width) {
            let ends = [row[west], row[east - 1]];
            row[..west].fill(ends[0]);
            row[east..].fill(ends[1]);
        }
        for y in (0..from.y).chain(to.y..size.y) {
            let source = y.clamp(from.y, to.y - 1) as usize * width;
            square.rgba.copy_within(source..source + width, y as usize * width);
        }
        square
    }
}

/// In texels of the finest level.
fn side_of_texel(level: u32) -> f64 {
    (1u64 << level) as f64
}

/// That of a page.
fn side(level: u32) -> f64 {
    f64::from(PAGE_TEXELS) * side_of_texel(level)
}

/// A page's corners in texels of the finest level, with a margin of so many of its own.
fn texels_of(page: PageId, margin: u32) -> [DVec2; 2] {
    let first = page.at.as_dvec2() * side(page.level);
    let margin = f64::from(margin) * side_of_texel(page.level);
    [first - margin, first + side(page.level) + margin]
}

/// The lowest first. Of a source of many pictures, those off the terrain are left out.
pub(super) fn place(
    imagery: &Imagery,
    site: &Site,
) -> Result<Vec<(Arc<Picture>, Placed)>, ReadError> {
    let mut all = Vec::new();
    for source in &imagery.sources {
        let (before, mut off) = (all.len(), None);
        for picture in source.pictures(site)? {
            match Placed::new(&picture, site) {
                Ok(placed) => all.push((picture, placed)),
                Err(Misplaced::Off(cause)) => off = Some(ReadError::new(&picture.name, cause)),
                Err(Misplaced::Unknown(cause)) => return Err(ReadError::new(&picture.name, cause)),
            }
        }
        if let Some(error) = off.filter(|_| all.len() == before) {
            return Err(error);
        }
    }
    Ok(all)
}

/// The texels to a cell that show all of a picture. One that is resampled needs two to a pixel.
fn needed_density(placed: &Placed, is_copied: bool) -> DVec2 {
    let density = placed.density * if is_copied { 1.0 } else { 2.0 };
    let has_edge = placed.limits.iter().any(|limit| limit.x.is_finite() || limit.y.is_finite());
    let texels = ((placed.bounds[1] - placed.bounds[0]) * density).max_element();
    density
        * if has_edge { (FEWEST_TEXELS / texels).log2().ceil().clamp(0.0, 8.0).exp2() } else { 1.0 }
}

/// The origin and the density.
fn grid(all: &[(Arc<Picture>, Placed)], [first, last]: [DVec2; 2]) -> (DVec2, DVec2) {
    let fineness = |placed: &&Placed| placed.density.element_product();
    let placed = all.iter().map(|(_, placed)| placed);
    let Some(finest) = placed.clone().max_by(|a, b| fineness(a).total_cmp(&fineness(b))) else {
        return (first, DVec2::ONE);
    };
    let pixel = finest.pixel(first).filter(|_| finest.is_even());
    // Whole octaves keep the grids in step.
    let octaves = |placed: &Placed| {
        let is_copied = placed.is_even() && placed.density.abs_diff_eq(finest.density, 1e-9);
        ((needed_density(placed, is_copied) / finest.density).max_element().log2() - 1e-6).ceil()
    };
    let fitting = (MOST_TEXELS / ((last - first) * finest.density).max_element()).log2().floor();
    let density = finest.density * placed.map(octaves).fold(0.0, f64::max).min(fitting).exp2();
    // Its overviews are in step too, up to one that is a few dozen pixels across the terrain.
    let pixels = ((last - first) * finest.density).max_element();
    let stride = (pixels / 32.0).log2().floor().max(0.0).exp2();
    let lead = pixel.zip(finest.pixel(first + 1.0)).map_or(DVec2::ZERO, |(pixel, next)| {
        (pixel * (next - pixel).signum() + 1e-6).rem_euclid(DVec2::splat(stride)) - 1e-6
    });
    (first - lead / finest.density, density)
}

/// The coarsest level that shows all of a picture.
fn finest_level(placed: &Placed, origin: DVec2, density: DVec2) -> u32 {
    let is_whole = |it: DVec2| it.abs_diff_eq(it.round(), 2e-3);
    let octaves = (density / placed.density).map(f64::log2);
    let is_copied =
        placed.is_even() && is_whole(octaves) && placed.pixel(origin).is_some_and(is_whole);
    ((density / needed_density(placed, is_copied)).min_element().log2() + 1e-6).max(0.0) as u32
}
