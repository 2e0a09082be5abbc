//! Follows a ray down the tree of height ranges, nearest quarter first, and then cell by cell.
//!
//! A node's stretch of the ray is split where it crosses the node's middle lines. The stretches
//! join exactly, and every comparison of heights leaves some slack, so no ray slips through a seam.

use glam::{DVec2, DVec3, UVec2, Vec3Swizzles};

use super::Surface;
use super::cell::Cell;
use crate::error::ReadError;
use crate::grid::{Hit, Shape};

/// Stands for a zero in a direction, so that no product is NaN.
const TINY: f64 = 1e-100;
/// The slack, as a share of the terrain's size: far above the rounding of `f64`.
const SLACK: f64 = 1e-11;
/// Each of up to 24 levels leaves two quarters waiting.
const STACK: usize = 52;

/// x and z are in cells, y is in metres, and the parameter is metres along the ray.
struct Ray {
    origin: DVec3,
    direction: DVec3,
    inverse: DVec3,
    slack_m: f64,
}

#[derive(Clone, Copy, Default)]
struct Visit {
    level: u32,
    at: UVec2,
    stretch: [f64; 2],
}

// Unlike `f64::max` and `min`, these need not care for NaN, and compile to one instruction.
fn later(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

fn earlier(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// `direction` is a unit vector, and `origin` is finite.
pub(super) fn cast<S: Surface>(
    surface: &mut S,
    shape: Shape,
    origin: DVec3,
    direction: DVec3,
    max_distance_m: f64,
) -> Result<Option<Hit>, ReadError> {
    let root = surface.quarters(shape.root_level(S::LEAF_LEVEL), UVec2::ZERO)?;
    let range_m = root.whole().map(f64::from);
    let Some((ray, skipped_m, length_m)) = Ray::within(shape, range_m, origin, direction) else {
        return Ok(None);
    };
    let stretch = [0.0, earlier(length_m, max_distance_m - skipped_m)];
    let mut stack = [Visit::default(); STACK];
    // It starts at the smallest node that holds both ends.
    let [first, last] = stretch.map(|along_m| ray.cell_at(along_m).min(shape.cells() - 1));
    let level = (u32::BITS - (first ^ last).max_element().leading_zeros()).max(S::LEAF_LEVEL + 1);
    stack[0] = Visit { level, at: first >> level, stretch };
    let mut waiting = usize::from(stretch[1] >= 0.0);
    // The quarter that a ray in this direction would come to first.
    let nearest = u32::from(ray.direction.x < 0.0) + 2 * u32::from(ray.direction.z < 0.0);
    let rises = usize::from(ray.direction.y > 0.0);
    let slack_m = ray.slack_m.copysign(ray.direction.y);
    let (entry_m, exit_m) = (ray.origin.y + slack_m, ray.origin.y - slack_m);
    while waiting > 0 {
        waiting -= 1;
        let Visit { level, at, stretch: [start, end] } = stack[waiting];
        if level == S::LEAF_LEVEL {
            if let Some((along_m, normal)) = ray.walk(surface, shape, at, [start, end])? {
                let distance_m = skipped_m + along_m;
                return Ok(Some(Hit {
                    point: origin + direction * distance_m,
                    normal,
                    distance_m,
                }));
            }
            continue;
        }
        let quarters = surface.quarters(level, at)?;
        let middle = ((2 * at + 1) << (level - 1)).as_dvec2();
        let DVec2 { x, y: z } = (middle - ray.origin.xz()) * ray.inverse.xz();
        let (first, second) = (earlier(x, z), later(x, z));
        let between = if x < z { 1 } else { 2 };
        // The furthest goes on the stack first.
        for (turn, from, to) in [
            (3, later(start, second), end),
            (between, later(start, first), earlier(end, second)),
            (0, start, earlier(end, first)),
        ] {
            let quarter = nearest ^ turn;
            let range = &quarters.0[quarter as usize];
            let from = later(from, (f64::from(range[1 - rises]) - entry_m) * ray.inverse.y);
            let to = earlier(to, (f64::from(range[rises]) - exit_m) * ray.inverse.y);
            let at = 2 * at + UVec2::new(quarter & 1, quarter >> 1);
            if from <= to {
                stack[waiting] = Visit { level: level - 1, at, stretch: [from, to] };
                waiting += 1;
            }
        }
    }
    Ok(None)
}

impl Ray {
    /// Starts where the ray enters the terrain's box. Also gives how far that is, and how far it
    /// is from there to the exit.
    fn within(
        shape: Shape,
        [low_m, high_m]: [f64; 2],
        origin: DVec3,
        direction: DVec3,
    ) -> Option<(Self, f64, f64)> {
        let (extent_m, spacing_m) = (shape.extent_m(), shape.spacing_m);
        let slack_m = SLACK * (extent_m.max_element() + later(high_m, -low_m));
        let direction =
            DVec3::select(direction.abs().cmplt(DVec3::splat(TINY)), DVec3::splat(TINY), direction);
        let inverse = direction.recip();
        let [low, high] = [
            DVec3::new(0.0, low_m, 0.0) - 2.0 * slack_m,
            DVec3::new(extent_m.x, high_m, extent_m.y) + 2.0 * slack_m,
        ];
        let [a, b] = [(low - origin) * inverse, (high - origin) * inverse];
        let (enters_m, leaves_m) = (later(a.min(b).max_element(), 0.0), a.max(b).min_element());
        let scale = DVec3::new(spacing_m.x, 1.0, spacing_m.y);
        let entry = (origin + direction * enters_m) / scale;
        // A ray along the east or south edge belongs to the last cell.
        let inside = entry.xz().clamp(DVec2::ZERO, shape.cells().as_dvec2() * (1.0 - 1e-15));
        let ray = Self {
            origin: entry.with_xz(inside),
            direction: direction / scale,
            inverse: inverse * scale,
            slack_m,
        };
        (enters_m <= leaves_m && enters_m.is_finite()).then_some((
            ray,
            enters_m,
            leaves_m - enters_m,
        ))
    }

    fn cell_at(&self, along_m: f64) -> UVec2 {
        (self.origin + self.direction * along_m).xz().as_uvec2()
    }

    /// Goes through the cells of a leaf. Returns the distance to a hit, and its normal.
    fn walk<S: Surface>(
        &self,
        surface: &mut S,
        shape: Shape,
        leaf: UVec2,
        [mut start, end]: [f64; 2],
    ) -> Result<Option<(f64, DVec3)>, ReadError> {
        let first = leaf << S::LEAF_LEVEL;
        let last = ((leaf + 1) << S::LEAF_LEVEL).min(shape.cells()) - 1;
        let mut at = self.cell_at(start).clamp(first, last);
        let ahead = UVec2::new((self.direction.x > 0.0).into(), (self.direction.z > 0.0).into());
        loop {
            let exits = ((at + ahead).as_dvec2() - self.origin.xz()) * self.inverse.xz();
            let exit = later(start, earlier(end, earlier(exits.x, exits.y)));
            let cell = Cell::new(at, surface.corners(at)?);
            if let Some((along_m, within)) = self.meet(&cell, at, [start, exit])
                && !surface.is_hole(at)?
            {
                return Ok(Some((along_m, cell.normal(within, shape.spacing_m))));
            }
            let axis = if exits.x < exits.y { UVec2::X } else { UVec2::Y };
            at = (at + 2 * ahead * axis).wrapping_sub(axis);
            if exit >= end || (at.cmplt(first) | at.cmpgt(last)).any() {
                return Ok(None);
            }
            start = exit;
        }
    }

    /// Where a stretch of the ray meets a cell, along the ray and within the cell.
    fn meet(&self, cell: &Cell, at: UVec2, [start, end]: [f64; 2]) -> Option<(f64, DVec2)> {
        let corner = self.origin.xz() - at.as_dvec2();
        let within = |along_m: f64| corner + self.direction.xz() * along_m;
        let above_m =
            |along_m| self.origin.y + self.direction.y * along_m - cell.height_m(within(along_m));
        // The height above the ground is linear up to the diagonal, and again after it.
        let zero = |from: f64, to: f64, before: f64, after: f64| {
            from + (to - from) * earlier(later(before / (before - after), 0.0), 1.0)
        };
        let crease = zero(start, end, cell.side(within(start)), cell.side(within(end)));
        let [a, b, c] = [above_m(start), above_m(crease), above_m(end)];
        // Twice the slack: the stretch was cut to the leaf's range with once.
        let slack_m = 2.0 * self.slack_m;
        let meets = |a, b| (earlier(a, b) <= slack_m) & (later(a, b) >= -slack_m);
        let along_m = match (meets(a, b), meets(b, c)) {
            (true, _) => zero(start, crease, a, b),
            (false, true) => zero(crease, end, b, c),
            (false, false) => return None,
        };
        Some((along_m, within(along_m)))
    }
}
