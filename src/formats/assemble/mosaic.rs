//! Several files as one grid. A tile is read only while the rows pass over it.

use glam::{DVec2, I64Vec2};
use rayon::prelude::*;

use super::names;
use super::scale::Grid;
use super::tile::{Tile, undeclared_note};
use crate::error::ReadError;
use crate::formats::decode::raster::{Placement, Raster, check_size};
use crate::geo::Unit;
use crate::grid::{Rows, UNCOVERED};

/// How far a tile's samples may lie from the first tile's grid, in cells. Headers in text round
/// their numbers.
const TOLERANCE_CELLS: f64 = 0.05;

/// Rows gathered at a time, which bounds the copies of tiles that are held.
const BAND_ROWS: u32 = 512;

/// Past this many samples, the tiles must cover one in [`MIN_COVER`] of them.
const SMALL_SAMPLES: u64 = 1 << 28;
const MIN_COVER: u64 = 3;

/// Makes one grid of at least one tile.
pub(crate) fn join(name: String, mut tiles: Vec<Tile>) -> Result<Grid, ReadError> {
    let mut notes = gather_notes(&tiles);
    let has_place = tiles.iter().any(|tile| tile.raster.placement.is_some());
    if !has_place && tiles.len() > 1 {
        notes.extend(names::place(&mut tiles)?);
    }
    // Heights in different units meet in metres.
    if tiles.iter().any(|tile| tile.raster.crs.vertical_m != tiles[0].raster.crs.vertical_m) {
        for Tile { raster, .. } in &mut tiles {
            let metres = raster.crs.vertical_m.replace(1.0).unwrap_or(1.0);
            (raster.scale, raster.offset) = (raster.scale * metres, raster.offset * metres);
        }
    }
    let first = &tiles[0].raster;
    let Raster { sample, picture, scale, offset, .. } = *first;
    let full_range = first.white.map(|white| [offset, white * scale + offset]);
    let mut crs = best_named(tiles.iter().map(|tile| &tile.raster)).unwrap_or(first).crs.clone();
    crs.vertical_m = first.crs.vertical_m;

    let (size, placement, rows): (_, _, Box<dyn Rows>) = if tiles.len() == 1 {
        (first.size, first.placement, Box::new(tiles.remove(0)))
    } else {
        let (mosaic, placement) = Mosaic::new(tiles, &mut notes)?;
        (mosaic.size, has_place.then_some(placement), Box::new(mosaic))
    };
    let packed = (scale, offset) != (1.0, 0.0);
    Ok(Grid { name, size, placement, crs, sample, full_range, picture, packed, notes, rows })
}

/// Each different note once, with the tiles that it is about.
pub(super) fn gather_notes(tiles: &[Tile]) -> Vec<String> {
    let mut notes: Vec<(&String, &String, usize)> = Vec::new();
    for Tile { raster, .. } in tiles {
        for note in &raster.notes {
            match notes.iter_mut().find(|(known, ..)| *known == note) {
                Some((.., others)) => *others += 1,
                None => notes.push((note, &raster.name, 0)),
            }
        }
    }
    let line = |(note, name, others): (&String, _, _)| match others {
        _ if tiles.len() == 1 => note.clone(),
        0 => format!("{name}: {note}"),
        _ => format!("{name} and {others} more: {note}"),
    };
    notes.into_iter().map(line).collect()
}

struct Placed {
    tile: Tile,
    column: u32,
    row: u32,
    /// Whether it has no height at all, once that is known. It then counts as a missing tile.
    is_empty: Option<bool>,
}

struct Mosaic {
    size: [u32; 2],
    /// Where they overlap, the first with a height wins.
    tiles: Vec<Placed>,
    /// The largest difference between tiles that overlap, and the later tile of the two.
    mismatch: (f32, usize),
}

impl Mosaic {
    fn new(tiles: Vec<Tile>, notes: &mut Vec<String>) -> Result<(Self, Placement), ReadError> {
        let rasters: Vec<_> = tiles.iter().map(|tile| &tile.raster).collect();
        let placements = placements(&rasters)?;
        let (first, grid) = (rasters[0], placements[0]);
        let mut twins = Vec::new();
        let misfit = |tile: &Raster, other: &Raster, why: &str| {
            ReadError::new(
                &tile.name,
                format!(
                    "it does not fit together with {}: {why}; open them apart, or join them with gdalwarp",
                    other.name
                ),
            )
        };
        let size_of = |raster: &Raster| I64Vec2::from(raster.size.map(i64::from));

        let named = best_named(rasters.iter().copied()).unwrap_or(first);
        let mut corners = Vec::new();
        let mut footprints = std::collections::HashMap::new();
        for (&raster, placement) in rasters.iter().zip(&placements) {
            if let Some(why) = raster.crs.conflict(&named.crs) {
                return Err(misfit(raster, named, &why));
            }
            let corner = corner_on(grid, *placement, raster.size)
                .map_err(|why| misfit(raster, first, &why))?;
            twins.extend(footprints.insert((corner, raster.size), raster).map(|it| [raster, it]));
            corners.push(corner);
        }

        notes.extend(twins.first().map(|[later, earlier]| {
            let more = if twins.len() > 1 {
                format!(", as do {} more", twins.len() - 1)
            } else {
                "".into()
            };
            format!(
                "{} covers the same ground as {}, and only fills its voids{more}; to let it \
                 win, give its path first",
                later.name, earlier.name
            )
        }));

        let low = corners.iter().fold(I64Vec2::MAX, |low, &corner| low.min(corner));
        let ends = corners.iter().zip(&rasters).map(|(&corner, raster)| corner + size_of(raster));
        let [width, height] = (ends.fold(I64Vec2::MIN, I64Vec2::max) - low).as_u64vec2().to_array();
        let covered: i64 = rasters.iter().map(|raster| size_of(raster).element_product()).sum();
        if !is_compact([width, height], covered as u64) {
            let far =
                (0..corners.len()).max_by_key(|&i| corners[i].abs().max_element()).unwrap_or(0);
            let why =
                format!("they lie so far apart that the mosaic would be {width}×{height} samples");
            return Err(misfit(rasters[far], first, &why));
        }
        let size = [width as u32, height as u32];

        let place = |(tile, corner): (Tile, I64Vec2)| {
            let [column, row] = (corner - low).as_uvec2().to_array();
            Placed { tile, column, row, is_empty: None }
        };
        let tiles = tiles.into_iter().zip(corners).map(place).collect();
        let origin = grid.origin + grid.step * low.as_dvec2();
        Ok((Self { size, tiles, mismatch: (0.0, 0) }, Placement { origin, ..grid }))
    }

    fn read_band(&mut self, first_row: u32, out: &mut [f32]) -> Result<(), ReadError> {
        let width = self.size[0] as usize;
        let end_row = first_row + (out.len() / width) as u32;
        out.fill(UNCOVERED);
        let mut crossed: Vec<_> = (self.tiles.iter_mut().enumerate())
            .filter(|(_, p)| p.row < end_row && first_row < p.row + p.tile.raster.size[1])
            .collect();
        for batch in crossed.chunks_mut(2 * rayon::current_num_threads()) {
            let parts = batch.par_iter_mut().map(|(_, Placed { tile, row, is_empty, .. })| {
                let [tile_width, tile_height] = tile.raster.size;
                let rows = first_row.saturating_sub(*row)..(end_row - *row).min(tile_height);
                let mut part = vec![0.0; rows.len() * tile_width as usize];
                tile.read(rows.start, &mut part)?;
                if is_empty.is_none() {
                    *is_empty = Some(part.iter().all(|height| height.is_nan()) && tile.is_empty()?);
                }
                if *is_empty == Some(true) {
                    part.clear();
                }
                if rows.end == tile_height {
                    tile.raster.values.release();
                }
                Ok(part)
            });
            let parts = parts.collect::<Result<Vec<_>, ReadError>>()?;
            for ((index, placed), part) in batch.iter().zip(parts) {
                let targets =
                    out.chunks_mut(width).skip(placed.row.saturating_sub(first_row) as usize);
                for (target, row) in targets.zip(part.chunks(placed.tile.raster.size[0] as usize)) {
                    let mut mismatch = 0.0;
                    for (known, &new) in target[placed.column as usize..].iter_mut().zip(row) {
                        mismatch = (*known - new).abs().max(mismatch);
                        *known = if known.is_nan() { new } else { *known };
                    }
                    if mismatch > self.mismatch.0 {
                        self.mismatch = (mismatch, *index);
                    }
                }
            }
        }
        Ok(())
    }
}

/// The column and the row of a tile's first sample on a grid, or why it does not lie on that.
pub(super) fn corner_on(
    grid: Placement,
    placement: Placement,
    size: [u32; 2],
) -> Result<I64Vec2, String> {
    let drift = (placement.step / grid.step - 1.0) * DVec2::from(size.map(f64::from));
    if drift.abs().max_element() > TOLERANCE_CELLS {
        return Err(format!("its spacing is {}, not {}", placement.step.abs(), grid.step.abs()));
    }
    let corner = (placement.origin - grid.origin) / grid.step;
    let off = (corner - corner.round()).abs().max_element();
    if off > TOLERANCE_CELLS {
        return Err(format!("its samples lie {off:.2} of a cell off that file's grid"));
    }
    Ok(corner.round().clamp(DVec2::splat(-1e9), DVec2::splat(1e9)).as_i64vec2())
}

/// Whether so many samples of tiles are worth a grid of all the samples in their box.
pub(super) fn is_compact([width, height]: [u64; 2], covered: u64) -> bool {
    check_size([width, height]).is_ok() && width * height <= SMALL_SAMPLES.max(covered * MIN_COVER)
}

/// Where each tile lies. Tiles on both sides of longitude 180 are brought to one side.
pub(super) fn placements(rasters: &[&Raster]) -> Result<Vec<Placement>, ReadError> {
    let cause = "it has no georeferencing, so it has no place in a mosaic; open it on its own, give it \
                 a world file, or name all tiles by their places, as in height_x0_y1.png";
    let placements =
        rasters.iter().map(|r| r.placement.ok_or_else(|| ReadError::new(&r.name, cause)));
    let mut placements = placements.collect::<Result<Vec<_>, _>>()?;
    let in_degrees = rasters.iter().all(|raster| raster.crs.unit == Unit::Degrees(1.0));
    let any_in =
        |range: std::ops::Range<f64>| placements.iter().any(|p| range.contains(&p.origin.x));
    let narrow =
        rasters.iter().zip(&placements).all(|(r, p)| f64::from(r.size[0]) * p.step.x < 45.0);
    if in_degrees && narrow && any_in(90.0..181.0) && !any_in(-90.0..90.0) {
        placements.iter_mut().filter(|p| p.origin.x < 0.0).for_each(|p| p.origin.x += 360.0);
    }
    Ok(placements)
}

/// The first tile of those that say the most of their coordinate system.
pub(super) fn best_named<'a>(rasters: impl Iterator<Item = &'a Raster>) -> Option<&'a Raster> {
    rasters.min_by_key(|raster| std::cmp::Reverse(raster.crs.detail()))
}

impl Rows for Mosaic {
    fn read(&mut self, first_row: u32, out: &mut [f32]) -> Result<(), ReadError> {
        let bands = out.chunks_mut(self.size[0] as usize * BAND_ROWS as usize);
        (first_row..)
            .step_by(BAND_ROWS as usize)
            .zip(bands)
            .try_for_each(|(row, band)| self.read_band(row, band))
    }

    fn late_notes(&self) -> Vec<String> {
        let found = self.tiles.iter().fold(0, |found, placed| found | placed.tile.undeclared());
        let (difference, index) = self.mismatch;
        let mismatch = (difference > 1.0).then(|| {
            let name = &self.tiles[index].tile.raster.name;
            format!("{name} differs by up to {difference} from an earlier tile that it overlaps, which wins")
        });
        let mut empty = self.tiles.iter().filter(|placed| placed.is_empty == Some(true));
        let empty = empty.next().map(|Placed { tile, .. }| match empty.count() {
            0 => format!("{} holds only voids, and is left out", tile.raster.name),
            more => {
                format!("{} and {more} more hold only voids, and are left out", tile.raster.name)
            }
        });
        undeclared_note(found).into_iter().chain(mismatch).chain(empty).collect()
    }
}
