//! How far a triangle between samples lies from the terrain, measured vertically.

use glam::{IVec2, Vec4};

use super::site::double_area;
use crate::grid::Heightfield;

/// Fraction bits of a column along an edge. Over 2^19 rows they drift by less than [`SLACK`].
const FRACTION_BITS: u32 = 42;
const ONE: f64 = (1_u64 << FRACTION_BITS) as f64;
/// Half the least distance, 2^-19, at which an edge can miss a sample.
const SLACK: i64 = 1 << (FRACTION_BITS - 20);

/// The largest error found in a triangle, and the sample to insert against it.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Worst {
    pub error: f64,
    pub sample: IVec2,
}

/// A triangle's plane. Heights are kept times twice the area, which needs no division, so a
/// sample that lies in the plane has an error of exactly 0.
pub(crate) struct Facet {
    corners: [IVec2; 3],
    double_area: f64,
    at_first_corner: f64,
    per_column: f64,
    per_row: f64,
}

impl Facet {
    #[inline]
    pub fn new(corners @ [a, b, c]: [IVec2; 3], heights: [f64; 3]) -> Self {
        let (ab, ac) = ((b - a).as_dvec2(), (c - a).as_dvec2());
        let (rise_b, rise_c) = (heights[1] - heights[0], heights[2] - heights[0]);
        let double_area = double_area(corners) as f64;
        Self {
            corners,
            double_area,
            at_first_corner: heights[0] * double_area,
            per_column: rise_c * ab.y - rise_b * ac.y,
            per_row: rise_b * ac.x - rise_c * ab.x,
        }
    }

    /// The triangle whose corners lie on the terrain.
    #[inline]
    pub fn on(field: &Heightfield, corners @ [a, b, c]: [IVec2; 3]) -> Self {
        Self::new(corners, [height(field, a), height(field, b), height(field, c)])
    }

    fn scaled_height(&self, sample: IVec2) -> f64 {
        let offset = (sample - self.corners[0]).as_dvec2();
        self.at_first_corner + self.per_column * offset.x + self.per_row * offset.y
    }

    /// A sample whose error is above `limit_m`, if any is. It is the worst, or within rounding of
    /// that.
    #[inline]
    pub fn worst_beyond(&self, field: &Heightfield, limit_m: f64) -> Option<Worst> {
        let (mut worst, doubt_m) = self.nearly_worst_sample(field);
        if (worst.error - limit_m).abs() <= doubt_m {
            worst = self.worst_sample(field);
        }
        (worst.error > limit_m).then_some(worst)
    }

    /// Looks at four samples at a time, in `f32` and without branches. With the result comes the
    /// most that rounding can have changed an error.
    #[inline]
    pub fn nearly_worst_sample(&self, field: &Heightfield) -> (Worst, f64) {
        let ([origin, b, c], per_area) = (self.corners, 1.0 / self.double_area);
        let [origin_m, per_column, per_row] = [self.at_first_corner, self.per_column, self.per_row]
            .map(|scaled| (scaled * per_area) as f32);
        let (mut errors, mut columns, mut rows) = (Vec4::ZERO, Vec4::ZERO, Vec4::ZERO);
        self.for_each_row(|first, count| {
            let (offset, mut at) = ((first - origin).as_vec2(), index(field, first));
            let (row, end) = (Vec4::splat(offset.y), Vec4::splat(offset.x + count as f32));
            let mut column = offset.x + Vec4::new(0.0, 1.0, 2.0, 3.0);
            let last = at + count;
            loop {
                let heights = match field.heights.get(at..at + 4) {
                    Some(four) => Vec4::from_slice(four),
                    None => last_heights(field, at),
                };
                let error = (heights - origin_m - (per_row * row + per_column * column)).abs();
                let is_worse = error.cmpgt(errors) & column.cmplt(end);
                errors = Vec4::select(is_worse, error, errors);
                columns = Vec4::select(is_worse, column, columns);
                rows = Vec4::select(is_worse, row, rows);
                (at, column) = (at + 4, column + 4.0);
                if at >= last {
                    break;
                }
            }
        });
        let error = errors.max_element();
        let lane = errors.cmpeq(Vec4::splat(error)).bitmask().trailing_zeros() as usize % 4;
        let sample = origin + IVec2::new(columns[lane] as i32, rows[lane] as i32);
        let reach = (b - origin).abs().max((c - origin).abs()).as_vec2();
        let terms_m = origin_m.abs() + per_column.abs() * reach.x + per_row.abs() * reach.y + error;
        (Worst { error: error.into(), sample }, f64::from(4.0 * f32::EPSILON * terms_m))
    }

    /// The worst of the samples in the triangle and on its edges.
    #[inline]
    pub fn worst_sample(&self, field: &Heightfield) -> Worst {
        let mut worst = Worst::default();
        self.for_each_row(|first, count| {
            let heights = &field.row(first.y as u32)[first.x as usize..][..count];
            let mut plane = self.scaled_height(first);
            for (column, &height) in (first.x..).zip(heights) {
                let error = (f64::from(height) * self.double_area - plane).abs();
                if error > worst.error {
                    let sample = IVec2::new(column, first.y);
                    // Rounding can leave a trace of error at a corner.
                    if !self.corners.contains(&sample) {
                        worst = Worst { error, sample };
                    }
                }
                plane += self.per_column;
            }
        });
        Worst { error: worst.error / self.double_area, ..worst }
    }

    /// Calls `visit` with the first sample, and the number of samples, of each row that has any.
    #[inline]
    fn for_each_row(&self, mut visit: impl FnMut(IVec2, usize)) {
        let in_order = |a: IVec2, b: IVec2| if a.y <= b.y { (a, b) } else { (b, a) };
        let (top, middle) = in_order(self.corners[0], self.corners[1]);
        let (middle, bottom) = in_order(middle, self.corners[2]);
        let (top, middle) = in_order(top, middle);
        let fixed = |column: i32| i64::from(column) << FRACTION_BITS;
        let slope = |a: IVec2, b: IVec2| fixed(b.x - a.x) / i64::from((b.y - a.y).max(1));
        let (mut long, long_slope) = (fixed(top.x), slope(top, bottom));
        let (mut short, mut short_slope) = (long, slope(top, middle));
        for row in top.y..bottom.y + 1 {
            if row == middle.y {
                (short, short_slope) = (fixed(middle.x), slope(middle, bottom));
            }
            let first = ((long.min(short) - SLACK) >> FRACTION_BITS) + 1;
            let end = ((long.max(short) + SLACK) >> FRACTION_BITS) + 1;
            visit(IVec2::new(first as i32, row), (end - first) as usize);
            long += long_slope;
            short += short_slope;
        }
    }
}

#[inline]
fn index(field: &Heightfield, sample: IVec2) -> usize {
    sample.y as usize * field.shape.width as usize + sample.x as usize
}

#[inline]
pub(crate) fn height(field: &Heightfield, sample: IVec2) -> f64 {
    field.heights[index(field, sample)].into()
}

/// Four heights from an index so late that some are missing.
#[cold]
fn last_heights(field: &Heightfield, first: usize) -> Vec4 {
    std::array::from_fn(|i| field.heights.get(first + i).copied().unwrap_or(0.0)).into()
}

/// Lines along `direction` on which `normal · sample` is a multiple of `step`.
struct Lines {
    direction: IVec2,
    normal: IVec2,
    step: i32,
    /// The way in which that product grows by 1.
    across: IVec2,
}

/// The edges of the full-resolution surface: columns, rows, and the diagonals through even samples.
const LINES: [Lines; 4] = [
    Lines { direction: IVec2::Y, normal: IVec2::X, step: 1, across: IVec2::X },
    Lines { direction: IVec2::X, normal: IVec2::Y, step: 1, across: IVec2::Y },
    Lines { direction: IVec2::ONE, normal: IVec2::new(-1, 1), step: 2, across: IVec2::Y },
    Lines { direction: IVec2::new(1, -1), normal: IVec2::ONE, step: 2, across: IVec2::Y },
];
/// Enough to number the lines that an edge crosses.
const LINE_MASK: u64 = (1 << 20) - 1;
/// Errors under this are the rounding of a plane.
const CROSSING_NOISE_M: f64 = 1e-6;

/// The largest error along an edge between samples, where it crosses the edges of the
/// full-resolution surface. With it come the ends of the crossed edge, the nearer first.
///
/// Both surfaces are flat between edges, so a triangle's largest error is at one of these
/// crossings or at a sample.
#[inline]
pub(crate) fn worst_crossing(field: &Heightfield, [from, to]: [IVec2; 2]) -> (f64, [IVec2; 2]) {
    let span = to - from;
    let is_a_cells_diagonal = span.abs() == IVec2::ONE && from.element_sum() % 2 == 0;
    if span.x == 0 || span.y == 0 || is_a_cells_diagonal {
        return (0.0, [from; 2]);
    }
    let (from_m, width) = (height(field, from), i64::from(field.shape.width));
    let rise_m = height(field, to) - from_m;
    let stride = |way: IVec2| i64::from(way.y) * width + i64::from(way.x);
    let (mut worst_m, mut ends) = (0.0, [from; 2]);
    for Lines { direction, normal, step, across } in LINES {
        let (axis, start, end) = (usize::from(direction.x == 0), normal.dot(from), normal.dot(to));
        let first = (start.min(end) + step) & -step;
        if first >= start.max(end) {
            continue;
        }
        let per_line = 1.0 / f64::from(end - start);
        let (share, share_step) = (f64::from(first - start) * per_line, f64::from(step) * per_line);
        let fixed = |share: f64| (share * f64::from(span[axis]) * ONE) as i64;
        let (first_place, place_step) =
            ((i64::from(from[axis]) << FRACTION_BITS) + fixed(share), fixed(share_step));
        let (mut place, mut edge_m) = (first_place, from_m + share * rise_m);
        let (mut line_start, along) = (stride(across * first), stride(direction));
        // An error's bits sort as it does. The lowest give way to its line, which saves a branch.
        let mut worst = 0;
        for number in 0..(start.max(end) - first + step - 1) >> (step - 1) {
            let before = line_start + (place >> FRACTION_BITS) * along;
            let [a, b] = [before, before + along].map(|at| f64::from(field.heights[at as usize]));
            let part = (place & ((1 << FRACTION_BITS) - 1)) as f64 / ONE;
            let error_m = (a + part * (b - a) - edge_m).abs();
            worst = worst.max(error_m.to_bits() & !LINE_MASK | number as u64);
            (place, edge_m) = (place + place_step, edge_m + share_step * rise_m);
            line_start += stride(across * step);
        }
        let (error_m, number) = (f64::from_bits(worst | LINE_MASK), (worst & LINE_MASK) as i32);
        if error_m > worst_m {
            let place = first_place + i64::from(number) * place_step;
            let before =
                across * (first + number * step) + direction * (place >> FRACTION_BITS) as i32;
            let nearer = (place >> (FRACTION_BITS - 1) & 1) as i32;
            (worst_m, ends) =
                (error_m, [before + direction * nearer, before + direction * (1 - nearer)]);
        }
    }
    (if worst_m > CROSSING_NOISE_M { worst_m } else { 0.0 }, ends)
}
