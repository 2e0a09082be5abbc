//! Places tiles that have no georeferencing by the numbers in their names, as the tools of game
//! engines write them: `Height_x0_y1.png`, `r1c0.raw` or `tile_0_1.r16`.
//!
//! Tools disagree on which way y runs, on which bare number comes first, and on whether neighbours
//! share their edge. The heights along a few seams settle all three.

use std::collections::HashMap;

use glam::{DVec2, IVec2};

use super::tile::Tile;
use crate::error::ReadError;
use crate::formats::decode::raster::Placement;
use crate::grid::Rows;

/// How many seams are compared along each axis.
const SEAMS: usize = 3;

/// The ways in which a number may grow. Y is south.
const DIRECTIONS: [IVec2; 3] = [IVec2::X, IVec2::Y, IVec2::NEG_Y];

/// Gives each tile a placement in samples, and says how. `None` if the names do not tell.
pub(super) fn place(tiles: &mut [Tile]) -> Result<Option<String>, ReadError> {
    let size = tiles[0].raster.size;
    let named = tiles.iter().map(|tile| numbers(&tile.raster.name));
    let Some(named) = named.collect::<Option<Vec<_>>>() else { return Ok(None) };
    let index: HashMap<_, _> = named.iter().map(|name| name.at).zip(0..).collect();
    if index.len() < tiles.len() || named.iter().any(|name| name.rest != named[0].rest) {
        return Ok(None);
    }
    if let Some(odd) = tiles.iter().find(|tile| tile.raster.size != size) {
        let ([width, height], first) = (size, &tiles[0].raster.name);
        let cause = format!(
            "tiles that are placed by their names must be of one size, and it is not of the \
             {width}×{height} samples of {first}; give each a world file, or name the others alone"
        );
        return Err(ReadError::new(&odd.raster.name, cause));
    }

    // For each of the two numbers and each direction, how far the seams gape. For each number,
    // how far neighbours within a tile differ along x and along y.
    let (mut gaps, mut roughness) = ([[0.0; 3]; 2], [[0.0; 2]; 2]);
    for ((gaps, roughness), step) in gaps.iter_mut().zip(&mut roughness).zip([IVec2::X, IVec2::Y]) {
        let pairs =
            named.iter().zip(0..).filter_map(|(name, i)| Some([i, *index.get(&(name.at + step))?]));
        let pairs: Vec<[usize; 2]> = pairs.collect();
        // From the middle of each stretch of the list, since a world's corners are often flat sea.
        for &[own, next] in
            pairs.chunks(pairs.len().div_ceil(SEAMS).max(1)).map(|it| &it[it.len() / 2])
        {
            let [[_, east, north, south], [next_west, _, next_north, next_south]] =
                [edges(&mut tiles[own])?, edges(&mut tiles[next])?];
            roughness[0] += gap(&south, &south[1..]);
            roughness[1] += gap(&east, &east[1..]);
            let seams = [(east, next_west), (south, next_north), (north, next_south)];
            gaps.iter_mut().zip(seams).for_each(|(sum, (own, next))| *sum += gap(&own, &next));
        }
    }
    let is_lettered = named[0].is_lettered;
    let layouts = [[0, 1], [0, 2], [1, 0], [2, 0]].map(|[a, b]| (gaps[0][a] + gaps[1][b], [a, b]));
    let layouts = &layouts[..if is_lettered { 2 } else { 4 }];
    let (gap, best) =
        layouts.iter().fold(layouts[0], |best, &it| if it.0 < 0.5 * best.0 { it } else { best });
    let worst = gaps.as_flattened().iter().fold(0.0, |worst: f64, &gap| worst.max(gap));
    // Bare numbers may as well be dates, or versions of one terrain, so their seams must be smooth.
    let usual = roughness[0][best[0].min(1)] + roughness[1][best[1].min(1)];
    if !is_lettered && (gap >= 0.5 * worst || gap > 4.0 * usual) {
        return Ok(None);
    }

    let is_shared = if worst > 0.0 { gap == 0.0 } else { size[0] % 2 == 1 };
    let pitch = DVec2::from(size.map(f64::from)) - f64::from(u8::from(is_shared));
    let step = DVec2::new(1.0, -1.0);
    for (tile, Numbers { at, .. }) in tiles.iter_mut().zip(&named) {
        let at = DIRECTIONS[best[0]] * at.x + DIRECTIONS[best[1]] * at.y;
        tile.raster.placement = Some(Placement { origin: at.as_dvec2() * pitch * step, step });
    }
    let [first, second] = best.map(|direction| ["east", "south", "north"][direction]);
    let [x, y] = if is_lettered { ["x", "y"] } else { ["the first number", "the second"] };
    let edges = if is_shared { ", and share their edges" } else { "" };
    Ok(Some(format!(
        "its tiles are placed by their names, with {x} to the {first} and {y} to the {second}{edges}; \
         a world file for each overrides that"
    )))
}

/// The west, east, north and south edge.
fn edges(tile: &mut Tile) -> Result<[Vec<f32>; 4], ReadError> {
    let [width, height] = tile.raster.size;
    let (mut row, mut edges) = (vec![0.0; width as usize], [const { Vec::new() }; 4]);
    for number in 0..height {
        tile.read(number, &mut row)?;
        edges[0].push(row[0]);
        edges[1].push(row[row.len() - 1]);
        if number == 0 {
            edges[2] = row.clone();
        }
    }
    edges[3] = row;
    tile.raster.values.release();
    Ok(edges)
}

/// The mean difference, in which voids count as none.
fn gap(own: &[f32], next: &[f32]) -> f64 {
    let differences = own.iter().zip(next).map(|(own, next)| f64::from(own - next).abs().max(0.0));
    differences.sum::<f64>() / own.len() as f64
}

struct Numbers {
    at: IVec2,
    /// Whether letters say that they are x and y.
    is_lettered: bool,
    /// What else the file's own name holds.
    rest: String,
}

/// The numbers after x and y, after column and row, or else the last two.
fn numbers(name: &str) -> Option<Numbers> {
    let name = name.to_lowercase();
    let stem = name.rsplit_once('.').map_or(&*name, |(stem, _)| stem);
    let chunks = stem.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let chunks: Vec<_> = chunks.map(String::from_utf8_lossy).collect();
    // Each number with the text before it.
    let numbers = (0..chunks.len()).filter_map(|i| {
        let number = chunks[i].parse::<u16>().ok()?;
        Some((i, i.checked_sub(1).map_or("", |i| &*chunks[i]), i32::from(number)))
    });
    let numbers: Vec<_> = numbers.collect();
    let after = |letters: &[&str]| {
        numbers.iter().rev().find_map(|&(i, before, number)| {
            let word = before.trim_end_matches(['-', '_', ' ', '=']);
            let word = word.rsplit(|c: char| !c.is_alphabetic()).next()?;
            letters
                .contains(&word)
                .then_some((i, if before.ends_with('-') { -number } else { number }))
        })
    };
    let lettered = after(&["x", "c", "col", "column"]).zip(after(&["y", "z", "r", "row"]));
    let (x, y) = lettered.or_else(|| {
        // As in Unity's `Terrain_(-1,0)` and in `tile_-1_0`.
        let signed = |&(i, before, number): &(usize, &str, i32)| {
            let is_negative = ["_-", "(-", ",-", " -", "--"].iter().any(|it| before.ends_with(it));
            (i, if is_negative { -number } else { number })
        };
        numbers.last_chunk().map(|[x, y]| (signed(x), signed(y)))
    })?;
    let rest = chunks.iter().enumerate().filter(|(i, _)| ![x.0, y.0].contains(i));
    let rest: String = rest.map(|(_, chunk)| chunk.replace('-', "")).collect();
    let rest = rest.rsplit(['/', '\\']).next()?.into();
    Some(Numbers { at: IVec2::new(x.1, y.1), is_lettered: lettered.is_some(), rest })
}
