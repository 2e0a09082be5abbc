//! Follows a ray over the globe: down the tree of height ranges, and then by halves to single cells.
//!
//! The cells that close a grid come one column after its last, and one row before its first and
//! after its last.

use glam::{DVec2, DVec3, IVec2, UVec2};

use super::Surface;
use crate::error::ReadError;
use crate::geo::Chart;
use crate::grid::{Hit, Quarters, Shape};
use crate::lod::Relief;

/// A ray that passes a triangle by this share of its size meets it, so that none slips through an edge.
const SLACK: f64 = 1e-9;

/// A chart, its heights and their exaggeration.
pub(crate) type Round<'a> = (&'a Chart, Relief, f64);

/// A rectangle of cells.
#[derive(Clone, Copy)]
struct Node {
    first: IVec2,
    end: IVec2,
    range_m: [f32; 2],
    /// In the tree, or 0 under it and beside it.
    level: u32,
}

struct Ray<'a> {
    chart: &'a Chart,
    relief: Relief,
    exaggeration: f64,
    sag_m: f64,
    origin: DVec3,
    direction: DVec3,
}

/// The ray is an origin and a unit direction.
pub(super) fn cast<S: Surface>(
    surface: &mut S,
    shape: Shape,
    (chart, relief, exaggeration): Round,
    [origin, direction]: [DVec3; 2],
    mut furthest_m: f64,
) -> Result<Option<Hit>, ReadError> {
    let sag_m = chart.deepest_sag_m(f64::from(relief.range_m[1]) * exaggeration);
    let ray = Ray { chart, relief, exaggeration, sag_m, origin, direction };
    let (cells, range_m) = (shape.cells().as_ivec2(), relief.range_m);
    let [_, seam, north, south] =
        chart.closures().map(|it| i32::from(it.is_some_and(|it| it > 1e-6)));
    let hem = |first: [i32; 2], end: [i32; 2]| Node {
        first: first.into(),
        end: end.into(),
        range_m,
        level: 0,
    };
    let mut waiting = vec![
        hem([0, -north], [cells.x + seam, 0]),
        hem([0, cells.y], [cells.x + seam, cells.y + south]),
        hem([cells.x, 0], [cells.x + seam, cells.y]),
        Node { first: IVec2::ZERO, end: cells, range_m, level: shape.root_level(S::LEAF_LEVEL) },
    ];
    let mut nearest = None;
    while let Some(node @ Node { first, end, level, .. }) = waiting.pop() {
        if first.cmpge(end).any() || !ray.may_meet(node, furthest_m) {
            continue;
        }
        if end - first == IVec2::ONE {
            let hit = ray.meet_cell(surface, first)?.filter(|hit| hit.distance_m <= furthest_m);
            furthest_m = hit.map_or(furthest_m, |hit| hit.distance_m);
            nearest = hit.or(nearest);
            continue;
        }
        let (middle, Quarters(ranges), level) = match level > S::LEAF_LEVEL {
            true => {
                let quarters = surface.quarters(level, first.as_uvec2() >> level)?;
                ((first + (1 << (level - 1))).min(end), quarters, level - 1)
            }
            false => (first + (end - first + 1) / 2, Quarters([node.range_m; 4]), 0),
        };
        let mut quarters = [0, 1, 2, 3].map(|i| {
            let is_far = IVec2::new(i & 1, i >> 1).cmpeq(IVec2::ONE);
            let (first, end) =
                (IVec2::select(is_far, middle, first), IVec2::select(is_far, end, middle));
            let node = Node { first, end, range_m: ranges[i as usize], level };
            (node, ray.middle_of(node, 0.0).dot(direction))
        });
        // The nearest is tried first.
        quarters.sort_by(|a, b| b.1.total_cmp(&a.1));
        waiting.extend(quarters.map(|(node, _)| node));
    }
    Ok(nearest)
}

impl Ray<'_> {
    fn middle_of(&self, node: Node, height_m: f64) -> DVec3 {
        let middle = (node.first + node.end).as_dvec2() / 2.0;
        let sample = middle.with_y(middle.y.clamp(0.0, self.chart.cells.y.into()));
        self.chart.body.point_m(self.chart.lon_lat(sample), height_m)
    }

    /// By a ball round the node, and then by the ray's heights and longitudes within that ball.
    fn may_meet(&self, node: Node, furthest_m: f64) -> bool {
        let [low_m, high_m] = node.range_m.map(|metres| f64::from(metres) * self.exaggeration);
        let (body, low_m) = (self.chart.body, low_m - self.sag_m);
        // A hem may be wider than the one cell that it counts as.
        let is_cap = node.first.y < 0 || node.end.y > self.chart.cells.y as i32;
        let beyond = DVec2::new(0.25, if is_cap { self.chart.cap_rows() } else { 0.0 });
        let sides_m =
            ((node.end - node.first).as_dvec2() / 2.0 + beyond) * self.chart.strays.cell_m;
        let across_m = sides_m.element_sum() * (1.0 + high_m.max(0.0) / body.polar_m);
        let radius_m = across_m + (high_m - low_m) / 2.0;
        let to_middle = self.middle_of(node, low_m.midpoint(high_m)) - self.origin;
        let half_m = (radius_m.powi(2) - to_middle.cross(self.direction).length_squared()).sqrt();
        let ahead_m = to_middle.dot(self.direction);
        let (from_m, to_m) = ((ahead_m - half_m).max(0.0), (ahead_m + half_m).min(furthest_m));
        if half_m.is_nan() || from_m > to_m {
            return false;
        }
        let ends = [from_m, to_m].map(|along_m| self.origin + self.direction * along_m);
        let [a_m, b_m] = ends.map(|end| body.locate(end).1);
        // A ray is lowest between its ends.
        let dip_m = (to_m - from_m).powi(2) / (4.0 * (body.radii_m()[0] + low_m).max(1.0));
        let is_beside = self.chart.graticule().is_some_and(|it| {
            let [west, east] = [node.first.x, node.end.x].map(f64::from);
            let east = if node.end.x > self.chart.cells.x as i32 { east + 0.5 } else { east };
            let east_m = |column: f64, end: DVec3| {
                DVec2::from_angle(it.longitude(column)).perp_dot(end.truncate())
            };
            (east - west) * it.step < 3.0
                && (ends.iter().all(|&end| east_m(west, end) < -1e-4)
                    || ends.iter().all(|&end| east_m(east, end) > 1e-4))
        });
        !is_beside && a_m.max(b_m) >= low_m - 1e-3 && a_m.min(b_m) - dip_m <= high_m + 1e-3
    }

    fn vertex<S: Surface>(&self, surface: &mut S, at: IVec2) -> Result<DVec3, ReadError> {
        let cells = self.chart.cells.as_ivec2();
        let (lon_lat, height_m) = if at.y < 0 || at.y > cells.y {
            (DVec2::Y * 90_f64.copysign((-at.y).into()), self.relief.poles_m[usize::from(at.y > 0)])
        } else {
            let sample = if at.x > cells.x { at.with_x(0) } else { at };
            let cell = sample.min(cells - 1);
            let corner = (sample - cell).dot(IVec2::new(1, 2)) as usize;
            (self.chart.lon_lat(sample.as_dvec2()), surface.corners(cell.as_uvec2())?[corner])
        };
        Ok(self.chart.body.point_m(lon_lat, f64::from(height_m) * self.exaggeration))
    }

    fn meet_cell<S: Surface>(&self, surface: &mut S, at: IVec2) -> Result<Option<Hit>, ReadError> {
        if surface.is_hole(at.max(IVec2::ZERO).as_uvec2().min(self.chart.cells - UVec2::ONE))? {
            return Ok(None);
        }
        let mut corner = |x, z| self.vertex(surface, at + IVec2::new(x, z));
        let [a, b, c, d] = [corner(0, 0)?, corner(1, 0)?, corner(0, 1)?, corner(1, 1)?];
        // The seam's cells are split as those of the first column are.
        let column = if at.x == self.chart.cells.x as i32 { 0 } else { at.x };
        let is_falling = (column + at.y) % 2 == 0;
        let triangles = if is_falling { [[a, c, d], [a, d, b]] } else { [[a, c, b], [b, c, d]] };
        let hits = triangles.into_iter().filter_map(|triangle| self.meet(triangle));
        Ok(hits.min_by(|a, b| a.distance_m.total_cmp(&b.distance_m)))
    }

    /// The triangle is anticlockwise from above.
    fn meet(&self, [a, b, c]: [DVec3; 3]) -> Option<Hit> {
        let (up, to_origin) = ((b - a).cross(c - a), self.origin - a);
        let (facing, swept) = (-up.dot(self.direction), to_origin.cross(self.direction));
        let shares = DVec2::new((c - a).dot(swept), -(b - a).dot(swept)) / facing;
        let distance_m = to_origin.dot(up) / facing;
        // Positions are good to some nanometres, however small the triangle is.
        let slack = SLACK + 1e-7 * ((b - a).length() + (c - a).length()) / up.length();
        let is_within = shares.min_element() >= -slack && shares.element_sum() <= 1.0 + slack;
        (is_within && slack < 0.1 && distance_m >= 0.0 && distance_m.is_finite()).then(|| Hit {
            point: self.origin + self.direction * distance_m,
            normal: up.normalize(),
            distance_m,
        })
    }
}
