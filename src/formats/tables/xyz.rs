//! Tables as grids: points that lie on one, in any order, or a matrix of heights.

use std::path::Path;

use glam::{DVec2, DVec3};

use super::table::{self, Table};
use crate::formats::decode::options::ReadOptions;
use crate::formats::decode::pixels::{Pixels, Sample};
use crate::formats::decode::raster::{Decoded, Placement, Raster, Whole, check_size};
use crate::formats::points::cloud::Survey;
use crate::geo::{Crs, Unit};
use crate::io::fault::{Result, refuse};
use crate::io::input::peek;

/// How far a point may lie from its node, in cells. Text rounds coordinates.
const TOLERANCE_CELLS: f64 = 0.1;

/// A grid that leaves its voids out must still have one node in so many. Scattered points with
/// rounded coordinates lie on a grid too, but on a far emptier one.
const MIN_COVER: usize = 4;

/// The raster, or the points if they lie on no grid.
pub(crate) fn open(
    path: &Path,
    options: &ReadOptions,
) -> Result<std::result::Result<Raster, Survey>> {
    let mut notes = Vec::new();
    let (size, placement, heights, crs) = match table::read(path, options.columns.as_ref())? {
        Table::Matrix { width, heights } => {
            let size = check_size([width as u64, (heights.len() / width) as u64])?;
            notes.push(
                "read as a matrix of heights, with its first line to the north; if its lines are \
                 points, give --columns X,Y,Z"
                    .into(),
            );
            (size, None, heights, Crs::default())
        }
        Table::Points(mut points) => {
            notes.append(&mut points.notes);
            let mut crs = Crs::beside(path);
            crs.vertical_m = points.vertical_m.or(crs.vertical_m);
            if points.geographic && crs.unit == Unit::Unknown {
                crs.unit = Unit::Degrees(1.0);
            } else if let (Some(metres), Unit::Unknown) = (points.horizontal_m, crs.unit) {
                crs.unit = Unit::Metres(metres);
            }
            let Some((size, placement, heights)) = grid(&points.points) else {
                return Ok(Err(Survey { points: points.points, crs, notes }));
            };
            let missing = heights.len().saturating_sub(points.points.len());
            if missing > 0 {
                if stops_in_a_row(&points.points, size)
                    && (missing > 1 || !ends_with_line_end(path)?)
                {
                    refuse!(
                        "the file is cut off: it ends within a row, {missing} points short of a full grid"
                    );
                }
                notes.push(format!(
                    "it has no line for {missing} of the grid's samples, which are voids"
                ));
            }
            (size, Some(placement), heights, crs)
        }
    };
    let (owned, columns) = (path.to_owned(), options.columns.clone());
    let decode = Box::new(move || match table::read(&owned, columns.as_ref())? {
        Table::Matrix { heights, .. } => Ok(decoded(&heights)),
        Table::Points(points) => match grid(&points.points) {
            Some((.., heights)) => Ok(decoded(&heights)),
            None => refuse!("it changed while it was being read"),
        },
    });
    let values = Whole { size, decode, decoded: Some(decoded(&heights)) };
    Ok(Ok(Raster { placement, crs, notes, ..Raster::new(size, Sample::F32, values) }))
}

/// Whether all that the grid lacks is the rest of the last point's row or column.
fn stops_in_a_row(points: &[DVec3], [width, height]: [u32; 2]) -> bool {
    let Some(last) = points.last() else { return false };
    [(1, width, height), (0, height, width)].into_iter().any(|(axis, length, count)| {
        let in_last = points.iter().rev().take_while(|point| point[axis] == last[axis]).count();
        points.len() - in_last == length as usize * (count as usize - 1)
    })
}

fn ends_with_line_end(path: &Path) -> Result<bool> {
    let tail = peek(path, path.metadata()?.len().saturating_sub(4), 4)?;
    Ok(matches!(tail.iter().rfind(|&&byte| byte != 0), Some(b'\n' | b'\r')))
}

fn decoded(heights: &[f32]) -> Decoded {
    (Pixels::plain(Sample::F32), bytemuck::cast_slice(heights).to_vec())
}

/// The grid that the points lie on, north row first, with NaN where it has no point.
fn grid(points: &[DVec3]) -> Option<([u32; 2], Placement, Vec<f32>)> {
    let (x, y) = (Axis::of(points.iter().map(|p| p.x))?, Axis::of(points.iter().map(|p| p.y))?);
    let size = check_size([x.nodes as u64, y.nodes as u64]).ok()?;
    let nodes = x.nodes * y.nodes;
    // A handful of points lies on some small grid by chance.
    if nodes > points.len() * if points.len() < 8 { 1 } else { MIN_COVER } {
        return None;
    }
    let mut heights = vec![f32::NAN; nodes];
    for point in points {
        let node = &mut heights[(y.nodes - 1 - y.index(point.y)?) * x.nodes + x.index(point.x)?];
        if !node.is_nan() && *node != point.z as f32 {
            return None;
        }
        *node = point.z as f32;
    }
    // The voids of a grid lie together. Gaps everywhere mean points with rounded coordinates.
    let beside = heights.windows(2).filter(|pair| !(pair[0] + pair[1]).is_nan()).count();
    if 4 * points.len() < 3 * nodes && 3 * beside < 2 * points.len() {
        return None;
    }
    let origin = DVec2::new(x.first, y.first + y.step * (y.nodes - 1) as f64);
    Some((size, Placement { origin, step: DVec2::new(x.step, -y.step) }, heights))
}

struct Axis {
    first: f64,
    step: f64,
    nodes: usize,
}

impl Axis {
    /// The even steps that the coordinates would have if they lay on a grid.
    fn of(coordinates: impl Iterator<Item = f64>) -> Option<Self> {
        let mut values: Vec<_> = coordinates.collect();
        values.dedup();
        values.sort_unstable_by(f64::total_cmp);
        values.dedup();
        let (first, span) = (*values.first()?, values.last()? - values.first()?);
        // Smaller gaps than this would make more nodes than a terrain has: they are rounding.
        let gaps = values.windows(2).map(|pair| pair[1] - pair[0]).filter(|gap| *gap > span * 1e-6);
        let least = gaps.clone().min_by(f64::total_cmp)?;
        let cells: f64 = gaps.map(|gap| (gap / least).round()).sum();
        (cells < 1e6).then_some(Self { first, step: span / cells, nodes: cells as usize + 1 })
    }

    fn index(&self, coordinate: f64) -> Option<usize> {
        let cells = (coordinate - self.first) / self.step;
        ((cells - cells.round()).abs() <= TOLERANCE_CELLS).then_some(cells.round() as usize)
    }
}
