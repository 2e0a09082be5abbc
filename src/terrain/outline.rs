//! Where the ground ends: at the edges of its grid, or at its margins with no data.

use std::collections::BTreeMap;

use glam::{IVec2, UVec2};

use super::Terrain;
use super::scout::Scout;
use crate::error::ReadError;

/// Islands are left out, the smallest first, beyond so many corners.
const MOST_CORNERS: usize = 2048;
const STEPS: [IVec2; 4] = [IVec2::X, IVec2::NEG_Y, IVec2::NEG_X, IVec2::Y];

impl Terrain {
    /// Closed loops of samples, anticlockwise from above. Holes within the ground have none. Along a
    /// margin they keep inside the ground, by a cell or two of a level that is up to three pages wide.
    pub(crate) fn outline(&self, has_holes: bool) -> Result<Vec<Vec<UVec2>>, ReadError> {
        let cells = self.shape().cells();
        if !has_holes {
            return Ok(vec![vec![
                UVec2::ZERO,
                cells.with_x(0),
                cells,
                cells.with_y(0),
                UVec2::ZERO,
            ]]);
        }
        let mut scout = Scout::new(self, 1.0);
        let level = scout.level(f64::INFINITY, 3);
        let size = ((cells - 1) >> level).as_ivec2() + 1;
        let sample = |at: IVec2| (at.as_uvec2() << level).min(cells);
        let mut is_solid = vec![true; size.element_product() as usize];
        let index = |at: IVec2| {
            (at.cmpge(IVec2::ZERO) & at.cmplt(size)).all().then(|| (at.y * size.x + at.x) as usize)
        };
        for hole in scout.holes(level)? {
            let around = (0..16).map(|i| hole.as_ivec2() + IVec2::new(i % 4, i / 4) - 2);
            around.filter_map(index).for_each(|i| is_solid[i] = false);
        }
        let mut loops = trace(size, |at| index(at).is_some_and(|i| is_solid[i]));
        loops.retain(|corners| area(corners) > 0);
        loops.sort_by_key(|corners| -area(corners));
        let mut corners = 0;
        let simple = loops.iter().map(|all| straightened(all)).filter(|it| it.len() > 3);
        let few = simple.take_while(|it| {
            corners += it.len();
            corners - it.len() < MOST_CORNERS
        });
        Ok(few.map(|it| it.into_iter().map(sample).collect()).collect())
    }
}

/// The borders between solid cells and the rest, with the solid ones to their left.
fn trace(size: IVec2, is_solid: impl Fn(IVec2) -> bool) -> Vec<Vec<IVec2>> {
    let mut borders = BTreeMap::<[i32; 2], Vec<IVec2>>::new();
    let cells = (0..size.y).flat_map(|y| (0..size.x).map(move |x| IVec2::new(x, y)));
    for cell in cells.filter(|&cell| is_solid(cell)) {
        let mut corner = cell + IVec2::Y;
        for step in STEPS {
            if !is_solid(cell + step.perp()) {
                borders.entry(corner.into()).or_default().push(corner + step);
            }
            corner += step;
        }
    }
    let mut loops = Vec::new();
    while let Some(mut at) = borders.keys().next().copied().map(IVec2::from) {
        let mut corners = vec![at];
        while let Some(mut ends) = borders.remove(&at.to_array()) {
            let from = std::mem::replace(&mut at, ends.remove(0));
            if !ends.is_empty() {
                borders.insert(from.into(), ends);
            }
            corners.push(at);
        }
        loops.push(corners);
    }
    loops
}

/// Twice that of a loop. It is negative round a hole.
fn area(corners: &[IVec2]) -> i64 {
    corners.windows(2).map(|pair| i64::from(pair[1].perp_dot(pair[0]))).sum()
}

/// Without the corners that are within a cell of the line past them, after Douglas and Peucker.
fn straightened(corners: &[IVec2]) -> Vec<IVec2> {
    let (mut kept, mut first, mut ends) = (vec![corners[0]], 0, vec![corners.len() - 1]);
    while let Some(&last) = ends.last() {
        let (start, line) = (corners[first].as_vec2(), (corners[last] - corners[first]).as_vec2());
        let stray = |i: usize| {
            let offset = corners[i].as_vec2() - start;
            offset.distance(
                line * (offset.dot(line) / line.length_squared().max(1.0)).clamp(0.0, 1.0),
            )
        };
        match (first..last)
            .max_by(|&a, &b| stray(a).total_cmp(&stray(b)))
            .filter(|&i| stray(i) > 0.99)
        {
            Some(furthest) => ends.push(furthest),
            None => {
                kept.push(corners[last]);
                first = last;
                ends.pop();
            }
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outline_keeps_just_inside_a_slanting_margin() {
        let height = |i: u32| if i % 200 + i / 200 < 120 { f32::NAN } else { 5.0 };
        let heights: Vec<_> = (0..200 * 200).map(height).collect();
        let terrain = Terrain::from_heights([200; 2], [1.0; 2], heights).unwrap();
        let [corners] = &terrain.outline(true).unwrap()[..] else { panic!("it is one island") };
        assert!(corners.len() <= 8 && corners.contains(&UVec2::splat(199)), "{corners:?}");
        assert!((120..126).contains(&corners.iter().map(|it| it.x + it.y).min().unwrap()));
        for corners in [corners, &terrain.outline(false).unwrap()[0]] {
            assert!(area(&Vec::from_iter(corners.iter().map(|it| it.as_ivec2()))) > 60_000);
        }
    }
}
